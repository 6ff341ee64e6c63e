"""Tests of how an import reads the headings, units, rows and cells of its lists."""

import json

import openpyxl
import pytest
from pytest import approx

import hybrid_relief as hr
from hybrid_relief.importing import reading
from tests.importing.maps import FLEET, ROADS, SITES, STRAIGHT
from tests.importing.outcomes import asked, demands, offered, report

MAP = [(STRAIGHT, {})]


@pytest.mark.parametrize(
    "text",
    [
        "name,demand (kg)\nCamp,6000",
        'name,demand [Kgs.]\nCamp,"6,000"',
        "name,demand_kg\nCamp,6000",
        "name,DemandKg\nCamp,6000",
        "name,Total need in metric tons\nCamp,6",
        "name,kg needed\nCamp,6000",
        "name,Demand ('000 kg)\nCamp,6",
        "name,Demand (MT) 2026\nCamp,6",
        "name,demand\n,(kg)\nCamp,6000",
        "name,demand\nCamp,6000 kg",
        "Localité;Besoins (tonnes métriques)\nCamp;6",
        "Nombre del sitio,Número de personas\nCamp,400",
        "Site Name,No. of individuals\nCamp,400",
        "Settlement,Population (thousands)\nCamp,0.4",
        "Settlement,Needs,Total IDPs\nCamp,food and water,400",
        "site_name,beneficiar\nCamp,400",
        "a,b,c,d\n#loc +name +i_en,#affected+f,#affected+m,#affected+idps+total\nCamp,150,250,400",
        "#inneed+children,#inneed+hh,#inneed,#loc\n90,80,400,Camp",
        "Name,Where,Need\n#org+name,#loc+name,#inneed\nAid Trust,Camp,400",
        "#loc+name,#inneed+food+kg\nCamp,6000",
        "name,Population (female),Population\nCamp,210,400",
        "name,demand,unit\nCamp,6000,kg\nFarm,0,MT",
        "region,name,demand\nNorth,Camp,6\nNorth Total,,6\n,,6",
        "name,demand\nGrand total,6\nNorth,\nCamp,6\nSous-total,6\nFarm,-",
        "name,demand\nCamp,6\n\nSource: district office, May, 2026\n* provisional",
        "name,demand_g\nCamp,6000000",
        "name,demand (min)\nCamp,6",
        "name,demand,population\nCamp,6,\nFarm,none,400",
        "comment,name,demand\nContact: office,Camp,6\nSource: district office,,",
    ],
)
def test_a_need_is_read(needs, text):
    instance = needs(text)
    assert demands(instance) == {"Camp": 6}
    assert [node.id for node in instance.nodes if node.id not in ("Store", "Camp", "Farm")] == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,demand (pallets)\nCamp,6", "is in 'pallets'.*or make that the aid unit"),
        ("name,demand_litres\nCamp,6", "is in 'litres'"),
        ("name,demand (50 kg)\nCamp,6", "is in '50 kg'"),
        ("name,demand (kg/person)\nCamp,6", "may be in 'person'"),
        ("name,demand,unit\nCamp,6,kg\nFarm,6,bags", "row 3.*is in 'bags'"),
        ("name,demand,unit\nCamp,6,kg\nFarm,6,gunia", "is no known unit"),
        ("name,demand,unit\nCamp,500,jerrycans", "is in 'jerrycans'"),
        ("name,demand,UoM\nCamp,500,gunia", "is no known unit"),
        ("name,demand (mattresses)\nCamp,6", "may be in 'mattresses'"),
        ("name,demand (USD)\nCamp,6", "is in 'usd'"),
        ("name,demand (50kg)\nCamp,6", "may be in '50kg'"),
        ("name,demand\nCamp,6 gunia", "is not a number"),
        ("name,demand_l\nCamp,5000", "is in 'l'"),
        ("name,L required\nCamp,5000", "is in 'l'"),
        ("name,required_k\nCamp,6000", "is in 'k'.*--unit"),
        ("name,demand\nCamp,6\n,4", "row 3: Some rows have an amount, and nothing under"),
        ("name,demand\n#N/A,6\nCamp,6", "row 2.*shows #N/A"),
    ],
)
def test_an_unclear_need_is_refused(needs, text, words):
    with pytest.raises(hr.InputError, match=words):
        needs(text)


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("name,demand,Priority level\nCamp,6,1", "--column priority=Priority level"),
        ("All amounts in kg\nname,demand\nCamp,6000", "--unit demand=kg"),
        ("name,population,People in need\nCamp,900,400", "--column population=People in need"),
        ("name,demand,priority,Priorité\nCamp,6,1,0", "--column priority=Priorité"),
        ("name,demand (m3),demand (kg)\nCamp,9,6000", "--column demand=demand (kg)"),
        ("name,demand (forecast)\nCamp,6", "--unit demand (forecast)=t"),
        ("name,demand,unit\nCamp,6,Block B", "--means unit:Block B=t"),
        ("name,Population (2020),Population (2026)\nCamp,300,400", "--column population=Population (2026)"),
    ],
)
def test_a_doubt_is_a_question_with_an_answer_that_settles_it(needs, text, answer):
    [question] = asked(needs, text)
    assert demands(needs(text, answers=[question.answers[offered(question).index(answer)]])) == {"Camp": 6}


def test_a_column_is_chosen_by_its_whole_heading_and_amounts_follow_the_aid_unit(needs):
    text = "name,Population (2020),Population (2026)\nCamp,300,400"
    assert demands(needs(text, columns={"population": "population (2026)"})) == {"Camp": 6}
    assert demands(needs("name,demand (t)\nCamp,0.05", aid_unit="kg", unit="capacity=t")) == {"Camp": 50}
    assert demands(needs("name,Demand (pallet)\nCamp,6", aid_unit="pallets")) == {"Camp": 6}


def test_a_short_ton_is_a_unit_only_in_brackets(needs):
    assert demands(needs("name,demand (st)\nCamp,10", kit=0.01)) == approx({"Camp": 9.07}, abs=0.011)
    with pytest.raises(hr.InputError, match=r"is in 'st'.*--unit"):
        needs("name,Need St Marc\nCamp,6", columns={"demand": "Need St Marc"})


@pytest.mark.parametrize(("unit", "capacity"), [("kilograms", 5000), ("metric tons", 5)])
def test_any_spelling_of_a_weight_as_the_aid_unit_gives_a_gross_weight(imported, unit, capacity):
    fleet = f"type,depot,count,capacity\ntruck,Store,2,{capacity}\n"
    assert imported(ROADS, fleet=fleet, aid_unit=unit, rules="field").vehicle_types[0].weight == 9.5


def test_a_row_with_one_town_is_an_error_and_a_subheading_reaches_the_report(imported):
    with pytest.raises(hr.InputError, match="row 4"):
        imported(ROADS + "Farm,,\n")
    assert "row 4 (North)" in report(imported(ROADS + "North,,\n"))


@pytest.mark.parametrize("is_map", [False, True])
@pytest.mark.parametrize(
    ("cells", "field", "expected"),
    [
        ({"status": "Open", "road_status": "Restricted"}, "availability", 0.5),
        ({"status": "Restricted", "road_status": "Open"}, "availability", 0.5),
        ({"status": "Open", "access_status": "Closed"}, "availability", 0),
        ({"closed": "no", "blocked": "yes"}, "availability", 0),
        ({"passable": "yes", "accessible": "no"}, "availability", 0),
        ({"max_weight": 40, "bridge_limit": 15}, "max_weight", 15),
        ({"max_weight": 15, "bridge_limit": 0}, "max_weight", 15),
        ({"max_weight": 40, "Bridge limit (kg)": 15000}, "max_weight", 15),
        ({"availability (May)": 0.9, "availability (June)": 0.6}, "availability", 0.6),
        ({"min_convoy": 1, "convoy_size": 2}, "min_convoy", 2),
    ],
)
def test_the_strictest_of_two_columns_counts(imported, is_map, cells, field, expected):
    values = ",".join(map(str, cells.values()))
    table = f"from,to,length,{','.join(cells)}\nStore,Camp,9,{values}\nStore,Camp,20\n"
    lines = [(STRAIGHT, cells), ([[0, 0], [0.05, 0.1], [0.1, 0]], {})]
    instance = imported(lines if is_map else table, rules="field")
    short = [road for road in instance.roads if road.length < 12]
    assert [getattr(road, field) for road in short] in ([expected], [] if expected == 0 else None)
    assert "columns not used" not in report(instance)


def sites_map(tmp_path, store, camp):
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": at}, "properties": attributes}
        for at, attributes in zip(STRAIGHT, ({"name": "Store"} | store, {"name": "Camp"} | camp), strict=True)
    ]
    (tmp_path / "sites.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return tmp_path / "sites.geojson"


@pytest.mark.parametrize(
    ("store", "camp", "unit"),
    [
        ({}, {"Needs": "food, water", "population": 400}, "t"),
        ({}, {"demand_blankets": 6}, "blankets"),
        ({"demand": 0}, {"Demand": 6}, "t"),
    ],
)
def test_a_maps_columns_are_chosen_like_a_lists(imported, tmp_path, store, camp, unit):
    sites = sites_map(tmp_path, {"supply": 10} | store, camp)
    assert demands(imported(MAP, sites, aid_unit=unit)) == {"Camp": 6}


def test_two_equal_claims_in_a_map_of_sites_are_a_question(imported, tmp_path):
    sites = sites_map(tmp_path, {"supply": 10}, {"pop_2020": 300, "pop_2026": 400})
    [question] = asked(imported, MAP, sites)
    assert demands(imported(MAP, sites, answers=question.answers[1:2])) == {"Camp": 6}


def test_only_incidents_may_pass_the_limit_on_rows(imported, monkeypatch):
    monkeypatch.setattr(reading, "MAX_ROWS", 5)
    assert risk(imported, "lat,lon,date\n" + "0,0.05,2022-01-31\n" * 9) == approx(9, rel=0.1)
    with pytest.raises(hr.InputError, match="past the limit of 5 rows"):
        imported(MAP, SITES + "Camp,0.1,0,,1\n" * 9)


def test_a_list_with_no_amounts_is_named_with_its_unused_columns(imported, tmp_path):
    for name, text in (("a.csv", SITES), ("b.csv", "name,Sacks\nFarm,80\n")):
        (tmp_path / name).write_text(text)
    with pytest.warns(hr.InputWarning, match="b.csv: gives no supply, demand or population"):
        assert "not used: Sacks" in report(imported(ROADS, [tmp_path / "a.csv", tmp_path / "b.csv"]))


def test_namesakes_stay_apart_and_a_row_that_may_be_either_is_refused(imported):
    sites = SITES + "Camp,0.05,0,,1\n"
    assert demands(imported(MAP, sites)) == {"Camp": 8, "Camp-4": 1}
    with pytest.raises(hr.InputError, match="'Camp' may be any of 2 sites"):
        imported(MAP, sites + "Camp,,,,1\n")


def test_a_place_called_total_is_a_site(imported):
    assert demands(imported(MAP, SITES + "Total Garage,0.05,0,,8\n")) == {"Camp": 8, "Total Garage": 8}


def test_the_units_of_roads_and_vehicles_are_converted(imported):
    roads = (
        "from,to,Distance (miles),speed_mph,Availability (%),Weight limit (kg)\nStore,Camp,10,25,85,12000\n"
    )
    fleet = "type,depot,count,Payload lbs,Cost per mile (USD),Stop time (h),speed,weight\n"
    fleet += "van,Store,2,2000,1.609344,0.5,0,0\n"
    instance = imported(roads, fleet=fleet, rules="field")
    [road], [van] = instance.roads, instance.vehicle_types
    assert (road.length, road.speed, road.availability, road.max_weight) == approx(
        (16.09344, 40.234, 0.85, 12)
    )
    assert (van.capacity, van.cost_per_km, van.stop_minutes, van.speed) == approx((0.907185, 1, 30, 60))
    assert {"speed", "weight"} <= set(van.assumed)


def test_a_maps_list_of_limits_has_the_unit_of_its_heading(imported):
    lines = [(STRAIGHT, {"max_weight (kg)": "300;12000"}), ([[0, 0], [0.05, 0.1], [0.1, 0]], {})]
    assert imported(lines, rules="field").roads[0].max_weight == 0.3


def test_options_for_units_and_headings_are_not_both_applied(imported):
    roads = "from,to,length (m),speed (km/h)\nStore,Camp,9000,50\n"
    [road] = imported(roads, length_unit="m", speed_unit="mph").roads
    assert (road.length, road.speed) == (9, 50)


@pytest.mark.parametrize(
    ("fleet", "words"),
    [
        (FLEET.replace(",2,", ",0,"), "has no vehicles"),
        (
            "type,depot,count,capacity,Fixed cost (EUR),cost per km (USD)\nvan,Store,1,1,9,1\n",
            "costs are in EUR and USD",
        ),
        ("type,depot,count,Total capacity\nvan,Store,2,10\n", "has no column 'capacity'"),
        ("type,depot,count,capacity,Cost per hour\nvan,Store,2,5,9\n", "holds a price"),
    ],
)
def test_an_unusable_fleet_is_refused(imported, fleet, words):
    with pytest.raises(hr.InputError, match=words):
        imported(ROADS, fleet=fleet)


@pytest.mark.parametrize("speed", ["2026-10-20", "20-Oct", "20/10/2026"])
def test_a_speed_that_a_spreadsheet_made_a_date_is_refused(imported, speed):
    with pytest.raises(hr.InputError, match=r"\(speed\).*is not a number"):
        imported(f"from,to,length,speed\nStore,Camp,9,{speed}\n")


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("12°30′0″S", "30°15′W"),
        ("S 12 30", "O 30 15 00"),
        ("-12:30:00", "-30:15"),
        ("12,5° S", "30.25w"),
    ],
)
def test_degrees_minutes_and_seconds_are_read(imported, lat, lon):
    sites = f"name;lat;lon;supply;demand\nStore;-12.5;-30.2;9;\nCamp;{lat};{lon};;8\nFarm;0;0;;1\n"
    _, camp, farm = imported(ROADS, sites).nodes
    assert (camp.lat, camp.lon, farm.lat) == (-12.5, -30.25, None)


@pytest.mark.parametrize(("lat", "words"), [("30 15 E", "swapped"), ("12 75 N", "not in degrees, minutes")])
def test_bad_degrees_are_refused(imported, lat, words):
    with pytest.raises(hr.InputError, match=words):
        imported(ROADS, SITES + f"Farm,0,{lat},,1\n")


def test_every_kind_of_bad_row_is_skipped_and_listed(imported):
    sites = SITES + "A,0.02,0,,many\nB,,,,1\nC,0.03,0,,-1\nD,0.04,0,,1,5\n"
    fleet = FLEET + "truck,Store,1,-9\nvan,B,1,1\n"
    instance = imported(MAP, sites, fleet, "lat,lon,date\n0,0,soon\n", skip_bad_rows=True)
    assert (demands(instance), [kind.id for kind in instance.vehicle_types]) == ({"Camp": 8}, ["truck"])
    for row in ("4 (A)", "5 (B)", "6 (C)", "7", "3 (truck)", "4 (van)", "2"):
        assert f"row {row}" in report(instance)


def test_several_sheets_that_fit_are_a_question_and_hidden_rows_are_read(imported, tmp_path):
    book = openpyxl.Workbook()
    for name in ("North", "South"):
        sheet = book.create_sheet(name)
        for row in (("name", "supply", "demand"), ("Store", 10, None), ("Camp", None, 4)):
            sheet.append(row)
        sheet.row_dimensions[3].hidden = True
    book.save(tmp_path / "sites.XLSX")
    [question] = asked(imported, ROADS, tmp_path / "sites.XLSX")
    assert offered(question) == ["--sheet sites=North", "--sheet sites=South"]
    sentences = report(imported(ROADS, tmp_path / "sites.XLSX", answers=question.answers[:1]))
    assert "sheet North was read, and not" in sentences
    with pytest.raises(hr.InputError, match=r"has no sheet 'Sout'\. Did you mean 'South'"):
        imported(ROADS, tmp_path / "sites.XLSX", parts={"sites": "Sout"})


def risk(imported, incidents):
    """Return the road's risk, in units of what one new incident on it adds."""
    [road] = imported(MAP, incidents=incidents).roads
    return road.assault / road.length / 0.001


@pytest.mark.parametrize(
    "date",
    [
        "20200131",
        "31/01/20",
        "31 January 2020",
        "31-Jan-20",
        '"Jan 31, 2020"',
        "31 de enero de 2020",
        "43861",
        "31 janv. 2020",
        "1er février 2020",
        "2020-02-01T10:30:00Z",
    ],
)
def test_a_date_is_read(imported, date):
    assert risk(imported, f"lat,lon,date\n0,0.05,2022-01-31\n0,0.05,{date}\n") == approx(1.5, abs=0.001)


@pytest.mark.parametrize(
    ("event", "counts"),
    [
        ("B,Riots,Mob violence,2", 1),
        ("B,Protests,Excessive force against protesters,1", 1),
        ("B,Strategic developments,Looting/property destruction,1", 1),
        ("B,Protests,Protest with intervention,1", 0),
        ("B,Strategic developments,Arrests,1", 0),
        ("B,Battles,Armed clash,3", 0),
        ("A,Battles,Armed clash,1", 0),
    ],
)
def test_only_located_violence_counts_in_an_acled_export(imported, event, counts):
    rows = ("A,Battles,Armed clash,1", event)
    text = "event_id_cnty,event_type,sub_event_type,geo_precision,latitude,longitude,event_date\n"
    assert risk(imported, text + "".join(f"{row},0,0.05,2022-01-31\n" for row in rows)) == approx(1 + counts)


def test_an_incidents_id_is_not_taken_for_its_date(imported):
    assert risk(imported, "Incident ID,lat,lon,year\n753,0,0.05,2022\n") == approx(1)


def test_costs_may_show_one_currency_sign(imported):
    fleet = "type,depot,count,capacity,cost_fixed,cost_per_km\ntruck,Store,2,5,$150,{}1.5\n"
    [truck] = imported(MAP, fleet=fleet.format("$ ")).vehicle_types
    assert (truck.cost_fixed, truck.cost_per_km) == (150, 1.5)
    with pytest.raises(hr.InputError, match="Use one currency"):
        imported(MAP, fleet=fleet.format("€"))


def test_a_row_of_dashes_is_no_site_and_no_road(imported):
    assert demands(imported(ROADS + "---,---,---\n", SITES + ",-,-,-,-\n")) == {"Camp": 8}


def test_a_list_of_no_roads_is_refused(imported):
    with pytest.raises(hr.InputError, match="has no roads"):
        imported("from,to,length\n")


@pytest.mark.parametrize("date", ["5", "March", "Jan-20", "2020-13-01", "soon"])
def test_an_unclear_date_is_refused(imported, date):
    with pytest.raises(hr.InputError, match=r"row 2, column C .* is not a date"):
        risk(imported, f"lat,lon,date\n0,0.05,{date}\n")
