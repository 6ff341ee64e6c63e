"""The range of each criterion within which a model has to look for plans."""

import math
from collections.abc import Mapping

from hybrid_relief.engine.solution import Solution
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.instance import BUDGET_TOLERANCE
from hybrid_relief.problem.objective import Objective

# Bounds are loosened by this share, so that rounding never cuts off the plan that they came from.
_TOLERANCE = 1e-8


def criterion_ranges(
    objective: Objective, incumbent: Solution | None, lower_bounds: Mapping[str, float], budget: float
) -> tuple[Criteria, Criteria]:
    """Return bounds below and above each criterion, for the admissible plans as good as the incumbent."""
    lower = {name: max(0.0, lower_bounds.get(name, 0.0)) * (1 - _TOLERANCE) for name in CRITERIA}
    upper = criterion_upper_bounds(objective, incumbent, lower)
    upper |= {name: min(upper[name], loosened(limit)) for name, limit in objective.limits.items()}
    # The plan checker lets cost pass the budget a little, so a bound must cover such plans too.
    upper["cost"] = min(upper["cost"], budget * (1 + BUDGET_TOLERANCE))
    return lower, upper


def loosened(limit: float) -> float:
    """A user's limit plus a tolerance, so that every plan that the objective admits is within it."""
    return (limit + _TOLERANCE) * (1 + _TOLERANCE)


def criterion_upper_bounds(
    objective: Objective, incumbent: Solution | None, lower_bounds: Mapping[str, float]
) -> dict[str, float]:
    """For each criterion, the largest value that it can have in a plan as good as the incumbent.

    Above that value a plan is worse even if all its other criteria are at their lower bounds.
    """
    upper = dict.fromkeys(CRITERIA, math.inf)
    if incumbent is None:
        return upper
    best, p = objective.value(incumbent.criteria) * (1 + _TOLERANCE), objective.p
    for index, name in enumerate(CRITERIA):
        if name in objective.active:
            others = objective.value({**lower_bounds, name: 0.0})
            left = best if math.isinf(p) else max(0.0, best**p - others**p) ** (1 / p)
            largest = objective.ideal[index] + left * objective.span[index] / objective.weights[index]
            upper[name] = max(largest, incumbent.criteria[name]) * (1 + _TOLERANCE)
    return upper
