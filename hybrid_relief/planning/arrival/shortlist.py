"""Measures expected arrival by simulation, and ranks plans by it."""

import math
import threading
import time
from collections.abc import Sequence
from typing import NamedTuple

from hybrid_relief.problem.criteria import CRITERIA, LATE, Criteria
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Plan
from hybrid_relief.rules.schedule import ConvoyTrip, trips_of
from hybrid_relief.solvers.common.solution import Encoding
from hybrid_relief.solvers.common.solver import Surrogate
from hybrid_relief.stress.detours import Detours
from hybrid_relief.stress.outcome import Stress
from hybrid_relief.stress.simulation import DEFAULT_DRAWS, affordable_draws, simulate

REPORT_SEED = 0  # as in `stress`, by default
_FEW_DRAWS = 1_000  # where there are many convoys, to keep within the time
_MANY_CONVOYS = 400
# A gain is large from this share of the delivery, and this share of what arrives or of what is lost.
_SHARE_OF_DELIVERY, _SHARE_OF_OUTCOME = 0.02, 0.2

_SIZE = 8
# Screening gets as many draws as take about this long, within these limits.
_SCREENING_SECONDS, _LEAST_DRAWS, _MOST_DRAWS = 0.04, 500, 8_000
_COUNTED_DRAWS = 2_000  # in a run of counted moves, which must not depend on the clock
_MOST_FINAL_FACTOR = 8  # the final choice has up to this many times the draws of the screening
# Above any seed that a user can give, so that no stress test repeats the draws of a choice.
_FIRST_SEED = 2**65


def report_draws(instance: Instance, plans: Sequence[Plan], trips: list[ConvoyTrip] | None = None) -> int:
    """Return the number of draws in the report of these plans. Give all their `trips` to save time."""
    wanted = _FEW_DRAWS if sum(len(plan.convoys) for plan in plans) > _MANY_CONVOYS else DEFAULT_DRAWS
    if instance.rules != "field":
        return wanted
    return affordable_draws(
        instance, trips or [t for plan in plans for t in trips_of(instance, plan)], wanted
    )


def large_gain(instance: Instance, own: float, other: float) -> float:
    """Return by how much the other expected arrival is above a plan's own if that is much, or else 0."""
    least = max(
        _SHARE_OF_DELIVERY * instance.to_deliver, _SHARE_OF_OUTCOME * min(own, instance.to_deliver - own)
    )
    return other - own if other - own >= least else 0.0


def is_certain(instance: Instance, plan: Plan) -> bool:
    """Return whether a checked plan runs no risk at all, so that all its aid arrives in every draw."""
    unsure = {road.id for road in instance.roads if road.availability < 1}
    return plan.criteria["security"] == 0 and not any(convoy.road in unsure for convoy in plan.convoys)


class Entry(NamedTuple):
    """A checked plan with its mean arrival in the screening, and how it was found."""

    plan: Plan
    mean: float
    surrogate: Surrogate | None = None  # with the weights of the round that found it
    encoding: Encoding | None = None  # for that surrogate's solver


class Simulator:
    """Runs a run's stress tests, and keeps track of how long they take."""

    def __init__(self, instance: Instance, seed: int, counted: bool) -> None:
        self._instance, self.counted = instance, counted
        self.screening_seed, self.final_seed, self.fresh_seed = (_FIRST_SEED + 3 * seed + n for n in range(3))
        self._of_thread = threading.local()
        self.draws = 0  # of a screening; set by the first
        self.seconds = 0.0  # of a recent screening

    def test(self, plan: Plan, draws: int, seed: int) -> Stress:
        """Return a plan's stress test, for its amounts alone."""
        if not hasattr(self._of_thread, "detours"):
            self._of_thread.detours = Detours(self._instance)
        return simulate(self._instance, plan, draws, seed, timing=False, detours=self._of_thread.detours)

    def screen(self, plan: Plan) -> float:
        """Return a plan's mean arrival, on the same draws for every plan."""
        if not self.draws:
            return self._first_screening(plan)
        began = time.monotonic()
        mean = self.test(plan, self.draws, self.screening_seed).mean
        took = time.monotonic() - began
        self.seconds = 0.8 * self.seconds + 0.2 * took if self.seconds else took
        return mean

    def seconds_for(self, draws: int) -> float:
        """Return a high estimate of the time for one test."""
        return self.seconds * max(1, draws / max(1, self.draws))

    def _first_screening(self, plan: Plan) -> float:
        """Set the number of draws: raise it for as long as the draws take little time beside the rest."""
        instance = self._instance
        trips = trips_of(instance, plan) if instance.rules == "field" else []
        most = affordable_draws(instance, trips, _COUNTED_DRAWS if self.counted else _MOST_DRAWS)
        self.draws, quickest = most if self.counted else min(most, _LEAST_DRAWS), math.inf
        while True:
            self.seconds, began = 0.0, time.thread_time()
            mean, took = self.screen(plan), time.thread_time() - began
            quickest = min(quickest, took)
            if 2 * self.draws > most or 2 * (took - quickest) > max(_SCREENING_SECONDS, quickest):
                return mean
            self.draws *= 2


class Shortlist:
    """The plans that did best in the screening, best first. Lateness comes before arrival.

    `scale` is each criterion's size, for ties.
    """

    def __init__(self, simulator: Simulator, scale: Criteria) -> None:
        self.entries: list[Entry] = []
        self._simulator, self._scale, self._lock = simulator, scale, threading.Lock()

    def add(self, *entries: Entry) -> None:
        """Keep those of the entries that are among the best. Of those with one mean, only one is kept."""
        with self._lock:
            by_mean: dict[float, Entry] = {}
            for entry in sorted([*self.entries, *entries], key=self._rank):
                by_mean.setdefault(self._rank(entry)[1], entry)
            self.entries = list(by_mean.values())[:_SIZE]

    @property
    def final_seconds(self) -> float:
        """The time that the final choice could use."""
        return _SIZE * _MOST_FINAL_FACTOR * self._simulator.seconds

    def choose(self, until: float) -> Plan:
        """Return the plan that does best on the screening's draws and as many more as the time allows."""
        simulator, entries, factor = self._simulator, self.entries, _MOST_FINAL_FACTOR
        if not simulator.counted:
            tests = int((until - time.monotonic()) / max(simulator.seconds, 1e-4))
            entries = entries[: max(1, tests // 2)]
            factor = min(factor, tests // len(entries))
        retested: list[Entry] = []
        for entry in entries if len(entries) > 1 else ():
            if time.monotonic() < until:
                mean = simulator.test(entry.plan, factor * simulator.draws, simulator.final_seed).mean
                retested.append(entry._replace(mean=(entry.mean + factor * mean) / (1 + factor)))
        return min(retested or entries, key=self._rank).plan

    def _rank(self, entry: Entry) -> tuple[float, float, float]:
        others = sum(entry.plan.criteria[name] / self._scale[name] for name in CRITERIA)
        return float(f"{entry.plan.criteria.get(LATE, 0):.6g}"), -float(f"{entry.mean:.10g}"), others
