import math
import time

import pytest
from hypothesis import given, settings

from hybrid_relief.engine.solution import Bound, Candidate, Solution
from hybrid_relief.paper.bounds.combinatorial import combinatorial_bounds
from hybrid_relief.paper.bounds.infeasibility import infeasibility_reason
from hybrid_relief.paper.decoding import decode
from hybrid_relief.paper.flows import encode
from hybrid_relief.paper.jobs.entry_points import exact
from hybrid_relief.paper.jobs.makespan.bisection import bound_time
from hybrid_relief.paper.network import build_network
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective
from tests.cases import BEST_KNOWN, TINY, network_of, small_instances, variant


def sort_out(network, findings):
    """The bounds, and the plans that the judge accepts."""
    plans = (decode(network, one.encoding) for one in findings if isinstance(one, Candidate))
    return [one.value for one in findings if isinstance(one, Bound)], [plan for plan in plans if plan]


def run(network, incumbent=None, floor=0.0, seconds=60):
    findings = []
    bound_time(network, incumbent, floor, seconds, findings.append)
    return sort_out(network, findings)


@pytest.mark.parametrize("case", [*TINY, "small"])
def test_finds_and_proves_the_optimum(case):
    bounds, plans = run(network_of(case))
    best = BEST_KNOWN[case]["time"]["best"]
    assert bounds == sorted(bounds)
    assert best * (1 - 1e-6) <= bounds[-1] <= best
    assert plans[-1].criteria["time"] == pytest.approx(best)


def test_an_optimal_incumbent_is_proven_at_one_stroke():
    network = network_of("small")
    plan = run(network)[1][-1]
    assert run(network, Solution(encode(network, plan), plan.criteria)) == ([pytest.approx(5.2)], [])


@pytest.mark.parametrize("case", ["niger", "region"])
def test_proves_the_best_known_time(case):
    best = BEST_KNOWN[case]["time"]["best"]
    bounds, _ = run(network_of(case), Solution(None, {"time": best}), seconds=240)
    assert best * (1 - 1e-6) <= bounds[-1] <= best + 1e-6


@pytest.mark.parametrize("changes", [{"fleet": []}, {"roads": []}])
def test_proves_that_no_plan_exists(changes):
    bounds, plans = run(build_network(variant("shuttle", **changes)))
    assert (bounds[-1], plans) == (math.inf, [])


def test_a_fleet_too_small_for_any_deadline():
    types = [variant("shuttle").to_dict()["vehicle_types"][0] | {"capacity": 1}]
    assert run(build_network(variant("shuttle", vehicle_types=types)))[0][-1] == math.inf


def test_no_convoy_is_needed():
    hub = [{"id": "hub", "supply": 9, "demand": 8}]
    bounds, plans = run(build_network(variant("shuttle", nodes=hub, roads=[], fleet=[])))
    assert bounds == []
    assert plans[-1].criteria["time"] == 0


def test_a_budget_that_bars_every_plan_leaves_the_bound_valid():
    bounds, plans = run(build_network(variant("shuttle", budget=1)))
    assert (bounds[-1], plans) == (pytest.approx(35), [])


def test_many_small_kits():
    bounds, plans = run(build_network(variant("shuttle", kit=1e-6)))
    assert bounds[-1] == pytest.approx(35) == plans[-1].criteria["time"]


def test_returns_when_time_is_up():
    start = time.monotonic()
    bounds, _ = run(network_of("scarce"), seconds=0.3)
    assert time.monotonic() - start < 3
    assert max(bounds, default=0) <= BEST_KNOWN["scarce"]["time"]["best"]


@settings(max_examples=30)
@given(small_instances(most_nodes=5, most_extra_roads=2))
def test_agrees_with_the_exact_model(instance):
    network, findings = build_network(instance), []
    exact(network, make_objective("time"), None, dict.fromkeys(CRITERIA, 0.0), 5, findings.append)
    exact_bounds, exact_plans = sort_out(network, findings)
    bounds, plans = run(network)
    for plan in plans + exact_plans:
        assert infeasibility_reason(network) is None
        assert max(bounds, default=0) <= plan.criteria["time"]
        assert all(floor <= plan.criteria[name] for name, floor in combinatorial_bounds(network).items())
    if instance.budget is None:
        assert max(bounds, default=0) >= max(exact_bounds, default=0) * (1 - 1e-5) - 1e-6
        assert plans or bounds[-1] == math.inf
