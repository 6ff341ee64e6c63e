"""Turns the routes of a researcher's own method into a checked plan, under field rules."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from hybrid_relief.files.loading import Source, load
from hybrid_relief.files.storage import collector_paused
from hybrid_relief.planning.amounts import settled
from hybrid_relief.problem.calendar import DAY, TIME_TOLERANCE, start_of_day
from hybrid_relief.problem.errors import ErrorCollector, InputError, error_at, is_within, listed, suggest
from hybrid_relief.problem.instance import Instance, delivering, overnight_nodes
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.schema import LARGEST_NUMBER, as_id
from hybrid_relief.problem.start_state import StartState
from hybrid_relief.problem.units import amount_of, is_whole_kits
from hybrid_relief.roads.network import FieldNetwork, build_network
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.rules.replay import Violation
from hybrid_relief.solvers.field.decoding import expand
from hybrid_relief.solvers.field.paths import PathKind, PathTables
from hybrid_relief.solvers.field.routes import NO_SOURCE, Routes

Name = str | int
Stop = Name | tuple[Name, float]
Leg = tuple[int, int, int]  # (table, from place, to place)

_METRICS = {"km": "short", "minutes": "fast", "direct": "short"}


@collector_paused()
def plan_from_routes(
    instance: Source,
    routes: Iterable[Iterable[Stop]],
    *,
    vehicles: Iterable[Name | tuple[Name, Name]] | None = None,
    share: bool = False,
    paths: str = "km",
) -> Plan:
    """Return the checked plan in which each route is driven by one vehicle, from its depot and back.

    A route lists its stops: a site's id to meet its whole need, (id, amount) to meet a part, and a store's id
    to load for the sites up to the next store. The first store may be left out if it is the depot, or the
    only one. `vehicles` gives each route's type, or (type, depot), unless the fleet has only one. With
    `share`, more routes than there are vehicles are dealt out to them in turn. `paths` between stops are the
    shortest in "km" or in "minutes", or "direct": the road that joins two stops, even if a way round is
    shorter. Raises InputError, which names the route and the cause.
    """
    given = load(instance)
    if given.rules != "field":
        raise error_at(given.name, "routes make a plan only under field rules. Set its `rules` to field.")
    if given.needs_dispatching:
        cause = (
            "routes do not say what to load or when to wait, which items, dates, bays, modes and hire need"
        )
        raise error_at(given.name, f"{cause}. Write a plan with its `handlings`, or use `solve`.")
    if paths not in _METRICS:
        raise InputError([f"paths: {paths!r} is not known. {suggest(paths, _METRICS)}"])
    whole, start = settled(given), StartState.at_depots(given)
    network = build_network(whole, start)
    tours = _RouteReader(network, start, share).tours(list(routes), vehicles)
    if given.deliver is None:  # as in `check`
        whole = delivering(given, sum(-halt.kits for tour in tours for halt in tour.halts if halt.kits < 0))
    tables = _StopPaths(network, paths)
    _require_paths(tours, tables)
    # Each round settles one more departure of every vehicle that dusk catches.
    for _ in range(max(len(tour.halts) for tour in tours)):
        plan = expand(whole, start, network, tables, _encoded(tours, tables))
        if (verdict := check_plan(whole, plan)).valid:
            return plan.model_copy(update={"criteria": verdict.criteria})
        tour_of = {vehicle.id: tour for vehicle, tour in zip(plan.vehicles, tours, strict=True)}
        if not _wait_for_dawn(whole, plan, tour_of, verdict.violations):
            break
    raise InputError(_explained(whole, plan, tour_of, verdict.violations))


@dataclass
class _Halt:
    """A stop of a route, at which kits are loaded, or unloaded if negative."""

    route: int  # counted from 1
    node: int
    kits: int
    arrive: float = 0.0  # the least minute, if the vehicle must wait at the last safe place before it


class _Tour(NamedTuple):
    """All that one vehicle does between leaving its depot and coming home."""

    vehicle_class: int
    halts: list[_Halt]


class _RouteReader:
    """Reads routes as a user gives them, and hands them to vehicles."""

    def __init__(self, network: FieldNetwork, start: StartState, share: bool) -> None:
        self._network, self._classes, self._share = network, start.vehicles, share
        self._nodes = {name: node for node, name in enumerate(network.node_ids)}
        self._dealt = Counter[int]()  # routes, by class
        self._halts: dict[tuple[int, int], list[_Halt]] = defaultdict(list)  # by class and vehicle

    def tours(self, routes: list[Any], vehicles: Iterable[Any] | None) -> list[_Tour]:
        """Return the tours, in the order in which `expand` lists their vehicles."""
        drivers = [None] * len(routes) if vehicles is None else list(vehicles)
        if isinstance(vehicles, str) or len(drivers) != len(routes):
            raise InputError([f"vehicles: must list a type for each of the {len(routes):,} routes."])
        errors = ErrorCollector()
        for number, (route, vehicle) in enumerate(zip(routes, drivers, strict=True), 1):
            errors.attempt(self._add, number, route, vehicle)
        errors.raise_any()
        if not self._halts:
            raise InputError(["routes: none delivers anything. Give at least one with a site."])
        return [_Tour(key[0], self._halts[key]) for key in sorted(self._halts)]

    def _add(self, number: int, route: Any, vehicle: Any) -> None:
        if isinstance(route, str) or not isinstance(route, Iterable):
            raise _error(number, f"{route!r} is not a list of stops. Give a list of such lists.")
        stops = [self._stop(number, stop) for stop in route]
        if not any(kits for _, kits in stops):
            return
        kind = self._class_of(number, vehicle)
        halts, fleet = self._loaded(number, stops, kind), self._classes[kind]
        if self._dealt[kind] == fleet.count and not self._share:
            cause = f"needs one more {fleet.type} than the {fleet.count:,} at {fleet.depot}"
            raise _error(number, f"{cause}. Join routes with a store between them, or pass share=True.")
        self._halts[kind, self._dealt[kind] % fleet.count] += halts
        self._dealt[kind] += 1

    def _stop(self, number: int, stop: Any) -> tuple[int, int | None]:
        """Return a stop's node, and the kits to deliver there, or None to load."""
        name, amount = stop if isinstance(stop, tuple | list) and len(stop) == 2 else (stop, None)
        network, name = self._network, str(as_id(name))
        if (node := self._nodes.get(name)) is None:
            raise _error(number, f"{name!r} is not the id of a node. {suggest(name, self._nodes)}")
        if network.supply[node] and not amount:
            return node, None
        if not network.share_per_kit[node]:
            raise _error(number, f"{name} has no demand. List only sites, and stores without an amount.")
        if amount is None:
            return node, int(network.demand[node])
        if not (is_within(amount, Real, 0, LARGEST_NUMBER) and is_whole_kits(amount, network.kit)):
            cause = f"{amount!r} for {name} is not a whole number of kits of {network.kit:g}"
            raise _error(number, f"{cause}. Give an amount that is, in aid units.")
        return node, round(amount / network.kit)

    def _class_of(self, number: int, vehicle: Any) -> int:
        parts = vehicle if isinstance(vehicle, tuple | list) else [] if vehicle is None else [vehicle]
        wanted, keys = tuple(str(as_id(part)) for part in parts), [each[:2] for each in self._classes]
        fitting = [kind for kind, key in enumerate(keys) if key[: len(wanted)] == wanted]
        if len(fitting) == 1:
            return fitting[0]
        cause = "could be driven by several kinds of vehicle" if fitting else f"the fleet has no {vehicle!r}"
        choices = listed("pair", [str(key) for key in keys], "or") if keys else "none, as it is empty"
        raise _error(number, f"{cause}. In `vehicles`, give its type and depot: the {choices}.")

    def _loaded(self, number: int, stops: list[tuple[int, int | None]], kind: int) -> list[_Halt]:
        """Return a route's halts, with a loading before each trip of just what that trip delivers."""
        network, halts = self._network, []
        home, stores = int(network.class_home[kind]), np.flatnonzero(network.supply).tolist()
        store = home if home in stores else stores[0] if len(stores) == 1 else None
        loading = None
        for node, kits in stops:
            if kits is None:
                store, loading = node, None
            elif store is None:
                raise _error(number, "its depot has no stock. Begin it with the store at which to load.")
            elif kits:
                if not loading:
                    halts.append(loading := _Halt(number, store, 0))
                loading.kits += kits
                halts.append(_Halt(number, node, -kits))
        # `expand` would cut an overload to fit, and so hide it from the plan checker.
        most, room = max(halt.kits for halt in halts), int(network.capacity[network.class_type[kind]])
        if most > room:
            cause = f"a trip delivers {amount_of(most, network.kit):g}, but {self._classes[kind].type}"
            remedy = "Reload at a store on the way, or move a stop to another route."
            raise _error(number, f"{cause} can load at most {amount_of(room, network.kit):g}. {remedy}")
        return halts


def _error(route: int, text: str) -> InputError:
    return InputError([f"route {route}: {text}"])


class _StopPaths(PathTables):
    """The paths of a lone vehicle, with a table for each type. Each is found once, when first asked for."""

    def __init__(self, network: FieldNetwork, paths: str) -> None:
        types = zip(network.speed.tolist(), network.weight.tolist(), strict=True)
        super().__init__(network, [PathKind(speed, weight, 1, _METRICS[paths]) for speed, weight in types])
        self._is_direct, self._found = paths == "direct", dict[Leg, list[int]]()

    def paths(self, legs: Iterable[Leg]) -> dict[Leg, list[int]]:
        new = set(legs) - self._found.keys()
        self._found |= {leg: road for leg in new if self._is_direct and (road := self._direct(*leg))}
        self._found |= super().paths(new - self._found.keys())
        return self._found

    def _direct(self, table: int, origin: int, end: int) -> list[int]:
        """Return the shortest arc from one place to another as a path, which is empty if there is none."""
        graph, (tail, head) = self._graph(table), self.places.nodes[[origin, end]]
        arcs = graph.numbers[graph.first_arc[tail] : graph.first_arc[tail + 1]]
        joining = arcs[self.network.head[arcs] == head].tolist()
        return sorted(joining, key=self.network.length.item)[:1]


def _require_paths(tours: list[_Tour], tables: _StopPaths) -> None:
    """Raise InputError if a vehicle has no way to its next stop, or home."""
    network, place, routes = tables.network, tables.places.index.tolist(), {}
    for kind, halts in tours:
        home = _Halt(halts[-1].route, int(network.class_home[kind]), 0)
        for before, halt in pairwise([home, *halts, home]):
            if before.node != halt.node:
                routes[int(network.class_type[kind]), place[before.node], place[halt.node]] = halt.route
    found, names = tables.paths(routes), [network.node_ids[node] for node in tables.places.nodes]
    if problems := [
        f"route {route}: a lone {network.type_ids[table]} has no way from {names[origin]} to {names[end]}. "
        "Look for closed roads, and for limits on weight, convoys and hours."
        for (table, origin, end), route in routes.items()
        if not found[table, origin, end]
    ]:
        raise InputError(problems)


def _encoded(tours: list[_Tour], tables: _StopPaths) -> Routes:
    """Return the tours as teams of one vehicle, which drive as early as they can."""
    network, place, groups, rows, times = tables.network, tables.places.index, [], [], []
    delivered = np.zeros(len(tables.places.nodes), dtype=np.int64)
    for team, (kind, halts) in enumerate(tours):
        table, load = network.class_type[kind], 0
        groups.append((team, kind, 1, NO_SOURCE, 0, table, table))
        for halt in [_Halt(0, network.class_home[kind], 0), *halts]:
            load += halt.kits
            delivered[place[halt.node]] += max(0, -halt.kits)
            rows.append((team, place[halt.node], load, table, 0))
            times.append((halt.arrive, 0.0))
    return Routes(np.array(groups), np.array(rows), np.array(times), delivered, network.class_type)


def _wait_for_dawn(
    instance: Instance, plan: Plan, tour_of: dict[str, _Tour], violations: Sequence[Violation]
) -> bool:
    """Hold each vehicle that dusk catches at its last safe place until dawn. Return whether any is held."""
    caught: dict[str, float] = {}
    for each in violations:
        if each.rule == "F6" and each.minute is not None:
            caught[each.vehicles[0]] = min(each.minute, caught.get(each.vehicles[0], each.minute))
    safe, itineraries, is_held = overnight_nodes(instance), plan.itineraries(), False
    for name, minute in caught.items():
        left = max(
            each.depart for each, _ in itineraries[name] if each.origin in safe and each.depart <= minute
        )
        starts = [each.start for each in plan.handlings or () if each.vehicle == name]
        upcoming = sum(start <= left for start in starts)
        if left > start_of_day(left) + TIME_TOLERANCE and upcoming < len(starts):
            tour_of[name].halts[upcoming].arrive = start_of_day(left) + DAY + starts[upcoming] - left
            is_held = True
    return is_held


def _explained(
    instance: Instance, plan: Plan, tour_of: dict[str, _Tour], violations: Sequence[Violation]
) -> list[str]:
    """Return what the plan checker found, once for each rule and the routes that break it."""
    nodes, found = instance.nodes, dict[object, str]()
    for each in violations:
        halts = [halt for name in each.vehicles for halt in tour_of[name].halts] or [
            halt for tour in tour_of.values() for halt in tour.halts if nodes[halt.node].id == each.node
        ]
        numbers = [str(number) for number in sorted({halt.route for halt in halts})]
        who = listed("route", numbers) if numbers else "routes"
        found.setdefault(
            (who, each.rule, each.vehicles or each.node), f"{who}: {each.message} ({each.rule})."
        )
    short = [node.id for node in nodes if node.demand >= plan.deliveries.get(node.id, 0) + instance.kit]
    if short and sum(plan.deliveries.values()) < instance.to_deliver - instance.kit / 2:
        return [
            *found.values(),
            f"routes: need is left unmet at {listed('site', short)}. Deliver more there.",
        ]
    return list(found.values())
