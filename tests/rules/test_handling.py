import pytest
from hypothesis import given

import hybrid_relief as hr
from hybrid_relief.rules.movements import moves_of, routes_of
from hybrid_relief.rules.paper.handling import with_less_handling
from tests.cases import fork, plan_of, quick_plan, small_instances


def handed_over(instance, plan):
    moves = moves_of(instance, routes_of(instance, plan))
    return sum(move.kits for move in moves if move.source and move.target and not move.aboard)


def test_each_vehicle_is_given_at_the_start_what_it_will_deliver():
    plan = plan_of(
        fork(),
        ("sa", "S", "A", 0, 60, {"x": 10, "y": 0}),
        ("ab", "A", "B", 60, 120, {"x": 3}),
        ("ac", "A", "C", 60, 120, {"y": 7}),
    )
    lighter = with_less_handling(fork(), plan)
    assert (handed_over(fork(), plan), handed_over(fork(), lighter)) == (7, 0)
    assert [trip.load for trip in lighter.convoys[0].vehicles] == [3, 7]


def test_a_real_plan_is_spared_some_handling():
    haiti = hr.load("haiti")
    plan = quick_plan(haiti)
    assert handed_over(haiti, with_less_handling(haiti, plan)) < handed_over(haiti, plan)


@given(small_instances())
def test_less_handling_breaks_no_rule_and_every_kit_is_accounted_for(instance):
    if not (plan := quick_plan(instance, moves=200)):
        return
    lighter = with_less_handling(instance, plan)
    verdict = hr.check(instance, lighter)
    assert verdict.valid
    assert verdict.criteria == pytest.approx(plan.criteria)
    routes = routes_of(instance, lighter)
    moves = moves_of(instance, routes)
    for leg in (leg for legs in routes.values() for leg in legs):
        assert (
            sum(m.kits for m in moves if m.target is leg)
            == leg.kits
            == sum(m.kits for m in moves if m.source is leg)
        )
