"""The progress that a run reports while it works."""

import math
from collections.abc import Callable
from dataclasses import dataclass

SEARCH, SERVING = "search", "serving the sites sooner and in fewer drops"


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
