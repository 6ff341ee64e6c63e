"""Finds a table's header among title rows: its headings, any HXL tags, and any row of units."""

import re
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from hybrid_relief.files.tables.cells import holds_number, is_empty
from hybrid_relief.files.tables.matching import Matcher
from hybrid_relief.files.tables.text import heading_words
from hybrid_relief.files.tables.units import UNIT_WORDS

Row = Sequence[Any]

_MAX_TITLE_ROWS = 50
_TAG = re.compile(r"#\s?[a-z]\w*(\s*\+\s?\w+)*", re.IGNORECASE)


class Header(NamedTuple):
    """A table's headings and tags, by column. `start` and `end` index the sheet's rows that hold them."""

    headings: list[str]
    tags: list[str]
    start: int
    end: int


def find_header(rows: Sequence[Row], matcher: Matcher) -> Header:
    """Return the header that names the most fields. If none names any, it is the first row with text."""
    top = rows[:_MAX_TITLE_ROWS] or [[]]
    tag_rows = (at for at, row in enumerate(top) if _is_tag_row(row))
    tag_row = max(tag_rows, key=lambda at: sum(map(bool, _tags(top[at]))), default=None)
    scores, has_header = [], False
    for at, row in enumerate(top):
        # Beneath a likely header, a row with numbers is data, even if it has words such as Camp and Closed.
        has_numbers = any(map(holds_number, row))
        is_data = at == tag_row or (has_header and has_numbers)
        scores.append(-1 if is_data else len(matcher.fields(_texts(row))))
        has_header |= scores[-1] > 1 and not has_numbers
    best = max(range(len(top)), key=lambda at: (scores[at], not all(map(is_empty, top[at])), -at))
    headings, tags, start, end = _texts(top[best]), list[str](), best, best + 1
    if tag_row is not None:
        first, last = sorted((best, tag_row))
        between = chain.from_iterable(top[at] for at in range(first, last + 1))
        if scores[best] > (best > tag_row) and not any(map(holds_number, between)):
            tags, start, end = _tags(top[tag_row]), first, last + 1
        elif len(matcher.fields([], _tags(top[tag_row]))) >= scores[best]:
            tags, start, end = _tags(top[tag_row]), max(0, tag_row - 1), tag_row + 1
            headings, best = _texts(top[start]) if tag_row else [], start
    is_under_units = best and all(UNIT_WORDS.issuperset(heading_words(t)) for t in _texts(top[best - 1]))
    for at in (best + 1, end, *([best - 1] if is_under_units else ())):
        if at < len(rows) and at != tag_row and (joined := _with_units(headings, tags, rows[at], matcher)):
            headings, start, end = joined, min(start, at), max(end, at + 1)
            break
    width = max(len(headings), len(tags))
    return Header(headings + [""] * (width - len(headings)), tags + [""] * (width - len(tags)), start, end)


def _texts(row: Row) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in row]


def _tags(row: Row) -> list[str]:
    return [text if _TAG.fullmatch(text) else "" for text in _texts(row)]


def _is_tag_row(row: Row) -> bool:
    """Return whether a row holds tags alone, or several tags and fewer other cells."""
    tags, cells = sum(map(bool, _tags(row))), sum(map(bool, _texts(row)))
    return 0 < tags == cells or tags > max(1, cells / 2)


def _with_units(headings: list[str], tags: list[str], row: Row, matcher: Matcher) -> list[str] | None:
    """Return the headings with a row's units or subheadings in brackets, or None if it holds other things."""
    texts = {
        at: text.strip("()[]")
        for at, (text, heading) in enumerate(zip(_texts(row), headings, strict=False))
        if text != heading and heading_words(text) not in ((), ("unit",), ("units",))
    }
    words = [word for text in texts.values() for word in heading_words(text)]
    fields = [each.field for each in matcher.candidates(headings, tags) if each.column in texts]
    has_units = bool(UNIT_WORDS.intersection(words)) or any(text[:1] in ("(", "[") for text in _texts(row))
    is_divided = any(at - 1 in texts and headings[at] in ("", headings[at - 1]) for at in texts)
    has_data = any(map(holds_number, row)) or not all(word.isalpha() or word in UNIT_WORDS for word in words)
    if has_data or not (fields and matcher.measures.keys() >= set(fields) and (has_units or is_divided)):
        return None
    joined = list(headings)
    for at in texts:  # a heading over several subheadings stands only above the first
        joined[at] = joined[at] or (joined[at - 1] if at - 1 in texts else "")
    return [f"{text} ({texts[at]})" if at in texts else text for at, text in enumerate(joined)]
