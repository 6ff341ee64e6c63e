"""Jobs: the calls to models, which run in the model process beside the search."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

from hybrid_relief.engine.pool import SolutionPool
from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.objective import Objective


@dataclass(frozen=True)
class Job:
    """A function to call in the model process with `arguments`, then `seconds`, then a `Report`.

    The function is named as "module:function", so that the parent process need not import Pyomo.
    """

    function: str
    arguments: tuple[Any, ...]
    seconds: float
    pool: SolutionPool  # receives the bounds and solutions that the job finds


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
    improves_plans: bool = False  # it needs an incumbent, and gives no bound


@dataclass(frozen=True)
class ModelJobs:
    """The jobs that a solver offers for one instance."""

    modules: tuple[str, ...]  # which the model process imports as it starts
    build_seconds: float  # roughly what building a model takes; a shorter job would be wasted
    bound: JobMaker  # proves a lower bound on the pool's objective
    schedule: Callable[[Objective], Sequence[ScheduledJob]]  # the hybrid method's jobs, in order
    static: JobMaker | None = None  # finds the static model's reference value
    exact: JobMaker | None = None  # solves to optimality; given only if that may take just seconds
