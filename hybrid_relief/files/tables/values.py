"""Parses a table's cells into typed values, and collects the errors."""

from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum, auto
from typing import Any

from hybrid_relief.files.tables.cells import (
    CellError,
    as_flag,
    as_number,
    as_time_of_day,
    decimal_marks,
    is_ambiguous,
)
from hybrid_relief.files.tables.raw_sheets import UnreadableCell
from hybrid_relief.files.tables.table import InputTable, heading_key
from hybrid_relief.files.tables.text import as_text
from hybrid_relief.problem.errors import warn


class ValueKind(IntEnum):
    """How a column's cells are parsed. A SHARE may be written as a percentage, and RAW is left as it is."""

    TEXT = auto()
    FLAG = auto()
    NUMBER = auto()
    WHOLE = auto()
    DEGREES = auto()
    SHARE = auto()
    TIME = auto()
    RAW = auto()


_NUMERIC = (ValueKind.NUMBER, ValueKind.WHOLE, ValueKind.DEGREES, ValueKind.SHARE)
_PARSERS: dict[ValueKind, Callable[[Any], Any]] = {
    ValueKind.TEXT: as_text,
    ValueKind.FLAG: as_flag,
    ValueKind.TIME: as_time_of_day,
}
_NO_CONVOY_SIZE = (
    "is not a number of vehicles. Give the fewest that may drive the road together, escorts included, "
    "such as 2, or leave it empty."
)
Kinds = Mapping[str, ValueKind]


def decimal_marks_in(table: InputTable, kinds: Kinds) -> set[str]:
    """Return the decimal marks that the table's unambiguous numbers use."""
    cells = (cell for row in table.rows.values() for field, cell in row.items() if kinds[field] in _NUMERIC)
    return decimal_marks({cell for cell in cells if isinstance(cell, str)})


def typed_rows(
    table: InputTable, kinds: Kinds, problems: list[str], marks_nearby: Iterable[str] = ()
) -> dict[int, dict[str, Any]]:
    """Return the parsed values by row number and field.

    An unreadable cell is left out and added to `problems`. `marks_nearby` are the decimal marks of related
    tables, which are used if this table shows none.
    """
    marks = decimal_marks_in(table, kinds) or set(marks_nearby)
    rows: dict[int, dict[str, Any]] = {number: {} for number in table.rows}
    guessed: dict[str, str] = {}
    plain_numbers = {field for field, kind in kinds.items() if kind is ValueKind.NUMBER}
    for number, row in table.rows.items():
        for field, cell in row.items():
            try:
                value = rows[number][field] = _parse_cell(cell, kinds[field], marks, table.delimiter)
            except CellError as error:
                cause = f"{as_text(cell)[:40]!r} {_NO_CONVOY_SIZE}" if field == "min_convoy" else error
                problems.append(f"{table.location(number, field)}: {cause}")
                continue
            if field in plain_numbers and is_ambiguous(cell) and ("," in cell or marks == {","}):
                reading = f"{cell.strip()!r} is ambiguous, and is read as {value:g} like the other numbers"
                guessed.setdefault(field, f"{table.location(number, field)}: {reading}. Check it.")
    for message in guessed.values():
        warn(message)
    _warn_of_escort_counts(table, rows)
    return rows


def _warn_of_escort_counts(table: InputTable, rows: dict[int, dict[str, Any]]) -> None:
    """Warn where a convoy's size is read from a column that may count only its escorts, or hold 1 for yes."""
    if any("min_convoy" in row for row in rows.values()):
        heading = table.headings[table.columns["min_convoy"]]
        if heading_key(heading).startswith("escort") or heading_key(heading) in ("convoy", "convoy_required"):
            warn(
                f"{table.source}, column {heading!r}: is read as the fewest vehicles that may drive "
                "together, escorts included, so 1 allows driving alone. If so, name it min_convoy."
            )


def _parse_cell(cell: Any, kind: ValueKind, marks: set[str], delimiter: str) -> Any:
    if isinstance(cell, UnreadableCell):
        raise CellError(f"{cell.reason}. Correct it, and save the workbook from a spreadsheet program.")
    if kind in _NUMERIC:
        if type(cell) is float:  # as a workbook holds nearly every number
            return cell
        mark = _infer_decimal_mark(cell.strip(), kind, marks, delimiter) if is_ambiguous(cell) else None
        return as_number(cell, mark, share=kind is ValueKind.SHARE)
    return _PARSERS[kind](cell) if kind in _PARSERS else cell


def _infer_decimal_mark(text: str, kind: ValueKind, marks: set[str], delimiter: str) -> str | None:
    """Return the decimal mark to assume for an ambiguous number such as 1,500, or None if it is unclear."""
    own = "," if "," in text else "."
    if kind in (ValueKind.DEGREES, ValueKind.SHARE):  # never in the thousands
        return own
    if len(marks) == 1:
        return next(iter(marks))
    # Semicolons are the sign of a country that writes 1.500 for fifteen hundred.
    return "." if own == "." and not marks and delimiter != ";" and kind is ValueKind.NUMBER else None
