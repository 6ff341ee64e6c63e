"""Converts a plan's minutes into clock times."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from hybrid_relief.problem.calendar import (
    DAY,
    driving_minutes,
    minutes_after_midnight,
    minutes_in,
)
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.instance import Instance
from hybrid_relief.report.papers.language import ENGLISH, Language


@dataclass(frozen=True)
class Clock:
    """Writes minutes from the start as dates and times, as days and times, or as the time elapsed.

    Times are local, with no change for summer time.
    """

    start: datetime | None = None
    dated: bool = False  # whether `start` has a real date, or only a time of day
    hours: float | None = None  # the minutes of a day in which vehicles may drive, if that is limited
    days_off: int = 0  # a `Calendar`'s
    language: Language = ENGLISH  # of all but `when`, which ends an English sentence

    @property
    def offset(self) -> int:
        """The minutes from midnight to the start."""
        return 60 * self.start.hour + self.start.minute if self.start else 0

    def moment(self, minutes: float) -> datetime | None:
        """Return the date and time, or None if the start has no date or the result would overflow."""
        if not (self.start and self.dated and minutes < 1e9):
            return None
        return self.start + timedelta(minutes=round(minutes))

    def text(self, minutes: float) -> str:
        """Return a time such as "2027-01-31 06:30", "day 2, 06:30" or "1 d 2 h 30 min"."""
        if not self.start:
            return self.language.duration(minutes)
        if moment := self.moment(minutes):
            return f"{self.language.short_date(moment.date())} {self._time_of_day(minutes)}"
        return f"{self.day_name(self.calendar_day(minutes))}, {self._time_of_day(minutes)}"

    def when(self, minutes: float) -> str:
        """Return a time as the end of a sentence, such as "on day 2 at 07:20" or "after 5 h 10 min"."""
        if moment := self.moment(minutes):
            return f"on {moment:%A %Y-%m-%d at %H:%M}"
        return f"on {self.text(minutes).replace(',', ' at')}" if self.start else f"after {self.text(minutes)}"

    def text_on(self, day: int, minutes: float) -> str:
        """Return a time for the page of one day: "06:30" if it falls on that day, and in full if not."""
        on_that_day = self.start and self.calendar_day(minutes) == day
        return self._time_of_day(minutes) if on_that_day else self.text(minutes)

    def day_name(self, day: int) -> str:
        """Return a name such as "day 2" or "day 2, Monday 2027-02-01"."""
        name, moment = self.language.gettext("day {number}", number=day), self.moment((day - 1) * DAY)
        return f"{name}, {self.language.weekday_and_date(moment.date())}" if moment else name

    def last_minute_by(self, due: float) -> float:
        """Return the minute to show for a due time. Midnight would read as the day after, so it is 23:59."""
        return due - 1 if self.start and (self.offset + due) % DAY == 0 else due

    def is_day_off(self, day: int) -> bool:
        """Return whether a calendar day, from 1, has no driving and no handling."""
        return bool(self.days_off >> (day - 1) % 7 & 1)

    def minute_of(self, text: str, remedy: str = "Add --start-time") -> float:
        """Return the minute of a time such as "90", "36h", "day 2 10:30" or "2027-02-01 10:30".

        Raises ValueError, with the cause and the remedy. `remedy` is that for a clock with no start.
        """
        with suppress(ValueError):
            return minutes_in(text)
        day, _, rest = text.strip().lower().replace(",", " ").rpartition(" ")
        time, numbered = minutes_after_midnight(rest), re.fullmatch(r"day\s*(\d{1,6})\s*", day)
        if time is None or not (numbered or _is_date_alone(day)):
            raise ValueError('is not a time. Write minutes, 36h, "day 2 10:30" or "2027-02-01 10:30".')
        if not (self.start and (numbered or self.dated)):
            lacks = "time of day" if numbered else "date"
            raise ValueError(f"needs the {lacks} on which the plan began. {remedy}, or give minutes.")
        if numbered:
            days = int(numbered[1]) - 1
        else:
            days = (date.fromisoformat(day.strip()) - self.start.date()).days
        return days * DAY + time - self.offset

    def calendar_day(self, minutes: float) -> int:
        """Return the day of a minute, from 1. Days change at midnight."""
        return (self.offset + round(minutes)) // DAY + 1

    def _time_of_day(self, minutes: float) -> str:
        return "{:02}:{:02}".format(*divmod((self.offset + round(minutes)) % DAY, 60))


def clock_for(instance: Instance | None, start: str | datetime | None) -> Clock:
    """Return the clock of an instance's plans. With no instance, only the start time is checked.

    Where the instance has a `day_start`, that is minute 0, and `start` can add only the date. Where it has a
    `start` of its own, there is nothing to add. Raises InputError.
    """
    clock = _starting(start)
    if instance and instance.start:
        return _own_clock(instance, clock, start)
    if instance is None or instance.day_start is None:
        return clock
    hour, minute = int(instance.day_start[:2]) % 24, int(instance.day_start[3:])
    first = (clock.start or datetime(1, 1, 1)).replace(hour=hour, minute=minute)
    if clock.start and clock.start != first and not _is_date_alone(start):
        example = f"{first:%Y-%m-%d}" if clock.dated else "2027-01-31"
        cause = f"{clock.start:%H:%M} contradicts day_start, {instance.day_start}, at which the plan begins"
        remedy = f"Give only the first day's date, such as {example}, or change day_start."
        raise InputError([f"start-time: {cause}. {remedy}"])
    return Clock(first, clock.dated, driving_minutes(instance.day_start, instance.day_end))


def _own_clock(instance: Instance, given: Clock, start: str | datetime | None) -> Clock:
    """Return the clock of an instance that has a date, which the `given` one must agree with."""
    first = instance.calendar.date_and_time(0)
    if given.start and (
        (given.dated and given.start.date() != first.date())
        or (not _is_date_alone(start) and given.start.time() != first.time())
    ):
        cause = f"{start} contradicts the instance, which begins on {first:%Y-%m-%d at %H:%M}"
        raise InputError([f"start-time: {cause}. Leave it out, or change the instance's start or day_start."])
    return Clock(
        first, True, driving_minutes(instance.day_start, instance.day_end), instance.calendar.days_off
    )


def _starting(start: str | datetime | None) -> Clock:
    """Return the clock for a start such as "06:30" or "2027-01-31 06:30"."""
    if start is None:
        return Clock()
    if isinstance(start, str) and (time := minutes_after_midnight(start)) is not None:
        return Clock(datetime(1, 1, 1, *divmod(time % DAY, 60)))
    with suppress(ValueError):
        moment = datetime.fromisoformat(start.strip()) if isinstance(start, str) else start
        if 1900 < moment.year < 3000:
            return Clock(moment.replace(tzinfo=None), dated=True)
    raise InputError([f"start-time: {start!r} is not a time. Write 06:30, or 2027-01-31 06:30."])


def _is_date_alone(start: object) -> bool:
    with suppress(ValueError):
        return isinstance(start, str) and bool(date.fromisoformat(start.strip()))
    return False
