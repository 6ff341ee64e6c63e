"""What each vehicle of a valid plan does, from its first loading until it is home."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal, NamedTuple

from hybrid_relief.problem.hours import driving_minutes, start_of_day
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.kits import amount_of
from hybrid_relief.problem.plan import Plan
from hybrid_relief.rules.checking import rules_of
from hybrid_relief.rules.trips import SHORTEST_STOP, ConvoyTrip, kits_kept, trips_by_vehicle


class Activity(NamedTuple):
    """One thing that a vehicle does. `start` and `end` are minutes.

    A stand between two days' driving is one "night", from the end of any unloading to the next loading or
    departure. Where handling fills all that time, the night has no length.
    """

    kind: Literal["load", "drive", "unload", "wait", "night"]
    start: float
    end: float
    node: str  # for a drive, where it ends
    amount: float  # the aid that is loaded, carried or unloaded
    trip: ConvoyTrip  # the one that follows a loading, or that comes before any other stand


def activities_of(instance: Instance, plan: Plan, trips: list[ConvoyTrip]) -> dict[str, list[Activity]]:
    """Return the activities of each vehicle that drives, in order, by vehicle id."""
    rules, types = rules_of(instance), {kind.id: kind for kind in instance.vehicle_types}
    has_nights = driving_minutes(instance.day_start, instance.day_end) is not None
    driven, activities = trips_by_vehicle(plan, trips, instance.kit), {}
    for vehicle in plan.vehicles:
        if driven[vehicle.id]:
            handling = partial(rules.handling_minutes, types[vehicle.type])
            kept = kits_kept(plan, vehicle.id, instance.kit)
            activities[vehicle.id] = list(
                _activities(driven[vehicle.id], kept, instance.kit, handling, has_nights)
            )
    return activities


def _activities(
    trips: list[tuple[ConvoyTrip, int]],
    kept: int,
    kit: float,
    handling_minutes: Callable[[float], float],
    has_nights: bool,
) -> Iterator[Activity]:
    kits = [0, *(carried for _, carried in trips), kept]
    previous, free = None, 0.0
    for (trip, now), before, after in zip(trips, kits, kits[2:], strict=False):
        loaded, unloaded = amount_of(max(0, now - before), kit), amount_of(max(0, now - after), kit)
        ready = max(free, trip.depart - (handling_minutes(loaded) if loaded else 0))
        if previous and has_nights and start_of_day(trip.depart) > start_of_day(previous.depart):
            yield Activity("night", free, ready, trip.origin, 0, previous)
        elif previous and ready - free >= SHORTEST_STOP:
            yield Activity("wait", free, ready, trip.origin, 0, previous)
        if loaded:
            yield Activity("load", ready, trip.depart, trip.origin, loaded, trip)
        yield Activity("drive", trip.depart, trip.arrive, trip.destination, amount_of(now, kit), trip)
        previous, free = trip, trip.arrive + (handling_minutes(unloaded) if unloaded else 0)
        if unloaded:
            yield Activity("unload", trip.arrive, free, trip.destination, unloaded, trip)
