"""Proven gaps on the paper's two cases."""

from benchmarks.cases import OBJECTIVES
from benchmarks.pages import percent, table, verdict
from benchmarks.protocol import Protocol
from benchmarks.quality import keep_if_record
from benchmarks.trial import Trial, outcome

_TARGETS = {"cost": 0.01, "time": 0.05, "security": 0.05, "compromise": 0.15}


def gaps(protocol: Protocol) -> list[str]:
    seconds, lines = protocol.seconds(60), []
    for case in ("haiti", "niger"):
        for name in OBJECTIVES:
            rows = [outcome(Trial(case, name, seconds, seed)) for seed in protocol.seeds]
            keep_if_record(min(rows, key=lambda row: row["value"]), protocol)
            worst, target = max(rows, key=lambda row: row["gap"]), _TARGETS.get(name, 0)
            figures = (f"{round(worst[key], 6):.8g}" for key in ("value", "lower_bound"))
            aim = f"{target:.0%}: {verdict(worst['gap'] <= target)}"
            lines.append((case, name, *figures, percent(worst["gap"]), f"{worst['elapsed']:.1f}", aim))
    return [
        f"At most {seconds:g} s a run, {protocol.over_seeds}; each row is the run with the widest gap.",
        table(("Case", "Objective", "Value", "Lower bound", "Proven gap", "Seconds", "Target"), lines),
    ]
