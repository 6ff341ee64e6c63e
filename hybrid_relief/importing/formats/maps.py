"""Reads a map of any supported format as a table of attributes, with a shape for each row."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hybrid_relief.files.tables.raw_sheets import RawSheet
from hybrid_relief.files.tables.table import InputTable, find_table
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import InputError

MAP_SUFFIXES = (".pbf", ".osm", ".xml", ".gpkg", ".shp", ".geojson", ".json", ".graphml")
MAX_MAP_BYTES = 256 * 2**20
_INSTALL_HINT = 'Install them in the project\'s folder with: pip install ".[maps]"'


def read_map(path: Path, role: str, names: Mapping[str, Any]) -> tuple[InputTable, dict[int, list[Floats]]]:
    """Return a map's attributes as a table, and its shapes by feature number."""
    if not path.is_file():
        raise InputError([f"{path}: cannot be read (no such file). Check the path."])
    if path.stat().st_size > MAX_MAP_BYTES:
        raise InputError([f"{path}: is past the limit of {MAX_MAP_BYTES // 2**20} MB. Clip it to your area."])
    try:
        from hybrid_relief.importing.formats import gis, graphml
    except ImportError:
        raise InputError([f"{path}: reading maps needs the GIS libraries. {_INSTALL_HINT}"]) from None
    is_graph = path.suffix.lower() == ".graphml"
    records, shapes = graphml.read_edges(path) if is_graph else gis.read_features(path, lines=role in ("roads", "closures"))
    headings = list(dict.fromkeys(heading for record in records for heading in record))
    found = find_table(RawSheet(str(path), [headings]), names)
    rows = {
        number: {
            name: cell for name, at in found.columns.items() if (cell := record.get(headings[at])) is not None
        }
        for number, record in enumerate(records, 1)
    }
    return _FeatureTable(str(path), found.columns, headings, rows), dict(enumerate(shapes, 1))


class _FeatureTable(InputTable):
    """The attribute table of a map. Its messages name a feature in place of a row and column."""

    def location(self, row: int, field: str) -> str:
        heading = self.headings[self.columns[field]] if field in self.columns else field
        return f"{self.source}, feature {row}, {heading}"
