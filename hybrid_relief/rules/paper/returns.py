"""The way home after a vehicle's last trip (R8)."""

from collections.abc import Callable, Iterable, Iterator

import networkx as nx

from hybrid_relief.problem.instance import Instance, Road, open_arcs

WayHome = Callable[[str, str], Iterator[tuple[Road, str, str]]]


def return_distances(instance: Instance, depots: Iterable[str]) -> dict[str, dict[str, float]]:
    """For each depot, the km to it by the shortest open path from each node that has one."""
    backwards = _backwards(instance)
    return {depot: nx.single_source_dijkstra_path_length(backwards, depot) for depot in set(depots)}


def ways_home(instance: Instance, depots: Iterable[str]) -> WayHome:
    """A function from a depot and a node to the arcs of that path, as (road, from, to)."""
    backwards = _backwards(instance)
    onwards = {depot: nx.dijkstra_predecessor_and_distance(backwards, depot)[0] for depot in set(depots)}

    def way_home(depot: str, node: str) -> Iterator[tuple[Road, str, str]]:
        while node != depot:
            head = onwards[depot][node][0]
            yield backwards[head][node]["road"], node, head
            node = head

    return way_home


def _backwards(instance: Instance) -> nx.DiGraph:
    backwards = nx.DiGraph()
    backwards.add_nodes_from(node.id for node in instance.nodes)
    # Of parallel roads the shortest is added last, and stays.
    for road, tail, head in sorted(open_arcs(instance), key=lambda arc: -arc[0].length):
        backwards.add_edge(head, tail, weight=road.length, road=road)
    return backwards
