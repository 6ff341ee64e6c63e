"""Items, dates and bays: the hybrid against known optima, published cases, PyVRP and a dispatcher."""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import product
from statistics import mean
from typing import Any

from benchmarks.harness.cases import relative_deviation
from benchmarks.harness.field_cases import item_cases
from benchmarks.harness.pages import percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import TrialRecord, run_trial
from benchmarks.sections.field.trials import field_trial, run_seeds
from hybrid_relief.files.vrp import best_known

_TINY_SECONDS, _PUBLISHED_SECONDS, _GAP_SECONDS = 5, 30, 60
_OPERATIONS = {
    "beira-items": (20, "pyvrp"),
    "district": (20, "dispatcher"),
    "two-provinces": (60, "dispatcher"),
}
_PEER_NAMES = {"pyvrp": "PyVRP", "dispatcher": "dispatcher"}
_OBJECTIVES = ("time", "cost")
_TOLERANCE = 1e-3  # a plan's moments are rounded, and so is its lateness

Runs = list[TrialRecord]


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Run the tiny cases, the published ones and the three operations, and tabulate each group."""
    assert protocol.data
    given = json.loads((item_cases(protocol.data) / "values.json").read_text())
    return [
        f"The hybrid runs with {protocol.seeds_in_words}, and its time includes the reference points and the "
        "proof. *Late* is the most lateness of any run, in tonnes × hours. None of the cases is part of "
        "this project.",
        *_tiny(protocol, {case: each["optimum"] for case, each in given.items() if "optimum" in each}),
        *_published(protocol),
        *_operations(protocol, given),
    ]


def _tiny(protocol: BenchmarkProtocol, optima: dict[str, dict[str, float]]) -> list[str]:
    rows = []
    for case, known in optima.items():
        for objective, optimum in ((name, value) for name, value in known.items() if name != "late"):
            runs = run_seeds(protocol, case, objective, _TINY_SECONDS)
            optimal = sum(
                abs(run["value"] - optimum) < _TOLERANCE and abs(run["late"] - known["late"]) < _TOLERANCE
                for run in runs
                if run["value"] is not None
            )
            false = sum(
                run.get("is_proven") or (run["lower_bound"] or 0) > optimum + _TOLERANCE for run in runs
            )
            found = (_figure(max, runs, name) for name in ("value", "late"))
            proof = percent(_over(max, runs, "gap")), false
            rows.append(
                (case, objective, f"{optimum:,g}", known["late"], *found, f"{optimal} of {len(runs)}", *proof)
            )
    headings = ("Optimum", "Least late", "Worst", "Late", "Optimal runs", "Worst proven gap", "False proofs")
    return [
        "## Tiny cases",
        f"Each aims at one rule, came with its optimum, and has {protocol.seconds(_TINY_SECONDS):g} s. "
        "A false proof is a bound above the optimum, or a claim that no plan can exist.",
        table(("Case", "Objective", *headings), rows),
    ]


def _published(protocol: BenchmarkProtocol) -> list[str]:
    assert protocol.data
    rows, shares = [], []
    for file in sorted((protocol.data / "mtvrptwr").glob("*.vrp")):
        optimum = best_known(file)["cost"]
        trials = [
            field_trial(protocol, file.stem, "cost", _PUBLISHED_SECONDS, seed) for seed in protocol.seeds
        ]
        # The two take turns, so that a machine that slows down affects them alike.
        runs = [
            run_trial(replace(trial, method=method)) for trial in trials for method in ("hybrid", "pyvrp")
        ]
        ours, theirs = runs[::2], runs[1::2]
        costs = (_over(how, each, "value") for each in (ours, theirs) for how in (mean, max))
        shares.append(
            [*(cost and relative_deviation(cost, optimum) for cost in costs), _over(mean, ours, "gap")]
        )
        rows.append((file.stem, f"{optimum:,g}", *map(percent, shares[-1]), _figure(max, ours, "late")))
    means = (None if None in column else mean(column) for column in zip(*shares, strict=True))
    rows.append(("**Mean**", "", *map(percent, means), ""))
    headings = ("Hybrid, mean", "Hybrid, worst", "PyVRP, mean", "PyVRP, worst", "Proven gap", "Late")
    return [
        "## Repeated trips with time windows and release times",
        f"Each solver minimises cost for {protocol.seconds(_PUBLISHED_SECONDS):g} s on two cores: a run of "
        "PyVRP is the better of two seeds, side by side. The table gives the share by which each ends above "
        "the **published** optimum. The hybrid may split a delivery, and so could end below it. The files "
        "say that they are based on Yang (2023, 2024).",
        table(("Case", "Optimum", *headings), rows),
    ]


def _operations(protocol: BenchmarkProtocol, given: dict[str, Any]) -> list[str]:
    rows = []
    for (case, (seconds, peer)), objective in product(_OPERATIONS.items(), _OBJECTIVES):
        runs, other = run_seeds(protocol, case, objective, seconds), given[case][peer][objective]
        figures = _figure(mean, runs, "value"), _figure(max, runs, "value"), _figure(max, runs, "late")
        gain = percent((value := _over(mean, runs, "value")) and round(1 - value / other, 6))
        gap = percent(run_trial(field_trial(protocol, case, objective, _GAP_SECONDS))["gap"])
        rows.append(
            (case, objective, runs[0]["seconds"], *figures, f"{other:,g} ({_PEER_NAMES[peer]})", gain, gap)
        )
    headings = ("Seconds", "Mean", "Worst", "Late", "Compared with", "Mean is better by", "Proven gap")
    return [
        "## Operations",
        "beira-items has a real city's streets and four items. district and two-provinces are made up: 60 "
        "and 400 sites, with two rounds, late stock, bays, opening hours, a day off and hire by the day. The "
        "values to compare with came with the cases, and were measured elsewhere: PyVRP's after 60 s on one "
        "core, and the best of 20 s of a dispatcher that books the next free vehicle and bay. The proven gap "
        f"is that of one run of {protocol.seconds(_GAP_SECONDS):g} s with seed 1.",
        table(("Case", "Objective", *headings), rows),
    ]


def _over(summary: Callable[[Iterable[float]], float], runs: Runs, field: str) -> float | None:
    """A summary of one field of the runs, or None if any of them has no plan."""
    return None if any(run["value"] is None for run in runs) else summary([run[field] for run in runs])


def _figure(summary: Callable[[Iterable[float]], float], runs: Runs, field: str) -> str:
    value = _over(summary, runs, field)
    return "no plan" if value is None else f"{round(value, 2):,.8g}"
