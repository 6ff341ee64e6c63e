"""The objective `arrival` beside the objectives that stood in for it, on draws that no run has seen."""

from dataclasses import replace
from statistics import mean
from typing import Any

import numpy as np

import hybrid_relief as hr
from benchmarks.harness.cases import instance_source
from benchmarks.harness.field_cases import field_case
from benchmarks.harness.pages import table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import CORES, measure_in_subprocess
from hybrid_relief.stress.outcome import interval_of_mean

_RIVALS: dict[str, dict[str, Any]] = {
    "security": {"objective": "security"},
    "reliability": {"objective": "reliability"},
    "their sum": {"objective": "weighted", "weights": {"security": 1, "reliability": 1}},
}
_MOST_SEEDS = 3
_DRAWS, _FRESH_SEED = 20_000, 1_000


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Solve each case for arrival and for its rivals, and tabulate what arrives of the plans."""
    protocol = replace(protocol, seed_count=min(protocol.seed_count, _MOST_SEEDS))
    seconds, seeds = protocol.seconds(30), protocol.seeds
    sources = {case: instance_source(case) for case in ("haiti", "niger", "region")}
    sources["mali-north"] = field_case("mali-north", protocol.data)
    lines = []
    for case, source in sources.items():
        runs = {
            name: [measure_in_subprocess(__name__, source, seconds, seed, options) for seed in seeds]
            for name, options in ({"arrival": {"objective": "arrival"}} | _RIVALS).items()
        }
        # Indexed by [run, draw]
        arrived = {name: np.array([run["arrived"] for run in each]) for name, each in runs.items()}
        rival = max(_RIVALS, key=lambda name: arrived[name].mean())
        low, high = interval_of_mean((arrived["arrival"] - arrived[rival]).mean(axis=0))
        amounts = (
            *(arrived[name].mean() for name in (*_RIVALS, "arrival")),
            arrived["arrival"].mean(axis=1).min(),
            mean(run["upper_bound"] for run in runs["arrival"]),
        )
        planned = f"{hr.load(source).deliver:g}"
        lines.append((case, planned, *(f"{each:.1f}" for each in amounts), f"{low:+.2f} to {high:+.2f}"))
    headings = (
        "Case",
        "Planned",
        *_RIVALS,
        "arrival",
        "Its worst run",
        "Upper bound",
        "Lead over the best other",
    )
    return [
        f"Each objective runs for {seconds:g} s with {protocol.seeds_in_words}. "
        f"The figures are the tonnes that arrive, as means over the runs and over {_DRAWS:,} draws of the "
        "stress test that took no part in any run. The lead is a 95% interval for these plans, on the same "
        "draws. mali-north has field rules, is made from [real maps](real-files.md) with assumed stock and "
        "fleet, and is not part of this project.",
        table(headings, lines),
    ]


def measure(source: str, seconds: float, seed: int, options: dict[str, Any]) -> dict[str, Any]:
    """What arrives of one run's plan in each fresh draw, and the run's upper bound."""
    result = hr.solve(source, seconds=seconds, seed=seed, workers=CORES, **options)
    stress = hr.stress_test(source, result.plan, draws=_DRAWS, seed=_FRESH_SEED)
    return {"arrived": stress.delivered.tolist(), "upper_bound": result.upper_bound}
