"""Draws a batch's convergence curves and box plots, with a panel for each objective."""

from pathlib import Path

import numpy as np

from hybrid_relief.problem.arrays import Floats
from hybrid_relief.studies.batch.tables import Runs, values_of
from hybrid_relief.studies.batch.trial import OK, TrialRecord
from hybrid_relief.studies.plotting import COLOURS, DASHES, literal, new_figure, save_figure

_NO_PLAN = 1e300


def draw_convergence(instance: str, runs: Runs, seconds: float, path: Path) -> None:
    """Save a figure of each method's best value against time: the median and quartiles of its runs."""
    figure, panels = new_figure(len(runs))
    times = np.geomspace(seconds / 200, 1.1 * seconds, 120)
    for axes, (objective, methods) in zip(panels, runs.items(), strict=True):
        for number, (method, records) in enumerate(methods.items()):
            quartiles = np.percentile(
                [_best_so_far(run, times) for run in records], (25, 50, 75), axis=0, method="nearest"
            )
            low, middle, high = np.where(quartiles < _NO_PLAN, quartiles, np.nan)
            colour, dashes = COLOURS[number % len(COLOURS)], DASHES[number % len(DASHES)]
            axes.plot(
                times,
                middle,
                dashes,
                color=colour,
                label=literal(method),
                marker="o",
                markevery=[-1],
                markersize=4,
            )
            axes.fill_between(times, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.set(title=objective, xscale="log", xlim=(times[0], 1.3 * seconds), xlabel="seconds")
    figure.suptitle(f"{literal(instance)}: best value so far (median and quartiles)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    save_figure(figure, path)


def draw_boxes(instance: str, runs: Runs, path: Path) -> None:
    """Save box plots of each method's final values."""
    figure, panels = new_figure(len(runs))
    for axes, (objective, methods) in zip(panels, runs.items(), strict=True):
        samples = [np.round(values_of(records), 9) for records in methods.values()]
        axes.boxplot(samples, medianprops={"color": COLOURS[0], "linewidth": 2})
        axes.set_xticks(range(1, len(methods) + 1), list(map(literal, methods)), rotation=20, ha="right")
        axes.set_title(objective)
    figure.suptitle(f"{literal(instance)}: final values (less is better)")
    save_figure(figure, path)


def _best_so_far(run: TrialRecord, times: Floats) -> Floats:
    """Return a run's best value at each of the times, or _NO_PLAN where it had no plan yet."""
    trace = run["trace"] if run["status"] == OK else []
    values = np.array([_NO_PLAN, *(row[1] for row in trace)])
    return values[np.searchsorted([row[0] for row in trace], times, side="right")]
