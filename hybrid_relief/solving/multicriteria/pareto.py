"""The plans that no other beats in every criterion, and the choice of a well-spread few."""

import threading

import numpy as np

from hybrid_relief.engine.pool import Entry, scale_of
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.reference import Reference

# Volume is counted up to a little past the anti-ideal, so that the extremes have some.
FAR_CORNER = 1.1
_SAMPLES = 20_000
_MOST_PLANS = 600
_SAME, _ALIKE = 1e-9, 0.12  # distances between points


class ParetoArchive:
    """Shared by the threads of a run. Points are criteria scaled from the ideal, 0, to the anti-ideal, 1."""

    def __init__(self, reference: Reference) -> None:
        self._ideal = np.array([reference.ideal[name] for name in CRITERIA])
        self._span = np.array(list(scale_of(reference).values()))
        self._entries: list[Entry] = []
        self._points = np.zeros((0, len(CRITERIA)))
        self._lock = threading.Lock()

    def scaled(self, criteria: Criteria) -> Floats:
        return (np.array([criteria[name] for name in CRITERIA]) - self._ideal) / self._span

    def entries(self) -> list[Entry]:
        with self._lock:
            return list(self._entries)

    def offer(self, entry: Entry) -> None:
        point = self.scaled(entry.criteria)
        with self._lock:
            if (self._points <= point + _SAME).all(axis=1).any():
                return
            kept = np.asarray((point > self._points + _SAME).any(axis=1))
            if kept.sum() >= _MOST_PLANS:
                kept[self._nearest_ordinary(point)] = False
            self._entries = [*(old for old, keep in zip(self._entries, kept, strict=True) if keep), entry]
            self._points = np.vstack([self._points[kept], point])

    def best_for(self, weights: Floats) -> Entry:
        """The plan nearest the ideal by these weights."""
        with self._lock:
            return self._entries[int(np.linalg.norm(self._points.clip(0) * weights, axis=1).argmin())]

    def spread(self, chosen: list[Entry], count: int) -> list[Entry]:
        """Up to `count` more, each adding most hypervolume or, failing that, furthest from the rest."""
        entries, points = self.entries(), self._points
        samples = np.random.default_rng(0).uniform(0, FAR_CORNER, (len(CRITERIA), _SAMPLES))
        covers = np.array([(point[:, None] <= samples).all(axis=0) for point in points])
        picked = [index for index, entry in enumerate(entries) if any(entry is one for one in chosen)]
        first = len(picked)
        while len(picked) < min(first + count, len(entries)):
            covers = covers[:, ~covers[picked].any(axis=0)]
            gains = covers.sum(axis=1)
            apart = np.linalg.norm(points[:, None] - points[picked], axis=2).min(axis=1, initial=np.inf)
            gains[apart < _ALIKE] = 0
            picked.append(int((gains if gains.any() else apart).argmax()))
        return [entries[index] for index in picked[first:]]

    def _nearest_ordinary(self, point: Floats) -> int:
        """The nearest plan that is not the best in any criterion."""
        distance = np.linalg.norm(self._points - point, axis=1)
        distance[self._points.argmin(axis=0)] = np.inf
        return int(distance.argmin())
