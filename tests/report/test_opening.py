"""The first lines of a field report."""

import pytest

import hybrid_relief as hr
from hybrid_relief.files.loading import load_valid
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.report.clock import clock_for
from hybrid_relief.report.context import ReportContext, SavedObjective, SavedRun
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.summary import sentences
from tests.cases import plan_of
from tests.solvers.field.bounds.instances import field_instance


def opening(nodes=(), roads=(), deliver=10, supply=10, **parts):
    """The summary of a plan in which a truck of 9 t gross weight takes 10 t from S to A, 60 km away."""
    rows = {"S": {"supply": supply, "lat": 0, "lon": 0}, "A": {"demand": 10, "lat": 0, "lon": 0.5}} | dict(
        nodes
    )
    data = field_instance(rows, [("S", "A", 60), *roads], [("truck", "S", 1)], deliver).to_dict()
    data["vehicle_types"][0]["weight"] = 9
    instance = hr.Instance.from_dict(data)
    plan = plan_of(instance, ("SA", "S", "A", 0, 60, {"x": 10}), ("SA", "A", "S", 60, 120, {"x": 0}))
    context = ReportContext(*load_valid(instance, plan), clock_for(instance, None), **parts)
    return sentences(Operation(context))


def test_it_opens_with_what_when_and_the_cost():
    first, second, *_ = opening()
    assert (
        first == "It delivers 10 t of the 10 t needed, to 1 of 1 site, in 2 stop-to-stop trips by 1 vehicle. "
        "It costs 120."
    )
    assert second.startswith("The last unloading ends 1 h 00 min after the start")


@pytest.mark.parametrize(
    ("site", "roads", "words"),
    [
        ({}, [], "cut off from the open roads. Add a road"),
        ({}, [("A", "B", 5, {"availability": 0})], "cut off from the open roads. Reopen road AB."),
        ({"off_map": True}, [], "too far from any road on the map. Check the position"),
        (
            {},
            [("A", "B", 5, {"max_weight": 5, "name": "Old Bridge"})],
            "too heavy for road Old Bridge. Add lighter",
        ),
        ({}, [("A", "B", 5, {"min_convoy": 2})], "too few vehicles can get to road AB"),
        ({}, [("A", "B", 5, {"availability": 0, "name": "Causeway"})], "Reopen road AB (Causeway)."),
        ({}, [("A", "B", 5)], "the aid goes to other sites. Use --shares fair"),
    ],
)
def test_a_site_that_gets_nothing_is_named_with_cause_and_remedy(site, roads, words):
    [line] = [
        each
        for each in opening({"B": {"name": "Big camp", "demand": 80} | site}, roads)
        if "Big camp" in each
    ]
    assert line.startswith("Nothing goes to Big camp (needs 80 t): ")
    assert words in line


def test_a_site_beside_stock_that_no_vehicle_can_fetch_is_told_so():
    text = " ".join(opening({"T": {"supply": 5}, "B": {"demand": 5}}, [("T", "B", 5)]))
    assert "no vehicle can get to the stock on that part of the roads" in text


def test_the_largest_need_is_never_among_those_left_unnamed():
    camps = {f"c{number}": {"name": f"Camp {number}", "demand": number} for number in range(1, 21)}
    [line] = [each for each in opening(camps) if each.startswith("Nothing goes")]
    assert line.startswith("Nothing goes to Camp 20 (needs 20 t), Camp 19 (needs 19 t)")
    assert "and 12 smaller sites (78 t in all)" in line


@pytest.mark.parametrize(("roads", "is_said"), [([("A", "B", 5)], True), ([], False)])
def test_an_amount_that_is_less_than_could_be_delivered_is_said(roads, is_said):
    text = " ".join(opening({"B": {"demand": 50}}, roads, supply=100))
    assert ("Only 10 t is planned, though stock, need and roads allow up to 60 t" in text) == is_said


def test_one_line_has_the_quickest_and_the_cheapest_and_one_the_proof():
    zeros = dict.fromkeys(CRITERIA, 0.0)
    best = {"quickest": zeros | {"time": 45, "cost": 300}, "cheapest": zeros | {"time": 200, "cost": 100}}
    objective = SavedObjective(
        name="compromise", value=0.2, lower_bound=0.1, criterion_bounds=zeros | {"time": 40}
    )
    *_, extremes, proof = opening(objective=objective, run=SavedRun(extremes=best | {"sought": True}))
    assert extremes == (
        "The quickest plan found takes 45 min and costs 300; the cheapest takes 3 h 20 min and costs 100."
    )
    assert proof == "It is proven that no plan takes less than 40 min (this one takes 1 h 00 min)."
