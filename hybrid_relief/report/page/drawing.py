"""Computes the marks of the map, which map.svg.jinja draws."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.instance import Instance, Node, Road
from hybrid_relief.problem.plan import Convoy
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.page.labels import LabelPlacer, Spot, spots_around
from hybrid_relief.report.page.projection import Projection, normal_of
from hybrid_relief.report.words import amount

Mark = dict[str, Any]

SITE_FONT_SIZE, CONVOY_FONT_SIZE = 13, 11
UNRELIABLE = 0.8  # a road with less availability is dashed
CRESCENT = "M1-7A7 7 0 1 0 7 3 6 6 0 0 1 1-7Z"  # the SVG path that marks a place as unsafe for the night
_CROWDED = 150  # with more roads than this, marks shrink and only the main ones get labels
_MAX_LABELS = 150


class MapDrawing:
    """The roads and sites of an instance's map, on which each plan's convoys and deliveries are laid."""

    legend_height = 84

    def __init__(self, instance: Instance) -> None:
        self._instance, self.projection = instance, Projection(instance)
        self.crowded = len(instance.roads) > _CROWDED
        self.size = 0.5 if self.crowded else 1.0
        # The upper limits of up to three classes of assault risk, with about equally many roads in each.
        risks = sorted(road.assault for road in instance.roads if road.assault)
        self.risk_classes = sorted(
            {risks[math.ceil(len(risks) * third / 3) - 1] for third in (1, 2, 3) if risks}
        )
        self.speeds = sorted({road.speed for road in instance.roads}) or [0]
        self._vehicles_at = Counter[str]()
        for group in instance.fleet:
            self._vehicles_at[group.depot] += group.count
        self._placer = LabelPlacer(self.projection.height)
        self._placer.taken.append((110, self.projection.height - 16, 105, 16))  # the scale bar
        self.sites = self._sites()

    @cached_property
    def roads(self) -> list[Mark]:
        return [self._road(road) for road in self._instance.roads]

    def scale_bar(self, zoom: float = 1) -> Mark | None:
        """Return a scale bar of a round number of km, or None if the map is not to scale."""
        if not self.projection.km_per_pixel:
            return None
        km_per_pixel = self.projection.km_per_pixel / zoom
        power = 10 ** math.floor(math.log10(140 * km_per_pixel))
        km = max(step * power for step in (1, 2, 5) if step * power <= 140 * km_per_pixel)
        return {"pixels": km / km_per_pixel, "text": f"{km:,g} km"}

    def convoys(self, context: ReportContext) -> list[Mark]:
        """Return an arrow for each convoy, wider for a greater load. The heaviest are labelled first."""
        placer = LabelPlacer(self.projection.height, self._placer.taken)
        origin = {road.id: road.origin for road in self._instance.roads}
        heaviest = max((convoy.load for convoy in context.convoys), default=0) or 1
        marks, spots = [], []
        for convoy in sorted(context.convoys, key=lambda convoy: -convoy.load):
            line = self.projection.roads[convoy.road][:: 1 if convoy.origin == origin[convoy.road] else -1]
            width = (
                self.size * (2 + 6 * math.sqrt(convoy.load / heaviest)) if convoy.load else 1.8 * self.size
            )
            line = _shifted(line, 0.7 if self.crowded else 3 + width / 2)
            marks.append(self._convoy(context, convoy, line, width))
            if not self.crowded:
                for share in np.linspace(0, 1, 2 + int(np.linalg.norm(line[-1] - line[0]) / 16)):
                    x, y = point_along(line, share)[0].tolist()
                    placer.reserve(x, y, 1)
                spots.append(_spots_beside(line, width))
        # Labels come after all the lines, so that none covers a line.
        for mark, places in zip(marks, spots, strict=False):
            mark["label"] = placer.place(mark["text"], CONVOY_FONT_SIZE, places)
        return marks

    def deliveries(self, context: ReportContext) -> list[Mark]:
        """Return each site's mark, with a tooltip and a pie wedge for the share of its need that is met."""
        marks = []
        for site in self.sites:
            node, gets = site["node"], context.plan.deliveries.get(site["node"].id, 0)
            facts = [f"stock {context.aid(node.supply)}"] * bool(node.supply)
            facts += [f"gets {amount(gets)} of {context.aid(node.demand)}"] * bool(node.demand)
            facts += [f"priority {node.priority:g}"] * bool(node.demand and node.priority)
            facts += ["hub"] * node.hub
            facts += [f"depot of {site['depot']} vehicles"] * bool(site["depot"])
            facts += ["not safe for the night"] * site.get("unsafe", False)
            angle = 2 * math.pi * min(0.9999, gets / node.demand) if node.demand else 0
            tip = f"{node.label}: {', '.join(facts) or 'junction'}"
            marks.append(site | {"tip": tip, "wedge": angle and _wedge(angle)})
        return marks

    def _road(self, road: Road) -> Mark:
        slowest, fastest = self.speeds[0], self.speeds[-1]
        relative_speed = (road.speed - slowest) / (fastest - slowest) if fastest > slowest else 0.4
        risk = 1 + bisect_left(self.risk_classes, road.assault) if road.assault else 0
        state = "closed" if road.availability == 0 else "unreliable" if road.availability < UNRELIABLE else ""
        facts = f"{road.length:,.4g} km, {road.speed:.3g} km/h{', one way' * road.oneway}"
        chances = (
            f"passable {road.availability:.0%}, assault {road.assault:.1%}" if road.availability else "closed"
        )
        return {
            "points": _points(self.projection.roads[road.id]),
            "classes": f"road risk{risk} {state}".strip(),
            "width": self.size * (1.4 + 3.2 * relative_speed),
            "tip": f"Road {road.id}: {facts}, {chances}",
        }

    def _sites(self) -> list[Mark]:
        """Return the marks of the nodes in drawing order, with the most important last and so on top.

        Sources (hubs, and nodes with stock or vehicles) come first in importance, and get their labels first.
        """

        def importance(node: Node) -> tuple[Any, ...]:
            return (
                bool(node.supply or node.hub or self._vehicles_at[node.id]),
                bool(node.demand),
                node.priority,
                node.demand,
            )

        nodes = sorted(self._instance.nodes, key=importance, reverse=True)
        sites: list[Mark] = []
        for node in nodes:
            (x, y), (is_source, has_demand, *_) = self.projection.nodes[node.id].tolist(), importance(node)
            if is_source or has_demand or not self.crowded:
                size = 1 if is_source else self._site_size()
                radius = size * self._radius(node)
                sites.append(
                    {"node": node, "x": x, "y": y, "size": size, "radius": radius, "is_source": is_source}
                )
                sites[-1]["depot"] = self._vehicles_at[node.id]
                self._placer.reserve(x, y, 0.8 * radius)
        free = self._free_sides({site["node"].id for site in sites[:_MAX_LABELS]})
        for site in sites[:_MAX_LABELS]:
            if self._has_label(site, len(sites)):
                spots = spots_around(site["x"], site["y"], site["radius"], free[site["node"].id])
                site["label"] = self._placer.place(site["node"].label, SITE_FONT_SIZE, spots)
        return sites[::-1]

    def _radius(self, node: Node) -> float:
        """Return how far a node's symbols reach from its position, before scaling."""
        return 16 if self._vehicles_at[node.id] else 12 if node.supply or node.demand else 4

    def _site_size(self) -> float:
        """Return the scale of the marks of nodes that are not sources."""
        return self.size * (1.2 if self.crowded else 1)

    def _has_label(self, site: Mark, count: int) -> bool:
        """Return whether a node gets a label, on a map that marks `count` nodes."""
        return site["is_source"] or count < _MAX_LABELS / 2

    def _free_sides(self, nodes: set[str]) -> dict[str, tuple[float, float]]:
        """Return, for these node ids, the direction that bisects the widest angle between a node's roads."""
        angles, sides = defaultdict(list), dict.fromkeys(nodes, (1.0, 0.0))
        for road in (road for road in self._instance.roads if {road.origin, road.destination} & nodes):
            line = self.projection.roads[road.id]
            for name, (east, south) in (
                (road.origin, line[1] - line[0]),
                (road.destination, line[-2] - line[-1]),
            ):
                angles[name].append(math.atan2(south, east))
        for name, directions in angles.items():
            directions.sort()
            gaps = zip(directions, [*directions[1:], directions[0] + 2 * math.pi], strict=True)
            middle = sum(max(gaps, key=lambda gap: gap[1] - gap[0])) / 2
            sides[name] = math.cos(middle), math.sin(middle)
        return sides

    def _convoy(self, context: ReportContext, convoy: Convoy, line: Floats, width: float) -> Mark:
        (x, y), (east, south) = point_along(line, 0.5)
        load = context.aid(convoy.load) if convoy.load else "empty"
        long_enough = not self.crowded or np.linalg.norm(line[-1] - line[0]) > 14
        return {
            "convoy": convoy,
            "points": _points(line),
            "width": width,
            "x": x,
            "y": y,
            "angle": math.degrees(math.atan2(south, east)),
            "arrow": long_enough * self.size * (0.8 + width / 12),
            "text": f"{load} ({len(convoy.vehicles)})",
            "tip": context.describe(convoy),
        }


def _spots_beside(line: Floats, width: float) -> list[Spot]:
    """Return spots for a convoy's label: right of its line before left, and near its middle first."""
    along = (point_along(line, share) for share in (0.5, 0.35, 0.65, 0.22, 0.78))
    beside = [(point, normal_of(step)) for point, step in along]
    right = [(*point, *side, width / 2 + 4) for point, side in beside]
    return right + [(*point, *-side, width + 9) for point, side in beside]


def _wedge(angle: float) -> str:
    """Return the SVG path of a pie wedge that runs clockwise from north by this angle, in radians."""
    return f"M0 0V-9A9 9 0 {int(angle > math.pi)} 1 {9 * math.sin(angle):.3f} {-9 * math.cos(angle):.3f}Z"


def _points(line: Floats) -> str:
    """Return a line as the `points` attribute of an SVG polyline."""
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in line.tolist())


def _shifted(line: Floats, pixels: float) -> Floats:
    """Return a line moved to the right of its direction, so that both directions of a road show."""
    return line + pixels * normal_of(np.gradient(line, axis=0))


def point_along(line: Floats, share: float) -> tuple[Floats, Floats]:
    """Return the point at this share of a line's length, and the line's direction there."""
    steps = np.diff(line, axis=0)
    lengths = np.linalg.norm(steps, axis=1).clip(1e-9)
    ends = lengths.cumsum()
    index = int(np.searchsorted(ends, share * ends[-1]))
    return line[index + 1] - steps[index] * (ends[index] - share * ends[-1]) / lengths[index], steps[index]
