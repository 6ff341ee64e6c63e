"""Reads one input file as a `Layer`, choosing the reader by the file's extension."""

from collections.abc import Container
from dataclasses import replace
from functools import partial
from pathlib import Path

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.headings.matching import AcceptedHeadings
from hybrid_relief.files.tables.headings.measures import Measures, measures_for
from hybrid_relief.files.tables.parsing.values import typed_rows, without_notes
from hybrid_relief.files.tables.sheets.raw_sheets import (
    CSV_SUFFIXES,
    MAX_CELLS,
    MAX_ROWS,
    WORKBOOK_SUFFIXES,
    read_csv,
)
from hybrid_relief.files.tables.table import InputTable, find_table
from hybrid_relief.files.tables.text import name_key
from hybrid_relief.importing.formats.columns import columns_for, headings_for
from hybrid_relief.importing.formats.gis.unpacking import PACKED_SUFFIXES
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.formats.maps import MAP_SUFFIXES, read_map
from hybrid_relief.importing.formats.sheet_choice import choose_sheet
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.importing.reading import rival_columns
from hybrid_relief.importing.reading.coordinates import split_coordinates
from hybrid_relief.importing.reading.unread_columns import name_near_misses, warn_of_field_columns
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import InputError

_FAR_FROM_ZERO = 3  # degrees: there is no land this near to latitude 0, longitude 0


def read_layer(
    path: Path, role: str, options: ImportOptions, problems: list[str], places: Container[str] | None
) -> Layer:
    """Return the layer in a file. `role` is a key of COLUMNS, and `places` is as for `find_table`.

    Errors in single cells are added to `problems`. A file that cannot be read at all raises InputError.
    """
    names, measures = headings_for(role, options.columns, options.rules), measures_of(role, options)
    kinds = {name: column[0] for name, column in columns_for(role, options.rules).items()}
    table, shapes = _read_table(path, role, names, measures, _chosen_part(path, role, options), places)
    is_road_map = role == "roads" and bool(shapes)
    if role in ("roads", "closures"):
        table = rival_columns.with_limits_read(table)
    table.check_rivals(may_refuse=not is_road_map)
    if role == "fleet" and options.rules == "paper":
        table = without_notes(table, ("weight",), kinds, measures)
    layer = Layer(table, {}, table.account, shapes, problems, options.skip_bad_rows)
    for number, cause in table.broken_rows.items():
        layer.reject(number, "", cause)
    parse = partial(typed_rows, kinds=kinds, measures=measures, problems=problems, has_tags=is_road_map)
    # What a road map's tags mean, and whether one that cannot be read matters, is decided later.
    rows = parse(table, reject=(lambda *_: None) if is_road_map else layer.reject)
    rival_columns.apply_strictest(layer, rows, parse)
    layer.rows.update(
        (number, rows.get(number, {})) for number in shapes or rows if number not in layer.skipped
    )
    split_coordinates(layer)
    _drop_zero_positions(layer)
    name_near_misses(layer, names)
    if options.rules == "paper":
        warn_of_field_columns(layer, options)
    return layer


def measures_of(role: str, options: ImportOptions) -> Measures:
    """Return the measures of a file's fields. The options for lengths and speeds are about roads alone."""
    if role != "roads":
        return measures_for(str(options.aid_unit))
    measures = dict(measures_for(str(options.aid_unit), options.length_unit or "km", options.speed_unit))
    if options.length_unit:
        measures["length"] = replace(measures["length"], overrules_heading=True)
    return measures


def _chosen_part(path: Path, role: str, options: ImportOptions) -> str | None:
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
    if suffix in PACKED_SUFFIXES and Path(path.stem).suffix.lower() in (*CSV_SUFFIXES, *WORKBOOK_SUFFIXES):
        raise InputError([f"{path}: is a packed table. Unpack it, and give {path.stem}."])
    if suffix in MAP_SUFFIXES:
        return read_map(path, names, measures, account, part)
    if suffix not in (*CSV_SUFFIXES, *WORKBOOK_SUFFIXES):
        extensions = ", ".join((*MAP_SUFFIXES, ".csv", *WORKBOOK_SUFFIXES))
        raise InputError([f"{path}: is not a kind of file that can be imported. Use one of: {extensions}."])
    most = MAX_CELLS if role == "incidents" else MAX_ROWS  # incidents do not enlarge the instance
    sheet = read_csv(path, most) if suffix in CSV_SUFFIXES else choose_sheet(path, names, account, part, most)
    return find_table(sheet, names, measures, places, account), {}


def _drop_zero_positions(layer: Layer) -> None:
    """Remove each position of 0, 0 that is far from the other rows', since it means that none is known."""
    placed = {number: row for number, row in layer.rows.items() if "lat" in row and "lon" in row}
    sizes = {number: max(abs(row["lat"]), abs(row["lon"])) for number, row in placed.items()}
    if min(filter(None, sizes.values()), default=0) > _FAR_FROM_ZERO:
        for number in (number for number, size in sizes.items() if not size):
            del placed[number]["lat"], placed[number]["lon"]
            # A site keeps its cells, so that it is not refused as one for which no position is given.
            if layer.account.role != "sites":
                del layer.table.rows[number]["lat"], layer.table.rows[number]["lon"]
            layer.account.remark("read with no position: it is 0, 0", f"row {number}")
