"""The end of a run: the checked best plan with its bound, or the reason why there is none."""

import math
import time
from typing import Any

from hybrid_relief.planning.request import Request
from hybrid_relief.planning.result import Result
from hybrid_relief.planning.startup import note_on_late_start
from hybrid_relief.problem.calendar import DAY
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.errors import NoPlanError, StoppedError
from hybrid_relief.problem.objective import eased, relative_gap
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.rules.checking import with_less_handling
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.jobs import ModelState
from hybrid_relief.solvers.common.pool import SolutionPool, rounded
from hybrid_relief.solvers.common.reasons import DELIVER_MAX
from hybrid_relief.solvers.common.solution import Solution

_FAR_BELOW = 0.25  # of a span
_STOPPED = "The search was stopped early by Ctrl-C, so a better plan may well exist."
_ON_TIME = "The lower bound and the gap are for plans that are on time. A late plan may cost less."


class LimitsUnmetError(NoPlanError):
    """The run ended without a plan because of the user's limits on the criteria."""


def checked_best_plan(context: SolveContext, pool: SolutionPool, found: SolutionPool) -> Plan:
    """Return the best plan in `found` that the plan checker accepts. Raises NoPlanError if there is none.

    `pool` holds the bounds of the same objective, which say whether a plan could exist.
    """
    instance = context.solver.instance
    for solution in found.elite:
        if plan := context.solver.decode(solution.encoding):
            pool.add(Solution(solution.encoding, plan.criteria, solution.source))
            return with_less_handling(instance, plan)
        context.warnings.append(
            f"The plan checker rejected a plan from the {solution.source}. This is a bug: please report it."
        )
    if pool.objective.limits and not context.interrupted:
        raise _limits_unmet(context, pool)
    raise no_plan(context, pool.is_infeasible)


def make_result(
    context: SolveContext,
    request: Request,
    plan: Plan,
    reference: Reference,
    pool: SolutionPool,
    found: SolutionPool,
) -> Result:
    """Return a checked plan with the bound in `pool`, the history of `found`, and the run's warnings."""
    context.warn_of_false_bounds(pool)
    _warn_of_false_criterion_bounds(context, plan)
    # A batch holds one run's bound against the plans of others, which may be late.
    lower_bound = pool.lower_bound if request.settings.in_batch else pool.bound_for(plan.criteria)
    value, on_time = pool.objective.value(plan.criteria), [_ON_TIME] * (lower_bound > pool.lower_bound)
    # Within the solvers' precision the two are one number. A bound truly above a plan is warned of.
    if relative_gap(value, lower_bound) == 0:
        lower_bound = min(lower_bound, value)
    name, bounds = pool.objective.name, reference.lower_bounds
    has_own_scale = name == "compromise" and not request.reference
    gap = relative_gap(value, lower_bound)
    if has_own_scale and gap >= 0:
        gap = pool.objective.gap_for_any_ideal(plan.criteria, lower_bound, context.lower_bounds)
        lower_bound = min(lower_bound, value * (1 - gap))
    trace = [
        (when, best, min(bound, lower_bound)) for when, best, bound in found.history(pool, context.started)
    ]
    # The plan may have changed after the search, for better service or fewer changed orders.
    if trace and relative_gap(value, trace[-1][1]):
        trace.append((time.monotonic() - context.started, value, lower_bound))
    # The bounds on the criteria hold for all plans, late or not.
    own = {name: min(lower_bound, pool.lower_bound)} if name in CRITERIA and not pool.objective.limits else {}
    proven = context.lower_bounds | own
    if own and not request.reference and own[name] > bounds.get(name, math.inf):
        reference = reference.model_copy(update={"lower_bounds": bounds | own})
    late_start = note_on_late_start(context, request.settings) if gap else []
    notes = (*request.notes, *on_time, *late_start, *_note_on_other_scale(request, plan))
    is_stopped = context.interrupted or request.settings.is_stopped
    sought = () if request.reference else reference.best
    known = [plan.criteria, *sought, *(each.criteria for each in (*pool.elite, *found.elite))]
    return Result(
        instance=request.instance,
        plan=plan.model_copy(update={"what_if": request.what_if or None}),
        lower_bound=lower_bound,
        reference=reference,
        method=request.settings.method,
        seed=context.seed,
        workers=context.workers,
        seconds=time.monotonic() - context.started,
        plans_built=sum(context.plans_built),
        interrupted=is_stopped,
        warnings=tuple(dict.fromkeys(context.warnings)),
        notes=(*notes, *[_STOPPED] * is_stopped),
        _objective=pool.objective,
        _trace=tuple(trace),
        _criterion_bounds={
            name: min(bound, plan.criteria[name])
            for name, bound in proven.items()
            if relative_gap(plan.criteria[name], bound) >= 0
        },
        _extremes=_extremes([each for each in known if pool.objective.admits(each)] or known, bool(sought)),
        _has_own_scale=has_own_scale,
    )


def _note_on_other_scale(request: Request, plan: Plan) -> list[str]:
    """Return a note if a plan is so far below a given ideal that the points seem to be another instance's."""
    if not (given := request.reference):
        return []
    spans = given.spans()
    far = [name for name in CRITERIA if plan.criteria[name] < given.ideal[name] - _FAR_BELOW * spans[name]]
    remedy = "If the reference points are another instance's, make them again with `ideal`."
    return [f"The plan is far below the ideal of {', '.join(far)}. {remedy}"] if far else []


def _extremes(known: list[Criteria], sought: bool) -> dict[str, Any]:
    """Return the criteria of the quickest and of the cheapest of these plans. The first wins a tie."""
    quickest = min(known, key=lambda each: (rounded(each["time"]), rounded(each["cost"])))
    cheapest = min(known, key=lambda each: (rounded(each["cost"]), rounded(each["time"])))
    return {"quickest": quickest, "cheapest": cheapest, "sought": sought}


def no_plan(context: SolveContext, proven: bool) -> NoPlanError:
    """Return the error for a run that has no plan."""
    budget = context.solver.instance.budget
    if proven:
        within = "" if budget is None else f" within the budget of {budget:,g}"
        remedy = "Deliver less or add vehicles" + ("." if budget is None else ", or raise the budget.")
        return NoPlanError(f"a model proves that the fleet cannot move this much{within}. {remedy}", proven)
    if context.interrupted:
        return StoppedError()
    remedy = f"Allow more {context.effort}, use --deliver max, or add vehicles."
    return NoPlanError(f"one may still exist. {remedy}", proven)


def _warn_of_false_criterion_bounds(context: SolveContext, plan: Plan) -> None:
    context.warnings += [
        f"A bound on {name} ({context.lower_bounds[name]:.9g}) is above a valid plan's "
        f"{plan.criteria[name]:.9g}, so the gap may be understated. This is a bug: please report it."
        for name in CRITERIA
        if relative_gap(plan.criteria[name], context.lower_bounds[name]) < 0
    ]


def _with_unit(context: SolveContext, criterion: str, value: float, form: str) -> str:
    """Return a criterion's value with its unit, if it is a time or a cost."""
    if criterion == "time":
        days = f" ({value / DAY:,.3g} {'day' if value == DAY else 'days'})" if value >= DAY else ""
        return f"{value:{form}} minutes{days}"
    return f"{value:{form}} {context.solver.instance.currency if criterion == 'cost' else ''}".rstrip()


def _limits_unmet(context: SolveContext, pool: SolutionPool) -> NoPlanError:
    limits, least = pool.objective.limits, dict(context.lower_bounds)
    if pool.objective.name in limits and pool.lower_bound < math.inf:
        least[pool.objective.name] = pool.lower_bound
    for name, most in limits.items():
        if least[name] > eased(most):
            limit, bound = (
                _with_unit(context, name, most, ",.10g"),
                _with_unit(context, name, least[name], ",.6g"),
            )
            remedy = f"Raise it, or {DELIVER_MAX}" if name in ("time", "cost") else "Raise it."
            reason = f"the limit on {name} is {limit}; no plan can be under {bound}. {remedy}"
            return LimitsUnmetError(reason, proven=True)
    wanted = ", ".join(f"{name} {_with_unit(context, name, most, ',.10g')}" for name, most in limits.items())
    if pool.is_infeasible:
        return LimitsUnmetError(
            f"a model proves that none keeps within {wanted}. Raise a limit.", proven=True
        )
    remedy = f"Allow more {context.effort}, or raise a limit: `ideal` shows the least of each."
    return LimitsUnmetError(f"one may still exist within {wanted}. {remedy}", proven=False)


_WIDE_GAP = 0.5
_PROVER = "the solver that proves bounds"
_MORE_TIME = "Allow more --seconds."


def why_bound_is_weak(context: SolveContext, request: Request, gap: float) -> list[str]:
    """Return a note on why the gap is wide, unless it is narrow or the user asked for no better."""
    settings, objective = request.settings, request.objective.name
    is_brief = request.instance.rules == "field"  # a field report has only one line on the proof
    if gap <= max(_WIDE_GAP, settings.gap) or context.interrupted or settings.in_batch or is_brief:
        return []
    return [f"The gap is wide because {_reason(context, objective)}"]


def _reason(context: SolveContext, objective: str) -> str:
    state = context.model_states.get(objective)
    if state == ModelState.BOUNDED and objective == "compromise":
        return (
            "the bounds on the criteria lie near or under their ideals, from which a compromise is measured. "
            "The bounds on single criteria say more."
        )
    if state == ModelState.BOUNDED:
        return "the bound is far under the plan. The plan may well be nearer to the best than that."
    if state == ModelState.FINISHED:
        return f"{_PROVER} got no further. The case may be too large for the time or memory. {_MORE_TIME}"
    if not context.model_process_is_ready:
        return f"{_PROVER} had not yet started when the time was up. The machine may be busy. {_MORE_TIME}"
    return f"the time was up before {_PROVER} gave one. {_MORE_TIME}"
