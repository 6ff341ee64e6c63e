"""Settles the unit of each column, asks where it is in doubt, and records the columns in the log."""

import re
from collections.abc import Iterable

from hybrid_relief.files.import_log import UsedColumn, first_few
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import CellError, amount_in
from hybrid_relief.files.tables.matching import SHAPEFILE_NAME_LENGTH
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import parse_heading
from hybrid_relief.files.tables.units import (
    PERIODS,
    Measure,
    Measures,
    Unit,
    stated_currency,
    stated_unit,
    units_in_note,
    unknown_notes,
)
from hybrid_relief.files.tables.vocabulary import SUMMED, base_field

CURRENCY_SIGN = re.compile(r"[$€£¥₦₹]")

_NEGATIVE_HEMISPHERES = {"lat": ("s", "south", "sud", "sur"), "lon": ("w", "west", "o", "ouest", "oeste")}
_WHY = "A number in another unit would be misread."


def given_unit(table: InputTable, key: str) -> str:
    """Return the unit that `--unit` gives a column, or ""."""
    return ["", *table.log.given("unit", table.name(table.columns[key]))][-1]


def read_units(table: InputTable, measures: Measures) -> dict[str, Unit]:
    """Return the unit of each column that has one stated. A scale of -1 marks degrees south or west."""
    units, unstated, log = {}, {}, table.log
    for key, label in table.labels().items():
        shown = ""
        if not key.endswith(" unit") and (measure := measures.get(base_field(key))):
            try:
                unit = _column_unit(table, key, measure)
            except CellError as error:
                remedy = f" Or give its unit with --unit '{table.name(table.columns[key])}=UNIT'."
                log.error(str(error) + remedy * bool(log.role), table.column_place(label))
                unit = Unit("a unit that cannot be converted", 1)
            shown = unit.text if unit else measure.unit
            if unit:
                units[key], table.units[key] = unit, measure.unit
            if f"{key} unit" in table.columns:
                shown = f"its row's unit, or else {shown}"
            elif measure.is_money:
                shown = stated_currency(label) or shown
            elif not (unit or given_unit(table, key)) and measure.unit:
                unstated[key] = measure
        log.columns.append(UsedColumn(label, key.rstrip("0123456789 "), shown))
    for field in (field for field in SUMMED if f"{field} 2" in table.columns):
        added = [repr(each.heading) for each in log.columns if each.field == field]
        log.caution(f"{field} is the sum of the columns {first_few(added)}.")
    log.unused_columns = list(table.unused_columns().values())
    for note in table.notes:
        _ask_about_note(table, note, unstated)
    return units


def _column_unit(table: InputTable, key: str, measure: Measure) -> Unit | None:
    """Return the unit that an option or a heading gives a column, if any. Raises CellError."""
    label = table.label(table.columns[key])
    if (given := given_unit(table, key)) and key != "priority":
        if unknown_notes(f"({given})", measure) and given != measure.unit:
            raise CellError(f"{given!r} is not a known unit. Convert to {measure.unit}.")
        return stated_unit(f"({given})", measure)
    if measure.overrules_heading:
        return None
    name, notes = parse_heading(label)
    if len(words := notes or name[1:]) == 1 and words[0] in _NEGATIVE_HEMISPHERES.get(key, ()):
        return Unit(words[0].upper(), -1)
    unit, unknown = stated_unit(label, measure), " ".join(unknown_notes(label, measure))
    is_shapefile = table.source.file.lower().endswith((".shp", ".zip"))
    is_cut = len(label) == SHAPEFILE_NAME_LENGTH and (is_shapefile or label.endswith("_")) and not unit
    if unknown and not table.log.role and (not measure.is_aid or unknown.endswith("s")):
        raise CellError(f"is in {unknown!r}, which cannot be converted. Convert to {measure.unit}.")
    assumed = unit.text if unit else measure.unit
    if unknown:
        _ask_unit(table, f"The column {label!r} may be in {unknown!r}.", [key], [assumed])
    elif measure.is_aid and (is_cut or name[-1:] == ("k",)):
        text = f"The heading {label!r} may have had its unit cut short."
        _ask_unit(table, text, [key], [assumed, "kg"])
    elif PERIODS.intersection(name + notes) and (measure.is_aid or measure.is_money):
        table.log.caution(f"the column {label!r} is a rate, and is counted once: for one such period.")
    return _percent_or_share(table, key, unit) if unit and unit.text == "%" else unit


def _ask_unit(table: InputTable, text: str, keys: list[str], units: Iterable[str]) -> None:
    """Ask which unit some columns are in. The first of `units` is the one that is assumed meanwhile."""
    names, (assumed, *others) = [table.name(table.columns[key]) for key in keys], dict.fromkeys(units)
    answers = [
        Answer.by(f"In {unit}", "unit", *(f"{n}={unit}" for n in names)) for unit in (*others, assumed)
    ]
    answers.append(Answer.by("In another unit", "unit", *(f"{n}=UNIT" for n in names), blank="UNIT"))
    table.ask(text, _WHY, answers, f"It is read in {assumed}. Put only the unit in the heading's brackets.")


def _ask_about_note(table: InputTable, note: str, unstated: dict[str, Measure]) -> None:
    """Ask whether a unit in a title or footnote applies to the columns that state none, and forget them."""
    for word in units_in_note(note):
        for unit in dict.fromkeys(measure.unit for measure in unstated.values()):
            keys = [
                key for key, measure in unstated.items() if measure.unit == unit and measure.differs(word)
            ]
            if keys:
                names = " and ".join(repr(table.name(table.columns[key])) for key in keys)
                _ask_unit(table, f"The note {note[:60]!r} may give the unit of {names}.", keys, [unit, word])
                for key in keys:
                    del unstated[key]


def _percent_or_share(table: InputTable, key: str, percent: Unit) -> Unit | None:
    """Return the unit of a column headed "%". If it has no number above 1, they may be shares already."""
    cells = [cell for _, cell in table.cells(table.columns[key]) if "%" not in str(cell)]
    largest = max((amount_in(cell, "," if "," in str(cell) else ".") for cell in cells), default=0)
    if not 0 < largest <= 1:
        return percent
    name = table.name(table.columns[key])
    is_share = key == "availability" or not any(isinstance(cell, str) for cell in cells)
    answers = [
        Answer.by(f"{largest:g} is {100 * largest:g}%", "unit", f"{name}=share"),
        Answer.by(f"{largest:g} is {largest:g}%", "unit", f"{name}=%"),
    ]
    remedy = f"It is read as {'shares' if is_share else 'percentages'}. Write each cell with its % sign."
    table.ask(f"The column {name!r} has no number above 1.", "It may hold shares of 1.", answers, remedy)
    return None if is_share else percent


def check_currencies(tables: list[InputTable], measures: Measures, currency: str) -> None:
    """Log an error for each column that names or shows another currency than the first."""
    code, signs = stated_currency(currency), dict[str, None]()
    for table in tables:
        for key, label in table.labels().items():
            if key in measures and measures[key].is_money:
                code, cells = code or stated_currency(label), table.cells(table.columns[key])
                signs |= dict.fromkeys(CURRENCY_SIGN.findall(" ".join(str(cell) for _, cell in cells)))
                if (stated := stated_currency(label)) and stated != code:
                    table.log.error(f"is in {stated}. Convert it to {code}.", table.column_place(label))
                elif len(signs) > 1:
                    text = f"costs are in {' and '.join(signs)}. Use one currency."
                    table.log.error(text, table.column_place(label))
                    return
