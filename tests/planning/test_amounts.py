"""What is to be delivered of each item and to whom, and why a need goes short or late."""

import re

import pytest

import hybrid_relief as hr
from hybrid_relief.planning.amounts import most_kits, settled, why_late, why_not_all, why_short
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
        (
            two_sites(
                site={"opens": "18:00", "closes": "22:00", "overnight": False},
                day_start="07:00",
                day_end="17:00",
            ),
            [1, 0],
            "no rice.*within the driving hours",
        ),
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


def trips(*orders):
    """Return a plan of trips to `far`, each (vehicle, the minute at which it loads, need, bags of rice)."""
    handlings = [
        {"vehicle": name, "node": node, "start": start + after, "end": start + after + 30, **moved}
        for name, start, need, bags in orders
        for node, after, moved in (
            ("store", 0, {"load": {"rice": bags}}),
            ("far", 90, {"deliver": {need: bags}}),
        )
    ]
    vehicles = [{"id": name, "type": "truck", "depot": "store"} for name in {name for name, *_ in orders}]
    convoys = [
        {"road": "far", "from": "store", "to": "far", "depart": start + 30, "arrive": start + 90}
        | {"vehicles": [{"id": name, "load": bags / 20}]}
        for name, start, _, bags in orders
    ]
    return hr.Plan.from_dict({"format": 3, "vehicles": vehicles, "convoys": convoys, "handlings": handlings})


def kinds(data, plan, **limits):
    instance = settled(hr.Instance.from_dict(data))
    causes = why_late(instance, plan, limits) | why_short(instance, plan, limits)
    return {need: kind for need, (kind, _) in causes.items()}


def lots(*pairs):
    return [{"node": "store", "item": "rice", "amount": bags, "from": minute} for bags, minute in pairs]


@pytest.mark.parametrize(
    ("kind", "due", "start", "changes"),
    [
        ("roads", 119, 30, {}),
        ("stock", 140, 30, {"stock": lots((400, 30))}),
        ("stock", 140, 30, {"stock": lots((200, 0), (200, 30))}),
        ("fleet", 140, 30, {"fleet": [{"type": "truck", "depot": "store", "count": 2, "from": 30}]}),
        ("hours", 140, 30, {"site": {"opens": "02:00", "closes": "12:00"}}),
        ("bays", 140, 30, {"store": {"bays": 1}}),
        ("fleet", 140, 1800, {"store": {"bays": 1}}),
    ],
)
def test_a_late_need_has_its_cause(kind, due, start, changes):
    data = star({"far": 60}, [("far", RICE, 200, {"due": due})] * 2, trucks=2, **changes)
    plan = trips(("a", 0, "far-rice-0", 200), ("b", start, "far-rice-1", 200))
    assert kinds(data, plan)["far-rice-1"] == kind


@pytest.mark.parametrize(
    ("kind", "changes", "limits"),
    [
        ("stock", {"stock": lots((100, 0))}, {}),
        ("roads", {"roads": [{"id": "far", "from": "store", "to": "far", "length": 60, "speed": 60}]}, {}),
        (
            "hours",
            {
                "nodes": [
                    {"id": "store"},
                    {"id": "far"},
                    {"id": "beyond", "opens": "08:00", "closes": "08:10"},
                ]
            },
            {},
        ),
        ("limit", {"items": [RICE | {"deliver": 100}]}, {}),
        ("limit", {"stock": lots((100, 0))}, {"time": 150}),
    ],
)
def test_a_need_that_goes_short_has_its_cause(kind, changes, limits):
    data = star({"far": 60, "beyond": 200}, [("far", RICE, 100), ("beyond", RICE, 100)], **changes)
    assert kinds(data, trips(("a", 0, "far-rice-0", 100)), **limits) == {"beyond-rice-1": kind}


def test_what_happened_on_the_way_is_a_cause():
    data = star({"far": 60}, [("far", RICE, 200, {"due": 140})])
    written = trips(("a", 30, "far-rice-0", 200)).to_dict()
    late = {"node": "store", "item": "rice", "units": 200, "due": 0, "until": 30}
    delayed = hr.Plan.from_dict(written | {"replans": [{"at": 0, "late_stock": [late]}]})
    assert kinds(data, delayed) == {"far-rice-0": "stock"}
    written["handlings"][1] |= {"deliver": {"far-rice-0": 150}, "missing": {"far-rice-0": 50}}
    assert kinds(data, hr.Plan.from_dict(written)) == {"far-rice-0": "stock"}
