"""Reads each file of an import as a `Layer` of typed rows, whatever its format."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_relief.files.import_log import FileLog, ImportLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.finding import find_table
from hybrid_relief.files.tables.header import find_header
from hybrid_relief.files.tables.matching import Chosen, Matcher, choose_columns
from hybrid_relief.files.tables.sheets import CSV_SUFFIXES, MAX_ROWS, WORKBOOK_SUFFIXES, RawSheet, read_csv
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import heading_key, name_key
from hybrid_relief.files.tables.units import check_currencies, item_measures, measures_for
from hybrid_relief.files.tables.values import typed_rows
from hybrid_relief.files.tables.workbooks import read_workbook
from hybrid_relief.importing.dates import reject_far_dates
from hybrid_relief.importing.fleet import FLEET_COLUMNS
from hybrid_relief.importing.incidents import INCIDENT_COLUMNS
from hybrid_relief.importing.item_lists import NEED_COLUMNS, STOCK_COLUMNS, with_amounts_apart
from hybrid_relief.importing.items import ITEM_COLUMNS
from hybrid_relief.importing.layers import Layer, headings_for
from hybrid_relief.importing.maps.unpacking import INSTALL_HINT, MAP_SUFFIXES, PACKED_SUFFIXES
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.positions import drop_zero_positions, split_coordinates
from hybrid_relief.importing.roads.columns import CLOSURE_COLUMNS, ROAD_COLUMNS
from hybrid_relief.importing.roads.matrix import as_town_pairs
from hybrid_relief.importing.selection import with_answers
from hybrid_relief.importing.sites import SITE_COLUMNS
from hybrid_relief.problem.errors import ErrorCollector, InputError, Place, error_at, suggest
from hybrid_relief.problem.units import Floats

Layers = list[Layer]

# In the order of reading. The sites come before the roads, as a large map is clipped to their surroundings.
COLUMNS = {"sites": SITE_COLUMNS, "fleet": FLEET_COLUMNS, "incidents": INCIDENT_COLUMNS}
COLUMNS |= {"items": ITEM_COLUMNS, "stock": STOCK_COLUMNS, "needs": NEED_COLUMNS}
COLUMNS |= {"closures": CLOSURE_COLUMNS, "roads": ROAD_COLUMNS}
FIELDS = list(dict.fromkeys(field for columns in COLUMNS.values() for field in columns))

# A sheet fits a role if it has all the fields of one of these sets.
_ESSENTIAL = {
    "roads": [{"from", "to"}],
    "fleet": [{"type", "count"}, {"type", "capacity"}],
    "sites": [{"supply"}, {"demand"}, {"population"}, {"households"}],
    "items": [{"item", "weight"}, {"code", "weight"}],
    **{role: [{"name"}, {"id"}] for role in ("stock", "needs")},
    "incidents": [{"lat", "date"}, {"lat", "year"}],
    "closures": [{"status"}, {"closed"}, {"open"}],
}


def read_layers(files: list[tuple[str, Path]], options: ImportOptions, log: ImportLog) -> dict[str, Layers]:
    """Return a layer for each (role, path) pair, by role.

    An unreadable file or an unknown column raises InputError at once. Errors in single cells are only
    logged, to be reported with those that later steps find.
    """
    logs, errors = [log.begin(Place(str(path)), role) for role, path in files], ErrorCollector()
    parts, layers = _chosen_parts(files, log.overall), {role: Layers() for role in COLUMNS}
    for file in sorted(logs, key=lambda file: list(COLUMNS).index(file.role)):
        part = parts.get((file.role, Path(file.source.file)))
        if layer := errors.attempt(read_layer, file, options, layers, part):
            layers[file.role].append(layer)
    tables = [layer.table for of_role in layers.values() for layer in of_role]
    if problems := errors.problems or [*_unknown_columns(tables, options), *log.unapplied()]:
        raise InputError(problems)
    check_currencies(tables, measures_for(str(options.aid_unit)), str(options.currency))
    return layers


def _unknown_columns(tables: list[InputTable], options: ImportOptions) -> Iterator[str]:
    """Yield an error for each `--column` that names no field, or a heading that no file has."""
    headings = [text for table in tables for text in (*table.headings, *table.tags) if text]
    for field, heading in options.columns.items():
        if field not in FIELDS:
            yield f"column: {field!r} is not a field. {suggest(field, FIELDS)}"
        elif heading and not any(Chosen(heading).columns(table.headings, table.tags) for table in tables):
            yield f"column, {field}: no file has {heading!r}. {suggest(heading, headings)}"


def _chosen_parts(files: list[tuple[str, Path]], log: FileLog) -> dict[tuple[str, Path], str]:
    """Return the sheet or layer that is named for each file, by its role and path. Raises InputError.

    A bare sheet is for the only workbook. A bare layer is for the only map, or else for the roads.
    """
    paths = [(role, path) for role, path in files if path.suffix.lower() not in CSV_SUFFIXES]
    parts: dict[tuple[str, Path], str] = {}
    for option, text in ((name, each) for name in ("sheet", "layer") for each in log.options(name)):
        key, equals, part = (each.strip() for each in text.partition("="))
        meant = [(r, p) for r, p in paths if name_key(key) in map(name_key, (r, str(p), p.name, p.stem))]
        if not equals:
            part, meant = key, [(r, p) for r, p in paths if _is_map(p) == (option == "layer")]
            meant = [each for each in meant if each[0] == "roads" and option == "layer"] or meant
        if not (meant and part) or (len(meant) > 1 and not equals):
            remedy = f"Write, say, {paths[0][0] if paths else 'sites'}={part or 'NAME'}."
            raise error_at(option, f"{text!r} does not name a file and its {option}. {remedy}")
        parts |= dict.fromkeys(meant, part)
    return parts


def read_layer(log: FileLog, options: ImportOptions, earlier: dict[str, Layers], part: str | None) -> Layer:
    """Return the layer in the file that a new log names, or in that sheet or layer of it.

    Errors in single cells are logged. A file that cannot be read at all raises InputError.
    """
    path, role = Path(log.source.file), log.role
    is_map, shapes = _is_map(path), dict[int, list[Floats]]()
    is_road_map = role == "roads" and is_map
    columns = {
        name: each
        for name, each in COLUMNS[role].items()
        if options.rules == "field" or not each.is_field_rule
        if not (is_road_map and name in ("from", "to"))  # OpenStreetMap's `source` is not a line's end
    }
    units = (options.length_unit or "km", options.speed_unit) if role == "roads" else ()
    unit = str(options.aid_unit)
    measures = item_measures(unit) if role == "items" else measures_for(unit, *units)
    repeatable = [name for name, each in columns.items() if each.is_repeatable]
    matcher = Matcher(headings_for(columns, options.columns), measures, repeatable)
    if is_map:
        table, shapes = _map_table(path, part, _surroundings(earlier), matcher, log)
    else:
        sheets = _read_sheets(path, part, log)
        matrix = as_town_pairs(sheets, earlier["sites"], log) if role == "roads" else None
        table = find_table(matrix or _choose_sheet(sheets, matcher, log), matcher, log)
    log.headings = list(map(table.name, range(len(table.headings))))
    table, dropped = with_answers(whole := table)
    table = with_amounts_apart(table) if role in ("stock", "needs") else table
    shapes = {number: shape for number, shape in shapes.items() if number not in dropped}
    layer = Layer(table, whole.with_rows(sorted(dropped)), {}, shapes, options.skip_bad_rows)
    for number, cause in table.broken_rows.items():
        layer.reject(number, "", cause)
    # What a road map's tags mean, and whether one that cannot be read matters, is decided later.
    reject = (lambda *_: None) if is_road_map else layer.reject
    kinds = {name: column.kind for name, column in columns.items()}
    rows = typed_rows(table, kinds, measures, reject=reject, has_tags=is_road_map)
    if options.start:
        reject_far_dates(layer, rows, options.start)
    layer.rows.update((number, row) for number, row in rows.items() if number not in layer.skipped)
    split_coordinates(layer)
    drop_zero_positions(layer)
    return layer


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


def _read_sheets(path: Path, wanted: str | None, log: FileLog) -> dict[str, RawSheet]:
    """Return the sheets of a workbook by name, or only the wanted one. A CSV file is one sheet, named ""."""
    most_rows = MAX_ROWS * (10 if log.role == "incidents" else 1)  # incidents do not enlarge the instance
    if path.suffix.lower() in CSV_SUFFIXES:
        return {"": read_csv(path, log, most_rows)}
    sheets = read_workbook(path, lambda name: wanted is None or name_key(name) == name_key(wanted), most_rows)
    if not any(sheets.values()):
        raise error_at(path, f"has no sheet {wanted!r}. {suggest(wanted, sheets)}")
    log.other_parts = [name for name, sheet in sheets.items() if not sheet]
    return {name: sheet for name, sheet in sheets.items() if sheet}


def _choose_sheet(sheets: dict[str, RawSheet], matcher: Matcher, log: FileLog) -> RawSheet:
    """Return the sheet to read, and ask if several fit."""
    if "" in sheets:
        return sheets[""]
    fields = {name: matcher.fields(*find_header(sheet.rows, matcher)[:2]) for name, sheet in sheets.items()}

    def merit(name: str) -> tuple[bool, ...]:
        fits = any(each <= fields[name] for each in _ESSENTIAL[log.role])
        return bool(fields[name]) and not sheets[name].is_hidden, heading_key(name) == log.role, fits

    best = max(sheets, key=lambda name: (merit(name), len(fields[name])))
    shown = {name: name + " (hidden)" * sheet.is_hidden for name, sheet in sheets.items()}
    if len(alike := [name for name in sheets if merit(name) == merit(best)]) > 1 and merit(best)[-1]:
        answers = [Answer.by(f"Read {name}", "sheet", f"{log.role}={name}") for name in alike]
        why = "Only one sheet is read. To use several, save each as a file of its own."
        log.ask(f"Which sheet holds the {log.role}?", why, answers)
    log.part = f"sheet {shown.pop(best)}"
    log.other_parts += shown.values()
    return sheets[best]


def _surroundings(layers: dict[str, Layers]) -> Floats:
    """Return the (lon, lat) of the sites and of the closures among them, round which a large map is kept."""
    sites, closures = (
        np.array([at for layer in group for at in map(layer.position, layer.rows) if at]).reshape(-1, 2)
        for group in (layers["sites"], layers["closures"])
    )
    is_among = (sites.min(axis=0, initial=360) <= closures) & (closures <= sites.max(axis=0, initial=-360))
    return np.vstack([sites, closures[is_among.all(axis=1)]])


def _map_table(
    path: Path, wanted: str | None, sites: Floats, matcher: Matcher, log: FileLog
) -> tuple[InputTable, dict[int, list[Floats]]]:
    """Return the attributes of a map's wanted layer as a table, and its shapes by feature number."""
    try:
        from hybrid_relief.importing.maps.reading import read_map
    except ImportError:
        raise error_at(path, f"reading maps needs the GIS libraries. {INSTALL_HINT}") from None
    records, shapes = read_map(path, wanted, sites, log)
    log.row_count, columns = len(shapes), _cells_by_heading(records)
    headings = list(columns)
    table = InputTable(log.source, headings, lambda at: iter(columns[headings[at]].items()), log, is_map=True)
    # A road map has many stray tags, which nobody could answer for.
    table = choose_columns(table, matcher, may_ask=log.role != "roads")
    return table.with_rows(range(1, len(shapes) + 1)), dict(enumerate(shapes, 1))


def _cells_by_heading(records: list[dict[str, Any]]) -> dict[str, dict[int, Any]]:
    """Return each column's filled cells by feature number.

    `Status` joins `status`, except where a feature has both with different values.
    """
    columns = defaultdict[str, dict[int, Any]](dict)
    for number, record in enumerate(records, 1):
        for heading, cell in record.items():
            if cell is not None:
                columns[heading][number] = cell
    spellings: dict[str, dict[int, Any]] = {}
    for heading in sorted(columns, key=lambda text: text != text.lower()):
        usual = spellings.setdefault(heading.lower(), cells := columns[heading])
        for number in list(cells) if usual is not cells else ():
            if usual.setdefault(number, cells[number]) == cells[number]:
                del cells[number]
    return {heading: cells for heading, cells in columns.items() if cells}
