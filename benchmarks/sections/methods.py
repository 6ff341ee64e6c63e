"""How far from a proven bound the ant colony, GRASP and the hybrid end, over many cases."""

import shutil

import pandas as pd

import hybrid_relief as hr
from benchmarks.harness.cases import GENERATED, OBJECTIVES, generated
from benchmarks.harness.pages import table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import CORES, records_folder

_METHODS = ("aco", "grasp", "hybrid")
_PAPER_CASES = ("haiti", "niger")
_FIGURE = "methods.png"


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Run one batch over all the cases, and tabulate its gaps and ranks."""
    seconds, bound_seconds = protocol.seconds(10), protocol.seconds(60)
    folder = records_folder() / f"methods-{seconds:g}"
    limits = {"runs": protocol.seed_count, "seconds": seconds, "bound_seconds": bound_seconds}
    runs = hr.compare(*_PAPER_CASES, *map(generated, GENERATED), **limits, workers=CORES, out=folder)
    (protocol.folder / "quality").mkdir(parents=True, exist_ok=True)
    shutil.copy(folder / "figures" / "profiles.png", protocol.folder / "quality" / _FIGURE)
    return [
        f"One batch runs the ant colony, GRASP and the hybrid on haiti, niger and {len(GENERATED)} generated "
        "cases of 10 to 50 nodes. No method was designed on those twenty. Each run has one core and "
        f"{seconds:g} s, with {protocol.seeds_in_words}. Each bound has {bound_seconds:g} s, and the "
        "compromise is on the [models' reference points](reference-points.md). "
        f"{(runs['status'] != 'ok').sum()} of the {len(runs)} runs gave no valid plan in time.",
        "## Proven gaps",
        "Each cell is the mean of (value − bound) / value, for colony / GRASP / hybrid. Where the optimum is "
        "0, as it often is in priority, any other value has a gap of 100%.",
        _gaps(runs),
        "## Against the best known, and ranks",
        "The best known is the best plan of the batch, and a run counts as 100% over it at most. A gap that "
        "is wider than this share is partly the bound's. p is that of Friedman's test over all the cases.",
        _ranks(*(pd.read_csv(folder / "tables" / f"{name}.csv") for name in ("summary", "friedman"))),
        f"![Performance profiles of the three methods, for each objective]({_FIGURE})",
    ]


def _gaps(runs: pd.DataFrame) -> str:
    by_case = runs[runs["status"] == "ok"].groupby(["objective", "method", "instance"])["gap"].mean()
    gaps = by_case.unstack("instance")
    columns = {case: gaps[case] for case in _PAPER_CASES}
    columns |= {"Generated: mean": gaps[list(GENERATED)].mean(axis=1)}
    columns |= {"Generated: worst case": gaps[list(GENERATED)].max(axis=1)}
    rows = [(name, *(_shares(column[name]) for column in columns.values())) for name in OBJECTIVES]
    return table(("Objective", *columns), rows)


def _ranks(summary: pd.DataFrame, ranks: pd.DataFrame) -> str:
    over, ranks = summary.set_index(["Objective", "Method"])["Over best known"], ranks.set_index("Objective")
    rows = [
        (
            name,
            _shares(over[name]),
            " / ".join(f"{ranks.loc[name, method]:.2f}" for method in _METHODS),
            f"{ranks.loc[name, 'p']:.2g}",
        )
        for name in OBJECTIVES
    ]
    return table(("Objective", "Mean over the best known", "Mean rank", "p"), rows)


def _shares(by_method: pd.Series) -> str:
    return " / ".join(f"{by_method[method]:.1%}" for method in _METHODS)
