"""Reads a map of any supported format as a table of attributes, with a shape for each row."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.headings.matching import Matcher
from hybrid_relief.files.tables.headings.units import measures_for
from hybrid_relief.files.tables.headings.words import heading_key
from hybrid_relief.files.tables.raw_sheets import RawSheet
from hybrid_relief.files.tables.table import InputTable, find_table
from hybrid_relief.importing.formats.gis.unpacking import PACKED_SUFFIXES, PLAIN_SUFFIXES
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import InputError

MAP_SUFFIXES = PLAIN_SUFFIXES + PACKED_SUFFIXES
_INSTALL_HINT = 'Install them in the project\'s folder with: pip install ".[maps]"'


def read_map(
    path: Path, names: Mapping[str, Any], account: FileAccount, wanted: str | None = None
) -> tuple[InputTable, dict[int, list[Floats]]]:
    """Return a map's attributes as a table, and its shapes by feature number.

    `wanted` is the layer that the user has named. The account gives the file's role, and receives the names of
    its layers.
    """
    if not path.is_file():
        raise InputError([f"{path}: cannot be read (no such file). Check the path."])
    try:
        from hybrid_relief.importing.formats.gis.content import read_content
    except ImportError:
        raise InputError([f"{path}: reading maps needs the GIS libraries. {_INSTALL_HINT}"]) from None
    if account.role == "roads":  # a line has its own ends, and OpenStreetMap's `source` is not one
        names = {field: headings for field, headings in names.items() if field not in ("from", "to")}
    matcher = Matcher(names, measures_for())
    records, shapes = read_content(
        path, wanted, cache(lambda heading: bool(matcher.candidates([heading]))), account
    )
    headings = list(dict.fromkeys(heading for record in records for heading in record))
    # A stray tag such as `Access` must not hide `access`.
    exact = set(headings)
    headings.sort(key=lambda heading: heading != heading_key(heading) and heading_key(heading) in exact)
    found = find_table(RawSheet(str(path), [headings]), names)
    columns = [(field, headings[at]) for field, at in found.columns.items()]
    rows = {
        number: {field: cell for field, heading in columns if (cell := record.get(heading)) is not None}
        for number, record in enumerate(records, 1)
    }
    return _FeatureTable(str(path), found.columns, headings, rows), dict(enumerate(shapes, 1))


class _FeatureTable(InputTable):
    """The attribute table of a map. Its messages name a feature in place of a row and column."""

    def location(self, row: int, field: str) -> str:
        heading = self.headings[self.columns[field]] if field in self.columns else field
        return f"{self.source}, feature {row}, {heading}"
