"""The entry points of a comparison: run the trials that a batch still lacks, and summarise the batch."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext, suppress
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from hybrid_relief.files.loading import Source
from hybrid_relief.files.storage import PathLike
from hybrid_relief.files.tables.writing import write_csv
from hybrid_relief.planning.multicriteria.reference_points import reference_for_study
from hybrid_relief.planning.request import Request
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import InputError, NoPlanError, error_at, warn, whole_number_problems
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solvers.common.pool import lateness_in
from hybrid_relief.solvers.common.settings import Settings
from hybrid_relief.studies.bounding import BoundingTrial
from hybrid_relief.studies.design import BatchDesign, read_design
from hybrid_relief.studies.methods import BatchMethod
from hybrid_relief.studies.runners import connected, run_locally, run_on_cluster
from hybrid_relief.studies.scores import COLUMNS, Yardstick, criterion_bounds, scored_rows, yardsticks
from hybrid_relief.studies.store import BatchStore
from hybrid_relief.studies.summary import write_summary
from hybrid_relief.studies.trial import FAILED, NO_PLAN, OK, Trial, TrialRecord
from hybrid_relief.studies.typesetting import ResultTable

RunCountCallback = Callable[[int, int], None]
# Gives the callback that counts a stage's work, from the stage's name: "bounds" or "runs".
Counting = Callable[[str], AbstractContextManager[RunCountCallback]]

_MIN_REFERENCE_SECONDS, _MAX_REFERENCE_SECONDS = 4, 300
_NO_REFERENCE = Reference(ideal=dict.fromkeys(CRITERIA, 0), anti_ideal=dict.fromkeys(CRITERIA, 0))


def compare(
    *instances: Source,
    out: PathLike,
    methods: Sequence[str] | None = None,
    objectives: Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None,
    weights: Mapping[str, float] | None = None,
    p: float | None = None,
    limit: Mapping[str, float | str] | None = None,
    runs: int | None = None,
    seconds: float | None = None,
    iterations: int | Mapping[str, int] | None = None,
    gap: float | None = None,
    seed: int | None = None,
    cores: int | None = None,
    source: str | None = None,
    reference_seconds: float | None = None,
    bound_seconds: float | None = None,
    params: Mapping[str, Any] | PathLike | None = None,
    deliver: float | Mapping[str, int] | None = None,
    budget: float | None = None,
    close: Sequence[str] | None = None,
    rules: str | None = None,
    shares: str | None = None,
    figures: Sequence[str] | None = None,
    target: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: RunCountCallback | None = None,
) -> pd.DataFrame:
    """Run or resume a batch in the folder `out`, and return its `runs.csv` as a DataFrame.

    The arguments are the options of `hybrid-relief compare`. `progress` is called with the number of runs
    done and their total.
    """
    given: dict[str, Any] = {"methods": methods, "objectives": objectives, "runs": runs, "seconds": seconds}
    given |= {"seed": seed, "cores": cores, "reference_seconds": reference_seconds, "params": params}
    given |= {"weights": weights, "p": p, "limit": limit, "iterations": iterations, "gap": gap}
    given |= {"deliver": deliver, "budget": budget, "close": close, "rules": rules, "shares": shares}
    given |= {"bound_seconds": bound_seconds, "figures": figures, "target": target, "source": source}

    def counting(stage: str) -> AbstractContextManager[RunCountCallback]:
        return nullcontext(progress if progress and stage == "runs" else lambda *_: None)

    run_batch(read_design(list(instances), given), Path(out), workers, scheduler, counting)
    return load_runs(out)


def load_runs(folder: PathLike) -> pd.DataFrame:
    """Return a DataFrame with a row for each finished run of a batch. The batch may be incomplete."""
    store = BatchStore(Path(folder))
    if not store.settings:
        raise error_at(folder, "holds no batch.json. Give the folder that `compare` wrote.")
    return pd.DataFrame(scored_rows(store), columns=COLUMNS)


def run_batch(
    design: BatchDesign, folder: Path, workers: int | None, scheduler: str | None, counting: Counting
) -> list[ResultTable]:
    """Find the reference points, bounds and runs that a batch lacks, and return its main tables."""
    if problems := list(whole_number_problems(workers=(workers, 1, 256))):
        raise InputError(problems)
    store = BatchStore(folder)
    with ExitStack() as stack:
        client = stack.enter_context(connected(scheduler)) if scheduler else None

        def finished(trials: Sequence[Trial], cores: int) -> Iterator[TrialRecord]:
            at_once = workers or max(1, Settings().cores // cores)
            records: Any = run_on_cluster(trials, client) if client else run_locally(trials, at_once)
            return stack.enter_context(closing(records))

        store.register_design(design)
        stack.callback(_write_runs_csv, store)
        with counting("bounds") as count:
            _find_references(design, store)
            if bounding := list(_pending_bounds(design, store)):
                count(0, len(bounding))
                for done, record in enumerate(finished(bounding, 1), 1):
                    _keep_bound(store, record)
                    count(done, len(bounding))
        with counting("runs") as count:
            trials, write_at = list(_pending_trials(design, store)), 0.0
            total = len(design.instances) * len(design.methods) * len(design.objectives) * design.config.runs
            count(total - len(trials), total)
            for done, record in enumerate(finished(trials, design.config.cores), total - len(trials) + 1):
                store.save_record(record)
                if (began := time.monotonic()) >= write_at:
                    with suppress(InputError):  # a look at it in Excel must not stop the batch
                        _write_runs_csv(store)
                    # Scoring a large batch after every run would take a core from the timed runs.
                    write_at = began + 50 * (time.monotonic() - began)
                count(done, total)
    return write_summary(design, store)


def _write_runs_csv(store: BatchStore) -> None:
    write_csv(store.folder / "runs.csv", [COLUMNS, *scored_rows(store)])


def _missing_runs(design: BatchDesign, store: BatchStore, name: str) -> list[tuple[int, str, str]]:
    """Return the seed, objective and method of each of an instance's runs that has no record.

    The methods alternate, so that a machine that slows down affects them all equally.
    """
    keys = product(design.seeds, design.objectives, design.methods)
    return [key for key in keys if (name, *key[::-1]) not in store.records]


def _find_references(design: BatchDesign, store: BatchStore) -> None:
    """Store the reference points of each instance with runs to make, or else record those as "no plan"."""
    for name in design.instances:
        missing = _missing_runs(design, store, name)
        if not missing or store.reference(name):
            continue
        try:
            store.save_reference(name, _reference_points(design, name, store.settings["sources"][name]))
        except NoPlanError as error:
            warn(f"{name}: {error}")
            for key in missing:
                trial = _trial(design, name, *key, _NO_REFERENCE, Yardstick())
                store.save_record(trial.record(NO_PLAN, f"The instance has no reference points. {error}"))


def _proven_references(design: BatchDesign, store: BatchStore) -> Iterator[tuple[str, Reference]]:
    """Yield each instance that has reference points, with the best bounds on the criteria so far in them."""
    for name in design.instances:
        if reference := store.reference(name):
            records = [record for (instance, _), record in store.bounds.items() if instance == name]
            yield name, reference.model_copy(update={"lower_bounds": criterion_bounds(reference, records)})


def _pending_bounds(design: BatchDesign, store: BatchStore) -> Iterator[BoundingTrial]:
    """Yield a bounding run wherever the optimum is open, unless a stored one had as much time."""
    seconds, known = design.config.bound_seconds, yardsticks(store)
    settings = Settings(seconds=seconds, seed=design.config.seed, workers=1, in_batch=True)
    hybrid = BatchMethod("hybrid", {})
    for (name, reference), (label, objective) in product(
        _proven_references(design, store), design.objectives.items()
    ):
        stick, had = known[name, label], store.bounds.get((name, label), {}).get("allowed_seconds", 0)
        if seconds > had and not (stick.is_optimal or stick.is_infeasible):
            aim = (label, objective, settings, reference)
            yield BoundingTrial(design.instances[name], "bounds", hybrid, *aim, **_given(design, name, stick))


def _keep_bound(store: BatchStore, record: TrialRecord) -> None:
    """Store a bounding run. One that failed is tried again when the batch is resumed."""
    instance, objective = record["instance"], record["objective"]
    if record["status"] == FAILED or (record["status"] == OK and record["message"]):
        warn(f"{instance}, {objective}: in the bounding stage: {record['message']}")
    if record["status"] == FAILED:
        return
    old = store.bounds.get((instance, objective), {})
    sign = -1 if "upper_bound" in old else 1
    worse_by = sign * (record.get("value", math.nan) - old.get("value", math.nan))
    if "upper_bound" in old:  # a run is given a stored lower bound, but no upper one
        record = record | {"upper_bound": min(old["upper_bound"], record.get("upper_bound", math.inf))}
    # Nor does it start from the stored plan, which may be the better.
    later_by = lateness_in(record) - lateness_in(old) if "value" in record else 0
    if "value" in old and not (later_by or worse_by) < 0:
        proofs = ("lower_bound", "upper_bound", "criterion_bounds", "infeasible", "allowed_seconds")
        record = old | {name: record[name] for name in proofs if name in record}
    store.save_bound(record)


def _pending_trials(design: BatchDesign, store: BatchStore) -> Iterator[Trial]:
    """Yield the trials that have no record yet."""
    known = yardsticks(store)
    for name, reference in _proven_references(design, store):
        for seed, objective, method in _missing_runs(design, store, name):
            yield _trial(design, name, seed, objective, method, reference, known[name, objective])


def _trial(
    design: BatchDesign,
    name: str,
    seed: int,
    objective: str,
    method: str,
    reference: Reference,
    known: Yardstick,
) -> Trial:
    aim = (objective, design.objectives[objective], design.settings(name, method, seed), reference)
    return Trial(design.instances[name], method, design.methods[method], *aim, **_given(design, name, known))


def _given(design: BatchDesign, name: str, known: Yardstick) -> dict[str, Any]:
    """Return the fields that a run and a bounding run have alike."""
    return {
        "bound": 0.0 if known.is_maximised else known.bound,
        "what_if": design.what_ifs[name],
        "measures_arrival": any(each.is_maximised for each in design.objectives.values()),
    }


def _reference_points(design: BatchDesign, name: str, source: str) -> Reference:
    """Return an instance's reference points. Raises NoPlanError.

    A user's file replaces only the ideal and anti-ideal points. The lower bounds are always proven here.
    """
    config = design.config
    usual = min(max(_MIN_REFERENCE_SECONDS, 6 * config.nominal_seconds), _MAX_REFERENCE_SECONDS)
    settings = Settings(seconds=config.reference_seconds or usual, seed=config.seed, source=source)
    reference = reference_for_study(Request(design.instances[name], make_objective("compromise"), settings))
    if given := design.references.get(name):
        evidence = reference.model_dump(include={"lower_bounds", "best", "static"})
        return Reference(ideal=given.ideal, anti_ideal=given.anti_ideal, **evidence)
    return reference
