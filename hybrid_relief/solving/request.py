"""A user's request, read and checked as a whole, so that all its errors come in one list."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from hybrid_relief.engine.settings import PAPER_METHODS, Settings
from hybrid_relief.files.loading import Source, load_changed, load_plan, load_reference
from hybrid_relief.files.storage import PathLike
from hybrid_relief.problem.durations import minutes_in
from hybrid_relief.problem.errors import ErrorCollector
from hybrid_relief.problem.instance import Instance, delivering
from hybrid_relief.problem.objective import Objective, make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.solving.amounts import settled
from hybrid_relief.solving.resuming import start_problems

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

    @property
    def has_own_scale(self) -> bool:
        """Whether the objective is a compromise, and the user gave no reference points."""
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
    deliver: float | str | None = None,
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
    is_worked_out = bool(loaded and loaded.deliver is None and not most)
    loaded = loaded and (delivering(loaded, 1) if most else settled(loaded))
    aim = errors.attempt(make_objective, objective, weights, p, time_in_minutes(limit or {}))
    errors.problems += settings.problems()
    if loaded and loaded.rules != "paper" and settings.method in PAPER_METHODS:
        errors.problems.append(
            f"method: {settings.method} belongs to the paper's rules, and this instance has field rules. "
            "Use hybrid, or --rules paper."
        )
    elif objective == "arrival" and settings.method in PAPER_METHODS:
        errors.problems.append(f"method: {settings.method} cannot maximise arrival. Use hybrid.")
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
    return replace(request, may_deliver_less=is_worked_out and not is_bound)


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
