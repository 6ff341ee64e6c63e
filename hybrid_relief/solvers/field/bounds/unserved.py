"""Why a site gets nothing, and what would change that, in a planner's words."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from hybrid_relief.problem.instance import Instance
from hybrid_relief.roads.distances import road_graph
from hybrid_relief.roads.network import Bools, FieldNetwork, build_network
from hybrid_relief.solvers.common.reasons import advice_to_reopen
from hybrid_relief.solvers.field.bounds.access import Restriction, access_of
from hybrid_relief.solvers.field.bounds.infeasibility import (
    access_by_restriction,
    blocking_arcs,
    restriction_in_words,
)
from hybrid_relief.solvers.field.shares import fair_kits, too_dear, too_late

NOT_FOUND = "no way was found to get aid there. Allow more seconds, add vehicles, or ease a limit."
Causes = Iterator[tuple[Bools, str]]  # each with the nodes to which it applies


def causes(instance: Instance, sites: Sequence[str], limits: Mapping[str, float]) -> dict[str, str]:
    """Return, for each of these sites, a clause on why it gets nothing and a sentence with the remedy."""
    network, found = build_network(instance), dict[str, str]()
    unexplained = np.isin(network.node_ids, sites)
    for nodes, cause in _in_order(instance, network, unexplained, limits):
        found |= {network.node_ids[node]: cause for node in np.flatnonzero(nodes & unexplained)}
        if not (unexplained := unexplained & ~nodes).any():
            break
    return found


def _in_order(instance: Instance, network: FieldNetwork, sites: Bools, limits: Mapping[str, float]) -> Causes:
    """Yield the causes. A site's is the first that applies to it."""
    if (cut_off := sites & ~access_of(network).supplied).any():
        yield from _without_road(instance, network, cut_off)
        yield from _behind_restrictions(instance, network, cut_off)
    yield network.demand == 0, "the need is less than one kit. Use a smaller kit."
    late, dear = (
        too_late(network, limits.get("time", math.inf)),
        too_dear(network, limits.get("cost", math.inf)),
    )
    yield late & (network.supply == 0), "no vehicle can deliver there within the limit on time. Raise it."
    yield dear & (network.supply == 0), "one trip there costs more than the budget or the limit. Raise it."
    if instance.shares == "fair":
        if (kits := fair_kits(network, np.flatnonzero(late | dear).tolist())) is not None:
            yield (kits > 0, NOT_FOUND)
        yield (
            sites,
            "too little stock can get there to make a share of one kit. Add stock, or use a smaller kit.",
        )
    yield sites, "the aid goes to other sites. Use --shares fair, or send more."


def _without_road(instance: Instance, network: FieldNetwork, sites: Bools) -> Causes:
    on_roads = {end for road in instance.roads for end in (road.origin, road.destination)}
    off_map = np.array([node.off_map and node.id not in on_roads for node in instance.nodes])
    yield off_map, "too far from any road on the map. Check the position, or add the road that leads there."
    access, roads = (
        access_by_restriction(network)[Restriction.WAY_HOME],
        road_graph(network, network.length > 0, network.length),
    )
    sites = sites & ~access.supplied
    is_driven_to = np.isin(np.arange(network.node_count), network.head[access.carries.any(axis=0)])
    yield sites & is_driven_to, "no stock is on that part of the roads. Add stock there, or a road."
    both_ways = connected_components(roads, connection="strong")[1]
    has_stock = np.isin(both_ways, both_ways[network.supply > 0])
    yield sites & has_stock, "no vehicle can get to the stock on that part of the roads. Base one there."
    part = dict(zip(network.node_ids, connected_components(roads, directed=False)[1].tolist(), strict=True))
    closed = defaultdict(list)
    for road in (road for road in instance.roads if part[road.origin] != part[road.destination]):
        closed[part[road.origin]].append(road)
        closed[part[road.destination]].append(road)
    for node in np.flatnonzero(sites):
        advice = advice_to_reopen(closed[part[network.node_ids[node]]])
        yield np.arange(network.node_count) == node, f"cut off from the open roads. {advice}."


def _behind_restrictions(instance: Instance, network: FieldNetwork, sites: Bools) -> Causes:
    stages = access_by_restriction(network)
    for restriction in list(Restriction)[1:-1]:
        before, after = stages[restriction - 1], stages[restriction]
        if (lost := sites & before.supplied & ~after.supplied).any():
            # Of all the roads that the restriction closes, those at the edge of these sites' parts matter.
            beyond = ~(after.supplied[network.tail] | after.supplied[network.head])
            part = connected_components(road_graph(network, beyond, network.length), directed=False)[1]
            arcs = blocking_arcs(network, before, after, restriction)
            near = arcs & np.isin(part[network.head], part[lost])
            yield (
                lost,
                f"{restriction_in_words(instance, network, restriction, near if near.any() else arcs)}.",
            )
