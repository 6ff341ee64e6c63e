"""Tables of the paths between all places, each filled when a search first needs it."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterable

import numpy as np

from hybrid_relief.field.network import FieldNetwork
from hybrid_relief.field.search.paths.dijkstra import EPSILON, PathTree, RoadGraph, fill_rows
from hybrid_relief.field.search.paths.kinds import METRICS, PathKind, choose_menu
from hybrid_relief.field.search.paths.places import find_places
from hybrid_relief.kernels.records import records
from hybrid_relief.problem.arrays import Ints

_LEG = records(0, km=float, minutes=float, risk=float, loss=float).dtype
# The rest points of all legs together, and the fewest and the most places for them in one leg.
_MOST_RESTS, _LEAST_WIDTH, _MOST_WIDTH = 40_000_000, 5, 64
_SCANS_A_CALL = 500_000  # a few hundredths of a second


class PathTables:
    """The legs between places, with one table for each kind of path. The threads of a run share it.

    `legs[table, a, b]` sums a path's km, minutes and risks for one kit. With driving hours,
    `rests[table, a, b]` holds the minutes into the path at which a night may be spent, and then 0.
    """

    def __init__(self, network: FieldNetwork) -> None:
        self.network, self.places = network, find_places(network)
        count = len(self.places.nodes)
        self.menu = choose_menu(network, count)
        self.kinds = list(self.menu.kinds())
        self.index = {kind: table for table, kind in enumerate(self.kinds)}
        shape = (len(self.kinds), count, count)
        width = int(np.clip(_MOST_RESTS // math.prod(shape), _LEAST_WIDTH, _MOST_WIDTH))
        self.legs = np.empty(shape, dtype=_LEG)
        self.rests = np.empty((*shape, width if network.hours < math.inf else 0))
        self._rows_a_call = max(1, _SCANS_A_CALL // (network.arc_count + count))
        self._waiting_rows = [deque(range(0, count, self._rows_a_call)) for _ in self.kinds]
        self._unfilled_calls = [len(rows) for rows in self._waiting_rows]
        self._graphs: dict[int, tuple[RoadGraph, Ints]] = {}
        self._lock = threading.Lock()

    def fill(self, tables: Iterable[int], stop: Ints) -> bool:
        """Fill these tables, sharing the work with other threads. Return False if `stop[0]` ended that."""
        unfilled = [table for table in tables if self._unfilled_calls[table]]
        tree = self._new_tree() if unfilled else None
        for table in unfilled:
            while tree and not stop[0] and (first := self._take_rows(table)) is not None:
                rows, nodes = slice(first, first + self._rows_a_call), self.places.nodes
                legs, rests = self.legs[table, rows], self.rests[table, rows]
                fill_rows(self._graph(table)[0], tree, nodes[rows], -1, nodes, legs, rests)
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
        tree, nodes, paths = self._new_tree(), self.places.nodes, {}
        parents, last_arcs = tree.labels["parent"], tree.labels["arc"]
        for (table, origin), places in ends.items():
            graph, arc_numbers = self._graph(table)
            target = int(nodes[places[0]]) if len(places) == 1 else -1
            fill_rows(graph, tree, nodes[[origin]], target, nodes[:0], self.legs[table], self.rests[table])
            for end in places:
                label, backwards = int(tree.nodes["label"][nodes[end]]), []
                while label > 0:
                    backwards.append(label)
                    label = parents.item(label)
                paths[table, origin, end] = arc_numbers[last_arcs[backwards[::-1]]].tolist()
        return paths

    def _take_rows(self, table: int) -> int | None:
        with self._lock:
            return self._waiting_rows[table].popleft() if self._waiting_rows[table] else None

    def _graph(self, table: int) -> tuple[RoadGraph, Ints]:
        """Return the graph of a table, and the network's number for each of its arcs."""
        if table not in self._graphs:
            self._graphs[table] = self._build_graph(self.kinds[table])
        return self._graphs[table]

    def _build_graph(self, kind: PathKind) -> tuple[RoadGraph, Ints]:
        network = self.network
        minutes, risk, kit = network.minutes(kind.speed), network.risk(kind.size), network.kit
        allowed = (network.max_weight >= kind.weight) & (network.min_convoy <= kind.size)
        arcs = np.flatnonzero(allowed & (minutes <= network.hours + EPSILON))
        arcs = arcs[np.argsort(network.tail[arcs], kind="stable")]
        parts = {"km": network.length, "minutes": minutes, "risk": risk * kit, "loss": network.loss * kit}
        weight = sum(
            share * values[arcs] / (values.sum() or 1)
            for share, values in zip(METRICS[kind.metric], parts.values(), strict=True)
        )
        sums = {name: values[arcs] for name, values in parts.items()}
        first_arc = np.searchsorted(network.tail[arcs], np.arange(network.node_count + 1))
        table = records(len(arcs), head=network.head[arcs], weight=weight, **sums)
        return RoadGraph(first_arc, table, self.places.node_safety, float(network.hours)), arcs

    def _new_tree(self) -> PathTree:
        network = self.network
        size = (network.arc_count + 1) * (1 if network.overnight.all() else 8) + 1
        sums = dict.fromkeys(("weight", "unsheltered", "km", "minutes", "risk", "loss"), float)
        return PathTree(
            labels=records(size, node=int, parent=int, arc=int, **sums),
            nodes=records(
                network.node_count,
                label=int,
                unsheltered=float,
                queued_weight=float,
                queued_unsheltered=float,
            ),
            heap=records(size + 1, weight=float, label=int),
            stops=np.zeros(size),
        )
