"""The plan as GeoJSON, for QGIS and other mapping programs."""

from collections.abc import Iterator
from typing import Any

from hybrid_relief.problem.instance import positions_of
from hybrid_relief.report.context import ReportContext

Feature = dict[str, Any]


def features_of(context: ReportContext) -> Feature:
    """Return a FeatureCollection with a line for each convoy and a point for each site or depot.

    A feature whose position is unknown has a null geometry, so that its properties can still be read.
    """
    return {"type": "FeatureCollection", "features": [*_convoy_lines(context), *site_points(context)]}


def _convoy_lines(context: ReportContext) -> Iterator[Feature]:
    """Yield each convoy as a line that runs in its direction of travel."""
    at, clock = positions_of(context.instance), context.clock
    roads = {road.id: road for road in context.instance.roads}
    for number, convoy in enumerate(context.convoys, 1):
        road = roads[convoy.road]
        ends = [at.get(road.origin), at.get(road.destination)]
        line: list[Any] = list(road.shape) if len(road.shape) > 1 else ends
        line = line if convoy.origin == road.origin else line[::-1]
        facts = {"kind": "convoy", "convoy": number} | convoy.model_dump(by_alias=True, exclude={"vehicles"})
        facts |= {"load": convoy.load, "vehicles": len(convoy.vehicles), "types": context.vehicles_of(convoy)}
        if clock.start:
            facts |= {"depart_at": clock.text(convoy.depart), "arrive_at": clock.text(convoy.arrive)}
        yield feature("LineString", line if all(line) else None, facts)


def site_points(context: ReportContext) -> Iterator[Feature]:
    """Yield a point for each store, site, hub and depot."""
    at, depots = positions_of(context.instance), {group.depot for group in context.instance.fleet}
    for node in context.instance.nodes:
        if node.supply or node.demand or node.hub or node.id in depots:
            facts: dict[str, Any] = {"kind": "site", "id": node.id, "name": node.label}
            facts |= {"supply": node.supply, "demand": node.demand}
            facts |= {"delivered": context.plan.deliveries.get(node.id, 0.0), "depot": node.id in depots}
            yield feature("Point", node.own_position or at.get(node.id), facts)


def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> Feature:
    """Return a GeoJSON feature. Its geometry is null if `coordinates` is None."""
    geometry = coordinates and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
