"""Minutes from the start as the times that people read."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from hybrid_relief.problem.errors import InputError

_TIME = re.compile(r"([01]?\d|2[0-3])[:h]([0-5]\d)(:00)?")
_DAY = 24 * 60


@dataclass(frozen=True)
class Clock:
    """Times are local, with no change for summer time. Without a start they stay minutes."""

    start: datetime | None = None
    dated: bool = False

    @classmethod
    def starting(cls, start: str | datetime | None) -> "Clock":
        if start is None:
            return cls()
        if isinstance(start, str) and (time := _TIME.fullmatch(start.strip())):
            return cls(datetime(1, 1, 1, int(time[1]), int(time[2])))
        try:
            moment = datetime.fromisoformat(start.strip()) if isinstance(start, str) else start
        except ValueError:
            moment = None
        if moment is None or not 1900 < moment.year < 3000:
            raise InputError([f"start-time: {start!r} is not a time. Write 06:30, or 2027-01-31 06:30."])
        return cls(moment.replace(tzinfo=None), dated=True)

    def moment(self, minutes: float) -> datetime | None:
        """Where the start has a date, and the result is one that a calendar holds."""
        if not (self.start and self.dated and minutes < 1e9):
            return None
        return self.start + timedelta(minutes=round(minutes))

    def text(self, minutes: float) -> str:
        if moment := self.moment(minutes):
            return f"{moment:%Y-%m-%d %H:%M}"
        if not self.start:
            return f"minute {minutes:,.1f}"
        days, rest = divmod(60 * self.start.hour + self.start.minute + round(minutes), _DAY)
        return f"{rest // 60:02}:{rest % 60:02}" + (f" on day {days + 1}" if days else "")

    def brief(self, minutes: float) -> str:
        """For an axis."""
        moment = self.moment(minutes)
        return f"{moment.day} {moment:%b %H:%M}" if moment else self.text(minutes).replace(" on day", ", day")
