"""What the old plan has done by the minute of replanning, checked against an instance that may be edited."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hybrid_relief.problem.cargo import cargo_of
from hybrid_relief.problem.errors import BrokenPlanError, InputError, listed
from hybrid_relief.problem.instance import Instance, delivering, fleet_by_class
from hybrid_relief.problem.plan import Handling, Plan, Replan, Vehicle
from hybrid_relief.problem.vehicle_ids import VehicleIds, class_by_plate
from hybrid_relief.replanning.changes import orders_of, with_changes
from hybrid_relief.replanning.events import with_missing
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.rules.field import CHANGEABLE_RULES
from hybrid_relief.rules.handlings import (
    deliveries_of,
    in_current_format,
    lots_of,
    received_by_need,
    units_held,
    with_leftovers,
)
from hybrid_relief.rules.hours import first_free
from hybrid_relief.rules.replay import TOLERANCE, Verdict

_MOST_VIOLATIONS = 5
_REMEDIES = {
    "R1": "Keep in the fleet the vehicles that have set out, and use --lost for any that is gone.",
    "R6": "Give as its supply all that the store has had, what has left it included.",
}


class Position(NamedTuple):
    """Where a vehicle stands, or else the end of the road that it is on. See `VehicleClass`."""

    node: str
    arrived: float
    free_from: float
    leave_from: float
    aboard: Counter[str]  # units by item


def units_wanted(instance: Instance) -> Counter[str]:
    """Return the units of each item that an instance is to deliver."""
    return Counter({name: item.deliver or 0 for name, item in cargo_of(instance).items.items()})


class Past:
    """The old plan, split into what has happened and the orders that are still to be carried out.

    `instance` has the amount that is asked for, and the closed roads are open in it, as they were. Raises
    InputError, with `source` as the plan's name, if the instance does not allow what has happened.
    `old` comes from `sound_plan`.
    """

    def __init__(self, instance: Instance, old: Plan, event: Replan, source: str = "plan") -> None:
        self.instance, self.old, self.at, self.cargo = instance, old, event.at, cargo_of(instance)
        self.lost = old.lost | set(event.lost)
        self.convoys = [convoy for convoy in old.convoys if convoy.depart < self.at]
        self.driven, self.orders = (
            old.model_copy(update={"convoys": self.convoys}).itineraries(),
            orders_of(old, self.at),
        )
        self.vehicles = self._fleet(event)
        self.lots = lots_of(self.cargo, old.model_copy(update={"replans": (*(old.replans or ()), event)}))
        self.handlings = with_missing(self._handlings(), event.short)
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
            deliveries=deliveries_of(handlings, self.cargo),
            replans=(*(old.replans or ()), self.event),
        )

    def verdict_on(self, plan: Plan) -> Verdict:
        """Return the verdict on a plan that is not complete, whatever its amount and cost."""
        amount = delivering(self.instance, self.units_delivered(plan)).model_copy(update={"budget": None})
        return check_plan(
            amount, with_leftovers(amount, plan.with_last_replan(stranded=tuple(self.vehicles)))
        )

    def units_delivered(self, plan: Plan) -> Counter[str]:
        return self.cargo.by_item(received_by_need(plan.handlings))

    def compared(self, plan: Plan) -> Plan:
        """Return a replanned plan with the record of how it differs from the old one, and from the amount."""
        units, has_items = self.units_delivered(plan), bool(self.instance.items)
        is_short = not units >= units_wanted(self.instance)
        return with_changes(self.instance, self.old, plan).with_last_replan(
            deliver=self.cargo.weight(units) if is_short else None,
            units={name: units[name] for name in self.cargo.items} if is_short and has_items else None,
        )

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
        cargo, types = self.cargo, {kind.id: kind for kind in self.instance.vehicle_types}
        begun = [
            each
            for each in self.old.handlings or ()
            if each.start < self.at and each.vehicle in (None, *self.vehicles)
        ]
        aboard, stock = units_held(begun, cargo)
        for lot in self.lots:
            stock[lot.store][lot.item] += lot.units * (lot.available_from <= max(0.0, self.at))
        for number, each in reversed(list(enumerate(begun))):
            if not (each.vehicle and each.load) or any(
                c.depart >= each.start for c, _ in self.driven[each.vehicle][-1:]
            ):
                continue
            kind, units = types[self.vehicles[each.vehicle].type], aboard[each.vehicle]
            fits = cargo.weight(units) <= kind.capacity + TOLERANCE * min(1, self.instance.kit)
            fits &= cargo.volume(units) <= (kind.volume or math.inf) + TOLERANCE
            lacks_stock = any(stock[each.node][item] < 0 for item in each.load)
            if units >= Counter(each.load) and (each.vehicle in self.lost or lacks_stock or not fits):
                stock[each.node].update(each.load)
                units.subtract(each.load)
                begun[number] = each.model_copy(update={"load": None})
        return [each for each in begun if each.loaded or each.unloaded]

    def _due_to_leave(self, name: str) -> float:
        if self.orders[name]:
            return self.orders[name][0][0].depart
        return max([self.at, *(convoy.arrive for convoy, _ in self.driven[name][-1:])])

    def _positions(self) -> dict[str, Position]:
        """Return the position of each vehicle that is not lost."""
        aboard, positions = units_held(self.handlings, self.cargo)[0], {}
        begins = {each.vehicle: each.start for each in reversed(self.old.handlings or ())}
        for name, legs in self.old.itineraries().items():
            begins[name] = min([begins.get(name, math.inf), *(convoy.depart for convoy, _ in legs[:1])])
        in_turn = sorted(self.vehicles.values(), key=lambda each: begins.get(each.id, math.inf))
        hired_from = first_free(self.instance, in_turn)
        busy_until = {each.vehicle: each.end for each in self.handlings}
        replans = (*(self.old.replans or ()), self.event)
        for name in (name for name in self.vehicles if name not in self.lost):
            last = [(convoy.destination, convoy.arrive) for convoy, _ in self.driven.get(name, [])[-1:]]
            node, arrived = last[0] if last else (self.vehicles[name].depot, self.at)
            free_from = max(0.0, self.at, arrived, busy_until.get(name, 0.0), hired_from[name])
            leave_from = max(free_from, *(each.held_until.get(name, 0) for each in replans))
            positions[name] = Position(node, arrived, free_from, leave_from, +aboard[name])
        return positions

    def _check(self, source: str) -> None:
        """Note whether what has happened breaks rules that may have changed. Raise if it breaks others."""
        plan = self.plan_with(())
        broken = dict.fromkeys(each for each in self.verdict_on(plan).violations if each.rule != "R7")
        self.event = self.event.model_copy(
            update={"new_rules": any(each.rule in CHANGEABLE_RULES for each in broken)}
        )
        remedies = defaultdict(lambda: "Undo that edit of the instance: the past cannot change.", _REMEDIES)
        lasting = [each for each in broken if each.rule not in CHANGEABLE_RULES][:_MOST_VIOLATIONS]
        problems = [f"what has happened breaks {each}. {remedies[each.rule]}" for each in lasting]
        if problems := [*problems, *self._excesses(plan)]:
            raise InputError(f"{source}: {problem}" for problem in problems)

    def _excesses(self, plan: Plan) -> Iterator[str]:
        """Yield an error for each need and item of which more has been delivered than the instance allows."""
        instance, needs = self.instance, self.cargo.needs
        field = "amount" if instance.items else "demand"

        def words(units: int, item: str) -> str:
            return f"{units} of {item}" if instance.items else f"{units * instance.kit:g} {instance.aid_unit}"

        for name, units in received_by_need(plan.handlings).items():
            if name not in needs or units > needs[name].amount * (1 + 1e-9):
                had = words(units, needs[name].item if name in needs else "its item")
                yield (
                    f"{name} has already had {had}, which is above its {field}. "
                    f"Give as its {field} all that it needs, what it has had included."
                )
        wanted = units_wanted(instance)
        for item, units in self.units_delivered(plan).items():
            if item in wanted and units > wanted[item]:
                yield f"{words(units, item)} have already been delivered. Make deliver at least that."


def sound_plan(instance: Instance, old: Plan, at: float, source: str) -> Plan:
    """Return the plan with its handlings. Raises InputError if it is another instance's, or is unsound."""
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
    return in_current_format(instance, old)


def _unknown_ids(instance: Instance, old: Plan, at: float) -> Iterator[str]:
    driven = {convoy.road for convoy in old.convoys if convoy.depart < at}
    nodes = {end for convoy in old.convoys for end in (convoy.origin, convoy.destination)}
    handlings = (old.handlings or ()) if instance.items else ()
    served = {need for each in handlings if each.start < at for need in each.deliver or ()}
    for noun, used, rows in (
        ("item", {item for each in handlings for item in each.load or ()}, instance.items),
        ("need", served, instance.needs),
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
