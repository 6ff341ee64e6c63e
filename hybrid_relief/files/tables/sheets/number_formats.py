"""Finds the unit that a workbook's number format shows beside a number, as `#,##0 "kg"` does."""

import re
from typing import NamedTuple

from hybrid_relief.files.tables.headings.units import CURRENCIES, PERCENT, UNIT_WORDS
from hybrid_relief.files.tables.headings.words import parse_heading

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].')
_SCALING_COMMAS = re.compile(r"[0#](,+)(?![0#,])")  # each shows the number in thousands
_SHOWN_UNITS = UNIT_WORDS.difference(CURRENCIES, PERCENT)


class NumberWithUnit(float):
    """A number that its cell shows with a unit. It is shown `divisor` times smaller than it is stored."""

    unit: str
    divisor: float


class ShownUnit(NamedTuple):
    """The unit in a number format, and the number by which that format divides."""

    text: str
    divisor: float = 1

    def attach(self, value: float) -> NumberWithUnit:
        number = NumberWithUnit(value)
        number.unit, number.divisor = self
        return number


def unit_in_text(text: str) -> ShownUnit | None:
    """Return the unit in the words that are shown beside a number, or None if they hold none."""
    return ShownUnit(text.strip()) if _SHOWN_UNITS.intersection(sum(parse_heading(text), ())) else None


def unit_in_format(code: str) -> ShownUnit | None:
    """Return the unit in a format code of .xlsx or .xls, or None."""
    positive = code.partition(";")[0]
    unit = unit_in_text("".join(map("".join, _LITERAL.findall(positive))))
    if unit and (commas := _SCALING_COMMAS.search(_LITERAL.sub("", positive))):
        return None if unit.text.lower() in ("k", "m") else ShownUnit(unit.text, 1000 ** len(commas[1]))
    return unit
