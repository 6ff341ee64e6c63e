"""Why a plan serves a need late, and what would change that, in a planner's words."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from hybrid_relief.problem.calendar import start_of_day
from hybrid_relief.problem.cargo import cargo_of
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Handling, Plan
from hybrid_relief.problem.start_state import StartState
from hybrid_relief.problem.units import Ints
from hybrid_relief.rules.handlings import lateness, lots_of, received_by_need
from hybrid_relief.rules.schedule import Turn, legs_of, turns_of
from hybrid_relief.solvers.field.bounds.access import HOURS_TOLERANCE
from hybrid_relief.solvers.field.bounds.deliveries import LoneJourneys
from hybrid_relief.solvers.field.bounds.items import ItemNetwork, item_networks
from hybrid_relief.solvers.field.bounds.unserved import Cause, Causes, first_causes

_QUEUE_SHARE = 0.1  # a short wait may cost a night, but not a week
_TOO_FAR = Cause(
    "roads",
    "it is too far: even a trip that starts at once and never waits is late. "
    "Hold stock nearer, use a faster vehicle, or move the date.",
)
_NO_VEHICLE_YET = Cause(
    "fleet", "no vehicle is free in time to get there by then. Free one sooner, or move the date."
)
_CLOSED = Cause(
    "hours",
    "opening hours, nights, days off or its own earliest date make even a trip for it alone late. "
    "Lengthen the hours, or move the date.",
)
_BUSY = Cause(
    "fleet",
    "a trip for it alone may be in time, but no plan was found with a vehicle free for that. "
    "Add vehicles, or allow more seconds.",
)


def late_causes(instance: Instance, plan: Plan, is_limited: bool) -> dict[str, Cause]:
    """Return the cause for each need that is served late. `is_limited` is for a budget or a user's limit."""
    cargo, handlings = cargo_of(instance), sorted(plan.handlings or (), key=lambda each: each.end)
    late = {name: each for each in handlings for name in lateness(each, cargo)}
    if not late:
        return {}
    start = replace(StartState.at_depots(instance), lots=lots_of(cargo, plan))
    networks, received, found = (
        item_networks(instance, start),
        received_by_need(handlings),
        dict[str, Cause](),
    )
    whole = networks[0].whole
    unhindered = replace(
        whole,
        calendar=whole.calendar._replace(days_off=0),
        hours=math.inf,
        open_minutes=np.full(whole.node_count, math.inf),
    )
    at_once = replace(unhindered, class_free_from=0 * whole.class_free_from)
    journeys = [LoneJourneys(each) for each in (at_once, unhindered, whole)]
    for network in networks:
        ids = network.needs.ids
        units = np.array([received[name] for name in ids])
        found |= first_causes(ids, late.keys(), _proven(network, units, *journeys))
    waits, labels, busy = _waits_for_bays(instance, plan), {n.id: n.label for n in instance.nodes}, _BUSY
    if is_limited:
        busy = busy._replace(sentence=f"{busy.sentence} The budget or a limit may also stand in the way.")
    return {
        name: found.get(name)
        or _queue_cause(labels, waits[each.vehicle], each, each.end - cargo.needs[name].due)
        or busy
        for name, each in late.items()
    }


def _proven(
    network: ItemNetwork, received: Ints, at_once: LoneJourneys, unhindered: LoneJourneys, real: LoneJourneys
) -> Causes:
    """Yield the causes that lone journeys prove, as one hindrance after another is put back."""
    needs, name = network.needs, network.item.label
    due = needs.due + HOURS_TOLERANCE
    any_time = replace(network, needs=needs._replace(earliest=0 * needs.earliest))
    yield at_once.earliest(replace(any_time, lot_minute=0 * network.lot_minute)) > due, _TOO_FAR
    remedy = "Bring a lot forward, or move the date."
    yield (
        at_once.earliest(any_time) > due,
        Cause("stock", f"the {name} lands too late to get there in time. {remedy}"),
    )
    yield unhindered.earliest(any_time) > due, _NO_VEHICLE_YET
    yield real.earliest(network) > due, _CLOSED
    due_by_then = (needs.due[:, None] >= needs.due) @ received
    too_little = Cause(
        "stock", f"less {name} lands in time to get there than is due by then at all sites. {remedy}"
    )
    for date in np.unique(network.lot_minute[network.lot_minute > 0]).tolist():
        earlier = network.lot_kits[network.lot_minute < date].sum()
        yield (earlier < due_by_then) & (real.earliest(network, since=date) > due), too_little


def _waits_for_bays(instance: Instance, plan: Plan) -> dict[str | None, list[Turn]]:
    """Return, by vehicle, the turns for which it queues."""
    waits: dict[str | None, list[Turn]] = defaultdict(list)
    begun, freed = set[str | None](), set[tuple[str, float]]()
    for turn in turns_of(instance, legs_of(instance, plan, plan.convoys)).values():
        each = turn.handling
        # A first loading that takes over a bay as it is freed has waited since the morning.
        if turn.bay and each.vehicle not in begun and (each.node, round(each.start, 4)) in freed:
            turn = turn._replace(queued=each.start - start_of_day(each.start))
        begun.add(each.vehicle)
        freed.add((each.node, round(each.end, 4)))
        if turn.queued:
            waits[each.vehicle].append(turn)
    return waits


def _queue_cause(labels: dict[str, str], waits: list[Turn], delivery: Handling, late: float) -> Cause | None:
    """Return the cause if, by a delivery, its vehicle has queued for a fair part of its lateness."""
    waits = [turn for turn in waits if turn.handling.start <= delivery.start]
    if not waits or sum(turn.queued for turn in waits) < _QUEUE_SHARE * late:
        return None
    where = labels[max(waits, key=lambda turn: turn.queued).handling.node]
    return Cause("bays", f"its vehicle waits for a bay at {where}. Add a bay there, or handle faster.")
