"""The field rules on when things may happen: driving and opening hours, dates, days off and bays."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from hybrid_relief.problem.calendar import driving_minutes, start_of_day
from hybrid_relief.problem.instance import Instance, overnight_nodes
from hybrid_relief.problem.plan import Handling, Plan, Vehicle
from hybrid_relief.rules.replay import TOLERANCE, Replay, Violation, broken_by, describe


def handled_wrongly(handling: Handling, rule: str, message: str) -> Violation:
    """Return the violation of a rule by a handling. `message` follows the vehicle's name."""
    who = (handling.vehicle,) if handling.vehicle else ()
    where = f"at {handling.node} at minute {handling.start:.8g}"
    return Violation(
        rule, f"{handling.vehicle or 'the site'}, {where}, {message}", who, handling.node, handling.start
    )


def first_free(instance: Instance, vehicles: Sequence[Vehicle]) -> dict[str, float]:
    """Return the minute at which each vehicle is first free. Those without plates take theirs in turn."""
    names, calendar, by_plate = {each.id for each in vehicles}, instance.calendar, dict[str, float]()
    unnamed: dict[tuple[str, str], list[float]] = defaultdict(list)
    for group in instance.fleet:
        minute, plates = calendar.minute(group.free_from), names.intersection(group.ids or ())
        by_plate |= dict.fromkeys(plates, minute)
        unnamed[group.type, group.depot] += [minute] * (group.count - len(plates))
    free = {key: iter(sorted(minutes)) for key, minutes in unnamed.items()}
    others = (each for each in vehicles if each.id not in by_plate)
    return by_plate | {each.id: next(free.get((each.type, each.depot), iter(())), 0.0) for each in others}


class TimedReplay(Replay):
    """The part of a field plan's replay that reads the clock."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        super().__init__(instance, plan)
        self.hours, self.calendar = driving_minutes(instance.day_start, instance.day_end), instance.calendar
        self.handlings = plan.handlings or ()
        self.handled: dict[str | None, list[Handling]] = defaultdict(list)  # by vehicle
        for each in self.handlings:
            self.handled[each.vehicle].append(each)

    def driving_hours(self) -> Iterator[Violation]:
        """F6: each road is driven within one day's hours, and nights are spent at safe places."""
        for convoy in (each for each in self.plan.convoys if each.depart < -TOLERANCE):
            yield broken_by(convoy, "F6", f"{describe(convoy)} leaves before the operation begins")
        if self.hours is None:
            return
        for convoy in self.plan.convoys:
            if convoy.arrive > start_of_day(convoy.depart) + self.hours + TOLERANCE:
                minutes = f"from minute {convoy.depart:.8g} to {convoy.arrive:.8g}"
                yield broken_by(
                    convoy, "F6", f"{describe(convoy)} drives {minutes}, outside the driving hours"
                )
        safe = overnight_nodes(self.instance)
        caught = ((name, replan.at) for replan in self.plan.replans or () for name in replan.caught)
        excused = {(name, self.next_departure(name, minute)) for name, minute in caught}
        for name, legs in self.itineraries.items():
            for (before, _), (after, _) in pairwise(legs):
                dusk = start_of_day(before.arrive) + self.hours
                if (
                    after.origin not in safe
                    and after.depart > dusk + TOLERANCE
                    and (name, after.depart) not in excused
                ):
                    night = f"{name} spends a night at {after.origin}, where that is not allowed"
                    yield Violation("F6", night, (name,), after.origin, after.depart)

    def dates(self) -> Iterator[Violation]:
        """I4 and I5: no need is served before its earliest moment, and no vehicle works on a day off."""
        for each in self.handlings:
            for need in filter(None, map(self.cargo.needs.get, each.deliver or ())):
                if need.earliest and each.start < need.earliest - TOLERANCE:
                    yield handled_wrongly(
                        each, "I4", f"serves {need.id}, which waits for minute {need.earliest:g}"
                    )
            if each.vehicle and self.calendar.touches_day_off(each.start, each.end):
                yield handled_wrongly(each, "I5", "is handled on a day off")
        for convoy in self.plan.convoys if self.calendar.days_off else ():
            if self.calendar.touches_day_off(convoy.depart, convoy.arrive):
                yield broken_by(convoy, "I5", f"{describe(convoy)} drives on a day off")

    def opening_hours(self) -> Iterator[Violation]:
        """I5: a vehicle is handled within one day's opening hours."""
        for each in self.handlings:
            if each.vehicle and (node := self.nodes.get(each.node)) and node.opens:
                opens, hours = self.calendar.opening_hours(node.opens, node.closes)
                if each.end > start_of_day(each.start - opens) + opens + hours + TOLERANCE:
                    yield handled_wrongly(
                        each, "I5", f"is handled outside the hours {node.opens} to {node.closes}"
                    )

    def bays(self) -> Iterator[Violation]:
        """I6: no more vehicles are handled at a place at once than it has bays."""
        ends: dict[str, list[float]] = defaultdict(list)  # by node, of the handlings that are going on
        for each in sorted(self.handlings, key=lambda each: each.start):
            node = self.nodes.get(each.node)
            if each.vehicle and node and node.bays and each.end - each.start > 2 * TOLERANCE:
                ends[node.id] = [end for end in ends[node.id] if end > each.start + 2 * TOLERANCE] + [
                    each.end
                ]
                if len(ends[node.id]) > node.bays:
                    yield handled_wrongly(each, "I6", f"is handled while all {node.bays} bays are taken")

    def free_vehicles(self) -> Iterator[Violation]:
        """R1: no vehicle takes its first step before it is free."""
        if not any(group.free_from for group in self.instance.fleet):
            return
        spans = self.spans()
        used = sorted((each for each in self.vehicles if each.id in spans), key=lambda each: spans[each.id])
        free = first_free(self.instance, used)
        for each in used:  # F4 and F6 have minute 0, as new hours can move it
            if (minute := free[each.id]) > 0 and spans[each.id][0] < minute - TOLERANCE:
                early = f"{each.id} is used before it is free, at minute {minute:g}"
                yield Violation("R1", early, (each.id,), each.depot, spans[each.id][0])

    def spans(self) -> dict[str, tuple[float, float]]:
        """Return when each vehicle that is used begins its first step, and when it ends its last."""
        spans = {}
        for name in self.type_of:
            steps = [(each.start, each.end) for each in self.handled[name]]
            if steps := steps + [(convoy.depart, convoy.arrive) for convoy, _ in self.itineraries[name]]:
                spans[name] = min(steps)[0], max(end for _, end in steps)
        return spans

    def next_departure(self, vehicle: str, minute: float) -> float:
        departures = (convoy.depart for convoy, _ in self.itineraries.get(vehicle, ()))
        return next((depart for depart in departures if depart >= minute), math.inf)
