"""The hybrid method: annealing on every core, beside models that bound, seed and re-optimise."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from hybrid_relief.engine.methods.search_thread import Lane
from hybrid_relief.engine.methods.spec import Task
from hybrid_relief.engine.pool import Ledger
from hybrid_relief.engine.runtime.context import Job, Jobs, Run
from hybrid_relief.engine.runtime.progress import Progress
from hybrid_relief.engine.runtime.stopping import StoppingCriterion, split
from hybrid_relief.paper.methods.job_schedule import (
    bound_job,
    exact_job,
    is_small,
    raise_time_floor,
    relaxation_job,
    reoptimise_job,
)

# The models' jobs in turn, each with the most that it may take of the time. Most end sooner.
_SCHEDULE = [(bound_job, 0.35), (reoptimise_job, 0.1), (bound_job, 0.35), (reoptimise_job, 0.1)]
_TIME_SCHEDULE = [(bound_job, 0.8)]  # it works in rounds of its own, which a restart would lose
# The deadline model knows no ceilings; the relaxation does.
_LIMITED_TIME_SCHEDULE = [(relaxation_job, 0.3), (bound_job, 0.5)]
# With few arcs the integer models finish in seconds, however large the fleet.
_FEW_ARCS, _FEW_ARCS_SCHEDULE = 30, [(bound_job, 0.15), (reoptimise_job, 0.55), (exact_job, 0.8)]
_SMALL_SCHEDULE = [(bound_job, 0.1), (exact_job, 0.8)]


def hybrid(run: Run, task: Task) -> Ledger:
    shared, counted = task.ledger, task.settings.iterations is not None
    # What lanes and models tell each other depends on timing, so a counted run keeps them apart.
    ledgers = [shared.blank(run.quick_floors) if counted else shared for _ in range(run.workers)]
    if task.start:
        for ledger in ledgers:
            ledger.offer(task.start)
    lanes = [
        partial(search_lane, run, task, ledgers[index], index, moves)
        for index, moves in enumerate(split(task.settings.iterations, run.workers))
    ]

    def progress() -> Progress:
        return Progress("search", min(ledger.value for ledger in ledgers), shared.lower_bound)

    run.drive(lanes, _model_jobs(run, task, counted), task.until, progress, task.cut_short)
    return min(ledgers, key=Ledger.standing)


def search_lane(run: Run, task: Task, ledger: Ledger, index: int, moves: int | None = None) -> None:
    Lane(run, task, ledger, index).search(StoppingCriterion(task.until, moves))


def _model_jobs(run: Run, task: Task, counted: bool) -> Jobs:
    ledger = task.ledger
    seconds = 0.2 * task.settings.pace if counted else task.until - time.monotonic()
    # On one core the models take their time from the search, so they get less.
    seconds *= 1 if run.workers > 1 else 0.4
    patience = time.monotonic() + 0.05 * seconds
    while not ledger.best and time.monotonic() < patience and not counted:
        yield None
    yield from raise_time_floor(run, ledger, 0.08 * seconds)
    done_at: dict[Any, float] = {}
    for job, share in _schedule(run, ledger):
        if ledger.settled:
            return
        # A job that ended of itself has nothing to add until there is a better plan.
        if done_at.get(job) == ledger.value or (job is reoptimise_job and (counted or not ledger.best)):
            continue
        began, value = time.monotonic(), ledger.value
        yield job(run, ledger, min(share * seconds, task.until - began))
        if time.monotonic() - began < 0.5 * share * seconds:
            done_at[job] = value


def _schedule(run: Run, ledger: Ledger) -> Sequence[tuple[Callable[[Run, Ledger, float], Job], float]]:
    if is_small(run):
        return _SMALL_SCHEDULE
    if ledger.objective.name != "time":
        return _FEW_ARCS_SCHEDULE if run.network.arc_count <= _FEW_ARCS else _SCHEDULE
    return _LIMITED_TIME_SCHEDULE if ledger.objective.limits else _TIME_SCHEDULE
