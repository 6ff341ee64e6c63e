"""The sentences that open a plan's report, on the terminal and on the page."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from hybrid_relief.planning.amounts import most_kits
from hybrid_relief.problem.calendar import days_touched
from hybrid_relief.problem.instance import (
    Node,
    fair_share,
    kits_needed_and_in_store,
)
from hybrid_relief.problem.units import amount_of
from hybrid_relief.report.changes import change_sentences
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.needs import Needs
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.proof import extremes_sentence, proof_in_brief
from hybrid_relief.report.words import amount, counted, figure, joined
from hybrid_relief.rules.replay import TOLERANCE

_MOST_NAMED = 8  # sites in one sentence; the report's table has them all


def sentences(operation: Operation, mean: float | None = None) -> list[str]:
    """Return the summary of the page. `mean` is what arrives in the stress test."""
    context, plan = operation.context, operation.plan
    changed = "It differs from the instance's file in this" if plan.replans else "This is a what-if"
    return [
        *change_sentences(context),
        *opening_sentences(operation),
        *loss_warning(context, mean),
        *([f"{changed}: {plan.what_if}."] if plan.what_if else []),
        *(note for note in context.run.notes if note != plan.last_replan.why_less),
        *extremes_sentence(context),
        *proof_in_brief(context),
    ]


def opening_sentences(operation: Operation) -> list[str]:
    """Return who gets what, by when and at what cost, and who does not. With items, that comes first."""
    context = operation.context
    instance, sites = context.instance, operation.sites_by_share
    need, served = sum(node.demand for node in sites), len(sites) - len(operation.unserved)
    cost = context.money(context.plan.criteria["cost"])
    budget = "" if instance.budget is None else f" of a budget of {amount(instance.budget)}"
    trips = counted(len(operation.trips), "stop-to-stop trip")
    work = f"{trips} by {counted(len(operation.activities), 'vehicle')}"
    total = (
        f"It delivers {context.aid(context.delivered)} of the {context.aid(need)} needed, to {served:,} of "
        f"{counted(len(sites), 'site')}, in {work}."
    )
    costs = f"It costs {cost}{budget}{_cost_account(operation)}."
    times = operation.when_done()
    if needs := operation.needs:
        amounts = f"{total} {needs.items_sentence()}"
        return [*needs.shortfall_sentences(), amounts, costs, times, *_item_shares_sentence(context, needs)]
    return [
        f"{total} {costs}",
        times,
        *_urgent_sentence(operation),
        *([_shares_sentence(operation)] if served else []),
        *_unserved_sentences(operation),
        *_held_back_sentence(context),
    ]


def _cost_account(operation: Operation) -> str:
    """Return the parts of the cost, after a colon, if any of it is hire by the day or by weight."""
    context, types = operation.context, {kind.id: kind for kind in operation.instance.vehicle_types}
    days, by_day, by_weight, fixed = 0, 0.0, 0.0, 0.0
    for vehicle in operation.plan.vehicles:
        if own := operation.activities.get(vehicle.id):
            kind = types[vehicle.type]
            hired = days_touched(context.instance.calendar.offset, own[0].start, own[-1].end)
            days += hired * bool(kind.cost_per_day)
            by_day += hired * kind.cost_per_day
            by_weight += operation.totals_of(vehicle.id).carried * kind.cost_per_tonne
            fixed += kind.cost_fixed
    if not (by_day or by_weight):
        return ""
    parts = {
        "for driving": context.plan.criteria["cost"] - by_day - by_weight - fixed,
        f"for {counted(days, 'vehicle-day')} of hire": by_day,
        "for hire by weight": by_weight,
        "in fixed costs": fixed,
    }
    return ": " + joined([f"{part:,.0f} {what}" for what, part in parts.items() if part > TOLERANCE])


def _held_back_sentence(context: ReportContext) -> list[str]:
    """Return a sentence if the instance's file sets less to be delivered than could be."""
    instance, plan = context.instance, context.plan
    kits = round(instance.to_deliver / instance.kit)
    is_chosen = (plan.what_if and plan.what_if.deliver) or plan.replans
    if is_chosen or kits >= kits_needed_and_in_store(instance) or kits >= (most := most_kits(instance)):
        return []
    return [
        f"Only {context.aid(instance.to_deliver)} is planned, though stock, need and roads allow up to "
        f"{context.aid(amount_of(most, instance.kit))}. To send more, solve with `deliver` left out of the "
        "instance, or with --deliver max."
    ]


def _urgent_sentence(operation: Operation) -> list[str]:
    """Return when the sites of the highest priority are last served, if not all sites are alike."""
    sites = [node for node in operation.sites_by_share if node.id in operation.served_at]
    levels = {node.priority for node in sites}
    if len(levels) < 2:
        return []
    urgent = [node for node in sites if node.priority == max(levels)]
    last = operation.clock.when(max(operation.served_at[node.id] for node in urgent))
    if len(urgent) == 1:
        return [f"{urgent[0].label}, which has the highest priority, gets its last delivery {last}."]
    names = f" ({joined([node.label for node in urgent])})" if len(urgent) <= _MOST_NAMED / 2 else ""
    return [f"The {len(urgent):,} sites of the highest priority{names} get their last delivery {last}."]


def _shares_sentence(operation: Operation) -> str:
    """Return the shares of the sites that get any aid, and the rule behind them."""
    context = operation.context
    sites = [node for node in operation.sites_by_share if node.id not in operation.unserved]
    shares = [context.plan.deliveries[node.id] / node.demand for node in sites]
    least, most = (f"{share:.0%}" for share in (shares[0], shares[-1]))
    who = "The sites that are served" if operation.unserved else "The sites"
    spread = least if least == most else f"from {least} ({sites[0].label}) to {most}"
    sentence = f"{who} get {spread} of their need."
    if context.objective and context.objective.shares == "fair":
        kit = context.aid(context.instance.kit)
        sentence += (
            " Shares are fair: each site gets the same share of its need, times 1 + its priority "
            f"and up to all of it, as far as the aid, the roads and whole kits of {kit} allow."
        )
        if not context.plan.replans and _levels_differ(context, sites):
            sentence += " Here they differ, as not all the stock can reach every site."
    elif not operation.has_field_rules and (least != most or operation.unserved):
        sentence += f" If the aid were spread evenly, each would get {fair_share(context.instance):.0%}."
    elif context.instance.shares == "free" and least != most:
        sentence += " The objective chose these shares; for like shares, use --shares fair."
    return sentence


def _item_shares_sentence(context: ReportContext, needs: Needs) -> list[str]:
    """Return the rule by which an item is shared out, if there is too little of one that several need."""
    sharing = Counter(each.item.id for each in needs.outcomes if each.item.deliver)
    scarce = (each for each in needs.short if needs.causes_of(each)[0][0] in ("stock", "limit"))
    if not any(sharing[each.item.id] > 1 for each in scarce):
        return []
    if context.objective and context.objective.shares == "fair":
        return [
            "Shares are fair: each need for an item gets the same share of its amount, times 1 + its "
            "priority and up to all of it, as far as the stock, the roads and whole units allow."
        ]
    free = "The objective chose who goes short; for like shares, use --shares fair."
    return [free] if context.instance.shares == "free" else []


def _levels_differ(context: ReportContext, sites: list[Node]) -> bool:
    """Return whether one site's share, for its priority, is above another's by more than rounding."""
    got, kit = context.plan.deliveries, context.instance.kit
    rate = {node.id: node.demand * (1 + node.priority) for node in sites}
    short = [(got[node.id] + kit) / rate[node.id] for node in sites if got[node.id] + kit <= node.demand]
    highest = max(((got[name] - kit) / each for name, each in rate.items()), default=0)
    return highest > min(short, default=math.inf)


def _unserved_sentences(operation: Operation) -> Iterator[str]:
    """Yield a sentence for each cause of getting nothing. The largest need comes first."""
    by_cause: dict[str, list[Node]] = defaultdict(list)
    for node in sorted(operation.sites_by_share, key=lambda node: -node.demand):
        if node.id in operation.unserved:
            by_cause[operation.unserved[node.id]].append(node)
    aid = operation.context.aid
    for cause, sites in by_cause.items():
        count = len(sites) if len(sites) <= _MOST_NAMED + 1 else _MOST_NAMED
        names = [f"{node.label} (needs {aid(node.demand)})" for node in sites[:count]]
        if rest := sites[count:]:
            need = aid(math.fsum(node.demand for node in rest))
            names.append(f"{len(rest):,} smaller sites ({need} in all)")
        yield f"Nothing goes to {joined(names)}" + (f": {cause}" if cause else ".")


def loss_warning(context: ReportContext, mean: float | None = None) -> list[str]:
    """Return a warning if much more would arrive of another plan. `mean` is what arrives of this one.

    If the run made no comparison, the warning rests on the upper bound, and says only what may be possible.
    """
    # These load numba, which `check` does not need.
    from hybrid_relief.planning.arrival.shortlist import large_gain
    from hybrid_relief.solvers.common.survival import Survival

    instance, gain = context.instance, context.run.arrival_gain
    if gain == 0 or (context.objective and context.objective.name == "arrival"):
        return []
    whole, risks = context.aid(context.delivered), "blocked roads and assaults"
    loses = f"This plan loses more aid to {risks} than it has to."
    if mean is not None:
        loses = f"On average only {figure(mean)} of the {whole} get past {risks}."
    if gain:
        other = f"Another plan was found that gets about {_roughly(context, gain)} more through"
        return [f"{loses} {other}: use --objective arrival, with --limit on what must not get worse."]
    if mean is None or not large_gain(instance, mean, instance.to_deliver):
        return []
    if room := large_gain(instance, mean, Survival(instance).quick_bound()):
        most = f"At most about {_roughly(context, room)} more could arrive, and the gain may be far less"
        return [f"{loses} {most}: try --objective arrival."]
    return []


def _roughly(context: ReportContext, value: float) -> str:
    return context.aid(float(f"{value:.2g}"))
