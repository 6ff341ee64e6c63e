"""Turns routes between places into a checked plan, with a convoy for every road that is driven."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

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
    depot: int  # a place
    table: int


def expand(instance: Instance, network: FieldNetwork, paths: PathTables, routes: Routes) -> Plan:
    """Return the plan that the routes describe. It has not been checked."""
    vehicles, teams = _name_vehicles(network, paths, routes)
    rows = [(*halt, *times) for halt, times in zip(routes.halts.tolist(), routes.times.tolist(), strict=True)]
    halts = {team: list(each) for team, each in groupby(rows, itemgetter(0))}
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
    vehicles: list[Vehicle] = []
    teams: dict[int, list[_Group]] = {}
    named: Counter[int] = Counter()
    for team, vehicle_class, count, table in routes.groups.tolist():
        kind, depot = int(network.class_type[vehicle_class]), network.class_depot[vehicle_class]
        names = [f"{network.type_ids[kind]}-{named[kind] + number}" for number in range(1, count + 1)]
        named[kind] += count
        vehicles += [
            Vehicle(id=name, type=network.type_ids[kind], depot=network.node_ids[depot]) for name in names
        ]
        teams.setdefault(team, []).append(_Group(names, kind, int(paths.places.index[depot]), table))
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

    def legs_of(self, groups: list[_Group], halts: list[Any]) -> Iterator[_Leg]:
        """Yield every leg that a team, or one of its groups alone, drives."""
        for group in groups:
            yield from ((group.table, group.depot, halts[0][1]), (group.table, halts[-1][1], group.depot))
        for before, halt in pairwise(halts):
            yield from self._legs_between(before, halt)

    def find_paths(self, legs: list[_Leg]) -> None:
        self._paths = self._tables.paths(legs)

    def drive_team(self, groups: list[_Group], halts: list[Any]) -> None:
        """Gather a team's groups, drive its halts, and send the groups home."""
        for group in groups:
            self._drive([group], 0, self._paths[group.table, group.depot, halts[0][1]], 0.0, 0.0)
        for before, halt in pairwise(halts):
            arcs = [arc for leg in self._legs_between(before, halt) for arc in self._paths[leg]]
            self._drive(groups, before[2], arcs, before[6], halt[5])
        for group in groups:
            self._drive([group], 0, self._paths[group.table, halts[-1][1], group.depot], halts[-1][6], 0.0)

    def _legs_between(self, before: Any, halt: Any) -> list[_Leg]:
        _, place, _, table, by_shelter, _, _ = halt
        stops = [before[1], *([int(self._tables.places.shelter[before[1]])] if by_shelter else []), place]
        return [(table, origin, end) for origin, end in pairwise(stops)]

    def _drive(
        self, groups: list[_Group], load: int, arcs: list[int], minute: float, planned_arrival: float
    ) -> None:
        """Add the convoys of one drive.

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
