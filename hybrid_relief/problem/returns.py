"""The way home after a vehicle's last trip (R8)."""

from collections.abc import Iterable

import networkx as nx

from hybrid_relief.problem.instance import Instance, open_arcs


def return_distances(instance: Instance, depots: Iterable[str]) -> dict[str, dict[str, float]]:
    """For each depot, the km to it by the shortest open path from each node that has one."""
    backwards = nx.DiGraph()
    backwards.add_nodes_from(node.id for node in instance.nodes)
    # Of parallel roads the shortest is added last, and stays.
    for road, tail, head in sorted(open_arcs(instance), key=lambda arc: -arc[0].length):
        backwards.add_edge(head, tail, weight=road.length)
    return {depot: nx.single_source_dijkstra_path_length(backwards, depot) for depot in set(depots)}
