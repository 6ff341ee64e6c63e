"""Reads the sheets of a workbook.

The cells come from calamine, which takes an uncalculated formula for empty or 0, ignores number formats, and
allocates the whole rectangle up to the furthest cell. So each workbook is first scanned for those.
"""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml import ElementTree
from python_calamine import CalamineWorkbook, CellError, SheetVisibleEnum
from xlsxwriter.utility import xl_cell_to_rowcol

from hybrid_relief.files.storage import read_bytes
from hybrid_relief.files.tables.cells import is_ambiguous
from hybrid_relief.files.tables.sheets import MAX_ROWS, CellRange, RawSheet, UnreadableCell, check_size
from hybrid_relief.files.tables.text import heading_words
from hybrid_relief.files.tables.units import CURRENCIES, UNIT_WORDS
from hybrid_relief.problem.errors import InputError, Place, error_at

MAX_UNPACKED_BYTES = 200 * 2**20
_UNCALCULATED = UnreadableCell("is a formula that was never calculated")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].')  # text in a number format
_FILLED = rb'"[^<>]*+(?<!/)>(?!</)'  # the rest of the start tag of a cell that is not empty
_CELL = re.compile(rb'<(?:\w+:)?c(?=[^<>]* r="([A-Z]+\d+)")([^<>]*+)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_FORMULA, _RESULT = re.compile(rb"<(?:\w+:)?f[\s>/]"), re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class _Scan:
    """What calamine does not tell of a sheet. Cells are keyed by (row, column), from 0."""

    unreadable: dict[tuple[int, int], UnreadableCell] = field(default_factory=dict)
    formats: dict[tuple[int, int], str] = field(default_factory=dict)  # the number formats that show a unit
    merged: list[CellRange] | None = None  # only for .ods


def read_workbook(
    path: Path, wanted: Callable[[str], bool], most_rows: int = MAX_ROWS
) -> dict[str, RawSheet | None]:
    """Return every sheet by name: its cells if `wanted` accepts the name, or else None. Raises InputError."""
    if not (raw := read_bytes(path)):
        raise error_at(path, "is empty. Save the workbook again.")
    try:
        scans = _scan_archive(raw, path, wanted, most_rows) if raw.startswith(b"PK") else _scan_xls(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets: dict[str, RawSheet | None] = dict.fromkeys(book.sheet_names)
        for each in (each for each in book.sheets_metadata if wanted(each.name)):
            rows, merged = _cells(book, each.name, scans.get(each.name, _Scan()))
            is_hidden = each.visible != SheetVisibleEnum.Visible
            sheets[each.name] = RawSheet(Place(str(path), each.name), rows, "", is_hidden, merged)
        return sheets
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # calamine's panics are not Exceptions
        remedy = "Open it, remove any password, and save it as .xlsx."
        raise error_at(path, f"cannot be read as a workbook ({error}). {remedy}") from None


def _cells(book: CalamineWorkbook, name: str, scan: _Scan) -> tuple[list[list[Any]], list[CellRange]]:
    """Return a sheet's rows and its merged ranges. Each cell of such a range has its value."""
    sheet = book.get_sheet_by_name(name, load_merged_cells=scan.merged is None)
    rows: list[list[Any]] = [
        [UnreadableCell(f"shows {cell.value}") if type(cell) is CellError else cell for cell in row]
        for row in sheet.to_python(skip_empty_area=False, preserve_errors=True)
    ]
    for (row, column), placeholder in scan.unreadable.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = placeholder
    for (row, column), code in scan.formats.items():
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            rows[row][column] = _with_unit(rows[row][column], code)
    merged = sheet.merged_cell_ranges if scan.merged is None else scan.merged
    for (top, left), (bottom, right) in merged:
        filled = [at for at, cell in enumerate(rows[top]) if cell != ""] if top < len(rows) else []
        is_title = filled == [left] and right > left
        for cells in rows[top : bottom + 1] if left in filled and not is_title else ():
            cells[left : right + 1] = [rows[top][left]] * len(cells[left : right + 1])
    return rows, merged


@lru_cache(maxsize=1024)
def _shown_unit(code: str) -> tuple[str, int] | None:
    """Return the unit that a number format shows, and the power of ten by which it scales, or None."""
    positive = code.partition(";")[0]
    digits, unit = _LITERAL.sub("", positive), "".join(map("".join, _LITERAL.findall(positive))).strip()
    if "%" in digits:
        return "%", 2
    words, commas = heading_words(unit), re.search(r"[0#](,+)(?![0#,])", digits)
    is_money = CURRENCIES.intersection(words) or re.search("[$£]", unit)
    if is_money or UNIT_WORDS.isdisjoint(words) or (commas and unit.lower() in ("k", "m")):
        return None
    power = -3 * len(commas[1]) if commas else 0  # each comma after the digits divides by 1,000
    return words[0] if len(words) == 1 else unit, power


def _with_unit(number: float, code: str) -> str | float:
    """Return a number as text with the unit that its format shows, such as "6000 kg"."""
    if not (shown := _shown_unit(code)):
        return number
    text = f"{Decimal(f'{number:.15g}').scaleb(shown[1]).normalize():f}"
    return f"{text}0 {shown[0]}" if is_ambiguous(text) else f"{text} {shown[0]}"  # 1.125 may be 1125


def _scan_xls(raw: bytes) -> dict[str, _Scan]:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, formatting_info=True, logfile=io.StringIO())
    codes = [book.format_map[style.format_key].format_str or "" for style in book.xf_list]
    scans = {name: _Scan() for name in book.sheet_names()}
    is_by_xlwt = b"\x5c\x00\x70\x00None " in raw  # that library's author record; it calculates no formula
    for sheet in book.sheets():
        for row, column in product(range(sheet.nrows), range(sheet.ncols)):
            cell = sheet.cell(row, column)
            if is_by_xlwt and cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                scans[sheet.name].unreadable[row, column] = _UNCALCULATED
            elif _shown_unit(codes[cell.xf_index]):
                scans[sheet.name].formats[row, column] = codes[cell.xf_index]
    return scans


def _scan_archive(raw: bytes, path: Path, wanted: Callable[[str], bool], most_rows: int) -> dict[str, _Scan]:
    """Scan an .ods or .xlsx workbook. Raises InputError if it is past a limit."""
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        limit = f"the limit of {MAX_UNPACKED_BYTES // 2**20} MB"
        raise error_at(path, f"unpacks to more than {limit}. Copy the tables to a new workbook.")
    if "content.xml" in archive.namelist():
        content = archive.read("content.xml")
        check_size(path, rows=content.count(b"</table:table-row>"), most_rows=most_rows)
        tables = ElementTree.fromstring(content).iter(f"{_TABLE}table")
        return {table.get(f"{_TABLE}name", ""): _scan_ods_sheet(table, path) for table in tables}
    book, codes, scans = ElementTree.fromstring(archive.read("xl/workbook.xml")), _xlsx_formats(archive), {}
    # A program that writes formulas without calculating them saves 0 for each, and asks for this.
    is_calculated = all(each.get("fullCalcOnLoad") not in ("1", "true") for each in book)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in book.iterfind("{*}sheets/*"):
        if wanted(name := sheet.get("name", "")):
            target = targets[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))]
            xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
            check_size(Place(str(path), name), rows=xml.count(b"</c></row>"), most_rows=most_rows)
            height = max(map(int, re.findall(rb'r="[A-Z]+(\d+)' + _FILLED, xml)), default=0)
            columns = set(re.findall(rb'r="([A-Z]+)\d+' + _FILLED, xml))
            width = max((xl_cell_to_rowcol(f"{each.decode()}1")[1] + 1 for each in columns), default=0)
            check_size(Place(str(path), name), cells=height * width)
            if codes or _FORMULA.search(xml):  # a city's streets take seconds to scan cell by cell
                scans[name] = _scan_xlsx_sheet(xml, codes, is_calculated)
    return scans


def _xlsx_formats(archive: zipfile.ZipFile) -> dict[int, str]:
    """Return the number format of each cell style that shows a unit, by the style's number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {"9": "0%", "10": "0.00%"}  # these are built in
    codes |= {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    used = [codes.get(each.get("numFmtId"), "") for each in styles.iterfind("{*}cellXfs/*")]
    return {number: code for number, code in enumerate(used) if _shown_unit(code)}


def _scan_xlsx_sheet(xml: bytes, codes: dict[int, str], is_calculated: bool) -> _Scan:
    scan = _Scan()
    for name, attributes, content in (cell.groups() for cell in _CELL.finditer(xml)):
        if (style := re.search(rb'\bs="(\d+)"', attributes)) and int(style[1]) in codes:
            scan.formats[xl_cell_to_rowcol(name.decode())] = codes[int(style[1])]
        if _FORMULA.search(content):
            result = saved[1] if (saved := _RESULT.search(content)) else b""
            if (not result and b't="str"' not in attributes) or (not is_calculated and result in (b"", b"0")):
                scan.unreadable[xl_cell_to_rowcol(name.decode())] = _UNCALCULATED
    return scan


def _scan_ods_sheet(table: Element, path: Path) -> _Scan:
    def count(element: Element, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    merged: list[CellRange] = []
    scan, row, width = _Scan(merged=merged), 0, 0
    for line in table.iter(f"{_TABLE}table-row"):
        rows, columns = range(row, row + count(line, "rows-repeated")), range(0)
        for cell in line:
            columns = range(columns.stop, columns.stop + count(cell, "columns-repeated"))
            last = row + count(cell, "rows-spanned") - 1, columns.start + count(cell, "columns-spanned") - 1
            if last != (row, columns.start):
                merged.append(((row, columns.start), last))
            kinds = {value for key, value in cell.attrib.items() if key.endswith("}value-type")}
            if not (kinds or len(cell) or cell.get(f"{_TABLE}formula")):
                continue
            width = max(width, columns.stop)
            check_size(path, cells=rows.stop * width)
            shown = "".join(text for paragraph in cell.iterfind("{*}p") for text in paragraph.itertext())
            unit = shown.lstrip("0123456789+-.,' \u00a0\u202f")
            if "error" in kinds or not (kinds or len(cell)):
                placeholder = UnreadableCell("shows an error") if kinds else _UNCALCULATED
                scan.unreadable |= dict.fromkeys(product(rows, columns), placeholder)
            elif "percentage" in kinds or ("float" in kinds and unit.lower() not in ("", "k", "m")):
                code = "0%" if "percentage" in kinds else f'0"{unit}"'
                scan.formats |= dict.fromkeys(product(rows, columns), code)
        row = rows.stop
    return scan
