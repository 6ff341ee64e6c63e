"""The way home after a vehicle's last trip (R8)."""

from collections.abc import Iterable
from functools import cache

import networkx as nx

from hybrid_relief.problem.instance import Instance, Road, open_arcs
from hybrid_relief.problem.plan import Plan


def return_distances(instance: Instance, depots: Iterable[str]) -> dict[str, dict[str, float]]:
    """Return, for each depot, the km to it by the shortest open path from each node that has one."""
    backwards = _backwards(instance)
    return {depot: nx.single_source_dijkstra_path_length(backwards, depot) for depot in set(depots)}


def ways_home(instance: Instance, plan: Plan) -> dict[str, list[Road]]:
    """Return, by vehicle id, the roads of the shortest path from its last stop to its depot."""
    backwards, itineraries = _backwards(instance), plan.itineraries()
    depots = {vehicle.depot for vehicle in plan.vehicles}
    onwards = {depot: nx.dijkstra_predecessor_and_distance(backwards, depot)[0] for depot in depots}

    @cache
    def way_home(depot: str, node: str) -> list[Road]:
        roads = []
        while node != depot:
            head = onwards[depot][node][0]
            roads.append(backwards[head][node]["road"])
            node = head
        return roads

    return {
        vehicle.id: way_home(vehicle.depot, legs[-1][0].destination)
        for vehicle in plan.vehicles
        if (legs := itineraries[vehicle.id])
    }


def _backwards(instance: Instance) -> nx.DiGraph:
    """Return the open roads as a graph with every arc reversed."""
    backwards = nx.DiGraph()
    backwards.add_nodes_from(node.id for node in instance.nodes)
    # Of parallel roads the shortest is added last, and stays.
    for road, tail, head in sorted(open_arcs(instance), key=lambda arc: -arc[0].length):
        backwards.add_edge(head, tail, weight=road.length, road=road)
    return backwards
