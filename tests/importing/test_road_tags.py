"""Tests of what counts as a road, on a direct way of 10 units with a detour of 14 beside it."""

import warnings

import pytest

import hybrid_relief as hr
from hybrid_relief.importing.roads.classes import stated_hours
from hybrid_relief.importing.roads.status import (
    CLOSED,
    ESCORTED,
    OPEN,
    RESTRICTED,
    Limits,
    read_status,
    sounds_restricted,
)
from tests.importing.maps import BEND, FLEET, KM, PRIMARY, SITES, STRAIGHT, parsed
from tests.importing.outcomes import asked, direct, is_open, report


@pytest.mark.parametrize(
    "tags",
    [
        *("highway=footway", "highway=busway", "highway=razed", "highway=ladder", "highway=track;steps"),
        *(
            "highway=construction construction=primary",
            "destroyed:highway=primary",
            "railway=rail class=track",
        ),
        *("route=ferry", "route=ferry foot=yes", "route=ferry motor_vehicle=yes hgv=no"),
        "route=ferry motorcar=yes",
        *(
            f"highway=primary {tags}"
            for tags in (
                *("access=no", "access=private", "vehicle=no", "motor_vehicle=agricultural", "motorcar=no"),
                *(
                    "access=yes hgv=no",
                    "motorcar=yes motor_vehicle=no",
                    "access=yes;no",
                    "Access=yes access=no",
                ),
                *(
                    "smoothness=very_horrible",
                    "status=impassable",
                    "impassable=yes",
                    "operational_status=closed",
                ),
                *(
                    "status=open smoothness=impassable",
                    "disused=yes",
                    "construction=primary",
                    "barrier=debris",
                ),
                *("bridge=collapsed", "damage=destroyed", "flooded=yes", "ford=stepping_stones"),
                *("maxheight=2.1", "maxwidth=6'", "maxweight=3.5", "maxweight:hgv=5", "maxweightrating=7.5"),
                "maxheight:physical=2.5",
            )
        ),
    ],
)
def test_a_way_that_no_lorry_may_drive_is_not_driven_and_is_reported(osm, tags):
    instance = osm(parsed(tags), rules="paper")
    assert not is_open(instance)
    assert any(words in report(instance) for words in ("1 row left out", "1 row closed"))


@pytest.mark.parametrize(
    "tags",
    [
        *("access=no hgv=yes", "access=private motor_vehicle=designated", "vehicle=no hgv=delivery"),
        *("access=destination", "access=unknown", "foot=no bicycle=no", "construction=minor", "disused=no"),
        *(
            "ford=yes",
            "smoothness=very_bad",
            "maxheight=4.5",
            "maxheight=default",
            "maxweight=40",
            "damage=no",
        ),
        *("barrier=guard_rail", "railway=abandoned", "abandoned:highway=trunk", "bridge=viaduct", "class=C"),
        *(
            "length=long",
            "oneway=sometimes",
            "maxspeed=signals",
            "damage=3",
            "maxweight=light",
            "status=Gazetted",
        ),
        *("availability=24/7", "speed=fast", "min_convoy=yes"),
    ],
)
@pytest.mark.parametrize("rules", ["paper", "field"])
def test_other_tags_neither_close_a_road_nor_refuse_the_map(osm, tags, rules):
    assert is_open(osm(PRIMARY | parsed(tags), rules=rules))


@pytest.mark.parametrize(
    ("tags", "passable"),
    [
        *((tags, False) for tags in ("barrier=bollard", "barrier=block access=yes", "barrier=debris")),
        *(
            (tags, False)
            for tags in ("barrier=gate access=private", "barrier=gate locked=yes", "maxweight=3")
        ),
        *((tags, False) for tags in ("barrier=bollard motorcar=yes", "maxweight:hgv=3", "maxheight=2")),
        *((tags, False) for tags in ("bridge=collapsed", "status=closed", "destroyed:bridge=yes", "width=1")),
        *((tags, True) for tags in ("barrier=gate", "barrier=border_control", "barrier=bollard hgv=yes")),
        *((tags, True) for tags in ("ford=yes", "railway=level_crossing disused=yes", "amenity=fuel")),
    ],
)
def test_a_node_may_stop_lorries(osm, tags, passable):
    assert is_open(osm(PRIMARY, parsed(tags), rules="paper")) == passable


def test_the_road_on_each_side_of_a_barrier_still_serves_its_sites(osm):
    instance = osm(PRIMARY, {"barrier": "block"}, sites=SITES + "West,0.04,0,,1\nEast,0.06,0,,1\n")
    ends = {frozenset((road.origin, road.destination)) for road in direct(instance)}
    assert ends == {frozenset(("Store", "West")), frozenset(("East", "Camp"))}
    assert "1 row cut: lorries cannot pass (barrier=block)" in report(instance)


def test_a_limit_on_a_node_holds_for_a_few_metres_under_field_rules(osm):
    [limited] = [road for road in osm(PRIMARY, {"maxweight": "3"}, rules="field").roads if road.max_weight]
    assert (limited.max_weight, limited.length) == (3, pytest.approx(0.006))


def test_under_the_papers_rules_a_limit_that_only_some_vehicles_break_is_a_question(osm):
    way = PRIMARY | {"maxweight": "5", "name": "Old Bridge"}
    options = {"fleet": FLEET + "van,Store,1,1\n", "rules": "paper"}
    [question] = asked(osm, way, **options)
    shut, kept = (osm(way, answers=[answer], **options) for answer in question.answers[:2])
    assert (is_open(shut), is_open(kept), kept.format) == (False, True, 1)
    assert "Old Bridge 5 t" in report(kept)


@pytest.mark.parametrize(
    ("tags", "speed"),
    [
        ({"highway": "road"}, 15),
        ({"highway": "trunk_link"}, 70),
        ({"highway": "track", "maxspeed": "100"}, 15),
        ({"highway": "['primary', 'residential']"}, 25),
        (PRIMARY | {"maxspeed": "80", "maxspeed:hgv": "45"}, 45),
        (PRIMARY | {"maxspeed:hgv": "80"}, 60),
        (PRIMARY | {"maxspeed": "50 @ (22:00-06:00)"}, 50),
        (PRIMARY | {"maxspeed": "60;20 mph"}, 32.187),
        (PRIMARY | {"maxspeed": "walk"}, 6),
        (PRIMARY | {"maxspeed": "RO:urban"}, 60),
        (PRIMARY | {"maxspeed": "80", "smoothness": "very_bad"}, 15),
        (PRIMARY | {"surface": "sand"}, 15),
    ],
)
def test_the_most_cautious_speed_counts(osm, tags, speed):
    assert direct(osm(tags))[0].speed == speed


@pytest.mark.parametrize(("duration", "minutes"), [({"duration": "01:30"}, 90), ({}, 15 + 60 * KM)])
def test_a_ferry_takes_its_duration(osm, duration, minutes):
    [ferry] = direct(osm({"route": "ferry", "motor_vehicle": "yes"} | duration))
    assert 60 * ferry.length / ferry.speed == pytest.approx(minutes, abs=0.02)


@pytest.mark.parametrize("text", ["90", 90.0, "1:30", "01:30:00", "PT1H30M", "1 h 30", "90 min", "1.5 hours"])
def test_a_duration_is_read_in_its_usual_forms(text):
    assert stated_hours(text) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("heading", "cell", "hours"),
    [
        ("Duration (days)", 2, 48),
        ("duration (s)", 3600, 1),
        ("duration_h", 1.5, 1.5),
        ("duration", "01:30", 1.5),
    ],
)
def test_a_durations_heading_may_state_its_unit(imported, heading, cell, hours):
    [ferry] = imported(f"from,to,length,class,{heading}\nStore,Camp,96,ferry,{cell}\n").roads
    assert ferry.length / ferry.speed == pytest.approx(hours)


def test_a_limits_heading_may_state_its_unit(imported):
    def roads(heading, cell):
        return direct(imported([(STRAIGHT, PRIMARY | {heading: cell}), (BEND, PRIMARY)], rules="field"))

    assert roads("maxweight_hgv (kg)", 3500)[0].max_weight == 3.5
    assert roads("maxspeed_hgv (mph)", 20)[0].speed == 32.187
    assert (len(roads("maxheight (ft)", 9)), len(roads("maxheight (ft)", 14))) == (0, 1)


@pytest.mark.parametrize(
    "tag",
    [
        "maxweight:conditional=5@wet",
        "maxheight=below_default",
        "maxlength=8",
        "maxweightrating:hgv:conditional=7.5@(Jun-Oct)",
    ],
)
def test_a_limit_that_is_not_applied_is_reported(osm, tag):
    instance = osm(PRIMARY | parsed(tag))
    assert is_open(instance)
    assert f"a limit that is not applied ({tag.replace(':', '_')})" in report(instance)


@pytest.mark.parametrize("heading", ["class", "fclass", "road_class", "type"])
@pytest.mark.parametrize("cell", ["Unknown", None])
def test_an_unknown_or_missing_class_is_slow_where_a_file_has_classes(imported, heading, cell):
    with pytest.warns(hr.InputWarning, match="feature 1: is driven at 15 km/h at most"):
        instance = imported([(STRAIGHT, {heading: cell}), (BEND, {heading: "primary"})])
    assert [road.speed for road in instance.roads] == [15, 60]


@pytest.mark.parametrize(
    ("cell", "speed"),
    [("Road", 15), ("Primary corridor", 60), ("Trunk road", 70)],
)
def test_a_planners_own_class_is_a_road(imported, cell, speed):
    [road] = imported(f"from,to,length,type\nStore,Camp,9,{cell}\n").roads
    assert (road.availability, road.speed) == (1, speed)


@pytest.mark.parametrize("cell", ["Foot path", "Railway", "Proposed"])
def test_a_row_that_is_closed_by_its_class_is_named(imported, cell):
    instance = imported(f"from,to,length,type\nStore,Camp,9,{cell}\nStore,Camp,20,primary\n")
    assert "1 row closed: lorries cannot pass (class=" in report(instance)
    assert [road.availability for road in instance.roads] == [0, 1]


@pytest.mark.parametrize(
    ("rows", "passable"),
    [
        ("truck,Store,2,5,\n", True),
        ("truck,Store,2,5,18\n", False),
        ("truck,Store,2,9,\nvan,Store,0,1,\n", False),
    ],
)
def test_under_the_papers_rules_a_limit_is_held_to_the_weights_of_the_vehicles_in_use(osm, rows, passable):
    instance = osm(
        PRIMARY | {"maxweight": "10"}, fleet="type,depot,count,capacity,weight\n" + rows, rules="paper"
    )
    assert (is_open(instance), instance.format) == (passable, 1)


def test_geofabriks_classes_and_directions(imported):
    def roads(fclass, oneway):
        return direct(
            imported(
                [
                    (STRAIGHT, {"fclass": fclass, "oneway": oneway, "maxspeed": 0}),
                    (BEND, {"fclass": "primary"}),
                ]
            )
        )

    found = [roads(*pair)[0] for pair in (("track_grade2", "B"), ("unknown", "F"), ("primary", "T"))]
    assert [(road.origin, road.oneway, road.speed) for road in found] == [
        ("Store", False, 15),
        ("Store", True, 15),
        ("Camp", True, 60),
    ]
    assert roads("river", "B") == roads("bridleway", "B") == []


@pytest.mark.parametrize(
    "tags",
    [
        PRIMARY | {"motor_vehi": "no"},
        PRIMARY | {"other_tags": '"lanes"=>"2","access"=>"no"'},
        {"tags": PRIMARY | {"access": "no"}},
        {"highway": ["residential", "steps"]},
        {"name": "Blue River"},
    ],
    ids=["cut short", "GDAL", "Overpass", "OSMnx", "no highway"],
)
def test_tags_are_found_in_each_form_of_export(imported, tags):
    assert not direct(imported([(STRAIGHT, tags), (BEND, PRIMARY)]))


def test_of_two_copies_of_a_line_the_ban_counts(imported):
    assert not direct(
        imported([(STRAIGHT, PRIMARY), (STRAIGHT[::-1], PRIMARY | {"hgv": "no"}), (BEND, PRIMARY)])
    )


def test_a_length_far_below_the_lines_own_is_not_believed(imported):
    lines = [(STRAIGHT, {"length": 12}), (BEND, {"length": 15725}), ([[0.1, 0], [0.2, 0]], {"length": 11120})]
    assert [road.length for road in imported(lines).roads] == pytest.approx([10 * KM, 15.725], 1e-5)


def test_a_map_with_no_road_says_what_was_left_out(imported):
    with pytest.raises(hr.InputError, match=r"no road for vehicles. 1 left out.*waterway=river"):
        imported([(STRAIGHT, {"waterway": "river"})])


@pytest.mark.parametrize(
    ("heading", "cell", "availability"),
    [
        ("status", "Not passable", 0),
        ("Road status", "Restricted", 0.5),
        ("passable", "no", 0),
        ("closed", "no", 1),
        ("access", "no", 0),
        ("opstatus", "3", 0),
        ("currstatus_physical", "4", 0),
        ("currstatus", "3", 0.5),
        ("currstatus", "1", 1),
        ("class", "footpath", 0),
        ("railway", "yes", 1),
        ("construction", "asphalt", 1),
    ],
)
def test_a_tables_row_is_closed_or_restricted_by_its_words(imported, heading, cell, availability):
    instance = imported(f"from,to,length,{heading}\nStore,Camp,9,{cell}\nStore,Camp,20,\n")
    assert [road.availability for road in instance.roads] == [availability, 1]


@pytest.mark.parametrize("cells", ["7,", "7,50", "Dirt,", "Railway track,50", "Canal road,50"])
def test_a_class_that_is_not_understood_is_a_question(imported, cells):
    roads = f"from,to,length,fclass,speed\nStore,Camp,9,{cells}\n"
    [question] = asked(imported, roads)
    found = [imported(roads, answers=[answer.filled("trunk")]).roads[0] for answer in question.answers]
    assert [road.availability for road in found] == [1, 1, 0, 1]


def test_another_column_may_settle_a_class(imported):
    lines = [(STRAIGHT, {"ntlclass": "path", "fclass": 7}), (BEND, {"ntlclass": "primary", "fclass": 2})]
    assert [road.speed for road in imported(lines).roads] == [60]
    assert len(asked(imported, [(STRAIGHT, {"osm_id": 1, "fclass": 7})])) == 1


def test_a_tables_motorway_goes_both_ways_and_its_zeros_mean_unknown(imported):
    [road] = imported("from,to,length,speed,highway\nStore,Camp,0,0,motorway\n").roads
    assert (road.oneway, road.speed, road.length) == (False, 90, pytest.approx(13 * KM, 1e-5))
    assert {"length", "speed"} <= set(road.assumed)


def test_a_tables_units_are_converted_without_a_warning(imported):
    with warnings.catch_warnings(action="error"):
        [road] = imported("from,to,length (miles),speed (mph)\nStore,Camp,10,30\n").roads
    assert (road.length, road.speed) == pytest.approx((16.093, 48.28), abs=0.001)


@pytest.mark.parametrize("speed", ["2026-01-05", "5/1/2026", "12-Mar", "fast"])
def test_a_tables_speed_must_be_one(imported, speed):
    with pytest.raises(hr.InputError, match=r"row 2.*speed"):
        imported(f"from,to,length,speed\nStore,Camp,9,{speed}\n")


@pytest.mark.parametrize(
    ("limits", "texts"),
    [
        (OPEN, "Open|re-opened|Not closed|No damage|Praticable|Abierta|green|Truck + Trailer > 20MT"),
        (OPEN, "Open to all vehicles|Open - no restrictions|Good condition|Route ouverte"),
        (RESTRICTED, "Passable with difficulty|Partly closed|Passable with restrictions/Damaged"),
        (ESCORTED, "Escort required|Open (convoy only)"),
        (Limits(max_weight=3.5), "4x4 only|No trucks|Restricted: light vehicles only|4WD (<3.5MT)"),
        (Limits(max_weight=7.5), "Closed over 7,5 t|Closed to trucks > 7.5t|Light truck < 7.5 MT"),
        (CLOSED, "CLOSED|Not passable|Route fermée|Intransitável|Open; bridge washed away|Motorbike|مغلق"),
        (None, "Code 7|3|red|clsoed||Passable: no|Open until Friday|Was open|Open, river rising|Open?"),
        (
            None,
            "Not safely passable|To be reopened in May|Bridge destroyed by a truck over 40 t|Trucks > 5 t",
        ),
    ],
)
def test_only_a_status_that_is_certain_is_read(limits, texts):
    assert {text: read_status(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), limits)


def test_free_text_may_sound_restricted():
    alarming = ("Bridge destroyed in May", "limited to 5 t", "4x4 only when wet", "Pont coupé", "bridge down")
    assert all(map(sounds_restricted, alarming))
    assert not any(map(sounds_restricted, ("Not closed", "No visible damage", "Surveyed in May", "")))
