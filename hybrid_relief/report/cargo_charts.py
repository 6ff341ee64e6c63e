"""The marks of the charts of each item over time, and of the queues at the bays."""

import math
from collections import defaultdict
from collections.abc import Iterator

from hybrid_relief.report.charts import Mark
from hybrid_relief.report.needs import Needs
from hybrid_relief.report.operation import Operation
from hybrid_relief.report.time_axis import Change, TimeAxis, levels
from hybrid_relief.rules.handlings import lots_of
from hybrid_relief.rules.schedule import SHORTEST_STOP, Turn

_WORST_SITES = 8
_LONGEST_AXIS = 2  # due times are shown up to this many times the operation's length
_FEW_ITEMS = 8  # more get smaller charts


def item_charts(operation: Operation) -> Mark | None:
    """Return a chart for each item that is needed, or None if there are no items or nothing happens."""
    if not (needs := operation.needs) or not (end := max(operation.end, operation.plan.criteria["time"])):
        return None
    cargo = operation.context.cargo
    dues = [need.due for need in cargo.needs.values() if need.due <= _LONGEST_AXIS * end]
    axis = TimeAxis(operation.clock, 1.02 * max([end, *dues]))
    changes, charts = _changes_by_item(operation, needs), []
    for totals in needs.by_item:
        own = changes[totals.item.id]
        top = max([totals.needed, *(level for _, level in levels(own["store"]))])
        due_later = sum(units for minute, units in own["due"] if minute > axis.end)
        paths = {line: axis.steps(each, top) for line, each in own.items() if each}
        charts.append({"totals": totals, "top": top, "paths": paths, "due_later": due_later})
    is_small = len(charts) > _FEW_ITEMS
    ticks = axis.ticks(3 if is_small else 4)
    return {"charts": charts, "is_small": is_small, "ticks": ticks, "days_off": axis.days_off()}


def _changes_by_item(operation: Operation, needs: Needs) -> dict[str, dict[str, list[Change]]]:
    """Return, by item, the changes of what is in store, what has been delivered and what has fallen due."""
    cargo = operation.context.cargo
    changes = {item: {line: list[Change]() for line in ("store", "given", "due")} for item in cargo.items}
    for lot in lots_of(cargo, operation.plan):
        changes[lot.item]["store"].append((lot.available_from, lot.units))
    for need in (each.need for each in needs.outcomes if each.need.due < math.inf):
        changes[need.item]["due"].append((max(0.0, need.due), need.amount))
    for each in operation.plan.handlings or ():
        given = cargo.by_item(each.deliver)
        taken = each.load if each.vehicle else given
        for line, sign, moved in (("given", 1, given), ("store", 1, each.unload), ("store", -1, taken)):
            for item, units in (moved or {}).items():
                changes[item][line].append((each.end, sign * units))
    return changes


def bay_charts(operation: Operation) -> Mark | None:
    """Return a row for each store with bays and for the sites with the worst queues, or None."""
    turns = defaultdict[str, dict[int, Turn]](dict)
    for activity in (each for own in operation.activities.values() for each in own):
        if (turn := activity.turn) and turn.bay:
            turns[turn.handling.node][id(turn)] = turn
    if not turns:
        return None
    axis, queued = TimeAxis(operation.clock, operation.end), {}
    for node, own in turns.items():
        queued[node] = [turn.queued for turn in own.values() if turn.queued >= SHORTEST_STOP]
    places = sorted((n for n in operation.instance.nodes if n.id in turns), key=lambda n: -sum(queued[n.id]))
    stores = [node for node in places if node.supply or node.hub]
    sites = [node for node in places if queued[node.id] and not (node.supply or node.hub)]
    rows = [
        {"node": node, "handlings": len(turns[node.id]), "queued": queued[node.id]}
        | _bay_paths(axis, list(turns[node.id].values()), node.bays or 1)
        for node in [*stores, *sites[:_WORST_SITES]]
    ]
    return {"rows": rows, "other_sites": len(sites[_WORST_SITES:])}


def _bay_paths(axis: TimeAxis, turns: list[Turn], bays: int) -> Mark:
    """Return the paths of the vehicles at the bays, and of those with the queue on top."""
    at_bays = [change for turn in turns for change in _spell(turn.handling.start, turn.handling.end)]
    standing = [c for turn in turns if turn.queued for c in _spell(turn.ready, turn.handling.start)]
    taken, waiting = dict(levels(at_bays)), dict(levels(standing))
    with_queue, busy, idle, before = list[Change](), 0.0, 0.0, 0.0
    for minute in sorted(taken.keys() | waiting.keys()):
        busy, idle = taken.get(minute, busy), waiting.get(minute, idle)
        level = busy + idle * (busy >= bays)  # a vehicle that stands by a free bay is not queueing
        with_queue.append((minute, level - before))
        before = level
    top = max(bays, *(level for _, level in levels(with_queue)))
    paths = {"queue": axis.steps(with_queue, top), "busy": axis.steps(at_bays, top)}
    return paths | {"longest": round(top - bays), "full": 100 - 100 * bays / top}


def _spell(start: float, end: float) -> Iterator[Change]:
    # Rounded, so that a vehicle that takes a bay as another leaves it does not seem to overlap.
    yield round(start, 3), 1
    yield round(end, 3), -1
