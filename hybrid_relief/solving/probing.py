"""A short search for the cheapest plan, with no reference points: it answers "can this be done?"."""

import time

from hybrid_relief.problem.objective import make_objective
from hybrid_relief.solving.hybrid import hybrid
from hybrid_relief.solving.ledger import Ledger
from hybrid_relief.solving.payoff import natural_scale
from hybrid_relief.solving.run import Run
from hybrid_relief.solving.settings import Settings
from hybrid_relief.solving.task import Task


def cheapest(run: Run, seconds: float, gap: float, limits: dict[str, float] | None = None) -> Ledger:
    """A `gap` of 1 is content with any plan."""
    scale = natural_scale(run.network, run.quick_floors)
    ledger = Ledger(make_objective("cost", limits=limits), scale, run.floors, gap)
    hybrid(run, Task(ledger, Settings(seconds=seconds), time.monotonic() + seconds))
    return ledger
