"""The plans that no other beats in every criterion, and the choice of a well-spread few."""

import threading

import numpy as np

from hybrid_relief.engine.solution import Solution
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.reference import Reference

# Hypervolume is counted up to a little past the anti-ideal, so that the extremes have some.
FAR_CORNER = 1.1
_SAMPLES = 20_000
_MOST_PLANS = 600
_SAME, _ALIKE = 1e-9, 0.12  # distances between points


class ParetoArchive:
    """The non-dominated solutions found so far. The threads of a run share it.

    A solution's point is its criteria, scaled so that the ideal is 0 and the anti-ideal 1.
    """

    def __init__(self, reference: Reference) -> None:
        self._ideal = np.array([reference.ideal[name] for name in CRITERIA])
        self._span = np.array(list(reference.spans().values()))
        self._solutions: list[Solution] = []
        self._points = np.zeros((0, len(CRITERIA)))
        self._lock = threading.Lock()

    def scaled(self, criteria: Criteria) -> Floats:
        """Return the point of these criteria."""
        return (np.array([criteria[name] for name in CRITERIA]) - self._ideal) / self._span

    def solutions(self) -> list[Solution]:
        with self._lock:
            return list(self._solutions)

    def add(self, *solutions: Solution) -> None:
        """Keep each solution that none dominates, and drop those that it dominates."""
        for solution in solutions:
            self._add(solution)

    def _add(self, solution: Solution) -> None:
        point = self.scaled(solution.criteria)
        with self._lock:
            if (self._points <= point + _SAME).all(axis=1).any():
                return
            kept = np.asarray((point > self._points + _SAME).any(axis=1))
            if kept.sum() >= _MOST_PLANS:
                kept[self._nearest_non_extreme(point)] = False
            self._solutions = [
                *(old for old, keep in zip(self._solutions, kept, strict=True) if keep),
                solution,
            ]
            self._points = np.vstack([self._points[kept], point])

    def best_for(self, weights: Floats) -> Solution:
        """Return the solution nearest the ideal by these weights."""
        with self._lock:
            return self._solutions[int(np.linalg.norm(self._points.clip(0) * weights, axis=1).argmin())]

    def spread(self, chosen: list[Solution], count: int) -> list[Solution]:
        """Return up to `count` more solutions, each adding most hypervolume or else the most distant."""
        solutions, points = self.solutions(), self._points
        samples = np.random.default_rng(0).uniform(0, FAR_CORNER, (len(CRITERIA), _SAMPLES))
        covers = np.array([(point[:, None] <= samples).all(axis=0) for point in points])
        picked = [index for index, solution in enumerate(solutions) if any(solution is one for one in chosen)]
        first = len(picked)
        while len(picked) < min(first + count, len(solutions)):
            covers = covers[:, ~covers[picked].any(axis=0)]
            gains = covers.sum(axis=1)
            apart = np.linalg.norm(points[:, None] - points[picked], axis=2).min(axis=1, initial=np.inf)
            gains[apart < _ALIKE] = 0
            picked.append(int((gains if gains.any() else apart).argmax()))
        return [solutions[index] for index in picked[first:]]

    def _nearest_non_extreme(self, point: Floats) -> int:
        """Return the index of the nearest solution that is not the best in any criterion."""
        distance = np.linalg.norm(self._points - point, axis=1)
        distance[self._points.argmin(axis=0)] = np.inf
        return int(distance.argmin())
