"""Builds an instance from its tables, and reports every error with its sheet, row and column."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from itertools import zip_longest
from pathlib import Path
from typing import Any

from hybrid_relief.files.import_log import FileLog, ImportLog, first_few
from hybrid_relief.files.tables.cells import Kinds, is_empty
from hybrid_relief.files.tables.finding import NOTE, find_table
from hybrid_relief.files.tables.header import find_header
from hybrid_relief.files.tables.layout import (
    ALL_SHEETS,
    ITEM_SHEETS,
    SETTINGS,
    SHAPE_OVERFLOW_COLUMNS,
    SHEETS,
    columns_of,
)
from hybrid_relief.files.tables.matching import Matcher, choose_columns, resembled_field
from hybrid_relief.files.tables.sheets import CSV_SUFFIXES, MAX_ROWS, RawSheet, read_csv
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, heading_key, name_key
from hybrid_relief.files.tables.units import Measures, check_currencies, item_measures, measures_for
from hybrid_relief.files.tables.values import decimal_marks_in, typed_rows
from hybrid_relief.files.tables.vocabulary import OTHER_HEADINGS
from hybrid_relief.files.tables.workbooks import read_workbook
from hybrid_relief.problem.consistency import FOREIGN_KEYS, oversized_tables, repeats
from hybrid_relief.problem.errors import InputError, Place, Problem, error_at, nearest
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.limits import MOST_ROWS
from hybrid_relief.problem.rule_names import FIELD_ONLY, FORMAT_3, FORMAT_OF
from hybrid_relief.problem.units import ONE_METRE

Data = dict[str, Any]
Tables = dict[str, InputTable]
Validate = Callable[[Data], Instance]

_KINDS: dict[str, Kinds] = {
    sheet: defaultdict(lambda: "text", {field: column.kind for field, column in columns.items()})
    for sheet, columns in {"settings": SETTINGS, **SHEETS}.items()
}
_QUOTED_OR_BARE = re.compile(r'"((?:[^"]|"")*)"|([^,\s][^,\n]*)')  # an item of a list with commas between
_MOST_OTHER_ROWS = 1000  # titles, totals and notes, which do not count towards a table's limit
_VALUE_HEADINGS = ("value", "values", "valeur", "valor")
_IMPORT_FIRST = "To make an instance of your own lists, run `hybrid-relief import`."
_LIKE_A_SETTING, _LIKE_A_COLUMN = 0.75, 0.85  # how similar a misspelt name is


def read_instance(path: Path, validate: Validate, log: ImportLog, rules: str | None = None) -> Instance:
    """Return the instance in a workbook or a folder of CSV files. A file in the folder stands for it.

    `rules` is the rule set that `validate` will apply in place of the file's own, if any.
    """
    given = path
    if path.suffix.lower() in CSV_SUFFIXES and not path.is_dir():
        if not path.is_file() or heading_key(path.stem) not in ALL_SHEETS:
            cause = "is not one of an instance's tables. Give the folder that holds them all."
            raise error_at(path, f"{cause} {_IMPORT_FIRST}")
        path = path.parent
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in CSV_SUFFIXES)
        kind, keys = "file", {file.name: heading_key(file.stem) for file in files}
        files = [file for file in files if keys[file.name] in ALL_SHEETS]
        found = {file.name: log.attempt(read_csv, file, log.begin(Place(str(file)))) for file in files}
    else:
        found = read_workbook(path, lambda name: heading_key(name) in ALL_SHEETS)
        kind, keys = "sheet", {name: heading_key(name) for name in found}
    if {"settings", "nodes", "vehicle_types"}.isdisjoint(keys.values()):  # a user's lists have none of these
        raise error_at(given, f"is not an instance, which has a {kind} 'nodes'. {_IMPORT_FIRST}")
    raw_sheets = {}
    has_items = any(raw and lists_items(raw) for name, raw in found.items() if keys[name] in ITEM_SHEETS)
    for sheet in (sheet for sheet in ALL_SHEETS if has_items or sheet not in ITEM_SHEETS):
        names = [name for name, key in keys.items() if key == sheet]
        if len(names) > 1:
            log.problems.append(Problem(path, f"{' and '.join(names)} are both the table {sheet}. Keep one."))
        elif not names and sheet not in ITEM_SHEETS:
            near = nearest(sheet, (name for name, key in keys.items() if key not in ALL_SHEETS))
            remedy = f"Did you mean {near!r}?" if near else "Add it; `hybrid-relief new` writes a template."
            log.problems.append(Problem(path, f"has no {kind} {sheet!r}. {remedy}"))
        elif names and (raw := found[names[0]]):
            raw_sheets[sheet] = raw
    return instance_from_sheets(raw_sheets, path.resolve().stem or "instance", validate, log, rules)


def lists_items(sheet: RawSheet) -> bool:
    """Return whether a sheet is an instance's stock or needs, and not a user's own notes of that name."""
    matcher = Matcher({field: (field,) for field in ("node", "item")}, {})
    return len(matcher.fields(find_header(sheet.rows, matcher).headings)) == 2


def instance_from_sheets(
    sheets: Mapping[str, RawSheet], name: str, validate: Validate, log: ImportLog, rules: str | None = None
) -> Instance:
    """Return the instance in the sheets, called `name` unless it says. Raises InputError with all errors."""
    tables, stated = {}, {}
    if "settings" in sheets:
        tables["settings"] = _settings_table(sheets["settings"], log.begin(sheets["settings"].source))
        stated = {key: as_text(cell) for row in tables["settings"].rows.values() for key, cell in row.items()}
    rules = "paper" if rules != "field" and stated.get("rules", "paper").casefold() == "paper" else "field"
    unit = stated.get("aid_unit", "t")
    for sheet in ("roads", "fleet", "stock", "needs", "nodes", "vehicle_types", "items"):
        if sheet in sheets:
            tables[sheet] = _table(sheet, sheets[sheet], rules, unit, tables, log)
    marks = set[str]().union(*(decimal_marks_in(table, _KINDS[sheet]) for sheet, table in tables.items()))
    data: Data = {"format": 1, "name": name}
    for sheet, table in tables.items():
        _check_headings(table, sheet, rules)
        for number, cause in table.broken_rows.items():
            table.log.error(cause, table.place(number))
        rows = typed_rows(table, _KINDS[sheet], _measures(sheet, unit), marks_nearby=marks)
        data |= _settings(table, rows) if sheet == "settings" else {sheet: _records(table, rows)}
        for remark in (each for each in table.log.remarks.values() if each.for_report or each.text == NOTE):
            table.log.warn(f"{first_few(remark.examples)}: {remark.text}.")
    check_currencies(list(tables.values()), measures_for(unit), stated.get("currency", ""))
    _match_case(data)
    try:
        instance = validate(data)
    except InputError as error:
        reported = {problem.place for problem in map(Problem.of, log.problems) if problem.row}
        numbers = {sheet: list(table.rows) for sheet, table in tables.items()}
        located = (_in_its_cell(problem, tables, numbers) for problem in error.problems)
        log.problems += [problem for problem in located if problem and problem.place not in reported]
    log.raise_any()
    return instance


def _measures(sheet: str, aid_unit: str) -> Measures:
    return item_measures(aid_unit) if sheet == "items" else measures_for(aid_unit)


def _settings_table(sheet: RawSheet, log: FileLog) -> InputTable:
    """Return the settings as a table with a column for each. In the sheet, they may run down or across."""
    matcher = Matcher({name: (name,) for name in SETTINGS}, measures_for())
    top = [list(map(heading_key, row[:50])) for row in sheet.rows[:200]]
    columns = list(zip_longest(*top))
    down = [len(SETTINGS.keys() & column) for column in columns] or [0]
    if any(len(SETTINGS.keys() & row) > max(down) for row in top) or sum(map(any, columns)) == 1:
        return find_table(sheet, matcher, log)
    names = down.index(max(down))
    headed = (at for row in top for at, key in enumerate(row) if key in _VALUE_HEADINGS and at != names)
    values, cells = next(headed, names + 1), defaultdict[str, dict[int, Any]](dict)
    for number, row in enumerate(sheet.rows, 1):
        if len(row) > max(names, values) and not is_empty(row[values]):
            cells[str(row[names]).strip()][number] = row[values]
    headings = list(cells)
    table = InputTable(sheet.source, headings, lambda at: iter(cells[headings[at]].items()), log)
    table = choose_columns(replace(table, delimiter=sheet.delimiter, value_column=values), matcher)
    return table.with_rows(sorted(number for at in table.columns.values() for number in cells[headings[at]]))


def _table(sheet: str, raw: RawSheet, rules: str, unit: str, others: Tables, log: ImportLog) -> InputTable:
    """Return the table in a sheet. A row that the `others` refer to is kept, even if it is called Total."""
    if len(rows := list(filter(any, raw.rows))) > MOST_ROWS[rules].get(sheet, MAX_ROWS) + _MOST_OTHER_ROWS:
        raise error_at(raw.source, next(oversized_tables({"rules": rules, sheet: rows[1:]})).text)
    names = {field: (field, *OTHER_HEADINGS.get(field, ())) for field in columns_of(sheet, rules)}
    names |= {"from": ("from", "available_from")} if sheet != "roads" and "from" in names else {}
    # The field rules' columns are read, to be refused. Those that a user may have had before stay notes.
    notes = ("name", *FORMAT_3.get(sheet, ()))
    foreign = [field for field in FIELD_ONLY.get(sheet, ()) if field not in (*names, *notes)]
    further = {"nodes": ["unit"], "roads": SHAPE_OVERFLOW_COLUMNS}.get(sheet, ())
    names |= {field: (field,) for field in (*foreign, *further)}
    referring = [(others[other], key) for other, key, to in FOREIGN_KEYS if to == sheet and other in others]
    places = {name_key(as_text(row.get(key, ""))) for other, key in referring for row in other.rows.values()}
    table = find_table(raw, Matcher(names, _measures(sheet, unit)), log.begin(raw.source), places)
    for field in table.columns.keys() & foreign:
        trial = replace(table, columns={field: table.columns[field]}, log=FileLog()).with_rows(table.rows)
        typed_rows(trial, _KINDS[sheet], measures_for(unit))
        if trial.log.problems:  # it holds the user's own notes
            table.log.warn(f"column {field!r}: is ignored under the paper's rules. Use --rules field.")
            columns = {key: at for key, at in table.columns.items() if key != field}
            table = replace(table, columns=columns).with_rows(table.rows)
    return table


def _check_headings(table: InputTable, sheet: str, rules: str) -> None:
    """Refuse a missing column, and a heading that is nearly a field whose default would be used unnoticed."""
    columns = columns_of(sheet, rules) | ({"rules": SETTINGS["rules"]} if sheet == "settings" else {})
    table.require_columns([field for field in columns if columns[field].required])
    absent = [field for field in columns if not columns[field].required and field not in table.columns]
    watched = {key: (key, *OTHER_HEADINGS.get(key, ())) for key in absent if columns[key].kind != "text"}
    # A user's own column, such as `model`, may be as near to one of format 3.
    absent = [field for field in absent if field not in FORMAT_3.get(sheet, ())]
    similarity = _LIKE_A_SETTING if sheet == "settings" else _LIKE_A_COLUMN
    for label in (label for at, label in table.unused_columns().items() if at not in table.recognised):
        if near := get_close_matches(heading_key(label), absent, 1, similarity):
            table.log.error(f"{label!r} is not a known name. Did you mean {near[0]!r}?", table.source)
        elif meant := resembled_field(label, watched):
            table.log.warn(f"{label!r} is not read. If it holds {meant}, name it so.")


def _settings(table: InputTable, rows: dict[int, Data]) -> Data:
    """Return the instance's top-level fields, and log an error for each that is given twice."""
    settings: Data = {}
    for number, row in rows.items():
        for name in (row.keys() & settings) - {"assumptions"}:
            table.log.error("is given in an earlier row too. Keep one.", table.place(number, name))
        settings |= _record(row)
    settings |= {word: settings[word].casefold() for word in ("rules", "shares") if word in settings}
    if settings.get("format", 1) in (1, 2, 3):  # the rules decide it, so one row changes both
        settings["format"] = FORMAT_OF.get(settings.get("rules", "paper"), 2)
    return settings | {"assumptions": [row["assumptions"] for row in rows.values() if "assumptions" in row]}


def _records(table: InputTable, rows: dict[int, Data]) -> list[Data]:
    """Return a table's rows in the JSON format's form, and log what is wrong or odd in them."""
    for number, text in repeats({number: row.get("id") for number, row in rows.items()}):
        table.log.error(text, table.place(number, "id"))
    for number in (number for number, row in rows.items() if row.get("length") == 0):
        rows[number]["length"] = ONE_METRE
        table.log.warn("a length of 0 is read as one metre.", replace(table.source, row=number), "0 km")
    if {row.get("overnight") for row in rows.values()} == {True, None}:
        text = "an empty cell means yes. Write no at each unsafe place."
        table.log.warn(text, table.place(field="overnight"))
    return list(map(_record, rows.values()))


def _record(row: Data) -> Data:
    """Return a row in the JSON format's form, with its lists parsed."""
    record = {field: value for field, value in row.items() if not field.startswith("shape_")}
    for field in row.keys() & {"assumed", "days_off"}:
        record[field] = [word.strip() for word in row[field].split(",") if word.strip()]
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
        counts, by_key = Counter(map(name_key, ids)), {name_key(name): name for name in ids}
        for row in data.get(sheet, ()):
            if field in row and row[field] not in ids and counts[name_key(row[field])] == 1:
                row[field] = by_key[name_key(row[field])]


def _in_its_cell(problem: Problem, tables: Tables, rows: dict[str, list[int]]) -> Problem | None:
    """Return an error in the data, moved to its cell, or None if the sheet or column is missing."""
    sheet, field, text = problem.place.sheet, problem.column, problem.text
    if sheet in SHEETS:
        place = tables[sheet].place(rows[sheet][problem.row - 1], field)
        is_reported = field not in tables[sheet].columns and field in SHEETS[sheet]
        return None if is_reported and SHEETS[sheet][field].required else Problem(place, text)
    if not (field := sheet or field):  # a setting may be a list
        return problem
    if not (table := tables.get(field if field in SHEETS else "settings")):
        return Problem(field, text) if field in ITEM_SHEETS else None
    if number := next((number for number, row in table.rows.items() if field in row), None):
        return Problem(table.place(number, field), text)
    return Problem(table.source, f"{field}: {text}")
