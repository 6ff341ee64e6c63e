"""The model's objective, made from the criteria: one of them, a weighted sum, or the compromise distance."""

import math
from collections.abc import Mapping
from typing import Any

from pyomo.core import Objective as PyomoObjective

from hybrid_relief.engine.bounds.ceilings import loosened
from hybrid_relief.mip.builder import Expression, IndexedRows, ModelBuilder, Variables, total
from hybrid_relief.mip.criteria.norm import EuclideanNorm
from hybrid_relief.problem.criteria import CRITERIA

# Distances count thousandths, so that the solver's absolute tolerances are small beside them.
_SCALE = 1000.0


def minimise(f: ModelBuilder, expression: Expression) -> None:
    f.model.objective = PyomoObjective(expr=expression)


def add_objective(f: ModelBuilder, criteria: Mapping[str, Expression], error: float) -> None:
    """Set the model's objective from the criteria's expressions. `error` is that of the norm for p = 2."""
    objective = f.objective
    weights = dict(zip(CRITERIA, objective.weights, strict=True))
    if objective.name == "compromise":
        minimise(f, _add_compromise(f, criteria, error))
    elif len(objective.active) == 1:
        # A lower bound on the objective itself would make all branches look alike.
        minimise(f, total(weights[name] * criteria[name] for name in objective.active))
    else:
        terms = {**criteria, **_add_lifted_criteria(f, criteria)}
        minimise(f, total(weights[name] * terms[name] for name in objective.active))


def criterion_limit(f: ModelBuilder, criteria: Mapping[str, Expression]) -> IndexedRows:
    """Each criterion is within the limit that the user has set on it."""
    for name, limit in f.objective.limits.items():
        yield name, criteria[name] <= loosened(limit)


def distance_from_ideal(
    f: ModelBuilder, criteria: Mapping[str, Expression], distances: Variables
) -> IndexedRows:
    """Each distance is at least the criterion's weighted and normalised excess over its ideal value."""
    objective = f.objective
    for index, distance in distances.items():
        name = CRITERIA[index]
        yield name, distance >= _rate(f, index) * (criteria[name] - objective.ideal[index])


def largest_distance(f: ModelBuilder, distances: Variables, largest: Any) -> IndexedRows:
    """The Chebyshev distance (p = ∞) is at least each criterion's distance."""
    for index, distance in distances.items():
        yield CRITERIA[index], largest >= distance


def lifted_criterion(f: ModelBuilder, criteria: Mapping[str, Expression], lifted: Variables) -> IndexedRows:
    """A lifted criterion is at least the criterion itself."""
    for name, variable in lifted.items():
        yield name, variable >= criteria[name]


def _add_compromise(f: ModelBuilder, criteria: Mapping[str, Expression], error: float) -> Expression:
    """Add a distance for each criterion that counts, and return their p-norm."""
    objective = f.objective
    distances = f.add_variables("distance", {CRITERIA.index(name): math.inf for name in objective.active})
    for index, distance in distances.items():
        distance.setlb(max(0.0, _rate(f, index) * (f.lower_bounds[CRITERIA[index]] - objective.ideal[index])))
    f.add_constraints(distance_from_ideal, criteria, distances)
    if objective.p == 1:
        return total(distances.values()) / _SCALE
    if objective.p == 2:
        terms = {CRITERIA[index]: distance / _SCALE for index, distance in distances.items()}
        return EuclideanNorm(f, "compromise", terms, error).value
    largest = f.add_variable("worst_distance")
    f.add_constraints(largest_distance, distances, largest)
    return largest / _SCALE


def _add_lifted_criteria(f: ModelBuilder, criteria: Mapping[str, Expression]) -> Variables:
    """Add a variable for max(criterion, its lower bound) for each criterion with a positive lower bound."""
    lower = f.lower_bounds
    lifted = {
        name: f.add_variable(f"floored_{name}", lower[name]) for name in f.objective.active if lower[name]
    }
    f.add_constraints(lifted_criterion, criteria, lifted)
    return lifted


def _rate(f: ModelBuilder, index: int) -> float:
    """The distance that one unit of a criterion adds."""
    return _SCALE * f.objective.weights[index] / f.objective.span[index]
