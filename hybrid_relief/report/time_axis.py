"""The time axis of a chart. Marks are SVG paths in a box of 100 by 100."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from hybrid_relief.problem.calendar import DAY
from hybrid_relief.report.clock import Clock
from hybrid_relief.report.words import long_duration

_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)
_COLUMNS = 500  # a line is drawn no finer than this

Change = tuple[float, float]  # a minute, and by how much a level rises then


@dataclass(frozen=True)
class TimeAxis:
    """The minutes from the start to `end`."""

    clock: Clock
    end: float

    def at(self, minute: float) -> float:
        return 100 * minute / self.end

    def ticks(self, most: int = 8) -> list[tuple[float, str]]:
        """Return round times with their texts. Whole days have short texts, so half as many again fit."""
        return [(self.at(minute), text) for minute, text in self._ticks(most)]

    def _ticks(self, most: int) -> Iterator[tuple[int, str]]:
        clock, end = self.clock, self.end
        whole_days = DAY * math.ceil(end / (1.5 * most) / DAY)
        step = next((step for step in _TICK_MINUTES if most * step > end), whole_days)
        # Where days off are shaded, days are marked at midnight, as the shading is.
        first = 0 if step >= DAY and not clock.days_off else -clock.offset % min(step, DAY)
        day = 0
        for minute in range(first, math.ceil((1 - 0.56 / most) * end), step):
            previous, day = day, clock.calendar_day(minute)
            moment = clock.moment(minute)
            name = f"{moment.day} {moment:%b}" if moment else f"day {day}"
            if not clock.start:
                yield minute, long_duration(minute).removesuffix(" 00 min").removesuffix(" 0 h")
            elif step >= DAY:
                yield minute, name
            else:
                yield minute, (f"{name}, " if day > previous else "") + clock.text_on(day, minute)

    def days_off(self) -> str:
        """Return the path of a band for each day off."""
        days = range(1, self.clock.calendar_day(self.end) + 1) if self.clock.days_off else ()
        midnights = (day * DAY - self.clock.offset for day in days if self.clock.is_day_off(day))
        spans = ((self.at(max(0, end - DAY)), self.at(min(end, self.end))) for end in midnights)
        return "".join(f"M{left:.2f} 0H{right:.2f}V100H{left:.2f}Z" for left, right in spans)

    def steps(self, changes: Iterable[Change], top: float) -> str:
        """Return the path of a level that starts at 0. `top` is the level at the top of the box.

        Of the changes within one narrow column it shows the highest level and the last.
        """
        path, shown = "M0 100", "100"
        within = (each for each in levels(changes) if each[0] <= self.end)
        for column, group in groupby(within, lambda each: round(_COLUMNS * each[0] / self.end)):
            own = [level for _, level in group]
            for at, level in ((column, max(own)), (min(column + 1, _COLUMNS), own[-1])):
                if (height := f"{round(100 - 100 * level / top, 1):g}") != shown:
                    path, shown = f"{path}H{100 * at / _COLUMNS:g}V{height}", height
        return path + "H100"


def levels(changes: Iterable[Change]) -> Iterator[tuple[float, float]]:
    """Yield each minute at which a level changes, with the level from then on."""
    level = 0.0
    for minute, group in groupby(sorted(changes), lambda change: change[0]):
        level += sum(rise for _, rise in group)
        yield minute, level
