"""Says in plain words what is proven about how good a plan is."""

import math

from hybrid_relief.problem.criteria import CRITERIA, LATE, Criteria
from hybrid_relief.problem.objective import relative_gap
from hybrid_relief.report.context import ReportContext, SavedObjective, units_of
from hybrid_relief.report.words import figure, joined, long_duration

_OBJECTIVE_NAMES = {"compromise": "the compromise between the criteria", "weighted": "the weighted sum"}
_DRAWBACKS = {
    "security": "is less safe",
    "reliability": "risks more blocked roads",
    "equity": "is less even",
    "priority": "leaves more urgent need unmet",
}
_MORE_TIME = "A longer run (--seconds) may prove more."


def proof_sentences(context: ReportContext) -> list[str]:
    """Return what the lower bounds prove: for a compromise first in minutes and money, then on its scale."""
    objective = context.objective
    if objective is None:
        remedy = "Run solve with --start on it to learn how close to the best it is."
        return [f"No bound is known for this plan. {remedy}"]
    return [*_lateness_sentence(context), *_objective_sentences(context, objective)]


def proof_in_brief(context: ReportContext) -> list[str]:
    """Return what is proven in one sentence, but for arrival, which takes two, and for lateness."""
    objective = context.objective
    if not objective or objective.name != "compromise":
        return proof_sentences(context)
    sentences = _objective_sentences(context, objective)
    brief = sentences[-1] if objective.proven or not _least_time_and_cost(context) else sentences[0]
    return [*_lateness_sentence(context), brief]


def _objective_sentences(context: ReportContext, objective: SavedObjective) -> list[str]:
    if objective.name == "arrival":
        return _arrival_sentences(context)
    if objective.name != "compromise":
        return [_gap_sentence(context, objective)]
    return [*_criterion_sentences(context), _compromise_sentence(context, objective)]


def _lateness_sentence(context: ReportContext) -> list[str]:
    """Return what is known of a late plan's lateness, which comes before its objective."""
    if not (late := context.plan.criteria.get(LATE)):
        return []
    bound, unit = criterion_bounds(context).get(LATE, 0), units_of(context.instance)[LATE]
    proven = f"it is proven that no {_plan(context)} has"
    if not relative_gap(late, bound):
        known = f"and {proven} less"
    else:
        known = f"and {proven} under {_floored(bound)}" if bound else "but a plan with less may exist"
    return [f"Lateness comes before the objective: {figure(late)} {unit} is the least found, {known}."]


def _arrival_sentences(context: ReportContext) -> list[str]:
    """Return the estimate and the upper bound of a plan that was made for the most expected arrival."""
    objective, instance = context.objective, context.instance
    if not objective or not objective.estimate or objective.upper_bound is None:
        return []
    aim = f"It was planned for the most expected arrival{context.limits()}"
    whole = context.aid(context.delivered)
    if objective.proven:
        return [f"{aim}, and is proven optimal: it runs no risk, so all {whole} arrive."]
    low, high = map(figure, objective.estimate.interval)
    # The bound is rounded up to four digits, so that it stays true.
    step = 10.0 ** (math.floor(math.log10(max(objective.upper_bound, 1e-9))) - 3)
    bound = min(instance.to_deliver, step * math.ceil(objective.upper_bound / step))
    gap = f"a gap of about {objective.gap:.1%}" if objective.gap else "and the estimate reaches that"
    return [
        f"{aim}: an estimated {figure(objective.value)} of {whole} (95% interval {low} to {high}, from "
        f"{objective.estimate.draws:,} draws that took no part in the choice).",
        f"It is proven that no plan can expect more than {context.aid(bound)}, {gap}.",
    ]


def _criterion_sentences(context: ReportContext) -> list[str]:
    """Return sentences on what no plan can beat in single criteria, if anything is proven of them.

    Of the criteria without a unit that a planner knows, it says only whether the plan is the best possible.
    """
    claims, own = _least_time_and_cost(context), context.plan.criteria
    sentences = [f"It is proven that no {_plan(context)} {', or '.join(claims)}."] if claims else []
    bounds, at_stake = criterion_bounds(context), _at_stake(context)
    if best := [name for name in at_stake if name in bounds and relative_gap(own[name], bounds[name]) == 0]:
        sentences.append(f"It is proven to be the best possible {_plan(context)} in {joined(best)}.")
    return sentences


def extremes_sentence(context: ReportContext) -> list[str]:
    """Return what the quickest and the cheapest plans that the run found would take and cost."""
    if not (found := context.run.extremes):
        return []
    quickest, cheapest = (_figures(context, each) for each in (found.quickest, found.cheapest))
    within = " within the limits" if context.criterion_limits else ""
    sentence = f"The quickest plan found{within} {quickest}; the cheapest {cheapest}."
    if quickest == cheapest:
        sentence = f"The quickest plan found{within} is also the cheapest: it {quickest}."
    return [sentence if found.sought else f"{sentence} This run did not search for either by itself."]


def _figures(context: ReportContext, other: Criteria) -> str:
    """Return a plan's time and cost and, if both are less than this plan's, what speaks against it."""
    own = context.plan.criteria
    gaps = [relative_gap(own[name], other[name]) for name in ("time", "cost")]
    if not any(gaps):
        return "is this one"
    worse = [words for name, words in _DRAWBACKS.items() if other[name] > 1.02 * own[name] + 1e-9]
    drawback = f", but {joined(worse[:2])}" if worse and min(gaps) >= 0 else ""
    return f"takes {long_duration(other['time'])} and costs {context.money(other['cost'])}{drawback}"


def _least_time_and_cost(context: ReportContext) -> list[str]:
    """Return a clause on the bound on time, and one on cost, where the plan is above them."""
    bounds, own, claims = criterion_bounds(context), context.plan.criteria, []
    above = [name for name in own if bounds.get(name, 0) >= 1 and relative_gap(own[name], bounds[name]) > 0]
    if "time" in above:
        least, takes = long_duration(_rounded_down(bounds["time"])), long_duration(own["time"])
        claims.append(f"takes less than {least} (this one takes {takes})")
    if "cost" in above:
        least = context.money(_rounded_down(bounds["cost"]))
        claims.append(f"costs less than {least} (this one costs {own['cost']:,.0f})")
    return claims


def _at_stake(context: ReportContext) -> list[str]:
    """Return the criteria in which plans can differ. To be the best in any other is no news."""
    instance, objective, types = context.instance, context.objective, context.instance.vehicle_types
    needs = context.cargo.needs.values()
    shares_are_free = not objective or objective.shares == "free"
    has_choice = shares_are_free and sum(need.amount for need in needs) > 0.5 + sum(
        item.deliver or 0 for item in context.cargo.items.values()
    )
    matters = {
        "cost": any(value for kind in types for field, value in kind if field.startswith("cost_")),
        "equity": has_choice,
        "priority": has_choice and any(need.priority for need in needs),
        "security": any(road.assault for road in instance.roads),
        "reliability": any(0 < road.availability < 1 for road in instance.roads),
    }
    return [name for name in CRITERIA if matters.get(name, True)]


def _plan(context: ReportContext) -> str:
    """Return the plans for which the bounds hold, as a noun."""
    return "plan with these shares" if context.objective and context.objective.shares != "free" else "plan"


def _rounded_down(bound: float) -> int:
    """Return a lower bound as a whole number that is no higher, but for the solver's own rounding error."""
    return math.floor(bound + min(1e-6 * bound, 1e-3))


def _compromise_sentence(context: ReportContext, objective: SavedObjective) -> str:
    if objective.gap > 0 and (objective.gap == 1 or objective.lower_bound < 1e-9):
        return f"It is not yet known how near this is to the best compromise. {_MORE_TIME}"
    return _gap_sentence(context, objective)


def _gap_sentence(context: ReportContext, objective: SavedObjective) -> str:
    """Return what the lower bound proves about how much better another plan could be."""
    aim = _OBJECTIVE_NAMES.get(objective.name, objective.name) + context.limits()
    plan = "on-time " * _is_if_on_time(context, objective) + _plan(context)
    if objective.gap == 0:
        return f"It is proven to be the best possible {plan} for {aim}."
    unit = units_of(context.instance).get(objective.name, "")
    scores, bound = f"it scores {figure(objective.value)} {unit}".strip(), _floored(objective.lower_bound)
    if objective.name == "time" and context.instance.rules == "field" and objective.lower_bound >= 60:
        scores = f"it takes {long_duration(objective.value)}"
        bound = long_duration(_rounded_down(objective.lower_bound))
    if objective.lower_bound <= 0:
        return f"For {aim} {scores}. Nothing is proven yet about how near the best that is. {_MORE_TIME}"
    # The percentage is rounded up, so that "no more than" stays true.
    percent = f"{math.ceil(1000 * objective.gap) / 10:g}%"
    claim = f"It is proven that no {plan} is more than {percent} better for {aim}"
    return f"{claim}: {scores}, and none is under {bound}."


def _is_if_on_time(context: ReportContext, objective: SavedObjective) -> bool:
    """Return whether the bound may rest on the due dates, as it is above the one on the cost of all plans."""
    has_dates = any(need.due < math.inf for need in context.cargo.needs.values())
    is_on_time = has_dates and not context.plan.criteria.get(LATE)
    for_all = criterion_bounds(context).get("cost", 0)
    return objective.name == "cost" and is_on_time and relative_gap(objective.lower_bound, for_all) > 0


def _floored(bound: float) -> str:
    """Return a lower bound as a figure that is rounded down, so that it stays true."""
    scale = 10 ** len(figure(bound).partition(".")[2])
    return figure(math.floor(bound * scale + 1e-6) / scale)


def criterion_bounds(context: ReportContext) -> dict[str, float]:
    """Return the lower bound on each criterion that the run itself has proven."""
    if context.objective and context.objective.criterion_bounds is not None:
        return context.objective.criterion_bounds
    return context.reference.lower_bounds if context.reference else {}
