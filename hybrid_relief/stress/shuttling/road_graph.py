"""The quickest way between two nodes, on the roads that some vehicles may drive, with given roads blocked."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.hours import driving_minutes
from hybrid_relief.problem.instance import Instance, open_arcs, overnight_nodes

TOLERANCE = 1e-4  # minutes; the plan checker allows as much in a driving time
_KEPT_TREE_NODES = 2_000_000  # in the shortest-path trees that one graph keeps, which bounds the memory


class Limits(NamedTuple):
    """What decides which roads vehicles that drive together may take, and how fast."""

    size: int
    weight: float  # of the heaviest
    speed: float  # of the slowest


class Request(NamedTuple):
    """The ends of a way that is sought. None stands for the nearest safe place for the night."""

    origin: str | None
    destination: str | None
    before: float = 0  # the minutes of the first day that are needed to get to an unsafe origin
    after: float = 0  # the minutes of the last day that are needed at an unsafe destination, and to leave it


class Way(NamedTuple):
    """Roads in order, with the driving time."""

    roads: tuple[str, ...] = ()
    minutes: float = 0
    rests: tuple[float, ...] = ()  # with driving hours, the minutes at which it passes a safe place

    def fits(self, hours: float | None, request: Request) -> bool:
        """Return whether each stretch between safe places can be driven in a day of this many minutes."""
        if hours is None:
            return True
        marks = -request.before, *self.rests, self.minutes + request.after
        return all(end - start <= hours + TOLERANCE for start, end in pairwise(marks))


class _Step(NamedTuple):
    minutes: float
    road: str
    node: int  # where it leads


class RoadGraph:
    """The road directions that are allowed to vehicles with given limits."""

    def __init__(self, instance: Instance, limits: Limits) -> None:
        self.index = {node.id: number for number, node in enumerate(instance.nodes)}
        self._hours = driving_minutes(instance.day_start, instance.day_end)
        self._safe = {self.index[name] for name in overnight_nodes(instance)}
        self._safe_nodes = np.array(sorted(self._safe))
        self._stores = {node.id for node in instance.nodes if node.supply or node.hub}
        self.forward: list[list[_Step]] = [[] for _ in self.index]
        self.backward: list[list[_Step]] = [[] for _ in self.index]
        self._parallel: dict[tuple[int, int], list[_Step]] = defaultdict(list)  # by arc, the quickest first
        self._arcs_of: dict[str, list[tuple[int, int]]] = defaultdict(list)  # by road id
        for road, origin, destination in open_arcs(instance):
            minutes = 60 * road.length / min(road.speed, limits.speed)
            if (
                road.min_convoy <= limits.size
                and limits.weight <= (road.max_weight or math.inf)
                and minutes <= (self._hours or math.inf) + TOLERANCE
            ):
                arc = tail, head = self.index[origin], self.index[destination]
                self.forward[tail].append(step := _Step(minutes, road.id, head))
                self.backward[head].append(_Step(minutes, road.id, tail))
                self._parallel[arc].append(step)
                self._arcs_of[road.id].append(arc)
        for steps in self._parallel.values():
            steps.sort()
        self._matrix = lru_cache(2)(self._new_matrix)
        self._shared_tree = lru_cache(_KEPT_TREE_NODES // len(self.index))(self._tree)
        self._ways: dict[tuple[Request, frozenset[str]], Way | None] = {}

    def quickest(self, request: Request, blocked: frozenset[str]) -> Way | None:
        """Return the way with the least driving time that fits the driving hours, or None."""
        if (key := (request, blocked)) not in self._ways:
            way = self._shortest_path(request, blocked)
            if way and not way.fits(self._hours, request):
                way = self._by_safe_places(request, blocked) if all(request[:2]) else None
            self._ways[key] = way
        return self._ways[key]

    def _shortest_path(self, request: Request, blocked: frozenset[str]) -> Way | None:
        """Return the quickest way, whatever the driving hours."""
        origin, destination = request[:2]
        # Many trips start or end at a store, so a search from there serves them all.
        backward = origin is None or (destination in self._stores and origin not in self._stores)
        root, other = (destination, origin) if backward else (origin, destination)
        assert root is not None
        search = self._shared_tree if root in self._stores else self._tree
        minutes, previous = search(self.index[root], backward, blocked)
        nodes = [self.index[other] if other else int(self._safe_nodes[minutes[self._safe_nodes].argmin()])]
        if minutes[nodes[0]] == math.inf:
            return None
        while (node := previous.item(nodes[-1])) >= 0:
            nodes.append(node)
        steps = []
        for arc in pairwise(nodes if backward else reversed(nodes)):
            for step in self._parallel[arc]:
                if step.road not in blocked:
                    steps.append(step)
                    break
        return self._way(steps)

    def _tree(self, root: int, backward: bool, blocked: frozenset[str]) -> tuple[Floats, Any]:
        """Return each node's minutes from the root, or to it, and its neighbour on that way."""
        from scipy.sparse.csgraph import dijkstra  # slow to load, and most commands do not need it

        matrix, unblocked, position = self._matrix(backward)
        matrix.data[:] = unblocked
        for road in blocked:
            for arc in self._arcs_of.get(road, ()):
                left = (step.minutes for step in self._parallel[arc] if step.road not in blocked)
                matrix.data[position[arc]] = next(left, math.inf)
        minutes, previous = dijkstra(matrix, indices=root, return_predecessors=True)
        return minutes, previous

    def _new_matrix(self, backward: bool) -> tuple[Any, Floats, dict[tuple[int, int], int]]:
        """Return a sparse matrix of minutes, a copy of its entries, and each arc's position in them."""
        from scipy.sparse import csr_array

        arcs, size = sorted(self._parallel, key=lambda arc: arc[backward]), len(self.index)
        rows, columns = (np.array([arc[end] for arc in arcs], np.int32) for end in (backward, not backward))
        starts = np.searchsorted(rows, np.arange(size + 1)).astype(np.int32)
        minutes = np.array([self._parallel[arc][0].minutes for arc in arcs], dtype=float)
        matrix = csr_array((minutes.copy(), columns, starts), shape=(size, size))
        return matrix, minutes, {arc: position for position, arc in enumerate(arcs)}

    def _by_safe_places(self, request: Request, blocked: frozenset[str]) -> Way | None:
        """Return the quickest way that fits the driving hours, by label setting. It may pass a node twice."""
        assert request.origin and request.destination and self._hours
        hours, destination = self._hours + TOLERANCE, self.index[request.destination]
        least_exposed: dict[int, float] = {}  # by node: the fewest minutes since a safe place, so far
        heap: list[tuple[float, float, int, tuple[_Step, ...]]]
        heap = [(0, request.before, self.index[request.origin], ())]
        while heap:
            minutes, exposed, node, steps = heapq.heappop(heap)
            if exposed >= least_exposed.get(node, math.inf):
                continue
            least_exposed[node] = exposed
            if node == destination and exposed + request.after <= hours:
                return self._way(steps)
            for step in self.forward[node]:
                if step.road not in blocked and exposed + step.minutes <= hours:
                    since = 0 if step.node in self._safe else exposed + step.minutes
                    heapq.heappush(heap, (minutes + step.minutes, since, step.node, (*steps, step)))
        return None

    def _way(self, steps: Iterable[_Step]) -> Way:
        if not (columns := tuple(zip(*steps, strict=True))):
            return Way()
        minutes, roads, nodes = columns
        if not self._hours:
            return Way(roads, sum(minutes))
        *passed, total = accumulate(minutes)
        rests = (minute for minute, node in zip(passed, nodes, strict=False) if node in self._safe)
        return Way(roads, total, tuple(rests))
