"""The vehicles at the minute of replanning, in classes, and the rules that must be waived for some."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from hybrid_relief.problem.calendar import is_by_dusk, next_start
from hybrid_relief.problem.start_state import NO_PARTY, StartState, VehicleClass
from hybrid_relief.replanning.past import Past, Position
from hybrid_relief.roads.dijkstra import ANY_SAFE_PLACE, RoadGraph, find_path
from hybrid_relief.roads.graph import QUICKEST, build_graph, new_tree
from hybrid_relief.roads.network import Bools, build_network
from hybrid_relief.solvers.field.search.solution import MOST_GROUPS


class Fleet(NamedTuple):
    """All the vehicles that are not lost. `Replan` describes the two waivers."""

    classes: tuple[VehicleClass, ...]
    stranded: tuple[str, ...]
    caught: tuple[str, ...]
    needs_escorts: bool  # some cannot get home by themselves, and are not stranded


class _Escorts(IntEnum):
    """Who may escort a vehicle that cannot get home by itself."""

    ANY, AT_THE_NODE, NOBODY, LAST_RESORT = range(4)


class _Kind(NamedTuple):
    """What vehicles must have in common to be of one `VehicleClass`."""

    type: str
    depot: str
    node: str
    is_hired: bool
    is_stranded: bool


def fleets_of(past: Past) -> Iterator[Fleet]:
    """Yield the fleet with ever more rules waived, for as long as that changes anything.

    First any vehicle that can meet another may escort it, then only those at the same node, and then none.
    In the last, every load may stay aboard, and nobody need leave an unsafe place before morning.
    """
    roads, known = _Roads(past), []
    for escorts in _Escorts:
        if (fleet := _fleet(past, roads, escorts)) not in known:
            known.append(fleet)
            yield fleet


def _fleet(past: Past, roads: "_Roads", escorts: _Escorts) -> Fleet:
    stranded, caught, needs_escorts = [], [], False
    parties: dict[tuple, list[_Kind]] = defaultdict(list)
    numbers: dict[tuple, int] = {}
    alike: dict[tuple, list[tuple[str, Position]]] = defaultdict(list)
    for name, position in past.positions.items():
        vehicle, node, orders = past.vehicles[name], position.node, past.orders.get(name, [])
        is_free = bool(roads.way(vehicle.type, 1, node, vehicle.depot))
        size = 1 if is_free else _largest_convoy(past, roads, name, escorts)
        is_stranded = not roads.way(vehicle.type, size, node, vehicle.depot)
        needs_escorts |= not (is_free or is_stranded)
        if is_stranded:
            stranded.append(name)
        if node not in roads.safe:
            way = roads.way(vehicle.type, 1 if is_stranded else size, node, None)
            minutes = roads.hours if escorts == _Escorts.LAST_RESORT else way[1] if way else 0.0
            if not is_by_dusk(roads.hours, position.arrived, position.leave_from + minutes):
                caught.append(name)
                leaves = next_start(roads.hours, position.leave_from, minutes)
                position = position._replace(arrived=leaves, leave_from=leaves)
        kind = _Kind(vehicle.type, vehicle.depot, node, bool(past.driven.get(name)), is_stranded)
        # Vehicles with different orders stay apart, so that a plan can leave each its own.
        next_convoy = id(orders[0][0]) if orders else None
        if not position.kits:
            alike[kind, NO_PARTY, False, next_convoy, position.free_from, position.leave_from].append(
                (name, position)
            )
            continue
        # Loaded vehicles stay together if they must, or if they were to and none is late.
        is_tied = any(convoy.road in roads.for_convoys for convoy, _ in orders)
        key = (node, next_convoy or name, is_tied or position.leave_from) if is_free else (node, is_stranded)
        parties[key] += [] if kind in parties[key] else [kind]
        party = numbers.setdefault((key, parties[key].index(kind) // MOST_GROUPS), len(numbers))
        size = max(size, len(orders[0][0].vehicles) if is_tied else 1)
        can_unload = roads.passes_a_store(
            vehicle.type, 1 if is_stranded else size, node, None if is_stranded else vehicle.depot
        )
        alike[kind, party, escorts == _Escorts.LAST_RESORT or not can_unload].append((name, position))
    classes = tuple(
        _class_of(kind, party, keeps_load, members)
        for (kind, party, keeps_load, *_), members in alike.items()
    )
    return Fleet(classes, tuple(stranded), tuple(caught), needs_escorts)


def _largest_convoy(past: Past, roads: "_Roads", name: str, escorts: _Escorts) -> int:
    """Return the size of this vehicle's convoy, with those beside it and those that can meet it."""
    if escorts > _Escorts.AT_THE_NODE:
        return 1
    node = past.positions[name].node
    away = {other: each.node for other, each in past.positions.items() if each.node != node}
    size = len(past.positions) - len(away)
    within_reach = roads.reach(past.vehicles[name].type, size, node)
    for other, origin in away.items() if escorts == _Escorts.ANY else ():
        size += bool((within_reach & roads.reach(past.vehicles[other].type, len(away), origin)).any())
    return size


def _class_of(kind: _Kind, party: int, keeps_load: bool, members: list[tuple[str, Position]]) -> VehicleClass:
    names, positions = zip(*members, strict=True)
    _, arrived, free_from, leave_from, loads = zip(*positions, strict=True)
    return VehicleClass(
        **kind._asdict(),
        count=len(names),
        names=names,
        loads=loads,
        party=party,
        keeps_load=keeps_load,
        arrived=min(arrived),
        free_from=max(free_from),
        leave_from=max(leave_from),
    )


class _Roads:
    """The roads that are open now."""

    def __init__(self, past: Past) -> None:
        start = replace(StartState.at_depots(past.instance), fixed=past.plan_with(()))
        self._network = network = build_network(past.instance, start)
        self._index, self._tree = (
            {node: number for number, node in enumerate(network.node_ids)},
            new_tree(network),
        )
        self.hours, self.safe = (
            network.hours,
            {network.node_ids[node] for node in np.flatnonzero(network.overnight)},
        )
        self.for_convoys = {road.id for road in past.instance.roads if road.min_convoy > 1}
        self._stores = [network.node_ids[node] for node in np.flatnonzero(network.is_store)]
        self._graph, self.way, self.reach = cache(self._new_graph), cache(self._way), cache(self._reach)

    def passes_a_store(self, kind: str, size: int, origin: str, end: str | None) -> bool:
        """Return whether vehicles can go from one node to another by way of a store. None is any end."""
        return any(
            self.way(kind, size, origin, store) and (not end or self.way(kind, size, store, end))
            for store in self._stores
        )

    def _way(self, kind: str, size: int, origin: str, end: str | None) -> tuple[str, float] | None:
        """Return the end and the minutes of the quickest way to a node, or else to any safe place."""
        target = ANY_SAFE_PLACE if end is None else self._index[end]
        label = find_path(self._graph(kind, size), self._tree, self._index[origin], target, 0.0, 0.0)[0]
        found = self._tree.labels[label]
        return None if label < 0 else (self._network.node_ids[found["node"]], float(found["minutes"]))

    def _reach(self, kind: str, size: int, origin: str) -> Bools:
        """Return, for each node, whether vehicles can get there."""
        find_path(self._graph(kind, size), self._tree, self._index[origin], -1, 0.0, 0.0)
        return self._tree.nodes["label"] >= 0

    def _new_graph(self, kind: str, size: int) -> RoadGraph:
        row = self._network.type_ids.index(kind)
        return build_graph(self._network, self._network.speed[row], self._network.weight[row], size, QUICKEST)
