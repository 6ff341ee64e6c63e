"""The hybrid method on fixed-charge transportation problems, whose optima others have published."""

from statistics import mean

from benchmarks.harness.cases import FIXED_CHARGE_OPTIMA
from benchmarks.harness.pages import percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import Trial, run_trial

# The instances' trips home are not quite free, and add less than this to the published optimum.
_RETURN_COST = 0.01
# A case is run again for longer if it is above the optimum by more than this share.
_TOLERANCE = 0.02
# The first cases are small, and have no tolerance.
_SMALL_CASES = 4


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Solve each problem, and tabulate the plans' distance from the published optimum."""
    assert protocol.data
    limits, lines = (protocol.seconds(10.2), protocol.seconds(30)), []
    for index, (case, optimum) in enumerate(FIXED_CHARGE_OPTIMA.items()):
        file = str(protocol.data.absolute() / "fctp" / f"{case}.json")
        for seconds in limits:
            rows = [run_trial(Trial(case, "weighted", seconds, seed, file=file)) for seed in protocol.seeds]
            above = [
                0 if abs(row["value"] - optimum) < _RETURN_COST else row["value"] / optimum - 1
                for row in rows
            ]
            if max(above) <= (0 if index < _SMALL_CASES else _TOLERANCE):
                break
        shares = map(percent, (mean(above), max(above), max(row["gap"] for row in rows)))
        lines.append((case, optimum, f"{seconds:g}", *shares))
    return [
        "These are fixed-charge transportation problems from J. Gottlieb's collection, restated as instances "
        "in which cost + 1000 × reliability is the problem's cost. The files are not part of this project.",
        "On such instances the hybrid also takes warm starts from a "
        "[search made for fixed charges](../../docs/method.md#models-beside-the-search). That search is off "
        "for the compromise, so this table says little about the default objective.",
        f"Each case is run with {protocol.seeds_in_words}. It gets {limits[1]:g} s only if a run of "
        f"{limits[0]:g} s is more than {_TOLERANCE:.0%} above the optimum, or, in the first {_SMALL_CASES} "
        "cases, above it at all.",
        table(
            ("Case", "Published optimum", "Seconds", "Mean above", "Worst above", "Worst proven gap"), lines
        ),
    ]
