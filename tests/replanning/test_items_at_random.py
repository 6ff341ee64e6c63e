"""Replanning random plans with items, dates, bays and modes after random events."""

import random
from contextlib import suppress

import pytest

import hybrid_relief as hr
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.report.clock import clock_for
from hybrid_relief.report.outputs import write_outputs
from tests.items import random_instance

pytestmark = pytest.mark.usefixtures("kept_model_process", "brief_models")


def random_events(rng, instance, plan):
    """A minute at which something is going on, and what happens then."""
    since = plan.last_replan.at
    minutes = [each.depart for each in plan.convoys] + [each.start for each in plan.handlings]
    at = max(
        since, rng.choice([since, *(each for each in minutes if each >= since)]) + rng.choice([-5, 0, 5])
    )
    names = sorted({vehicle.id for vehicle in plan.vehicles} - plan.lost)
    rng.shuffle(names)
    served = [
        need for each in plan.handlings if each.vehicle and each.start < at for need in each.deliver or ()
    ]

    def some(choices, chance):
        return [rng.choice(choices)] if choices and rng.random() < chance else []

    return {
        "at": at,
        "close": some([convoy.road for convoy in plan.convoys], 0.3),
        "lost": some(names[:1], 0.25),
        "late": dict.fromkeys(some(names[1:], 0.4), rng.choice([5, 200, 900])),
        "short": dict.fromkeys(some(served, 0.4), 1),
        "late_stock": {
            f"{lot.node}:{lot.item}": rng.choice(["3h", "2d"]) for lot in some(instance.stock, 0.4)
        },
    }


def past_of(plan, at):
    """What has been driven, and what has come off the vehicles."""
    convoys = sorted(repr(each) for each in plan.convoys if each.depart < at)
    off = (each for each in plan.handlings if each.start < at and each.unloaded)
    return convoys, sorted((each.start, each.end, each.vehicle or "", each.unloaded) for each in off)


def chain(seed):
    """Yield the results of three replannings, each with the plan before it and its events."""
    rng, instance = random.Random(seed), random_instance(seed)
    options = {"objective": rng.choice(["compromise", "time", "cost", *CRITERIA]), "workers": 1}
    plan = hr.solve(instance, iterations=1500, **options).plan
    for _ in range(3):
        events, result = random_events(rng, instance, plan), None
        with suppress(hr.InputError):  # the lot may be gone
            result = hr.replan(instance, plan, iterations=500, **options, **events)
        events |= {} if result else {"late_stock": {}}
        result = result or hr.replan(instance, plan, iterations=500, **options, **events)
        yield instance, plan, events, result
        plan = hr.Plan.from_dict(result.to_dict())


def assert_sound(instance, old, events, result):
    plan = hr.Plan.from_dict(result.to_dict())
    assert hr.check(instance, plan).violations == ()
    assert past_of(plan, events["at"]) == past_of(old, events["at"])
    assert result.warnings == ()  # such as of a bound above a plan


@pytest.mark.parametrize("seed", range(3))
def test_a_plan_stays_valid_and_keeps_its_past_through_three_replannings(seed, tmp_path):
    for instance, old, events, result in chain(seed):
        assert_sound(instance, old, events, result)
    assert all(file.stat().st_size for file in write_outputs(result, tmp_path, clock_for(instance, None)))
