"""Runs trials, each in a process that can be ended if it hangs, on this machine or on a Dask cluster."""

import queue
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from hybrid_relief.problem.errors import InputError, warn
from hybrid_relief.solvers.common.worker import MOST_COMPILING_SECONDS, Finished, Worker
from hybrid_relief.studies.trial import ENDED, FAILED, STARTED, Trial, TrialRecord, run_trial

_GRACE_SECONDS, _SCORING_SECONDS = 10, 3600
_CONNECT_SECONDS, _ANSWER_SECONDS = 10, 60  # of a cluster's scheduler
# Processes are kept between trials, since loading takes a second.
_idle_workers: "queue.SimpleQueue[Worker]" = queue.SimpleQueue()


def run_isolated(trial: Trial, stopping: threading.Event | None = None) -> TrialRecord:
    """Run a trial in a worker process, and return its record.

    The process is killed if it runs far past the time limit, or when `stopping` is set.
    """
    try:
        worker = _idle_workers.get_nowait()
    except queue.Empty:
        worker = Worker()
    worker.submit(f"{run_trial.__module__}:{run_trial.__name__}", trial)
    deadline, record = time.monotonic() + MOST_COMPILING_SECONDS, None
    while time.monotonic() < deadline and not (stopping and stopping.is_set()):
        message = worker.receive(0.1)
        if isinstance(message, Finished):
            if record and not message.failure:
                _idle_workers.put(worker)
                return record
            worker.close()
            return trial.record(FAILED, f"The run crashed: {message.failure}")
        if message == STARTED:
            deadline = time.monotonic() + 2 * trial.settings.time_limit + _GRACE_SECONDS
        elif message == ENDED:  # checking and simulating the plan are not the method's time
            deadline = time.monotonic() + _SCORING_SECONDS
        elif message:
            record = message
    worker.close()
    return trial.record(FAILED, "It ran far past its time limit, and was stopped.")


def run_locally(trials: Sequence[Trial], parallel_runs: int) -> Iterator[TrialRecord]:
    """Yield each trial's record as it finishes. Closing the iterator ends the runs in progress."""
    stopping, threads = threading.Event(), ThreadPoolExecutor(parallel_runs)
    finished: queue.SimpleQueue[Future[TrialRecord]] = queue.SimpleQueue()
    try:
        for trial in trials:
            threads.submit(run_isolated, trial, stopping).add_done_callback(finished.put)
        for _ in trials:
            while finished.empty():
                time.sleep(0.02)  # on Windows, Ctrl-C ends a sleep but not a wait for a lock
            yield finished.get().result()
    finally:
        stopping.set()
        threads.shutdown(cancel_futures=True)
        with suppress(queue.Empty):
            while True:
                _idle_workers.get_nowait().close()


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """Yield a Dask client that is connected to the scheduler at this address. Raises InputError."""
    try:
        from distributed import Client
    except ImportError:
        remedy = 'Install it in the project\'s folder with: pip install ".[cluster]"'
        raise InputError([f"scheduler: Dask is not installed. {remedy}"]) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Start it with `dask scheduler`."
        raise InputError([f"scheduler: cannot reach {address} ({error}). {remedy}"]) from None
    with client:
        if not _has_workers(client):
            _warn_of_no_workers(client)
        yield client


def run_on_cluster(trials: Sequence[Trial], client: Any) -> Iterator[TrialRecord]:
    """Yield each trial's record as it finishes. If a worker dies, Dask gives its trials to another.

    A trial carries all its data, so the workers need no shared disk.
    """
    from distributed import KilledWorker, as_completed

    try:
        pending = {
            client.submit(run_isolated, trial, pure=False, priority=-order): trial
            for order, trial in enumerate(trials)
        }
    except Exception as error:  # the scheduler has gone while the reference points were found
        raise _failure(error) from None
    finished = as_completed(list(pending), loop=client.loop)
    while pending:
        _wait_for_a_run(finished, client)
        future = next(finished)
        trial = pending.pop(future)
        try:
            record = future.result()
        except KilledWorker:
            record = trial.record(FAILED, "Every worker that took this run died.")
        except Exception as error:
            raise _failure(error) from None
        future.release()
        yield record


def _wait_for_a_run(finished: Any, client: Any) -> None:
    """Return once a run has finished. Workers may queue for hours, so a lack of them is only a warning."""
    had_workers = True
    while not finished.has_ready():
        has_workers = _has_workers(client)
        if had_workers and not has_workers:
            _warn_of_no_workers(client)
        had_workers = has_workers
        time.sleep(0.2)


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.nthreads(callback_timeout=_ANSWER_SECONDS))
    except Exception as error:
        raise _failure(error) from None


def _warn_of_no_workers(client: Any) -> None:
    remedy = f"Start one with `dask worker {client.scheduler.address}`, or stop with Ctrl-C."
    warn(f"The scheduler has no workers, so the runs wait. {remedy}")


def _failure(error: Exception) -> InputError:
    remedy = "Check that it is up and that each worker has hybrid-relief, then run the same command again."
    return InputError([f"scheduler: the cluster failed ({type(error).__name__}: {error}). {remedy}"])
