"""Reads the list of security incidents, each with a position and perhaps a date."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.problem.errors import listed, warn

_DATE_FORMATS = ("%d %B %Y", "%d %b %Y", "%d-%b-%Y", "%d-%b-%y", "%B %d, %Y", "%b %d, %Y", "%Y-%m", "%Y")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T].*)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?: .*)?")


@dataclass(frozen=True)
class Incident:
    """A security incident at a (lon, lat) position."""

    position: tuple[float, float]
    date: datetime.date | None


def read_incidents(layer: Layer, problems: list[str]) -> list[Incident]:
    """Return the incidents that have a position, and add any unreadable dates to `problems`.

    Whether 1/2/2026 has the day or the month first is inferred from the file's other dates.
    """
    table, incidents, unlocated = layer.table, [], []
    problems += [] if layer.shapes else table.missing_columns(("lat", "lon"))
    numeric_dates = [
        found.groups()
        for row in layer.rows.values()
        if (found := _YEAR_LAST.fullmatch(str(row.get("date")).strip()))
    ]
    day_first, month_first = (any(int(parts[at]) > 12 for parts in numeric_dates) for at in (0, 1))
    for number, row in layer.rows.items():
        if not (position := layer.position(number)) or abs(position[0]) > 180 or abs(position[1]) > 90:
            unlocated.append(str(number))
            continue
        try:
            incidents.append(
                Incident(position, _parse_date(row, day_first if day_first != month_first else None))
            )
        except (ValueError, OverflowError):
            location = table.location(number, "date" if "date" in row else "year")
            problems.append(f"{location}: is not a date, or can be read in two ways. Write it as 2026-01-31.")
    if unlocated:
        warn(f"{table.source}, {listed('row', unlocated)}: left out, for lack of a position in degrees.")
    if undated := sum(incident.date is None for incident in incidents):
        warn(
            f"{table.source}: {undated:,} incidents have no date, and count as the newest. "
            "If the file has dates, name their column with --column date=HEADING."
        )
    return incidents


def _parse_date(row: dict[str, Any], day_first: bool | None) -> datetime.date | None:
    """Return a row's date, or None if it has none. Raises ValueError if it is invalid or ambiguous.

    `day_first` is None if the order of day and month is unknown. A `year` column without a month is taken as
    July.
    """
    if "date" not in row:
        parts = row.get("year", 0), row.get("month") or 7, row.get("day") or 1
        return datetime.date(*map(int, parts)) if "year" in row else None
    text = str(row["date"]).strip().removesuffix(".0")
    if found := _YEAR_FIRST.fullmatch(text):
        return datetime.date(*map(int, found.groups()))
    if (found := _YEAR_LAST.fullmatch(text)) and (day_first is not None or int(found[1]) == int(found[2])):
        first, second, year = map(int, found.groups())
        return datetime.date(year, second, first) if day_first else datetime.date(year, first, second)
    for date_format in _DATE_FORMATS:
        try:
            return datetime.datetime.strptime(text, date_format).date()
        except ValueError:
            continue
    raise ValueError(text)


def newest_date(incidents: list[Incident]) -> datetime.date | None:
    """Return the date of the latest incident, or None if none has a date."""
    return max((incident.date for incident in incidents if incident.date), default=None)
