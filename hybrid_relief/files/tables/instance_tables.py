"""Finds an instance's five tables in their sheets, and checks their sizes, columns and stray rows."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

from hybrid_relief.files.import_log import FileLog, ImportLog, first_few
from hybrid_relief.files.tables.cells import Kinds, is_empty
from hybrid_relief.files.tables.finding import find_table
from hybrid_relief.files.tables.layout import SETTINGS, SHAPE_OVERFLOW_COLUMNS, SHEETS, columns_of
from hybrid_relief.files.tables.matching import Matcher, resembled_field
from hybrid_relief.files.tables.sheets import RawSheet, column_letter
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, heading_key, name_key
from hybrid_relief.files.tables.totals import NOTE, reads_like_note
from hybrid_relief.files.tables.units import UNIT_WORDS, Measures, measures_for
from hybrid_relief.files.tables.values import typed_rows
from hybrid_relief.files.tables.vocabulary import OTHER_HEADINGS
from hybrid_relief.problem import limits
from hybrid_relief.problem.consistency import FOREIGN_KEYS, oversized_tables
from hybrid_relief.problem.errors import InputError, Place, Problem, listed, suggest
from hybrid_relief.problem.rule_names import FIELD_ONLY

KINDS: dict[str, Kinds] = {
    sheet: {field: column.kind for field, column in columns.items()}
    | dict.fromkeys((*SHAPE_OVERFLOW_COLUMNS, "unit"), "text")
    for sheet, columns in {"settings": SETTINGS, **SHEETS}.items()
}
_MOST_OTHER_ROWS = 1000  # titles, totals and notes, which do not count towards a table's limit

_VALUE_HEADINGS = ("value", "values", "valeur", "valor")
_LIKE_A_SETTING, _LIKE_A_COLUMN = 0.75, 0.85  # how similar a misspelt name is


def find_tables(
    raw_sheets: Mapping[str, RawSheet], rules: str, measures: Measures, log: ImportLog
) -> dict[str, InputTable]:
    """Return the table in each sheet. Raises InputError if one is too long."""
    if too_long := list(_oversized(raw_sheets, rules)):
        raise InputError(log.problems + too_long)
    tables: dict[str, InputTable] = {}
    # The tables that refer to others come first, so that a place called Total is known to be one.
    for sheet in filter(raw_sheets.__contains__, ("settings", "roads", "fleet", "nodes", "vehicle_types")):
        raw, places = raw_sheets[sheet], _references_to(sheet, tables)
        if sheet == "nodes":
            places.update(_lone_ids(raw))
        if table := log.attempt(_checked_table, sheet, raw, rules, measures, places, log.begin(raw.source)):
            tables[sheet] = table
    if {"nodes", "roads"} <= tables.keys():
        _warn_of_stray_nodes(tables["nodes"], _references_to("nodes", tables))
    return {sheet: tables[sheet] for sheet in raw_sheets if sheet in tables}


def warn_of_remarks(table: InputTable) -> None:
    """Warn of the rows that were left out or read in a way that the user may not expect."""
    for remark in table.log.remarks.values():
        if remark.for_report or remark.text == NOTE:
            table.log.warn(f"{first_few(remark.examples)}: {remark.text}.")


def _oversized(raw_sheets: Mapping[str, RawSheet], rules: str) -> Iterator[Problem]:
    """Yield an error for each sheet that is plainly past its limit, before any slow work on its cells."""
    for sheet, most in limits.MOST_ROWS[rules].items():
        if (
            sheet in raw_sheets
            and len(rows := [*filter(any, raw_sheets[sheet].rows)]) > most + _MOST_OTHER_ROWS
        ):
            for problem in oversized_tables({"rules": rules, sheet: rows[1:]}):
                yield Problem(raw_sheets[sheet].source, problem.text)


def _references_to(sheet: str, tables: Mapping[str, InputTable]) -> set[str]:
    """Return the `name_key` of each id in this sheet that the given tables refer to."""
    cells = {
        row[field]
        for other, field, target in FOREIGN_KEYS
        if target == sheet and other in tables
        for row in tables[other].rows.values()
        if field in row
    }
    return {name_key(as_text(cell)) for cell in cells}


def _lone_ids(nodes: RawSheet) -> Iterator[str]:
    """Yield the key of each text that is alone in its row, and reads like a junction's id and not a note."""
    for row in nodes.rows:
        cells = [cell for cell in row if not is_empty(cell)]
        if len(cells) == 1 and not reads_like_note(text := as_text(cells[0])):
            yield name_key(text)


def _warn_of_stray_nodes(nodes: InputTable, referred_to: Container[str]) -> None:
    lone = ((number, as_text(row["id"])) for number, row in nodes.rows.items() if row.keys() == {"id"})
    if stray := [f"{number} ({name[:30]})" for number, name in lone if name_key(name) not in referred_to]:
        text = "a node with only an id, on no road. If it is a note, delete it."
        nodes.log.warn(f"{listed('row', stray)}: {text}")


def _checked_table(
    sheet: str, raw: RawSheet, rules: str, measures: Measures, places: Container[str], log: FileLog
) -> InputTable:
    """Return the table in a sheet. Missing or misspelt columns are logged as errors."""
    if sheet == "settings":
        return _settings_table(raw, rules, log)
    columns = columns_of(sheet, rules)
    names = {field: (field, *OTHER_HEADINGS.get(field, ())) for field in columns}
    further = {"nodes": ("unit",), "roads": SHAPE_OVERFLOW_COLUMNS}.get(sheet, ())
    if rules == "paper":
        # The field rules' columns are read, to be refused. A road's name changes no plan, so it stays a note.
        further += tuple(field for field in FIELD_ONLY.get(sheet, ()) if field != "name")
    matcher = Matcher(names | {field: (field,) for field in further}, measures)
    table = _whole_table(raw, matcher, log, places)
    for field in table.columns.keys() & FIELD_ONLY.get(sheet, ()) if rules == "paper" else ():
        table = _unless_notes(table, field, KINDS[sheet], measures)
    table.require_columns([field for field in columns if columns[field].required])
    optional = [field for field in columns if not columns[field].required and field not in table.columns]
    misspelt = _refuse_misspelt(table, optional)
    watched = {field: names[field] for field in optional if columns[field].kind != "text"}
    for label in table.unknown_labels():
        if label not in misspelt and (meant := resembled_field(label, watched)):
            log.warn(f"is not read. If it holds {meant}, name it so.", table.column_place(label))
    return table


def _whole_table(raw: RawSheet, matcher: Matcher, log: FileLog, places: Container[str] = ()) -> InputTable:
    """Return the table in a sheet. Raises InputError for rows that could not be split into their cells."""
    table = find_table(raw, matcher, log, places)
    if table.broken_rows:
        raise InputError(Problem(table.place(row), cause) for row, cause in table.broken_rows.items())
    return table


def _refuse_misspelt(table: InputTable, optional: list[str]) -> list[str]:
    """Log an error for each heading that is nearly an absent field, whose default would be used unnoticed."""
    absent, labels = [name for name in optional if name not in table.columns], []
    for column, label in table.unused_columns().items():
        if near := get_close_matches(heading_key(table.headings[column]), absent, 1, _LIKE_A_COLUMN):
            place = replace(table.source, column=label, column_text=f"column {column_letter(column)}")
            table.log.error(f"{label!r} is not a known column. Did you mean {near[0]!r}?", place)
            labels.append(label)
    return labels


def _unless_notes(table: InputTable, field: str, kinds: Kinds, measures: Measures) -> InputTable:
    """Return the table without a column of the field rules if that holds notes, as the paper's allow."""
    trial = replace(table, columns={field: table.columns[field]}, log=FileLog())
    trial = trial.with_rows(number for number, row in table.rows.items() if field in row)
    typed_rows(trial, kinds, measures, has_tags=True)
    if not trial.log.problems and all(trial.rows.values()):
        return table
    table.log.caution("is ignored under the paper's rules. Use --rules field.", table.column_place(field))
    table = replace(table, columns={key: at for key, at in table.columns.items() if key != field})
    return table.with_rows(number for number, row in table.rows.items() if row.keys() != {field})


@dataclass(frozen=True)
class _NameValueTable(InputTable):
    """A settings table with one setting in each row, and all the values in one column."""

    value_column: int = 1

    def place(self, row: int | None = None, field: str = "") -> Place:
        words = f"column {column_letter(self.value_column)} ({field})" if row else field
        return replace(self.source, row=row, column=field, column_text=words)


def stated_texts(sheet: RawSheet) -> dict[str, str]:
    """Return each setting as text. The rules and the units decide how the tables are read."""
    rows = _settings_table(sheet, "paper", FileLog()).rows.values()
    return {name: as_text(cell) for row in reversed(rows) for name, cell in row.items()}


def _settings_table(sheet: RawSheet, rules: str, log: FileLog) -> InputTable:
    """Return the table of settings, and log an error for each that is misspelt or repeated."""
    expected = list(dict.fromkeys([*columns_of("settings", rules), "rules"]))
    if _is_horizontal(sheet):
        table = _whole_table(sheet, Matcher({name: (name,) for name in SETTINGS}, measures_for()), log)
        _refuse_misspelt(table, expected)
    else:
        table = _name_value_table(sheet, expected, log)
    first: dict[str, int] = {}
    for number, row in table.rows.items():
        for name in row:
            if name != "assumptions" and first.setdefault(name, number) != number:
                log.error(f"is given in row {first[name]} too. Keep one.", table.place(number, name))
    return table


def _is_horizontal(sheet: RawSheet) -> bool:
    """Return whether the settings' names run along a row, and not down a column."""

    def known(cells: Any) -> int:
        return len({heading_key(cell) for cell in cells} & SETTINGS.keys())

    rows = [row[:50] for row in sheet.rows[:200]]
    across = max(map(known, rows), default=0)
    down = max(known(row[index] for row in rows if index < len(row)) for index in range(50))
    alone = any(
        heading_key(cell) == "deliver" and all(map(is_empty, row[at + 1 :]))
        for row in rows
        for at, cell in enumerate(row)
    )
    return across > down or (across == down == 1 and alone)


def _name_value_table(sheet: RawSheet, expected: list[str], log: FileLog) -> InputTable:
    """Return the settings of a sheet that has their names in one column and their values in another."""
    cells = [(index, heading_key(cell)) for row in sheet.rows[:200] for index, cell in enumerate(row[:50])]
    known = [index for index, key in cells if key in SETTINGS]
    names = max(sorted(set(known)), key=known.count, default=0)
    values = next((index for index, key in cells if key in _VALUE_HEADINGS and index != names), names + 1)
    settings, labels = dict[str, dict[int, Any]](), {}
    for number, row in enumerate(sheet.rows, 1):
        value = row[values] if len(row) > max(names, values) else None
        if is_empty(value) or heading_key(value) in _VALUE_HEADINGS:
            continue
        if (name := heading_key(row[names])) in SETTINGS:
            settings.setdefault(name, {})[number], labels[name] = value, str(row[names]).strip()
        elif get_close_matches(name, expected, 1, _LIKE_A_SETTING) or _has_unit(name):
            place = replace(
                sheet.source, row=number, column=name, column_text=f"column {column_letter(names)}"
            )
            log.error(f"{str(row[names]).strip()!r} is not a setting. {suggest(name, expected)}", place)
    by_column = list(settings.values())
    table = _NameValueTable(
        sheet.source,
        list(labels.values()),
        lambda at: iter(by_column[at].items()),
        log,
        delimiter=sheet.delimiter,
        columns={name: at for at, name in enumerate(settings)},
        value_column=values,
    )
    return table.with_rows(sorted(number for cells in by_column for number in cells))


def _has_unit(key: str) -> bool:
    """Return whether a name is that of a setting with a unit after it, and no brackets round the unit."""
    name, _, last = key.rpartition("_")
    return name in SETTINGS and last in UNIT_WORDS
