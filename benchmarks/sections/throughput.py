"""Whether a batch gains from a second worker."""

import shutil
import time

import hybrid_relief as hr
from benchmarks.harness.pages import table, verdict
from benchmarks.harness.protocol import Protocol
from benchmarks.harness.trial import SCRATCH, answer_of

_RUNS = 8


def throughput(protocol: Protocol) -> list[str]:
    seconds = protocol.seconds(3)
    one, two = (answer_of(__name__, seconds, workers) for workers in (1, 2))
    ratio = two["rate"] / one["rate"]
    return [
        f"`compare haiti --methods aco,grasp --objectives cost --runs {_RUNS} --seconds {seconds:g}`, timed "
        "from the start of the workers to the end of the last run. Plans a run shows whether two runs slow "
        "each other.",
        table(
            ("Workers", "Runs a minute", "Plans a run"),
            [(n, f"{row['rate']:.1f}", f"{row['plans']:,.0f}") for n, row in ((1, one), (2, two))],
        ),
        f"Two workers give {ratio:.2f} times the runs of one (target 1.8: {verdict(ratio >= 1.8)}).",
    ]


def measure(seconds: float, workers: int) -> dict[str, float]:
    out, moments = SCRATCH / "throughput", []
    shutil.rmtree(out, ignore_errors=True)
    design = {
        "methods": ["aco", "grasp"],
        "objectives": ["cost"],
        "runs": _RUNS,
        "seconds": seconds,
        "reference_seconds": 3,
    }
    rows = hr.compare(
        "haiti", **design, workers=workers, out=out, progress=lambda *_: moments.append(time.monotonic())
    )
    return {"rate": 60 * len(rows) / (moments[-1] - moments[0]), "plans": float(rows["plans_built"].mean())}
