"""Turns routes between places into a plan, with a convoy for every road that is driven."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from hybrid_relief.field.network import FieldNetwork
from hybrid_relief.field.routes import Routes
from hybrid_relief.field.search.paths.tables import PathTables
from hybrid_relief.problem.hours import DAY, TIME_TOLERANCE, start_of_day
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.kits import amount_of
from hybrid_relief.problem.plan import Convoy, Plan, Trip, Vehicle

_Leg = tuple[int, int, int]  # (table, from place, to place)


class _Group(NamedTuple):
    """Vehicles of one class in a team."""

    names: list[str]
    type: int
    start: int  # a place
    start_minute: float
    depot: int  # a place
    table: int


class _Halt(NamedTuple):
    """A row of `Routes.halts`, with its times."""

    team: int
    place: int
    load: int
    table: int
    by_shelter: int
    arrive: float
    ready: float


def expand(instance: Instance, network: FieldNetwork, paths: PathTables, routes: Routes) -> Plan:
    """Return the plan that the routes describe. It has not been checked."""
    vehicles, teams = _name_vehicles(network, paths, routes)
    timed = zip(routes.halts.tolist(), routes.times.tolist(), strict=True)
    rows = (_Halt(*row, *times) for row, times in timed)
    halts = {team: list(each) for team, each in groupby(rows, attrgetter("team"))}
    driver = _Driver(network, paths)
    driver.find_paths([leg for team, groups in teams.items() for leg in driver.legs_of(groups, halts[team])])
    for team, groups in teams.items():
        driver.drive_team(groups, halts[team])
    deliveries = {
        network.node_ids[node]: amount_of(kits, instance.kit)
        for node, kits in zip(paths.places.nodes.tolist(), routes.delivered.tolist(), strict=True)
        if kits
    }
    convoys = tuple(sorted(driver.convoys, key=lambda convoy: convoy.depart))
    return Plan.model_construct(format=2, vehicles=tuple(vehicles), convoys=convoys, deliveries=deliveries)


def _name_vehicles(
    network: FieldNetwork, paths: PathTables, routes: Routes
) -> tuple[list[Vehicle], dict[int, list[_Group]]]:
    """Return the vehicles that had no name, and the groups of each team, those of the first phase first."""
    vehicles: list[Vehicle] = []
    teams: dict[int, list[_Group]] = {}
    named: Counter[int] = Counter()  # by type
    outset, place_of = network.outset, paths.places.index.tolist()
    names = defaultdict(list, enumerate(map(list, outset.names)))  # by class of the network
    taken: Counter[int] = Counter()  # by class and phase
    classes = len(network.class_type)
    for team, row, count, table in sorted(routes.groups.tolist(), key=lambda group: group[1] >= classes):
        kind, depot = int(network.class_type[row % classes]), network.class_depot[row % classes]
        own = names[row % classes]
        taken[row] += count
        while len(own) < taken[row]:
            named[kind] += 1
            own.append(f"{network.type_ids[kind]}-{named[kind]}")
            vehicles.append(Vehicle(id=own[-1], type=network.type_ids[kind], depot=network.node_ids[depot]))
        start, minute = (
            (outset.start[row], outset.start_minute[row])
            if row < classes
            else (depot, outset.home_minute[row - classes])
        )
        members = own[taken[row] - count : taken[row]]
        group = _Group(members, kind, place_of[start], float(minute), place_of[depot], table)
        teams.setdefault(team, []).append(group)
    return vehicles, teams


class _Driver:
    """Drives teams over the roads of their legs, and collects the convoys."""

    def __init__(self, network: FieldNetwork, paths: PathTables) -> None:
        self.convoys: list[Convoy] = []
        self._network, self._tables = network, paths
        self._paths: dict[_Leg, list[int]] = {}
        self._minutes: dict[float, list[float]] = {}  # by speed, then arc
        self._tail, self._head = network.tail.tolist(), network.head.tolist()
        self._overnight = network.overnight.tolist()
        self._home_at: dict[str, float] = {}  # by vehicle that has been in a team: the minute it came home

    def legs_of(self, groups: list[_Group], halts: list[_Halt]) -> Iterator[_Leg]:
        """Yield every leg that a team, or one of its groups alone, drives."""
        for group in groups:
            yield group.table, group.start, halts[0].place
            yield group.table, halts[-1].place, group.depot
        for before, halt in pairwise(halts):
            yield from self._legs_between(before, halt)

    def find_paths(self, legs: list[_Leg]) -> None:
        self._paths = self._tables.paths(legs)

    def drive_team(self, groups: list[_Group], halts: list[_Halt]) -> None:
        """Gather a team's groups, drive its halts, and send the groups home."""
        first, last = halts[0], halts[-1]
        for group in groups:
            free = max(group.start_minute, *(self._home_at.get(name, 0.0) for name in group.names))
            self._drive([group], 0, self._paths[group.table, group.start, first.place], free, 0.0)
        for before, halt in pairwise(halts):
            arcs = [arc for leg in self._legs_between(before, halt) for arc in self._paths[leg]]
            minute = before.ready
            while halt is last and not before.load and (parting := self._first_home(groups, arcs, last)):
                group, driven = parting
                minute = self._drive(groups, 0, arcs[:driven], minute, 0.0)
                self._home_at |= dict.fromkeys(group.names, minute)
                groups, arcs = [each for each in groups if each is not group], arcs[driven:]
            self._drive(groups, before.load, arcs, minute, halt.arrive)
        for group in groups:
            home = self._drive([group], 0, self._paths[group.table, last.place, group.depot], last.ready, 0.0)
            self._home_at |= dict.fromkeys(group.names, home)

    def _first_home(self, groups: list[_Group], arcs: list[int], last: _Halt) -> tuple[_Group, int] | None:
        """Return the first group that can stay at its depot on a team's last drive, and the arcs up to there.

        The search takes every group to the team's last halt. One need not go on if the others can without it.
        """
        size, depots = sum(len(group.names) for group in groups), self._tables.places.nodes
        others = [group for group in groups if group.depot != last.place]
        for driven, arc in enumerate(arcs if others else ()):
            for group in others:
                is_home = depots[group.depot] == self._tail[arc]
                if is_home and size - len(group.names) >= self._network.min_convoy[arcs[driven:]].max():
                    return group, driven
        return None

    def _legs_between(self, before: _Halt, halt: _Halt) -> list[_Leg]:
        shelter = [int(self._tables.places.shelter[before.place])] if halt.by_shelter else []
        return [(halt.table, origin, end) for origin, end in pairwise([before.place, *shelter, halt.place])]

    def _drive(
        self, groups: list[_Group], load: int, arcs: list[int], minute: float, planned_arrival: float
    ) -> float:
        """Add the convoys of one drive, and return the minute at which it ends.

        It leaves each safe place as soon as the next can be reached by dusk. If it ends at an unsafe place,
        it arrives as planned: any sooner might strand the team there.
        """
        network, members = self._network, self._share(groups, load)
        speed = min(network.speed[group.type] for group in groups)
        if speed not in self._minutes:
            self._minutes[speed] = network.minutes(speed).tolist()
        minutes = self._minutes[speed]
        for stretch in self._stretches(arcs):
            if network.hours < math.inf and self._overnight[self._tail[stretch[0]]]:
                length = sum(minutes[arc] for arc in stretch)
                if not self._overnight[self._head[stretch[-1]]]:
                    minute = max(minute, planned_arrival - length)
                if minute + length > start_of_day(minute) + network.hours + TIME_TOLERANCE / 2:
                    minute = start_of_day(minute) + DAY
            for arc in stretch:
                ends = {"from": network.node_ids[self._tail[arc]], "to": network.node_ids[self._head[arc]]}
                depart, minute = minute, minute + minutes[arc]
                self.convoys.append(
                    Convoy(road=network.road_ids[arc], depart=depart, arrive=minute, vehicles=members, **ends)
                )
        return minute

    def _stretches(self, arcs: list[int]) -> Iterator[list[int]]:
        """Split a path at the safe places on it. Without driving hours there is no need to."""
        first = 0
        for index, arc in enumerate(arcs if self._network.hours < math.inf else (), 1):
            if self._overnight[self._head[arc]]:
                yield arcs[first:index]
                first = index
        if arcs[first:]:
            yield arcs[first:]

    def _share(self, groups: list[_Group], load: int) -> tuple[Trip, ...]:
        """Share a load as the search does: groups are filled in order, and the vehicles of one evenly."""
        members = []
        for group in groups:
            count = len(group.names)
            kits = min(load, count * int(self._network.capacity[group.type]))
            load -= kits
            loads = (
                amount_of((kits + later) // count, self._network.kit) for later in reversed(range(count))
            )
            members += [Trip(id=name, load=each) for name, each in zip(group.names, loads, strict=True)]
        return tuple(members)
