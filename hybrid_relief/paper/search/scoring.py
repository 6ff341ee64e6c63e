"""The pieces of the criteria and the objective that every search needs, compiled."""

import math

from hybrid_relief.kernels.compiler import kernel
from hybrid_relief.paper.search.arrays import NetworkArrays, ObjectiveArrays
from hybrid_relief.problem import criteria
from hybrid_relief.problem.arrays import Floats, Ints

assault_probability = kernel(criteria.assault_probability)

# A ceiling of 0, as is natural for equity and priority, is no size to measure against.
_LEAST_SCALE = 0.05


@kernel
def carrying_cost_per_km(net: NetworkArrays, vehicles: Ints, finishing: Ints, load: int) -> float:
    """What a convoy's load costs, shared out as `decode` does. The counts are by type."""
    cost = 0.0
    for kind in range(len(vehicles)):
        load -= finishing[kind]
        cost += finishing[kind] * net.types[kind].cost_per_kit_km
    for kind in net.cheapest_types:
        kits = max(0, min(load, vehicles[kind] * net.types[kind].capacity - finishing[kind]))
        load -= kits
        cost += kits * net.types[kind].cost_per_kit_km
    return cost


@kernel
def score_deliveries(net: NetworkArrays, delivered: Ints, values: Floats) -> None:
    """Write equity and priority into `values`."""
    squares = unmet = 0.0
    for index in range(len(net.nodes)):
        node = net.nodes[index]
        if node.share_per_kit > 0:
            share = delivered[index] * node.share_per_kit
            squares += (share - net.fair_share) * (share - net.fair_share)
            unmet += node.priority * (1 - share)
    values[criteria.EQUITY] = math.sqrt(squares)
    values[criteria.PRIORITY] = unmet


@kernel
def objective_value(goal: ObjectiveArrays, values: Floats) -> float:
    total = 0.0
    for criterion in range(6):
        term = goal.terms[criterion].slope * max(0.0, values[criterion] - goal.terms[criterion].ideal)
        if goal.p == 1:
            total += term
        elif goal.p == 2:
            total += term * term
        else:
            total = max(total, term)
    return math.sqrt(total) if goal.p == 2 else total


@kernel
def excess(goal: ObjectiveArrays, values: Floats) -> float:
    """How far the criteria are above their ceilings, as a sum of shares. 0 if none is."""
    total = 0.0
    for criterion in range(6):
        ceiling = goal.terms[criterion].ceiling
        if values[criterion] > ceiling:
            total += (values[criterion] - ceiling) / max(ceiling, _LEAST_SCALE)
    return total
