"""The six criteria of a plan, all minimised."""

import math

from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Plan

CRITERIA = ("time", "cost", "equity", "priority", "security", "reliability")
TIME, COST, EQUITY, PRIORITY, SECURITY, RELIABILITY = range(6)

Criteria = dict[str, float]


def assault_probability(alone: float, least: float, size: int, deterrent_size: int) -> float:
    """Falls geometrically from `alone`, for one vehicle, to `least`, for a convoy of deterrent size."""
    deterrence = (min(max(size, 1), deterrent_size) - 1) / (deterrent_size - 1)
    return alone ** (1 - deterrence) * least**deterrence


def measure(instance: Instance, plan: Plan, way_home: dict[str, dict[str, float]]) -> Criteria:
    """The criteria of a plan whose ids all exist. `way_home` is from `return_distances`."""
    roads = {road.id: road for road in instance.roads}
    security = reliability = 0.0
    for convoy in plan.convoys:
        road, size = roads[convoy.road], len(convoy.vehicles)
        risk = assault_probability(road.assault, road.least_assault, size, instance.deterrent_size)
        security += convoy.load * risk
        reliability += convoy.load * (1 - road.availability)
    needy = [node for node in instance.nodes if node.demand > 0]
    fair_share = instance.deliver / sum(node.demand for node in needy)
    shares = {node.id: plan.deliveries.get(node.id, 0) / node.demand for node in needy}
    return {
        "time": max((convoy.arrive for convoy in plan.convoys), default=0.0),
        "cost": _cost(instance, plan, way_home),
        "equity": math.hypot(*(share - fair_share for share in shares.values())),
        "priority": sum(node.priority * (1 - shares[node.id]) for node in needy),
        "security": security,
        "reliability": reliability,
    }


def _cost(instance: Instance, plan: Plan, way_home: dict[str, dict[str, float]]) -> float:
    length = {road.id: road.length for road in instance.roads}
    types = {kind.id: kind for kind in instance.vehicle_types}
    itineraries = plan.itineraries()
    cost = 0.0
    for vehicle in plan.vehicles:
        if legs := itineraries[vehicle.id]:
            kind, last_stop = types[vehicle.type], legs[-1][0].destination
            cost += kind.cost_fixed + kind.cost_per_km * way_home[vehicle.depot].get(last_stop, 0)
            cost += sum(length[leg.road] * (kind.cost_per_km + kind.cost_per_load_km * q) for leg, q in legs)
    return cost
