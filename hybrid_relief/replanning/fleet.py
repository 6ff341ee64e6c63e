"""The vehicles at the minute of replanning, in classes, and the rules that must be waived for some."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from hybrid_relief.problem.calendar import calendar_day, is_by_dusk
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


class _Member(NamedTuple):
    """What decides a vehicle's class."""

    kind: _Kind
    position: Position
    next_convoy: int | None  # the `id()` of that in its old orders
    is_free: bool  # it can get home by itself
    is_tied: bool  # its old orders take it over a road that needs a convoy
    keeps_load: bool
    to_safety: float | None  # the minutes to a safe place for the night, unless it is at one

    @property
    def needs_escort(self) -> bool:
        return not (self.is_free or self.kind.is_stranded)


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
    members = {name: _member(past, roads, name, escorts) for name in past.positions}
    if is_dispatched := past.instance.needs_dispatching:
        keys, parties = list(_dispatch_keys(past, roads, members)), defaultdict[object, list[str]](list)
        for name, (party, *_) in keys:
            parties[name if party == NO_PARTY else party].append(name)
        caught = _hold_until_morning(past, members, parties.values())
    else:
        caught = _hold_until_morning(past, members, ([name] for name in members))
        keys = list(_keys(members))
    alike: dict[tuple, dict[str, _Member]] = defaultdict(dict)
    for name, key in keys:
        alike[key][name] = members[name]
    return Fleet(
        classes=tuple(_class_of(key[0], own, is_dispatched) for key, own in alike.items()),
        stranded=tuple(name for name, each in members.items() if each.kind.is_stranded),
        caught=tuple(caught),
        needs_escorts=any(each.needs_escort for each in members.values()),
    )


def _member(past: Past, roads: "_Roads", name: str, escorts: _Escorts) -> _Member:
    vehicle, position, orders = past.vehicles[name], past.positions[name], past.orders.get(name, [])
    node, is_last_resort = position.node, escorts == _Escorts.LAST_RESORT
    is_free = bool(roads.way(vehicle.type, 1, node, vehicle.depot))
    size = 1 if is_free else _largest_convoy(past, roads, name, escorts)
    is_stranded = not roads.way(vehicle.type, size, node, vehicle.depot)
    size, to_safety = 1 if is_stranded else size, None
    if node not in roads.safe:
        way = roads.way(vehicle.type, size, node, None)
        to_safety = roads.hours if is_last_resort else way[1] if way else 0.0
    is_tied = any(convoy.road in roads.for_convoys for convoy, _ in orders)
    size = max(size, len(orders[0][0].vehicles) if is_tied and not is_stranded else 1)
    keeps_load = bool(position.aboard) and (
        is_last_resort
        or not roads.passes_a_store(vehicle.type, size, node, None if is_stranded else vehicle.depot)
    )
    kind = _Kind(vehicle.type, vehicle.depot, node, bool(past.driven.get(name)), is_stranded)
    next_convoy = id(orders[0][0]) if orders else None
    return _Member(kind, position, next_convoy, is_free, is_tied, keeps_load, to_safety)


def _hold_until_morning(past: Past, members: dict[str, _Member], groups: Iterable[list[str]]) -> list[str]:
    """Put off the groups that cannot leave an unsafe place together by dusk, and return their vehicles."""
    calendar, caught = past.instance.calendar, []
    for names in (names for names in groups if members[names[0]].to_safety is not None):
        positions = [members[name].position for name in names]
        ready = max(each.leave_from for each in positions)
        minutes = max(members[name].to_safety or 0.0 for name in names)
        if is_by_dusk(calendar.hours, min(each.arrived for each in positions), ready + minutes):
            continue
        caught += names
        leaves = calendar.next_opening(0.0, calendar.hours, ready, min(minutes, calendar.hours))
        for name, position in zip(names, positions, strict=True):
            held = position._replace(arrived=leaves, leave_from=leaves)
            members[name] = members[name]._replace(position=held)
    return caught


def _keys(members: dict[str, _Member]) -> Iterator[tuple[str, tuple]]:
    """Yield each vehicle with the key of its class, which begins with its party.

    Vehicles with different orders stay apart, so that a plan can leave each its own.
    """
    parties: dict[tuple, list[_Kind]] = defaultdict(list)
    numbers: dict[tuple, int] = {}
    for name, (kind, position, next_convoy, is_free, is_tied, keeps_load, _) in members.items():
        if not position.aboard:
            yield name, (NO_PARTY, kind, next_convoy, position.free_from, position.leave_from)
            continue
        # Loaded vehicles stay together if they must, or if they were to and none is late.
        key: tuple = (kind.node, next_convoy or name, is_tied or position.leave_from)
        key = key if is_free else (kind.node, kind.is_stranded)
        parties[key] += [] if kind in parties[key] else [kind]
        party = numbers.setdefault((key, parties[key].index(kind) // MOST_GROUPS), len(numbers))
        yield name, (party, kind, keeps_load)


def _dispatch_keys(past: Past, roads: "_Roads", members: dict[str, _Member]) -> Iterator[tuple[str, tuple]]:
    """Yield `_keys` for the dispatch search, in which a party stays together until it is home.

    It is all the vehicles that can escort one that needs it, or else those that were to form a convoy that a
    road demands or that guards against assault. Only the former waits for a late one, at a safe place.
    """
    risky = {road.id for road in past.instance.roads if road.assault}

    def convoy_of(name: str) -> int | None:
        member, orders = members[name], past.orders.get(name, [])
        is_late = member.position.leave_from > member.position.free_from
        if is_late and not (member.is_tied and member.to_safety is None):
            return None
        return member.next_convoy if member.is_tied or any(c.road in risky for c, _ in orders) else None

    escorted = {roads.company(name) for name, each in members.items() if each.needs_escort}
    offset, numbers = past.instance.calendar.offset, dict[tuple, int]()
    handled = {each.vehicle: each.end for each in past.handlings}
    loaded = {convoy_of(name) for name, each in members.items() if each.position.aboard} - {None}
    for name, (kind, position, next_convoy, *_) in members.items():
        if kind.node == kind.depot and not position.aboard and convoy_of(name) not in loaded:
            last_step = max(handled.get(name, -math.inf), position.arrived if kind.is_hired else -math.inf)
            hired_until = calendar_day(offset, last_step) if last_step > -math.inf else None
            yield name, (NO_PARTY, kind, next_convoy, position.leave_from, hired_until)
            continue
        company = roads.company(name)
        key = (company, None if company in escorted else convoy_of(name) or name)
        yield name, (NO_PARTY if kind.is_stranded else numbers.setdefault(key, len(numbers)), name)


def _largest_convoy(past: Past, roads: "_Roads", name: str, escorts: _Escorts) -> int:
    """Return the size of this vehicle's convoy, with those beside it and those that can meet it."""
    if escorts > _Escorts.AT_THE_NODE:
        return 1
    if past.instance.needs_dispatching:
        return sum(roads.company(other) == roads.company(name) for other in past.positions)
    node = past.positions[name].node
    away = {other: each.node for other, each in past.positions.items() if each.node != node}
    size = len(past.positions) - len(away)
    within_reach = roads.reach(past.vehicles[name].type, size, node)
    for other, origin in away.items() if escorts == _Escorts.ANY else ():
        size += bool((within_reach & roads.reach(past.vehicles[other].type, len(away), origin)).any())
    return size


def _class_of(party: int, members: dict[str, _Member], by_item: bool) -> VehicleClass:
    first = next(iter(members.values()))
    _, arrived, free_from, leave_from, aboard = zip(
        *(each.position for each in members.values()), strict=True
    )
    return VehicleClass(
        **first.kind._asdict(),
        count=len(members),
        names=tuple(members),
        loads=tuple(units.total() for units in aboard),
        aboard=aboard if by_item else (),
        party=party,
        keeps_load=first.keeps_load,
        arrived=min(arrived),
        free_from=max(free_from),
        leave_from=max(leave_from),
    )


class _Roads:
    """The roads that are open now."""

    def __init__(self, past: Past) -> None:
        start = replace(StartState.at_depots(past.instance), fixed=past.plan_with(()))
        self._network = network = build_network(past.instance, start)
        self._past, self._modes = past, {kind.id: kind.mode for kind in past.instance.vehicle_types}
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

    def company(self, name: str) -> tuple[str, str, str]:
        """Return what vehicles must share to be one team of the dispatch search: node, depot and mode."""
        vehicle = self._past.vehicles[name]
        return self._past.positions[name].node, vehicle.depot, self._modes[vehicle.type]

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
        network, row = self._network, self._network.type_ids.index(kind)
        return build_graph(
            network, network.speed[row], network.weight[row], size, QUICKEST, mode=network.mode[row]
        )
