"""Chooses how much of a stress test a report can afford. It counts work, not time, so reports repeat."""

import math

from hybrid_relief.problem.instance import Instance
from hybrid_relief.rules.trips import ConvoyTrip

# A search for a detour visits every node. Each of these amounts of work takes under a second.
_NODE_VISITS_FOR_DRAWS = 40_000_000
_NODE_VISITS_FOR_ROADS = 100_000  # for each of the tens of trips that a busy road can have
_FEWEST_DRAWS = 100
_FEWEST_ROADS = 8


def affordable_draws(instance: Instance, trips: list[ConvoyTrip], wanted: int) -> int:
    """Return the draws for each plan, given all the plans' trips: fewer if many need long searches."""
    availability = {road.id: road.availability for road in instance.roads if 0 < road.availability < 1}
    ways = {tuple(trip.roads) for trip in trips} if availability else set()
    detours = sum(sorted(1 - math.prod(availability.get(road, 1) for road in way) for way in ways))
    most = _NODE_VISITS_FOR_DRAWS / max(1, detours * len(instance.nodes))
    return min(wanted, max(_FEWEST_DRAWS, int(most // _FEWEST_DRAWS) * _FEWEST_DRAWS))


def affordable_roads(instance: Instance, plans: int) -> int:
    """Return how many roads of each plan can be blocked in turn, to find the loss and delay of each."""
    return max(_FEWEST_ROADS, _NODE_VISITS_FOR_ROADS // (len(instance.nodes) * plans))
