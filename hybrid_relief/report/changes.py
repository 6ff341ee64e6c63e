"""What the outputs of a replanned plan add: what happened, and what changes for whom."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from operator import neg, pos

from hybrid_relief.problem.cargo import Cargo
from hybrid_relief.problem.errors import listed
from hybrid_relief.problem.instance import Instance, Item, overnight_nodes
from hybrid_relief.problem.plan import Replan
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.papers.phrases import vehicle_names
from hybrid_relief.report.words import joined, long_duration
from hybrid_relief.rules.handlings import units_held

_MOST_SITES = 12  # in one sentence; the report's table has them all


def in_units(item: Item, units: int) -> str:
    """Return units of an item, such as "40 × Rice (bag)"."""
    return f"{units:,} × {item.label} ({item.unit})"


def change_sentences(context: ReportContext) -> list[str]:
    """Return what each replanning was for, the latest first with what came of it. Other plans have none."""
    if not context.plan.replans:
        return []
    *earlier, last = context.plan.replans
    return [
        f"Replanned {_cause(context, last)}",
        *([last.why_less] if last.why_less else []),
        _orders(context, last),
        *_deliveries(context, last),
        *_mishaps(context, last),
        *(f"It was also replanned {_cause(context, each)}" for each in reversed(earlier)),
    ]


def waiver_sentences(context: ReportContext) -> list[str]:
    """Return each rule that a replanned plan does not keep, and that the plan checker has waived."""
    last, lost = context.plan.last_replan, sorted(context.plan.lost)
    return [
        *[f"It delivers only {context.aid(context.delivered)}."] * (last.deliver is not None),
        *[f"Lost, and so not home: {vehicle_names(lost)}."] * bool(lost),
        *_mishaps(context, last),
    ]


def closed_road_names(instance: Instance, closed: Collection[str]) -> dict[str, str]:
    """Return what drivers call each closed road, by id: its name, with its ends unless all of it closes."""
    label = {node.id: node.label for node in instance.nodes}
    still_open = {road.name for road in instance.roads if road.id not in closed}
    return {
        road.id: road.name
        if road.name and road.name not in still_open
        else f"{road.name or road.id} ({label[road.origin]} – {label[road.destination]})"
        for road in instance.roads
        if road.id in closed
    }


def _cause(context: ReportContext, replan: Replan) -> str:
    names = closed_road_names(context.instance, replan.close)
    roads = list(dict.fromkeys(names.get(road, road) for road in replan.close))
    events = [f"{listed('road', roads)} closed"] if roads else []
    events += [f"{name} late by {long_duration(minutes)}" for name, minutes in replan.late.items()]
    for name in replan.lost:
        events.append(f"{name} lost{_with_load(context, replan, name)}")
    for name, units in replan.short.items():
        need = context.cargo.needs[name]
        events.append(f"{_goods(context, {need.item: units})} missing at {context.labels[need.node]}")
    for lot in (each for each in replan.late_stock if each.item in context.cargo.items):
        goods, store = _goods(context, {lot.item: lot.units}), context.labels.get(lot.node, lot.node)
        events.append(f"{goods} at {store} late, and to be had {context.clock.when(lot.until)}")
    if replan.new_rules:
        events.append("new limits, speeds or hours")
    when = context.clock.text(replan.at) + " after the start" * (not context.clock.start)
    return f"at {when}" + (f": {'; '.join(events)}." if events else ".")


def _goods(context: ReportContext, units: Mapping[str, int]) -> str:
    """Return units by item in words, or their weight if the instance has no items."""
    if not context.instance.items:
        return context.aid(context.cargo.weight(units))
    return joined([in_units(context.cargo.items[item], count) for item, count in units.items() if count > 0])


def _with_load(context: ReportContext, replan: Replan, vehicle: str) -> str:
    """Return words such as " with 5 t" if a vehicle ends with a load."""
    own = (each for each in context.plan.handlings or () if each.vehicle == vehicle)
    units = +units_held(own, context.cargo)[0][vehicle] if vehicle in replan.aboard else None
    return f" with {_goods(context, units)}" if units else ""


def _orders(context: ReportContext, replan: Replan) -> str:
    if not replan.changed:
        return "No vehicle's orders change."
    others = {vehicle.id for vehicle in context.plan.vehicles} - {*replan.changed, *context.plan.lost}
    to_come = (convoy for convoy in context.plan.convoys if convoy.depart >= replan.at)
    driving, sentences = {member.id for convoy in to_come for member in convoy.vehicles}, []
    driving |= {each.vehicle or "" for each in context.plan.handlings or () if each.start >= replan.at}
    for words, drives in ("New orders for", True), ("Cancelled: the remaining orders of", False):
        if names := [name for name in replan.changed if (name in driving) == drives]:
            sentences.append(f"{words} {vehicle_names(names)}.")
    return " ".join([*sentences, *["All others keep theirs."] * bool(others)])


def _deliveries(context: ReportContext, replan: Replan) -> Iterator[str]:
    if context.instance.items:  # the outputs go on to name each need that is short
        by_site = item_changes(context.cargo, replan)
        for word, side in ("Less", neg), ("More", pos):
            if units := {node: own for node, change in by_site.items() if (own := side(change))}:
                yield f"{word} than before goes to {_places_with_goods(context, units)}."
        return
    changes, got = replan.delivery_changes, context.plan.deliveries
    less = {node: -change for node, change in changes.items() if change < 0}
    if less:
        yield f"Less than before goes to {_amounts(context, less, ' less')}."
    if more := {node: change for node, change in changes.items() if change > 0}:
        yield f"More than before goes to {_amounts(context, more, ' more')}."
    if replan.deliver is not None:
        unmet = {node.id: node.demand - got.get(node.id, 0) for node in context.instance.nodes}
        short = {node: amount for node, amount in unmet.items() if amount > 1e-6 * context.instance.kit}
        yield f"Short of their need: {_amounts(context, short)}."


def item_changes(cargo: Cargo, replan: Replan) -> dict[str, Counter[str]]:
    """Return by site the units of each item that it gains, which are negative if it loses them."""
    changes: dict[str, Counter[str]] = defaultdict(Counter)
    for name, units in (replan.need_changes or {}).items():
        if need := cargo.needs.get(name):
            changes[need.node][need.item] += units
    return changes


def _mishaps(context: ReportContext, replan: Replan) -> Iterator[str]:
    if replan.caught:
        yield f"No safe place can be reached before the night by {vehicle_names(list(replan.caught))}."
    ends = {name: legs[-1][0].destination for name, legs in context.plan.itineraries().items() if legs}
    for name in replan.stranded:
        load = (load := _with_load(context, replan, name)) and f"{load} aboard"
        depot = next((each.depot for each in context.plan.vehicles if each.id == name), "")
        lacks = "place to unload" if (end := ends.get(name, depot)) == depot else "way home"
        yield f"No {lacks} was found for {name}, which stays at {context.labels.get(end, end)}{load}."
        if context.clock.hours and name not in replan.caught and end not in overnight_nodes(context.instance):
            yield f"{name} can reach no place that is safe for the night."
    if replan.left:
        stock = units_held(context.plan.handlings or (), context.cargo)[1]
        left = {node: +stock[node] for node in replan.left if +stock[node]}
        places = (
            _places_with_goods(context, left) if context.instance.items else _amounts(context, replan.left)
        )
        yield f"Aid that cannot go on stays in store at {places}."


def _amounts(context: ReportContext, amounts: Mapping[str, float], suffix: str = "") -> str:
    """Return places with their amounts, the largest first, such as "Ford (5 t less), Camp (1 t less)"."""
    return _places(context, amounts, lambda node: context.aid(amounts[node]) + suffix)


def _places_with_goods(context: ReportContext, units: Mapping[str, Counter[str]]) -> str:
    weights = {node: context.cargo.weight(own) for node, own in units.items()}
    return _places(context, weights, lambda node: _goods(context, units[node]))


def _places(context: ReportContext, weights: Mapping[str, float], words: Callable[[str], str]) -> str:
    nodes = sorted(weights, key=lambda node: -weights[node])
    shown = [f"{context.labels.get(node, node)} ({words(node)})" for node in nodes[:_MOST_SITES]]
    return ", ".join(shown) + (f" and {len(nodes) - len(shown):,} more" if len(nodes) > len(shown) else "")
