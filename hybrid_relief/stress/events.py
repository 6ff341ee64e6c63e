"""Draws blockages and assaults for a plan under field rules, and finds what arrives and when."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from hybrid_relief.problem.calendar import TIME_TOLERANCE
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.units import Floats
from hybrid_relief.rules.schedule import ConvoyTrip, plan_of_trips
from hybrid_relief.stress.detours import Blockages, Detours
from hybrid_relief.stress.losses import LegEvents, LossSimulator, Shares
from hybrid_relief.stress.outcome import RoadRisk
from hybrid_relief.stress.routing import Router
from hybrid_relief.stress.scenarios import Scenarios, mask_of, set_of, uniform
from hybrid_relief.stress.timetable import DispatchTimetable, Timetable


class Outcome(NamedTuple):
    """What a plan comes to in a batch of scenarios, which are the last index of each array."""

    amounts: Floats  # by site, in aid units
    finish_times: Floats | None = None
    units: Floats | None = None  # with items: those that arrive and those that arrive late, each by item


class TripEvents:
    """Simulates a plan trip by trip, so that the work hardly grows with the number of street segments."""

    batch = 2_500  # scenarios that are simulated at once, which bounds the memory

    def __init__(
        self, instance: Instance, plan: Plan, trips: list[ConvoyTrip], detours: Detours, timed: bool
    ) -> None:
        self._detours, self._timed = detours, timed
        self._closed, trips = list(plan.closed_from), _split_at(instance, trips, plan.last_replan.at)
        self.simulator = LossSimulator(instance, plan_of_trips(plan, trips))
        self._router = Router(detours, self.simulator, trips, plan.last_replan, timed)
        self.planned_time = self.simulator.planned_time
        self.roads_in_use = len({road for planned in self._router.trips for road in planned.way.roads})

    def draw(self, seed: int, first_draw: int, count: int) -> Outcome:
        """Return the outcome of one batch of draws. Unless the plan is timed, it has only the amounts.

        A blockage depends only on the seed and the road. An assault depends on the trip's ends, and on how
        many loaded trips between them came before. So plans can be compared draw by draw.
        """
        draw, detours = partial(uniform, seed, first_draw, count), self._detours
        blocked = {road.id: draw(road.id) >= road.availability for road in detours.uncertain}
        parts, outcomes = math.ceil(count / detours.most_scenarios) if blocked else 1, []
        for start, end in pairwise(count * part // parts for part in range(parts + 1)):
            sets = {road: set_of(mask[start:end]) for road, mask in blocked.items()}
            # If no road can be blocked, every draw has the same ways and times.
            blockages = self._blockages(sets, end - start if blocked else 1)
            numbers = partial(_part_of, draw, slice(start, end)) if detours.dangerous else None
            outcomes.append(self._outcome(blockages, end - start, numbers))
        arrays = zip(*outcomes, strict=True)
        return Outcome(*(np.concatenate(each, axis=-1) for each in arrays if each[0] is not None))

    def _blockages(self, blocked: dict[str, Scenarios], count: int) -> Blockages:
        """Return these blockages, with the roads that a replanning has closed blocked in every scenario."""
        return Blockages(self._detours, blocked | dict.fromkeys(self._closed, (1 << count) - 1), count)

    def _outcome(
        self, blockages: Blockages, count: int, assault_draw: Callable[..., Floats] | None
    ) -> Outcome:
        kind = DispatchTimetable if self.simulator.deliveries else Timetable
        timetable = kind(self.simulator, self._detours, blockages.count)

        def leg_events() -> Iterator[LegEvents]:
            earlier = Counter[tuple[str, str]]()
            for routed in self._router.route(blockages):
                if self._timed:
                    timetable.add(routed)
                trip, legs = routed.planned.trip, routed.planned.legs
                if not any(leg.kits for leg in legs):
                    continue
                ends = trip.origin, trip.destination
                chances = [1.0, *map(self._router.chance_unharmed, routed.drives)] if assault_draw else [1.0]
                numbers = assault_draw(*ends, earlier[ends]) if assault_draw and min(chances) < 1 else None
                earlier[ends] += 1
                for leg, started, choice in zip(legs, routed.started, routed.choices, strict=True):
                    if leg.kits:
                        unharmed: Any = True if numbers is None else numbers < np.array(chances)[choice]
                        yield LegEvents(leg, mask_of(started, blockages.count), unharmed, choice > 0)

        shares = self.simulator.shares_without_stranding(leg_events())
        amounts = self.simulator.received(count, shares)
        if not self._timed:
            return Outcome(amounts)
        finish_times = np.broadcast_to(timetable.finish, count)
        if self._detours.instance.items and isinstance(timetable, DispatchTimetable):
            return Outcome(amounts, finish_times, self._units(count, shares, timetable))
        return Outcome(amounts, finish_times)

    def _units(self, count: int, shares: Shares, timetable: DispatchTimetable) -> Floats:
        """Return the units that arrive and those that arrive late, each by [item, scenario]."""
        cargo = self.simulator.cargo
        row, units = {name: n for n, name in enumerate(cargo.items)}, np.zeros((2, len(cargo.items), count))
        for delivery in self.simulator.deliveries:
            come = delivery.kits * shares[delivery.source, delivery.item]
            units[0, row[delivery.item]] += come
            if (due := cargo.needs[delivery.need or ""].due) < math.inf:
                units[1, row[delivery.item]] += come * (timetable.end_of(delivery) > due + TIME_TOLERANCE)
        return units

    def road_risks(self, most: int | None) -> list[RoadRisk]:
        """Return the risks of the roads in use, or of the `most` that seem to matter most.

        The first is the one that is expected to cost the greatest share of the aid and of the time.
        """
        roads = self.simulator.roads
        carried: dict[str, float] = defaultdict(float)  # by road id
        passes = Counter[str]()
        unharmed: dict[str, float] = defaultdict(lambda: 1.0)  # the chance of no assault on a loaded trip
        exposed: dict[str, float] = defaultdict(float)  # the aid that assaults would take
        for planned in self._router.trips:
            load, chances = planned.trip.load, self._detours.unharmed(len(planned.trip.vehicles))
            passes.update(planned.way.roads)
            for name in planned.way.roads if load else ():
                carried[name] += load
                if name in chances:
                    unharmed[name] *= chances[name]
                    exposed[name] += (1 - chances[name]) * load

        def at_stake(name: str) -> tuple[float, ...]:
            blocked = 1 - roads[name].availability
            return blocked * carried[name] + exposed[name], blocked * passes[name], carried[name]

        def expected_cost(risk: RoadRisk) -> tuple[float, ...]:
            aid = self.simulator.planned or 1
            cost = risk.loss / aid + (risk.delay or 0) / (self.planned_time or 1)
            return risk.chance_blocked * cost + exposed[risk.road] / aid, cost

        names, risks = sorted(passes, key=at_stake, reverse=True)[:most], []
        for first in range(0, len(names), self.batch):
            # One scenario for each road, in which that road alone is blocked.
            batch = names[first : first + self.batch]
            blockages = self._blockages({name: 1 << n for n, name in enumerate(batch)}, len(batch))
            amounts, finish, _ = self._outcome(blockages, len(batch), None)
            assert finish is not None
            for name, amount, end in zip(batch, amounts.sum(axis=0).tolist(), finish.tolist(), strict=True):
                delay = round(end - self.planned_time, 6)
                risks.append(self.simulator.road_risk(name, amount, unharmed[name], delay))
        return sorted(risks, key=expected_cost, reverse=True)


def _part_of(draw: Callable[..., Floats], part: slice, *event: str | int) -> Floats:
    return draw(*event)[part]


def _split_at(instance: Instance, trips: list[ConvoyTrip], minute: float) -> list[ConvoyTrip]:
    """Return the trips in order of departure. One that is under way is cut at the end of its present road."""
    length = {road.id: road.length for road in instance.roads}
    parts = (part for trip in trips for part in _parts(trip, minute, length))
    return sorted(parts, key=lambda trip: trip.depart)


def _parts(trip: ConvoyTrip, minute: float, length: Mapping[str, float]) -> Iterator[ConvoyTrip]:
    if not trip.depart < minute <= trip.convoys[-1].depart:
        yield trip
        return
    for _, group in groupby(trip.convoys, lambda convoy: convoy.depart < minute):
        convoys = tuple(group)
        first, last, km = convoys[0], convoys[-1], sum(length[convoy.road] for convoy in convoys)
        start = {"road": first.road, "origin": first.origin, "depart": first.depart}
        end = {"destination": last.destination, "arrive": last.arrive}
        yield trip.model_copy(update={**start, **end, "convoys": convoys, "km": km})
