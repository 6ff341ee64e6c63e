"""A shuttling plan as GeoJSON, for QGIS and other mapping programs."""

from collections.abc import Iterator
from typing import Any

from hybrid_relief.problem.instance import Road
from hybrid_relief.report.geojson import Feature, feature, site_points
from hybrid_relief.report.trips.operation import Operation


def trip_features(operation: Operation) -> Feature:
    """Return a FeatureCollection with lines for the trips and the roads in use, and points for places."""
    roads = {road.id: road for road in operation.instance.roads if road.id in operation.traffic}
    lines = {name: _line_of(road, operation) for name, road in roads.items()}
    features = [*_trip_lines(operation, roads, lines), *_road_lines(operation, roads, lines)]
    for point in site_points(operation.context):
        served = operation.served_at.get(point["properties"]["id"])
        point["properties"] |= {
            "served": served,
            "served_at": None if served is None else operation.clock.text(served),
        }
        features.append(point)
    return {"type": "FeatureCollection", "features": features}


def _line_of(road: Road, operation: Operation) -> list[Any] | None:
    """Return a road's points from its origin on, or None if they are not known."""
    ends = [operation.positions.get(road.origin), operation.positions.get(road.destination)]
    return list(road.shape) if len(road.shape) > 1 else ends if all(ends) else None


def _trip_lines(
    operation: Operation, roads: dict[str, Road], lines: dict[str, list[Any] | None]
) -> Iterator[Feature]:
    """Yield each trip as a line that runs in its direction of travel, straight across unknown parts."""
    for number, trip in enumerate(operation.trips, 1):
        points: list[Any] = []
        for convoy in trip.convoys:
            if line := lines[convoy.road]:
                line = line if convoy.origin == roads[convoy.road].origin else line[::-1]
                points += line[1:] if points and points[-1] == line[0] else line
        facts: dict[str, Any] = {"kind": "trip", "trip": number, "from": trip.origin, "to": trip.destination}
        facts |= {"depart": trip.depart, "arrive": trip.arrive, "km": trip.km, "load": trip.load}
        facts |= {
            "depart_at": operation.clock.text(trip.depart),
            "arrive_at": operation.clock.text(trip.arrive),
        }
        facts |= {"vehicles": [member.id for member in trip.vehicles], "roads": trip.roads}
        yield feature("LineString", points or None, facts)


def _road_lines(
    operation: Operation, roads: dict[str, Road], lines: dict[str, list[Any] | None]
) -> Iterator[Feature]:
    for name, road in roads.items():
        traffic = operation.traffic[name]
        facts = {"kind": "road", "id": name, "name": road.name, "passes": traffic.passes}
        yield feature("LineString", lines[name], facts | {"load": operation.amount(traffic.kits)})
