"""Vehicles that events put in trouble. A rule is waived only for one that cannot keep it."""

import pytest

import hybrid_relief as hr
from tests.replanning.two_trucks import field_plan, replanned, round_trip, two_sites

pytestmark = pytest.mark.usefixtures("kept_model_process", "brief_models")


def edited(instance, truck=(), **roads):
    """The instance with other fields for the truck, and for roads by id."""
    data = instance.to_dict()
    data["vehicle_types"][0] |= dict(truck)
    for road in data["roads"]:
        road |= roads.get(road["id"], {})
    return hr.Instance.from_dict(data)


def drives(result, vehicle):
    return [(convoy.road, convoy.depart, load) for convoy, load in result.plan.itineraries()[vehicle]]


def test_a_loading_for_which_the_stock_is_gone_is_called_off():
    # Both trucks have begun to load 10 t. Truck 2 begins again at 5, with the 5 t that there are.
    result = replanned(two_sites(supply=15, deliver=15), at=5)
    assert (result.value, result.plan.last_replan.stranded) == (85, ())


def test_a_loading_that_no_longer_fits_the_truck_is_called_off():
    # Each truck makes four trips of 140 minutes from minute 5, less the last way home.
    assert replanned(edited(two_sites(), truck={"capacity": 5}), at=5).value == 505
