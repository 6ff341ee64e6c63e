"""Solves a relaxation for one criterion, and then breaks its ties on the others, without any clock."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from pyomo.core import value

from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.objective import Objective, make_objective
from hybrid_relief.solvers.common.jobs import BoundReporter, SolverError
from hybrid_relief.solvers.common.solution import ModelRow
from hybrid_relief.solvers.mip.builder import ModelBuilder
from hybrid_relief.solvers.mip.cutting_planes import CuttingPlanes

Model = TypeVar("Model", bound=ModelBuilder)

# The least ceiling that a model can meet is found to this share of the criterion's size.
_PRECISION, _MOST_SOLVES = 0.004, 20


class Optimum(NamedTuple):
    """The least value of a criterion that a model has reached, and its proven bound, which may be inf."""

    value: float
    bound: float
    source: str = "relaxed model"


def solve_linear(f: ModelBuilder) -> float:
    """Return the bound from a model's linear program with its cuts. The model holds the solution, if any."""
    reporter = BoundReporter(lambda _: None, f.objective, None)
    if not list(CuttingPlanes(f, reporter).lp_rounds(math.inf)) and reporter.bound < math.inf:
        raise SolverError(f"the solver gave no answer for the {f.name} model.")
    return max(reporter.bound, f.objective.value(f.lower_bounds))


def others_within(criterion: str, ceiling: float, scale: Criteria) -> Objective:
    """Return the objective that breaks ties: the scaled sum of the other criteria, with a limit on this."""
    weights = {name: 1 / scale[name] for name in CRITERIA if name != criterion}
    return make_objective("weighted", weights, limits={criterion: ceiling})


def break_ties(
    build: Callable[[Objective], Model], criterion: str, optimum: Optimum, scale: Criteria
) -> tuple[ModelRow, Model | None]:
    """Return the row with this optimum whose other criteria are least, and the model that holds it.

    A model of all six criteria may be the stronger one. Each value that it refutes is then a better bound.
    """
    least, bound, source = optimum
    # It starts at the bound: at a higher value in whole numbers, a linear program would have room to spare.
    ceiling, met, held = bound, math.inf, None
    step = precision = _PRECISION * scale[criterion]
    for _ in range(_MOST_SOLVES if bound < math.inf else 0):
        if solve_linear(f := build(others_within(criterion, ceiling, scale))) < math.inf:
            met, held = ceiling, f
        else:
            bound = ceiling
        if met - bound < 1.01 * precision:
            break
        ceiling, step = (bound + met) / 2 if held else bound + step, 2 * step
    if not held:
        return ModelRow({}, bound, source), None
    criteria = {name: max(held.lower_bounds[name], value(held.criteria[name])) for name in CRITERIA}
    return ModelRow(criteria | {criterion: max(least, met)}, bound, source), held
