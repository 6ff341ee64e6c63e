"""Writes rows as a CSV file or a workbook, in which text is never taken for a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import xlsxwriter

from hybrid_relief.files.storage import PathLike, replacing
from hybrid_relief.files.tables.text import escape_text
from hybrid_relief.problem.errors import Place, error_at

_STYLES: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "bg_color": "#DDE7F0", "bottom": 1},
    "title": {"bold": True, "font_size": 13},
    "assumed": {"bg_color": "#FFF2B3"},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "minutes": {"num_format": "#,##0.0"},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
    "clock": {"num_format": "yyyy-mm-dd hh:mm", "align": "left"},
}
_MAX_COLUMN_WIDTH, _MAX_TEXT_LENGTH, _MAX_PAGE_BREAKS = 48, 32_767, 1_023


class Styled(NamedTuple):
    """A cell's value with the name of its style in a workbook. CSV files ignore the style."""

    value: Any
    style: str


@dataclass
class Sheet:
    """The rows to write on one sheet, and the rows at which printed pages start."""

    rows: list[Sequence[Any]] = field(default_factory=list)
    page_starts: list[int] = field(default_factory=list)  # without any, the first row is a frozen heading


def headings(names: Iterable[str]) -> list[Styled]:
    """Return a row of cells in the heading style."""
    return [Styled(name, "heading") for name in names]


def write_csv_into(file: Path, rows: Iterable[Sequence[Any]], encoding: str = "utf-8") -> None:
    """Write rows straight into a CSV file. The caller makes the write atomic."""
    with file.open("w", encoding=encoding, newline="") as stream:
        cells = ([cell.value if isinstance(cell, Styled) else cell for cell in row] for row in rows)
        csv.writer(stream).writerows(
            [escape_text(cell) if isinstance(cell, str) else cell for cell in row] for row in cells
        )


def write_csv(path: PathLike, rows: Iterable[Sequence[Any]]) -> None:
    """Write rows as a CSV file, atomically."""
    with replacing(path) as temporary:
        write_csv_into(temporary, rows)


def write_workbook(path: PathLike, sheets: Mapping[str, Sheet]) -> None:
    """Write sheets as an .xlsx file, atomically."""
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    styles = {name: book.add_format(style) for name, style in _STYLES.items()}
    for name, sheet in sheets.items():
        _write_sheet(book.add_worksheet(name), sheet, styles, Place(str(path), name))
    book.close()
    with replacing(path) as temporary:
        temporary.write_bytes(content.getvalue())


def _write_sheet(worksheet: Any, sheet: Sheet, styles: Mapping[str, Any], source: Place) -> None:
    """Fill one worksheet, and set its column widths and print layout."""
    widths: dict[int, int] = {}
    for row, cells in enumerate(sheet.rows):
        for column, cell in enumerate(cells):
            value, style = cell if isinstance(cell, Styled) else (cell, "")
            if isinstance(value, str) and style in ("date", "clock"):
                worksheet.write(row, column, datetime.fromisoformat(value), styles[style])
            elif isinstance(value, str) and value:
                if len(value) >= _MAX_TEXT_LENGTH:
                    raise error_at(replace(source, row=row + 1), "a text is too long for a cell. Shorten it.")
                _write_text(worksheet, row, column, escape_text(value, is_csv=False), styles.get(style))
            elif isinstance(value, float) and float(f"{value:.16g}") != value:
                worksheet.write(row, column, _FullPrecisionFloat(value), styles.get(style))
            else:
                worksheet.write(row, column, value, styles.get(style))
            if len(cells) > 1:
                shown = len(value) if isinstance(value, str) else 16 if style == "clock" else 8
                widths[column] = max(widths.get(column, 0), min(shown + 2, _MAX_COLUMN_WIDTH))
    for column, width in widths.items():
        worksheet.set_column(column, column, width)
    worksheet.set_landscape()
    worksheet.fit_to_pages(1, 0)
    if sheet.page_starts:
        worksheet.set_h_pagebreaks(sheet.page_starts[1 : _MAX_PAGE_BREAKS + 1])
    else:
        worksheet.freeze_panes(1, 0)
        worksheet.repeat_rows(0)


def _write_text(worksheet: Any, row: int, column: int, text: str, style: Any) -> None:
    # XlsxWriter mistakes text of this form for its own markup, unless it is written in pieces.
    if re.fullmatch("<r>.*</r>", text, re.DOTALL):
        worksheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [style]))
    else:
        worksheet.write_string(row, column, text, style)


class _FullPrecisionFloat(float):
    """A float that is formatted with all its 17 digits. XlsxWriter asks for only 16."""

    def __format__(self, _: str) -> str:
        return repr(float(self))
