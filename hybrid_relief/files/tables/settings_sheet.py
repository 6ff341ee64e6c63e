"""Reads the settings sheet, which has either a row for each setting, or headings and one row of values."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.cells import is_empty
from hybrid_relief.files.tables.headings.units import UNIT_WORDS
from hybrid_relief.files.tables.headings.words import heading_key
from hybrid_relief.files.tables.layout import SETTINGS, columns_of
from hybrid_relief.files.tables.sheets.raw_sheets import RawSheet, column_letter
from hybrid_relief.files.tables.table import InputTable, find_table
from hybrid_relief.files.tables.text import as_text
from hybrid_relief.problem.errors import suggest

_VALUE_HEADINGS = ("value", "values", "valeur", "valor")
_MISSPELLING_SIMILARITY = 0.75


@dataclass(frozen=True)
class _NameValueTable(InputTable):
    """A settings table with one setting in each row, and all the values in one column."""

    value_column: int = 1
    names: dict[str, str] = field(default_factory=dict)  # each setting's name as it is written

    def labels(self) -> dict[str, str]:
        return self.names

    def location(self, row: int, field: str) -> str:
        return f"{self.source}, row {row}, column {column_letter(self.value_column)} ({field})"


def stated_texts(sheet: RawSheet) -> dict[str, str]:
    """Return each setting as text. The rules and the units decide how the tables are read."""
    rows = settings_table(sheet, "paper", []).rows.values()
    return {name: as_text(cell) for row in reversed(rows) for name, cell in row.items()}


def settings_table(sheet: RawSheet, rules: str, problems: list[str]) -> InputTable:
    """Return the table of settings, and add misspelt or repeated settings to `problems`."""
    expected = list(dict.fromkeys([*columns_of("settings", rules), "rules"]))
    if _is_horizontal(sheet):
        table = find_table(sheet, {name: (name,) for name in SETTINGS})
        table.check_rivals()
        problems += table.misspelt_columns(expected)
        problems += table.broken_row_errors()
    else:
        table = _name_value_table(sheet, expected, problems)
    first: dict[str, int] = {}
    for number, row in table.rows.items():
        for name in row:
            if name != "assumptions" and first.setdefault(name, number) != number:
                problems.append(
                    f"{table.location(number, name)}: is given in row {first[name]} too. Keep one."
                )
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


def _name_value_table(sheet: RawSheet, expected: list[str], problems: list[str]) -> InputTable:
    """Return the settings of a sheet that has their names in one column and their values in another."""
    cells = [(index, heading_key(cell)) for row in sheet.rows[:200] for index, cell in enumerate(row[:50])]
    known = [index for index, key in cells if key in SETTINGS]
    names = max(sorted(set(known)), key=known.count, default=0)
    values = next((index for index, key in cells if key in _VALUE_HEADINGS and index != names), names + 1)
    rows, labels = {}, {}
    for number, row in enumerate(sheet.rows, 1):
        if (
            len(row) <= max(names, values)
            or is_empty(row[values])
            or heading_key(row[values]) in _VALUE_HEADINGS
        ):
            continue
        if (name := heading_key(row[names])) in SETTINGS:
            rows[number], labels[name] = {name: row[values]}, str(row[names]).strip()
        elif get_close_matches(name, expected, 1, _MISSPELLING_SIMILARITY) or _has_unit(name):
            where = f"{sheet.source}, row {number}, column {column_letter(names)}"
            problems.append(
                f"{where}: {str(row[names]).strip()!r} is not a setting. {suggest(name, expected)}"
            )
    account = FileAccount(sheet.source)
    return _NameValueTable(
        sheet.source, {}, [], rows, sheet.delimiter, account=account, value_column=values, names=labels
    )


def _has_unit(key: str) -> bool:
    """Return whether a name is that of a setting with a unit after it, and no brackets round the unit."""
    name, _, last = key.rpartition("_")
    return name in SETTINGS and last in UNIT_WORDS
