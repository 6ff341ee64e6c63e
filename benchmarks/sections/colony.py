"""The ant colony beside the figures that the paper publishes."""

from statistics import mean

import numpy as np

import hybrid_relief as hr
from benchmarks.harness.cases import BEST_KNOWN, relative_deviation
from benchmarks.harness.pages import percent, table
from benchmarks.harness.protocol import BenchmarkProtocol
from benchmarks.harness.trial import Trial, run_trial, seconds_taken
from hybrid_relief.engine.colony_parameters import Parameters
from hybrid_relief.kernels.rng import new_rng
from hybrid_relief.paper.network import build_network
from hybrid_relief.paper.search.colony.colony import Colony
from hybrid_relief.problem.objective import make_objective

# Niger's priority is left out: the case's priority levels were chosen to give the paper's value.
_PUBLISHED_VALUES = {("haiti", "reliability"): 53.0, ("haiti", "priority"): 0, ("niger", "equity"): 0}


def build_page(protocol: BenchmarkProtocol) -> list[str]:
    """Measure the colony's speed, memory and best values, and tabulate them beside the paper's."""
    seconds = protocol.seconds(60)
    rows = [run_trial(Trial("haiti", "cost", seconds, seed, "aco")) for seed in protocol.seeds]
    above = mean(relative_deviation(row["value"], BEST_KNOWN["haiti"]["cost"]["best"]) for row in rows)
    rate, memory = _plans_a_second(protocol.seconds(5)), max(row["megabytes"] for row in rows)
    lines = [
        ("haiti: feasible plans a second on one core", "6.7 (a 2011 laptop)", f"{rate:,.0f}"),
        (f"haiti: mean cost above the best known, in {seconds:g} s", "4.6% (1,500 s)", percent(above)),
        ("haiti: peak memory of all processes", "", f"{memory:.0f} MB"),
    ]
    seconds = protocol.seconds(20)
    for (case, name), published in _PUBLISHED_VALUES.items():
        values = [run_trial(Trial(case, name, seconds, seed, "aco"))["value"] for seed in protocol.seeds]
        hits = sum(round(value, 3) == published for value in values)
        measured = f"{min(values):.3f}, in {hits} of {len(values)} runs"
        lines.append((f"{case}: best {name}, in {seconds:g} s", f"{published:.3f}", measured))
    return [
        f"These are runs of `--method aco` with the paper's parameters, over {protocol.seeds_in_words}. The "
        "cases are rebuilt, so the two costs have different bases: the paper's is above its own reference "
        "on its own data, and ours is above the best of this project's earlier searches.",
        table(("Figure", "Published", "Measured"), lines),
        "Niger's priority is not compared, because the case's priority levels were chosen to give the "
        "paper's value.",
    ]


def _plans_a_second(seconds: float) -> float:
    """The feasible plans that one colony builds each second on haiti, on one core."""
    network, stop = build_network(hr.load("haiti")), np.zeros(1, dtype=np.int64)
    ants = Colony(network, make_objective("cost"), None, Parameters(), new_rng(1), stop)
    ants.run(0, 0, 0)
    spent = 0.0
    while spent < seconds:
        spent += seconds_taken(lambda share=spent / seconds: ants.run(50, share, share))
    return ants.plans_built / spent
