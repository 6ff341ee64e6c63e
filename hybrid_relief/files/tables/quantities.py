"""Reads a column's numbers in the light of its table: their units, and the decimal mark."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import (
    NO_VALUE,
    CellError,
    ValueKind,
    as_degrees,
    as_number,
    decimal_marks,
    is_ambiguous,
    looks_like_date,
    split_unit,
)
from hybrid_relief.files.tables.column_units import CURRENCY_SIGN, given_unit
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.units import Measure, Unit, stated_unit, tonnes_in, unknown_notes
from hybrid_relief.files.tables.vocabulary import PEOPLE, base_field

_DIGITS = re.compile(r"\d+(?:[.,]\d+)?")
_SMALL_UNIT = 0.01  # nobody states thousandths of a kg or of a metre


@dataclass
class QuantityColumn:
    """A column of numbers. `marks` are the decimal marks of its file's unambiguous numbers."""

    table: InputTable
    key: str
    kind: ValueKind
    measure: Measure | None
    unit: Unit | None
    marks: Collection[str]
    has_tags: bool  # its cells are a road map's free text

    def quantity(self, number: int, cell: Any) -> float:
        """Return a cell's number in the field's unit. Raises CellError."""
        cell, unit = self._number_and_unit(number, cell)
        try:
            mark = self._decimal_mark(number, cell.strip(), unit) if is_ambiguous(cell) else None
            value = cell if type(cell) is float else as_number(cell, mark, share=self.kind == "share")
        except CellError:
            if self.kind != "degrees" or not isinstance(cell, str):
                raise
            value = as_degrees(cell, self.key.rpartition("_")[2])  # the axis, also of `from_lat`
        if not math.isfinite(value):
            raise CellError(f"{str(cell)[:40]!r} is too large. Correct it.")
        if unit and unit.is_rate:
            if not value:
                raise CellError(f"is 0 {unit.text}, which would never end. Give a rate above 0.")
            return unit.scale / value
        if not unit or unit.scale == 1:
            return value
        return -abs(value) if self.kind == "degrees" else float(f"{value * unit.scale:.12g}")

    def quantity_or_text(self, number: int, cell: Any) -> Any:
        """Return a number if the cell holds one, or else its text, such as "40-60", for a later step."""
        has_row_unit = f"{self.key} unit" in self.table.rows[number]
        if self.has_tags and not (self.unit or has_row_unit):
            return cell
        try:
            return self.quantity(number, cell)
        except CellError:
            word, scale = str(cell).strip().casefold(), self.unit.scale if self.unit else 1
            if self.key == "duration" and ":" in word:
                return cell
            if self.has_tags and self.unit and scale != 1 and not any(map(str.isalpha, word)):
                return _DIGITS.sub(rf"\g<0> {self.unit.text}", word)  # the later step sees no heading
            is_unclear = looks_like_date(cell) or word in NO_VALUE or word.startswith("=")
            if not self.has_tags and (scale != 1 or has_row_unit or is_unclear):
                raise
            return cell

    def _number_and_unit(self, number: int, cell: Any) -> tuple[Any, Unit | None]:
        """Return a cell without its unit, and the unit: the cell's own, or else its row's or its column's."""
        measure = self.measure
        if self.kind == "share" and "%" in str(cell):
            return cell, None
        if measure and measure.is_money and isinstance(cell, str):
            return CURRENCY_SIGN.sub("", cell, 1), self.unit
        if not (measure and measure.is_strict):
            return cell, self.unit
        if isinstance(cell, str) and not self.has_tags and (parts := split_unit(cell)):
            with suppress(CellError):
                if unit := _known_unit(parts[1], measure):
                    return parts[0], unit
        stated = self.table.rows[number].get(f"{self.key} unit")
        return cell, (
            _known_unit(str(stated), measure) if stated and not self._is_given else None
        ) or self.unit

    @cached_property
    def _is_given(self) -> bool:
        return bool(given_unit(self.table, self.key))

    @cached_property
    def _own_marks(self) -> set[str]:
        return decimal_marks(row.get(self.key) for row in self.table.rows.values())

    def _decimal_mark(self, number: int, text: str, unit: Unit | None) -> str:
        """Return the decimal mark for a number such as 1,500. Ask if nothing shows it."""
        own, other = (",", ".") if "," in text else (".", ",")
        table, scale = self.table, unit.scale if unit and not unit.is_rate else 1
        if self.kind in ("degrees", "share"):  # never in the thousands
            return own
        if len(self._own_marks) == 1:
            return next(iter(self._own_marks))
        is_kg = self.measure and self.measure.is_aid and tonnes_in(self.measure.unit) == 1e-3 and scale == 1
        is_small = scale < _SMALL_UNIT or (is_kg and text.endswith("0"))
        is_people = base_field(self.key) in PEOPLE and scale == 1
        if is_people or set(self.marks) == {other} or (is_small and own == "," and own not in self.marks):
            return other
        if set(self.marks) == {own} and not is_small:
            return own
        if given := [mark for mark in table.log.options("decimal-mark") if mark in (".", ",")]:
            return given[-1]
        # Semicolons are the sign of a country that writes 1.500 for fifteen hundred.
        if own == "." and not (is_small or self.marks or self.kind == "whole" or table.delimiter == ";"):
            return own
        large, small = text.replace(own, ""), f"{float(text.replace(own, '.')):g}"
        if not table.log.role or self.has_tags:
            raise CellError(f"{text!r} is ambiguous: it may be {large} or {small}. Write one of those.")
        answers = [
            Answer.by(f"{text} is {value}", "decimal-mark", mark)
            for value, mark in ((large, other), (small, own))
        ]
        why = "One reading is a thousand times the other."
        table.log.ask("Is the decimal mark a point or a comma?", why, answers, [number], [text])
        return other if is_small or self.kind == "whole" else own


def _known_unit(text: str, measure: Measure) -> Unit | None:
    """Return the unit in a cell, or None if it says only "each" or the like. Raises CellError."""
    unit = stated_unit(label := f"({text})", measure)
    if unknown_notes(label, measure) and not unit:
        raise CellError(f"is in {text[:40]!r}, which is not a known unit. Convert to {measure.unit}.")
    return unit
