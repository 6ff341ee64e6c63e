"""How the orders of a replanned plan set the past apart."""

from hybrid_relief.files.tables.writing import write_workbook
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.plan import Replan
from hybrid_relief.report.clock import clock_for
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.geojson import features_of
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.orders import Orders
from hybrid_relief.report.page import ReportPage
from hybrid_relief.report.papers.dispatch import COLUMNS, dispatch_rows
from hybrid_relief.report.papers.printing import waybills_html
from hybrid_relief.report.papers.stores import StoreSheets
from hybrid_relief.report.workbook import trip_sheets
from hybrid_relief.stress.simulation import simulate
from tests.cases import plan_of
from tests.report.workbook import page_of, sheets
from tests.rules.two_days import two_day_plan, two_days


def orders_after(*replans):
    instance = two_days()
    plan = two_day_plan().model_copy(update={"replans": replans or None, "criteria": {"time": 1520}})
    return Orders(Operation(ReportContext(instance, plan, clock_for(instance, None))))


def page(orders, title):
    return next(each for each in (*orders.driver_pages, *orders.place_pages) if each.title == title)


def marks(orders, title):
    """Each line's status, or the words of the divider."""
    return [line.cells[2 if line.kind == "divider" else -1] for line in page(orders, title).lines]


def test_new_orders_begin_where_the_road_that_is_being_driven_ends():
    orders = orders_after(Replan(at=5, changed=("x",)), Replan(at=30, changed=("y",)))
    assert marks(orders, "y: day 1") == ["past", "under way", "NEW ORDERS from here", None, None, None]
    assert page(orders, "y: day 1").lines[2].note.startswith("They begin at j1.")
    assert marks(orders, "x: day 1")[:3] == ["past", "No change from here", "under way"]
    assert marks(orders, "y: day 2")[:2] == ["NEW ORDERS from here", None]


def test_a_drive_that_leaves_at_the_minute_of_replanning_is_still_to_come():
    orders = orders_after(Replan(at=20, changed=("y",)))
    assert marks(orders, "y: day 1") == ["past", "NEW ORDERS from here", None, None, None]


def test_the_order_to_stop_is_never_past_when_it_is_new():
    orders = orders_after(Replan(at=5000, changed=("y",)))
    assert marks(orders, "y: day 2")[-3:] == ["past", "NEW ORDERS from here", None]
    assert page(orders, "y: day 2").summary.startswith("NEW ORDERS")
    assert set(marks(orders, "y: day 1")) == set(marks(orders, "x: day 2")) == {"past"}


def test_an_unloading_that_has_ended_is_past():
    orders = orders_after(Replan(at=200, changed=("y",)))
    assert marks(orders, "y: day 1")[1:] == ["past", "past", "NEW ORDERS from here", "under way"]


def test_a_lost_vehicle_is_not_told_that_nothing_changes():
    assert marks(orders_after(Replan(at=30, lost=("y",))), "y: day 1")[1] == "Replanned"


def test_a_place_has_its_divider_before_the_first_row_that_is_not_past():
    # y sleeps on at the hub when x has already loaded.
    orders = orders_after(Replan(at=1450))
    assert marks(orders, "Hub") == ["past", "Replanned", "under way", "past", "past"]
    assert marks(orders, "Camp") == ["past", "Replanned", None]


def test_both_files_show_the_marks_after_the_usual_columns(tmp_path):
    orders = orders_after(Replan(at=30, changed=("y",)))
    for title in ("y: day 1", "Hub"):
        assert page(orders, title).headings == (*page(orders_after(), title).headings, "Status")
        assert {len(line.cells) for line in page(orders, title).lines} == {len(page(orders, title).headings)}
    write_workbook(tmp_path / "orders.xlsx", trip_sheets(orders))
    past, _, divider, *_ = page_of(sheets(tmp_path)["Drivers"], "y: day 1")
    assert (past[-2], divider[:2]) == ("past", ["day 1, 06:30", "NEW ORDERS from here"])
    html = ReportPage([orders.operation.context]).orders_html(orders)
    assert '<tr class="past"><td>06:00</td>' in html
    assert '<tr class="divider"><td>day 1, 06:30</td><td></td><td>NEW ORDERS from here</td>' in html


def test_orders_to_turn_back_are_written_though_nothing_is_delivered():
    instance = two_days(sj={"availability": 0.5, "assault": 0.1})
    there_and_back = ("sj", "S", "j1", 20, 50, {"x": 5}), ("sj", "j1", "S", 50, 80, {"x": 5})
    replans = (Replan(at=30, close=("jh",), changed=("x",), deliver=0),)
    changes = {"replans": replans, "deliveries": {}, "criteria": dict.fromkeys(CRITERIA, 0.0)}
    plan = plan_of(instance, *there_and_back).model_copy(update=changes)
    report = ReportPage([ReportContext(instance, plan, clock_for(instance, None))])
    for sentence in ("It delivers 0 t of the", "Short of their need", "<li>The last vehicle is home"):
        assert sentence in report.html()
    assert "Unload 5 t at Store as a RETURN" in report.orders_html(Orders(report.operations[0]))
    assert features_of(report.operations[0])["features"]
    assert simulate(instance, plan, 10, 0).interval == (0, 0)


def test_a_vehicle_that_is_cancelled_before_it_sets_out_gets_a_page_in_both_files(tmp_path):
    orders = orders_after(Replan(at=30, changed=("z",)))
    notice = "CANCELLED at day 1, 06:30. Do not set out: stay at the depot."
    write_workbook(tmp_path / "orders.xlsx", trip_sheets(orders))
    assert [notice] in [[cell for cell in row if cell] for row in sheets(tmp_path)["Drivers"]]
    assert f"<p>{notice}</p>" in ReportPage([orders.operation.context]).orders_html(orders)


def test_a_load_that_is_turned_back_is_a_return_with_a_waybill_that_replaces_the_old():
    instance = two_days()
    there_and_back = ("sj", "S", "j1", 20, 50, {"x": 5}), ("sj", "j1", "S", 50, 80, {"x": 5})
    changes = {"replans": (Replan(at=30, changed=("x",), deliver=0),), "deliveries": {}}
    plan = plan_of(instance, *there_and_back).model_copy(update=changes)
    orders = Orders(Operation(ReportContext(instance, plan, clock_for(instance, None))))
    (waybill,), day = orders.waybills.all, page(orders, "x: day 1")
    assert [line.cells[2].split(" (")[0] for line in day.lines[:5]] == [
        *("Load 5 t at Store", "Drive to j1", "NEW ORDERS from here"),
        *("Drive to Store", "Unload 5 t at Store as a RETURN"),
    ]
    assert waybill.number not in day.lines[0].note and waybill.number in day.lines[4].note
    assert f"use waybill {waybill.number}. Any other that was issued for it is VOID." in day.rules[0]
    assert "RETURN: these goods go back to Store. Reissued at day 1, 06:30" in waybills_html(orders)
    assert dispatch_rows(orders.phrases, orders.waybills)[0][COLUMNS.index("kind")] == "return"
    (sheet,) = StoreSheets(orders.phrases, orders.notices, orders.waybills).days()
    assert [line.cells[-2] for line in sheet.bays.lines] == ["see the new orders", "a return"]
    assert waybill.number not in str(sheet.loading_lists[0].lines)


def test_only_waybills_that_are_aboard_a_vehicle_with_new_orders_are_reissued():
    waybills = orders_after(Replan(at=30, changed=("x",))).waybills.all
    assert [(each.vehicle, each.reissued) for each in waybills] == [
        *(("x", 30), ("x", 30), ("y", None), ("x", None))
    ]
