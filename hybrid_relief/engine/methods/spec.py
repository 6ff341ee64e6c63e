"""What every method is given."""

from collections.abc import Callable
from dataclasses import dataclass

from hybrid_relief.engine.pool import Entry, Ledger
from hybrid_relief.engine.runtime.context import Run
from hybrid_relief.engine.settings import Settings
from hybrid_relief.problem.criteria import Criteria


@dataclass(frozen=True)
class Task:
    ledger: Ledger  # everything known about the objective, whoever found it; the bound is read here
    settings: Settings
    until: float  # on the monotonic clock
    anti_ideal: Criteria | None = None
    start: Entry | None = None  # the user's plan to resume from
    refining: bool = False  # time is too short to explore: go on from the best plan, gently
    cut_short: Callable[[], bool] = lambda: False  # asked often; the hybrid ends at once if it says so


# A method returns the ledger of its own plans, of which the best is its answer.
Method = Callable[[Run, Task], Ledger]
