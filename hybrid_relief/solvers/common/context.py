"""The machinery of one run: search threads, the model process, compiling, the clock and Ctrl-C."""

import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybrid_relief.jit.compiler import is_cached
from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.errors import StoppedError
from hybrid_relief.solvers.common.jobs import Call, Job, Jobs, ModelState
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.progress import MODELS, SEARCH, Progress, ProgressCallback
from hybrid_relief.solvers.common.settings import Settings
from hybrid_relief.solvers.common.solution import FROM_CRITERIA, Bound, ModelSolution, Solution
from hybrid_relief.solvers.common.solver import Kernels, Solver
from hybrid_relief.solvers.common.worker import MOST_COMPILING_SECONDS, Finished, Worker

_POLL_SECONDS = 0.02
_MODEL_FAILED = "A model failed, and the run went on without it:"


class SolveContext:
    """The state that all stages of a run share, and the loop that runs searches beside models."""

    def __init__(
        self, solver: Solver, seed: int, workers: int, started: float, on_progress: ProgressCallback | None
    ) -> None:
        self.solver, self.seed, self.workers, self.started = solver, seed, workers, started
        self.combinatorial_bounds = solver.combinatorial_bounds()
        self.lower_bounds = dict(self.combinatorial_bounds)  # the best bound known on each criterion
        self.stop = np.zeros(1, dtype=np.int64)  # kernels return when it is 1
        self.interrupted = False
        self.ready_after = 0.0  # the seconds of the run that were over when the search could begin
        self.effort = "seconds"  # what limits the search, as advice names it
        self.warnings: list[str] = []
        self.model_states: dict[str, ModelState] = {}  # by the name of an objective
        self.plans_built = [0] * workers  # by thread
        self._on_progress = on_progress
        self._worker: Worker | None = None
        self._job: Job | None = None
        self._job_overdue = 0.0

    def start_model_process(self, wait: bool = False) -> Worker:
        """Start the model process if it is not running. That takes a second, so it is done early."""
        self._worker = self._worker or Worker(*self.solver.jobs.modules)
        if wait:
            self._worker.submit("builtins:id")
            while self._worker.busy and not self.interrupted:
                self._worker.receive(_POLL_SECONDS)
        return self._worker

    @property
    def model_process_is_ready(self) -> bool:
        """Whether there is no model process that is still starting."""
        return not self._worker or self._worker.has_started

    def close(self) -> None:
        """End the model process."""
        if self._worker:
            self._worker.close()
        self._worker, self._job = None, None

    def report_progress(self, progress: Progress) -> None:
        if self._on_progress:
            self._on_progress(progress)

    def warn_of_false_bounds(self, pool: SolutionPool) -> None:
        """Add a warning for each of the pool's bounds that its incumbent contradicts."""
        self.warnings += [
            f"A bound on {pool.objective.name} ({bound.source}: {bound.value:.9g}) is above a valid plan's "
            f"{pool.value:.9g}, and is not used. This is a bug: please report it."
            for bound in pool.contradicted()
        ]

    def wait_for_core(self, thread: int) -> None:
        """Pause the last search thread while a job runs, so that a run keeps to `workers` cores."""
        while thread == self.workers - 1 and self._job and not self.stop[0]:
            time.sleep(_POLL_SECONDS)

    def run(
        self,
        searches: Sequence[Callable[[], object]],
        jobs: Jobs,
        until: float,
        progress: Callable[[], Progress],
        await_jobs: bool = True,
    ) -> None:
        """Run searches in threads, and jobs beside them, until all are done, the time is up, or Ctrl-C.

        Without `await_jobs` it ends with the searches, and the next call takes over a job that is running.
        """
        self.stop[0] = self.interrupted
        with ThreadPoolExecutor(max(1, len(searches))) as threads:
            try:
                running = [threads.submit(search) for search in searches]
                while time.monotonic() < until and not self.interrupted:
                    searching = not all(search.done() for search in running)
                    if not (searching or await_jobs) or (not self._poll_models(jobs) and not searching):
                        break
                    self.report_progress(progress())
            finally:
                self.stop[0] = 1
        if self._job:
            self.warn_of_false_bounds(self._job.pool)
        for search in running:
            search.result()

    def call_models(self, calls: Mapping[str, Call], until: float) -> dict[str, Any]:
        """Return the answers of those calls that have one, by name, from a model process on each core.

        It returns early if the time is up or a call fails, which is warned of. Raises StoppedError.
        """
        waiting, answers = deque(calls.items()), dict[str, Any]()
        with ExitStack() as stack:
            extra = (Worker(*self.solver.jobs.modules) for _ in range(min(self.workers, len(calls)) - 1))
            workers = [self.start_model_process(), *(stack.enter_context(closing(each)) for each in extra)]
            doing: dict[Worker, str] = {}
            while waiting or any(worker.busy for worker in workers):
                if self.interrupted:
                    raise StoppedError("the run was stopped while the models sought the reference points.")
                self.report_progress(Progress(MODELS))
                for worker in workers:
                    if waiting and not worker.busy:
                        doing[worker], call = waiting.popleft()
                        worker.submit(call.function, *call.arguments)
                    message = worker.receive(_POLL_SECONDS / len(workers))
                    failure = message.failure if isinstance(message, Finished) else None
                    if failure or time.monotonic() > until:
                        self.warnings += [f"{_MODEL_FAILED} {failure}"] if failure else []
                        self._restart_model_process()
                        return answers
                    if message is not None and not isinstance(message, Finished):
                        answers[doing[worker]] = message
        return answers

    def _poll_models(self, jobs: Jobs) -> bool:
        """Pass on one finding, or start the next job. Return False if the models have nothing to do."""
        if self._job and not (self.model_process_is_ready or self._job.pool.is_solved):
            self._job_overdue = _overdue_at(self._job)  # a job's time runs from when its process has started
        if self._job and (self._job.pool.is_solved or time.monotonic() > self._job_overdue):
            self._abandon(self._job)
        if not self._job and (job := next(jobs, None)):
            function, arguments = job.call
            self.start_model_process().submit(function, *arguments, job.seconds, **job.options)
            self._job, self._job_overdue = job, _overdue_at(job)
            self._note(job, ModelState.RUNNING)
        if not self._job:
            time.sleep(_POLL_SECONDS)
            return False
        self._handle(self.start_model_process().receive(_POLL_SECONDS), self._job)
        return True

    def _abandon(self, job: Job) -> None:
        """End a job after a short grace, in which it usually ends by itself and so spares a restart."""
        self._job_overdue = min(self._job_overdue, time.monotonic() + 0.3)
        if time.monotonic() > self._job_overdue:
            self.warn_of_false_bounds(job.pool)
            self._restart_model_process()

    def _restart_model_process(self) -> None:
        self.close()
        self.start_model_process()

    def _handle(self, message: Any, job: Job) -> None:
        """Put a message from the model process to use."""
        if isinstance(message, Bound):
            job.pool.raise_bound(message)
            if message.source != FROM_CRITERIA:
                self._note(job, ModelState.BOUNDED)
        elif isinstance(message, ModelSolution):
            if plan := self.solver.decode(message.encoding):
                job.pool.add(Solution(message.encoding, plan.criteria, message.source))
            job.pool.warm_starts.append(message)
        elif isinstance(message, Finished):
            self._job = None
            self._note(job, ModelState.FINISHED)
            self.warn_of_false_bounds(job.pool)
            if message.failure:
                self.warnings.append(f"{_MODEL_FAILED} {message.failure}")
                self._restart_model_process()

    def _note(self, job: Job, state: ModelState) -> None:
        name = job.pool.objective.name
        self.model_states[name] = max(state, self.model_states.get(name, state))


def _overdue_at(job: Job) -> float:
    """Return when to give up on a job that starts now. HiGHS overruns its time limit."""
    return time.monotonic() + 1.2 * job.seconds + 2


@contextmanager
def catching_interrupts(context: SolveContext) -> Iterator[None]:
    """Turn Ctrl-C into a request to stop, so that it cannot strike while a result is half made."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def request_stop(*_: object) -> None:
        context.interrupted, context.stop[0] = True, 1

    before = signal.signal(signal.SIGINT, request_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def compile_kernels(context: SolveContext, needed: Sequence[Kernels]) -> float:
    """Make the kernels ready, and return the seconds spent compiling: 0 if all were cached."""
    missing = {kernels.warm_up for kernels in needed if not is_cached(kernels.entry_point)}
    started = time.monotonic()
    deadline = started + MOST_COMPILING_SECONDS
    with ExitStack() as stack:
        workers = [stack.enter_context(closing(Worker())) for _ in missing]
        for worker, warm_up in zip(workers, missing, strict=True):
            worker.submit(f"{warm_up.__module__}:{warm_up.__name__}")
        for worker in workers:
            while worker.busy and not context.interrupted and time.monotonic() < deadline:
                context.report_progress(Progress("compiling"))
                worker.receive(0.05)
    # This loads the kernels now, so that no stage's share of the time goes on it. If a child failed, or
    # had nowhere to keep them, it compiles them here.
    for warm_up in dict.fromkeys(kernels.warm_up for kernels in needed):
        if not context.interrupted:
            warm_up()
    return time.monotonic() - started if missing else 0.0


@dataclass(frozen=True)
class SearchSpec:
    """What a method is to optimise, from where, and for how long."""

    pool: SolutionPool  # all that is known about the objective, whoever found it; the bound is read here
    settings: Settings
    until: float  # on the monotonic clock
    anti_ideal: Criteria | None = None
    start: Solution | None = None  # the user's plan to resume from
    refining: bool = False  # time is too short to explore: go on from the incumbent at a low temperature


# A method returns a pool of the solutions that it found itself. The best of them is its answer.
Method = Callable[[SolveContext, SearchSpec], SolutionPool]


def search_progress(pool: SolutionPool, found: SolutionPool) -> Progress:
    """Return the progress of a method whose own solutions are in `found`, by the bounds in `pool`."""
    best = found.best
    return Progress(SEARCH, found.value, pool.gap_of(best.criteria)) if best else Progress(SEARCH)
