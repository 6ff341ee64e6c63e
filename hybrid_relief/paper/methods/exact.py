"""The exact method: the model of all the rules, warm-started from a short hybrid search."""

import time
from dataclasses import replace

from hybrid_relief.engine.methods.hybrid import hybrid
from hybrid_relief.engine.methods.spec import Task
from hybrid_relief.engine.pool import Ledger
from hybrid_relief.engine.runtime.context import Run
from hybrid_relief.engine.runtime.progress import Progress
from hybrid_relief.paper.methods.job_schedule import exact_job

_SEARCH_SHARE = 0.15


def exact(run: Run, task: Task) -> Ledger:
    ledger = task.ledger
    seconds = min(task.settings.pace, task.until - time.monotonic())
    search_until = task.until if task.settings.iterations else time.monotonic() + _SEARCH_SHARE * seconds
    if warm_start := hybrid(run, replace(task, until=search_until)).best:
        ledger.offer(warm_start)
    if not ledger.settled:
        job = exact_job(run, ledger, min(task.settings.pace, task.until - time.monotonic()))
        run.drive([], iter([job]), task.until, lambda: Progress("search", ledger.value, ledger.lower_bound))
    return ledger
