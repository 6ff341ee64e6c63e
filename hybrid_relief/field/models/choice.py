"""Chooses the graphs on which the relaxation is worth solving, by their size and by what they can tell."""

from typing import NamedTuple

from hybrid_relief.field.models.formulation import ModelData
from hybrid_relief.field.models.graphs import LinkGraph, link_counts, place_links, road_links, store_links

# Up to this many links, branching on whole vehicles lifts the bound within seconds.
_MAX_INTEGER_LINKS = 1_000
# Up to these many links, a linear program is built and solved within seconds.
_MAX_ROAD_LINKS, _MAX_PLACE_LINKS, MAX_STORE_LINKS = 8_000, 16_000, 60_000
# Up to this many pairs of places, it is quick to find which of them need no link.
_MAX_PLACE_PAIRS = 250_000


class Choice(NamedTuple):
    """A graph, and whether vehicles are to be whole on its links."""

    graph: LinkGraph
    integer: bool


def suitable_graphs(data: ModelData) -> list[Choice]:
    """Return up to two graphs, the one that is quicker to solve first. There is none if all are too large."""
    network, criteria, counts = data.network, data.road_criteria, link_counts(data.network)
    counts_vehicles = data.counts("time") or data.counts("cost")
    graphs: list[LinkGraph] = []
    if counts_vehicles and counts["places"] <= _MAX_PLACE_PAIRS:
        graphs = [graph for graph in [place_links(network, criteria)] if len(graph) <= _MAX_PLACE_LINKS]
    if not graphs and counts["stores"] <= MAX_STORE_LINKS:
        graphs = [store_links(network, criteria)]
    # Only on the roads does a model know convoy rules, or that the shortest path may not be the safest.
    has_convoys = counts_vehicles and (network.min_convoy > 1).any() and counts["roads"] <= _MAX_INTEGER_LINKS
    if counts["roads"] <= _MAX_ROAD_LINKS and (has_convoys or len(criteria) > 1 or not graphs):
        roads = road_links(network, criteria)
        graphs = [roads] if graphs and len(roads) <= 1.2 * len(graphs[0]) else [*graphs, roads]
    return [
        Choice(graph, counts_vehicles and graph.name != "stores" and len(graph) <= _MAX_INTEGER_LINKS)
        for graph in graphs
    ]
