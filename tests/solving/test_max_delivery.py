"""The largest amount is at least what single trips carry, and is sought within the time of the run."""

import time

import pytest

from hybrid_relief.engine.settings import Settings
from hybrid_relief.problem.instance import delivering
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.solving.feasibility import max_delivery
from hybrid_relief.solving.request import read_request
from tests.cases import fork
from tests.paper.streets import street_grid


def most_of_a_late_run(instance, **changes):
    """Return the largest amount that a run finds if its time is up before it begins."""
    request = read_request(
        instance, Settings(seconds=20), "cost", None, 2, None, None, deliver="max", **changes
    )
    return max_delivery.find_max_delivery(request, time.monotonic() - 20, None, None)


@pytest.fixture(autouse=True)
def no_proof(monkeypatch):
    monkeypatch.setattr(max_delivery, "_LEAST_SECONDS", 0.0)
    monkeypatch.setattr(max_delivery, "_try_one_more_kit", lambda *_: pytest.fail("no time for a proof"))


def test_with_no_time_left_each_vehicle_still_delivers_a_load(monkeypatch):
    monkeypatch.setattr(max_delivery, "first_plan", lambda *_: pytest.fail("no time for a search"))
    instance = street_grid(0, side=24, sources=6, oneway=0.6, depots_apart=True)
    most = most_of_a_late_run(instance)
    assert most.found == instance.deliver < most.upper_bound
    assert check_plan(delivering(instance, most.found), most.plan).valid


def test_with_no_time_left_the_search_goes_on_until_it_has_a_plan_under_field_rules():
    most = most_of_a_late_run(fork(), rules="field", budget=130)
    assert most.found == 10


def test_single_trips_that_break_a_limit_are_not_taken():
    most = most_of_a_late_run(fork(sa={"availability": 0.5}), limit={"reliability": 2})
    assert 0 < most.found <= 4
    assert most.plan.criteria["reliability"] <= 2
