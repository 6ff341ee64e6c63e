import math
import time
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid_relief.paper.jobs import entry_points as jobs
from hybrid_relief.paper.network import build_network
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective
from tests.cases import BEST_KNOWN, network_of, objective_of, quick_plan, small_instances
from tests.paper.models.listening import OBJECTIVES, Heard, little


def at_most(bound, value):
    return bound <= value * (1 + 1e-6) + 1e-9


@settings(max_examples=30)
@given(small_instances(most_nodes=4, most_extra_roads=2, most_per_class=2), st.sampled_from(OBJECTIVES))
def test_no_bound_exceeds_a_plan(instance, objective):
    network = build_network(instance)
    exact = Heard(jobs.exact, network, objective, None, {}, 0.5)
    static = Heard(jobs.static, network, objective, 0.2)
    relaxed = Heard(jobs.bound, network, objective, None, {}, 0.2)
    best = min(exact.value, static.value, relaxed.value)
    assert at_most(exact.bound, best)
    assert at_most(relaxed.bound, best)
    assert all(exact.plans)
    assert all(static.plans) or math.isfinite(network.budget)
    assert not static.bounds
    if exact.incumbents:
        worst = exact.incumbents[-1]
        assert at_most(Heard(jobs.bound, network, objective, worst, {}, 0.2).bound, best)
        again = Heard(jobs.reoptimise, network, objective, [worst], {}, 0.2)
        assert all(again.plans)
        assert not again.bounds
        assert at_most(exact.bound, again.value)


@settings(max_examples=25)
@given(
    small_instances(most_nodes=4, most_extra_roads=2, most_per_class=2),
    st.sampled_from(OBJECTIVES),
    st.sets(st.sampled_from(CRITERIA), min_size=1),
)
def test_limits_that_a_plan_just_meets_do_not_cut_it_off(instance, objective, limited):
    if plan := quick_plan(instance, moves=30):
        ceilings = tuple(plan.criteria[name] if name in limited else math.inf for name in CRITERIA)
        for job in (jobs.bound, jobs.exact):
            heard = Heard(job, build_network(instance), replace(objective, ceilings=ceilings), None, {}, 0.3)
            assert at_most(heard.bound, objective.value(plan.criteria))


@pytest.mark.parametrize("case", ["haiti", "niger"])
@pytest.mark.parametrize("name", ["equity", "priority", "reliability"])
def test_the_relaxation_is_tight_where_driving_is_free(case, name):
    heard = Heard(jobs.bound, network_of(case), make_objective(name), None, {}, 10)
    assert heard.bound == pytest.approx(BEST_KNOWN[case][name]["best"], abs=1e-6)


@pytest.mark.parametrize(("name", "gap"), [("cost", 0.01), ("security", 0.05), ("compromise", 0.15)])
def test_niger_is_bounded_closely(name, gap):
    heard = Heard(jobs.bound, network_of("niger"), objective_of("niger", name), None, {"time": 900}, 1.5)
    best = BEST_KNOWN["niger"][name]["best"]
    assert (1 - gap) * best <= heard.bound <= best + 1e-6


def test_a_time_limit_leaves_a_valid_bound_and_a_seed():
    network, started = network_of("region"), time.monotonic()
    heard = Heard(jobs.bound, network, make_objective("cost"), None, {}, 1.5)
    assert time.monotonic() - started < 5
    assert 0.7 < heard.bound / BEST_KNOWN["region"]["cost"]["best"] < 1
    assert heard.bounds == sorted(heard.bounds)
    assert heard.flows[0].delivered.sum() == network.deliver


def test_vehicles_must_come_from_their_depot():
    heard = Heard(jobs.bound, network_of("far-depot"), make_objective("cost"), None, {}, 10)
    assert 200 < heard.bound <= 226.4


def test_a_floor_lifts_the_bound():
    objective = make_objective("weighted", {"time": 1, "cost": 1})
    plain, floored = (
        Heard(jobs.bound, network_of("shuttle"), objective, None, floors, 10)
        for floors in ({}, {"cost": 55, "time": 35})
    )
    assert plain.bound <= floored.bound == pytest.approx(90)


@pytest.mark.parametrize("name", ["time", "cost"])
def test_the_static_model_plans_haiti(name):
    heard = Heard(jobs.static, network_of("haiti"), make_objective(name), 1.5)
    assert heard.plans
    assert all(heard.plans)
    assert {finding.source for finding in heard.findings} == {"static"}


def test_the_static_model_has_no_second_trips():
    assert not Heard(jobs.static, network_of("shuttle"), make_objective("cost"), 5).findings


def test_reoptimising_improves_a_plan_on_its_own_arcs():
    network = network_of("niger")
    fast = Heard(jobs.static, network, make_objective("time"), 0.5).incumbents[0]
    heard = Heard(jobs.reoptimise, network, make_objective("cost"), [fast], {}, 1)
    assert heard.value < fast.criteria["cost"]
    assert all(fast.encoding.vehicles[flows.vehicles.any(axis=1)].any(axis=1).all() for flows in heard.flows)


APART = {"a": {"supply": 2}, "b": {"demand": 2}}
TOGETHER = {"a": {"supply": 2, "demand": 2}, "b": {"demand": 2}}
ROAD, TRUCK = [("a", "b", {"assault": 0.5})], [("truck", "a", 1)]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(("roads", "fleet"), [([], TRUCK), (ROAD, []), ([], [])])
def test_without_roads_or_fleet_only_local_aid_is_delivered(roads, fleet, objective):
    stuck, local = little(APART, roads, fleet, 2), little(TOGETHER, roads, fleet, 2)
    for job in (jobs.bound, jobs.exact):
        assert Heard(job, stuck, objective, None, {}, 5).bound == math.inf
        heard = Heard(job, local, objective, None, {}, 5)
        assert heard.bound == pytest.approx(heard.value, abs=1e-7)
    assert not Heard(jobs.static, stuck, objective, 5).findings
    assert Heard(jobs.static, local, objective, 5).plans[-1].deliveries == {"a": 2}


def test_no_convoy_runs_where_none_is_needed():
    heard = Heard(jobs.exact, little(TOGETHER, ROAD, TRUCK, 2), make_objective("time"), None, {}, 5)
    assert heard.value == heard.bound == 0


@pytest.mark.parametrize(("budget", "bound"), [(19, math.inf), (20, 10)])
def test_the_budget_counts_the_way_home(budget, bound):
    network = little(APART, ROAD, TRUCK, 2, budget=budget)
    assert Heard(jobs.exact, network, make_objective("time"), None, {}, 5).bound == pytest.approx(bound)
