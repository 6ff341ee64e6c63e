"""What is to be delivered of each item, and to whom."""

import re

import pytest

import hybrid_relief as hr
from hybrid_relief.planning.amounts import most_kits, settled, why_not_all
from tests.items import BLANKETS, RICE, TRUCK, star

NEEDS = [("near", RICE, 100), ("far", RICE, 300), ("far", BLANKETS, 40)]


def two_sites(road=(), **changes):
    data = star({"near": 10, "far": 60}, NEEDS, **changes)
    data["roads"][1] |= road
    return data


def amounts(data):
    return [item.deliver for item in settled(hr.Instance.from_dict(data)).items]


def test_an_item_gets_all_that_is_allowed_unless_it_states_an_amount():
    assert amounts(two_sites()) == [400, 40]
    assert amounts(two_sites(items=[RICE | {"deliver": 7}, BLANKETS])) == [7, 40]
    assert why_not_all(hr.Instance.from_dict(two_sites())) is None


@pytest.mark.parametrize(
    ("data", "units", "reason"),
    [
        (two_sites({"mode": "water"}), [100, 0], "at most 100 of 400 units of rice.*mode of road far"),
        (two_sites(truck={"volume": 0.2}), [400, 0], "no blankets.*can carry a unit"),
        (two_sites(site={"opens": "08:00", "closes": "08:20"}), [1, 0], "no rice.*opening hours of nodes"),
    ],
)
def test_what_cannot_be_brought_is_left_out_and_explained(data, units, reason):
    assert amounts(data) == units
    assert re.match(reason, why_not_all(hr.Instance.from_dict(data)))


@pytest.mark.parametrize(("is_hub", "most"), [(True, 440), (False, 100)])
def test_a_boat_takes_over_only_at_a_hub(is_hub, most):
    data = two_sites({"mode": "water", "from": "near"})
    data["nodes"][1]["hub"] = is_hub
    data["vehicle_types"].append(TRUCK | {"id": "boat", "mode": "water"})
    data["fleet"].append({"type": "boat", "depot": "near", "count": 1})
    assert most_kits(hr.Instance.from_dict(data)) == most


def test_each_item_is_shared_among_its_needs_by_their_priority():
    data = two_sites(shares="fair")
    data["stock"][0]["amount"], data["needs"][0]["priority"] = 200, 1
    assert settled(hr.Instance.from_dict(data)).fair_kits == (80, 120, 40)
