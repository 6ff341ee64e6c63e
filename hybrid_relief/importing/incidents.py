"""Incidents raise the chance of assault on the km of road near them, however those km are drawn."""

import datetime
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.links import Link, Place, step_km
from hybrid_relief.importing.options import Options
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.distance import KM_PER_DEGREE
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
            place = table.place(number, "date" if "date" in row else "year")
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


def newest(incidents: list[Incident]) -> datetime.date | None:
    return max((incident.date for incident in incidents if incident.date), default=None)


def with_risk(
    links: list[Link], at: dict[Place, Any], incidents: list[Incident], options: Options
) -> list[Link]:
    """A road without a shape is taken as straight between its ends."""
    lines = {}
    for number, link in enumerate(links):
        if link.shape is not None or (at.get(link.tail) and at.get(link.head)):
            lines[number] = np.array([at[link.tail], at[link.head]]) if link.shape is None else link.shape
    if unplaced := len(links) - len(lines):
        warn(f"{unplaced:,} roads have an end without lat and lon, so incidents add nothing to their risk.")
    if not lines:
        return links
    owner = np.repeat(list(lines), [len(line) - 1 for line in lines.values()])
    starts, ends = (
        np.vstack([line[part] for line in lines.values()]) for part in (slice(-1), slice(1, None))
    )
    drawn = np.concatenate([step_km(line) for line in lines.values()]).clip(1e-12)
    exposure, today = np.zeros(len(owner)), newest(incidents)
    for incident in incidents:
        years = (today - incident.date).days / 365.25 if today and incident.date else 0
        exposure += 0.5 ** (years / options.half_life) * _share_within(
            starts, ends, incident.position, options.incident_km
        )
    mean = np.bincount(owner, exposure * drawn, len(links)) / np.bincount(owner, drawn, len(links)).clip(
        1e-300
    )
    added = [
        options.incident_risk * link.km * share for link, share in zip(links, mean.tolist(), strict=True)
    ]
    if not any(added):
        warn(f"No incident is within {options.incident_km:g} km of a road. Are lat and lon swapped?")
    return [
        replace(
            link,
            assault=link.assault + risk,
            assault_min=link.assault_min + risk / 4,
            assumed=link.assumed | {"assault"},
        )
        if risk
        else link
        for link, risk in zip(links, added, strict=True)
    ]


def _share_within(starts: Floats, ends: Floats, centre: tuple[float, float], radius: float) -> Floats:
    """Of each segment, the share inside the circle."""
    scale = np.array([np.cos(np.radians(centre[1])), 1]) * KM_PER_DEGREE
    start, step = (starts - centre) * scale, (ends - starts) * scale
    squared = (step**2).sum(axis=1).clip(1e-18)
    nearest = -(start * step).sum(axis=1) / squared
    miss = ((start + nearest[:, None] * step) ** 2).sum(axis=1)
    half = np.sqrt((radius**2 - miss).clip(0) / squared)
    return (nearest + half).clip(0, 1) - (nearest - half).clip(0, 1)
