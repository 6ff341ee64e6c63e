"""Reads the list of security incidents, and raises the risk of assault on the roads near them."""

import datetime
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.tables.cells import as_date, is_day_first
from hybrid_relief.files.tables.text import as_text, heading_key, word_set
from hybrid_relief.importing.layers import POSITION, Field, Layer, fields
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads.links import RoadLink, lines_of, wrapped
from hybrid_relief.importing.sites import Site
from hybrid_relief.problem.units import KM_PER_DEGREE, Floats

INCIDENT_COLUMNS = {
    **POSITION,
    "date": Field("raw", "event_date date_occurred incident_date date_start fecha"),
    "year": Field("whole", "date_year annee ano"),
    "month": Field("whole", "date_month mois mes"),
    "day": Field("whole", "date_day jour dia"),
    **fields("text", "event_id_cnty event_type sub_event_type geo_precision where_prec"),
}
# ACLED's codebook counts these two event types as neither political violence nor rioting, but for the
# sub-event types below. Looting and defused explosives are not violence either, yet they endanger a convoy.
_NOT_VIOLENT = word_set(
    "protests strategic_developments strategic_development peaceful_protest protest_with_intervention "
    "agreement change_to_group_activity headquarters_or_base_established non_violent_transfer_of_territory"
)
_DANGEROUS = ("excessive_force", "looting", "disrupted_weapons")
_REGION_ONLY = {"geo_precision": ("3",), "where_prec": ("4", "5", "6", "7")}  # ACLED's and UCDP's codes
_DAY_FIRST = "incidents with the day first"
_ORDERS = {_DAY_FIRST: "The day", "incidents with the month first": "The month"}
_OLDEST_CREDIBLE_YEAR = 1980
_SEGMENTS_AT_ONCE = 100  # this bounds the memory for pairs of a segment and an incident


class Incident(NamedTuple):
    """A security incident at a (lon, lat) position."""

    position: tuple[float, float]
    date: datetime.date | None


def read_incidents(layer: Layer) -> list[Incident]:
    """Return the incidents that count towards the risk of assault."""
    log, incidents, seen, unplaced = layer.log, list[Incident](), set[str](), 0
    if not (layer.shapes or layer.table.require_columns(("lat", "lon"))):
        return []
    day_first = is_day_first(row.get("date") for row in layer.rows.values())
    for number, row in layer.rows.items():
        if not (position := layer.position(number)) or abs(position[0]) > 180 or abs(position[1]) > 90:
            unplaced += 1
            log.remark("left out: no position in degrees", f"row {number}")
        elif reason := _reason_to_leave_out(row, seen):
            log.remark(*reason)
        else:
            try:
                incidents.append(Incident(position, _date(row, day_first, number, log)))
            except (ValueError, OverflowError):
                layer.reject(number, "date" if "date" in row else "year", "is not a date. Write 2026-01-31.")
    if unplaced == len(layer.rows) > 0:
        _ask_if_useless(log, "none has a position in degrees", "Give each its lat and lon.")
    return incidents


def newest_date(incidents: list[Incident]) -> datetime.date | None:
    """Return the date of the latest incident, or None if none has a date."""
    return max((incident.date for incident in incidents if incident.date), default=None)


def _reason_to_leave_out(row: dict[str, Any], seen: set[str]) -> tuple[str, str] | None:
    """Return a remark and an example if a row's codes show that it must not count. Adds to `seen`."""
    kind, sub_kind = (heading_key(row.get(name, "")) for name in ("event_type", "sub_event_type"))
    if {kind, sub_kind} & _NOT_VIOLENT and not sub_kind.startswith(_DANGEROUS):
        return "left out: not violent", row.get("sub_event_type") or row["event_type"]
    for name in (name for name, codes in _REGION_ONLY.items() if row.get(name) in codes):
        return "left out: only the region or country is known", f"{name} {row[name]}"
    if (event := row.get("event_id_cnty", "")) and event in seen:
        return "left out: the event is listed already", event
    seen.add(event)
    return None


def _date(row: dict[str, Any], day_first: bool | None, number: int, log: FileLog) -> datetime.date | None:
    """Return a row's date, and ask if it is in doubt. A year alone is taken as July. Raises ValueError."""
    text, why = as_text(row.get("date", "")), "The older an incident is than the newest, the less it counts."
    if day_first is None and as_date(text, True) != as_date(text, False):
        if not (order := log.choice("Does the day or the month come first?", why, _ORDERS, [number], [text])):
            return None
        day_first = order == _DAY_FIRST
    date = as_date(text, day_first)
    if not date and "year" in row:
        date = datetime.date(int(row["year"]), int(row.get("month", 7)), int(row.get("day", 1)))
    if date and (date.year < _OLDEST_CREDIBLE_YEAR or (date - datetime.date.today()).days > 1):
        right = f"incidents in {date.year}"
        keys = {f"{right} as undated": "Count them as new", right: "Keep them"}
        if log.choice(f"Dates in {date.year} cannot be true.", why, keys, [number], [str(date)]) != right:
            return None
    if not date:
        log.remark("counted as new: no date is read. To name a column, give --column date=HEADING")
    return date


def _ask_if_useless(log: FileLog, cause: str, remedy: str) -> None:
    """Ask whether to go on with incidents that put no road at risk."""
    why = f"Every road would seem free of them. {remedy}"
    log.choice(f"The incidents have no effect, as {cause}.", why, {"incidents without effect": "Go on"})


def add_incident_risk(
    links: list[RoadLink], sites: list[Site], incidents: list[Incident], options: ImportOptions, log: FileLog
) -> list[RoadLink]:
    """Return the links with their probability of assault raised by nearby incidents.

    Each incident adds risk for each km of road within its radius, and counts for less the older it is. So the
    result does not depend on how finely a road is drawn.
    """
    if not (lines := lines_of(links, sites)):
        _ask_if_useless(log, "no road has a position", "Give the sites their lat and lon.")
        return links
    if unplaced := len(links) - len(lines):
        log.caution(f"{unplaced:,} roads have an end without lat and lon, so incidents add no risk to them.")
    owner = np.repeat(list(lines), [len(line) - 1 for line in lines.values()])
    starts, ends = (np.vstack([each[part] for each in lines.values()]) for part in (np.s_[:-1], np.s_[1:]))
    lengths = np.linalg.norm(_in_space(ends) - _in_space(starts), axis=1).clip(1e-12)
    exposure = _exposure(starts, ends, lengths, incidents, options)
    if not exposure.any():
        cause = f"none is within {options.incident_km:g} km of a road"
        _ask_if_useless(log, cause, "Are lat and lon swapped?")
    exposed_km, km = (np.bincount(owner, each, len(links)) for each in (exposure * lengths, lengths))
    added = options.incident_risk * exposed_km / km.clip(1e-300) * [link.km for link in links]
    links = list(links)
    for number in np.flatnonzero(added):
        link, risk = links[number], float(added[number])
        risks = {"assault": link.assault + risk, "assault_min": link.assault_min + risk / 4}
        links[number] = link.changed(assumed=link.assumed | {"assault"}, **risks)
    return links


def _exposure(
    starts: Floats, ends: Floats, lengths: Floats, incidents: list[Incident], options: ImportOptions
) -> Floats:
    """Return each segment's share within an incident's radius, weighted by age and summed over them."""
    latest, exposure = newest_date(incidents), np.zeros(len(starts))
    years = np.array([(latest - date).days / 365.25 if latest and date else 0 for _, date in incidents])
    centres, which = np.unique([position for position, _ in incidents], axis=0, return_inverse=True)
    weights, tree = np.bincount(which.ravel(), 0.5 ** (years / options.half_life)), KDTree(_in_space(centres))
    for part in np.array_split(np.arange(len(starts)), 1 + len(starts) // _SEGMENTS_AT_ONCE):
        # The margin allows for the flat map on which shares are measured.
        found = tree.query_ball_point(_in_space(starts[part]), 1.1 * (options.incident_km + lengths[part]))
        segment, near = np.repeat(part, list(map(len, found))), np.concatenate(found).astype(int)
        shares = _share_within(starts[segment], ends[segment], centres[near], options.incident_km)
        np.add.at(exposure, segment, weights[near] * shares)
    return exposure


def _in_space(points: Floats) -> Floats:
    """Return (lon, lat) points as (x, y, z) in km from the earth's centre."""
    lon, lat = np.radians(points).T
    radius = np.degrees(KM_PER_DEGREE)
    return radius * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]


def _share_within(starts: Floats, ends: Floats, centres: Floats, radius: float) -> Floats:
    """Return the share of each segment that lies within `radius` km of its centre."""
    scale = KM_PER_DEGREE * np.c_[np.cos(np.radians(centres[:, 1])), np.ones(len(centres))]
    start, step = wrapped(starts - centres) * scale, wrapped(ends - starts) * scale
    squared = (step**2).sum(axis=1).clip(1e-18)
    nearest = -(start * step).sum(axis=1) / squared
    squared_offset = ((start + nearest[:, None] * step) ** 2).sum(axis=1)
    half_chord = np.sqrt((radius**2 - squared_offset).clip(0) / squared)
    return (nearest + half_chord).clip(0, 1) - (nearest - half_chord).clip(0, 1)
