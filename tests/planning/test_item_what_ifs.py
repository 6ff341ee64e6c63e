"""Amounts, fleets, saved plans and trade-offs where there are items and dates."""

import pytest

import hybrid_relief as hr
from hybrid_relief.cli.options import parse_what_if
from hybrid_relief.planning.amounts import most_units, why_short
from hybrid_relief.planning.feasibility import max_delivery
from hybrid_relief.planning.multicriteria.tradeoffs import ParetoArchive
from hybrid_relief.planning.request import read_request
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import ErrorCollector
from hybrid_relief.problem.instance import FleetGroup
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.solvers.common.settings import Settings
from hybrid_relief.solvers.common.solution import Solution
from tests.items import BLANKETS, RICE, star
from tests.solvers.field.test_workbench import ANY_SCALE

pytestmark = pytest.mark.usefixtures("kept_model_process", "brief_models")

COUNTED = {"objective": "cost", "iterations": 600, "workers": 1, "reference": ANY_SCALE}
BRIEFLY = COUNTED | {"seconds": 5}  # the most and the fewest are sought on the clock
TRUCKS = {"type": "truck", "depot": "store"}


def two_items(**changes):
    """Camp a needs 10 t of rice, and camp b 2 t of blankets."""
    needs = [("a", RICE, 200), ("b", BLANKETS, 80)]
    return hr.Instance.from_dict(star({"a": 60, "b": 60}, needs, **changes))


@pytest.mark.parametrize(
    ("text", "units"), [("6", [100, 40]), ("12", [200, 80]), ("0.07", [1, 0]), (" rice = 30", [30, 80])]
)
def test_an_amount_is_a_like_part_of_each_item_or_units_of_some(text, units):
    changes = parse_what_if(ErrorCollector(), text, None, None)
    assert [item.deliver for item in read_request(two_items(), Settings(), **changes).instance.items] == units


@pytest.mark.parametrize(
    ("deliver", "words"),
    [
        (12.1, "more than the 12 t"),
        (0.01, "less than one unit"),
        ({"rice": 201}, "allow 200 units of rice"),
        ({"ric": 1}, "Did you mean 'rice'"),
        ({"rice": 1.5}, "whole number"),
    ],
)
def test_an_amount_that_cannot_be_is_refused(deliver, words):
    with pytest.raises(hr.InputError, match=words):
        read_request(two_items(), Settings(), deliver=deliver)


def test_a_plan_remembers_its_units_and_resumes_with_its_fair_shares(tmp_path):
    instance = hr.Instance.from_dict(
        star({"a": 6, "b": 60}, [("a", RICE, 90), ("b", RICE, 30)], shares="fair")
    )
    result = hr.solve(instance, deliver={"rice": 40}, **COUNTED)
    assert list(result.needs["delivered"]) == [30, 10]
    saved = result.save(tmp_path)
    with pytest.warns(hr.InputWarning, match="deliver rice=40"):
        assert hr.check(instance, saved).valid
    assert read_request(instance, Settings(), start=saved, deliver=2).start
    with pytest.raises(hr.InputError, match="Add --deliver rice=40"):
        read_request(instance, Settings(), start=saved)
    nearest = hr.solve(instance, deliver=2, shares="free", **COUNTED).plan
    with pytest.raises(hr.InputError, match=r"fair shares\. Add --shares free"):
        read_request(instance, Settings(), start=nearest, deliver=2)


def test_an_item_that_comes_too_late_does_not_hold_back_the_others():
    stock = [{"node": "store", "item": "rice", "amount": 200, "from": 900}]
    instance = two_items(stock=[*stock, {"node": "store", "item": "blankets", "amount": 80}])
    result = hr.solve(instance, deliver="max", limit={"time": 600}, **BRIEFLY)
    assert result.plan.what_if.deliver["rice"] == 0 < result.plan.what_if.deliver["blankets"]
    assert result.notes[0].endswith(("2 t is the most that can be delivered.", "deliver more than 2 t."))


def with_a_late_lot(minute, **changes):
    """Half of the rice lands at this minute. Each item has a truck."""
    lots = [("rice", 100, 0), ("rice", 100, minute), ("blankets", 80, 0)]
    stock = [{"node": "store", "item": item, "amount": units, "from": at} for item, units, at in lots]
    return two_items(stock=stock, trucks=2, shares="fair", **changes)


@pytest.mark.parametrize(("minute", "rice"), [(0, 200), (400, 200), (590, 100), (900, 100)])
def test_a_lot_counts_only_if_it_can_arrive_in_time(minute, rice):
    assert most_units(with_a_late_lot(minute), deadline=600) == {"rice": rice, "blankets": 80}


def test_a_late_lot_holds_nothing_back_and_is_named_as_the_cause(monkeypatch):
    monkeypatch.setattr(max_delivery, "_ITEMS_SHARE", 0.0)  # as on a slow machine
    result = hr.solve(with_a_late_lot(900), deliver="max", limit={"time": 600}, **BRIEFLY)
    assert result.plan.what_if.deliver == {"rice": 100, "blankets": 80}
    assert result.notes[0] == "7 t is the most that can be delivered."
    assert "--shares" not in " ".join(result.notes)
    (cause,) = why_short(result.instance, result.plan, {"time": 600}).values()
    assert cause.sentence.startswith("all the rice that can arrive within the limit on time is given out")


def test_single_items_are_raised_where_the_bound_on_one_is_loose(monkeypatch):
    monkeypatch.setattr(max_delivery, "most_units", lambda instance, *_: most_units(instance))
    monkeypatch.setattr(max_delivery, "_ITEMS_SHARE", 0.0)
    result = hr.solve(with_a_late_lot(900), deliver="max", limit={"time": 600}, **BRIEFLY)
    assert result.plan.what_if.deliver == {"rice": 100, "blankets": 80}


def test_the_most_of_one_mixture_is_not_called_the_most():
    # There is time for one trip, which could take all the rice, but only 10 t of the two together.
    instance = hr.Instance.from_dict(star({"a": 60}, [("a", RICE, 200), ("a", BLANKETS, 400)]))
    result = hr.solve(instance, deliver="max", limit={"time": 130}, **BRIEFLY)
    assert 0 < result.instance.to_deliver <= 10
    assert result.notes[0].endswith("; more may be possible.")


@pytest.mark.parametrize(
    ("kept", "rows"),
    [
        ({"count": 1}, [(1, None, 0), (0, None, 500)]),
        ({"count": 2}, [(1, None, 0), (1, ("A",), 500)]),
        ({"count": 1, "ids": ("B",)}, [(0, None, 0), (1, ("B",), 500)]),
    ],
)
def test_a_smaller_fleet_keeps_its_dates_and_plates(kept, rows):
    instance = two_items(fleet=[TRUCKS | {"count": 2, "ids": ["A", "B"], "from": 500}, TRUCKS | {"count": 1}])
    fleet = WhatIf(fleet=(FleetGroup(**TRUCKS, **kept),)).applied_to(instance).fleet
    assert [(group.count, group.ids, group.free_from) for group in fleet] == rows


@pytest.mark.parametrize(("due", "budget", "vehicles"), [(130, None, 2), (130, 1000, 2), (900, None, 1)])
def test_the_fewest_vehicles_are_not_later(due, budget, vehicles):
    needs = [("a", RICE, 200, {"due": due}), ("b", RICE, 200, {"due": due})]
    fleet = [
        TRUCKS | {"count": 1, "ids": ["late"], "from": 800},
        TRUCKS | {"count": 3, "ids": ["A", "B", "C"]},
    ]
    data = star({"a": 60, "b": 60}, needs, truck={"cost_per_day": 50}, fleet=fleet, budget=budget)
    result = hr.solve(instance := hr.Instance.from_dict(data), fleet="min", **BRIEFLY)
    assert (len(result.plan.vehicles), result.criteria["late"]) == (vehicles, 0)
    with pytest.warns(hr.InputWarning, match=f"a fleet of {vehicles}"):
        assert hr.check(instance, result.plan).valid


def test_lateness_is_not_traded_for_any_criterion():
    ones = dict.fromkeys(CRITERIA, 1.0)
    archive = ParetoArchive(hr.Reference(ideal=dict.fromkeys(CRITERIA, 0.0), anti_ideal=ones))
    points = [{"late": 2, "cost": 0}, {"late": 1, "cost": 5}, {"late": 3, "time": 0}, {"late": 1, "time": 5}]
    archive.add(*(Solution(None, ones | point, "search") for point in points))
    assert [each.criteria for each in archive.solutions()] == [ones | points[1], ones | points[3]]
