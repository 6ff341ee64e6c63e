"""The stress test, on cases whose outcome can be calculated exactly."""

import json

import pytest
from hypothesis import assume, given

import hybrid_relief as hr
from tests.cases import fork, plan_of, quick_plan, small_instances

SPLIT = (
    ("sa", "S", "A", 0, 60, {"x": 4, "y": 6}),
    ("ab", "A", "B", 60, 120, {"x": 3}),
    ("ac", "A", "C", 60, 120, {"y": 6}),
)
# One truck takes 4 t to B, comes back empty, and then takes the 6 t that it left at A on to C.
ROUND = (
    ("sa", "S", "A", 0, 60, {"x": 10}),
    ("ab", "A", "B", 60, 120, {"x": 4}),
    ("ab", "B", "A", 120, 180, {"x": 0}),
    ("ac", "A", "C", 180, 240, {"x": 6}),
)


def outcome(convoys, **roads):
    return hr.stress_test(fork(**roads), plan_of(fork(), *convoys), draws=40_000, seed=1)


def test_a_loss_passes_down_the_chain():
    stress = outcome(SPLIT, sa={"availability": 0.8}, ab={"availability": 0.5}, ac={"assault": 0.25})
    assert stress.mean == pytest.approx(0.8 * (1 + 0.5 * 3 + 0.75 * 6), abs=0.06)
    assert stress.interval[0] < 5.6 < stress.interval[1] < stress.interval[0] + 0.1
    assert list(stress.sites["chance_of_nothing"]) == pytest.approx([0.2, 0.6, 0.4], abs=0.01)
    assert stress.percentile_5 == 0
    assert stress.roads[["road", "loss"]].to_numpy().tolist() == [["sa", 10], ["ac", 6], ["ab", 3]]


def test_a_blocked_vehicle_misses_its_later_convoys_but_a_robbed_one_drives_on():
    assert outcome(ROUND, ab={"availability": 0.5}).mean == pytest.approx(0.5 * 10, abs=0.08)
    assert outcome(ROUND, ab={"assault": 0.5}).mean == pytest.approx(0.5 * 4 + 6, abs=0.04)


def test_risk_is_that_of_the_convoys_size():
    assert outcome(SPLIT, sa={"assault": 0.9, "assault_min": 0.04}).mean == pytest.approx(9.6, abs=0.03)
    assert outcome(SPLIT, sa={"assault": 0.9, "assault_min": 0.04}).percentile_5 == 10


def test_an_escort_that_is_held_up_no_longer_deters():
    instance = fork(ab={"availability": 0.5}, ac={"assault": 1, "assault_min": 0})
    plan = plan_of(
        instance,
        ("sa", "S", "A", 0, 60, {"x": 10, "y": 0}),
        ("ab", "A", "B", 60, 120, {"y": 0}),
        ("ab", "B", "A", 120, 180, {"y": 0}),
        ("ac", "A", "C", 180, 240, {"x": 9, "y": 1}),
    )
    assert set(hr.stress_test(instance, plan).delivered) == {0, 10}


def test_plans_face_the_same_draws(run_here, tmp_path):
    instance = fork(sa={"availability": 0.6})
    hr.save(instance, tmp_path / "fork.json")
    for name, convoys in {"a": SPLIT, "b": ROUND}.items():
        (tmp_path / name).write_text(json.dumps(plan_of(instance, *convoys).to_dict()))
    assert "b minus a, on the same draws: 0.000 to 0.000" in run_here("stress", "fork.json", "a", "b").stdout
    means = [hr.stress_test(instance, tmp_path / "a", seed=seed).mean for seed in (1, 1, 2)]
    assert means[0] == means[1] != means[2]
    assert run_here("stress", "relay", "a").returncode == 1


@given(small_instances())
def test_without_risk_everything_arrives(instance):
    data = instance.to_dict()
    data["roads"] = [
        road | {"assault": 0, "availability": int(road.get("availability", 1) > 0)} for road in data["roads"]
    ]
    safe = hr.Instance.from_dict(data)
    plan = quick_plan(safe, moves=100)
    assume(plan and plan.convoys)
    assert hr.stress_test(safe, plan, draws=2).mean == pytest.approx(instance.deliver)
