"""A user's request, read and checked as a whole, so that all its errors come in one list."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from hybrid_relief.engine.settings import PAPER_METHODS, Settings
from hybrid_relief.files.loading import Source, load_changed, load_plan, load_reference
from hybrid_relief.files.storage import PathLike
from hybrid_relief.problem.errors import ErrorCollector
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import Objective, make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.rules.checking import check_plan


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
    notes: tuple[str, ...] = ()
    lower_bounds: Mapping[str, float] = field(default_factory=dict)  # on the criteria, proven already


def read_request(
    instance: Source,
    settings: Settings,
    objective: str = "compromise",
    weights: Mapping[str, float] | None = None,
    p: float = 2,
    reference: Reference | PathLike | None = None,
    start: Plan | PathLike | None = None,
    *,
    limit: Mapping[str, float] | None = None,
    deliver: float | str | None = None,
    budget: float | None = None,
    close: Iterable[str] = (),
    rules: str | None = None,
) -> Request:
    """Load and validate the arguments of `solve`. Raises one InputError with every error."""
    errors, most = ErrorCollector(), deliver == "max"
    what_if = errors.attempt(WhatIf.of, None if most else deliver, budget, close, rules) or WhatIf()
    changed = errors.attempt(load_changed, instance, what_if, any_amount=deliver is not None)
    loaded, what_if = changed or (None, what_if)
    aim = errors.attempt(make_objective, objective, weights, p, limit)
    errors.problems += settings.problems()
    if loaded and loaded.rules != "paper" and settings.method in PAPER_METHODS:
        errors.problems.append(
            f"method: {settings.method} belongs to the paper's rules, and this instance has field rules. "
            "Use hybrid, or --rules paper."
        )
    points = None if reference is None else errors.attempt(load_reference, reference)
    plan = None if start is None else errors.attempt(load_plan, start)
    if plan and most:
        errors.problems.append("start: a saved plan fixes the amount. Leave out --start or --deliver max.")
    elif loaded and plan:
        source = "start" if isinstance(start, Plan) else start
        # The instance may have changed since, and with it the plan's values: only the rules count.
        broken = check_plan(loaded, plan.model_copy(update={"criteria": {}})).violations
        errors.problems += [f"{source}: breaks {rule}. Start from a valid plan, or none." for rule in broken]
    errors.raise_any()
    assert loaded and aim
    return Request(loaded, aim, settings, points, plan, what_if, most)
