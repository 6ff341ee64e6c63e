"""Parses a table's cells into typed values in the standard units, and logs the errors and questions."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import (
    DASHES,
    NONE,
    NOT_KNOWN,
    NUMERIC,
    CellError,
    Kinds,
    amount_in,
    as_flag,
    as_time_of_day,
    decimal_marks,
)
from hybrid_relief.files.tables.column_units import given_unit, read_units
from hybrid_relief.files.tables.quantities import QuantityColumn
from hybrid_relief.files.tables.sheets import UnreadableCell
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, plain_words, word_set
from hybrid_relief.files.tables.units import Measures
from hybrid_relief.files.tables.vocabulary import PEOPLE, PRIORITY_WEIGHTS, SUMMED, base_field

Rows = dict[int, dict[str, Any]]
Reject = Callable[[int, str, str], None]  # takes a row number, a field and the cause

_PARSERS: dict[str, Callable[[Any], Any]] = {"text": as_text, "flag": as_flag, "time": as_time_of_day}
_ZERO_IS_UNKNOWN = word_set(
    "speed maxspeed weight max_weight maxweight maxweightrating min_convoy year month day"
)
# In other fields, such as availability, "none" could mean 0 or its opposite, and is refused.
_NONE_IS_ZERO = word_set(
    "priority count assault assault_min damage cost_fixed cost_per_km cost_per_load_km stop_minutes "
    "handling_minutes"
).union(SUMMED)
_NONE_IS_EMPTY = _ZERO_IS_UNKNOWN | word_set("budget hub oneway lat lon day_start day_end duration")
_NOT_APPLICABLE = word_set("n/a n.a. na null nan")
_SHOWN_ERROR = re.compile(r"#(?:REF!|N/A|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!)")
_NO_CONVOY_SIZE = "is not a number of vehicles. Give the fewest that may drive together, such as 2."

_IS = r"(?:(?:is|being|the|la|le|plus|mas|very|tres|muy) )*"
_FIRST_IS_HIGHEST = re.compile(
    rf"\b(?:1 {_IS}(?:high|top|most|first|urgent|critic|max|haut|elev|alta)"
    rf"|(?:[2-9]|10) {_IS}(?:low|least|last|bas|faible|baja))"
)
_FIRST_IS_LOWEST = re.compile(rf"\b(?:weight|1 {_IS}(?:low|least|bas|faible|baja)|\d+ {_IS}(?:high|most))")
_RANK = re.compile(r"\b(?:rank|rang|order|ordre|orden|tier)")


def decimal_marks_in(table: InputTable, kinds: Kinds) -> set[str]:
    """Return the decimal marks that the table's unambiguous numbers use."""
    numeric = {key for key in table.columns if kinds[base_field(key)] in NUMERIC}
    cells = (cell for row in table.rows.values() for key, cell in row.items() if key in numeric)
    return decimal_marks({cell for cell in cells if isinstance(cell, str)})


def typed_rows(
    table: InputTable,
    kinds: Kinds,
    measures: Measures,
    *,
    reject: Reject | None = None,
    marks_nearby: Iterable[str] = (),
    has_tags: bool = False,
) -> Rows:
    """Return the parsed values by row number and key. The columns of a summed field are added up.

    An unreadable cell is left out, and is passed to `reject` or else logged as an error. A cell that means
    "not known" is removed from the table. `marks_nearby` are the decimal marks of related tables, which are
    used if this table shows none. `has_tags` says that raw cells are a map's free text.
    """
    marks, units = decimal_marks_in(table, kinds) or set(marks_nearby), read_units(table, measures)
    fields = {key: base_field(key) for key in table.columns if not key.endswith(" unit")}
    columns = {
        key: QuantityColumn(table, key, kinds[field], measures.get(field), units.get(key), marks, has_tags)
        for key, field in fields.items()
    }
    rows: Rows = {}
    for number, row in table.rows.items():
        values = rows[number] = {}
        for key in [key for key in row if key in fields]:
            field = fields[key]
            try:
                value = _value(columns[key], number, row[key])
            except CellError as error:
                cause = (
                    f"{as_text(row[key])[:40]!r} {_NO_CONVOY_SIZE}" if field == "min_convoy" else str(error)
                )
                if reject:
                    reject(number, key, cause)
                else:
                    table.log.error(cause, table.place(number, key))
                continue
            if value == 0 and field in _ZERO_IS_UNKNOWN and not has_tags:
                table.log.remark(f"read with no {field}: it is 0", f"row {number}", for_report="max" in field)
                del row[key]
            elif value is None:
                del row[key]
            elif field in SUMMED:
                values[field] = round(values[field] + value, 9) if field in values else value
            else:
                values[key] = value
    if "priority" in table.columns:
        _settle_priorities(table, rows)
    _warn_of_part_people(table, rows)
    return rows


def _value(column: QuantityColumn, number: int, cell: Any) -> Any:
    """Return a cell's value, or None if it says that it has none. Raises CellError."""
    if isinstance(cell, UnreadableCell):
        raise CellError(f"{cell.reason}. Correct it, and save the workbook from a spreadsheet program.")
    if column.table.delimiter and str(cell)[:1] == "#" and _SHOWN_ERROR.fullmatch(cell):
        raise CellError(f"shows {cell}. Correct it.")
    try:
        if column.kind in _PARSERS:
            return _PARSERS[column.kind](cell)
        if column.kind in NUMERIC:
            return column.quantity(number, cell)
        return column.quantity_or_text(number, cell) if column.measure else cell
    except CellError:
        word, field = str(cell).strip().casefold(), base_field(column.key)
        is_optional = field in _NONE_IS_EMPTY or field.startswith("max")
        if field == "priority" and (weight := _weight_of_word(cell)):
            return weight
        if word in NONE and (is_optional or field in _NONE_IS_ZERO):
            return None if is_optional else 0.0
        if word in NOT_KNOWN:
            return _not_known(column.table, number, column.key, as_text(cell))
        if word not in DASHES:
            raise
        if not (is_optional or field in _NONE_IS_ZERO):  # a spreadsheet may show 0 as a dash
            column.table.log.remark(f"read with no {field}: it is a dash", f"row {number}")
        return None


def _not_known(table: InputTable, number: int, key: str, word: str) -> float | None:
    """Return what stands for a cell such as TBD. For an amount that matters, an import asks."""
    field, row = base_field(key), table.rows[number]
    others = {base_field(other) for other in row if base_field(other) in SUMMED and amount_in(row[other])}
    is_needless = others and (word.casefold() in _NOT_APPLICABLE or field in PEOPLE)
    if is_needless or not table.log.role or field not in (*SUMMED, "count"):
        table.log.remark(f"read with no {field}: it is marked as not known", f"row {number}")
        return None
    name = table.name(table.columns[key])
    answers = [
        Answer.by("It is this much", "means", f"{name}:{word}=NUMBER", blank="NUMBER"),
        Answer.by("Plan with none", "means", f"{name}:{word}=0"),
    ]
    if field == "demand" and others.intersection(PEOPLE):
        answers.append(Answer.by("Estimate it from the population", "means", f"{name}:{word}="))
    why = f"The plan needs a number, and would take this row's {field} for none."
    table.log.ask(f"{word!r} under {name!r} is not a number.", why, answers, [number])
    return 1.0  # so that no later step finds it missing


def _warn_of_part_people(table: InputTable, rows: Rows) -> None:
    """Warn of populations such as 12.5, which is what a spreadsheet may make of a typed 12.500."""
    counts = [row["population"] for row in rows.values() if "population" in row]
    if all(n < 1000 and round(n, 3) == n for n in counts) and (odd := [n for n in counts if n % 1]):
        table.log.caution(
            f"a population of {odd[0]:g} is not a whole number. If {odd[0] * 1000:.0f} was meant, write that."
        )


def _weight_of_word(cell: Any) -> float | None:
    """Return the weight of a priority such as High, or None if the cell is no such word."""
    return PRIORITY_WEIGHTS.get("_".join(word for word in plain_words(str(cell)) if word != "priority"))


def _settle_priorities(table: InputTable, rows: Rows) -> None:
    """Reverse the priorities in `rows` if they are ranks, and say how they were read."""
    name, log = table.name(table.columns["priority"]), table.log
    given = {number: row["priority"] for number, row in rows.items() if row.get("priority", 0) > 0}
    words = {n: cell for n in given if _weight_of_word(cell := table.rows[n]["priority"])}
    numbers = {number: value for number, value in given.items() if number not in words}
    if words:
        weights = sorted({(-given[n], str(cell).strip().casefold()) for n, cell in words.items()})
        shown = ", ".join(f"{word} is {-weight:g}" for weight, word in weights)
        log.caution(f"the column {name!r} is read as weights: {shown}. Write numbers to change them.")
    heading, last = (
        " ".join(plain_words(given_unit(table, "priority") or name)),
        max(numbers.values(), default=0),
    )
    if last <= 1 or min(numbers.values()) < 1:
        return
    is_unstated = not _FIRST_IS_LOWEST.search(heading)
    is_rank = is_unstated and _RANK.search(heading)
    if _FIRST_IS_HIGHEST.search(heading) or (is_rank and not log.role):
        for number, rank in numbers.items():
            rows[number]["priority"] = last + 1 - rank
        log.caution(f"the column {name!r} is read as ranks: 1 has the weight {last:g}, and {last:g} has 1.")
    elif is_rank:
        answers = [Answer.by(f"The {end}", "unit", f"{name}=1 is {end}") for end in ("highest", "lowest")]
        log.ask(f"Is 1 the highest or the lowest under {name!r}?", "Higher priorities get more aid.", answers)
    elif is_unstated and log.role and len(set(numbers.values())) > 1:
        remedy = "If 1 is, head it priority (1=highest)."
        log.caution(f"in the column {name!r}, {last:g} is read as the most urgent. {remedy}")
