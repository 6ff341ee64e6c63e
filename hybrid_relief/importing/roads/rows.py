"""Makes a road link from the tags of one line of a map, or one row of a table."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads import classes
from hybrid_relief.importing.roads.access import BANNED, BLOCKED, admits_lorries, directions, effects
from hybrid_relief.importing.roads.classes import CLASS_SPEEDS, FERRY, UNKNOWN, known_class
from hybrid_relief.importing.roads.links import RoadLink
from hybrid_relief.importing.roads.status import OPEN, STATUS_FIELDS, Limits, figures, read_limits
from hybrid_relief.importing.roads.tags import AlikeRows, alike_rows, road_name
from hybrid_relief.problem.rule_names import ROAD

_BOARDING_MINUTES = 15  # assumed for a ferry that states no duration


class Road(NamedTuple):
    """What the tags of a road say, whatever its ends and its length."""

    link: RoadLink  # one km of it
    damage: float
    is_reversed: bool  # it is one-way, against the order of its points
    is_banned: bool


def read_roads(layer: Layer, numbers: Iterable[int], options: ImportOptions) -> dict[int, Road]:
    """Return what each of these rows says, unless it is bad, or is a line that is not a road."""
    roads, cells = dict[int, Road](), layer.rows.values()
    has_highways = any(known_class(row["highway"]) for row in cells if "highway" in row)
    is_geofabrik = bool(layer.shapes) and "fclass" in layer.table.headings
    is_geofabrik |= any(row.get("oneway") in ("B", "b") for row in cells)
    for rows in alike_rows(layer, numbers):
        mode = classes.link_mode(rows, options.rules)
        name = classes.road_class(rows, rows.is_osm or has_highways) if mode == ROAD else ""
        if name and name not in CLASS_SPEEDS and layer.shapes:
            is_own = name == "no highway" and not rows.is_osm  # the planner may have drawn it
            rows.remark("left out: not a road for lorries", name[:40], "Give its class." if is_own else "")
        else:
            roads |= dict.fromkeys(
                rows.numbers, _road(rows, name, mode, directions(rows, is_geofabrik), options)
            )
    return {number: roads[number] for number in sorted(roads.keys() - layer.skipped)}


def _road(rows: AlikeRows, name: str, mode: str, ways: set[int], options: ImportOptions) -> Road:
    """Return the road that some rows describe, given its class, mode and directions of traffic."""
    by_way = {way: list(effects(rows, way)) for way in ways}
    ways = {way for way in ways if all(effect < BANNED for effect, _ in by_way[way])} or ways
    found = [each for way in ways for each in by_way[way]] if ways else [(BANNED, "oneway")]
    if name and name not in CLASS_SPEEDS:
        found.append((BLOCKED, f"class={name}"))
    elif name == FERRY and rows.layer.shapes and not _carries_lorries(rows):
        found.append((BANNED, "a ferry with no tag such as hgv=yes"))
    is_banned = bool(rows.layer.shapes) and BANNED in dict(found)  # a table's rows all stay
    limits = logged_limits(rows, found, options.rules, "left out" if is_banned else "closed")
    kmh, is_stated = (
        classes.road_speed(rows, name, options) if mode == ROAD else classes.speed_by(mode, rows, options)
    )
    damage, assault = max(figures(rows, "damage"), default=0), max(figures(rows, "assault"), default=0)
    is_assumed = {
        "availability": limits.availability and (damage or not rows.of("availability")),
        "assault": not rows.of("assault"),
        "speed": not is_stated,
    }
    # OpenStreetMap's roads meet only at shared points, and its classes are the sign of them.
    is_noded = name not in ("", UNKNOWN) or (name and (rows.layer.is_osm or rows.of("highway")))
    link = RoadLink(
        *(None, None, 1, 1 / kmh),
        oneway=len(ways) == 1,
        assault=assault,
        assault_min=max(figures(rows, "assault_min"), default=assault / 4),
        at_grade=not (is_noded or rows.has("bridge", "tunnel")),
        ferry=name == FERRY,
        is_raised=rows.has("bridge", "tunnel"),
        mode=mode,
    )
    assumed = limits.assumed | {field for field in is_assumed if is_assumed[field]}
    return Road(limits.applied_to(link).changed(assumed=assumed), damage, ways == {-1}, is_banned)


def _carries_lorries(ferry: AlikeRows) -> bool:
    """Return whether a ferry takes lorries. OpenStreetMap's must show it, as many take only passengers."""
    names = set(map(known_class, ferry.words("ferry", "highway"))) - {UNKNOWN, FERRY}
    is_shown = admits_lorries(ferry) or names & CLASS_SPEEDS.keys() or ferry.of("max_weight")
    return bool(is_shown) or not (ferry.is_osm or ferry.of("route"))


def logged_limits(rows: AlikeRows, found: list[tuple[int, str]], rules: str, outcome: str) -> Limits:
    """Return the limits of some rows, given their tags' effects. The log gives the outcome of any closure."""
    limits = read_limits(rows, rules) or OPEN
    statuses = ", ".join(map(str, rows.of(*STATUS_FIELDS, "access", "availability", "damage", "bridge")))
    stops = [text for effect, text in found if effect >= BLOCKED]
    if stops or not limits.availability:
        rows.remark(f"{outcome}: lorries cannot pass", min(stops, default=statuses))
        return replace(limits, availability=0)
    if noted := sorted({text for _, text in found}):
        rows.remark("taken as open, with a hazard or a limit that is not applied", ", ".join(noted))
    if limits.assumed:
        rows.remark(f"restricted, with {limits} assumed", statuses)
    return limits


def row_link(layer: Layer, number: int, road: Road, km: float, options: ImportOptions) -> RoadLink:
    """Return the link of a row, with no ends yet. A duration times a ferry, or a row with no speed."""
    row, link = layer.rows[number], road.link
    hours, assumed = km * link.hours, link.assumed
    is_timed = row.get("duration") and (link.ferry or not (layer.shapes or "speed" in row))
    if is_timed and (duration := classes.stated_hours(row["duration"])):
        hours, assumed = duration, assumed - {"speed"}
    elif is_timed and not layer.is_osm:
        layer.reject(number, "duration", "is not a duration. Write it as 90 or 01:30.")
    elif link.ferry:
        hours, assumed = hours + _BOARDING_MINUTES / 60, assumed | {"speed"}
    if link.ferry:
        layer.log.remark("taken as a ferry that keeps no timetable", row.get("name", ""))
    own_id = "" if layer.is_osm else row.get("id", "")
    return link.changed(
        km=km,
        hours=hours,
        assumed=assumed,
        loss=link.loss + road.damage * km * options.damage_per_km,
        name=row.get("name", own_id) if layer.shapes else own_id,
        shown_name=road_name(row) if options.rules == "field" else "",
        row=number,
    )
