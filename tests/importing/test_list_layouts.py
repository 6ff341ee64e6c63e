"""Tests of lists that spread a site's amount over several rows or columns, or state its unit elsewhere."""

import json

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text
from pytest import approx

import hybrid_relief as hr
from tests.importing.maps import FLEET, ROADS
from tests.importing.outcomes import deliverable, demands, report

MAP = [([[30, 10], [30.1, 10]], {})]


def workbook(path, rows, merged=(), formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, code in formats:
        book.active[cell].number_format = code
    book.save(path / "list.xlsx")
    return path / "list.xlsx"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name,demand,Demand unit / Camp,6000,kg", ""),
        ("name,Unit of need,Need / Camp,kg,4000 / Camp,MT,2", ""),
        ("name,demand,Unit of measurement / Camp,6000,kg", ""),
        ("name,supply,Unit,demand,Unit / Camp,0,t,6000,kg", ""),
        ("name,demand,supply,Unit (supply) / Camp,6,0,kg", ""),
        ("name,demand,Admin unit / Camp,6,North", ""),
        (",kg / name,demand / Camp,6000", ""),
        ("name,Demand (кг) / Camp,6000", ""),
        ("name,demand (kg) / Camp,6.000", "is read as 6000"),
        ("name,lat,lon,demand (kg) / Camp,1.5,2.5,6.000", "is read as 6000"),
        ("name,item,demand (kg) / Camp,rice,5998.5 / Camp,oil,1.500", ""),
        ("name,item,demand / Camp,rice,5 / Camp,oil,1 / Camp,All items,6", ""),
        ("name,item,demand / Camp,rice,5 / Camp,All,1", "may be their total"),
        ("name,demand / Camp,4 / Camp,2 / Ensemble,6", ""),
        ("name,demand / Overall,6 / Camp,4 / Camp,2 / All sites,6", ""),
        ("name,date,demand / Camp,2026-11-01,6 / Camp,2026-10-01,17", "has a later row under 'date'"),
        ("name,Round,population / Camp,R9,900 / Camp,R10,400", "has a later row"),
        ("name,year,month,demand / Camp,2025,12,9 / Camp,2026,1,6", "has a later row"),
        ("name,date,item,demand / Camp,2026-10-01,oil,2 / Camp,2026-11-01,rice,4", ""),
        ("name,Delivery date,demand / Camp,2026-10-01,2 / Camp,2026-11-01,4", "added to an earlier row"),
        ("name,date,demand / Camp,1/2/2026,2 / Camp,2/1/2026,4", "may be rounds of one survey"),
        ("name,demand,notes / Camp,6,500", "may be one number that lacks its quotes (row 2 (6,500))"),
        ("#loc+name,#population,#inneed / Camp,9000,400", "not from '#population'"),
        ("name,Population,Total people in need / Camp,9000,400", "not from 'Population'"),
        ("name,item,demand / Camp,rice,2 / ,oil,1 / ,salt,3 / ,Total,6", "given the name in the row above"),
        ("name,Need rice (MT),Need beans (kg) / Camp,4,2000", "is the sum of the columns"),
        ("name,Need (rice),Need (beans),Need (oil) / Camp,3,3,-", "is the sum of the columns"),
        ("name,Need (rice),Need (beans),Total need / Camp,4,1,6", "read from the column 'Total need'"),
        ("name,Need (t),, / ,Rice,Beans,Oil / Camp,3,2,1", "is the sum of the columns"),
        ("name,Need rice (t),Need oil (litres) / Camp,6,90", "not from 'Need oil (litres)'"),
        ("name,Need rice,Need tea / Camp,6,1", "'Need tea' is not read"),
        ("#loc+name,#affected+idps,#affected+returnees / Camp,200,200", "is the sum of the columns"),
        ("name,IDPs,Refugees,Returnees / Camp,100,,300", "is the sum of the columns"),
    ],
)
def test_a_need_is_read_and_the_report_says_how(needs, content, words):
    instance = needs(content)
    assert demands(instance) == {"Camp": 6}
    assert {node.id for node in instance.nodes} == {"Store", "Camp", "Farm"}
    assert words in report(instance)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name,demand,Demand unit / Camp,6,bags", "row 2.*is in 'bags'"),
        ("name,Demand (50 kg bags) / Camp,6", "is in '50 kg bags'"),
        ("name,demand (kg),notes / Camp,19,000, / Farm,700,", "has 19,000 in two cells"),
        ("name,Need (cereals),Need (rice) / Camp,6,4", "are both demand"),
        ("name,Need (rice),Need (tea) / Camp,6,6", "are both demand"),
    ],
)
def test_an_unclear_need_is_refused(needs, content, words):
    with pytest.raises(hr.InputError, match=words):
        needs(content)


def test_people_are_whole(needs):
    assert demands(needs("nombre,población / Camp,12.000 / Farm,200")) == {"Camp": 180, "Farm": 3}
    assert demands(needs("name,Population (thousands) / Camp,1.200")) == {"Camp": 18}
    assert "If 12500 was meant" in report(needs("name,population / Camp,12.5"))
    assert "is read as 19." in report(needs("name,demand / Camp,19.000", aid_unit="kg"))


def test_a_place_whose_name_starts_like_a_total_stays(needs):
    assert demands(needs("name,demand / Camp,4 / Farm,2 / All Saints,5"))["All Saints"] == 5


def test_a_merged_amount_counts_once_for_a_site(needs, imported, tmp_path):
    rows = [("Site", "Partner", "Need"), ("Camp", "A", 6), (None, "B"), ("Farm", "A", 1)]
    assert demands(needs(workbook(tmp_path, rows, ["A2:A3", "C2:C3"]))) == {"Camp": 6, "Farm": 1}
    shared = needs(workbook(tmp_path, [("Site", "Need"), ("Camp", 6), ("Farm",)], ["B2:B3"]))
    assert demands(shared) == {"Camp": 6, "Farm": 6}
    assert "given the whole of a demand that is merged" in report(shared)
    rows = [("type", "depot", "count", "capacity", "driver"), ("van", "Store", 2, 5, "A"), (*[None] * 4, "B")]
    fleet = workbook(tmp_path, rows, [f"{column}2:{column}3" for column in "ABCD"])
    assert sum(group.count for group in imported(ROADS, fleet=fleet).fleet) == 2


def test_a_heading_merged_over_commodities_and_their_total(needs, tmp_path):
    rows = [("Site", "Need (MT)"), (None, "Rice", "Beans", "Total"), ("Camp", 4, 2, 6)]
    assert demands(needs(workbook(tmp_path, rows, ["B1:D1", "A1:A2"]))) == {"Camp": 6}


@pytest.mark.parametrize(
    ("value", "code"),
    [(6000, '#,##0 "kg"'), (6000, r"0\ \k\g;\-0"), (6000, '0.0,"t"'), (6, '0.0,"k"'), (6, '0 "approx"')],
)
def test_a_unit_in_a_number_format_is_read(needs, tmp_path, value, code):
    path = workbook(tmp_path, [("name", "demand"), ("Camp", value)], formats=[("B2", code)])
    assert demands(needs(path)) == {"Camp": 6}


def test_number_formats_of_other_workbooks_and_of_other_units(needs, tmp_path):
    path = workbook(tmp_path, [("name", "demand"), ("Camp", 6)], formats=[("B2", '0 "bags"')])
    assert "not in 'bags', which its cell shows" in report(needs(path))
    old, new = xlwt.Workbook(), opendocument.OpenDocumentSpreadsheet()
    sheet, page = old.add_sheet("a"), table.Table(name="a")
    for number, row in enumerate([("name", "demand"), ("Camp", 6000)]):
        page.addElement(line := table.TableRow())
        for at, value in enumerate(row):
            sheet.write(number, at, value, xlwt.easyxf(num_format_str='0 "kg"'))
            kind = {"valuetype": "float", "value": value} if value == 6000 else {"valuetype": "string"}
            line.addElement(cell := table.TableCell(**kind))
            cell.addElement(text.P(text="6,000 kg" if value == 6000 else value))
    new.spreadsheet.addElement(page)
    for book, name in ((old, "a.xls"), (new, "a.ods")):
        book.save(str(tmp_path / name))
        assert demands(needs(tmp_path / name)) == {"Camp": 6}


@pytest.mark.parametrize(
    ("attributes", "words"),
    [({"requiremen": 6}, "cut its unit off"), ({"need": 6000, "need_unit": "kg"}, "")],
)
def test_a_map_of_sites_keeps_its_units(needs, tmp_path, attributes, words):
    point = {"type": "Point", "coordinates": [30, 10]}
    feature = {"type": "Feature", "geometry": point, "properties": {"name": "Camp"} | attributes}
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    instance = needs(tmp_path / "a.geojson")
    assert demands(instance) == {"Camp": 6}
    assert words in report(instance)


@pytest.mark.parametrize(("limit", "tonnes"), [(30000, 20), (900, 0.9)])
@pytest.mark.parametrize(
    "headings", ["max_weight,Load limit,Load limit unit", "Load limit,max_weight,max_weight unit"]
)
def test_a_column_of_units_belongs_to_the_column_that_it_names(imported, headings, limit, tonnes):
    roads = f"from,to,length,{headings}\nStore,Camp,10,20,{limit},kg\nStore,Camp,30,,,\n"
    assert imported(roads, rules="field").roads[0].max_weight == approx(tonnes)


def test_columns_of_units_for_roads_and_vehicles(imported):
    roads = "from,to,distance,unit,speed,Speed unit\nStore,Camp,10,miles,25,mph\nCamp,Farm,5,km,30,\n"
    fleet = "type,depot,count,Payload,Payload unit,Cost per 100 km\nvan,Store,2,1500,kg,50\n,Camp,1\n"
    instance = imported(roads + "Farm,Store,1,,9,\n", "name,supply,demand\nStore,9\nCamp,,8\nFarm,,1", fleet)
    assert [each for road in instance.roads[:2] for each in (road.length, road.speed)] == approx(
        [16.09344, 40.234, 5, 30]
    )
    [van] = instance.vehicle_types
    assert (van.capacity, van.cost_per_km, len(instance.fleet)) == (1.5, 0.5, 2)
    assert "no known unit (leagues)" in report(imported("from,to,length,unit\nStore,Camp,3,leagues\n"))
    with pytest.raises(hr.InputError, match="is in 'leagues'"):
        imported("from,to,length,speed,speed unit\nStore,Camp,3,9,leagues\n")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("handling (t/h)", "10"),
        ("Handling (kg per hour)", "10000"),
        ("handling_minutes", "10 t/h"),
        ("handling (h/t)", "0.1"),
        ("handling_minutes (per tonne)", "6"),
    ],
)
def test_a_rate_of_handling_is_inverted(imported, heading, cell):
    fleet = f"type,depot,count,capacity,{heading}\nvan,Store,2,5,{cell}\n"
    assert imported(ROADS, fleet=fleet, rules="field").vehicle_types[0].handling_minutes == approx(6)


@pytest.mark.parametrize(
    ("heading", "cells", "weights", "words"),
    [
        ("Priority (1=highest)", (1, 3), [3, 1], "is read as ranks"),
        ("Priority (5 = lowest)", (1, 2), [2, 1], "is read as ranks"),
        ("Priority (1=highest)", (1, 0.5), [1, 0.5], ""),
        ("Priority (1=low)", (1, 3), [1, 3], ""),
        ("Priority", (1, 3), [1, 3], "3 is read as the most urgent"),
        ("Priority", ("High", "low"), [3, 1], "high is 3, low is 1"),
    ],
)
def test_ranks_and_words_become_weights(needs, heading, cells, weights, words):
    instance = needs("name,demand,{} / Camp,6,{} / Farm,1,{}".format(heading, *cells))
    assert [node.priority for node in instance.nodes if node.demand] == weights
    assert words in report(instance)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("GPS coordinates", "10.5, -30.25"),
        ("Coordinates", "(10.5,-30.25)"),
        ("Coordonnées", "10,5; -30,25"),
        ("geopoint", "10.5 -30.25 310 4.5"),
        ("Lat/Long", "10°30'N 30°15'W"),
        ("GPS", "W 30 15 N 10 30"),
        ("Coordinates (lon, lat)", "-30.25, 10.5"),
        ("WKT", "POINT (-30.25 10.5)"),
    ],
)
def test_one_column_may_hold_both_coordinates(needs, heading, cell):
    camp = needs(f'name,demand,"{heading}"\nCamp,6,"{cell}"').nodes[1]
    assert (camp.lat, camp.lon) == (10.5, -30.25)


@pytest.mark.parametrize("rules", ["paper", "field"])
def test_a_site_at_zero_is_left_unreached_by_name(imported, rules):
    sites = "name,lat,lon,supply,demand\nStore,10,30,20,\nCamp,10,30.1,,6\nFarm,0,0,,2\n"
    instance = imported(MAP, sites, incidents="lat,lon\n10,30\n", rules=rules, corridors=True)
    assert (demands(instance), deliverable(instance)) == ({"Camp": 6, "Farm": 2}, 6)
    assert "Site Farm: at 0, 0, which is taken as unknown" in report(instance)


def test_a_packed_table_and_a_state_of_vehicles_are_named(imported, tmp_path):
    with pytest.raises(hr.InputError, match="is a packed table"):
        imported(ROADS, tmp_path / "sites.csv.gz")
    fleet = FLEET.replace("capacity\n", "capacity,status\ntruck,Store,1,5,Broken down\n").rstrip() + ",Good"
    assert "so every vehicle counts" in report(imported(ROADS, fleet=fleet))


def test_only_the_latest_round_counts_in_a_map_of_sites_too(needs, tmp_path):
    point = {"type": "Point", "coordinates": [30.1, 10]}
    features = [
        {"type": "Feature", "geometry": point, "properties": {"name": "Camp", "date": date, "demand": demand}}
        for date, demand in (("2026-11-01", 19), ("2026-10-01", 17))
    ]
    (tmp_path / "needs.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    instance = needs(tmp_path / "needs.geojson")
    assert demands(instance) == {"Camp": 19}
    assert "feature 2, Camp" in report(instance)


@pytest.mark.parametrize(
    "content",
    [
        "name,demand / Camp,8 t / Farm,2125 kg / Total,10.125 t",
        "name,demand,item / Camp,5 t,rice / Camp,3 t,oil / Camp,8 t,Total / Farm,2.125,rice",
        "name;demand / Camp;7,5 / Camp;0,5 / Farm;2,125 / Overall;10,125",
    ],
)
def test_a_total_is_left_out_however_its_number_is_written(needs, content):
    assert demands(needs(content)) == {"Camp": 8, "Farm": 2.125}


def test_a_site_with_a_long_name_is_not_lost_as_a_note(needs):
    content = "name,demand / Camp,8 /  / Saint John the Baptist,{}"
    assert demands(needs(content.format("20 t"))) == {"Camp": 8, "Saint John the Baptist": 20}
    assert "row 4 (Saint John the Baptist)" in report(needs(content.format("twenty tonnes")))


def test_a_row_with_cells_only_in_unread_columns_is_named_in_the_report(needs):
    instance = needs("name,demand,Other,Sacks / Camp,8,, / ,,Farm,5")
    assert "empty in every column that is read (row 3)" in report(instance)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("name,A,B / Camp,4,2", {"columns": {"demand": "A+B"}}),
        ("name,A,B,A+B / Camp,1,1,6", {"columns": {"demand": "A+B"}}),
        ("name,demand,need / Camp,9,6", {"ignore": ["demand"]}),
        ("name,demand (pallets) / Camp,6000", {"unit": ["demand (pallets)=kg"]}),
    ],
)
def test_options_say_how_a_column_is_read(needs, content, options):
    assert demands(needs(content, **options)) == {"Camp": 6}
