"""Reads the sheets of a workbook.

The cells come from calamine, which returns error cells and uncalculated formulas as empty or 0, ignores
hidden rows, number formats and the merged cells of .ods, and allocates the whole rectangle up to the furthest
cell. So each workbook is first scanned for those.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from defusedxml import ElementTree
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from hybrid_relief.files.storage import read_bytes
from hybrid_relief.files.tables.sheets import (
    MAX_CELLS,
    MAX_ROWS,
    CellRange,
    RawSheet,
    UnreadableCell,
    too_many_cells,
    too_many_rows,
)
from hybrid_relief.files.tables.text import heading_words
from hybrid_relief.files.tables.units import CURRENCIES, PERCENT, UNIT_WORDS
from hybrid_relief.problem.errors import InputError, Place, error_at

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].')
_SCALING_COMMAS = re.compile(r"[0#](,+)(?![0#,])")  # each shows the number in thousands
_SHOWN_UNITS = UNIT_WORDS.difference(CURRENCIES, PERCENT)
_PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}  # these are built in, so a workbook does not list them

MAX_UNPACKED_BYTES = 200 * 2**20
_CELL = re.compile(rb"<(?:\w+:)?c\s([^<>]*[^/<>])>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ADDRESS = re.compile(rb'\br="([A-Z]+)(\d+)"')
_STYLE = re.compile(rb'\bs="(\d+)"')
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row r="(\d+)"[^<>]* hidden="(?:1|true)"')
# A program that writes formulas without calculating them saves 0 for each, and asks for this.
_CALCULATE_ON_OPENING = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
# The author's record as the library xlwt writes it. That library saves every formula's result as "".
_WRITTEN_BY_XLWT = b"\x5c\x00\x70\x00None "
_UNCALCULATED = UnreadableCell("is a formula that was never calculated")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_ODS_ERROR = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"

_BANNER_WIDTH = 3


class NumberWithUnit(float):
    """A number that its cell shows with a unit. It is shown `divisor` times smaller than it is stored."""

    unit: str
    divisor: float


class ShownUnit(NamedTuple):
    """The unit in a number format, and the number by which that format divides."""

    text: str
    divisor: float = 1

    def attach(self, value: float) -> NumberWithUnit:
        number = NumberWithUnit(value)
        number.unit, number.divisor = self
        return number


def _unit_in_text(text: str) -> ShownUnit | None:
    """Return the unit in the words that are shown beside a number, or None if they hold none."""
    return ShownUnit(text.strip()) if _SHOWN_UNITS.intersection(heading_words(text)) else None


def _unit_in_format(code: str) -> ShownUnit | None:
    """Return the unit in a format code of .xlsx or .xls, or None."""
    positive = code.partition(";")[0]
    if "%" in _LITERAL.sub("", positive):
        return ShownUnit("%")
    unit = _unit_in_text("".join(map("".join, _LITERAL.findall(positive))))
    if unit and (commas := _SCALING_COMMAS.search(_LITERAL.sub("", positive))):
        return None if unit.text.lower() in ("k", "m") else ShownUnit(unit.text, 1000 ** len(commas[1]))
    return unit


@dataclass
class SheetScan:
    """What a scan found in one sheet: unreadable cells by (row, column), merged ranges and hidden rows."""

    unreadable: dict[tuple[int, int], UnreadableCell] = field(default_factory=dict)
    merged: list[CellRange] | None = None  # only for .ods, whose merged ranges calamine cannot give
    hidden_rows: set[int] = field(default_factory=set)  # numbered from 1
    units: dict[tuple[int, int], ShownUnit] = field(default_factory=dict)  # those that number formats show


def _scan_workbook(
    raw: bytes, path: Path, wanted: Callable[[str], bool], most_rows: int
) -> dict[str, SheetScan]:
    """Return the scans of the sheets, by name. Raises InputError for a workbook past the size limits."""
    if not raw.startswith(b"PK"):
        return _scan_xls(raw, wanted) if raw.startswith(b"\xd0\xcf\x11\xe0") else {}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = f"the limit of {MAX_UNPACKED_BYTES // 2**20} MB"
            raise error_at(path, f"unpacks to more than {limit}. Copy the tables to a new workbook.")
        if "content.xml" in archive.namelist():
            if (content := archive.read("content.xml")).count(b"</table:table-row>") > most_rows:
                raise too_many_rows(path, most_rows)
            tables = ElementTree.fromstring(content).iter(f"{_TABLE}table")
            return {table.get(f"{_TABLE}name", ""): _scan_ods_sheet(table, path) for table in tables}
        is_calculated = not _CALCULATE_ON_OPENING.search(archive.read("xl/workbook.xml"))
        units = _xlsx_units(archive)
        return {
            name: _scan_xlsx_sheet(
                archive.read(member), Place(str(path), name), is_calculated, most_rows, units
            )
            for name, member in _xlsx_members(archive)
            if wanted(name)
        }


def _xlsx_members(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Yield each sheet's name, and the name of its XML file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))]
        yield sheet.get("name", ""), target[1:] if target.startswith("/") else f"xl/{target}"


def _xlsx_units(archive: zipfile.ZipFile) -> dict[int, ShownUnit]:
    """Return the unit of each cell style that shows one, by the style's number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    used = (
        (_PERCENT_FORMATS | codes).get(each.get("numFmtId"), "") for each in styles.iterfind("{*}cellXfs/*")
    )
    return {number: unit for number, code in enumerate(used) if (unit := _unit_in_format(code))}


def _scan_xlsx_sheet(
    xml: bytes, source: Place, is_calculated: bool, most_rows: int, units: dict[int, ShownUnit]
) -> SheetScan:
    """Check an .xlsx sheet's size, and return its error cells, uncalculated formulas and hidden rows."""
    scan, height, width = SheetScan(), 0, 0
    if xml.count(b"</c></row>") > most_rows:
        raise too_many_rows(source, most_rows)
    if b" hidden=" in xml:
        scan.hidden_rows = set(map(int, _HIDDEN_ROW.findall(xml)))
    if not units and b't="e"' not in xml and not _FORMULA.search(xml) and _addressed_area(xml) <= MAX_CELLS:
        return scan  # there is nothing to find, and a city's streets take seconds to scan cell by cell
    for cell in _CELL.finditer(xml):
        attributes, content = cell.groups()
        if not (content and (address := _ADDRESS.search(attributes))):
            continue
        row, column = int(address[2]), _column_number(address[1])
        height, width = max(height, row), max(width, column)
        if height * width > MAX_CELLS:
            raise too_many_cells(source)
        if units and (style := _STYLE.search(attributes)) and int(style[1]) in units:
            scan.units[row - 1, column - 1] = units[int(style[1])]
        if b't="e"' in attributes:
            shown = _VALUE.search(content)
            scan.unreadable[row - 1, column - 1] = UnreadableCell(
                f"shows {shown[1].decode() if shown else 'an error'}"
            )
        elif _FORMULA.search(content):
            result = saved[1] if (saved := _VALUE.search(content)) else b""
            if (not result and b't="str"' not in attributes) or (not is_calculated and result in (b"", b"0")):
                scan.unreadable[row - 1, column - 1] = _UNCALCULATED
    return scan


def _scan_xls(raw: bytes, wanted: Callable[[str], bool]) -> dict[str, SheetScan]:
    """Return the error cells, uncalculated formulas and hidden rows of each sheet of an .xls workbook."""
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, formatting_info=True, logfile=io.StringIO())
    is_calculated = _WRITTEN_BY_XLWT not in raw
    scans = {}
    units = [_unit_in_format(book.format_map[style.format_key].format_str or "") for style in book.xf_list]
    for sheet in (sheet for sheet in book.sheets() if wanted(sheet.name)):
        scan = scans[sheet.name] = SheetScan()
        scan.hidden_rows = {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden}
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_NUMBER and (unit := units[cell.xf_index]):
                    scan.units[row, column] = unit
                elif cell.ctype == xlrd.XL_CELL_ERROR:
                    shown = xlrd.error_text_from_code.get(cell.value, "an error")
                    scan.unreadable[row, column] = UnreadableCell(f"shows {shown}")
                elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and not is_calculated:
                    scan.unreadable[row, column] = _UNCALCULATED
    return scans


def _addressed_area(xml: bytes) -> int:
    """Return the number of cells in the rectangle up to the furthest address, be that cell empty or not."""
    rows, columns = (set(re.findall(pattern, xml)) for pattern in (rb'r="[A-Z]+(\d+)"', rb'r="([A-Z]+)\d'))
    return max(map(int, rows), default=0) * max(map(_column_number, columns), default=0)


@cache
def _column_number(letters: bytes) -> int:
    """Return the number of a column from its letters: 1 for A."""
    return sum((letter - ord("A") + 1) * 26**location for location, letter in enumerate(reversed(letters)))


def _ods_unit(cell: Element) -> ShownUnit | None:
    """Return the unit after the number in a cell's shown text."""
    if cell.get(_ODS_TYPE) == "percentage":
        return ShownUnit("%")
    shown = "".join(text for paragraph in cell.iterfind("{*}p") for text in paragraph.itertext())
    words = shown.lstrip("0123456789+-.,' \u00a0\u202f")
    return _unit_in_text(words) if words and words.lower() not in ("k", "m") else None


def _scan_ods_sheet(table: Element, path: Path) -> SheetScan:
    """Check an .ods sheet's size, and return its unreadable cells, merged ranges and hidden rows."""

    def count(element: Element, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    merged: list[CellRange] = []
    scan, row, width = SheetScan(merged=merged), 0, 0
    for line in table.iter(f"{_TABLE}table-row"):
        column = 0
        if line.get(f"{_TABLE}visibility", "visible") != "visible":
            scan.hidden_rows.add(row + 1)
        for cell in line:
            has_value = len(cell) or any(key.endswith("value-type") for key in cell.attrib)
            last = (row + count(cell, "rows-spanned") - 1, column + count(cell, "columns-spanned") - 1)
            if last != (row, column):
                merged.append(((row, column), last))
            if cell.get(_ODS_ERROR) == "error":
                scan.unreadable[row, column] = UnreadableCell("shows an error")
            elif cell.get(f"{_TABLE}formula") and not has_value:
                scan.unreadable[row, column] = _UNCALCULATED
            first, column = column, column + count(cell, "columns-repeated")
            if has_value:
                width = max(width, column)
                if (row + count(line, "rows-repeated")) * width > MAX_CELLS:
                    raise too_many_cells(path)
                if cell.get(_ODS_TYPE) in ("float", "percentage") and (unit := _ods_unit(cell)):
                    places = product(range(row, row + count(line, "rows-repeated")), range(first, column))
                    scan.units |= dict.fromkeys(places, unit)
        row += count(line, "rows-repeated")
    return scan


def read_workbook(
    path: Path, wanted: Callable[[str], bool], most_rows: int = MAX_ROWS
) -> dict[str, RawSheet | None]:
    """Return every sheet by name: its cells if `wanted` accepts the name, or else None. Raises InputError."""
    raw = read_bytes(path)
    try:
        scans = _scan_workbook(raw, path, wanted, most_rows)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        return {
            name: _raw_sheet(book, name, scans.get(name, SheetScan()), path) if wanted(name) else None
            for name in book.sheet_names
        }
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the reader's panics are not Exceptions
        remedy = "Open it, remove any password, and save it as .xlsx."
        raise error_at(path, f"cannot be read as a workbook ({error}). {remedy}") from None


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
    banners = [banner for cell_range in merged if (banner := _fill_merged(rows, cell_range))]
    is_hidden = any(
        each.name == name and each.visible != SheetVisibleEnum.Visible for each in book.sheets_metadata
    )
    return RawSheet(Place(str(path), name), rows, "", is_hidden, frozenset(scan.hidden_rows), merged, banners)


def _fill_merged(rows: list[list[Any]], cell_range: CellRange) -> Any:
    """Copy a merged range's value into its cells. A title across the table is taken out, and returned."""
    (top, left), (bottom, right) = cell_range
    if top >= len(rows) or left >= len(rows[top]):
        return None
    value = rows[top][left]
    is_banner = right - left + 1 >= _BANNER_WIDTH and sum(cell != "" for cell in rows[top]) == 1
    for row in rows[top : bottom + 1]:
        row[left : right + 1] = ["" if is_banner else value] * len(row[left : right + 1])
    return value if is_banner else None
