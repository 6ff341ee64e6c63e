"""Renders the report and the map from their templates, which escape every value that they insert."""

import html
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from hybrid_relief.planning.arrival.shortlist import REPORT_SEED, report_draws
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.instance import Instance, fair_share
from hybrid_relief.report import cargo_charts, charts, drawing, summary, words
from hybrid_relief.report.context import ReportContext, compared_criteria, units_of
from hybrid_relief.report.drawing import MapDrawing
from hybrid_relief.report.layout import WIDTH
from hybrid_relief.report.needs import delay_text
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.orders import Orders
from hybrid_relief.report.proof import proof_sentences
from hybrid_relief.stress.detours import Detours
from hybrid_relief.stress.outcome import items_at_risk, sites_at_risk
from hybrid_relief.stress.simulation import DEFAULT_DRAWS, affordable_roads, simulate

_MAX_SITES_AT_RISK = 25
_MAX_SKETCHED_ROADS = 20_000  # more, behind every driver's sketch, would be slow to show and to print


class ReportPage:
    """The report of one plan, or of several plans for the same instance."""

    def __init__(self, contexts: list[ReportContext]) -> None:
        self._contexts, self._instance = contexts, contexts[0].instance
        self.operations, self._map = [Operation(each) for each in contexts], MapDrawing(self._instance)
        self._layers = [self._map.layer(each) for each in self.operations]

    def svg(self) -> str:
        """Return the map as a standalone SVG file, with its legend."""
        return self._render("map.svg.jinja", standalone=True)

    def html(self) -> str:
        """Return the report as one HTML file. This runs a stress test of each plan."""
        instance, contexts, detours = self._instance, self._contexts, Detours(self._instance)
        trips = [trip for each in self.operations for trip in each.trips]
        draws = report_draws(instance, [each.plan for each in contexts], trips)
        plans = [
            self._plan(operation, draws, detours) | {"bars": bars}
            for operation, bars in zip(self.operations, charts.comparison_bars(contexts), strict=True)
        ]
        assumed = _assumed(instance)
        facts: dict[str, Any] = {"units": units_of(instance), "fair_share": fair_share(instance)}
        facts |= {"compared": compared_criteria(each.plan for each in contexts), "rules": _rules(contexts[0])}
        return self._render("report.html.jinja", plans=plans, standalone=False, assumed=assumed, **facts)

    def orders_html(self, orders: Orders) -> str:
        """Return the orders as one HTML file to print, with a sketch on each driver's page."""
        streets = self._map.streets() if len(self._instance.roads) <= _MAX_SKETCHED_ROADS else []
        return self._render("orders.html.jinja", orders=orders, streets=streets)

    def _render(self, template: str, **facts: Any) -> str:
        shared = {"instance": self._instance, "map": self._map, "layers": self._layers, "width": WIDTH}
        return environment().get_template(template).render(shared, **facts)

    def _plan(self, operation: Operation, draws: int, detours: Detours) -> dict[str, Any]:
        """Return what the templates show of one plan."""
        context, most_roads = operation.context, affordable_roads(self._instance, len(self._contexts))
        deadline = context.criterion_limits.get("time")
        options: dict[str, Any] = {"deadline": deadline, "most_roads": most_roads, "detours": detours}
        stress = simulate(self._instance, context.plan, draws, REPORT_SEED, operation.trips, **options)
        return {
            "operation": operation,
            "context": context,
            "sentences": summary.sentences(operation, stress.mean),
            "timeline": charts.timeline(operation),
            "item_charts": cargo_charts.item_charts(operation),
            "bays": cargo_charts.bay_charts(operation),
            "criteria": charts.criteria_marks(context),
            "proof": proof_sentences(context),
            "trace": charts.trace_lines(context),
            "stress": stress.to_dict(),
            "sites_at_risk": sites_at_risk(stress)[:_MAX_SITES_AT_RISK],
            "items_at_risk": items_at_risk(stress),
            "roads_in_use": stress._roads_in_use,
        }


def _rules(context: ReportContext) -> Iterator[str]:
    """Yield sentences on what the rules assume of this instance."""
    instance, places = context.instance, [n for n in context.instance.nodes if n.supply or n.demand or n.hub]
    if instance.rules == "field" and not any(node.bays or node.opens for node in places):
        yield "Any number of vehicles can be loaded or unloaded at one place at once, and at any hour."
    elif instance.rules == "field":
        for field, what, instead in (
            ("bays", "bays", "any number of vehicles can be handled at once"),
            ("opens", "opening hours", "vehicles can be handled at any hour"),
        ):
            if count := sum(not getattr(node, field) for node in places):
                yield f"No {what} are given for {count:,} of the {len(places):,} places, so there {instead}."
    if days := [f"{day.title()}s" for day in dict.fromkeys(instance.days_off)]:
        yield f"Nothing is driven or handled on {words.joined(days)}."
    if any(kind.cost_per_day for kind in instance.vehicle_types):
        yield "Hire runs by the calendar day from a vehicle's first step until it is home, days off too."
    yield from context.wording.assumptions
    if instance.items:
        yield "No unit of an item is split. Any items may share a vehicle, within its weight and its volume."
    else:
        yield f"Aid moves in whole kits of {context.aid(instance.kit)}."


def _assumed(instance: Instance) -> list[str]:
    """Return a line for each table that has assumed values, such as "roads: speed (12 of 40)"."""
    lines = [f"settings: {', '.join(instance.assumed)}"] if instance.assumed else []
    for table in ("nodes", "roads", "vehicle_types", "fleet", "items", "stock", "needs"):
        rows = getattr(instance, table)
        if counts := Counter(field for row in rows for field in row.assumed):
            fields = (f"{field} ({count:,} of {len(rows):,})" for field, count in counts.items())
            lines.append(f"{table}: {', '.join(fields)}")
    return lines


def _cells(values: Iterable[str | float | None]) -> Markup:
    """Return a table row's cells. A loop in the template would take several times as long."""
    texts = (words.amount(value) if isinstance(value, float | int) else value or "" for value in values)
    return Markup("".join(f"<td>{html.escape(words.printable(text))}</td>" for text in texts))


def _format_value(value: Any) -> Any:
    """Return a value as templates insert it: text without control codes, and floats to two decimals."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return words.printable(value)
    return f"{round(value, 2):g}" if isinstance(value, float) else value


@cache
def environment() -> Environment:
    jinja = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_format_value,
    )
    jinja.filters |= {"figure": words.figure, "amount": words.amount, "percent": "{:.0%}".format}
    jinja.filters |= {"cells": _cells, "duration": words.long_duration, "delay": delay_text}
    jinja.globals |= {"BAR_PARTS": charts.BAR_PARTS, "CRITERIA": CRITERIA, "drawing": drawing}
    jinja.globals["DEFAULT_DRAWS"] = DEFAULT_DRAWS
    return jinja
