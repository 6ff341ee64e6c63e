"""The sequence of a solve: check the request, get reference points, search and bound, check the plan."""

import time
from dataclasses import replace
from typing import NamedTuple

from hybrid_relief.engine.methods.spec import SearchSpec
from hybrid_relief.engine.pool import SolutionPool
from hybrid_relief.engine.runtime.context import SolveContext
from hybrid_relief.engine.runtime.progress import ProgressCallback
from hybrid_relief.engine.solution import Solution
from hybrid_relief.engine.solver import solution_of
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solving.arrival.stages import comparing_seconds, solve_for_arrival, with_gain_from_arrival
from hybrid_relief.solving.feasibility.diagnosis import explaining_no_plan
from hybrid_relief.solving.feasibility.max_delivery import with_amount_fixed
from hybrid_relief.solving.feasibility.min_fleet import with_fleet_fixed
from hybrid_relief.solving.finishing import checked_best_plan, make_result
from hybrid_relief.solving.multicriteria import reference_points
from hybrid_relief.solving.multicriteria.payoff import PayoffTable
from hybrid_relief.solving.request import Request
from hybrid_relief.solving.result import Result
from hybrid_relief.solving.solvers import METHODS
from hybrid_relief.solving.startup import end_of_search, open_context
from hybrid_relief.solving.weak_bounds import why_bound_is_weak

# The share of the time for improving the payoff table, if a compromise is proven before its ideals are.
_UPDATE_SHARE = 0.12


class _Outcome(NamedTuple):
    """What a search leaves behind."""

    reference: Reference
    pool: SolutionPool  # all that is known about the objective, with its bounds
    found: SolutionPool  # the method's own solutions


def solve(request: Request, started: float, on_progress: ProgressCallback | None = None) -> Result:
    """Return the best plan found, with its bound. `started` is when the user's wait began (monotonic)."""
    # 1. Check: find a "min" fleet or a "max" amount, and refuse what is quick to prove infeasible.
    request, started = with_fleet_fixed(request, started, on_progress)
    request, started = with_amount_fixed(request, started, on_progress)
    with (
        explaining_no_plan(request, started, on_progress),
        open_context(request, started, on_progress) as context,
    ):
        # 2. Reference points: the user's, or those of a payoff table.
        share = reference_points.payoff_share(request.objective)
        table = None if request.reference else reference_points.payoff_table(context, request, share)
        reference, known = (table.reference, table.solutions) if table else (request.reference, [])
        assert reference
        if request.objective.name == "arrival":
            return solve_for_arrival(context, request, reference, known)
        # 3. Search, while models prove bounds beside it.
        comparing = comparing_seconds(context, request)
        request = request.keeping_back(comparing)
        if table:
            reference, pool, found = _search_and_update_table(context, request, table)
        else:
            reference, pool, found = _search(context, request, reference, [])
        # 4. The plan checker replays the best plan, which becomes the result.
        plan = checked_best_plan(context, pool, found)
        request = replace(request, notes=(*request.notes, *why_bound_is_weak(context, request, pool)))
        result = make_result(context, request, plan, reference, pool, found)
        # 5. For the report, find out whether much more would arrive of another plan.
        return with_gain_from_arrival(context, request, result, known, comparing)


def _search(
    context: SolveContext,
    request: Request,
    reference: Reference,
    known: list[Solution],
    resumed: SolutionPool | None = None,
) -> _Outcome:
    """Run the method that the user chose, on the objective as these reference points normalise it.

    `resumed` is the pool of a search on an earlier scale, whose bound is kept and whose plans are refined.
    """
    settings, objective = request.settings, request.objective.scaled(reference.ideal, reference.anti_ideal)
    pool = SolutionPool(objective, reference.spans(), context.lower_bounds, settings.gap)
    if resumed:
        pool.raise_bound(reference_points.rescaled_bound(resumed, objective))
    pool.add(*known)
    start = solution_of(context.solver, request.start, "start") if request.start else None
    until = end_of_search(context, request)
    spec = SearchSpec(pool, settings, until, reference.anti_ideal, start, bool(resumed))
    context.plans_built = [0] * context.workers  # counts the method's own work only
    found = METHODS[settings.method](context, spec)
    context.warn_of_false_bounds(pool)
    # Ctrl-C may come before the method has a plan of its own.
    return _Outcome(reference, pool, pool if context.interrupted and not found.best else found)


def _search_and_update_table(context: SolveContext, request: Request, table: PayoffTable) -> _Outcome:
    """Search on the scale of a payoff table, and end on the scale that includes the plans found."""
    _, pool, found = _search(context, request, table.reference, table.solutions)
    if _has_time_for_ideals(context, request, table, pool):
        table, pool, found = _search_with_better_ideals(context, request, table, pool)
    # Decoding sends each convoy as early as it can go, which may be earlier than the search timed it.
    if found.best and (plan := context.solver.decode(found.best.encoding)):
        found.add(replace(found.best, criteria=plan.criteria))
    reference = table.reference
    if reference_points.is_beaten(reference, found.elite):
        reference = reference_points.updated(context, request, table, found.elite).reference
    if pool.objective != request.objective.scaled(reference.ideal, reference.anti_ideal):
        pool, found = (reference_points.rescaled(context, each, reference) for each in (pool, found))
    return _Outcome(reference, pool, found)


def _has_time_for_ideals(
    context: SolveContext, request: Request, table: PayoffTable, pool: SolutionPool
) -> bool:
    """Return whether the hybrid has proven a compromise with time to spare, on ideals that are not proven."""
    settings = request.settings
    if (
        request.objective.name != "compromise"
        or settings.method != "hybrid"
        or settings.iterations
        or settings.gap
    ):
        return False
    left = end_of_search(context, request) - time.monotonic()
    has_time = left > _UPDATE_SHARE * settings.nominal_seconds and not context.interrupted
    return bool(has_time and pool.best and pool.is_solved and table.reference.unproven(pool.objective.active))


def _search_with_better_ideals(
    context: SolveContext, request: Request, table: PayoffTable, pool: SolutionPool
) -> tuple[PayoffTable, SolutionPool, SolutionPool]:
    """Improve the payoff table, and search again on its scale."""
    left = end_of_search(context, request) - time.monotonic()
    seconds = min(_UPDATE_SHARE * request.settings.nominal_seconds, left / 3)
    table = reference_points.updated(context, request, table, pool.elite, seconds)
    _, pool, found = _search(context, request, table.reference, table.solutions + pool.elite, resumed=pool)
    if pool.value < 1e-9 and _has_time_for_ideals(context, request, table, pool):
        # One plan is the best found in every criterion, so the time left goes on nearing their bounds.
        _, pool, found = _search(context, request, _from_bounds(table.reference), pool.elite)
    return table, pool, found


def _from_bounds(reference: Reference) -> Reference:
    """Return reference points with the same spans, whose ideal point is the lower bounds."""
    bounds, spans = reference.lower_bounds, reference.spans()
    return Reference(ideal=bounds, anti_ideal={name: bounds[name] + spans[name] for name in bounds})
