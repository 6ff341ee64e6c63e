"""Published optima that this project did not make."""

from statistics import mean

from benchmarks.harness.cases import FIXED_CHARGE_OPTIMA
from benchmarks.harness.pages import percent, table, verdict
from benchmarks.harness.protocol import Protocol
from benchmarks.harness.trial import Trial, outcome

# The instances' ways home are not quite free, and add less than this to the published optimum.
_RETURNS = 0.01
_TO_BE_REACHED = 4


def fixed_charge(protocol: Protocol) -> list[str]:
    assert protocol.data
    lines = []
    for index, (case, optimum) in enumerate(FIXED_CHARGE_OPTIMA.items()):
        file, target = (
            str(protocol.data.absolute() / "fctp" / f"{case}.json"),
            0 if index < _TO_BE_REACHED else 0.02,
        )
        for seconds in (protocol.seconds(10.2), protocol.seconds(30)):
            rows = [outcome(Trial(case, "weighted", seconds, seed, file=file)) for seed in protocol.seeds]
            above = [
                0 if abs(row["value"] - optimum) < _RETURNS else row["value"] / optimum - 1 for row in rows
            ]
            if max(above) <= target:
                break
        shares = map(percent, (mean(above), max(above), max(row["gap"] for row in rows)))
        lines.append(
            (case, optimum, f"{seconds:g}", *shares, f"{target:.0%}: {verdict(max(above) <= target)}")
        )
    return [
        "Fixed-charge transportation problems from J. Gottlieb's collection, restated as instances in which "
        "cost + 1000 × reliability is the problem's cost. The files are not part of this project.",
        f"Over {protocol.over_seeds}. "
        "A case gets the longer time only if it misses its target in the shorter.",
        table(
            (
                "Case",
                "Published optimum",
                "Seconds",
                "Mean above",
                "Worst above",
                "Worst proven gap",
                "Target",
            ),
            lines,
        ),
    ]
