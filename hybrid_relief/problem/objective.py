"""Objectives: one criterion, the weighted sum (equation 2) or the compromise distance (equation 3)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import InputError, suggest
from hybrid_relief.problem.schema import LARGEST_NUMBER

OBJECTIVES = ("compromise", "weighted", *CRITERIA, "arrival")

# A value this close to its bound, relatively, is proven optimal: solvers work to about this precision.
PROOF_TOLERANCE = 1e-6


# The key under which a solution's criteria also hold its service cost, where that is priced.
SERVICE = "service"


@dataclass(frozen=True)
class ServicePrices:
    """The prices of making the sites wait and of each drop. A plan's service cost is their sum.

    It is a share of the plan's worth: a service cost of 0.1 weighs like a tenth of its time and cost.
    """

    waiting: Mapping[str, float]  # by node id: for each kit, of each minute until it is unloaded there
    drop: Mapping[str, float]  # by node id
    amounts: Mapping[str, int]  # by need id: the units delivered, which a search for service does not change
    ceilings: tuple[float, ...]  # by criterion: how far it may rise for better service
    latest: float  # the time to which it may rise if fewer vehicles of a convoy then unload at each stop
    worth: float  # a service cost of 1, in the unit of the objective, or of the sum that breaks its ties
    only_ties: bool  # the objective may not get worse for better service


@dataclass(frozen=True)
class Objective:
    """An objective to minimise: the p-norm over the criteria of weight × max(0, criterion - ideal) / span.

    Tuples follow the order of CRITERIA. Outside the compromise p is 1, ideals are 0 and spans are 1.
    """

    name: str
    weights: tuple[float, ...]
    p: float = 1
    ideal: tuple[float, ...] = (0.0,) * 6
    span: tuple[float, ...] = (1.0,) * 6
    ceilings: tuple[float, ...] = (math.inf,) * 6
    weight_sum: float = 1  # by which a compromise's weights were divided
    service: ServicePrices | None = None

    @property
    def limits(self) -> dict[str, float]:
        """The ceilings that the user has set."""
        return {name: most for name, most in zip(CRITERIA, self.ceilings, strict=True) if most < math.inf}

    def admits(self, criteria: Mapping[str, float]) -> bool:
        """Return whether a plan with these criteria keeps within the user's limits."""
        return all(criteria[name] <= eased(most) for name, most in self.limits.items())

    @property
    def active(self) -> tuple[str, ...]:
        """The criteria that count."""
        return tuple(name for name, weight in zip(CRITERIA, self.weights, strict=True) if weight > 0)

    def value(self, criteria: Mapping[str, float]) -> float:
        """Return the objective's value for these criteria.

        It never falls as a criterion rises, so lower bounds on the criteria give a lower bound on it.
        """
        terms = [
            weight * max(0.0, criteria[name] - ideal) / span
            for name, weight, ideal, span in zip(CRITERIA, self.weights, self.ideal, self.span, strict=True)
            if weight > 0
        ]
        norm = sum(terms) if self.p == 1 else math.hypot(*terms) if self.p == 2 else max(terms)
        if self.service and not self.service.only_ties:
            return norm + self.service.worth * criteria.get(SERVICE, 0.0)
        return norm

    def tie_value(self, criteria: Mapping[str, float], scale: Mapping[str, float]) -> float:
        """Return the sum that ranks plans of one value: the scaled criteria, and any service cost."""
        total = sum(criteria[name] / scale[name] for name in CRITERIA)
        if self.service and self.service.only_ties:
            return total + self.service.worth * criteria[SERVICE]
        return total

    def from_bounds(self, lower_bounds: Mapping[str, float]) -> "Objective":
        """Return the objective with each ideal as low as it may yet prove to be, and the same spans."""
        pairs = zip(self.ideal, (lower_bounds[name] for name in CRITERIA), strict=True)
        return replace(
            self, ideal=tuple(bound if relative_gap(ideal, bound) > 0 else ideal for ideal, bound in pairs)
        )

    def gap_for_any_ideal(
        self, criteria: Mapping[str, float], bound: float, lower_bounds: Mapping[str, float]
    ) -> float:
        """Return a gap that holds however far a longer run may lower the ideals.

        Lower ideals raise every plan's value. So the bound still holds, and this plan's value is at most
        its distance from the `lower_bounds` on the criteria.
        """
        return relative_gap(self.from_bounds(lower_bounds).value(criteria), bound)

    def scaled(self, ideal: Mapping[str, float], anti_ideal: Mapping[str, float]) -> "Objective":
        """Return this objective normalised by the reference points. Only the compromise changes."""
        if self.name != "compromise":
            return self
        spans = tuple(span_between(ideal[name], anti_ideal[name]) for name in CRITERIA)
        return replace(self, ideal=tuple(ideal[name] for name in CRITERIA), span=spans)


def eased(ceiling: float) -> float:
    """Return a ceiling with room for rounding, so that a plan meets a limit set to its own value."""
    return ceiling * (1 + 1e-9) + 1e-9


def span_between(ideal: float, anti_ideal: float) -> float:
    """Return the range by which a criterion is normalised: the anti-ideal less the ideal.

    Where the two coincide it is the ideal's own size, or 1 if that is zero.
    """
    if math.isclose(ideal, anti_ideal, rel_tol=PROOF_TOLERANCE, abs_tol=1e-9):
        return abs(ideal) if abs(ideal) > 1e-9 else 1.0
    return anti_ideal - ideal


def relative_gap(value: float, lower_bound: float) -> float:
    """Return (value - bound) / value, or 0 if the two agree within the solvers' precision."""
    if math.isclose(value, lower_bound, rel_tol=PROOF_TOLERANCE, abs_tol=1e-9):
        return 0.0
    return (value - lower_bound) / value if value else -math.inf


def shortfall(estimate: float, upper_bound: float) -> float:
    """Return the gap of a maximised estimate: 1 - estimate / bound, or 0 if chance has put it above."""
    return max(0.0, relative_gap(upper_bound, estimate))


def make_objective(
    name: str,
    weights: Mapping[str, float] | None = None,
    p: float = 2,
    limits: Mapping[str, float] | None = None,
) -> Objective:
    """Return the objective that a user asks for. A compromise must still be normalised with `scaled`.

    Arrival is maximised, and measured by simulation. Its `Objective` holds the limits, and a rough estimate
    of the aid lost: security plus reliability.
    """
    given, limits = dict(weights or {}), limits or {}
    if problems := [*objective_problems(name, given, p), *_by_criterion_problems("limit", limits)]:
        raise InputError(problems)
    ceilings = tuple(float(limits.get(criterion, math.inf)) for criterion in CRITERIA)
    if name != "compromise":
        if name != "weighted":
            given = dict.fromkeys(("security", "reliability") if name == "arrival" else (name,), 1)
        return Objective(name, tuple(float(given.get(each, 0)) for each in CRITERIA), ceilings=ceilings)
    raw = [given.get(criterion, 1) for criterion in CRITERIA]
    return Objective(
        name, tuple(weight / sum(raw) for weight in raw), float(p), ceilings=ceilings, weight_sum=sum(raw)
    )


def _by_criterion_problems(option: str, numbers: Mapping[str, float]) -> Iterator[str]:
    for criterion, number in numbers.items():
        if criterion not in CRITERIA:
            yield f"{option}: {criterion!r} is not a criterion. {suggest(criterion, CRITERIA)}"
        if not isinstance(number, Real) or not 0 <= float(number) <= LARGEST_NUMBER:
            yield f"{option}, {criterion}: {number!r} is not a number from 0 to {LARGEST_NUMBER:g}. Give one."


def objective_problems(name: str, weights: Mapping[str, float], p: float) -> Iterator[str]:
    """Yield an error for each thing that is wrong with a user's choice of objective."""
    if name not in OBJECTIVES:
        yield f"objective: {name!r} is not known. {suggest(name, OBJECTIVES)}"
    if p not in (1, 2, math.inf):
        yield f"p: {p!r} is not offered. Use 1, 2 or inf."
    yield from _by_criterion_problems("weights", weights)
    if name in (*CRITERIA, "arrival") and weights:
        yield f"weights: the objective {name} takes none. Leave them out, or use weighted or compromise."
    left_out = {"compromise": 1, "weighted": 0}.get(name)
    if left_out is not None and not any({**dict.fromkeys(CRITERIA, left_out), **weights}.values()):
        yield "weights: all are zero, so every plan would score the same. Give one above 0, such as cost=1."
