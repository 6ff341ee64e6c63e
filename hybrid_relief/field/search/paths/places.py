"""The places between which the search plans: stores, hubs, sites, depots, and shelters for the night."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hybrid_relief.field.network import FieldNetwork
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.problem.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Places:
    """The places of a network. A place's shelter is the nearest node where vehicles may spend a night."""

    nodes: Ints  # by place
    index: Ints  # by node: its place, or -1
    shelter: Ints  # by place: the place of its shelter, which is itself if it is safe or has none
    node_safety: Records  # by node, as `RoadGraph.nodes`


def find_places(network: FieldNetwork) -> Places:
    """Return the nodes at which a vehicle may have a reason to stop."""
    ends = np.union1d(network.outset.start, network.class_depot)
    stops = np.union1d(np.flatnonzero(network.is_store | (network.share_per_kit > 0)), ends)
    from_shelter = to_shelter = np.zeros(network.node_count)
    nearest = np.arange(network.node_count)
    if not network.overnight.all():
        from_shelter, _ = _from_safe_nodes(network, network.tail, network.head)
        to_shelter, source = _from_safe_nodes(network, network.head, network.tail)
        nearest = np.where(source >= 0, source, nearest)
    nodes = np.union1d(stops, nearest[stops])
    index = np.full(network.node_count, -1)
    index[nodes] = np.arange(len(nodes))
    safety = records(
        network.node_count, overnight=network.overnight, from_shelter=from_shelter, to_shelter=to_shelter
    )
    return Places(nodes, index, index[nearest[nodes]], safety)


def _from_safe_nodes(network: FieldNetwork, tail: Ints, head: Ints) -> tuple[Floats, Ints]:
    """Return the least minutes to each node from any safe node over these arcs, and that node."""
    minutes = network.minutes(network.speed[network.class_type].max(initial=0) or math.inf)
    # A sparse matrix would add up parallel arcs, so only the quickest of each is given.
    order = np.argsort(minutes)
    quickest = order[np.unique((tail * network.node_count + head)[order], return_index=True)[1]]
    ends = tail[quickest].astype(np.int32), head[quickest].astype(np.int32)
    graph = csr_array((minutes[quickest], ends), shape=(network.node_count,) * 2)
    safe = np.flatnonzero(network.overnight)
    least, _, source = dijkstra(graph, indices=safe, min_only=True, return_predecessors=True)
    return least, source
