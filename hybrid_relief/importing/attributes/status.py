"""Reads a road's status as people write it, in English, French, Spanish, Portuguese or Arabic."""

import re
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache

from hybrid_relief.files.tables.headings.words import plain_words
from hybrid_relief.importing.attributes import status_words as words

RESTRICTED_AVAILABILITY = 0.5  # assumed for a restricted road that states no availability
_LIGHT_VEHICLE_TONNES = 3.5  # the limit of a road for four-wheel drives or light vehicles only


class Status(IntEnum):
    """Whether a road can be driven. Of two, the greater is the more cautious."""

    OPEN = 0
    RESTRICTED = 1
    CLOSED = 2


_LONGEST_TEXT = 500
# For each kind of word: its status as it stands, and when it is negated.
_MEANINGS = {
    "CLOSED": (Status.CLOSED, Status.OPEN),
    "RESTRICTED": (Status.RESTRICTED, Status.OPEN),
    "GOOD": (Status.OPEN, Status.RESTRICTED),
    "OPEN": (Status.OPEN, Status.CLOSED),
}
_STATUS_WORD = re.compile("|".join(f"(?P<{kind}>{getattr(words, kind)})" for kind in _MEANINGS))
_CLAUSE_END = re.compile(r"[;:()|\n–—]|[,./](?!\d)|\s-|-\s")
# A negation reaches further where it closes a road than where it opens one.
_DENIES = re.compile(rf"{words.NEGATION}(?: (?:{words.HARMLESS}))* $")
_LIFTS = re.compile(rf"{words.NEGATION}(?: {words.AFTER_NEGATION})* $")
_HARMLESS = re.compile(words.HARMLESS)
_SINCE = re.compile(words.SINCE)
_TONNES = r"(\d{1,3}(?:[.,]\d\d?)?) ?(?:m?t|tons?|tonnes?|toneladas?)\b"
_HEAVIER = rf"{words.HEAVIER} (?:\d+ )?{_TONNES}"
# What stands before or after a word and limits it, as in "partly closed" and "closed to trucks over 10 t".
_LIMIT_BEFORE = re.compile(rf"{words.IN_PART} $")
_LIMIT_AFTER = re.compile(rf" {words.IN_PART}$|(?: (?:{words.TRAFFIC}))* {_HEAVIER}")
_HEAVIER_BANNED = re.compile(rf"{_HEAVIER} (?:are )?(?:prohibited|forbidden|banned|interdits?)$")
_WEIGHT = re.compile(rf"(?<![\d.,]){_TONNES}")
_ANY_WEIGHT = re.compile(r"truck ?(?:\+|&|and|with) ?trailer\W{0,3}> ?20 ?m?t\b")  # UNSDI-T's top class
_NO_LORRIES = re.compile(rf"\b(?:no|not|except|sauf|excepto)(?: for| by| to)? {words.LORRIES}")
_ANY_LORRIES = re.compile(rf"{words.LORRIES}|\ball\b")
_LIGHT_VEHICLES, _NO_VEHICLES = re.compile(words.LIGHT_VEHICLES), re.compile(words.NO_VEHICLES)
_COLOURS = {"green": Status.OPEN, "red": Status.CLOSED} | dict.fromkeys(
    ("yellow", "amber", "orange"), Status.RESTRICTED
)
# The coded columns of the Logistics Cluster's layers and of UNSDI-T, by the start of their headings.
_CODES = {
    "currstatus": {"1": "open", "2": "open", "3": "restricted", "4": "closed", "5": "closed"},
    "opstatus": {"1": "open", "2": "restricted", "3": "closed", "4": "closed"},
    "curntprac": {"1": "closed", "2": "closed", "3": "3.5 t", "4": "10 t", "5": "20 t", "6": "open"},
}


def is_coded(heading: str) -> bool:
    """Return whether a column of this heading holds published codes."""
    return heading.startswith(tuple(_CODES))


def spelt_out(text: str, heading: str) -> str:
    """Return a status with any published code for this heading put in words, or "" if it says nothing."""
    if text.casefold() in ("0", "unspecified"):
        return ""
    codes = next((codes for start, codes in _CODES.items() if heading.startswith(start)), {})
    return codes.get(text, text)


@lru_cache(maxsize=4096)
def read_status(text: str) -> Status | None:
    """Return the status that a text states, such as "Not passable" or "Route fermée", or None if none.

    If it states several, the most cautious counts. A text is open only if all its words are known, since any
    other could reverse the meaning.
    """
    clauses = (_plain(each.replace(">", " over ")) for each in _CLAUSE_END.split(_normalised(text)))
    found = [status for clause in clauses for status in _statuses(_SINCE.sub("", clause).strip())]
    if weight_in_status(text):
        found.append(Status.RESTRICTED)
    worst = max((status for status in found if status is not None), default=None)
    return None if worst is Status.OPEN and None in found else worst


@lru_cache(maxsize=4096)
def weight_in_status(text: str) -> float | None:
    """Return the weight limit in tonnes that a status implies, as "Trucks < 20 MT" and "4x4 only" do."""
    text = _normalised(text)
    stated = [float(number.replace(",", ".")) for number in _WEIGHT.findall(text)]
    if any(stated):
        return min(filter(None, stated))
    text = _plain(text)
    only_light = _LIGHT_VEHICLES.search(text) and not _ANY_LORRIES.search(text)
    return _LIGHT_VEHICLE_TONNES if only_light or _NO_LORRIES.search(text) else None


def _normalised(text: str) -> str:
    return _ANY_WEIGHT.sub("open", text[:_LONGEST_TEXT].casefold())


def _plain(text: str) -> str:
    return " ".join(plain_words(text))


def _statuses(clause: str) -> Iterator[Status | None]:
    """Yield the status of each known word in a clause, and None for words that are not understood."""
    if clause in _COLOURS:
        yield _COLOURS[clause]
        return
    if _NO_VEHICLES.search(clause) and not (_LIGHT_VEHICLES.search(clause) or _ANY_LORRIES.search(clause)):
        yield Status.CLOSED
    clause, start, others = _HEAVIER_BANNED.sub("restricted", clause), 0, []
    for word in _STATUS_WORD.finditer(clause):
        before, start = clause[start : word.start()], word.end()
        plain, negated = _MEANINGS[str(word.lastgroup)]
        negation = (_DENIES if plain is Status.OPEN else _LIFTS).search(before)
        names_cause = plain is Status.CLOSED and clause.startswith(" by ", start)  # "destroyed by a truck"
        is_limited = _LIMIT_BEFORE.search(before) or (not names_cause and _LIMIT_AFTER.match(clause, start))
        yield Status.RESTRICTED if is_limited else negated if negation else plain
        others.append(before[: negation.start()] if negation else before)
    if _HARMLESS.sub("", " ".join([*others, clause[start:]])).strip():
        yield None
