"""Tests of roads that come as a square matrix of distances or times."""

import openpyxl
import pytest
from pytest import approx

import hybrid_relief as hr
from tests.importing.outcomes import asked, offered

SITES = "id,name,supply,demand\n1,Store,10,\n2,Camp,,4\n3,Farm,,4\n"
SYMMETRIC = {"1-2": 12, "1-3": 20, "2-3": 9}


def lengths(instance):
    ends = ((road, (road.origin, road.destination)) for road in instance.roads)
    return {">".join(pair) if road.oneway else "-".join(sorted(pair)): road.length for road, pair in ends}


def text(rows):
    return rows.replace(" / ", "\n")


@pytest.mark.parametrize(
    "rows",
    [
        ",Store,Camp,Farm / Store,0,12,20 / Camp,12,0,9 / Farm,20,9,0",
        "Distances / / To,Store,Camp,Farm / Store,-,12,20 / farm,20,9,- / Camp,12,-,9 / / Source: office",
        "Distances by road, in metres, 2026 / ,Store,Camp,Farm / Store,0,12000,20000 / Camp,,0,9000 / Farm",
        ",Store,Camp,Farm / Store,0,12000,20000 / Camp,,0,9000 / Farm,,,0 / All figures are in metres",
        "Lorries of 20 m and over, May / ,Store,Camp,Farm / Store,0,12,20 / Camp,12,0,9 / Farm,20,9,0",
        ",Store,Camp,Farm / Store,0,12,2.0E+01 / Camp,12.0,0,9 / Farm,20,9,0",
        "metres;1;2;3 / 1;;12000;20000 / 2;;;9000 / 3;;;",
        "Store,Camp,Farm / 0,12,20 / 12,0,9 / 20,9,0",
        "Store,0,12,20 / Camp,12,0,9 / Farm,20,9,0",
    ],
)
def test_a_matrix_gives_one_road_for_each_pair(imported, rows):
    assert lengths(imported(text(rows), SITES)) == SYMMETRIC


def test_a_pair_that_differs_by_direction_is_two_one_way_roads(imported):
    instance = imported(text(",Store,Camp,Farm / Store,0,12, / Camp,13,0,9 / Farm,20,9,0"), SITES)
    assert lengths(instance) == {"1>2": 12, "2>1": 13, "2-3": 9, "3>1": 20}


@pytest.mark.parametrize("header", ["", "0,1,2 / "])
def test_a_matrix_without_names_asks_whose_order_it_has(imported, header):
    [question] = asked(imported, roads := text(f"{header}0,12,20 / 12,0,9 / 20,9,0"), SITES)
    assert question.seen == ("Store", "Camp", "Farm")
    assert lengths(imported(roads, SITES, answers=question.answers)) == SYMMETRIC
    with pytest.raises(hr.InputError, match="does not name its 3 places"):
        imported(roads, SITES + "4,Mill,,1\n")


def test_a_workbook_may_have_distances_and_times(imported, tmp_path):
    book = openpyxl.Workbook()
    for name, value in (("Distance", 30), ("Time", 0.75)):
        sheet = book.create_sheet(name)
        for row in ((None, "Store", "Camp"), ("Store", 0, value), ("Camp", value, 0)):
            sheet.append(row)
    book.save(path := tmp_path / "matrix.xlsx")
    [question] = asked(imported, path)
    assert offered(question)[0] == "--unit duration=hours"
    assert [(road.length, road.speed) for road in imported(path, answers=question.answers[:1]).roads] == [
        (30, 40)
    ]


def test_times_alone_are_kept(imported):
    [road] = imported(text("Minutes,Store,Camp / Store,0,45 / Camp,45,0")).roads
    assert (60 * road.length / road.speed, "length" in road.assumed) == (approx(45, abs=0.01), True)


def test_a_row_of_nines_is_a_question(imported):
    [question] = asked(imported, roads := text(",1,2,3 / 1,0,12,9999 / 2,12,0,9 / 3,9999,9,0"), SITES)
    assert [lengths(imported(roads, SITES, answers=[each])).get("1-3") for each in question.answers] == [
        None,
        9999,
    ]


def test_a_top_that_differs_from_the_side_is_refused(imported):
    with pytest.raises(hr.InputError, match="has no column 'from'"):
        imported(text(",Store,Farm,Camp / Store,0,20,12 / Camp,,, / Mill,,,"), SITES)


def test_a_bad_cell_is_named(imported):
    with pytest.raises(hr.InputError, match=r"row 3, column 'B': 'far' is not a distance"):
        imported(text(",Store,Camp / Store,0,45 / Camp,far,0"))
