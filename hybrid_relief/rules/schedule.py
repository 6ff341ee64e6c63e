"""A valid plan as people carry it out: trips from stop to stop, and what each vehicle does in between."""

from bisect import bisect, bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any, Literal, NamedTuple

from hybrid_relief.problem.calendar import day_of, driving_minutes
from hybrid_relief.problem.cargo import Cargo, cargo_of
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Convoy, Handling, Plan
from hybrid_relief.problem.units import amount_of
from hybrid_relief.rules.handlings import handlings_of, units_off
from hybrid_relief.rules.replay import TOLERANCE

# Minutes. A shorter halt would not show on a clock, and is usually another program's rounding.
SHORTEST_STOP = 0.5


class ConvoyTrip(Convoy):
    """The same vehicles with the same loads, driving together from one stop to the next.

    It is a convoy over several roads, of which `road` is the first.
    """

    convoys: tuple[Convoy, ...]  # one for each road, in order
    km: float

    @property
    def roads(self) -> list[str]:
        return [convoy.road for convoy in self.convoys]


def trips_of(instance: Instance, plan: Plan) -> list[ConvoyTrip]:
    """Return the trips of a valid plan, in order of departure.

    A trip ends wherever its vehicles stand, the load of one changes, or a vehicle joins or leaves. It also
    ends with the road on which one of them gets new orders.
    """
    handled = defaultdict[tuple[str | None, str], list[float]](list)  # the starts; some take no time
    for each in plan.handlings or ():
        handled[each.vehicle, each.node].append(each.start)

    def stands_between(last: Convoy, convoy: Convoy) -> bool:
        starts = (
            start for member in convoy.vehicles for start in handled.get((member.id, convoy.origin), ())
        )
        return convoy.depart - last.arrive >= SHORTEST_STOP or any(
            last.arrive - TOLERANCE <= start <= convoy.depart + TOLERANCE for start in starts
        )

    def is_redirected(last: Convoy, convoy: Convoy) -> bool:
        between = (replan for replan in plan.replans or () if last.depart < replan.at <= convoy.depart)
        return any(member.id in replan.changed for replan in between for member in convoy.vehicles)

    chains: list[list[Convoy]] = []
    latest: dict[str, tuple[dict[str, int], list[Convoy]]] = {}  # by vehicle: its trip's kits and convoys
    for convoy in sorted(plan.convoys, key=lambda convoy: convoy.depart):
        # Items have no kit in common, and a load of them changes only by a handling.
        kits = {each.id: 0 if instance.items else round(each.load / instance.kit) for each in convoy.vehicles}
        before = latest.get(convoy.vehicles[0].id)
        if (
            before
            and before[0] == kits
            and not stands_between(before[1][-1], convoy)
            and not is_redirected(before[1][-1], convoy)
            and (len(kits) == 1 or all(latest[name] is before for name in kits))
        ):
            before[1].append(convoy)
        else:
            chains.append([convoy])
            latest |= dict.fromkeys(kits, (kits, chains[-1]))
    length = {road.id: road.length for road in instance.roads}
    return [
        ConvoyTrip.model_construct(
            road=chain[0].road,
            origin=chain[0].origin,
            destination=chain[-1].destination,
            depart=chain[0].depart,
            arrive=chain[-1].arrive,
            vehicles=chain[0].vehicles,
            convoys=tuple(chain),
            km=round(sum(length[convoy.road] for convoy in chain), 6),
        )
        for chain in chains
    ]


def plan_of_trips(plan: Plan, trips: list[ConvoyTrip]) -> Plan:
    """Return the plan with its trips in place of its convoys. It is for reading, not for checking."""
    return plan.model_copy(update={"convoys": tuple(trips)})


class Leg(NamedTuple):
    """One vehicle's part in a convoy or a trip, with its handlings at the two ends.

    At a stop between two legs, unloading belongs to the first and loading to the second.
    """

    convoy: Any  # a Convoy, or a ConvoyTrip
    kits: int  # of an instance without items
    before: list[Handling]
    after: list[Handling]
    load: float  # in aid units

    @property
    def loaded(self) -> int:
        return sum(each.loaded for each in self.before)

    @property
    def unloaded(self) -> int:
        return sum(each.unloaded for each in self.after)


def in_order(handlings: Iterable[Handling]) -> list[Handling]:
    return sorted(handlings, key=lambda each: (each.start, each.end))


def legs_of(instance: Instance, plan: Plan, convoys: Iterable[Convoy]) -> dict[str, list[Leg]]:
    """Return the legs of each vehicle that drives, in order. `convoys` are the plan's own, or its trips."""
    legs: dict[str, list[Leg]] = {vehicle.id: [] for vehicle in plan.vehicles}
    for convoy in sorted(convoys, key=lambda convoy: convoy.depart):
        for member in convoy.vehicles:
            kits = round(member.load / instance.kit)
            load = member.load if instance.items else amount_of(kits, instance.kit)
            legs[member.id].append(Leg(convoy, kits, [], [], load))
    for handling in in_order(handlings_of(instance, plan)):
        if own := legs.get(handling.vehicle or ""):
            driven = bisect(
                own, handling.start + handling.end, key=lambda leg: leg.convoy.depart + leg.convoy.arrive
            )
            if driven and (handling.unloaded or driven == len(own)):
                own[driven - 1].after.append(handling)
            if driven < len(own) and (handling.loaded or not driven):
                own[driven].before.append(handling)
    return {name: own for name, own in legs.items() if own}


def trips_view(instance: Instance, plan: Plan) -> dict[str, list[dict[str, Any]]]:
    """Return the `trips` of a plan file: by vehicle id, its trips in order."""
    legs, cargo = legs_of(instance, plan, trips_of(instance, plan)), cargo_of(instance)
    return {each.id: [_entry(each.id, leg, cargo) for leg in legs.get(each.id, ())] for each in plan.vehicles}


def _entry(vehicle: str, leg: Leg, cargo: Cargo) -> dict[str, Any]:
    trip = leg.convoy
    return {
        "from": trip.origin,
        "to": trip.destination,
        "depart": trip.depart,
        "arrive": trip.arrive,
        "km": trip.km,
        "load": leg.load,
        "loaded": amount_of(1, sum(cargo.weight(each.load) for each in leg.before)),
        "unloaded": amount_of(1, sum(cargo.weight(units_off(each, cargo)) for each in leg.after)),
        "with": [member.id for member in trip.vehicles if member.id != vehicle],
        "roads": trip.roads,
    }


class Turn(NamedTuple):
    """A vehicle's handling, with its bay and its time in the queue."""

    handling: Handling
    bay: int | None  # from 1; None at a place that takes any number of vehicles
    ready: (
        float  # the minute from which the vehicle stands there; it comes to its first handling just in time
    )
    queued: float  # the minutes since then in which every bay was taken


def turns_of(instance: Instance, legs: dict[str, list[Leg]]) -> dict[int, Turn]:
    """Return the turn of each handling of these legs, in order of time, by the handling's `id()`.

    Each takes the lowest free bay, so no number depends on what comes later.
    """
    ready: dict[int, float] = {}
    handlings = []
    for own in legs.values():
        free = None
        for step, _ in _steps(own):
            if isinstance(step, Handling):
                ready[id(step)] = step.start if free is None else min(free, step.start)
                handlings.append(step)
            free = step.end if isinstance(step, Handling) else step.arrive
    places = {node.id: _Bays(node.bays) for node in instance.nodes if node.bays}
    turns = {}
    for each in in_order(handlings):
        bays, since = places.get(each.node), ready[id(each)]
        queued = bays.minutes_full(since, each.start) if bays else 0.0
        turns[id(each)] = Turn(each, bays.allot(each) if bays else None, since, queued)
    return turns


class _Bays:
    """The bays of one place, which are given to handlings in order of their start."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._latest: dict[int, Handling] = {}  # by bay
        self._full: list[tuple[float, float]] = []  # from when to when all are taken

    def allot(self, handling: Handling) -> int:
        start = handling.start + 2 * TOLERANCE
        taken = {bay: each.end for bay, each in self._latest.items() if each.end > start}
        stays = (
            bay
            for bay, each in self._latest.items()
            if each.vehicle == handling.vehicle and abs(each.end - handling.start) <= 2 * TOLERANCE
        )
        bay = next(stays, None) or next(bay for bay in count(1) if bay not in taken)
        if handling.end - handling.start <= 2 * TOLERANCE:  # it holds no bay, and may find all taken
            return min(bay, self._number)
        self._latest[bay] = handling
        if len(taken) + 1 == self._number:
            self._full.append((handling.start, min([handling.end, *taken.values()])))
        return bay

    def minutes_full(self, start: float, end: float) -> float:
        spells = self._full[bisect_left(self._full, start, key=lambda spell: spell[1]) :]
        return round(sum(max(0.0, min(end, until) - max(start, since)) for since, until in spells), 6)


class Activity(NamedTuple):
    """One thing that a vehicle does. `start` and `end` are minutes.

    A stand from one working day to a later one is one "night", with any days off. Where handling fills all
    that time, the night has no length. A handling that unloads and then loads is two activities.
    """

    kind: Literal["load", "drive", "unload", "wait", "night"]
    start: float
    end: float
    node: str  # for a drive, where it ends
    amount: float  # the weight that is loaded, carried or unloaded
    trip: ConvoyTrip  # the one that follows a loading, or that comes before any other stand, or the first
    turn: Turn | None = None  # of a loading or an unloading, or the one that ends a wait or a night
    day: int | None = None  # the working day, from 0, if there are driving hours; a night ends its day


def activities_of(instance: Instance, plan: Plan, trips: list[ConvoyTrip]) -> dict[str, list[Activity]]:
    """Return the activities of each vehicle that drives, in order, by vehicle id."""
    hours = driving_minutes(instance.day_start, instance.day_end)
    legs, cargo = legs_of(instance, plan, trips), cargo_of(instance)
    turns = turns_of(instance, legs)
    return {name: list(_with_stands(_work(own, cargo, turns, hours))) for name, own in legs.items()}


def _steps(legs: list[Leg]) -> Iterator[tuple[Handling | ConvoyTrip, int]]:
    """Yield a vehicle's handlings and trips in order, each with the number of legs that are behind it."""
    for index in range(len(legs) + 1):
        stop = [*(legs[index - 1].after if index else ()), *(legs[index].before if index < len(legs) else ())]
        yield from ((each, index) for each in in_order({id(each): each for each in stop}.values()))
        if index < len(legs):
            yield legs[index].convoy, index


def _work(legs: list[Leg], cargo: Cargo, turns: dict[int, Turn], hours: float | None) -> Iterator[Activity]:
    def day(minute: float) -> int | None:
        return day_of(hours, minute) if hours else None

    for step, driven in _steps(legs):
        if not isinstance(step, Handling):
            times, load = (step.depart, step.arrive), legs[driven].load
            yield Activity("drive", *times, step.destination, load, step, None, day(step.depart))
            continue
        behind, ahead = legs[max(0, driven - 1)].convoy, legs[min(driven, len(legs) - 1)].convoy
        where, turn = (step.start, step.end, step.node), turns[id(step)]
        if step.unloaded:
            weight = cargo.weight(units_off(step, cargo))
            yield Activity("unload", *where, weight, behind, turn, day(step.start))
        if step.load:
            # A loading that runs up to the departure is that day's work, however early it begins.
            minute = ahead.depart if abs(ahead.depart - step.end) < SHORTEST_STOP else step.start
            yield Activity("load", *where, cargo.weight(step.load), ahead, turn, day(minute))


def _with_stands(work: Iterable[Activity]) -> Iterator[Activity]:
    last, driven = None, None
    for each in work:
        if last:
            stand = (
                last.end,
                max(last.end, each.start),
                last.node,
                0,
                driven or each.trip,
                each.turn,
                last.day,
            )
            if (each.day or 0) > (last.day or 0):
                yield Activity("night", *stand)
            elif each.start - last.end >= SHORTEST_STOP:
                yield Activity("wait", *stand)
        yield each
        last, driven = each, each.trip if each.kind == "drive" else driven
