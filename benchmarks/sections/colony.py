"""The ant colony beside the figures that the paper publishes."""

from statistics import mean

import numpy as np

import hybrid_relief as hr
from benchmarks.harness.cases import BEST_KNOWN, excess
from benchmarks.harness.pages import percent, table, verdict
from benchmarks.harness.protocol import Protocol
from benchmarks.harness.trial import Trial, outcome, seconds_taken
from hybrid_relief.engine.colony_parameters import Parameters
from hybrid_relief.kernels.rng import new_rng
from hybrid_relief.paper.network import build_network
from hybrid_relief.paper.search.colony.colony import Colony
from hybrid_relief.problem.objective import make_objective

_PAPER_FIGURES = {
    ("haiti", "reliability"): 53.0,
    ("haiti", "priority"): 0,
    ("niger", "priority"): 0.367,
    ("niger", "equity"): 0,
}


def colony(protocol: Protocol) -> list[str]:
    seconds = protocol.seconds(60)
    rows = [outcome(Trial("haiti", "cost", seconds, seed, "aco")) for seed in protocol.seeds]
    above = mean(excess(row["value"], BEST_KNOWN["haiti"]["cost"]["best"]) for row in rows)
    rate, memory = _plans_a_second(protocol.seconds(5)), max(row["megabytes"] for row in rows)
    lines = [
        (
            "haiti: feasible plans a second on one core",
            "6.7 (a 2011 laptop)",
            f"{rate:,.0f}",
            f"500: {verdict(rate >= 500)}",
        ),
        (
            f"haiti: mean cost above the best known, in {seconds:g} s",
            "4.6% (1,500 s)",
            percent(above),
            f"4.6%: {verdict(above <= 0.046)}",
        ),
        ("haiti: peak memory of all processes", "", f"{memory:.0f} MB", f"1 GB: {verdict(memory < 1024)}"),
    ]
    for (case, name), published in _PAPER_FIGURES.items():
        values = [
            outcome(Trial(case, name, protocol.seconds(20), seed, "aco"))["value"] for seed in protocol.seeds
        ]
        hits = sum(round(value, 3) == published for value in values)
        measured = f"{min(values):.3f}, in {hits} of {len(values)} runs"
        lines.append(
            (
                f"{case}: best {name}, in {protocol.seconds(20):g} s",
                f"{published:.3f}",
                measured,
                verdict(hits > 0),
            )
        )
    return [
        f"`--method aco` with the paper's parameters, {protocol.over_seeds}. The cases are rebuilt, so "
        "the paper's cost is a gap to its own reference, on its own data.",
        table(("Figure", "Published", "Measured", "Target"), lines),
    ]


def _plans_a_second(seconds: float) -> float:
    network, stop = build_network(hr.load("haiti")), np.zeros(1, dtype=np.int64)
    ants = Colony(network, make_objective("cost"), None, Parameters(), new_rng(1), stop)
    ants.run(0, 0, 0)
    spent = 0.0
    while spent < seconds:
        spent += seconds_taken(lambda share=spent / seconds: ants.run(50, share, share))
    return ants.plans_built / spent
