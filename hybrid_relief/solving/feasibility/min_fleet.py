"""Finds the fewest vehicles that can deliver within the user's limits, with a proven lower bound."""

import math
from collections import Counter
from dataclasses import replace

from hybrid_relief.engine.runtime.progress import ProgressCallback
from hybrid_relief.problem.instance import FleetGroup, Instance
from hybrid_relief.problem.objective import PROOF_TOLERANCE
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.solving.feasibility.cheapest import search_cheapest
from hybrid_relief.solving.finishing import checked_best_plan
from hybrid_relief.solving.request import Request
from hybrid_relief.solving.startup import open_context

_FLEET_SHARE = 0.5  # of the run's time


def with_fleet_fixed(
    request: Request, started: float, on_progress: ProgressCallback | None
) -> tuple[Request, float]:
    """Return the request with only the fewest vehicles found, and its start time less any compiling.

    The count is minimised as the cost of an instance in which each vehicle costs 1 and nothing else costs
    anything. A budget or a limit on cost therefore plays no part in it.
    """
    if not request.fleet_min:
        return request, started
    limits = {name: most for name, most in request.objective.limits.items() if name != "cost"}
    counting = replace(request, instance=_costing_one_a_vehicle(request.instance))
    with open_context(counting, started, on_progress) as context:
        pool = search_cheapest(context, _FLEET_SHARE * request.settings.nominal_seconds, 0, limits)
        plan = checked_best_plan(context, pool, pool).model_copy(update={"criteria": {}})
    if not plan.vehicles:
        return replace(request, start=plan), context.started
    fleet = _fleet_of(plan)
    instance = WhatIf(fleet=fleet).applied_to(request.instance)
    fixed = replace(
        request,
        instance=instance,
        what_if=request.what_if.model_copy(update={"fleet": fleet}),
        settings=request.settings.at_once() if context.interrupted else request.settings,
        start=plan if check_plan(instance, plan).valid else None,
        notes=(_summary(len(plan.vehicles), math.ceil(pool.lower_bound * (1 - PROOF_TOLERANCE))),),
    )
    return fixed, context.started


def _costing_one_a_vehicle(instance: Instance) -> Instance:
    costs = {"cost_fixed": 1.0, "cost_per_km": 0.0, "cost_per_load_km": 0.0}
    types = tuple(kind.model_copy(update=costs) for kind in instance.vehicle_types)
    return instance.model_copy(update={"vehicle_types": types, "budget": None})


def _fleet_of(plan: Plan) -> tuple[FleetGroup, ...]:
    counts = Counter((vehicle.type, vehicle.depot) for vehicle in plan.vehicles)
    return tuple(FleetGroup(type=kind, depot=depot, count=count) for (kind, depot), count in counts.items())


def _summary(found: int, least: int) -> str:
    if found == 1:
        return "One vehicle will do."
    if least >= found:
        return f"{found:,} vehicles are the fewest that will do."
    return f"{found:,} vehicles are the fewest found; no plan can do with fewer than {max(1, least):,}."
