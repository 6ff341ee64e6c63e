"""Samples blocked roads and assaults, and summarises what a plan then delivers."""

import math
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from hybrid_relief.files.loading import Source, load_valid
from hybrid_relief.files.storage import PathLike
from hybrid_relief.problem.calendar import minutes_in
from hybrid_relief.problem.cargo import summed
from hybrid_relief.problem.errors import InputError, warn, whole_number_problems
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Convoy, Plan
from hybrid_relief.rules.schedule import ConvoyTrip, trips_of
from hybrid_relief.stress.detours import Detours
from hybrid_relief.stress.events import Outcome, TripEvents
from hybrid_relief.stress.losses import ConvoyEvents, LossSimulator
from hybrid_relief.stress.outcome import ItemRisk, RoadRisk, SiteRisk, Stress
from hybrid_relief.stress.scenarios import uniform

DEFAULT_DRAWS = 10_000
_MAX_DRAWS = 10_000_000
# Work is counted in nodes, as a search for a detour may visit them all. This much takes about a second.
_WORK_FOR_DRAWS = 25_000_000
_WORK_FOR_ROADS = 100_000  # for each of the tens of trips that a busy road can have
_MINUTES_OF_WORK = 100 * _WORK_FOR_DRAWS
_FEWEST_DRAWS = 20
_FEWEST_ROADS = 8


def stress_test(
    instance: Source,
    plan: Plan | PathLike,
    *,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
    deadline: float | str | None = None,
) -> Stress:
    """Simulate blocked roads and assaults. Plans that are given the same seed face the same draws.

    Under field rules it also gives the finishing time, and the chance of meeting a `deadline`: minutes from
    the start, or text such as "36h" or "3d".
    """
    problems = list(whole_number_problems(draws=(draws, 2, _MAX_DRAWS), seed=(seed, 0, 2**64)))
    minutes = _minutes(deadline)
    if deadline is not None and minutes is None:
        problems.append(f"deadline: {deadline!r} is not a time above 0. Write minutes, or 36h, or 3d.")
    if problems:
        raise InputError(problems)
    instance, plan = load_valid(instance, plan)
    has_field_rules = instance.rules == "field"
    if minutes and not has_field_rules:
        why = "under the paper's rules nothing is late, as vehicles stop for good at a blocked road"
        raise InputError([f"deadline: {why}. Leave it out, or plan with --rules field."])
    trips = trips_of(instance, plan) if has_field_rules else []
    if draws * _work_in_a_draw(instance, trips) > _MINUTES_OF_WORK:
        warn(f"With so many detours to find, {draws:,} draws may take minutes. Use --draws for fewer.")
    return simulate(instance, plan, int(draws), int(seed), trips, deadline=minutes)


def _minutes(deadline: Any) -> float | None:
    """Return a deadline in minutes, or None if it is not a time above 0."""
    try:
        minutes = minutes_in(deadline) if isinstance(deadline, str) else float(deadline)
    except (TypeError, ValueError, OverflowError):
        return None
    return minutes if 0 < minutes < math.inf and not isinstance(deadline, bool) else None


def simulate(
    instance: Instance,
    plan: Plan,
    draws: int,
    seed: int,
    trips: list[ConvoyTrip] | None = None,
    *,
    timing: bool = True,
    deadline: float | None = None,
    most_roads: int | None = None,
    detours: Detours | None = None,
) -> Stress:
    """Return the stress test of a plan that is already known to be valid.

    The other arguments are for field rules. To save time, give the plan's `trips`, give all plans of an
    instance the same `detours`, or examine only `most_roads` roads. With no `timing` the amounts are the
    same, but there are no finishing times and no tables of roads and items.
    """
    events: TripEvents | _RoadEvents
    if instance.rules == "field":
        trips, detours = trips or trips_of(instance, plan), detours or Detours(instance)
        events = TripEvents(instance, plan, trips, detours, timing)
    else:
        events = _RoadEvents(instance, plan)
    simulator, totals, finish_times = events.simulator, [], []
    received, nothing = np.zeros(len(simulator.sites)), np.zeros(len(simulator.sites))
    planned_units = summed((each.item, each.kits) for each in simulator.deliveries)
    in_full = np.array([planned_units[item.id] * (1 - 1e-9) for item in instance.items])
    by_item = np.zeros((3, len(instance.items)))  # the sums of an `ItemRisk`'s last three figures
    for first in range(0, draws, events.batch):
        amounts, finish, units = events.draw(seed, first, min(events.batch, draws - first))
        totals.append(amounts.sum(axis=0))
        received += amounts.sum(axis=1)
        nothing += (amounts == 0).sum(axis=1)
        if finish is not None:
            finish_times.append(finish)
        if units is not None:
            by_item += np.sum([*units, units[0] >= in_full[:, None]], axis=-1)
    sites = [
        SiteRisk(site.id, site.label, plan.deliveries.get(site.id, 0.0), got / draws, none / draws)
        for site, got, none in zip(simulator.sites, received.tolist(), nothing.tolist(), strict=True)
    ]
    delivered = np.concatenate(totals)
    result = partial(Stress, planned=simulator.planned, seed=seed, delivered=delivered, _sites=sites)
    if isinstance(events, _RoadEvents):
        return result(_roads=events.road_risks())
    return result(
        _roads=events.road_risks(most_roads) if timing else [],
        _items=[
            ItemRisk(item.id, item.label, item.unit, planned_units[item.id], *figures)
            for item, figures in zip(instance.items, (by_item.T / draws).tolist(), strict=True)
            if timing and planned_units[item.id]
        ],
        _roads_in_use=events.roads_in_use,
        finish_times=np.concatenate(finish_times) if timing else None,
        _planned_time=events.planned_time,
        _deadline=deadline,
    )


class _RoadEvents:
    """Simulates a plan convoy by convoy. Vehicles that meet a blocked road stop for good."""

    batch = 5_000  # draws that are simulated at once, which bounds the memory

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._plan, self.simulator = plan, LossSimulator(instance, plan)

    def draw(self, seed: int, first_draw: int, count: int) -> Outcome:
        """Return the outcome of one batch of draws, which has no finishing times.

        A blockage depends only on the seed and the road, and an assault also on the direction.
        """
        draw, roads = partial(uniform, seed, first_draw, count), self.simulator.roads

        def events_of(convoy: Convoy) -> ConvoyEvents:
            blocked = draw(convoy.road) >= roads[convoy.road].availability
            return ConvoyEvents(blocked, draw(convoy.road, convoy.origin))

        return Outcome(self.simulator.delivered(count, events_of))

    def road_risks(self) -> list[RoadRisk]:
        """Return the risks of each road in use, the greatest loss first."""
        simulator, convoys = self.simulator, defaultdict(list)
        for convoy in self._plan.convoys:
            convoys[convoy.road].append(convoy)
        # One scenario for each road, in which that road alone is blocked.
        scenario = {road: index for index, road in enumerate(convoys)}
        indices, no_assault = np.arange(len(scenario)), np.ones(len(scenario))
        delivered = simulator.delivered(
            len(scenario), lambda convoy: ConvoyEvents(indices == scenario[convoy.road], no_assault)
        )
        risks = []
        for (name, using), amount in zip(convoys.items(), delivered.sum(axis=0).tolist(), strict=True):
            unharmed = math.prod(1 - simulator.assault_chance(each, len(each.vehicles)) for each in using)
            risks.append(simulator.road_risk(name, amount, unharmed))
        return sorted(risks, key=lambda risk: (-risk.loss, -risk.chance_blocked - risk.chance_assault))


def affordable_draws(instance: Instance, trips: list[ConvoyTrip], wanted: int) -> int:
    """Return the draws for each plan, given all the plans' trips: fewer if many need long searches."""
    most = _WORK_FOR_DRAWS / max(1, _work_in_a_draw(instance, trips))
    return min(wanted, max(1, int(most // _FEWEST_DRAWS)) * _FEWEST_DRAWS)


def affordable_roads(instance: Instance, plans: int) -> int:
    """Return how many roads of each plan can be blocked in turn, to find the loss and delay of each."""
    return max(_FEWEST_ROADS, _WORK_FOR_ROADS // (len(instance.nodes) * plans))


def _work_in_a_draw(instance: Instance, trips: list[ConvoyTrip]) -> float:
    """Return the mean number of different planned ways that are blocked, times the number of nodes."""
    availability = {road.id: road.availability for road in instance.roads if 0 < road.availability < 1}
    ways = {tuple(trip.roads) for trip in trips} if availability else set()
    blocked = math.fsum(1 - math.prod(availability.get(road, 1) for road in way) for way in ways)
    return blocked * len(instance.nodes)
