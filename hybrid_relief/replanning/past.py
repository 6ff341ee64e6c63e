"""What the old plan has done by the minute of replanning, checked against an instance that may be edited."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hybrid_relief.problem.cargo import cargo_of
from hybrid_relief.problem.errors import BrokenPlanError, InputError, listed
from hybrid_relief.problem.instance import Instance, delivering, fleet_by_class
from hybrid_relief.problem.plan import Convoy, Handling, Plan, Replan, Vehicle
from hybrid_relief.problem.units import whole_kits
from hybrid_relief.problem.vehicle_ids import VehicleIds, class_by_plate
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.rules.field import CHANGEABLE_RULES
from hybrid_relief.rules.handlings import deliveries_of, in_current_format, kits_held, with_leftovers
from hybrid_relief.rules.replay import Verdict

_MOST_VIOLATIONS = 5
_REMEDIES = {
    "R1": "Keep in the fleet the vehicles that have set out, and use --lost for any that is gone.",
    "R6": "Give as its supply all that the store has had, what has left it included.",
}
_SAME_TIME = 0.5  # minutes; a smaller shift does not show in the orders


class Position(NamedTuple):
    """Where a vehicle stands, or else the end of the road that it is on. See `VehicleClass`."""

    node: str
    arrived: float
    free_from: float
    leave_from: float
    kits: int


class Past:
    """The old plan, split into what has happened and the orders that are still to be carried out.

    `instance` has the amount that is asked for, and the closed roads are open in it, as they were. Raises
    InputError, with `source` as the plan's name, if the instance does not allow what has happened.
    """

    def __init__(self, instance: Instance, old: Plan, event: Replan, source: str = "plan") -> None:
        _require_sound(instance, old, event.at, source)
        self.instance, self.old, self.at = instance, in_current_format(instance, old), event.at
        self.lost = old.lost | set(event.lost)
        self.convoys = [convoy for convoy in old.convoys if convoy.depart < self.at]
        self.driven, self.orders = self._by_vehicle(self.convoys), self._by_vehicle(old.convoys, self.at)
        self.vehicles = self._fleet(event)
        self.handlings = self._handlings()
        held_until = {name: self._due_to_leave(name) + minutes for name, minutes in event.late.items()}
        self.event = event.model_copy(update={"held_until": held_until})
        self.positions = self._positions()
        self._check(source)

    def plan_with(self, kept: Iterable[str]) -> Plan:
        """Return what has happened, and the old orders of these vehicles, as a plan that is not complete."""
        kept, at, old = set(kept), self.at, self.old
        convoys = [*self.convoys, *(c for c in old.convoys if c.depart >= at and c.vehicles[0].id in kept)]
        handlings = [
            *self.handlings,
            *(h for h in old.handlings or () if h.start >= at and h.vehicle in kept),
        ]
        return Plan.model_construct(
            format=3,
            vehicles=tuple(each for each in old.vehicles if each.id in self.vehicles),
            convoys=tuple(convoys),
            handlings=tuple(handlings),
            deliveries=deliveries_of(handlings, cargo_of(self.instance)),
            replans=(*(old.replans or ()), self.event),
        )

    def verdict_on(self, plan: Plan) -> Verdict:
        """Return the verdict on a plan that is not complete, whatever its amount and cost."""
        amount = delivering(self.instance, self.kits_delivered(plan)).model_copy(update={"budget": None})
        return check_plan(
            amount, with_leftovers(amount, plan.with_last_replan(stranded=tuple(self.vehicles)))
        )

    def kits_delivered(self, plan: Plan) -> int:
        return sum(round(amount / self.instance.kit) for amount in plan.deliveries.values())

    def compared(self, plan: Plan) -> Plan:
        """Return a replanned plan with the record of how it differs from the old one."""
        new, before, after = self._by_vehicle(plan.convoys, self.at), self.old.deliveries, plan.deliveries
        names = (name for name in dict.fromkeys([*self.orders, *new]) if name not in self.lost)
        gains = {node: round(after.get(node, 0) - before.get(node, 0), 9) for node in before | after}
        is_short = self.kits_delivered(plan) < round(self.instance.to_deliver / self.instance.kit)
        return plan.with_last_replan(
            changed=tuple(
                name for name in names if not _same_orders(self.orders.get(name, []), new.get(name, []))
            ),
            delivery_changes={node: gain for node, gain in gains.items() if gain},
            deliver=float(f"{sum(after.values()):.15g}") if is_short else None,
        )

    def _by_vehicle(
        self, convoys: Iterable[Convoy], since: float = -1e18
    ) -> dict[str, list[tuple[Convoy, float]]]:
        """Return the itineraries of the convoys from this minute on."""
        later = tuple(convoy for convoy in convoys if convoy.depart >= since)
        return self.old.model_copy(update={"convoys": later}).itineraries()

    def _fleet(self, event: Replan) -> dict[str, Vehicle]:
        """Return every vehicle that the instance has, under its old name if it has one."""
        room, named = Counter(fleet_by_class(self.instance)), self.lost | set(event.late)
        named |= {name for name, legs in self.driven.items() if legs}
        class_of, kept = class_by_plate(self.instance), set()
        without_plate = room - Counter(class_of.values())
        # If the fleet has changed, the vehicles that have yet to set out are the ones to go.
        for vehicle in sorted(self.old.vehicles, key=lambda each: each.id not in named):
            own = vehicle.type, vehicle.depot
            if vehicle.id in class_of:
                is_in_fleet = class_of[vehicle.id] == own
            else:
                without_plate[own] -= 1
                is_in_fleet = without_plate[own] >= 0
            if vehicle.id in named or (is_in_fleet and room[own] > 0):
                kept.add(vehicle.id)
                room[own] -= 1
            elif vehicle.id in class_of:  # it is now of another class, and cannot be of both in one plan
                room[class_of[vehicle.id]] -= 1
        vehicles = {each.id: each for each in self.old.vehicles if each.id in kept}
        ids = VehicleIds(self.instance, {each.id for each in self.old.vehicles})
        for (kind, depot), spare in room.items():
            names = ids.take(kind, depot, max(0, spare))
            vehicles |= {name: Vehicle(id=name, type=kind, depot=depot) for name in names}
        return vehicles

    def _handlings(self) -> list[Handling]:
        """Return the handlings that have begun.

        A loading is called off if its vehicle has not left with it and is lost, or if the edited instance
        lacks the stock or the capacity for it.
        """
        kit, types = self.instance.kit, {kind.id: kind for kind in self.instance.vehicle_types}
        begun = [
            each
            for each in self.old.handlings or ()
            if each.start < self.at and each.vehicle in (None, *self.vehicles)
        ]
        aboard, stock = kits_held(begun)
        stock.update({node.id: whole_kits(node.supply, kit) for node in self.instance.nodes if node.supply})
        for number, each in reversed(list(enumerate(begun))):
            if not (each.vehicle and each.load) or any(
                c.depart >= each.start for c, _ in self.driven[each.vehicle][-1:]
            ):
                continue
            fits = aboard[each.vehicle] <= whole_kits(types[self.vehicles[each.vehicle].type].capacity, kit)
            is_aboard = aboard[each.vehicle] >= each.loaded
            if is_aboard and (each.vehicle in self.lost or stock[each.node] < 0 or not fits):
                stock[each.node], aboard[each.vehicle] = (
                    stock[each.node] + each.loaded,
                    aboard[each.vehicle] - each.loaded,
                )
                begun[number] = each.model_copy(update={"load": None})
        return [each for each in begun if each.loaded or each.unloaded]

    def _due_to_leave(self, name: str) -> float:
        if self.orders[name]:
            return self.orders[name][0][0].depart
        return max([self.at, *(convoy.arrive for convoy, _ in self.driven[name][-1:])])

    def _positions(self) -> dict[str, Position]:
        """Return the position of each vehicle that is not lost."""
        kits, positions = kits_held(self.handlings)[0], {}
        busy_until = {each.vehicle: each.end for each in self.handlings}
        replans = (*(self.old.replans or ()), self.event)
        for name in (name for name in self.vehicles if name not in self.lost):
            last = [(convoy.destination, convoy.arrive) for convoy, _ in self.driven.get(name, [])[-1:]]
            node, arrived = last[0] if last else (self.vehicles[name].depot, self.at)
            free_from = max(0.0, self.at, arrived, busy_until.get(name, 0.0))
            leave_from = max(free_from, *(each.held_until.get(name, 0) for each in replans))
            positions[name] = Position(node, arrived, free_from, leave_from, kits[name])
        return positions

    def _check(self, source: str) -> None:
        """Note whether what has happened breaks rules that may have changed. Raise if it breaks others."""
        plan, unit = self.plan_with(()), self.instance.aid_unit
        broken = dict.fromkeys(each for each in self.verdict_on(plan).violations if each.rule != "R7")
        self.event = self.event.model_copy(
            update={"new_rules": any(each.rule in CHANGEABLE_RULES for each in broken)}
        )
        remedies = defaultdict(lambda: "Undo that edit of the instance: the past cannot change.", _REMEDIES)
        lasting = [each for each in broken if each.rule not in CHANGEABLE_RULES][:_MOST_VIOLATIONS]
        problems = [f"what has happened breaks {each}. {remedies[each.rule]}" for each in lasting]
        problems += [
            f"{node.id} has already had {plan.deliveries[node.id]:g} {unit}, which is above its demand. "
            "Give as its demand all that it needs, what it has had included."
            for node in self.instance.nodes
            if plan.deliveries.get(node.id, 0) > node.demand * (1 + 1e-9)
        ]
        if (total := sum(plan.deliveries.values())) > self.instance.to_deliver * (1 + 1e-9):
            problems.append(f"{total:g} {unit} have already been delivered. Make deliver at least that.")
        if problems:
            raise InputError(f"{source}: {problem}" for problem in problems)


def _require_sound(instance: Instance, old: Plan, at: float, source: str) -> None:
    """Raise InputError unless the plan is one of this instance, and its vehicles' journeys hang together."""
    if problems := list(_unknown_ids(instance, old, at)):
        raise InputError(f"{source}: {problem}" for problem in problems)
    # An edit can make the future break other rules, but not these, on which replanning relies.
    violations = check_plan(instance, old).violations
    if unsound := [
        each
        for each in violations
        if each.rule in ("R3", "F2", "F7") or (each.rule == "R1" and not each.node)
    ]:
        lines = [f"{source}: breaks {rule}" for rule in unsound[:_MOST_VIOLATIONS]]
        raise BrokenPlanError([*lines, "Give a plan that `check` accepts."])


def _unknown_ids(instance: Instance, old: Plan, at: float) -> Iterator[str]:
    driven = {convoy.road for convoy in old.convoys if convoy.depart < at}
    nodes = {end for convoy in old.convoys for end in (convoy.origin, convoy.destination)}
    for noun, used, rows in (
        ("node", nodes | {vehicle.depot for vehicle in old.vehicles}, instance.nodes),
        ("road", driven, instance.roads),
        ("vehicle type", {vehicle.type for vehicle in old.vehicles}, instance.vehicle_types),
    ):
        if missing := sorted(used - {row.id for row in rows}):
            yield (
                f"uses {listed(noun, missing)}, which the instance lacks. "
                "Give the plan's own instance, and edit it without deleting rows."
            )
    if shut := [road.id for road in instance.roads if road.id in driven and not road.availability]:
        yield f"has driven {listed('road', shut)}. Keep that road open in the instance, and use --close."
    if any(not convoy.vehicles for convoy in old.convoys):
        yield "has a convoy without vehicles. Remove it."


def _same_orders(old: list[tuple[Convoy, float]], new: list[tuple[Convoy, float]]) -> bool:
    """Return whether a vehicle has the same roads, loads and times, and no new company."""
    return len(old) == len(new) and all(
        (a.road, a.origin, load) == (b.road, b.origin, new_load)
        and abs(a.depart - b.depart) < _SAME_TIME
        and {each.id for each in b.vehicles} <= {each.id for each in a.vehicles}
        for (a, load), (b, new_load) in zip(old, new, strict=True)
    )
