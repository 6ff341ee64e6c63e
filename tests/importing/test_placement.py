"""Tests of where an import puts the sites, and of what it says of those that it moves or cannot place."""

from functools import partial

import pytest

import hybrid_relief as hr
from tests.importing.outcomes import asked, deliverable

ROAD = [([[30, -10], [30.1, -10], [30.2, -10]], {}), ([[30.1, -10], [30.1, -10.1]], {})]
FAR_BANK = ([[30.204, -10], [30.3, -10]], {})


def sites(*others):
    return "\n".join(["name,lon,lat,supply,demand", "Store,30,-10,10,", "Farm,30.1,-10.1,,2", *others])


def report(instance):
    return "\n".join(instance.assumptions)


def position(instance, name):
    return next((node.lon, node.lat) for node in instance.nodes if node.id == name)


@pytest.mark.parametrize(
    ("lon_lat", "words"),
    [
        ("-10,30.2", "lat and lon swapped. Exchange"),
        ("30.2,10", "lat changes its sign"),
        ("-30.2,-10", "lon changes its sign"),
        ("-30.2,10", "lat and lon change their signs"),
        ("10,30.2", "swapped and a sign changed"),
    ],
)
def test_a_plain_mistake_in_a_position_is_refused_by_name(imported, lon_lat, words):
    with pytest.raises(hr.InputError, match=f"row 4.*site Camp: .* km from any road, .*{words}"):
        imported(ROAD, sites(f"Camp,{lon_lat},,5"))
    with pytest.raises(hr.InputError, match=f"site Camp: .* km from the other sites, .*{words}"):
        imported("from,to\nStore,Farm\nFarm,Camp\n", sites(f"Camp,{lon_lat},,5"))


def test_an_empty_position_is_refused_and_one_of_zero_is_named(imported):
    with pytest.raises(hr.InputError, match=r"row 4.*Camp has no position"):
        imported(ROAD, sites("Camp,,,,5"))
    with pytest.warns(hr.InputWarning, match="site Camp: at 0, 0"):
        imported(ROAD, sites("Camp,0,0,,5"))


def test_skipping_bad_rows_leaves_a_misplaced_site_unreached(imported):
    with pytest.warns(hr.InputWarning, match="row 4.*lat and lon swapped"):
        instance = imported(ROAD, sites("Camp,-10,30.2,,5"), skip_bad_rows=True)
    assert "lat and lon swapped" in report(instance)
    assert deliverable(instance) == 2
    assert "Site Camp (6,184.8 km)" in report(instance)


def test_a_distant_town_is_no_mistake_in_a_table(imported):
    assert deliverable(imported("from,to\nStore,Farm\nFarm,Camp\n", sites("Camp,38,-2,,5"))) == 7


def test_a_site_far_from_any_road_is_left_unreached_unless_snap_km_allows_the_move(imported):
    with pytest.warns(hr.InputWarning, match=r"site Camp \(22.2 km\): more than 10 km .* left unreached"):
        instance = imported(ROAD, sites("Camp,30.2,-9.8,,5"))
    assert (deliverable(instance), position(instance, "Camp")) == (2, (30.2, -9.8))
    assert "Site Camp (22.2 km): more than 10 km from any road, and left unreached." in report(instance)
    assert deliverable(imported(ROAD, sites("Camp,30.2,-9.8,,5"), snap_km=25)) == 7


def test_a_map_that_covers_no_store_is_refused(imported):
    with pytest.raises(hr.InputError, match=r"site Store: more than 10 km .* no other site has supply"):
        imported(ROAD, sites().replace("Store,30,", "Store,28,"))


def test_the_report_names_every_site_that_is_moved_far(imported):
    camps = [f"Camp {number},{30 + number / 1000},-9.98,,1" for number in range(1, 70)]
    text = report(imported(ROAD, sites(*camps, "Near,30.15,-9.995,,1")))
    assert all(f"Camp {number} (2.2 km)" in text for number in range(1, 70))
    assert "Near" not in text


def test_a_move_onto_another_part_of_the_network_stands_in_the_report(imported):
    with pytest.warns(hr.InputWarning, match="site Camp .* does not join"):
        moved = imported([*ROAD, FAR_BANK], sites("Camp,30.206,-10,,5"))
    assert "Site Camp (0.657 km): nearest to a road that the map does not join" in report(moved)
    left = imported([*ROAD, FAR_BANK], sites("Camp,30.206,-10,,5"), snap_km=0.1)
    assert (deliverable(moved), deliverable(left)) == (7, 2)
    assert "node Camp: cannot be reached" in report(left)


def test_a_site_near_another_part_is_not_taken_far_to_the_main_network(imported):
    instance = imported([*ROAD, FAR_BANK], sites("Camp,30.27,-9.98,,5"))
    assert (deliverable(instance), position(instance, "Camp")) == (2, (30.27, -10))


def test_a_site_is_not_moved_round_a_closed_road(imported):
    bridge = ([[30.2, -10], [30.204, -10]], {"availability": 0})
    instance = imported([*ROAD, bridge, FAR_BANK], sites("Camp,30.206,-10,,5"))
    assert (deliverable(instance), position(instance, "Camp")) == (2, (30.206, -10))


def test_a_site_beside_a_ferrys_course_is_put_on_land(imported):
    ferry = ([[30.2, -10], [30.21, -10]], {"route": "ferry", "motor_vehicle": "yes"})
    instance = imported([*ROAD, ferry], sites("Camp,30.207,-10.001,,5"))
    assert (deliverable(instance), position(instance, "Camp")) == (7, (30.21, -10))


@pytest.mark.parametrize("tags", [{"tunnel": "yes"}, {"bridge": "viaduct"}])
def test_a_site_over_a_tunnel_or_under_a_viaduct_is_put_on_an_ordinary_road(imported, tags):
    halves = [([[30.2, -10], [30.25, -10]], tags), ([[30.25, -10], [30.3, -10]], tags)]
    hill_road = ([[30.3, -10], [30.3, -10.05], [30.25, -10.003]], {})
    instance = imported([*ROAD, *halves, hill_road], sites("Camp,30.25,-10,,5"))
    assert (deliverable(instance), position(instance, "Camp")) == (7, (30.25, -10.003))


def test_a_bridge_is_joined_at_its_ends_and_not_from_the_side(imported):
    bridge = ([[30.200004, -10], [30.3, -10]], {"bridge": "yes"})
    below = ([[30.25, -10.000004], [30.25, -10.05]], {})
    instance = imported([*ROAD, bridge, below], sites("Pier,30.3,-10,,5", "Camp,30.25,-10.05,,1"))
    assert (deliverable(instance), position(instance, "Pier")) == (7, (30.3, -10))


@pytest.mark.parametrize(
    "lines",
    [
        [[[179.95, -16.8], [180, -16.8]], [[-180, -16.8], [-179.95, -16.8]]],
        [[[179.95, -16.8], [-179.95, -16.8]]],
        [[[179.95, -16.8], [180.05, -16.8]]],
    ],
)
def test_roads_join_across_the_180th_meridian(imported, lines):
    places = "name,lon,lat,supply,demand\nStore,179.95,-16.8,10,\nCamp,-179.95,-16.8,,5\n"
    roads = [(line, {}) for line in lines]
    assert [round(road.length, 1) for road in imported(roads, places).roads] == [10.6]
    instance = imported(roads, places + "Farm,-179.99,-16.801,,1")
    assert [round(road.length, 1) for road in instance.roads] == [6.4, 4.3]
    assert position(instance, "Farm") == (-179.99, -16.8)


def test_a_weight_limit_that_only_some_vehicles_break_is_asked_about_under_the_papers_rules(imported):
    roads = "id,from,to,length,max_weight\nBridge,Store,Camp,40,12\nLong way,Store,Camp,120,\n"
    fleet = "type,depot,count,capacity,weight\nlight,Store,1,2,5\nheavy,Store,1,8,18\n"
    importing = partial(imported, fleet=fleet, rules="paper")
    [question] = asked(importing, roads)
    bridges = [importing(roads, answers=[answer]).roads[0] for answer in question.answers]
    assert [(road.availability, road.max_weight) for road in bridges] == [(0, None), (1, None), (1, 12)]
    [again] = asked(importing, roads + "Ford,Store,Camp,50,12\n", answers=[question.answers[1]])
    assert again.seen == ("Ford 12 t",)


def test_lines_that_cross_at_a_point_of_only_one_meet(imported):
    across = [[0.05, -0.01], [0.05, 0], [0.05, 0.01]]
    sites = "name,lon,lat,supply,demand\nStore,0,0,10,\nNorth,0.05,0.01,,8\n"
    [road] = imported([([[0, 0], [0.1, 0]], {}), (across, {})], sites).roads
    assert road.length == pytest.approx(6.67, abs=0.01)
