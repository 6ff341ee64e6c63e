"""Starting from a saved plan that does not fit the request, and what a plan file remembers."""

import json

import pytest

import hybrid_relief as hr
from hybrid_relief.planning.request import read_request
from hybrid_relief.solvers.common.settings import Settings
from tests.solvers.field.bounds.instances import TEN_HOURS, field_instance, one_road

ROUND_TRIP = one_road(count=2, kits=10)


def saved(tmp_path, load=10, trips=1, **more):
    """Write a plan in which a truck takes a load from S to A, and drives on to and fro."""
    convoys = [
        {
            "road": "SA",
            "from": "SA"[leg % 2],
            "to": "AS"[leg % 2],
            "depart": 60 * leg,
            "arrive": 60 * leg + 60,
        }
        | {"vehicles": [{"id": "t", "load": 0 if leg else load}]}
        for leg in range(2 * trips)
    ]
    plan = {"format": 2, "vehicles": [{"id": "t", "type": "truck", "depot": "S"}], "convoys": convoys}
    (tmp_path / "plan.json").write_text(json.dumps(plan | {"deliveries": {"A": load}} | more))
    return tmp_path / "plan.json"


def problems(instance, start, **options):
    with pytest.raises(hr.InputError) as caught:
        read_request(instance, Settings(), start=start, **options)
    return caught.value.problems


def test_a_plan_for_another_what_if_is_refused_with_the_options_that_fit(tmp_path):
    start = saved(tmp_path, load=8, what_if={"deliver": 8, "budget": 500})
    [line] = problems(ROUND_TRIP, start)
    assert "Add --deliver 8 --budget 500, or leave out --start" in line
    assert read_request(ROUND_TRIP, Settings(), start=start, deliver=8, budget=500).start


def test_a_what_if_that_breaks_the_plan_is_named_once(tmp_path):
    [line] = problems(ROUND_TRIP, saved(tmp_path, trips=4), close=["SA"])
    assert "was not made for this what-if (road SA closed)" in line


def test_a_valid_plan_is_used_with_a_warning_that_its_fleet_is_not(tmp_path):
    start = saved(tmp_path, what_if={"fleet": [{"type": "truck", "depot": "S", "count": 1}]})
    with pytest.warns(hr.InputWarning, match=r"a fleet of 1.* add --fleet min"):
        assert read_request(ROUND_TRIP, Settings(), start=start).start


def test_a_plan_for_another_instance_is_told_by_its_name_or_its_roads(tmp_path):
    [line] = problems(one_road(km=90), saved(tmp_path, instance="north"))
    assert "is a plan for another instance, 'north'" in line
    other = field_instance({"P": {"supply": 5}, "Q": {"demand": 5}}, [("P", "Q", 9)], [("truck", "P", 1)], 5)
    [line] = problems(other, hr.load_plan(saved(tmp_path)))
    assert "is a plan for another instance." in line


def test_the_violations_of_a_plan_for_edited_data_are_few_and_not_repeated(tmp_path):
    lines = problems(one_road(km=90), saved(tmp_path, trips=10, instance="test"))
    assert "breaks R4" in lines[0]
    assert len(set(lines)) == len(lines) <= 6


def test_solve_states_the_hours_and_a_report_has_its_start_time(run_here, tmp_path):
    hr.save(one_road(**TEN_HOURS), tmp_path / "a.json")
    solved = run_here("solve", "a.json", "--objective=cost", "--seconds=1", "--start-time=2027-02-01")
    hours = "Vehicles drive from 06:00 to 16:00, 10 h a day."
    assert hours in solved.stderr
    assert hours in run_here("check", "a.json").stderr
    for date, options in (("2027-02-01", []), ("2027-03-05", ["--start-time=2027-03-05"])):
        run_here("report", "a.json", "out/plan.json", "--out=again", *options)
        assert date in (tmp_path / "again/orders.html").read_text("utf-8")
