import math

import pytest

import hybrid_relief as hr
from hybrid_relief.problem import limits
from hybrid_relief.problem.units import amount_of, whole_kits
from hybrid_relief.solvers.paper.network import build_network
from tests.cases import BUNDLED, variant


def problems_after(*edits):
    data = hr.load("relay").to_dict()
    for *path, field, value in edits:
        target = data
        for step in path:
            target = target[step]
        target[field] = value
    with pytest.raises(hr.InputError) as caught:
        hr.Instance.from_dict(data, "case.json")
    return caught.value.problems


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("roads", 2, "length", -4), "roads row 3 (id 'r3'), length: -4 is too small"),
        (("roads", 0, "speed", math.nan), "speed: nan is not a finite number"),
        (("roads", 0, "speed", 10**400), "speed: 1000"),
        (("roads", 0, "availability", 85), "availability: 85 is too large. Give 1 or less."),
        (("roads", 0, "length", "30"), "'30' is not a number"),
        (("roads", 0, "length", True), "True is not a number"),
        (("roads", 0, "oneway", "yes"), "neither true nor false"),
        (("roads", 0, "to", "h"), "to: 'h' is not an id in nodes. Did you mean 'H'?"),
        (("roads", 0, "to", "S"), "the road ends where it starts"),
        (("roads", 0, "assault_min", 0.9), "0.9 is above assault"),
        (("roads", 1, "id", "r1"), "'r1' is repeated from row 1"),
        (("roads", 0, "availibility", 1), "is not a known field. Did you mean 'availability'?"),
        (("roads", 0, 7), "roads row 1: 7 is not an object"),
        (("nodes", 0, "lat", 91), "lat: 91 is too large"),
        (("nodes", 0, "name", "\ud800"), "name"),
        (("fleet", 0, "type", "lory"), "Did you mean 'lorry'?"),
        (("fleet", 0, "count", 1.5), "1.5 is not a whole number"),
        (("fleet", 0, "count", limits.MOST_VEHICLES), "past the limit of 20,000"),
        (("fleet", {}), "fleet: {} is not a list"),
        (("deliver", 15), "more than the total supply, 14"),
        (("deliver", 1.5), "not a whole number of kits"),
        (("kit", 1e-9), "past the limit"),
        (("deterrent_size", 1), "Give 2 or more"),
        (("format", 4), "upgrade hybrid-relief"),
        (("budgett", 5), "Did you mean 'budget'?"),
        (("roads", [{}] * 10_001), "10,001 rows are past the limit of 10,000"),
    ],
)
def test_an_error_is_named_once_with_its_file_and_place(edit, expected):
    (problem,) = problems_after(edit)
    assert problem.startswith("case.json: ")
    assert expected in problem


def test_errors_of_every_kind_come_in_one_list():
    edits = [("roads", 0, "length", -1), ("roads", 1, "to", "Z"), ("nodes", 0, "suply", 1), ("deliver", 17)]
    problems = "\n".join(problems_after(*edits))
    for expected in ("too small", "'Z' is not an id", "'supply'?", "total supply", "total demand"):
        assert expected in problems


@pytest.mark.parametrize("data", [None, [], "text", 3, {}])
def test_json_that_is_no_instance_is_refused(data):
    with pytest.raises(hr.InputError):
        hr.Instance.from_dict(data)


@pytest.mark.parametrize("name", BUNDLED)
def test_an_instance_survives_its_own_dict(name):
    assert hr.Instance.from_dict(hr.load(name).to_dict()) == hr.load(name)


def test_null_stands_for_a_field_left_out():
    data = hr.load("shuttle").to_dict() | {"kit": None, "currency": None}
    data["nodes"][1]["supply"] = None
    assert hr.Instance.from_dict(data) == hr.load("shuttle")


def test_an_id_may_be_typed_as_a_number():
    data = hr.load("haiti").to_dict()
    data["roads"][0] |= {"from": 1, "to": 4.0}
    assert hr.Instance.from_dict(data) == hr.load("haiti")


def test_amounts_count_in_whole_kits_despite_floating_point():
    assert [whole_kits(0.3, 0.1), whole_kits(0.29, 0.1), whole_kits(750, 0.1)] == [3, 2, 7500]
    assert amount_of(3, 0.1) == 0.3


def test_the_network_has_open_directions_only_and_adds_up_a_class():
    network = build_network(variant("relay", fleet=[{"type": "lorry", "depot": "S", "count": 2}] * 2))
    assert network.road_ids == ("r1", "r1", "r2", "r2", "r3", "r3", "r4", "r4", "r5")
    assert network.class_count.tolist() == [4]
    assert network.return_km.tolist() == [[0, 30, 42, 45]]
