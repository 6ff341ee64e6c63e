"""The marks of the map, which map.svg.jinja draws."""

import cmath
import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

import numpy as np

from hybrid_relief.planning.outcomes import NeedOutcome
from hybrid_relief.problem.calendar import driving_minutes
from hybrid_relief.problem.instance import Instance, Node, Road, overnight_nodes
from hybrid_relief.problem.rule_names import ROAD
from hybrid_relief.problem.units import Floats
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.layout import WIDTH, Label, LabelPlacer, Projection, spots_around
from hybrid_relief.report.needs import delay_text
from hybrid_relief.report.operation import Operation, stop_numbers
from hybrid_relief.report.words import amount, counted, distance
from hybrid_relief.rules.schedule import ConvoyTrip

Mark = dict[str, Any]

SITE_FONT_SIZE = 13
UNRELIABLE = 0.8  # a road with less availability is dashed
CRESCENT = "M1-7A7 7 0 1 0 7 3 6 6 0 0 1 1-7Z"  # the SVG path that marks a place as unsafe for the night
_CROWDED = 150  # with more roads than this, marks shrink and only the main ones get labels
_MAX_LABELS = 150
_MAX_LABELLED_PLACES = 60  # with more, only stores, hubs and depots have labels until the map is zoomed
_SKETCH_MARGIN, _SKETCH_FONT_SIZE, _MAX_SKETCH_ZOOM = 40, 15, 12
_SKETCH_HEIGHT, _TALL_SKETCH_HEIGHT, _FEW_STOPS = 340, 600, 5
_MAX_SKETCH_LABELS = 12
_STOP_RADIUS = 10
_MAX_LIMIT_LABELS = 100
# By the number of a node's symbols, where each lies, so that none hides another.
_SYMBOL_OFFSETS = (
    (),
    ((0, 0),),
    ((-11, 0), (11, 0)),
    ((-11, -10), (11, -10), (0, 10)),
    ((-11, -11), (11, -11), (-11, 11), (11, 11)),
)


class MapDrawing:
    """An instance's map, on which each plan's traffic and deliveries are laid.

    Roads that look alike share one SVG path, which keeps a city's page small.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance, self.projection = instance, Projection(instance)
        self._roads = {road.id: road for road in instance.roads}
        self._paths = {
            name: "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in line.tolist())
            for name, line in self.projection.roads.items()
        }
        self.open_roads = self._path(road.id for road in instance.roads if road.availability)
        self._mode_numbers = {mode: n for n, mode in enumerate(dict.fromkeys(r.mode for r in instance.roads))}
        self.closed_roads = self._path(road.id for road in instance.roads if not road.availability)
        self.crowded = len(instance.roads) > _CROWDED
        # The upper limits of up to three classes of assault risk, with about equally many roads in each.
        risks = sorted(road.assault for road in instance.roads if road.assault)
        thirds = (math.ceil(len(risks) * third / 3) - 1 for third in (1, 2, 3))
        self.risk_classes = sorted({risks[index] for index in thirds if risks})
        self._place_count = sum(bool(node.supply or node.demand or node.hub) for node in instance.nodes)
        # The zoom at which the labels of all sites have room, if the sites are evenly spread.
        self.detail_zoom = max(2, math.sqrt(self._place_count) / 6)
        self._vehicles_at = Counter[str]()
        for group in instance.fleet:
            self._vehicles_at[group.depot] += group.count
        self._placer = LabelPlacer(self.projection.height)
        self._placer.taken.append((110, self.projection.height - 16, 105, 16))  # the scale bar
        self.sites = self._sites()
        limited = [r for r in instance.roads if r.availability and (r.min_convoy > 1 or r.max_weight)]
        self.convoy_roads = self._path(road.id for road in limited if road.min_convoy > 1)
        self.weak_roads = self._path(road.id for road in limited if road.max_weight)
        self.limit_labels = list(filter(None, map(self._limit_label, limited[:_MAX_LIMIT_LABELS])))
        self.has_unsafe_places = any(site["unsafe"] for site in self.sites)
        self.modes = self._modes()
        self.legend_height = (109 if limited or self.has_unsafe_places else 84) + 25 * bool(self.modes)

    def scale_bar(self, zoom: float = 1) -> Mark | None:
        """Return a scale bar of a round number of km, or None if the map is not to scale."""
        if not self.projection.km_per_pixel:
            return None
        km_per_pixel = self.projection.km_per_pixel / zoom
        power = 10 ** math.floor(math.log10(140 * km_per_pixel))
        km = max(step * power for step in (1, 2, 5) if step * power <= 140 * km_per_pixel)
        return {"pixels": km / km_per_pixel, "text": f"{km:,g} km"}

    def layer(self, operation: Operation) -> Mark:
        """Return the marks of one plan."""
        lines = [*self._traffic(operation), *self._closures(operation)]
        late = operation.needs.latest_at if operation.needs else {}
        sites = [self._delivery(site, operation.context, late.get(site["node"].id)) for site in self.sites]
        return {"traffic": lines, "sites": sites}

    def streets(self) -> list[str]:
        """Return the path of each mode's open links. A sketch has one of them as its background."""
        links = [road for road in self._instance.roads if road.availability]
        return [self._path(road.id for road in links if road.mode == mode) for mode in self._mode_numbers]

    def sketch(self, trips: list[ConvoyTrip], labels: dict[str, str], landmarks: set[str]) -> Mark:
        """Return a small map of some trips: their path, its transform, and the stops with their labels.

        Where there is room, the `landmarks` on the way are marked too.
        """
        roads = dict.fromkeys(convoy.road for trip in trips for convoy in trip.convoys)
        points = np.concatenate([self.projection.roads[name] for name in roads])
        low, high = points.min(axis=0), points.max(axis=0)
        nodes = stop_numbers(trips)
        height = _SKETCH_HEIGHT if len(nodes) <= _FEW_STOPS else _TALL_SKETCH_HEIGHT
        room = np.array([WIDTH, height]) - 2 * _SKETCH_MARGIN
        zoom = min(_MAX_SKETCH_ZOOM, float((room / (high - low).clip(1e-9)).min()))
        shift = np.array([WIDTH, height]) / 2 - zoom * (low + high) / 2
        ends = (convoy.destination for trip in trips for convoy in trip.convoys)
        marked = [*nodes, *(node for node in ends if node in landmarks)]
        passed = {node: (zoom * self.projection.nodes[node] + shift).tolist() for node in marked}
        stops = {node: passed.pop(node) for node in nodes}
        if len(stops) + len(passed) > _MAX_SKETCH_LABELS:
            passed = {}
        discs = _spread_out(list(stops.values()))
        marks = {node: (x, y, _STOP_RADIUS) for node, (x, y) in zip(stops, discs, strict=True)}
        marks |= {node: (x, y, 4) for node, (x, y) in passed.items()}
        placer = LabelPlacer(height, [(x, y, radius, radius) for x, y, radius in marks.values()])
        placed = [
            placer.place(labels[node], _SKETCH_FONT_SIZE, spots_around(x, y, radius + 2, (1, 0)))
            for node, (x, y, radius) in marks.items()
        ]
        return {
            "height": height,
            "font_size": _SKETCH_FONT_SIZE,
            "transform": "translate({:.1f} {:.1f}) scale({:.5f})".format(*shift, zoom),
            "path": self._path(roads),
            "streets": self._mode_numbers[self._roads[trips[0].road].mode],
            "stops": list(zip(stops.values(), discs, strict=True)),
            "stop_radius": _STOP_RADIUS,
            "passed": list(passed.values()),
            "labels": list(filter(None, placed)),
            "scale_bar": self.scale_bar(zoom),
        }

    def _modes(self) -> list[Mark]:
        """Return the open links that are not roads: those by water, those by air, and all others."""
        links: dict[str, list[Road]] = defaultdict(list)
        for road in self._instance.roads:
            if road.availability and road.mode != ROAD:
                links[road.mode if road.mode in ("water", "air") else "other"].append(road)
        return [
            {
                "kind": kind,
                "name": " or ".join(dict.fromkeys(road.mode for road in roads)),
                "path": self._path(road.id for road in roads),
            }
            for kind, roads in links.items()
        ]

    def _traffic(self, operation: Operation) -> Iterator[Mark]:
        """Yield the lines of the roads in use, as wide as their traffic, the busiest last and so on top."""
        alike: dict[tuple[int, str, str], list[str]] = defaultdict(list)
        for name, traffic in operation.traffic.items():
            road = self._roads[name]
            carried = operation.context.aid(traffic.load) if traffic.load else "nothing"
            tip = f"{self._name_of(road)}: driven {counted(traffic.passes, 'time')}, with {carried} in all"
            risk = 1 + bisect_left(self.risk_classes, road.assault) if road.assault else 0
            classes = f"traffic risk{risk}{' unreliable' * (road.availability < UNRELIABLE)}"
            alike[traffic.passes, classes, tip].append(name)
        busiest, widest = max((passes for passes, *_ in alike), default=1), 7 if self.crowded else 11
        for (passes, classes, tip), names in sorted(alike.items()):
            width = 1 + (widest - 1) * math.sqrt(passes / busiest)
            yield {"path": self._path(names), "classes": classes, "width": width, "tip": tip}

    def _closures(self, operation: Operation) -> Iterator[Mark]:
        """Yield the lines of the roads that were closed during the operation."""
        for name, minute in operation.plan.closed_from.items():
            if name in self._roads:
                tip = f"{self._name_of(self._roads[name])}: closed from {operation.clock.text(minute)}"
                yield {"path": self._path([name]), "classes": "unused closed", "width": 2.5, "tip": tip}

    def _delivery(self, site: Mark, context: ReportContext, late: NeedOutcome | None) -> Mark:
        """Return a site's mark, with a tooltip and a pie wedge for the share of its need that is met."""
        node, gets = site["node"], context.plan.deliveries.get(site["node"].id, 0)
        facts = [f"stock {context.aid(node.supply)}"] * bool(node.supply)
        facts += [f"gets {amount(gets)} of {context.aid(node.demand)}"] * bool(node.demand)
        facts += [f"up to {delay_text(late)} late"] if late else []
        facts += [f"priority {node.priority:g}"] * bool(node.demand and node.priority)
        facts += ["hub"] * node.hub
        facts += [f"depot of {self._vehicles_at[node.id]} vehicles"] * bool(self._vehicles_at[node.id])
        facts += ["not safe for the night"] * site["unsafe"]
        angle = 2 * math.pi * min(0.9999, gets / node.demand) if node.demand else 0
        tip = f"{node.label}: {', '.join(facts) or 'junction'}"
        return site | {"tip": tip, "wedge": angle and _wedge(angle)}

    def _sites(self) -> list[Mark]:
        """Return the marks of the nodes in drawing order, with the most important last and so on top.

        Sources (hubs, and nodes with stock or vehicles) come first in importance, and get their labels first.
        """

        def is_source(node: Node) -> bool:
            return bool(node.supply or node.hub or self._vehicles_at[node.id])

        def importance(node: Node) -> tuple[float, ...]:
            return is_source(node), node.demand > 0, node.priority, node.demand

        instance, site_size = self._instance, min(1.0, 8 / math.sqrt(max(1, self._place_count)))
        has_nights = driving_minutes(instance.day_start, instance.day_end) is not None
        safe, sites = overnight_nodes(instance), list[Mark]()
        for node in sorted(instance.nodes, key=importance, reverse=True):
            if is_source(node) or node.demand or not self.crowded:
                site = self._symbols(node, 1 if is_source(node) else site_size)
                sites.append(site | {"unsafe": has_nights and node.id not in safe})
                self._placer.reserve(site["x"], site["y"], 0.8 * site["radius"])
        free = self._free_sides({site["node"].id for site in sites[:_MAX_LABELS]})
        few_sites, few_marks = self._place_count <= _MAX_LABELLED_PLACES, len(sites) < _MAX_LABELS / 2
        for site in sites[:_MAX_LABELS]:
            if is_source(node := site["node"]) or few_marks or (node.demand and few_sites):
                spots = spots_around(site["x"], site["y"], site["radius"], free[node.id])
                site["label"] = self._placer.place(node.label, SITE_FONT_SIZE, spots)
        return sites[::-1]

    def _symbols(self, node: Node, size: float) -> Mark:
        """Return a node's mark at this scale, with a symbol for each of its roles."""
        (x, y), depot = self.projection.nodes[node.id].tolist(), self._vehicles_at[node.id]
        has = {"stock": node.supply, "depot": depot, "hub": node.hub, "need": node.demand}
        roles = [role for role in has if has[role]] or ["junction"]
        radius = size * (23 if len(roles) > 1 else 4 if roles == ["junction"] else 12)
        symbols = list(zip(roles, _SYMBOL_OFFSETS[len(roles)], strict=True))
        return {"node": node, "x": x, "y": y, "size": size, "radius": radius, "symbols": symbols}

    def _free_sides(self, nodes: set[str]) -> dict[str, tuple[float, float]]:
        """Return, for these node ids, the direction that bisects the widest angle between a node's roads."""
        angles, sides = defaultdict(list), dict.fromkeys(nodes, (1.0, 0.0))
        for road in (road for road in self._instance.roads if {road.origin, road.destination} & nodes):
            line = self.projection.roads[road.id]
            for name, step in (road.origin, line[1] - line[0]), (road.destination, line[-2] - line[-1]):
                angles[name].append(math.atan2(step[1], step[0]))
        for name, directions in angles.items():
            directions.sort()
            gaps = zip(directions, [*directions[1:], directions[0] + 2 * math.pi], strict=True)
            middle = sum(max(gaps, key=lambda gap: gap[1] - gap[0])) / 2
            sides[name] = math.cos(middle), math.sin(middle)
        return sides

    def _path(self, roads: Iterable[str]) -> str:
        return "".join(self._paths[name] for name in roads)

    def _name_of(self, road: Road) -> str:
        """Return the start of a road's tooltip. On a street map it has no id, so that roads can share one."""
        noun = ROAD if road.mode == ROAD else f"{road.mode} link"
        if self.crowded:
            return road.name or noun.capitalize()
        limits = [f"up to {road.max_weight:g} t"] if road.max_weight else []
        limits += [f"convoys of {road.min_convoy} or more"] * (road.min_convoy > 1)
        name = f"{road.name}, {noun} {road.id}" if road.name else f"{noun.capitalize()} {road.id}"
        return f"{name} ({', '.join([distance(road.length), *limits])})"

    def _limit_label(self, road: Road) -> Label | None:
        """Return a label such as "3+, 12 t" on a road, or None if there is no room."""
        limits = [f"{road.min_convoy}+"] * (road.min_convoy > 1)
        limits += [f"{road.max_weight:g} t"] if road.max_weight else []
        line = self.projection.roads[road.id]
        spots = ((*_point_along(line, share)[0].tolist(), 0, 0, 0) for share in (0.5, 0.35, 0.65, 0.2, 0.8))
        return self._placer.place(", ".join(limits), SITE_FONT_SIZE, spots)


def _wedge(angle: float) -> str:
    """Return the SVG path of a pie wedge that runs clockwise from north by this angle, in radians."""
    return f"M0 0V-9A9 9 0 {int(angle > math.pi)} 1 {9 * math.sin(angle):.3f} {-9 * math.cos(angle):.3f}Z"


def _point_along(line: Floats, share: float) -> tuple[Floats, Floats]:
    """Return the point at this share of a line's length, and the line's direction there."""
    steps = np.diff(line, axis=0)
    lengths = np.linalg.norm(steps, axis=1).clip(1e-9)
    ends = lengths.cumsum()
    index = int(np.searchsorted(ends, share * ends[-1]))
    return line[index + 1] - steps[index] * (ends[index] - share * ends[-1]) / lengths[index], steps[index]


def _spread_out(points: list[list[float]]) -> list[tuple[float, float]]:
    """Return a centre for each stop's disc: on the stop, or as near as the earlier discs allow."""
    discs: list[complex] = []
    for x, y in points:
        # The candidates lie on a spiral, which reaches free ground however many stops coincide.
        spiral = (complex(x, y) + cmath.rect(_STOP_RADIUS * math.sqrt(turn), 2.4 * turn) for turn in count())
        discs.append(next(at for at in spiral if all(abs(at - disc) >= 2 * _STOP_RADIUS for disc in discs)))
    return [(disc.real, disc.imag) for disc in discs]
