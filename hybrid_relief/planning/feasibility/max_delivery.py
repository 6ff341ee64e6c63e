"""Finds the largest amount that can be delivered: bisection with the search, then a proof if time allows."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, cast, runtime_checkable

from hybrid_relief.planning.amounts import kits_given, most_units
from hybrid_relief.planning.feasibility.cheapest import first_search, plan_of, search_cheapest
from hybrid_relief.planning.multicriteria.payoff import rough_scale
from hybrid_relief.planning.request import USE_FIELD_RULES, Request
from hybrid_relief.planning.startup import end_of_search, open_context, solver_for
from hybrid_relief.problem.errors import NoPlanError, StoppedError
from hybrid_relief.problem.instance import Instance, delivering, kits_needed_and_in_store
from hybrid_relief.problem.limits import MOST_KITS
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.units import apportioned
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.progress import Progress, ProgressCallback
from hybrid_relief.solvers.common.solver import Solver

_STAGE = "finding the most that can be delivered"
_AMOUNT_SHARE = 0.35  # of the time that the run has left
_LEAST_SECONDS = 0.25  # for the amount, even if the run's time is up
_SEARCH_SHARE = 0.6  # of that; the rest is for a proof
_ITEMS_SHARE = 0.25  # of the same time, at most, for the quick bounds on each item
# The model process must start before a proof, which may therefore take this long, or this share of the
# time that the run has left if that is less.
_PROOF_SECONDS, _PROOF_SHARE = 2.0, 0.5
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


@dataclass
class MaxDelivery:
    """What is known of the largest amount: `plan` delivers `found` kits, and none more than `upper_bound`.

    The bound holds for any shares. A proof for the fair shares of one amount would say nothing of the next,
    as they are rounded anew.

    With items, a kit is any item's unit, and an amount is a like part of each item's `most_units`. A proof
    for one such mixture says nothing of another, so with several items only `most_units` is proven.
    """

    instance: Instance
    upper_bound: int
    wanted: int  # a bound at or above this many kits says nothing
    started: float
    found: int = 0
    plan: Plan | None = None
    interrupted: bool = False
    most_units: dict[str, int] = field(default_factory=dict)

    def part(self, kits: int) -> Any:
        """Return so many kits as `delivering` takes them."""
        units = self.most_units
        return dict(zip(units, apportioned(kits, list(units.values())), strict=True)) if units else kits

    @property
    def is_mixed(self) -> bool:
        """Whether several items may be delivered."""
        return sum(map(bool, self.most_units.values())) > 1

    @property
    def proven(self) -> int:
        """The kits that no plan can exceed, whatever its items."""
        return sum(self.most_units.values()) if self.is_mixed else self.upper_bound

    @property
    def amount(self) -> float:
        """The amount found, in aid units."""
        return self.weight(self.found)

    def weight(self, kits: int) -> float:
        """Return so many kits in aid units."""
        return delivering(self.instance, self.part(kits)).to_deliver

    def __str__(self) -> str:
        unit, most = self.instance.aid_unit, self.weight(self.proven)
        found = f"{self.amount:,.15g} {unit} is the most found"
        found += " in fair shares" if self.instance.shares == "fair" else ""
        found += ", with a like part of each item" if self.is_mixed else ""
        if self.found == self.proven:
            return f"{self.amount:,.15g} {unit} is the most that can be delivered"
        if self.proven >= self.wanted:
            return f"{found}; more may be possible"
        return f"{found}; no plan can deliver more than {most:,.15g} {unit}"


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
    instance = delivering(request.instance, most.part(most.found))
    if most.plan and instance.shares == "fair":
        instance = instance.with_fair_kits(kits_given(instance, most.plan))
    amount = most.part(most.found) if instance.items else most.amount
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
    if instance.shares == "fair" and most.found < most.upper_bound:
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
            most.most_units = _units_within_limits(solver, units, limits, _ITEMS_SHARE * seconds)
            most.upper_bound = sum(most.most_units.values())
        else:
            solver = context.solver.delivering(min(most.wanted, at_most))
            most.upper_bound = _most_within_limits(solver.delivering, solver.max_kits(), limits)
            _try_single_trips(solver, most, limits)
        proof_from = now + _SEARCH_SHARE * seconds
        may_prove = (
            _proof_seconds(proof_from, until, latest) > solver.jobs.build_seconds and not most.is_mixed
        )
        _bisect(context, most, limits, proof_from if may_prove else until)
        _lower_the_bound(context, most, limits, (time.monotonic() + until) / 2)
    most.interrupted, left = context.interrupted, _proof_seconds(time.monotonic(), until, latest)
    has_time = left > solver.jobs.build_seconds and may_prove
    has_time &= instance.shares != "fair"
    if most.found < most.upper_bound and not context.interrupted and (has_time or not most.found):
        _try_one_more_kit(request, most, max(left, _LEAST_SECONDS), on_progress)
    return most


def _proof_seconds(start: float, until: float, latest: float) -> float:
    """Return how long a proof may take from `start`. The stage ends at `until`, and the run at `latest`."""
    return max(until - start, min(_PROOF_SECONDS, _PROOF_SHARE * (latest - start)))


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
    adding, left_out = extends, set[int]()
    while most.found < most.upper_bound and not context.interrupted:
        if (left := until - time.monotonic()) <= 0 and most.found:
            return
        context.report_progress(Progress(_STAGE))
        solver = context.solver.delivering(most.part(kits))
        start = solver.encode(most.plan) if adding and most.plan else None
        if solver.infeasibility_reason():
            most.upper_bound = high = kits - 1
        elif not (shared := solver.sharing(limits, left_out)):
            high = kits - 1
        elif plan := plan_of(
            shared, search := first_search(context, shared, limits, share * left, kits, start)
        ):
            most.found, most.plan = kits, plan
        elif shared.instance.fair_kits and isinstance(search, NamesUnserved) and search.unserved():
            # In fair shares, a site that cannot be served would hold all the others down.
            left_out |= search.unserved()
            continue
        else:
            high = kits - 1
        if high == most.found:
            if until - time.monotonic() < 0.3:
                return
            high, adding = min(most.upper_bound, most.found + 1 + most.found // 20), extends and not adding
        kits, share = (most.found + high + 1) // 2, 1 / (1 + math.log2(2 + high - most.found))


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
