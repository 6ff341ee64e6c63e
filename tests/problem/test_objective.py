import math

import pytest

import hybrid_relief as hr
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective, relative_gap


def point(rest, **values):
    return dict.fromkeys(CRITERIA, rest) | values


@pytest.mark.parametrize(("p", "expected"), [(1, 0.7 / 6), (2, 0.5 / 6), (math.inf, 0.4 / 6)])
def test_the_compromise_is_the_distance_from_the_ideal(p, expected):
    objective = make_objective("compromise", p=p).scaled(point(10), point(20))
    assert objective.value(point(10, time=13, cost=14, equity=2)) == pytest.approx(expected)


def test_other_reference_points_give_another_score_and_another_winner():
    fast, cheap = point(10, cost=14), point(10, time=13)
    even = make_objective("compromise").scaled(point(10), point(20))
    wide_in_cost = make_objective("compromise").scaled(point(10), point(20, cost=100))
    assert even.value(cheap) < even.value(fast)
    assert wide_in_cost.value(cheap) > wide_in_cost.value(fast)


@pytest.mark.parametrize("ideal", [0, 50])
def test_a_criterion_without_a_span_is_not_free_to_worsen(ideal):
    objective = make_objective("compromise").scaled(point(ideal), point(ideal))
    assert objective.value(point(ideal)) == 0
    assert 0 < objective.value(point(ideal, cost=ideal + 1)) < math.inf


def test_criteria_left_out_weigh_one_in_a_compromise_and_nothing_in_a_sum():
    assert make_objective("compromise", {"time": 5}).weights == (0.5, 0.1, 0.1, 0.1, 0.1, 0.1)
    assert make_objective("weighted", {"time": 2, "cost": 1}).value(point(7, time=3)) == 13


@pytest.mark.parametrize(
    ("name", "weights", "p", "expected"),
    [
        ("weighted", {}, 2, ["all are zero"]),
        ("compromise", point(0), 2, ["all are zero"]),
        ("cost", {"time": 1}, 2, ["takes none"]),
        ("costs", {"tme": math.nan}, 3, ["mean 'cost'?", "Use 1, 2 or inf", "mean 'time'?", "not a number"]),
    ],
)
def test_a_bad_objective_gets_all_its_errors(name, weights, p, expected):
    with pytest.raises(hr.InputError) as caught:
        make_objective(name, weights, p)
    assert all(part in problem for part, problem in zip(expected, caught.value.problems, strict=True))


def test_the_gap_is_relative_to_the_value_and_shows_a_bound_above_it():
    assert [relative_gap(0, 0), relative_gap(200, 150), relative_gap(100, 101)] == [0, 0.25, -0.01]


def test_a_reference_needs_every_criterion_with_the_anti_ideal_no_better_than_the_ideal():
    ideal = point(5)
    ideal["tme"] = ideal.pop("time")
    with pytest.raises(hr.InputError) as caught:
        hr.Reference.from_dict({"ideal": ideal, "anti_ideal": point(9, cost=4)}, "r.json")
    assert caught.value.problems == [
        "r.json: ideal, time: is missing. Add it.",
        "r.json: ideal, tme: is not a criterion. Did you mean 'time'?",
        "r.json: anti_ideal, cost: 4 is below the ideal. Give 5 or more.",
    ]
