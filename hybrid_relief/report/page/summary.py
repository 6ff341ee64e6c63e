"""Writes the sentences that open the report, and the list of assumed values that ends it."""

import math
from collections import Counter

from hybrid_relief.problem.errors import listed
from hybrid_relief.problem.instance import Instance, Node, fair_share, labels_by_need
from hybrid_relief.report.arrival import loss_warning
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.opening import held_back_sentence, opening_sentences
from hybrid_relief.report.proof import extremes_sentence, proof_in_brief, proof_sentences
from hybrid_relief.report.trips.changes import change_sentences
from hybrid_relief.report.trips.operation import Operation
from hybrid_relief.report.words import amount, duration


def sentences(
    context: ReportContext, operation: Operation | None = None, mean: float | None = None
) -> list[str]:
    """Return the summary: what is delivered, when, at what cost, how evenly, and how near to optimal.

    A shuttling plan is given with its `operation`. `mean` is what arrives in the stress test.
    """
    plan = context.plan
    changed = "It differs from the instance's file in this" if plan.replans else "This is a what-if"
    return [
        *change_sentences(context),
        *(opening_sentences(operation) if operation else _opening_of_convoys(context)),
        *loss_warning(context, mean),
        *([f"{changed}: {plan.what_if}."] if plan.what_if else []),
        *context.run.notes,
        *extremes_sentence(context),
        *(proof_in_brief(context) if operation else proof_sentences(context)),
    ]


def _opening_of_convoys(context: ReportContext) -> list[str]:
    instance, plan = context.instance, context.plan
    sites = [node for node in instance.nodes if node.demand]
    served = sum(plan.deliveries.get(node.id, 0) > 0 for node in sites)
    need, minutes = sum(node.demand for node in sites), plan.criteria["time"]
    by_when = f" ({context.clock.text(minutes)})" if context.clock.start else ""
    budget = "" if instance.budget is None else f", within a budget of {amount(instance.budget)}"
    return [
        f"It delivers {context.aid(instance.to_deliver)} of the {context.aid(need)} needed, to {served} of "
        f"{len(sites)} sites.",
        f"{context.rules.wording.finish} {duration(minutes)} after the start{by_when}.",
        f"It costs {context.money(plan.criteria['cost'])}{budget}. Vehicles: {len(plan.vehicles):,}. "
        f"Convoys: {len(plan.convoys):,}.",
        _equity_sentence(context, sites),
        *held_back_sentence(context),
    ]


def _equity_sentence(context: ReportContext, sites: list[Node]) -> str:
    """Return which sites get the smallest share of their need, and what an even spread would give them.

    The roads and the fleet may not allow an even spread, so the sentence does not say that it is possible.
    """
    shares = {node.id: context.plan.deliveries.get(node.id, 0) / node.demand for node in sites}
    least = min(shares.values())
    if math.isclose(least, max(shares.values())):
        return f"Every site gets {least:.0%} of its need."
    worst_served = labels_by_need(node for node in sites if math.isclose(shares[node.id], least))
    gets, its = ("gets", "its") if len(worst_served) == 1 else ("get", "their")
    share = f"{least:.0%} of {its} need" if least else "nothing"
    names = listed("site", worst_served)
    return (
        f"{names[0].upper()}{names[1:]} {gets} the least: {share}. "
        f"If the aid were spread evenly, every site would get {fair_share(context.instance):.0%} of its need."
    )


def assumed_values(instance: Instance) -> list[str]:
    """Return a line for each table that has assumed values, such as "roads: speed (12 of 40)"."""
    lines = [f"settings: {', '.join(instance.assumed)}"] if instance.assumed else []
    for table in ("nodes", "roads", "vehicle_types", "fleet"):
        rows = getattr(instance, table)
        if counts := Counter(field for row in rows for field in row.assumed):
            fields = (f"{field} ({count:,} of {len(rows):,})" for field, count in counts.items())
            lines.append(f"{table}: {', '.join(fields)}")
    return lines
