"""Plates: in an instance's files, in plans and their outputs, and through what-ifs and replanning."""

import json

import pytest
from openpyxl import load_workbook

import hybrid_relief as hr
from hybrid_relief.problem.instance import FleetGroup
from hybrid_relief.problem.vehicle_ids import VehicleIds
from hybrid_relief.problem.what_if import WhatIf
from tests.cases import SAMPLES
from tests.replanning.two_trucks import OLD, replanned, two_sites

STORED = SAMPLES / "instance-2-plates.json"
QUICK = {"objective": "time", "iterations": 300, "workers": 1}


def with_plates(*groups):
    """Return two_sites with a row of trucks at S for each list of plates."""
    fleet = [{"type": "truck", "depot": "S", "count": len(ids), "ids": ids} for ids in groups]
    return hr.Instance.from_dict(two_sites().to_dict() | {"fleet": fleet})


def ids_in(plan):
    return [vehicle.id for vehicle in plan.vehicles]


def plan_for(first, second):
    """Return the two trucks' plan with other ids."""
    text = json.dumps(OLD.to_dict()).replace("truck-1", first).replace("truck-2", second)
    return hr.Plan.from_dict(json.loads(text))


@pytest.mark.parametrize("rules", ["field", "paper"])
def test_a_plan_names_vehicles_by_their_plates_and_numbers_the_rest(rules):
    result = hr.solve(STORED, rules=rules, **QUICK)
    assert ids_in(result.plan) == ["HT-101", "HT-102", "Kilo 7", "truck-1"]


def test_a_numbered_id_is_never_a_plate_or_taken():
    ids = VehicleIds(with_plates(["truck-1", "B", "C"]), taken={"B", "truck-2"})
    assert ids.take("truck", "S", 1) + ids.take("truck", "S", 2) == ["truck-1", "C", "truck-3"]


@pytest.mark.parametrize("name", ["case.json", "case.xlsx", "case"])
def test_any_plate_is_saved_and_read_back(tmp_path, name):
    odd = [
        "007",
        "7.0",
        "1,5",
        'a "b"',
        "=1+1",
        " x ",
        "'q",
        "#N/A",
        "Total",
        "n/a",
        "-",
        "a;b",
        "a\nb",
        "ñ 1",
    ]
    for instance in (with_plates(odd), with_plates(*([plate] for plate in odd))):
        hr.save(instance, tmp_path / name)
        assert hr.load(tmp_path / name).fleet == instance.fleet


def test_plates_may_be_typed_loosely_and_a_fleet_without_them_has_no_column(tmp_path):
    hr.save(two_sites(), tmp_path)
    assert (tmp_path / "fleet.csv").read_text("utf-8-sig").split() == ["type,depot,count,from", "truck,S,2,"]
    (tmp_path / "fleet.csv").write_text('type,depot,count,ids\ntruck,S,3,"A 1 ,B,\n C,"\n')
    assert hr.load(tmp_path).fleet[0].ids == ("A 1", "B", "C")


@pytest.mark.parametrize(
    ("row", "words"),
    [({"count": 3}, "fleet row 2, ids: lists 1, but count is 3"), ({"ids": [7]}, "'7' is listed twice")],
)
def test_each_vehicle_has_one_plate_of_its_own(row, words):
    data = with_plates(["7"], ["8"]).to_dict()
    data["fleet"][1] |= row
    with pytest.raises(hr.InputError, match=words):
        hr.Instance.from_dict(data)


@pytest.mark.parametrize(
    ("count", "rows"), [(0, [(0, None)]), (1, [(1, ("A",))]), (3, [(2, ("A", "B")), (1, None)])]
)
def test_a_fleet_of_another_size_keeps_the_first_plates(count, rows):
    what_if = WhatIf(fleet=(FleetGroup(type="truck", depot="S", count=count),))
    assert [(each.count, each.ids) for each in what_if.applied_to(with_plates(["A"], ["B"])).fleet] == rows


def test_a_plate_of_another_class_breaks_a_rule():
    data = two_sites().to_dict()
    data["fleet"].append({"type": "truck", "depot": "A", "count": 1, "ids": ["HT-102"]})
    [violation] = hr.check(hr.Instance.from_dict(data), plan_for("HT-101", "HT-102")).violations
    assert str(violation) == "R1: in the fleet, HT-102 is of type truck and starts at A"


def test_a_spare_vehicle_sets_out_under_its_plate():
    instance = with_plates(["HT-101", "HT-102", "HT-103"])
    result = replanned(instance, plan_for("HT-101", "HT-102"), at=100, late={"HT-101": "9h"})
    assert set(ids_in(result.plan)) == {"HT-101", "HT-102", "HT-103"}


def test_a_vehicle_that_is_struck_off_before_it_sets_out_is_replaced():
    result = replanned(with_plates(["HT-200", "HT-102"]), plan_for("HT-101", "HT-102"), at=0)
    assert set(ids_in(result.plan)) == {"HT-102", "HT-200"}


def test_a_plate_is_plain_text_in_pages_and_sheets(tmp_path):
    instance = with_plates(["<b>1</b>", "=2+2"])
    hr.write_report(instance, plan_for("<b>1</b>", "=2+2"), tmp_path)
    for name in ("report.html", "orders.html"):
        text = (tmp_path / name).read_text("utf-8")
        assert "&lt;b&gt;1&lt;/b&gt;" in text and "<b>1</b>" not in text
    cells = [cell for sheet in load_workbook(tmp_path / "orders.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=2+2")} == {"s"}
