"""The field rules and their plan checker: R1, R3 to R7, R9, F1 to F7, and I1 to I7."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from hybrid_relief.problem.calendar import days_touched
from hybrid_relief.problem.cargo import AID, summed
from hybrid_relief.problem.criteria import LATE, Criteria
from hybrid_relief.problem.instance import Instance, open_arcs
from hybrid_relief.problem.plan import Convoy, Handling, Plan, Vehicle
from hybrid_relief.rules.handlings import (
    deliveries_of,
    handling_minutes,
    lateness,
    lots_of,
    received_by_need,
    stock_changes,
    units_off,
)
from hybrid_relief.rules.hours import TimedReplay, handled_wrongly
from hybrid_relief.rules.replay import TOLERANCE, Violation, broken_by, describe

# The rules that a replanning can tighten from its minute on: open roads, speeds, handling, limits and hours
CHANGEABLE_RULES = ("F1", "R4", "F4", "F5", "F6", "I5", "I6", "I7")


class FieldReplay(TimedReplay):
    """The replay of a plan that states its handlings and every way home."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        super().__init__(instance, plan)
        self.absent = plan.absent
        self.stores = {node.id for node in instance.nodes if node.supply or node.hub}
        self.may_be_left = {node: left for node, left in plan.last_replan.left.items() if node in self.stores}
        self.taken_last, self.begins = {}, -math.inf  # F6 has the first minute, as new hours can move it
        self.received = received_by_need(self.handlings)
        self.lots = lots_of(self.cargo, plan)
        for key, changes in stock_changes(self.handlings, self.cargo).items():
            self.stock_changes[key] += changes

    def violations(self) -> Iterator[Violation]:
        """Yield what the plan breaks. A rule that came with a replanning does not bind what came before."""
        since = max((each.at for each in self.plan.replans or () if each.new_rules), default=-math.inf)
        checks = (
            self.fleet,
            self.open_roads,
            self.gathering,
            self.speeds,
            self.loads,
            self.journeys,
            self.handling_places,
            self.handling_times,
            self.road_limits,
            self.driving_hours,
            self.dates,
            self.opening_hours,
            self.bays,
            self.free_vehicles,
            self.events,
            self.missing_units,
            self.stocks,
            self.deliveries,
            self.leftovers,
            self.stated_deliveries,
        )
        for violation in (each for check in checks for each in check()):
            if not (violation.rule in CHANGEABLE_RULES and (violation.minute or 0) < since):
                yield violation

    def criteria(self) -> Criteria:
        last_unloading = max((each.end for each in self.handlings if each.unloaded), default=0.0)
        criteria = self.measure(last_unloading, lambda _depot, _stop: 0.0)
        for name, (first, last) in self.spans().items():
            kind, loaded = (
                self.type_of[name],
                sum(self.cargo.weight(each.load) for each in self.handled[name]),
            )
            criteria["cost"] += kind.cost_per_day * days_touched(self.calendar.offset, first, last)
            criteria["cost"] += kind.cost_per_tonne * loaded
            # Stored plans of the older formats pay only for the vehicles that drive.
            criteria["cost"] += kind.cost_fixed * (self.instance.format == 3 and not self.itineraries[name])
        if self.instance.items:
            criteria[LATE] = math.fsum(
                minutes / 60 * each.deliver[need] * self.cargo.items[self.cargo.needs[need].item].weight
                for each in self.handlings
                if each.deliver
                for need, minutes in lateness(each, self.cargo).items()
            )
        return criteria

    def open_roads(self) -> Iterator[Violation]:
        """F1: a convoy drives an open direction of a road."""
        drivable = {(road.id, tail, head) for road, tail, head in open_arcs(self.instance)}
        for convoy in self.plan.convoys:
            if (convoy.road, convoy.origin, convoy.destination) not in drivable:
                yield broken_by(convoy, "F1", f"{describe(convoy)} is not on an open direction of a road")

    def journeys(self) -> Iterator[Violation]:
        """R3, R5 and F2: a vehicle is handled where it stands, carries what it took on, and ends at home."""
        for name in sorted(self.handled.keys() - self.itineraries.keys() - {None}, key=str):
            yield Violation("R1", f"vehicle {name} is handled, but is not listed in vehicles")
        for vehicle in self.vehicles:
            yield from self._journey(vehicle)

    def _journey(self, vehicle: Vehicle) -> Iterator[Violation]:
        name, place, free, aboard, weight = vehicle.id, vehicle.depot, -math.inf, Counter[str](), 0.0
        steps: list[tuple[float, Handling | Convoy, float]]  # by the middle of each, as some take no time
        steps = [(each.start + each.end, each, 0.0) for each in self.handled[name]]
        steps += [(convoy.depart + convoy.arrive, convoy, load) for convoy, load in self.itineraries[name]]
        handled_until = -math.inf
        for _, step, load in sorted(steps, key=lambda step: step[0]):
            if isinstance(step, Convoy):
                if step.depart < handled_until - TOLERANCE:
                    yield broken_by(step, "R3", f"{describe(step)} leaves while {name} is being handled")
                if abs(load - weight) > self.slack:
                    differs = f"{name} carries {load:g} in {describe(step)}, but has taken on {weight:g}"
                    yield broken_by(step, "R5", differs)
                    weight = load  # so that one slip is not reported on every road
                    aboard = (
                        aboard if self.instance.items else Counter({AID: round(load / self.instance.kit)})
                    )
                place, free = step.destination, step.arrive
                continue
            if step.node != place or step.start < free - TOLERANCE:
                yield handled_wrongly(step, "R3", "is handled before it is there and free")
            yield from self._transfer(step, aboard)
            weight, free, handled_until = self.cargo.weight(aboard), step.end, step.end
        if place != vehicle.depot and name not in self.absent:
            yield Violation("F2", f"{name} ends at {place}, not at its depot, {vehicle.depot}", (name,))
        if weight > self.plan.last_replan.aboard.get(name, 0) * (name in self.absent) + self.slack:
            yield Violation("F2", f"{name} ends with {weight:g} aboard", (name,))

    def _transfer(self, handling: Handling, aboard: Counter[str]) -> Iterator[Violation]:
        """R5 and I1: a vehicle unloads only what it carries, and its load fits it. This updates `aboard`."""
        kind = self.type_of[handling.vehicle or ""]
        for item, units in units_off(handling, self.cargo).items():
            if units > aboard[item]:
                held = f"{aboard[item] * self.instance.kit:g}"
                yield handled_wrongly(
                    handling, "R5", f"unloads {self.amount(units, item)} of the {held} aboard"
                )
            aboard[item] -= units
        aboard.update(handling.load)
        if handling.load and (weight := self.cargo.weight(aboard)) > kind.capacity + self.slack:
            yield handled_wrongly(handling, "R5", f"is loaded to {weight:g}, above its capacity")
        if handling.load and (volume := self.cargo.volume(aboard)) > (kind.volume or math.inf) + TOLERANCE:
            yield handled_wrongly(handling, "I1", f"is loaded to {volume:g} m³, above its volume")

    def handling_places(self) -> Iterator[Violation]:
        """F3: aid is loaded and stored only at a store or a hub, and a need is met only at its own site."""
        for each in self.handlings:
            if (each.load or each.unload) and not (each.vehicle and each.node in self.stores):
                verb = "loads" if each.load else "stores"
                why = "where there is no supply and no hub" if each.vehicle else "which only a vehicle can"
                yield handled_wrongly(each, "F3", f"{verb} aid, {why}")
            if unknown := {*(each.load or ()), *(each.unload or ())} - self.cargo.items.keys():
                known = "; it is not in items" if self.instance.items else f"; the only one is {AID!r}"
                yield handled_wrongly(each, "F3", f"handles the item {min(unknown)!r}{known}")
            for name in each.deliver or ():
                if (site := need.node if (need := self.cargo.needs.get(name)) else name) != each.node:
                    yield handled_wrongly(each, "F3", f"delivers to the need of {site}")

    def handling_times(self) -> Iterator[Violation]:
        """F4 and I3: a handling lasts as long as its vehicle and its place need."""
        for each in self.handlings:
            needed, taken = 0.0, each.end - each.start
            if (kind := self.type_of.get(each.vehicle or "")) and each.node in self.nodes:
                moved = self.cargo.weight(units_off(each, self.cargo) + Counter(each.load))
                needed = handling_minutes(kind, moved) + self.nodes[each.node].stop_minutes
            if taken < needed - TOLERANCE:
                yield handled_wrongly(
                    each, "F4", f"is handled in {taken:.8g} minutes, and needs {needed:.8g}"
                )
            elif each.start < -TOLERANCE:
                yield handled_wrongly(each, "F4", "is handled before the operation begins")

    def road_limits(self) -> Iterator[Violation]:
        """F5 and I7: a convoy is large enough for its road, and its vehicles are light and of its mode."""
        for convoy in self.plan.convoys:
            if not (road := self.roads.get(convoy.road)):
                continue
            if len(convoy.vehicles) < road.min_convoy:
                size = f"has {len(convoy.vehicles)} of the {road.min_convoy} vehicles that the road requires"
                yield broken_by(convoy, "F5", f"{describe(convoy)} {size}")
            for member in convoy.vehicles:
                if (kind := self.type_of.get(member.id)) and kind.mode != road.mode:
                    yield broken_by(
                        convoy, "I7", f"{member.id} goes by {kind.mode}, and {road.id} by {road.mode}"
                    )
                if kind and kind.weight > (road.max_weight or math.inf):
                    weight = f"weighs {kind.weight:g} t, above the {road.max_weight:g} t that {road.id} bears"
                    yield broken_by(convoy, "F5", f"{member.id} {weight}")

    def events(self) -> Iterator[Violation]:
        """F7: a replanned plan keeps to what it says has happened."""
        for earlier, later in pairwise(self.plan.replans or ()):
            if later.at < earlier.at:
                yield Violation("F7", f"the replanning at minute {later.at:g} is listed after a later one")
        closed_from = self.plan.closed_from
        for convoy in self.plan.convoys if closed_from else ():
            if convoy.depart >= (minute := closed_from.get(convoy.road, math.inf)):
                yield broken_by(
                    convoy, "F7", f"{describe(convoy)} leaves after that road closed at minute {minute:g}"
                )
        for replan in self.plan.replans or ():
            for name, until in (replan.held_until | dict.fromkeys(replan.lost, math.inf)).items():
                if (depart := self.next_departure(name, replan.at)) < until - TOLERANCE:
                    why = "it was lost" if name in replan.lost else f"it is held until minute {until:g}"
                    yield Violation(
                        "F7", f"{name} leaves at minute {depart:g}, although {why}", (name,), None, depart
                    )
            for each in (each for name in replan.lost for each in self.handled[name]):
                if each.start >= replan.at:
                    yield handled_wrongly(
                        each, "F7", f"is handled, although it was lost at minute {replan.at:g}"
                    )

    def missing_units(self) -> Iterator[Violation]:
        """F7: the units missing from deliveries are those that the replannings were told of."""
        told = summed(pair for each in self.plan.replans or () for pair in each.short.items())
        found = summed(pair for each in self.handlings for pair in (each.missing or {}).items())
        for name in (name for name in told | found if told[name] != found[name]):
            yield Violation("F7", f"{name} is said to be {told[name]} short, but {found[name]} are missing")
        for each in self.handlings:
            if each.missing and not (each.vehicle and each.start < self.plan.last_replan.at):
                yield handled_wrongly(each, "F7", "has units missing, but is no delivery that has been made")

    def stated_deliveries(self) -> Iterator[Violation]:
        """R7: the plan's `deliveries` are the sums of what its handlings deliver."""
        stated, handled = self.plan.deliveries, deliveries_of(self.handlings, self.cargo)
        for name in {**stated, **handled}:
            if abs(stated.get(name, 0) - handled.get(name, 0)) > self.slack:
                differs = (
                    f"{name} is said to get {stated.get(name, 0):g}, but is given {handled.get(name, 0):g}"
                )
                yield Violation("R7", differs, node=name)
