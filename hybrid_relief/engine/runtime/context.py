"""One run's machinery: search threads, the model process, the clock and Ctrl-C."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybrid_relief.engine.pool import Entry, Ledger
from hybrid_relief.engine.runtime.progress import Progress, ProgressCallback
from hybrid_relief.engine.runtime.worker import Finished, Worker
from hybrid_relief.engine.solution import Bound, Candidate
from hybrid_relief.paper.bounds.combinatorial import combinatorial_bounds
from hybrid_relief.paper.decoding import decode
from hybrid_relief.paper.network import Network

_TICK = 0.02
_MODEL_MODULES = ("hybrid_relief.paper.jobs.entry_points", "hybrid_relief.paper.jobs.makespan.bisection")


@dataclass(frozen=True)
class Job:
    """Work for the model process. It is called with `arguments`, then `seconds` and `report`."""

    function: str
    arguments: tuple[Any, ...]
    seconds: float
    ledger: Ledger  # gets what it finds


Lane = Callable[[], None]
# A source of jobs is asked when the last job is done. It gives None when it has nothing for now.
Jobs = Iterator[Job | None]


class Run:
    def __init__(
        self, network: Network, seed: int, workers: int, started: float, on_progress: ProgressCallback | None
    ) -> None:
        self.network, self.seed, self.workers, self.started = network, seed, workers, started
        self.quick_floors = combinatorial_bounds(network)
        self.floors = dict(self.quick_floors)  # the best bound known on each criterion
        self.stop = np.zeros(1, dtype=np.int64)  # kernels return when it is 1
        self.interrupted = self.was_cut_short = False
        self.warnings: list[str] = []
        self.plans_built = [0] * workers  # by lane
        self._watcher = on_progress
        self._worker: Worker | None = None
        self._job: Job | None = None
        self._job_overdue = 0.0

    def start_models(self, wait: bool = False) -> Worker:
        """The model process takes a second to start, so it is begun before it is needed."""
        self._worker = self._worker or Worker(*_MODEL_MODULES)
        if wait:
            self._worker.submit("builtins:id")
            while self._worker.busy and not self.interrupted:
                self._worker.receive(_TICK)
        return self._worker

    def close(self) -> None:
        if self._worker:
            self._worker.close()
        self._worker, self._job = None, None

    def tell(self, progress: Progress) -> None:
        if self._watcher:
            self._watcher(progress)

    def warn_of_faults(self, ledger: Ledger) -> None:
        self.warnings += [
            f"A bound on {ledger.objective.name} ({bound.source}: {bound.value:.9g}) is above a valid plan's "
            f"{ledger.value:.9g}, and is not used. This is a fault: please report it."
            for bound in ledger.contradicted()
        ]

    def wait_for_core(self, lane: int) -> None:
        """The last lane lends its core to the model process, so that a run keeps to `workers` cores."""
        while lane == self.workers - 1 and self._job and not self.stop[0]:
            time.sleep(_TICK)

    def drive(
        self,
        lanes: Sequence[Lane],
        jobs: Jobs,
        until: float,
        progress: Callable[[], Progress],
        cut_short: Callable[[], bool] = lambda: False,
    ) -> None:
        """Run lanes and jobs side by side, until both are done, the time is up, or Ctrl-C."""
        self.stop[0], self.was_cut_short = self.interrupted, False
        with ThreadPoolExecutor(max(1, len(lanes))) as threads:
            try:
                running = [threads.submit(lane) for lane in lanes]
                while time.monotonic() < until and not self.interrupted:
                    searching = not all(lane.done() for lane in running)
                    if not self._tend_models(jobs) and not searching:
                        break
                    if cut_short():
                        self.was_cut_short = True
                        break
                    self.tell(progress())
            finally:
                self.stop[0] = 1
        if self.was_cut_short and self._job:
            self._restart_worker()
        for lane in running:
            lane.result()

    def _tend_models(self, jobs: Jobs) -> bool:
        """Pass on one finding, or start the next job. False if the models have nothing to do."""
        if self._job and (self._job.ledger.settled or time.monotonic() > self._job_overdue):
            self._abandon_job()
        if not self._job and (job := next(jobs, None)):
            self.start_models().submit(job.function, *job.arguments, job.seconds)
            # HiGHS overruns its limit, and the process may first have to start.
            self._job, self._job_overdue = job, time.monotonic() + 1.2 * job.seconds + 2
        if not self._job:
            time.sleep(_TICK)
            return False
        self._file(self.start_models().receive(_TICK), self._job)
        return True

    def _abandon_job(self) -> None:
        """A job that has just settled its question usually ends by itself, which spares a restart."""
        self._job_overdue = min(self._job_overdue, time.monotonic() + 0.3)
        if time.monotonic() > self._job_overdue:
            self._restart_worker()

    def _restart_worker(self) -> None:
        self.close()
        self.start_models()

    def _file(self, message: Any, job: Job) -> None:
        if isinstance(message, Bound):
            job.ledger.raise_bound(message)
        elif isinstance(message, Candidate):
            if plan := decode(self.network, message.encoding):
                job.ledger.offer(Entry(message.encoding, plan.criteria, message.source))
            job.ledger.seeds.append(message)
        elif isinstance(message, Finished):
            self._job = None
            if message.failure:
                self.warnings.append(f"A model failed, and the run went on without it: {message.failure}")
                self._restart_worker()


@contextmanager
def catching_interrupts(run: Run) -> Iterator[None]:
    """Turn Ctrl-C into a request to stop, so that it cannot strike while a result is half made."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def request_stop(*_: object) -> None:
        run.interrupted, run.stop[0] = True, 1

    before = signal.signal(signal.SIGINT, request_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
