"""A batch's figures, each with a panel for every objective."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from hybrid_relief.problem.units import Floats
from hybrid_relief.report.words import printable
from hybrid_relief.studies.scores import Contest, Contests, Yardstick, by_objective
from hybrid_relief.studies.trial import OK, TrialRecord
from hybrid_relief.studies.typesetting import COLOURS, DASHES, literal, new_figure

_NO_PLAN = 1e300
_LONGEST_TICK = 14  # letters


def convergence(instance: str, contests: dict[str, Contest]) -> Figure:
    """Return a figure of each method's best value against time: the median and quartiles of its runs."""

    def draw(axes: Any, contest: Contest) -> None:
        times, sign = _time_axis(axes, [contest]), contest.known.sign
        for number, (method, records) in enumerate(contest.runs.items()):
            curves = [_best_so_far(run, times, sign) for run in records]
            quartiles = np.percentile(curves, (25, 50, 75), axis=0)
            # One that lies partly on a run with no plan yet is vast too.
            low, middle, high = np.where(quartiles < _NO_PLAN / 100, sign * quartiles, np.nan)
            axes.plot(times, middle, **_style(number, method), marker="o", markevery=[-1], markersize=4)
            axes.fill_between(times, low, high, color=_style(number, method)["color"], alpha=0.2, linewidth=0)
        _draw_known(axes, contest.known)

    return _figure(f"{instance}: best value so far (median and quartiles)", contests, draw)


def boxes(instance: str, contests: dict[str, Contest]) -> Figure:
    """Return box plots of each method's final values."""

    def draw(axes: Any, contest: Contest) -> None:
        samples = [np.round(contest.values(method), 9) for method in contest.runs]
        axes.boxplot(samples, medianprops={"color": COLOURS[0], "linewidth": 2}, widths=0.5)
        half = _LONGEST_TICK // 2
        names = [
            name if len(name) <= _LONGEST_TICK else f"{name[:half]}…{name[-half:]}" for name in contest.runs
        ]
        axes.set_xticks(range(1, len(names) + 1), list(map(_text, names)), rotation=20, ha="right")
        _draw_known(axes, contest.known)

    return _figure(f"{instance}: final values", contests, draw)


def profiles(contests: Contests) -> Figure:
    """Return performance profiles: the share of each method's runs that end this near the best known."""

    def draw(axes: Any, group: list[Contest]) -> None:
        excesses = np.concatenate([[0], np.geomspace(1e-4, 1, 200)])
        _draw_shares(axes, group, excesses, lambda run, known: known.run_excess(run))
        axes.set_xscale("symlog", linthresh=1e-3, linscale=0.5)
        axes.set_xticks([0, 0.001, 0.01, 0.1, 1], ["0", "0.1%", "1%", "10%", "100%"])
        axes.set(xlim=(0, 1), xlabel="worse than the best known by")

    return _figure("Performance profiles: share of runs", by_objective(contests), draw)


def time_to_target(contests: Contests, target: float) -> Figure:
    """Return time-to-target plots: the share of each method's runs that have come near the best known."""

    def draw(axes: Any, group: list[Contest]) -> None:
        _draw_shares(axes, group, _time_axis(axes, group), lambda run, known: seconds_to(target, run, known))

    return _figure(f"Share of runs within {100 * target:g}% of the best known", by_objective(contests), draw)


def seconds_to(target: float, run: TrialRecord, known: Yardstick) -> float:
    """Return when a run first came within this share of the best known, or infinity if it never did."""
    trace = [] if known.is_later(run) else _trace(run)
    return next((row[0] for row in trace if known.excess(row[1]) <= target), math.inf)


def _figure(title: str, panels: dict[str, Any], draw: Callable[[Any, Any], None]) -> Figure:
    """Return a figure in which `draw` has filled a panel for each objective, over a common legend."""
    figure, all_axes = new_figure(len(panels), layout="none")
    lines: dict[str, Any] = {}
    for axes, (objective, content) in zip(all_axes, panels.items(), strict=True):
        draw(axes, content)
        axes.minorticks_off()
        axes.set_title(_text(objective), y=1)
        lines |= {line.get_label(): line for line in axes.get_legend_handles_labels()[0]}
    width, height = figure.get_size_inches()
    columns = max(1, int(width / (0.7 + 0.085 * max(map(len, lines), default=0))))
    legend = 0.25 * math.ceil(len(lines) / columns)
    # Margins are fixed, in inches, as fitting them would draw each figure three times.
    figure.set_size_inches(width, height := height + legend + 0.3)
    margins = {"left": 0.85 / width, "right": 1 - 0.25 / width, "top": 1 - 0.75 / height}
    figure.subplots_adjust(**margins, bottom=(0.75 + legend) / height, wspace=0.35, hspace=0.5)
    figure.suptitle(_text(title), y=1 - 0.1 / height, fontsize=11)
    if lines:
        figure.legend(lines.values(), lines, loc="lower center", ncols=columns, frameon=False)
    return figure


def _text(name: str) -> str:
    return literal(printable(name))


def _style(number: int, method: str) -> dict[str, Any]:
    # A label that starts with an underscore would be left out of the legend, so the name has a space first.
    colour, dashes = COLOURS[number % len(COLOURS)], DASHES[number % len(DASHES)]
    return {"color": colour, "linestyle": dashes, "label": f" {_text(method)}"}


def _draw_known(axes: Any, known: Yardstick) -> None:
    """Draw the proven bound and the best known value across a panel of values."""
    if known.finite_bound is not None:
        axes.axhline(known.bound, color="black", linewidth=1, label="proven bound", zorder=1)
    if known.best is not None:
        axes.axhline(known.best, color="grey", linewidth=1.5, linestyle=":", label="best known", zorder=1)
    low, high = np.round(axes.dataLim.intervaly, 9)
    if math.isfinite(low):  # values that agree to the solvers' precision must not be spread over the panel
        margin = 0.06 * max(high - low, 0.01 * high) or 0.05
        axes.set_ylim(low - margin, high + margin)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(5))
    axes.yaxis.set_major_formatter("{x:,.7g}")


def _draw_shares(
    axes: Any, group: list[Contest], steps: Floats, measure: Callable[[TrialRecord, Yardstick], float]
) -> None:
    """Draw the share of each method's runs, on all instances, whose measure is at most each step."""
    for number, method in enumerate(group[0].runs if group else ()):
        measures = np.sort([measure(run, each.known) for each in group for run in each.runs[method]])
        shares = np.searchsorted(measures, steps, side="right") / len(measures)
        axes.step(steps, shares, where="post", **_style(number, method))
    axes.set_ylim(-0.03, 1.03)
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))


def _time_axis(axes: Any, group: list[Contest]) -> Floats:
    """Give a panel a logarithmic axis of seconds that spans these runs, and return moments along it."""
    traces = [(_trace(run), run) for each in group for runs in each.runs.values() for run in runs]
    spans = [(trace[0][0], max(trace[-1][0], run["seconds"])) for trace, run in traces if trace]
    last = 1.05 * max(1e-3, max((end for _, end in spans), default=1))
    first = min(max(min((start for start, _ in spans), default=0), last / 1000), last / 100)
    axes.set(xscale="log", xlim=(first, 1.2 * last), xlabel="seconds")
    axes.xaxis.set_major_formatter("{x:g}")
    return np.geomspace(first, last, 150)


def _trace(run: TrialRecord) -> list[Any]:
    return run["trace"] if run["status"] == OK else []


def _best_so_far(run: TrialRecord, times: Floats, sign: int) -> Floats:
    """Return a run's best value times the sign at each of the times, or _NO_PLAN where it had no plan yet."""
    values = np.array([_NO_PLAN, *(sign * round(row[1], 9) for row in _trace(run))])
    return values[np.searchsorted([row[0] for row in _trace(run)], times, side="right")]
