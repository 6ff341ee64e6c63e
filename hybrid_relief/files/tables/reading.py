"""Builds an instance from its five tables, and reports every error with its sheet, row and column."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from hybrid_relief.files.import_log import ImportLog
from hybrid_relief.files.tables.column_units import check_currencies
from hybrid_relief.files.tables.instance_tables import KINDS, find_tables, stated_texts, warn_of_remarks
from hybrid_relief.files.tables.layout import ALL_SHEETS, SHAPE_OVERFLOW_COLUMNS, SHEETS
from hybrid_relief.files.tables.sheets import CSV_SUFFIXES, RawSheet, read_csv
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import heading_key, name_key
from hybrid_relief.files.tables.units import measures_for
from hybrid_relief.files.tables.values import decimal_marks_in, typed_rows
from hybrid_relief.files.tables.workbooks import read_workbook
from hybrid_relief.problem.consistency import FOREIGN_KEYS, repeats
from hybrid_relief.problem.errors import InputError, Place, Problem, error_at, listed, nearest
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.rule_names import FORMAT_OF
from hybrid_relief.problem.units import ONE_METRE

Data = dict[str, Any]
Validate = Callable[[Data], Instance]

_QUOTED_OR_BARE = re.compile(r'"((?:[^"]|"")*)"|([^,\s][^,\n]*)')  # an item of a list with commas between


def read_instance(path: Path, validate: Validate, log: ImportLog, rules: str | None = None) -> Instance:
    """Return the instance in a workbook or a folder of CSV files. A file in the folder stands for it.

    `rules` is the rule set that `validate` will apply in place of the file's own, if any.
    """
    folder = path.parent if path.suffix.lower() in CSV_SUFFIXES and not path.is_dir() else path
    if folder.is_dir():
        files = sorted(file for file in folder.iterdir() if file.suffix.lower() in CSV_SUFFIXES)
        if folder != path and (path not in files or heading_key(path.stem) not in ALL_SHEETS):
            raise error_at(path, "is not one of an instance's tables. Give the folder that holds all five.")
        found = {
            file.name: log.attempt(read_csv, file, log.begin(Place(str(file))))
            if heading_key(file.stem) in ALL_SHEETS
            else None
            for file in files
        }
    else:
        found = read_workbook(path, lambda name: heading_key(name) in ALL_SHEETS)
    raw_sheets = {}
    for sheet in ALL_SHEETS:
        names = [name for name in found if heading_key(Path(name).stem if folder.is_dir() else name) == sheet]
        if len(names) > 1:
            log.problems.append(
                Problem(folder, f"{' and '.join(names)} are both the table {sheet}. Keep one.")
            )
        elif not names:
            near = nearest(sheet, (name for name, raw in found.items() if raw is None))
            remedy = (
                f"Did you mean {near!r}? Rename it."
                if near
                else "Add it; `hybrid-relief new` writes a template."
            )
            kind = "file" if folder.is_dir() else "sheet"
            log.problems.append(Problem(folder, f"has no {kind} {sheet!r}. {remedy}"))
        elif raw := found[names[0]]:
            raw_sheets[sheet] = raw
    return instance_from_sheets(raw_sheets, folder.resolve().stem or "instance", validate, log, rules)


def instance_from_sheets(
    raw_sheets: Mapping[str, RawSheet],
    name: str,
    validate: Validate,
    log: ImportLog,
    rules: str | None = None,
) -> Instance:
    """Return the instance in the raw sheets. `name` is used if the settings give none.

    Raises InputError with the errors already in `log`, those of the cells, and those that `validate`
    finds.
    """
    stated: dict[str, str] = {}
    with suppress(InputError):  # it is raised again below
        stated = stated_texts(raw_sheets["settings"]) if "settings" in raw_sheets else {}
    rules = "paper" if rules != "field" and stated.get("rules", "paper").casefold() == "paper" else "field"
    measures = measures_for(stated.get("aid_unit", "t"))
    tables = find_tables(raw_sheets, rules, measures, log)
    marks = set[str]().union(*(decimal_marks_in(table, KINDS[sheet]) for sheet, table in tables.items()))
    rows = {}
    for sheet, table in tables.items():
        rows[sheet] = typed_rows(table, KINDS[sheet], measures, marks_nearby=marks)
        warn_of_remarks(table)
        for number, text in repeats({number: row.get("id") for number, row in rows[sheet].items()}):
            table.log.error(text, table.place(number, "id"))
    check_currencies(list(tables.values()), measures, stated.get("currency", ""))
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
        reported = {problem.place for problem in map(Problem.of, log.problems) if problem.row}
        numbers = {sheet: list(table.rows) for sheet, table in tables.items()}
        located = (_in_its_cell(problem, tables, numbers, data) for problem in error.problems)
        log.problems += [problem for problem in located if problem and problem.place not in reported]
    log.raise_any()
    return instance


def _warn_of_empty_overnight(nodes: list[Data], table: InputTable) -> None:
    """Warn if the safe places are ticked and the others left empty, since an empty cell means yes too."""
    if {node.get("overnight") for node in nodes} == {True, None}:
        table.log.warn(
            "an empty cell means yes. Write no at each unsafe place.", table.place(field="overnight")
        )


def _settings(rows: dict[int, Data], name: str) -> Data:
    """Return the instance's top-level fields from the rows of the settings table."""
    data: Data = {"format": 1, "name": name}
    for row in rows.values():
        data |= _record(row)
    data |= {word: data[word].casefold() for word in ("rules", "shares") if word in data}
    if data["format"] in FORMAT_OF.values():  # the rules decide it, so a user need change only one row
        data["format"] = FORMAT_OF.get(data.get("rules", "paper"), 2)
    return data | {"assumptions": [row["assumptions"] for row in rows.values() if "assumptions" in row]}


def _record(row: Data) -> Data:
    """Return a row in the JSON format's form, with `assumed`, `ids` and `shape` parsed into lists."""
    record = {field: value for field, value in row.items() if not field.startswith("shape_")}
    if "assumed" in row:
        record["assumed"] = [field.strip() for field in row["assumed"].split(",") if field.strip()]
    if "ids" in row:
        plates = _QUOTED_OR_BARE.findall(row["ids"])
        record["ids"] = [quoted.replace('""', '"') or bare.strip() for quoted, bare in plates]
    if "shape" in row:
        overflow = filter(row.__contains__, SHAPE_OVERFLOW_COLUMNS if len(record) < len(row) else ())
        points = ",".join(row[field] for field in ("shape", *overflow)).split(",")
        record["shape"] = [[_float_or_text(part) for part in point.split()] for point in points]
    return record


def _float_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _match_case(data: Data) -> None:
    """Correct each reference that matches exactly one id but for letter case, spacing or encoding."""
    for sheet, field, target in FOREIGN_KEYS:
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
        table.log.warn(f"{listed('row', list(map(str, zero)))}: a length of 0 is read as one metre.")


def _in_its_cell(
    problem: Problem, tables: Mapping[str, InputTable], row_numbers: Mapping[str, list[int]], data: Data
) -> Problem | None:
    """Return an error in the instance's data, moved to the sheet, row and column that caused it.

    Returns None if the sheet or column is missing, since that has been reported already.
    """
    sheet, field, text = problem.place.sheet, problem.column, problem.text
    if sheet not in SHEETS:
        field = sheet or field  # a setting may be a list
        if not field:
            return problem
        if not (table := tables.get(field if field in SHEETS else "settings")):
            return None
        number = next((number for number, row in table.rows.items() if field in row), None)
        return (
            Problem(table.place(number, field), text) if number else Problem(table.source, f"{field}: {text}")
        )
    if field not in tables[sheet].columns:
        return None
    row = data[sheet][problem.row - 1]
    if field == "lat" and abs(row.get("lon", 999)) <= 90 < abs(row.get("lat", 0)) <= 180:
        text += " Are lat and lon swapped?"
    return Problem(tables[sheet].place(row_numbers[sheet][problem.row - 1], field), text)
