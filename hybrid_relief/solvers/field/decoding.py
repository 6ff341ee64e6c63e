"""Turns routes between places into a plan, with a convoy for every road and a handling for every stop."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from hybrid_relief.problem.calendar import TIME_TOLERANCE, is_by_dusk
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Convoy, Plan, Vehicle
from hybrid_relief.problem.start_state import StartState
from hybrid_relief.problem.units import amount_of, apportioned
from hybrid_relief.problem.vehicle_ids import VehicleIds
from hybrid_relief.roads.network import FieldNetwork
from hybrid_relief.rules.handlings import LoadChange, netted, with_deliveries
from hybrid_relief.solvers.field.convoys import ConvoyLog, completed
from hybrid_relief.solvers.field.paths import PathTables
from hybrid_relief.solvers.field.routes import NO_SOURCE, Routes

_Leg = tuple[int, int, int]  # (table, from place, to place)
_Loads = dict[str, int]  # kits by vehicle
# The shares of a full load that one vehicle of a team may unload at a stop, tried in turn while time allows
_PARTS = (1.0, 0.5, 0.25, 0.125)
_MOST_DELAY = 0.1  # the share by which that may put off any unloading


class _Halt(NamedTuple):
    """A row of `Routes.halts`, with its times."""

    team: int
    place: int
    load: int
    table: int
    by_shelter: int
    arrive: float
    ready: float


@dataclass
class _Group:
    """Vehicles of one class: in a team, or before any."""

    team: int
    vehicle_class: int
    count: int
    end: int  # the place where they are free again
    home_table: int
    source: "_Group | None" = None
    table: int = 0
    free_from: float = 0.0
    names: Sequence[str] = ()
    gone: int = 0  # how many of them, the first, have joined a later team


def expand(
    instance: Instance, start: StartState, network: FieldNetwork, paths: PathTables, routes: Routes
) -> Plan:
    """Return the fixed part of the plan, completed as the routes describe. It has not been checked."""
    driver = _Driver(instance, start, network, paths)
    now = start.fixed.last_replan.at if start.fixed else 0.0
    driver.drive(routes)
    dated = ((lot, max(lot.available_from, now)) for lot in start.lots)
    lots = [LoadChange(None, lot.store, minute, minute, -lot.units) for lot, minute in dated]
    due = zip(paths.places.nodes.tolist(), routes.delivered.tolist(), strict=True)
    handlings = with_deliveries(
        netted([*lots, *driver.changes], driver.convoys, driver.minutes_to_handle),
        {network.node_ids[node]: kits for node, kits in due if kits},
    )
    return completed(instance, start, driver.vehicles, driver.convoys, handlings)


class _Driver:
    """Drives groups and teams over the roads of their legs, and collects convoys and changes of load."""

    def __init__(
        self, instance: Instance, start: StartState, network: FieldNetwork, paths: PathTables
    ) -> None:
        self.vehicles: list[Vehicle] = []
        self._roads = ConvoyLog(network, instance.calendar)
        self.convoys = self._roads.convoys
        self.changes: list[LoadChange] = []
        self._classes, self._network, self._tables = start.vehicles, network, paths
        self._ids = VehicleIds(instance)
        self._paths: dict[_Leg, list[int]] = {}
        self._overnight = network.overnight.tolist()
        self._unsafe = {
            name for name, safe in zip(network.node_ids, self._overnight, strict=True) if not safe
        }
        self._type_of: dict[str, int] = {}
        # By vehicle: the minute before which it cannot drive
        self._leave_from = {name: each.leave_from for each in start.vehicles for name in each.names}
        self._aboard: _Loads = {
            name: kits for each in start.vehicles for name, kits in zip(each.names, each.loads, strict=False)
        }

    def drive(self, routes: Routes) -> None:
        """Drive each team after those from which it has vehicles, and then send every vehicle home."""
        halts = self._halts_by_team(routes)
        idle, teams = self._groups(routes, halts)
        everyone = [*idle, *(group for groups in teams.values() for group in groups)]
        legs = [self._way_home(group) for group in everyone]
        legs += [self._way_in(group, halts[team][0]) for team, groups in teams.items() for group in groups]
        legs += [leg for own in halts.values() for pair in pairwise(own) for leg in self._legs_between(*pair)]
        self._paths = self._tables.paths([leg for leg in legs if leg[1] != leg[2]])
        sources = {id(group.source) for group in everyone}
        earlier = {
            team: {group.source.team for group in groups if group.source} for team, groups in teams.items()
        }
        for team in TopologicalSorter(earlier).static_order():
            if team != NO_SOURCE:
                # A team may take longer than was planned only if no other waits for its vehicles.
                is_awaited = any(id(group) in sources for group in teams[team])
                self._drive_team(
                    teams[team], halts[team], 0.0 if is_awaited else float(routes.latest.max(initial=0))
                )
        going_home: dict[tuple, list[str]] = defaultdict(list)
        for group in everyone:
            going_home[group.team, group.vehicle_class, self._way_home(group), group.free_from] += (
                group.names[group.gone :]
            )
        for (*_, leg, minute), names in going_home.items():
            if names:
                self._drive(names, self._paths.get(leg, []), minute, 0.0)

    def _halts_by_team(self, routes: Routes) -> dict[int, list[_Halt]]:
        teams: dict[int, list[_Halt]] = defaultdict(list)
        for row, times in zip(routes.halts.tolist(), routes.times.tolist(), strict=True):
            halt = _Halt(*row, *times)
            if (
                (own := teams[halt.team])
                and halt.place >= self._tables.places.first_aboard
                and halt.place != own[-1].place
            ):
                halt = halt._replace(place=int(self._tables.places.shelter[own[-1].place]))  # it is stranded
            own.append(halt)
        return teams

    def _groups(
        self, routes: Routes, halts: dict[int, list[_Halt]]
    ) -> tuple[list[_Group], dict[int, list[_Group]]]:
        """Return the vehicles of each class as a group, with their names, and the groups of each team."""
        network, rows, teams = self._network, routes.groups.tolist(), defaultdict(list)
        starts, wanted = self._tables.places.index[network.class_start], Counter[int]()
        for team, kind, count, source, _, table, home_table in rows:
            teams[team].append(_Group(team, kind, count, halts[team][-1].place, home_table, table=table))
            wanted[kind] += count * (source == NO_SOURCE)
        idle = []
        for kind, each in enumerate(self._classes):
            names = each.names or self._ids.take(each.type, each.depot, wanted[kind])
            self.vehicles += [Vehicle(id=name, type=each.type, depot=each.depot) for name in names]
            self._type_of |= dict.fromkeys(names, int(network.class_type[kind]))
            idle.append(
                _Group(
                    NO_SOURCE,
                    kind,
                    each.count,
                    int(starts[kind]),
                    int(routes.home_tables[kind]),
                    free_from=each.free_from,
                    names=names,
                )
            )
        for group, (_, kind, _, source, number, *_) in zip(
            (g for own in teams.values() for g in own), rows, strict=True
        ):
            group.source = idle[kind] if source == NO_SOURCE else teams[source][number]
        return idle, teams

    def _way_in(self, group: _Group, meeting: _Halt) -> _Leg:
        assert group.source
        return group.table, group.source.end, self._ground(meeting.place)

    def _way_home(self, group: _Group) -> _Leg:
        places, kind = self._tables.places, group.vehicle_class
        home = (
            places.shelter[group.end]
            if self._classes[kind].is_stranded
            else places.index[self._network.class_home[kind]]
        )
        return group.home_table, group.end, int(home)

    def _legs_between(self, before: _Halt, halt: _Halt) -> list[_Leg]:
        shelter = [int(self._tables.places.shelter[before.place])] if halt.by_shelter else []
        return [(halt.table, origin, end) for origin, end in pairwise([before.place, *shelter, halt.place])]

    def _ground(self, place: int) -> int:
        """Return the place where a load that is aboard is, or else the place itself."""
        return int(self._tables.places.index[self._tables.places.nodes[place]])

    def _drive_team(self, groups: list[_Group], halts: list[_Halt], latest: float) -> None:
        """Gather a team's groups, and drive its halts.

        Each stop is served by as few of its vehicles as lets it end by the minute `latest`, or else by all.
        """
        self._gather(groups, halts)
        convoys, changes, aboard = len(self.convoys), len(self.changes), dict(self._aboard)
        is_safe = self._overnight[self._tables.places.nodes[halts[-1].place]]
        has_choice = latest and is_safe and any(group.count > 1 for group in groups)
        for part in (*(_PARTS if has_choice else ()), 0.0):
            del self.convoys[convoys:], self.changes[changes:]
            self._aboard = dict(aboard)
            ends = self._drive_halts(halts, self._loads(groups, halts, part))
            if not part or self._is_in_time(halts, ends, latest, self.convoys[convoys:]):
                break
        for group in groups:
            group.free_from = ends[-1]

    def _gather(self, groups: list[_Group], halts: list[_Halt]) -> None:
        """Name a team's vehicles, and drive them to its start. Like ones from one place come together."""
        kits = halts[1].load if halts[1].place == halts[0].place else 0
        coming: dict[tuple, list[str]] = defaultdict(list)
        for group in groups:
            source = group.source
            assert source
            group.names, source.gone = source.names[source.gone :][: group.count], source.gone + group.count
            due = halts[0].ready if kits > 0 else halts[0].arrive  # escorts are not needed for the loading
            coming[group.vehicle_class, self._way_in(group, halts[0]), source.free_from, due] += group.names
            kits -= group.count * self._network.capacity[self._network.class_type[group.vehicle_class]]
        for (_, leg, minute, due), names in coming.items():
            there = self._drive(names, self._paths.get(leg, []), minute, due)
            self._leave_from |= {name: max(there, self._leave_from.get(name, 0.0)) for name in names}

    def _drive_halts(self, halts: list[_Halt], loads: list[_Loads]) -> list[float]:
        """Drive a team from its first halt to its last, and return when it is ready at each.

        Unloading starts on arrival, and loading ends as the team leaves.
        """
        ends, names, loading = [halts[0].ready], list(loads[0]), list[LoadChange]()
        for (before, halt), after in zip(pairwise(halts), loads[1:], strict=True):
            arcs = [arc for leg in self._legs_between(before, halt) for arc in self._paths.get(leg, ())]
            arrival = self._drive(names, arcs, ends[-1], halt.arrive)
            leaves = self.convoys[-len(arcs)].depart if arcs else arrival
            self.changes += [
                each._replace(start=max(0.0, leaves - (each.end - each.start)), end=leaves)
                for each in loading
            ]
            changes = list(self._handle(halt, after, arrival))
            self.changes += [each for each in changes if each.kits < 0]
            loading = [each for each in changes if each.kits > 0]
            ends.append(max([halt.ready, *(each.end for each in changes)]))
        return ends

    def _handle(self, halt: _Halt, loads: _Loads, arrival: float) -> Iterator[LoadChange]:
        """Give the vehicles these loads, and yield the changes as if they all began on arrival."""
        network = self._network
        for name, load in loads.items():
            if kits := load - self._aboard.get(name, 0):
                self._aboard[name], minutes = load, self.minutes_to_handle(name, kits)
                yield LoadChange(
                    name,
                    network.node_ids[self._tables.places.nodes[halt.place]],
                    arrival,
                    arrival + minutes,
                    kits,
                )

    def minutes_to_handle(self, vehicle: str, kits: int) -> float:
        kind, network = self._type_of[vehicle], self._network
        return float(network.stop_minutes[kind] + network.minutes_per_kit[kind] * abs(kits))

    def _loads(self, groups: list[_Group], halts: list[_Halt], part: float) -> list[_Loads]:
        """Return the vehicles' loads on leaving each halt. Groups are filled in order, as in the search."""
        first = self._first_loads([name for group in groups for name in group.names], halts)
        left = [halts[0].load, *(halt.load for halt in halts[len(first) :])]
        kept = {name: kits * (halts[len(first) - 1].load == 0) for name, kits in first[-1].items()}
        loads = [dict(kept) for _ in left[1:]]
        for group in groups:
            capacity = int(self._network.capacity[self._network.class_type[group.vehicle_class]])
            own = [min(kits, group.count * capacity) for kits in left]
            left = [kits - taken for kits, taken in zip(left, own, strict=True)]
            for at_halt, kits in zip(
                loads, vehicle_loads(own, group.count, part * capacity)[1:], strict=True
            ):
                for name, more in zip(group.names, kits, strict=True):
                    at_halt[name] += more
        return first + loads

    def _first_loads(self, names: list[str], halts: list[_Halt]) -> list[_Loads]:
        """Return the loads at the first halt, and at those where the aid that is then aboard is unloaded.

        What the routes leave of it stays aboard for good.
        """
        loads = [{name: self._aboard.get(name, 0) for name in names}]
        if halts[1].place >= self._tables.places.first_aboard:
            loads.append(loads[0])
            for before, halt in pairwise(halts[1:]):
                unloaded = before.load - halt.load
                if not before.load or unloaded <= 0:
                    break
                loads.append(dict(zip(names, in_proportion(list(loads[-1].values()), unloaded), strict=True)))
        return loads

    def _is_in_time(
        self, halts: list[_Halt], ends: list[float], latest: float, convoys: list[Convoy]
    ) -> bool:
        """Return whether a team that is ready at these minutes delays nobody much, and sleeps safely."""
        network = self._network
        for (before, halt), end in zip(pairwise(halts), ends[1:], strict=True):
            if halt.load < before.load:
                # Others may wait for what is unloaded at a store.
                is_store = network.is_store[self._tables.places.nodes[halt.place]]
                most = halt.ready if is_store else min(latest, (1 + _MOST_DELAY) * halt.ready)
                if end > max(most, halt.ready) + TIME_TOLERANCE:
                    return False
        at_risk = (pair for pair in pairwise(convoys) if pair[1].origin in self._unsafe)
        return all(is_by_dusk(network.hours, before.depart, after.arrive) for before, after in at_risk)

    def _drive(self, names: Sequence[str], arcs: list[int], minute: float, planned_arrival: float) -> float:
        """Add the convoys of one drive with what is aboard, and return the minute at which it ends."""
        network = self._network
        loads = {name: amount_of(self._aboard.get(name, 0), network.kit) for name in names}
        speed = min(network.speed[self._type_of[name]] for name in names)
        minute = max(minute, *(self._leave_from.get(name, 0.0) * bool(arcs) for name in names))
        return self._roads.drive(loads, speed, arcs, minute, planned_arrival)


def in_proportion(loads: list[int], kits: int) -> list[int]:
    """Return the vehicles' loads once each has given its share of these kits."""
    return [load - given for load, given in zip(loads, apportioned(kits, loads), strict=True)]


def evenly(kits: int, count: int) -> list[int]:
    """Return the loads of vehicles that share these kits evenly, the fullest first."""
    return [(kits + later) // count for later in reversed(range(count))]


def vehicle_loads(loads: Sequence[int], count: int, part: float = 0.0) -> list[list[int]]:
    """Return each vehicle's load on leaving each halt, from the loads of all these like vehicles together.

    With no `part`, all unload an even share at every stop, which is quickest. Otherwise a stop is served by
    as few as can serve it if each unloads that many kits, so that a tonne does not come off ten lorries.
    """
    shared = [evenly(kits, count) for kits in loads]
    starts = [halt for halt, (before, kits) in enumerate(pairwise(loads), 1) if kits > before]
    if not part or any(loads[halt - 1] for halt in starts):  # a load is topped up, so trips run together
        return shared
    for start in starts:
        end = loads.index(0, start)
        drops = {halt: loads[halt - 1] - loads[halt] for halt in range(start + 1, end + 1)}
        unloaded = _unloaded(shared[start], drops, part)
        for halt in drops:
            shared[halt] = [a - b for a, b in zip(shared[halt - 1], unloaded[halt], strict=True)]
    return shared


def _unloaded(aboard: list[int], drops: dict[int, int], part: float) -> dict[int, list[int]]:
    """Return what each vehicle unloads at each halt of a trip. The smallest drops choose first."""
    left, found = list(aboard), {}
    for halt, kits in sorted(drops.items(), key=lambda drop: drop[1]):
        found[halt] = unloaded = [0] * len(left)
        fullest_first = sorted(range(len(left)), key=lambda vehicle: -left[vehicle])
        each = math.ceil(kits / max(1, min(len(left), math.ceil(kits / part))))
        while kits:  # a further turn is needed where vehicles have less than `each` left
            for vehicle in fullest_first:
                taken = min(kits, left[vehicle], each)
                unloaded[vehicle], left[vehicle], kits = (
                    unloaded[vehicle] + taken,
                    left[vehicle] - taken,
                    kits - taken,
                )
    return found
