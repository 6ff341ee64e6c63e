"""A short search for the cheapest plan, with no reference points: it answers "can this be done?"."""

import time

from hybrid_relief.engine.methods.hybrid import hybrid
from hybrid_relief.engine.methods.spec import Task
from hybrid_relief.engine.pool import Ledger
from hybrid_relief.engine.runtime.context import Run
from hybrid_relief.engine.settings import Settings
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.solving.multicriteria.payoff import natural_scale


def cheapest(run: Run, seconds: float, gap: float, limits: dict[str, float] | None = None) -> Ledger:
    """A `gap` of 1 is content with any plan."""
    scale = natural_scale(run.network, run.quick_floors)
    ledger = Ledger(make_objective("cost", limits=limits), scale, run.floors, gap)
    hybrid(run, Task(ledger, Settings(seconds=seconds), time.monotonic() + seconds))
    return ledger
