"""How soon vehicles and aid can be anywhere, were there no rule but speed. Importing this loads no solver."""

import heapq
import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Floats, Ints


def districts(network: Network) -> Ints:
    """A label for each node, shared by the nodes that one vehicle can visit and still get home (R8).

    No vehicle leaves its depot's district, so no aid does. A node that none can visit is its own district.
    """
    label = np.arange(network.node_count)
    graph = Paths(network.node_count, network.tail, network.head)
    seen = np.zeros(network.node_count, dtype=bool)
    for depot, way_home in zip(network.class_depot.tolist(), network.return_km, strict=True):
        if not seen[depot]:
            inside = np.isfinite(graph.shortest([depot], network.length)) & np.isfinite(way_home)
            label[inside], seen[inside] = depot, True
    return label


def drivers(network: Network, district: Ints) -> Ints:
    """[arc, type]: how many vehicles can ever drive the arc."""
    fleet = np.zeros((network.node_count, len(network.capacity)), dtype=np.int64)
    np.add.at(fleet, (district[network.class_depot], network.class_type), network.class_count)
    inside: NDArray[np.bool_] = district[network.tail] == district[network.head]
    return fleet[district[network.tail]] * inside[:, None]


class Paths:
    """Dijkstra's method on arcs given by their ends."""

    def __init__(self, node_count: int, tail: Ints, head: Ints) -> None:
        self.leaving: list[list[tuple[int, int]]] = [[] for _ in range(node_count)]
        for arc, (start, end) in enumerate(zip(tail.tolist(), head.tolist(), strict=True)):
            self.leaving[start].append((arc, end))

    def shortest(self, starts: Iterable[int], weights: Floats) -> Floats:
        weight = weights.tolist()
        return self.earliest(starts, lambda arc, time: time + weight[arc])

    def earliest(self, starts: Iterable[int], cross: Callable[[int, float], float]) -> Floats:
        """`cross(arc, time)` is the arrival at the head, and never falls as the time at the tail rises."""
        best = [math.inf] * len(self.leaving)
        queue = sorted((0.0, node) for node in starts)
        for _, node in queue:
            best[node] = 0.0
        while queue:
            time, node = heapq.heappop(queue)
            if time > best[node]:
                continue
            for arc, end in self.leaving[node]:
                if best[end] > time and (arrival := cross(arc, time)) < best[end]:
                    best[end] = arrival
                    heapq.heappush(queue, (arrival, end))
        return np.array(best)


class Arrivals:
    """Earliest arrivals. Aid waits for a vehicle to reach it, and may change vehicles at every node."""

    def __init__(self, network: Network, drivable: NDArray[np.bool_]) -> None:
        self.network = network
        self.paths = Paths(network.node_count, network.tail, network.head)
        self.minutes = np.where(drivable, network.minutes, math.inf)  # [arc, type]
        self.vehicles = np.full((network.node_count, len(network.capacity)), math.inf)  # [node, type]
        for kind in np.unique(network.class_type).tolist():
            depots = network.class_depot[network.class_type == kind].tolist()
            self.vehicles[:, kind] = self.paths.shortest(depots, self.minutes[:, kind])
        self._rides = list(zip(self.vehicles[network.tail].tolist(), self.minutes.tolist(), strict=True))

    def aid(self, sources: Iterable[int]) -> Floats:
        """By node: the first minute at which a kit from one of the sources can be there."""
        return self.paths.earliest(sources, self._cross)

    def aid_by_convoy(self, aid: Floats) -> Floats:
        """By node: the first minute at which a convoy can bring a kit, given the earliest `aid`."""
        tail = self.network.tail
        arrival = (np.maximum(aid[tail, None], self.vehicles[tail]) + self.minutes).min(
            axis=1, initial=math.inf
        )
        first = np.full(len(aid), math.inf)
        np.minimum.at(first, self.network.head, arrival)
        return first

    def _cross(self, arc: int, time: float) -> float:
        rides = zip(*self._rides[arc], strict=True)
        return min([(ready if ready > time else time) + minutes for ready, minutes in rides])
