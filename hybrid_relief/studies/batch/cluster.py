"""Runs trials on a Dask cluster. Each trial carries all its data, so the workers need no shared disk."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from hybrid_relief.problem.errors import InputError, warn
from hybrid_relief.studies.batch.local import run_isolated
from hybrid_relief.studies.batch.trial import FAILED, Trial, TrialRecord

_CONNECT_SECONDS, _ANSWER_SECONDS = 10, 60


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
        raise InputError(
            [f"scheduler: cannot reach {address} ({error}). Start it with `dask scheduler`."]
        ) from None
    with client:
        if not _has_workers(client):
            _warn_of_no_workers(client)
        yield client


def run_on_cluster(trials: Sequence[Trial], client: Any) -> Iterator[TrialRecord]:
    """Yield each trial's record as it finishes. If a worker dies, Dask gives its trials to another."""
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
