"""From the criteria to the model's objective."""

import math
from collections.abc import Mapping

from pyomo.core import Objective as PyomoObjective

from hybrid_relief.paper.models.criteria.cone import Cone
from hybrid_relief.paper.models.data import ceiling_of
from hybrid_relief.paper.models.formulation import Expression, Formulation, Rows, Variables, total
from hybrid_relief.problem.criteria import CRITERIA

# Distances count thousandths, so that the solver's absolute tolerances are small beside them.
_UNITS = 1000.0


def priority(f: Formulation) -> Expression:
    level, share = f.network.priority.tolist(), f.network.share_per_kit.tolist()
    return total(level[node] * (1 - share[node] * delivered) for node, delivered in f.delivered.items())


def reliability(f: Formulation) -> Expression:
    loss = (f.network.kit * f.network.loss).tolist()
    return total(loss[arc] * load for arc, load in f.load.items())


def minimise(f: Formulation, expression: Expression) -> None:
    f.model.objective = PyomoObjective(expr=expression)


def within_limits(f: Formulation, criteria: Mapping[str, Expression]) -> Rows:
    for name, most in f.scope.objective.limits.items():
        yield criteria[name] <= ceiling_of(most)


def add_objective(f: Formulation, criteria: Mapping[str, Expression], error: float) -> None:
    """`criteria` has an expression for each that counts. `error` is that of the tangents for p = 2."""
    objective = f.scope.objective
    weights = dict(zip(CRITERIA, objective.weights, strict=True))
    if objective.name != "compromise" and len(objective.active) == 1:
        # A floor under the objective itself would only blind the branching.
        minimise(f, total(weights[name] * criteria[name] for name in objective.active))
        return
    if objective.name != "compromise":
        minimise(f, total(weights[name] * _floored(f, name, criteria[name]) for name in objective.active))
        return
    terms = f.variables("distance", {CRITERIA.index(name): math.inf for name in objective.active})
    f.require(distance_from_ideal, criteria, terms)
    if objective.p == 1:
        minimise(f, total(terms.values()) / _UNITS)
    elif objective.p == 2:
        minimise(f, Cone(f, "compromise", [term / _UNITS for term in terms.values()], error).norm)
    else:
        worst = f.variable("worst_distance")
        f.add_rows("worst_of_distances", (worst >= term for term in terms.values()))
        minimise(f, worst / _UNITS)


def distance_from_ideal(f: Formulation, criteria: Mapping[str, Expression], terms: Variables) -> Rows:
    objective = f.scope.objective
    for index, term in terms.items():
        name, rate = CRITERIA[index], _UNITS * objective.weights[index] / objective.span[index]
        term.setlb(max(0.0, rate * (f.scope.floors[name] - objective.ideal[index])))
        yield term >= rate * (criteria[name] - objective.ideal[index])


def _floored(f: Formulation, name: str, criterion: Expression) -> Expression:
    if not f.scope.floors[name]:
        return criterion
    floored = f.variable(f"floored_{name}", least=f.scope.floors[name])
    f.add_rows(f"floor_of_{name}", [floored >= criterion])
    return floored
