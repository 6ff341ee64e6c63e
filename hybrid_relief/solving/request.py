"""A user's request, read and checked as a whole, so that all its faults come in one list."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from hybrid_relief.files.loading import load, load_plan, load_reference
from hybrid_relief.files.storage import PathLike
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.judge import judge
from hybrid_relief.problem.objective import Objective, make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solving.settings import Settings

Value = TypeVar("Value")


class Faults:
    """Gathers the InputErrors of several steps."""

    def __init__(self) -> None:
        self.problems: list[str] = []

    def attempt(self, step: Callable[..., Value], *arguments: Any, **keywords: Any) -> Value | None:
        try:
            return step(*arguments, **keywords)
        except InputError as error:
            self.problems += error.problems
            return None

    def raise_any(self) -> None:
        if self.problems:
            raise InputError(self.problems)


@dataclass(frozen=True)
class Request:
    instance: Instance
    objective: Objective
    settings: Settings
    reference: Reference | None = None
    start: Plan | None = None


def read_request(
    instance: Instance | PathLike,
    settings: Settings,
    objective: str = "compromise",
    weights: Mapping[str, float] | None = None,
    p: float = 2,
    reference: Reference | PathLike | None = None,
    start: Plan | PathLike | None = None,
) -> Request:
    faults = Faults()
    loaded = faults.attempt(load, instance)
    goal = faults.attempt(make_objective, objective, weights, p)
    faults.problems += settings.problems()
    scale = None if reference is None else faults.attempt(load_reference, reference)
    plan = None if start is None else faults.attempt(load_plan, start)
    if loaded and plan:
        source = "start" if isinstance(start, Plan) else start
        # The instance may have changed since, and with it the plan's values: only the rules count.
        broken = judge(loaded, plan.model_copy(update={"criteria": {}})).violations
        faults.problems += [f"{source}: breaks {rule}. Start from a valid plan, or none." for rule in broken]
    faults.raise_any()
    assert loaded and goal
    return Request(loaded, goal, settings, scale, plan)
