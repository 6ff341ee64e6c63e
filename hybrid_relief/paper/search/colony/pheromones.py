"""The four pheromones and their updates: equations 4 to 11."""

from typing import NamedTuple

import numpy as np

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.colony.ant import Counts
from hybrid_relief.paper.search.colony.choice import LEAST_SCORE
from hybrid_relief.problem.arrays import Floats


class Pheromones(NamedTuple):
    vehicles: Floats  # τ¹ by arc and class
    loads: Floats  # τ² by arc
    # τ³ as sent. τ⁴ as kept for supply and delivered for demand, since one node may have both.
    sites: Records


def new_pheromones(network: Network) -> Pheromones:
    """All start at 1, where the local update takes an element that no plan uses."""
    return Pheromones(
        np.ones((network.arc_count, len(network.class_count))),
        np.ones(network.arc_count),
        records(network.node_count, sent=1.0, kept=1.0, delivered=1.0),
    )


@inner_kernel
def local_update(
    net: NetworkArrays, pheromones: Pheromones, members: Counts, convoys: Records, sites: Records, rate: float
) -> None:
    """Equations 4 to 7: favour what the last plan used least."""
    for arc in range(len(convoys)):
        for group in range(len(net.classes)):
            trail = pheromones.vehicles[arc, group]
            pheromones.vehicles[arc, group] = _diversified(trail, members[arc, group], rate)
        pheromones.loads[arc] = _diversified(pheromones.loads[arc], convoys[arc].load, rate)
    for node in range(len(sites)):
        trails, site = pheromones.sites[node], sites[node]
        trails.sent = _diversified(trails.sent, site.sent, rate)
        trails.kept = _diversified(trails.kept, net.nodes[node].supply - site.sent, rate)
        trails.delivered = _diversified(trails.delivered, site.delivered, rate)


@inner_kernel
def global_update(
    net: NetworkArrays, pheromones: Pheromones, members: Counts, convoys: Records, sites: Records, rate: float
) -> None:
    """Equations 8 to 11: favour what the best plan uses most."""
    for arc in range(len(convoys)):
        for group in range(len(net.classes)):
            share = members[arc, group] / net.classes[group].count
            pheromones.vehicles[arc, group] = _reinforced(pheromones.vehicles[arc, group], share, rate)
        pheromones.loads[arc] = _reinforced(pheromones.loads[arc], convoys[arc].load / net.deliver, rate)
    for node in range(len(sites)):
        trails, site = pheromones.sites[node], sites[node]
        supply, demand = net.nodes[node].supply, net.nodes[node].demand
        if supply > 0:
            trails.sent = _reinforced(trails.sent, site.sent / supply, rate)
            trails.kept = _reinforced(trails.kept, 1 - site.sent / supply, rate)
        if demand > 0:
            trails.delivered = _reinforced(trails.delivered, site.delivered / demand, rate)


@inner_kernel
def _diversified(pheromone: float, used: int, rate: float) -> float:
    return (1 - rate) * pheromone + rate / (1 + used)


@inner_kernel
def _reinforced(pheromone: float, share: float, rate: float) -> float:
    return max(LEAST_SCORE, (1 - rate) * pheromone + share)
