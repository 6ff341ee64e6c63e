"""Tests of the catalogue of items, and of the lists of stock and needs."""

import datetime

import openpyxl
import pytest

import hybrid_relief as hr
from hybrid_relief.cli.app import app
from tests.importing.maps import FLEET, ROADS
from tests.importing.outcomes import asked, offered, report

LISTS = {
    "items": "code,item,unit,Weight (kg),Volume (l),pack,pack size / R1,Rice,bag,50,60,pallet,20"
    " / S1,Soap,box,12,,, / T1,Tents,piece,0,0,,",
    "stock": "store,item,quantity / Store,Rice,200 / Store,Soap,50",
    "needs": "site,item,quantity / Camp,Rice,40 / Farm,Soap,10",
}
PLACES = "name\nStore\nCamp\nFarm\n"


@pytest.fixture
def listed(imported, tmp_path):
    def listed(sites=PLACES, roads=ROADS, **options):
        """Import the lists, some of them replaced by other texts with " / " between rows."""
        options = LISTS | options
        for role in (role for role in LISTS if isinstance(options[role], str)):
            (path := tmp_path / f"{role}.csv").write_text(options[role].replace(" / ", "\n"), "utf-8")
            options[role] = path
        return imported(roads, sites, **options)

    return listed


def needs_of(instance):
    return [(need.node, need.item, need.amount) for need in instance.needs]


@pytest.mark.parametrize(
    "needs",
    [
        LISTS["needs"],
        "Camp;Item code;Qty;UoM / camp;r1;2;MT / Farm;S1;10;Boxes / Total;;12;",
        "site,commodity,needed / Camp,RICE,2 pallets / Farm,soap,120 kg",
        "site,item,Quantity (kg) / Camp,Rice,2000 / Farm,Soap,120 / Farm,Lentils,0",
        "March / Village,Population,Rice (t),Soap,NGO / Camp,900,2,,A / Farm,80,-,10,B / Total,980,2,10,",
        "site,rice_kg,S1 (boxes),Total / Camp,2.0e+03,0,2000 / Farm,,10,10",
    ],
)
def test_a_list_may_be_long_or_wide_and_in_units_packs_or_weights(listed, needs):
    instance = listed(needs=needs)
    assert needs_of(instance) == [("Camp", "R1", 40), ("Farm", "S1", 10)]
    assert [(item.name, item.unit, item.weight, item.volume) for item in instance.items] == [
        ("Rice", "bag", 0.05, 0.06),
        ("Soap", "box", 0.012, 0),
    ]
    assert (instance.vehicle_types[0].volume, "volume" in instance.vehicle_types[0].assumed) == (17.5, True)


def test_stock_is_rounded_down_and_a_need_up(listed):
    instance = listed(stock="store,Rice (kg) / Store,1020", needs="site,Rice (kg) / Camp,510")
    assert (instance.stock[0].amount, instance.needs[0].amount) == (20, 11)
    assert "rounded up to whole units (Camp (Rice): 10.20 as 11 × bag)" in report(instance)


def test_an_item_with_no_weight_is_asked_about_once(listed):
    lists = {role: f"{LISTS[role]} / Store,Tents,4" for role in ("stock", "needs")}
    [question] = asked(listed, **lists)
    assert offered(question) == ["--item-is T1=WEIGHT", "--item-is T1=none"]
    weighed, without = (listed(**lists, answers=[each.filled("55 kg, 0.2 m3")]) for each in question.answers)
    assert (weighed.items[2].weight, weighed.items[2].volume, len(without.items)) == (0.055, 0.2, 2)


def test_an_item_or_a_site_that_matches_nothing_is_a_question(listed):
    needs = "site,Rice,Soaps,Oil / Camp,40,5,3 / Farn,1,,"
    soap, oil, farm = asked(listed, needs=needs)
    assert (offered(soap)[0], offered(farm)[0]) == ("--item-is Soaps=S1", "--means site:Farn=Farm")
    instance = listed(
        needs=needs, answers=[soap.answers[0], oil.answers[1].filled("5 kg tin"), farm.answers[0]]
    )
    assert needs_of(instance) == [
        ("Camp", "R1", 40),
        ("Camp", "S1", 5),
        ("Camp", "Oil", 3),
        ("Farm", "R1", 1),
    ]
    assert (instance.items[2].unit, instance.items[2].weight) == ("tin", 0.005)


def test_weighed_items_need_no_catalogue(listed):
    lists = {"items": None, "stock": "store,Rice (t) / Store,2.5"}
    instance = listed(**lists, needs="site,Rice (kg) / Camp,700")
    assert (instance.items[0].unit, instance.stock[0].amount, instance.needs[0].amount) == ("kg", 2500, 700)
    assert "states no unit" in asked(listed, **lists, needs="site,Rice / Camp,2")[0].text


@pytest.mark.parametrize(
    ("role", "text", "amounts"),
    [
        ("stock", "store,item,quantity,pack quantity / Store,Rice,30,10", [30, 300]),
        ("stock", "store,item,quantity,unit / Store,Rice,30,crates", [120]),
        ("stock", "store,item,stock / Store,Rice,TBD / Store,Soap,5", [4]),
        ("stock", 'store,item,quantity / Store,Rice,"2,000"', [2000, 2]),
        ("stock", "Stock in tonnes / store,item,quantity / Store,Rice,3", [60, 3]),
        ("stock", "store,item,free / Store,Rice,3", [3]),
        ("stock", "store,item,quantity,bin / Store,Rice,30,A / Store,Rice,5,B", [35, 30, 5, 5]),
        ("items", "item,weight / Rice,50 / Soap,12", [200]),
    ],
)
def test_an_amount_that_may_be_read_in_several_ways_is_a_question(listed, role, text, amounts):
    [question] = asked(listed, **{role: text})
    found = [
        listed(**{role: text}, answers=[answer.filled(4)]) for answer in question.answers[: len(amounts)]
    ]
    assert [instance.stock[0].amount for instance in found] == amounts


def test_two_lists_of_the_same_stock_are_a_question(listed, tmp_path):
    files = [tmp_path / "monday.csv", tmp_path / "tuesday.csv"]
    for file, amount in zip(files, (30, 20), strict=True):
        file.write_text(f"store,Rice\nStore,{amount}\n")
    [question] = asked(listed, stock=files)
    assert [listed(stock=files, answers=[answer]).stock[0].amount for answer in question.answers] == [20, 50]


def test_dates_are_read_as_people_write_them(listed, tmp_path):
    book = openpyxl.Workbook()
    for row in [("store", "Rice", "ETA"), ("Store", 5, datetime.datetime(2027, 2, 3)), ("Store", 9, None)]:
        book.active.append(row)
    book.save(tmp_path / "stock.xlsx")
    needs = (
        "site,Rice,not before,deadline / Camp,4,2 février 2027\u00a08h30,13/02/2027 / Camp,5,,3/4/27 2:00 PM"
    )
    instance = listed(
        stock=tmp_path / "stock.xlsx", needs=needs, start="1 Feb 2027", days_off="Fri, saturday"
    )
    assert (instance.start, instance.days_off) == ("2027-02-01", ("friday", "saturday"))
    assert [lot.available_from for lot in instance.stock] == ["2027-02-03", 0]
    assert [(need.earliest, need.due) for need in instance.needs] == [
        ("2027-02-02 08:30", "2027-02-13"),
        (0, "2027-04-03 14:00"),
    ]


def test_an_unclear_date_a_missing_start_and_an_overdue_need_are_questions(listed):
    needs = "site,Rice,due / Camp,4,03/02/2027"
    order, start = asked(listed, needs=needs)
    first_day = start.answers[1].filled("2027-02-01")
    dues = [listed(needs=needs, answers=[answer, first_day]).needs[0].due for answer in order.answers]
    assert dues == ["2027-02-03", "2027-03-02"]
    [overdue] = asked(listed, needs=needs, answers=order.answers[:1], start="2027-02-04")
    assert "due before the start" in overdue.text


@pytest.mark.parametrize("date", ["4 Feb 2026", "2026-02-04 14:00"])
def test_a_lot_that_may_have_last_years_date_is_a_question(listed, date):
    past = " / ".join(f"Store,9,{day}" for day in ("2025-02-04", "2026-01-20", "2026-06-01", "2027-01-28"))
    options = {"stock": f"store,Rice,from / Store,9,{date} / {past}", "needs": "site,Rice / Camp,4"}
    [question] = asked(listed, **options, start="2027-02-01")
    later, kept = (listed(**options, start="2027-02-01", answers=[each]) for each in question.answers)
    assert [each.stock[0].available_from[:10] for each in (later, kept)] == ["2027-02-04", "2026-02-04"]
    assert "no time is there from the start of that day" in report(later)


def test_an_unreadable_date_raises_no_question_about_repeated_rows(listed):
    with pytest.raises(hr.InputError, match=r"row 3, column C .*Thursday") as raised:
        listed(stock="store,Rice,from / Store,9, / Store,9,Thursday")
    assert not isinstance(raised.value, hr.QuestionsError)


@pytest.mark.parametrize(("site", "slip"), [("Ndélé", "Ndeli"), ("Ndélé", "NDELE"), ("Lumo", "Luma")])
def test_a_slip_for_a_site_is_a_question_in_roads_and_needs(listed, site, slip):
    for lists in ({"roads": f"{ROADS}Farm,{slip},7\n"}, {"needs": f"site,Rice / {slip},4"}):
        [question] = asked(listed, f"{PLACES}{site}\n", **lists)
        assert question.answers[0].text == f"It is {site}"


@pytest.mark.parametrize("name", ["needs.csv", "sites.csv", "a.recipe.toml", ""])
def test_a_list_or_a_recipe_given_as_an_instance_points_to_the_import(listed, tmp_path, name):
    listed()
    (tmp_path / "a.recipe.toml").write_text("format = 1\n")
    with pytest.raises(hr.InputError, match="`hybrid-relief import`") as raised:
        hr.load(tmp_path / name)
    assert len(raised.value.problems) == 1


def test_the_sites_own_amounts_are_not_lost_in_silence(listed, imported):
    [question] = asked(listed, "name,demand,population\nStore,,\nCamp,5,\nFarm,,90\n")
    assert offered(question) == ["--ignore demand"]
    [question] = asked(imported, ROADS, "name,item,supply,demand\nStore,rice,9,\nCamp,soap,,5\n")
    assert "--needs" in question.why


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"stock": None}, "stock: is missing"),
        ({"rules": "paper"}, "--rules paper: does not go with"),
        ({"start": "1/2/2027"}, "start: '1/2/2027' is not a clear date"),
        ({"days_off": "fryday"}, "Did you mean 'friday'"),
        ({"needs": "site,Rice / Camp,-4"}, "row 2, column B .*is negative"),
        ({"needs": "site,Rice,due / Camp,4,March 2027"}, "row 2, column C .*is not a clear date"),
        (
            {"needs": "site,Rice,Soap,due / Camp,4,1, / Farm,4,1,4 Feb 2072", "start": "2027-02-01"},
            "needs.csv, row 3, column D .*many years",
        ),
        ({"needs": "site,Rice,Soap / Camp,4,plenty"}, "is an item, and has no number"),
        ({"needs": "item,quantity / Rice,4"}, "has no column that names the site"),
        ({"sites": "name,lat,lon\nStore,1,1\nFarm,1,2\nCamp,2,2\nCamp,3,3\n"}, "may be any of 2 sites"),
    ],
)
def test_bad_input_is_refused(listed, options, error):
    with pytest.raises(hr.InputError, match=error):
        listed(**options)


def test_the_command_keeps_the_lists_in_its_recipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = LISTS | {"roads": ROADS, "sites": PLACES, "fleet": FLEET}
    for role, text in texts.items():
        (tmp_path / f"{role}.csv").write_text(text.replace(" / ", "\n"))
    options = ["--start", "2027-02-01", "--days-off", "sunday", "--bays", "2", "--item-is", "Soap=none"]
    app(
        ["import", *(f"--{role}={role}.csv" for role in texts), *options, "--out=a.xlsx"],
        standalone_mode=False,
    )
    instance = hr.load("a.xlsx")
    assert (needs_of(instance), instance.nodes[0].bays) == ([("Camp", "R1", 40)], 2)
    assert hr.import_maps("a.recipe.toml") == instance
