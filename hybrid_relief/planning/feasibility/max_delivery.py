"""Finds the largest amount that can be delivered: bisection with the search, then a proof if time allows."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol, cast, runtime_checkable

from hybrid_relief.planning.amounts import kits_given, most_units
from hybrid_relief.planning.feasibility.cheapest import first_search, plan_of, search_cheapest
from hybrid_relief.planning.feasibility.most_found import MaxDelivery
from hybrid_relief.planning.multicriteria.payoff import rough_scale
from hybrid_relief.planning.request import USE_FIELD_RULES, Request
from hybrid_relief.planning.startup import end_of_search, open_context, solver_for
from hybrid_relief.problem.errors import NoPlanError, StoppedError
from hybrid_relief.problem.instance import Instance, delivering, kits_needed_and_in_store
from hybrid_relief.problem.limits import MOST_KITS
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.progress import Progress, ProgressCallback
from hybrid_relief.solvers.common.solver import Solver

_STAGE = "finding the most that can be delivered"
_AMOUNT_SHARE = 0.35  # of the time that the run has left
_LEAST_SECONDS = 0.25  # for the amount, even if the run's time is up
_SEARCH_SHARE = 0.6  # of that; the rest is for a proof, or with several items for more of each
_ITEMS_SHARE = 0.25  # of the same time, at most, for the quick bounds on each item
# The last step is a proof, for which the model process must start, or a trial for each item. It may
# therefore take this long, or this share of the time that the run has left if that is less.
_LAST_SECONDS, _LAST_SHARE = 2.0, 0.5
# A plan can be cut down to any smaller amount, which can raise only these criteria. Without a limit on one
# of them, a proof that an amount is too much therefore holds for every larger amount.
_NOT_MONOTONE = {"equity", "priority", "security"}


@runtime_checkable
class PlansSingleTrips(Protocol):
    """A solver that can build a plan at once, without a search."""

    def single_trip_plan(self, limits: dict[str, float]) -> Plan | None:
        """Return a checked plan with one load for each vehicle, for as much of the amount as that carries.

        It may break the limits on criteria other than time and cost.
        """


@runtime_checkable
class NamesUnserved(Protocol):
    """A search that can say why it has no plan."""

    def unserved(self) -> set[int]:
        """Return the nodes that are to get aid, and to which it has tried in vain to bring any."""


def with_amount_fixed(
    request: Request, started: float, on_progress: ProgressCallback | None
) -> tuple[Request, float]:
    """Return the request with "max" replaced by an amount, and its start time less any compiling."""
    if not request.deliver_max:
        return request, started
    most = find_max_delivery(request, started, None, on_progress)
    if not most.found and most.proven == 0:
        one = "unit" if request.instance.items else "kit"
        reason = f"not even one {one} can be delivered. Add vehicles, or ease the budget or the limits."
        raise NoPlanError(reason, proven=True)
    if not most.found:
        reason = "one may still exist. Allow more seconds, add vehicles, or ease the budget or the limits."
        raise StoppedError() if most.interrupted else NoPlanError(reason, proven=False)
    instance = delivering(request.instance, most.delivered)
    if most.plan and instance.shares == "fair":
        instance = instance.with_fair_kits(kits_given(instance, most.plan))
    amount = most.delivered if instance.items else most.amount
    fixed = replace(
        request,
        instance=instance,
        what_if=request.what_if.model_copy(update={"deliver": amount}),
        settings=request.settings.at_once() if most.interrupted else request.settings,
        start=most.plan,
        notes=(f"{most}.", *_advice_to_deliver_more(request.instance, most)),
    )
    return fixed, most.started


def _advice_to_deliver_more(instance: Instance, most: MaxDelivery) -> tuple[str, ...]:
    """Return advice if the paper's rules or fair shares may leave aid in store that is needed."""
    # Other shares can add only to an item that is below its bound and has several needs to choose from.
    needs = Counter(need.item for need in instance.needs)
    has_choice = any(most.delivered[item] < n and needs[item] > 1 for item, n in most.most_units.items())
    if instance.shares == "fair" and most.found < most.proven and (has_choice or not instance.items):
        return (
            "In fair shares, the sites that are hardest to serve hold the others' shares down. "
            "With --shares free, or more seconds, more may be possible.",
        )
    is_short = instance.rules == "paper" and most.found < kits_needed_and_in_store(instance)
    return (USE_FIELD_RULES,) if is_short else ()


def find_max_delivery(
    request: Request,
    started: float,
    seconds: float | None,
    on_progress: ProgressCallback | None,
    at_most: int = MOST_KITS,
) -> MaxDelivery:
    """Return the largest amount found within the limits. Raises NoPlanError if one kit is proven too much.

    With no `seconds`, it takes a share of the run's time, and leaves enough for the run to end in time.
    """
    instance, limits = request.instance, request.objective.limits
    least = replace(request, instance=delivering(instance, 1))
    units = most_units(instance) if instance.items else {}
    # Where one item can go nowhere another still may, so a single unit must not refuse the request.
    given = solver_for(least.instance) if any(units.values()) else None
    with open_context(least, started, on_progress, given) as context:
        context.solver.sharing(limits, ())  # which loads its model, before the trials' time is shared out
        now, latest = time.monotonic(), math.inf
        if seconds is None:
            latest = end_of_search(context, request)
            seconds = max(_LEAST_SECONDS, _AMOUNT_SHARE * min(latest - now, request.settings.nominal_seconds))
        until = now + seconds
        most = MaxDelivery(instance, 0, kits_needed_and_in_store(instance), context.started)
        if units:
            solver = context.solver
            units = most_units(instance, limits["time"]) if "time" in limits else units
            most.most_units = _units_within_limits(solver, units, limits, _ITEMS_SHARE * seconds)
            most.upper_bound = sum(most.most_units.values())
        else:
            solver = context.solver.delivering(min(most.wanted, at_most))
            most.upper_bound = _most_within_limits(solver.delivering, solver.max_kits(), limits)
            _try_single_trips(solver, most, limits)
        proof_from = now + _SEARCH_SHARE * seconds
        may_prove = _last_seconds(proof_from, until, latest) > solver.jobs.build_seconds and not most.is_mixed
        _bisect(context, most, limits, proof_from if may_prove or most.is_mixed else until)
        if most.is_mixed and most.found:
            now = time.monotonic()
            _raise_single_items(context, most, limits, now + _last_seconds(now, until, latest))
        _lower_the_bound(context, most, limits, (time.monotonic() + until) / 2)
    most.interrupted, left = context.interrupted, _last_seconds(time.monotonic(), until, latest)
    has_time = left > solver.jobs.build_seconds and may_prove
    has_time &= instance.shares != "fair"
    if most.found < most.upper_bound and not context.interrupted and (has_time or not most.found):
        _try_one_more_kit(request, most, max(left, _LEAST_SECONDS), on_progress)
    return most


def _last_seconds(start: float, until: float, latest: float) -> float:
    """Return how long the last step may take. The stage ends at `until`, and the run at `latest`."""
    return max(until - start, min(_LAST_SECONDS, _LAST_SHARE * (latest - start)))


def _try_single_trips(solver: Solver, most: MaxDelivery, limits: dict[str, float]) -> None:
    """Take what single trips carry as the first amount found, if their plan keeps the limits."""
    if most.upper_bound and isinstance(solver := solver.delivering(most.upper_bound), PlansSingleTrips):
        plan = solver.single_trip_plan(limits)
        if plan and make_objective("cost", limits=limits).admits(plan.criteria):
            kits = sum(round(amount / most.instance.kit) for amount in plan.deliveries.values())
            most.found, most.plan = kits, plan


def _monotone(limits: dict[str, float]) -> dict[str, float]:
    return {name: most for name, most in limits.items() if name not in _NOT_MONOTONE}


def _units_within_limits(
    solver: Solver, units: dict[str, int], limits: dict[str, float], seconds: float
) -> dict[str, int]:
    """Lower an upper bound on each item's units to where the quick bounds allow that item alone."""

    def most_of(item: str) -> int:
        until = time.monotonic() + seconds / len(units)
        return _most_within_limits(
            lambda n: solver.delivering(cast(Any, {item: n})), units[item], limits, until
        )

    return {item: most_of(item) for item in units}


def _most_within_limits(
    solver_of: Callable[[int], Solver], kits: int, limits: dict[str, float], until: float = math.inf
) -> int:
    """Lower an upper bound on the amount to where the quick bounds on the criteria are within the limits.

    All and nothing are tried first, however little time there is.
    """
    monotone = _monotone(limits)
    objective, low, trials = make_objective("cost", limits=monotone), 0, [1, kits]
    while monotone and low < kits and (trials or time.monotonic() < until):
        middle = trials.pop() if trials else (low + kits + 1) // 2
        if objective.admits(solver_of(middle).combinatorial_bounds()):
            low = middle
        else:
            kits = middle - 1
    return kits


def _bisect(context: SolveContext, most: MaxDelivery, limits: dict[str, float], until: float) -> None:
    """Bisect on the amount. A failed search proves nothing, so with time to spare the bisection restarts.

    It goes on past `until` while it has no plan at all. After a plan of single trips, every other bisection
    adds to the best plan so far, which on a large network is far quicker than starting from nothing.
    """
    high = kits = most.upper_bound
    share, extends = 1 / 3, most.plan is not None
    adding = extends
    while most.found < most.upper_bound and not context.interrupted:
        if (left := until - time.monotonic()) <= 0 and most.found:
            return
        solver = context.solver.delivering(most.part(kits))
        if solver.infeasibility_reason():
            most.upper_bound = high = kits - 1
        elif (is_found := _trial(context, most, solver, kits, limits, share * left, adding)) is None:
            continue
        elif not is_found:
            high = kits - 1
        if high == most.found:
            if until - time.monotonic() < 0.3:
                return
            high, adding = min(most.upper_bound, most.found + 1 + most.found // 20), extends and not adding
        kits, share = (most.found + high + 1) // 2, 1 / (1 + math.log2(2 + high - most.found))


def _raise_single_items(
    context: SolveContext, most: MaxDelivery, limits: dict[str, float], until: float
) -> None:
    """Add to one item after another, so that none holds the others back: all of it, or else by bisection."""
    high, is_first, left_out = dict(most.most_units), True, frozenset(most.left_out)
    while gaps := [item for item in high if most.delivered[item] < high[item]]:
        for item in gaps:
            if (left := until - time.monotonic()) <= 0 or context.interrupted:
                return
            count = high[item] if is_first else (most.delivered[item] + high[item] + 1) // 2
            units = most.delivered | {item: count}
            solver, seconds = context.solver.delivering(units), left / (len(gaps) + 1)
            if not solver.infeasibility_reason() and _trial(
                context, most, solver, sum(units.values()), limits, seconds, adding=True
            ):
                most.raised = units
            else:
                # Too much of one item is no reason to pass over a site.
                high[item], most.left_out = count - 1, set(left_out)
        is_first = False


def _trial(
    context: SolveContext,
    most: MaxDelivery,
    solver: Solver,
    kits: int,
    limits: dict[str, float],
    seconds: float,
    adding: bool,
) -> bool | None:
    """Return whether a plan is found for the solver's `kits`, and keep it. None asks for another trial."""
    context.report_progress(Progress(_STAGE))
    if not (shared := solver.sharing(limits, most.left_out)):
        return False
    if most.is_mixed and not make_objective("cost", limits=limits).admits(shared.combinatorial_bounds()):
        return False  # the bounds have been asked only about each item alone
    start = shared.encode(most.plan) if adding and most.plan else None
    if plan := plan_of(shared, search := first_search(context, shared, limits, seconds, kits, start)):
        most.found, most.plan = kits, plan
    elif shared.instance.fair_kits and isinstance(search, NamesUnserved) and search.unserved():
        # In fair shares, a site that cannot be served would hold all the others down.
        most.left_out |= search.unserved()
        return None
    return bool(plan)


def _lower_the_bound(
    context: SolveContext, most: MaxDelivery, limits: dict[str, float], until: float
) -> None:
    """Bisect for the least amount that a model proves too much, which is easier the larger it is."""
    limits, instance = _monotone(limits), most.instance
    # The paper's models also return plans, which this context would read as plans for its own amount.
    if instance.rules == "paper" or most.is_mixed or not (limits or instance.budget is not None):
        return
    objective, unrefuted = make_objective("time" if "time" in limits else "cost", limits=limits), most.found
    while unrefuted < most.upper_bound and not context.interrupted and time.monotonic() < until:
        kits = (unrefuted + most.upper_bound + 1) // 2
        solver = context.solver.delivering(most.part(kits))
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
    more = replace(request, instance=delivering(request.instance, most.part(most.found + 1)))
    try:
        with open_context(more, most.started, on_progress) as context:
            pool = search_cheapest(context, seconds, 1, request.objective.limits)
        infeasible, most.interrupted = pool.is_infeasible, context.interrupted
        if pool.best and (plan := context.solver.decode(pool.best.encoding)):
            most.found, most.plan = most.found + 1, plan
    except NoPlanError as error:
        infeasible, most.interrupted = error.proven, isinstance(error, StoppedError)
    if infeasible and not _NOT_MONOTONE & request.objective.limits.keys():
        most.upper_bound = most.found
