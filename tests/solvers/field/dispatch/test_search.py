"""The dispatch search: optima worked out on paper, and valid plans under any mix of rules."""

import pytest

import hybrid_relief as hr
from hybrid_relief.planning.amounts import settled
from hybrid_relief.planning.startup import solver_for
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.rules.handlings import received_by_need
from tests.items import BLANKETS, RICE, SOAP, TRUCK, random_instance, star
from tests.solvers.field.search.searching import best_plan, searched

DAYS = {"start": "2027-02-01", "day_start": "07:00", "day_end": "17:00"}  # a Monday
LOAD = ("camp", RICE, 200)  # one truck's, which takes 30 minutes to load or to unload


def lot(units, moment=0, node="store", item="rice"):
    return {"node": node, "item": item, "amount": units, "from": moment}


def solved(data, objective, **options):
    return best_plan(settled(hr.Instance.from_dict(data)), objective, moves=2000, **options)


def with_a_boat():
    data = star({"jetty": 30}, [("island", RICE, 200)])
    data["nodes"] = [{"id": "store"}, {"id": "jetty", "hub": True}, {"id": "island"}]
    data["roads"].append(
        {"id": "lake", "from": "jetty", "to": "island", "length": 20, "speed": 60, "mode": "water"}
    )
    data["vehicle_types"].append(TRUCK | {"id": "boat", "capacity": 5, "mode": "water", "cost_per_tonne": 3})
    return data | {"fleet": [*data["fleet"], {"type": "boat", "depot": "jetty", "count": 1}]}


def in_pairs(**site):
    data = star({"camp": 60}, [LOAD], trucks=2, site=site, truck={"handling_minutes": 6})
    data["roads"][0]["min_convoy"] = 2
    return data


CASES = {
    # 20 t and 60 m³ fit two trucks only if both are mixed.
    "mixed loads": (
        star({"camp": 60}, [("camp", RICE, 320), ("camp", BLANKETS, 160)], truck={"volume": 30}),
        300,
        240,
    ),
    # The truck for the far camp loads first.
    "one bay": (
        star({"a": 10, "b": 90}, [("a", RICE, 200), ("b", RICE, 200)], trucks=2, store={"bays": 1}),
        150,
        200,
    ),
    # The second load lands on Thursday at 09:00, and one day's hire brings both.
    "late lot": (
        star(
            {"camp": 60},
            [LOAD] * 2,
            truck={"cost_per_day": 50},
            stock=[lot(200), lot(200, "2027-02-04 09:00")],
            **DAYS,
        ),
        3 * 1440 + 240,
        240 + 50,
    ),
    # Only one load a day gets through the gate, and Tuesday is off.
    "gate": (
        star(
            {"camp": 60}, [LOAD] * 2, site={"opens": "09:00", "closes": "10:00"}, days_off=["tuesday"], **DAYS
        ),
        2 * 1440 + 150,
        240,
    ),
    # The boat loads as the truck is emptied, at minute 90, and goes twice.
    "boat": (with_a_boat(), 90 + 80 + 20 + 80, 60 + 80 + 30),
    # No night may be spent at the camp, so the truck waits at the store until Wednesday.
    "unsafe site": (
        star({"camp": 240}, [(*LOAD, {"earliest": "2027-02-03"})], site={"overnight": False}, **DAYS),
        2 * 1440 + 270,
        480,
    ),
    "free later": (
        star({"camp": 60}, [LOAD], fleet=[{"type": "truck", "depot": "store", "count": 1, "from": 500}]),
        620,
        120,
    ),
    # Each truck takes half. At one bay, that gains nothing.
    "convoy": (in_pairs(), 60 + 60 + 60, 240),
    "convoy at one bay": (in_pairs(bays=1), 90 + 60 + 90, 240),
}


@pytest.mark.parametrize(("data", "time", "cost"), CASES.values(), ids=CASES)
def test_the_optimum(data, time, cost):
    assert solved(data, "time").criteria["time"] == pytest.approx(time)
    assert solved(data, "cost").criteria["cost"] == pytest.approx(cost)


def test_a_camp_gets_its_item_from_the_store_that_has_it():
    data = star({"camp": 10, "far": 100}, [("camp", SOAP, 50), ("camp", RICE, 50)])
    plan = solved(data | {"stock": [lot(50), lot(50, node="far", item="soap")]}, "cost")
    assert next(each.node for each in plan.handlings if "soap" in (each.load or {})) == "far"
    assert plan.criteria["cost"] == 220


def test_a_due_date_comes_before_the_cost():
    needs = [(name, RICE, 100, {"due": 120}) for name in "ab"]
    plan = solved(star({"a": 60, "b": 60}, needs, trucks=2, truck={"cost_fixed": 500}), "cost")
    assert (plan.criteria["late"], len(plan.vehicles)) == (0, 2)


def test_a_date_that_cannot_be_kept_is_missed_by_as_little_as_can_be():
    needs = [("a", RICE, 200, {"due": 60}), ("b", RICE, 20, {"due": 60})]
    result = hr.solve(
        hr.Instance.from_dict(star({"a": 60, "b": 60}, needs)), objective="equity", iterations=500, seconds=2
    )
    assert result.criteria["late"] == pytest.approx(10 * 1 + 1 * 4)  # the heavy load goes first


def test_an_unloading_and_a_loading_that_take_no_time_keep_their_order():
    data = star({"camp": 60}, [("camp", RICE, 200), ("store", SOAP, 800)], truck={"stop_minutes": 0})
    data["stock"] = [lot(200), lot(800, node="camp", item="soap")]
    for moves in (100, 200, 300):
        assert best_plan(settled(hr.Instance.from_dict(data)), "cost", moves=moves).criteria["cost"] == 120


@pytest.mark.parametrize(
    "data",
    [
        star({"camp": 6}, [("camp", RICE, 120)], stock=[lot(2, minute) for minute in range(60)]),
        star({"camp": 6}, [("camp", RICE | {"weight": 6}, 150)]),
        star(
            {"camp": 6},
            [("camp", RICE, 6000)],
            site={"opens": "08:00", "closes": "10:00"},
            truck={"handling_minutes": 30},
        ),
    ],
    ids=["many lots", "half-empty trucks", "short hours"],
)
def test_a_plan_may_need_far_more_stops_than_full_loads(data):
    plan = best_plan(settled(hr.Instance.from_dict(data)), "cost", moves=50)
    assert received_by_need(plan.handlings).total() == data["needs"][0]["amount"]


def test_no_bound_forbids_stocking_a_hub_before_its_need_opens():
    site = {"hub": True, "opens": "08:00", "closes": "09:00"}
    data = star({"camp": 60}, [(*LOAD, {"earliest": 1440})], site=site)
    assert solver_for(settled(hr.Instance.from_dict(data))).combinatorial_bounds()["time"] == pytest.approx(
        1440
    )


def test_a_site_takes_its_own_stock_as_it_lands():
    plan = solved(star({"camp": 60}, [LOAD], stock=[lot(200, 45, "camp"), lot(200)]), "time")
    assert (plan.convoys, plan.criteria["time"]) == ((), 45)


def test_scarce_aid_goes_where_it_can_within_a_limit():
    data = star({"a": 10, "b": 60}, [("a", RICE, 200, {"earliest": 900}), ("b", RICE, 200)], stock=[lot(200)])
    assert received_by_need(solved(data, "cost", time=500).handlings) == {"b-rice-1": 200}


@pytest.mark.parametrize("seed", range(30))
def test_every_plan_passes_the_checker_with_the_values_that_the_search_gave(seed):
    instance = settled(random_instance(seed))
    solver, (timetable, criteria) = searched(instance, CRITERIA[seed % 6], moves=800)
    plan = solver.decode(timetable)
    assert plan.criteria == pytest.approx(criteria, abs=1e-5)
    again = searched(instance, "cost", moves=10, start=plan)[1]
    assert again and solver.decode(again[0])
