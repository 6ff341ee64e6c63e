"""Any input file as rows of values, with a shape in degrees for each where it has shapes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hybrid_relief.files.tables.raw_sheets import CSV_SUFFIXES, WORKBOOK_SUFFIXES, RawSheet, read_csv
from hybrid_relief.files.tables.table import InputTable, find_table, heading_key
from hybrid_relief.files.tables.values import typed_rows
from hybrid_relief.files.tables.workbooks import read_workbook
from hybrid_relief.importing.formats.columns import COLUMNS, headings_for
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import InputError

MAP_SUFFIXES = (".pbf", ".osm", ".xml", ".gpkg", ".shp", ".geojson", ".json", ".graphml")
MAX_MAP_BYTES = 256 * 2**20
INSTALL = 'Install them in the project\'s folder with: pip install ".[maps]"'


@dataclass(frozen=True)
class Layer:
    table: InputTable
    rows: dict[int, dict[str, Any]]
    shapes: dict[int, list[Floats]] = field(default_factory=dict)  # by row: its parts, as [point, (lon, lat)]

    def position(self, number: int) -> tuple[float, float] | None:
        """(lon, lat), from the shape or else from the columns."""
        if parts := self.shapes.get(number):
            return float(parts[0][0, 0]), float(parts[0][0, 1])
        row = self.rows[number]
        return (row["lon"], row["lat"]) if "lon" in row and "lat" in row else None


def read_layer(path: Path, role: str, chosen: Mapping[str, str], problems: list[str]) -> Layer:
    """Faults of single cells join `problems`; a file that cannot be read at all raises InputError."""
    names, suffix = headings_for(role, chosen), path.suffix.lower()
    shapes: dict[int, list[Floats]] = {}
    if suffix in CSV_SUFFIXES:
        table = find_table(read_csv(path), names)
    elif suffix in WORKBOOK_SUFFIXES:
        table = _best_sheet(path, role, names)
    elif suffix in MAP_SUFFIXES:
        table, shapes = _read_map(path, role, names)
    else:
        endings = ", ".join((*MAP_SUFFIXES, ".csv", *WORKBOOK_SUFFIXES))
        raise InputError([f"{path}: is not a kind of file that can be imported. Use one of: {endings}."])
    kinds: Any = {name: column[0] for name, column in COLUMNS[role].items()}
    rows = typed_rows(table, kinds, problems)
    return Layer(table, {number: rows.get(number, {}) for number in shapes} if shapes else rows, shapes)


def _best_sheet(path: Path, role: str, names: Mapping[str, Any]) -> InputTable:
    """The sheet that is named after the role, or else the one with most of its columns."""
    grids: dict[str, Any] = read_workbook(path, lambda name: True)
    named = [grid for name, grid in grids.items() if heading_key(name) == role]
    return max(
        (find_table(grid, names) for grid in named or grids.values()), key=lambda table: len(table.columns)
    )


def _read_map(path: Path, role: str, names: Mapping[str, Any]) -> tuple[InputTable, dict[int, list[Floats]]]:
    if not path.is_file():
        raise InputError([f"{path}: cannot be read (no such file). Check the path."])
    if path.stat().st_size > MAX_MAP_BYTES:
        raise InputError([f"{path}: is past the limit of {MAX_MAP_BYTES // 2**20} MB. Cut it to the area."])
    try:
        from hybrid_relief.importing.formats import gis, graphml
    except ImportError:
        raise InputError([f"{path}: reading maps needs the GIS libraries. {INSTALL}"]) from None
    is_graph = path.suffix.lower() == ".graphml"
    records, shapes = graphml.read_edges(path) if is_graph else gis.read_features(path, lines=role == "roads")
    headings = list(dict.fromkeys(heading for record in records for heading in record))
    found = find_table(RawSheet(str(path), [headings]), names)
    rows = {
        number: {
            name: cell for name, at in found.columns.items() if (cell := record.get(headings[at])) is not None
        }
        for number, record in enumerate(records, 1)
    }
    return _Features(str(path), found.columns, headings, rows), dict(enumerate(shapes, 1))


class _Features(InputTable):
    def location(self, row: int, field: str) -> str:
        heading = self.headings[self.columns[field]] if field in self.columns else field
        return f"{self.source}, feature {row}, {heading}"
