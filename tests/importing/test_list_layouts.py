"""Tests of the layouts of lists: what is read from their columns, units and totals, and what is asked."""

import json

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text
from pytest import approx

import hybrid_relief as hr
from tests.importing.maps import ROADS
from tests.importing.outcomes import asked, deliverable, demands, offered, report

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
        ("name,Unit of need,Need / Camp,kg,6000 / Farm,MT,0", ""),
        ("name,demand,Unit of measurement / Camp,6000,kg", ""),
        ("name,supply,Unit,demand,Unit / Camp,0,t,6000,kg", ""),
        ("name,demand,supply,Unit (supply) / Camp,6,0,kg", ""),
        ("name,demand,Admin unit / Camp,6,North", ""),
        (",kg / name,demand / Camp,6000", ""),
        ("name,Demand (кг) / Camp,6000", ""),
        ('name,demand (kg) / Camp,"6,000"', ""),
        ("name;lat;lon;demand (kg) / Camp;1,5;2,5;6.000", ""),
        ("name,demand,need / Camp,6,6", ""),
        ("name,demand,need / Camp,,6", ""),
        ("name,site,demand / Camp,North,6", ""),
        ("name,supply,demand / Camp,n/a,6 / Farm,-,-", ""),
        ("Ration: 15 kg / name,demand / Camp,6", ""),
        ("Needs in tonnes / name,demand / Camp,6", ""),
        ("Needs in kg / name,demand (kg) / Camp,6000", ""),
        ("#loc+name,#population,#inneed / Camp,9000,400", "not from '#population'"),
        ("Place,Village,IDPs / #adm2+name,#adm3+name+origin,#affected+idps / Camp,Farm,400", ""),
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
        ("name,Demand (50 kg bags) / Camp,6", "is in 'bags'"),
        ("name,demand (kg),notes / Camp,19,000, / Farm,700,", "has 19,000 in two cells"),
        ("name,demand,notes / Camp,6,500", "has 6,500 in two cells"),
        ("name,demand,demand / Camp,6,4", "B and C are both demand"),
        ("name,demand (pallets) / Camp,6", "is in 'pallets'.*--unit"),
    ],
)
def test_an_unclear_need_is_refused(needs, content, words):
    with pytest.raises(hr.InputError, match=words):
        needs(content)


# Each list, words of its one question, and Camp's demand after each answer that has no blank.
QUESTIONS = [
    ("name,Population,In need / Camp,1000,400", "Which column gives the population", [15, 6, 21]),
    ("name,IDPs,Returnees / Camp,100,300", "Which column", [1.5, 4.5, 6]),
    ("#loc+name,#affected+idps,#affected+returnees / Camp,200,200", "Which column", [3, 3, 6]),
    ("name,Need rice (kg) / Camp,4000", "may hold demand", [4]),
    ("name,Need (rice),Need (beans),Total need / Camp,4,2,6", "Which column gives the demand", [4, 2, 6]),
    ("name,Need (rice),Need (beans) / Camp,3,3", "Which column", [3, 3, 6]),
    ("name,Need (t),, / ,Rice,Beans,Oil / Camp,3,2,1", "Which column", [3, 2, 1, 6]),
    ("All amounts in kg / name,demand / Camp,6000", "may give the unit of 'demand'", [6, 6000]),
    ("name,demand / Camp,6000 /  / Unit: kg", "may give the unit", [6, 6000]),
    ("Figures in thousands / name,population / Camp,4", "may give the unit", [60, 0.06]),
    ("name,demand (forecast) / Camp,6", "may be in 'forecast'", [6]),
    ("name,demand (t/month) / Camp,6", "may be in 'month'", [6]),
    ("name,demand,unit / Camp,6,gunia", "is no known unit", [6]),
    ("name;demand / Camp;1,500", "decimal mark", [1500, 1.5]),
    ("name,demand (kg) / Camp,6.000 / Farm,200", "decimal mark", [6, 0.006]),
    ("name,demand / Camp,TBD / Farm,1", "'TBD' under 'demand'", [0]),
    ("name,demand,population / Camp,?,400 / Farm,1,", "'?' under 'demand'", [0, 6]),
    ("name,demand / Camp,6 / Total,7", "'Total' looks like a total", [6, 6]),
]


@pytest.mark.parametrize(("content", "words", "amounts"), QUESTIONS)
def test_a_doubt_is_one_question_and_each_answer_settles_it(needs, content, words, amounts):
    [question] = asked(needs, content)
    assert words in question.text
    answers = [answer for answer in question.answers if not answer.blank][: len(amounts)]
    found = [demands(needs(content, answers=[answer], kit=0.001)).get("Camp", 0) for answer in answers]
    assert found == approx(amounts)


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("name,demand / Camp,TBD", 6),
        ("name,demand (gunia) / Camp,6000", "kg"),
        ("name,demand,UoM / Camp,6000,gunia", "kg"),
    ],
)
def test_an_answer_may_take_a_value(needs, content, value):
    [question] = asked(needs, content)
    [answer] = (answer.filled(value) for answer in question.answers if answer.blank)
    assert demands(needs(content, answers=[answer])) == {"Camp": 6}


def test_two_lists_may_each_choose_a_column(imported, tmp_path):
    (tmp_path / "a.csv").write_text("name,supply,demand,need\nStore,20,,\nCamp,,6,1\n")
    (tmp_path / "b.csv").write_text("name,needs,required\nFarm,2,9\n")
    files, options = [tmp_path / "a.csv", tmp_path / "b.csv"], {"columns": {"demand": "demand"}}
    [question] = asked(imported, ROADS, files, **options)
    assert demands(imported(ROADS, files, answers=question.answers[:1], **options)) == {"Camp": 6, "Farm": 2}


def test_a_row_without_a_name_is_asked_about(needs):
    content = "name,item,demand / Camp,rice,2 / ,oil,1 / ,salt,4 / ,Total,7"
    [question] = asked(needs, content)
    above, without = question.answers
    assert question.rows == (3, 4)
    assert demands(needs(content, answers=[without])) == {"Camp": 2}
    [question] = asked(needs, content, answers=[above])
    assert demands(needs(content, answers=[above, question.answers[-1]])) == {"Camp": 7}


def test_a_title_that_is_merged_across_the_table_may_give_its_unit(needs, tmp_path):
    rows = [("Needs (kg)",), ("name", "demand", "notes"), ("Camp", 6000)]
    [question] = asked(needs, workbook(tmp_path, rows, ["A1:C1"]))
    assert offered(question) == ["--unit demand=kg", "--unit demand=t", "--unit demand=UNIT"]


def test_percentages_below_one_are_asked_about_unless_their_cells_show_it(imported, tmp_path):
    roads = "from,to,length,Assault (%)\nStore,Camp,9,0.5\n"
    [question] = asked(imported, roads)
    assert [imported(roads, answers=[each]).roads[0].assault for each in question.answers[:2]] == [0.5, 0.005]
    rows = [("from", "to", "length", "Assault (%)"), ("Store", "Camp", 9, 0.5)]
    assert imported(workbook(tmp_path, rows, formats=[("D2", "0%")])).roads[0].assault == 0.5


def test_a_rank_is_asked_about(needs):
    content = "name,demand,Priority (rank) / Camp,6,1 / Farm,1,3"
    [question] = asked(needs, content)
    assert [needs(content, answers=[each]).nodes[1].priority for each in question.answers] == [3, 1]


def test_several_sheets_that_fit_are_asked_about(needs, tmp_path):
    book = openpyxl.Workbook()
    for name, demand in (("May", 4), ("June", 6)):
        book.create_sheet(name).append(("name", "demand"))
        book[name].append(("Camp", demand))
    book.save(path := tmp_path / "needs.xlsx")
    [question] = asked(needs, path)
    assert [demands(needs(path, answers=[each]))["Camp"] for each in question.answers] == [4, 6]
    book["May"].sheet_state = "hidden"
    book.save(path)
    assert demands(needs(path)) == {"Camp": 6}


def test_one_unknown_weight_leaves_the_others_their_limits(imported):
    roads = "from,to,length,max_weight\nStore,Camp,40,12\nStore,Camp,120,\n"
    fleet = "type,depot,count,capacity,weight\nlorry,Store,2,5,18\nbig,Store,1,8,n/a\n"
    instance = imported(roads, fleet=fleet, rules="paper")
    assert [road.length for road in instance.roads if road.availability] == [120]


def test_people_are_whole(needs):
    assert demands(needs("nombre,población / Camp,12.000 / Farm,200")) == {"Camp": 180, "Farm": 3}
    assert demands(needs("name,Population (thousands) / Camp,1.200")) == {"Camp": 18}
    assert "If 12500 was meant" in report(needs("name,population / Camp,12.5"))
    assert asked(needs, "name,demand / Camp,19.000", aid_unit="kg")[0].answers[0].text == "19.000 is 19000"


def test_a_place_whose_name_starts_like_a_total_stays(needs):
    assert demands(needs("name,demand / Camp,4 / Farm,2 / All Saints,5"))["All Saints"] == 5


def test_a_merged_amount_counts_once_for_a_site(needs, imported, tmp_path):
    rows = [("Site", "Partner", "Need"), ("Camp", "A", 6), (None, "B"), ("Farm", "A", 1)]
    assert demands(needs(workbook(tmp_path, rows, ["A2:A3", "C2:C3"]))) == {"Camp": 6, "Farm": 1}
    shared = workbook(tmp_path, [("Site", "Need"), ("Camp", 6), ("Farm",)], ["B2:B3"])
    [question] = asked(needs, shared)
    assert demands(needs(shared, answers=question.answers)) == {"Camp": 6, "Farm": 6}
    rows = [("type", "depot", "count", "capacity", "driver"), ("van", "Store", 2, 5, "A"), (*[None] * 4, "B")]
    fleet = workbook(tmp_path, rows, [f"{column}2:{column}3" for column in "ABCD"])
    assert sum(group.count for group in imported(ROADS, fleet=fleet).fleet) == 2


def test_a_heading_merged_over_commodities_and_their_total(needs, tmp_path):
    rows = [("Site", "Need (MT)"), (None, "Rice", "Beans", "Total"), ("Camp", 4, 2, 6)]
    [question] = asked(needs, path := workbook(tmp_path, rows, ["B1:D1", "A1:A2"]))
    assert demands(needs(path, answers=question.answers[2:3])) == {"Camp": 6}


@pytest.mark.parametrize(
    ("value", "code"),
    [(6000, '#,##0 "kg"'), (6000, r"0\ \k\g;\-0"), (6000, '0.0,"t"'), (6, '0.0,"k"'), (6, '0 "approx"')],
)
def test_a_unit_in_a_number_format_is_read(needs, tmp_path, value, code):
    path = workbook(tmp_path, [("name", "demand"), ("Camp", value)], formats=[("B2", code)])
    assert demands(needs(path)) == {"Camp": 6}


def test_three_decimals_before_a_shown_unit_are_not_thousands(needs, tmp_path):
    path = workbook(tmp_path, [("name", "demand"), ("Camp", 1.125)], formats=[("B2", '0.0 "kg"')])
    assert demands(needs(path, aid_unit="kg", unit="capacity=t", kit=0.001)) == {"Camp": 1.125}


def test_number_formats_of_other_workbooks_and_of_other_units(needs, tmp_path):
    path = workbook(tmp_path, [("name", "demand"), ("Camp", 6)], formats=[("B2", '0 "bags"')])
    with pytest.raises(hr.InputError, match="bags"):
        needs(path)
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


@pytest.mark.parametrize("attributes", [{"requiremen": 6}, {"need": 6000, "need_unit": "kg"}])
def test_a_map_of_sites_keeps_its_units(needs, tmp_path, attributes):
    point = {"type": "Point", "coordinates": [30, 10]}
    feature = {"type": "Feature", "geometry": point, "properties": {"name": "Camp"} | attributes}
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    assert demands(needs(tmp_path / "a.geojson")) == {"Camp": 6}


@pytest.mark.parametrize(("limit", "tonnes"), [(30000, 20), (900, 0.9)])
@pytest.mark.parametrize(
    "headings", ["max_weight,Load limit,Load limit unit", "Load limit,max_weight,max_weight unit"]
)
def test_a_column_of_units_belongs_to_the_column_that_it_names(imported, headings, limit, tonnes):
    roads = f"from,to,length,{headings}\nStore,Camp,10,20,{limit},kg\nStore,Camp,30,,,\n"
    assert imported(roads, rules="field").roads[0].max_weight == approx(tonnes)


def test_columns_of_units_for_roads_and_vehicles(imported):
    roads = "from,to,distance,unit,speed,Speed unit\nStore,Camp,10,miles,25,mph\nCamp,Farm,5,km,30,\n"
    fleet = "type,depot,count,Payload,Payload unit,Cost per 100 km\nvan,Store,2,1500,kg,50\nvan,Camp,1\n"
    instance = imported(roads + "Farm,Store,1,,9,\n", "name,supply,demand\nStore,9\nCamp,,8\nFarm,,1", fleet)
    assert [each for road in instance.roads[:2] for each in (road.length, road.speed)] == approx(
        [16.09344, 40.234, 5, 30]
    )
    [van] = instance.vehicle_types
    assert (van.capacity, van.cost_per_km, len(instance.fleet)) == (1.5, 0.5, 2)
    [question] = asked(imported, "from,to,length,unit\nStore,Camp,3,leagues\n")
    assert "is no known unit" in question.text
    with pytest.raises(hr.InputError, match="'leagues' under 'speed unit' is no known unit"):
        imported("from,to,length,speed,speed unit\nStore,Camp,3,9,leagues\n")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("handling (t/h)", "10"), ("Handling (kg per hour)", "10000"), ("handling_minutes", "10 t/h")],
)
def test_a_rate_of_handling_is_refused(imported, heading, cell):
    fleet = f"type,depot,count,capacity,{heading}\nvan,Store,2,5,{cell}\n"
    with pytest.raises(hr.InputError, match="Convert to minutes"):
        imported(ROADS, fleet=fleet, rules="field")


@pytest.mark.parametrize(
    ("heading", "cell"), [("handling (h/t)", "0.1"), ("handling_minutes (per tonne)", "6")]
)
def test_a_time_of_handling_is_converted(imported, heading, cell):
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
        ("Priority", ("High", "low"), [3, 1], ""),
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


def test_a_packed_table_is_named(imported, tmp_path):
    with pytest.raises(hr.InputError, match="is a packed table"):
        imported(ROADS, tmp_path / "sites.csv.gz")


@pytest.mark.parametrize(
    "content",
    [
        "name,demand / Camp,8 t / Farm,2.125 t / Total,10.125 t",
        "name,demand / Camp,8 / Farm,2.125 /  / Figures are provisional, and may change, says the office",
        "name,demand / Camp,8 / Farm,2.125 / Combined,10.125",
        "name,demand / Camp,8 / Farm,2.125 / ,10.125",
        "name;demand / Camp;8,0 / Farm;2,125 / Overall;10,125",
        "name,demand / Grand total,10.125 / Camp,8 / Farm,2.125 / All sites,10.125",
        "region,name,demand / N,Camp,8 / N Total,,8 / S,Farm,2.125 / S Total,,2.125 / ,,10.125",
        "name,demand / Camp,8 / Farm,2.125 / ---,--- / Total, / Source: district office, May, 2026 / * draft",
    ],
)
def test_totals_and_notes_are_left_out(needs, content):
    assert demands(needs(content)) == {"Camp": 8, "Farm": 2.125}


def test_a_row_with_its_own_item_is_no_subtotal(needs):
    assert asked(needs, "name,item,demand / Camp,rice,2 / ,oil,2 / ,salt,4")[0].rows == (3, 4)


def test_a_row_of_units_may_have_dashes_and_signs(imported):
    fleet = "type,depot,count,capacity,cost_fixed\n,,-,kg,$\nvan,Store,2,1500,90\n"
    assert imported(ROADS, fleet=fleet).vehicle_types[0].capacity == 1.5


@pytest.mark.parametrize(
    "content",
    [
        "name,lat,lon,demand / Camp,1,2,8 / Farm,1,2.2,2 / TOTAL,1,2.1,3",
        "name,demand / Camp,8 / Farm,2 / Total Garage,3",
        "name,demand / Camp,8 / Farm,2 / All Saints,10",
    ],
)
def test_a_row_that_may_be_a_total_or_a_place_is_a_question(needs, content):
    [question] = asked(needs, content)
    assert [len(demands(needs(content, answers=[each]))) for each in question.answers] == [2, 3]


def test_a_site_with_a_long_name_is_not_lost_as_a_note(needs):
    content = "name,demand / Camp,8 /  / Saint John the Baptist,{}"
    assert demands(needs(content.format("20 t"))) == {"Camp": 8, "Saint John the Baptist": 20}
    with pytest.raises(hr.InputError, match=r"row 4.*'twenty tonnes' is not a number"):
        needs(content.format("twenty tonnes"))
    assert asked(needs, content.format("TBD"))[0].rows == (4,)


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


def test_a_site_with_the_name_of_a_total_and_an_unknown_need_is_asked_about(needs):
    [question] = asked(needs, "name,demand / Camp,8 / Somme,TBD")
    assert "'TBD'" in question.text
