"""Why a site gets nothing, and what would change that, in a planner's words."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from hybrid_relief.engine.reasons import road_advice
from hybrid_relief.field.bounds.access import Restriction, access_of
from hybrid_relief.field.bounds.infeasibility import (
    access_by_restriction,
    blocking_arcs,
    restriction_in_words,
)
from hybrid_relief.field.bounds.journeys import earliest_deliveries
from hybrid_relief.field.bounds.paths import road_graph
from hybrid_relief.field.network import Bools, FieldNetwork, build_network
from hybrid_relief.field.shares import fair_kits
from hybrid_relief.problem.distance import great_circle_km
from hybrid_relief.problem.instance import Instance, positions_of
from hybrid_relief.problem.objective import eased

_FAR_KM = 10.0  # an import joins no site to a road that is further off

Causes = Iterator[tuple[Bools, str]]  # each with the nodes to which it applies


def causes(instance: Instance, sites: Sequence[str], deadline: float) -> dict[str, str]:
    """Return, for each of these sites, a clause on why it gets nothing and a sentence with the remedy."""
    network, found = build_network(instance), dict[str, str]()
    unexplained = np.isin(network.node_ids, sites)
    for nodes, cause in _in_order(instance, network, unexplained, deadline):
        found |= {network.node_ids[node]: cause for node in np.flatnonzero(nodes & unexplained)}
        if not (unexplained := unexplained & ~nodes).any():
            break
    return found


def _in_order(instance: Instance, network: FieldNetwork, sites: Bools, deadline: float) -> Causes:
    """Yield the causes. A site's is the first that applies to it."""
    if (cut_off := sites & ~access_of(network).supplied).any():
        yield from _without_road(instance, network, cut_off)
        yield from _behind_restrictions(instance, network, cut_off)
    yield network.demand == 0, "the need is less than one kit. Use a smaller kit."
    if deadline < math.inf:
        is_late = (earliest_deliveries(network) > eased(deadline)) & (network.supply == 0)
        yield is_late, "no vehicle can deliver there within the limit on time. Raise it."
    if instance.shares == "fair":
        if (kits := fair_kits(network, deadline)) is not None:
            yield kits > 0, "no way was found to get aid there. Add vehicles, or allow more seconds."
        yield (
            sites,
            "too little stock can get there to make a share of one kit. Add stock, or use a smaller kit.",
        )
    yield sites, "the aid goes to other sites. Use --shares fair, or send more."


def _without_road(instance: Instance, network: FieldNetwork, sites: Bools) -> Causes:
    ends, at = (
        {end for road in instance.roads for end in (road.origin, road.destination)},
        positions_of(instance),
    )
    points = [
        *(at[end] for end in ends & at.keys()),
        *(point for road in instance.roads for point in road.shape),
    ]
    is_far, on_roads = np.zeros_like(sites), np.array(points).T
    for node in np.flatnonzero(sites) if points else ():
        if (name := network.node_ids[node]) in at and name not in ends:
            is_far[node] = great_circle_km(*at[name], *on_roads).min() > _FAR_KM
    yield is_far, "too far from any road on the map. Check the position, or add the road that leads there."
    access = access_by_restriction(network)[Restriction.WAY_HOME]
    is_driven_to = np.isin(np.arange(network.node_count), network.head[access.carries.any(axis=0)])
    yield (
        is_driven_to & ~access.supplied,
        "no stock is on that part of the roads. Add stock there, or a road.",
    )
    if (roadless := sites & ~is_far & ~is_driven_to & ~access.supplied).any():
        yield roadless, f"cut off from the open roads. {road_advice(instance, roadless)}."


def _behind_restrictions(instance: Instance, network: FieldNetwork, sites: Bools) -> Causes:
    stages = access_by_restriction(network)
    for restriction in list(Restriction)[1:]:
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
