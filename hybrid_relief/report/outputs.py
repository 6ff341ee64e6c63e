"""Writes the files that go with a plan, or with a set of trade-offs."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from hybrid_relief.files.loading import Source, load_valid
from hybrid_relief.files.plan_folder import (
    FIELD_FILES,
    PLANS_FOLDER,
    REPORT_FILE,
    REPORT_FILES,
    TRADEOFFS_FILE,
    replacing_reports,
    replacing_tradeoffs,
)
from hybrid_relief.files.storage import PathLike, collector_paused, read_json, replacing_together, write_text
from hybrid_relief.files.tables.writing import write_csv, write_csv_into, write_workbook
from hybrid_relief.planning.request import Request
from hybrid_relief.planning.result import Result, arrival_of, saved_beside_plan
from hybrid_relief.problem.cargo import cargo_of
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.plan import Plan
from hybrid_relief.report.clock import Clock, clock_for
from hybrid_relief.report.context import ReportContext, context_of
from hybrid_relief.report.geojson import features_of
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.orders import Orders
from hybrid_relief.report.page import ReportPage
from hybrid_relief.report.papers.dispatch import COLUMNS, dispatch_rows
from hybrid_relief.report.papers.language import ENGLISH, Language, language_of
from hybrid_relief.report.papers.phrases import Phrases
from hybrid_relief.report.papers.printing import stores_html, waybills_html
from hybrid_relief.report.papers.waybills import Waybills
from hybrid_relief.report.workbook import dispatch_sheet, trip_sheets
from hybrid_relief.rules.checking import with_less_handling

if TYPE_CHECKING:
    import pandas as pd

_MAX_SIZE_AFTER_INTERRUPT = 600  # convoys plus vehicles; a larger plan's files are slow to write


def write_report(
    instance: Source,
    plan: Plan | PathLike,
    out: PathLike,
    *,
    start_time: str | datetime | None = None,
    language: str = "en",
) -> list[Path]:
    """Write the report, the map, the orders and the map layer of a valid plan, and return their paths.

    A field plan also gets waybills, store sheets and the dispatch table. `language` is that of the orders,
    waybills and store sheets: en, fr or es. All replace the folder's earlier files, or none does.
    """
    spoken = language_of(language)
    loaded, written = load_valid(instance, plan)
    clock = clock_for(loaded, start_time)
    saved = {} if isinstance(plan, Plan) else read_json(plan)
    simpler = with_less_handling(loaded, written)
    with replacing_reports(Path(out), written, None if isinstance(plan, Plan) else Path(plan)) as new:
        paths = _write(context_of(loaded, simpler, clock, saved), new, spoken)
    return [Path(out, path.name) for path in paths]


def dispatch_table(
    instance: Source, plan: Plan | PathLike, *, start_time: str | datetime | None = None
) -> "pd.DataFrame":
    """Return the dispatch table of a valid field plan: a row for each waybill and item."""
    import pandas as pd

    loaded, written = load_valid(instance, plan)
    if loaded.rules != "field":
        raise InputError(["plan: only a plan under field rules has waybills. Solve with the field rules."])
    phrases = Phrases(Operation(ReportContext(loaded, written, clock_for(loaded, start_time))))
    return pd.DataFrame(dispatch_rows(phrases, Waybills(phrases)), columns=COLUMNS)


def write_outputs(result: Result, folder: Path, clock: Clock, language: Language = ENGLISH) -> list[Path]:
    """Write the files that go with a run's plan into a folder that holds only that, and return their paths.

    All are written or none. After Ctrl-C, a large plan's are skipped so that the program ends at once.
    """
    size = len(result.plan.convoys) + len(result.plan.vehicles)
    if result.interrupted and size > _MAX_SIZE_AFTER_INTERRUPT:
        return []
    with replacing_together(folder) as new:
        paths = _write(
            context_of(result.instance, result.plan, clock, saved_beside_plan(result)), new, language
        )
    return [folder / path.name for path in paths]


def write_tradeoffs(results: Mapping[str, Result], folder: Path, clock: Clock) -> None:
    """Write each plan of a trade-off set, a CSV table of their criteria, and one report that shows all."""
    contexts = []
    scores = ("objective", "value", "lower_bound", "gap", "upper_bound", "arrival")
    rows: list[tuple[object, ...]] = [("name", "file", *CRITERIA, *scores)]
    with replacing_tradeoffs(folder) as new:
        for name, result in results.items():
            saved, file = result.to_dict(), f"{PLANS_FOLDER}/{name}.json"
            write_text(new / file, json.dumps(saved, ensure_ascii=False) + "\n")
            contexts.append(context_of(result.instance, result.plan, clock, saved, name))
            upper = result.upper_bound if result.upper_bound < math.inf else None
            score = result.objective, result.value, result.lower_bound, result.gap, upper, arrival_of(result)
            rows.append((name, file, *(result.criteria[each] for each in CRITERIA), *score))
        write_csv(new / TRADEOFFS_FILE, rows)
        write_text(new / REPORT_FILE, ReportPage(contexts).html())


def with_time_to_write(request: Request, plans: int = 1) -> Request:
    """Return the request with time reserved for writing the files, so that `--seconds` covers that too."""
    instance = request.instance
    if instance.rules == "field":
        seconds = _seconds_to_write_trips(request, plans)
    else:
        vehicles = sum(group.count for group in instance.fleet)
        seconds = 0.1 + (2 + plans) * (0.02 + 1e-4 * vehicles + 3.5e-4 * len(instance.roads))
        seconds += 5e-4 * vehicles * (plans == 1)  # for the orders
    seconds = min(seconds, 0.4 * request.settings.nominal_seconds)
    return replace(request, settings=replace(request.settings, writing_seconds=seconds))


def _seconds_to_write_trips(request: Request, plans: int) -> float:
    """Return an estimate of the time to write field plans. Their size follows the loads, not the map."""
    instance = request.instance
    most = min(sum(node.supply for node in instance.nodes), sum(node.demand for node in instance.nodes))
    amount = most if request.deliver_max else instance.to_deliver
    capacity = {kind.id: kind.capacity for kind in instance.vehicle_types}
    vehicles = sum(group.count for group in instance.fleet)
    holds = sum(group.count * capacity[group.type] for group in instance.fleet)
    loads = amount * vehicles / holds if holds else 0
    # A site is visited about once for each date on which it needs something.
    visits = len({(need.node, need.due) for need in cargo_of(instance).needs.values()})
    trips = 2 * loads + visits
    # A load's way out and back has about as many roads as the side of a square grid of the nodes.
    convoys = trips + loads * math.sqrt(len(instance.nodes))
    # Orders are written only for a single plan, and take as long as all else.
    each = 0.03 + 5e-4 * vehicles + 5e-4 * trips + 2e-5 * convoys
    detours = min(1.0, 1e-3 * sum(0 < road.availability < 1 for road in instance.roads))  # in the stress test
    if instance.needs_dispatching:
        each += 4e-4 * trips  # the stress test retimes every trip by its gates and days off
    papers = (plans == 1) * (
        5e-4 * (loads + visits) + 4e-4 * len(instance.needs)
    )  # by waybills and their rows
    return 0.2 + 4e-5 * len(instance.roads) + detours + max(2, plans) * each + papers


@collector_paused()
def _write(context: ReportContext, folder: Path, language: Language) -> list[Path]:
    report, map_image, printed_orders, workbook, layer = paths = [folder / name for name in REPORT_FILES]
    page = ReportPage([context])
    orders = Orders(page.operations[0], language)
    sheets = trip_sheets(orders)
    write_text(report, page.html())
    write_text(map_image, page.svg())
    write_text(printed_orders, page.orders_html(orders))
    write_text(layer, json.dumps(features_of(orders.operation), ensure_ascii=False) + "\n")
    if orders.operation.has_field_rules:
        waybills, stores, table = papers = [folder / name for name in FIELD_FILES]
        rows, paths = dispatch_rows(orders.phrases, orders.waybills), paths + papers
        write_text(waybills, waybills_html(orders))
        write_text(stores, stores_html(orders))
        write_csv_into(table, [COLUMNS, *rows], "utf-8-sig")  # by the mark, Excel knows the encoding
        sheets["Dispatch"] = dispatch_sheet(rows)
    write_workbook(workbook, sheets)
    return paths
