"""Quick proofs that no plan exists, in a planner's words. See models/floors.md."""

import math

import networkx as nx
import numpy as np

from hybrid_relief.paper.bounds.arrivals import districts, drivers
from hybrid_relief.paper.bounds.combinatorial import (
    MOST_ARCS,
    SINK,
    SOURCE,
    by_district,
    least_cost,
    room_on_arcs,
    stock_links,
)
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Ints
from hybrid_relief.problem.errors import listed
from hybrid_relief.problem.kits import amount_of

_DELIVER_MAX = "use --deliver max to deliver as much as can be."


def infeasibility_reason(network: Network) -> str | None:
    """Why no plan can exist and what would mend it, if that is quick to prove."""
    district = districts(network)
    fleet = drivers(network, district)
    supply, demand = by_district(district, network.supply), by_district(district, network.demand)
    if (most := int(np.minimum(supply, demand).sum())) < network.deliver:
        why = _why_cut_off(network, district, supply, demand)
        return f"at most {_part(network, most)} can be delivered: {why}, or {_DELIVER_MAX}"
    if (most := _most_carried(network, fleet)) < network.deliver:
        why = "as each road takes one convoy each way"
        return f"the fleet can move at most {_part(network, most)}, {why}. Add vehicles, or {_DELIVER_MAX}"
    if math.isfinite(network.budget) and (cost := least_cost(network, fleet)) > network.budget * (1 + 2e-6):
        return f"{over_budget(network, cost)}. Raise the budget, or {_DELIVER_MAX}"
    return None


def max_kits(network: Network) -> int:
    """No plan delivers more of the network's `deliver`, whatever the budget."""
    district = districts(network)
    supply, demand = by_district(district, network.supply), by_district(district, network.demand)
    return min(int(np.minimum(supply, demand).sum()), _most_carried(network, drivers(network, district)))


def over_budget(network: Network, least: float) -> str:
    money = f" {network.instance.currency}".rstrip()
    rounded_down = math.floor(least * 100) / 100
    return f"the budget is {network.budget:,.10g}{money}; no plan can cost under {rounded_down:,.10g}{money}"


def _part(network: Network, kits: int) -> str:
    return (
        f"{amount_of(kits, network.kit):,.15g} of {network.instance.deliver:,.15g} "
        f"{network.instance.aid_unit}"
    )


def _why_cut_off(network: Network, district: Ints, supply: Ints, demand: Ints) -> str:
    if not len(network.class_count):
        return "there is no vehicle that can carry a kit. Add vehicles"
    unvisited = ~np.isin(district, district[network.class_depot])
    short = (supply < demand)[district] & (network.demand > 0)
    spare = (supply > demand)[district] & (network.supply > 0)
    if (lost := unvisited & (short | spare)).any():
        reopen = _reopening(network, lost)
        return f"{_names(network, lost)} cannot be reached by a vehicle that can get home. {reopen}"
    return f"too little supply can be brought to {_names(network, short)}. {_reopening(network, short)}"


def _reopening(network: Network, cut_off: np.ndarray) -> str:
    """Name the closed roads at the edge of the part that is cut off."""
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


def _most_carried(network: Network, fleet: Ints) -> int:
    room = room_on_arcs(network, fleet)
    if network.arc_count > MOST_ARCS or (room[room > 0] == network.deliver).all():
        return network.deliver
    graph = nx.DiGraph()
    arcs = zip(network.tail.tolist(), network.head.tolist(), room.tolist(), strict=True)
    for tail, head, kits in [*stock_links(network), *arcs]:
        graph.add_edge(tail, head, capacity=kits + graph.get_edge_data(tail, head, {}).get("capacity", 0))
    return min(network.deliver, nx.maximum_flow_value(graph, SOURCE, SINK))
