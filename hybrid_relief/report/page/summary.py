"""Writes the sentences that open the report, and the list of assumed values that ends it."""

import math
from collections import Counter

from hybrid_relief.problem.errors import listed
from hybrid_relief.problem.instance import Instance, Node, fair_share
from hybrid_relief.problem.objective import relative_gap
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.trips.operation import Operation
from hybrid_relief.report.words import amount, duration, figure, long_duration, units_of

_OBJECTIVE_NAMES = {"compromise": "the compromise between the criteria", "weighted": "the weighted sum"}
# Equity and priority are indices without a unit, so a percentage of them tells a planner nothing.
_CRITERIA_WITH_UNITS = ("time", "cost", "security", "reliability")
_MORE_TIME = "A longer run (--seconds) may prove more."


def sentences(context: ReportContext, operation: Operation | None = None) -> list[str]:
    """Return the summary: what is delivered, when, at what cost, how evenly, and how near to optimal.

    A shuttling plan is given with its `operation`.
    """
    instance, plan = context.instance, context.plan
    sites = [node for node in instance.nodes if node.demand]
    served = sum(plan.deliveries.get(node.id, 0) > 0 for node in sites)
    need, minutes = sum(node.demand for node in sites), plan.criteria["time"]
    by_when = f" ({context.clock.text(minutes)})" if context.clock.start else ""
    budget = "" if instance.budget is None else f", within a budget of {amount(instance.budget)}"
    money = f"{plan.criteria['cost']:,.0f} {instance.currency}".strip()
    finish = f"{context.rules.wording.finish} {duration(minutes)} after the start{by_when}."
    drives = f"Trips: {len(operation.trips):,}" if operation else f"Convoys: {len(plan.convoys):,}"
    return [
        f"It delivers {context.aid(instance.deliver)} of the {context.aid(need)} needed, to {served} of "
        f"{len(sites)} sites.",
        operation.when_done() if operation else finish,
        f"It costs {money}{budget}. Vehicles: {len(plan.vehicles):,}. {drives}.",
        _equity_sentence(context, sites),
        _optimality_sentence(context),
        *([f"This is a what-if: {plan.what_if}."] if plan.what_if else []),
        *context.run.notes,
    ]


def _equity_sentence(context: ReportContext, sites: list[Node]) -> str:
    """Return which sites get the smallest share of their need, and what an even spread would give them.

    The roads and the fleet may not allow an even spread, so the sentence does not say that it is possible.
    """
    shares = {node.id: context.plan.deliveries.get(node.id, 0) / node.demand for node in sites}
    least = min(shares.values())
    if math.isclose(least, max(shares.values())):
        return f"Every site gets {least:.0%} of its need."
    worst_served = [node.label for node in sites if math.isclose(shares[node.id], least)]
    gets, its = ("gets", "its") if len(worst_served) == 1 else ("get", "their")
    share = f"{least:.0%} of {its} need" if least else "nothing"
    names = listed("site", worst_served)
    return (
        f"{names[0].upper()}{names[1:]} {gets} the least: {share}. "
        f"If the aid were spread evenly, every site would get {fair_share(context.instance):.0%} of its need."
    )


def _optimality_sentence(context: ReportContext) -> str:
    """Return what the lower bound proves about how much better another plan could be."""
    objective = context.objective
    if objective is None:
        return (
            "No bound is known for this plan. "
            "Run solve with --start on it to learn how close to the best it is."
        )
    limits = ", ".join(f"{name} {amount(most)}" for name, most in objective.limits.items())
    aim = _OBJECTIVE_NAMES.get(objective.name, objective.name)
    aim += f" (within the limits: {limits})" if limits else ""
    # A compromise is measured from the best plans found, so a bound of 0 on it proves nothing.
    if objective.name == "compromise" and objective.lower_bound < 1e-9 and (gaps := _open_gaps(context)):
        return _criterion_bounds_sentence(context, gaps)
    if objective.gap == 0:
        return f"It is proven to be the best possible plan for {aim}."
    unit = units_of(context.instance).get(objective.name, "")
    scores, bound = f"it scores {figure(objective.value)} {unit}".strip(), figure(objective.lower_bound)
    if objective.name == "time" and context.rules.shuttling and objective.lower_bound >= 60:
        # The bound is rounded down, so that it stays true.
        scores, bound = (
            f"it takes {long_duration(objective.value)}",
            long_duration(int(objective.lower_bound)),
        )
    if objective.lower_bound <= 0:
        return f"For {aim} {scores}. Nothing is proven yet about how near the best that is. {_MORE_TIME}"
    return (
        f"It is proven that no plan is more than {_percent(objective.gap)} better for {aim}: "
        f"{scores}, and none is under {bound}."
    )


def _open_gaps(context: ReportContext) -> dict[str, float]:
    """Return the relative gap of each criterion in which the plan is above that criterion's lower bound."""
    bounds = context.reference.lower_bounds if context.reference else {}
    gaps = {name: relative_gap(context.plan.criteria[name], bound) for name, bound in bounds.items()}
    return {name: gap for name, gap in gaps.items() if gap > 0}


def _criterion_bounds_sentence(context: ReportContext, gaps: dict[str, float]) -> str:
    """Return what is proven about single criteria, for a compromise that has no useful bound of its own."""
    # A gap of 100% is a bound of 0, which says nothing.
    known = [
        f"{_percent(gaps[name])} in {name}" for name in _CRITERIA_WITH_UNITS if 0 < gaps.get(name, 0) < 1
    ]
    proven = f" It is proven that no plan is better by more than {', '.join(known)}." if known else ""
    return f"It is not yet known how near this is to the best compromise.{proven} {_MORE_TIME}"


def _percent(gap: float) -> str:
    """Return a gap as a percentage, rounded up so that a claim of "no more than" stays true."""
    return f"{math.ceil(1000 * gap) / 10:g}%"


def assumed_values(instance: Instance) -> list[str]:
    """Return a line for each table that has assumed values, such as "roads: speed (12 of 40)"."""
    lines = [f"settings: {', '.join(instance.assumed)}"] if instance.assumed else []
    for table in ("nodes", "roads", "vehicle_types", "fleet"):
        rows = getattr(instance, table)
        if counts := Counter(field for row in rows for field in row.assumed):
            fields = (f"{field} ({count:,} of {len(rows):,})" for field, count in counts.items())
            lines.append(f"{table}: {', '.join(fields)}")
    return lines
