"""The hours in which work can be done, as minutes that add up. See models/dispatch-bounds.md."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from hybrid_relief.problem.calendar import DAY, Calendar
from hybrid_relief.roads.network import Bools
from hybrid_relief.solvers.field.bounds.access import HOURS_TOLERANCE
from hybrid_relief.solvers.field.bounds.items import DispatchNetwork

WEEK = 7 * DAY
_MINUTES = np.arange(WEEK + 1)


class Hours:
    """The minutes of each week in which something is open. Its methods take numbers or arrays."""

    def __init__(self, calendar: Calendar, spans: Iterable[tuple[float, float]]) -> None:
        """It is open in any of these daily spans, each a first minute and a length, but not on a day off."""
        minutes = _MINUTES[:-1]
        is_open = np.any([(minutes - opens) % DAY < length for opens, length in spans], axis=0)
        self.a_day = float(is_open[:DAY].sum())
        is_off = calendar.days_off >> (minutes + calendar.offset) // DAY % 7 & 1
        self._sums = np.append(0, np.cumsum(is_open & (is_off == 0)))
        self.a_week = max(1.0, float(self._sums[-1]))

    def before(self, minute: Any) -> Any:
        """Return the open minutes from minute 0 to this one."""
        weeks, rest = np.divmod(minute, WEEK)
        return weeks * self.a_week + np.interp(rest, _MINUTES, self._sums)

    def between(self, start: Any, end: Any) -> Any:
        return np.maximum(0, self.before(end) - self.before(start))

    def after(self, start: Any, minutes: Any) -> Any:
        """Return the first minute by which this many open minutes have passed since `start`."""
        is_finite = np.isfinite(start + minutes)
        # Work that passes the hours only by the plan checker's tolerance does not wait for the next day.
        wanted = (
            self.before(np.where(is_finite, start, 0)) + np.where(is_finite, minutes, 0) - HOURS_TOLERANCE
        )
        weeks, rest = np.divmod(wanted, self.a_week)
        whole = np.searchsorted(self._sums, rest, side="right") - 1
        end = weeks * WEEK + whole + rest % 1 + HOURS_TOLERANCE
        return np.maximum(start + minutes, np.where(minutes > HOURS_TOLERANCE, end, 0))

    def next_open(self, minute: float) -> float:
        return max(minute, float(self.after(minute, 2 * HOURS_TOLERANCE)) - 3 * HOURS_TOLERANCE)

    def lines_above(self, start: float) -> list[tuple[float, float]]:
        """Return two pairs (a, b), for which at most a + b × t of the t minutes after `start` are open."""
        passed = np.floor(start) + 1 + _MINUTES - start
        gained, rate = self.between(start, start + passed), self.a_week / WEEK
        return [
            (0.0, max(rate, float((gained / passed).max()))),
            (max(0.0, float((gained - rate * passed).max())), rate),
        ]


_hours = lru_cache(maxsize=256)(Hours)


def driving_hours(network: DispatchNetwork) -> Hours:
    return _hours(network.calendar, ((0.0, network.hours),))


def opening_hours(network: DispatchNetwork, node: int) -> Hours:
    return _hours(network.calendar, ((float(network.opens[node]), float(network.open_minutes[node])),))


def working_hours(network: DispatchNetwork) -> Hours:
    """Return the hours in which a vehicle can drive, or be handled at some store or site."""
    places: Bools = network.is_store | (network.demand > 0)
    spans = set(zip(network.opens[places].tolist(), network.open_minutes[places].tolist(), strict=True))
    return _hours(network.calendar, ((0.0, network.hours), *sorted(spans)))
