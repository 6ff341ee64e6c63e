"""Waybills, store sheets, the dispatch table, and the orders of plans with items."""

import re
from collections import Counter, defaultdict
from datetime import datetime
from functools import partial
from itertools import pairwise

import openpyxl
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import hybrid_relief as hr
from hybrid_relief.report.clock import clock_for
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.orders import Orders
from hybrid_relief.report.outputs import dispatch_table
from hybrid_relief.report.papers.dispatch import COLUMNS, dispatch_rows
from hybrid_relief.report.papers.language import language_of
from hybrid_relief.report.papers.printing import stores_html, waybills_html
from tests.cases import fork, plan_of
from tests.items import random_instance
from tests.report.workbook import page_of, rules_on, sheets
from tests.rules.day_off import over_a_day_off
from tests.rules.two_days import two_day_plan, two_days

NUMBER = re.compile(r"[A-Z]{2} \d\d/\d\d-[0-9A-F]{6}")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    hr.write_report(*over_a_day_off(), folder)
    return folder


def sections(file):
    return BeautifulSoup(file.read_text("utf-8"), "html.parser").select("section")


def rows(part):
    """The rows of the tables in a part of a page, without their empty cells."""
    return [[cell.text for cell in row if cell.text] for row in part.select("tbody tr")]


def edited(change):
    """The instance and the plan of `over_a_day_off`, after `change` has edited their data."""
    instance, plan = (each.to_dict() for each in over_a_day_off())
    del plan["criteria"], plan["deliveries"]
    change(instance, plan)
    return hr.Instance.from_dict(instance), hr.Plan.from_dict(plan)


def test_each_vehicle_and_consignee_has_a_waybill(out):
    east, far, second = sections(out / "waybills.html")
    assert rows(east) == [
        ["blankets", "20", "bale", "0.5", "5"],
        ["rice", "100", "bag", "5", "6.25", "2027-02-04 09:00"],
        ["Total", "120", "5.5", "11.25"],
    ]
    parties = [[each.text for each in page.select("b")][:3] for page in (east, far, second)]
    assert parties == [["store", "AB 12", "east"], ["store", "AB 12", "far"], ["store", "CD 34", "east"]]
    assert "Planned unloading2027-02-06 09:00, bay 1" in far.text


def test_every_paper_has_the_same_numbers(out):
    numbers = [NUMBER.search(page.h2.text)[0] for page in sections(out / "waybills.html")]
    assert [number[:8] for number in numbers] == ["AB 12/01", "AB 12/02", "CD 34/01"]
    for name in "orders.html", "stores.html", "dispatch.csv":
        assert set(NUMBER.findall((out / name).read_text("utf-8"))) == set(numbers)


def test_a_number_outlasts_a_delay_but_not_a_change_of_load():
    def later(_, plan):
        plan["vehicles"].reverse()
        plan["handlings"][-1].update(start=3010, end=3040)
        plan["convoys"][-1].update(depart=3040, arrive=3160)

    def ten_bags_change_lorry(_, plan):
        first, second, first_drop, second_drop, _ = plan["handlings"]
        first["load"]["rice"], first_drop["deliver"]["east-rice-0"] = 120, 90
        second["load"]["rice"] = second_drop["deliver"]["east-rice-0"] = 60
        plan["convoys"][0]["vehicles"] = [{"id": "AB 12", "load": 6.5}, {"id": "CD 34", "load": 3}]

    old = dispatch_table(*over_a_day_off())
    assert list(dispatch_table(*edited(later)).waybill) == list(old.waybill)
    new = dispatch_table(*edited(ten_bags_change_lorry))
    assert set(new.waybill) & set(old.waybill) == set(old[old.site == "far"].waybill)


def test_a_delivery_that_fell_short_keeps_its_waybill(out, tmp_path):
    def ten_bags_are_missing(_, plan):
        plan["handlings"][3].update(deliver={"east-rice-0": 40}, missing={"east-rice-0": 10})
        units = {"rice": 170, "blankets": 20}
        plan["replans"] = [{"at": 200, "short": {"east-rice-0": 10}, "deliver": 9, "units": units}]

    hr.write_report(*edited(ten_bags_are_missing), tmp_path)
    before, after = (sections(folder / "waybills.html")[-1] for folder in (out, tmp_path))
    assert (after.h2.text, rows(after)) == (before.h2.text, rows(before))
    table = pd.read_csv(tmp_path / "dispatch.csv").query("vehicle == 'CD 34'")
    assert dict(zip(table.kind, table.units, strict=True)) == {"delivery": 40, "missing": 10}
    received, _, note = page_of(sheets(tmp_path)["Sites"], "east")[-1][-3:]
    assert received == 7.5 and note.endswith("Missing: 10 × rice (bag).")


def test_a_store_has_its_day_by_bay_and_loads_the_last_drop_first(out):
    (day,) = sections(out / "stores.html")
    assert "Goes out today: 9.5 t. 180 × rice (bag); 20 × blankets (bale)" in day.text
    assert rows(day.table) == [
        ["1", "07:00", "07:30", "AB 12", "Load", "7", "east, far"],
        ["1", "07:30", "08:00", "CD 34", "Load", "2.5", "east"],
    ]
    lines = [
        [cell for cell in row[:-1] if not NUMBER.match(cell)] for row in rows(day.select_one(".loading"))
    ]
    assert lines == [
        ["1", "far", "rice", "30", "bag", "1.5"],
        ["2", "east", "rice", "100", "bag", "5"],
        ["blankets", "20", "bale", "0.5"],
    ]


def test_the_dispatch_table_is_the_same_in_python_and_in_both_files(out):
    table = dispatch_table(*over_a_day_off())
    assert table.groupby(["site", "item"]).units.sum().to_dict() == {
        ("east", "blankets"): 20,
        ("east", "rice"): 150,
        ("far", "rice"): 30,
    }
    assert list(table.hours_late) == [0, 0.5, 0, 1]
    assert (table.hours_late * table.weight).sum() == pytest.approx(over_a_day_off()[1].criteria["late"])
    dates = ["loaded", "departs", "arrives", "unloaded", "due"]
    for read in (
        pd.read_csv(out / "dispatch.csv", parse_dates=dates),
        pd.read_excel(out / "orders.xlsx", "Dispatch", engine="openpyxl"),
    ):
        pd.testing.assert_frame_equal(read, table, check_dtype=False)
    assert openpyxl.load_workbook(out / "orders.xlsx")["Dispatch"]["F2"].value == datetime(2027, 2, 4, 7)


def test_a_day_that_is_due_is_not_shown_as_the_next():
    table = dispatch_table(*edited(lambda instance, _: instance["needs"][0].update(due="2027-02-04")))
    assert set(table.due.dropna()) == {datetime(2027, 2, 4, 23, 59)}


def test_without_items_a_hub_is_consignee_and_sender_of_one_item_in_the_aid_unit():
    table = dispatch_table(two_days(), two_day_plan())
    assert table[["vehicle", "store", "site", "kind", "units", "unit"]].to_numpy().tolist() == [
        ["x", "Store", "Camp", "delivery", 3, "t"],
        ["x", "Store", "Bay", "delivery", 2, "t"],
        ["y", "Store", "Hub", "transfer", 5, "t"],
        ["x", "Hub", "Camp", "delivery", 5, "t"],
    ]
    with pytest.raises(hr.InputError, match="only a plan under field rules"):
        convoys = ("sa", "S", "A", 0, 60, {"x": 10}), ("ab", "A", "B", 60, 120, {"x": 4})
        dispatch_table(fork(), plan_of(fork(), *convoys))


def test_a_driver_is_told_of_goods_bays_gates_and_days_off(out):
    book = sheets(out)["Drivers"]
    thursday, saturday = "AB 12: day 1, Thursday 2027-02-04", "AB 12: day 3, Saturday 2027-02-06"
    load, *_, night = page_of(book, thursday)
    assert load[2] == "Load 7 t at store, bay 1"
    assert load[-1].startswith("130 × rice (bag); 20 × blankets (bale). Waybills AB 12/01")
    assert night[-1].endswith("loading or unloading: day 2, Friday 2027-02-05.")
    assert page_of(book, saturday)[0][:4] == ["09:00", "09:30", "Unload 1.5 t at far, bay 1", 0]
    assert "Gate hours: east 09:00–12:00." in rules_on(book, thursday)
    queue = page_of(book, "CD 34: day 1, Thursday 2027-02-04")[2]
    assert queue[2] == "Wait 30 min at east, until bay 1 is free"


def test_a_place_counts_a_lot_from_when_it_comes(tmp_path):
    lot = {"node": "store", "item": "rice", "amount": 40, "from": "2027-02-04 07:10"}
    hr.write_report(*edited(lambda instance, _: instance["stock"].append(lot)), tmp_path)
    sites = sheets(tmp_path)["Sites"]
    assert ["Has 9.5 t in stock at the start."] in sites
    assert [line[-2] for line in page_of(sites, "store")] == [2.5, 4.5, 2]
    (day,) = sections(tmp_path / "stores.html")
    assert rows(day.table)[:2] == [["07:10", "New stock", "2"], ["40 × rice (bag)"]]
    assert "Comes in today: 2 t. 40 × rice (bag)" in day.text
    assert "In stock at the end of the day: 2 t. 40 × rice (bag)" in day.text


def test_a_day_on_which_only_a_lot_comes_has_a_store_sheet(tmp_path):
    lot = {"node": "store", "item": "blankets", "amount": 8, "from": "2027-02-06"}
    hr.write_report(*edited(lambda instance, _: instance["stock"].append(lot)), tmp_path)
    closing = [day.select(".rules li")[-1].text for day in sections(tmp_path / "stores.html")]
    assert [text.partition(": ")[2] for text in closing] == ["0 t.", "0.2 t. 8 × blankets (bale)"]


def test_a_place_is_told_of_changes_by_item(tmp_path):
    def change(_, plan):
        plan["replans"] = [{"at": 0, "need_changes": {"east-rice-0": -10, "east-blankets-1": 20}}]

    hr.write_report(*edited(change), tmp_path)
    text = (tmp_path / "orders.html").read_text("utf-8")
    assert "it gets 20 × blankets (bale) more" in text and "it gets 10 × rice (bag) less" in text


def test_a_lorry_is_not_shown_or_told_of_links_by_water(tmp_path):
    def add(instance, plan, mode):
        instance["roads"].append(
            {"id": "cut", "from": "store", "to": "far", "length": 500, "speed": 9, "mode": mode}
        )
        plan["replans"] = [{"at": 0, "close": ["cut"]}]

    for mode, links in ("road", 4), ("water", 3):
        hr.write_report(*edited(partial(add, mode=mode)), tmp_path)
        page = BeautifulSoup((tmp_path / "orders.html").read_text("utf-8"), "html.parser")
        assert page.select_one(page.use["href"])["d"].count("M") == links
        assert ("keep off: road cut" in page.text) == (mode == "road")


@pytest.mark.parametrize(
    ("mode", "verb", "crew"), [("water", "Sail", "Boat master"), ("air", "Fly", "Pilot")]
)
def test_a_boat_sails_and_an_aircraft_flies(tmp_path, mode, verb, crew):
    def change(instance, _):
        for row in (*instance["roads"], *instance["vehicle_types"]):
            row["mode"] = mode

    hr.write_report(*edited(change), tmp_path)
    page = sections(tmp_path / "orders.html")[0].text
    assert f"{verb} to east" in page and f"{verb} only between" in page
    assert not re.search("drive|road", page, re.IGNORECASE)
    assert crew in sections(tmp_path / "waybills.html")[0].text


def assert_papers_agree(instance, plan):
    """Hold a plan's papers against its handlings, and return what each waybill number means."""
    orders = Orders(Operation(ReportContext(instance, plan, clock_for(instance, None))), language_of("es"))
    waybills = orders.waybills.all
    for vehicle in {each.id for each in plan.vehicles} - plan.absent:
        loaded = sum((Counter(each.load) for each in plan.handlings if each.vehicle == vehicle), Counter())
        assert sum((each.units for each in waybills if each.vehicle == vehicle), Counter()) == loaded
    table = pd.DataFrame(dispatch_rows(orders.phrases, orders.waybills), columns=COLUMNS)
    delivered = table[table.kind == "delivery"].groupby("site_id").weight.sum()
    assert delivered.to_dict() == pytest.approx({node: got for node, got in plan.deliveries.items() if got})
    for page in orders.place_pages:
        stock = (line.cells[-2 if plan.replans else -1] for line in page.lines)
        assert all(amount >= 0 for amount in stock if amount is not None)
    turns = {id(each.turn): each.turn for own in orders.operation.activities.values() for each in own}
    at_bay = defaultdict(list)
    for turn in filter(lambda turn: turn and turn.bay, turns.values()):
        assert turn.bay <= orders.phrases.nodes[turn.handling.node].bays
        at_bay[turn.handling.node, turn.bay].append((turn.handling.start, turn.handling.end))
    assert all(a[1] <= b[0] + 1e-5 for times in at_bay.values() for a, b in pairwise(sorted(times)))
    sheets_of_stores = stores_html(orders)
    assert all(each.number in sheets_of_stores for each in waybills)
    assert waybills_html(orders).count("<section") == len({each.number for each in waybills}) == len(waybills)
    return {each.number: (each.loading.node, each.unloading.node, each.units) for each in waybills}


@pytest.mark.usefixtures("kept_model_process")
@pytest.mark.parametrize("seed", range(3))
def test_the_papers_of_any_plan_add_up(seed):
    result = hr.solve(random_instance(seed), objective="time", iterations=100, workers=1, gap=1)
    assert assert_papers_agree(result.instance, result.plan)
