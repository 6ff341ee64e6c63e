"""The sequence of a solve: check the request, get reference points, search and bound, check the plan."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from hybrid_relief.engine.methods.spec import SearchSpec
from hybrid_relief.engine.pool import SolutionPool
from hybrid_relief.engine.runtime.context import SolveContext
from hybrid_relief.engine.runtime.progress import ProgressCallback
from hybrid_relief.engine.solution import Solution
from hybrid_relief.engine.solver import solution_of
from hybrid_relief.problem.reference import Reference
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

# The shares of the time for the payoff table. A compromise rests on it; other objectives only show it.
_PAYOFF_SHARE_OF_COMPROMISE, _PAYOFF_SHARE = 0.3, 0.15
# If a compromise beats an ideal value by over 2%, the payoff table is inaccurate. The search then stops,
# 15% of the time goes on improving the table, and the search resumes with the new normalisation.
_INACCURATE, _UPDATE_SHARE = 0.02, 0.15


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
        # 3. Search, while models prove bounds beside it.
        if request.reference:
            reference, pool, found = _search(context, request, request.reference, [])
        else:
            share = _PAYOFF_SHARE_OF_COMPROMISE if request.objective.name == "compromise" else _PAYOFF_SHARE
            table = reference_points.payoff_table(context, request, share)
            reference, pool, found = _search_and_update_table(context, request, table)
        # 4. The plan checker replays the best plan, which becomes the result.
        plan = checked_best_plan(context, pool, found)
        return make_result(context, request, plan, reference, pool, found)


def _search(
    context: SolveContext,
    request: Request,
    reference: Reference,
    known: list[Solution],
    cut_short: Callable[[SolutionPool], bool] = lambda _: False,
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
    spec = SearchSpec(
        pool, settings, until, reference.anti_ideal, start, bool(resumed), lambda: cut_short(pool)
    )
    context.plans_built = [0] * context.workers  # counts the method's own work only
    found = METHODS[settings.method](context, spec)
    context.warn_of_false_bounds(pool)
    # Ctrl-C may come before the method has a plan of its own.
    return _Outcome(reference, pool, pool if context.interrupted and not found.best else found)


def _search_and_update_table(context: SolveContext, request: Request, table: PayoffTable) -> _Outcome:
    """Search on the scale of a payoff table, and update the table whenever a plan beats its ideal."""
    settings = request.settings
    seconds, until = _UPDATE_SHARE * settings.nominal_seconds, end_of_search(context, request)
    may_pause = (
        request.objective.name == "compromise" and settings.method == "hybrid" and not settings.iterations
    )

    def is_inaccurate(pool: SolutionPool) -> bool:
        has_time = may_pause and time.monotonic() < until - 2 * seconds and not context.interrupted
        return has_time and reference_points.is_beaten(table.reference, pool.elite[:1], _INACCURATE)

    _, pool, found = _search(context, request, table.reference, table.solutions, is_inaccurate)
    while context.was_cut_short or is_inaccurate(pool):
        table = reference_points.updated(context, request, table, pool.elite, seconds)
        known = table.solutions + pool.elite
        _, pool, found = _search(context, request, table.reference, known, is_inaccurate, resumed=pool)
    # Decoding sends each convoy as early as it can go, which may be earlier than the search timed it.
    if found.best and (plan := context.solver.decode(found.best.encoding)):
        found.add(replace(found.best, criteria=plan.criteria))
    if reference_points.is_beaten(table.reference, found.elite):
        table = reference_points.updated(context, request, table, found.elite)
        pool, found = (reference_points.rescaled(context, each, table.reference) for each in (pool, found))
    return _Outcome(table.reference, pool, found)
