"""Reads the tags of the Humanitarian Exchange Language (HXL), such as `#loc +name`, in a row of headings."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from hybrid_relief.files.tables.headings.units import TONNES

_TAG = re.compile(r"#\s?[a-z]\w*(\s*\+\s?\w+)*", re.IGNORECASE)
# The preferred tag comes first. Those with an underscore are from the drafts of HXL 1.0.
_TAGS = {
    "id": "loc+code loc+id loc_id",
    "lat": "geo+lat lat_deg",
    "lon": "geo+lon lon_deg",
    "year": "date+year",
    "month": "date+month",
    "day": "date+day",
    "date": "date+occurred date+event date+start from_date date period_date report_date",
    "event_type": "event+type",
    "population": "inneed inneed_num affected aff_num targeted targeted_num population people_num",
    "name": "loc+name loc adm5 adm4 adm3 adm2 adm1",
}
_PATTERNS = [(field, tag.split("+")) for field, tags in _TAGS.items() for tag in tags.split()]
_NOT_A_NAME = {"code", "id", "type", "num", "status", "pcode"}
_NEUTRAL = {"total", "all", "ind", "num", "name"}


def is_tag_row(row: Sequence[Any]) -> bool:
    """Return whether a row holds tags alone, or several tags and fewer other cells."""
    cells = [text for cell in row if cell is not None and (text := str(cell).strip())]
    count = sum(map(is_tag, cells))
    return 0 < count == len(cells) or count > max(1, len(cells) / 2)


def is_tag(text: str) -> bool:
    return bool(_TAG.fullmatch(text))


def split_tag(tag: str) -> tuple[str, list[str]]:
    """Return a tag's hashtag and its attributes, in lower case."""
    hashtag, *attributes = re.findall(r"\w+", tag.lower())
    return hashtag, attributes


def meanings(tag: str) -> Iterator[tuple[str, tuple[int, int]]]:
    """Yield the headings that a tag may stand for, the likeliest first, each with a rank.

    Of two columns for one field, that with the lower rank is preferred: the plainer tag, or the total.
    """
    hashtag, attributes = split_tag(tag)
    further = 0 if "total" in attributes else 1 + len(set(attributes) - _NEUTRAL)
    is_standard = False
    for order, (field, (name, *needed)) in enumerate(_PATTERNS):
        if name == hashtag and set(needed) <= set(attributes):
            is_standard = True
            if field == "population" and TONNES.keys() & set(attributes):
                yield "demand", (order, further)
            elif field != "name" or not _NOT_A_NAME & set(attributes):
                yield field, (order, further)
    if not is_standard:
        yield "_".join([hashtag, *attributes]), (len(_PATTERNS), 0)
        yield hashtag.removeprefix("x_").removesuffix("_num"), (len(_PATTERNS), further)
