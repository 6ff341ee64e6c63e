"""The sheets of a workbook as grids, with merged cells filled in."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook

from hybrid_relief.files.storage import read_bytes
from hybrid_relief.files.tables.raw_sheets import RawSheet
from hybrid_relief.files.tables.workbook_scan import SheetScan, Span, inspect
from hybrid_relief.problem.errors import InputError

_BANNER_WIDTH = 3


def read_workbook(path: Path, wanted: Callable[[str], bool]) -> dict[str, RawSheet | None]:
    """Every sheet's name; a grid for those that are wanted."""
    raw = read_bytes(path)
    try:
        findings = inspect(raw, path, wanted)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        return {
            name: _grid(book, name, findings.get(name, SheetScan()), path) if wanted(name) else None
            for name in book.sheet_names
        }
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the reader's panics are not Exceptions
        remedy = "Open it, remove any password, and save it as .xlsx."
        raise InputError([f"{path}: cannot be read as a workbook ({error}). {remedy}"]) from None


def _grid(book: CalamineWorkbook, name: str, findings: SheetScan, path: Path) -> RawSheet:
    sheet = book.get_sheet_by_name(name)
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False) if sheet.height else []
    for (row, column), mark in findings.faulty.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = mark
    for span in sheet.merged_cell_ranges or findings.merged:
        _fill(rows, span)
    return RawSheet(f"{path}: sheet {name}", rows)


def _fill(rows: list[list[Any]], span: Span) -> None:
    (top, left), (bottom, right) = span
    if top >= len(rows) or left >= len(rows[top]):
        return
    value = rows[top][left]
    if right - left + 1 >= _BANNER_WIDTH and sum(cell != "" for cell in rows[top]) == 1:
        value = ""  # a heading across the table
    for row in rows[top : bottom + 1]:
        row[left : right + 1] = [value] * len(row[left : right + 1])
