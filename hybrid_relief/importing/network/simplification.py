"""Makes the network small: drops what serves nobody, and joins chains of road into one."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import count, pairwise

import networkx as nx
import numpy as np

from hybrid_relief.importing.network.links import NodeKey, RoadLink, cumulative_km, join_links, split_link

# A chance must stay under 1, where a road would be closed or every convoy lost.
_MOST_CHANCE = 0.95
_NEIGHBOURS = 3


def simplify(links: list[RoadLink], sites: set[NodeKey]) -> list[RoadLink]:
    while True:
        fewer = _contracted(_serving(links, sites), sites)
        if len(fewer) == len(links):
            return fewer
        links = fewer


def _serving(links: list[RoadLink], sites: set[NodeKey]) -> list[RoadLink]:
    """The links on some path between two sites that passes no place twice."""
    graph, hub = nx.Graph((link.tail, link.head) for link in links if link.tail != link.head), object()
    # With one more place joined to every site, those links are the ones on a cycle through it.
    graph.add_edges_from((hub, site) for site in sites)
    kept = set[NodeKey]().union(*(part for part in nx.biconnected_components(graph) if hub in part))
    return [link for link in links if link.tail != link.head and link.tail in kept and link.head in kept]


def _contracted(links: list[RoadLink], sites: set[NodeKey]) -> list[RoadLink]:
    touching = defaultdict(list)
    for link in links:
        touching[link.tail].append(link)
        touching[link.head].append(link)

    def is_passage(place: NodeKey) -> bool:
        if place in sites or len(touching[place]) != 2:
            return False
        one, other = touching[place]
        onwards = not one.oneway or (one.head == place) != (other.head == place)
        return (one.oneway, one.closed) == (other.oneway, other.closed) and onwards

    chains, done = [], set()
    for first in links:
        starts = [end for end in (first.tail, first.head)[: 1 if first.oneway else 2] if not is_passage(end)]
        if first in done or not starts:
            continue
        chain, link, place = [], first, starts[0]
        while True:
            done.add(link)
            chain.append(link if link.tail == place else link.reversed())
            if not is_passage(place := chain[-1].head):
                break
            link = next(other for other in touching[place] if other is not link)
        chains.append(join_links(chain))
    return chains


def split_high_risk_links(links: list[RoadLink]) -> Iterator[RoadLink]:
    """A road whose summed risk is too great for one chance is cut into equal parts, so none of it is lost."""
    waypoints = (("waypoint", number) for number in count())
    for link in links:
        worst = 0 if link.closed else max(link.loss, link.assault)
        parts = math.ceil(worst / _MOST_CHANCE) if link.loss >= 1 - 1e-9 or link.assault > 1 else 1
        if parts <= 1:
            yield link
            continue
        places = [link.tail, *(next(waypoints) for _ in range(parts - 1)), link.head]
        if link.shape is None:
            yield from (link.part(1 / parts, tail, head, None) for tail, head in pairwise(places))
        else:
            way = cumulative_km(link.shape)
            positions = np.interp(np.arange(1, parts) / parts * way[-1], way, np.arange(len(way)))
            yield from split_link(link, dict(zip(positions.tolist(), places[1:-1], strict=True)))


def corridors(links: list[RoadLink], hubs: set[NodeKey], sites: set[NodeKey]) -> list[RoadLink]:
    """Only the best paths between each hub and each site, and from each site to its nearest few.

    This can lose the best plan.
    """
    measures: list[Callable[[RoadLink], float]] = [
        lambda link: link.hours,
        lambda link: link.km,
        lambda link: link.loss + link.assault + 1e-6 * link.km,
    ]
    kept: set[RoadLink] = set()
    for measure in measures:
        graph = nx.DiGraph()
        graph.add_nodes_from(sites)
        for link in sorted((link for link in links if not link.closed), key=measure, reverse=True):
            ways = [(link.tail, link.head), (link.head, link.tail)][: 1 if link.oneway else 2]
            graph.add_edges_from(ways, weight=measure(link), link=link)
        for hub in hubs:
            kept.update(
                _paths(graph, hub, sites, len(sites)),
                _paths(graph.reverse(copy=False), hub, sites, len(sites)),
            )
        if measure is measures[0]:
            kept.update(link for site in sites for link in _paths(graph, site, sites, _NEIGHBOURS))
    return [link for link in links if link in kept]


def _paths(graph: nx.DiGraph, start: NodeKey, sites: set[NodeKey], most: int) -> Iterator[RoadLink]:
    """The links of the best paths to the nearest sites. The search stops at the last of them."""
    queue, order = [(0.0, 0, start, start)], count(1)
    before: dict[NodeKey, NodeKey] = {}
    on_a_path = {start}
    while queue and most:
        cost, _, place, previous = heapq.heappop(queue)
        if place in before:
            continue
        before[place] = previous
        for onward, edge in graph[place].items():
            heapq.heappush(queue, (cost + edge["weight"], next(order), onward, place))
        if place in sites and place != start:
            most -= 1
            while place not in on_a_path:
                on_a_path.add(place)
                yield graph[before[place]][place]["link"]
                place = before[place]
