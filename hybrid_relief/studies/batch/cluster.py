"""Runs trials on a Dask cluster. Each trial carries all its data, so the workers need no shared disk."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from hybrid_relief.problem.errors import InputError
from hybrid_relief.studies.batch.local import run_isolated
from hybrid_relief.studies.batch.trial import FAILED, Trial, TrialRecord

_CONNECT_SECONDS = 10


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
        yield client


def run_on_cluster(trials: Sequence[Trial], client: Any) -> Iterator[TrialRecord]:
    """Yield each trial's record as it finishes. If a worker dies, Dask gives its trials to another."""
    from distributed import KilledWorker, as_completed

    pending = {
        client.submit(run_isolated, trial, pure=False, priority=-order): trial
        for order, trial in enumerate(trials)
    }
    for future in as_completed(list(pending), loop=client.loop):
        trial = pending.pop(future)
        try:
            record = future.result()
        except KilledWorker:
            record = trial.record(FAILED, "Every worker that took this run died.")
        except Exception as error:
            remedy = (
                "Check that it is up and that each worker has hybrid-relief, then run the same command again."
            )
            raise InputError(
                [f"scheduler: the cluster failed ({type(error).__name__}: {error}). {remedy}"]
            ) from None
        future.release()
        yield record
