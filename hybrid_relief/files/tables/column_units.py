"""Reads the unit of each column of a table from its heading, and records the columns in the account."""

from collections.abc import Iterator, Mapping
from typing import Any

from hybrid_relief.files.account import UsedColumn
from hybrid_relief.files.tables.cells import CellError, as_number, holds_number
from hybrid_relief.files.tables.headings.units import PERIODS, Measures, Unit, stated_currency, stated_unit
from hybrid_relief.files.tables.headings.words import parse_heading
from hybrid_relief.files.tables.table import InputTable

_NEGATIVE_HEMISPHERES = {"lat": ("s", "south", "sud", "sur"), "lon": ("w", "west", "o", "ouest", "oeste")}


def read_units(table: InputTable, measures: Measures, problems: list[str]) -> dict[str, Unit]:
    """Return the unit of each field whose heading states one. Any that cannot be converted is a problem.

    A scale of -1 marks degrees south or west.
    """
    units = {}
    for field, label in table.labels().items():
        measure, shown = measures.get(field), ""
        try:
            unit = (_hemisphere(field, label) or stated_unit(label, measure)) if measure else None
        except CellError as error:
            unit = None
            if not (measure and measure.overrules_heading):
                problems.append(f"{table.source}, column {label!r}: {error}")
        if measure and measure.overrules_heading and unit and unit.scale != 1:
            table.account.caution(f"the column {label!r} is read in {measure.unit}, as the option says.")
            unit = None
        if unit and unit.text == "%":
            unit = _percent_or_share(table, field, label, unit)
        if measure and unit:
            units[field], table.units[field] = unit, measure.unit
        if measure:
            currency = stated_currency(label) if measure.is_money else None
            shown = currency or (unit.text if unit else measure.unit)
            periods = PERIODS.intersection(sum(parse_heading(label), ()))
            if periods and (measure.is_aid or measure.is_money):
                table.account.caution(
                    f"the column {label!r} is a rate, and is counted once: for one such period."
                )
        table.account.columns.append(UsedColumn(label, field, shown))
    table.account.unused_columns = list(table.unused_columns().values())
    return units


def currency_problems(tables: list[InputTable], measures: Measures, currency: str) -> Iterator[str]:
    """Yield an error for each heading that names another currency than the one given, or than the first."""
    expected = stated_currency(currency)
    for table in tables:
        for field, label in table.labels().items():
            if field in measures and measures[field].is_money and (stated := stated_currency(label)):
                expected = expected or stated
                if stated != expected:
                    yield f"{table.source}, column {label!r}: is in {stated}. Convert it to {expected}."


def _hemisphere(field: str, label: str) -> Unit | None:
    name, notes = parse_heading(label)
    words = notes or name[1:]
    return (
        Unit(words[0].upper(), -1)
        if len(words) == 1 and words[0] in _NEGATIVE_HEMISPHERES.get(field, ())
        else None
    )


def _percent_or_share(table: InputTable, field: str, label: str, percent: Unit) -> Unit | None:
    """Return the unit of a column headed "%", or None if its numbers seem to be shares already.

    A workbook stores a cell that shows 85% as 0.85, whatever its heading says.
    """
    cells = [row[field] for row in table.rows.values() if _is_plain(row, field)]
    largest = max((_size(cell) for cell in cells), default=0)
    if not 0 < largest <= 1:
        return percent
    is_share = field == "availability" or not any(isinstance(cell, str) for cell in cells)
    table.account.caution(
        f"the column {label!r} has no number above 1, and {largest:g} is read as "
        f"{largest * (100 if is_share else 1):g}%. If that is wrong, write each cell with its % sign."
    )
    return None if is_share else percent


def _is_plain(row: Mapping[str, Any], field: str) -> bool:
    return field in row and holds_number(row[field]) and "%" not in str(row[field])


def _size(cell: Any) -> float:
    try:
        return as_number(cell, "," if "," in str(cell) else ".")
    except CellError:
        return 0.0
