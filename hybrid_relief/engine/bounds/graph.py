"""Shortest paths with arc lengths that may depend on the time, and sums over a graph's components."""

import heapq
import math
from collections.abc import Callable, Iterable

import numpy as np

from hybrid_relief.problem.arrays import Floats, Ints


class Digraph:
    """A directed graph for Dijkstra's algorithm, whose arc lengths may depend on the time."""

    def __init__(self, node_count: int, tail: Ints, head: Ints) -> None:
        self._leaving, self._head = arcs_by_node(node_count, tail), head.tolist()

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


def by_component(component: Ints, kits: Ints) -> Ints:
    """The nodes' kits summed over each component, indexed by its label."""
    total = np.zeros_like(kits)
    np.add.at(total, component, kits)
    return total
