"""Makes a road link from the tags of one line of a map, or one row of a table."""

from collections.abc import Iterable
from typing import NamedTuple

from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads import access
from hybrid_relief.importing.roads.access import Effect, Finding
from hybrid_relief.importing.roads.classes import (
    CLASS_SPEEDS,
    FERRY,
    NO_HIGHWAY,
    UNKNOWN,
    known_class,
    road_class,
    road_speed,
)
from hybrid_relief.importing.roads.limits import STATUS_FIELDS, figures, read_limits
from hybrid_relief.importing.roads.links import RoadLink
from hybrid_relief.importing.roads.status import OPEN, Limits
from hybrid_relief.importing.roads.tags import AlikeRows, alike_rows, road_name, stated_hours

_OWN_FIELDS = ("id", "name", "ref", "from", "to", "length", "duration")  # they differ from row to row
_BOARDING_MINUTES = 15  # assumed for a ferry that states no duration


class Road(NamedTuple):
    """What the tags of a road say, whatever its ends and its length."""

    link: RoadLink
    kmh: float
    damage: float
    is_reversed: bool  # it is one-way, against the order of its points
    is_banned: bool


class RoadRows:
    """The rows of a file of roads, and the conventions that the file follows."""

    def __init__(self, layer: Layer, options: ImportOptions) -> None:
        self._layer, self._options, self._is_map = layer, options, bool(layer.shapes)
        table, rows = layer.table, layer.rows.values()
        highways = {row["highway"].lower() for row in rows if "highway" in row}
        self._by_highway = self._is_map and "highway" in table.columns
        self._by_highway &= layer.is_osm or any(map(known_class, highways))
        self._is_geofabrik = self._is_map and "fclass" in table.headings
        self._is_geofabrik |= any(row.get("oneway") in ("B", "b") for row in rows)
        # OSMnx gives an edge with no `maxspeed` the mean of others, which can be far too high for its class.
        self._is_osmnx = layer.is_osm and table.key("speed") == "speed_kph" and "speed" not in options.columns
        self._has_own_ids = table.key("id") not in ("osm_id", "osmid")

    def roads(self, numbers: Iterable[int]) -> dict[int, Road]:
        """Return what each of these rows says, unless it is bad, or is a line that is not a road."""
        groups = ((rows.numbers, self._road(rows)) for rows in alike_rows(self._layer, numbers, _OWN_FIELDS))
        roads = {number: road for alike, road in groups if road for number in alike}
        return {number: roads[number] for number in sorted(roads.keys() - self._layer.skipped)}

    def obstacles(self, numbers: Iterable[int]) -> dict[int, tuple[Effect, Limits]]:
        """Return the effect and the limits of each of these points."""
        groups = alike_rows(self._layer, numbers, _OWN_FIELDS)
        found = ((rows.numbers, *self._restrictions(rows, [], is_node=True)) for rows in groups)
        return {number: (effect, limits) for alike, effect, limits in found for number in alike}

    def link(self, number: int, road: Road, km: float) -> RoadLink:
        """Return the link of a row, with no ends yet."""
        row, link = self._layer.rows[number], road.link
        hours, assumed = km / road.kmh, link.assumed
        if duration := self.duration(number, road):
            hours, assumed = duration, assumed - {"speed"}
        elif link.ferry:
            hours, assumed = hours + _BOARDING_MINUTES / 60, assumed | {"speed"}
        if link.ferry:
            timing = f"at {road.kmh:g} km/h, with {_BOARDING_MINUTES} minutes to board"
            text = "that never keeps vehicles waiting" if duration else timing
            self._layer.log.remark(f"taken as a ferry {text}", row.get("name", ""))
        own_id = row.get("id", "") if self._has_own_ids else ""
        return link.changed(
            km=km,
            hours=hours,
            assumed=assumed,
            loss=link.loss + road.damage * km * self._options.damage_per_km,
            name=row.get("name", own_id) if self._is_map else own_id,
            shown_name=road_name(row) if self._options.rules == "field" else "",
            row=number,
        )

    def duration(self, number: int, road: Road) -> float | None:
        """Return the hours that a row states, if it is a ferry or a table's road with no speed."""
        row = self._layer.rows[number]
        if not row.get("duration") or (not road.link.ferry and (self._is_map or "speed" in row)):
            return None
        if not (hours := stated_hours(row["duration"])):
            text = f"{str(row['duration'])[:40]!r} is not a duration, such as 01:30. The value is not used."
            self._layer.log.warn(text, self._layer.table.place(number, "duration"), "duration")
        return hours

    def _road(self, rows: AlikeRows) -> Road | None:
        """Return the road that some rows describe, or None for a map's line of another kind."""
        name, found = road_class(rows, self._by_highway), []
        if name in ("pedestrian", "busway") and access.admits_lorries(rows):
            name = "living_street"
        if name and name not in CLASS_SPEEDS and self._is_map:
            if name == NO_HIGHWAY and not rows.is_osm:  # the planner may have drawn it
                rows.warn("has no highway, and is left out. If it is a road, write unclassified.", name)
            rows.remark("left out: not a road for lorries", name[:40])
            return None
        if name and name not in CLASS_SPEEDS:
            found.append(Finding(Effect.CLOSED, "not a road for lorries", name))
            rows.warn(f"is closed, as its class is read as {name}. If it is a road, write track.", "no road")
        if name == FERRY and self._is_map and not _carries_lorries(rows):
            ferry = self._layer.rows[rows.numbers[0]].get("name", "")
            found.append(Finding(Effect.BANNED, "a ferry that is not said to carry lorries", ferry))
            rows.warn("is a ferry, and is left out. If it carries lorries, tag it hgv=yes.", name)
        if not (ways := access.directions(rows, self._is_geofabrik)):
            found.append(Finding(Effect.BANNED, "lorries are not allowed either way", ""))
        effect, limits = self._restrictions(rows, found, is_node=False)
        return self._road_with(rows, name, ways, effect, limits)

    def _road_with(self, rows: AlikeRows, name: str, ways: set[int], effect: Effect, limits: Limits) -> Road:
        """Return a road of this class, directions and restrictions, with the rows' speed and risks."""
        kmh, is_stated = road_speed(rows, name, self._options.speed_unit, self._is_osmnx)
        if name == UNKNOWN and not is_stated and (self._is_map or "duration" not in rows.layer.table.columns):
            rows.remark(text := f"driven at {CLASS_SPEEDS[UNKNOWN]} km/h at most: the class is not known")
            if not rows.is_osm:
                rows.warn(f"is {text}. Give it a speed, or a class such as secondary.", "class")
        risks = {field: figures(rows, field) for field in ("damage", "assault", "assault_min")}
        damage, assault = max(risks["damage"], default=0), max(risks["assault"], default=0)
        is_closed, is_raised = effect >= Effect.CLOSED, rows.has("bridge") or rows.has("tunnel")
        is_assumed = {
            "availability": not is_closed and (damage or not rows.of("availability")),
            "assault": not risks["assault"],
            "speed": not is_stated,
        }
        # OpenStreetMap's roads meet only at shared points, and its classes are the sign of them.
        has_class = name and (self._layer.is_osm or self._by_highway or name != UNKNOWN)
        link = RoadLink(
            *(None, None, 0, 0),
            oneway=len(ways) == 1,
            closed=is_closed,
            loss=1 if is_closed else 1 - limits.availability,
            assault=assault,
            assault_min=max(risks["assault_min"], default=assault / 4),
            assumed=limits.assumed | {field for field in is_assumed if is_assumed[field]},
            at_grade=not (is_raised or has_class),
            ferry=name == FERRY,
            is_raised=is_raised,
            min_convoy=limits.min_convoy,
            max_weight=limits.max_weight,
        )
        return Road(link, kmh, damage, ways == {-1}, effect is Effect.BANNED)

    def _restrictions(self, rows: AlikeRows, found: list[Finding], is_node: bool) -> tuple[Effect, Limits]:
        """Return the limits, after the most cautious effect of the tags and other findings. Log why."""
        limits = read_limits(rows, self._options.rules, access.odd_access(rows)) or OPEN
        statuses = ", ".join(map(str, rows.of(*STATUS_FIELDS, "access", "availability", "damage")))
        found = [*found, *access.findings(rows, is_node)]
        found += [Finding(*access.OUT_OF_USE, statuses)] * (not limits.availability)
        if found and (worst := max(found)).effect >= Effect.CLOSED:
            effect = worst.effect if self._is_map else Effect.CLOSED  # a planner's own rows all stay
            outcome = "closed" if effect is Effect.CLOSED else "cut" if is_node else "left out"
            rows.remark(f"{outcome}: {worst.reason}", worst.example)
            return effect, limits
        for reason, example in {each.reason: each.example for each in found}.items():
            rows.remark(f"taken as open, though {reason}", example)
        if limits.assumed:
            rows.remark(f"restricted, with {limits} assumed", statuses)
        return Effect.NOTED, limits


def _carries_lorries(ferry: AlikeRows) -> bool:
    """Return whether a ferry takes lorries. OpenStreetMap's must show it, as many take only passengers."""
    classes = set(map(known_class, ferry.words("ferry") or ferry.words("highway"))) - {UNKNOWN, FERRY}
    is_shown = access.admits_lorries(ferry) or classes & CLASS_SPEEDS.keys() or ferry.of("max_weight")
    return bool(is_shown) or not (ferry.is_osm or ferry.of("route"))
