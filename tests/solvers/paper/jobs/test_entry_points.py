import math
from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.solvers.common.jobs import SolverError
from hybrid_relief.solvers.common.solution import Solution
from hybrid_relief.solvers.paper.jobs import entry_points as jobs
from hybrid_relief.solvers.paper.jobs.reporting import JobReporter
from hybrid_relief.solvers.paper.network import build_network
from tests.cases import BEST_KNOWN, network_of, objective_of, quick_plan, small_instances
from tests.solvers.paper.jobs.findings import AMPLE, Findings
from tests.solvers.paper.models.instances import OBJECTIVES, little


def at_most(bound, value):
    return bound <= value * (1 + 1e-6) + 1e-9


def has_plan(found):
    return any(found.plans)


def has_flows(found):
    return bool(found.flows)


def test_no_bound_exceeds_a_plan():
    compared = []

    @settings(max_examples=30)
    @given(small_instances(most_nodes=4, most_extra_roads=2, most_per_class=2), st.sampled_from(OBJECTIVES))
    def check(instance, objective):
        network = build_network(instance)

        def run(job, *arguments, enough, at_least=0.2):
            return Findings(job, network, objective, *arguments, AMPLE, enough=enough, at_least=at_least)

        exact = run(jobs.exact, None, {}, enough=has_plan, at_least=0.5)
        relaxed = run(jobs.bound, None, {}, enough=has_flows)
        assert exact.plans or exact.bound == math.inf
        assert relaxed.flows or relaxed.bound == math.inf
        best = min(exact.value, relaxed.value)
        assert at_most(exact.bound, best)
        assert at_most(relaxed.bound, best)
        assert all(exact.plans)
        if exact.incumbents:
            worst = exact.incumbents[-1]
            assert at_most(run(jobs.bound, worst, {}, enough=has_flows).bound, best)
            compared.append(min(exact.bound, relaxed.bound))

    check()
    assert sum(bound > 0 for bound in compared) >= 5


@settings(max_examples=15)
@given(
    small_instances(most_nodes=4, most_extra_roads=2, most_per_class=2),
    st.sampled_from(OBJECTIVES),
    st.sets(st.sampled_from(CRITERIA), min_size=1),
)
def test_limits_that_a_plan_just_meets_do_not_cut_it_off(instance, objective, limited):
    assume(plan := quick_plan(instance, moves=30))
    ceilings = tuple(plan.criteria[name] if name in limited else math.inf for name in CRITERIA)
    network, objective = build_network(instance), replace(objective, ceilings=ceilings)
    for job in (jobs.bound, jobs.exact):
        found = Findings(job, network, objective, None, {}, AMPLE, enough=has_flows, at_least=0.3)
        assert found.flows
        assert at_most(found.bound, objective.value(plan.criteria))


@pytest.mark.parametrize("case", ["haiti", "niger"])
@pytest.mark.parametrize("name", ["equity", "priority", "reliability"])
def test_the_relaxation_is_tight_where_driving_is_free(case, name):
    best = pytest.approx(BEST_KNOWN[case][name]["best"], abs=1e-6)
    arguments = (network_of(case), make_objective(name), None, {}, AMPLE)
    assert (
        Findings(jobs.bound, *arguments, enough=lambda found: found.bound == best, at_least=1).bound == best
    )


@pytest.mark.parametrize(("name", "gap"), [("cost", 0.01), ("security", 0.05), ("compromise", 0.15)])
def test_niger_is_bounded_closely(name, gap):
    best = BEST_KNOWN["niger"][name]["best"]
    arguments = (network_of("niger"), objective_of("niger", name), None, {"time": 900}, AMPLE)
    found = Findings(jobs.bound, *arguments, enough=lambda found: found.bound >= (1 - gap) * best, at_least=1)
    assert (1 - gap) * best <= found.bound <= best + 1e-6


def test_a_time_limit_leaves_a_valid_bound_and_a_warm_start():
    network, best = network_of("region"), BEST_KNOWN["region"]["cost"]["best"]
    when_time_is_up = []

    def enough(found):
        if found.flows and found.bound > 0.7 * best:
            when_time_is_up.append(found.all[-1])
        return when_time_is_up

    found = Findings(jobs.bound, network, make_objective("cost"), None, {}, AMPLE, enough=enough)
    # At most the last round's flows follow the finding at which the time ran out.
    assert 1 <= len(when_time_is_up) <= 3
    assert found.bound < best
    assert found.bounds == sorted(found.bounds)
    assert found.flows[0].delivered.sum() == network.deliver


def test_an_infeasible_answer_beside_a_known_plan_fails_the_job():
    plan, sent = Solution(None, dict.fromkeys(CRITERIA, 1.0)), []
    reporter = JobReporter(sent.append, make_objective("cost"), plan)
    reporter.without_bounds().send_bound(math.inf, "static")
    with pytest.raises(SolverError, match="called the exact model infeasible"):
        reporter.send_bound(math.inf, "exact")
    assert sent == []


def test_vehicles_must_come_from_their_depot():
    found = Findings(jobs.bound, network_of("far-depot"), make_objective("cost"), None, {}, AMPLE)
    assert 200 < found.bound <= 226.4


def test_bounds_on_the_criteria_lift_the_bound():
    objective = make_objective("weighted", {"time": 1, "cost": 1})
    plain, lifted = (
        Findings(jobs.bound, network_of("shuttle"), objective, None, known, AMPLE)
        for known in ({}, {"cost": 55, "time": 35})
    )
    assert plain.bound <= lifted.bound == pytest.approx(90)


APART = {"a": {"supply": 2}, "b": {"demand": 2}}
TOGETHER = {"a": {"supply": 2, "demand": 2}, "b": {"demand": 2}}
ROAD, TRUCK = [("a", "b", {"assault": 0.5})], [("truck", "a", 1)]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(("roads", "fleet"), [([], TRUCK), (ROAD, []), ([], [])])
def test_without_roads_or_fleet_only_local_aid_is_delivered(roads, fleet, objective):
    stuck, local = little(APART, roads, fleet, 2), little(TOGETHER, roads, fleet, 2)
    for job in (jobs.bound, jobs.exact):
        assert Findings(job, stuck, objective, None, {}, AMPLE).bound == math.inf
        found = Findings(job, local, objective, None, {}, AMPLE)
        assert found.bound == pytest.approx(found.value, abs=1e-7)


def test_no_convoy_runs_where_none_is_needed():
    found = Findings(jobs.exact, little(TOGETHER, ROAD, TRUCK, 2), make_objective("time"), None, {}, AMPLE)
    assert found.value == found.bound == 0


@pytest.mark.parametrize(("budget", "bound"), [(19, math.inf), (20, 10)])
def test_the_budget_counts_the_way_home(budget, bound):
    network = little(APART, ROAD, TRUCK, 2, budget=budget)
    assert Findings(jobs.exact, network, make_objective("time"), None, {}, AMPLE).bound == pytest.approx(
        bound
    )
