"""Tests of the bays and opening hours of an import, and of its boats and aircraft."""

import pytest

from tests.importing.maps import FLEET, KM, ROADS, SITES, STRAIGHT
from tests.importing.outcomes import asked, deliverable, report


def handling(instance):
    return [(node.bays, node.opens, node.closes) for node in instance.nodes]


def links(instance, mode):
    return [{road.origin, road.destination} for road in instance.roads if road.mode == mode]


@pytest.mark.parametrize(
    ("driving", "tonnes", "hours"),
    [
        ((None, None), 5, ("06:00", "18:00")),
        (("04:00", "17:00"), 5, ("06:00", "17:00")),
        (("20:00", "04:00"), 5, ("20:00", "04:00")),
        (("08:00", "10:00"), 30, ("06:00", "18:00")),
    ],
)
def test_bays_and_hours_are_assumed_and_a_full_load_fits(imported, driving, tonnes, hours):
    instance = imported(
        ROADS, fleet=FLEET.replace(",5", f",{tonnes}"), day_start=driving[0], day_end=driving[1]
    )
    assert handling(instance) == [(3, *hours), (1, *hours), (None, None, None)]
    assert {"bays", "opens", "closes"} <= set(instance.nodes[0].assumed)
    assert "--bays none" in report(instance)


def test_what_a_list_gives_is_kept_and_nothing_need_be_assumed(imported):
    sites = "name,supply,demand,Loading bays,opens,Stop time\nStore,10,,6,8h,\nCamp,,8,,,20\n"
    instance = imported(ROADS, sites)
    assert handling(instance)[0] == (6, "08:00", "18:00")
    assert (instance.nodes[0].assumed, instance.nodes[1].stop_minutes) == (("closes",), 20)
    assert not imported(ROADS, bays="none").needs_dispatching


def test_a_boat_loads_at_its_base_and_a_river_is_no_road(imported):
    roads = "from,to,length,type\nStore,Jetty,9,primary\nJetty,Camp,20,River\n"
    fleet = "type,depot,count,capacity,Volume (m3),Daily rate,Available from\n"
    fleet += "truck,Store,1,5,20,90,\nRiver boats,Jetty,1,80,,,2027-02-03\n"
    instance = imported(roads, fleet=fleet, start="2027-02-01")
    truck, boat = instance.vehicle_types
    assert (links(instance, "water"), boat.mode, deliverable(instance)) == ([{"Jetty", "Camp"}], "water", 8)
    assert (truck.volume, truck.cost_per_day, instance.fleet[1].free_from) == (20, 90, "2027-02-03")


def test_a_waterway_on_a_map_takes_no_site_off_its_road(imported):
    river = [[0, 0.001], [0.1, 0.001], [0.1, 0.05]]
    sites = SITES.replace("Camp,0.1,0,", "Camp,0.1,0.001,") + "Isle,0.1,0.05,,2\n"
    instance = imported([(STRAIGHT, {}), (river, {"mode": "boat"})], sites, FLEET + "barge,Store,1,9\n")
    assert links(instance, "road") == [{"Store", "Camp"}]
    assert links(instance, "water") == [{"Store", "Camp"}, {"Camp", "Isle"}]


@pytest.mark.parametrize("roads", [ROADS, [(STRAIGHT, {})]], ids=["table", "map"])
def test_aircraft_fly_straight_between_landing_places(imported, roads):
    sites = "name,lon,lat,supply,demand,Helipad\nStore,0,0,10,,\nCamp,0.1,0,,8,no\nPeak,0,0.05,,2,yes\n"
    instance = imported(roads, sites, FLEET + "Helicopter,Store,1,2\n")
    assert (links(instance, "air"), deliverable(instance)) == ([{"Store", "Peak"}], 10)
    assert instance.roads[-1].length == pytest.approx(5 * KM)
    assert "Peak" not in report(instance) and not any("Peak" in each for each in links(instance, "road"))
    assert not links(imported(roads, sites), "air")
    [question] = asked(imported, roads, sites.replace("yes", "flooded"), FLEET + "Helicopter,Store,1,2\n")
    assert "Can aircraft land" in question.text


def test_air_links_grow_in_step_with_the_landing_places(imported):
    sites = "name,lon,lat,supply,demand,airstrip\nStore,1,1,10,,\n"
    sites += "".join(f"Camp {n},{1 + n / 100},{1 + n % 7 / 50},,1,x\n" for n in range(1, 200))
    flights = links(imported("from,to\nStore,Camp 1\n", sites, FLEET + "plane,Store,1,2\n"), "air")
    assert len(flights) < 21 * 200 and sum("Store" in pair for pair in flights) == 199
