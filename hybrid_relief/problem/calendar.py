"""The calendar: dates, times of day, lengths of time, and when a drive or a handling fits its hours.

Minute 0 is the start of driving on the first day. Searches compile the functions on minutes as they stand, so
those hold nothing but arithmetic.
"""

import math
import re
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple, get_args

DAY = 1440  # minutes
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[str, ...] = get_args(Weekday)
# A moment this close before the start of a day, in minutes, belongs to that day.
TIME_TOLERANCE = 1e-6
# A planned drive may end this long after dusk, which is well within what the plan checker allows.
DRIVING_TOLERANCE = 1e-7

_TIME_OF_DAY = re.compile(r"(\d\d?)(?: ?[:h] ?([0-5]\d)(?::00(?:[.,]0+)?)?| ?h)? ?(?:([ap])\.? ?m\.?)?")


def minutes_after_midnight(text: str) -> int | None:
    """Return the minutes in a time of day such as "06:30", "6h30", "6 pm" or "24:00", or else None."""
    text = " ".join(text.casefold().split())
    if text.isdigit() or not (time := _TIME_OF_DAY.fullmatch(text)):
        return None
    hour, minute = int(time[1]), int(time[2] or 0)
    if time[3]:
        return 60 * (hour % 12 + 12 * (time[3] == "p")) + minute if 1 <= hour <= 12 else None
    return 60 * hour + minute if 60 * hour + minute <= DAY else None


def driving_minutes(day_start: str | None, day_end: str | None) -> float | None:
    """Return the minutes of a day in which vehicles may drive, or None if they may at any hour."""
    if day_start is None or day_end is None:
        return None
    return (after_midnight(day_end) - after_midnight(day_start)) % DAY or None


def passes_midnight(day_start: str, day_end: str) -> bool:
    """Return whether driving hours end on the day after they start."""
    return 0 < after_midnight(day_end) < after_midnight(day_start)


def after_midnight(time: str) -> int:
    """Return a time of day in minutes."""
    return (60 * int(time[:2]) + int(time[3:])) % DAY


def whole_days(minutes: Any) -> Any:
    """Return the whole days in so many minutes, with room for rounding."""
    return (minutes + TIME_TOLERANCE) // DAY


def start_of_day(minute: Any) -> Any:
    """Return the minute at which driving starts on the day of this minute, or of each in an array."""
    return whole_days(minute) * DAY


def day_of(hours: float, departure: float) -> int:
    """Return the day, from 0, of a departure. One that kept earlier driving hours goes to the nearest day."""
    return int(start_of_day(departure + (DAY - hours) / 2) // DAY)


def is_by_dusk(hours: float, since: Any, minute: Any) -> Any:
    """Return whether a minute is before the end of the driving hours on the day of the minute `since`."""
    return minute <= start_of_day(since) + hours + DRIVING_TOLERANCE


def next_start(hours: float, ready: Any, minutes: Any) -> Any:
    """Return the first minute from `ready` on at which a drive of this length ends by dusk.

    `hours` is the minutes of a day in which vehicles may drive, or infinity. The drive must fit one day.
    """
    must_wait = ready + minutes > start_of_day(ready) + hours + DRIVING_TOLERANCE
    return ready * (1 - must_wait) + (start_of_day(ready) + DAY) * must_wait


def calendar_day(offset: float, minute: float) -> int:
    """Return the calendar day of a minute, from 0. Minute 0 is `offset` minutes after midnight."""
    return int(whole_days(minute + offset))


def midnight_before(offset: float, minute: float) -> float:
    """Return the start of a minute's calendar day, or 0 on the first day."""
    return max(0.0, calendar_day(offset, minute) * DAY - offset)


def days_touched(offset: float, start: float, end: float) -> int:
    """Return the number of calendar days from one minute to another. To end at midnight begins no day."""
    return 1 + max(0, calendar_day(offset, end - 2 * TIME_TOLERANCE) - calendar_day(offset, start))


def next_opening(
    offset: float, days_off: int, opens: float, hours: float, ready: float, minutes: float
) -> float:
    """Return the first minute from `ready` on at which a task fits one day's hours, or else infinity.

    The hours begin each day at the minute `opens` and last `hours` minutes, or for ever. The task touches
    no day off. `offset` and `days_off` are a `Calendar`'s.
    """
    if minutes > hours + DRIVING_TOLERANCE:
        return math.inf
    start = ready
    while start < ready + 9 * DAY:
        opened = start_of_day(start - opens) + opens
        if start + minutes > opened + hours + DRIVING_TOLERANCE:
            start = opened + DAY
        if not days_off:
            return start
        first, is_free = calendar_day(offset, start), True
        for day in range(first, first + min(7, days_touched(offset, start, start + minutes))):
            if days_off >> day % 7 & 1:
                start, is_free = (day + 1) * DAY - offset, False
        if is_free:
            return start
    return math.inf


class Calendar(NamedTuple):
    """The days and hours of one operation."""

    first_day: datetime | None  # its midnight, if the operation has a date
    offset: int  # the minutes from then to minute 0
    hours: float  # the minutes of a day in which vehicles may drive, or infinity
    days_off: int  # a bit for each of the first seven days, the lowest first, which is set on a day off

    def minute(self, moment: float | str, end_of_day: bool = False) -> float:
        """Return a moment in minutes. A date alone is the start of that day, or its end."""
        if not isinstance(moment, str):
            return moment
        assert self.first_day
        minutes = (datetime.fromisoformat(moment) - self.first_day) / timedelta(minutes=1) - self.offset
        return minutes + DAY * (end_of_day and ":" not in moment)

    def date_and_time(self, minute: float) -> datetime:
        """Return what a clock shows at this minute of an operation that has a date."""
        assert self.first_day
        return self.first_day + timedelta(minutes=minute + self.offset)

    def opening_hours(self, opens: str | None, closes: str | None) -> tuple[float, float]:
        """Return a place's hours for `next_opening`: a minute at which it opens, and for how long."""
        if opens is None or closes is None:
            return 0.0, math.inf
        return float(after_midnight(opens) - self.offset), float(driving_minutes(opens, closes) or DAY)

    def next_opening(self, opens: float, hours: float, ready: float, minutes: float) -> float:
        return next_opening(self.offset, self.days_off, opens, hours, ready, minutes)

    def touches_day_off(self, start: float, end: float) -> bool:
        return self.next_opening(0.0, math.inf, start, end - start) > start


_MINUTES = {"d": 1440, "day": 1440, "days": 1440, "h": 60, "hour": 60, "hours": 60, "m": 1, "min": 1}
_PART = re.compile(rf"\s*(\d+(?:\.\d*)?)\s*({'|'.join(_MINUTES)})(?![a-z])")


def minutes_in(text: str) -> float:
    """Return the minutes in text such as "90", "36h", "3d" or "2d 6h". Raises ValueError."""
    text = text.strip().lower()
    if not text or _PART.sub("", text):
        return float(text)
    return sum(float(number) * _MINUTES[unit] for number, unit in _PART.findall(text))
