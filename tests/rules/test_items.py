"""Tests of the rules on items, dates, bays and modes, and of the fields that state them."""

import pytest

import hybrid_relief as hr
from tests.items import BLANKETS, RICE, random_instance, star

NEEDS = [("camp", RICE, 100, {"due": "2027-02-01 08:00"}), ("camp", BLANKETS, 40)]
DAYS = {"start": "2027-02-01", "day_start": "07:00", "day_end": "17:00"}  # a Monday


def case(**changes):
    return star({"camp": 60}, NEEDS, **({"trucks": 2} | DAYS | changes))


def plan(second_start=0):
    """Return a plan in which one truck takes the rice at once, and another the blankets."""
    vehicles, convoys, handlings = [], [], []
    loads = (
        ("a", 0, {"rice": 100}, "camp-rice-0", 5),
        ("b", second_start, {"blankets": 40}, "camp-blankets-1", 1),
    )
    for name, start, load, need, tonnes in loads:
        vehicles.append({"id": name, "type": "truck", "depot": "store"})
        for origin, end, minute, carried in (("store", "camp", 30, tonnes), ("camp", "store", 120, 0)):
            times = {"depart": start + minute, "arrive": start + minute + 60}
            members = [{"id": name, "load": carried}]
            convoys.append({"road": "camp", "from": origin, "to": end, "vehicles": members, **times})
        for node, minute, moved in (
            ("store", 0, {"load": load}),
            ("camp", 90, {"deliver": {need: sum(load.values())}}),
        ):
            handlings.append(
                {"vehicle": name, "node": node, "start": start + minute, "end": start + minute + 30, **moved}
            )
    return {"format": 3, "vehicles": vehicles, "convoys": convoys, "handlings": handlings}


def verdict(data, written=None):
    return hr.check(hr.Instance.from_dict(data), hr.Plan.from_dict(written or plan()))


def edited(table, row, **values):
    data = case()
    data[table][row] = data[table][row] | values
    return data


def test_lateness_and_hire_are_measured():
    found = verdict(case(truck={"cost_per_day": 100, "cost_per_tonne": 2}), plan(second_start=1440))
    assert found.valid
    assert found.criteria == pytest.approx(
        {
            "time": 1560,
            "cost": 240 + 200 + 12,
            "late": 5,
            "equity": 0,
            "priority": 0,
            "security": 0,
            "reliability": 0,
        }
    )


@pytest.mark.parametrize(
    ("data", "rule"),
    [
        (case(truck={"volume": 9}), "I1"),
        (case(truck={"capacity": 4}), "R5"),
        (case(site={"stop_minutes": 1}), "F4"),
        (edited("needs", 1, earliest="2027-02-01 08:31"), "I4"),
        (case(site={"opens": "09:00", "closes": "16:00"}), "I5"),
        (case(site={"opens": "08:00", "closes": "08:59"}), "I5"),
        (case(days_off=["Monday"]), "I5"),
        (case(store={"bays": 1}), "I6"),
        (edited("roads", 0, mode="water"), "I7"),
        (edited("stock", 0, **{"from": 1}), "R6"),
        (edited("fleet", 0, **{"from": "2027-02-01 07:01"}), "R1"),
        (edited("needs", 0, node="store"), "F3"),
        (edited("items", 0, deliver=99), "R7"),
    ],
)
def test_each_rule_is_kept(data, rule):
    assert {each.rule for each in verdict(data).violations} == {rule}


def test_a_bay_is_free_as_a_handling_ends():
    assert verdict(case(store={"bays": 1}, site={"bays": 1}), plan(second_start=30)).valid


def test_one_item_does_not_stand_in_for_another():
    written = plan()
    written["handlings"][0]["load"] = {"blankets": 200}
    assert "unloads 100 of rice of the 0 aboard" in str(verdict(case(), written).violations)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (case(start=None), "start: is missing, and dates"),
        (edited("needs", 0, due="1 Feb"), "due: '1 Feb' is not a moment"),
        (edited("needs", 0, earliest="2027-02-02"), "is before earliest"),
        (edited("needs", 0, due="2072-02-01"), "Check the year"),
        (edited("needs", 0, item="ricee"), "Did you mean 'rice'?"),
        (edited("needs", 0, amount=2.5), "is not a whole number"),
        (edited("nodes", 1, opens="08:00"), "closes: is missing beside opens"),
        (edited("nodes", 1, demand=3), "demand: does not go with items"),
        (case(deliver=3), "deliver: does not go with items"),
        (case(stock=[]), "stock: is missing or empty"),
        (edited("items", 0, deliver=101), "101 is more than the 100 in stock"),
    ],
)
def test_a_bad_value_is_named(data, expected):
    with pytest.raises(hr.InputError) as caught:
        hr.Instance.from_dict(data)
    assert expected in caught.value.problems[0]


def test_an_instance_is_written_as_it_was_read():
    for instance in map(random_instance, range(20)):
        assert instance.format == 3
        assert hr.Instance.from_dict(instance.to_dict()) == instance
