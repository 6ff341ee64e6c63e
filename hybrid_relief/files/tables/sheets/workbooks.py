"""Reads the sheets of a workbook, with merged cells filled in."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from hybrid_relief.files.storage import read_bytes
from hybrid_relief.files.tables.sheets.raw_sheets import MAX_ROWS, CellRange, RawSheet
from hybrid_relief.files.tables.sheets.workbook_scan import SheetScan, scan_workbook
from hybrid_relief.problem.errors import InputError

_BANNER_WIDTH = 3


def read_workbook(
    path: Path, wanted: Callable[[str], bool], most_rows: int = MAX_ROWS
) -> dict[str, RawSheet | None]:
    """Return every sheet by name: its cells if `wanted` accepts the name, or else None. Raises InputError."""
    raw = read_bytes(path)
    try:
        scans = scan_workbook(raw, path, wanted, most_rows)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        return {
            name: _raw_sheet(book, name, scans.get(name, SheetScan()), path) if wanted(name) else None
            for name in book.sheet_names
        }
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the reader's panics are not Exceptions
        remedy = "Open it, remove any password, and save it as .xlsx."
        raise InputError([f"{path}: cannot be read as a workbook ({error}). {remedy}"]) from None


def _raw_sheet(book: CalamineWorkbook, name: str, scan: SheetScan, path: Path) -> RawSheet:
    """Return one sheet's cells, with unreadable cells marked and merged cells filled in."""
    sheet = book.get_sheet_by_name(name, load_merged_cells=scan.merged is None)
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False) if sheet.height else []
    for (row, column), placeholder in scan.unreadable.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = placeholder
    for (row, column), unit in scan.units.items():
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            rows[row][column] = unit.attach(rows[row][column])
    merged = sheet.merged_cell_ranges if scan.merged is None else scan.merged
    for cell_range in merged:
        _fill_merged(rows, cell_range)
    is_hidden = any(
        each.name == name and each.visible != SheetVisibleEnum.Visible for each in book.sheets_metadata
    )
    return RawSheet(
        f"{path}: sheet {name}",
        rows,
        is_hidden=is_hidden,
        hidden_rows=frozenset(scan.hidden_rows),
        merged=merged,
    )


def _fill_merged(rows: list[list[Any]], cell_range: CellRange) -> None:
    """Copy a merged range's value into all its cells. A title that spans the table is blanked instead."""
    (top, left), (bottom, right) = cell_range
    if top >= len(rows) or left >= len(rows[top]):
        return
    value = rows[top][left]
    if right - left + 1 >= _BANNER_WIDTH and sum(cell != "" for cell in rows[top]) == 1:
        value = ""  # a heading across the table
    for row in rows[top : bottom + 1]:
        row[left : right + 1] = [value] * len(row[left : right + 1])
