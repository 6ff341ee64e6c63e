"""Finds the table in a raw sheet: its header among title rows, its columns among others, and its rows."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from hybrid_relief.files.tables.cells import CellError, as_number
from hybrid_relief.files.tables.raw_sheets import RawSheet, column_letter
from hybrid_relief.problem.errors import InputError, suggest

AcceptedHeadings = Mapping[str, Sequence[str]]  # each field's accepted headings, the preferred first

_MAX_TITLE_ROWS = 50
_HXL_TAG = re.compile(r"#[a-z]\w*(\s*\+\w+)*", re.IGNORECASE)
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_MISSPELLING_SIMILARITY = 0.85
_TOTALS = ("total", "totals", "totaux", "sum", "somme", "grand_total")


@dataclass(frozen=True)
class InputTable:
    """A table found in a sheet. Its cells are keyed by row number and field, and are not yet parsed."""

    source: str
    columns: dict[str, int]  # each field's column index
    headings: list[str]
    rows: dict[int, dict[str, Any]]  # by row number; only the cells that hold something
    delimiter: str = ""

    def location(self, row: int, field: str) -> str:
        """Return the description of a cell for a message: its file or sheet, row and column."""
        if field not in self.columns:
            return f"{self.source}, row {row}, column {field}"
        return f"{self.source}, row {row}, column {column_letter(self.columns[field])} ({field})"

    def unit(self, field: str) -> str | None:
        """Return the unit that a field's heading states, such as "km" for `length (km)`, or None."""
        stated = _UNIT.search(self.headings[self.columns[field]]) if field in self.columns else None
        return stated[1].strip().lower() if stated else None

    def missing_columns(self, required: Sequence[str]) -> Iterator[str]:
        """Yield a message for each required field that has no column."""
        others = [
            text for index, text in enumerate(self.headings) if text and index not in self.columns.values()
        ]
        for field in required:
            if field not in self.columns:
                near = get_close_matches(field, [heading_key(text) for text in others], n=1)
                remedy = f"Rename {near[0]!r}, or add it." if near else "Add it."
                yield f"{self.source}: has no column {field!r}. {remedy}"

    def misspelt_columns(self, optional: Sequence[str]) -> Iterator[str]:
        """Yield a message for each unknown heading that resembles an absent optional field.

        Otherwise the column would be ignored, and the field's default used without notice.
        """
        absent = [field for field in optional if field not in self.columns]
        for index, heading in enumerate(self.headings):
            if index not in self.columns.values() and get_close_matches(
                heading_key(heading), absent, 1, _MISSPELLING_SIMILARITY
            ):
                where = f"{self.source}, column {column_letter(index)}"
                yield f"{where}: {heading!r} is not a known column. {suggest(heading, absent)}"


def heading_key(heading: Any) -> str:
    """Return a heading in normal form: `Cost per km (USD)` and `#cost_per_km` both give `cost_per_km`."""
    return re.sub(r"[\W_]+", "_", _UNIT.sub("", str(heading)[:200]).casefold()).strip("_")


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def find_table(sheet: RawSheet, names: AcceptedHeadings) -> InputTable:
    """Return the table under the row that has most of the accepted headings.

    Blank rows, repeated headers, a row of HXL (Humanitarian Exchange Language) tags and a final row of totals
    are skipped. Raises InputError for conflicting columns or overlong rows.
    """
    top = sheet.rows[:_MAX_TITLE_ROWS] or [[]]
    # A row of HXL tags may name the columns too, but a row of words is preferred.
    header_index = max(
        range(len(top)),
        key=lambda row: (len(_match_columns(top[row], names)), not _is_hxl_row(top[row]), -row),
    )
    header, columns = top[header_index], _match_columns(top[header_index], names)
    if not columns:
        header = next((row for row in top if not all(map(is_empty, row))), [])
    body = list(enumerate(sheet.rows[header_index + 1 :], header_index + 2)) if columns else []
    body = [(number, row) for number, row in body if not all(map(is_empty, row)) and row != header]
    if body and _is_hxl_row(tags := body[0][1]):
        body, columns = body[1:], _match_columns(tags, names) | columns
    if len(body) > 2 and _is_total_row(body[-1][1], [row for _, row in body[:-1]]):
        body.pop()
    width = max(len(row) for row in top[: header_index + 2])
    if problems := [
        *_repeated_columns(sheet, header, columns, body),
        *_overlong_rows(sheet, len(header), body),
    ]:
        raise InputError(problems)
    rows = {
        number: {
            field: row[index]
            for field, index in columns.items()
            if index < len(row) and not is_empty(row[index])
        }
        for number, row in body
    }
    headings = [str(cell).strip() for cell in header] + [""] * (width - len(header))
    return InputTable(
        sheet.source, columns, headings, {n: row for n, row in rows.items() if row}, sheet.delimiter
    )


def _match_columns(header: Sequence[Any], names: AcceptedHeadings) -> dict[str, int]:
    """Return the column index of each field that this row has a heading for."""
    position: dict[str, int] = {}
    for index, cell in enumerate(header):
        position.setdefault(heading_key(cell), index)
    found = {
        field: [position[name] for name in accepted if name in position] for field, accepted in names.items()
    }
    return {field: indices[0] for field, indices in found.items() if indices}


def _is_total_row(last: list[Any], others: list[list[Any]]) -> bool:
    """Return whether the last row is a row of totals.

    A place may be called Total, so the row must also hold a column's sum.
    """
    if not any(heading_key(cell) in _TOTALS for cell in last):
        return False
    for index, cell in enumerate(last):
        with suppress(CellError):
            parts = (
                as_number(row[index], ".") for row in others if index < len(row) and not is_empty(row[index])
            )
            if not is_empty(cell) and math.isclose(as_number(cell, "."), sum(parts), rel_tol=1e-4):
                return True
    return False


def _is_hxl_row(row: Sequence[Any]) -> bool:
    return all(_HXL_TAG.fullmatch(str(cell).strip()) for cell in row if not is_empty(cell))


def _repeated_columns(
    sheet: RawSheet, header: list[Any], columns: dict[str, int], body: list[tuple[int, Any]]
) -> Iterator[str]:
    """Yield a message for each column that repeats a heading but has different values."""
    for field, first in columns.items():
        for index in range(first + 1, len(header)):
            same = heading_key(header[index]) == heading_key(header[first]) != ""
            differing = (row for _, row in body if index < len(row) and not is_empty(row[index]))
            if same and any(row[index] != row[first] for row in differing):
                yield (
                    f"{sheet.source}: columns {column_letter(first)} and {column_letter(index)} are both "
                    f"{field}. Keep one."
                )


def _overlong_rows(sheet: RawSheet, width: int, body: list[tuple[int, Any]]) -> Iterator[str]:
    """Yield a message for each CSV row with more cells than headings, as an unquoted 1,5 would cause."""
    for number, row in body if sheet.delimiter else ():
        if not all(map(is_empty, row[width:])):
            remedy = f"Put quotes round any cell that holds {sheet.delimiter!r}."
            yield f"{sheet.source}, row {number}: has {len(row)} cells under {width} headings. {remedy}"
