"""The stress test with items, modes, opening hours and days off, on cases worked out in the comments."""

import math
import random

import numpy as np
import pytest

import hybrid_relief as hr
from hybrid_relief.files.loading import load_with_plan
from hybrid_relief.planning.amounts import settled
from hybrid_relief.planning.arrival.model import bound_loss
from hybrid_relief.planning.outcomes import need_outcomes
from hybrid_relief.problem.calendar import DAY, Calendar
from hybrid_relief.problem.cargo import cargo_of
from hybrid_relief.solvers.common.survival import Survival
from hybrid_relief.stress.hours import WorkingHours
from hybrid_relief.stress.losses import LossSimulator
from hybrid_relief.stress.simulation import simulate
from tests.items import random_instance
from tests.rules.day_off import SATURDAY, over_a_day_off
from tests.solvers.field.search.searching import best_plan
from tests.stress.jetty import link, through_a_jetty

BLOCKED = {"availability": 1e-12}


def with_roads(instance, *added, **changes):
    data = instance.to_dict()
    data["roads"] = [road | changes.get(road["id"], {}) for road in [*data["roads"], *added]]
    return hr.Instance.from_dict(data)


def outcome(instance, plan):
    """The finishing time, and each item's units that arrive and that are late, where all draws are alike."""
    stress = hr.stress_test(instance, plan.model_copy(update={"criteria": {}}), draws=4)
    assert np.ptp(stress.finish_times) == 0
    weight = {item.id: item.weight for item in instance.items}
    assert stress.mean == pytest.approx(sum(row.mean * weight[row.item] for row in stress.items.itertuples()))
    return stress.finish.mean, {
        row["item"]: (row["mean"], row["mean_late"]) for row in stress.to_dict()["items"]
    }


def test_a_loss_before_a_hub_falls_on_its_own_item():
    instance, plan = through_a_jetty()
    assert outcome(with_roads(instance, lane=BLOCKED), plan) == (240, {"rice": (100, 0), "blankets": (0, 0)})


def test_a_detour_keeps_to_the_vehicles_mode_and_the_boat_waits_for_it():
    instance, plan = through_a_jetty()
    bridge, canal = link("bridge", "jetty", "island", 10), link("canal", "depot", "jetty", 61, mode="water")
    assert outcome(with_roads(instance, bridge, sea=BLOCKED), plan)[1] == {"rice": (0, 0), "blankets": (0, 0)}
    detour = with_roads(instance, canal, link("track", "depot", "jetty", 100), lane=BLOCKED)
    assert outcome(detour, plan) == (240 + 40, {"rice": (100, 0), "blankets": (40, 0)})


def test_the_bound_on_arrival_is_reached_item_by_item():
    instance, plan = through_a_jetty()
    bridge = link("bridge", "jetty", "island", 10, assault=1, assault_min=1)  # no way round for a boat
    risky = with_roads(instance, bridge, lane={"availability": 0.5}, sea={"availability": 0.8})
    bounds, exact = [], 0.8 * (5 + 0.5 * 1)
    bound_loss(risky, {"equity": 0}, 100, bounds.append)
    assert (6 - bounds[-1].value, Survival(risky).quick_bound()) == pytest.approx((exact, exact), abs=1e-5)
    stress = hr.stress_test(risky, plan)
    assert stress.mean == pytest.approx(exact, abs=0.08)
    assert stress.items["chance_in_full"].tolist() == pytest.approx([0.8, 0.4], abs=0.015)


@pytest.mark.parametrize(
    ("blocked", "km", "finish", "late"),
    [
        # As planned: "east" opens at 09:00, when its 150 bags are due. "far" is served on Saturday.
        ("far", 60, SATURDAY + 150, 150),
        ("east", 150, SATURDAY + 150, 150),  # the wait at "far" takes up the delay
        # They reach "east" at noon, and unload on Saturday at 09:00. "far" is shut again by 12:30.
        ("east", 240, SATURDAY + DAY + 150, 150),
        # From "east" at 09:30, the way round would end after dusk. It is driven on Saturday, until 15:00.
        ("on", 480, SATURDAY + DAY + 150, 150),
    ],
)
def test_a_late_vehicle_waits_for_opening_hours_and_over_a_day_off(blocked, km, finish, late):
    instance, plan = over_a_day_off()
    ends = next((road.origin, road.destination) for road in instance.roads if road.id == blocked)
    changed = with_roads(instance, link("round", *ends, km), **{"far": BLOCKED, blocked: BLOCKED})
    assert outcome(changed, plan) == (finish, {"rice": (180, late), "blankets": (20, 0)})


def test_a_delay_makes_aid_late_that_was_planned_on_time():
    instance, plan = over_a_day_off()
    data = instance.to_dict()
    data["needs"][0]["due"] = "2027-02-04 10:00"
    instance = hr.Instance.from_dict(data)
    assert outcome(instance, plan)[1]["rice"] == (180, 0)
    # Both now arrive at 09:45. Nobody queues, so both are unloaded by 10:15.
    detour = with_roads(instance, link("round", "store", "east", 105), east=BLOCKED)
    assert outcome(detour, plan)[1]["rice"] == (180, 150)


def test_units_that_were_found_missing_are_no_longer_aboard():
    instance, plan = over_a_day_off()
    data, written = instance.to_dict(), plan.to_dict()
    data["items"][0]["deliver"], written["deliveries"] = 170, {}
    written["handlings"][2]["deliver"]["east-rice-0"] = 90
    written["handlings"][2]["missing"] = {"east-rice-0": 10}
    written["replans"] = [{"at": 140, "short": {"east-rice-0": 10}}]
    instance, plan = hr.Instance.from_dict(data), hr.Plan.from_dict(written)
    assert outcome(instance, plan)[1] == {"rice": (170, 140), "blankets": (20, 0)}
    legs = LossSimulator(instance, load_with_plan(instance, plan)[1]).inflows
    assert all(sum(each.kits for each in legs[leg]) == leg.kits for leg in legs if not isinstance(leg, str))


def at_night(data):
    data |= {"day_start": "20:00", "day_end": "07:00", "days_off": ["tuesday"]}


def with_instant_handling(data):
    for kind in data["vehicle_types"]:
        kind |= {"stop_minutes": 0, "handling_minutes": 0}


@pytest.mark.parametrize("seed", range(9))
def test_a_searched_plan_goes_as_planned_without_risks_and_stays_under_the_bound_with_them(seed):
    data = random_instance(seed).to_dict()
    (dict, at_night, with_instant_handling)[seed % 3](data)
    instance = settled(hr.Instance.from_dict(data))
    plan = best_plan(instance, "time", moves=50)
    safe = {"availability": 1, "assault": 0}
    calm = simulate(with_roads(instance, **{road.id: safe for road in instance.roads}), plan, 2, 0)
    assert (calm.mean, calm.finish.mean) == pytest.approx((instance.to_deliver, plan.criteria["time"]))
    late = sum(each.delivered_late for each in need_outcomes(cargo_of(instance), plan.handlings))
    assert calm.items["mean_late"].sum() == late
    risky = simulate(instance, plan, 1000, 0, timing=False)
    assert risky.mean - 4 * risky.delivered.std() / math.sqrt(1000) <= Survival(instance).quick_bound() + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_many_starts_at_once_are_those_of_the_calendar(seed):
    rng = random.Random(seed)
    calendar = Calendar(None, rng.choice([0, 390, 1200]), math.inf, rng.randrange(127))
    opens, hours = rng.randint(-600, 600), rng.choice([math.inf, DAY, rng.randint(100, 1400)])
    ready = np.array([rng.randrange(0, 30 * DAY, 5) for _ in range(200)], dtype=float)
    minutes = rng.randint(1, 100)
    expected = [calendar.next_opening(opens, hours, each, minutes) for each in ready]
    assert WorkingHours(calendar, opens, hours).next_start(ready, minutes).tolist() == expected
