"""A request to replan, read and checked as a whole."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pydantic import ValidationError

from hybrid_relief.files.loading import Source, as_planned, load_changed, load_plan
from hybrid_relief.files.storage import PathLike, collector_paused, read_json
from hybrid_relief.planning.amounts import most_kits, most_units, with_amount
from hybrid_relief.planning.request import Request, time_in_minutes
from hybrid_relief.planning.result import Result, saved_beside_plan
from hybrid_relief.problem.calendar import after_midnight
from hybrid_relief.problem.errors import ErrorCollector, InputError, warn
from hybrid_relief.problem.instance import (
    Instance,
    delivering,
    digest_of,
    kits_needed_and_in_store,
    units_needed_and_in_store,
)
from hybrid_relief.problem.objective import Objective, make_objective
from hybrid_relief.problem.plan import Plan, Replan
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.replanning import events
from hybrid_relief.replanning.past import Past, sound_plan
from hybrid_relief.report.clock import Clock, clock_for
from hybrid_relief.report.context import SavedObjective
from hybrid_relief.report.words import joined
from hybrid_relief.solvers.common.settings import Settings

_Amount = float | str | Mapping[str, int] | None


@dataclass(frozen=True)
class ReplanRequest:
    """A validated request: what `solve` would be asked, and the state of the operation."""

    request: Request
    past: Past
    saved: Mapping[str, Any]  # what the old plan's file holds beside the plan
    clock: Clock
    start_time: str | None


@collector_paused()
def read_replan_request(
    instance: Source,
    plan: Result | Plan | PathLike,
    settings: Settings,
    *,
    at: float | str | datetime,
    close: Iterable[str] = (),
    late: Mapping[str, float | str] | None = None,
    lost: Iterable[str] = (),
    short: Mapping[str, float | str] | None = None,
    late_stock: Mapping[str, float | str] | None = None,
    objective: str | None = None,
    weights: Mapping[str, float] | None = None,
    p: float | None = None,
    limit: Mapping[str, float | str] | None = None,
    deliver: _Amount = None,
    budget: float | None = None,
    shares: str | None = None,
    start_time: str | datetime | None = None,
) -> ReplanRequest:
    """Load and validate the arguments of `replan`. Raises InputError."""
    errors, source = ErrorCollector(), "plan" if isinstance(plan, Result | Plan) else str(plan)
    errors.problems += settings.problems()
    old, saved = errors.attempt(_plan_and_file, plan) or (None, {})
    aim = errors.attempt(_objective, saved, objective, weights, p, limit)
    changed = errors.attempt(
        _instance_or_all_that_is_left, as_planned(instance, old), old, deliver, budget, shares
    )
    if not (old and changed):
        errors.raise_any()
    assert old and changed
    loaded, what_if = changed
    if loaded.rules != "field" or old.format == 1:
        errors.problems.append(
            f"{source}: replanning needs a plan and an instance with field rules. Solve with --rules field."
        )
        errors.raise_any()
    old = _on_clock_of(loaded, old)
    if (
        start_time is None
        and isinstance(run := saved.get("run"), dict)
        and isinstance(run.get("start_time"), str)
    ):
        start_time = run["start_time"]
    clock = errors.attempt(clock_for, loaded, start_time)
    minute = errors.attempt(events.minute_now, at, clock, old) if clock else None
    roads = errors.attempt(events.closed_roads, loaded, close)
    lost = tuple(dict.fromkeys([lost] if isinstance(lost, str) else lost))
    delays = errors.attempt(events.delays, late or {})
    errors.problems += events.vehicle_problems(old, late or {}, lost)
    errors.raise_any()
    assert aim and clock and minute is not None and roads is not None and delays is not None
    old = sound_plan(loaded, old, minute, source)
    missing = errors.attempt(events.shortfalls, loaded, old, minute, short or {})
    lots = errors.attempt(events.late_lots, loaded, old, minute, clock, late_stock or {})
    errors.raise_any()
    event = Replan(at=minute, close=roads, late=delays, lost=lost, short=missing or {}, late_stock=lots or ())
    past = Past(loaded, old, event, source)
    notes = tuple(_what_if_notes(old, deliver, budget))
    if minute > (end := max((convoy.arrive for convoy in old.convoys), default=0.0)):
        ended = f"The old plan's last vehicle stopped at {clock.text(end)}, before {clock.text(minute)}"
        notes = (f"{ended}, so all of that plan counts as done. Check --at.", *notes)
    if (
        loaded.day_start
        and not old.day_start
        and saved.get("instance_digest") not in (None, digest_of(loaded))
    ):
        notes += (
            f"The old plan does not say when its first day began, so that is taken to be {loaded.day_start}.",
        )
    request = Request(loaded, aim, settings, what_if=what_if, notes=notes)
    return ReplanRequest(request, past, saved, clock, None if start_time is None else str(start_time))


def _on_clock_of(instance: Instance, old: Plan) -> Plan:
    """Return the plan with its minutes counted from the instance's start of the day, which may have moved."""
    if not (
        old.day_start
        and instance.day_start
        and (by := after_midnight(old.day_start) - after_midnight(instance.day_start))
    ):
        return old

    def moved(record: Any, *times: str) -> Any:
        return record.model_copy(update={name: getattr(record, name) + by for name in times})

    replans = (
        moved(each, "at").model_copy(
            update={
                "held_until": {name: minute + by for name, minute in each.held_until.items()},
                "late_stock": tuple(moved(lot, "due", "until") for lot in each.late_stock),
            }
        )
        for each in old.replans or ()
    )
    convoys = tuple(moved(each, "depart", "arrive") for each in old.convoys)
    handlings = tuple(moved(each, "start", "end") for each in old.handlings or ())
    return old.model_copy(
        update={"convoys": convoys, "handlings": handlings, "replans": tuple(replans) or None, "criteria": {}}
    )


def _plan_and_file(plan: Result | Plan | PathLike) -> tuple[Plan, Mapping[str, Any]]:
    if isinstance(plan, Result):
        return plan.plan, saved_beside_plan(plan)
    if isinstance(plan, Plan):
        return load_plan(plan), {}
    saved = read_json(plan)
    return Plan.from_dict(saved, str(plan)), saved


def _objective(
    saved: Mapping[str, Any],
    name: str | None,
    weights: Mapping[str, float] | None,
    p: float | None,
    limit: Mapping[str, float | str] | None,
) -> Objective:
    """Return the objective. Unless one is named, it is the old plan's, with any options that are given."""
    if name is None:
        with suppress(ValidationError, ValueError):
            old = SavedObjective.model_validate(saved.get("objective"))
            name, weights = old.name, {**old.given_weights, **(weights or {})}
            limit = {**old.limits, **(limit or {})}
            p = float(old.p or 2) if p is None else p
    return make_objective(name or "compromise", weights, 2 if p is None else p, time_in_minutes(limit or {}))


def _instance_or_all_that_is_left(
    source: Source, old: Plan | None, deliver: _Amount, budget: float | None, shares: str | None
) -> tuple[Instance, WhatIf]:
    """Return the instance and what-if. If edited stock or needs no longer allow the amount, take the most."""
    # The smallest fleet was an answer for the old plan alone, and would hide spare and new vehicles.
    what_if = ((old and old.what_if) or WhatIf()).model_copy(update={"fleet": ()})
    if shares is not None:
        what_if = what_if.model_copy(update={"shares": WhatIf.of(None, None, (), shares=shares).shares})
    try:
        return _instance(source, what_if, deliver, budget)
    except InputError:
        if not old or deliver is not None:
            raise
        instance, what_if = _instance(source, what_if, "max", budget)
        if instance.to_deliver >= (1 - 1e-12) * math.fsum(old.deliveries.values()):
            raise
        most = f"{instance.to_deliver:,.10g} {instance.aid_unit}"
        warn(f"Stock and needs now allow only {most}, so that is the amount to deliver.")
        return instance, what_if


def _what_if_notes(old: Plan, deliver: _Amount, budget: float | None) -> Iterator[str]:
    """Yield a note on each of the old plan's what-ifs that overrides the instance, or no longer does."""
    what_if = old.what_if or WhatIf()
    if what_if.deliver and deliver is None:
        yield "The amount is the old plan's, whatever the instance says. To change it, give --deliver."
    if (what_if.budget is not None or what_if.no_budget) and budget is None:
        yield "The budget is the old plan's, whatever the instance says. To change it, give --budget."
    if what_if.fleet:
        yield "The old plan was for the smallest fleet. All the instance's vehicles may now be used."


def spare_stock_notes(instance: Instance) -> tuple[str, ...]:
    """Return a note if the instance allows more than it is set to deliver."""
    if instance.items:
        most_of = most_units(instance)
        spare = [item.label for item in instance.items if most_of[item.id] > (item.deliver or 0)]
        remedy = "To send more, use --deliver max."
        return (f"Stock and needs allow more {joined(spare)} than its `deliver`. {remedy}",) if spare else ()
    if (most := most_kits(instance) * instance.kit) < instance.to_deliver + instance.kit / 2:
        return ()
    amounts = f"{most:,.10g} {instance.aid_unit}, but `deliver` is {instance.to_deliver:,.10g}"
    return (f"Stock and needs allow {amounts}. To send more, use --deliver max.",)


def _instance(
    source: Source, what_if: WhatIf, deliver: _Amount, budget: float | None
) -> tuple[Instance, WhatIf]:
    """Return the instance with the old plan's what-if, in which the amount and the budget may be new."""
    new = WhatIf.of(None if deliver == "max" else deliver, budget, ())
    update: dict[str, Any] = {} if deliver is None else {"deliver": new.deliver}
    update |= {} if budget is None else {"budget": new.budget, "no_budget": new.no_budget}
    what_if = what_if.model_copy(update=update)
    instance, _ = load_changed(source, what_if, any_amount=bool(deliver or what_if.deliver))
    if deliver == "max":
        units = units_needed_and_in_store(instance)
        instance = delivering(instance, units or kits_needed_and_in_store(instance))
        what_if = what_if.model_copy(update={"deliver": units or instance.to_deliver})
    return with_amount(instance).with_fair_kits(None), what_if
