"""The progress that a run reports while it works."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """The stage of a run, in a few words for the user. Only "search" has a value and a bound."""

    stage: str
    value: float = math.inf
    lower_bound: float = 0.0


ProgressCallback = Callable[[Progress], None]
