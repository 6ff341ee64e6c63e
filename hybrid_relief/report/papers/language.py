"""The languages of the papers: messages from the catalogues in locales/, and dates and numbers."""

import io
from collections.abc import Iterable
from datetime import date
from functools import cache
from gettext import GNUTranslations, NullTranslations
from importlib.resources import files

from babel.dates import format_date
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.numbers import get_decimal_symbol

from hybrid_relief.problem.errors import InputError
from hybrid_relief.report import words

LANGUAGES = ("en", "fr", "es")

_formatted_date = cache(format_date)


class Language:
    """Writes messages, numbers and dates in one language. Messages have placeholders such as {place}."""

    def __init__(self, code: str, catalogue: NullTranslations) -> None:
        self.code, self._catalogue = code, catalogue
        # Thousands are set off by a space, since "1.200" reads as 1.2 in half the Spanish-speaking world.
        self._symbols = {} if code == "en" else str.maketrans({".": get_decimal_symbol(code), ",": " "})

    def gettext(self, message: str, **values: object) -> str:
        return self._catalogue.gettext(message).format(**values)

    def ngettext(self, one: str, many: str, count: int, **values: object) -> str:
        """Return the singular or the plural of a message, in which {count} is the number."""
        return self._catalogue.ngettext(one, many, count).format(count=self.number(count), **values)

    def number(self, value: float) -> str:
        return words.amount(value).translate(self._symbols)

    def cells(self, values: Iterable[str | float | None]) -> list[str | None]:
        """Return a row with its numbers as text."""
        return [self.number(each) if isinstance(each, int | float) else each for each in values]

    def distance(self, km: float) -> str:
        return words.distance(km).translate(self._symbols)

    def duration(self, minutes: float) -> str:
        days, _, rest = words.long_duration(minutes).rpartition(" d ")
        return (
            self.gettext("{days} d {rest}", days=days.translate(self._symbols), rest=rest) if days else rest
        )

    def short_date(self, day: date) -> str:
        # Translators: a pattern of the Unicode CLDR.
        return _formatted_date(day, self.gettext("yyyy-MM-dd"), self.code)

    def weekday_and_date(self, day: date) -> str:
        # Translators: a pattern of the Unicode CLDR.
        return _formatted_date(day, self.gettext("EEEE yyyy-MM-dd"), self.code)

    @property
    def credit(self) -> str:
        """The line at the foot of a translated page."""
        return "" if self.code == "en" else self.gettext("Translation made by a model.")


ENGLISH = Language("en", NullTranslations())


def language_of(code: str) -> Language:
    """Return the language with this code. Raises InputError."""
    known = str(code).strip().lower()
    if known not in LANGUAGES:
        raise InputError([f"language: {code!r} is not known. Write one of {', '.join(LANGUAGES)}."])
    return ENGLISH if known == "en" else _translated(known)


@cache
def _translated(code: str) -> Language:
    compiled = io.BytesIO()
    with (files(__package__) / "locales" / f"{code}.po").open("rb") as source:
        write_mo(compiled, read_po(source))
    compiled.seek(0)
    return Language(code, GNUTranslations(compiled))
