"""How much faster a batch of runs is on two workers than on one."""

import shutil
import time
from typing import Any

import hybrid_relief as hr
from benchmarks.harness.pages import table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import SCRATCH, measure_in_subprocess

_RUNS = 8


def build_part(protocol: BenchmarkProtocol) -> list[str]:
    """Run one batch on one worker and on two, and tabulate their rates."""
    seconds = protocol.seconds(3)
    one, two = (measure_in_subprocess(__name__, seconds, workers) for workers in (1, 2))
    ratio = two["rate"] / one["rate"]
    return [
        f"The batch is `compare haiti --methods aco,grasp --objectives cost --runs {_RUNS} --seconds "
        f"{seconds:g} --bound-seconds 0`, timed from the start of the workers to the end of the last run. "
        "The plans built in a run show whether two runs slow each other.",
        table(
            ("Workers", "Runs a minute", "Plans a run"),
            [(n, f"{row['rate']:.1f}", f"{row['plans']:,.0f}") for n, row in ((1, one), (2, two))],
        ),
        f"Two workers give {ratio:.2f} times the runs of one.",
    ]


def measure(seconds: float, workers: int) -> dict[str, float]:
    """The batch's runs a minute on that many workers, and the mean number of plans built in a run."""
    out, moments = SCRATCH / "throughput", []
    shutil.rmtree(out, ignore_errors=True)
    design: dict[str, Any] = {
        "methods": ["aco", "grasp"],
        "objectives": ["cost"],
        "runs": _RUNS,
        "seconds": seconds,
        "bound_seconds": 0,
    }
    rows = hr.compare(
        "haiti", **design, workers=workers, out=out, progress=lambda *_: moments.append(time.monotonic())
    )
    return {"rate": 60 * len(rows) / (moments[-1] - moments[0]), "plans": float(rows["plans_built"].mean())}
