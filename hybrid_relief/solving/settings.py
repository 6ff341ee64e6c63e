"""How a run is to be made, checked before anything slow starts."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from numbers import Integral, Real

from hybrid_relief.problem.errors import suggest
from hybrid_relief.search.colony.parameters import ColonyParameters

METHODS = ("hybrid", "aco", "exact")
DEFAULT_SECONDS = 20.0
_MOST_WORKERS = 256
_MOST_SECONDS = 10**7


@dataclass(frozen=True)
class Settings:
    method: str = "hybrid"
    seconds: float | None = None
    iterations: int | None = None
    seed: int = 0
    workers: int | None = None
    gap: float = 0.0
    colony: ColonyParameters = field(default_factory=ColonyParameters)

    @property
    def time_limit(self) -> float:
        """Iterations alone have no limit in time."""
        return self.seconds or (DEFAULT_SECONDS if self.iterations is None else math.inf)

    @property
    def pace(self) -> float:
        """The seconds of which reference points and models get their shares."""
        return self.seconds or DEFAULT_SECONDS

    @property
    def cores(self) -> int:
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return int(self.workers or usable or 1)

    def problems(self) -> Iterator[str]:
        if self.method not in METHODS:
            yield f"method: {self.method!r} is not known. {suggest(self.method, METHODS)}"
        if self.seconds is not None and not (_is(self.seconds, Real, 0, _MOST_SECONDS) and self.seconds):
            yield f"seconds: {self.seconds!r} is not above 0 and at most {_MOST_SECONDS:,}. Give, say, 20."
        if self.iterations is not None and not _is(self.iterations, Integral, 1, math.inf):
            yield f"iterations: {self.iterations!r} is not a whole number from 1 up. Give, say, 10000."
        if not _is(self.seed, Integral, 0, math.inf):
            yield f"seed: {self.seed!r} is not a whole number from 0 up. Give, say, 1."
        if self.workers is not None and not _is(self.workers, Integral, 1, _MOST_WORKERS):
            yield f"workers: {self.workers!r} is not a whole number from 1 to {_MOST_WORKERS}. Give, say, 2."
        if not _is(self.gap, Real, 0, 1):
            yield f"gap: {self.gap!r} is not a share from 0 to 1. For 5%, give 0.05."


def _is(value: float, kind: type, least: float, most: float) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool) and least <= value <= most
