"""Tidies the text of cells and headings for comparison, and escapes text so that it reads back unchanged."""

import re
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_WHOLE_WITH_ZEROS = re.compile(r"\d+[.,]0{1,2}")
_INVISIBLE = "\u200b\ufeff"
_UNSEEN_IN_A_NAME = str.maketrans("’‘", "''", _INVISIBLE + "\u00ad\u200e\u200f")

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_SYMBOLS = str.maketrans({"%": " percent ", "€": " eur "})
_KM = r"(?:kms?|kilomet[a-z]+)"
_PER = r"(?:(?:per|par|por|p) )?"
# Units of several words, and the one word that stands for each.
_PHRASES = {
    "kmh": rf"{_KM} {_PER}(?:h|hrs?|hour|heure|hora)",
    "mph": rf"(?:mi|miles?|millas) {_PER}(?:h|hrs?|hour|heure|hora)",
    "mps": rf"(?:m|metres|meters) {_PER}(?:s|sec|second)",
    "_100km": rf"100 ?{_KM}",
    "nmi": r"nautical miles?",
    "t": r"metric (?:t|tons?|tonnes?)|tonnes? metriques?|toneladas? metricas?|m t",
    "shortton": r"(?:short|us) tons?",
    "longton": r"(?:long|imperial|uk) tons?",
    "m3": r"cubic met[a-z]+|metres? cubes?|metros? cubicos?|cu m",
}
_PHRASE = re.compile("|".join(rf"\b(?P<{word}>{pattern})\b" for word, pattern in _PHRASES.items()))


def as_text(cell: Any) -> str:
    """Return a cell as tidied text: 7, 7.0 and " 7 " all give "7". Escaped text is only unescaped."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    return text[1:] if text.startswith("'") and _needs_escape(text[1:]) else _tidy(text)


def escape_text(text: str, is_csv: bool = True) -> str:
    """Return the text, with a leading apostrophe if it would otherwise not read back unchanged.

    A spreadsheet program would calculate `=1+1` in a CSV file, but not in a workbook's text cell.
    """
    harmless = not is_csv and text.startswith(_FORMULA_STARTS) and _tidy(text) == text
    return f"'{text}" if _needs_escape(text) and not harmless else text


def name_key(name: str) -> str:
    """Return a key that is equal for names that differ only in letter case, spacing or encoding.

    An accented letter may be one character, or a letter and an accent.
    """
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).translate(_UNSEEN_IN_A_NAME)
    return " ".join(name.casefold().split())


def _tidy(text: str) -> str:
    """Return the text without padding or invisible characters, and with "7.0" shortened to "7"."""
    text = text.strip().strip(_INVISIBLE).strip()
    return re.split("[.,]", text)[0] if _WHOLE_WITH_ZEROS.fullmatch(text) else text


def _needs_escape(text: str) -> bool:
    """Return whether the text looks like a formula or a tag, or would be changed by tidying."""
    text = text.lstrip("'")
    return text.startswith((*_FORMULA_STARTS, "#")) or _tidy(text) != text


class Heading(NamedTuple):
    """The words of a heading: those outside brackets, and those inside."""

    name: tuple[str, ...]
    notes: tuple[str, ...]


def word_set(text: str) -> frozenset[str]:
    """Return the words of a text that has spaces between them."""
    return frozenset(text.split())


def heading_key(heading: Any) -> str:
    """Return a heading in normal form: `Cost per km (USD)` and `#cost_per_km` both give `cost_per_km`."""
    return "_".join(plain_words(_BRACKETS.sub(" ", str(heading)[:200])))


@lru_cache(maxsize=4096)
def parse_heading(heading: str) -> Heading:
    """Return a heading's words. A unit such as `km/h` or `metric tons` becomes one word."""
    text = heading[:200].translate(_SYMBOLS)
    name, notes = _CAMEL_CASE.sub(" ", _BRACKETS.sub(" ", text)), " ".join(_BRACKETS.findall(text))
    return Heading(_with_unit_words(name), _with_unit_words(notes))


def heading_words(heading: str) -> tuple[str, ...]:
    """Return all of a heading's words, with those in brackets last."""
    return sum(parse_heading(heading), ())


def _with_unit_words(text: str) -> tuple[str, ...]:
    return tuple(
        _PHRASE.sub(lambda found: str(found.lastgroup).lstrip("_"), " ".join(plain_words(text))).split()
    )


def plain_words(text: str) -> list[str]:
    """Return a text's words in lower case, without accents or punctuation."""
    return re.findall(r"[^\W_]+", (text if text.isascii() else unaccented(text)).casefold())


def unaccented(text: str) -> str:
    """Return a text without its accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
