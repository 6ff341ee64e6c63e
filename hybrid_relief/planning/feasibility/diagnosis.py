"""Finds out why there is no plan, and what would fix it, where a short search can tell."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from hybrid_relief.planning.feasibility.cheapest import search_cheapest
from hybrid_relief.planning.feasibility.max_delivery import find_max_delivery
from hybrid_relief.planning.finishing import LimitsUnmetError
from hybrid_relief.planning.request import USE_FIELD_RULES, Request
from hybrid_relief.planning.startup import open_context, solver_for
from hybrid_relief.problem.errors import NoPlanError, StoppedError
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.units import whole_kits
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.progress import ProgressCallback
from hybrid_relief.solvers.common.reasons import is_over_budget, over_budget

_LEAST_SECONDS, _MOST_SECONDS = 1.0, 6.0
_COST_GAP = 0.01  # near enough, for advice on the budget


class _BudgetError(NoPlanError):
    """There is no plan because of the budget."""


@contextmanager
def explaining_no_plan(
    request: Request, started: float, on_progress: ProgressCallback | None
) -> Iterator[None]:
    """Replace a NoPlanError with one that gives the cause and the remedy. A batch does without."""
    try:
        yield
    except NoPlanError as error:
        if isinstance(error, StoppedError) or request.settings.in_batch:
            raise
        if isinstance(error, LimitsUnmetError):
            raise _with_other_shares(request.instance, error) from None
        left = started + request.settings.nominal_seconds - time.monotonic()
        # A proof usually comes early in a run, even where compiling has used up the clock.
        seconds = max((1 + error.proven) * _LEAST_SECONDS, min(left, _MOST_SECONDS))
        plain = replace(request, objective=make_objective("cost"), start=None)
        explained = _with_other_rules(request.instance, _explained(plain, error, seconds, on_progress))
        raise _with_other_shares(request.instance, explained) from None


def _with_other_shares(instance: Instance, error: NoPlanError) -> NoPlanError:
    """Add that the finding holds only for fair shares, if they are settled and some site could get more."""
    by_node = tuple(whole_kits(node.demand, instance.kit) for node in instance.nodes)
    if instance.fair_kits in (None, tuple(need.amount for need in instance.needs) or by_node):
        return error
    advice = "That holds for fair shares. With --shares free, which may leave sites out, there may be a plan."
    return type(error)(f"{error.reason}\n{advice}", error.proven)


def _with_other_rules(instance: Instance, error: NoPlanError) -> NoPlanError:
    """Add the advice to use the field rules, unless those are in use or plainly have no plan either."""
    if instance.rules == "field" or isinstance(error, _BudgetError):
        return error
    if solver_for(WhatIf(rules="field").applied_to(instance)).infeasibility_reason():
        return error
    return NoPlanError(f"{error.reason}\n{USE_FIELD_RULES}", error.proven)


def _explained(
    request: Request, error: NoPlanError, seconds: float, on_progress: ProgressCallback | None
) -> NoPlanError:
    """Try without the budget, then with less to deliver, and blame whichever makes a plan possible."""
    instance = request.instance
    kits = sum(item.deliver or 0 for item in instance.items) or round(instance.to_deliver / instance.kit)
    without_budget = replace(request, instance=instance.model_copy(update={"budget": None}))
    if reason := solver_for(without_budget.instance).infeasibility_reason():
        return NoPlanError(reason, proven=True)
    with suppress(NoPlanError):
        if instance.budget is not None:
            with open_context(without_budget, time.monotonic(), on_progress) as context:
                pool = search_cheapest(context, seconds, _COST_GAP)
            if not pool.is_infeasible:
                return _budget_too_small(instance, pool, error, context.effort) if pool.best else error
            seconds = _LEAST_SECONDS
        if error.proven or seconds > 2 * _LEAST_SECONDS:
            most = find_max_delivery(
                without_budget, time.monotonic(), seconds, on_progress, kits - error.proven
            )
            most.wanted = kits
            if 0 < most.amount < instance.to_deliver:
                too_small = f"the fleet is too small for {instance.to_deliver:,.15g} {instance.aid_unit}"
                reason = f"{too_small if error.proven else 'one may still exist'}: {most}."
                return NoPlanError(f"{reason} Add vehicles, or use --deliver max.", most.proven < kits)
    return error


def _budget_too_small(
    instance: Instance, costs: SolutionPool, error: NoPlanError, effort: str
) -> NoPlanError:
    assert instance.budget is not None
    if costs.value <= instance.budget:
        return _BudgetError(f"one exists, but the budget is tight. Allow more {effort}.", proven=False)
    enough = f"{math.ceil(costs.value * 100) / 100:,.10g}"
    remedy = f"The cheapest plan found costs {enough}: raise the budget to that, or use --deliver max."
    if is_over_budget(instance, costs.lower_bound):
        return _BudgetError(f"{over_budget(instance, costs.lower_bound)}. {remedy}", proven=True)
    return _BudgetError(f"the budget of {instance.budget:,.10g} is too tight. {remedy}", error.proven)
