"""Builds the paper's tables 4 to 8 from a batch's runs, and the table of rank tests between its methods.

Throughout, `name` is the instance's name as it is used in file names.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations
from statistics import mean, stdev
from typing import Any

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import relative_gap
from hybrid_relief.problem.reference import Reference
from hybrid_relief.studies.batch.trial import OK, TrialRecord
from hybrid_relief.studies.rank_tests import holm, rank_test
from hybrid_relief.studies.typesetting import Percentage, ResultTable

Runs = dict[str, dict[str, list[TrialRecord]]]  # by objective, then method

_SIGNIFICANCE_LEVEL = 0.05


def group_records(records: list[TrialRecord]) -> dict[str, Runs]:
    """Return the records grouped by instance, then objective, then method."""
    groups: Any = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for record in records:
        groups[record["instance"]][record["objective"]][record["method"]].append(record)
    return dict(groups)


def values_of(runs: list[TrialRecord]) -> list[float]:
    """Return the objective values of the runs that found a valid plan in time."""
    return [run["value"] for run in runs if run["status"] == OK]


def results_table(name: str, instance: str, runs: Runs) -> ResultTable:
    """Return the table of each method's best, mean and worst value for each objective."""
    rows = []
    for objective, methods in runs.items():
        for method, records in methods.items():
            values = values_of(records)
            built = [run["plans_built"] for run in records if "plans_built" in run]
            spread = stdev(values) if len(values) > 1 else None
            summary = (min(values), mean(values), max(values), spread) if values else (None,) * 4
            rows.append(
                (
                    objective,
                    method,
                    f"{len(values)} of {len(records)}",
                    *summary,
                    round(mean(built)) if built else None,
                )
            )
    headings = ("Objective", "Method", "Runs", "Best", "Mean", "Worst", "Std. dev.", "Plans")
    note = (
        "Runs is the number that found a valid plan in time. Plans is the mean number of plans built, "
        "or of moves for the hybrid."
    )
    return ResultTable(f"{name}-results", f"{instance}: results", headings, rows, note)


def reference_values_table(
    name: str, instance: str, runs: Runs, reference: Reference, best_known: Mapping[str, float]
) -> ResultTable:
    """Return the table of the proven bound, flow reference and best known value of each objective."""
    rows = []
    for objective in runs:
        bound, static, best = _reference_values(objective, runs, reference, best_known)
        proven = best is not None and relative_gap(best, bound) == 0
        rows.append((objective, bound, static, best, "yes" if proven else "no"))
    headings = ("Objective", "Proven bound", "Flow reference", "Best known", "Optimal")
    note = (
        "No plan is below the proven bound. The flow reference is a plan of the static model, which others "
        "can beat. The best known is the least of the runs, the payoff table and any value given."
    )
    return ResultTable(
        f"{name}-yardsticks", f"{instance}: what is known of the optimum", headings, rows, note
    )


def gaps_table(
    name: str, instance: str, runs: Runs, reference: Reference, best_known: Mapping[str, float]
) -> ResultTable:
    """Return the table of how far each method's values lie above the three reference values."""
    rows = []
    for objective, methods in runs.items():
        bound, static, best = _reference_values(objective, runs, reference, best_known)
        for method, records in methods.items():
            if values := values_of(records):
                above = [_relative_excess(min(values), baseline) for baseline in (bound, static, best)]
                rows.append((objective, method, min(values), *above, _relative_excess(mean(values), best)))
    headings = (
        "Objective",
        "Method",
        "Best",
        "Over bound",
        "Over flow reference",
        "Over best known",
        "Mean over best known",
    )
    note = (
        "Each percentage is relative to the value that its column names, as in the paper. "
        "It is empty where that value is 0 or unknown."
    )
    return ResultTable(f"{name}-gaps", f"{instance}: gaps", headings, rows, note)


def compromise_table(name: str, instance: str, runs: Runs, reference: Reference) -> Iterator[ResultTable]:
    """Yield the table of the criteria of each method's best compromise plan, if there is such a plan."""
    rows = []
    for method, records in runs.get("compromise", {}).items():
        if best := min(
            (run for run in records if run["status"] == OK), key=lambda run: run["value"], default=None
        ):
            rows.append((method, *(best[criterion] for criterion in CRITERIA)))
    if rows:
        points = (("(ideal)", reference.ideal), ("(anti-ideal)", reference.anti_ideal))
        rows += [(label, *(float(point[criterion]) for criterion in CRITERIA)) for label, point in points]
        title, note = (
            f"{instance}: each method's best compromise plan",
            "p = 2, equal weights. The anti-ideal is an estimate.",
        )
        yield ResultTable(f"{name}-compromise", title, ("Method", *CRITERIA), rows, note)


def tests_table(groups: dict[str, Runs]) -> Iterator[ResultTable]:
    """Yield the table of rank tests between each pair of methods, if there are two or more methods."""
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
    if rows:
        yield ResultTable(
            "tests",
            "Rank tests",
            ("Instance", "Objective", "A", "B", "A12", "p", "p (Holm)", "Better"),
            rows,
            note,
        )


def _reference_values(
    objective: str, runs: Runs, reference: Reference, best_known: Mapping[str, float]
) -> tuple[float, float | None, float | None]:
    """Return the proven bound, the flow reference (the static model's value) and the best known value."""
    valid = [run for records in runs[objective].values() for run in records if run.get("value") is not None]
    values = [run["value"] for run in valid] + [
        row[objective] for row in reference.payoff.values() if objective in row
    ]
    values += [best_known[objective]] if objective in best_known else []
    bound = max((run["lower_bound"] for run in valid), default=reference.lower_bounds.get(objective, 0.0))
    return bound, reference.static.get(objective), min(values, default=None)


def _relative_excess(value: float, baseline: float | None) -> Percentage | None:
    """Return value / baseline - 1, or 0 if they are equal, or else None for a zero or unknown baseline."""
    if baseline is not None and relative_gap(value, baseline) == 0:
        return Percentage(0)
    return Percentage(value / baseline - 1) if baseline and baseline > 1e-9 else None
