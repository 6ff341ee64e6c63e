"""Parses a table's cells into typed values in the standard units, and logs the errors."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.tables.cell_parser import ZERO_IS_UNKNOWN, CellParser, is_placeholder, weight_of_word
from hybrid_relief.files.tables.cells import NUMERIC, CellError, Kinds, decimal_marks
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, plain_words
from hybrid_relief.files.tables.units import Measures
from hybrid_relief.files.tables.vocabulary import SUMMED, base_field

Reject = Callable[[int, str, str], None]  # takes a row number, a field and the cause

_NO_CONVOY_SIZE = (
    "is not a number of vehicles. Give the fewest that may drive the road together, escorts included, "
    "such as 2, or leave it empty."
)

_IS = r"(?:(?:is|being|the|la|le|plus|mas|very|tres|muy) )*"
_FIRST_IS_HIGHEST = re.compile(
    rf"\b(?:rank|rang|1 {_IS}(?:high|top|most|first|urgent|critic|max|haut|elev|alta)"
    rf"|(?:[2-9]|10) {_IS}(?:low|least|last|bas|faible|baja))"
)
_FIRST_IS_LOWEST = re.compile(rf"\b(?:weight|1 {_IS}(?:low|least|bas|faible|baja)|\d+ {_IS}(?:high|most))")


def decimal_marks_in(table: InputTable, kinds: Kinds) -> set[str]:
    """Return the decimal marks that the table's unambiguous numbers use."""
    numeric = {field for field, kind in _with_further_columns(table, kinds).items() if kind in NUMERIC}
    cells = (cell for row in table.rows.values() for field, cell in row.items() if field in numeric)
    return decimal_marks({cell for cell in cells if isinstance(cell, str)})


def _with_further_columns(table: InputTable, kinds: Kinds) -> Kinds:
    """Return the kinds, with those of the columns that add to a field or give its unit."""
    further = (field for field in table.columns if field not in kinds)
    return {**kinds, **{f: "text" if f.endswith(" unit") else kinds[base_field(f)] for f in further}}


def typed_rows(
    table: InputTable,
    kinds: Kinds,
    measures: Measures,
    *,
    reject: Reject | None = None,
    marks_nearby: Iterable[str] = (),
    has_tags: bool = False,
) -> dict[int, dict[str, Any]]:
    """Return the parsed values by row number and field.

    An unreadable cell is left out, and is passed to `reject` or else logged as an error. A cell that means
    "not known" is removed from the table. `marks_nearby` are the decimal marks of related tables, which are
    used if this table shows none. `has_tags` says that raw cells are a map's free text.
    """
    marks = decimal_marks_in(table, kinds) or set(marks_nearby)
    kinds = _with_further_columns(table, kinds)
    parser = CellParser(table, kinds, measures, marks, has_tags)
    rows: dict[int, dict[str, Any]] = {}
    for number, row in table.rows.items():
        values = rows[number] = {}
        for field, cell in list(row.items()):
            try:
                value = parser.parse(number, field, cell)
            except CellError as error:
                cause = f"{as_text(cell)[:40]!r} {_NO_CONVOY_SIZE}" if field == "min_convoy" else str(error)
                if is_placeholder(table, number, field, cell):
                    del row[field]
                elif reject:
                    reject(number, field, cause)
                else:
                    table.log.error(cause, table.place(number, field))
                continue
            if value == 0 and base_field(field) in ZERO_IS_UNKNOWN and not has_tags:
                table.log.remark(f"read with no {field}: it is 0", f"row {number}", for_report="max" in field)
                del row[field]
            elif field.endswith(" unit"):
                continue
            elif base_field(field) not in SUMMED:
                values[field] = value
            else:
                values[base_field(field)] = round(values.get(base_field(field), 0) + value, 9)
        values.pop("unit", None)
    _settle_priorities(table, rows)
    _warn_of_part_people(table, rows)
    return rows


def without_notes(table: InputTable, fields: Iterable[str], kinds: Kinds, measures: Measures) -> InputTable:
    """Return a table under the paper's rules, less each of these columns that holds notes and not values.

    Those rules let a user keep notes under a heading of the field rules, as "3.5 t empty" under `weight`.
    """
    for field in sorted(table.columns.keys() & fields):
        cells = {number: {field: row[field]} for number, row in table.rows.items() if field in row}
        trial = replace(table, columns={field: table.columns[field]}, rows=cells, log=FileLog())
        typed_rows(trial, kinds, measures, has_tags=True)
        if trial.log.problems or any(not row for row in cells.values()):
            table.log.caution(
                "is ignored under the paper's rules. Use --rules field.", table.column_place(field)
            )
            rows = {n: {name: row[name] for name in row if name != field} for n, row in table.rows.items()}
            columns = {name: column for name, column in table.columns.items() if name != field}
            table = replace(table, columns=columns, rows={number: row for number, row in rows.items() if row})
    return table


def _warn_of_part_people(table: InputTable, rows: dict[int, dict[str, Any]]) -> None:
    """Warn of populations such as 12.5, which is what a spreadsheet may make of a typed 12.500."""
    counts = [row["population"] for row in rows.values() if "population" in row]
    if all(n < 1000 and round(n, 3) == n for n in counts) and (odd := [n for n in counts if n % 1]):
        table.log.caution(
            f"a population of {odd[0]:g} is not a whole number. If {odd[0] * 1000:.0f} was meant, write that."
        )


def _settle_priorities(table: InputTable, rows: dict[int, dict[str, Any]]) -> None:
    """Reverse the priorities in `rows` if their heading makes them ranks, and say how they were read."""
    label, log = table.labels().get("priority", ""), table.log
    given = {number: row["priority"] for number, row in rows.items() if row.get("priority", 0) > 0}
    words = {n: cell for n in given if weight_of_word(cell := table.rows[n]["priority"])}
    numbers = {number: value for number, value in given.items() if number not in words}
    if words:
        weights = sorted({(-given[n], str(cell).strip().casefold()) for n, cell in words.items()})
        shown = ", ".join(f"{word} is {-weight:g}" for weight, word in weights)
        log.caution(f"the column {label!r} is read as weights: {shown}. Write numbers to change them.")
    heading, last = " ".join(plain_words(label)), max(numbers.values(), default=0)
    if last <= 1 or min(numbers.values()) < 1:
        return
    if _FIRST_IS_HIGHEST.search(heading):
        for number, rank in numbers.items():
            rows[number]["priority"] = last + 1 - rank
        log.caution(f"the column {label!r} is read as ranks: 1 has the weight {last:g}, and {last:g} has 1.")
    elif log.role and len(set(numbers.values())) > 1 and not _FIRST_IS_LOWEST.search(heading):
        log.caution(
            f"in the column {label!r}, {last:g} is read as the most urgent. "
            "If 1 is, head it priority (1=highest)."
        )
