"""The outputs of a field plan, read without a browser."""

import io
import json
from datetime import datetime

import pytest
from rich.console import Console

import hybrid_relief as hr
from hybrid_relief.files.loading import load_valid
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.reference import Reference
from hybrid_relief.report.clock import clock_for
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.directions import Directions
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.terminal import show_result
from tests.cases import plan_of
from tests.report.workbook import page_of, sheets
from tests.rules.two_days import CONVOYS, two_day_plan, two_days


def test_a_driver_has_a_page_for_each_day(tmp_path):
    hr.write_report(two_days(), two_day_plan(), tmp_path)
    rows = sheets(tmp_path)["Drivers"]
    company = "x (compulsory: 2 or more together)"
    assert page_of(rows, "y: day 1") == [
        ["06:00", "06:20", "Load 5 t at Store", 5, "0.00000 N, 0.00000 E"],
        ["06:20", "07:20", "Drive to Hub (stop 2), 60 km", 5, 1, company, "RN1 east 60 km to Hub"],
        ["07:20", "07:40", "Unload 5 t at Hub", 0, "0.00000 N, 0.40000 E"],
        ["07:40", "day 2, 08:20", "Sleep at Hub", 0, "0.00000 N, 0.40000 E"],
    ]
    assert [(line[0], line[2]) for line in page_of(rows, "x: day 2")[:-1]] == [
        ("05:40", "Load 5 t at Hub"),
        ("06:00", "Drive to Camp (stop 2), 60 km"),
        ("07:00", "Unload 5 t at Camp"),
        ("07:20", "Drive to Hub (stop 1), 60 km"),
        ("08:20", "Drive to Store (stop 3), 60 km"),
    ]


def test_a_place_has_a_page_of_what_comes_when(tmp_path):
    hr.write_report(two_days(), two_day_plan(), tmp_path)
    rows = sheets(tmp_path)["Sites"]
    assert page_of(rows, "Camp") == [
        ["day 1, 08:20", "day 1, 08:36", "Unload", 3, "x", 2, "from Hub", 3],
        ["day 2, 07:00", "day 2, 07:20", "Unload", 5, "x", 5, "from Hub", 8],
    ]
    assert [line[2:] for line in page_of(rows, "Hub")] == [
        ["Unload", 5, "y", 1, "from Store", 5],
        ["Stay the night", "y"],
        ["Stay the night", "x"],
        ["Load", 5, "x", 5, "to Camp", 0],
    ]


def test_a_large_convoy_is_named_by_ranges(tmp_path):
    names = ["t1", "t2", "t3", "t4", "t5", "t7", "van"]
    instance = two_days(
        top={"deliver": 1, "fleet": [{"type": "truck", "depot": "S", "count": 7}]}, j1={"demand": 1}
    )
    empty = dict.fromkeys(names, 0)
    plan = plan_of(instance, ("sj", "S", "j1", 20, 50, empty | {"t1": 1}), ("sj", "j1", "S", 70, 100, empty))
    hr.write_report(instance, plan, tmp_path)
    assert page_of(sheets(tmp_path)["Drivers"], "t1: day 1")[1][5] == "t2 to t5, t7, van"


def test_a_start_time_adds_the_date_and_may_not_contradict_the_driving_hours(tmp_path):
    hr.write_report(two_days(), two_day_plan(), tmp_path, start_time="2027-01-31")
    book = sheets(tmp_path)
    assert book["Trips"][5][1] == datetime(2027, 2, 1, 6)
    assert ["x: day 2, Monday 2027-02-01"] in book["Drivers"]
    with pytest.raises(hr.InputError, match="07:00 contradicts day_start"):
        hr.write_report(two_days(), two_day_plan(), tmp_path, start_time="07:00")


def test_driving_hours_that_span_midnight_are_one_page(tmp_path):
    hr.write_report(two_days(top={"day_start": "22:00", "day_end": "03:00"}), two_day_plan(), tmp_path)
    lines = page_of(sheets(tmp_path)["Drivers"], "x: day 1")
    assert lines[-2][:3] == ["day 2, 01:20", "day 2, 02:50", "Drive to Hub (stop 2), 90 km"]


@pytest.mark.parametrize(
    ("changes", "way"),
    [
        ({"jh": {"name": "RN2"}}, "RN1 east 30 km; RN2 east 30 km to Hub"),
        ({"j1": {"name": "Ford"}}, "RN1 east 60 km past Ford to Hub"),
        ({"sj": {"name": None}, "jh": {"name": None}}, "east 60 km to Hub"),
        (
            {"sj": {"name": None}, "jh": {"name": None}, "j1": {"lat": 0.2}},
            "north-east 30 km; south-east 30 km to Hub",
        ),
    ],
)
def test_directions_use_what_a_driver_can_see(changes, way):
    instance = two_days(**changes)
    operation = Operation(ReportContext(instance, two_day_plan(), clock_for(instance, None)))
    assert Directions(operation).of(operation.trips[0].convoys) == way


def test_the_map_layer_has_trips_roads_and_the_time_at_which_each_site_is_served(tmp_path):
    hr.write_report(two_days(), two_day_plan(), tmp_path)
    features = {"trip": [], "road": [], "site": []}
    for feature in json.loads((tmp_path / "plan.geojson").read_text())["features"]:
        features[feature["properties"]["kind"]].append(feature["properties"] | feature["geometry"])
    assert features["trip"][-1]["coordinates"] == [[0.4, 0], [0.2, 0], [0, 0]]
    traffic = {road["id"]: (road["passes"], road["load"]) for road in features["road"]}
    assert traffic == {"sj": (4, 10), "jh": (4, 10), "ha": (4, 10), "ab": (2, 2)}
    served = {site["id"]: site["served"] for site in features["site"]}
    assert served == {"S": None, "H": None, "A": 1520, "B": 200}


def test_a_result_is_saved_with_its_trips_and_summed_up_in_days(tmp_path):
    instance, plan = load_valid(two_days(), two_day_plan())
    points = {"ideal": dict.fromkeys(CRITERIA, 0), "anti_ideal": dict.fromkeys(CRITERIA, 2000)}
    run = {"method": "hybrid", "seed": 0, "workers": 1, "seconds": 1, "plans_built": 1, "interrupted": False}
    result = hr.Result(
        **run | {"warnings": (), "notes": (), "_objective": make_objective("time"), "_trace": ()},
        instance=instance,
        plan=plan,
        lower_bound=1500.9,
        reference=Reference.from_dict(points),
    )
    path, console = result.save(tmp_path), Console(width=200, file=io.StringIO())
    assert json.loads(path.read_text("utf-8")) == result.to_dict()
    assert [len(trips) for trips in result.to_dict()["trips"].values()] == [7, 2]
    console.print(show_result(result, clock_for(instance, None)))
    for sentence in (
        "7 stop-to-stop trips by 2 vehicles",
        "ends on day 2 at 07:20",
        "none is under 1 d 1 h 00 min",
    ):
        assert sentence in console.file.getvalue()
    report = hr.write_report(instance, path, tmp_path)[0].read_text("utf-8")
    assert "it takes 1 d 1 h 20 min, and none is under 1 d 1 h 00 min" in report


def test_check_stress_and_report_take_a_field_plan(run_here, tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(two_days().to_dict()))
    (tmp_path / "plan.json").write_text(json.dumps(two_day_plan().to_dict()))
    (tmp_path / "stranded.json").write_text(json.dumps(two_day_plan(CONVOYS[:-2]).to_dict()))
    broken = run_here("check", "case.json", "stranded.json")
    assert broken.returncode != 0
    assert "F2" in broken.stdout
    assert "Camp" in run_here("stress", "case.json", "plan.json", "--draws", 100).stdout
    assert run_here("report", "case.json", "plan.json").returncode == 0
    assert "The last unloading ends on day 2 at 07:20" in (tmp_path / "out/report.html").read_text("utf-8")
