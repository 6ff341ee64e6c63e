"""What the summary, the page and the map layer say of items, dates, bays, modes and hire."""

import json
import re

import pytest
from rich.console import Console

import hybrid_relief as hr
from hybrid_relief.files.loading import load_valid
from hybrid_relief.report.cargo_charts import bay_charts, item_charts
from hybrid_relief.report.charts import timeline
from hybrid_relief.report.clock import Clock, clock_for
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.summary import opening_sentences
from hybrid_relief.report.terminal import show_verdict
from hybrid_relief.report.time_axis import TimeAxis
from tests.rules.day_off import SATURDAY, over_a_day_off
from tests.stress.jetty import through_a_jetty


def operation_of(instance, plan, change=lambda data: None):
    data = instance.to_dict()
    change(data)
    instance, plan = load_valid(hr.Instance.from_dict(data), plan.model_copy(update={"criteria": {}}))
    return Operation(ReportContext(instance, plan, clock_for(instance, None)))


def with_more_needs(data):
    data["needs"][1]["amount"] = 25
    data["needs"] += [{"id": f"b{n}", "node": "far", "item": "blankets", "amount": 40 + n} for n in range(4)]


def test_the_summary_leads_with_who_goes_short_or_late_and_why():
    headline, short, late, amounts, *_ = opening_sentences(operation_of(*over_a_day_off(), with_more_needs))
    assert (
        headline
        == "Of 7 needs, 5 go short by 171 × bale in all (4 get nothing), and 1 is late by 1 h 00 min."
    )
    assert short.startswith(
        "Short (stock): 5 needs, of which the worst is blankets at far, by 43 × bale. Why: "
    )
    assert late.startswith("Late (hours): rice at east, by 1 h 00 min. Why: opening hours")
    assert amounts.endswith("That is 0.5 t of blankets (10% of the need) and 9 t of rice.")


def test_on_time_is_said_only_of_needs_with_dates():
    def dated(data):
        data["needs"][0]["due"] = 240  # just as its delivery ends

    assert opening_sentences(operation_of(*through_a_jetty()))[0] == "Every need is met in full."
    assert opening_sentences(operation_of(*through_a_jetty(), dated))[0].endswith("in full and on time.")


def test_the_cost_is_split_into_driving_and_hire():
    def hired(data):
        data["vehicle_types"][0] |= {"cost_per_day": 100, "cost_per_tonne": 2}

    # One lorry works on Thursday, and the other from Thursday to Saturday.
    account = "It costs 899: 480 for driving, 400 for 4 vehicle-days of hire and 19 for hire by weight."
    assert account in opening_sentences(operation_of(*over_a_day_off(), hired))


def test_check_shows_the_lateness(capsys):
    instance, plan = over_a_day_off()
    Console().print(show_verdict(instance, hr.check(instance, plan)))
    assert re.search(r"late +t·h +5\.00", capsys.readouterr().out)  # 5 t for half an hour, and 2.5 t for one


def heights(path):
    return [100 - float(y) for y in re.findall(r"V([\d.]+)", path)]


def test_an_items_chart_has_its_stock_its_deliveries_and_what_is_due():
    rice = item_charts(operation_of(*over_a_day_off()))["charts"][0]
    units = {line: [round(1.8 * each) for each in heights(path)] for line, path in rice["paths"].items()}
    assert units == {"store": [180, 50, 0], "given": [100, 150, 180], "due": [150]}


def test_a_chart_keeps_a_peak_that_is_too_brief_to_draw():
    assert heights(TimeAxis(Clock(), 1e6).steps([(5, 4), (6, -3)], top=4)) == [100, 25]


def test_a_queue_forms_only_while_every_bay_is_taken():
    # Both lorries reach "east" as it opens. One waits at "far" from Thursday, but for no bay.
    store, east = bay_charts(operation_of(*over_a_day_off()))["rows"]
    assert (store["node"].id, store["queued"], store["longest"]) == ("store", [], 0)
    assert (east["node"].id, east["queued"], east["longest"]) == ("east", [30], 1)


def test_a_day_off_is_neither_a_wait_nor_a_night():
    chart = timeline(operation_of(*over_a_day_off()))
    assert chart["bars"][0]["tip"].endswith("waiting 7 h 00 min, night 14 h 00 min, day off 1 d 0 h 00 min")
    friday = [float(x) * (SATURDAY + 270) / 100 for x in re.findall(r"[MH]([\d.]+)", chart["days_off"])[:2]]
    assert friday == pytest.approx([17 * 60, 41 * 60], abs=1)


def test_a_link_by_water_is_told_from_a_road(tmp_path):
    hr.write_report(*through_a_jetty(), tmp_path)
    features = [
        each["properties"] for each in json.loads((tmp_path / "plan.geojson").read_text())["features"]
    ]
    assert {each["id"]: each["mode"] for each in features if each["kind"] == "road"} == {
        "jetty": "road",
        "lane": "road",
        "sea": "water",
    }
    assert [each["mode"] for each in features if each["kind"] == "trip"].count("water") == 2
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Water link sea (60 km): driven 2 times, with 6 t in all" in page
    assert "by water</text>" in page
    assert "whole kits" not in page


def test_a_result_has_a_row_for_each_need():
    instance, plan = over_a_day_off()
    unset = dict.fromkeys(("reference", "method", "seed", "workers", "seconds", "plans_built", "interrupted"))
    unset |= dict.fromkeys(("lower_bound", "warnings", "notes", "_objective", "_trace"))
    needs = hr.Result(instance=instance, plan=plan, **unset).needs.set_index("need")
    assert needs.loc["east-rice-0"].tolist() == ["east", "rice", 150, 150, 150, 120, 180, 1]
    assert needs["due"].isna().tolist() == [False, True, True]
    assert needs["hours_late"].tolist() == [1, 0, 0]
