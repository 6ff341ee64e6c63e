"""Splits a heading into words, without regard to letter case, accents or punctuation."""

import re
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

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


def _with_unit_words(text: str) -> tuple[str, ...]:
    return tuple(
        _PHRASE.sub(lambda found: str(found.lastgroup).lstrip("_"), " ".join(plain_words(text))).split()
    )


def plain_words(text: str) -> list[str]:
    """Return a text's words in lower case, without accents or punctuation."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", text.casefold())
