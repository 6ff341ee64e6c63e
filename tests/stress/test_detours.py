"""Detours and delays under field rules, on cases whose outcome is worked out in the comments.

A km takes a minute, and each loading or unloading takes 10. A road's id is its ends, with a mark if needed.
"""

import json

import numpy as np
import pytest

import hybrid_relief as hr
from hybrid_relief.problem.instance import Instance, digest_of
from hybrid_relief.report import page as rendering
from hybrid_relief.stress import simulation as effort
from hybrid_relief.stress.detours import Detours
from hybrid_relief.stress.simulation import simulate
from tests.cases import fork, plan_of
from tests.rules.two_days import two_day_plan, two_days

BLOCKED = {"availability": 1e-12}
UNSAFE = {"overnight": False}
SHORT_DAYS = {"day_start": "06:00", "day_end": "08:30"}  # 150 minutes


def case(lengths, convoys, changes, heavy=(), **top):
    """An instance and a plan. S is the store, H a hub, and A and B are sites. `changes` is by id."""
    nodes = {"S": {"supply": 20}, "H": {"hub": True}, "A": {"demand": 20}, "B": {"demand": 20}}
    truck = {"id": "truck", "capacity": 5, "speed": 60, "stop_minutes": 10, "weight": 8}
    data = {
        **{"format": 2, "rules": "field", "name": "case", "deliver": 1, "deterrent_size": 2},
        "nodes": [
            {"id": name} | nodes.get(name, {}) | changes.get(name, {})
            for name in sorted({end for road in lengths for end in road[:2]})
        ],
        "roads": [
            {"id": name, "from": name[0], "to": name[1], "length": km, "speed": 60} | changes.get(name, {})
            for name, km in lengths.items()
        ],
        "vehicle_types": [truck, truck | {"id": "lorry", "weight": 20} | changes.get("lorry", {})],
        "fleet": [{"type": kind, "depot": "S", "count": 2} for kind in ("truck", "lorry")],
    }
    rows = [
        (road, start, road[:2].replace(start, ""), depart, depart + lengths[road], loads)
        for road, start, depart, loads in convoys
    ]
    plan = plan_of(Instance.from_dict(data), *rows).to_dict()
    for vehicle in plan["vehicles"]:
        vehicle["type"] = "lorry" if vehicle["id"] in heavy else "truck"
    instance = Instance.from_dict(data | top | {"deliver": sum(plan["deliveries"].values())})
    return instance, hr.Plan.from_dict(plan | {"format": 2})


def certain(instance, plan):
    """The aid delivered and the finishing time, where every draw is the same."""
    result = hr.stress_test(instance, plan, draws=10)
    assert np.ptp(result.delivered) == np.ptp(result.finish_times) == 0
    assert simulate(instance, plan, 10, 0, timing=False).mean == result.mean
    return result.mean, result.finish.mean


def shuttle(changes, lengths=None, **top):
    """Two loads go from S to A, by minute 130. The ways round take 50 minutes by J, and 80 by K."""
    convoys = [
        ("SA", start, at, {"x": load})
        for start, at, load in zip("SASA", (10, 50, 90, 130), (5, 0, 5, 0), strict=True)
    ]
    return case({"SA": 30} | (lengths or {"SJ": 20, "JA": 30, "SK": 40, "KA": 40}), convoys, changes, **top)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (10, 130 + 3 * 20)),  # there, back and there again; the way home does not count
        ({"JA": BLOCKED}, (10, 130 + 3 * 50)),
        ({"JA": {"availability": 0}}, (10, 130 + 3 * 50)),
        ({"JA": {"max_weight": 7}}, (10, 130 + 3 * 50)),
        ({"JA": {"max_weight": 8}}, (10, 130 + 3 * 20)),
        ({"JA": {"min_convoy": 2}}, (10, 130 + 3 * 50)),
        ({"JA": {"oneway": True}}, (10, 130 + 20 + 50 + 20)),
        ({"JA": {"speed": 20}}, (10, 130 + 3 * 50)),  # the shorter way now takes 110 minutes
        ({"JA": {"speed": 120}}, (10, 130 + 3 * 20)),  # the truck is no faster than 60 km/h
        ({"JA": BLOCKED, "SK": {"max_weight": 7}}, (0, 130)),
        ({"JA": {"oneway": True}, "SK": BLOCKED}, (5, 130)),  # it cannot get back for the second load
    ],
)
def test_a_vehicle_goes_round_by_the_quickest_way_that_its_rules_allow(changes, expected):
    assert certain(*shuttle({"SA": BLOCKED} | changes)) == expected


def test_a_late_vehicle_sleeps_at_the_last_safe_place_that_it_can_reach():
    # The second load is aboard at minute 130, and J is 20 minutes on.
    assert certain(*shuttle_by_day({})) == (10, 1440 + 30 + 10)
    assert certain(*shuttle_by_day({"J": UNSAFE})) == (10, 1440 + 50 + 10)


def shuttle_by_day(changes, lengths=None):
    """The same with driving hours, and with the way home on day 2."""
    times = zip("SASA", (10, 50, 90, 1440), (5, 0, 5, 0), strict=True)
    convoys = [("SA", start, at, {"x": load}) for start, at, load in times]
    return case(
        {"SA": 30} | (lengths or {"SJ": 20, "JA": 30}), convoys, {"SA": BLOCKED} | changes, **SHORT_DAYS
    )


def test_a_way_with_over_a_day_between_safe_places_is_not_taken():
    # By K, each of the six roads takes a day of its own.
    lengths = {"SJ": 80, "JA": 80, "SK": 100, "KA": 100}
    assert certain(*shuttle_by_day({"J": UNSAFE}, lengths)) == (10, 5 * 1440 + 100 + 10)
    assert certain(*shuttle_by_day({"J": UNSAFE, "K": UNSAFE}, lengths)) == (0, 130)


def test_a_way_may_turn_off_to_a_safe_place_for_the_night():
    # K is 10 minutes off the road. Each half of a trip, to K or from it, takes 90 minutes and its own day.
    lengths = {"SJ": 80, "JA": 80, "JK": 10}
    assert certain(*shuttle_by_day({"J": UNSAFE}, lengths)) == (10, 5 * 1440 + 90 + 10)


def visit(way_round, changes=None):
    """A is unsafe for the night. The plan leaves S at minute 40, unloads by 80, and is back by 110."""
    convoys = [("SA", "S", 40, {"x": 5}), ("SA", "A", 80, {"x": 0})]
    changes = {"SA": BLOCKED, "A": UNSAFE} | (changes or {})
    return case({"SA": 30, "SA2": way_round}, convoys, changes, **SHORT_DAYS)


def test_a_vehicle_goes_to_an_unsafe_stop_only_with_time_to_leave_it():
    assert certain(*visit(50)) == (5, 100)  # back at minute 150
    assert certain(*visit(51)) == (5, 1440 + 51 + 10)
    assert certain(*visit(71)) == (0, 80)  # 71 + 10 + 71 minutes fit in no day


def meeting(convoys, changes, **options):
    """Two roads lead from S to H, of 30 and of 45 minutes, and the first is blocked."""
    return case({"SH": 30, "SH2": 45, "HA": 30}, convoys, {"SH": BLOCKED} | changes, **options)


def test_a_vehicle_waits_at_a_hub_for_its_aid():
    convoys = [("SH", "S", 10, {"x": 5}), ("SH", "H", 50, {"x": 0}), ("SH2", "S", 0, {"y": 0})]
    convoys += [("HA", "H", 60, {"y": 5}), ("HA", "A", 100, {"y": 0}), ("SH2", "H", 130, {"y": 0})]
    assert certain(*meeting(convoys, {})) == (5, 100 + 15)
    assert certain(*meeting(convoys, {"SH2": {"max_weight": 10}}, heavy="x")) == (0, 100)


def escorted(escort_leaves):
    """y brings the aid to H by minute 55. The empty x joins it there, and they unload at A by minute 95."""
    convoys = [("SH", "S", escort_leaves, {"x": 0}), ("SH2", "S", 10, {"y": 5})]
    convoys += [("HA", "H", 55, {"x": 0, "y": 5}), ("HA", "A", 95, {"x": 0, "y": 0})]
    return [*convoys, ("SH", "H", 125, {"x": 0, "y": 0})]


def test_a_convoy_waits_for_its_last_vehicle_and_slack_absorbs_a_delay():
    assert certain(*meeting(escorted(25), {})) == (5, 95 + 15)
    assert certain(*meeting(escorted(15), {})) == (5, 95 + 5)
    assert certain(*meeting(escorted(0), {})) == (5, 95)


def test_a_vehicle_whose_escort_cannot_come_goes_alone_only_where_it_may():
    weak = {"SH2": {"max_weight": 10}}
    assert certain(*meeting(escorted(25), weak, heavy="x")) == (5, 95)
    assert certain(*meeting(escorted(25), weak | {"HA": {"min_convoy": 2}}, heavy="x")) == (0, 95)
    alone = meeting(escorted(25), weak | {"HA": {"assault": 0.6, "assault_min": 0.1}}, heavy="x")
    assert hr.stress_test(*alone).mean == pytest.approx(5 * 0.4, abs=0.1)


def test_a_convoy_takes_the_way_of_its_heaviest_vehicle_or_else_leaves_it_behind():
    convoys = [("SA", "S", 10, {"x": 5, "y": 3}), ("SA", "A", 50, {"x": 0, "y": 0})]
    lengths, changes = {"SA": 30, "SA2": 40, "SA3": 60}, {"SA": BLOCKED, "SA2": {"max_weight": 10}}
    assert certain(*case(lengths, convoys, changes, heavy="x")) == (8, 80)
    assert certain(*case(lengths, convoys, changes | {"SA3": BLOCKED}, heavy="x")) == (3, 60)
    in_pairs = changes | {"SA3": BLOCKED, "SA2": {"max_weight": 10, "min_convoy": 2}}
    assert certain(*case(lengths, convoys, in_pairs, heavy="x")) == (0, 50)


def test_a_vehicle_misses_a_site_that_is_cut_off_and_serves_the_next():
    convoys = [("SJ", "S", 10, {"x": 5}), ("JA", "J", 20, {"x": 5}), ("JA", "A", 40, {"x": 3})]
    convoys += [("JB", "J", 50, {"x": 3}), ("JB", "B", 70, {"x": 0}), ("SJ", "J", 80, {"x": 0})]
    tour = case({"SJ": 10, "JA": 10, "JB": 10}, convoys, {"JA": BLOCKED})
    assert certain(*tour) == (3, 70)
    assert list(hr.stress_test(*tour).sites["mean"]) == [0, 3]


def test_the_risk_of_assault_is_that_of_the_roads_driven():
    # Half of the time it drives SA and keeps 90%, and otherwise it goes by J and keeps 80% of 50%.
    changes = {"SA": {"availability": 0.5, "assault": 0.1}, "SJ": {"assault": 0.2}, "JA": {"assault": 0.5}}
    assert hr.stress_test(*shuttle(changes), draws=40_000).mean == pytest.approx(10 * 0.65, abs=0.06)


def uncertain():
    """It ends at minute 130 with chance 0.6, at 190 with 0.3 and at 280 with 0.08, and fails with 0.02."""
    return shuttle({"SA": {"availability": 0.6}, "JA": {"availability": 0.75}, "KA": {"availability": 0.8}})


def test_the_spread_of_the_finishing_time_and_the_chance_of_meeting_a_deadline():
    result = hr.stress_test(*uncertain(), draws=40_000, deadline="3h 10min").to_dict()
    finish, deadline = result["finish"], result["deadline"]
    assert [finish[name] for name in ("planned", "median", "percentile_80", "percentile_95")] == [
        130,
        130,
        190,
        280,
    ]
    assert finish["mean"] == pytest.approx(130 + 0.3 * 60 + 0.08 * 150, abs=1)
    assert finish["chance_as_planned"] == pytest.approx(0.62, abs=0.01)
    assert deadline == pytest.approx(
        {"minutes": 190, "chance_met": 0.92, "chance_met_in_full": 0.9}, abs=0.01
    )
    assert hr.stress_test(*uncertain(), deadline=129).deadline.chance_met == 0


def test_each_road_has_the_loss_and_the_delay_of_its_own_blockage():
    roads = hr.stress_test(*meeting(escorted(25), {}), draws=2).roads
    # Without SH2, y takes the quicker SH.
    assert roads[["road", "loss", "delay"]].values.tolist() == [["SH", 0, 15], ["HA", 5, 0], ["SH2", 0, 0]]


@pytest.mark.parametrize("changes", [{}, {"ha": {"availability": 1 - 1e-12}, "A": UNSAFE, "B": UNSAFE}])
def test_with_no_risks_the_time_is_the_plans_own(changes):
    instance, plan = two_days(**changes), two_day_plan()
    assert certain(instance, plan) == (10, hr.check(instance, plan).criteria["time"])


def test_plans_face_the_same_blockages_and_shared_detours_change_nothing():
    instance, plan = uncertain()
    later = [
        each.model_copy(update={"depart": each.depart + 7, "arrive": each.arrive + 7})
        for each in plan.convoys
    ]
    detours, first = Detours(instance), hr.stress_test(instance, plan, draws=3_000, seed=4)
    for each, shift in ((plan.model_copy(update={"convoys": tuple(later)}), 7), (plan, 0)):
        result = simulate(instance, each, 3_000, 4, detours=detours)
        assert (result.finish_times == first.finish_times + shift).all()
        assert (result.delivered == first.delivered).all()


@pytest.mark.parametrize("deadline", ["soon", "", 0, -5, float("nan"), "inf", True, [3]])
def test_a_deadline_must_be_a_time(deadline):
    with pytest.raises(hr.InputError, match=r"deadline: .* is not a time"):
        hr.stress_test(*uncertain(), deadline=deadline)


def test_under_the_papers_rules_nothing_is_late():
    instance, plan = fork(), plan_of(fork(), ("sa", "S", "A", 0, 60, {"x": 5, "y": 5}))
    result = hr.stress_test(instance, plan, draws=2)
    assert result.finish is None
    assert "delay" not in result.roads
    assert not {"finish", "deadline"} & result.to_dict().keys()
    with pytest.raises(hr.InputError, match="--rules field"):
        hr.stress_test(instance, plan, deadline=90)


def test_the_command_and_the_report_show_the_times(run_here, tmp_path):
    instance, plan = uncertain()
    objective = {"name": "cost", "value": 0, "lower_bound": 0, "limits": {"time": 200}}
    saved = plan.to_dict() | {"instance_digest": digest_of(instance), "objective": objective}
    (tmp_path / "case.json").write_text(json.dumps(instance.to_dict()))
    (tmp_path / "plan.json").write_text(json.dumps(saved))
    shown = " ".join(run_here("stress", "case.json", "plan.json", "--deadline", "4h").stdout.split())
    for text in ("2 h 10 min", "3 h 10 min", "4 h 40 min", "finishes within 4 h 00 min in 9", "1 h 00 min"):
        assert text in shown
    report = hr.write_report(instance, tmp_path / "plan.json", tmp_path / "out")[0].read_text("utf-8")
    for text in ("by 4 h 40 min in 95%", "3 h 20 min, is <b>met in 92%", ">1 h 00 min</td>"):
        assert text in report
    assert "To save time" not in report


def test_a_report_that_saves_time_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "_WORK_FOR_DRAWS", 0)
    monkeypatch.setattr(rendering, "affordable_roads", lambda *_: 2)
    report = hr.write_report(*meeting(escorted(25), {}), tmp_path)[0].read_text("utf-8")
    assert (
        "simulates 20 operations instead of 10,000, and examines the 2 roads with most at stake, of 3"
        in report
    )


def test_a_test_that_needs_very_many_searches_warns(monkeypatch):
    monkeypatch.setattr(effort, "_MINUTES_OF_WORK", 100)
    with pytest.warns(hr.InputWarning, match="1,000 draws may take minutes"):
        hr.stress_test(*uncertain(), draws=1_000)


def test_draws_are_the_same_when_a_large_network_takes_fewer_at_once():
    instance, plan = shuttle({"SA": {"availability": 0.5, "assault": 0.2}, "JA": {"assault": 0.5}})
    detours = Detours(instance)
    detours.most_scenarios = 33
    whole, in_parts = (simulate(instance, plan, 100, 0, detours=each) for each in (None, detours))
    assert (whole.delivered == in_parts.delivered).all()
    assert (whole.finish_times == in_parts.finish_times).all()
    assert set(whole.delivered) == {0, 5, 10}


def test_a_plan_with_no_trips_is_done_at_once():
    instance = shuttle({"SA": BLOCKED, "S": {"demand": 10}})[0]
    plan = hr.Plan.from_dict({"format": 2, "vehicles": [], "convoys": [], "deliveries": {"S": 10}})
    assert certain(instance, plan) == (10, 0)
