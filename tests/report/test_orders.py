"""The files that go with a plan under the paper's rules, read without a browser."""

import json
from datetime import datetime
from xml.etree import ElementTree

import pytest
from hypothesis import assume, given, settings

import hybrid_relief as hr
from hybrid_relief.report.clock import clock_for
from tests.cases import SAMPLES, fork, plan_of, quick_plan, small_instances, variant
from tests.report.workbook import page_of, rules_on, sheets
from tests.rules.day_off import over_a_day_off

ROUND = (
    ("sa", "S", "A", 0, 60, {"x": 10}),
    ("ab", "A", "B", 60, 120, {"x": 4}),
    ("ab", "B", "A", 120, 180, {"x": 0}),
    ("ac", "A", "C", 180, 240, {"x": 6}),
)


def test_orders_say_what_to_load_unload_and_hand_over_and_the_way_home(tmp_path):
    data = fork().to_dict()
    data["nodes"][3]["name"] = "=SUM(A1)"
    hr.write_report(hr.Instance.from_dict(data), plan_of(fork(), *ROUND), tmp_path, start_time="22:30")
    book = sheets(tmp_path)
    assert book["Trips"][2] == [2, "day 1, 23:30", "day 2, 00:30", "A", "B", 60, 4, "x"]
    assert page_of(book["Drivers"], "x: day 1")[:3] == [
        ["22:30", "Load 10 t at S", 10],
        ["22:30", "23:30", "Drive to A (stop 2), 60 km", 10, 1, "alone", "road sa 60 km to A"],
        ["23:30", "Unload 6 t at A", 4],
    ]
    way_home = ["02:30", "Drive home empty to S, 120 km", "road ac 60 km to A; road sa 60 km to S"]
    assert page_of(book["Drivers"], "x: day 2")[-1] == way_home
    assert page_of(book["Sites"], "A") == [
        ["day 1, 23:30", "Unload", 6, "x", 1, "from S", 6],
        ["day 2, 01:30", "Load", 6, "x", 4, "to =SUM(A1)", 0],
    ]
    assert rules_on(book["Sites"], "A") == "Hold the rest: vehicles load 6 t here for other places."


def test_vehicles_with_the_same_orders_share_a_page_and_a_junction_has_its_hand_overs(tmp_path):
    data = fork().to_dict()
    data["nodes"][1]["demand"], data["fleet"][0]["count"] = 0, 3
    instance = hr.Instance.from_dict(data)
    convoys = ("sa", "S", "A", 0, 60, {"x": 1, "y": 1, "z": 8}), ("ab", "A", "B", 60, 120, {"z": 10})
    hr.write_report(instance, plan_of(instance, *convoys), tmp_path)
    book = sheets(tmp_path)
    assert rules_on(book["Drivers"], "x and 1 more: day 1") == "Each of these does all this: x, y."
    assert page_of(book["Drivers"], "x and 1 more: day 1")[2][1] == "Unload 1 t at A"
    assert [line[1:4] for line in page_of(book["Sites"], "A")] == [["Unload", 2, "x, y"], ["Load", 2, "z"]]
    assert ["Aid changes vehicles here."] in book["Sites"]


def test_the_report_takes_its_wording_from_the_rule_set(tmp_path):
    report = hr.write_report(fork(), plan_of(fork(), *ROUND), tmp_path)[0].read_text("utf-8")
    assert "<li>The last convoy arrives 4 h 00 min after the start.</li>" in report
    assert "The way home counts in cost alone." in report


def test_start_times(tmp_path):
    hr.write_report(fork(), plan_of(fork(), *ROUND), tmp_path, start_time="2027-01-31 23:00")
    assert sheets(tmp_path)["Trips"][1][1:3] == [datetime(2027, 1, 31, 23), datetime(2027, 2, 1)]
    with pytest.raises(hr.InputError, match="Write 06:30"):
        clock_for(None, "25:00")


def test_an_instance_with_a_start_has_its_own_dates():
    instance = over_a_day_off()[0]
    for same in None, "2027-02-04", "07:00", "2027-02-04 07:00":
        assert clock_for(instance, same).when(1500) == "on Friday 2027-02-05 at 08:00"
    assert [day for day in range(1, 10) if clock_for(instance, None).is_day_off(day)] == [2, 9]
    for other in "2027-02-05", "06:00", "2027-02-04 06:00":
        with pytest.raises(hr.InputError, match="begins on 2027-02-04 at 07:00"):
            clock_for(instance, other)


def test_the_layer_follows_each_trip_along_its_roads_shape(tmp_path):
    shape = [[1, 1], [1.2, 1.1], [1.5, 1]]
    hr.write_report(fork(ab={"shape": shape}), plan_of(fork(), *ROUND), tmp_path)
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert [each["geometry"] and each["geometry"]["coordinates"] for each in features[:3]] == [
        None,
        shape,
        shape[::-1],
    ]
    assert [each["properties"]["delivered"] for each in features[-4:]] == [0, 0, 4, 6]


@pytest.mark.parametrize("plan", ["plan-1.json", "plan-1-what-if.json"])
def test_any_stored_plan_gets_its_files(run_here, tmp_path, plan):
    assert run_here("report", SAMPLES / "instance-1.json", SAMPLES / plan).returncode == 0
    assert {file.name for file in (tmp_path / "out").iterdir()} == {
        "report.html",
        "map.svg",
        "orders.html",
        "orders.xlsx",
        "plan.geojson",
    }


def test_a_bound_is_not_shown_for_an_instance_that_has_changed(tmp_path):
    data = hr.load(SAMPLES / "instance-1.json").to_dict()
    for more, words in ((0, "It is proven"), (1, "No bound is known")):
        data["fleet"][0]["count"] += more
        hr.write_report(hr.Instance.from_dict(data), SAMPLES / "plan-1-what-if.json", tmp_path)
        assert words in (tmp_path / "report.html").read_text("utf-8")


def test_a_plan_with_no_convoy_is_reported_too(tmp_path):
    town = variant(
        "shuttle", nodes=[{"id": "T", "supply": 8, "demand": 8}], roads=[], fleet=[], vehicle_types=[]
    )
    report, *_ = hr.write_report(town, hr.Plan(vehicles=(), convoys=(), deliveries={"T": 8}), tmp_path)
    assert "The sites get 100% of their need." in report.read_text("utf-8")


@settings(max_examples=15)
@given(small_instances())
def test_any_plan_is_drawn_without_coordinates(tmp_path_factory, instance):
    plan = quick_plan(instance, moves=100)
    assume(plan and plan.convoys)
    _, picture, *_ = hr.write_report(instance, plan, tmp_path_factory.mktemp("report"))
    lines = [line.get("d") for line in ElementTree.parse(picture).iterfind("{*}g[@data-plan]/{*}path")]
    assert "".join(lines).count("M") == len({convoy.road for convoy in plan.convoys})
    assert not any("nan" in line for line in lines)
