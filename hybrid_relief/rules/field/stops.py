"""What a vehicle does between two roads."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hybrid_relief.problem.instance import VehicleType
from hybrid_relief.problem.plan import Convoy, Vehicle


class Stop(NamedTuple):
    """A vehicle's time at a node, however short. Its last stop has an infinite `depart`."""

    vehicle: str
    node: str
    arrive: float
    depart: float
    loaded: float  # the change in its load; negative where it unloads
    handling: float  # minutes

    @property
    def handling_starts(self) -> float:
        """Loading starts as late as the departure allows, and unloading on arrival."""
        return self.depart - self.handling if self.loaded > 0 else self.arrive

    @property
    def handling_ends(self) -> float:
        return self.depart if self.loaded > 0 else self.arrive + self.handling


def handling_minutes(kind: VehicleType, amount: float) -> float:
    """Return how long a vehicle stands to load or unload this amount."""
    return kind.stop_minutes + kind.handling_minutes * amount if amount else 0.0


def stops_of(
    vehicle: Vehicle,
    kind: VehicleType,
    itinerary: list[tuple[Convoy, float]],
    slack: float = 0.0,
    kept: float = 0.0,
) -> Iterator[Stop]:
    """Yield a stop before each road of an itinerary, and one after the last.

    A change of load of `slack` or less is taken for rounding. The vehicle never unloads what is `kept`.
    """
    node, arrive, load = vehicle.depot, 0.0, 0.0
    for convoy, next_load in itinerary:
        loaded = next_load - load if abs(next_load - load) > slack else 0.0
        yield Stop(vehicle.id, node, arrive, convoy.depart, loaded, handling_minutes(kind, abs(loaded)))
        node, arrive, load = convoy.destination, convoy.arrive, next_load
    if itinerary:
        left = load - kept if load - kept > slack else 0.0
        yield Stop(vehicle.id, node, arrive, math.inf, -left, handling_minutes(kind, left))
