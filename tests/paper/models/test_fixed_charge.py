import random

import pytest

from hybrid_relief.paper.jobs import entry_points as jobs
from hybrid_relief.paper.jobs.fixed_charge import has_fixed_charges, seek_seeds
from hybrid_relief.paper.jobs.reporter import JobReporter
from hybrid_relief.paper.models.data import make_scope
from hybrid_relief.paper.search.pivoting import Basis, Link
from hybrid_relief.problem.objective import make_objective
from tests.cases import network_of
from tests.paper.models.listening import Heard, little


@pytest.mark.parametrize("seed", range(5))
def test_pivots_keep_a_flow_and_its_cost(seed):
    rng = random.Random(seed)
    ends = [(0, 5), *(rng.sample(range(6), 2) for _ in range(18))]
    links = [Link(*pair, rng.randint(7, 9), rng.random(), 5 * rng.random()) for pair in ends]
    basis = Basis(links, 0, 5, 7)
    first = basis.cost
    best, _ = basis.anneal(rng.choices(range(len(links)), k=500), 20, rng)
    pairs = list(zip(links, basis.flow, strict=True))
    assert all(0 <= flow <= link.most for link, flow in pairs)
    sent = [
        sum(flow * ((link.tail == node) - (link.head == node)) for link, flow in pairs) for node in range(6)
    ]
    assert sent == [7, 0, 0, 0, 0, -7]
    assert basis.cost == pytest.approx(sum(link.rate * flow + link.charge for link, flow in pairs if flow))
    assert best <= min(first, basis.cost) + 1e-9


def test_seeds_reach_the_optimum_where_vehicles_dwarf_the_loads():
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
    scope = make_scope(network, objective, pooled=True)

    def seek(network, objective, report):
        seek_seeds(scope, JobReporter(report, objective, None, proves=False), float("inf"))

    assert has_fixed_charges(scope)
    assert not has_fixed_charges(make_scope(network_of("haiti"), objective, pooled=True))
    optimum = Heard(jobs.exact, network, objective, None, {}, 20).bound
    assert Heard(seek, network, objective).value == pytest.approx(optimum, rel=1e-4)
