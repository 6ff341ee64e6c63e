"""Reads a map of any supported format as a table of attributes, with a shape for each row."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.headings.matching import AcceptedHeadings, Matcher
from hybrid_relief.files.tables.headings.measures import Measures
from hybrid_relief.files.tables.structure.column_choice import ColumnChoice
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.importing.formats.gis.unpacking import PACKED_SUFFIXES, PLAIN_SUFFIXES
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import InputError

MAP_SUFFIXES = PLAIN_SUFFIXES + PACKED_SUFFIXES
INSTALL_HINT = 'Install them in the project\'s folder with: pip install ".[maps]"'


def read_map(
    path: Path, names: AcceptedHeadings, measures: Measures, account: FileAccount, wanted: str | None = None
) -> tuple[InputTable, dict[int, list[Floats]]]:
    """Return a map's attributes as a table, and its shapes by feature number.

    `wanted` is the layer that the user has named. The account gives the file's role, and receives the names
    of its layers.
    """
    if not path.is_file():
        raise InputError([f"{path}: cannot be read (no such file). Check the path."])
    try:
        from hybrid_relief.importing.formats.gis.content import read_content
    except ImportError:
        raise InputError([f"{path}: reading maps needs the GIS libraries. {INSTALL_HINT}"]) from None
    if account.role == "roads":  # a line has its own ends, and OpenStreetMap's `source` is not one
        names = {field: headings for field, headings in names.items() if field not in ("from", "to")}
    matcher = Matcher(names, measures)
    is_used = cache(lambda heading: bool(matcher.candidates([heading])))
    records, shapes = read_content(path, wanted, is_used, account)
    headings, account.row_count = _merged_headings(records, is_used), len(shapes)

    filled = _cells_by_heading(records)

    def cells(column: int) -> Iterator[tuple[int, Any]]:
        return iter(filled.get(headings[column], {}).items())

    choice = ColumnChoice(matcher, headings, (), cells)
    rows: dict[int, dict[str, Any]] = {number: {} for number in range(1, len(records) + 1)}
    for field, column in choice.columns.items():
        for number, cell in cells(column):
            rows[number][field] = cell
    table = _FeatureTable(
        str(path),
        choice.columns,
        headings,
        rows,
        account=account,
        rivals=choice.rivals(),
        recognised=choice.recognised,
        cells=cells,
    )
    return table, dict(enumerate(shapes, 1))


def _cells_by_heading(records: list[dict[str, Any]]) -> dict[str, dict[int, Any]]:
    """Return each column's filled cells by feature number. A map may have hundreds of nearly empty ones."""
    columns: dict[str, dict[int, Any]] = defaultdict(dict)
    for number, record in enumerate(records, 1):
        for heading, cell in record.items():
            if cell is not None:
                columns[heading][number] = cell
    return columns


def _merged_headings(records: list[dict[str, Any]], is_used: Callable[[str], bool]) -> list[str]:
    """Return the features' headings, after moving the cells under one such as `Status` to `status`.

    Where a feature has both, with other values, each cell stays where it is.
    """
    headings = list(dict.fromkeys(heading for record in records for heading in record))
    spellings: dict[str, str] = {}
    for heading in sorted(filter(is_used, headings), key=lambda text: text != text.lower()):
        if (usual := spellings.setdefault(heading.lower(), heading)) != heading:
            having = [record for record in records if heading in record]
            for record in having:
                if record.setdefault(usual, record[heading]) == record[heading]:
                    del record[heading]
            headings.remove(heading)
            headings += [heading] * any(heading in record for record in having)
    return headings


class _FeatureTable(InputTable):
    """The attribute table of a map. Its messages name a feature in place of a row and column."""

    def column_name(self, column: int) -> str:
        return repr(self.headings[column])

    def row_name(self, row: int) -> str:
        return f"feature {row}"

    def cell_name(self, row: int, field: str) -> str:
        heading = self.headings[self.columns[field]] if field in self.columns else field
        return f"feature {row}, {heading}"
