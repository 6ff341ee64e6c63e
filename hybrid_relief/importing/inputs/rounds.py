"""Finds the rows of a list of sites that a later round of the same survey replaces."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from hybrid_relief.files.tables.headings.words import parse_heading, word_set
from hybrid_relief.files.tables.text import as_text, name_key
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.inputs.dates import is_day_first, parse_date
from hybrid_relief.importing.inputs.site_amounts import AMOUNTS, ITEM_WORDS

# Where a list has several of these columns, the earlier word decides the order of its rows.
_TIMES = "round ronde ronda date fecha updated period year annee month mois week"
# Any other word, as in `Expiry date`, may make the rows separate lots.
_OF_A_SURVEY = word_set(
    "of de d du la last no number assessment assessed survey report reported reporting update data "
    "collection visit count evaluation enquete encuesta dtm"
).union(_TIMES.split())
_DETAILS = ITEM_WORDS | word_set(
    "block zone partner agency organisation organization org group lot batch sex age"
)
_NUMBERED = re.compile(r"(?:r|round|ronde|ronda|w|week)? ?(\d+)")


def replaced_rows(layer: Layer, sites: Mapping[int, str]) -> set[int]:
    """Return the rows for which a later one gives the same site's amounts, and put them in the account.

    `sites` gives each row's site. Rows whose order cannot be told are kept, and named.
    """
    table = layer.table
    words = {at: set(parse_heading(label).name) for at, label in table.unused_columns().items()}
    timed = [at for time in _TIMES.split() for at in words if time in words[at] and words[at] <= _OF_A_SURVEY]
    if not timed:
        return set()
    times = [dict(table.cells(at)) for at in timed]
    details = [dict(table.cells(at)) for at in words if words[at] & _DETAILS]
    groups = defaultdict[tuple[Any, ...], list[int]](list)
    for number, site in sites.items():
        if given := [name == "supply" for name in AMOUNTS if name in layer.rows[number]]:
            detail = (name_key(as_text(cells.get(number, ""))) for cells in details)
            groups[site, all(given), *detail].append(number)
    day_first = is_day_first(cell for cells in times for cell in cells.values())
    label, replaced = table.label(timed[0]), set()
    for (site, *_), numbers in groups.items():
        differing = [cells for cells in times if len({str(cells.get(number)) for number in numbers}) > 1]
        if not differing:
            continue
        try:
            order = {number: [_moment(cells[number], day_first) for cells in differing] for number in numbers}
        except (KeyError, ValueError):
            text = f"added up, though they differ under {label!r} and may be rounds of one survey"
            layer.account.remark(text, site, count=len(numbers), for_report=True)
            continue
        latest = max(order.values())
        for number in (number for number in numbers if order[number] < latest):
            replaced.add(number)
            text = f"left out: the site has a later row under {label!r}. To add them up, delete that column"
            layer.account.remark(text, f"{table.row_name(number)}, {site}", for_report=True)
    return replaced


def _moment(cell: Any, day_first: bool | None) -> int:
    """Return a number that is greater for a later date or round. Raises ValueError if the cell is neither."""
    if numbered := _NUMBERED.fullmatch(as_text(cell).casefold()):
        return int(numbered[1])
    if date := parse_date({"date": cell}, day_first):
        return date.toordinal()
    raise ValueError(cell)
