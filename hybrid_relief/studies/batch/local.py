"""Runs trials on this machine, each in a process that can be ended if it hangs or crashes."""

import queue
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

from hybrid_relief.engine.runtime.worker import Finished, Worker
from hybrid_relief.studies.batch.trial import FAILED, STARTED, Outcome, Trial, run_trial

_GRACE_SECONDS = 10
# Processes are kept between trials, since loading takes a second.
_idle: "queue.SimpleQueue[Worker]" = queue.SimpleQueue()


def run_isolated(trial: Trial, stopping: threading.Event | None = None) -> Outcome:
    try:
        worker = _idle.get_nowait()
    except queue.Empty:
        worker = Worker()
    worker.submit(f"{run_trial.__module__}:{run_trial.__name__}", trial)
    overdue, outcome = float("inf"), None
    while time.monotonic() < overdue and not (stopping and stopping.is_set()):
        message = worker.receive(0.1)
        if isinstance(message, Finished):
            if outcome and not message.failure:
                _idle.put(worker)
                return outcome
            worker.close()
            return trial.outcome(FAILED, f"The run broke down: {message.failure}")
        if message == STARTED:
            overdue = time.monotonic() + 2 * trial.seconds + _GRACE_SECONDS
        elif message:
            outcome = message
    worker.close()
    return trial.outcome(FAILED, "It ran far past its time, and was ended.")


def run_locally(trials: Sequence[Trial], at_once: int) -> Iterator[Outcome]:
    """Outcomes as they come. Closing the iterator ends the runs in hand."""
    stopping, threads = threading.Event(), ThreadPoolExecutor(at_once)
    try:
        for done in as_completed([threads.submit(run_isolated, trial, stopping) for trial in trials]):
            yield done.result()
    finally:
        stopping.set()
        threads.shutdown(cancel_futures=True)
        with suppress(queue.Empty):
            while True:
                _idle.get_nowait().close()
