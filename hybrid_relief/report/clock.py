"""Converts a plan's minutes into clock times."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from hybrid_relief.problem.errors import InputError

_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3])[:h]([0-5]\d)(:00)?")
_MINUTES_PER_DAY = 24 * 60


@dataclass(frozen=True)
class Clock:
    """Writes minutes from the start as dates and times, times of day, or (with no start time) minutes.

    Times are local, with no change for summer time.
    """

    start: datetime | None = None
    dated: bool = False  # whether `start` has a real date, or only a time of day

    @classmethod
    def starting(cls, start: str | datetime | None) -> "Clock":
        """Return the clock for a start such as "06:30" or "2027-01-31 06:30". Raises InputError."""
        if start is None:
            return cls()
        if isinstance(start, str) and (time := _TIME_OF_DAY.fullmatch(start.strip())):
            return cls(datetime(1, 1, 1, int(time[1]), int(time[2])))
        try:
            moment = datetime.fromisoformat(start.strip()) if isinstance(start, str) else start
        except ValueError:
            moment = None
        if moment is None or not 1900 < moment.year < 3000:
            raise InputError([f"start-time: {start!r} is not a time. Write 06:30, or 2027-01-31 06:30."])
        return cls(moment.replace(tzinfo=None), dated=True)

    def moment(self, minutes: float) -> datetime | None:
        """Return the date and time, or None if the start has no date or the result would overflow."""
        if not (self.start and self.dated and minutes < 1e9):
            return None
        return self.start + timedelta(minutes=round(minutes))

    def text(self, minutes: float) -> str:
        """Return a time such as "2027-01-31 06:30", "06:30 on day 2" or "minute 90.0"."""
        if moment := self.moment(minutes):
            return f"{moment:%Y-%m-%d %H:%M}"
        if not self.start:
            return f"minute {minutes:,.1f}"
        days, rest = divmod(60 * self.start.hour + self.start.minute + round(minutes), _MINUTES_PER_DAY)
        return f"{rest // 60:02}:{rest % 60:02}" + (f" on day {days + 1}" if days else "")

    def axis_text(self, minutes: float) -> str:
        """Return a shorter form of `text`, for the axis of a chart."""
        moment = self.moment(minutes)
        return f"{moment.day} {moment:%b %H:%M}" if moment else self.text(minutes).replace(" on day", ", day")
