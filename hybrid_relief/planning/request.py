"""A user's request, read and checked as a whole, so that all its errors come in one list."""

import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from hybrid_relief.files.loading import Source, load_changed, load_plan, load_reference, saved_text
from hybrid_relief.files.storage import PathLike, read_json, write_json
from hybrid_relief.planning.amounts import keeps_fair_shares, settled
from hybrid_relief.problem.calendar import minutes_in
from hybrid_relief.problem.errors import ErrorCollector, InputError, suggest, warn
from hybrid_relief.problem.instance import Instance, delivering
from hybrid_relief.problem.objective import Objective, make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.solvers.common.settings import PAPER_METHODS, Parameters, Settings

USE_FIELD_RULES = (
    "Under the paper's rules each road direction is used once. For repeated trips, use --rules field."
)


@dataclass(frozen=True)
class Request:
    """A validated request: the instance, the objective, and how to solve it."""

    instance: Instance  # with the what-if applied
    objective: Objective
    settings: Settings
    reference: Reference | None = None
    start: Plan | None = None
    what_if: WhatIf = field(default_factory=WhatIf)
    deliver_max: bool = False  # the amount is still to be found
    fleet_min: bool = False  # the fewest vehicles are still to be found
    notes: tuple[str, ...] = ()
    may_deliver_less: bool = False  # the amount was worked out, and no limit or budget is set
    lower_bounds: Mapping[str, float] = field(default_factory=dict)  # on the criteria, proven already
    objective_bound: float = 0.0  # proven already, on the scale of `reference` and within the limits

    @property
    def has_own_scale(self) -> bool:
        """Whether the objective is a compromise, on reference points that the run may yet change."""
        return self.objective.name == "compromise" and not self.reference

    def keeping_back(self, seconds: float) -> "Request":
        """Return the request with a search that ends this much sooner, to leave time for what follows it."""
        writing_seconds = self.settings.writing_seconds + seconds
        return replace(self, settings=replace(self.settings, writing_seconds=writing_seconds))


def read_request(
    instance: Source,
    settings: Settings,
    objective: str = "compromise",
    weights: Mapping[str, float] | None = None,
    p: float = 2,
    reference: Reference | PathLike | None = None,
    start: Plan | PathLike | None = None,
    *,
    limit: Mapping[str, float | str] | None = None,
    deliver: float | str | Mapping[str, int] | None = None,
    budget: float | None = None,
    close: Iterable[str] = (),
    fleet: str | None = None,
    rules: str | None = None,
    shares: str | None = None,
) -> Request:
    """Load and validate the arguments of `solve`. Raises one InputError with every error."""
    errors, most = ErrorCollector(), deliver == "max"
    what_if = errors.attempt(WhatIf.of, None if most else deliver, budget, close, rules, shares) or WhatIf()
    changed = errors.attempt(load_changed, instance, what_if, any_amount=deliver is not None)
    loaded, what_if = changed or (None, what_if)
    is_stated = not loaded or loaded.deliver or any(item.deliver is not None for item in loaded.items)
    loaded = loaded and (delivering(loaded, 1) if most else settled(loaded))
    aim = errors.attempt(make_objective, objective, weights, p, time_in_minutes(limit or {}))
    errors.problems += settings.problems()
    errors.problems += method_problems(settings.method, loaded, objective)
    if fleet is not None:
        errors.problems += _fleet_problems(fleet, loaded, most)
    points = None if reference is None else errors.attempt(load_reference, reference)
    plan = None if start is None else errors.attempt(load_plan, start)
    if plan and most:
        errors.problems.append("start: a saved plan fixes the amount. Leave out --start or --deliver max.")
    elif loaded and plan and start is not None:
        errors.problems += start_problems(start, plan, loaded, what_if, fleet is not None)
    errors.raise_any()
    assert loaded and aim
    request = Request(
        loaded, aim, settings, points, plan, what_if, most, fleet is not None, _notes_on(loaded)
    )
    is_bound = aim.limits or loaded.budget is not None or plan or fleet
    return replace(request, may_deliver_less=not (most or is_stated or is_bound))


def method_problems(method: str, instance: Instance | None, objective: str) -> Iterator[str]:
    """Yield an error if the method cannot work on this instance or this objective."""
    if instance and instance.rules != "paper" and method in PAPER_METHODS:
        yield (
            f"method: {method} belongs to the paper's rules, and this instance has field rules. "
            "Use hybrid, or --rules paper."
        )
    elif objective == "arrival" and method in PAPER_METHODS:
        yield f"method: {method} cannot maximise arrival. Use hybrid."


def _notes_on(instance: Instance) -> tuple[str, ...]:
    capacity = {kind.id: kind.capacity for kind in instance.vehicle_types}
    holds = sum(group.count * capacity[group.type] for group in instance.fleet)
    if instance.rules == "paper" and holds < instance.to_deliver:
        return (f"The fleet holds less than the delivery. {USE_FIELD_RULES}",)
    return ()


def time_in_minutes(limit: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the limits with a time such as "3d" as a number. What cannot be read is left for the check."""
    if isinstance(text := limit.get("time"), str):
        with suppress(ValueError):
            return {**limit, "time": minutes_in(text)}
    return limit


def _fleet_problems(fleet: str, instance: Instance | None, deliver_max: bool) -> Iterator[str]:
    if fleet != "min":
        yield f"fleet: {fleet!r} is not offered. Use min, or change the fleet in the instance."
    if instance and instance.rules != "field":
        yield "fleet: min needs vehicles that make repeated trips. Add --rules field."
    if deliver_max:
        yield "fleet: min needs a fixed amount to deliver. Leave out --fleet min or --deliver max."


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
        if not keeps_fair_shares(instance, plan):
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
    if saved.deliver and not _has_amount_of(saved, instance):
        yield f"--deliver {shlex.quote(saved.amount_text())}"
    if saved.budget not in (None, instance.budget):
        yield f"--budget {saved.budget:.15g}"
    if saved.no_budget and instance.budget is not None:
        yield "--budget none"
    still_open = {road.id for road in instance.roads if road.availability > 0}
    yield from (f"--close {shlex.quote(road)}" for road in saved.close if road in still_open)
    if saved.fleet and not fleet_min:
        yield "--fleet min"


def _has_amount_of(saved: WhatIf, instance: Instance) -> bool:
    if not instance.items:
        return bool(saved.deliver == instance.to_deliver)
    with suppress(InputError):
        return saved.units_in(instance).items() <= {item.id: item.deliver for item in instance.items}.items()
    return False


def _without_fleet(what_if: WhatIf) -> WhatIf:
    return what_if.model_copy(update={"fleet": (), "close": tuple(sorted(what_if.close))})


def _is_of_another_map(plan: Plan, instance: Instance) -> bool:
    """Return whether most of a plan's roads are not the instance's."""
    roads = {(road.id, frozenset((road.origin, road.destination))) for road in instance.roads}
    driven = {(convoy.road, frozenset((convoy.origin, convoy.destination))) for convoy in plan.convoys}
    return len(driven - roads) > len(driven) / 2


_FORMAT = 1
_NAMES = [field.name for field in fields(Parameters)]


def load_parameters(source: Mapping[str, Any] | PathLike | None, **overrides: Any) -> Parameters:
    """Return the parameters in a mapping or a file. Those left out, or None, keep their defaults."""
    data = {} if source is None else source if isinstance(source, Mapping) else read_json(source)
    where = "" if source is None else "params: " if isinstance(source, Mapping) else f"{source}: "
    if not isinstance(data, Mapping):
        raise InputError([f'{where}is not an object. Write it as {{"q0": 0.3}}.'])
    if data.get("format", _FORMAT) != _FORMAT:
        raise InputError(
            [f"{where}format: {data['format']!r} is not known. Use 1, or upgrade hybrid-relief."]
        )
    errors = ErrorCollector()
    errors.problems += [
        f"{name}: is not a parameter. {suggest(name, _NAMES)}"
        for name in data
        if name not in (*_NAMES, "format")
    ]
    given = {name: value for name, value in (*data.items(), *overrides.items()) if value is not None}
    given |= {
        name: int(value) for name, value in given.items() if isinstance(value, float) and value.is_integer()
    }
    parameters = errors.attempt(Parameters, **{name: given[name] for name in _NAMES if name in given})
    if errors.problems or not parameters:
        raise InputError(where + problem for problem in errors.problems)
    return parameters


def save_parameters(path: PathLike, parameters: Parameters) -> None:
    """Write parameters as a file that `load_parameters` reads."""
    write_json(path, {"format": _FORMAT, **asdict(parameters)})
