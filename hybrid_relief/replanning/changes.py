"""How a replanned plan differs from the one before: whose orders change, and who gets more or less."""

from collections import defaultdict

from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Convoy, Handling, Plan
from hybrid_relief.rules.handlings import received_by_need

_SAME_TIME = 0.5  # minutes; a smaller shift does not show in the orders
Legs = list[tuple[Convoy, float]]  # each with the vehicle's load


def orders_of(plan: Plan, at: float) -> dict[str, Legs]:
    """Return each vehicle's itinerary from this minute on."""
    later = tuple(convoy for convoy in plan.convoys if convoy.depart >= at)
    return plan.model_copy(update={"convoys": later}).itineraries()


def with_changes(instance: Instance, old: Plan, new: Plan) -> Plan:
    """Return the new plan with the record of how it differs from the old one."""
    at, lost = new.last_replan.at, new.lost
    old_legs, new_legs = orders_of(old, at), orders_of(new, at)
    # Elsewhere a handling has no bay or items of its own, and follows from the legs.
    old_turns, new_turns = (_turns(each, at) if instance.needs_dispatching else {} for each in (old, new))
    changed = tuple(
        name
        for name in old_legs | new_legs
        if name not in lost
        and not (
            _same_legs(old_legs.get(name, []), new_legs.get(name, []))
            and _same_turns(old_turns.get(name, []), new_turns.get(name, []))
        )
    )
    before, after = old.deliveries, new.deliveries
    gains = {node: round(after.get(node, 0) - before.get(node, 0), 9) for node in before | after}
    units = received_by_need(new.handlings)
    units.subtract(received_by_need(old.handlings))
    return new.with_last_replan(
        changed=changed,
        delivery_changes={node: gain for node, gain in gains.items() if gain},
        need_changes={need: gain for need, gain in units.items() if gain} if instance.items else None,
    )


def _turns(plan: Plan, at: float) -> dict[str | None, list[Handling]]:
    """Return each vehicle's handlings from this minute on."""
    turns = defaultdict(list)
    for each in sorted(plan.handlings or (), key=lambda each: (each.start, each.end)):
        if each.start >= at:
            turns[each.vehicle].append(each)
    return turns


def _same_legs(old: Legs, new: Legs) -> bool:
    """Return whether a vehicle has the same roads, loads and times, and no new company."""
    return len(old) == len(new) and all(
        (a.road, a.origin, load) == (b.road, b.origin, new_load)
        and abs(a.depart - b.depart) < _SAME_TIME
        and {each.id for each in b.vehicles} <= {each.id for each in a.vehicles}
        for (a, load), (b, new_load) in zip(old, new, strict=True)
    )


def _same_turns(old: list[Handling], new: list[Handling]) -> bool:
    return len(old) == len(new) and all(
        (a.node, a.deliver, a.unload, a.load) == (b.node, b.deliver, b.unload, b.load)
        and abs(a.start - b.start) < _SAME_TIME
        for a, b in zip(old, new, strict=True)
    )
