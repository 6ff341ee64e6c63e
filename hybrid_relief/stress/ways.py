"""The quickest way between two nodes, on the roads that some vehicles may drive, with given roads blocked."""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate, compress, pairwise
from typing import NamedTuple

from hybrid_relief.problem.rule_names import ROAD
from hybrid_relief.roads.network import FieldNetwork
from hybrid_relief.rules.replay import TRAVEL_TOLERANCE

# What is kept of the searches for one set of limits, which bounds the memory.
KEPT_TREE_NODES = 8_000_000
_KEPT_WAYS = 50_000


class Limits(NamedTuple):
    """What decides which roads vehicles that drive together may take, and how fast."""

    size: int
    weight: float  # of the heaviest
    speed: float  # of the slowest
    mode: str = ROAD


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
        return all(end - start <= hours + TRAVEL_TOLERANCE for start, end in pairwise(marks))


class Ways:
    """The ways of vehicles with given limits. Each search is made once, and kept."""

    def __init__(self, network: FieldNetwork, limits: Limits, mode: int) -> None:
        # These load numba, which is slow, and which `check` and the paper's rules do not need.
        from hybrid_relief.roads.dijkstra import ANY_SAFE_PLACE
        from hybrid_relief.roads.graph import PathFinder

        self._network, self._hours = network, network.hours if network.hours < math.inf else None
        self.index = {node: number for number, node in enumerate(network.node_ids)}
        self._any_safe_place = ANY_SAFE_PLACE
        self._stores = set(compress(network.node_ids, network.is_store))
        self._minutes = network.minutes(limits.speed).tolist()
        self._ends_safe = network.overnight[network.head].tolist()
        # These two lists are indexed by whether the search runs backwards, from a way's end.
        both = network, replace(network, tail=network.head, head=network.tail)
        self._finders = [PathFinder(each, limits.speed, limits.weight, limits.size, mode) for each in both]
        self._tails = [each.tail.tolist() for each in both]
        self._store_tree = lru_cache(KEPT_TREE_NODES // network.node_count)(PathFinder.last_arcs)
        self.quickest = lru_cache(_KEPT_WAYS)(self._quickest)

    def steps(self, backward: bool) -> list[list[tuple[str, int]]]:
        """Return the roads that leave each node, or that enter it, each with the node at its other end."""
        steps: list[list[tuple[str, int]]] = [[] for _ in self.index]
        tails, heads = self._tails[backward], self._tails[not backward]
        for arc in self._finders[backward].graph.numbers.tolist():
            steps[tails[arc]].append((self._network.road_ids[arc], heads[arc]))
        return steps

    def shares_search(self, request: Request) -> bool:
        """Return whether a way starts or ends at a store. Many do, and one search from there serves all."""
        return all(request[:2]) and not self._stores.isdisjoint(request[:2])

    def _quickest(self, request: Request, blocked: frozenset[str]) -> Way | None:
        """Return the way with the least driving time that fits the driving hours, or None."""
        way = self._way(self._path_without_nights(request, blocked))
        if not way or way.fits(self._hours, request):
            return way
        if not (request.origin and request.destination):
            return None
        ends = self.index[request.origin], self.index[request.destination]
        return self._way(self._finders[False].path(*ends, blocked, (request.before, request.after)))

    def _path_without_nights(self, request: Request, blocked: frozenset[str]) -> list[int] | None:
        origin, destination = request[:2]
        shared = self.shares_search(request)
        backward = origin is None or (shared and origin not in self._stores)
        ends = (destination, origin) if backward else (origin, destination)
        root, node = (self.index[end] if end else self._any_safe_place for end in ends)
        if not shared:
            path = self._finders[backward].path(root, node, blocked)
            return path and (path[::-1] if backward else path)
        last_arcs = self._store_tree(self._finders[backward], root, blocked)
        tails, path = self._tails[backward], []
        while (arc := last_arcs.item(node)) >= 0:
            path.append(arc)
            node = tails[arc]
        return None if node != root else path if backward else path[::-1]

    def _way(self, path: list[int] | None) -> Way | None:
        if not path:
            return None if path is None else Way()
        roads = tuple(map(self._network.road_ids.__getitem__, path))
        *passed, total = accumulate(map(self._minutes.__getitem__, path))
        rests = compress(passed, map(self._ends_safe.__getitem__, path)) if self._hours else ()
        return Way(roads, total, tuple(rests))
