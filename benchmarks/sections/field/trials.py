"""What the sections on the field rules share: running their trials, and plotting quality against time."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import mean

import numpy as np

import hybrid_relief as hr
from benchmarks.harness.field_cases import GIVEN_VALUES, field_case, load_field_case
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import CORES, Trial, TrialRecord, records_folder, run_trial

Curve = Sequence[tuple[float, float]]  # seconds, and a value
DATA_CREDIT = (
    "beira-streets, mali-north and djibouti-coast are made from [real maps](../real-files.md), with assumed "
    "stock, fleets and hours, and are not part of this project. The other cases are made up, or rebuilt."
)
_STYLES = (("#0072B2", "-"), ("#E69F00", "--"), ("#009E73", "-."))


def field_trial(
    protocol: BenchmarkProtocol, case: str, objective: str, seconds: float, seed: int = 1
) -> Trial:
    """A trial of the hybrid. A time or a cost is held to the dispatcher's equity, if it has one."""
    equity = GIVEN_VALUES.get(case, {}).get("dispatcher", {}).get("equity")
    return Trial(
        case,
        objective,
        protocol.seconds(seconds),
        seed,
        file=field_case(case, protocol.data),
        rules="field",
        equity_limit=None if objective == "compromise" else equity,
    )


def run_seeds(protocol: BenchmarkProtocol, case: str, objective: str, seconds: float) -> list[TrialRecord]:
    """The hybrid's record for each seed."""
    return [run_trial(field_trial(protocol, case, objective, seconds, seed)) for seed in protocol.seeds]


def run_peer(
    protocol: BenchmarkProtocol, peer: str, cases: Iterable[str], objective: str, seconds: float
) -> dict[str, TrialRecord]:
    """The record of one run of a routing peer on each case, from a batch with one core for each run."""
    instances = {case: load_field_case(field_case(case, protocol.data)) for case in cases}
    limit = protocol.seconds(seconds)
    out = records_folder() / f"{peer}-{limit:g}"
    # The peers use no reference points, so those get just enough time for a plan of the larger cases.
    options = {"runs": 1, "seconds": limit, "workers": CORES, "reference_seconds": max(4, seconds / 4)}
    methods = [f"benchmarks.routing_peers:{peer}"]
    hr.compare(
        *instances.values(), methods=methods, objectives=[objective], bound_seconds=0, out=out, **options
    )
    records = (json.loads(file.read_text()) for file in out.glob(f"runs/*/*/{objective}-*.json"))
    by_name = {record["instance"]: record for record in records}
    runs = {case: by_name[instance.name] for case, instance in instances.items()}
    if failures := [f"{case}: {run['message']}" for case, run in runs.items() if run["status"] != "ok"]:
        raise RuntimeError(f"{peer} failed in {out}. {' '.join(failures)}")
    return {case: run | {"elapsed": run["seconds"]} for case, run in runs.items()}


def mean_curve(curves: Sequence[Curve]) -> Curve:
    """The mean of step curves, from the moment when all have a value."""
    first, last = max(curve[0][0] for curve in curves), max(curve[-1][0] for curve in curves)
    return [
        (moment, mean(min(value for at, value in curve if at <= moment) for curve in curves))
        for moment in np.geomspace(first, last, 80).tolist()
    ]


def curve_of(record: TrialRecord, best: float) -> Curve:
    """A run's values against time, as percentages above `best`."""
    points = [
        *((moment, value) for moment, value, *_ in record["trace"]),
        (record["elapsed"], record["value"]),
    ]
    return [(moment, 100 * (value / best - 1)) for moment, value in points]


def plot_curves(panels: Mapping[str, Mapping[str, Curve]], label: str, top: float, path: Path) -> None:
    """Draw a panel for each title, with a curve for each solver."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(max(6, 2.6 * len(panels)), 3.6), layout="constrained")
    for axes, (title, curves) in zip(
        figure.subplots(1, len(panels), squeeze=False, sharey=True).flat, panels.items(), strict=True
    ):
        for (solver, curve), (colour, dashes) in zip(curves.items(), _STYLES, strict=False):
            axes.step(*zip(*curve, strict=True), dashes, where="post", color=colour, label=solver)
            axes.plot(*curve[-1], "o", color=colour)
        axes.set(title=title, xscale="log", xlabel="seconds", ylim=(-0.05 * top, top))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel(label)
    figure.axes[0].legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
