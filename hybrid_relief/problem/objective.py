"""Objectives: one criterion, the weighted sum (equation 2) or the compromise distance (equation 3)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import InputError, suggest
from hybrid_relief.problem.schema import LARGEST_NUMBER

OBJECTIVES = ("compromise", "weighted", *CRITERIA)

# A value this close to its bound, relatively, is proven optimal: solvers work to about this precision.
PROOF_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Objective:
    """Every objective is the p-norm of weight × max(0, criterion - ideal) / span.

    Tuples follow the order of CRITERIA. Outside the compromise p is 1, ideals are 0 and spans are 1.
    """

    name: str
    weights: tuple[float, ...]
    p: float = 1
    ideal: tuple[float, ...] = (0.0,) * 6
    span: tuple[float, ...] = (1.0,) * 6

    @property
    def active(self) -> tuple[str, ...]:
        """The criteria that count."""
        return tuple(name for name, weight in zip(CRITERIA, self.weights, strict=True) if weight > 0)

    def value(self, criteria: Mapping[str, float]) -> float:
        """Never falls as a criterion rises, so bounds on the criteria give a bound on the objective."""
        terms = [
            weight * max(0.0, criteria[name] - ideal) / span
            for name, weight, ideal, span in zip(CRITERIA, self.weights, self.ideal, self.span, strict=True)
            if weight > 0
        ]
        if self.p == 1:
            return sum(terms)
        return math.hypot(*terms) if self.p == 2 else max(terms)

    def scaled(self, ideal: Mapping[str, float], anti_ideal: Mapping[str, float]) -> "Objective":
        """This objective on the scale of the reference points, which only the compromise has."""
        if self.name != "compromise":
            return self
        spans = tuple(span_between(ideal[name], anti_ideal[name]) for name in CRITERIA)
        return replace(self, ideal=tuple(ideal[name] for name in CRITERIA), span=spans)


def span_between(ideal: float, anti_ideal: float) -> float:
    """Where the two coincide, worsening is measured against the ideal's own size, or against 1 at zero."""
    if math.isclose(ideal, anti_ideal, rel_tol=PROOF_TOLERANCE, abs_tol=1e-9):
        return abs(ideal) if abs(ideal) > 1e-9 else 1.0
    return anti_ideal - ideal


def relative_gap(value: float, lower_bound: float) -> float:
    """(value - bound) / value. A difference within the solvers' precision is none."""
    if math.isclose(value, lower_bound, rel_tol=PROOF_TOLERANCE, abs_tol=1e-9):
        return 0.0
    return (value - lower_bound) / value if value else -math.inf


def make_objective(name: str, weights: Mapping[str, float] | None = None, p: float = 2) -> Objective:
    """The objective that a user asks for. A compromise still needs `scaled`."""
    given = dict(weights or {})
    if problems := list(objective_problems(name, given, p)):
        raise InputError(problems)
    if name in CRITERIA:
        return Objective(name, tuple(float(criterion == name) for criterion in CRITERIA))
    if name == "weighted":
        return Objective(name, tuple(float(given.get(criterion, 0)) for criterion in CRITERIA))
    raw = [given.get(criterion, 1) for criterion in CRITERIA]
    return Objective(name, tuple(weight / sum(raw) for weight in raw), float(p))


def objective_problems(name: str, weights: Mapping[str, float], p: float) -> Iterator[str]:
    if name not in OBJECTIVES:
        yield f"objective: {name!r} is not known. {suggest(name, OBJECTIVES)}"
    if p not in (1, 2, math.inf):
        yield f"p: {p!r} is not offered. Use 1, 2 or inf."
    for criterion, weight in weights.items():
        if criterion not in CRITERIA:
            yield f"weights: {criterion!r} is not a criterion. {suggest(criterion, CRITERIA)}"
        if not isinstance(weight, Real) or not 0 <= float(weight) <= LARGEST_NUMBER:
            yield f"weights, {criterion}: {weight!r} is not a number from 0 to {LARGEST_NUMBER:g}. Give one."
    if name in CRITERIA and weights:
        yield f"weights: the objective {name} takes none. Leave them out, or use weighted or compromise."
    left_out = {"compromise": 1, "weighted": 0}.get(name)
    if left_out is not None and not any({**dict.fromkeys(CRITERIA, left_out), **weights}.values()):
        yield "weights: all are zero, so every plan would score the same. Give one above 0, such as cost=1."
