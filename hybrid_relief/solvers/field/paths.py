"""The paths between the places of an instance, so that the search never looks at a street."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from hybrid_relief.jit.state import Records, records
from hybrid_relief.problem.start_state import NO_PARTY
from hybrid_relief.problem.units import Ints
from hybrid_relief.roads.dijkstra import RoadGraph, fill_rows
from hybrid_relief.roads.distances import from_nearest, road_graph
from hybrid_relief.roads.graph import Metric, build_graph, new_tree, path_to
from hybrid_relief.roads.network import FieldNetwork

_MOST_CONVOY_ENDS = 12  # more would thin the search out


@dataclass(frozen=True, eq=False)
class Places:
    """The places of a network. A place's shelter is the nearest node where vehicles may spend a night.

    The last places stand for the loads that are aboard at the start, each at the node of its party.
    If vehicles are stranded, the very last is their home, which stands for the nearest shelter.
    """

    first_aboard: int
    nodes: Ints  # by place
    index: Ints  # by node: its place, or -1
    shelter: Ints  # by place: the place of its shelter, which is itself if it is safe or has none
    node_safety: Records  # by node, as `RoadGraph.nodes`


def find_places(network: FieldNetwork) -> Places:
    """Return the nodes at which a vehicle may have a reason to stop."""
    ends = np.union1d(network.class_start, network.class_home)
    stops = np.union1d(np.flatnonzero(network.is_store | (network.share_per_kit > 0)), ends)
    stops = np.union1d(stops, _convoy_ends(network))
    from_shelter, to_shelter, nearest = (
        np.zeros(network.node_count),
        np.zeros(network.node_count),
        np.arange(network.node_count),
    )
    if not network.overnight.all():
        minutes = network.minutes(network.speed[network.class_type].max(initial=0) or math.inf)
        graph, safe = road_graph(network, minutes > 0, minutes), np.flatnonzero(network.overnight)
        from_shelter = from_nearest(graph, safe)
        from_shelter[network.class_start] = 0  # a vehicle that is there already need not come
        to_shelter, _, source = dijkstra(graph.T, indices=safe, min_only=True, return_predecessors=True)
        nearest = np.where(source >= 0, source, nearest)
    nodes = np.union1d(stops, nearest[stops])
    index = np.full(network.node_count, -1)
    index[nodes] = np.arange(len(nodes))
    safety = records(
        network.node_count, overnight=network.overnight, from_shelter=from_shelter, to_shelter=to_shelter
    )
    aboard = np.zeros(network.class_party.max(initial=NO_PARTY) + 1, dtype=np.int64)
    is_loaded = network.class_party != NO_PARTY
    aboard[network.class_party[is_loaded]] = network.class_start[is_loaded]
    first_aboard = len(nodes)
    nodes = np.concatenate([nodes, aboard, network.class_start[network.class_is_stranded][:1]])
    shelter = np.where(nearest[nodes] == nodes, np.arange(len(nodes)), index[nearest[nodes]])
    return Places(first_aboard, nodes, index, shelter, safety)


def _convoy_ends(network: FieldNetwork) -> Ints:
    """Return the nodes at which the size of convoy that is needed changes, where escorts may join or part."""
    if network.min_convoy.max(initial=1) == 1:
        return network.tail[:0]
    ends, sizes = np.append(network.tail, network.head), np.tile(network.min_convoy, 2)
    nodes, counts = np.unique(np.unique(np.column_stack([ends, sizes]), axis=0)[:, 0], return_counts=True)
    changes = nodes[counts > 1]
    return changes if len(changes) <= _MOST_CONVOY_ENDS else changes[:0]


# The kinds of path that the search chooses from.
#
# Which roads a convoy may take, how long they take and how risky they are depends on its slowest vehicle, its
# heaviest vehicle and its size. These three are its profile. For each profile there is a path between two
# places by each of a few metrics. The larger the network, the fewer profiles and metrics are offered.

_TRACE = 1e-7
METRICS: dict[str, Metric] = {
    "short": (1, _TRACE, _TRACE, _TRACE),
    "fast": (_TRACE, 1, _TRACE, _TRACE),
    "safe": (_TRACE, 0, 1, _TRACE),
    "reliable": (_TRACE, 0, _TRACE, 1),
    "short and fast": (1, 1, _TRACE, _TRACE),
    "balanced": (0.5, 0.5, 0.5, 0.5),
    "cautious": (0.1, 0.1, 1, 1),
}
# What all tables together may take: pairs of places, and arcs scanned by Dijkstra's algorithm.
_MOST_PAIRS, _MOST_SCANS = 25_000_000, 500_000_000
_MOST_SIZES = 40


class PathKind(NamedTuple):
    """What one table of paths is made for."""

    speed: float
    weight: float
    size: int
    metric: str
    mode: int = 0


@dataclass(frozen=True)
class PathProfiles:
    """The profiles and metrics that are offered for one mode. Each list is in ascending order."""

    speeds: tuple[float, ...]  # a convoy is timed at the highest that is not above its own
    weights: tuple[float, ...]  # it takes the roads of the lowest that is not below its own
    sizes: tuple[int, ...]  # it takes the roads and risks of the highest that is not above its own
    rule_sizes: tuple[int, ...]  # those sizes at which more roads open
    metrics: tuple[str, ...]

    def kinds(self, mode: int = 0) -> Iterator[PathKind]:
        return (
            PathKind(*each, mode) for each in product(self.speeds, self.weights, self.sizes, self.metrics)
        )


def choose_profiles(network: FieldNetwork, place_count: int, mode: int) -> PathProfiles:
    """Return the richest profiles whose tables fit the limits on memory and time."""
    of_mode = network.mode[network.class_type] == mode
    types, vehicles = network.class_type[of_mode], int(network.class_count[of_mode].sum())
    speeds = _distinct(np.minimum(network.speed[types], network.road_speed.max(initial=1))) or (1.0,)
    limits = np.append(np.unique(network.max_weight), np.inf)
    weights = _distinct(limits[np.searchsorted(limits, network.weight[types])]) or (0.0,)
    rule_sizes = _distinct(np.append(network.min_convoy[network.min_convoy <= vehicles], 1))
    largest = min(vehicles, network.deterrent_size) if (network.assault > network.assault_min).any() else 1
    metrics = _useful_metrics(network, speeds[-1])

    def with_sizes(count: int) -> tuple[int, ...]:
        return _distinct(np.append(np.rint(np.geomspace(1, max(1, largest), count)).astype(int), rule_sizes))

    plain = tuple(name for name in metrics if name in ("short", "fast", "safe", "reliable"))
    only_metric = "short and fast" if "fast" in metrics else "short"
    choices = [
        PathProfiles(speeds, weights, with_sizes(count), rule_sizes, metrics) for count in (_MOST_SIZES, 4, 2)
    ]
    choices += [
        PathProfiles(speeds, weights, with_sizes(2), rule_sizes, plain),
        PathProfiles(speeds, weights, rule_sizes, rule_sizes, plain[:2]),
        PathProfiles(speeds[:1], weights, rule_sizes, rule_sizes, plain[:2]),
        PathProfiles(speeds[:1], weights, rule_sizes, rule_sizes, (only_metric,)),
        PathProfiles(speeds[:1], _ends(weights), _ends(rule_sizes), _ends(rule_sizes), (only_metric,)),
    ]
    most = min(_MOST_PAIRS / place_count**2, _MOST_SCANS / (place_count * max(1, network.arc_count)))
    most /= max(1, len(set(network.mode[network.class_type])))
    return next((offered for offered in choices if len(list(offered.kinds())) <= most), choices[-1])


def _useful_metrics(network: FieldNetwork, top_speed: float) -> tuple[str, ...]:
    """Return the metrics that can give different paths on this network."""
    speeds_differ = len(np.unique(np.minimum(network.road_speed, top_speed))) > 1
    assaults, losses = bool(network.assault.any()), bool(network.loss.any())
    useful = {
        "short": True,
        "fast": speeds_differ,
        "safe": assaults,
        "reliable": losses,
        "short and fast": speeds_differ,
        "balanced": assaults or losses,
        "cautious": assaults and losses,
    }
    return tuple(name for name in METRICS if useful[name])


def _ends(values: tuple) -> tuple:
    return _distinct(np.array([values[0], values[-1]]))


def _distinct(values: np.ndarray) -> tuple:
    return tuple(np.unique(values).tolist())


_LEG = records(0, km=float, minutes=float, risk=float, loss=float).dtype
# The rest points of all legs together, and the fewest and the most places for them in one leg.
_MOST_RESTS, _LEAST_WIDTH, _MOST_WIDTH = 40_000_000, 5, 64
_SCANS_A_CALL = 500_000  # a few hundredths of a second


class PathTables:
    """The legs between places, with one table for each kind of path. The threads of a run share it.

    `legs[table, a, b]` sums a path's km, minutes and risks for one kit. With driving hours,
    `rests[table, a, b]` holds the minutes into the path at which a night may be spent, and then 0.
    """

    def __init__(self, network: FieldNetwork, kinds: Iterable[PathKind] = ()) -> None:
        """`kinds` replace those that the search needs."""
        self.network, self.places = network, find_places(network)
        count = len(self.places.nodes)
        modes = _distinct(network.mode[network.class_type]) or (0,)
        self.profiles = {mode: choose_profiles(network, count, mode) for mode in modes}
        self.kinds = list(kinds or (kind for mode in modes for kind in self.profiles[mode].kinds(mode)))
        self.index = {kind: table for table, kind in enumerate(self.kinds)}
        shape = (len(self.kinds), count, count)
        width = int(np.clip(_MOST_RESTS // math.prod(shape), _LEAST_WIDTH, _MOST_WIDTH))
        self.legs = np.empty(shape, dtype=_LEG)
        self.rests = np.empty((*shape, width if network.hours < math.inf else 0))
        self._rows_a_call = max(1, _SCANS_A_CALL // (network.arc_count + count))
        self._waiting_rows = [deque(range(0, count, self._rows_a_call)) for _ in self.kinds]
        self._unfilled_calls = [len(rows) for rows in self._waiting_rows]
        self._graphs: dict[int, RoadGraph] = {}
        self._lock = threading.Lock()

    def fill(self, tables: Iterable[int], stop: Ints) -> bool:
        """Fill these tables, sharing the work with other threads. Return False if `stop[0]` ended that."""
        unfilled = [table for table in tables if self._unfilled_calls[table]]
        tree = new_tree(self.network) if unfilled else None
        for table in unfilled:
            while tree and not stop[0] and (first := self._take_rows(table)) is not None:
                rows, nodes = slice(first, first + self._rows_a_call), self.places.nodes
                legs, rests = self.legs[table, rows], self.rests[table, rows]
                fill_rows(self._graph(table), tree, nodes[rows], -1, nodes, legs, rests)
                with self._lock:
                    self._unfilled_calls[table] -= 1
        while not (filled := not any(self._unfilled_calls[table] for table in unfilled)) and not stop[0]:
            time.sleep(0.002)
        return filled

    def paths(self, legs: Iterable[tuple[int, int, int]]) -> dict[tuple[int, int, int], list[int]]:
        """Return the arcs of the network on each leg, given as (table, from place, to place)."""
        ends: dict[tuple[int, int], list[int]] = {}
        for table, origin, end in set(legs):
            ends.setdefault((table, origin), []).append(end)
        tree, nodes, paths = new_tree(self.network), self.places.nodes, {}
        for (table, origin), places in ends.items():
            graph = self._graph(table)
            target = int(nodes[places[0]]) if len(places) == 1 else -1
            fill_rows(graph, tree, nodes[[origin]], target, nodes[:0], self.legs[table], self.rests[table])
            for end in places:
                paths[table, origin, end] = path_to(graph, tree, int(tree.nodes["label"][nodes[end]]))
        return paths

    def _take_rows(self, table: int) -> int | None:
        with self._lock:
            return self._waiting_rows[table].popleft() if self._waiting_rows[table] else None

    def _graph(self, table: int) -> RoadGraph:
        if table not in self._graphs:
            speed, weight, size, metric, mode = self.kinds[table]
            nodes = self.places.node_safety
            self._graphs[table] = build_graph(self.network, speed, weight, size, METRICS[metric], nodes, mode)
        return self._graphs[table]
