"""What the plan checkers of both rule sets share. It is plain Python, and uses no solver's code."""

import math
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from hybrid_relief.problem.cargo import AID, cargo_of
from hybrid_relief.problem.criteria import Criteria, assault_probability
from hybrid_relief.problem.instance import BUDGET_TOLERANCE, Instance, fleet_by_class
from hybrid_relief.problem.plan import Convoy, Plan
from hybrid_relief.problem.units import is_whole_kits
from hybrid_relief.problem.vehicle_ids import class_by_plate


@dataclass(frozen=True)
class Violation:
    """A broken rule. `rule` is its label, such as "R3", or "criteria" if the plan misstates its values."""

    rule: str
    message: str
    # Who breaks it, where and when, as far as that can be said
    vehicles: tuple[str, ...] = ()
    node: str | None = None
    minute: float | None = None

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


@dataclass(frozen=True)
class Verdict:
    """Every rule that a plan breaks, and its six criteria.

    `criteria` is empty if the plan names roads or vehicles that do not exist.
    """

    violations: tuple[Violation, ...]
    criteria: Criteria

    @property
    def valid(self) -> bool:
        """Whether the plan keeps every rule."""
        return not self.violations


TOLERANCE = 1e-6
TRAVEL_TOLERANCE = 1e-4  # minutes, in the driving time of one road


def describe(convoy: Convoy) -> str:
    """Return a convoy's name for a message."""
    return f"the convoy on {convoy.road} from {convoy.origin} to {convoy.destination}"


def broken_by(convoy: Convoy, rule: str, message: str) -> Violation:
    """Return the violation of a rule by a convoy."""
    return Violation(rule, message, tuple(each.id for each in convoy.vehicles), convoy.origin, convoy.depart)


# The km that a vehicle drives from a depot's id and its last stop's id, beyond what the plan lists.
ImpliedKm = Callable[[str, str], float]


class Replay(ABC):
    """The replay of one plan, with one method for each shared rule.

    A rule set's subclass fills `stock_changes`, adds its own rules and measures the criteria. Each method
    passes over unknown ids, which the rules on the fleet and on roads report.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.slack = TOLERANCE * min(1, instance.kit) + 1e-13 * instance.to_deliver  # in aid units
        self.nodes = {node.id: node for node in instance.nodes}
        self.roads = {road.id: road for road in instance.roads}
        types = {kind.id: kind for kind in instance.vehicle_types}
        self.vehicles = [v for v in plan.vehicles if v.type in types and v.depot in self.nodes]
        self.type_of = {vehicle.id: types[vehicle.type] for vehicle in self.vehicles}
        self.itineraries = plan.itineraries()
        self.cargo = cargo_of(instance)
        self.lots = self.cargo.lots
        # By node and item, as (minute, units)
        self.stock_changes: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
        self.begins = 0.0  # the first minute at which a vehicle may leave
        self.received: Mapping[str, float] = {
            name: got / instance.kit for name, got in plan.deliveries.items()
        }
        self.taken_last = self.received  # by node: the kits that leave its stock after those changes
        self.may_be_left: dict[str, float] = {}  # by node, beyond its own supply

    @abstractmethod
    def violations(self) -> Iterable[Violation]:
        """Return what the plan breaks, of the rules that do not depend on the criteria."""

    @abstractmethod
    def criteria(self) -> Criteria:
        """Return the six criteria. Every id in the plan exists."""

    def verdict(self) -> Verdict:
        """Check every rule, and measure the plan if its ids all exist."""
        violations = list(self.violations())
        roads_exist = all(convoy.road in self.roads for convoy in self.plan.convoys)
        vehicles_exist = len(self.plan.vehicles) == len(self.type_of) == len(self.itineraries)
        criteria = self.criteria() if roads_exist and vehicles_exist else {}
        if criteria:
            violations += [*self.budget(criteria["cost"]), *self.claims(criteria)]
        return Verdict(tuple(violations), criteria)

    def fleet(self) -> Iterator[Violation]:
        """R1: each vehicle is listed once, and the fleet has it."""
        listed = Counter(vehicle.id for vehicle in self.plan.vehicles)
        for name in self.itineraries:
            if listed[name] != 1:
                times = f"vehicle {name} is listed {listed[name]} times in vehicles, not once"
                yield Violation("R1", times, (name,))
        class_of = class_by_plate(self.instance)
        for vehicle in (each for each in self.plan.vehicles if each.id in class_of):
            kind, depot = class_of[vehicle.id]
            if (kind, depot) != (vehicle.type, vehicle.depot):
                other = f"in the fleet, {vehicle.id} is of type {kind} and starts at {depot}"
                yield Violation("R1", other, (vehicle.id,))
        owned = fleet_by_class(self.instance)
        for (kind, depot), used in Counter((v.type, v.depot) for v in self.plan.vehicles).items():
            if used > (count := owned.get((kind, depot), 0)):
                too_many = f"{used} of type {kind} start at {depot}, where the fleet has {count}"
                yield Violation("R1", too_many, node=depot)

    def gathering(self) -> Iterator[Violation]:
        """R3: a convoy leaves only when all its vehicles are at its origin."""
        for vehicle in self.vehicles:
            place, ready = vehicle.depot, self.begins
            for convoy, _ in self.itineraries[vehicle.id]:
                if place != convoy.origin:
                    yield broken_by(
                        convoy, "R3", f"{vehicle.id} is at {place} when {describe(convoy)} leaves"
                    )
                elif convoy.depart < ready - TOLERANCE:
                    early = f"leaves at minute {convoy.depart:g}; {vehicle.id} is there at {ready:g}"
                    yield broken_by(convoy, "R3", f"{describe(convoy)} {early}")
                place, ready = convoy.destination, convoy.arrive

    def speeds(self) -> Iterator[Violation]:
        """R4: a convoy drives at the speed of its road or of its slowest vehicle."""
        for convoy in self.plan.convoys:
            if convoy.road in self.roads and all(trip.id in self.type_of for trip in convoy.vehicles):
                road = self.roads[convoy.road]
                speed = min([road.speed, *(self.type_of[trip.id].speed for trip in convoy.vehicles)])
                needed, taken = 60 * road.length / speed, convoy.arrive - convoy.depart
                if abs(needed - taken) >= TRAVEL_TOLERANCE:
                    yield broken_by(
                        convoy, "R4", f"{describe(convoy)} needs {needed:.8g} minutes, not {taken:.8g}"
                    )

    def loads(self) -> Iterator[Violation]:
        """R5: a load is a whole number of kits, and fits its vehicle."""
        for name, kind in self.type_of.items():
            for convoy, load in self.itineraries[name]:
                if not (self.instance.items or self._in_whole_kits(load)):
                    yield broken_by(
                        convoy, "R5", f"{name} carries {load:g}, not whole kits, in {describe(convoy)}"
                    )
                if load > kind.capacity + self.slack:
                    excess = f"carries {load:g}, above its capacity of {kind.capacity:g}"
                    yield broken_by(convoy, "R5", f"{name} {excess}, in {describe(convoy)}")

    def stocks(self) -> Iterator[Violation]:
        """R6: no stock ever falls below zero."""
        lots = defaultdict(list)
        for lot in self.lots:
            lots[lot.store, lot.item].append((lot.available_from or -math.inf, float(lot.units)))
        for (name, item), changes in self.stock_changes.items():
            stock = 0.0
            for minute, change in sorted([*lots[name, item], *changes]) if name in self.nodes else ():
                stock += change
                if change < 0 and stock < -self.slack / self.instance.kit:
                    falls = f"the stock at {name} falls to {self.amount(stock, item)} at minute {minute:.2f}"
                    yield Violation("R6", falls, node=name, minute=minute)

    def deliveries(self) -> Iterator[Violation]:
        """R7: the whole amount of each item is delivered, and no need gets more than it is."""
        kit, needs, totals = self.instance.kit, self.cargo.needs, defaultdict[str, float](float)
        for name, units in self.received.items():
            totals[needs[name].item if name in needs else AID] += units
        for item, each in self.cargo.items.items():
            if abs(totals[item] - (wanted := each.deliver or 0)) > self.slack / kit:
                yield Violation("R7", f"{self.amount(totals[item], item)} is delivered, not {wanted * kit:g}")
        for name, units in self.received.items():
            item, most = (needs[name].item, needs[name].amount) if name in needs else (AID, 0)
            gets = f"{name} gets {self.amount(units, item)}"
            if name not in needs and (self.instance.items or name not in self.nodes):
                kind = "need" if self.instance.items else "node"
                yield Violation("R7", f"a delivery is made at {name}, which is not a {kind}")
                continue
            if not self._in_whole_kits(units * kit):
                yield Violation("R7", f"{gets}, not whole kits")
            if units > most + self.slack / kit:
                node = needs[name].node if name in needs else name
                yield Violation("R7", f"{gets}, above its demand of {most * kit:g}", node=node)

    def leftovers(self) -> Iterator[Violation]:
        """R7: no aid is left on the way."""
        kit, left = self.instance.kit, defaultdict[str, float](float)
        gained = {key: sum(change for _, change in own) for key, own in self.stock_changes.items()}
        for name, kits in self.taken_last.items():
            gained[name, AID] = gained.get((name, AID), 0) - kits
            if (
                name in self.nodes
                and (short := -gained[name, AID] * kit - self.nodes[name].supply) > self.slack
            ):
                yield Violation("R7", f"{name} ends with {short:g} less than it delivers")
        for (name, item), units in gained.items():
            if name in self.nodes and item in self.cargo.items:
                left[name] += max(0, units) * self.cargo.items[item].weight
        for name, surplus in left.items():
            if surplus > self.may_be_left.get(name, 0) + self.slack:
                yield Violation("R7", f"{surplus:g} is left at {name}, neither delivered nor its own supply")

    def budget(self, cost: float) -> Iterator[Violation]:
        """R9: the cost is within the budget."""
        budget = self.instance.budget
        if budget is not None and cost > budget * (1 + BUDGET_TOLERANCE):
            yield Violation("R9", f"the cost, {cost:.8g}, is above the budget of {budget:g}")

    def claims(self, criteria: Criteria) -> Iterator[Violation]:
        """The criteria that the plan states are the true ones."""
        for name, value in criteria.items():
            claimed = self.plan.criteria.get(name, value)
            if not math.isclose(claimed, value, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
                stated = f"the plan states {name} {claimed:.8g}"
                yield Violation("criteria", f"{stated}; the replay gives {value:.8g}")

    def measure(self, time: float, implied_km: ImpliedKm) -> Criteria:
        """Return the six criteria of a plan whose ids all exist."""
        security = reliability = 0.0
        for convoy in self.plan.convoys:
            road, size, load = self.roads[convoy.road], len(convoy.vehicles), convoy.load
            security += load * assault_probability(
                road.assault, road.least_assault, size, self.instance.deterrent_size
            )
            reliability += load * (1 - road.availability)
        needs, fair = self.cargo.needs.values(), self.cargo.even_shares()
        shares = {need.id: self.received.get(need.id, 0) / need.amount for need in needs}
        return {
            "time": time,
            "cost": self._cost(implied_km),
            "equity": math.hypot(*(shares[need.id] - fair[need.item] for need in needs)),
            "priority": sum(need.priority * (1 - shares[need.id]) for need in needs),
            "security": security,
            "reliability": reliability,
        }

    def amount(self, units: float, item: str) -> str:
        """Return units of an item for a message. Kits of the one item are given in aid units."""
        return f"{units:g} of {item}" if self.instance.items else f"{units * self.instance.kit:g}"

    def _in_whole_kits(self, amount: float) -> bool:
        return amount >= -self.slack and is_whole_kits(amount, self.instance.kit)

    def _cost(self, implied_km: ImpliedKm) -> float:
        cost = 0.0
        for vehicle in self.vehicles:
            if legs := self.itineraries[vehicle.id]:
                kind, last_stop = self.type_of[vehicle.id], legs[-1][0].destination
                cost += kind.cost_fixed + kind.cost_per_km * implied_km(vehicle.depot, last_stop)
                rates = ((leg.road, kind.cost_per_km + kind.cost_per_load_km * load) for leg, load in legs)
                cost += sum(self.roads[road].length * rate for road, rate in rates)
        return cost
