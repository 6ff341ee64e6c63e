"""Shortest paths and strongly connected components of a network."""

import heapq
import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Floats, Ints


class Digraph:
    """A directed graph for Dijkstra's algorithm, whose arc lengths may depend on the time."""

    def __init__(self, node_count: int, tail: Ints, head: Ints) -> None:
        self._leaving, self._head = arcs_by_node(node_count, tail), head.tolist()

    @classmethod
    def of(cls, network: Network) -> "Digraph":
        return cls(network.node_count, network.tail, network.head)

    def shortest(self, sources: Iterable[int], weights: Floats) -> Floats:
        """Each node's distance from the nearest source; inf where there is no path."""
        weight = weights.tolist()
        return self.earliest(sources, lambda arc, time: time + weight[arc])

    def earliest(self, sources: Iterable[int], arrival_by: Callable[[int, float], float]) -> Floats:
        """The earliest arrival at each node, leaving any source at time 0; inf where there is no path.

        `arrival_by(arc, time)` is the arrival at the arc's head. It must not fall as `time` rises.
        """
        best, heads = [math.inf] * len(self._leaving), self._head
        queue = sorted((0.0, node) for node in sources)
        for _, node in queue:
            best[node] = 0.0
        while queue:
            time, node = heapq.heappop(queue)
            if time > best[node]:
                continue
            for arc in self._leaving[node]:
                if best[head := heads[arc]] > time and (arrival := arrival_by(arc, time)) < best[head]:
                    best[head] = arrival
                    heapq.heappush(queue, (arrival, head))
        return np.array(best)


def arcs_by_node(node_count: int, ends: Ints) -> list[list[int]]:
    """The arcs that leave each node, given the tails, or that enter it, given the heads."""
    arcs: list[list[int]] = [[] for _ in range(node_count)]
    for arc, node in enumerate(ends.tolist()):
        arcs[node].append(arc)
    return arcs


def components(network: Network) -> Ints:
    """A label for each node, shared by the nodes in the strongly connected component of a depot.

    A vehicle must get home (R8), so it never leaves its depot's component, and so no aid does. A node that
    no vehicle can visit is a component by itself.
    """
    label, graph = np.arange(network.node_count), Digraph.of(network)
    seen = np.zeros(network.node_count, dtype=bool)
    for depot, way_home in zip(network.class_depot.tolist(), network.return_km, strict=True):
        if not seen[depot]:
            inside = np.isfinite(graph.shortest([depot], network.length)) & np.isfinite(way_home)
            label[inside], seen[inside] = depot, True
    return label


def by_component(component: Ints, kits: Ints) -> Ints:
    """The nodes' kits summed over each component, indexed by its label."""
    total = np.zeros_like(kits)
    np.add.at(total, component, kits)
    return total


def fleet_on_arcs(network: Network, component: Ints) -> Ints:
    """The number of vehicles that can ever drive each arc, as [arc, type]."""
    fleet = np.zeros((network.node_count, len(network.capacity)), dtype=np.int64)
    np.add.at(fleet, (component[network.class_depot], network.class_type), network.class_count)
    inside: NDArray[np.bool_] = component[network.tail] == component[network.head]
    return fleet[component[network.tail]] * inside[:, None]
