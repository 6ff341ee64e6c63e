"""Fair shares: what each site gets, settled before any route. See models/shares.md."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import eased
from hybrid_relief.problem.units import Ints, apportioned
from hybrid_relief.roads.network import Bools, FieldNetwork
from hybrid_relief.solvers.field.bounds.access import access_of
from hybrid_relief.solvers.field.bounds.deliveries import LoneJourneys
from hybrid_relief.solvers.field.bounds.items import ItemNetwork, Needs
from hybrid_relief.solvers.field.bounds.journeys import JourneyGraph, back_to_a_store, earliest_deliveries


def fair_kits(network: FieldNetwork, left_out: Collection[int] = ()) -> Ints | None:
    """Return each node's fair part of the kits still to deliver, or None if the roads do not allow them.

    What a site has received already counts towards its share. A node `left_out` has only its own stock.
    """
    is_served = ~np.isin(np.arange(network.node_count), list(left_out))
    most = np.where(is_served, network.demand, np.minimum(network.demand, network.supply))
    return _shared(network, network, most, access_of(network).reaches)


def fair_units(
    instance: Instance,
    networks: Sequence[ItemNetwork],
    is_left_out: Callable[[ItemNetwork], Bools] | None = None,
) -> list[int] | None:
    """Return the instance's `fair_kits`, with what is received, or None if the roads do not allow them.

    Each item is shared by itself, and `is_left_out` gives its needs that no vehicle is to serve.
    """
    units: dict[str, int] = {}
    for network in networks:
        left_out = is_left_out(network) if is_left_out else np.zeros(len(network.needs.ids), dtype=bool)
        if (part := fair_part(network, left_out)) is None:
            return None
        units.update(zip(network.needs.ids, (part + network.needs.received).tolist(), strict=True))
    return [units.get(each.id, 0) for each in instance.needs or instance.nodes]


def fair_part(network: ItemNetwork, left_out: Bools) -> Ints | None:
    """Return `fair_kits` for the needs of one item. Those `left_out` have only the stock of their site."""
    needs, most = network.needs, network.needs.demand.copy()
    for node in np.unique(needs.node[left_out]).tolist():
        own = left_out & (needs.node == node)
        most[own] = apportioned(min(int(most[own].sum()), int(network.supply[node])), most[own].tolist())
    return _shared(network, needs, most, access_of(network).reaches[:, needs.node])


def _shared(network: FieldNetwork, sites: FieldNetwork | Needs, most: Ints, reaches: Bools) -> Ints | None:
    access, most = access_of(network), most * reaches.any(axis=0)
    if not 0 <= network.deliver <= min(access.max_kits, most.sum()):
        return None
    if network.deliver in (0, most.sum()):
        return most * bool(network.deliver)
    from hybrid_relief.solvers.field.models.shares import (
        SharesModel,  # loads Pyomo, which takes half a second
    )

    return SharesModel(sites, most, access.stock, reaches, network.deliver).whole_kits()


def too_late(network: FieldNetwork, deadline: float) -> Bools:
    """Return the nodes to which no vehicle can bring a kit by this minute."""
    if deadline == math.inf:
        return np.zeros(network.node_count, dtype=bool)
    return earliest_deliveries(network) > eased(deadline)


def beyond_limits(journeys: LoneJourneys, network: ItemNetwork, limits: Criteria) -> tuple[Bools, Bools]:
    """Return the needs of an item that no lone trip serves within the limit on time, and on cost."""
    deadline = limits.get("time", math.inf)
    late = too_late(network, deadline)[network.needs.node]  # this knows the places for the night
    if deadline < math.inf:
        late &= network.supply[network.needs.node] == 0
        late |= journeys.earliest(network) > eased(deadline)
    hired = replace(network, cost_fixed=network.cost_fixed + network.cost_per_day)
    return late, too_dear(hired, limits.get("cost", math.inf))[network.needs.node]


def too_dear(network: FieldNetwork, limit: float) -> Bools:
    """Return the nodes to which one vehicle's trip from a store and back costs more than is allowed."""
    if (most := min(limit, network.budget)) == math.inf or network.is_under_way:
        return np.zeros(network.node_count, dtype=bool)
    rates = np.outer(network.cost_per_km, network.length)
    trips = network.cost_fixed[:, None] + JourneyGraph(network).least(rates) + back_to_a_store(network, rates)
    return trips.min(axis=0, initial=math.inf) > eased(most)
