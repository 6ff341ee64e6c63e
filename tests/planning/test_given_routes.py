"""Plans from the routes of a researcher's own method."""

import numpy as np
import pytest

import hybrid_relief as hr
from tests.cases import BENCHMARK_CASES

TRUCK = {"id": "truck", "capacity": 10, "speed": 60, "cost_per_km": 1, "stop_minutes": 5, "weight": 12}
VAN = {"id": "van", "capacity": 6, "speed": 60, "cost_per_km": 0.5, "weight": 3}
NODES = [{"id": "store", "supply": 20}, {"id": "a", "demand": 6}, {"id": "b", "demand": 8}, {"id": "bend"}]


def road(origin, end, length, speed=60, **more):
    return {"id": f"{origin}-{end}", "from": origin, "to": end, "length": length, "speed": speed, **more}


def case(trucks=2, **changes):
    """Two sites in a row. The way to the first by the bend is longer, but quicker."""
    roads = [road("store", "a", 10, 20), road("store", "bend", 6), road("bend", "a", 6), road("a", "b", 5)]
    data = {"format": 2, "rules": "field", "name": "row", "deliver": 14, "nodes": NODES, "roads": roads}
    data |= {"vehicle_types": [TRUCK, VAN], "fleet": [{"type": "truck", "depot": "store", "count": trucks}]}
    return hr.Instance.from_dict(data | changes)


def time_and_cost(instance, routes, **options):
    plan = hr.plan_from_routes(instance, routes, **options)
    verdict = hr.check(instance, plan)
    assert verdict.valid and verdict.criteria == plan.criteria
    return plan.criteria["time"], plan.criteria["cost"]


@pytest.mark.parametrize(
    ("routes", "options", "expected"),
    [
        ([["a"], ["b"]], {}, (45, 50)),
        ([["store", "a", "store"], [], ["store", "b", "store"]], {}, (45, 50)),
        ([["a"], ["b"]], {"paths": "minutes"}, (27, 58)),
        ([["a", "store", "b"]], {}, (115, 50)),
        ([[("a", 2), "b"], [("a", np.int64(4)), ("b", 0)]], {}, (50, 50)),
    ],
)
def test_routes_are_driven_loaded_and_timed(routes, options, expected):
    assert time_and_cost(case(), routes, **options) == expected


def test_routes_are_shared_only_on_request():
    assert time_and_cost(case(trucks=1), [["a"], ["b"]], share=True) == (115, 50)
    with pytest.raises(hr.InputError, match=r"route 2: needs one more truck than the 1 at store\."):
        hr.plan_from_routes(case(trucks=1), [["a"], ["b"]])


def test_each_type_keeps_to_the_roads_that_bear_it():
    roads = [road("store", "a", 10, max_weight=5), road("store", "b", 30), road("a", "b", 5)]
    fleet = [{"type": "van", "depot": "bend", "count": 1}, {"type": "truck", "depot": "store", "count": 1}]
    instance = case(roads=[*roads, road("bend", "store", 2)], fleet=fleet)
    assert time_and_cost(instance, [["b"], ["a"]], vehicles=["truck", ("van", "bend")]) == (40, 60 + 12)
    with pytest.raises(hr.InputError, match="route 1: could be driven by several kinds"):
        hr.plan_from_routes(instance, [["b"], ["a"]])


def test_with_no_amount_stated_the_routes_decide_it():
    assert hr.plan_from_routes(case(deliver=None), [[("b", 3)]]).deliveries == {"b": 3}


def test_a_long_way_goes_by_a_safe_place_for_the_night():
    assert time_and_cost(hr.load(BENCHMARK_CASES / "field/nightfall.json"), [["camp"]]) == (1890, 960)


def test_a_vehicle_that_dusk_would_catch_waits_for_dawn():
    nodes = [node | {"overnight": node["id"] == "store"} for node in NODES]
    instance = case(nodes=nodes, day_start="08:00", day_end="10:00")
    assert time_and_cost(instance, [["a", "store", "b"]]) == (1440 + 35 + 5, 50)
    with pytest.raises(hr.InputError, match=r"route 2: .*\(F6\)"):
        hr.plan_from_routes(case(nodes=nodes, day_start="08:00", day_end="09:10"), [["a"], ["b"]])


@pytest.mark.parametrize(
    ("routes", "options", "message"),
    [
        ([["a"], ["bb"]], {}, "route 2: 'bb' is not the id of a node. Did you mean 'b'?"),
        ([["a", "b"]], {}, "route 1: a trip delivers 14, but truck can load at most 10."),
        ([["a"], ["bend"]], {}, "route 2: bend has no demand."),
        ([[("a", 1.5)]], {}, "route 1: 1.5 for a is not a whole number of kits of 1."),
        ([[("a", -1)]], {}, "route 1: -1 for a is not a whole number of kits of 1."),
        ([["a"], [("a", 2), "b"]], {}, "routes 1 and 2: a gets 8, above its demand of 6 (R7)."),
        ([["a"]], {}, "routes: 6 is delivered, not 14 (R7).\nroutes: need is left unmet at site b."),
        (["a", "b"], {}, "route 1: 'a' is not a list of stops."),
        ([[]], {}, "routes: none delivers anything."),
        ([["a"], ["b"]], {"vehicles": ["truck", "van"]}, "route 2: the fleet has no 'van'."),
        ([["a"], ["b"]], {"vehicles": ["truck"]}, "vehicles: must list a type for each of the 2 routes."),
        ([["a"], ["b"]], {"paths": "minute"}, "paths: 'minute' is not known. Did you mean 'minutes'?"),
    ],
)
def test_wrong_routes_are_named_with_the_cause(routes, options, message):
    with pytest.raises(hr.InputError) as raised:
        hr.plan_from_routes(case(), routes, **options)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"roads": [road("store", "a", 1), road("a", "b", 1, min_convoy=2)]},
            "route 2: a lone truck has no way",
        ),
        (
            {"nodes": [{"id": "store", "supply": 9}, *NODES[1:3], {"id": "bend", "supply": 9}]},
            "1 and 2: the stock",
        ),
        ({"budget": 49}, "routes: the cost, 50, is above the budget of 49"),
    ],
)
def test_what_the_instance_forbids_is_refused(changes, message):
    with pytest.raises(hr.InputError, match=message):
        hr.plan_from_routes(case(**changes), [["a"], ["b"]])


def test_the_papers_rules_are_refused():
    with pytest.raises(hr.InputError, match="only under field rules"):
        hr.plan_from_routes("shuttle", [])
