"""The hybrid method beside its peers: the exact model in HiGHS and in CP-SAT, and the ant colony."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from benchmarks.harness.cases import BEST_KNOWN, relative_deviation
from benchmarks.harness.pages import table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import CORES, Trial, TrialRecord, run_trial

_PEERS = {"highs": "exact model, HiGHS", "cp-sat": "exact model, CP-SAT", "aco": "ant colony"}
_CASES, _OBJECTIVES = ("haiti", "niger"), ("time", "cost", "compromise")
_HYBRID_SECONDS = 10


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Run the hybrid and each peer on each task, and tabulate and plot their values."""
    longest, lines, curves = protocol.seconds(300), [], {}
    ours_seconds = min(longest, _HYBRID_SECONDS)
    worst = {
        task: max(
            (run_trial(Trial(*task, ours_seconds, seed)) for seed in protocol.seeds), key=_value_then_gap
        )
        for task in product(_CASES, _OBJECTIVES)
    }
    seconds = {task: longest if row["gap"] else ours_seconds for task, row in worst.items()}
    # HiGHS uses one core, so its trials run side by side here. The loop below finds their stored records.
    with ThreadPoolExecutor(CORES) as side_by_side:
        in_turn = sorted(seconds, key=seconds.get)
        list(
            side_by_side.map(
                run_trial, (Trial(*task, seconds[task], method="highs", workers=1) for task in in_turn)
            )
        )
    for task, ours in worst.items():
        theirs = {
            label: run_trial(
                Trial(*task, seconds[task], method=peer, workers=1 if peer == "highs" else CORES)
            )
            for peer, label in _PEERS.items()
        }
        holds = all(
            row["value"] is None or relative_deviation(ours["value"], row["value"]) <= 0
            for row in theirs.values()
        )
        cells = (_cell(ours), f"{seconds[task]:g}", *map(_cell, theirs.values()))
        lines.append((*task, *cells, "yes" if holds else "**no**"))
        curves[task] = {"hybrid": ours, **theirs}
    _plot(curves, longest, protocol.folder / "quality" / "peers.png")
    return [
        f"The table shows the hybrid's worst run of {protocol.seeds_in_words} after {ours_seconds:g} s, and "
        f"one run of each other solver, or peer. A peer gets {longest:g} s, but only {ours_seconds:g} s "
        "where the hybrid has proven its plan optimal, since more time could not beat that plan.",
        "The exact model has no warm start. HiGHS has one core, and the others have two. The gap that each "
        "solver proves is in brackets; the colony's bound comes from the relaxation.",
        table(
            ("Case", "Objective", "hybrid", "Peers' seconds", *_PEERS.values(), "Hybrid at least as good"),
            lines,
        ),
        "![Quality against time](peers.png)",
    ]


def _value_then_gap(row: TrialRecord) -> tuple[float, float]:
    """A sort key under which the worst run is the greatest."""
    return round(row["value"], 7), row["gap"]


def _cell(row: TrialRecord) -> str:
    """A run's value, with its proven gap in brackets."""
    return "no plan" if row["value"] is None else f"{row['value']:.6g} ({row['gap']:.1%})"


def _plot(curves: dict[tuple[str, str], dict[str, TrialRecord]], seconds: float, path: Path) -> None:
    """Draw each solver's best value against time, in one panel for each task."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.5), layout="constrained")
    styles = (("#0072B2", "-"), ("#E69F00", "--"), ("#009E73", "-."), ("#CC79A7", ":"))
    for axes, ((case, name), runs) in zip(figure.subplots(2, 3).flat, curves.items(), strict=True):
        for (label, row), (colour, dashes) in zip(runs.items(), styles, strict=True):
            points = [(moment, value) for moment, value, _ in row["trace"]]
            points += [(row["elapsed"], row["value"])] if points else []
            above = [100 * relative_deviation(value, BEST_KNOWN[case][name]["best"]) for _, value in points]
            axes.step(
                [moment for moment, _ in points],
                above,
                dashes,
                where="post",
                color=colour,
                label=label,
                marker="o",
                markevery=[-1] if points else None,
            )
        axes.set(
            title=f"{case}, {name}", xscale="log", yscale="symlog", xlim=(0.5, 1.3 * seconds), ylim=(-8, 1000)
        )
        axes.grid(alpha=0.3)
    figure.supxlabel("seconds (a missing line means no plan)")
    figure.supylabel("% above the best known")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
