"""Turns a timetable into a plan, with a convoy for every road and a handling for every vehicle's stop."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from hybrid_relief.problem.plan import Handling, Plan, Vehicle
from hybrid_relief.problem.vehicle_ids import VehicleIds
from hybrid_relief.rules.handlings import units_off
from hybrid_relief.solvers.field.convoys import ConvoyLog, completed
from hybrid_relief.solvers.field.dispatch.operation import NONE, Operation
from hybrid_relief.solvers.field.dispatch.timetables import Timetable
from hybrid_relief.solvers.field.paths import PathTables

_Stop = tuple[int, int, int, float, float]  # place, store, table, arrival, ready to leave


def expand(operation: Operation, paths: PathTables, timetable: Timetable) -> Plan:
    """Return the fixed part of the plan, completed as the timetable describes. It has not been checked."""
    routes: dict[int, list[_Stop]] = defaultdict(list)
    for (team, place, store, table), (arrive, end) in zip(
        timetable.stops.tolist(), timetable.times.tolist(), strict=True
    ):
        routes[team].append((place, store, table, arrive, end))
    legs = [(b[2], a[0], b[0]) for route in routes.values() for a, b in pairwise(route) if a[0] != b[0]]
    arcs, teams = paths.paths(legs), _teams(operation, timetable, routes)
    handlings, cargo = _handlings(operation, timetable, routes, teams), operation.cargo
    roads, classes = ConvoyLog(operation.network, operation.calendar), operation.start.vehicles
    speeds = {kind.id: kind.speed for kind in operation.instance.vehicle_types}
    at_first = {name: units for each in classes for name, units in zip(each.names, each.aboard, strict=False)}
    for team, route in routes.items():
        aboard = {vehicle.id: Counter(at_first.get(vehicle.id)) for vehicle in teams[team]}
        speed = min(speeds[vehicle.type] for vehicle in teams[team])
        for position, (before, stop) in enumerate(pairwise(route), 1):
            loads = {name: cargo.weight(units) for name, units in aboard.items()}
            roads.drive(loads, speed, arcs.get((stop[2], before[0], stop[0]), []), before[4], stop[3])
            for each in handlings[team, position].values():
                aboard[each.vehicle or ""] += Counter(each.load)
                aboard[each.vehicle or ""] -= units_off(each, cargo)
    vehicles = [vehicle for members in teams.values() for vehicle in members]
    # Handlings that take no time are told apart only by their order.
    made = [each for key in sorted(handlings) for each in handlings[key].values()]
    return completed(operation.instance, operation.start, vehicles, roads.convoys, made)


def _teams(
    operation: Operation, timetable: Timetable, routes: dict[int, list[_Stop]]
) -> dict[int, list[Vehicle]]:
    """Return each team's vehicles. Those that begin first get the first names."""
    classes, ids, teams = operation.start.vehicles, VehicleIds(operation.instance), defaultdict(list)
    for team, members in enumerate(operation.under_way, 1):
        teams[team] = [
            Vehicle(id=classes[k].names[n], type=classes[k].type, depot=classes[k].depot) for k, n in members
        ]
    names: dict[int, Iterator[str]] = {kind: iter(each.names) for kind, each in enumerate(classes)}
    for team, kind in sorted(timetable.members.tolist(), key=lambda row: routes[row[0]][1][4]):
        if team > len(operation.under_way):
            each = classes[kind]
            name = next(names[kind], None) or ids.take(each.type, each.depot, 1, each.free_from)[0]
            teams[team].append(Vehicle(id=name, type=each.type, depot=each.depot))
    return teams


def _handlings(
    operation: Operation,
    timetable: Timetable,
    routes: dict[int, list[_Stop]],
    teams: dict[int, list[Vehicle]],
) -> dict[tuple[int, int], dict[int, Handling]]:
    """Return the handlings by team and position, and then by member."""
    handlings: dict[tuple[int, int], dict[int, Handling]] = defaultdict(dict)
    node_ids, items, needs = list(operation.place_of), list(operation.item_of), operation.needs

    def add(
        key: tuple[int, int, int], place: int, times: list[float], field: str, name: str, units: int
    ) -> None:
        own, vehicle = handlings[key[:2]], teams[key[0]][key[2]].id if key[0] else None
        if key[2] not in own:
            own[key[2]] = Handling.model_construct(
                vehicle=vehicle, node=node_ids[place], start=times[0], end=times[1]
            )
        moved = getattr(own[key[2]], field) or {}
        own[key[2]] = own[key[2]].model_copy(update={field: moved | {name: moved.get(name, 0) + units}})

    for (team, position, member, need, lot, units), times in zip(
        timetable.drops.tolist(), timetable.handlings.tolist(), strict=True
    ):
        place, item, is_site = (
            int(needs["place"][need]),
            items[needs["item"][need]],
            need < len(operation.need_ids),
        )
        if not team:
            minute = float(max(operation.now, operation.lots["minute"][lot], needs["earliest"][need]))
            add(
                (0, place, round(minute * 1e3)),
                place,
                [minute] * 2,
                "deliver",
                operation.need_ids[need],
                units,
            )
            continue
        field, name = ("deliver", operation.need_ids[need]) if is_site else ("unload", item)
        add((team, position, member), place, times[2:], field, name, units)
        if trip := next(at for at in range(position, -1, -1) if routes[team][at][1] != NONE):
            add((team, trip, member), routes[team][trip][0], times[:2], "load", item, units)
    return handlings
