"""A batch's summary: the paper's tables 4 to 8, rank tests between the methods, and figures."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import combinations, product
from pathlib import Path
from statistics import mean, stdev
from typing import Any

import numpy as np

from hybrid_relief.files.storage import write_text
from hybrid_relief.files.tables.writing import write_csv
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import relative_gap
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.units import Floats
from hybrid_relief.studies.design import BatchDesign
from hybrid_relief.studies.rank_tests import holm, rank_test
from hybrid_relief.studies.store import BatchStore, file_name
from hybrid_relief.studies.trial import OK, TrialRecord
from hybrid_relief.studies.typesetting import (
    COLOURS,
    DASHES,
    Percentage,
    ResultTable,
    latex,
    literal,
    markdown,
    new_figure,
    save_figure,
)

Runs = dict[str, dict[str, list[TrialRecord]]]  # by objective, then method
_Known = tuple[float, float | None, float | None]

_SIGNIFICANCE_LEVEL = 0.05
_NO_PLAN = 1e300


def write_summary(design: BatchDesign, store: BatchStore) -> list[ResultTable]:
    """Write the batch's tables and figures, and return the tables.

    Only the runs that the design names are included, though the folder may hold more.
    """
    groups: dict[str, Runs] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    records, tables, figures = [], [], []
    keys = product(design.instances, design.objectives, design.methods, design.seeds)
    for instance, objective, method, seed in keys:
        records.append(store.records[instance, method, objective, seed])
        groups[instance][objective][method].append(records[-1])
    for instance, runs in groups.items():
        name, best_known = file_name(instance), design.config.best_known.get(instance, {})
        own = [_results(runs)]
        if reference := store.reference(instance):
            known = {objective: _known(objective, runs, reference, best_known) for objective in runs}
            own += [_yardsticks(known), _gaps(runs, known), _best_compromises(runs, reference)]
            figures += [f"figures/{name}-convergence.png", f"figures/{name}-boxes.png"]
            _draw_convergence(instance, runs, design.config.seconds, store.folder / figures[-2])
            _draw_boxes(instance, runs, store.folder / figures[-1])
        tables += [t._replace(name=f"{name}-{t.name}", title=f"{instance}: {t.title}") for t in own]
    tables = [table for table in (*tables, _rank_tests(groups), _failures(records)) if table.rows]
    links = (f"![]({file})" for file in figures)
    parts = ["# Comparison", _protocol(design, records), *map(markdown, tables), *links]
    write_text(store.folder / "tables.md", "\n\n".join(parts) + "\n")
    write_text(store.folder / "tables.tex", "\n\n".join(map(latex, tables)) + "\n")
    for table in tables:
        write_csv(store.folder / "tables" / f"{table.name}.csv", [table.headings, *table.rows])
    return tables


def _protocol(design: BatchDesign, records: list[TrialRecord]) -> str:
    """Return a sentence on the seeds, time limit, hardware and software versions of the runs."""
    config, machines = design.config, (record["machine"] for record in records)
    used = {f"{m['processor']} ({', '.join(map(' '.join, m['versions'].items()))})" for m in machines}
    return (
        f"Seeds {design.seeds[0]} to {design.seeds[-1]}; each run has {config.seconds:g} s and "
        f"{config.cores} of the cores of {'; '.join(sorted(used))}. Start-up and compilation are not timed."
    )


def _values_of(runs: list[TrialRecord]) -> list[float]:
    """Return the objective values of the runs that found a valid plan in time."""
    return [run["value"] for run in runs if run["status"] == OK]


def _results(runs: Runs) -> ResultTable:
    """Return the table of each method's best, mean and worst value for each objective."""
    rows = []
    for objective, methods in runs.items():
        for method, records in methods.items():
            values = _values_of(records)
            built = [run["plans_built"] for run in records if "plans_built" in run]
            spread, plans = stdev(values) if len(values) > 1 else None, round(mean(built)) if built else None
            summary = (min(values), mean(values), max(values), spread) if values else (None,) * 4
            rows.append((objective, method, f"{len(values)} of {len(records)}", *summary, plans))
    headings = ("Objective", "Method", "Runs", "Best", "Mean", "Worst", "Std. dev.", "Plans")
    note = (
        "Runs is the number that found a valid plan in time. Plans is the mean number of plans built, "
        "or of moves for the hybrid."
    )
    return ResultTable("results", "results", headings, rows, note)


def _known(objective: str, runs: Runs, reference: Reference, best_known: Mapping[str, float]) -> _Known:
    """Return the proven bound, the flow reference (the static model's value) and the best known value."""
    valid = [run for records in runs[objective].values() for run in records if run.get("value") is not None]
    values = [run["value"] for run in valid]
    values += [row[objective] for row in (*reference.payoff.values(), best_known) if objective in row]
    bound = max((run["lower_bound"] for run in valid), default=reference.lower_bounds.get(objective, 0.0))
    return bound, reference.static.get(objective), min(values, default=None)


def _yardsticks(known: Mapping[str, _Known]) -> ResultTable:
    """Return the table of what is known of each objective's optimum."""
    rows = []
    for objective, (bound, static, best) in known.items():
        proven = best is not None and relative_gap(best, bound) == 0
        rows.append((objective, bound, static, best, "yes" if proven else "no"))
    headings = ("Objective", "Proven bound", "Flow reference", "Best known", "Optimal")
    note = (
        "No plan is below the proven bound. The flow reference is a plan of the static model, which others "
        "can beat. The best known is the least of the runs, the payoff table and any value given."
    )
    return ResultTable("yardsticks", "what is known of the optimum", headings, rows, note)


def _gaps(runs: Runs, known: Mapping[str, _Known]) -> ResultTable:
    """Return the table of how far each method's values lie above the three known values."""
    rows = []
    for objective, methods in runs.items():
        for method, records in methods.items():
            if values := _values_of(records):
                above = [_relative_excess(min(values), baseline) for baseline in known[objective]]
                above.append(_relative_excess(mean(values), known[objective][-1]))
                rows.append((objective, method, min(values), *above))
    over = ("Over bound", "Over flow reference", "Over best known", "Mean over best known")
    note = (
        "Each percentage is relative to the value that its column names, as in the paper. "
        "It is empty where that value is 0 or unknown."
    )
    return ResultTable("gaps", "gaps", ("Objective", "Method", "Best", *over), rows, note)


def _relative_excess(value: float, baseline: float | None) -> Percentage | None:
    """Return value / baseline - 1, or 0 if they are equal, or else None for a zero or unknown baseline."""
    if baseline is not None and relative_gap(value, baseline) == 0:
        return Percentage(0)
    return Percentage(value / baseline - 1) if baseline and baseline > 1e-9 else None


def _best_compromises(runs: Runs, reference: Reference) -> ResultTable:
    """Return the table of the criteria of each method's best compromise plan."""
    points: dict[str, Any] = {}
    for method, records in runs.get("compromise", {}).items():
        if valid := [run for run in records if run["status"] == OK]:
            points[method] = min(valid, key=lambda run: run["value"])
    if points:
        points |= {"(ideal)": reference.ideal, "(anti-ideal)": reference.anti_ideal}
    rows = [(label, *(float(point[name]) for name in CRITERIA)) for label, point in points.items()]
    note = "p = 2, equal weights. The anti-ideal is an estimate."
    return ResultTable("compromise", "each method's best compromise plan", ("Method", *CRITERIA), rows, note)


def _rank_tests(groups: dict[str, Runs]) -> ResultTable:
    """Return the table of rank tests between each pair of methods."""
    tests = []
    for instance, runs in groups.items():
        for objective, methods in runs.items():
            for pair in combinations(methods, 2):
                samples = (
                    [run["value"] if run["status"] == OK else math.inf for run in methods[name]]
                    for name in pair
                )
                tests.append((instance, objective, *pair, *rank_test(*samples)))
    rows = [
        (*test, adjusted, "" if adjusted >= _SIGNIFICANCE_LEVEL else test[2] if test[4] > 0.5 else test[3])
        for test, adjusted in zip(tests, holm([test[5] for test in tests]), strict=True)
    ]
    note = (
        "Two-sided Mann-Whitney tests, with Holm's correction over the whole table. A12 is the chance that "
        "a run of A beats a run of B. A run without a valid plan ranks last. Better is named where the "
        f"corrected p is under {_SIGNIFICANCE_LEVEL}."
    )
    headings = ("Instance", "Objective", "A", "B", "A12", "p", "p (Holm)", "Better")
    return ResultTable("tests", "Rank tests", headings, rows, note)


def _failures(records: list[TrialRecord]) -> ResultTable:
    failed = (run for run in records if run["status"] != OK)
    kinds = Counter((run["instance"], run["method"], run["status"], run["message"]) for run in failed)
    rows = [(*kind, count) for kind, count in kinds.most_common(20)]
    headings = ("Instance", "Method", "Status", "Why", "Runs")
    note = "Where a method raised an error, its run's record in runs/ holds the traceback."
    has_traceback = any("traceback" in run for run in records)
    return ResultTable("failures", "Runs that do not count", headings, rows, note * has_traceback)


def _draw_convergence(instance: str, runs: Runs, seconds: float, path: Path) -> None:
    """Save a figure of each method's best value against time: the median and quartiles of its runs."""
    figure, panels = new_figure(len(runs))
    times = np.geomspace(seconds / 200, 1.1 * seconds, 120)
    for axes, (objective, methods) in zip(panels, runs.items(), strict=True):
        for number, (method, records) in enumerate(methods.items()):
            curves = [_best_so_far(run, times) for run in records]
            quartiles = np.percentile(curves, (25, 50, 75), axis=0, method="nearest")
            low, middle, high = np.where(quartiles < _NO_PLAN, quartiles, np.nan)
            colour, dashes = COLOURS[number % len(COLOURS)], DASHES[number % len(DASHES)]
            last_point: dict[str, Any] = {"marker": "o", "markevery": [-1], "markersize": 4}
            axes.plot(times, middle, dashes, color=colour, label=literal(method), **last_point)
            axes.fill_between(times, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.set(title=objective, xscale="log", xlim=(times[0], 1.3 * seconds), xlabel="seconds")
    figure.suptitle(f"{literal(instance)}: best value so far (median and quartiles)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    save_figure(figure, path)


def _draw_boxes(instance: str, runs: Runs, path: Path) -> None:
    """Save box plots of each method's final values."""
    figure, panels = new_figure(len(runs))
    for axes, (objective, methods) in zip(panels, runs.items(), strict=True):
        samples = [np.round(_values_of(records), 9) for records in methods.values()]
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
