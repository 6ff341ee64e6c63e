"""Jobs: the calls to models, which run in the model process, and how they report their bounds."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.objective import Objective, relative_gap
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.solution import Bound, Report, Solution

QUICK_START = "hybrid_relief.solvers.mip.quick_start"  # the first of a model process's modules
# Both are taken off every bound, to allow for the rounding of floats.
_RELATIVE_MARGIN, _ABSOLUTE_MARGIN = 1e-10, 1e-12


class Call(NamedTuple):
    """A function of the model process with its first arguments. Its last is a function for its findings."""

    function: str  # as "module:function", so that the parent process need not import Pyomo
    arguments: tuple[Any, ...]

    def with_arguments(self, *more: Any) -> "Call":
        return self._replace(arguments=(*self.arguments, *more))


@dataclass(frozen=True)
class Job:
    """A call with a time limit, which it gets as its next argument."""

    call: Call
    seconds: float
    pool: SolutionPool  # receives the bounds and solutions that the job finds
    options: dict[str, Any] = field(default_factory=dict)  # its keyword arguments


class ModelState(IntEnum):
    """How far the jobs for an objective have come, by which a missing bound is explained."""

    RUNNING = 1
    FINISHED = 2  # without raising the bound
    BOUNDED = 3


# A source of jobs is asked whenever the last job is done. It yields None if it has nothing for now.
Jobs = Iterator[Job | None]
# Makes a job from what is known at that moment: a pool, the lower bounds on the criteria, and a time limit.
JobMaker = Callable[[SolutionPool, Criteria, float], Job]


class ScheduledJob(NamedTuple):
    """A job of the hybrid method, with the largest share of the time that it may take."""

    make: JobMaker
    share: float


@dataclass(frozen=True)
class ModelJobs:
    """The jobs that a solver offers for one instance."""

    modules: tuple[str, ...]  # which the model process imports as it starts
    build_seconds: float  # roughly what building a model takes; a shorter job would be wasted
    bound: JobMaker  # proves a lower bound on the pool's objective
    schedule: Callable[[Objective], Sequence[ScheduledJob]]  # the hybrid method's jobs, in order
    # From a criterion, the bounds on all and their rough sizes to a `ModelRow`; None on a large instance
    payoff_row: Call | None
    static: Call | None = None  # from time or cost, and the bounds, to the static model's value
    exact: JobMaker | None = None  # solves to optimality; given only if that may take just seconds


class SolverError(RuntimeError):
    """The solver gave no answer, or one that a known plan contradicts. The run warns of it."""


class BoundReporter:
    """Passes on each bound that improves on the last. Of the incumbent it reads only the criteria."""

    def __init__(
        self, report: Report, objective: Objective, incumbent: Solution | None, if_on_time: bool = False
    ) -> None:
        self._report, self._objective, self.incumbent = report, objective, incumbent
        self.bound, self._if_on_time = -math.inf, if_on_time

    @property
    def solved(self) -> bool:
        """Whether the bound proves the incumbent optimal, or proves that no plan exists."""
        if self.incumbent is None or math.isinf(self.bound):
            return self.bound == math.inf
        return relative_gap(self._objective.value(self.incumbent.criteria), self.bound) <= 0

    def send_bound(self, value: float, source: str, min_gain: float = 0.0) -> None:
        """Send a bound if it beats the last by the share `min_gain`. An infinite bound means infeasible."""
        if value == -math.inf:
            return
        if value == math.inf and self.incumbent:
            raise SolverError(
                f"the solver called the {source} model infeasible although a plan is known. That answer was "
                "ignored. Its likely cause is numbers of very different sizes in the instance."
            )
        value = max(0.0, value * (1 - _RELATIVE_MARGIN) - _ABSOLUTE_MARGIN)
        if value > self.bound * (1 + min_gain):
            self.bound = value
            self._report(Bound(value, source, self._if_on_time))
