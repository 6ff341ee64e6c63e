"""Quick proofs that no plan exists, in a planner's words. See models/field-bounds.md."""

from collections.abc import Callable, Sequence

import numpy as np

from hybrid_relief.problem.errors import listed
from hybrid_relief.problem.instance import Instance
from hybrid_relief.roads.distances import by_component, for_any_amount
from hybrid_relief.roads.network import Bools, FieldNetwork
from hybrid_relief.solvers.common.reasons import (
    DELIVER_MAX,
    amount_in_words,
    is_over_budget,
    node_names,
    over_budget,
    road_advice,
)
from hybrid_relief.solvers.field.bounds.access import Access, Restriction, access_of, access_under
from hybrid_relief.solvers.field.bounds.combinatorial import cost_bound
from hybrid_relief.solvers.field.bounds.items import ItemNetwork
from hybrid_relief.solvers.field.bounds.journeys import type_minutes

# What each restriction does to some roads, and the remedy
_WORDING = {
    Restriction.MODE: (
        "no vehicle of the mode of {roads} can take the aid on",
        "Add one that holds a unit, and a hub where it can take over the aid",
    ),
    Restriction.WEIGHT: (
        "the vehicles that could get there are too heavy for {roads}",
        "Add lighter vehicles, and a hub where they can take over the aid",
    ),
    Restriction.DAY_LENGTH: (
        "the vehicles that are needed on {roads} cannot drive that far within one day's hours",
        "Lengthen the driving day, or split the road at a place for the night",
    ),
    Restriction.NIGHTS: (
        "no vehicle can drive {roads} and reach a safe place for the night",
        "Allow nights at a node on the way (overnight) or lengthen the driving day",
    ),
    Restriction.CONVOY_SIZE: (
        "too few vehicles can get to {roads} to form the convoy that is required",
        "Add vehicles that can drive there or lower min_convoy",
    ),
}


def infeasibility_reason(network: FieldNetwork, instance: Instance) -> str | None:
    """Return why no plan can exist and what would fix it, or None if no quick test fails."""
    return why_no_plan([network], instance, lambda: cost_bound(network))


def why_no_plan(
    networks: Sequence[FieldNetwork], instance: Instance, least_cost: Callable[[], float]
) -> str | None:
    """Return `infeasibility_reason` from the network of each item, and a bound on cost."""
    for network in networks:
        if reason := why_too_much(network, instance):
            return f"{reason}, or {DELIVER_MAX}" if any(map(max_kits, networks)) else f"{reason}."
    if instance.budget is not None and is_over_budget(instance, cost := least_cost()):
        return f"{over_budget(instance, cost)}. Raise the budget, or {DELIVER_MAX}"
    return None


def why_too_much(network: FieldNetwork, instance: Instance) -> str | None:
    """Return why the roads and the fleet do not allow the amount, with the remedy, or None if they may."""
    if (most := max_kits(network)) >= network.deliver:
        return None
    fact = f"at most {amount_in_words(instance, most)}" if most else "nothing"
    if instance.items and isinstance(network, ItemNetwork):
        name = network.item.label
        fact = f"at most {most:,} of {network.deliver:,} units of {name}" if most else f"no {name}"
    return f"{fact} can be delivered: {_why_cut_off(network, instance)}"


def max_kits(network: FieldNetwork) -> int:
    """Return an upper bound on the kits that any plan delivers, whatever the budget, up to `deliver`."""
    return min(network.deliver, access_of(network).max_kits)


@for_any_amount
def access_by_restriction(network: FieldNetwork) -> list[Access]:
    """Return what the fleet can reach as one restriction after another is applied."""
    return [access_under(network, restriction) for restriction in Restriction]


def _why_cut_off(network: FieldNetwork, instance: Instance) -> str:
    """Return the first restriction that leaves too little to deliver, with the nodes hit and the remedy."""
    if not network.capacity[network.class_type].any():
        return f"there is no vehicle that can carry a {'unit' if instance.items else 'kit'}. Add vehicles"
    stages = access_by_restriction(network)
    restriction = next(each for each in Restriction if stages[each].max_kits < network.deliver)
    access = stages[restriction]
    cut_off, fact = _cut_off_nodes(network, access)
    fact = fact.format(nodes=node_names(instance, cut_off))
    if restriction == Restriction.WAY_HOME:
        return f"{fact} by a vehicle that can get home. {road_advice(instance, cut_off)}"
    if restriction == Restriction.OPENING_HOURS:
        return f"{fact}, as {short_hours_in_words(instance, network, cut_off)}"
    arcs = blocking_arcs(network, stages[restriction - 1], access, restriction)
    return f"{fact}, as {restriction_in_words(instance, network, restriction, arcs)}"


def restriction_in_words(
    instance: Instance, network: FieldNetwork, restriction: Restriction, arcs: Bools
) -> str:
    """Return a clause on what a restriction does to these arcs, and then the remedy."""
    names = {road.id: road.name or road.id for road in instance.roads}
    roads = list(dict.fromkeys(names[network.road_ids[arc]] for arc in np.flatnonzero(arcs)))
    cause, remedy = _WORDING[restriction]
    return f"{cause.format(roads=listed('road', roads))}. {remedy}"


def short_hours_in_words(instance: Instance, network: FieldNetwork, sites: Bools) -> str:
    """Return a clause on the opening hours that keep aid from these sites, and then the remedy."""
    closed = ~access_of(network).handles[network.capacity > 0].all(axis=0) & (sites | network.is_store)
    fact = f"one handling takes longer than the opening hours of {node_names(instance, closed)}"
    if network.overnight[closed].all():
        return f"{fact}. Lengthen them"
    return f"{fact} that are within the driving hours. Lengthen them, or allow nights there (overnight)"


def _cut_off_nodes(network: FieldNetwork, access: Access) -> tuple[Bools, str]:
    """Return the nodes to name in a message, and a clause with a place for their names."""
    component = access.component
    supply, demand = (by_component(component, kits)[component] for kits in (network.supply, network.demand))
    sites, alone = network.demand > 0, np.bincount(component)[component] == 1
    stranded = alone & (network.supply > network.demand)
    stranded[network.class_home] = False
    if stranded.any() and not (network.supply[~stranded].any() and (sites & ~access.supplied).any()):
        return stranded, "no aid can be fetched from {nodes}"
    if (unsupplied := sites & ~access.supplied).any():
        return unsupplied, "no aid can be brought to {nodes}"
    short = sites & (supply < demand)
    return short if short.any() else sites, "too little supply can be brought to {nodes}"


def blocking_arcs(network: FieldNetwork, before: Access, after: Access, restriction: Restriction) -> Bools:
    """Return the arcs that a restriction closes, leaving out those that are lost only as a result."""
    lost = (before.fleet > 0) & (after.fleet == 0)
    closes = {
        Restriction.MODE: (network.mode[:, None] != network.road_mode) & ~after.supplied[network.head],
        Restriction.WEIGHT: network.weight[:, None] > network.max_weight,
        Restriction.DAY_LENGTH: type_minutes(network) > network.hours,
        Restriction.CONVOY_SIZE: before.fleet.sum(axis=0) < network.min_convoy,
    }
    arcs = (lost & closes.get(restriction, True)).any(axis=0)
    # The roads to name are those at the edge of what vehicles can still reach.
    reached = np.zeros(network.node_count, dtype=bool)
    reached[network.class_home] = reached[network.head[after.fleet.any(axis=0)]] = True
    edge = arcs & reached[network.tail] & (after.component[network.tail] != after.component[network.head])
    return next((found for found in (edge, arcs) if found.any()), lost.any(axis=0))
