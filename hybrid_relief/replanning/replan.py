"""The sequence of a replanning: find the amount, solve from the present state, and keep the most orders."""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from hybrid_relief.files.storage import collector_paused
from hybrid_relief.planning.amounts import keeps_fair_shares
from hybrid_relief.planning.finishing import make_result
from hybrid_relief.planning.multicriteria.payoff import PayoffTable, rough_scale
from hybrid_relief.planning.multicriteria.payoff_search import PayoffSearch
from hybrid_relief.planning.multicriteria.reference_points import is_beaten, payoff_share
from hybrid_relief.planning.request import Request
from hybrid_relief.planning.result import Result
from hybrid_relief.planning.service import better_served, gives_up_little, scored, with_service
from hybrid_relief.planning.solve import search_and_bound
from hybrid_relief.planning.startup import LEAST_SECONDS, end_of_search, open_context
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import InputError, NoPlanError, StoppedError
from hybrid_relief.problem.instance import Instance, delivering, digest_of
from hybrid_relief.problem.objective import Objective, eased, make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.start_state import NO_PARTY
from hybrid_relief.replanning.amounts import fullest_plan
from hybrid_relief.replanning.arrival import result_for_arrival
from hybrid_relief.replanning.fleet import fleets_of
from hybrid_relief.replanning.past import Past, units_wanted
from hybrid_relief.replanning.remaining import AnySolver, RemainingProblem, most_units, solver_of
from hybrid_relief.replanning.request import ReplanRequest, spare_stock_notes
from hybrid_relief.replanning.trials import (
    Trials,
    can_get_home,
    last_orders,
    lateness,
    with_fewer_changes,
    with_ties_broken,
)
from hybrid_relief.report.changes import in_units
from hybrid_relief.report.words import counted, joined, long_duration
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.progress import SERVING, ProgressCallback
from hybrid_relief.solvers.common.solution import Solution

# A plan whose value is within this share of the best is as good, and is preferred if it changes fewer orders.
TOLERANCE = 0.01
# Of the time that is left when each begins: finding the amount, the search, keeping orders, and ties.
# The last two leave some over, since setting up and decoding a trial cannot be cut short.
_AMOUNT_SHARE, _SEARCH_SHARE, _KEEPING_SHARE, _TIES_SHARE = 0.5, 0.65, 0.65, 0.4
_COMPROMISE_SHARE, _SERVICE_SHARE = 0.45, 0.55  # a compromise's search is followed by one for service
_GOING_HOME_SHARE = 0.3  # for each search that only brings the vehicles home
_LEAST_MOVES_HOME = 25_000  # however few are asked for, since a failure strands vehicles
_OLD_SLACK = 0.05  # by which an old plan may pass what the new best plan gives up for service
_SIMULATION_SHARE = 0.2  # of the whole time, for the objective "arrival"
_HOW_TO_LIFT = "Give a higher --limit or --budget. To drop the old plan's limits, name an --objective."


def replan(asked: ReplanRequest, started: float, on_progress: ProgressCallback | None = None) -> Result:
    """Return the whole new plan, with its bound. `started` is when the user's wait began (monotonic)."""
    request, past = asked.request, asked.past
    if request.objective.name == "arrival":
        request = request.keeping_back(_SIMULATION_SHARE * request.settings.nominal_seconds)
    with open_context(request, started, on_progress, solver_of(past.instance)) as context:
        # 1. The rules that must be waived, and the amount
        request, problem, solver, first = _first_plan(context, request, asked)
        context.solver, context.combinatorial_bounds = solver, solver.combinatorial_bounds()
        context.lower_bounds = dict(context.combinatorial_bounds)

        # 2. The reference points, and 3. the search beside the bounds
        reference, known = _reference(context, request, past, first, asked.saved)
        share = _COMPROMISE_SHARE if request.objective.name == "compromise" else _SEARCH_SHARE
        left = end_of_search(context, request) - time.monotonic()
        searching = replace(request, start=first).keeping_back((1 - share) * left if left < math.inf else 0)
        if solver.start.vehicles:
            pool, found = search_and_bound(context, searching, reference, known)
        else:
            pool = found = SolutionPool(
                request.objective.scaled(reference.ideal, reference.anti_ideal),
                reference.spans(),
                context.lower_bounds,
            )
        decoded = (solver.decode(solution.encoding) for solution in found.elite)
        best = past.compared(
            next((plan for plan in decoded if plan and pool.objective.admits(plan.criteria)), first)
        )

        # 4. The fewest changes
        plan, notes = _least_changed(context, request, problem, pool, first, best)
        request = replace(request, notes=(*request.notes, *_scale_notes(reference, plan)))
        reference = reference.model_copy(update={"lower_bounds": dict(context.lower_bounds)})
        if request.objective.name == "arrival":
            result = result_for_arrival(context, request, reference, [plan, first, best], TOLERANCE)
        else:
            result = make_result(
                context, replace(request, notes=(*request.notes, *notes)), plan, reference, pool, found
            )
        if plan.last_replan.deliver is not None:
            result = replace(result, plan=result.plan.with_last_replan(why_less=result.notes[0]))
        return replace(result, _start_time=asked.start_time)


def _share_ends(context: SolveContext, request: Request, share: float) -> float:
    """Return when this share of the time that is left will be over."""
    now = time.monotonic()
    return now + max(LEAST_SECONDS, share * (end_of_search(context, request) - now))


def _first_plan(
    context: SolveContext, request: Request, asked: ReplanRequest
) -> tuple[Request, RemainingProblem, AnySolver, Plan]:
    """Return a plan that delivers the most, with its request, its problem and its solver.

    If no plan keeps the limits and the budget, it is one without them that only brings the vehicles home.
    """
    past, limits = asked.past, request.objective.limits
    scale = rough_scale(past.instance, context.lower_bounds)
    # A plan is soonest found by minimising what is limited.
    limited = [*limits, *(["cost"] if past.instance.budget is not None else []), *request.objective.active]
    moves = request.settings.iterations
    patient = replace(request.settings, iterations=moves and max(moves, _LEAST_MOVES_HOME))
    for fleet in fleets_of(past):
        with collector_paused():
            problem = RemainingProblem(past, fleet)
        home = Trials(context, patient, problem, make_objective("cost"), scale)
        seconds = _share_ends(context, request, _GOING_HOME_SHARE) - time.monotonic()
        if fleet.needs_escorts and not home.during("the way home", partial(can_get_home, home, seconds)):
            continue
        trials = Trials(context, request.settings, problem, make_objective(limited[0], limits=limits), scale)
        until = _share_ends(context, request, _AMOUNT_SHARE)
        if found := trials.during(
            "the amount", partial(fullest_plan, trials, until, _old_shares_stand(asked))
        ):
            if found[1].last_replan.deliver is None:
                notes = (*request.notes, *spare_stock_notes(past.instance))
            else:
                notes = (_why_less(past, *found, limits), *request.notes)
            return replace(request, instance=found[0].instance, notes=notes), problem, *found
        if context.interrupted:
            break
        if found := home.during("the way home", partial(last_orders, home, seconds)):
            return _without_limits(request, found[0].instance, context.effort), problem, *found
    if context.interrupted:
        raise StoppedError
    raise NoPlanError(
        f"not even one that brings the vehicles home. Allow more {context.effort}.", proven=False
    )


def _without_limits(request: Request, instance: Instance, effort: str) -> Request:
    """Return the request for this instance with no limits and no budget, since no plan keeps them."""
    ceilings, what_if = _ceilings(request.instance, request.objective.limits), request.what_if
    note = f"No plan keeps {ceilings}, so these orders only bring the vehicles home. {_HOW_TO_LIFT}"
    note = note if ceilings else f"No plan that delivers more was found. Allow more {effort}."
    if request.instance.budget is not None:
        what_if = what_if.model_copy(update={"budget": None, "no_budget": True})
    objective = replace(request.objective, ceilings=(math.inf,) * len(CRITERIA))
    return replace(
        request, instance=instance, objective=objective, what_if=what_if, notes=(note, *request.notes)
    )


def _old_shares_stand(asked: ReplanRequest) -> bool:
    """Return whether the old plan's shares were fair, and needs and stock are as they were."""
    past, objective = asked.past, asked.saved.get("objective")
    was_fair = (
        past.instance.shares == "fair" and isinstance(objective, dict) and objective.get("shares") == "fair"
    )
    return was_fair and asked.saved.get("instance_digest") == digest_of(
        delivering(past.instance, past.units_delivered(past.old))
    )


def _ceilings(instance: Instance, limits: Mapping[str, float]) -> str:
    """Return the limits and the budget in words."""
    values = {
        name: long_duration(most) if name == "time" else f"{most:,.10g}" for name, most in limits.items()
    }
    budget = [] if instance.budget is None else [f"the budget ({instance.budget:,.10g})"]
    return " and ".join([*(f"the limit on {name} ({value})" for name, value in values.items()), *budget])


def _why_less(past: Past, solver: AnySolver, plan: Plan, limits: Mapping[str, float]) -> str:
    """Return a note on why less is delivered than was asked for."""
    instance = past.instance
    amounts = f"{solver.instance.to_deliver:,.10g} of the {instance.to_deliver:,.10g} {instance.aid_unit}"
    fact = f"It delivers {amounts} asked for"
    if instance.items:
        lacking = units_wanted(instance) - past.units_delivered(plan)
        fact += (
            f": {joined([in_units(past.cargo.items[name], units) for name, units in lacking.items()])} less"
        )
    if most_units(solver_of(instance, solver.start, solver)) <= past.units_delivered(plan):
        return f"{fact}. No plan can deliver more."
    if ceilings := _ceilings(instance, limits):
        return f"{fact}, as no plan that delivers more was found within {ceilings}. {_HOW_TO_LIFT}"
    note = f"{fact}. No plan that delivers more{' in fair shares' * (instance.shares == 'fair')} was found."
    has_parties = any(each.party != NO_PARTY for each in solver.start.vehicles)
    if instance.needs_dispatching and has_parties and (solver.network.min_convoy > 1).any():
        note += " Vehicles that are under way form no new convoys, so replan again once they are back."
    return note


def _scale_notes(reference: Reference, plan: Plan) -> Iterator[str]:
    """Yield a note if the reference points are not the best and worst values that this run has found."""
    if not reference.lower_bounds:
        yield "The ideal and anti-ideal are the old plan's."
    elif is_beaten(reference, [Solution(None, plan.criteria)]):
        yield "The ideal was fixed before the search, which has since found a better value."


def _reference(
    context: SolveContext, request: Request, past: Past, first: Plan, saved: Mapping[str, Any]
) -> tuple[Reference, list[Solution]]:
    """Return the reference points, and the solutions that are known.

    They are the old plan's if its scale still applies. On a new one, orders would change for no reason.
    """
    solver, settings, table = context.solver, request.settings, None
    known = [Solution(solver.encode(first), first.criteria, "old plan")]
    if saved.get("instance_digest") == digest_of(solver.instance) and keeps_fair_shares(
        solver.instance, past.old
    ):
        with suppress(InputError):
            old = Reference.from_dict(saved.get("reference"))
            # Its bounds and plans need not hold any more.
            return old.model_copy(update={"lower_bounds": {}, "best": ()}), known
    if past.positions:
        share = payoff_share(request.objective)
        seconds, until = share * settings.nominal_seconds, _share_ends(context, request, share)
        search = PayoffSearch(context, settings, known)
        if settings.iterations:
            table = search.search_repeatably(seconds, until, known[0])
        else:
            search.search(seconds, until, known[0])
            table = search.table()
    table = table or PayoffTable.of(known, dict.fromkeys(CRITERIA, 0.0), solver.capped_spans)
    return table.reference, known + table.solutions


def _least_changed(
    context: SolveContext,
    request: Request,
    problem: RemainingProblem,
    pool: SolutionPool,
    first: Plan,
    best: Plan,
) -> tuple[Plan, list[str]]:
    """Return the plan with the fewest changed orders of those near the best, and notes on the choice."""
    solver, objective, plans = context.solver, pool.objective, [first, best]
    assert isinstance(solver, AnySolver)
    if not solver.start.vehicles or context.interrupted:
        return min(plans, key=lambda plan: (lateness(plan), objective.value(plan.criteria))), []
    # Lateness comes before the objective, and before old orders.
    least_late = min(map(lateness, plans))
    best = best if lateness(best) == least_late else first
    at_worst = eased(objective.value(first.criteria)) if lateness(first) == least_late else math.inf
    if objective.name == "compromise" and best.criteria["time"]:
        objective, served = _with_service(context, request, problem.past, pool, best)
        is_untouched = not first.last_replan.changed
        plans = (
            [first] if gives_up_little(objective, first.criteria, _OLD_SLACK if is_untouched else 0) else []
        )
        plans = [plan for plan in plans if lateness(plan) == least_late]
        if pool.objective.value(served.criteria) <= at_worst and lateness(served) <= least_late:
            plans.append(served)
        elif not (is_untouched and plans):
            plans.append(best)

    def value(plan: Plan) -> float:
        """Return a plan's value with any service cost. None may be worse than the old orders with detours."""
        is_worse = pool.objective.value(plan.criteria) > at_worst
        return math.inf if is_worse else objective.value(scored(objective, solver.instance, plan))

    plans = [plan for plan in plans if lateness(plan) == min(map(lateness, plans))]
    best = min(plans, key=value)
    ceiling = eased(min([(1 + TOLERANCE) * value(best), *(value(plan) for plan in plans if plan is first)]))
    plan = min(
        (plan for plan in plans if value(plan) <= ceiling),
        key=lambda plan: (len(plan.last_replan.changed), value(plan)),
    )
    trials = Trials(context, request.settings, problem, objective, pool.scale)
    until = _share_ends(context, request, _KEEPING_SHARE)
    plan = trials.during(
        "keeping orders", partial(with_fewer_changes, trials, solver, plan, value, ceiling, until)
    )
    if plan.last_replan.changed and plan.criteria["time"] and not objective.service:
        trials = Trials(
            context,
            request.settings,
            problem,
            with_service(objective, pool.scale, solver.instance, plan, True),
            pool.scale,
        )
        until = _share_ends(context, request, _TIES_SHARE)
        plan = trials.during(SERVING, partial(with_ties_broken, trials, solver, plan, until))
    spared = len(best.last_replan.changed) - len(plan.last_replan.changed)
    if spared <= 0 or value(plan) <= (1 + 1e-4) * eased(value(best)):
        return plan, []
    return plan, [
        f"The best plan found is better by {1 - value(best) / value(plan):.2%}, "
        f"but would change the orders of {counted(spared, 'more vehicle')}."
    ]


def _with_service(
    context: SolveContext, request: Request, past: Past, pool: SolutionPool, best: Plan
) -> tuple[Objective, Plan]:
    """Return a compromise with prices of service, and the best plan found for it from this one."""
    solver = context.solver
    objective = with_service(pool.objective, pool.scale, solver.instance, best, False)
    until = _share_ends(context, request, _SERVICE_SHARE)
    start = Solution(solver.encode(best), scored(objective, solver.instance, best))
    served = better_served(context, objective, pool.scale, start, request.settings, until)
    return objective, past.compared(served[1]) if served else best
