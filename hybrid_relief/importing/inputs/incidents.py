"""Incidents raise the chance of assault on the km of road near them, however those km are drawn."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.problem.errors import listed, warn

_WRITTEN = ("%d %B %Y", "%d %b %Y", "%d-%b-%Y", "%d-%b-%y", "%B %d, %Y", "%b %d, %Y", "%Y-%m", "%Y")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T].*)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?: .*)?")


@dataclass(frozen=True)
class Incident:
    position: tuple[float, float]
    date: datetime.date | None


def read_incidents(layer: Layer, problems: list[str]) -> list[Incident]:
    table, incidents, nowhere = layer.table, [], []
    problems += [] if layer.shapes else table.missing(("lat", "lon"))
    pairs = [
        found.groups()
        for row in layer.rows.values()
        if (found := _YEAR_LAST.fullmatch(str(row.get("date")).strip()))
    ]
    day_first, month_first = (any(int(pair[at]) > 12 for pair in pairs) for at in (0, 1))
    for number, row in layer.rows.items():
        if not (position := layer.position(number)) or abs(position[0]) > 180 or abs(position[1]) > 90:
            nowhere.append(str(number))
            continue
        try:
            incidents.append(Incident(position, _date(row, day_first if day_first != month_first else None)))
        except (ValueError, OverflowError):
            place = table.location(number, "date" if "date" in row else "year")
            problems.append(f"{place}: is not a date, or can be read in two ways. Write it as 2026-01-31.")
    if nowhere:
        warn(f"{table.source}, {listed('row', nowhere)}: no position in degrees, so left out.")
    if undated := sum(incident.date is None for incident in incidents):
        warn(
            f"{table.source}: {undated:,} incidents have no date, and count as the newest. "
            "See --column date=…"
        )
    return incidents


def _date(row: dict[str, Any], day_first: bool | None) -> datetime.date | None:
    if "date" not in row:
        parts = row.get("year", 0), row.get("month") or 7, row.get("day") or 1
        return datetime.date(*map(int, parts)) if "year" in row else None
    text = str(row["date"]).strip().removesuffix(".0")
    if found := _YEAR_FIRST.fullmatch(text):
        return datetime.date(*map(int, found.groups()))
    if (found := _YEAR_LAST.fullmatch(text)) and (day_first is not None or int(found[1]) == int(found[2])):
        first, second, year = map(int, found.groups())
        return datetime.date(year, second, first) if day_first else datetime.date(year, first, second)
    for form in _WRITTEN:
        try:
            return datetime.datetime.strptime(text, form).date()
        except ValueError:
            continue
    raise ValueError(text)


def newest_date(incidents: list[Incident]) -> datetime.date | None:
    return max((incident.date for incident in incidents if incident.date), default=None)
