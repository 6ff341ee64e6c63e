"""Reads the unit of each column of a table from its heading, and records the columns in the log."""

from collections.abc import Iterator, Mapping
from typing import Any

from hybrid_relief.files.import_log import UsedColumn, first_few
from hybrid_relief.files.tables.cells import CellError, as_number, holds_number
from hybrid_relief.files.tables.header import unit_subject
from hybrid_relief.files.tables.matching import SHAPEFILE_NAME_LENGTH
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import parse_heading
from hybrid_relief.files.tables.units import (
    AID_UNITS,
    PERIODS,
    Measure,
    Measures,
    Unit,
    stated_currency,
    stated_unit,
    unknown_notes,
)
from hybrid_relief.files.tables.vocabulary import OTHER_HEADINGS, SUMMED, base_field

_NEGATIVE_HEMISPHERES = {"lat": ("s", "south", "sud", "sur"), "lon": ("w", "west", "o", "ouest", "oeste")}


def read_units(table: InputTable, measures: Measures) -> dict[str, Unit]:
    """Return the unit of each field whose heading states one. One that cannot be converted is an error.

    A scale of -1 marks degrees south or west.
    """
    units, by_row = {}, has_unit_column(table, measures)
    for field, label in table.labels().items():
        shown, known_problems = "", len(table.log.problems)
        if not field.endswith(" unit") and (measure := measures.get(base_field(field))):
            if unit := _column_unit(table, field, label, measure):
                units[field], table.units[field] = unit, measure.unit
            shown = unit.text if unit else measure.unit
            if measure.is_money:
                shown = stated_currency(label) or (shown if unit and unit.scale != 1 else "")
            if (by_row and measure.is_aid) or f"{base_field(field)} unit" in table.columns:
                shown = f"its row's unit, or else {shown}"
            shown = "a unit that cannot be converted" if len(table.log.problems) > known_problems else shown
        if field != "unit" or by_row:
            table.log.columns.append(UsedColumn(label, field.rstrip("0123456789 "), shown))
    for field in (
        base_field(field) for field in table.columns if field.endswith(" 2") and field[:-2] in SUMMED
    ):
        added = [each.heading for each in table.log.columns if each.field == field]
        table.log.caution(f"{field} is the sum of the columns {first_few(list(map(repr, added)))}.")
    table.log.unused_columns = list(table.unused_columns().values())
    if "unit" in table.columns and not by_row:
        table.log.unused_columns.append(table.label(table.columns["unit"]))
    _name_unread_units(table, measures, by_row)
    return units


def has_unit_column(table: InputTable, measures: Measures) -> bool:
    """Return whether a column gives each row's unit of aid. One called `unit` may as well name a ward."""
    if "unit" not in table.columns:
        return False
    if table.key("unit") in ("uom", "unit_of_measure", "capacity_unit"):
        return True
    own = measures["demand"].factors[0]
    for cell in {str(row["unit"]) for row in table.rows.values() if "unit" in row}:
        words = [word.lstrip("0123456789") for word in sum(parse_heading(cell), ())]
        # A letter beside other words is part of a name, such as Block L.
        if any((word in AID_UNITS or word in own) and (len(word) > 1 or len(words) == 1) for word in words):
            return True
    return False


def _name_unread_units(table: InputTable, measures: Measures, by_row: bool) -> None:
    """Name the values of each column called `unit` in which no unit is known."""
    unread = {
        at: table.cells(at) for at, label in table.unused_columns().items() if unit_subject(label) == ""
    }
    if "unit" in table.columns and not by_row:
        unread[table.columns["unit"]] = ((n, row["unit"]) for n, row in table.rows.items() if "unit" in row)
    for at, cells in unread.items():
        texts = dict.fromkeys(str(cell).strip() for _, cell in cells)
        if texts and any(field in measures and measures[field].is_strict for field in table.columns):
            table.log.caution(
                f"the column {table.label(at)!r} has no known unit ({first_few(list(texts)[:5])}), so the "
                "amounts are read without it. If those are units, convert the amounts. If not, rename it."
            )


def _column_unit(table: InputTable, field: str, label: str, measure: Measure) -> Unit | None:
    """Return the unit that a heading states, if any, and put each doubt about it in the log."""
    if field in table.columns and (given := table.log.given("unit", table.name(table.columns[field]))):
        label = f"({given[-1]})"
    try:
        unit = _hemisphere(field, label) or stated_unit(label, measure)
    except CellError as error:
        if not measure.overrules_heading:
            table.log.error(str(error), table.column_place(label))
        return None
    if measure.overrules_heading and unit and unit.scale != 1:
        table.log.caution(f"the column {label!r} is read in {measure.unit}, as the option says.")
        return None
    for doubt in _doubts(label, measure, unit, _may_be_cut(table, field, label)):
        table.log.caution(f"the column {label!r} {doubt}")
    return _percent_or_share(table, field, label, unit) if unit and unit.text == "%" else unit


def _may_be_cut(table: InputTable, field: str, label: str) -> bool:
    """Return whether a heading may be the first ten letters of a longer one, as in a shapefile."""
    if len(label) != SHAPEFILE_NAME_LENGTH or label == field or f"{field} unit" in table.columns:
        return False
    usual, key = OTHER_HEADINGS.get(field, ()), label.lower()
    is_start = key not in usual and any(name.startswith(key) for name in usual)
    is_shapefile = table.source.file.lower().endswith((".shp", ".zip"))
    return is_start or key.endswith("_") or (bool(usual) and is_shapefile)


def _doubts(label: str, measure: Measure, unit: Unit | None, may_be_cut: bool) -> Iterator[str]:
    read_in = f"is read in {unit.text if unit else measure.unit}"
    if PERIODS.intersection(sum(parse_heading(label), ())) and (measure.is_aid or measure.is_money):
        yield "is a rate, and is counted once: for one such period."
    if unknown := unknown_notes(label, measure):
        yield f"{read_in}. If {' '.join(unknown)!r} is a unit, convert the column."
    if measure.is_strict and may_be_cut and (not unit or unit.text == "m"):
        yield f"{read_in}, but a shapefile may have cut its unit off. If so, give it a shorter name."


def check_currencies(tables: list[InputTable], measures: Measures, currency: str) -> None:
    """Log an error for each heading that names another currency than the one given, or than the first."""
    expected = stated_currency(currency)
    for table in tables:
        for field, label in table.labels().items():
            if field in measures and measures[field].is_money and (stated := stated_currency(label)):
                expected = expected or stated
                if stated != expected:
                    table.log.error(f"is in {stated}. Convert it to {expected}.", table.column_place(label))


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
    table.log.caution(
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
