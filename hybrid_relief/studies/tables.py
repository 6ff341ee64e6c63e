"""A batch's tables: the paper's tables 4 to 8 for each instance, and results and tests across instances."""

import math
from collections import Counter
from itertools import combinations
from statistics import mean, stdev
from typing import Any

from hybrid_relief.problem.criteria import CRITERIA, LATE
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solvers.common.pool import lateness_in
from hybrid_relief.studies.design import BatchObjective
from hybrid_relief.studies.rank_tests import LEAST_BLOCKS, friedman, holm, rank_test
from hybrid_relief.studies.scores import Contest, Contests, Yardstick, by_objective
from hybrid_relief.studies.store import file_name
from hybrid_relief.studies.trial import KEY, OK, TrialRecord
from hybrid_relief.studies.typesetting import Percentage, PValue, ResultTable

_SIGNIFICANCE_LEVEL = 0.05
_GAP = "The proven gap is (value - bound) / value, or 1 - value / bound for arrival, which is an estimate."
_LATENESS = " Lateness, in aid units × hours, ranks before the value."


def overview(contests: Contests) -> ResultTable:
    """Return the table of how each method does on each objective, over all the instances."""
    rows, is_dated = [], _has_lateness(*contests.values())
    for objective, group in by_objective(contests).items():
        for method in group[0].runs if group else ():
            solved = [(each.known, runs) for each in group if (runs := each.counted(method))]
            gaps = [[known.gap(run["value"]) for run in runs] for known, runs in solved]
            excesses = [[min(1.0, known.run_excess(run)) for run in runs] for known, runs in solved]
            later = [sum(known.is_later(run) for known, runs in solved for run in runs)] * is_dated
            shares: Any = [None] * 3
            if solved:
                shares = map(
                    Percentage, (mean(map(mean, gaps)), max(map(max, gaps)), mean(map(mean, excesses)))
                )
            reached = sum(min(each) == 0 for each in excesses)
            lacking = sum(len(each.runs[method]) for each in group) - sum(map(len, gaps))
            rows.append((objective, method, *later, *shares, f"{reached} of {len(group)}", lacking))
    headings = ("Objective", "Method", *["Later"] * is_dated, "Mean gap", "Worst gap", "Over best known")
    note = (
        f"{_GAP} Means are over each instance's runs, then over the instances. A run counts as 100% over the "
        "best known at most. Best on counts the instances where a run reached that value, and No plan the "
        "runs without a valid plan in time, which are in no mean. Instances that can have no plan are "
        "left out."
    )
    note += (
        " Later counts the runs with more lateness than the best known, which are 100% over it." * is_dated
    )
    return ResultTable("summary", "Summary", (*headings, "Best on", "No plan"), rows, note)


def _has_lateness(*groups: dict[str, Contest]) -> bool:
    return any(contest.has_lateness for group in groups for contest in group.values())


def mean_ranks(contests: Contests) -> ResultTable:
    """Return the table of Friedman's test for each objective, which is empty with one method or instance."""
    rows, methods = [], []
    for objective, group in by_objective(contests).items():
        if len(group) > 1 and len(methods := list(group[0].runs)) > 1:
            ranks, p = friedman([[_standing(each, method) for method in methods] for each in group])
            rows.append((objective, *ranks, p and PValue(p)))
    note = (
        "On each instance the best has rank 1: by the runs without a plan, then by the mean value. p is from "
        f"Friedman's test, or the sign test for two methods, and is empty under {LEAST_BLOCKS} instances."
    )
    note += _LATENESS * _has_lateness(*contests.values())
    return ResultTable("friedman", "Mean ranks", ("Objective", *methods, "p"), rows, note)


def _standing(contest: Contest, method: str) -> tuple[float, ...]:
    ranks = list(map(contest.known.rank, contest.counted(method)))
    return -len(ranks), *map(mean, zip(*ranks or [(0, 0)], strict=True))


def results(contests: dict[str, Contest]) -> ResultTable:
    """Return an instance's table of each method's best, mean and worst value for each objective."""
    rows, is_dated = [], _has_lateness(contests)
    for objective, contest in contests.items():
        for method, records in contest.runs.items():
            values, late = contest.values(method), list(map(lateness_in, contest.counted(method)))
            built = [run["plans_built"] for run in records if "plans_built" in run]
            spread, plans = stdev(values) if len(values) > 1 else None, round(mean(built)) if built else None
            summary = (values[0], mean(values), values[-1], spread) if values else (None,) * 4
            lateness = [mean(late) if late else None] * is_dated
            rows.append((objective, method, f"{len(values)} of {len(records)}", *lateness, *summary, plans))
    headings = (
        "Objective",
        "Method",
        "Runs",
        *["Mean lateness"] * is_dated,
        "Best",
        "Mean",
        "Worst",
        "Std. dev.",
        "Plans",
    )
    note = (
        "Runs is the number that found a valid plan in time. Plans is the mean number of plans built, "
        "or of moves for the hybrid."
    )
    return ResultTable("results", "results", headings, rows, note + _LATENESS * is_dated)


def optima(contests: dict[str, Contest]) -> ResultTable:
    """Return an instance's table of what is known of each objective's optimum."""
    is_dated = _has_lateness(contests)
    rows = [
        (objective, *[known.late] * is_dated, known.finite_bound, known.static, known.best, _verdict(known))
        for objective, known in ((objective, contest.known) for objective, contest in contests.items())
    ]
    headings = (
        "Objective",
        *["Least lateness"] * is_dated,
        "Proven bound",
        "Flow reference",
        "Best known",
        "Optimal",
    )
    note = (
        "No plan can beat the proven bound. The flow reference is a plan of the static model, which others "
        "can beat. The best known is the best of all the batch's plans, for any objective, or a given value."
    )
    return ResultTable(
        "yardsticks", "what is known of the optimum", headings, rows, note + _LATENESS * is_dated
    )


def _verdict(known: Yardstick) -> str:
    return "no plan exists" if known.is_infeasible else "yes" if known.is_optimal else "not proven"


def gaps(contests: dict[str, Contest]) -> ResultTable:
    """Return an instance's table of how far each method lies from the bound and the other known values."""
    rows = []
    for objective, contest in contests.items():
        known = contest.known
        for method in contest.runs:
            if values := contest.values(method):
                best, runs = values[0], contest.counted(method)
                # A later plan may have any value, which says nothing beside the best known.
                of_best, of_all = (None if known.is_later(run) else known.best for run in (runs[0], runs[-1]))
                proven = Percentage(known.gap(best)), Percentage(mean(map(known.gap, values)))
                pairs = (best, known.static), (best, of_best), (mean(values), of_all)
                rows.append((objective, method, best, *proven, *(_excess(known, *pair) for pair in pairs)))
    over = ("Proven gap", "Mean gap", "Over flow reference", "Over best known", "Mean over best known")
    note = (
        f"{_GAP} The other percentages are relative to the value that their column names, as in the paper, "
        "and empty where that is 0 or unknown."
    )
    note += " They are also empty for plans that are later than the best known." * _has_lateness(contests)
    return ResultTable("gaps", "gaps", ("Objective", "Method", "Best", *over), rows, note)


def _excess(known: Yardstick, value: float, baseline: float | None) -> Percentage | None:
    excess = math.inf if baseline is None else known.excess(value, baseline)
    return Percentage(excess) if excess < math.inf else None


def best_compromises(
    label: str, objective: BatchObjective, contest: Contest, reference: Reference
) -> ResultTable:
    """Return the table of the criteria of each method's best plan for a compromise."""
    points: dict[str, Any] = {method: runs[0] for method in contest.runs if (runs := contest.counted(method))}
    names = (LATE, *CRITERIA) if contest.has_lateness else CRITERIA
    if points:
        points |= {"(ideal)": reference.ideal, "(anti-ideal)": reference.anti_ideal}
    rows = [
        (label, *(float(point[name]) if name in point else None for name in names))
        for label, point in points.items()
    ]
    weights = ", ".join(f"{name} {weight:g}" for name, weight in (objective.weights or {}).items())
    weights = f"weights {weights}" if weights else "equal weights"
    note = f"p = {objective.p or 2:g}, {weights}. The anti-ideal is an estimate."
    if label == "compromise":
        return ResultTable(label, "each method's best compromise plan", ("Method", *names), rows, note)
    title = f"each method's best plan for {label}"
    return ResultTable(f"compromise-{file_name(label)}", title, ("Method", *names), rows, note)


def rank_tests(contests: Contests) -> ResultTable:
    """Return the table of rank tests between each pair of methods, on each instance and objective."""
    tests = []
    for instance, group in contests.items():
        for objective, contest in group.items():
            for pair in combinations(contest.runs, 2):
                samples = (list(map(contest.known.rank, contest.runs[name])) for name in pair)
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
    note += _LATENESS * _has_lateness(*contests.values())
    headings = ("Instance", "Objective", "A", "B", "A12", "p", "p (Holm)", "Better")
    return ResultTable("tests", "Rank tests", headings, rows, note)


def failures(records: list[TrialRecord]) -> ResultTable:
    """Return the table of the commonest reasons why runs do not count."""
    failed = (run for run in records if run["status"] != OK)
    kinds = Counter((*(run[part] for part in KEY[:3]), run["status"], run["message"]) for run in failed)
    rows = [(*kind, count) for kind, count in kinds.most_common(20)]
    headings = ("Instance", "Method", "Objective", "Status", "Why", "Runs")
    note = "Where a method raised an error, its run's record in runs/ holds the traceback."
    has_traceback = any("traceback" in run for run in records)
    return ResultTable("failures", "Runs that do not count", headings, rows, note * has_traceback)
