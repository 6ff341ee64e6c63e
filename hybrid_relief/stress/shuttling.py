"""The stress test's events for vehicles that shuttle. See docs/outputs.md.

A trip loses its load if one of its roads is blocked, or if it is assaulted on one. Its vehicles keep their
timetable: to strand them for the rest of an operation of many days would lose every later load to one
flooded street.
"""

from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Plan
from hybrid_relief.rules.trips import ConvoyTrip, plan_of_trips
from hybrid_relief.stress.losses import LossSimulator
from hybrid_relief.stress.outcome import RoadRisk
from hybrid_relief.stress.sampling import uniform


class TripEvents:
    """Simulates a plan trip by trip, so that the work does not grow with the number of street segments."""

    batch = 1_000  # scenarios that are simulated at once, which bounds the memory

    def __init__(self, instance: Instance, plan: Plan, trips: list[ConvoyTrip]) -> None:
        self._instance, self.simulator = instance, LossSimulator(instance, plan_of_trips(plan, trips))
        self._trips = [trip for trip in trips if trip.load]
        self._trips_on: dict[str, list[int]] = defaultdict(list)  # by road id, as indices
        self._unharmed_on: dict[str, float] = defaultdict(lambda: 1.0)  # the chance of no assault on a road
        self._exposed_on: dict[str, float] = defaultdict(float)  # the aid that assaults there would take
        self._unharmed = [1.0] * len(self._trips)  # the chance of no assault on a trip
        for index, trip in enumerate(self._trips):
            load, size = trip.load, len(trip.vehicles)
            for convoy in trip.convoys:
                self._trips_on[convoy.road].append(index)
                if self.simulator.roads[convoy.road].assault:
                    chance = self.simulator.assault_chance(convoy, size)
                    self._unharmed[index] *= 1 - chance
                    self._unharmed_on[convoy.road] *= 1 - chance
                    self._exposed_on[convoy.road] += chance * load

    def delivered(self, seed: int, first_draw: int, count: int) -> Floats:
        """Return the aid delivered in one batch of draws, indexed by [site, draw].

        A blockage depends only on the seed and the road. An assault depends on the trip's ends, and on how
        many loaded trips between them came before. So plans can be compared draw by draw.
        """
        lost = np.zeros((len(self._trips), count), dtype=bool)
        for name, using in self._trips_on.items():
            if (availability := self.simulator.roads[name].availability) < 1:
                lost[using] |= uniform(seed, first_draw, count, name) >= availability
        earlier = Counter[tuple[str, str]]()
        for index, trip in enumerate(self._trips):
            ends = trip.origin, trip.destination
            if (unharmed := self._unharmed[index]) < 1:
                lost[index] |= uniform(seed, first_draw, count, *ends, earlier[ends]) >= unharmed
            earlier[ends] += 1
        return self._delivered(lost)

    def road_risks(self) -> list[RoadRisk]:
        """Return the risks of each road that carries aid, the greatest expected loss first."""
        label = {node.id: node.label for node in self._instance.nodes}
        losses, risks = self._losses_if_blocked(), []
        for name, using in self._trips_on.items():
            road = self.simulator.roads[name]
            ends = f"{label[road.origin]} – {label[road.destination]}"
            between = f"{ends} ({road.name})" if road.name else ends
            chances = round(1 - road.availability, 12), 1 - self._unharmed_on[name]
            risks.append(RoadRisk(name, between, losses[tuple(using)], *chances))
        return sorted(
            risks,
            key=lambda risk: (-risk.loss * risk.chance_blocked - self._exposed_on[risk.road], -risk.loss),
        )

    def _losses_if_blocked(self) -> dict[tuple[int, ...], float]:
        """Return the aid that is lost if a road is blocked, by the indices of the trips on that road."""
        scenarios, losses = list(dict.fromkeys(map(tuple, self._trips_on.values()))), {}
        for first in range(0, len(scenarios), self.batch):
            batch = scenarios[first : first + self.batch]
            lost = np.zeros((len(self._trips), len(batch)), dtype=bool)
            for column, using in enumerate(batch):
                lost[using, column] = True
            for using, amount in zip(batch, self._delivered(lost).sum(axis=0).tolist(), strict=True):
                losses[using] = round(self._instance.deliver - amount, 9)
        return losses

    def _delivered(self, lost: NDArray[np.bool_]) -> Floats:
        """Return the aid delivered, given which loaded trips lose their load, by [trip, scenario]."""
        arrives = {id(trip): row for trip, row in zip(self._trips, ~lost, strict=True)}
        return self.simulator.delivered_without_stranding(lost.shape[1], lambda trip: arrives[id(trip)])
