"""The first minute at which vehicles, and aid, can be at each node."""

import heapq
from collections.abc import Callable

import numpy as np

from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Floats, Ints


def earliest_vehicles(network: Network, kind: int, depots: Ints) -> Floats:
    """By node, for vehicles of one type that start at the depots; inf where they never come."""
    minutes = network.minutes[:, kind].tolist()
    return _spread(network, depots, lambda arc, now: now + minutes[arc])


def earliest_aid(network: Network, ready: Floats, minutes: Floats) -> Floats:
    """By node. `ready` and `minutes` are [arc, pool]: when a pool can set out, and how long it takes."""

    def arrival(arc: int, now: float) -> float:
        return float((np.maximum(ready[arc], now) + minutes[arc]).min(initial=np.inf))

    return _spread(network, np.flatnonzero(network.supply), arrival)


def _spread(network: Network, sources: Ints, arrival: Callable[[int, float], float]) -> Floats:
    heads, leaving = network.head.tolist(), arcs_by_node(network, network.tail)
    first = [np.inf] * network.node_count
    queue = [(0.0, node) for node in sorted(sources.tolist())]
    while queue:
        now, node = heapq.heappop(queue)
        if now < first[node]:
            first[node] = now
            for arc in leaving[node]:
                heapq.heappush(queue, (arrival(arc, now), heads[arc]))
    return np.array(first)


def arcs_by_node(network: Network, ends: Ints) -> list[list[int]]:
    """The arcs that leave each node, given the tails, or that enter it, given the heads."""
    arcs: list[list[int]] = [[] for _ in range(network.node_count)]
    for arc, node in enumerate(ends.tolist()):
        arcs[node].append(arc)
    return arcs
