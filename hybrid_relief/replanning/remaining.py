"""The problem that remains at a replanning, as a solver for any choice of vehicles that keep their orders."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate, compress, product

import networkx as nx

from hybrid_relief.problem.cargo import AID, Lot, Units, cargo_of
from hybrid_relief.problem.instance import Instance, delivering
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.start_state import NO_PARTY, StartState
from hybrid_relief.replanning.fleet import Fleet
from hybrid_relief.replanning.past import Past, units_wanted
from hybrid_relief.rules.handlings import least_from_each, received_by_need, stock_changes
from hybrid_relief.solvers.field.dispatch.solver import DispatchSolver
from hybrid_relief.solvers.field.solver import FieldSolver

AnySolver = FieldSolver | DispatchSolver


def solver_of(
    instance: Instance, start: StartState | None = None, like: AnySolver | None = None
) -> AnySolver:
    """Return the solver of an instance from a state. It shares the paths of one that it is `like`."""
    kind = DispatchSolver if instance.needs_dispatching else FieldSolver
    return kind(instance, start, paths=like.paths if like else None)


def most_units(solver: AnySolver) -> Counter[str]:
    """Return for each item an upper bound on its units in all, up to its amount."""
    return Counter(solver.most_units() if isinstance(solver, DispatchSolver) else {AID: solver.max_kits()})


class RemainingProblem:
    """What is left to plan with a fleet. Vehicles that share a convoy or a load get new orders together."""

    def __init__(self, past: Past, fleet: Fleet) -> None:
        self.past, self.fleet = past, fleet
        links = nx.Graph()
        links.add_nodes_from([*past.orders, *past.vehicles])
        parties: dict[int, list[str]] = defaultdict(list)
        for each in fleet.classes:
            if each.party != NO_PARTY:
                parties[each.party] += each.names
        convoys = {tuple(each.id for each in c.vehicles) for c in past.old.convoys if c.depart >= past.at}
        for names in (*convoys, *parties.values()):
            nx.add_path(links, names)
        self.companions = {
            name: frozenset(group) for group in nx.connected_components(links) for name in group
        }
        self.start = self._start_state(past.plan_with(()), set(past.vehicles))
        self.received = past.cargo.by_item(self.start.received)  # by item
        self._whole = solver_of(past.instance, self.start)
        # Those whose old orders break a rule now, or who had none that brought them home
        old = past.plan_with(past.orders).model_copy(update={"vehicles": past.old.vehicles})
        named = (name for each in past.verdict_on(old).violations for name in each.vehicles)
        gone = past.orders.keys() - past.positions.keys()
        self.disturbed = self.with_companions(
            [*named, *gone, *past.old.absent, *fleet.stranded, *fleet.caught]
        )

    def with_companions(self, names: Iterable[str]) -> frozenset[str]:
        return frozenset().union(*(self.companions[name] for name in names))

    def solver(self, units: Units, may_leave_stock: bool) -> AnySolver:
        """Return the solver that gives all vehicles new orders, to deliver so many units in all."""
        start = replace(self.start, may_leave_stock=may_leave_stock)
        return solver_of(delivering(self.past.instance, units), start, self._whole)

    def only_changing(self, solver: AnySolver, names: Iterable[str]) -> tuple[AnySolver, frozenset[str]]:
        """Return the solver with which all but these vehicles keep their orders, and those that do not.

        They are more than were named if the others' orders would take too much, or bring too much.
        """
        past, freed = self.past, self.disturbed | self.with_companions(names)
        while True:
            fixed = past.plan_with(past.orders.keys() - freed)
            start = self._start_state(fixed, freed)
            if not (culprits := _culprits(solver.instance, start)):
                start = replace(start, may_leave_stock=solver.start.may_leave_stock)
                return solver_of(solver.instance, start, self._whole), freed
            freed |= self.companions[culprits[-1]]

    def _start_state(self, fixed: Plan, freed: Iterable[str]) -> StartState:
        past, freed, classes = self.past, set(freed), []
        for each in self.fleet.classes:
            is_freed = [name in freed for name in each.names]
            if names := tuple(compress(each.names, is_freed)):
                loads, aboard = tuple(compress(each.loads, is_freed)), tuple(compress(each.aboard, is_freed))
                classes.append(each._replace(count=len(names), names=names, loads=loads, aboard=aboard))
        criteria = past.verdict_on(fixed).criteria | {"equity": 0.0, "priority": 0.0}
        fixed = fixed.with_last_replan(stranded=self.fleet.stranded, caught=self.fleet.caught)
        return StartState(
            tuple(classes),
            tuple(_lots(past, fixed)),
            dict(received_by_need(fixed.handlings)),
            fixed.model_copy(update={"criteria": criteria}),
        )


def _lots(past: Past, fixed: Plan) -> Iterator[Lot]:
    """Yield the stock that the fixed handlings leave for good. A lot is negative where they take too much."""
    changes = stock_changes(fixed.handlings or (), past.cargo)
    for lot in past.lots:
        changes[lot.store, lot.item].append((lot.available_from or -math.inf, lot.units))
    stores = (node.id for node in past.instance.nodes if node.supply or node.hub)
    for store, item in product(stores, past.cargo.items):
        minutes, units = zip((-math.inf, 0), *sorted(changes[store, item]), strict=True)
        least_later = least_from_each(list(accumulate(units)))
        now = sum(minute <= past.at for minute in minutes) - 1
        yield Lot(store, 0.0, least_later[now], item)
        for n in range(now + 1, len(minutes)):
            if more := least_later[n] - least_later[n - 1]:
                yield Lot(store, minutes[n], more, item)


def _culprits(instance: Instance, start: StartState) -> list[str]:
    """Return the vehicles, in order of time, whose kept orders take too much stock or bring too much."""
    assert start.fixed
    cargo, at = cargo_of(instance), start.fixed.last_replan.at
    later = [each for each in start.fixed.handlings or () if each.vehicle and each.start >= at]
    level, lacks_until = Counter[tuple[str, str]](), dict[tuple[str, str], float]()
    for store, minute, units, item in start.lots:
        if level[store, item] < 0 or units < 0:
            lacks_until[store, item] = math.inf if level[store, item] + units < 0 else minute
        level[store, item] += units
    needs = {name for name, need in cargo.needs.items() if start.received.get(name, 0) > need.most}
    needs |= start.received.keys() - cargo.needs.keys()
    if not (needs or lacks_until):
        items = cargo.by_item(start.received) - units_wanted(instance)
        needs = {name for name, need in cargo.needs.items() if need.item in items}
    return [
        each.vehicle or ""
        for each in later
        if needs.intersection(each.deliver or ())
        or any(each.start < lacks_until.get((each.node, item), -math.inf) for item in each.load or ())
    ]
