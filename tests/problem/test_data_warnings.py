import pytest

import hybrid_relief as hr
from hybrid_relief.files.template import example
from hybrid_relief.problem.data_warnings import data_warnings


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
