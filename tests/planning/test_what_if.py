"""Limits, what-ifs, and the reasons for having no plan."""

import json

import pytest

import hybrid_relief as hr
from hybrid_relief.planning.feasibility import max_delivery
from tests.cases import BENCHMARK_CASES, BEST_KNOWN, fork, variant

pytestmark = pytest.mark.usefixtures("kept_model_process")

RELAY = {"reference": BENCHMARK_CASES / "relay.reference.json", "seconds": 30}


def test_a_limit_holds_in_the_plan_and_lifts_the_bound():
    result = hr.solve("relay", objective="cost", limit={"time": 55}, **RELAY)
    assert result.criteria["time"] == pytest.approx(55)
    assert result.proven
    assert result.lower_bound > BEST_KNOWN["relay"]["cost"]["best"] + 1
    assert result.to_dict()["objective"]["limits"] == {"time": 55}


@pytest.mark.parametrize("method", ["hybrid", "aco"])
def test_any_criterion_can_be_limited(brief_models, method):
    limit = {"equity": 0.5, "priority": 0.4, "reliability": 130}
    options = {"iterations": 1500, "gap": 1, "reference": BENCHMARK_CASES / "haiti.reference.json"}
    criteria = hr.solve("haiti", objective="cost", limit=limit, method=method, **options).criteria
    assert all(criteria[name] <= most + 1e-9 for name, most in limit.items())


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"time": 5}, "the limit on time is 5 minutes; no plan can be under"),
        ({"time": 55, "cost": 236}, "none keeps within"),
    ],
)
def test_limits_that_cannot_be_met_are_named(limit, words):
    with pytest.raises(hr.NoPlanError, match=f"No plan can exist: .*{words}"):
        hr.solve("relay", objective="reliability", limit=limit, **RELAY)


def test_a_budget_that_is_too_small_is_told_what_would_do():
    with pytest.raises(
        hr.NoPlanError, match=r"the budget is 30; no plan can cost under 5\d.* costs 55: raise"
    ):
        hr.solve("shuttle", budget=30, seconds=30)


def test_deliver_max_goes_round_a_closed_road_and_the_plan_remembers_it(run_here, tmp_path):
    data = fork().to_dict() | {"deliver": 25}
    data["nodes"][0]["supply"] = data["vehicle_types"][0]["capacity"] = 40
    (tmp_path / "case.json").write_text(json.dumps(data))
    refused = run_here("solve", "case.json", "--close", "ab")
    assert refused.returncode == 3
    assert "at most 20 of 25 t can be delivered: node B cannot be reached" in refused.stderr
    assert "Reopen road ab, or use --deliver max" in refused.stderr
    solved = run_here(
        "solve", "case.json", "--close", "ab", "--deliver", "max", "--objective", "cost", "--gap", 1
    )
    assert "20 t is the most that can be delivered" in solved.stdout
    assert hr.load_plan(tmp_path / "out/plan.json").deliveries == {"A": 10, "C": 10}
    with pytest.warns(hr.InputWarning, match="deliver 20, road ab closed"):
        assert hr.check(tmp_path / "case.json", tmp_path / "out/plan.json").valid


def test_deliver_max_within_a_budget_is_found_and_proven(monkeypatch):
    monkeypatch.setattr(max_delivery, "_SEARCH_SHARE", 0.02)  # leaves ample time for the proof
    # A truck that goes to A and back costs 120, and holds 4 t.
    small = fork().model_copy(
        update={"vehicle_types": (fork().vehicle_types[0].model_copy(update={"capacity": 4}),)}
    )
    result = hr.solve(small, objective="cost", budget=200, deliver="max", seconds=100, gap=1)
    assert (result.instance.deliver, result.notes[0]) == (4, "4 t is the most that can be delivered.")
    assert len(result.notes) == 2 and "--rules field" in result.notes[1]


def test_bad_what_ifs_come_in_one_list():
    with pytest.raises(hr.InputError) as caught:
        hr.solve(variant("shuttle"), close=["r9"], deliver=1000, limit={"tim": 3, "cost": -1})
    for words in (
        "'r9' is not a road",
        "more than the total supply",
        "Did you mean 'time'?",
        "limit, cost: -1",
    ):
        assert words in str(caught.value)
