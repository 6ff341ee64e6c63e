"""How far a run has come: the progress that it reports, and when a search must stop."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

SEARCH, SERVING = "search", "serving the sites sooner and in fewer drops"
MODELS = "reference points from the flow models"

# A kernel call should return about this often, in seconds.
_SLICE = 0.02


@dataclass(frozen=True)
class Progress:
    """The stage of a run, in a few words for the user. Only "search" has a value and a gap."""

    stage: str
    value: float = math.inf
    gap: float = 1.0

    @property
    def has_plan(self) -> bool:
        """Whether Ctrl-C would now leave a plan."""
        return self.stage in (SEARCH, SERVING)


ProgressCallback = Callable[[Progress], None]


class StoppingCriterion:
    """A limit on a search, in seconds, iterations or both.

    With an iteration limit, `used` ignores the clock, so that the search can be repeated exactly.
    """

    def __init__(self, until: float, iterations: int | None = None) -> None:
        self._since, self._until, self._iterations = time.monotonic(), until, iterations
        self.spent = 0

    @property
    def counts_iterations(self) -> bool:
        return self._iterations is not None

    @property
    def used(self) -> float:
        """The share of the limit that is used, from 0 to 1."""
        now = time.monotonic()
        if now >= self._until:
            return 1.0
        if self._iterations is not None:
            return self.spent / self._iterations if self.spent < self._iterations else 1.0
        return (now - self._since) / (self._until - self._since)

    def take(self, most: int) -> int:
        """Spend and return the size of the next batch of iterations."""
        if self._iterations is not None:
            batch = min(most, self._iterations - self.spent)
        else:
            rate = self.spent / max(time.monotonic() - self._since, 1e-3)
            batch = max(1, min(most, math.ceil(rate * _SLICE)))
        self.spent += batch
        return batch


def split(iterations: int | None, threads: int) -> list[int | None]:
    """Return the iterations of each thread."""
    return [
        None if iterations is None else (iterations + threads - 1 - thread) // threads
        for thread in range(threads)
    ]
