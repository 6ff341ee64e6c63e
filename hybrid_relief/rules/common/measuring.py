"""Computes the criteria of a plan. Time is left to the rule set, since each defines it differently."""

import math
from collections.abc import Callable

from hybrid_relief.problem.criteria import Criteria, assault_probability
from hybrid_relief.problem.instance import Instance, fair_share
from hybrid_relief.problem.plan import Plan

# The km that a vehicle drives from a depot's id and its last stop's id, beyond what the plan lists.
ImpliedKm = Callable[[str, str], float]


def measure(instance: Instance, plan: Plan, time: float, implied_km: ImpliedKm) -> Criteria:
    """Return the six criteria of a plan whose ids all exist."""
    roads = {road.id: road for road in instance.roads}
    security = reliability = 0.0
    for convoy in plan.convoys:
        road, size, load = roads[convoy.road], len(convoy.vehicles), convoy.load
        security += load * assault_probability(
            road.assault, road.least_assault, size, instance.deterrent_size
        )
        reliability += load * (1 - road.availability)
    needy, fair = [node for node in instance.nodes if node.demand > 0], fair_share(instance)
    shares = {node.id: plan.deliveries.get(node.id, 0) / node.demand for node in needy}
    return {
        "time": time,
        "cost": _cost(instance, plan, implied_km),
        "equity": math.hypot(*(share - fair for share in shares.values())),
        "priority": sum(node.priority * (1 - shares[node.id]) for node in needy),
        "security": security,
        "reliability": reliability,
    }


def _cost(instance: Instance, plan: Plan, implied_km: ImpliedKm) -> float:
    length = {road.id: road.length for road in instance.roads}
    types = {kind.id: kind for kind in instance.vehicle_types}
    itineraries = plan.itineraries()
    cost = 0.0
    for vehicle in plan.vehicles:
        if legs := itineraries[vehicle.id]:
            kind, last_stop = types[vehicle.type], legs[-1][0].destination
            cost += kind.cost_fixed + kind.cost_per_km * implied_km(vehicle.depot, last_stop)
            cost += sum(length[leg.road] * (kind.cost_per_km + kind.cost_per_load_km * q) for leg, q in legs)
    return cost
