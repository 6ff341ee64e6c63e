"""The options of an import. This module imports nothing slow, so that `--help` can show the defaults."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

from hybrid_relief.files.tables.cells import CellError, as_moment, as_time_of_day
from hybrid_relief.files.tables.text import plain_words
from hybrid_relief.files.tables.units import KM, tonnes_in
from hybrid_relief.problem.calendar import WEEKDAYS
from hybrid_relief.problem.errors import InputError, suggest
from hybrid_relief.problem.rule_names import unknown_rules

KM_PER_UNIT = {unit: KM[unit] for unit in ("km", "m", "mi")}
ASSUMED_RATION = 0.015  # t for each person: about a month's food
OVERNIGHT_CHOICES = ("anywhere", "sites", "stores")


@dataclass(frozen=True)
class ImportOptions:
    """The units, column names and assumed rules of an import. docs/importing.md explains each."""

    columns: Mapping[str, str] = field(default_factory=dict)
    length_unit: str | None = None
    speed_unit: str = "km/h"
    ration: float | None = None
    kit: float | None = None
    deliver: float | None = None
    aid_unit: str = "t"
    currency: str = ""
    snap_km: float = 1.0
    damage_per_km: float = 0.2
    incident_km: float = 20.0
    incident_risk: float = 0.001
    half_life: float = 2.0
    corridors: bool = False
    rules: str = "field"
    day_start: str | None = None
    day_end: str | None = None
    overnight: str | None = None
    skip_bad_rows: bool = False
    closure_km: float = 0.25
    household_size: float = 5.0
    start: str | None = None
    days_off: str | Sequence[str] = ""
    bays: int | str = 3

    @property
    def store_bays(self) -> int:
        """The bays that are assumed for a store or hub, or 0 if no bays and no opening hours are assumed."""
        return int(self.bays) if self.rules == "field" and str(self.bays).isdecimal() else 0

    @property
    def weekdays_off(self) -> list[str]:
        """The days off by their full names, where they are known."""
        words = plain_words(self.days_off if isinstance(self.days_off, str) else str(self.days_off))
        return [next((day for day in WEEKDAYS if word in (day, day[:3])), word) for word in words]

    @property
    def tonnes_per_unit(self) -> float | None:
        """The weight of one unit of aid, or None if the unit is not a weight."""
        return tonnes_in(str(self.aid_unit))

    @property
    def ration_used(self) -> float:
        """The aid for each person, in the aid unit."""
        return self.ration or round(ASSUMED_RATION / (self.tonnes_per_unit or 1), 9)

    def checked(self) -> "ImportOptions":
        """Return the options with their hours written as 06:30, and `start` as a date. Raises InputError."""
        problems, hours = list(self._problems()), dict[str, Any]()
        for name in (name for name in ("day_start", "day_end", "start") if getattr(self, name) is not None):
            try:
                value = getattr(self, name)
                hours[name] = as_moment(str(value), None)[:10] if name == "start" else as_time_of_day(value)
            except CellError as error:
                problems.append(f"{name}: {error}")
        if problems:
            raise InputError(problems)
        return replace(self, **hours)

    def _problems(self) -> Iterator[str]:
        for name, units in (("length_unit", KM_PER_UNIT), ("speed_unit", ("km/h", "mph"))):
            if (unit := getattr(self, name)) is not None and str(unit) not in units:
                yield f"{name}: {unit!r} is not known. {suggest(unit, units)}"
        for name, kind, value in ((each.name, each.type, getattr(self, each.name)) for each in fields(self)):
            least = 0 if name in ("damage_per_km", "incident_risk") else 1e-9
            is_number = isinstance(value, Real) and least <= float(value) <= 1e12
            if name in NUMBER_OPTIONS and value is not None and not is_number:
                yield f"{name}: {value!r} is not a number {'above' if least else 'from'} 0. Give one."
            elif kind is bool and value not in (True, False):
                yield f"{name}: {value!r} is neither true nor false. Give one of them."
        yield from unknown_rules(self.rules)
        given = [name for name in ("day_start", "day_end", "overnight") if getattr(self, name) is not None]
        if given and self.rules == "paper":
            yield f"{', '.join(given)}: the paper's rules have no driving hours. Leave out --rules paper."
        elif given and (missing := [name for name in ("day_start", "day_end") if name not in given]):
            yield f"{given[0]}: needs {' and '.join(missing)}. Give both times, such as 06:30 and 17:30."
        if (self.start or self.days_off) and self.rules == "paper":
            yield "start, days_off: the paper's rules have no calendar. Leave out --rules paper."
        for day in (day for day in self.weekdays_off if day not in WEEKDAYS):
            yield f"days_off: {day!r} is not a weekday. {suggest(day, WEEKDAYS)}"
        if not re.fullmatch(r"none|[1-9]\d{0,3}", str(self.bays)):
            yield f"bays: {self.bays!r} is neither a whole number above 0 nor none. Give one of them."
        if self.overnight not in (None, *OVERNIGHT_CHOICES):
            yield f"overnight: {self.overnight!r} is not known. {suggest(self.overnight, OVERNIGHT_CHOICES)}"


NUMBER_OPTIONS = [each.name for each in fields(ImportOptions) if each.type in (float, float | None)]
