"""Solving under the field rules through the public functions and the command line."""

import json

import pytest

import hybrid_relief as hr
from hybrid_relief.problem.criteria import CRITERIA
from tests.cases import BENCHMARK_CASES, ONE_CARGO_FLOODPLAIN, variant
from tests.solvers.field.bounds.instances import field_instance, one_road

pytestmark = pytest.mark.usefixtures("kept_model_process")

THREE_TRUCKS = BENCHMARK_CASES / "field" / "three-trucks.json"
ANY_SCALE = hr.Reference(ideal=dict.fromkeys(CRITERIA, 0), anti_ideal=dict.fromkeys(CRITERIA, 1000))
# These runs end as soon as their plan is proven optimal, so the time limit only guards against a failure.
UNTIL_PROVEN = {"seconds": 100, "reference": ANY_SCALE}


@pytest.mark.parametrize(("objective", "optimum"), [("time", 480), ("cost", 1130)])
def test_three_trucks_take_nine_loads_with_a_proof(objective, optimum):
    result = hr.solve(THREE_TRUCKS, objective=objective, **UNTIL_PROVEN)
    assert (result.value, result.gap) == (pytest.approx(optimum), 0)
    assert hr.check(THREE_TRUCKS, result.plan).valid


def test_the_most_by_a_deadline_is_found_and_proven():
    # Each truck's second load is off after 300 minutes, and no third can be by then.
    options = {"objective": "time", "deliver": "max", "limit": {"time": "5h"}, "reference": ANY_SCALE}
    result = hr.solve(THREE_TRUCKS, seconds=6, **options)
    assert result.instance.deliver == 60
    assert result.notes == ("60 t is the most that can be delivered.",)


def test_the_fewest_vehicles_by_a_deadline_are_found_and_proven():
    instance = one_road(count=6, kits=60)
    result = hr.solve(instance, objective="time", fleet="min", limit={"time": "3h"}, **UNTIL_PROVEN)
    assert len(result.plan.vehicles) == 3
    assert result.notes == ("3 vehicles are the fewest that will do.",)
    assert hr.check(instance, result.plan).valid


def test_a_closed_bridge_costs_the_way_round():
    nodes = {"S": {"supply": 20}, "J": {}, "A": {"demand": 20}}
    instance = field_instance(
        nodes, [("S", "A", 10), ("S", "J", 15), ("J", "A", 15)], [("truck", "S", 1)], 20
    )
    costs = [
        hr.solve(instance, objective="cost", close=roads, **UNTIL_PROVEN).value for roads in ([], ["SA"])
    ]
    assert costs == [40, 120]


def test_a_limit_that_no_plan_can_meet_is_proven_so():
    with pytest.raises(hr.NoPlanError) as caught:
        hr.solve(THREE_TRUCKS, objective="cost", limit={"time": "2h"}, **UNTIL_PROVEN)
    assert caught.value.proven


def test_a_counted_run_repeats_and_a_start_is_never_worsened(brief_models):
    options = {"objective": "cost", "reference": ANY_SCALE, "workers": 2}
    first, second = (hr.solve(ONE_CARGO_FLOODPLAIN, iterations=4000, seed=3, **options) for _ in range(2))
    assert first.plan == second.plan
    assert hr.solve(ONE_CARGO_FLOODPLAIN, iterations=10, start=first.plan, **options).value <= first.value


@pytest.mark.parametrize("method", ["aco", "grasp", "exact"])
def test_the_papers_methods_say_that_they_need_its_rules(method):
    with pytest.raises(hr.InputError, match=f"{method} belongs to the paper's rules"):
        hr.solve(THREE_TRUCKS, method=method)


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        ("shuttle", {"fleet": "min"}, "Add --rules field"),
        (THREE_TRUCKS, {"fleet": "min", "deliver": "max"}, "fixed amount"),
        (THREE_TRUCKS, {"fleet": "3"}, "Use min"),
        (THREE_TRUCKS, {"limit": {"time": "Friday"}}, "time"),
    ],
)
def test_a_question_that_cannot_be_asked_is_refused(case, options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.solve(case, **options)


def test_the_command_line_points_to_the_field_rules_and_the_plan_remembers_them(run_here, tmp_path):
    hr.save(
        variant("shuttle", vehicle_types=[{"id": "truck", "capacity": 1, "speed": 9}]), tmp_path / "a.json"
    )
    refused = run_here("solve", "a.json", "--seconds", 1)
    assert refused.returncode == 3
    assert "--rules field" in refused.stderr
    assert (
        run_here("solve", "a.json", "--rules", "field", "--limit", "time=30d", "--seconds", 1).returncode == 0
    )
    assert json.loads((tmp_path / "out/plan.json").read_text("utf-8"))["format"] == 3
    assert (tmp_path / "out/orders.html").exists()
    assert hr.check(tmp_path / "a.json", tmp_path / "out/plan.json").valid


def test_trade_offs_are_valid_and_span_time_and_cost(brief_models):
    instance = one_road(truck={"cost_fixed": 100}, count=3, kits=30)
    results = hr.tradeoffs(instance, iterations=4000).values()
    assert all(hr.check(instance, result.plan).valid for result in results)
    assert {(60, 660), (300, 460)} <= {(each.criteria["time"], each.criteria["cost"]) for each in results}


def test_the_ideal_point_is_the_two_optima(brief_models):
    reference = hr.ideal(THREE_TRUCKS, iterations=12_000)
    assert (reference.ideal["time"], reference.ideal["cost"]) == pytest.approx((480, 1130))
    assert all(reference.lower_bounds[name] <= reference.ideal[name] + 1e-6 for name in CRITERIA)


def test_a_batch_runs(quick_batches, tmp_path):
    options = {"objectives": ["cost"], "runs": 1, "seconds": 1, "reference_seconds": 1}
    runs = hr.compare(THREE_TRUCKS, out=tmp_path, **options)
    assert runs["value"].tolist() == [1130]
    with pytest.raises(hr.InputError, match="aco belongs to the paper's rules"):
        hr.compare(THREE_TRUCKS, out=tmp_path / "other", methods=["aco"])
