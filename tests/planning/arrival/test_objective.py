"""Plans for the most expected arrival, and what reports say of them and of other plans."""

import json
import time
from dataclasses import replace

import pytest

import hybrid_relief as hr
from hybrid_relief.planning.arrival import shortlist, stages
from hybrid_relief.planning.request import read_request
from hybrid_relief.planning.result import arrival_margin
from hybrid_relief.planning.solve import solve
from hybrid_relief.report.clock import Clock
from hybrid_relief.report.outputs import write_outputs, write_tradeoffs
from hybrid_relief.solvers.common.settings import Settings
from tests.cases import fork, plan_of
from tests.solvers.field.bounds.instances import field_instance

pytestmark = pytest.mark.usefixtures("kept_model_process", "brief_models")

COUNTED = {"objective": "arrival", "iterations": 6000, "workers": 1}


def two_ways(rules="paper", **top):
    """A short road from S to A is blocked half the time. The long way, by M, has a small risk of assault."""
    roads = [
        ("S", "A", 10, {"availability": 0.5}),
        ("S", "M", 20, {"assault": 0.1, "assault_min": 0.1}),
        ("M", "A", 20),
    ]
    nodes = {"S": {"supply": 10}, "M": {}, "A": {"demand": 10}}
    data = field_instance(nodes, roads, [("truck", "S", 1)], 10, **top).to_dict()
    return hr.Instance.from_dict(data | ({"format": 1, "rules": rules} if rules == "paper" else {}))


def loaded_roads(result):
    return [convoy.road for convoy in result.plan.convoys if convoy.load]


def test_the_surest_plan_is_found_and_measured_as_the_stress_test_would():
    result = hr.solve(two_ways(), **COUNTED)
    assert loaded_roads(result) == ["SM", "MA"]
    assert result.value == hr.stress_test(two_ways(), result.plan).mean == pytest.approx(9, abs=0.15)
    assert result.upper_bound == pytest.approx(9)
    assert 0 <= result.gap < 0.02
    assert not result.proven


@pytest.mark.parametrize(
    "options", [{"limit": {"time": 15}}, {"limit": {"cost": 30}}, {"budget": 30}, {"limit": {"security": 0}}]
)
def test_limits_and_the_budget_are_kept(options):
    result = hr.solve(two_ways(), **COUNTED, **options)
    assert loaded_roads(result) == ["SA"]
    assert result.value == pytest.approx(5, abs=0.25)


def test_a_limit_that_no_plan_can_keep_is_named():
    with pytest.raises(hr.NoPlanError, match="the limit on time is 5 minutes"):
        hr.solve(two_ways(), **COUNTED, limit={"time": 5})


def test_a_vehicle_comes_empty_by_the_sure_road_although_no_criterion_asks_for_that():
    roads = [("D", "S", 1, {"availability": 0.3}), ("D", "M", 9), ("M", "S", 9), ("S", "A", 1)]
    nodes = {"D": {}, "M": {}, "S": {"supply": 10}, "A": {"demand": 10}}
    instance = field_instance(nodes, roads, [("truck", "D", 1)], 10)
    result = hr.solve(instance, rules="paper", **COUNTED)
    assert [convoy.road for convoy in result.plan.convoys] == ["DM", "MS", "SA"]
    assert (result.value, result.proven) == (10, True)


def test_under_field_rules_a_limit_on_reliability_is_kept():
    result = hr.solve(two_ways("field"), **COUNTED, limit={"reliability": 0})
    assert loaded_roads(result) == ["SM", "MA"]
    assert result.value == pytest.approx(9, abs=0.15)


def test_without_risks_all_arrives():
    result = hr.solve(fork(), **COUNTED)
    assert (result.value, result.upper_bound, result.gap, result.proven) == (10, 10, 0, True)


def test_a_counted_run_repeats_and_chooses_on_other_draws_than_it_reports(monkeypatch):
    seeds, simulate = [], shortlist.simulate

    def recording(instance, plan, draws, seed, **options):
        seeds.append(seed)
        return simulate(instance, plan, draws, seed, **options)

    monkeypatch.setattr(shortlist, "simulate", recording)
    reference = hr.ideal("small", source="search", iterations=3000)
    options = {"objective": "arrival", "iterations": 5000, "workers": 2, "reference": reference}
    first = hr.solve("small", **options)
    assert len(seeds) > 3
    assert seeds.index(first.to_dict()["objective"]["estimate"]["seed"]) == len(seeds) - 1
    assert hr.solve("small", **options).plan == first.plan


def test_what_cannot_be_done_with_arrival_is_refused():
    with pytest.raises(hr.InputError, match="aco cannot maximise arrival"):
        hr.solve("relay", objective="arrival", method="aco")
    with pytest.raises(hr.InputError, match="arrival takes none"):
        hr.solve("relay", objective="arrival", weights={"cost": 1})
    with pytest.raises(hr.InputError, match="measured by simulation"):
        hr.build_model("relay", objective="arrival")


def test_the_saved_plan_and_its_report_say_that_the_value_is_maximised_and_estimated(tmp_path):
    path = hr.solve(two_ways(), **COUNTED).save(tmp_path)
    saved = json.loads(path.read_text())["objective"]
    assert saved["sense"] == "maximise"
    assert saved["estimate"]["interval"][0] < saved["value"] < saved["estimate"]["interval"][1]
    page = hr.write_report(two_ways(), path, tmp_path)[0].read_text("utf-8")
    assert f"It was planned for the most expected arrival: an estimated {saved['value']:.2f} of 10 t" in page
    assert "no plan can expect more than 9" in page
    assert "--objective arrival" not in page


@pytest.mark.parametrize(("objective", "gain"), [("cost", 4), ("reliability", 0)])
def test_a_report_warns_only_of_a_plan_that_loses_much_more(objective, gain, tmp_path, monkeypatch):
    monkeypatch.setattr(stages, "_COMPARING_SHARE", 0.001)
    request = read_request(two_ways(), Settings(seconds=500, workers=1), objective)
    request = replace(request, settings=replace(request.settings, writing_seconds=0.1))
    result = solve(request, time.monotonic())
    assert result.to_dict()["run"]["arrival_gain"] == pytest.approx(gain, rel=0.2)
    page = write_outputs(result, tmp_path, Clock())[0].read_text("utf-8")
    assert ("more through: use --objective arrival" in page.split("<h2>")[0]) == bool(gain)


def test_a_plan_that_was_not_compared_is_warned_of_from_the_bound(tmp_path):
    plan = plan_of(two_ways(), ("SA", "S", "A", 0, 10, {"x": 10}))
    page = hr.write_report(two_ways(), plan, tmp_path)[0].read_text("utf-8")
    assert "may be far less: try --objective arrival" in page


def test_trade_offs_include_the_plan_for_arrival_and_give_each_plans_arrival(tmp_path):
    # The plan for arrival is the dearer and slower, and equal in the other criteria.
    roads = [("D", "S", 1, {"availability": 0.3}), ("D", "M", 9), ("M", "S", 9), ("S", "A", 1)]
    nodes = {"D": {}, "M": {}, "S": {"supply": 10}, "A": {"demand": 10}}
    instance = field_instance(nodes, roads, [("truck", "D", 1)], 10)
    results = hr.tradeoffs(instance, rules="paper", iterations=4000)
    assert list(results) == ["compromise", "arrival"]
    # 10 t arrive with a chance of 0.3, so 10,000 draws give a margin of 1.96 * 4.58 / 100.
    assert arrival_margin(results["compromise"]) == pytest.approx(0.09, abs=0.005)
    write_tradeoffs(results, tmp_path, Clock())
    rows = (tmp_path / "tradeoffs.csv").read_text("utf-8-sig").splitlines()
    assert rows[0].endswith(",arrival")
    assert [float(row.split(",")[-1]) for row in rows[1:]] == pytest.approx([3, 10], abs=0.25)
    assert "more through: use --objective arrival" in (tmp_path / "report.html").read_text("utf-8")
