import copy

import pytest

import hybrid_relief as hr
from hybrid_relief.files.template import example
from hybrid_relief.problem.data_warnings import data_warnings
from tests.items import RICE, SOAP, TRUCK, star


def swap(node):
    node["lat"], node["lon"] = node["lon"], node["lat"]


def far_north_and_swapped(data):
    at = {}
    for node in data["nodes"]:
        node["lat"] += 50
        at[node["id"]] = complex(node["lon"] / 2, node["lat"])
        swap(node)
    for road in data["roads"]:
        road["length"] = 130 * abs(at[road["from"]] - at[road["to"]])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: swap(data["nodes"][2]), "node hill: far from the rest; lat and lon look swapped"),
        (far_north_and_swapped, "fit better with lat and lon swapped"),
        (lambda data: data["roads"][0].update(length=28_000), "road coast: length far from the distance"),
        (
            lambda data: data["roads"].append(data["roads"][0] | {"id": "again"}),
            "road again (as coast): repeated",
        ),
        (lambda data: data["nodes"].append({"id": "isle", "demand": 3}), "node isle: cannot be reached"),
        (lambda data: data["vehicle_types"][1].update(capacity=2.5), "capacity is rounded down to kits of 1"),
    ],
)
def test_what_is_probably_wrong_is_named(change, words):
    data = example("paper").to_dict()
    assert list(data_warnings(example("paper"))) == []
    change(data)
    assert words in next(data_warnings(hr.Instance.from_dict(data)))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data["roads"][3].update(max_weight=7500), "road ford: max_weight is above 500"),
        (lambda data: data["vehicle_types"][0].update(weight=17_000), "lorry: weight is above 500"),
        (lambda data: data["vehicle_types"][0].update(weight=0), "lorry: no weight"),
        (lambda data: data["vehicle_types"][0].update(weight=7), "lorry: weight is below capacity"),
        (lambda data: data["roads"][4].update(min_convoy=6), "above the whole fleet of 5"),
        (lambda data: data.update(day_end="08:00"), "road track: cannot be driven between 06:30 and 08:00"),
        (lambda data: data.update(day_end="05:30"), "through the night. For the afternoon, write 17:30."),
        (lambda data: data.update(day_start=None, day_end=None), "node river: overnight is no, which has no"),
        (lambda data: data["nodes"][0].update(overnight=False), "node port: overnight is no, but"),
    ],
)
def test_what_is_probably_wrong_under_field_rules_is_named(change, words):
    data = example("field").to_dict()
    assert list(data_warnings(example("field"))) == []
    change(data)
    [warning] = data_warnings(hr.Instance.from_dict(data))
    assert words in warning


@pytest.mark.parametrize(("start", "end"), [("24:00", "05:30"), ("06:00", "00:00"), ("04:00", "11:00")])
def test_hours_that_are_plainly_meant_get_no_warning(start, end):
    data = example("field").to_dict() | {"day_start": start, "day_end": end}
    assert list(data_warnings(hr.Instance.from_dict(data))) == []


def by_road_and_water():
    """A truck serves a camp, and a boat an island, whose link is as long as a road beside it."""
    data = star({"camp": 30, "island": 30}, [("camp", RICE, 7), ("island", SOAP, 3)], start="2027-02-01")
    data["roads"][0]["max_weight"], data["roads"][1]["mode"] = 20, "water"
    data["roads"].append(data["roads"][0] | {"id": "river", "mode": "water", "max_weight": None})
    data["vehicle_types"] = [TRUCK | {"weight": 18}, TRUCK | {"id": "boat", "capacity": 2.5, "mode": "water"}]
    data["fleet"].append({"type": "boat", "depot": "store", "count": 1})
    return copy.deepcopy(data) | {"day_start": "07:00", "day_end": "17:00"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data["fleet"].pop(), ["node island: cannot be reached", "no vehicle goes by water"]),
        (
            lambda data: data["roads"][0].update(mode="water", length=9, max_weight=None),
            ["no link is by road"],
        ),
        (lambda data: data["roads"][1].update(min_convoy=2), ["above the whole water fleet of 1"]),
        (lambda data: data["vehicle_types"][1].update(speed=2), ["and river: cannot be driven between"]),
        (lambda data: data["items"][0].update(weight=50), ["item rice: one unit fits no vehicle"]),
        (lambda data: data["nodes"][1].update(opens="18:00", closes="22:00"), ["open only outside the driv"]),
        (lambda data: data["nodes"][1].update(opens="08:00", closes="04:00"), ["open through the night"]),
        (lambda data: data["nodes"][1].update(opens="05:00", closes="08:00"), []),
        (lambda data: data["needs"][0].update(due="2027-01-31"), ["camp-rice-0: due before the operation"]),
        (lambda data: data["needs"][0].update(due="2027-02-01"), []),
    ],
)
def test_what_is_probably_wrong_with_items_and_modes_is_named(change, words):
    data = by_road_and_water()
    assert list(data_warnings(hr.Instance.from_dict(data))) == []
    change(data)
    for warning, expected in zip(data_warnings(hr.Instance.from_dict(data)), words, strict=True):
        assert expected in warning
