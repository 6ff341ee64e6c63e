"""Tests that no closure or limit is lost, under whichever heading, tag or row it is stated."""

import pytest

import hybrid_relief as hr
from tests.importing.maps import BEND, KM, PAIRS, PRIMARY, SITES, STRAIGHT, TOWNS, kml, parsed, placemark
from tests.importing.outcomes import asked, closed, direct, is_open, offered, report

LIMITS = [
    *((heading, 5, (1, 5)) for heading in ("Max load (t)", "Bridge capacity", "Load limit", "Tonnage max")),
    ("TotLoadMT", 5, (1, 5)),
    ("TotLoadMT", 0, (1, None)),
    *((heading, 3500, (1, 3.5)) for heading in ("Charge maximale (kg)", "max_weight")),
    *((heading, "No", (0, None)) for heading in ("Accessible", "Trucks", "Accessibility")),
    ("Accessible", "Yes", (1, None)),
    ("Accessibility", "Closed", (0, None)),
    ("État de la route", "Fermée", (0, None)),
    ("Road closed?", "Yes", (0, None)),
    ("Road closed?", "No", (1, None)),
]


def limits(instance):
    return [(road.availability, road.max_weight) for road in instance.roads]


@pytest.mark.parametrize(("heading", "cell", "expected"), LIMITS)
def test_usual_headings_are_read_in_roads_and_in_closures(imported, closing, heading, cell, expected):
    roads = f"from,to,length,status,{heading}\nStore,Camp,12,open,{cell}\nStore,Camp,30,open,\n"
    assert limits(imported(roads, rules="field"))[0] == expected
    closures = f"Road,Status,{heading}\nLow Road,Open,{cell}\n"
    assert limits(closing(closures, PAIRS, TOWNS, rules="field"))[2] == expected


def test_a_road_for_small_cars_bears_no_lorry(closing):
    instance = closing("road,status\nLow Road,Restricted: small cars\n", PAIRS, TOWNS, rules="field")
    assert limits(instance)[2] == (1, 3.5)


@pytest.mark.parametrize(
    ("heading", "cell", "results"),
    [
        ("status", "red", [(0, None, False), (0.5, None, False), (1, None, False), (1, 12, False)]),
        ("Passable", "soon", [(0, None, False), (0.5, None, False), (1, None, False), (1, 12, False)]),
        ("max_weight", "light", [(1, 12, False), (1, None, False)]),
        ("oneway", "mornings", [(1, None, False), (1, None, True), (1, None, True)]),
    ],
)
@pytest.mark.parametrize("is_map", [False, True])
def test_a_value_that_is_not_understood_is_asked_about_once(imported, heading, cell, results, is_map):
    table = f"from,to,length,{heading}\nStore,Camp,12,{cell}\nCamp,Farm,5,{cell.upper()}\n"
    roads = [(STRAIGHT, {heading: cell}), (BEND, {heading: cell.upper()})] if is_map else table
    [question] = asked(imported, roads)
    assert len(question.rows) == 2
    found = [imported(roads, answers=[answer.filled(12)]).roads[0] for answer in question.answers]
    assert [(road.availability, road.max_weight, road.oneway) for road in found] == results


def test_a_status_that_was_added_to_an_export_of_openstreetmap_is_asked_about(imported):
    assert (
        len(asked(imported, [(STRAIGHT, PRIMARY | {"osm_id": 1, "status": "clsoed", "hgv": "local"})])) == 1
    )


def test_a_closed_row_that_may_be_another_rows_road_is_a_question(imported):
    roads = "from,to,length,status\nStore,Camp,12,open\nCamp,Store,15,closed\nStore,Camp,40,open\n"
    [question] = asked(imported, roads)
    instances = (imported(roads, answers=[answer]) for answer in question.answers)
    assert question.rows == (2, 3)
    assert [[road.availability for road in each.roads] for each in instances] == [[0, 0, 1], [1, 0, 1]]


def test_each_road_that_a_skipped_row_may_close_is_a_question(imported):
    roads = "from,to,length\nStore,Camp,12\nCamp,Store,far\nStore,Camp,40\n"
    short, long = asked(imported, roads, skip_bad_rows=True)
    instance = imported(roads, skip_bad_rows=True, answers=[short.answers[0], long.answers[1]])
    assert [road.availability for road in instance.roads] == [0, 1]


def test_a_town_that_is_nearly_a_site_is_a_question(imported):
    roads, sites = "from,to,length\nStore,Camp 1,9\nStore,Hil Camp,8\nCamp 1,Camp 2,3\n", TOWNS
    sites = sites.replace("Camp", "Camp 1").replace("Hill", "Hill Camp")
    [question] = asked(imported, roads, sites)
    ends = [imported(roads, sites, answers=[answer]).roads[1].destination for answer in question.answers]
    assert ends == ["Hill Camp", "Hil Camp"]


@pytest.mark.parametrize(
    ("cell", "rules", "modes"),
    [("helicopter", "paper", ["road"]), ("Donkey", "field", ["road", "water", "air"])],
)
def test_a_mode_that_cannot_be_planned_is_a_question(imported, cell, rules, modes):
    roads = f"from,to,length,speed,Mode\nStore,Camp,9,200,{cell}\nStore,Camp,30,50,Road\n"
    [question] = asked(imported, roads, rules=rules)
    assert offered(question)[0] == f"--without roads:Mode={cell}"
    found = [imported(roads, rules=rules, answers=[answer]).roads[:-1] for answer in question.answers]
    assert [road.mode for each in found for road in each] == modes


@pytest.mark.parametrize(
    ("cells", "length", "speed", "assumed"),
    [("30,,90", 30, 20, set()), ("30,50,90", 30, 50, set()), (",,1:30", 60, 40, {"length"})],
)
def test_a_duration_times_a_road_that_has_no_speed(imported, cells, length, speed, assumed):
    sites = "name,supply,demand\nStore,10,\nCamp,,8\n"
    [road] = imported(f"from,to,length,speed,Travel time\nStore,Camp,{cells}\n", sites).roads
    assert (road.length, road.speed, {"length", "speed"} & set(road.assumed)) == (length, speed, assumed)


def test_durations_that_cannot_be_minutes_are_a_question(imported):
    roads = "from,to,length,time\nStore,Camp,90,2\n"
    [question] = asked(imported, roads)
    assert imported(roads, answers=question.answers[:1]).roads[0].speed == 45
    assert imported(roads.replace("time", "hours")).roads[0].speed == 45


@pytest.mark.parametrize(
    ("rows", "expected", "words"),
    [
        ("12,open,,,\nCamp,Store,12,closed,,,", [(0, None), (0, None)], "the stricter values"),
        ("12,,,,\nCamp,Store,12.2,,5,,", [(1, 5), (1, 5)], "the stricter values"),
        ("12,,,,\nStore,Camp,,restricted,,,", [(0.5, None), (0.5, None)], "the stricter values"),
        ("12,open,,,\nCamp,Store,20,closed,,,", [(1, None), (0, None)], "1 row closed"),
        ("12,open,,High,\nCamp,Store,12,closed,,Low,", [(1, None), (0, None)], "1 row closed"),
        ("12,open,,,yes\nCamp,Store,12,closed,,,yes", [(1, None), (0, None)], "1 row closed"),
    ],
)
def test_a_road_that_is_listed_twice_takes_the_stricter_row(imported, rows, expected, words):
    roads = f"from,to,length,status,max_weight,name,oneway\nStore,Camp,{rows}\nStore,Camp,40,,,,\n"
    instance = imported(roads, rules="field")
    assert limits(instance)[:2] == expected
    assert words in report(instance)


@pytest.mark.parametrize(
    "tags",
    [
        *("destroyed:bridge=yes", "abandoned:tunnel=yes", "was:bridge=viaduct", "destroyed:highway=primary"),
        *("ruins=yes", "hazard=minefield", "width=1.5", "est_width=6'", "ice_road=yes", "oneway=reversible"),
        *("maxweight=3500", "oneway=yes hgv:forward=no", "hgv:forward=no vehicle:backward=private"),
    ],
)
def test_these_tags_stop_lorries(osm, tags):
    instance = osm(PRIMARY | parsed(tags), rules="paper")
    assert not is_open(instance)
    assert "1 row closed" in report(instance) or "1 row left out" in report(instance)


@pytest.mark.parametrize(
    ("tags", "is_reported"),
    [
        *((tags, True) for tags in ("bridge=low_water_crossing", "hazard=curve")),
        *((tags, False) for tags in ("width=6", "width=narrow", "ice_road=no", "proposed:bridge=yes")),
    ],
)
def test_these_tags_leave_a_road_open(osm, tags, is_reported):
    instance = osm(PRIMARY | parsed(tags))
    assert (is_open(instance), "taken as open" in report(instance)) == (True, is_reported)


def test_a_width_is_read_in_the_unit_of_its_heading(imported):
    instance = imported("from,to,length,Width (ft)\nStore,Camp,12,6\nStore,Camp,30,12\n")
    assert [road.availability for road in instance.roads] == [0, 1]


@pytest.mark.parametrize(
    ("tags", "origin"),
    [
        *((tags, "Store") for tags in ("oneway:hgv=yes", "motor_vehicle:backward=no")),
        *((tags, "Camp") for tags in ("oneway:hgv=-1", "hgv:forward=no", "hgv:backward=no reversed=True")),
        *((tags, "Camp") for tags in ("maxheight:forward=2.2", "maxwidth:hgv:forward=2 access=no hgv=yes")),
    ],
)
def test_a_road_may_be_one_way_for_lorries(osm, tags, origin):
    [road] = direct(osm(PRIMARY | parsed(tags)))
    assert (road.oneway, road.origin) == (True, origin)


def test_a_limit_that_is_taken_as_kg_is_reported(osm):
    instance = osm(PRIMARY | {"maxweight": "3500"}, rules="field")
    assert direct(instance)[0].max_weight == 3.5
    assert "1 row read with a weight limit in kg" in report(instance)


def test_a_word_for_damage_that_closes_a_road_is_not_called_unused(osm):
    text = report(osm(PRIMARY | {"damage": "destroyed"}))
    assert "1 row closed" in text and "cannot be used" not in text


@pytest.mark.parametrize(
    "tags",
    [
        {"subtype": "rail", "class": "unknown"},
        {"subtype": "water"},
        {"class": "standard_gauge"},
        *({"TYPE": kind} for kind in ("Sentier", "Voie ferrée", "Sendero", "Chemin piéton")),
    ],
)
def test_railways_and_paths_of_other_maps_are_not_roads(imported, tags):
    assert not direct(imported([(STRAIGHT, tags), (BEND, {"TYPE": "Primary road"})]))


@pytest.mark.parametrize(
    ("stated", "columns", "speed"), [(72.5, {}, 15), (8, {}, 8), (72.5, {"speed": "speed_kph"}, 72.5)]
)
def test_a_speed_that_osmnx_may_have_guessed_is_held_to_that_of_the_class(imported, stated, columns, speed):
    instance = imported([(STRAIGHT, {"osmid": 1, "highway": "track", "speed_kph": stated})], columns=columns)
    assert instance.roads[0].speed == speed


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *((text, [10]) for text in ("Status: Closed", "Closed: bridge washed out")),
        ("Seen at 10:30<br><b>Road closed?</b>: yes", [10]),
        *((text, []) for text in ("Status: Open", "Closed: no", "See http://example.org")),
    ],
)
def test_a_placemarks_description_may_hold_its_status(imported, tmp_path, text, expected):
    line = placemark("N6", "LineString", STRAIGHT, f"<description><![CDATA[{text}]]></description>")
    (tmp_path / "c.kml").write_text(kml(("Open roads", line)))
    assert closed(imported([(STRAIGHT, {}), (BEND, {})], closures=tmp_path / "c.kml")) == expected


def test_a_placemarks_description_may_hold_its_amounts(imported, tmp_path):
    places = (("Store", 0, "Stock (MT): 100<br>Need (kg): "), ("Camp", 0.1, "Stock (MT): \nNeed (kg): 8000"))
    points = "".join(
        placemark(name, "Point", [[lon, 0]], f"<description><![CDATA[{text}]]></description>")
        for name, lon, text in places
    )
    (tmp_path / "s.kml").write_text(kml(("Sites", points)))
    nodes = imported([(STRAIGHT, {})], tmp_path / "s.kml").nodes
    assert [(node.supply, node.demand) for node in nodes] == [(100, 0), (0, 8)]


@pytest.mark.parametrize("cells", ["open,#REF!,", "open,,often", "open,,85"])
def test_a_closure_with_a_bad_cell_is_not_skipped(closing, cells):
    instance = closing(f"road,status,max_weight,availability\nN6,{cells}\n", skip_bad_rows=True)
    assert closed(instance) == [10]
    assert "1 row taken as closed: bad" in report(instance)


def test_a_closure_that_cannot_be_split_into_cells_is_not_skipped(closing):
    with pytest.raises(hr.InputError, match="A closure cannot be skipped"):
        closing("road,status\nN6,closed, for now\n", skip_bad_rows=True)


@pytest.mark.parametrize(
    ("ends", "expected"),
    [("0,0.02,0,0.08", [10]), ("0,0,0,0°6'E", [10]), ("0.01,0.01,0.01,0.09", [7, 7]), ("0,0.02,,", [4])],
)
@pytest.mark.parametrize("headings", ["start_lat,start_lon,end_lat,end_lon", "Lat 1,Long 1,Lat 2,Long 2"])
def test_a_closure_may_be_given_by_its_two_ends(closing, headings, ends, expected):
    assert closed(closing(f"{headings},status\n{ends},closed\n", sites=TOWNS)) == expected


def test_the_route_between_two_ends_follows_a_bend_and_spares_a_side_road(closing):
    roads = [([[0, 0], [0.05, 0.05]], {}), ([[0.05, 0.05], [0.1, 0]], {}), ([[0, 0], [-0.01, 0]], {})]
    instance = closing("lat1,lon1,lat2,lon2\n0,0,0,0.1\n", roads, SITES + "West,-0.01,0,,1\n")
    assert [road.length for road in instance.roads if road.availability] == [pytest.approx(KM, 1e-3)]


def test_warnings_reach_the_report_without_their_folder(imported, tmp_path):
    roads = "from,to,length,min_convoy\nStore,Camp,12,2\nCamp,Store,12,2\nCamp,Fork,3,\n"
    text = report(imported(roads, rules="paper"))
    assert all(words in text for words in ("repeated", "ignored under the paper's rules", "as junctions"))
    assert str(tmp_path) not in text


def test_a_maps_list_of_values_is_in_the_unit_of_its_heading(imported):
    tags = {"max_weight (lb)": "20000;30000", "speed (mph)": "20-30"}
    [road] = imported([(STRAIGHT, tags)], rules="field").roads
    assert (road.max_weight, road.speed) == pytest.approx((9.072, 32.187))


@pytest.mark.parametrize(("outer", "inner", "availability"), [("Closed", "North", 0), ("Closed", "Open", 1)])
def test_a_road_has_the_status_of_the_nearest_kml_folder_that_states_one(
    imported, tmp_path, outer, inner, availability
):
    folder, road = "<Folder><name>{}</name>{}</Folder>".format, placemark("N6", "LineString", STRAIGHT)
    (tmp_path / "roads.kml").write_text(f"<kml>{folder(outer, folder(inner, road))}</kml>")
    assert limits(imported(tmp_path / "roads.kml")) == [(availability, None)]


def test_a_permission_for_other_traffic_is_not_named_as_a_limit(osm):
    text = report(osm(PRIMARY | {"foot": "yes", "motorcycle": "yes"}))
    assert "foot" in text and "may close" not in text
