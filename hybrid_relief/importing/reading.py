"""Reads each file of an import as a `Layer` of typed rows, whatever its format."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_relief.files.import_log import FileLog, ImportLog
from hybrid_relief.files.tables.column_units import check_currencies
from hybrid_relief.files.tables.header import ColumnChoice
from hybrid_relief.files.tables.matching import AcceptedHeadings, Chosen, Matcher
from hybrid_relief.files.tables.sheets import (
    CSV_SUFFIXES,
    MAX_CELLS,
    MAX_ROWS,
    WORKBOOK_SUFFIXES,
    RawSheet,
    read_csv,
)
from hybrid_relief.files.tables.table import InputTable, fields_in, find_table
from hybrid_relief.files.tables.text import heading_key, name_key
from hybrid_relief.files.tables.units import Measures, measures_for
from hybrid_relief.files.tables.values import typed_rows, without_notes
from hybrid_relief.files.tables.workbooks import read_workbook
from hybrid_relief.importing.columns import headings_for
from hybrid_relief.importing.fleet import FLEET_COLUMNS
from hybrid_relief.importing.incidents import INCIDENT_COLUMNS
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.maps.unpacking import INSTALL_HINT, MAP_SUFFIXES, PACKED_SUFFIXES
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.other_columns import (
    name_near_misses,
    warn_of_field_columns,
)
from hybrid_relief.importing.positions import split_coordinates
from hybrid_relief.importing.roads.columns import CLOSURE_COLUMNS, ROAD_COLUMNS
from hybrid_relief.importing.selection import with_answers
from hybrid_relief.importing.sites import SITE_COLUMNS
from hybrid_relief.problem.errors import ErrorCollector, InputError, Place, error_at, listed, suggest
from hybrid_relief.problem.units import Floats

# In the order of reading. The sites come before the roads, as a large map is clipped to their surroundings.
COLUMNS = {
    "sites": SITE_COLUMNS,
    "fleet": FLEET_COLUMNS,
    "incidents": INCIDENT_COLUMNS,
    "closures": CLOSURE_COLUMNS,
    "roads": ROAD_COLUMNS,
}
FIELDS = list(dict.fromkeys(field for columns in COLUMNS.values() for field in columns))

_FAR_FROM_ZERO = 3  # degrees: there is no land this near to latitude 0, longitude 0

# A sheet fits a role if it has all the fields of one of these sets.
_ESSENTIAL = {
    "roads": [{"from", "to"}],
    "fleet": [{"type", "count"}],
    "sites": [{"supply"}, {"demand"}, {"population"}],
    "incidents": [{"lat", "date"}, {"lat", "year"}],
    "closures": [{"status"}, {"closed"}, {"open"}],
}


def read_layers(files: Sequence[tuple[str, Path]], options: ImportOptions, log: ImportLog) -> list[Layer]:
    """Return a layer for each (role, path) pair.

    An unreadable file or an unknown column raises InputError at once. Errors in single cells are only
    logged, to be reported with those that later steps find.
    """
    errors, layers = ErrorCollector(), list[Layer]()
    errors.problems += [
        f"column: {field!r} is not a field. {suggest(field, FIELDS)}"
        for field in options.columns
        if field not in FIELDS
    ]
    errors.problems += _unknown_part_keys(files, options)
    logs = [log.begin(Place(str(path)), role) for role, path in files]
    for file in sorted(logs, key=lambda file: list(COLUMNS).index(file.role)):
        positions = (each.position(n) for each in layers if each.log.role == "sites" for n in each.rows)
        sites = np.array(list(filter(None, positions))).reshape(-1, 2)
        if layer := errors.attempt(read_layer, file, options, sites):
            layers.append(layer)
    if len(layers) == len(files):
        errors.problems += _absent_headings(layers, options)
    if errors.problems:
        raise InputError(errors.problems + log.problems)
    check_currencies([layer.table for layer in layers], _measures_of("fleet", options), str(options.currency))
    return layers


def _unknown_part_keys(files: Sequence[tuple[str, Path]], options: ImportOptions) -> Iterator[str]:
    """Yield an error for each sheet or layer that is named for no workbook or map."""
    having_parts = [(role, path) for role, path in files if path.suffix.lower() not in CSV_SUFFIXES]
    keys = {key for role, path in having_parts for key in _part_keys(path, role)}
    choices = [name for role, path in having_parts for name in (role, path.name)]
    for key in options.parts:
        if name_key(str(key)) not in keys:
            remedy = suggest(key, choices) if choices else "Leave the option out."
            yield f"sheet or layer: {key!r} is not the role or name of a workbook or map. {remedy}"


def _absent_headings(layers: list[Layer], options: ImportOptions) -> Iterator[str]:
    """Yield an error for each heading that the user named and that no file has."""
    headings = [text for layer in layers for text in (*layer.table.headings, *layer.table.tags) if text]
    for field, heading in options.columns.items():
        if str(heading or "").strip() and not Chosen(heading).terms(headings)[0].names(*headings):
            yield f"column, {field}: no file has {heading!r}. {suggest(heading, headings)}"


def read_layer(log: FileLog, options: ImportOptions, sites: Floats) -> Layer:
    """Return the layer in the file that a new log names. `sites` holds the (lon, lat) of the sites so far.

    Errors in single cells are logged. A file that cannot be read at all raises InputError.
    """
    path, role = Path(log.source.file), log.role
    columns = {
        name: each
        for name, each in COLUMNS[role].items()
        if options.rules == "field" or not each.is_field_rule
    }
    names, measures = headings_for(columns, options.columns), _measures_of(role, options)
    kinds = {name: column.kind for name, column in columns.items()}
    part, shapes = _chosen_part(path, role, options), dict[int, list[Floats]]()
    repeatable = [name for name, column in columns.items() if column.is_repeatable]
    if _is_map(path):
        table, shapes = _map_table(path, sites, names, measures, repeatable, log, part)
    else:
        most = MAX_CELLS if role == "incidents" else MAX_ROWS  # incidents do not enlarge the instance
        sheet = _choose_sheet(_read_sheets(path, part, most, log), names, log, part)
        table = find_table(sheet, names, measures, None if role == "closures" else (), log, repeatable)
    log.headings = list(map(table.name, range(len(table.headings))))
    table, dropped = with_answers(table)
    shapes = {number: shape for number, shape in shapes.items() if number not in dropped}
    is_road_map = role == "roads" and bool(shapes)
    table.check_rivals(may_refuse=not is_road_map)
    if role == "fleet" and options.rules == "paper":
        table = without_notes(table, ("weight",), kinds, measures)
    layer = Layer(table, {}, shapes, options.skip_bad_rows)
    for number, cause in table.broken_rows.items():
        layer.reject(number, "", cause)
    parse = partial(typed_rows, kinds=kinds, measures=measures, has_tags=is_road_map)
    # What a road map's tags mean, and whether one that cannot be read matters, is decided later.
    rows = parse(table, reject=(lambda *_: None) if is_road_map else layer.reject)
    layer.rows.update(
        (number, rows.get(number, {})) for number in shapes or rows if number not in layer.skipped
    )
    split_coordinates(layer)
    _drop_zero_positions(layer)
    name_near_misses(layer, names)
    if options.rules == "paper":
        warn_of_field_columns(layer, COLUMNS[role], options)
    return layer


def _measures_of(role: str, options: ImportOptions) -> Measures:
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
    return next((parts[key] for key in _part_keys(path, role) if key in parts), None)


def _part_keys(path: Path, role: str) -> list[str]:
    """Return the keys by which `parts` may refer to a file, the most particular first."""
    return [name_key(text) for text in (str(path), path.name, role, path.stem)]


def _is_map(path: Path) -> bool:
    """Return whether a file is a map, and not a table. Raises InputError if it is neither."""
    suffix, tables = path.suffix.lower(), (*CSV_SUFFIXES, *WORKBOOK_SUFFIXES)
    if suffix in PACKED_SUFFIXES and Path(path.stem).suffix.lower() in tables:
        raise error_at(path, f"is a packed table. Unpack it, and give {path.stem}.")
    if suffix not in (*MAP_SUFFIXES, *tables):
        extensions = ", ".join((*MAP_SUFFIXES, ".csv", *WORKBOOK_SUFFIXES))
        raise error_at(path, f"is not a kind of file that can be imported. Use one of: {extensions}.")
    if not path.is_file():
        raise error_at(path, "cannot be read (no such file). Check the path.")
    return suffix in MAP_SUFFIXES


def _drop_zero_positions(layer: Layer) -> None:
    """Remove each position of 0, 0 that is far from the other rows', since it means that none is known."""
    placed = {number: row for number, row in layer.rows.items() if "lat" in row and "lon" in row}
    sizes = {number: max(abs(row["lat"]), abs(row["lon"])) for number, row in placed.items()}
    if min(filter(None, sizes.values()), default=0) > _FAR_FROM_ZERO:
        for number in (number for number, size in sizes.items() if not size):
            del placed[number]["lat"], placed[number]["lon"]
            # A site keeps its cells, so that it is not refused as one for which no position is given.
            if layer.log.role != "sites":
                del layer.table.rows[number]["lat"], layer.table.rows[number]["lon"]
            layer.log.remark("read with no position: it is 0, 0", f"row {number}", for_report=False)


def _read_sheets(path: Path, wanted: str | None, most_rows: int, log: FileLog) -> dict[str, RawSheet]:
    """Return the sheets of a workbook by name, or only the wanted one. A CSV file is one sheet, named ""."""
    if path.suffix.lower() in CSV_SUFFIXES:
        return {"": read_csv(path, log, most_rows)}
    sheets = read_workbook(path, lambda name: wanted is None or name_key(name) == name_key(wanted), most_rows)
    if not any(sheets.values()):
        raise error_at(path, f"has no sheet {wanted!r}. {suggest(wanted, sheets)}")
    log.other_parts = [name for name, sheet in sheets.items() if not sheet]
    return {name: sheet for name, sheet in sheets.items() if sheet}


def _choose_sheet(
    read: dict[str, RawSheet], names: AcceptedHeadings, log: FileLog, wanted: str | None
) -> RawSheet:
    """Return the sheet that the user has named, or else the best, and put the sheets' names in the log.

    The best is visible, is named after the file's role, and has the most fields, in that order.
    """
    if "" in read:
        return read[""]
    sheets = [*read, *log.other_parts]
    fields = {name: fields_in(sheet, names) for name, sheet in read.items()}
    fitting = [name for name in read if any(each <= fields[name] for each in _ESSENTIAL[log.role])]
    best = max(
        read,
        key=lambda name: (
            bool(fields[name]) and not read[name].is_hidden,
            heading_key(name) == log.role,
            name in fitting,
            len(fields[name]),
        ),
    )

    def shown(name: str) -> str:
        return name + " (hidden)" * (name in read and read[name].is_hidden)

    log.part, log.other_parts = (f"sheet {shown(best)}", [shown(name) for name in sheets if name != best])
    if others := [shown(name) for name in fitting if name != best]:
        log.caution(
            f"the sheet {best} is read as the {log.role}, and not the {listed('sheet', others)}, "
            "which would fit too. Choose one with --sheet."
        )
    elif read[best].is_hidden and not wanted:
        log.caution(f"the sheet {best} is read, though it is hidden.")
    return read[best]


def _map_table(
    path: Path,
    sites: Floats,
    names: AcceptedHeadings,
    measures: Measures,
    repeatable: Sequence[str],
    log: FileLog,
    wanted: str | None = None,
) -> tuple[InputTable, dict[int, list[Floats]]]:
    """Return a map's attributes as a table, and its shapes by feature number.

    `wanted` is the layer that the user has named. The log gives the file's role, and receives the names
    of its layers.
    """
    if log.role == "roads":  # a line has its own ends, and OpenStreetMap's `source` is not one
        names = {field: headings for field, headings in names.items() if field not in ("from", "to")}
    matcher = Matcher(names, measures, repeatable)
    is_used = cache(lambda heading: bool(matcher.candidates([heading])))
    try:
        from hybrid_relief.importing.maps.reading import read_map
    except ImportError:
        raise error_at(path, f"reading maps needs the GIS libraries. {INSTALL_HINT}") from None
    records, shapes = read_map(path, wanted, is_used, sites, log)
    headings, log.row_count = _merged_headings(records, is_used), len(shapes)

    filled = _cells_by_heading(records)

    def cells(column: int) -> Iterator[tuple[int, Any]]:
        return iter(filled.get(headings[column], {}).items())

    choice = ColumnChoice(matcher, headings, (), cells, log)
    rows: dict[int, dict[str, Any]] = {number: {} for number in range(1, len(records) + 1)}
    for field, column in choice.columns.items():
        for number, cell in cells(column):
            rows[number][field] = cell
    table = _FeatureTable(
        log.source,
        choice.columns,
        headings,
        rows,
        log=log,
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

    def place(self, row: int | None = None, field: str = "") -> Place:
        heading = self.headings[self.columns[field]] if field in self.columns else field
        return replace(self.source, row=row, column=field, row_text=f"feature {row}", column_text=heading)
