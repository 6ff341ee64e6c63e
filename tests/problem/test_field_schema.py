"""Tests of the fields and limits that the field rules add to an instance."""

import pytest

import hybrid_relief as hr
from hybrid_relief.files.template import example
from hybrid_relief.problem import limits
from hybrid_relief.problem.calendar import driving_minutes
from hybrid_relief.problem.instance import digest_of
from hybrid_relief.problem.rule_names import FIELD_ONLY, under_rules

FIELDS = [(table, name) for table, names in FIELD_ONLY.items() for name in names]
FIELDS = [field for field in FIELDS if field[1] not in ("items", "stock", "needs")]
VALUES = {"day_start": "06:00", "day_end": "18:00", "hub": True, "overnight": False, "name": "A1"}
VALUES |= {"shares": "fair", "start": "2027-02-01", "days_off": ["friday"], "mode": "air"}
VALUES |= {"opens": "08:00", "closes": "16:00"}


def edited(rules, table, name, value):
    """Return the example's data with one value changed, in the first row of the table."""
    data = example(rules).to_dict()
    (data[table][0] if table else data)[name] = value
    return data


def only_problem(data):
    with pytest.raises(hr.InputError) as caught:
        hr.Instance.from_dict(data, "case.json")
    [problem] = caught.value.problems
    return problem


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("", "format", 1), "format: 1 has only the paper's rules. Set it to 2"),
        (("", "format", "2"), "format: '2' is text. Write the format's number without quotes."),
        (("", "day_end", None), "day_end: is missing beside day_start"),
        (("", "day_start", "25:00"), "day_start: '25:00' is not a time of day"),
        (("", "day_start", 6), "day_start: 6 is not a time of day"),
        (("nodes", "hub", "yes"), "nodes row 1 (id 'port'), hub: 'yes' is neither true nor false"),
        (("nodes", "overnigth", False), "Did you mean 'overnight'?"),
        (("roads", "min_convoy", 0), "min_convoy: 0 is too small. Give 1 or more."),
        (("roads", "min_convoy", 2.5), "min_convoy: 2.5 is not a whole number"),
        (("roads", "max_weight", 0), "max_weight: 0 is too small"),
        (("vehicle_types", "weight", -1), "weight: -1 is too small"),
        (("vehicle_types", "stop_minutes", "15"), "stop_minutes: '15' is not a number"),
        (("vehicle_types", "handling_minutes", 1e7), "handling_minutes: 10000000.0 is too large"),
    ],
)
def test_a_bad_value_is_named_once(edit, expected):
    assert expected in only_problem(edited("field", *edit))


def test_unknown_rules_are_refused():
    assert "Use 'paper' or 'field'" in only_problem(edited("paper", "", "rules", "desert"))


@pytest.mark.parametrize(("table", "name"), FIELDS)
def test_the_papers_rules_refuse_each_field_that_they_would_ignore(table, name):
    problem = only_problem(edited("paper", table, name, VALUES.get(name, 2)))
    assert f"{name}: means nothing under the paper's rules. Use --rules field" in problem
    assert hr.Instance.from_dict(edited("paper", table, name, FIELD_ONLY[table][name])) == example("paper")


def test_an_instance_that_needs_nothing_new_is_format_1():
    data = hr.Instance.from_dict(under_rules(example("field").to_dict(), "paper")).to_dict()
    assert (data["format"], "rules" in data, example("field").format) == (1, False, 2)


def test_too_many_places_or_loads_are_refused():
    data = example("field").to_dict()
    hubs = [{"id": f"h{number}", "hub": True} for number in range(limits.MOST_PLACES)]
    assert "3,005 sites, stores and hubs are past" in only_problem(data | {"nodes": data["nodes"] + hubs})
    tiny = [kind | {"capacity": 0.001} for kind in data["vehicle_types"]]
    assert "60,000 full loads are past the limit" in only_problem(
        data | {"vehicle_types": tiny, "deliver": 60}
    )
    assert "200,001 rows are past the limit" in only_problem(data | {"roads": [{}] * 200_001})


def test_a_roads_name_is_not_in_the_digest_but_its_limit_is():
    renamed, limited = (edited("field", "roads", *edit) for edit in (("name", "A1"), ("max_weight", 9)))
    digests = [digest_of(hr.Instance.from_dict(data)) for data in (renamed, limited)]
    assert digests[0] == digest_of(example("field")) != digests[1]


@pytest.mark.parametrize(
    ("start", "end", "minutes"), [("06:30", "17:30", 660), ("20:00", "04:00", 480), ("00:00", "24:00", None)]
)
def test_driving_hours_may_pass_midnight(start, end, minutes):
    assert driving_minutes(start, end) == minutes
