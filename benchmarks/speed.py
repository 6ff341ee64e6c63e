"""The colony beside the paper's figures, start-up times, and how work grows with size."""

import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from statistics import mean, median

import numpy as np

import hybrid_relief as hr
from benchmarks.cases import BEST_KNOWN, excess
from benchmarks.grids import grid_instance
from benchmarks.pages import percent, table, verdict
from benchmarks.protocol import Protocol
from benchmarks.trial import ENVIRONMENT, SCRATCH, Trial, outcome
from hybrid_relief.engine.colony_parameters import Parameters
from hybrid_relief.kernels.rng import new_rng
from hybrid_relief.paper.bounds.combinatorial import combinatorial_bounds
from hybrid_relief.paper.network import Network, build_network
from hybrid_relief.paper.search.colony.colony import Colony
from hybrid_relief.paper.search.lns.ruin_and_recreate import RuinAndRecreate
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


def scaling(protocol: Protocol) -> list[str]:
    moves = round(2000 * max(0.1, protocol.time_factor))
    by_size = [build_network(grid_instance(side)) for side in (10, 20, 40, 70)]
    by_kits = [build_network(grid_instance(20, kit)) for kit in (1, 0.01)]
    headings = ("Roads", "Kits", "µs a move", "ns a move for each road", "Search memory, KB for each road")
    return [
        f"Ruin and recreate on street grids with the same stock, need and fleet: {moves:,} moves on one "
        "core for cost, after as many to settle. Memory is what the search reserves; it touches only a part.",
        table(headings, [_move_cost(network, moves) for network in by_size]),
        "A hundred times more kits in the same tonnage:",
        table(headings, [_move_cost(network, moves) for network in by_kits]),
        "Start-up, as whole commands:",
        table(("Command", "Seconds", "Target"), _start_up()),
    ]


def _timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _plans_a_second(seconds: float) -> float:
    network, stop = build_network(hr.load("haiti")), np.zeros(1, dtype=np.int64)
    ants = Colony(network, make_objective("cost"), None, Parameters(), new_rng(1), stop)
    ants.run(0, 0, 0)
    spent = 0.0
    while spent < seconds:
        spent += _timed(lambda share=spent / seconds: ants.run(50, share, share))
    return ants.plans_built / spent


def _move_cost(network: Network, moves: int) -> tuple[object, ...]:
    scale = [max(1.0, floor) for floor in combinatorial_bounds(network).values()]
    polisher = RuinAndRecreate(
        network, make_objective("cost"), scale, new_rng(1), np.zeros(1, dtype=np.int64)
    )
    polisher.anneal(moves, 0.1)
    each, roads = _timed(lambda: polisher.anneal(moves, 0.02)) / moves, len(network.instance.roads)
    memory = sum(array.nbytes for array in (*polisher._draft, *polisher._bench))
    return (
        f"{roads:,}",
        f"{network.deliver:,}",
        f"{each * 1e6:,.0f}",
        f"{each * 1e9 / roads:,.0f}",
        f"{memory / 1024 / roads:.1f}",
    )


def _start_up() -> list[tuple[str, str, str]]:
    def command(*arguments: str, cache: str = "cache") -> float:
        environment = ENVIRONMENT | {"HYBRID_RELIEF_CACHE": str(SCRATCH / cache)}
        line = [sys.executable, "-m", "hybrid_relief", *arguments]
        return _timed(
            lambda: subprocess.run(line, env=environment, cwd=SCRATCH, check=True, capture_output=True)
        )

    shutil.rmtree(SCRATCH / "cold", ignore_errors=True)
    first = command("solve", "shuttle", "--objective", "cost", cache="cold")
    whole, helping = command("solve", "haiti", "--seconds", "10"), median(command("--help") for _ in range(5))
    return [
        ("`solve shuttle`, first run, with compilation", f"{first:.1f}", f"60: {verdict(first < 60)}"),
        ("`solve haiti --seconds 10`", f"{whole:.1f}", f"13: {verdict(whole <= 13)}"),
        ("`--help`, median of five", f"{helping:.2f}", f"0.5: {verdict(helping < 0.5)}"),
    ]
