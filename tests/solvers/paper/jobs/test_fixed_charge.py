import random

import pytest

from hybrid_relief.problem.objective import make_objective
from hybrid_relief.solvers.paper.jobs import entry_points as jobs
from hybrid_relief.solvers.paper.jobs.fixed_charge import (
    BasicFlow,
    ChargedArc,
    has_fixed_charges,
    solve_fixed_charge,
)
from hybrid_relief.solvers.paper.jobs.reporting import JobReporter
from hybrid_relief.solvers.paper.models.data import presolve
from tests.cases import network_of
from tests.solvers.paper.jobs.findings import AMPLE, Findings
from tests.solvers.paper.models.instances import little


@pytest.mark.parametrize("seed", range(5))
def test_pivots_keep_a_flow_and_its_cost(seed):
    rng = random.Random(seed)
    ends = [(0, 5), *(rng.sample(range(6), 2) for _ in range(18))]
    arcs = [ChargedArc(*pair, rng.randint(7, 9), rng.random(), 5 * rng.random()) for pair in ends]
    basis = BasicFlow(arcs, 0, 5, 7)
    first = basis.cost
    best, _ = basis.anneal(rng.choices(range(len(arcs)), k=500), 20, rng)
    pairs = list(zip(arcs, basis.flow, strict=True))
    assert all(0 <= flow <= arc.capacity for arc, flow in pairs)
    sent = [sum(flow * ((arc.tail == node) - (arc.head == node)) for arc, flow in pairs) for node in range(6)]
    assert sent == [7, 0, 0, 0, 0, -7]
    assert basis.cost == pytest.approx(
        sum(arc.unit_cost * flow + arc.fixed_cost for arc, flow in pairs if flow)
    )
    assert best <= min(first, basis.cost) + 1e-9


def test_annealing_reaches_the_optimum_where_vehicles_dwarf_the_loads():
    rng, objective = random.Random(1), make_objective("weighted", {"cost": 1, "reliability": 1000})
    nodes = {
        "a": {"supply": 9},
        "b": {"supply": 14},
        "x": {"demand": 6},
        "y": {"demand": 10},
        "z": {"demand": 7},
    }
    roads = []
    for depot, town in ((depot, town) for depot in "ab" for town in "xyz"):
        there = {"length": rng.randint(10, 60), "availability": 1 - rng.randint(1, 9) / 1000}
        back = {"length": 0.001, "availability": 0.001}
        roads += [(depot, town, there | {"oneway": True}), (town, depot, back | {"oneway": True})]
    network = little(nodes, roads, [("truck", "a", 3), ("truck", "b", 3)], 23, {"truck": {"capacity": 23}})
    data = presolve(network, objective, grouped=True)

    def job(network, objective, report):
        solve_fixed_charge(data, JobReporter(report, objective, None).without_bounds(), float("inf"))

    assert has_fixed_charges(data)
    assert not has_fixed_charges(presolve(network_of("haiti"), objective, grouped=True))
    optimum = Findings(jobs.exact, network, objective, None, {}, AMPLE).bound
    assert Findings(job, network, objective).value == pytest.approx(optimum, rel=1e-4)
