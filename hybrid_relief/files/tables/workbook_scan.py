"""Scans the XML of a zipped workbook for what the workbook reader, calamine, would miss or crash on.

Calamine returns error cells and uncalculated formulas as empty, ignores merged cells in .ods, and allocates
the whole rectangle up to the furthest cell.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from hybrid_relief.files.tables.raw_sheets import MAX_CELLS, UnreadableCell, too_many_cells
from hybrid_relief.problem.errors import InputError

CellRange = tuple[tuple[int, int], tuple[int, int]]

MAX_UNPACKED_BYTES = 200 * 2**20
_CELL = re.compile(rb"<(?:\w+:)?c\s([^<>]*[^/<>])>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ADDRESS = re.compile(rb'\br="([A-Z]+)(\d+)"')
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_ERROR = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


@dataclass
class SheetScan:
    """What a scan found in one sheet: unreadable cells by (row, column), and merged ranges."""

    unreadable: dict[tuple[int, int], UnreadableCell] = field(default_factory=dict)
    merged: list[CellRange] = field(default_factory=list)


def scan_workbook(raw: bytes, path: Path, wanted: Callable[[str], bool]) -> dict[str, SheetScan]:
    """Return the scans of the sheets, by name. Raises InputError for a workbook past the size limits."""
    if not raw.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = f"the limit of {MAX_UNPACKED_BYTES // 2**20} MB"
            raise InputError([f"{path}: unpacks to more than {limit}. Copy the tables to a new workbook."])
        if "content.xml" in archive.namelist():
            tables = ElementTree.fromstring(archive.read("content.xml")).iter(f"{_TABLE}table")
            return {table.get(f"{_TABLE}name", ""): _scan_ods_sheet(table, path) for table in tables}
        return {
            name: _scan_xlsx_sheet(archive.read(member), f"{path}: sheet {name}")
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


def _scan_xlsx_sheet(xml: bytes, source: str) -> SheetScan:
    """Return the error cells and uncalculated formulas of an .xlsx sheet, after checking its size."""
    scan, height, width = SheetScan(), 0, 0
    if b't="e"' not in xml and not _FORMULA.search(xml) and _addressed_area(xml) <= MAX_CELLS:
        return scan  # there is nothing to find, and a city's streets take seconds to scan cell by cell
    for cell in _CELL.finditer(xml):
        attributes, content = cell.groups()
        if not (content and (address := _ADDRESS.search(attributes))):
            continue
        row, column = int(address[2]), _column_number(address[1])
        height, width = max(height, row), max(width, column)
        if height * width > MAX_CELLS:
            raise too_many_cells(source)
        if b't="e"' in attributes:
            shown = _VALUE.search(content)
            scan.unreadable[row - 1, column - 1] = UnreadableCell(
                f"shows {shown[1].decode() if shown else 'an error'}"
            )
        elif _FORMULA.search(content) and not _VALUE.search(content) and b't="str"' not in attributes:
            scan.unreadable[row - 1, column - 1] = UnreadableCell("is a formula that was never calculated")
    return scan


def _addressed_area(xml: bytes) -> int:
    """Return the number of cells in the rectangle up to the furthest address, be that cell empty or not."""
    rows, columns = (set(re.findall(pattern, xml)) for pattern in (rb'r="[A-Z]+(\d+)"', rb'r="([A-Z]+)\d'))
    return max(map(int, rows), default=0) * max(map(_column_number, columns), default=0)


@cache
def _column_number(letters: bytes) -> int:
    """Return the number of a column from its letters: 1 for A."""
    return sum((letter - ord("A") + 1) * 26**location for location, letter in enumerate(reversed(letters)))


def _scan_ods_sheet(table: ElementTree.Element, path: Path) -> SheetScan:
    """Return the error cells and merged ranges of an .ods sheet, after checking its size."""

    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    scan, row, width = SheetScan(), 0, 0
    for line in table.iter(f"{_TABLE}table-row"):
        column = 0
        for cell in line:
            last = (row + count(cell, "rows-spanned") - 1, column + count(cell, "columns-spanned") - 1)
            if last != (row, column):
                scan.merged.append(((row, column), last))
            if cell.get(_ODS_ERROR) == "error":
                scan.unreadable[row, column] = UnreadableCell("shows an error")
            column += count(cell, "columns-repeated")
            if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
                width = max(width, column)
                if (row + count(line, "rows-repeated")) * width > MAX_CELLS:
                    raise too_many_cells(path)
        row += count(line, "rows-repeated")
    return scan
