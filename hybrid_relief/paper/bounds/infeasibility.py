"""Quick proofs that no plan exists, in a planner's words. See models/combinatorial-bounds.md."""

import math

import networkx as nx
import numpy as np

from hybrid_relief.engine.reasons import is_over_budget, over_budget
from hybrid_relief.paper.bounds.combinatorial import (
    MAX_ARCS,
    SINK,
    SOURCE,
    arc_capacities,
    cost_bound,
    terminal_arcs,
)
from hybrid_relief.paper.bounds.graph import by_component, components, fleet_on_arcs
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Ints
from hybrid_relief.problem.errors import listed
from hybrid_relief.problem.kits import amount_of

_DELIVER_MAX = "use --deliver max to deliver as much as can be."


def infeasibility_reason(network: Network) -> str | None:
    """A message that says why no plan can exist and what would fix it, or None if no quick test fails."""
    component = components(network)
    fleet = fleet_on_arcs(network, component)
    supply, demand = by_component(component, network.supply), by_component(component, network.demand)
    if (most := int(np.minimum(supply, demand).sum())) < network.deliver:
        why = _why_cut_off(network, component, supply, demand)
        return f"at most {_amount_in_words(network, most)} can be delivered: {why}, or {_DELIVER_MAX}"
    if (most := _max_flow(network, fleet)) < network.deliver:
        why = "as each road takes one convoy each way"
        amount = _amount_in_words(network, most)
        return f"the fleet can move at most {amount}, {why}. Add vehicles, or {_DELIVER_MAX}"
    if math.isfinite(network.budget) and is_over_budget(network.instance, cost := cost_bound(network, fleet)):
        return f"{over_budget(network.instance, cost)}. Raise the budget, or {_DELIVER_MAX}"
    return None


def max_kits(network: Network) -> int:
    """An upper bound on the kits that any plan delivers, whatever the budget. It is at most `deliver`."""
    component = components(network)
    supply, demand = by_component(component, network.supply), by_component(component, network.demand)
    return min(int(np.minimum(supply, demand).sum()), _max_flow(network, fleet_on_arcs(network, component)))


def _amount_in_words(network: Network, kits: int) -> str:
    return (
        f"{amount_of(kits, network.kit):,.15g} of {network.instance.deliver:,.15g} "
        f"{network.instance.aid_unit}"
    )


def _why_cut_off(network: Network, component: Ints, supply: Ints, demand: Ints) -> str:
    """A message that names the nodes which supply cannot reach. The amounts are by component."""
    if not len(network.class_count):
        return "there is no vehicle that can carry a kit. Add vehicles"
    unvisited = ~np.isin(component, component[network.class_depot])
    short = (supply < demand)[component] & (network.demand > 0)
    spare = (supply > demand)[component] & (network.supply > 0)
    if (lost := unvisited & (short | spare)).any():
        reopen = _road_advice(network, lost)
        return f"{_names(network, lost)} cannot be reached by a vehicle that can get home. {reopen}"
    return f"too little supply can be brought to {_names(network, short)}. {_road_advice(network, short)}"


def _road_advice(network: Network, cut_off: np.ndarray) -> str:
    """Advice to reopen the closed roads at the edge of the part that is cut off, or to add a road."""
    graph = nx.Graph(zip(network.tail.tolist(), network.head.tolist(), strict=True))
    graph.add_nodes_from(range(network.node_count))
    ids = [node.id for node in network.instance.nodes]
    parts = (part for part in nx.connected_components(graph) if cut_off[list(part)].any())
    inside = {ids[node] for part in parts for node in part}
    closed = [
        road.id
        for road in network.instance.roads
        if road.availability == 0 and (road.origin in inside) != (road.destination in inside)
    ]
    return f"Reopen {listed('road', closed, 'or')}" if closed else "Add a road that leads there and back"


def _names(network: Network, marked: np.ndarray) -> str:
    return listed("node", [network.instance.nodes[node].label for node in np.flatnonzero(marked)])


def _max_flow(network: Network, fleet: Ints) -> int:
    """The maximum flow of kits within the arcs' capacities; on a large network, simply `deliver`."""
    capacity = arc_capacities(network, fleet)
    if network.arc_count > MAX_ARCS or (capacity[capacity > 0] == network.deliver).all():
        return network.deliver
    graph = nx.DiGraph()
    arcs = zip(network.tail.tolist(), network.head.tolist(), capacity.tolist(), strict=True)
    for tail, head, kits in [*terminal_arcs(network), *arcs]:
        graph.add_edge(tail, head, capacity=kits + graph.get_edge_data(tail, head, {}).get("capacity", 0))
    return min(network.deliver, nx.maximum_flow_value(graph, SOURCE, SINK))
