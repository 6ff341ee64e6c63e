"""Checks the saved plan from which a run is to start, and says why it does not fit."""

import shlex
from collections.abc import Iterator

from hybrid_relief.files.loading import saved_text
from hybrid_relief.files.storage import PathLike
from hybrid_relief.problem.errors import warn
from hybrid_relief.problem.instance import Instance, keeps_fair_shares
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.rules.checking import check_plan

_MOST_VIOLATIONS = 5


def start_problems(
    start: Plan | PathLike, plan: Plan, instance: Instance, what_if: WhatIf, fleet_min: bool
) -> list[str]:
    """Return why a run cannot start from a plan, and warn if it can but drops the plan's what-if.

    `plan` was loaded from `start`, and `instance` has the run's `what_if` applied.
    """
    source, saved = "start" if isinstance(start, Plan) else start, plan.what_if or WhatIf()
    if plan.replans:
        return [f"{source}: was replanned during the operation. Use replan on it, or leave out --start."]
    lacking = " ".join(_options_lacking(saved, instance, fleet_min))
    # The instance may have changed since, and with it the plan's values: only the rules count.
    violations = check_plan(instance, plan.model_copy(update={"criteria": {}})).violations
    if not (broken := list(dict.fromkeys(map(str, violations)))):
        if not keeps_fair_shares(instance, plan.deliveries):
            remedy = f"Add {lacking or '--shares free'}, or leave out --start."
            return [f"{source}: does not give the sites their fair shares. {remedy}"]
        if lacking:
            warn(
                f"{source}: was made for a what-if ({saved}) that this run lacks. To keep it, add {lacking}."
            )
        return []
    name = saved_text(start, "instance") or instance.name
    if _is_of_another_map(plan, instance) or (name != instance.name and not lacking):
        other = "" if name == instance.name else f", {name!r}"
        return [f"{source}: is a plan for another instance{other}. Give that instance, or leave out --start."]
    if lacking:
        return [f"{source}: was made for a what-if ({saved}). Add {lacking}, or leave out --start."]
    if _without_fleet(what_if) != _without_fleet(saved) and what_if:
        return [
            f"{source}: was not made for this what-if ({what_if}), and breaks {broken[0]}. "
            "Leave out --start, or the what-if."
        ]
    lines = [f"{source}: breaks {rule}. Start from a valid plan, or none." for rule in broken]
    if (hidden := len(lines) - _MOST_VIOLATIONS) > 0:
        return [*lines[:_MOST_VIOLATIONS], f"{source}: and {hidden:,} more."]
    return lines


def _options_lacking(saved: WhatIf, instance: Instance, fleet_min: bool) -> Iterator[str]:
    """Yield the options that would make those of a plan's changes that the instance does not have."""
    if saved.rules not in (None, instance.rules):
        yield f"--rules {saved.rules}"
    if saved.shares not in (None, instance.shares):
        yield f"--shares {saved.shares}"
    if saved.deliver not in (None, instance.to_deliver):
        yield f"--deliver {saved.deliver:.15g}"
    if saved.budget not in (None, instance.budget):
        yield f"--budget {saved.budget:.15g}"
    if saved.no_budget and instance.budget is not None:
        yield "--budget none"
    still_open = {road.id for road in instance.roads if road.availability > 0}
    yield from (f"--close {shlex.quote(road)}" for road in saved.close if road in still_open)
    if saved.fleet and not fleet_min:
        yield "--fleet min"


def _without_fleet(what_if: WhatIf) -> WhatIf:
    return what_if.model_copy(update={"fleet": (), "close": tuple(sorted(what_if.close))})


def _is_of_another_map(plan: Plan, instance: Instance) -> bool:
    """Return whether most of a plan's roads are not the instance's."""
    roads = {(road.id, frozenset((road.origin, road.destination))) for road in instance.roads}
    driven = {(convoy.road, frozenset((convoy.origin, convoy.destination))) for convoy in plan.convoys}
    return len(driven - roads) > len(driven) / 2
