"""The exact method: the model of all the rules, warm-started from a short hybrid search."""

import time
from dataclasses import replace

from hybrid_relief.solving.hybrid import hybrid
from hybrid_relief.solving.ledger import Ledger
from hybrid_relief.solving.model_jobs import exact_job
from hybrid_relief.solving.progress import Progress
from hybrid_relief.solving.run import Run
from hybrid_relief.solving.task import Task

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
