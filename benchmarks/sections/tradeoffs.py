"""Trade-offs beside separate runs with random weights, and the speed of the stress test."""

import time
from statistics import mean

import moocore
import numpy as np

import hybrid_relief as hr
from benchmarks.harness.cases import yardstick_of
from benchmarks.harness.pages import table, verdict
from benchmarks.harness.protocol import Protocol
from benchmarks.harness.trial import CORES, answer_of
from hybrid_relief.engine.settings import DEFAULT_PLANS
from hybrid_relief.files.loading import load_reference
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.solving.multicriteria.pareto import FAR_CORNER, ParetoArchive

_CASE = "haiti"
# A few long runs, or as many short ones as the set has plans.
_SEPARATE_RUNS = (5, DEFAULT_PLANS)


def choice(protocol: Protocol) -> list[str]:
    seconds, lines, volumes = protocol.seconds(10), [], []
    for runs in (0, *_SEPARATE_RUNS):
        rows = [answer_of(__name__, seconds, seed, runs) for seed in protocol.seeds]
        volumes.append([row["volume"] for row in rows])
        name = f"{runs} runs with random weights" if runs else "tradeoffs"
        figures = (f"{each(volumes[-1]):.4f}" for each in (mean, min, max))
        lines.append(
            (
                name,
                f"{mean(row['plans'] for row in rows):.0f}",
                *figures,
                f"{mean(row['elapsed'] for row in rows):.1f}",
            )
        )
        stress = rows[0]["stress"]
    ahead = min(volumes[0]) > max(max(others) for others in volumes[1:])
    return [
        f"{_CASE}, {seconds:g} s in all, {protocol.over_seeds}. Hypervolume by moocore, on the fixed scale "
        f"of `benchmarks/cases/{_CASE}.reference.json`, up to {FAR_CORNER} in each criterion. The separate "
        "runs are given that scale free; `tradeoffs` pays for its own payoff table.",
        table(("Method", "Plans", "Mean hypervolume", "Least", "Greatest", "Seconds"), lines),
        f"The worst set of trade-offs is above the best of the others: {verdict(ahead)}.",
        f"10,000 draws of the stress test on one of those plans take {stress:.2f} s (target 2 s: "
        f"{verdict(stress < 2)}).",
    ]


def measure(seconds: float, seed: int, runs: int) -> dict[str, float]:
    instance, scale, started = hr.load(_CASE), load_reference(yardstick_of(_CASE)), time.monotonic()
    options = {"seed": seed, "workers": CORES, "reference": scale}
    results = [] if runs else list(hr.tradeoffs(instance, seconds=seconds, **options).values())
    for done, weights in enumerate(np.random.default_rng(seed).dirichlet(np.ones(len(CRITERIA)), runs)):
        share = max(0.05, (started + seconds - time.monotonic()) / (runs - done))
        results.append(
            hr.solve(instance, weights=dict(zip(CRITERIA, weights, strict=True)), seconds=share, **options)
        )
    points = np.array([ParetoArchive(scale).scaled(result.criteria) for result in results])
    elapsed = time.monotonic() - started
    hr.stress_test(instance, results[0].plan)
    stress = time.monotonic() - started - elapsed
    volume = moocore.hypervolume(points, ref=[FAR_CORNER] * len(CRITERIA))
    return {"volume": volume, "plans": len(results), "elapsed": elapsed, "stress": stress}
