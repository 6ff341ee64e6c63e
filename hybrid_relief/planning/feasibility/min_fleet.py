"""Finds the fewest vehicles that can deliver within the budget and the limits, with a proven lower bound."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

from hybrid_relief.planning.feasibility.cheapest import first_search, plan_of, search_cheapest
from hybrid_relief.planning.feasibility.diagnosis import explaining_no_plan
from hybrid_relief.planning.finishing import checked_best_plan
from hybrid_relief.planning.request import Request
from hybrid_relief.planning.startup import open_context, solver_for
from hybrid_relief.problem.errors import StoppedError
from hybrid_relief.problem.instance import FleetGroup, Instance, fleet_by_class
from hybrid_relief.problem.objective import PROOF_TOLERANCE
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.vehicle_ids import class_by_plate
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.pool import SolutionPool, lateness_in, lateness_of
from hybrid_relief.solvers.common.progress import Progress, ProgressCallback

_Class = tuple[str, str]  # (type, depot)

_FLEET_SHARE = 0.5  # of the run's time
# Where cost is limited or needs fall due, that time goes to the count, to the cheapest plan, and to the
# fleets between the two. The cheapest plan may take it all, if that is what it takes to be on time.
_COUNT_SHARE, _CHEAPEST_SHARE = 0.2, 0.1
_COST_GAP = 0.01


def with_fleet_fixed(
    request: Request, started: float, on_progress: ProgressCallback | None
) -> tuple[Request, float]:
    """Return the request with only the fewest vehicles found, and its start time less any compiling.

    The count is first minimised as the cost of an instance in which each vehicle costs 1 and nothing else
    costs anything. That gives the bound. If its plan is too dear or is late, larger fleets are tried. The new
    request starts from a plan that meets every limit and is no later than the whole fleet's, so the smaller
    fleet can never be why a run has no plan, or a late one.
    """
    if not request.fleet_min:
        return request, started
    limits = {name: most for name, most in request.objective.limits.items() if name != "cost"}
    cost_is_limited = request.instance.budget is not None or limits != request.objective.limits
    has_dates = any(need.due is not None for need in request.instance.needs)
    seconds = (
        _COUNT_SHARE if cost_is_limited or has_dates else _FLEET_SHARE
    ) * request.settings.nominal_seconds
    counting = replace(request, instance=_costing_one_a_vehicle(request.instance))
    with open_context(counting, started, on_progress) as context:
        pool = search_cheapest(context, seconds, 0, limits)
        plan = checked_best_plan(context, pool, pool)
    is_allowed = _is_allowed(request, plan)
    if not is_allowed and context.interrupted:
        raise StoppedError
    if not is_allowed or (lateness_in(plan.criteria) and not context.interrupted):
        with (
            explaining_no_plan(request, context.started, on_progress),
            open_context(request, context.started, on_progress) as context,
        ):
            plan = _fewest_acceptable(context, request, plan, is_allowed)
    if request.start and _is_allowed(request, request.start):
        plan = min(plan, request.start, key=lambda each: (_lateness(request, each), len(each.vehicles)))
    if not plan.vehicles:
        return replace(request, start=plan), context.started
    fleet, least = _fleet_in(request.instance, plan), math.ceil(pool.lower_bound * (1 - PROOF_TOLERANCE))
    fixed = replace(
        request,
        instance=_with_fleet(request.instance, fleet),
        what_if=request.what_if.model_copy(update={"fleet": fleet}),
        settings=request.settings.at_once() if context.interrupted else request.settings,
        start=plan,
        notes=(_summary(len(plan.vehicles), least, has_dates),),
    )
    return fixed, context.started


def _with_fleet(instance: Instance, fleet: tuple[FleetGroup, ...]) -> Instance:
    """Return the instance with fewer vehicles. They must still serve the sites that the whole fleet would."""
    return WhatIf(fleet=fleet).applied_to(instance).with_fair_kits(instance.fair_kits)


def _costing_one_a_vehicle(instance: Instance) -> Instance:
    costs = {"cost_fixed": 1.0, "cost_per_km": 0.0, "cost_per_load_km": 0.0}
    costs |= {"cost_per_day": 0.0, "cost_per_tonne": 0.0}
    types = tuple(kind.model_copy(update=costs) for kind in instance.vehicle_types)
    return instance.model_copy(update={"vehicle_types": types, "budget": None})


def _is_allowed(request: Request, plan: Plan) -> bool:
    """Return whether a plan keeps the rules, the budget and the limits at the instance's own prices."""
    verdict = check_plan(request.instance, plan.model_copy(update={"criteria": {}}))
    return verdict.valid and request.objective.admits(verdict.criteria)


def _lateness(request: Request, plan: Plan) -> float:
    """Return a plan's lateness by the instance's dates, which may have changed since it was saved."""
    return lateness_in(check_plan(request.instance, plan).criteria) if request.instance.items else 0.0


def _fewest_acceptable(context: SolveContext, request: Request, counted: Plan, is_allowed: bool) -> Plan:
    """Return the allowed plan with the fewest vehicles found, by bisection from the cheapest plan's fleet.

    `counted` has few vehicles, but is late or is not allowed. Raises NoPlanError only if the whole fleet has
    no plan. A smaller fleet's failure proves nothing.
    """
    seconds, limits = request.settings.nominal_seconds, request.objective.limits
    until = time.monotonic() + (_FLEET_SHARE - _COUNT_SHARE) * seconds
    pool = search_cheapest(context, _CHEAPEST_SHARE * seconds, _COST_GAP, limits)
    if (pool.is_late or (is_allowed and not pool.best)) and not context.interrupted:
        longer = search_cheapest(context, until - time.monotonic(), 1, limits)
        pool = min(pool, longer, key=SolutionPool.best_rank)
    if is_allowed and (not pool.best or lateness_in(counted.criteria) <= lateness_of(pool.best)):
        return counted
    best = checked_best_plan(context, pool, pool)
    few, cheap, least = _busiest_first(counted), _busiest_first(best), len(counted.vehicles)
    while least < len(best.vehicles) and not context.interrupted:
        context.report_progress(Progress("finding the fewest vehicles"))
        size, steps = (least + len(best.vehicles) - 1) // 2, (len(best.vehicles) - least).bit_length()
        for fleet in _fleets_between(request.instance, few, cheap, size):
            solver = solver_for(_with_fleet(request.instance, fleet))
            if solver.infeasibility_reason() or not request.objective.admits(solver.combinatorial_bounds()):
                continue
            allowed, late = (until - time.monotonic()) / (2 * steps), lateness_in(best.criteria)
            # Dates are far easier to keep from a plan that keeps them.
            start = solver.encode(best) if request.instance.items else None
            search = first_search(context, solver, limits, allowed, size, start, late)
            if (plan := plan_of(solver, search)) and lateness_in(plan.criteria) <= late:
                best = plan
                break
        else:
            least = size + 1
        if time.monotonic() > until:
            break
    return best


def _busiest_first(plan: Plan) -> list[_Class]:
    """Return the class of each of a plan's vehicles, from the one that carries most."""
    carried = {name: sum(load for _, load in legs) for name, legs in plan.itineraries().items()}
    return [(each.type, each.depot) for each in sorted(plan.vehicles, key=lambda each: -carried[each.id])]


def _fleets_between(
    instance: Instance, few: list[_Class], cheap: list[_Class], size: int
) -> Iterable[tuple[FleetGroup, ...]]:
    """Return fleets of at most this size: a mixture of two plans' vehicles, then the cheap plan's alone."""
    kept = round(len(few) * (len(cheap) - size) / (len(cheap) - len(few)))
    available = Counter(fleet_by_class(instance))
    mixtures = (Counter(few[:count] + cheap[: size - count]) & available for count in (kept, 0))
    return dict.fromkeys(map(_fleet_of, mixtures))


def _fleet_of(counts: Counter[_Class]) -> tuple[FleetGroup, ...]:
    return tuple(FleetGroup(type=kind, depot=depot, count=count) for (kind, depot), count in counts.items())


def _fleet_in(instance: Instance, plan: Plan) -> tuple[FleetGroup, ...]:
    """Return the vehicles of a plan as a fleet. Where dates tell plates apart, it names them."""
    fleet = _fleet_of(Counter((vehicle.type, vehicle.depot) for vehicle in plan.vehicles))
    if not instance.needs_dispatching or not (classes := class_by_plate(instance)):
        return fleet
    plates = defaultdict(list)
    for vehicle in plan.vehicles:
        plates[classes.get(vehicle.id)].append(vehicle.id)
    return tuple(each.model_copy(update={"ids": tuple(plates[each.type, each.depot])}) for each in fleet)


def _summary(found: int, least: int, has_dates: bool) -> str:
    if found == 1:
        return "One vehicle will do."
    if least >= found:
        return f"{found:,} vehicles are the fewest that will do."
    fewest = f"{found:,} vehicles are the fewest found" + " without more lateness" * has_dates
    if least <= 1:
        return f"{fewest}; fewer may be possible."
    return f"{fewest}; no plan can do with fewer than {least:,}."
