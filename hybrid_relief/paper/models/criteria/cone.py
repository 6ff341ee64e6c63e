"""A Euclidean norm in a linear model, from below: HiGHS takes no quadratic term beside integers."""

import math
from collections.abc import Sequence

import numpy as np
from pyomo.core import value

from hybrid_relief.paper.models.formulation import Expression, Formulation, Row, Rows, total

# The variables count thousandths, so that the solver's absolute tolerances are small beside them.
_UNITS = 1000.0


class Cone:
    """norm ≥ ‖terms‖ for terms of at least 0, written as part_i ≥ term_i² / norm and Σ part_i ≤ norm.

    Each part needs only tangents in one ratio, term / norm, where the plain cone would need them in
    every direction at once. Those laid in advance leave the norm short by the share `error` at most.
    """

    def __init__(self, f: Formulation, name: str, terms: Sequence[Expression], error: float) -> None:
        unbounded = dict.fromkeys(range(len(terms)), math.inf)
        self._norm = f.variable(f"{name}_norm")
        self._terms = f.variables(f"{name}_term", unbounded)
        self._parts = f.variables(f"{name}_part", unbounded)
        self.norm = self._norm / _UNITS
        f.add_rows(f"{name}_terms", (self._terms[i] == _UNITS * term for i, term in enumerate(terms)))
        f.add_rows(f"{name}_parts", [total(self._parts.values()) <= self._norm])
        ratios = tangent_ratios(len(terms), error)
        f.add_rows(f"{name}_tangents", (self._tangent(i, ratio) for i in unbounded for ratio in ratios))
        f.separators.append(self.broken_tangents)

    def broken_tangents(self) -> Rows:
        terms = [value(term) for term in self._terms.values()]
        norm = math.hypot(*terms)
        if norm > value(self._norm) * (1 + 1e-7) + 1e-6:
            yield from (self._tangent(i, term / norm) for i, term in enumerate(terms) if term > 1e-5 * norm)

    def _tangent(self, index: int, ratio: float) -> Row:
        return self._parts[index] >= 2 * ratio * self._terms[index] - ratio**2 * self._norm


def tangent_ratios(count: int, error: float) -> list[float]:
    """Points in (0, 1] whose tangents, with that at 0, miss r² by at most error × (r² + 1 / count)."""
    reach = math.asinh(math.sqrt(count))
    steps = math.ceil(reach / (2 * math.sqrt(error)))
    return (np.sinh(np.linspace(0, reach, steps + 1)[1:]) / math.sqrt(count)).tolist()
