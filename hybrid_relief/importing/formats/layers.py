"""Reads any supported input file as a `Layer`, choosing the reader by the file's extension."""

from collections.abc import Container
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.headings.matching import AcceptedHeadings, Matcher, resembled_field
from hybrid_relief.files.tables.headings.units import Measures, measures_for
from hybrid_relief.files.tables.raw_sheets import CSV_SUFFIXES, WORKBOOK_SUFFIXES, read_csv
from hybrid_relief.files.tables.table import InputTable, find_table
from hybrid_relief.files.tables.text import name_key
from hybrid_relief.files.tables.values import typed_rows
from hybrid_relief.importing.formats.columns import FIELD_RULE_COLUMNS, columns_for, headings_for
from hybrid_relief.importing.formats.maps import MAP_SUFFIXES, read_map
from hybrid_relief.importing.formats.sheet_choice import choose_sheet
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import InputError, listed, warn

_MOST_BAD_ROWS_EXPLAINED = 10
# The fields whose absence changes a plan without any error. A road map has many tags that only look alike.
_WATCHED_IN_A_ROAD_MAP = ("availability", "damage", "assault", "assault_min", "min_convoy")
_WATCHED = (
    *_WATCHED_IN_A_ROAD_MAP,
    *("length", "speed", "oneway", "status", "max_weight", "lat", "lon", "supply", "demand", "population"),
    *("priority", "hub", "overnight", "cost_fixed", "cost_per_km", "cost_per_load_km", "weight"),
    *("stop_minutes", "handling_minutes", "date"),
)
_FAR_FROM_ZERO = 3  # degrees: there is no land this near to latitude 0, longitude 0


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
    skipped: set[int] = field(default_factory=set)

    def reject(self, number: int, field: str, cause: str) -> None:
        """Mark a row as bad. The caller then passes over it. `cause` says what is wrong, and the remedy.

        This is an error of the import, unless bad rows are skipped: then the row is listed in the account.
        """
        message = f"{self.table.location(number, field)}: {cause}"
        if not self.skip_bad_rows:
            self.problems.append(message)
        elif number not in self.skipped:
            self.skipped.add(number)
            cells = self.table.rows.get(number, {})
            names = [f" ({str(cells[name])[:30]})" for name in ("name", "id", "type") if name in cells]
            example = f"{'feature' if self.shapes else 'row'} {number}{''.join(names[:1])}"
            self.account.remark(f"left out: bad {field or 'cells'}", example, for_report=True)
            if len(self.skipped) <= _MOST_BAD_ROWS_EXPLAINED:
                warn(f"{message} The row is left out.")

    def position(self, number: int) -> tuple[float, float] | None:
        """Return a row's (lon, lat), from its shape or else from its columns, or None if it has neither."""
        if parts := self.shapes.get(number):
            return float(parts[0][0, 0]), float(parts[0][0, 1])
        row = self.rows[number]
        return (row["lon"], row["lat"]) if "lon" in row and "lat" in row else None


def read_layer(
    path: Path, role: str, options: ImportOptions, problems: list[str], places: Container[str] | None
) -> Layer:
    """Return the layer in a file. `role` is a key of COLUMNS, and `places` is as for `find_table`.

    Errors in single cells are added to `problems`. A file that cannot be read at all raises InputError.
    """
    names, measures = headings_for(role, options.columns, options.rules), measures_of(role, options)
    table, shapes = _read_table(path, role, names, measures, chosen_part(path, role, options), places)
    layer = Layer(table, {}, table.account, shapes, problems, options.skip_bad_rows)
    for number, cause in table.broken_rows.items():
        layer.reject(number, "", cause)
    is_road_map = role == "roads" and bool(shapes)
    rows = typed_rows(
        table,
        {name: column[0] for name, column in columns_for(role, options.rules).items()},
        measures,
        problems,
        # What a road map's tags mean, and whether one that cannot be read matters, is decided later.
        reject=(lambda *_: None) if is_road_map else layer.reject,
        has_tags=is_road_map,
    )
    layer.rows.update(
        (number, rows.get(number, {})) for number in shapes or rows if number not in layer.skipped
    )
    _drop_zero_positions(layer)
    _name_near_misses(layer, names, measures, _WATCHED_IN_A_ROAD_MAP if is_road_map else _WATCHED)
    if options.rules == "paper":
        _warn_of_field_columns(table, role, options)
    return layer


def measures_of(role: str, options: ImportOptions) -> Measures:
    """Return the measures of a file's fields. The options for lengths and speeds are about roads alone."""
    if role != "roads":
        return measures_for(str(options.aid_unit))
    measures = dict(measures_for(str(options.aid_unit), options.length_unit or "km", options.speed_unit))
    if options.length_unit:
        measures["length"] = replace(measures["length"], overrules_heading=True)
    return measures


def chosen_part(path: Path, role: str, options: ImportOptions) -> str | None:
    """Return the sheet or layer that the user has named for a file, or None."""
    parts = {name_key(str(key)): str(part) for key, part in options.parts.items()}
    return next((parts[key] for key in part_keys(path, role) if key in parts), None)


def part_keys(path: Path, role: str) -> list[str]:
    """Return the keys by which `parts` may refer to a file, the most particular first."""
    return [name_key(text) for text in (str(path), path.name, role, path.stem)]


def _read_table(
    path: Path,
    role: str,
    names: AcceptedHeadings,
    measures: Measures,
    part: str | None,
    places: Container[str] | None,
) -> tuple[InputTable, dict[int, list[Floats]]]:
    """Return a file's table, with its account begun, and the shapes of its rows if it is a map."""
    account, suffix = FileAccount(str(path), role), path.suffix.lower()
    if suffix in MAP_SUFFIXES:
        table, shapes = read_map(path, names, account, part)
        account.row_count = len(shapes)
        return replace(table, account=account), shapes
    if suffix not in (*CSV_SUFFIXES, *WORKBOOK_SUFFIXES):
        extensions = ", ".join((*MAP_SUFFIXES, ".csv", *WORKBOOK_SUFFIXES))
        raise InputError([f"{path}: is not a kind of file that can be imported. Use one of: {extensions}."])
    sheet = read_csv(path) if suffix in CSV_SUFFIXES else choose_sheet(path, names, account, part)
    return find_table(sheet, names, measures, places, account), {}


def _drop_zero_positions(layer: Layer) -> None:
    """Remove each position of 0, 0 that is far from the other rows', since it means that none is known."""
    placed = {number: row for number, row in layer.rows.items() if "lat" in row and "lon" in row}
    sizes = {number: max(abs(row["lat"]), abs(row["lon"])) for number, row in placed.items()}
    if min(filter(None, sizes.values()), default=0) > _FAR_FROM_ZERO:
        for number in (number for number, size in sizes.items() if not size):
            for row in (placed[number], layer.table.rows[number]):
                del row["lat"], row["lon"]
            layer.account.remark("read with no position: it is 0, 0", f"row {number}")


def _name_near_misses(
    layer: Layer, names: AcceptedHeadings, measures: Measures, watched: Container[str]
) -> None:
    """Name each unused column that seems to hold a field which no column gives."""
    table, matcher = layer.table, Matcher(names, measures)
    given = {
        *table.columns,
        *("lat", "lon") * bool(layer.shapes),
        *("population",) * ("demand" in table.columns),
    }
    absent = {name: accepted for name, accepted in names.items() if name in watched and name not in given}
    for column, label in table.unused_columns().items():
        is_known = matcher.candidates([table.headings[column]], table.tags[column : column + 1])
        if not is_known and (name := resembled_field(label, absent)):
            layer.account.caution(
                f"the column {label!r} is not read. Did you mean {name!r}? If so, rename it or use --column."
            )


def _warn_of_field_columns(table: InputTable, role: str, options: ImportOptions) -> None:
    """Warn of the columns that would change a plan under field rules, and that the paper's rules ignore."""
    names = headings_for(role, options.columns, "field")
    matcher = Matcher(
        {name: names[name] for name in FIELD_RULE_COLUMNS[role] if name in names}, measures_for()
    )
    found = {each.column for each in matcher.candidates(table.headings, table.tags)}
    if ignored := [label for column, label in table.unused_columns().items() if column in found]:
        warn(
            f"{table.source}, {listed('column', ignored)}: ignored under the paper's rules. Use --rules field."
        )
