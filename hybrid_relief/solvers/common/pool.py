"""The solution pool: the best solutions of one objective, its lower bounds, and warm starts to try."""

import math
import threading
import time
from collections import deque

from hybrid_relief.problem.criteria import CRITERIA, LATE, Criteria
from hybrid_relief.problem.objective import Objective, eased, relative_gap
from hybrid_relief.solvers.common.solution import FROM_CRITERIA, Bound, ModelSolution, Solution

_ELITE_SIZE = 4
_WARM_STARTS = 3


def bound_from(objective: Objective, lower_bounds: Criteria) -> Bound:
    """Return the bound on an objective that follows from lower bounds on its criteria.

    It is infinite if one of them is above the user's limit on that criterion.
    """
    value = objective.value(lower_bounds) if objective.admits(lower_bounds) else math.inf
    return Bound(value, FROM_CRITERIA)


class SolutionPool:
    """All that is known about one objective. The threads of a run share it.

    `scale` is the size of each criterion, by which ties are broken. The objective counts as solved once
    the proven gap is `gap` or less. With `own_scale`, the ideals are only the best values that this run has
    found, and that gap must hold for any lower ones.
    """

    def __init__(
        self,
        objective: Objective,
        scale: Criteria,
        lower_bounds: Criteria,
        gap: float = 0.0,
        own_scale: bool = False,
    ) -> None:
        self.objective, self.scale, self._gap = objective, scale, gap
        self._lower_bounds, self._own_scale = lower_bounds, own_scale
        self.elite: list[Solution] = []  # best first, each of another value
        self.bounds = [bound_from(objective, lower_bounds)]
        self.warm_starts: deque[ModelSolution] = deque(maxlen=_WARM_STARTS)
        self._trace: list[tuple[float, float, float]] = []  # (monotonic time, value, bound)
        self._lock = threading.Lock()

    def empty_copy(self, lower_bounds: Criteria | None = None) -> "SolutionPool":
        """Return a pool for the same objective with no solutions, and with no bounds but these."""
        return SolutionPool(
            self.objective,
            self.scale,
            lower_bounds or dict.fromkeys(CRITERIA, 0.0),
            self._gap,
            self._own_scale,
        )

    def add(self, *solutions: Solution) -> None:
        """Keep those of the solutions that are within the user's limits and among the best."""
        for solution in solutions:
            if self.objective.admits(solution.criteria):
                self._add(solution)

    def raise_bound(self, bound: Bound) -> None:
        """Keep a bound if it is above the best one so far."""
        with self._lock:
            if bound.value > (self.ranked_bound if bound.if_on_time else self.lower_bound):
                self.bounds.append(bound)
                self._record()

    def take_warm_start(self) -> ModelSolution | None:
        """Remove and return the newest warm start, which is usually the best."""
        with self._lock:
            return self.warm_starts.pop() if self.warm_starts else None

    @property
    def best(self) -> Solution | None:
        """The incumbent."""
        return next(iter(self.elite), None)

    @property
    def value(self) -> float:
        """The incumbent's objective value, or infinity if there is none."""
        best = self.best
        return self.objective.value(best.criteria) if best else math.inf

    @property
    def lower_bound(self) -> float:
        """The highest bound on all plans, late or not, that no solution contradicts."""
        return self._highest(on_time=False)

    @property
    def ranked_bound(self) -> float:
        """The highest bound on the plans that can beat the incumbent. If it is on time, so are they."""
        return self._highest(on_time=self._is_on_time)

    @property
    def _is_on_time(self) -> bool:
        return bool(self.best) and not self.is_late

    def _highest(self, on_time: bool) -> float:
        contradicted = self.contradicted()
        usable = (bound for bound in self.bounds if on_time or not bound.if_on_time)
        return max((bound.value for bound in usable if bound not in contradicted), default=0.0)

    def contradicted(self) -> list[Bound]:
        """Return the bounds above the incumbent's value. Each shows a bug in a model or in its solver."""
        value, bounds = self.value, [each for each in self.bounds if self._is_on_time or not each.if_on_time]
        return [bound for bound in bounds if value < math.inf and relative_gap(value, bound.value) < 0]

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proven that no plan keeps the rules and the user's limits."""
        bound, limit = self.lower_bound, self.objective.limits.get(self.objective.name, math.inf)
        return bound == math.inf or (not self.best and bound > eased(limit))

    @property
    def is_solved(self) -> bool:
        """Whether the gap asked for is reached, no plan can be better on this scale, or none can exist."""
        is_optimal = self.value < math.inf and relative_gap(self.value, self.ranked_bound) <= 0
        return (is_optimal and not self.is_late) or self.is_within_gap(self.best) or self.is_infeasible

    @property
    def is_late(self) -> bool:
        """Whether the incumbent misses a due date. A plan that is less late beats it, whatever its value."""
        return bool(self.best and lateness_of(self.best))

    def is_within_gap(self, solution: Solution | None) -> bool:
        """Return whether there is a solution, and it is on time and reaches the gap asked for."""
        return (
            solution is not None and not lateness_of(solution) and self.gap_of(solution.criteria) <= self._gap
        )

    def gap_of(self, criteria: Criteria) -> float:
        """Return the proven gap of a plan with these criteria."""
        if self._own_scale:
            return self.objective.gap_for_any_ideal(criteria, self.lower_bound, self._lower_bounds)
        return relative_gap(self.objective.value(criteria), self.bound_for(criteria))

    def bound_for(self, criteria: Criteria) -> float:
        """Return the highest bound on the plans that can beat one with these criteria."""
        return self.lower_bound if criteria.get(LATE) else self.ranked_bound

    def rank(self, solution: Solution) -> tuple[float, ...]:
        """Return the sort key of a solution: its lateness, its value, and then what breaks ties."""
        others = self.objective.tie_value(solution.criteria, self.scale)
        return (
            lateness_of(solution),
            rounded(self.objective.value(solution.criteria)),
            others,
            solution.thread,
        )

    def best_rank(self) -> tuple[float, ...]:
        """Return the incumbent's sort key, by which pools are compared."""
        return self.rank(self.elite[0]) if self.elite else (math.inf,)

    def history(self, bounding: "SolutionPool", since: float) -> tuple[tuple[float, float, float], ...]:
        """Return (seconds, value, bound) at each improvement of this pool's value or that pool's bound."""
        events = [(moment, value, 0.0) for moment, value, _ in self._trace]
        events += [(moment, math.inf, bound) for moment, _, bound in bounding._trace]
        rows: list[tuple[float, float, float]] = []
        value, bound, final_bound = math.inf, bounding.bounds[0].value, bounding.ranked_bound
        for moment, new_value, new_bound in sorted(events):
            # The value rises where a plan that is less late takes over.
            value, bound = (
                value if new_value == math.inf else new_value,
                min(max(bound, new_bound), final_bound),
            )
            if value < math.inf and (not rows or rows[-1][1:] != (value, bound)):
                rows.append((moment - since, value, bound))
        return tuple(rows)

    def _add(self, solution: Solution) -> None:
        with self._lock:
            before = self.value
            by_value: dict[tuple[float, ...], Solution] = {}
            for each in sorted([*self.elite, solution], key=self.rank):
                by_value.setdefault(self.rank(each)[:2], each)
            self.elite = list(by_value.values())[:_ELITE_SIZE]
            if self.value != before:
                self._record()

    def _record(self) -> None:
        self._trace.append((time.monotonic(), self.value, self.ranked_bound))


def lateness_of(solution: Solution) -> float:
    """Return a solution's lateness."""
    return lateness_in(solution.criteria)


def lateness_in(criteria: Criteria) -> float:
    """Return the lateness among a plan's criteria, without the noise of its sum."""
    return float(f"{round(criteria.get(LATE, 0.0), 5):.6g}")


def rounded(value: float) -> float:
    """Return a value without its last digits, which depend on the order of a sum, so that ties are equal."""
    return float(f"{round(value, 11):.10g}")
