"""When a task can next begin, in many scenarios at once."""

from itertools import pairwise

import numpy as np

from hybrid_relief.problem.calendar import DAY, Calendar
from hybrid_relief.problem.units import Floats
from hybrid_relief.rules.replay import TRAVEL_TOLERANCE

_WEEK = 7 * DAY


class WorkingHours:
    """The spells in which work may go on: daily hours, less the days off. They repeat each week."""

    def __init__(self, calendar: Calendar, opens: float, hours: float) -> None:
        def is_free(start: float, end: float) -> bool:
            return calendar.next_opening(opens, hours, start, end - start) == start

        daily = opens, opens + min(hours, DAY), -calendar.offset
        spells: list[list[float]] = []
        for start, end in pairwise(sorted({day * DAY + mark for day in range(-2, 23) for mark in daily})):
            if spells and is_free(spells[-1][0], end):
                spells[-1][1] = end
            elif is_free(start, end):
                spells.append([start, end])
        # The last spell takes any task that fits no other.
        self._starts, self._ends = np.array([*spells, [-np.inf, np.inf]]).T

    def next_start(self, ready: Floats, minutes: Floats | float) -> Floats:
        """Return `Calendar.next_opening` for each moment. A task that never fits begins at once."""
        weeks = ready // _WEEK * _WEEK
        spell = np.searchsorted(self._ends, ready - weeks + minutes - TRAVEL_TOLERANCE)
        while (too_short := self._starts[spell] + minutes > self._ends[spell] + TRAVEL_TOLERANCE).any():
            spell += too_short
        return np.maximum(ready, weeks + self._starts[spell])
