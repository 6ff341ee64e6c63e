"""The hybrid beside what a user would otherwise run, on the same cores."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from benchmarks.harness.cases import BEST_KNOWN, excess
from benchmarks.harness.pages import table, verdict
from benchmarks.harness.protocol import Protocol
from benchmarks.harness.trial import CORES, Row, Trial, outcome

_PEERS = {"highs": "exact model, HiGHS", "cp-sat": "exact model, CP-SAT", "aco": "ant colony"}
_CASES, _OBJECTIVES = ("haiti", "niger"), ("time", "cost", "compromise")
_HYBRID_SECONDS = 10


def peers(protocol: Protocol) -> list[str]:
    longest, lines, curves = protocol.seconds(300), [], {}
    ours_seconds = min(longest, _HYBRID_SECONDS)
    worst = {
        task: max((outcome(Trial(*task, ours_seconds, seed)) for seed in protocol.seeds), key=_badness)
        for task in product(_CASES, _OBJECTIVES)
    }
    seconds = {task: longest if row["gap"] else ours_seconds for task, row in worst.items()}
    with ThreadPoolExecutor(CORES) as side_by_side:
        in_turn = sorted(seconds, key=seconds.get)
        list(
            side_by_side.map(
                outcome, (Trial(*task, seconds[task], method="highs", workers=1) for task in in_turn)
            )
        )
    for task, ours in worst.items():
        theirs = {
            label: outcome(Trial(*task, seconds[task], method=peer, workers=1 if peer == "highs" else CORES))
            for peer, label in _PEERS.items()
        }
        holds = all(
            row["value"] is None or excess(ours["value"], row["value"]) <= 0 for row in theirs.values()
        )
        lines.append((*task, _cell(ours), f"{seconds[task]:g}", *map(_cell, theirs.values()), verdict(holds)))
        curves[task] = {"hybrid": ours, **theirs}
    _plot(curves, longest, protocol.folder / "peers.png")
    return [
        f"The hybrid's worst run of {protocol.over_seeds} after {ours_seconds:g} s, and one run of each "
        f"peer after {longest:g} s. Where the hybrid has proven its plan optimal, no time would let a peer "
        f"beat it, and they get {ours_seconds:g} s. The exact model starts cold. HiGHS has one core, and the "
        "rest two. In brackets, the gap that each proves; the colony's bound is the relaxation's.",
        table(
            ("Case", "Objective", "hybrid", "Peers' seconds", *_PEERS.values(), "Hybrid at least as good"),
            lines,
        ),
        "![Quality against time](peers.png)",
    ]


def _badness(row: Row) -> tuple[float, float]:
    return round(row["value"], 7), row["gap"]


def _cell(row: Row) -> str:
    return "no plan" if row["value"] is None else f"{row['value']:.6g} ({row['gap']:.1%})"


def _plot(curves: dict[tuple[str, str], dict[str, Row]], seconds: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.5), layout="constrained")
    styles = (("#0072B2", "-"), ("#E69F00", "--"), ("#009E73", "-."), ("#CC79A7", ":"))
    for axes, ((case, name), runs) in zip(figure.subplots(2, 3).flat, curves.items(), strict=True):
        for (label, row), (colour, dashes) in zip(runs.items(), styles, strict=True):
            points = [(moment, value) for moment, value, _ in row["trace"]]
            points += [(row["elapsed"], row["value"])] if points else []
            above = [100 * excess(value, BEST_KNOWN[case][name]["best"]) for _, value in points]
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
