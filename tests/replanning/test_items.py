"""Replanning with items, dates and bays, by hand. A km takes a minute and costs 1, and a stop takes 30."""

import pytest

import hybrid_relief as hr
from hybrid_relief.report.changes import change_sentences
from hybrid_relief.report.clock import clock_for
from hybrid_relief.report.context import ReportContext
from hybrid_relief.rules.handlings import received_by_need
from tests.items import RICE, SOAP, star
from tests.replanning.two_trucks import OLD, replanned, two_sites

pytestmark = pytest.mark.usefixtures("kept_model_process", "brief_models")


def planned(data, objective="time"):
    instance = hr.Instance.from_dict(data)
    return instance, hr.solve(instance, objective=objective, iterations=1000, workers=1).plan


def story(result):
    return change_sentences(ReportContext(result.instance, result.plan, clock_for(result.instance, None)))


def two_loads(**changes):
    """A full truck of rice for A, and one that is nearly full of soap for B."""
    return star({"A": 60, "B": 90}, [("A", RICE, 200), ("B", SOAP, 800)], **changes)


def driver_to(site, plan):
    return next(each.vehicle for each in plan.handlings if each.node == site)


def test_a_lost_load_costs_only_its_own_item():
    instance, plan = planned(two_loads(trucks=2))
    result = replanned(instance, plan, at=40, lost=[name := driver_to("A", plan)])
    replan = result.plan.last_replan
    assert (replan.units, replan.changed, replan.aboard) == ({"rice": 0, "soap": 800}, (), {name: 10})
    assert story(result)[0].endswith(f"{name} lost with 200 × rice (bag).")
    assert "200 × rice (bag) less. No plan can deliver more." in story(result)[1]
    assert "Less than before goes to A (200 × rice (bag))." in story(result)


def test_what_is_aboard_for_a_site_that_is_cut_off_goes_back_to_the_store():
    data = two_loads(trucks=2)
    data["nodes"].append({"id": "fork"})
    data["roads"][0] |= {"from": "fork", "length": 30}
    data["roads"].append({"id": "out", "from": "store", "to": "fork", "length": 30, "speed": 60})
    instance, plan = planned(data)
    result = replanned(instance, plan, at=40, close=["A"])
    (back,) = (each for each in result.plan.handlings if each.unload)
    assert (back.node, back.start, back.unload) == ("store", 90, {"rice": 200})
    assert result.plan.last_replan.changed == (driver_to("A", plan),)


def test_an_escort_that_is_empty_and_at_home_stays_with_the_loaded_vehicle():
    data = star({"A": 60}, [("A", RICE, 100)], trucks=2)
    data["roads"][0]["min_convoy"] = 2
    instance, plan = planned(data, "cost")
    result = replanned(instance, plan, "cost", at=10, late={"truck-1": "1h"})
    assert (result.plan.deliveries, result.criteria["time"]) == ({"A": 5}, 180)


def test_a_convoy_waits_for_its_late_vehicle_even_where_the_night_is_unsafe():
    hours = {"day_start": "06:00", "day_end": "18:00"}
    data = star({"A": 60}, [("A", RICE, 100)], trucks=2, site={"overnight": False}, **hours)
    data["roads"][0]["min_convoy"] = 2
    instance, plan = planned(data, "cost")
    replan = replanned(instance, plan, "cost", at=100, late={"truck-1": "12h"}).plan.last_replan
    assert (sorted(replan.caught), replan.stranded) == (["truck-1", "truck-2"], ())


def test_a_due_date_comes_before_the_cost_and_before_old_orders():
    needs = [("A", RICE, 200, {"due": 200}), ("B", RICE, 200, {"due": 400})]
    instance, plan = planned(star({"A": 60, "B": 60}, needs, trucks=2, truck={"cost_fixed": 500}), "cost")
    assert (plan.criteria["cost"], plan.criteria["late"]) == (740, 0)
    result = replanned(instance, plan, "cost", at=100, late={"truck-1": "5h"})
    assert (result.value, result.criteria["late"]) == (1240, 0)


def test_a_bay_that_is_taken_and_a_vehicle_that_is_not_yet_free_are_waited_for():
    data = two_loads(trucks=2, store={"bays": 1})
    data["fleet"].append({"type": "truck", "depot": "store", "count": 1, "from": 50})
    instance, plan = planned(data)
    result = replanned(instance, plan, at=10, lost=[driver_to("A", plan)])
    assert sorted(each.start for each in result.plan.handlings if each.load) == [0, 50]


def test_a_vehicle_that_has_not_set_out_may_be_hired_from_a_later_minute():
    data = two_loads()
    data["fleet"][0]["from"] = 100
    plan = planned(data)[1]
    data["fleet"][0]["from"] = 300
    assert replanned(hr.Instance.from_dict(data), plan, at=50).value == plan.criteria["time"] + 200


@pytest.mark.parametrize(("spare", "name"), [(0, "A-rice-0"), (15, "a:Rice"), (50, "A")])
def test_what_a_delivery_lacked_is_sent_again_as_far_as_stock_allows(spare, name):
    data = two_loads(trucks=2)
    data["stock"][0]["amount"] += spare
    instance, plan = planned(data)
    result = replanned(instance, plan, at=125, short={name: 40})
    assert received_by_need(result.plan.handlings) == {"A-rice-0": 160 + min(40, spare), "B-soap-1": 800}
    assert story(result)[0].endswith("40 × rice (bag) missing at A.")
    untold = result.plan.with_last_replan(short={})
    assert [each.rule for each in hr.check(instance, untold).violations] == ["F7"]


def test_a_late_lot_calls_off_its_loading_and_leaves_the_other_orders():
    data = two_loads(trucks=2, start="2027-02-01")
    data["stock"][0]["from"] = "2027-02-01 10:00"
    instance, plan = planned(data)
    result = replanned(instance, plan, at="2027-02-01 10:10", late_stock={"store:rice": "2027-02-03"})
    assert result.value == 2 * 1440 + 120 and driver_to("A", plan) in result.plan.last_replan.changed
    assert "200 × rice (bag) at store late, and to be had on Wednesday 2027-02-03" in story(result)[0]
    again = replanned(instance, result.plan, at="2027-02-02 10:00", late_stock={"store:rice": "2h"})
    assert again.value == result.value + 120
    unheeded = plan.model_copy(update={"replans": result.plan.replans})
    assert [each.rule for each in hr.check(instance, unheeded).violations] == ["R6"]


def test_a_plan_without_items_takes_a_shortfall_and_late_stock_too():
    result = replanned(two_sites(supply=45), OLD, at=100, short={"A": 3}, late_stock={"S": "100"})
    assert result.plan.deliveries == {"A": 20, "B": 20} and result.plan.last_replan.short == {"A": 3}
    assert min(each.start for each in result.plan.handlings if each.load and each.start >= 100) == 200
    assert hr.stress_test(two_sites(supply=45), result.plan, draws=2).mean == 40


def test_each_wrong_shortfall_and_lot_is_named():
    data = two_loads(trucks=2)
    data["stock"][0]["from"] = 600
    instance, plan = planned(data)
    for at, events, error in [
        (700, {"short": {"C:rice": 1}}, "'C' is not a site"),
        (700, {"short": {"A:ric": 1}}, "'ric' is not an item. Did you mean 'rice'?"),
        (500, {"short": {"A": 1}}, "no vehicle has delivered any yet"),
        (700, {"short": {"A": 201}}, "only 200 units have been delivered"),
        (700, {"short": {"A": "1.5"}}, "Give what is missing in whole units"),
        (500, {"late_stock": {"store": "1h"}}, "Name one, as in store:rice"),
        (500, {"late_stock": {"store:rice": "soon"}}, "'soon' is not a time"),
        (500, {"late_stock": {"store:rice": 0}}, "is not after the lot is due"),
        (700, {"late_stock": {"store:rice": "2d"}}, "has been drawn on. Give an --at before that"),
    ]:
        with pytest.raises(hr.InputError) as raised:
            hr.replan(instance, plan, at=at, **events)
        assert error in str(raised.value)
