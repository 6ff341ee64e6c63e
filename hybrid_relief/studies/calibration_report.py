"""The calibration's tables, and the paper's figures 1 and 2."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from scipy import stats

from hybrid_relief.engine.colony_parameters import Parameters
from hybrid_relief.files.storage import write_text
from hybrid_relief.files.tables.writing import write_csv
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.studies.plotting import COLOURS, new_figure, save_figure
from hybrid_relief.studies.rank_tests import holm
from hybrid_relief.studies.typesetting import Table, markdown

_FIGURES = {"figure-1.png": ("q0",), "figure-2.png": ("rho_local", "rho_global")}


class Sweep(NamedTuple):
    name: str
    values: Sequence[float]
    scores: Floats  # [value, run]

    @property
    def best(self) -> Any:
        return self.values[int(self.scores.mean(axis=1).argmin())]

    def at(self, value: float) -> Floats:
        """The runs at the nearest value that was tried."""
        return self.scores[min(range(len(self.values)), key=lambda index: abs(self.values[index] - value))]


def write_calibration(
    folder: Path, protocol: str, first: Parameters, sweeps: list[Sweep], final: Floats
) -> None:
    """`final` holds fresh runs of the defaults and of the chosen parameters."""
    usual = [getattr(Parameters, sweep.name) for sweep in sweeps]
    pairs = [(sweep.at(value), sweep.at(sweep.best)) for sweep, value in zip(sweeps, usual, strict=True)]
    chances = holm([_paired(*pair) for pair in pairs])
    rows = [
        (
            sweep.name,
            value,
            getattr(first, sweep.name),
            sweep.best,
            float(old.mean()),
            float(new.mean()),
            chance,
        )
        for sweep, value, (old, new), chance in zip(sweeps, usual, pairs, chances, strict=True)
    ]
    headings = ("Parameter", "Default", "Stage 1", "Chosen", "Mean at default", "Mean at chosen", "p (Holm)")
    note = (
        "Each row varies one parameter, with the others as after stage 1. "
        "p is of Wilcoxon's signed-rank test."
    )
    verdict = (
        f"On fresh seeds the defaults score {final[0].mean():.4g} and the chosen parameters "
        f"{final[1].mean():.4g} (p = {_paired(*final):.2g}). Less is better."
    )
    figures = {
        file: shown for file, names in _FIGURES.items() if (shown := [s for s in sweeps if s.name in names])
    }
    pictured = {sweep.name for shown in figures.values() for sweep in shown}
    figures["other-parameters.png"] = [sweep for sweep in sweeps if sweep.name not in pictured]
    for file, shown in figures.items():
        _plot(shown, folder / file)
    links = [f"![{', '.join(sweep.name for sweep in shown)}]({file})" for file, shown in figures.items()]
    table = markdown(Table("parameters", "Parameters", headings, rows, note))
    write_text(
        folder / "calibration.md", "\n\n".join(["# Calibration", protocol, table, verdict, *links]) + "\n"
    )
    means = [
        (s.name, value, float(runs.mean()))
        for s in sweeps
        for value, runs in zip(s.values, s.scores, strict=True)
    ]
    write_csv(folder / "calibration.csv", [("parameter", "value", "mean"), *means])


def _paired(one: Floats, other: Floats) -> float:
    return float(stats.wilcoxon(one, other).pvalue) if (one != other).any() else 1.0


def _plot(sweeps: list[Sweep], path: Path) -> None:
    figure, grid = new_figure(len(sweeps))
    for axes, sweep in zip(grid, sweeps, strict=True):
        # Instances differ far more than parameters do, so the error is that of the differences within a run.
        error = stats.sem(sweep.scores - sweep.scores.mean(axis=0), axis=1)
        axes.errorbar(sweep.values, sweep.scores.mean(axis=1), error, marker="o", color=COLOURS[0], capsize=2)
        axes.axvline(getattr(Parameters, sweep.name), color="grey", linestyle=":", label="default")
        axes.set(xlabel=sweep.name, ylabel="mean best value ± s.e.")
        axes.legend()
    save_figure(figure, path)
