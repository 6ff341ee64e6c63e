"""Finds the header of a table among title rows, with any rows of units and HXL tags beneath it."""

import re
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from hybrid_relief.files.tables.cells import holds_number, is_empty
from hybrid_relief.files.tables.headings import hxl
from hybrid_relief.files.tables.headings.matching import Matcher
from hybrid_relief.files.tables.headings.parts import PARTS
from hybrid_relief.files.tables.headings.units import UNIT_WORDS
from hybrid_relief.files.tables.headings.words import heading_key, parse_heading

Row = Sequence[Any]

_MAX_TITLE_ROWS = 50
_PART_WORDS = frozenset[str]().union(*PARTS.values())
_SUBHEADINGS = UNIT_WORDS | _PART_WORDS
_BRACKETED = re.compile(r"[(\[].*[)\]]")


class Header(NamedTuple):
    """A table's headings and tags, by column. `start` and `end` index the sheet's rows that hold them."""

    headings: list[str]
    tags: list[str]
    start: int
    end: int


def find_header(rows: Sequence[Row], matcher: Matcher) -> Header:
    """Return the header that names the most fields. If none names any, it is the first row with text."""
    top = rows[:_MAX_TITLE_ROWS] or [[]]
    tag_rows = (at for at, row in enumerate(top) if hxl.is_tag_row(row))
    tag_row = max(tag_rows, key=lambda at: sum(map(hxl.is_tag, _texts(top[at]))), default=None)
    scores, has_header = [], False
    for at, row in enumerate(top):
        # Beneath a likely header, a row with numbers is data, even if it has words such as Camp and Closed.
        has_numbers = any(map(holds_number, row))
        scores.append(-1 if at == tag_row or (has_header and has_numbers) else _field_count(matcher, row))
        has_header |= scores[-1] > 1 and not has_numbers
    best = max(range(len(top)), key=lambda at: (scores[at], not all(map(is_empty, top[at])), -at))
    header = Header(_texts(top[best]), [], best, best + 1)
    if tag_row is not None:
        tags = [text if hxl.is_tag(text) else "" for text in _texts(top[tag_row])]
        tag_score = len({each.field for each in matcher.candidates([""] * len(tags), tags)})
        is_beneath = best < tag_row and not any(
            map(holds_number, chain.from_iterable(top[best + 1 : tag_row]))
        )
        if is_beneath and scores[best] > 0:
            between = (row for row in top[best + 1 : tag_row] if _is_unit_row(row, header, matcher))
            header = Header(_with_units(header.headings, next(between, [])), tags, best, tag_row + 1)
        elif best == tag_row + 1 and scores[best] > 1 and not any(map(holds_number, top[best])):
            header = Header(header.headings, tags, tag_row, best + 1)
        elif tag_score >= scores[best]:
            above = max(0, tag_row - 1)
            header = Header(_texts(top[above]) if tag_row else [], tags, above, tag_row + 1)
    if header.end < len(rows) and _is_unit_row(rows[header.end], header, matcher):
        header = header._replace(headings=_with_units(header.headings, rows[header.end]), end=header.end + 1)
    elif (
        header.start
        and _has_only_units(over := rows[header.start - 1])
        and _is_unit_row(over, header, matcher)
    ):
        header = header._replace(headings=_with_units(header.headings, over), start=header.start - 1)
    width = max(len(header.headings), len(header.tags))
    headings, tags = (texts + [""] * (width - len(texts)) for texts in (header.headings, header.tags))
    return header._replace(headings=headings, tags=tags)


def _texts(row: Row) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in row]


def _field_count(matcher: Matcher, row: Row) -> int:
    headings = [cell.strip() if isinstance(cell, str) and not holds_number(cell) else "" for cell in row]
    return len({each.field for each in matcher.candidates(headings)})


def _own_texts(row: Row, headings: Sequence[str]) -> dict[int, str]:
    """Return a row's texts by column, less those that repeat the heading, as merged cells do."""
    return {
        at: text for at, text in enumerate(_texts(row)[: len(headings)]) if text not in ("", headings[at])
    }


def _has_only_units(row: Row) -> bool:
    return all(UNIT_WORDS.issuperset(sum(parse_heading(text), ())) for text in _texts(row))


def _is_unit_row(row: Row, header: Header, matcher: Matcher) -> bool:
    """Return whether a row gives the units or commodities of the columns, and no data."""
    texts = _own_texts(row, header.headings)
    if not any(
        _BRACKETED.fullmatch(text) or _SUBHEADINGS & set(parse_heading(text).name) for text in texts.values()
    ):
        return False
    fields = {each.column: each.field for each in matcher.candidates(header.headings, header.tags)}
    used = [
        fields[at]
        for at, text in texts.items()
        if at in fields and heading_key(text) not in ("unit", "units")
    ]
    words = (word for text in texts.values() for word in parse_heading(text).name)
    has_data = any(word not in UNIT_WORDS and not word.isalpha() for word in words) or any(
        map(holds_number, row)
    )
    return bool(used) and all(field in matcher.measures for field in used) and not has_data


def _with_units(headings: list[str], row: Row) -> list[str]:
    units, headings = _own_texts(row, headings), list(headings)
    for at in units:  # a heading over several commodities stands only above the first
        if not headings[at] and at - 1 in units and _PART_WORDS & set(parse_heading(units[at - 1]).name):
            headings[at] = headings[at - 1]
    return [
        f"{text} ({units[at].strip('()[]')})" if at in units else text for at, text in enumerate(headings)
    ]
