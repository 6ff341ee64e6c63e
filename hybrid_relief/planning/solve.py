"""The sequence of a solve: check the request, get reference points, search and bound, check the plan."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

from hybrid_relief.planning.arrival.stages import comparing_seconds, solve_for_arrival, with_gain_from_arrival
from hybrid_relief.planning.feasibility.diagnosis import explaining_no_plan
from hybrid_relief.planning.feasibility.max_delivery import with_amount_fixed
from hybrid_relief.planning.feasibility.min_fleet import with_fleet_fixed
from hybrid_relief.planning.finishing import checked_best_plan, make_result, why_bound_is_weak
from hybrid_relief.planning.multicriteria import reference_points
from hybrid_relief.planning.multicriteria.payoff import PayoffTable
from hybrid_relief.planning.request import Request
from hybrid_relief.planning.result import Result
from hybrid_relief.planning.service import better_served, scored, what_service_took, with_service
from hybrid_relief.planning.startup import LEAST_SECONDS, METHODS, end_of_search, open_context
from hybrid_relief.problem.errors import NoPlanError, StoppedError
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solvers.common.context import SearchSpec, SolveContext
from hybrid_relief.solvers.common.hybrid import GIVEN
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.progress import ProgressCallback
from hybrid_relief.solvers.common.solution import Bound, Solution
from hybrid_relief.solvers.common.solver import solution_of

# A compromise that is solved before its ideals are proven goes on while this share of the time is left.
_UPDATE_SHARE = 0.05
# The share of the search for better service: where the objective may get worse, and where it breaks ties
_SERVICE_SHARE, _SERVICE_SHARE_IN_TIES = 0.55, 0.04
_MOVES_AFTER_A_PROOF = 4  # in rounds of breaking ties


class _Outcome(NamedTuple):
    """What a search leaves behind."""

    pool: SolutionPool  # all that is known about the objective, with its bounds
    found: SolutionPool  # the method's own solutions


def solve(request: Request, started: float, on_progress: ProgressCallback | None = None) -> Result:
    """Return the best plan found, with its bound. `started` is when the user's wait began (monotonic)."""
    # 1. Check: find a "min" fleet or a "max" amount, and refuse what is quick to prove infeasible.
    request, started = with_fleet_fixed(request, started, on_progress)
    request, started = with_amount_fixed(request, started, on_progress)
    with explaining_no_plan(request, started, on_progress):
        try:
            return _solve(request, started, on_progress)
        except NoPlanError as error:
            if isinstance(error, StoppedError) or not request.may_deliver_less:
                raise
    # The amount that was worked out is only an upper bound, so the most that can be delivered is sought.
    started = max(started, time.monotonic() - request.settings.nominal_seconds / 2)
    return solve(replace(request, deliver_max=True, may_deliver_less=False), started, on_progress)


def _solve(request: Request, started: float, on_progress: ProgressCallback | None) -> Result:
    with open_context(request, started, on_progress) as context:
        # 2. Reference points: the user's, the models', or those of a search's payoff table.
        request = reference_points.with_model_reference(context, request)
        share = reference_points.payoff_share(request.objective)
        table = None if request.reference else reference_points.payoff_table(context, request, share)
        reference, known = (table.reference, table.solutions) if table else (request.reference, [])
        assert reference
        if request.objective.name == "arrival":
            return solve_for_arrival(context, request, reference, known)
        # 3. Search, while models prove bounds beside it.
        comparing = comparing_seconds(context, request)
        request = request.keeping_back(comparing)
        searching = _before_service(context, request)
        pool, found = search_and_bound(context, searching, reference, known)
        while table and _has_time_for_ideals(context, searching, pool):
            table, (pool, found) = _search_with_better_ideals(context, searching, table, pool)
        if searching is not request and not (found.best or pool.is_infeasible or context.interrupted):
            # A first plan comes before service.
            pool, found = search_and_bound(context, request, reference, known)
        plan, solutions = checked_best_plan(context, pool, found), _as_decoded(context, found)
        # 4. Serve the urgent sites first, and each in few drops.
        if searching is not request and (outcome := _serve(context, request, pool, plan, solutions[0])):
            notes = what_service_took(plan.criteria, outcome[1].criteria)
            request, (served, plan) = replace(request, notes=(*request.notes, *notes)), outcome
            solutions = [*solutions, served]
            pool.add(served)
        # 5. The result: the checked plan, on the scale that includes all the plans found.
        if table:
            reference, pool, found = _on_final_scale(context, request, table, solutions, pool, found)
        result = make_result(context, request, plan, reference, pool, found)
        result = replace(result, notes=(*result.notes, *why_bound_is_weak(context, request, result.gap)))
        # For the report, find out whether much more would arrive of another plan.
        return with_gain_from_arrival(context, request, result, known, comparing)


def search_and_bound(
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
    pool = SolutionPool(
        objective, reference.spans(), context.lower_bounds, settings.gap, request.has_own_scale
    )
    if request.objective_bound:
        pool.bounds.append(Bound(request.objective_bound, GIVEN))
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
    return _Outcome(pool, pool if context.interrupted and not found.best else found)


def _has_time_for_ideals(context: SolveContext, request: Request, pool: SolutionPool) -> bool:
    """Return whether the hybrid has solved a compromise with time to spare, on ideals that may yet fall."""
    settings, left = request.settings, end_of_search(context, request) - time.monotonic()
    has_time = (
        left > max(2 * LEAST_SECONDS, _UPDATE_SHARE * settings.nominal_seconds) and not context.interrupted
    )
    is_open = pool.best and pool.is_solved and not pool.is_within_gap(pool.best)
    goes_on = settings.method == "hybrid" and settings.parts.better_ideals and not settings.iterations
    return bool(goes_on and has_time and is_open)


def _search_with_better_ideals(
    context: SolveContext, request: Request, table: PayoffTable, pool: SolutionPool
) -> tuple[PayoffTable, _Outcome]:
    """Improve the payoff table, and search again on its scale."""
    if pool.value < 1e-9:
        # One plan is the best found in every criterion, so the time goes on nearing their bounds.
        bounds, spans = dict(context.lower_bounds), table.reference.spans()
        from_bounds = Reference(
            ideal=bounds, anti_ideal={name: bounds[name] + spans[name] for name in bounds}
        )
        return table, search_and_bound(context, request, from_bounds, pool.elite)
    seconds = (end_of_search(context, request) - time.monotonic()) / 2
    table = reference_points.updated(context, request, table, pool.elite, seconds)
    return table, search_and_bound(
        context, request, table.reference, table.solutions + pool.elite, resumed=pool
    )


def _as_decoded(context: SolveContext, found: SolutionPool) -> list[Solution]:
    """Return a pool's solutions, the best as decoded: that sends each convoy as early as it can go."""
    if found.best and (plan := context.solver.decode(found.best.encoding)):
        found.add(replace(found.best, criteria=plan.criteria))
    return found.elite


def _may_worsen_objective(request: Request) -> bool:
    """Return whether the objective may get worse for better service. A gap that was asked for must hold."""
    return request.objective.name == "compromise" and not request.settings.gap


def _before_service(context: SolveContext, request: Request) -> Request:
    """Return the request with time and moves kept back for service, or itself if that is not sought.

    A batch compares methods on the objective alone.
    """
    settings = request.settings
    if request.instance.rules != "field" or settings.in_batch:
        return request
    share = _SERVICE_SHARE if _may_worsen_objective(request) else _SERVICE_SHARE_IN_TIES
    left = end_of_search(context, request) - time.monotonic()
    moves = settings.iterations and math.ceil((1 - share) * settings.iterations)
    shorter = replace(request, settings=replace(settings, iterations=moves))
    return (
        shorter.keeping_back(share * left + context.solver.decoding_seconds) if left < math.inf else shorter
    )


def _serve(
    context: SolveContext, request: Request, pool: SolutionPool, plan: Plan, start: Solution
) -> tuple[Solution, Plan] | None:
    """Return the solution and the plan that serve the sites best, from a search that begins here."""
    settings, until = request.settings, end_of_search(context, request)
    moves = settings.iterations and max(0, settings.iterations - sum(context.plans_built))
    if pool.is_within_gap(start):  # a run that has ended early is not held up for long
        most = context.workers * _MOVES_AFTER_A_PROOF * context.solver.annealing.tie_round
        moves = most if moves is None else min(moves, most)
    settings = replace(settings, iterations=moves)
    if context.interrupted or not plan.convoys or settings.iterations == 0:
        return None
    objective = with_service(
        pool.objective, pool.scale, request.instance, plan, not _may_worsen_objective(request)
    )
    start = replace(start, criteria=scored(objective, request.instance, plan))
    return better_served(context, objective, pool.scale, start, settings, until)


def _on_final_scale(
    context: SolveContext,
    request: Request,
    table: PayoffTable,
    solutions: list[Solution],
    pool: SolutionPool,
    found: SolutionPool,
) -> tuple[Reference, SolutionPool, SolutionPool]:
    """Return the reference points that include these solutions, and the two pools on their scale."""
    reference = table.reference
    if reference_points.is_beaten(reference, solutions):
        reference = reference_points.updated(context, request, table, solutions).reference
    if pool.objective != request.objective.scaled(reference.ideal, reference.anti_ideal):
        pool, found = (reference_points.rescaled(context, each, reference) for each in (pool, found))
    return reference, pool, found
