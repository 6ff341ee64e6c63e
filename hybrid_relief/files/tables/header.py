"""Finds a table's header among title rows: its headings, any HXL tags, and any row of units."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from hybrid_relief.files.tables.cells import holds_number
from hybrid_relief.files.tables.matching import Matcher
from hybrid_relief.files.tables.text import heading_words
from hybrid_relief.files.tables.units import UNIT_WORDS

_MAX_TITLE_ROWS = 50
_TAG = re.compile(r"#\s?[a-z]\w*(\s*\+\s?\w+)*", re.IGNORECASE)


class Header(NamedTuple):
    """A table's headings and tags, by column. `start` and `end` index the sheet's rows that hold them."""

    headings: list[str]
    tags: list[str]
    start: int
    end: int


def find_header(rows: Sequence[Sequence[Any]], matcher: Matcher) -> Header:
    """Return the first row that names the most fields, with the tags and units that are beside it."""
    top = [[str(cell).strip() for cell in row] for row in rows[:_MAX_TITLE_ROWS]] or [[]]
    all_tags = [[text if _TAG.fullmatch(text) else "" for text in row] for row in top]
    counts = [sum(map(bool, tags)) for tags in all_tags]
    tag_rows = [at for at, row in enumerate(top) if 2 * counts[at] > sum(map(bool, row))]
    tag_row = max(tag_rows, key=counts.__getitem__, default=None)
    best, most = next((at for at, row in enumerate(top) if any(row)), 0), 0
    for at, row in enumerate(top):
        # Beneath a likely header, a row with numbers is data, even if it has words such as Camp and Closed.
        is_data = most > 1 and any(map(holds_number, row)) and not any(map(holds_number, top[best]))
        if not (is_data or at == tag_row) and (named := len(matcher.fields(row))) > most:
            best, most = at, named
    headings, tags, start, end = top[best], list[str](), best, best + 1
    if tag_row is not None:
        first, last = sorted((best, tag_row))
        has_data = any(holds_number(text) for row in top[first : last + 1] for text in row)
        if most > (1 if best > tag_row else 0) and not has_data:
            tags, start, end = all_tags[tag_row], first, last + 1
        elif len(matcher.fields([], all_tags[tag_row])) >= most:  # the tags say more than any headings
            tags, start, end = all_tags[tag_row], max(0, tag_row - 1), tag_row + 1
            headings, best = top[start] if tag_row else [], start
    headings = headings + [""] * (len(tags) - len(headings))
    is_under_units = best and UNIT_WORDS.issuperset(heading_words(" ".join(top[best - 1])))
    for at in (best + 1, end, best - 1) if is_under_units else (best + 1, end):
        if at < len(top) and at != tag_row and (joined := _with_units(headings, tags, top[at], matcher)):
            headings, start, end = joined, min(start, at), max(end, at + 1)
            break
    return Header(headings, tags + [""] * (len(headings) - len(tags)), start, end)


def _with_units(headings: list[str], tags: list[str], row: list[str], matcher: Matcher) -> list[str] | None:
    """Return the headings with a row's units or subheadings in brackets, or None if it holds other things."""
    texts = {
        at: text.strip("()[]")
        for at, (text, heading) in enumerate(zip(row, headings, strict=False))
        if text != heading and heading_words(text) not in ((), ("unit",), ("units",))
    }
    words = [word for text in texts.values() for word in heading_words(text)]
    fields = {each.field for each in matcher.candidates(headings, tags) if each.column in texts}
    has_units = UNIT_WORDS.intersection(words) or any(text.startswith(("(", "[")) for text in row)
    is_divided = any(at - 1 in texts and headings[at] in ("", headings[at - 1]) for at in texts)
    has_data = any(map(holds_number, row)) or not all(word.isalpha() or word in UNIT_WORDS for word in words)
    if has_data or not (fields and fields <= matcher.measures.keys() and (has_units or is_divided)):
        return None
    joined = list(headings)
    for at in texts:  # a heading over several subheadings stands only above the first
        joined[at] = joined[at] or (joined[at - 1] if at - 1 in texts else "")
    return [f"{text} ({texts[at]})" if at in texts else text for at, text in enumerate(joined)]
