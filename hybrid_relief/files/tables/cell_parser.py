"""Parses one cell in the light of its table: the units of its column and row, and the decimal marks."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hybrid_relief.files.tables.cells import (
    NOT_KNOWN,
    NUMERIC,
    CellError,
    Kinds,
    ValueKind,
    as_degrees,
    as_flag,
    as_number,
    as_time_of_day,
    decimal_marks,
    is_ambiguous,
    looks_like_date,
    split_unit,
)
from hybrid_relief.files.tables.column_units import has_unit_column, read_units
from hybrid_relief.files.tables.sheets import UnreadableCell
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, plain_words, word_set
from hybrid_relief.files.tables.units import Measure, Measures, Unit, stated_unit, tonnes_in, unknown_notes
from hybrid_relief.files.tables.vocabulary import base_field
from hybrid_relief.files.tables.workbooks import NumberWithUnit

_PARSERS: dict[ValueKind, Callable[[Any], Any]] = {"text": as_text, "flag": as_flag, "time": as_time_of_day}
_DASHES = word_set("- -- – —")
_NONE = word_set("nil none")
ZERO_IS_UNKNOWN = word_set(
    "speed maxspeed weight max_weight maxweight maxweightrating min_convoy year month day"
)
# In other fields, such as availability, "none" could mean 0 or its opposite, and is refused.
_NONE_IS_ZERO = word_set(
    "supply demand population priority count assault assault_min damage cost_fixed cost_per_km "
    "cost_per_load_km stop_minutes handling_minutes"
)
_NONE_IS_EMPTY = ZERO_IS_UNKNOWN | word_set("budget hub oneway lat lon day_start day_end duration")
_SHOWN_ERROR = re.compile(r"#(?:REF!|N/A|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!)")
_DIGITS = re.compile(r"\d+(?:[.,]\d+)?")
_CURRENCY_SIGN = re.compile(r"[$€£¥₦₹]")
_SMALL_UNIT = 0.01  # nobody states thousandths of a kg or of a metre

_PRIORITY_LEVELS = {
    4.0: "very_high highest critical urgent extreme tres_haute tres_elevee critique muy_alta critica urgente",
    3.0: "high haute haut elevee eleve alta alto",
    2.0: "medium med moderate normal moyenne moyen media medio",
    1.0: "low basse bas faible baja bajo",
    0.5: "very_low lowest tres_faible muy_baja",
}
_PRIORITY_WEIGHTS = {word: weight for weight, words in _PRIORITY_LEVELS.items() for word in words.split()}


class CellParser:
    """Parses the cells of one table."""

    def __init__(
        self, table: InputTable, kinds: Kinds, measures: Measures, marks: set[str], has_tags: bool
    ) -> None:
        self._table, self._kinds, self._measures = table, kinds, measures
        self._units = read_units(table, measures)
        self._marks, self._has_tags = marks, has_tags
        self._guessed: set[str] = set()  # the fields that have an ambiguous number
        self._has_unit_column = has_unit_column(table, measures)
        self._column_marks: dict[str, set[str]] = {}
        self._currency_sign = ""  # the first that a cell shows

    def parse(self, number: int, field: str, cell: Any) -> Any:
        """Return a cell's value. Raises CellError."""
        kind = self._kinds[field]
        if isinstance(cell, UnreadableCell):
            raise CellError(f"{cell.reason}. Correct it, and save the workbook from a spreadsheet program.")
        if self._table.delimiter and str(cell)[:1] == "#" and _SHOWN_ERROR.fullmatch(cell):
            raise CellError(f"shows {cell}. Correct it.")
        if kind in NUMERIC:
            return self._quantity(number, field, cell)
        if (
            kind == "raw"
            and base_field(field) in self._measures
            and (field in self._units or not self._has_tags or f"{field} unit" in self._table.rows[number])
        ):
            return self._quantity_or_text(number, field, cell)
        return _PARSERS[kind](cell) if kind in _PARSERS else cell

    def _quantity_or_text(self, number: int, field: str, cell: Any) -> Any:
        """Return a number if the cell holds one, or else its text, such as "40-60", for a later step."""
        try:
            return self._quantity(number, field, cell)
        except CellError:
            word = str(cell).strip().casefold()
            is_scaled = field in self._units and self._units[field].scale != 1
            is_scaled |= f"{field} unit" in self._table.rows[number]
            is_unclear = looks_like_date(cell) or is_ambiguous(cell) or word in NOT_KNOWN | _DASHES | _NONE
            is_clock = field == "duration" and ":" in word
            if not (self._has_tags or is_clock) and (is_scaled or is_unclear or word.startswith("=")):
                raise
            unit = self._units.get(field)
            if unit and unit.scale != 1 and not is_clock and not any(map(str.isalpha, word)):
                return _DIGITS.sub(lambda found: f"{found[0]} {unit.text}", word)  # the step sees no heading
            return cell

    def _quantity(self, number: int, field: str, cell: Any) -> float:
        """Return a cell's number in the field's unit. A unit in the cell overrules its row's and column's."""
        kind, unit = self._kinds[field], self._units.get(field)
        measure = self._measures.get(base_field(field))
        if measure and measure.is_strict:
            row = self._table.rows[number]
            shared = row.get("unit") if self._has_unit_column and measure.is_aid else None
            if stated := row.get(f"{base_field(field)} unit", shared):
                unit = _strict_unit(str(stated), measure) or unit
            if isinstance(cell, NumberWithUnit):
                cell, unit = self._as_shown(number, field, cell, measure) or (cell, unit)
        if measure and measure.is_money and isinstance(cell, str):
            cell = self._without_currency_sign(cell)
        try:
            value = self._number(number, field, cell, unit)
        except CellError:
            if kind == "degrees" and isinstance(cell, str):
                value = as_degrees(cell, field.rpartition("_")[2])  # the axis, also of `from_lat`
            elif field == "priority" and (weight := weight_of_word(cell)):
                return weight
            elif base_field(field) in _NONE_IS_ZERO and str(cell).strip().casefold() in _NONE:
                return 0.0
            elif own := self._own_unit(field, cell):
                value, unit = self._number(number, field, *own), own[1]
            else:
                raise
        if not math.isfinite(value):
            raise CellError(f"{str(cell)[:40]!r} is too large. Correct it.")
        if unit and unit.is_rate:
            if not value:
                raise CellError(f"is 0 {unit.text}, which would never end. Give a rate above 0.")
            return unit.scale / value
        if not unit or unit.scale == 1 or (kind == "share" and "%" in str(cell)):
            return value
        return -abs(value) if kind == "degrees" else float(f"{value * unit.scale:.12g}")

    def _as_shown(
        self, number: int, field: str, cell: NumberWithUnit, measure: Measure
    ) -> tuple[float, Unit] | None:
        """Return the number and unit that a cell shows, or None if that unit cannot be converted."""
        with suppress(CellError):
            if unit := _strict_unit(cell.unit, measure):
                if unit.scale != 1:
                    self._table.log.remark(
                        f"read with {field} in {unit.text}, as its cell shows", for_report=False
                    )
                return cell / cell.divisor, unit
        text = f"read with {field} not in {cell.unit!r}, which its cell shows but which cannot be converted"
        self._table.log.remark(text, f"row {number}")
        return None

    def _without_currency_sign(self, cell: str) -> str:
        """Return a cell such as "$150" without its sign. Raises CellError if an earlier cell has another."""
        if not (sign := _CURRENCY_SIGN.search(cell)):
            return cell
        self._currency_sign = self._currency_sign or sign[0]
        if sign[0] != self._currency_sign:
            raise CellError(
                f"is in {sign[0]}, and an earlier cell in {self._currency_sign}. Use one currency."
            )
        return cell.replace(sign[0], "", 1).strip()

    def _own_unit(self, field: str, cell: Any) -> tuple[str, Unit] | None:
        """Return the number and unit of a cell such as "1500 kg", or None if it is not one."""
        measure = self._measures.get(base_field(field))
        if measure and measure.is_strict and not self._has_tags and (parts := split_unit(cell)):
            with suppress(CellError):
                if unit := _strict_unit(parts[1], measure):
                    return parts[0], unit
        return None

    def _number(self, number: int, field: str, cell: Any, unit: Unit | None) -> float:
        if type(cell) is float:  # as a workbook holds nearly every number
            return cell
        kind = self._kinds[field]
        if not is_ambiguous(cell):
            return as_number(cell, None, share=kind == "share")
        text = cell.strip()
        own = "," if "," in text else "."
        if kind in ("degrees", "share"):  # never in the thousands
            return as_number(text, own)
        is_small = bool(unit and unit.scale < _SMALL_UNIT and not unit.is_rate)
        is_people = base_field(field) == "population" and not unit
        if own == "," and (is_small or is_people) and "," not in self._marks:
            return as_number(text, ".")
        if (is_small or is_people) and own not in self._marks_of(field):
            return self._guess(number, field, text, as_number(text.replace(own, ""), None))
        measure = self._measures.get(base_field(field))
        is_converted, has_semicolons = unit and unit.scale != 1, self._table.delimiter == ";"
        is_in_kg = measure and measure.is_aid and not is_converted and tonnes_in(measure.unit) == 1e-3
        if is_in_kg and own == "." and text.endswith("0") and self._marks <= {"."} and not has_semicolons:
            return self._guess(number, field, text, float(text))
        if len(self._marks) != 1:
            # Semicolons are the sign of a country that writes 1.500 for fifteen hundred.
            is_point = own == "." and not self._marks and not has_semicolons
            return as_number(text, "." if is_point and kind != "whole" else None)
        value = as_number(text, next(iter(self._marks)))
        if kind != "whole" and (own == "," or "," in self._marks):
            return self._guess(number, field, text, value, " like the other numbers")
        return value

    def _marks_of(self, field: str) -> set[str]:
        """Return the decimal marks that one column's unambiguous numbers use."""
        if field not in self._column_marks:
            self._column_marks[field] = decimal_marks(row.get(field) for row in self._table.rows.values())
        return self._column_marks[field]

    def _guess(self, number: int, field: str, text: str, value: float, reason: str = "") -> float:
        """Return the value that an ambiguous number is given, and log a caution at a column's first."""
        if field not in self._guessed:
            self._guessed.add(field)
            reading = f"{text!r} is ambiguous, and is read as {value:g}{reason}. Check it."
            self._table.log.caution(reading, self._table.place(number, field))
        return value


def is_placeholder(table: InputTable, number: int, field: str, cell: Any) -> bool:
    """Return whether a cell only says that it has no value, and count it in the log if so."""
    word, field = str(cell).strip().casefold(), base_field(field)
    is_optional = field in _NONE_IS_EMPTY or field.startswith("max")
    if word in NOT_KNOWN:
        cause = "it is marked as not known"
    elif word in _DASHES and not is_optional and field not in _NONE_IS_ZERO:
        cause = "it is a dash"  # which is how a spreadsheet may show 0
    else:
        return word in _DASHES or (word in _NONE and is_optional)
    table.log.remark(f"read with no {field}: {cause}", f"row {number}")
    return True


def _strict_unit(text: str, measure: Measure) -> Unit | None:
    """Return the unit in a cell, or None if it says only "each" or the like. Raises CellError."""
    unit = stated_unit(label := f"({text})", measure)
    if unknown_notes(label, measure) and not unit:
        raise CellError(f"is in {text[:40]!r}, which is not a known unit. Convert to {measure.unit}.")
    return unit


def weight_of_word(cell: Any) -> float | None:
    """Return the weight of a priority such as High, or None if the cell is no such word."""
    return _PRIORITY_WEIGHTS.get("_".join(word for word in plain_words(str(cell)) if word != "priority"))
