"""The paper's tables 4 to 8 for a batch's runs, and the tests between its methods."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations
from statistics import mean, stdev
from typing import Any

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import relative_gap
from hybrid_relief.problem.reference import Reference
from hybrid_relief.studies.batch.trial import OK, Outcome
from hybrid_relief.studies.rank_tests import holm, rank_test
from hybrid_relief.studies.typesetting import Share, Table

Runs = dict[str, dict[str, list[Outcome]]]  # by objective, then method

_LEVEL = 0.05


def grouped(outcomes: list[Outcome]) -> dict[str, Runs]:
    groups: Any = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for outcome in outcomes:
        groups[outcome["instance"]][outcome["objective"]][outcome["method"]].append(outcome)
    return dict(groups)


def values_of(runs: list[Outcome]) -> list[float]:
    return [run["value"] for run in runs if run["status"] == OK]


def results_table(name: str, instance: str, runs: Runs) -> Table:
    rows = []
    for objective, methods in runs.items():
        for method, outcomes in methods.items():
            values, built = (
                values_of(outcomes),
                [run["plans_built"] for run in outcomes if "plans_built" in run],
            )
            spread = stdev(values) if len(values) > 1 else None
            figures = (min(values), mean(values), max(values), spread) if values else (None,) * 4
            rows.append(
                (
                    objective,
                    method,
                    f"{len(values)} of {len(outcomes)}",
                    *figures,
                    round(mean(built)) if built else None,
                )
            )
    headings = ("Objective", "Method", "Runs", "Best", "Mean", "Worst", "Std. dev.", "Plans")
    note = (
        "Runs counts those with a valid plan in time. Plans is the mean number built; "
        "the hybrid counts moves."
    )
    return Table(f"{name}-results", f"{instance}: results", headings, rows, note)


def yardsticks_table(
    name: str, instance: str, runs: Runs, reference: Reference, known: Mapping[str, float]
) -> Table:
    rows = []
    for objective in runs:
        bound, static, best = _yardsticks(objective, runs, reference, known)
        proven = best is not None and relative_gap(best, bound) == 0
        rows.append((objective, bound, static, best, "yes" if proven else "no"))
    headings = ("Objective", "Proven bound", "Flow reference", "Best known", "Optimal")
    note = (
        "No plan is below the proven bound. The flow reference is a plan of the static model, which others "
        "can beat. The best known is the least of the runs, the payoff table and any value given."
    )
    return Table(f"{name}-yardsticks", f"{instance}: what is known of the optimum", headings, rows, note)


def gaps_table(
    name: str, instance: str, runs: Runs, reference: Reference, known: Mapping[str, float]
) -> Table:
    rows = []
    for objective, methods in runs.items():
        bound, static, best = _yardsticks(objective, runs, reference, known)
        for method, outcomes in methods.items():
            if values := values_of(outcomes):
                above = [_above(min(values), yardstick) for yardstick in (bound, static, best)]
                rows.append((objective, method, min(values), *above, _above(mean(values), best)))
    headings = (
        "Objective",
        "Method",
        "Best",
        "Over bound",
        "Over flow reference",
        "Over best known",
        "Mean over best known",
    )
    note = "Shares are of the yardstick, as in the paper; empty where it is 0 or unknown."
    return Table(f"{name}-gaps", f"{instance}: gaps", headings, rows, note)


def compromise_table(name: str, instance: str, runs: Runs, reference: Reference) -> Iterator[Table]:
    rows = []
    for method, outcomes in runs.get("compromise", {}).items():
        if best := min(
            (run for run in outcomes if run["status"] == OK), key=lambda run: run["value"], default=None
        ):
            rows.append((method, *(best[criterion] for criterion in CRITERIA)))
    if rows:
        points = (("(ideal)", reference.ideal), ("(anti-ideal)", reference.anti_ideal))
        rows += [(label, *(float(point[criterion]) for criterion in CRITERIA)) for label, point in points]
        title, note = (
            f"{instance}: each method's best compromise plan",
            "p = 2, equal weights. The anti-ideal is an estimate.",
        )
        yield Table(f"{name}-compromise", title, ("Method", *CRITERIA), rows, note)


def tests_table(groups: dict[str, Runs]) -> Iterator[Table]:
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
        (*test, adjusted, "" if adjusted >= _LEVEL else test[2] if test[4] > 0.5 else test[3])
        for test, adjusted in zip(tests, holm([test[5] for test in tests]), strict=True)
    ]
    note = (
        "Two-sided Mann-Whitney tests, with Holm's correction over the whole table. A12 is the chance that "
        "a run of A beats a run of B. A run without a valid plan ranks last. Better is named where the "
        f"corrected p is under {_LEVEL}."
    )
    if rows:
        yield Table(
            "tests",
            "Rank tests",
            ("Instance", "Objective", "A", "B", "A12", "p", "p (Holm)", "Better"),
            rows,
            note,
        )


def _yardsticks(
    objective: str, runs: Runs, reference: Reference, known: Mapping[str, float]
) -> tuple[float, float | None, float | None]:
    """The proven bound, the flow reference and the best known value."""
    valid = [run for outcomes in runs[objective].values() for run in outcomes if run.get("value") is not None]
    values = [run["value"] for run in valid] + [
        row[objective] for row in reference.payoff.values() if objective in row
    ]
    values += [known[objective]] if objective in known else []
    bound = max((run["lower_bound"] for run in valid), default=reference.lower_bounds.get(objective, 0.0))
    return bound, reference.static.get(objective), min(values, default=None)


def _above(value: float, yardstick: float | None) -> Share | None:
    if yardstick is not None and relative_gap(value, yardstick) == 0:
        return Share(0)
    return Share(value / yardstick - 1) if yardstick and yardstick > 1e-9 else None
