"""Tests of closures, and of lines that a map draws twice, at the equator: 0.01 degrees are 1.112 km."""

from datetime import date
from functools import partial
from types import SimpleNamespace

import pytest

import hybrid_relief as hr
from tests.importing.maps import BEND, KM, PAIRS, SITES, STRAIGHT, TOWNS
from tests.importing.outcomes import asked, closed, deliverable, offered, report


def line(*points, **tags):
    return [("LineString", list(points), tags)]


@pytest.mark.parametrize(
    "closures",
    [
        "road\nrue de l'eglise\n",
        "ref,status\nN 7,Closed\n",
        "osm_id\nway/123456\n",
        "from,to\ncamp,store\n",
        "Road name,Status\nN6,Not passable\nHill Road,Open\n",
        "road,passable\nN6,no\nHill Road,yes\n",
        line([0, 0], [0.1, 0]),
        line([0.09, 0.001], [0.06, -0.0005], [0.03, 0.0012]),
        line([0, 0], [0.1, 0], currstatus_physical=4) + line(*BEND, currstatus_physical=1),
    ],
    ids=str,
)
def test_each_way_of_giving_a_road_closes_it_and_no_other(closing, closures):
    instance = closing(closures)
    assert (closed(instance), len(instance.roads)) == ([10], 2)
    assert any("closed on" in sentence for sentence in instance.assumptions)


@pytest.mark.parametrize(
    "closures",
    [
        "lat,lon\n0.001,0.07\n",
        [("Point", [0.07, -0.001], {})],
        [("Polygon", [[[0.06, -0.01], [0.07, -0.01], [0.07, 0.01], [0.06, -0.01]]], {})],
        line([0.07, 0], [0.0702, 0]),
    ],
    ids=str,
)
def test_a_closure_in_one_spot_closes_only_the_piece_of_road_there(closing, closures):
    instance = closing(closures)
    assert (closed(instance), len(instance.roads)) == ([6], 3)


@pytest.mark.parametrize(
    ("closures", "results"),
    [
        (line([0.07, -0.01], [0.07, 0.01]), [None, [6], []]),
        (line([0.05, -0.01], [0.08, 0.005]), [None, [6], []]),
        (line([0.07, 0], [0.2, 0]), [None, [6], []]),
        (line([0.06, -0.005], [0.08, -0.005]), [[6], [6], []]),
        ([("Point", [0.07, -0.01], {"ref": "N6"})], [[6], [6], []]),
        ("road\nHil Road\n", [[14], [14], []]),
        ("road\nMill\n", [[14], []]),
        ("road\nStore - Camp\n", [[14], []]),
        ("road,ref\nHill Road,N6\n", [[10], [14], []]),
        ("road,from,to\nN6,km 3,\n", [None, [10], []]),
        ("from,to\nStore,Cammp\n", [[10], None, []]),
    ],
    ids=str,
)
def test_a_closure_that_matches_no_road_is_a_question_that_each_answer_settles(closing, closures, results):
    [question] = asked(closing, closures)
    for answer, result in zip(question.answers, results, strict=True):
        if result is not None:
            instance = closing(
                closures, answers=[answer.filled(1.3 if answer.blank == "KM" else "Hill Road")]
            )
            assert (closed(instance), "NOT applied" in report(instance)) == (result, not result)


def test_a_point_beside_the_road_is_offered_a_wider_reach_or_the_nearest_road(closing):
    [question] = asked(closing, "lat,lon\n-0.01,0.07\n")
    assert offered(question) == [
        "--closure-km KM",
        "--accept best match for closure at -0.0100, 0.0700",
        "--accept without closure at -0.0100, 0.0700",
    ]


def test_a_closure_far_off_the_map_is_only_counted_unless_its_lat_and_lon_may_be_swapped(closing):
    area = ("Polygon", [[[0.06, -0.02], [0.07, -0.02], [0.07, -0.01], [0.06, -0.02]]], {})
    instance = closing([("Point", [5, 5], {"ref": "N6"}), area, *line([3, 3], [4, 4])])
    assert (closed(instance), "3 rows NOT applied" in report(instance)) == ([], True)
    roads, sites = [([[30, 0], [30.1, 0]], {})], SITES.replace(",0,0,", ",30,0,").replace("0.1", "30.1")
    assert len(asked(closing, "lat,lon\n30.05,0\n", roads, sites)) == 1


def test_a_point_cannot_be_found_among_towns_that_have_no_positions(closing):
    [question] = asked(closing, "lat,lon\n1,30\n", PAIRS, "name,supply,demand\nStore,10,\nCamp,,8\n")
    assert offered(question) == ["--accept without closure at 1.0000, 30.0000"]


def test_a_road_in_the_hole_of_an_area_stays_open(closing):
    def ring(south, north, margin):
        return [
            [-margin, south],
            [0.1 + margin, south],
            [0.1 + margin, north],
            [-margin, north],
            [-margin, south],
        ]

    flood = [("Polygon", [ring(-0.1, 0.1, 0.1), ring(-0.01, 0.01, 0.01)], {"status": "flooded"})]
    assert closed(closing(flood)) == [14]


@pytest.mark.parametrize(
    ("heading", "outside", "inside"),
    [("End date", "31/01/2020", "until further notice"), ("start_date", "1/2/2999", "2020-01-01")],
)
def test_a_closure_that_has_ended_or_not_begun_is_a_question(closing, heading, outside, inside):
    closures = f"road,{heading}\nN6,{outside}\nHill Road,{inside}\n"
    [question] = asked(closing, closures)
    assert question.rows == (2,)
    assert [sorted(closed(closing(closures, answers=[each]))) for each in question.answers] == [
        [14],
        [10, 14],
    ]


def test_a_line_leaves_open_the_streets_beside_it_and_across_it(closing):
    across = [([[x, -0.001], [x, 0], [x, 0.001]], {}) for x in (0, 0.05, 0.1)]
    beside = [([[0, y], [0.05, y], [0.1, y]], {}) for y in (-0.001, 0, 0.001)]
    instance = closing(line([0, 0.0002], [0.0502, 0.0002]), across + beside)
    [road] = [road for road in instance.roads if road.availability == 0]
    assert (road.origin, road.length) == ("Store", pytest.approx(5 * KM))


@pytest.mark.parametrize(
    "closures", ["lat,lon\n0,0.05\n", line([0.02, 0], [0.08, 0]), "from,to\nStore,Camp\n"]
)
def test_both_halves_of_a_divided_road_are_closed(closing, closures):
    back = [[0.1, 0], [0.099, 0.0002], [0.001, 0.0002], [0, 0]]
    assert closed(
        closing(closures, [(STRAIGHT, {"oneway": "yes"}), (back, {"oneway": "yes"}), (BEND, {})])
    ) == [10, 10]


def test_each_road_at_a_point_has_its_whole_chance_of_being_blocked(closing):
    assert [road.availability for road in closing("lat,lon,availability\n0,0.1,0.5\n").roads].count(0.5) == 2


def test_a_point_on_a_one_way_street_leaves_open_one_that_crosses_nearby(closing):
    across = [[0.05, -0.01], [0.05, 0], [0.05, 0.01]]
    roads = [([[0, 0], [0.05, 0], [0.1, 0]], {"oneway": "yes"}), (across, {"oneway": "yes"}), (BEND, {})]
    sites = SITES + "North,0.05,0.01,,1\nSouth,0.05,-0.01,1,\n"
    assert closed(closing("lat,lon\n0,0.0503\n", roads, sites)) == [5]


def test_a_point_cuts_off_only_the_sites_behind_it(closing):
    instance = closing("lat,lon\n0,0.05\n", [(STRAIGHT, {})], SITES + "Near,0.049,0,,1\nBehind,0.051,0,,1\n")
    assert deliverable(instance) == 1
    assert "nodes Camp and Behind: cannot be reached" in report(instance)


def test_two_towns_and_a_name_mean_that_part_of_that_road(closing):
    assert closed(closing("road,from,to\nHill Road,Store,Hill\n", sites=TOWNS)) == [7]
    assert closed(closing("road,from,to\nHill Road,Store,Camp\n")) == [14]


@pytest.mark.parametrize(
    ("closures", "ids"),
    [
        ("id\n2\n", ["2"]),
        ("road\nhill road\n", ["1", "2"]),
        ("from,to\nCamp,Store\n", ["3"]),
        ("id,from,to\n1,Camp,Store\n", ["3"]),
        ("id,road\n1,Low Road\n", ["3"]),
        ("id,road\n1,Hill Road\n", ["1", "2"]),
        ("road_id,road\n1,Hill Road\n", ["1"]),
        ("road,from,to\nHill Road,Store,Camp\n", ["1", "2"]),
        ("id,lat,lon\n1,5,5\n", []),
        ("lat,lon\n-0.01,0.05\n", ["3"]),
        (line([0, 0], [0.03, -0.008], [0.06, 0.005], [0.1, 0]), ["3"]),
    ],
    ids=str,
)
def test_closures_are_laid_over_a_table_of_towns(closing, closures, ids):
    assert [road.id for road in closing(closures, PAIRS, TOWNS).roads if road.availability == 0] == ids


@pytest.mark.parametrize(
    ("heading", "cell", "limits"),
    [
        ("Weight limit (kg)", "12000", (1, 12, 1)),
        ("min_convoy", "2", (1, None, 2)),
        ("availability", "60%", (0.6, None, 1)),
        ("status", "Passable with restrictions/Damaged", (0.5, None, 1)),
        ("status", "4x4 only", (1, 3.5, 1)),
        ("status", "Closed to trucks over 10 t", (1, 10, 1)),
        ("status", "Escort required", (1, None, 2)),
        ("status", "Heavy truck < 20MT", (1, 20, 1)),
        ("status", "Truck + Trailer > 20MT", (1, None, 1)),
        ("CurntPrac", "4", (1, 10, 1)),
        ("CurntPrac", "2", (0, None, 1)),
        ("OpStatus", "3", (0, None, 1)),
        ("currstatus_operational", "3", (0, None, 1)),
        ("currstatus_physical", "3", (0.5, None, 1)),
        ("damage_gra", "Destroyed", (0, None, 1)),
        ("damage_gra", "No visible damage", (1, None, 1)),
    ],
)
def test_a_restriction_is_read_from_a_figure_a_phrase_or_a_code(closing, heading, cell, limits):
    road = closing(f"road,{heading}\nN6,{cell}\n", rules="field").roads[0]
    assert (road.availability, road.max_weight, road.min_convoy) == limits


@pytest.mark.parametrize("closures", ["id,road\n1,Lo Road\n", "id,from,to\n1,Stor,Camp\n", "ID,road\n1,\n"])
def test_a_serial_number_is_not_taken_for_a_roads_id(closing, closures):
    [question] = asked(closing, closures, PAIRS, TOWNS)
    assert closed(closing(closures, PAIRS, TOWNS, answers=question.answers[-1:])) == []


def test_only_an_id_that_is_surely_a_roads_chooses_among_roads(closing):
    roads = "id,from,to,length\nA1,Store,Camp,12\nA2,Store,Camp,20\n"
    assert closed(closing("road_id,from,to\nA2,Store,Camp\n", roads)) == [18]
    assert closed(closing("id,from,to\nA2,Store,Camp\n", roads)) == [11, 18]


@pytest.mark.parametrize("cells", ["See annex,", "0,", "Bridge cracked - escort required,", "Open,See annex"])
def test_an_unknown_status_is_a_question(closing, cells):
    closures = f"road,status,restriction\nN6,{cells}\n"
    [question] = asked(closing, closures)
    roads = [closing(closures, answers=[answer.filled(12)]).roads[0] for answer in question.answers]
    assert [(road.availability, road.max_weight) for road in roads] == [
        (0, None),
        (0.5, None),
        (1, None),
        (1, 12),
    ]


@pytest.mark.parametrize("cell", ["", "Unspecified", "Active", "Existing"])
def test_a_missing_status_closes_the_road_and_is_named(closing, cell):
    with pytest.warns(hr.InputWarning, match="row 2: is taken as closed: the row does not say"):
        instance = closing(f"road,status,max_weight\nN6,{cell},\n")
    assert (closed(instance), "1 row taken as closed" in report(instance)) == ([10], True)


@pytest.mark.parametrize(
    ("headings", "cells", "limits"),
    [
        ("status,access", "Open,Closed", (0, None)),
        ("status,road_status", "Open,Restricted", (0.5, None)),
        ("currstatus,OpStatus", "1,3", (0, None)),
        ("closed,blocked", "no,yes", (0, None)),
        ("open,passable", "yes,no", (0, None)),
        ("max_weight,bridge_limit", "40,12", (1, 12)),
        ("Weight limit (t),Bridge limit (kg)", "40,12000", (1, 12)),
        ("status,max_weight", "Active,20", (1, 20)),
        ("restriction,max_weight", "Weight limit,20", (1, 20)),
        ("status,restriction", "Open,None", (1, None)),
    ],
)
def test_of_several_columns_the_strictest_counts(closing, headings, cells, limits):
    road = closing(f"road,{headings}\nN6,{cells}\n", rules="field").roads[0]
    assert (road.availability, road.max_weight) == limits


def test_the_report_counts_the_open_roads(closing):
    assert (
        "closures.csv: 1 row left out: open (Passable)." in closing("road,status\nN6,Passable\n").assumptions
    )


def test_the_report_names_every_closure_that_is_not_applied(closing):
    names = [f"Lane {number}x" for number in range(70)]
    closures = "\n".join(["road", *names])
    instance = closing(closures, answers=[question.answers[-1] for question in asked(closing, closures)])
    assert all(name in report(instance) for name in names)


def test_the_more_cautious_source_wins(closing):
    roads = "from,to,length,availability,max_weight,min_convoy\nStore,Camp,9,0.5,20,1\nStore,Hill,9,0,,\n"
    closures = "from,to,status,availability,max_weight,min_convoy\nStore,Camp,,0.9,30,2\nStore,Camp,,,12,\n"
    first, second = closing(closures + "Store,Hill,open,,,\n", roads, TOWNS, rules="field").roads
    assert (first.availability, first.max_weight, first.min_convoy, second.availability) == (0.5, 12, 2, 0)


def test_the_papers_rules_close_a_road_too_weak_for_the_fleet_and_report_a_convoy(closing):
    assert closed(closing("road,max_weight\nN6,3\n", rules="paper")) == [10]
    with pytest.warns(hr.InputWarning, match="--rules field"):
        instance = closing("road,min_convoy\nN6,2\n", rules="paper")
    assert any("convoy" in sentence and "paper's rules" in sentence for sentence in instance.assumptions)
    assert (
        closing("road,status\nN6,Restricted - escort required\n", rules="paper").roads[0].availability == 0.5
    )


def test_bad_closures_are_refused_and_an_empty_list_is_not(closing):
    refused = partial(pytest.raises, hr.InputError)
    with refused(match="does not say which roads are closed"):
        closing("status,note\nclosed,flood\n")
    with refused(match=r"(?s)row 2.*7 is not a share.*row 3.*'light' under 'max_weight'"):
        closing("road,availability,max_weight\nN6,7,\nN7,,light\n")
    assert closed(closing("road,status\n")) == []


@pytest.mark.parametrize(
    "copy",
    [STRAIGHT, STRAIGHT[::-1], [[0, 0], [0.03, 0], [0.1, 0]], [[0.02, 0], [0.03, 0], [0.06, 0]]],
    ids=["the same", "reversed", "through other points", "a part"],
)
@pytest.mark.parametrize("tags", [{}, {"oneway": "yes"}])
@pytest.mark.parametrize("order", [1, -1])
def test_of_two_copies_of_a_line_the_closed_one_counts(imported, copy, tags, order):
    instance = imported([(STRAIGHT, {}), (copy, {"availability": 0} | tags)][::order])
    assert "node Camp: cannot be reached" in report(instance)


def test_copies_of_a_line_give_their_worse_values_and_both_their_names(imported, closing):
    copies = [
        (STRAIGHT, {"speed": 50, "assault": 0.2}),
        (STRAIGHT, {"speed": 30, "availability": 0.7, "name": "B"}),
    ]
    [road] = imported(copies).roads
    assert (road.speed, road.assault, road.availability) == (30, 0.2, 0.7)
    assert closed(closing("road\nB\n", copies)) == [10]


def test_a_closure_that_was_left_out_for_its_date_comes_back_on_its_day(closing, monkeypatch):
    [question] = asked(closing, text := "road,start_date\nN6,2098-05-01\n")
    assert not closed(closing(text, answers=question.answers[:1]))
    calendar = SimpleNamespace(date=SimpleNamespace(today=lambda: date(2098, 5, 1)))
    monkeypatch.setattr("hybrid_relief.importing.closures.datetime", calendar)
    assert closed(closing(text, answers=question.answers[:1])) == [10]


def test_a_closure_with_a_known_id_and_an_unknown_name_is_a_question(closing):
    [question] = asked(closing, text := "road_id,road\n3,Coast Road\n", PAIRS, TOWNS)
    instance = closing(text, PAIRS, TOWNS, answers=question.answers[-2:-1])
    assert [road.id for road in instance.roads if not road.availability] == ["3"]
