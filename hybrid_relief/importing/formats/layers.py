"""Reads any supported input file as a `Layer`, choosing the reader by the file's extension."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.raw_sheets import CSV_SUFFIXES, WORKBOOK_SUFFIXES, read_csv
from hybrid_relief.files.tables.table import InputTable, find_table, heading_key
from hybrid_relief.files.tables.values import typed_rows
from hybrid_relief.files.tables.workbooks import read_workbook
from hybrid_relief.importing.formats.columns import FIELD_RULE_COLUMNS, columns_for, headings_for
from hybrid_relief.importing.formats.maps import MAP_SUFFIXES, read_map
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import InputError, listed, warn


@dataclass(frozen=True)
class Layer:
    """The content of one input file: rows of typed values and, for a map, each row's shape in degrees.

    `table` keeps the raw cells and their locations, for error messages. Rows are keyed by their number in the
    file.
    """

    table: InputTable
    rows: dict[int, dict[str, Any]]
    account: FileAccount
    shapes: dict[int, list[Floats]] = field(default_factory=dict)  # by row: its parts, as [point, (lon, lat)]
    problems: list[str] = field(default_factory=list)  # the errors of the whole import
    skip_bad_rows: bool = False

    def reject(self, number: int, field: str, cause: str) -> None:
        """Mark a row as bad. The caller then passes over it. `cause` is "what is wrong. The remedy."

        This is an error of the import, unless bad rows are skipped: then the row is listed in the account.
        """
        self.problems.append(f"{self.table.location(number, field)}: {cause}")

    def position(self, number: int) -> tuple[float, float] | None:
        """Return a row's (lon, lat), from its shape or else from its columns, or None if it has neither."""
        if parts := self.shapes.get(number):
            return float(parts[0][0, 0]), float(parts[0][0, 1])
        row = self.rows[number]
        return (row["lon"], row["lat"]) if "lon" in row and "lat" in row else None


def read_layer(
    path: Path, role: str, user_headings: Mapping[str, str], problems: list[str], rules: str = "paper"
) -> Layer:
    """Return the layer in a file. `role` is "roads", "sites", "fleet" or "incidents".

    Errors in single cells are added to `problems`. A file that cannot be read at all raises InputError.
    """
    names, suffix = headings_for(role, user_headings, rules), path.suffix.lower()
    shapes: dict[int, list[Floats]] = {}
    if suffix in CSV_SUFFIXES:
        table = find_table(read_csv(path), names)
    elif suffix in WORKBOOK_SUFFIXES:
        table = _best_sheet(path, role, names)
    elif suffix in MAP_SUFFIXES:
        table, shapes = read_map(path, role, names)
    else:
        extensions = ", ".join((*MAP_SUFFIXES, ".csv", *WORKBOOK_SUFFIXES))
        raise InputError([f"{path}: is not a kind of file that can be imported. Use one of: {extensions}."])
    if rules == "paper":
        _warn_of_field_columns(table, role, user_headings)
    elif not shapes:  # a map has many tags that only look alike, such as maxheight
        for message in table.misspelt_columns(list(FIELD_RULE_COLUMNS[role])):
            warn(f"{message} It is ignored.")
    kinds = {name: column[0] for name, column in columns_for(role, rules).items()}
    rows = typed_rows(table, kinds, problems)
    rows = {number: rows.get(number, {}) for number in shapes} if shapes else rows
    return Layer(table, rows, FileAccount(str(path), role, row_count=len(rows)), shapes, problems)


def _warn_of_field_columns(table: InputTable, role: str, user_headings: Mapping[str, str]) -> None:
    """Warn of the columns that would change a plan under field rules, and that the paper's rules ignore."""
    names = headings_for(role, user_headings, "field")
    known = {heading for name in FIELD_RULE_COLUMNS[role] if name != "ref" for heading in names[name]}
    unused = (heading for at, heading in enumerate(table.headings) if at not in table.columns.values())
    if ignored := [heading for heading in unused if heading_key(heading) in known]:
        where = f"{table.source}, {listed('column', ignored)}"
        warn(f"{where}: ignored under the paper's rules. Use --rules field.")


def _best_sheet(path: Path, role: str, names: Mapping[str, Any]) -> InputTable:
    """Return the table on the sheet named after the role, or else the one with most of the role's columns."""
    sheets: dict[str, Any] = read_workbook(path, lambda name: True)
    named = [sheet for name, sheet in sheets.items() if heading_key(name) == role]
    return max(
        (find_table(sheet, names) for sheet in named or sheets.values()), key=lambda table: len(table.columns)
    )
