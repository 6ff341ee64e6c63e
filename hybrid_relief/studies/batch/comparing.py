"""Runs what a batch still lacks, and sums it up."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from hybrid_relief.engine.settings import Settings
from hybrid_relief.files.loading import Source
from hybrid_relief.files.storage import PathLike
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import InputError, NoPlanError, warn, whole_number_problems
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solving.opening import STOPPED
from hybrid_relief.solving.request import Request
from hybrid_relief.solving.solve import reference_for
from hybrid_relief.studies.batch.cluster import connected, run_on_cluster
from hybrid_relief.studies.batch.design import Design, read_design
from hybrid_relief.studies.batch.local import run_locally
from hybrid_relief.studies.batch.store import COLUMNS, Store
from hybrid_relief.studies.batch.summary import write_summary
from hybrid_relief.studies.batch.trial import NO_PLAN, Trial
from hybrid_relief.studies.typesetting import Table

Progress = Callable[[int, int], None]

_LEAST_REFERENCE_SECONDS, _MOST_REFERENCE_SECONDS = 4, 300
_NO_SCALE = Reference(ideal=dict.fromkeys(CRITERIA, 0), anti_ideal=dict.fromkeys(CRITERIA, 0))


def compare(
    *instances: Source,
    out: PathLike,
    methods: Sequence[str] | None = None,
    objectives: Sequence[str] | None = None,
    runs: int | None = None,
    seconds: float | None = None,
    seed: int | None = None,
    cores: int | None = None,
    reference_seconds: float | None = None,
    params: Mapping[str, Any] | PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run a batch, or go on with it, and return `runs.csv`. The arguments are the command's options."""
    given: dict[str, Any] = {
        "methods": methods,
        "objectives": objectives,
        "runs": runs,
        "seconds": seconds,
        "seed": seed,
    }
    given |= {"cores": cores, "reference_seconds": reference_seconds, "params": params}
    run_batch(read_design(list(instances), given), Path(out), workers, scheduler, progress)
    return load_runs(out)


def load_runs(folder: PathLike) -> pd.DataFrame:
    """A row for each run of a batch, finished or not."""
    store = Store(Path(folder))
    if not store.settings:
        raise InputError([f"{folder}: holds no batch.json. Give the folder that `compare` wrote."])
    return pd.DataFrame(store.rows(), columns=COLUMNS)


def run_batch(
    design: Design, folder: Path, workers: int | None, scheduler: str | None, progress: Progress | None
) -> list[Table]:
    if problems := list(whole_number_problems(workers=(workers, 1, 256))):
        raise InputError(problems)
    store = Store(folder)
    with ExitStack() as stack:
        client = stack.enter_context(connected(scheduler)) if scheduler else None
        store.adopt(design)
        stack.callback(store.write_table)
        trials = list(_trials(design, store))
        total = len(design.instances) * len(design.methods) * len(design.objectives) * design.outline.runs
        at_once = workers or max(1, Settings().cores // design.outline.cores)
        outcomes: Any = run_on_cluster(trials, client) if client else run_locally(trials, at_once)
        tell, done = progress or (lambda *_: None), total - len(trials)
        tell(done, total)
        for outcome in stack.enter_context(closing(outcomes)):
            store.keep(outcome)
            store.write_table()
            tell(done := done + 1, total)
    return write_summary(design, store)


def _trials(design: Design, store: Store) -> Iterator[Trial]:
    """Methods take turns, so that a machine that slows down slows them all."""
    outline = design.outline
    for name, instance in design.instances.items():
        keys = product(design.seeds, design.objectives, design.methods)
        missing = [
            (seed, goal, label)
            for seed, goal, label in keys
            if (name, label, goal, seed) not in store.outcomes
        ]
        reference, failure = _reference(design, store, name) if missing else (_NO_SCALE, None)
        for seed, goal, label in missing:
            trial = Trial(
                instance, label, design.methods[label], goal, seed, outline.seconds, outline.cores, reference
            )
            if failure:
                store.keep(trial.outcome(NO_PLAN, f"The instance has no reference point. {failure}"))
            else:
                yield trial


def _reference(design: Design, store: Store, name: str) -> tuple[Reference, NoPlanError | None]:
    """A user's file gives only the scale: the bounds beside it are proven here."""
    if stored := store.reference(name):
        return stored, None
    outline = design.outline
    seconds = outline.reference_seconds or min(
        max(_LEAST_REFERENCE_SECONDS, 6 * outline.seconds), _MOST_REFERENCE_SECONDS
    )
    request = Request(
        design.instances[name], make_objective("compromise"), Settings(seconds=seconds, seed=outline.seed)
    )
    try:
        reference = reference_for(request, time.monotonic(), for_a_study=True)
    except NoPlanError as error:
        if error.reason == STOPPED:
            raise KeyboardInterrupt from None
        warn(f"{name}: {error}")
        return _NO_SCALE, error
    if given := design.references.get(name):
        reference = reference.model_copy(update={"ideal": given.ideal, "anti_ideal": given.anti_ideal})
    store.keep_reference(name, reference)
    return reference, None
