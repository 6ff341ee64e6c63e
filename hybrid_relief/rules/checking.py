"""The judge: replays a plan against rules R1 to R9 in plain Python, apart from every solver."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from hybrid_relief.problem.criteria import Criteria, measure
from hybrid_relief.problem.instance import Instance, fleet_by_class, open_arcs
from hybrid_relief.problem.kits import is_whole_kits
from hybrid_relief.problem.plan import Convoy, Plan
from hybrid_relief.rules.paper.returns import return_distances

_TOLERANCE = 1e-6
_TRAVEL_TOLERANCE_MINUTES = 1e-4


@dataclass(frozen=True)
class Violation:
    """`rule` is "R1" to "R9", or "criteria" where the plan misstates its own values."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


@dataclass(frozen=True)
class Verdict:
    """`criteria` is empty if the plan names roads or vehicles that do not exist."""

    violations: tuple[Violation, ...]
    criteria: Criteria

    @property
    def valid(self) -> bool:
        return not self.violations


def check_plan(instance: Instance, plan: Plan) -> Verdict:
    """Every rule that the plan breaks, and its six criteria."""
    replay = _Replay(instance, plan)
    violations = [
        *replay.fleet(),
        *replay.one_convoy_per_arc(),
        *replay.gathering(),
        *replay.speeds(),
        *replay.loads(),
        *replay.stocks(),
        *replay.deliveries(),
        *replay.last_trips(),
    ]
    criteria = measure(instance, plan, replay.way_home) if replay.measurable() else {}
    if criteria:
        violations += [*_budget(instance, criteria), *_claims(plan, criteria)]
    return Verdict(tuple(violations), criteria)


def _called(convoy: Convoy) -> str:
    return f"the convoy on {convoy.road} from {convoy.origin} to {convoy.destination}"


class _Replay:
    """One method for each rule. Each passes over unknown ids, which R1 and R2 report."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.slack = _TOLERANCE * min(1, instance.kit) + 1e-13 * instance.deliver
        self.nodes = {node.id: node for node in instance.nodes}
        self.roads = {road.id: road for road in instance.roads}
        types = {kind.id: kind for kind in instance.vehicle_types}
        self.vehicles = [v for v in plan.vehicles if v.type in types and v.depot in self.nodes]
        self.type_of = {vehicle.id: types[vehicle.type] for vehicle in self.vehicles}
        self.itineraries = plan.itineraries()
        self.way_home = return_distances(instance, (vehicle.depot for vehicle in self.vehicles))
        self.stock_changes: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for convoy in plan.convoys:
            # At one instant, arrivals come before departures.
            self.stock_changes[convoy.origin].append((convoy.depart + _TOLERANCE, -convoy.load))
            self.stock_changes[convoy.destination].append((convoy.arrive, convoy.load))

    def measurable(self) -> bool:
        all_roads_exist = all(convoy.road in self.roads for convoy in self.plan.convoys)
        return all_roads_exist and len(self.plan.vehicles) == len(self.type_of) == len(self.itineraries)

    def fleet(self) -> Iterator[Violation]:
        listed = Counter(vehicle.id for vehicle in self.plan.vehicles)
        for name in self.itineraries:
            if listed[name] != 1:
                yield Violation("R1", f"vehicle {name} is listed {listed[name]} times in vehicles, not once")
        owned = fleet_by_class(self.instance)
        for (kind, depot), used in Counter((v.type, v.depot) for v in self.plan.vehicles).items():
            if used > (count := owned.get((kind, depot), 0)):
                yield Violation("R1", f"{used} of type {kind} start at {depot}, where the fleet has {count}")

    def one_convoy_per_arc(self) -> Iterator[Violation]:
        drivable = {(road.id, tail, head) for road, tail, head in open_arcs(self.instance)}
        driven = set()
        for convoy in self.plan.convoys:
            arc = (convoy.road, convoy.origin, convoy.destination)
            if arc not in drivable:
                yield Violation("R2", f"{_called(convoy)} is not on an open direction of a road")
            if arc in driven:
                yield Violation("R2", f"{_called(convoy)} is not the only one there")
            if not convoy.vehicles:
                yield Violation("R2", f"{_called(convoy)} has no vehicles")
            driven.add(arc)

    def gathering(self) -> Iterator[Violation]:
        for vehicle in self.vehicles:
            place, ready = vehicle.depot, 0.0
            for convoy, _ in self.itineraries[vehicle.id]:
                if place != convoy.origin:
                    yield Violation("R3", f"{vehicle.id} is at {place} when {_called(convoy)} leaves")
                elif convoy.depart < ready - _TOLERANCE:
                    early = f"leaves at minute {convoy.depart:g}; {vehicle.id} is there at {ready:g}"
                    yield Violation("R3", f"{_called(convoy)} {early}")
                place, ready = convoy.destination, convoy.arrive

    def speeds(self) -> Iterator[Violation]:
        for convoy in self.plan.convoys:
            if convoy.road in self.roads and all(trip.id in self.type_of for trip in convoy.vehicles):
                road = self.roads[convoy.road]
                speed = min([road.speed, *(self.type_of[trip.id].speed for trip in convoy.vehicles)])
                needed, taken = 60 * road.length / speed, convoy.arrive - convoy.depart
                if abs(needed - taken) >= _TRAVEL_TOLERANCE_MINUTES:
                    yield Violation("R4", f"{_called(convoy)} needs {needed:.8g} minutes, not {taken:.8g}")

    def loads(self) -> Iterator[Violation]:
        for name, kind in self.type_of.items():
            for convoy, load in self.itineraries[name]:
                if not self._in_whole_kits(load):
                    yield Violation("R5", f"{name} carries {load:g}, not whole kits, in {_called(convoy)}")
                if load > kind.capacity + self.slack:
                    excess = f"carries {load:g}, above its capacity of {kind.capacity:g}"
                    yield Violation("R5", f"{name} {excess}, in {_called(convoy)}")

    def stocks(self) -> Iterator[Violation]:
        for name, node in self.nodes.items():
            gained = 0.0
            for minute, change in sorted(self.stock_changes[name]):
                gained += change
                if change < 0 and (stock := node.supply + gained) < -self.slack:
                    yield Violation("R6", f"the stock at {name} falls to {stock:g} at minute {minute:.2f}")

    def deliveries(self) -> Iterator[Violation]:
        total = sum(self.plan.deliveries.values())
        if abs(total - self.instance.deliver) > self.slack:
            yield Violation("R7", f"{total:g} is delivered, not {self.instance.deliver:g}")
        for name in sorted(self.plan.deliveries.keys() - self.nodes.keys()):
            yield Violation("R7", f"a delivery is made at {name}, which is not a node")
        for name, node in self.nodes.items():
            got = self.plan.deliveries.get(name, 0)
            if not self._in_whole_kits(got):
                yield Violation("R7", f"{name} gets {got:g}, not whole kits")
            if got > node.demand + self.slack:
                yield Violation("R7", f"{name} gets {got:g}, above its demand of {node.demand:g}")
            surplus = sum(change for _, change in self.stock_changes[name]) - got
            if surplus > self.slack:
                yield Violation("R7", f"{surplus:g} is left at {name}, neither delivered nor its own supply")
            if surplus + node.supply < -self.slack:
                yield Violation("R7", f"{name} ends with {-surplus - node.supply:g} less than it delivers")

    def last_trips(self) -> Iterator[Violation]:
        for vehicle in self.vehicles:
            for convoy, load in self.itineraries[vehicle.id][-1:]:
                if load <= self.slack:
                    yield Violation("R8", f"{vehicle.id} is empty on its last trip, in {_called(convoy)}")
                if convoy.destination not in self.way_home[vehicle.depot]:
                    yield Violation("R8", f"{vehicle.id} has no way home from {convoy.destination}")

    def _in_whole_kits(self, amount: float) -> bool:
        return amount >= -self.slack and is_whole_kits(amount, self.instance.kit)


def _budget(instance: Instance, criteria: Criteria) -> Iterator[Violation]:
    if instance.budget is not None and criteria["cost"] > instance.budget * (1 + _TOLERANCE):
        yield Violation("R9", f"the cost, {criteria['cost']:.8g}, is above the budget of {instance.budget:g}")


def _claims(plan: Plan, criteria: Criteria) -> Iterator[Violation]:
    for name, value in criteria.items():
        claimed = plan.criteria.get(name, value)
        if not math.isclose(claimed, value, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
            yield Violation("criteria", f"the plan states {name} {claimed:.8g}; the replay gives {value:.8g}")
