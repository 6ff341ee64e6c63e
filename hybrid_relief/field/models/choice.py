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
# Up to this many pairs of an arc and a site, a model with shipments is solved within seconds.
_MAX_SHIPMENTS = 20_000


class Form(NamedTuple):
    """A form of the relaxation: its graph, and the parts that it has."""

    graph: LinkGraph
    integer: bool  # vehicles are whole on the links
    shipments: bool = False  # only on the graph of roads


def suitable_graphs(data: ModelData) -> list[Form]:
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
        Form(
            graph,
            integer=counts_vehicles and graph.name != "stores" and len(graph) <= _MAX_INTEGER_LINKS,
            shipments=graph.name == "roads" and _shipments_help(data),
        )
        for graph in graphs
    ]


def _shipments_help(data: ModelData) -> bool:
    """Return whether escorts have both a use and a price, and the shipments are few enough."""
    network = data.network
    has_use = data.counts("security") and bool((network.assault > network.assault_min).any())
    has_price = data.counts("time") or data.counts("cost")
    return has_use and has_price and network.arc_count * int((network.demand > 0).sum()) <= _MAX_SHIPMENTS
