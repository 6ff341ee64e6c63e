"""The settings sheet: a row for each setting, or a heading and one row like the other sheets."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from hybrid_relief.files.tables.layout import SETTINGS
from hybrid_relief.files.tables.raw_sheets import RawSheet, column_letter
from hybrid_relief.files.tables.table import InputTable, find_table, heading_key, is_empty
from hybrid_relief.problem.errors import suggest

_VALUE_HEADINGS = ("value", "values", "valeur", "valor")
_NEAR = 0.75


@dataclass(frozen=True)
class _Pairs(InputTable):
    value_column: int = field(default=1)

    def location(self, row: int, field: str) -> str:
        return f"{self.source}, row {row}, column {column_letter(self.value_column)} ({field})"


def settings_table(grid: RawSheet, problems: list[str]) -> InputTable:
    if _runs_across(grid):
        table = find_table(grid, {name: (name,) for name in SETTINGS})
        problems += table.misspelt_columns(list(SETTINGS))
    else:
        table = _pairs(grid, problems)
    first: dict[str, int] = {}
    for number, row in table.rows.items():
        for name in row:
            if name != "assumptions" and first.setdefault(name, number) != number:
                problems.append(
                    f"{table.location(number, name)}: is given in row {first[name]} too. Keep one."
                )
    return table


def _runs_across(grid: RawSheet) -> bool:
    def known(cells: Any) -> int:
        return len({heading_key(cell) for cell in cells} & SETTINGS.keys())

    rows = [row[:50] for row in grid.rows[:200]]
    across = max(map(known, rows), default=0)
    down = max(known(row[index] for row in rows if index < len(row)) for index in range(50))
    alone = any(
        heading_key(cell) == "deliver" and all(map(is_empty, row[at + 1 :]))
        for row in rows
        for at, cell in enumerate(row)
    )
    return across > down or (across == down == 1 and alone)


def _pairs(grid: RawSheet, problems: list[str]) -> InputTable:
    cells = [(index, heading_key(cell)) for row in grid.rows[:200] for index, cell in enumerate(row[:50])]
    known = [index for index, key in cells if key in SETTINGS]
    names = max(sorted(set(known)), key=known.count, default=0)
    values = next((index for index, key in cells if key in _VALUE_HEADINGS and index != names), names + 1)
    rows = {}
    for number, row in enumerate(grid.rows, 1):
        if (
            len(row) <= max(names, values)
            or is_empty(row[values])
            or heading_key(row[values]) in _VALUE_HEADINGS
        ):
            continue
        if (name := heading_key(row[names])) in SETTINGS:
            rows[number] = {name: row[values]}
        elif get_close_matches(name, SETTINGS, 1, _NEAR):
            where = f"{grid.source}, row {number}, column {column_letter(names)}"
            problems.append(
                f"{where}: {str(row[names]).strip()!r} is not a setting. {suggest(name, SETTINGS)}"
            )
    return _Pairs(grid.source, {}, [], rows, grid.delimiter, values)
