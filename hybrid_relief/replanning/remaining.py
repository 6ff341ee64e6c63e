"""The problem that remains at a replanning, as a solver for any choice of vehicles that keep their orders."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate

import networkx as nx

from hybrid_relief.problem.calendar import TIME_TOLERANCE
from hybrid_relief.problem.cargo import Lot
from hybrid_relief.problem.instance import Instance, delivering
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.start_state import NO_PARTY, StartState
from hybrid_relief.problem.units import whole_kits
from hybrid_relief.replanning.fleet import Fleet
from hybrid_relief.replanning.past import Past
from hybrid_relief.rules.handlings import least_from_each
from hybrid_relief.solvers.field.solver import FieldSolver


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
        self._paths = FieldSolver(past.instance, self.start).paths
        # Those whose old orders break a rule now, or who had none that brought them home
        old = past.plan_with(past.orders).model_copy(update={"vehicles": past.old.vehicles})
        named = (name for each in past.verdict_on(old).violations for name in each.vehicles)
        gone = past.orders.keys() - past.positions.keys()
        self.disturbed = self.with_companions(
            [*named, *gone, *past.old.absent, *fleet.stranded, *fleet.caught]
        )

    def with_companions(self, names: Iterable[str]) -> frozenset[str]:
        return frozenset().union(*(self.companions[name] for name in names))

    def solver(self, kits: int, may_leave_stock: bool) -> FieldSolver:
        """Return the solver that gives all vehicles new orders, to deliver this many kits in all."""
        start = replace(self.start, may_leave_stock=may_leave_stock)
        return FieldSolver(delivering(self.past.instance, kits), start, paths=self._paths)

    def only_changing(self, solver: FieldSolver, names: Iterable[str]) -> tuple[FieldSolver, frozenset[str]]:
        """Return the solver with which all but these vehicles keep their orders, and those that do not.

        They are more than were named if the others' orders would take too much, or bring too much.
        """
        past, freed = self.past, self.disturbed | self.with_companions(names)
        while True:
            fixed = past.plan_with(past.orders.keys() - freed)
            start = self._start_state(fixed, freed)
            nodes = _overdrawn(solver.instance, start)
            later = [each for each in fixed.handlings or () if each.start >= past.at]
            if past.kits_delivered(fixed) > round(solver.instance.to_deliver / past.instance.kit):
                nodes = nodes or {each.node for each in later if each.deliver}
            culprits = [
                each.vehicle
                for each in later
                if each.node in nodes and each.vehicle and (each.load or each.deliver)
            ]
            if not culprits:
                start = replace(start, may_leave_stock=solver.start.may_leave_stock)
                return FieldSolver(solver.instance, start, paths=self._paths), freed
            freed |= self.companions[culprits[-1]]

    def _start_state(self, fixed: Plan, freed: Iterable[str]) -> StartState:
        past, freed, classes = self.past, set(freed), []
        for each in self.fleet.classes:
            if members := [pair for pair in zip(each.names, each.loads, strict=True) if pair[0] in freed]:
                names, loads = zip(*members, strict=True)
                classes.append(each._replace(count=len(names), names=names, loads=loads))
        criteria = past.verdict_on(fixed).criteria | {"equity": 0.0, "priority": 0.0}
        fixed = fixed.with_last_replan(stranded=self.fleet.stranded, caught=self.fleet.caught)
        received = {node: round(amount / past.instance.kit) for node, amount in fixed.deliveries.items()}
        return StartState(
            tuple(classes),
            tuple(_lots(past, fixed)),
            received,
            fixed.model_copy(update={"criteria": criteria}),
        )


def _lots(past: Past, fixed: Plan) -> Iterator[Lot]:
    """Yield the stock that the fixed handlings leave for good. A lot is negative where they take too much."""
    stores = {node.id: node.supply for node in past.instance.nodes if node.supply or node.hub}
    changes = {node: [(-math.inf, whole_kits(supply, past.instance.kit))] for node, supply in stores.items()}
    for each in fixed.handlings or ():
        if each.node in stores:
            changes[each.node] += [(each.start + TIME_TOLERANCE, -each.taken), (each.end, each.stored)]
    for store, own in changes.items():
        minutes, kits = zip(*sorted(own), strict=True)
        least_later = least_from_each(list(accumulate(kits)))
        now = sum(minute <= past.at for minute in minutes) - 1
        yield Lot(store, 0.0, least_later[now])
        for n in range(now + 1, len(minutes)):
            if more := least_later[n] - least_later[n - 1]:
                yield Lot(store, minutes[n], more)


def _overdrawn(instance: Instance, start: StartState) -> set[str]:
    """Return the stores that give more than they have, and the sites that get more than is theirs."""
    most = instance.fair_kits or [whole_kits(node.demand, instance.kit) for node in instance.nodes]
    sites = {
        node.id
        for node, kits in zip(instance.nodes, most, strict=True)
        if start.received.get(node.id, 0) > kits
    }
    return sites | {lot.store for lot in start.lots if lot.units < 0}
