"""Finds the largest amount that can be delivered: bisection with the search, then a proof if time allows."""

import math
import time
from dataclasses import dataclass, replace

from hybrid_relief.engine.pool import SolutionPool
from hybrid_relief.engine.runtime.context import SolveContext
from hybrid_relief.engine.runtime.progress import Progress, ProgressCallback
from hybrid_relief.engine.solver import Solver
from hybrid_relief.problem.errors import NoPlanError
from hybrid_relief.problem.instance import Instance, delivering
from hybrid_relief.problem.kits import amount_of, whole_kits
from hybrid_relief.problem.limits import MOST_KITS
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.solving.feasibility.cheapest import first_plan, search_cheapest
from hybrid_relief.solving.multicriteria.payoff import rough_scale
from hybrid_relief.solving.request import USE_FIELD_RULES, Request
from hybrid_relief.solving.startup import open_context

_STAGE = "finding the most that can be delivered"
_AMOUNT_SHARE = 0.35  # of the run's time
_SEARCH_SHARE = 0.6  # of that; the rest is for a proof
_LEAST_PROOF_SECONDS = 2.0  # the model process must start first
# A plan can be cut down to any smaller amount, which can raise only these criteria. Without a limit on one
# of them, a proof that an amount is too much therefore holds for every larger amount.
_NOT_MONOTONE = {"equity", "priority", "security"}


@dataclass
class MaxDelivery:
    """What is known of the largest amount: `plan` delivers `found` kits, and none more than `upper_bound`."""

    instance: Instance
    upper_bound: int
    wanted: int  # a bound at or above this many kits says nothing
    started: float
    found: int = 0
    plan: Plan | None = None
    interrupted: bool = False

    @property
    def amount(self) -> float:
        """The amount found, in aid units."""
        return amount_of(self.found, self.instance.kit)

    def __str__(self) -> str:
        unit, most = self.instance.aid_unit, amount_of(self.upper_bound, self.instance.kit)
        if self.found == self.upper_bound:
            return f"{self.amount:,.15g} {unit} is the most that can be delivered"
        if self.upper_bound >= self.wanted:
            return f"{self.amount:,.15g} {unit} is the most found; more may be possible"
        return (
            f"{self.amount:,.15g} {unit} is the most found; no plan can deliver more than {most:,.15g} {unit}"
        )


def with_amount_fixed(
    request: Request, started: float, on_progress: ProgressCallback | None
) -> tuple[Request, float]:
    """Return the request with "max" replaced by an amount, and its start time less any compiling."""
    if not request.deliver_max:
        return request, started
    most = find_max_delivery(request, started, _AMOUNT_SHARE * request.settings.nominal_seconds, on_progress)
    if not most.found:
        reason = "not even one kit can be delivered. Add vehicles, or ease the budget or the limits."
        raise NoPlanError(reason, proven=most.upper_bound == 0)
    fixed = replace(
        request,
        instance=delivering(request.instance, most.found),
        what_if=request.what_if.model_copy(update={"deliver": most.amount}),
        settings=request.settings.at_once() if most.interrupted else request.settings,
        start=most.plan,
        notes=(f"{most}.", *_other_rules(request.instance, most)),
    )
    return fixed, most.started


def _other_rules(instance: Instance, most: MaxDelivery) -> tuple[str, ...]:
    """Return the advice to use the field rules, if the paper's leave aid in store that is needed."""
    return (
        (USE_FIELD_RULES,)
        if instance.rules == "paper" and most.found < _needed_and_in_store(instance)
        else ()
    )


def _needed_and_in_store(instance: Instance) -> int:
    supply = sum(whole_kits(node.supply, instance.kit) for node in instance.nodes)
    return min(supply, sum(whole_kits(node.demand, instance.kit) for node in instance.nodes))


def find_max_delivery(
    request: Request,
    started: float,
    seconds: float,
    on_progress: ProgressCallback | None,
    at_most: int = MOST_KITS,
) -> MaxDelivery:
    """Return the largest amount found within the limits. Raises NoPlanError if one kit is proven too much."""
    instance = request.instance
    with open_context(replace(request, instance=delivering(instance, 1)), started, on_progress) as context:
        until = time.monotonic() + seconds
        upper_bound = context.solver.delivering(min(_needed_and_in_store(instance), at_most)).max_kits()
        most = MaxDelivery(instance, upper_bound, _needed_and_in_store(instance), context.started)
        most.upper_bound = _most_within_limits(context.solver, upper_bound, request.objective.limits)
        _bisect(context, most, request.objective.limits, time.monotonic() + _SEARCH_SHARE * seconds)
        _lower_the_bound(context, most, request.objective.limits, (time.monotonic() + until) / 2)
    most.interrupted = context.interrupted
    if most.found < most.upper_bound and not context.interrupted:
        left = max(min(_LEAST_PROOF_SECONDS, seconds), until - time.monotonic())
        _try_one_more_kit(request, most, left, on_progress)
    return most


def _monotone(limits: dict[str, float]) -> dict[str, float]:
    return {name: most for name, most in limits.items() if name not in _NOT_MONOTONE}


def _most_within_limits(solver: Solver, kits: int, limits: dict[str, float]) -> int:
    """Lower an upper bound on the amount to where the quick bounds on the criteria are within the limits."""
    monotone = _monotone(limits)
    objective, low = make_objective("cost", limits=monotone), 0
    while monotone and low < kits:
        middle = (low + kits + 1) // 2
        low, kits = (
            (middle, kits)
            if objective.admits(solver.delivering(middle).combinatorial_bounds())
            else (low, middle - 1)
        )
    return kits


def _bisect(context: SolveContext, most: MaxDelivery, limits: dict[str, float], until: float) -> None:
    """Bisect on the amount. A failed search proves nothing, so with time to spare the bisection restarts."""
    high = kits = most.upper_bound
    share = 1 / 3
    while most.found < most.upper_bound and not context.interrupted and time.monotonic() < until:
        context.report_progress(Progress(_STAGE))
        solver = context.solver.delivering(kits)
        if solver.infeasibility_reason():
            most.upper_bound = high = kits - 1
        elif plan := first_plan(context, solver, limits, share * (until - time.monotonic()), kits):
            most.found, most.plan = kits, plan
        else:
            high = kits - 1
        if high == most.found:
            if until - time.monotonic() < 0.3:
                return
            high = min(most.upper_bound, most.found + 1 + most.found // 20)
        kits, share = (most.found + high + 1) // 2, 1 / (1 + math.log2(2 + high - most.found))


def _lower_the_bound(
    context: SolveContext, most: MaxDelivery, limits: dict[str, float], until: float
) -> None:
    """Bisect for the least amount that a model proves too much, which is easier the larger it is."""
    limits, instance = _monotone(limits), most.instance
    # The paper's models also return plans, which this context would read as plans for its own amount.
    if instance.rules == "paper" or not (limits or instance.budget is not None):
        return
    objective, unrefuted = make_objective("time" if "time" in limits else "cost", limits=limits), most.found
    while unrefuted < most.upper_bound and not context.interrupted and time.monotonic() < until:
        kits = (unrefuted + most.upper_bound + 1) // 2
        solver = context.solver.delivering(kits)
        bounds = solver.combinatorial_bounds()
        pool = SolutionPool(objective, rough_scale(solver.instance, bounds), bounds)
        job = solver.jobs.bound(pool, bounds, (until - time.monotonic()) / 3)
        context.run([], iter([job]), until, lambda: Progress(_STAGE))
        if pool.is_infeasible:
            most.upper_bound = kits - 1
        else:
            unrefuted = kits


def _try_one_more_kit(
    request: Request, most: MaxDelivery, seconds: float, on_progress: ProgressCallback | None
) -> None:
    """Search and model one kit more than was found, which gives either a plan or a proof, or neither."""
    more = replace(request, instance=delivering(request.instance, most.found + 1))
    try:
        with open_context(more, most.started, on_progress) as context:
            pool = search_cheapest(context, seconds, 1, request.objective.limits)
        infeasible, most.interrupted = pool.is_infeasible, context.interrupted
        if pool.best and (plan := context.solver.decode(pool.best.encoding)):
            most.found, most.plan = most.found + 1, plan
    except NoPlanError as error:
        infeasible = error.proven
    if infeasible and not _NOT_MONOTONE & request.objective.limits.keys():
        most.upper_bound = most.found
