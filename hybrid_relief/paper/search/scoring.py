"""The parts of the criteria that both searches compute in the same way."""

import math

from hybrid_relief.kernels.compiler import kernel
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.problem import criteria
from hybrid_relief.problem.arrays import Floats, Ints


@kernel
def carrying_cost_per_km(net: NetworkArrays, vehicles: Ints, finishing: Ints, load: int) -> float:
    """Return the cost per km of a convoy's load, when it is shared out as `decode` does.

    Each vehicle on its last trip takes one kit (rule R8), and the rest go to the cheapest types first.
    `vehicles` and `finishing` are counts by type.
    """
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
    """Write the equity and the priority of the deliveries into `values`."""
    squares = unmet = 0.0
    for index in range(len(net.nodes)):
        node = net.nodes[index]
        if node.share_per_kit > 0:
            share = delivered[index] * node.share_per_kit
            squares += (share - net.fair_share) * (share - net.fair_share)
            unmet += node.priority * (1 - share)
    values[criteria.EQUITY] = math.sqrt(squares)
    values[criteria.PRIORITY] = unmet
