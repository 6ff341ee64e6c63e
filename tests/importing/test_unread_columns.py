"""Tests of the questions on columns that are not read, and of the columns that raise none."""

import pytest

from tests.importing.maps import ROADS, STRAIGHT
from tests.importing.outcomes import asked, demands, offered


@pytest.mark.parametrize(
    ("column", "camp", "farm", "options"),
    [
        ("Statut du site", "Actif", "Fermé", "--where Statut du site=Actif"),
        ("Operational", "1", "0", "--where Operational=1"),
        ("Remarks", "needs tents", "Site closed in May", "--without Remarks=Site closed in May"),
        ("Served", "no", "yes", "--where Served=no"),
        ("Check", "fine", "Duplicate", "--without Check=Duplicate"),
        ("Commodity", "Rice", "Soap", "--where Commodity=Rice"),
        ("Closing date", "2099-01-01", "2020-01-31", "--without Closing date=2020-01-31"),
        ("Due", "2030-01-01", "2030-02-01", "--where Due=2030-01-01"),
    ],
)
def test_a_column_that_changes_which_sites_count(needs, column, camp, farm, options):
    [question] = asked(needs, text := f"name,demand,{column} / Camp,6,{camp} / Farm,4,{farm}")
    assert demands(needs(text, answers=[question.answers[offered(question).index(options)]])) == {"Camp": 6}
    assert demands(needs(text, answers=question.answers[-1:])) == {"Camp": 6, "Farm": 4}


def test_leaving_out_one_value_does_not_hide_a_new_one(needs):
    text = "name,demand,Remarks / Camp,6,needs tents / Store,1,closed / Farm,4,{}"
    assert demands(needs(text.format("muddy"), without="Remarks=closed")) == {"Camp": 6, "Farm": 4}
    [question] = asked(needs, text.format("evacuated"), without="Remarks=closed")
    assert offered(question)[0] == "--without Remarks=evacuated"


@pytest.mark.parametrize(("column", "cell"), [("Roadworthy", "no"), ("Notes", "awaiting parts")])
def test_a_vehicle_that_may_be_out_of_use(imported, column, cell):
    fleet = f"type,depot,count,capacity,{column}\ntruck,Store,2,5,yes\nvan,Store,1,1,{cell}\n"
    [question] = asked(imported, ROADS, fleet=fleet)
    assert [group.type for group in imported(ROADS, fleet=fleet, answers=question.answers[:1]).fleet] == [
        "truck"
    ]


def test_a_surface_under_road_type_is_no_class(imported):
    roads = "from,to,length,Road type\nStore,Camp,9,Paved\nStore,Camp,12,Unpaved\n"
    assert [road.speed for road in imported(roads).roads] == [40, 30]


def test_a_number_that_may_be_what_is_still_needed(needs):
    [question] = asked(needs, text := "name,demand,Outstanding / Camp,9,6")
    assert demands(needs(text, answers=question.answers[:1])) == {"Camp": 6}


def test_stock_that_comes_later(imported):
    sites = "name,date,supply,demand\nStore,2020-01-01,5,\nFarm,2099-01-01,7,\nCamp,2020-01-01,,8\n"
    [question] = asked(imported, ROADS, sites)
    assert sum(node.supply for node in imported(ROADS, sites, answers=question.answers[:1]).nodes) == 5


@pytest.mark.parametrize(
    ("column", "camp", "farm"),
    [
        ("State", "Borno", "Yobe"),
        ("Status", "Active", "active"),
        ("Assessment date", "2026-01-05", "2026-02-01"),
        ("Sector", "Food", "Food"),
        ("Contact name", "Closed", "Broken"),
        ("Children", "120", "80"),
    ],
)
def test_an_ordinary_column_is_no_question(needs, column, camp, farm):
    assert demands(needs(f"name,demand,{column} / Camp,6,{camp} / Farm,4,{farm}")) == {"Camp": 6, "Farm": 4}


@pytest.mark.parametrize("is_map", [False, True])
@pytest.mark.parametrize(
    ("cells", "field", "right"),
    [
        ({"statuss": "closed"}, "availability", 0),
        ({"status": "open", "bridgestatus": "closed"}, "availability", 0),
        ({"Motorable": "closed"}, "availability", 0),
        ({"Washed out": "yes"}, "availability", 0),
        ({"status": "open", "Notes": "Bridge down since May"}, "availability", 0),
        ({"description": "Bridge destroyed"}, "availability", 0),
        ({"max_wieght": 15}, "max_weight", 15),
        ({"Bridge class tonnes": 15}, "max_weight", 15),
        ({"Escort required": "yes"}, "min_convoy", 2),
    ],
)
def test_a_column_that_may_limit_a_road(imported, is_map, cells, field, right):
    values = ",".join(map(str, cells.values()))
    table = f"from,to,length,{','.join(cells)}\nStore,Camp,9,{values}\nStore,Camp,20\n"
    roads = [(STRAIGHT, cells), ([[0, 0], [0.05, 0.1], [0.1, 0]], {})] if is_map else table
    [question] = asked(imported, roads)
    [road] = [road for road in imported(roads, answers=question.answers[:1]).roads if road.length < 12]
    assert getattr(road, field) == right


def test_only_the_remarks_that_sound_like_a_closure_are_asked_and_each_once(imported):
    roads = "from,to,length,Notes\nStore,Camp,9,paved in 2019\nStore,Farm,5,landslide at km 3\n"
    meant = {"means": "Notes:landslide at km 3=closed"}
    assert [road.availability for road in imported(roads, **meant).roads] == [1, 0]
    [question] = asked(imported, roads + "Farm,Camp,4,bridge broken\n", **meant)
    assert question.rows == (4,)


def test_a_mappers_note_is_only_reported_but_a_planners_is_asked(osm):
    way = {"highway": "primary", "note": "bridge was destroyed", "capacity": "3", "sidewalk": "closed"}
    assert "a mapper's note" in " ".join(osm(way).assumptions)
    assert len(asked(osm, way | {"Remarks": "bridge was destroyed"})) == 1


def test_a_price_is_offered_only_as_what_it_is(imported):
    fleet = "type,depot,count,capacity,{}\ntruck,Store,2,5,3\n"
    prices = {"Rate per km": "cost_per_km", "Price per ton": "cost_per_tonne", "Hire a day": "cost_per_day"}
    for heading in (*prices, "Cost per hour"):
        options = [f"--column {prices[heading]}={heading}"] if heading in prices else []
        assert offered(asked(imported, ROADS, fleet=fleet.format(heading))[0])[:-1] == options
