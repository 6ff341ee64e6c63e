"""The quickest open way between two nodes, in many scenarios at once."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.problem.calendar import driving_minutes
from hybrid_relief.problem.criteria import assault_probability
from hybrid_relief.problem.instance import Instance, overnight_nodes
from hybrid_relief.roads.network import FieldNetwork, build_network
from hybrid_relief.stress.hours import WorkingHours
from hybrid_relief.stress.scenarios import Scenarios, mask_of, members
from hybrid_relief.stress.ways import KEPT_TREE_NODES, Limits, Request, Way, Ways

_FEW_SCENARIOS = 4


class Detours:
    """An instance's roads, with the ways found so far. Plans that share it are simulated faster.

    It changes no result, and is for one thread.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self.calendar = instance, instance.calendar
        self.hours = driving_minutes(instance.day_start, instance.day_end)
        nodes = self._nodes = {node.id: node for node in instance.nodes}
        self.unsafe = nodes.keys() - overnight_nodes(instance) if self.hours else set()  # for the night
        self.uncertain = [road for road in instance.roads if 0 < road.availability < 1]
        self.dangerous = [road for road in instance.roads if road.assault]
        # With no more scenarios at once than this, their searches to and from each store can all be kept.
        trees = 2 * sum(bool(node.supply or node.hub) for node in instance.nodes)
        self.most_scenarios = max(250, KEPT_TREE_NODES // (2 * trees * len(nodes)))
        self._sizes = {1} | {road.min_convoy for road in instance.roads}
        self._weights = {road.max_weight or math.inf for road in instance.roads} | {math.inf}
        self._ways: dict[Limits, Ways] = {}
        self._unharmed: dict[int, dict[str, float]] = {}
        self.working_hours = cache(partial(WorkingHours, self.calendar))

    @cached_property
    def _network(self) -> FieldNetwork:
        return build_network(self.instance)

    def within(self, limits: Limits) -> Ways:
        """Return the ways within these limits. Limits that allow the same roads share them."""
        if limits not in self._ways:
            size = max(size for size in self._sizes if size <= limits.size)
            weight = min(weight for weight in self._weights if weight >= limits.weight)
            if (alike := limits._replace(size=size, weight=weight)) not in self._ways:
                modes = [kind.mode for kind in self.instance.vehicle_types]
                mode = int(self._network.mode[modes.index(limits.mode)])
                self._ways[alike] = Ways(self._network, alike, mode)
            self._ways[limits] = self._ways[alike]
        return self._ways[limits]

    def hours_at(self, node: str) -> WorkingHours:
        """Return the hours in which vehicles can be handled at a node."""
        place = self._nodes[node]
        return self.working_hours(*self.calendar.opening_hours(place.opens, place.closes))

    def unharmed(self, size: int) -> dict[str, float]:
        """Return, by the id of each dangerous road, the chance of no assault on a convoy of this size."""
        if size not in self._unharmed:
            deterrent = self.instance.deterrent_size
            self._unharmed[size] = {
                road.id: 1 - assault_probability(road.assault, road.least_assault, size, deterrent)
                for road in self.dangerous
            }
        return self._unharmed[size]


class Blockages:
    """A batch of scenarios, each with its own blocked roads."""

    def __init__(self, detours: Detours, blocked: Mapping[str, Scenarios], count: int) -> None:
        self.detours, self.count, self.all = detours, count, (1 << count) - 1
        self._blocked = {road: scenarios for road, scenarios in blocked.items() if scenarios}
        self._by_scenario: dict[int, frozenset[str]] = {}
        self._connections: dict[Ways, tuple[list[Scenarios], list[Scenarios]]] = {}

    def blocking(self, way: Way) -> Scenarios:
        """Return the scenarios in which a road of this way is blocked."""
        scenarios = 0
        for blocked in filter(None, map(self._blocked.get, way.roads)):
            scenarios |= blocked
        return scenarios

    def ways(self, limits: Limits, request: Request, scenarios: Scenarios) -> Iterator[tuple[Way, Scenarios]]:
        """Yield the quickest open ways, each with the scenarios that take it. Some may have none.

        A search avoids only the roads that an earlier way has run into. If its way is open, it is the
        quickest with all the scenario's roads blocked too. So most scenarios need no search of their own.
        """
        ways = self.detours.within(limits)
        if request.origin and request.destination:
            scenarios &= ~self._reachability(ways, request.origin, request.destination)[1]
        pending = [(frozenset[str](), scenarios)] if scenarios else []
        few = _FEW_SCENARIOS if ways.shares_search(request) else 0
        while pending:
            avoided, left = pending.pop()
            if avoided and left.bit_count() <= few:
                # A search with all of a scenario's roads blocked serves its other trips from this store too.
                own = ((ways.quickest(request, self._blocked_in(each)), 1 << each) for each in members(left))
                yield from ((way, scenario) for way, scenario in own if way)
            elif way := ways.quickest(request, avoided):
                for road in filter(self._blocked.__contains__, way.roads):
                    if stopped := left & self._blocked[road]:
                        pending.append((avoided | {road}, stopped))
                        left ^= stopped
                if left:
                    yield way, left

    def _blocked_in(self, scenario: int) -> frozenset[str]:
        if scenario not in self._by_scenario:
            self._by_scenario[scenario] = frozenset(compress(self._blocked, self._masks[scenario].tolist()))
        return self._by_scenario[scenario]

    @cached_property
    def _masks(self) -> NDArray[np.bool_]:
        return np.array([mask_of(scenarios, self.count) for scenarios in self._blocked.values()]).T

    def connected(self, limits: Limits, origin: str, destination: str) -> Scenarios:
        """Return scenarios in which open roads lead from one node to another. It may miss some."""
        return self._reachability(self.detours.within(limits), origin, destination)[0]

    def _reachability(self, ways: Ways, origin: str, destination: str) -> tuple[Scenarios, Scenarios]:
        """Return the scenarios in which the main store shows that a path exists, and that none does."""
        if ways not in self._connections:
            self._connections[ways] = self._reached(ways, False), self._reached(ways, True)
        from_store, to_store = self._connections[ways]
        start, end = ways.index[origin], ways.index[destination]
        cut_off = (from_store[start] & ~from_store[end]) | (to_store[end] & ~to_store[start])
        return to_store[start] & from_store[end], cut_off

    @cached_property
    def _main_store(self) -> str:
        return max(self.detours.instance.nodes, key=lambda node: node.supply).id

    def _reached(self, ways: Ways, backward: bool) -> list[Scenarios]:
        """Return, for each node, the scenarios in which the main store reaches it, or the reverse."""
        steps, root = ways.steps(backward), ways.index[self._main_store]
        reached, queue, queued = [0] * len(steps), deque([root]), {root}
        reached[root] = self.all
        open_in = {road: self.all ^ blocked for road, blocked in self._blocked.items()}
        while queue:
            queued.remove(node := queue.popleft())
            for road, other in steps[node]:
                more = reached[other] | (reached[node] & open_in.get(road, self.all))
                if more != reached[other]:
                    reached[other] = more
                    if other not in queued:
                        queued.add(other)
                        queue.append(other)
        return reached
