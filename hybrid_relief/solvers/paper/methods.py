"""The methods that exist only under the paper's rules: the ant colony, GRASP and the exact model."""

import time
from dataclasses import replace
from functools import partial

from hybrid_relief.jit.state import new_rng
from hybrid_relief.solvers.common.context import SearchSpec, SolveContext, search_progress
from hybrid_relief.solvers.common.hybrid import hybrid
from hybrid_relief.solvers.common.jobs import Jobs
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.progress import Progress, StoppingCriterion, split
from hybrid_relief.solvers.common.solution import Solution
from hybrid_relief.solvers.paper.colony.search import Colony
from hybrid_relief.solvers.paper.solver import PaperJobs, network_of

_BOUND_SHARE = 0.1  # of the time of the colony or GRASP
_MOST_ANTS_A_CALL = 20
_SEARCH_SHARE = 0.15  # of the time of the exact method


def aco(context: SolveContext, spec: SearchSpec) -> SolutionPool:
    """Run the ant colony, or GRASP if the settings name it, and return the pool of its own solutions."""
    found = spec.pool.empty_copy()
    colonies = [
        partial(_run_colony, context, spec, found, thread, ants)
        for thread, ants in enumerate(split(spec.settings.iterations, context.workers))
    ]
    if spec.start:
        found.add(spec.start)

    def progress() -> Progress:
        return search_progress(spec.pool, found)

    context.run(colonies, _bound_job(context, spec), spec.until, progress)
    return found


def _bound_job(context: SolveContext, spec: SearchSpec) -> Jobs:
    if not (spec.settings.in_batch or spec.pool.is_solved):
        seconds = _BOUND_SHARE * spec.settings.nominal_seconds
        # An incumbent makes the model smaller, which is worth a short wait.
        wait_until = time.monotonic() + seconds
        while not spec.pool.best and time.monotonic() < wait_until:
            yield None
        yield context.solver.jobs.bound(spec.pool, context.lower_bounds, seconds)


def _run_colony(
    context: SolveContext, spec: SearchSpec, found: SolutionPool, thread: int, ants: int | None
) -> None:
    network, objective, rng = network_of(context.solver), found.objective, new_rng(context.seed, thread)
    parameters, grasp = spec.settings.parameters, spec.settings.method == "grasp"
    colony = Colony(network, objective, spec.anti_ideal, parameters, rng, context.stop, grasp)
    if spec.start:
        colony.adopt(spec.start.encoding, objective.value(spec.start.criteria))
    stopping, collected_value = StoppingCriterion(spec.until, ants), colony.best_value
    # A counted run must repeat, so it may end early only if no model or other thread decides when.
    may_end_early = not stopping.counts_iterations or (spec.settings.in_batch and context.workers == 1)
    while (used := stopping.used) < 1 and not context.stop[0] and not spec.pool.is_infeasible:
        if may_end_early and spec.pool.is_within_gap(found.best):
            return
        context.wait_for_core(thread)
        colony.run(stopping.take(_MOST_ANTS_A_CALL), used, stopping.used)
        context.plans_built[thread] = colony.plans_built
        if colony.best_value < collected_value and (best := colony.best()):
            collected_value, solution = colony.best_value, Solution(*best, "colony", thread)
            found.add(solution)
            spec.pool.add(solution)


def exact(context: SolveContext, spec: SearchSpec) -> SolutionPool:
    """Search briefly for an incumbent, then give the rest of the time to the exact model."""
    pool = spec.pool

    def seconds_left() -> float:
        return min(spec.settings.nominal_seconds, spec.until - time.monotonic())

    search_until = (
        spec.until if spec.settings.iterations else time.monotonic() + _SEARCH_SHARE * seconds_left()
    )
    if incumbent := hybrid(context, replace(spec, until=search_until)).best:
        pool.add(incumbent)
    if not pool.is_solved:
        job = PaperJobs(network_of(context.solver)).exact(pool, context.lower_bounds, seconds_left())
        context.run([], iter([job]), spec.until, lambda: search_progress(pool, pool))
    return pool
