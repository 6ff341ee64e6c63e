"""Proven gaps on the paper's two cases."""

from benchmarks.harness.cases import OBJECTIVES
from benchmarks.harness.pages import percent, table, verdict
from benchmarks.harness.protocol import Protocol
from benchmarks.harness.trial import Trial, outcome

_TARGETS = {"cost": 0.01, "time": 0.05, "security": 0.05, "compromise": 0.15}


def gaps(protocol: Protocol) -> list[str]:
    seconds, lines = protocol.seconds(60), []
    for case in ("haiti", "niger"):
        for name in OBJECTIVES:
            target = _TARGETS.get(name, 0)
            rows = [outcome(Trial(case, name, seconds, seed, gap=target)) for seed in protocol.seeds]
            worst = max(rows, key=lambda row: (row["gap"] > target, row["elapsed"]))
            figures = (f"{round(worst[key], 6):.8g}" for key in ("value", "lower_bound"))
            aim = f"{target:.0%}: {verdict(worst['gap'] <= target)}"
            lines.append((case, name, *figures, percent(worst["gap"]), f"{worst['elapsed']:.1f}", aim))
    return [
        f"Each run stops when it has proven its target, or after {seconds:g} s. "
        f"Each row is the slowest run of {protocol.over_seeds}.",
        table(("Case", "Objective", "Value", "Lower bound", "Proven gap", "Seconds", "Target"), lines),
    ]
