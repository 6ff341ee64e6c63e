"""Writes rows as a CSV file or a workbook, in which text is never taken for a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import xlsxwriter

from hybrid_relief.files.storage import PathLike, replacing
from hybrid_relief.files.tables.text import escape_text
from hybrid_relief.problem.errors import InputError

_STYLES: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "bg_color": "#DDE7F0", "bottom": 1},
    "title": {"bold": True, "font_size": 13},
    "assumed": {"bg_color": "#FFF2B3"},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "minutes": {"num_format": "#,##0.0"},
    "clock": {"num_format": "yyyy-mm-dd hh:mm", "align": "left"},
}
_WIDEST, _LONGEST_TEXT, _MOST_BREAKS = 48, 32_767, 1_023


class Styled(NamedTuple):
    value: Any
    style: str


@dataclass
class Sheet:
    rows: list[Sequence[Any]] = field(default_factory=list)
    page_starts: list[int] = field(default_factory=list)  # without any, the first row is a frozen heading


def headings(names: Iterable[str]) -> list[Styled]:
    return [Styled(name, "heading") for name in names]


def write_csv_into(file: Path, rows: Iterable[Sequence[Any]], encoding: str = "utf-8") -> None:
    with file.open("w", encoding=encoding, newline="") as stream:
        cells = ([cell.value if isinstance(cell, Styled) else cell for cell in row] for row in rows)
        csv.writer(stream).writerows(
            [escape_text(cell) if isinstance(cell, str) else cell for cell in row] for row in cells
        )


def write_csv(path: PathLike, rows: Iterable[Sequence[Any]]) -> None:
    with replacing(path) as scratch:
        write_csv_into(scratch, rows)


def write_workbook(path: PathLike, sheets: Mapping[str, Sheet]) -> None:
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    styles = {name: book.add_format(style) for name, style in _STYLES.items()}
    for name, sheet in sheets.items():
        _write_sheet(book.add_worksheet(name), sheet, styles, f"{path}: sheet {name}")
    book.close()
    with replacing(path) as scratch:
        scratch.write_bytes(content.getvalue())


def _write_sheet(page: Any, sheet: Sheet, styles: Mapping[str, Any], source: str) -> None:
    widths: dict[int, int] = {}
    for row, cells in enumerate(sheet.rows):
        for column, cell in enumerate(cells):
            value, style = cell if isinstance(cell, Styled) else (cell, "")
            if isinstance(value, str) and value:
                if len(value) >= _LONGEST_TEXT:
                    raise InputError([f"{source}, row {row + 1}: a text is too long for a cell. Shorten it."])
                _write_text(page, row, column, escape_text(value, formulas_run=False), styles.get(style))
            else:
                page.write(row, column, _exact(value), styles.get(style))
            if len(cells) > 1:
                shown = len(value) if isinstance(value, str) else 16 if style == "clock" else 8
                widths[column] = max(widths.get(column, 0), min(shown + 2, _WIDEST))
    for column, width in widths.items():
        page.set_column(column, column, width)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    if sheet.page_starts:
        page.set_h_pagebreaks(sheet.page_starts[1 : _MOST_BREAKS + 1])
    else:
        page.freeze_panes(1, 0)
        page.repeat_rows(0)


def _write_text(page: Any, row: int, column: int, text: str, style: Any) -> None:
    # The writer takes text of this form for its own markup. In pieces it is plain text again.
    if re.fullmatch("<r>.*</r>", text, re.DOTALL):
        page.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [style]))
    else:
        page.write_string(row, column, text, style)


class _Exact(float):
    def __format__(self, _: str) -> str:
        return repr(float(self))


def _exact(value: Any) -> Any:
    """The writer keeps 16 digits, and a float may need 17."""
    return _Exact(value) if isinstance(value, float) and float(f"{value:.16g}") != value else value
