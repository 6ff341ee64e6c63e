"""The plan as map features, for QGIS and the like."""

from typing import Any

from hybrid_relief.problem.instance import positions_of
from hybrid_relief.report.context import ReportContext


def features_of(context: ReportContext) -> dict[str, Any]:
    """Convoys are lines in their direction of travel, and sites points. Without a position: no geometry."""
    instance, features = context.instance, []
    at = positions_of(instance)
    roads, depots = {road.id: road for road in instance.roads}, {group.depot for group in instance.fleet}
    for number, convoy in enumerate(context.convoys, 1):
        road = roads[convoy.road]
        line: list[Any] = (
            list(road.shape) if len(road.shape) > 1 else [at.get(road.origin), at.get(road.destination)]
        )
        line = line if convoy.origin == road.origin else line[::-1]
        facts = {"kind": "convoy", "convoy": number} | convoy.model_dump(by_alias=True, exclude={"vehicles"})
        facts |= {"load": convoy.load, "vehicles": len(convoy.vehicles), "types": context.vehicles_of(convoy)}
        if context.clock.start:
            facts |= {
                "depart_at": context.clock.text(convoy.depart),
                "arrive_at": context.clock.text(convoy.arrive),
            }
        features.append(_feature("LineString", line if all(line) else None, facts))
    for node in instance.nodes:
        if node.supply or node.demand or node.id in depots:
            facts = {
                "kind": "site",
                "id": node.id,
                "name": node.label,
                "supply": node.supply,
                "demand": node.demand,
            }
            facts |= {"delivered": context.plan.deliveries.get(node.id, 0.0), "depot": node.id in depots}
            features.append(_feature("Point", at.get(node.id), facts))
    return {"type": "FeatureCollection", "features": features}


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = coordinates and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
