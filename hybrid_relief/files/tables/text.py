"""Tidies the text of cells and headings for comparison, and escapes text so that it reads back unchanged."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_WHOLE_WITH_ZEROS = re.compile(r"\d+[.,]0{1,2}")
_INVISIBLE = "\u200b\ufeff"
_UNSEEN_IN_A_NAME = str.maketrans("’‘", "''", _INVISIBLE + "\u00ad\u200e\u200f")

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_YEAR = re.compile(r"\b(?:19|20)\d\d\b")
_SYMBOLS = str.maketrans({"%": " percent ", "€": " eur "})
_PER_HOUR = r"(?:(?:per|par|por|p) )?(?:h|hrs?|hour|heure|hora)"
# Units of several words, by the one word that stands for each.
_PHRASES = {
    "kmh": rf"(?:kms?|kilomet[a-z]+) {_PER_HOUR}",
    "mph": rf"(?:mi|miles?|millas) {_PER_HOUR}",
    "mps": "m s",
    "m3": "cubic met(?:re|er)s?|metres? cubes?|metros? cubicos?",
    "km100": "100 ?kms?",
    "eur": "euros?",
    "t": r"metric (?:t|tons?|tonnes?)|tonnes? metriques?|toneladas? metricas?|m t",
    "shortton": r"(?:short|us) tons?",
    "longton": r"(?:long|imperial|uk) tons?",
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
    """Return a key that is equal for names that differ only in letter case, spacing or Unicode form."""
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


def word_set(text: str) -> frozenset[str]:
    """Return the words of a text that has spaces between them."""
    return frozenset(text.split())


def heading_key(heading: Any) -> str:
    """Return a heading in normal form: `Cost per km (USD)` and `#cost_per_km` both give `cost_per_km`."""
    return "_".join(plain_words(_BRACKETS.sub(" ", str(heading)[:200])))


@lru_cache(maxsize=4096)
def parse_heading(heading: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the words outside a heading's brackets, and those inside."""
    name, notes = _BRACKETS.sub(" ", heading[:200]), " ".join(_BRACKETS.findall(heading[:200]))
    return heading_words(name), heading_words(notes)


def heading_words(text: str) -> tuple[str, ...]:
    """Return a text's words, but for years. A unit such as `km/h` or `metric tons` becomes one word."""
    plain = " ".join(plain_words(_CAMEL_CASE.sub(" ", text[:200].translate(_SYMBOLS))))
    return tuple(_PHRASE.sub(lambda found: str(found.lastgroup), _YEAR.sub("", plain)).split())


def plain_words(text: str) -> list[str]:
    """Return a text's words in lower case, without accents or punctuation."""
    return re.findall(r"[^\W_]+", (text if text.isascii() else unaccented(text)).casefold())


def unaccented(text: str) -> str:
    """Return a text without its accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


@lru_cache(maxsize=4096)
def spelling(name: str) -> str:
    """Return a name as it is compared for a likeness: without letter case or accents."""
    return unaccented(name_key(name))


def alike(name: str, others: Iterable[str], cutoff: float) -> list[str]:
    """Return the few of the other names whose spellings are most like a name's, the nearest first."""
    spelt = {other: spelling(other) for other in others}
    near = get_close_matches(spelling(name), set(spelt.values()), cutoff=cutoff)
    return [other for each in near for other in spelt if spelt[other] == each]
