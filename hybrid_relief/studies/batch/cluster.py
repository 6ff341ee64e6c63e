"""Runs trials on a Dask cluster. Each carries all that it needs, so no disk is shared."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from hybrid_relief.problem.errors import InputError
from hybrid_relief.studies.batch.local import run_isolated
from hybrid_relief.studies.batch.trial import FAILED, Outcome, Trial

_CONNECT_SECONDS = 10


@contextmanager
def connected(address: str) -> Iterator[Any]:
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


def run_on_cluster(trials: Sequence[Trial], client: Any) -> Iterator[Outcome]:
    """Dask gives the trials of a worker that dies to another."""
    from distributed import KilledWorker, as_completed

    waiting = {
        client.submit(run_isolated, trial, pure=False, priority=-turn): trial
        for turn, trial in enumerate(trials)
    }
    for future in as_completed(list(waiting), loop=client.loop):
        trial = waiting.pop(future)
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = trial.outcome(FAILED, "Every worker that took this run died.")
        except Exception as error:
            remedy = (
                "Check that it is up and that each worker has hybrid-relief, then run the same command again."
            )
            raise InputError(
                [f"scheduler: the cluster failed ({type(error).__name__}: {error}). {remedy}"]
            ) from None
        future.release()
        yield outcome
