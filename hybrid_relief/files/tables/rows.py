"""Finds the rows of a table that hold no data: totals, subtotals and notes, wherever they stand."""

import math
import re
from bisect import bisect_left
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

from hybrid_relief.files.tables.cells import CellError, as_number, holds_number, is_empty
from hybrid_relief.files.tables.text import as_text, name_key

Row = Sequence[Any]

TOTAL = "left out: a total"
DOUBTFUL_TOTAL = "left out: called a total, though not the sum of the rows beside it"
NOTE = "left out: a note or a subheading"

_TOTAL_WORD = r"(?:(?:grand|gran|sub|sous)[- _]?)?tota(?:l|ls|le|les|ux)|sum|somme|suma|summe|gesamt"
_BARE_LABEL = re.compile(rf"\W*(?:{_TOTAL_WORD})(?: g[eé]n[eé]ral| geral)?\W*", re.IGNORECASE)
_LABEL = re.compile(rf"^\W*(?:{_TOTAL_WORD})\b|\b(?:sub-?)?totals?\W*$", re.IGNORECASE)
_NOTE_START = re.compile(
    r"\W*(?:(?:data )?sources?|notes?|n\.?b\.?|remar(?:k|que)s?|fuentes?|notas?|(?:last )?updated?|prepared by"
    r"|contact|disclaimer)\s*:",
    re.IGNORECASE,
)
_NOTE_MARKS = ("*", "#", "†", "©", "//")
_NAMING_FIELDS = ("id", "name", "type", "from")
_SUMMED_FIELDS = ("supply", "demand", "population", "count", "capacity", "length")
_LONGEST_LABEL, _WORDS_IN_A_SENTENCE, _NEARBY_TOTALS = 80, 5, 50


class RowFilter:
    """Tells totals and notes from data, in the non-empty rows of one table.

    `places` holds the `name_key` of each name that other tables refer to: a row with such a name is data,
    even if the place is called Total. If `places` is None, a row may be data even if it has only a name.
    """

    def __init__(
        self, rows: Mapping[int, Row], columns: Mapping[str, int], places: Container[str] | None
    ) -> None:
        self._rows, self._columns, self._places = rows, columns, places
        self._naming = [columns[field] for field in _NAMING_FIELDS if field in columns]
        self._summed = [columns[field] for field in _SUMMED_FIELDS if field in columns]

    def left_out(self) -> dict[int, str]:
        """Return the reason for leaving out each row that is not data, by row number."""
        reasons: dict[int, str] = {}
        labelled, unnamed, breakdowns = [], [], []
        width, previous = max(self._columns.values(), default=0) + 1, 0
        for number, row in self._rows.items():
            cells = [cell for cell in row if not is_empty(cell)]
            names = [row[at] for at in self._naming if at < len(row) and not is_empty(row[at])]
            is_apart, previous = len(row) < width or 0 < previous < number - 1, number
            if self._is_note(row, cells, is_apart) and not self._is_known(names):
                reasons[number] = NOTE
            elif any(map(_is_label, names or cells)):
                if any(map(holds_number, cells)) and not self._is_known(names) and not self._is_road(row):
                    labelled.append(number)
            elif self._naming and not names:
                unnamed += [] if self._has(row, "lat") or self._has(row, "depot") else [number]
            elif len(row) > len(self._columns) and any(_is_label(cell, _BARE_LABEL) for cell in cells):
                breakdowns += [] if self._is_road(row) else [number]
        reasons |= dict.fromkeys(self._totals_of_one_name(breakdowns), TOTAL)
        return reasons | self._totals(labelled, unnamed, reasons)

    def _has(self, row: Row, field: str) -> bool:
        return self._columns.get(field, len(row)) < len(row) and not is_empty(row[self._columns[field]])

    def _is_known(self, names: Sequence[Any]) -> bool:
        return any(name_key(as_text(name)) in (self._places or ()) for name in names)

    def _is_road(self, row: Row) -> bool:
        columns = self._columns
        return self._has(row, "from") and self._has(row, "to") and row[columns["from"]] != row[columns["to"]]

    def _is_note(self, row: Row, cells: Sequence[Any], is_apart: bool) -> bool:
        """Return whether a row is a note. `is_apart` means that it is short, or follows an empty row."""
        if not isinstance(first := cells[0], str):
            return False
        if ":" in first and _NOTE_START.match(first):
            return True
        if self._places is None or not (is_apart or len(cells) == 1) or any(map(holds_number, cells)):
            return False
        if len(cells) == 1:
            return len(self._columns) > 1 and row.index(first) not in self._summed
        words = sum(len(str(cell).split()) for cell in cells)
        is_marked = first.lstrip().startswith(_NOTE_MARKS)
        return is_marked or (words >= _WORDS_IN_A_SENTENCE and not self._is_road(row))

    def _totals(self, labelled: list[int], unnamed: list[int], others: Container[int]) -> dict[int, str]:
        """Return the reason for each of these rows that is a total of the rows above or below it."""
        if not (suspects := sorted(labelled + unnamed)):
            return {}
        excluded = set(suspects)
        data = [number for number in self._rows if number not in excluded and number not in others]
        sums = {at: [0.0, *accumulate(_amount(self._rows[n], at) for n in data)] for at in self._summed}
        cuts, is_labelled, reasons = [bisect_left(data, number) for number in suspects], set(labelled), {}
        for index, number in enumerate(suspects):
            row, cut = self._rows[number], cuts[index]
            ends = {0, len(data), *cuts[max(0, index - _NEARBY_TOTALS) : index + _NEARBY_TOTALS]}
            spans = [*((min(cut, end), max(cut, end)) for end in ends), (0, len(data))]
            longest = max(
                (b - a for a, b in spans if _is_sum(row, {c: s[b] - s[a] for c, s in sums.items()})),
                default=0,
            )
            if number not in is_labelled or self._may_be_data(row):
                if longest > 1:  # one row's amounts may be equal to another's by chance
                    reasons[number] = TOTAL
            else:
                reasons[number] = TOTAL if longest or not self._summed else DOUBTFUL_TOTAL
        return reasons

    def _may_be_data(self, row: Row) -> bool:
        """Return whether a row with a name such as "Total Garage" could be used as it stands."""
        is_bare = any(_is_label(cell, _BARE_LABEL) for cell in row)
        return self._places is None or self._has(row, "lat") or (self._has(row, "depot") and not is_bare)

    def _totals_of_one_name(self, suspects: list[int]) -> Iterator[int]:
        """Yield each of these rows that is the sum of the other rows with its name, such as one per item."""
        excluded, sums = set(suspects), dict[tuple[str, ...], dict[int, float]]()

        def name(row: Row) -> tuple[str, ...]:
            return tuple(name_key(as_text(row[at])) for at in self._naming if at < len(row))

        for number, row in self._rows.items() if suspects else ():
            if number not in excluded:
                amounts = sums.setdefault(name(row), dict.fromkeys(self._summed, 0.0))
                for at in amounts:
                    amounts[at] += _amount(row, at)
        return (n for n in suspects if _is_sum(self._rows[n], sums.get(name(self._rows[n]), {})))


def _is_label(cell: Any, pattern: re.Pattern[str] = _LABEL) -> bool:
    if not isinstance(cell, str) or not 2 < len(cell) < _LONGEST_LABEL:
        return False
    return bool(pattern.search(cell) if pattern is _LABEL else pattern.fullmatch(cell))


def _amount(row: Row, column: int) -> float:
    try:
        return as_number(row[column], ".") if column < len(row) and not is_empty(row[column]) else 0.0
    except CellError:
        return 0.0


def _is_sum(row: Row, sums: Mapping[int, float]) -> bool:
    """Return whether any of a row's amounts is the given sum for its column, but for rounding."""
    return any(total and math.isclose(_amount(row, at), total, rel_tol=1e-3) for at, total in sums.items())
