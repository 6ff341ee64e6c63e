"""How soon the hybrid method proves a given gap under the paper's rules."""

from benchmarks.harness.pages import percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import Trial, run_trial
from hybrid_relief.problem.criteria import CRITERIA

# The proven gap at which a run stops. The other objectives run until they are proven optimal.
_STOPPING_GAPS = {"cost": 0.01, "time": 0.05, "security": 0.05}
_TASKS = [
    *((case, name, _STOPPING_GAPS.get(name, 0)) for case in ("haiti", "niger") for name in CRITERIA),
    ("scarce", "time", 0.1),
    ("haiti", "compromise", 0.05),
    ("niger", "compromise", 0.005),
    ("region", "compromise", 0.1),
    ("province", "compromise", 0.1),
]


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Run each task until its stopping gap is proven, and tabulate the worst run."""
    seconds, lines = protocol.seconds(60), []
    for case, name, target in _TASKS:
        rows = [run_trial(Trial(case, name, seconds, seed, gap=target)) for seed in protocol.seeds]
        worst = max(rows, key=lambda row: (max(row["gap"], target), row["elapsed"]))
        figures = (f"{round(worst[key], 6):.8g}" for key in ("value", "lower_bound"))
        gap, took = percent(worst["gap"]), f"{worst['elapsed']:.1f}"
        lines.append((case, name, *figures, gap, took, f"{100 * target:g}%"))
    return [
        f"Each run stops when it has proven the gap in the last column, or after {seconds:g} s. "
        f"Each row is the slowest run of {protocol.seeds_in_words}, "
        "or the one with the widest gap if any run falls short.",
        table(("Case", "Objective", "Value", "Lower bound", "Proven gap", "Seconds", "Stops at"), lines),
    ]
