"""Builds the road graph of one kind of convoy, and reads the paths that Dijkstra's algorithm finds in it."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.jit.state import Records, records
from hybrid_relief.problem.calendar import DRIVING_TOLERANCE
from hybrid_relief.roads.dijkstra import PathTree, RoadGraph, find_path
from hybrid_relief.roads.network import FieldNetwork

# The weights of km, minutes, risk of assault and risk of a blocked road, each relative to its network total.
Metric = tuple[float, float, float, float]
QUICKEST: Metric = (0, 1, 0, 0)


def build_graph(
    network: FieldNetwork,
    speed: float,
    weight: float,
    size: int,
    metric: Metric,
    nodes: Records = None,
    mode: int = 0,
) -> RoadGraph:
    """Return the graph of a convoy of this size, with its slowest vehicle's speed and its heaviest's weight.

    With `nodes`, as in `RoadGraph`, every path leaves time to come from a safe place and to go on to one.
    """
    if nodes is None:
        nodes = records(network.node_count, overnight=network.overnight, from_shelter=float, to_shelter=float)
    minutes, risk, kit = network.minutes(speed), network.risk(size), network.kit
    allowed = (network.max_weight >= weight) & (network.min_convoy <= size) & (network.road_mode == mode)
    arcs = np.flatnonzero(allowed & (minutes <= network.hours + DRIVING_TOLERANCE))
    arcs = arcs[np.argsort(network.tail[arcs], kind="stable")]
    parts = {"km": network.length, "minutes": minutes, "risk": risk * kit, "loss": network.loss * kit}
    weights = sum(
        share * values[arcs] / (values.sum() or 1)
        for share, values in zip(metric, parts.values(), strict=True)
    )
    sums = {name: values[arcs] for name, values in parts.items()}
    first_arc = np.searchsorted(network.tail[arcs], np.arange(network.node_count + 1))
    table = records(len(arcs), head=network.head[arcs], weight=weights, **sums)
    return RoadGraph(first_arc, table, arcs, nodes, float(network.hours))


def new_tree(network: FieldNetwork, labels: int = 0) -> PathTree:
    """Return the memory for one search at a time, with room for at least this many labels."""
    size = max(labels, (network.arc_count + 1) * (1 if network.overnight.all() else 8) + 1)
    sums = dict.fromkeys(("weight", "unsheltered", "km", "minutes", "risk", "loss"), float)
    least = dict.fromkeys(("unsheltered", "queued_weight", "queued_unsheltered"), float)
    return PathTree(
        labels=records(size, node=int, parent=int, arc=int, **sums),
        nodes=records(network.node_count, label=int, **least),
        heap=records(size + 1, weight=float, label=int),
        stops=np.zeros(size),
    )


def path_to(graph: RoadGraph, tree: PathTree, label: int) -> list[int]:
    """Return the network's arcs from the source of a search to one of its labels, in order."""
    parents, backwards = tree.labels["parent"], []
    while label > 0:
        backwards.append(label)
        label = parents.item(label)
    return graph.numbers[tree.labels["arc"][backwards[::-1]]].tolist()


class PathFinder:
    """Finds the quickest paths of one kind of convoy with given roads blocked. It is for one thread."""

    def __init__(self, network: FieldNetwork, speed: float, weight: float, size: int, mode: int = 0) -> None:
        self.network, self._tree = network, new_tree(network)
        self.graph = build_graph(network, speed, weight, size, QUICKEST, mode=mode)
        self._without_nights = self.graph._replace(hours=math.inf)
        self._weights = self.graph.arcs["weight"]
        self._arcs_of: dict[str, list[int]] = defaultdict(list)  # by road id
        for arc, number in enumerate(self.graph.numbers.tolist()):
            self._arcs_of[network.road_ids[number]].append(arc)

    def path(
        self, source: int, target: int, blocked: Iterable[str], spare: tuple[float, float] | None = None
    ) -> list[int] | None:
        """Return the arcs of the quickest path, or None.

        It ignores the nights, unless it is given the minutes to `spare` on its first and its last day.
        """
        label = self._search(source, target, blocked, spare)
        return path_to(self.graph, self._tree, label) if label >= 0 else None

    def last_arcs(self, source: int, blocked: Iterable[str]) -> NDArray[np.int32]:
        """Return the last arc of the quickest path to each node, or -1. It ignores the nights."""
        self._search(source, -1, blocked, None)
        labels = self._tree.nodes["label"]
        arcs, reached = np.full(len(labels), -1, dtype=np.int32), labels > 0
        arcs[reached] = self.graph.numbers[self._tree.labels["arc"][labels[reached]]]
        return arcs

    def _search(
        self, source: int, target: int, blocked: Iterable[str], spare: tuple[float, float] | None
    ) -> int:
        arcs = np.array([arc for road in blocked for arc in self._arcs_of.get(road, ())], dtype=np.int64)
        weights, self._weights[arcs] = self._weights[arcs], math.inf
        graph, (before, after) = self.graph if spare else self._without_nights, spare or (0, 0)
        while True:
            label, had_room = find_path(graph, self._tree, source, target, float(before), float(after))
            if had_room:
                self._weights[arcs] = weights
                return label
            self._tree = new_tree(self.network, 2 * len(self._tree.labels))
