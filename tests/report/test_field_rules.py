"""What the orders and the map of a field plan say of safety, and of aid that passes through a site."""

import math
import re
from itertools import combinations

import pytest

import hybrid_relief as hr
from tests.cases import plan_of
from tests.report.workbook import page_of, rules_on, sheets
from tests.rules.two_days import CONVOYS, two_days

HOURS = "Drive only between 06:00 and 11:00."
NO_LIMITS = {"jh": {"min_convoy": 1}, "ab": {"max_weight": None}, "j1": {"overnight": True}}


@pytest.fixture
def write(tmp_path):
    """Writes the outputs of the two-day case with these changes, and returns the sheets."""

    def written(convoys=CONVOYS, **changes):
        instance = two_days(**changes)
        hr.write_report(instance, plan_of(instance, *convoys).model_copy(update={"format": 2}), tmp_path)
        return sheets(tmp_path)

    return written


def test_a_driver_is_told_the_rules_of_the_day_in_both_files(write, tmp_path):
    company = "Trip 1, from the 30 km point to Hub: do not go on with fewer than 2 vehicles"
    assert rules_on(write()["Drivers"], "x: day 1") == (
        f"{HOURS} {company}, counting your own. Your 8 t may pass: road ab from Camp to Bay (limit 8 t). "
        "If you are late, these places on your way are safe for the night: Store; Hub; Camp; Bay."
    )
    assert company in (tmp_path / "orders.html").read_text("utf-8")


def test_rules_that_the_instance_lacks_are_on_no_page_and_in_no_legend(write, tmp_path):
    assert rules_on(write(**NO_LIMITS)["Drivers"], "x: day 1") == HOURS
    assert not re.search('class="(in-convoy|weak|unsafe)"', (tmp_path / "map.svg").read_text("utf-8"))


def test_company_is_compulsory_only_on_the_trips_that_need_it_whoever_it_is(write):
    convoys = (
        ("sj", "S", "j1", 20, 50, {"x": 5, "z": 0}),
        ("sj", "S", "j1", 10, 40, {"y": 0}),
        ("jh", "j1", "H", 50, 80, {"x": 5, "y": 0}),
        ("jh", "H", "j1", 100, 130, {"x": 0, "y": 0}),
        ("sj", "j1", "S", 130, 160, {"x": 0}),
        ("sj", "j1", "S", 140, 170, {"y": 0, "z": 0}),
    )
    top = {"deliver": 5, "fleet": [{"type": "truck", "depot": "S", "count": 3}]}
    rows = write(convoys, top=top, H={"demand": 5})["Drivers"]
    compulsory = "y (compulsory: 2 or more together)"
    drives = [line for line in page_of(rows, "x: day 1")[:-1] if line[2].startswith("Drive")]
    assert [line[5] for line in drives] == ["z", compulsory, compulsory, "alone"]
    assert "fewer than" not in rules_on(rows, "z: day 1")


def test_a_weak_road_is_barred_to_a_heavy_vehicle_whose_way_meets_it(write):
    rows = write(sb={"availability": 1, "max_weight": 7.5, "name": "Old bridge"})["Drivers"]
    assert "Too weak for your 8 t, so keep off: Old bridge from Store to Bay (limit 7.5 t)." in rules_on(
        rows, "y: day 1"
    )
    assert "road ab" not in rules_on(rows, "y: day 1")


def test_an_unsafe_stop_has_the_last_time_to_leave_for_the_next_safe_place(write):
    rules = rules_on(write(A={"overnight": False}, B={"overnight": False})["Drivers"], "x: day 1")
    # The plan is back at the hub at 10:50, so it has ten minutes to spare.
    leave = "is not safe for the night: leave by {} at the latest, to reach Hub by 11:00 (trip {})."
    assert "Camp " + leave.format("08:46", 3) in rules
    assert "Bay " + leave.format("09:30", 4) in rules


def test_the_map_marks_each_limit_and_explains_it(write, tmp_path):
    write()
    image = (tmp_path / "map.svg").read_text("utf-8")
    assert [image.count(f'class="{mark}"') for mark in ("in-convoy", "weak", "unsafe")] == [2, 2, 2]
    assert re.findall('label limit"[^>]*>([^<]*)', image) == ["2+", "8 t"]


def test_a_hub_with_a_need_is_told_what_to_hand_out_and_what_to_hold(write):
    convoys = (
        *CONVOYS[:6],
        ("ha", "H", "A", 1440, 1500, {"x": 3}),
        *CONVOYS[7:],
    )
    rows = write(convoys, H={"demand": 4})["Sites"]
    assert [line[2:] for line in page_of(rows, "Hub") if line[2] != "Stay the night"] == [
        ["Unload", 5, "y", 1, "from Store", 2, 3],
        ["Load", 3, "x", 5, "to Camp", 0],
    ]
    assert "Hold the rest: vehicles load 3 t here" in rules_on(rows, "Hub")


def test_a_store_with_a_need_hands_out_its_share_at_the_start(tmp_path):
    instance = two_days(S={"demand": 4}, top={"deliver": 14})
    plan = plan_of(instance, *CONVOYS)
    plan = plan.model_copy(update={"format": 2, "deliveries": {"S": 4, "A": 8, "B": 2}})
    hr.write_report(instance, plan, tmp_path)
    rows = sheets(tmp_path)["Sites"]
    assert rules_on(rows, "Store").startswith("Hand out 4 t from the stock at the start. Hold the rest")
    assert [line[-1] for line in page_of(rows, "Store")] == [11, 6]


def test_vehicles_share_a_night_line_only_if_their_times_are_the_same(write):
    nights = [line for line in page_of(write()["Sites"], "Hub") if line[2] == "Stay the night"]
    assert nights == [
        ["day 1, 07:40", "day 2, 08:20", "Stay the night", "y"],
        ["day 1, 10:50", "day 2, 05:40", "Stay the night", "x"],
    ]


def test_the_sketch_numbers_the_stops_and_keeps_near_ones_apart(write, tmp_path):
    write(B={"lon": 0.4, "lat": 0.4001})
    sketch = (tmp_path / "orders.html").read_text("utf-8").split("<section")[1]
    discs = re.findall(r'translate\((\S+) (\S+)\)"><circle r="10"/><text>(\d+)', sketch)
    assert [number for *_, number in discs] == ["1", "2", "3", "4"]
    assert "Drive to Bay (stop 4)" in sketch
    assert all(
        math.dist(a, b) > 19.9 for a, b in combinations([(float(x), float(y)) for x, y, _ in discs], 2)
    )


def test_the_symbols_of_one_place_lie_side_by_side(write, tmp_path):
    write(S={"hub": True, "demand": 1})
    store = re.search("<title>Store.*", (tmp_path / "map.svg").read_text("utf-8"))[0]
    symbols = re.findall(r'translate\((\S+) (\S+)\)"><\w+ class="(\w+)', store)
    assert [role for *_, role in symbols] == ["stock", "depot", "hub", "need"]
    assert all(math.dist(a, b) > 20 for a, b in combinations([(int(x), int(y)) for x, y, _ in symbols], 2))


@pytest.mark.parametrize("more", [0, 40])
def test_a_table_scrolls_only_where_it_says_so(write, tmp_path, more):
    nodes = two_days().to_dict()["nodes"] + [{"id": f"n{number}", "demand": 1} for number in range(more)]
    write(top={"nodes": nodes})
    page = (tmp_path / "report.html").read_text("utf-8")
    assert (
        page.count('class="long"') == page.count("Scroll within the table to see all 42 sites") == bool(more)
    )


def test_of_many_weak_roads_the_weakest_are_named_and_the_rest_counted(write):
    spur = {"from": "H", "to": "B", "length": 60, "speed": 60}
    spurs = [spur | {"id": f"w{number}", "max_weight": 7 - number / 2} for number in range(10)]
    rules = rules_on(write(top={"roads": two_days().to_dict()["roads"] + spurs})["Drivers"], "y: day 1")
    assert re.findall(r"road w(\d)", rules) == list("98765432")
    assert "and 2 more." in rules


def test_a_weight_below_the_capacity_is_not_said_to_pass_a_bridge(write):
    rules = rules_on(write(truck={"weight": 4})["Drivers"], "x: day 1")
    assert "Check your vehicle's weight for: road ab" in rules and "may pass" not in rules
