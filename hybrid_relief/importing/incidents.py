"""Reads the list of security incidents, and raises the risk of assault on the roads near them."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hybrid_relief.files.import_log import ImportLog
from hybrid_relief.files.tables.cells import as_date, is_day_first
from hybrid_relief.files.tables.text import as_text, heading_key, word_set
from hybrid_relief.importing.columns import POSITION, Field, fields
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads.links import RoadLink, lines_of, segment_km
from hybrid_relief.problem.errors import listed
from hybrid_relief.problem.units import KM_PER_DEGREE, Floats

INCIDENT_COLUMNS = {
    **POSITION,
    "date": Field("raw", "event_date date_occurred incident_date date_start fecha"),
    "year": Field("whole", "date_year annee ano"),
    "month": Field("whole", "date_month mois mes"),
    "day": Field("whole", "date_day jour dia"),
    **fields("text", "event_id_cnty event_type sub_event_type geo_precision"),  # ACLED's
}
# ACLED's codebook counts these two event types as neither political violence nor rioting, but for the
# sub-event types below. Looting and defused explosives are not violence either, yet they endanger a convoy.
_NOT_VIOLENT = word_set(
    "protests strategic_developments strategic_development peaceful_protest protest_with_intervention "
    "agreement change_to_group_activity headquarters_or_base_established non_violent_transfer_of_territory"
)
_DANGEROUS = ("excessive_force", "looting", "disrupted_weapons")
_REGION_ONLY = "3"  # ACLED's geo_precision for an event that is put at its province's capital
_OLDEST_CREDIBLE_YEAR = 1980
_LONG_GAP = datetime.timedelta(5 * 365)


@dataclass(frozen=True)
class Incident:
    """A security incident at a (lon, lat) position."""

    position: tuple[float, float]
    date: datetime.date | None


def read_incidents(layer: Layer) -> list[Incident]:
    """Return the incidents that count towards the risk of assault.

    Whether 1/2/2026 has the day or the month first is inferred from the file's other dates.
    """
    table, incidents, unlocated, seen = layer.table, {}, [], set[str]()
    if not (layer.shapes or table.require_columns(("lat", "lon"))):
        return []
    day_first = is_day_first(row.get("date") for row in layer.rows.values())
    for number, row in layer.rows.items():
        if not (position := layer.position(number)) or abs(position[0]) > 180 or abs(position[1]) > 90:
            unlocated.append(str(number))
            layer.log.remark("left out: no position in degrees", f"row {number}")
        elif reason := _reason_to_leave_out(row, seen):
            layer.log.remark(*reason)
        else:
            try:
                incidents[number] = Incident(position, _date(row, day_first))
            except (ValueError, OverflowError):
                cause = "is not a date, or can be read in two ways. Write it as 2026-01-31."
                layer.reject(number, "date" if "date" in row else "year", cause)
    if unlocated:
        layer.log.warn(f"{listed('row', unlocated)}: left out, for lack of a position in degrees.")
    if undated := sum(incident.date is None for incident in incidents.values()):
        layer.log.caution(
            f"{undated:,} incidents have no date, and count as the newest. "
            "If the file has dates, name their column with --column date=HEADING."
        )
    return _without_mistyped_dates(incidents, layer)


def newest_date(incidents: list[Incident]) -> datetime.date | None:
    """Return the date of the latest incident, or None if none has a date."""
    return max((incident.date for incident in incidents if incident.date), default=None)


def _date(row: dict[str, Any], day_first: bool | None) -> datetime.date | None:
    """Return a row's date, if it has one. A year without a month is taken as July. Raises ValueError."""
    if (date := as_date(as_text(row.get("date", "")), day_first)) or "year" not in row:
        return date
    return datetime.date(int(row["year"]), int(row.get("month", 7)), int(row.get("day", 1)))


def _reason_to_leave_out(row: dict[str, Any], seen: set[str]) -> tuple[str, str] | None:
    """Return a remark and an example if ACLED's columns show that a row must not count. Adds to `seen`."""
    kind, sub_kind = (heading_key(row.get(name, "")) for name in ("event_type", "sub_event_type"))
    if {kind, sub_kind} & _NOT_VIOLENT and not sub_kind.startswith(_DANGEROUS):
        return "left out: not violent", row.get("sub_event_type") or row["event_type"]
    if row.get("geo_precision") == _REGION_ONLY:
        return "left out: only the region is known", f"geo_precision {_REGION_ONLY}"
    if event := row.get("event_id_cnty"):
        if event in seen:
            return "left out: the event is listed already", event
        seen.add(event)
    return None


def _without_mistyped_dates(incidents: dict[int, Incident], layer: Layer) -> list[Incident]:
    """Return the incidents with impossible dates removed. One in the future would age all the others."""
    dates = {number: incident.date for number, incident in incidents.items() if incident.date}
    tomorrow = datetime.date.today() + datetime.timedelta(1)
    wrong = {number for number, date in dates.items() if date > tomorrow or date.year < _OLDEST_CREDIBLE_YEAR}
    if len(wrong) == len(dates):  # an exercise may be set in any year
        wrong = set()
    if wrong:
        rows = listed("row", [f"{number} ({dates[number]})" for number in sorted(wrong)])
        layer.log.caution(
            f"{rows}: the date seems mistyped, so the incident counts as the newest. Correct it."
        )
    latest = sorted((date, number) for number, date in dates.items() if number not in wrong)[-3:]
    if len(latest) == 3 and latest[2][0] - latest[1][0] > _LONG_GAP:
        layer.log.caution(
            f"row {latest[2][1]} is dated {latest[2][0]}, years after all the others, which therefore count "
            "for little. Check that date."
        )
    return [replace(each, date=None) if number in wrong else each for number, each in incidents.items()]


def add_incident_risk(
    links: list[RoadLink],
    positions: dict[str, Any],
    incidents: list[Incident],
    options: ImportOptions,
    log: ImportLog,
) -> list[RoadLink]:
    """Return the links with their probability of assault raised by nearby incidents.

    Each incident adds risk for each km of road within its radius, and counts for less the older it is. So the
    result does not depend on how finely a road is drawn. `positions` are those of the sites.
    """
    lines = lines_of(links, positions)
    if unplaced := len(links) - len(lines):
        log.caution(
            f"{unplaced:,} roads have an end without lat and lon, so incidents add nothing to their risk."
        )
    if not lines:
        return links
    owner = np.repeat(list(lines), [len(line) - 1 for line in lines.values()])
    starts, ends = (
        np.vstack([line[part] for line in lines.values()]) for part in (slice(-1), slice(1, None))
    )
    lengths = np.concatenate([segment_km(line) for line in lines.values()]).clip(1e-12)
    exposure, latest = np.zeros(len(owner)), newest_date(incidents)
    for incident in incidents:
        years = (latest - incident.date).days / 365.25 if latest and incident.date else 0
        exposure += 0.5 ** (years / options.half_life) * _share_within(
            starts, ends, incident.position, options.incident_km
        )
    exposed_km, km = (np.bincount(owner, each, len(links)) for each in (exposure * lengths, lengths))
    added = (options.incident_risk * exposed_km / km.clip(1e-300) * [link.km for link in links]).tolist()
    if not any(added):
        log.caution(f"No incident is within {options.incident_km:g} km of a road. Are lat and lon swapped?")
    return [
        link.changed(
            assault=link.assault + risk,
            assault_min=link.assault_min + risk / 4,
            assumed=link.assumed | {"assault"},
        )
        if risk
        else link
        for link, risk in zip(links, added, strict=True)
    ]


def _share_within(starts: Floats, ends: Floats, centre: tuple[float, float], radius: float) -> Floats:
    """Return the share of each segment that lies within `radius` km of the centre."""
    scale = np.array([np.cos(np.radians(centre[1])), 1]) * KM_PER_DEGREE
    start, step = (starts - centre) * scale, (ends - starts) * scale
    squared = (step**2).sum(axis=1).clip(1e-18)
    nearest = -(start * step).sum(axis=1) / squared
    squared_offset = ((start + nearest[:, None] * step) ** 2).sum(axis=1)
    half_chord = np.sqrt((radius**2 - squared_offset).clip(0) / squared)
    return (nearest + half_chord).clip(0, 1) - (nearest - half_chord).clip(0, 1)
