"""A field plan's trips."""

from hybrid_relief.rules.schedule import activities_of, trips_of, trips_view
from tests.rules.day_off import SATURDAY, over_a_day_off
from tests.rules.two_days import two_day_plan, two_days


def test_a_trip_ends_where_a_vehicle_stands_changes_its_load_or_changes_company():
    trips = trips_view(two_days(), two_day_plan())
    assert [(trip["to"], trip["loaded"], trip["unloaded"], trip["with"]) for trip in trips["x"]] == [
        ("H", 5, 0, ["y"]),
        ("A", 0, 3, []),
        ("B", 0, 2, []),
        ("H", 0, 0, []),
        ("A", 5, 5, []),
        ("H", 0, 0, []),
        ("S", 0, 0, ["y"]),
    ]
    first = {"from": "S", "to": "H", "depart": 20, "arrive": 80, "km": 60, "roads": ["sj", "jh"]}
    assert trips["y"][0] == first | {"load": 5, "loaded": 5, "unloaded": 5, "with": ["x"]}


def test_trips_with_items_go_by_weight():
    trips = trips_view(*over_a_day_off())["AB 12"]
    weights = [(trip["load"], trip["loaded"], trip["unloaded"]) for trip in trips]
    assert weights == [(7, 7, 5.5), (1.5, 0, 1.5), (0, 0, 0)]


def test_a_vehicle_waits_for_its_convoy_for_a_bay_and_over_a_day_off():
    instance, plan = over_a_day_off()
    first, second = activities_of(instance, plan, trips_of(instance, plan)).values()
    assert [(each.kind, each.start, each.end, each.amount) for each in first] == [
        ("load", 0, 30, 7),
        ("wait", 30, 60, 0),
        ("drive", 60, 120, 7),
        ("unload", 120, 150, 5.5),
        ("drive", 150, 330, 1.5),
        ("night", 330, SATURDAY + 120, 0),
        ("unload", SATURDAY + 120, SATURDAY + 150, 1.5),
        ("drive", SATURDAY + 150, SATURDAY + 270, 0),
    ]
    turns = [(each.kind, each.turn.bay, each.turn.queued) for each in second if each.turn]
    assert turns == [("load", 1, 0), ("wait", 1, 30), ("unload", 1, 30)]
    assert first[-2].turn.queued == 0
