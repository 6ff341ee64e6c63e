"""The plan as GeoJSON, for QGIS and other mapping programs."""

from collections.abc import Iterator
from typing import Any

from hybrid_relief.problem.rule_names import ROAD
from hybrid_relief.report.operation import Operation

Feature = dict[str, Any]


def features_of(operation: Operation) -> Feature:
    """Return a FeatureCollection with lines for the trips and the roads in use, and points for places.

    A feature whose position is unknown has a null geometry, so that its properties can still be read.
    """
    return {"type": "FeatureCollection", "features": [*_lines(operation), *_points(operation)]}


def _lines(operation: Operation) -> Iterator[Feature]:
    """Yield each trip in its direction of travel, straight across unknown parts, and then each road."""
    roads = {road.id: road for road in operation.instance.roads if road.id in operation.traffic}
    lines: dict[str, list[Any]] = {}  # by road id: its points from its origin on, if they are known
    for name, road in roads.items():
        ends = [operation.positions.get(road.origin), operation.positions.get(road.destination)]
        lines[name] = list(road.shape) if len(road.shape) > 1 else ends if all(ends) else []
    time, has_modes = operation.clock.text, any(road.mode != ROAD for road in operation.instance.roads)

    def mode_of(name: str) -> dict[str, str]:
        return {"mode": roads[name].mode} if has_modes else {}

    for number, trip in enumerate(operation.trips, 1):
        points: list[Any] = []
        for convoy in trip.convoys:
            line = lines[convoy.road][:: 1 if convoy.origin == roads[convoy.road].origin else -1]
            points += line[1:] if points[-1:] == line[:1] else line
        facts: dict[str, Any] = {"kind": "trip", "trip": number, "from": trip.origin, "to": trip.destination}
        facts |= {"depart": trip.depart, "arrive": trip.arrive, "km": trip.km, "load": trip.load}
        facts |= {"depart_at": time(trip.depart), "arrive_at": time(trip.arrive)}
        facts |= {"vehicles": [member.id for member in trip.vehicles], "roads": trip.roads}
        yield _feature("LineString", points, facts | mode_of(trip.road))
    for name, road in roads.items():
        traffic = operation.traffic[name]
        facts = {"kind": "road", "id": name, "name": road.name, "passes": traffic.passes}
        yield _feature("LineString", lines[name], facts | {"load": traffic.load} | mode_of(name))


def _points(operation: Operation) -> Iterator[Feature]:
    depots = {group.depot for group in operation.instance.fleet}
    for node in operation.places:
        served = operation.served_at.get(node.id)
        facts: dict[str, Any] = {"kind": "site", "id": node.id, "name": node.label}
        facts |= {"supply": node.supply, "demand": node.demand}
        facts |= {"delivered": operation.plan.deliveries.get(node.id, 0.0), "depot": node.id in depots}
        facts |= {"served": served, "served_at": None if served is None else operation.clock.text(served)}
        if operation.needs:
            latest = operation.needs.latest_at.get(node.id)
            facts["hours_late"] = latest.minutes_late / 60 if latest else 0.0
        yield _feature("Point", node.own_position or operation.positions.get(node.id), facts)


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> Feature:
    geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
    return {"type": "Feature", "geometry": geometry, "properties": properties}
