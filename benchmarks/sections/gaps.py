"""How soon the hybrid method proves a given gap on the paper's two cases."""

from benchmarks.harness.cases import OBJECTIVES
from benchmarks.harness.pages import percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import Trial, run_trial

# The proven gap at which a run stops. The other objectives run until they are proven optimal.
_STOPPING_GAPS = {"cost": 0.01, "time": 0.05, "security": 0.05, "compromise": 0.15}


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Run each objective until its stopping gap is proven, and tabulate the slowest run."""
    seconds, lines = protocol.seconds(60), []
    for case in ("haiti", "niger"):
        for name in OBJECTIVES:
            target = _STOPPING_GAPS.get(name, 0)
            rows = [run_trial(Trial(case, name, seconds, seed, gap=target)) for seed in protocol.seeds]
            worst = max(rows, key=lambda row: (row["gap"] > target, row["elapsed"]))
            figures = (f"{round(worst[key], 6):.8g}" for key in ("value", "lower_bound"))
            gap, took = percent(worst["gap"]), f"{worst['elapsed']:.1f}"
            lines.append((case, name, *figures, gap, took, f"{target:.0%}"))
    return [
        f"Each run stops when it has proven the gap in the last column, or after {seconds:g} s. "
        f"Each row is the slowest run of {protocol.seeds_in_words}.",
        table(("Case", "Objective", "Value", "Lower bound", "Proven gap", "Seconds", "Stops at"), lines),
    ]
