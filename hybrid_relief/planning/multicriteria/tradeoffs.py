"""Finds a spread of non-dominated plans: the six extremes, three compromises, and plans between them.

Where roads have risks, the plan with the most expected arrival is among them too.
"""

import math
import threading
import time
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from hybrid_relief.jit.state import new_rng
from hybrid_relief.planning.arrival.search import ArrivalSearch
from hybrid_relief.planning.arrival.shortlist import REPORT_SEED, large_gain, report_draws
from hybrid_relief.planning.arrival.stages import arrival_result, estimate_pool
from hybrid_relief.planning.feasibility.diagnosis import explaining_no_plan
from hybrid_relief.planning.feasibility.max_delivery import with_amount_fixed
from hybrid_relief.planning.finishing import checked_best_plan, make_result
from hybrid_relief.planning.multicriteria import reference_points
from hybrid_relief.planning.request import Request
from hybrid_relief.planning.result import Result, arrival_of
from hybrid_relief.planning.startup import end_of_search, open_context
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.units import Floats
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.hybrid import SOURCE, cool, rounds
from hybrid_relief.solvers.common.jobs import Jobs
from hybrid_relief.solvers.common.pool import SolutionPool, lateness_in, lateness_of
from hybrid_relief.solvers.common.progress import Progress, ProgressCallback, StoppingCriterion, split
from hybrid_relief.solvers.common.solution import Solution
from hybrid_relief.solvers.common.solver import Search, solution_of
from hybrid_relief.solvers.common.survival import has_risks

# Hypervolume is counted up to a little past the anti-ideal, so that the extremes have some.
FAR_CORNER = 1.1
_SAMPLES = 20_000  # by which it is estimated
_MOST_PLANS = 600  # in the archive
_SAME, _ALIKE = 1e-9, 0.12  # distances between points

# The name of the compromise with p = 2, and the prefix of the plans that no named objective chose
_BALANCED, _BETWEEN = "compromise", "between-"
_ARRIVAL = "arrival"

_NORMS = {_BALANCED: 2, "compromise-p1": 1, "compromise-pinf": math.inf}

_PAYOFF_SHARE, _ARRIVAL_SHARE, _BOUND_SHARE = 0.25, 0.15, 0.08
_MOST_TESTING_SHARE = 0.2  # the most of the time that is kept back for the plans' stress tests
# A round is one annealing towards one set of weights. Each thread makes at least this many.
_LEAST_ROUNDS = 16
# Every third round is for a named objective; the others have random weights.
_NAMED_EVERY = 3

Pools = dict[str, SolutionPool]  # by the name of the objective


class ParetoArchive:
    """The non-dominated solutions found so far. The threads of a run share it.

    A solution's point is its criteria, scaled so that the ideal is 0 and the anti-ideal 1. Lateness is
    never traded: only the least late solutions are kept.
    """

    def __init__(self, reference: Reference) -> None:
        self.reference = reference
        self._ideal = np.array([reference.ideal[name] for name in CRITERIA])
        self._span = np.array(list(reference.spans().values()))
        self._solutions: list[Solution] = []
        self._points = np.zeros((0, len(CRITERIA)))
        self._lock = threading.Lock()

    def scaled(self, criteria: Criteria) -> Floats:
        """Return the point of these criteria."""
        return (np.array([criteria[name] for name in CRITERIA]) - self._ideal) / self._span

    def solutions(self) -> list[Solution]:
        with self._lock:
            return list(self._solutions)

    def add(self, *solutions: Solution) -> None:
        """Keep each solution that none dominates, and drop those that it dominates."""
        for solution in solutions:
            self._add(solution)

    def _add(self, solution: Solution) -> None:
        point = self.scaled(solution.criteria)
        with self._lock:
            least = lateness_of(self._solutions[0]) if self._solutions else math.inf
            if lateness_of(solution) > least:
                return
            if lateness_of(solution) < least:
                self._solutions, self._points = [], self._points[:0]
            if (self._points <= point + _SAME).all(axis=1).any():
                return
            kept = np.asarray((point > self._points + _SAME).any(axis=1))
            if kept.sum() >= _MOST_PLANS:
                kept[self._nearest_non_extreme(point)] = False
            self._solutions = [*compress(self._solutions, kept), solution]
            self._points = np.vstack([self._points[kept], point])

    def best_for(self, weights: Floats) -> Solution:
        """Return the solution nearest the ideal by these weights."""
        with self._lock:
            return self._solutions[int(np.linalg.norm(self._points.clip(0) * weights, axis=1).argmin())]

    def spread(self, chosen: list[Solution], count: int) -> list[Solution]:
        """Return up to `count` more solutions, each adding most hypervolume or else the most distant."""
        solutions, points = self.solutions(), self._points
        samples = np.random.default_rng(0).uniform(0, FAR_CORNER, (len(CRITERIA), _SAMPLES))
        covers = np.array([(point[:, None] <= samples).all(axis=0) for point in points])
        picked = [index for index, solution in enumerate(solutions) if any(solution is one for one in chosen)]
        first = len(picked)
        while len(picked) < min(first + count, len(solutions)):
            covers = covers[:, ~covers[picked].any(axis=0)]
            gains = covers.sum(axis=1)
            apart = np.linalg.norm(points[:, None] - points[picked], axis=2).min(axis=1, initial=np.inf)
            gains[apart < _ALIKE] = 0
            picked.append(int((gains if gains.any() else apart).argmax()))
        return [solutions[index] for index in picked[first:]]

    def _nearest_non_extreme(self, point: Floats) -> int:
        """Return the index of the nearest solution that is not the best in any criterion."""
        distance = np.linalg.norm(self._points - point, axis=1)
        distance[self._points.argmin(axis=0)] = np.inf
        return int(distance.argmin())


class _Offer(NamedTuple):
    """A solution that is offered to the user."""

    solution: Solution
    pool: SolutionPool  # of the objective by which it is scored and bounded
    also_best_for: list[str]


def find_tradeoffs(
    request: Request, started: float, on_progress: ProgressCallback | None = None
) -> dict[str, Result]:
    """Return non-dominated plans by name. One that is best in several ways is listed under the first."""
    request, started = with_amount_fixed(request, started, on_progress)
    with (
        explaining_no_plan(request, started, on_progress),
        open_context(request, started, on_progress) as context,
    ):
        table = reference_points.payoff_table(context, request, _PAYOFF_SHARE)
        reference = request.reference or table.reference
        archive, pools = ParetoArchive(reference), _named_pools(context, request, reference)
        archive.add(*table.solutions)
        search, surest, testing = None, None, 0.0
        if has_risks(request.instance):
            search = ArrivalSearch(context, _with_share_of_moves(request, _ARRIVAL_SHARE))
            surest = _search_for_arrival(context, request, search, reference, table.solutions)
            archive.add(solution_of(context.solver, surest, SOURCE))
            draws = report_draws(request.instance, [surest])
            testing = request.settings.plans * search.simulator.seconds_for(draws)
        rest = _with_share_of_moves(request, 1 - _ARRIVAL_SHARE if search else 1)
        _fill(context, rest, archive, pools, testing)
        if not request.reference and reference_points.is_beaten(reference, archive.solutions()):
            reference = reference_points.updated(context, request, table, archive.solutions()).reference
            pools = {
                name: reference_points.rescaled(context, pool, reference) for name, pool in pools.items()
            }
        results = {
            name: _result_of(context, request, reference, choice)
            for name, choice in _choose(archive, pools, request.settings.plans - bool(search)).items()
        }
        # A decoded plan's time can be earlier than the search's, by which the archive was kept.
        results = _non_dominated(results)
        if search and surest:
            return _with_arrival(context, request, reference, results, search, surest)
        return results


def _with_share_of_moves(request: Request, share: float) -> Request:
    moves = request.settings.iterations
    return replace(request, settings=replace(request.settings, iterations=moves and math.ceil(share * moves)))


def _search_for_arrival(
    context: SolveContext,
    request: Request,
    search: ArrivalSearch,
    reference: Reference,
    known: list[Solution],
) -> Plan:
    pool = estimate_pool(context, request, reference, known)
    search.add([checked_best_plan(context, pool, pool)])
    seconds = _ARRIVAL_SHARE * request.settings.time_limit
    return search.run(min(time.monotonic() + seconds, end_of_search(context, request)))


def _named_pools(context: SolveContext, request: Request, reference: Reference) -> Pools:
    objectives = {name: replace(request.objective, p=p) for name, p in _NORMS.items()}
    objectives |= {name: make_objective(name) for name in CRITERIA}
    return {
        name: SolutionPool(
            objective.scaled(reference.ideal, reference.anti_ideal), reference.spans(), context.lower_bounds
        )
        for name, objective in objectives.items()
    }


def _fill(
    context: SolveContext, request: Request, archive: ParetoArchive, pools: Pools, testing: float
) -> None:
    """Fill the archive by searching on every core, while models bound the three compromises.

    `testing` is the time that the stress tests of the chosen plans will take.
    """
    decoding = 0.2 + request.settings.plans * (0.01 + 0.5 * context.solver.decoding_seconds)
    testing = min(testing, _MOST_TESTING_SHARE * request.settings.nominal_seconds)
    until = max(end_of_search(context, request) - decoding - testing, time.monotonic() + 0.1)
    moves = request.settings.iterations
    # What threads and models tell each other depends on timing, so a run of counted moves keeps them apart.
    archives = [ParetoArchive(archive.reference) if moves else archive for _ in range(context.workers)]
    threads = []
    for thread, own_moves in enumerate(split(moves, context.workers)):
        archives[thread].add(*archive.solutions())
        threads.append(partial(_explore, context, archives[thread], pools, thread, until, own_moves))
    seconds = _BOUND_SHARE * min(until - time.monotonic(), request.settings.nominal_seconds)
    context.run(threads, _bound_jobs(context, pools, seconds), until, lambda: Progress("trade-offs"))
    if moves:
        archive.add(*(solution for each in archives for solution in each.solutions()))
    else:
        archive.add(*(solution for pool in pools.values() for solution in pool.elite))


def _bound_jobs(context: SolveContext, pools: Pools, seconds: float) -> Jobs:
    for name in _NORMS:
        if not pools[name].is_solved and context.solver.jobs.build_seconds < math.inf:
            yield context.solver.jobs.bound(pools[name], context.lower_bounds, seconds)


def _explore(
    context: SolveContext, archive: ParetoArchive, pools: Pools, thread: int, until: float, moves: int | None
) -> None:
    """Anneal towards one set of weights after another, each time from the plan that suits them best."""
    weights_rng, search_rng = np.random.default_rng([context.seed, thread]), new_rng(context.seed, thread)
    balanced = pools[_BALANCED]
    turns = [*(pools[name] for name in _NORMS), balanced, *(pools[name] for name in CRITERIA)]
    for number, stopping in enumerate(rounds(context, thread, until, moves, _LEAST_ROUNDS)):
        if number % _NAMED_EVERY == 0:
            objective = turns[(number // _NAMED_EVERY * context.workers + thread) % len(turns)].objective
        else:
            weights = weights_rng.dirichlet(np.ones(len(CRITERIA)))
            objective = replace(balanced.objective, weights=tuple(weights))
        search = context.solver.new_search(objective, balanced.scale, search_rng, context.stop)
        search.start(archive.best_for(np.array(objective.weights)).encoding)
        for solution in _improvements(context, search, thread, stopping):
            archive.add(solution)
            balanced.add(solution)


def _improvements(
    context: SolveContext, search: Search, thread: int, stopping: StoppingCriterion
) -> Iterable[Solution]:
    """Anneal for one round, and yield each better solution on the way."""
    schedule, collected = context.solver.annealing, -1
    for _ in cool(search, stopping, schedule.warm, schedule.cold, schedule.tradeoff_round):
        if context.stop[0]:
            break
        if search.improvements != collected and (best := search.best()):
            collected = search.improvements
            yield Solution(*best, SOURCE, thread)
    if search.improvements != collected and (best := search.best()):
        yield Solution(*best, SOURCE, thread)


def _choose(archive: ParetoArchive, pools: Pools, count: int) -> dict[str, _Offer]:
    """Return the best for each named objective, and plans between them, scored as balanced compromises."""
    solutions, chosen = archive.solutions(), dict[str, _Offer]()
    for name, pool in pools.items():
        best = min(solutions, key=pool.rank)
        if same := next((choice for choice in chosen.values() if choice.solution is best), None):
            same.also_best_for.append(name)
        else:
            chosen[name] = _Offer(best, pool, [])
    if len(chosen) > count:  # the plan for arrival needs its place
        del chosen["compromise-p1"]
    between = archive.spread([choice.solution for choice in chosen.values()], count - len(chosen))
    between.sort(key=pools[_BALANCED].rank)
    return chosen | {
        f"{_BETWEEN}{n}": _Offer(each, pools[_BALANCED], []) for n, each in enumerate(between, 1)
    }


def _result_of(context: SolveContext, request: Request, reference: Reference, choice: _Offer) -> Result:
    alone = choice.pool.empty_copy()
    alone.add(choice.solution)
    plan = checked_best_plan(context, choice.pool, alone)
    return _with_also_best_for(
        make_result(context, request, plan, reference, choice.pool, alone), choice.also_best_for
    )


def _non_dominated(results: dict[str, Result]) -> dict[str, Result]:
    """Return the results that no other dominates in the six criteria."""
    return {
        name: result
        for name, result in results.items()
        if not any(
            other.criteria != result.criteria and _is_as_good(other, result) for other in results.values()
        )
    }


def _with_arrival(
    context: SolveContext,
    request: Request,
    reference: Reference,
    results: dict[str, Result],
    search: ArrivalSearch,
    surest: Plan,
) -> dict[str, Result]:
    """Return the results with their stress tests, and with the plan for arrival.

    Expected arrival counts as a seventh criterion in whether that plan and another dominate each other.
    That plan is left out if it is later than the others.
    """
    draws = report_draws(request.instance, [surest, *(result.plan for result in results.values())])
    test = partial(search.simulator.test, draws=draws, seed=REPORT_SEED)
    arrival = arrival_result(context, request, reference, surest, test(surest), search.upper_bound)
    tested = {}
    for name, result in results.items():
        stress = test(result.plan)
        gain = large_gain(request.instance, stress.mean, arrival.value)
        tested[name] = replace(result, _stress=stress, _arrival_gain=gain)
    if lateness_in(arrival.criteria) > min(lateness_in(each.criteria) for each in tested.values()):
        return tested
    for name, result in tested.items():
        if _is_as_good(result, arrival) and arrival_of(result) >= arrival.value:
            return tested | {name: _with_also_best_for(result, [_ARRIVAL])}
    beaten = [
        name
        for name, result in tested.items()
        if name != _BALANCED and _is_as_good(arrival, result) and arrival.value >= arrival_of(result)
    ]
    named = {name: each for name, each in tested.items() if name not in beaten and _BETWEEN not in name}
    named[_ARRIVAL] = _with_also_best_for(arrival, [name for name in beaten if _BETWEEN not in name])
    return named | {name: each for name, each in tested.items() if name not in beaten}


def _with_also_best_for(result: Result, names: list[str]) -> Result:
    """Return a result with a note of the other objectives for which it is the best found."""
    note = f"It is also the best found for: {', '.join(names)}."
    return replace(result, notes=(*result.notes, note)) if names else result


def _is_as_good(result: Result, other: Result) -> bool:
    return all(result.plan.criteria[name] <= other.plan.criteria[name] for name in CRITERIA)
