"""An outer approximation of a Euclidean norm, because HiGHS takes no quadratic term beside integers."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from pyomo.core import value

from hybrid_relief.mip.builder import Expression, IndexedRows, ModelBuilder, Row, total

# The variables count thousandths, so that the solver's absolute tolerances are small beside them.
_SCALE = 1000.0


class EuclideanNorm:
    """The cone norm ≥ ‖terms‖, for terms of at least 0, as part_i ≥ term_i² / norm and Σ part_i ≤ norm.

    In this extended formulation each part needs tangents in one ratio only, term / norm, where the plain
    cone would need them in every direction at once. The first tangents leave `value` short of the true
    norm by the share `error` at most, and a separator adds more.
    """

    def __init__(self, f: ModelBuilder, name: str, terms: Mapping[str, Expression], error: float) -> None:
        """`terms` maps the id that indexes a term's rows to the term."""
        self.ids = list(terms)
        unbounded = dict.fromkeys(range(len(terms)), math.inf)
        self.norm = f.add_variable(f"{name}_norm")
        self.terms = f.add_variables(f"{name}_term", unbounded)
        self.parts = f.add_variables(f"{name}_part", unbounded)
        self.value = self.norm / _SCALE
        f.add_constraints(cone_term, self, terms, prefix=f"{name}_")
        f.add_constraints(cone_sum, self, prefix=f"{name}_")
        f.add_constraints(cone_tangent, self, tangent_ratios(len(terms), error), prefix=f"{name}_")
        f.separators.append(self.separate)

    def separate(self) -> Iterator[Row]:
        """The tangents at the present values, if those understate the norm."""
        terms = [value(term) for term in self.terms.values()]
        norm = math.hypot(*terms)
        if norm > value(self.norm) * (1 + 1e-7) + 1e-6:
            yield from (self.tangent(i, term / norm) for i, term in enumerate(terms) if term > 1e-5 * norm)

    def tangent(self, index: int, ratio: float) -> Row:
        """The tangent of part ≥ term² / norm where term / norm is `ratio`."""
        return self.parts[index] >= 2 * ratio * self.terms[index] - ratio**2 * self.norm


def cone_term(f: ModelBuilder, cone: EuclideanNorm, terms: Mapping[str, Expression]) -> IndexedRows:
    """Each term variable equals its expression."""
    for index, (term_id, term) in enumerate(terms.items()):
        yield term_id, cone.terms[index] == _SCALE * term


def cone_sum(f: ModelBuilder, cone: EuclideanNorm) -> IndexedRows:
    """The parts add up to no more than the norm."""
    yield None, total(cone.parts.values()) <= cone.norm


def cone_tangent(f: ModelBuilder, cone: EuclideanNorm, ratios: list[float]) -> IndexedRows:
    """Each part lies above its tangent at each of the ratios."""
    for index, term_id in enumerate(cone.ids):
        for number, ratio in enumerate(ratios):
            yield (term_id, number), cone.tangent(index, ratio)


def tangent_ratios(count: int, error: float) -> list[float]:
    """Points in (0, 1] whose tangents, with that at 0, miss r² by at most error × (r² + 1 / count)."""
    reach = math.asinh(math.sqrt(count))
    steps = math.ceil(reach / (2 * math.sqrt(error)))
    return (np.sinh(np.linspace(0, reach, steps + 1)[1:]) / math.sqrt(count)).tolist()
