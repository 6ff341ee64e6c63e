"""Builds an instance from its five tables, and reports every error with its sheet, row and column."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybrid_relief.files.tables.layout import (
    ALL_SHEETS,
    SETTINGS,
    SHAPE_OVERFLOW_COLUMNS,
    SHEETS,
    TONNES,
    columns_of,
)
from hybrid_relief.files.tables.raw_sheets import CSV_SUFFIXES, RawSheet, read_csv
from hybrid_relief.files.tables.settings_sheet import settings_table, stated_rules
from hybrid_relief.files.tables.table import InputTable, find_table, heading_key
from hybrid_relief.files.tables.text import name_key
from hybrid_relief.files.tables.values import ValueKind, decimal_marks_in, typed_rows
from hybrid_relief.files.tables.workbooks import read_workbook
from hybrid_relief.problem.errors import ErrorCollector, InputError, listed, suggest, warn
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.rule_names import FIELD_ONLY, FORMAT_OF

Data = dict[str, Any]
Validate = Callable[[Data], Instance]

ONE_METRE = 0.001
_KINDS = {
    sheet: {field: column.kind for field, column in columns.items()}
    | dict.fromkeys(SHAPE_OVERFLOW_COLUMNS, ValueKind.TEXT)
    for sheet, columns in {"settings": SETTINGS, **SHEETS}.items()
}
_UNITS = {
    "length": ("km", "kms", "kilometres", "kilometers"),
    "speed": ("km/h", "kmh", "kph", "km/hr"),
    "weight": TONNES,
    "max_weight": TONNES,
}
_FOREIGN_KEYS = (
    ("roads", "from", "nodes"),
    ("roads", "to", "nodes"),
    ("fleet", "depot", "nodes"),
    ("fleet", "type", "vehicle_types"),
)
_VALIDATION_MESSAGE = re.compile(r"(?:(\w+) row (\d+)(?: \(id .*?\))?, )?(\w+)(?: row \d+)*: (.*)", re.DOTALL)


def read_instance(path: Path, validate: Validate, rules: str | None = None) -> Instance:
    """Return the instance in a workbook or a folder of CSV files. A file in the folder stands for it.

    `rules` is the rule set that `validate` will apply in place of the file's own, if any.
    """
    errors = ErrorCollector()
    folder = path.parent if path.suffix.lower() in CSV_SUFFIXES and not path.is_dir() else path
    if folder.is_dir():
        files = sorted(file for file in folder.iterdir() if file.suffix.lower() in CSV_SUFFIXES)
        if folder != path and (path not in files or heading_key(path.stem) not in ALL_SHEETS):
            raise InputError(
                [f"{path}: is not one of an instance's tables. Give the folder that holds all five."]
            )
        found = {
            file.name: errors.attempt(read_csv, file) if heading_key(file.stem) in ALL_SHEETS else None
            for file in files
        }
    else:
        found = read_workbook(path, lambda name: heading_key(name) in ALL_SHEETS)
    raw_sheets = {}
    for sheet in ALL_SHEETS:
        names = [name for name in found if heading_key(Path(name).stem if folder.is_dir() else name) == sheet]
        if len(names) > 1:
            errors.problems.append(f"{folder}: {' and '.join(names)} are both the table {sheet}. Keep one.")
        elif not names:
            others = [name for name, raw in found.items() if raw is None]
            near = f" {hint} Rename it." if (hint := suggest(sheet, others)).startswith("Did") else ""
            remedy = near or " Add it; `hybrid-relief new` writes a template."
            errors.problems.append(
                f"{folder}: has no {'file' if folder.is_dir() else 'sheet'} {sheet!r}.{remedy}"
            )
        elif raw := found[names[0]]:
            raw_sheets[sheet] = raw
    return instance_from_sheets(raw_sheets, folder.resolve().stem or "instance", validate, errors, rules)


def instance_from_sheets(
    raw_sheets: Mapping[str, RawSheet],
    name: str,
    validate: Validate,
    errors: ErrorCollector,
    rules: str | None = None,
) -> Instance:
    """Return the instance in the raw sheets. `name` is used if the settings give none.

    Raises InputError with the errors already in `errors`, those of the cells, and those that `validate`
    finds.
    """
    if rules != "field" and "settings" in raw_sheets:
        with suppress(InputError):  # it is raised again below
            rules = stated_rules(raw_sheets["settings"])
    rules = "paper" if rules in (None, "paper") else "field"
    found = {
        sheet: errors.attempt(_checked_table, sheet, raw, rules, errors) for sheet, raw in raw_sheets.items()
    }
    tables = {sheet: table for sheet, table in found.items() if table}
    marks = set[str]().union(*(decimal_marks_in(table, _KINDS[sheet]) for sheet, table in tables.items()))
    rows = {
        sheet: typed_rows(table, _KINDS[sheet], errors.problems, marks) for sheet, table in tables.items()
    }
    data = _settings(rows.get("settings", {}), name)
    data |= {sheet: [_record(row) for row in rows[sheet].values()] for sheet in SHEETS if sheet in rows}
    _match_case(data)
    if "roads" in tables:
        _replace_zero_lengths(data["roads"], tables["roads"])
    if "nodes" in tables and rules == "field":
        _warn_of_empty_overnight(data["nodes"], tables["nodes"])
    try:
        instance = validate(data)
    except InputError as error:
        known = {problem.rpartition("): ")[0] for problem in errors.problems} - {""}
        located = (problem for each in error.problems for problem in _with_cell_location(each, tables, data))
        errors.problems += [problem for problem in located if problem.partition("): ")[0] not in known]
    errors.raise_any()
    return instance


def _checked_table(sheet: str, raw: RawSheet, rules: str, errors: ErrorCollector) -> InputTable:
    """Return the table in a sheet. Missing or misspelt columns and wrong units are added to `errors`."""
    if sheet == "settings":
        return settings_table(raw, rules, errors.problems)
    columns = columns_of(sheet, rules)
    names = {field: (field, *column.other_names) for field, column in columns.items()}
    if rules == "paper":
        # The field rules' columns are read, to be refused. A road's name changes no plan, so it stays a note.
        names |= {field: (field,) for field in FIELD_ONLY.get(sheet, ()) if field != "name"}
    table = find_table(
        raw, names | {field: (field,) for field in SHAPE_OVERFLOW_COLUMNS if "shape" in columns}
    )
    if rules == "paper":
        table = _without_notes(table, sheet)
    errors.problems += table.missing_columns([field for field, column in columns.items() if column.required])
    errors.problems += table.misspelt_columns(
        [field for field, column in columns.items() if not column.required]
    )
    for field, units in _UNITS.items():
        if field in columns and (unit := table.unit(field)) and unit not in units:
            errors.problems.append(f"{table.source}, column {field}: is in {unit}. Convert it to {units[0]}.")
    return table


def _without_notes(table: InputTable, sheet: str) -> InputTable:
    """Return a table under the paper's rules, less any column of notes that has a field-only heading.

    Format 1 lets a user keep notes under any other heading, such as "3.5 t empty" under `weight`.
    """
    for field in sorted(table.columns.keys() - columns_of(sheet, "paper").keys() - {*SHAPE_OVERFLOW_COLUMNS}):
        cells = {number: {field: row[field]} for number, row in table.rows.items() if field in row}
        unreadable: list[str] = []
        typed_rows(replace(table, rows=cells), _KINDS[sheet], unreadable)
        if unreadable:
            warn(f"{table.source}, column {field}: is ignored under the paper's rules. Use --rules field.")
            rows = {n: {name: row[name] for name in row if name != field} for n, row in table.rows.items()}
            table = replace(table, rows={number: row for number, row in rows.items() if row})
    return table


def _warn_of_empty_overnight(nodes: list[Data], table: InputTable) -> None:
    """Warn if the safe places are ticked and the others left empty, since an empty cell means yes too."""
    if {node.get("overnight") for node in nodes} == {True, None}:
        warn(f"{table.source}, column overnight: an empty cell means yes. Write no at each unsafe place.")


def _settings(rows: dict[int, Data], name: str) -> Data:
    """Return the instance's top-level fields from the rows of the settings table."""
    data: Data = {"format": 1, "name": name}
    for row in rows.values():
        data |= _record(row)
    if "rules" in data:
        data["rules"] = data["rules"].casefold()
    if data["format"] in FORMAT_OF.values():  # the rules decide it, so a user need change only one row
        data["format"] = FORMAT_OF.get(data.get("rules", "paper"), 2)
    return data | {"assumptions": [row["assumptions"] for row in rows.values() if "assumptions" in row]}


def _record(row: Data) -> Data:
    """Return a row in the JSON format's form, with `assumed` and `shape` parsed into lists."""
    record = {field: value for field, value in row.items() if not field.startswith("shape_")}
    if "assumed" in row:
        record["assumed"] = [field.strip() for field in row["assumed"].split(",") if field.strip()]
    if "shape" in row:
        overflow = (
            [field for field in SHAPE_OVERFLOW_COLUMNS if field in row] if len(record) < len(row) else []
        )
        points = ",".join(row[field] for field in ("shape", *overflow)).split(",")
        record["shape"] = [[_float_or_text(part) for part in point.split()] for point in points]
    return record


def _float_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _match_case(data: Data) -> None:
    """Correct each reference that matches exactly one id but for letter case or spacing."""
    for sheet, field, target in _FOREIGN_KEYS:
        ids = {row["id"] for row in data.get(target, ()) if "id" in row}
        by_key: dict[str, list[str]] = {}
        for name in ids:
            by_key.setdefault(name_key(name), []).append(name)
        for row in data.get(sheet, ()):
            if field in row and row[field] not in ids:
                alike = by_key.get(name_key(row[field]), [])
                row[field] = alike[0] if len(alike) == 1 else row[field]


def _replace_zero_lengths(roads: list[Data], table: InputTable) -> None:
    """Give each road of length 0 a length of one metre, with a warning."""
    zero = {number: road for number, road in zip(table.rows, roads, strict=True) if road.get("length") == 0}
    for road in zero.values():
        road["length"] = ONE_METRE
    if zero:
        warn(f"{table.source}, {listed('row', list(map(str, zero)))}: a length of 0 is read as one metre.")


def _with_cell_location(problem: str, tables: Mapping[str, InputTable], data: Data) -> Iterator[str]:
    """Yield a validation message, rewritten to name the sheet, row and column that caused it.

    Nothing is yielded if the sheet or column is missing, since that has been reported already.
    """
    if not (match := _VALIDATION_MESSAGE.fullmatch(problem.removeprefix(": "))):
        yield problem.removeprefix(": ")
        return
    sheet, index, field, cause = match.groups()
    if not (table := tables.get(sheet or (field if field in SHEETS else "settings"))):
        return
    numbers = list(table.rows)
    if not sheet:
        number = next((number for number, row in table.rows.items() if field in row), None)
        yield f"{table.location(number, field)}: {cause}" if number else f"{table.source}, {field}: {cause}"
    elif field in table.columns:
        cause = re.sub(r"(?<=repeated from row )\d+", lambda first: str(numbers[int(first[0]) - 1]), cause)
        row = data[sheet][int(index) - 1]
        swapped = field == "lat" and abs(row.get("lon", 999)) <= 90 < abs(row.get("lat", 0)) <= 180
        yield (
            f"{table.location(numbers[int(index) - 1], field)}: {cause}"
            + swapped * " Are lat and lon swapped?"
        )
