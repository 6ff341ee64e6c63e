"""Finds the roads that a closure means by their names, or by the places at its ends."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property, partial
from itertools import pairwise, product

import networkx as nx

from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.roads.links import NodeKey, RoadLink
from hybrid_relief.importing.roads.tags import road_name, values
from hybrid_relief.problem.road_names import without_accents

_OSM_WAY = re.compile(r"^(?:way[/ ]?|w)(?=\d{5})")
_GAP_IN_REF = re.compile(r"(?<=[^\W\d])[ .-]+(?=\d)")
_PREFERENCE = 0.01  # a route counts this share of the time on the road that was named


class NamedRoads:
    """An index of the links by name and by end. Links are given by their numbers in the list."""

    def __init__(self, links: list[RoadLink], roads: Layer) -> None:
        self._links, self._roads = links, roads

    def called(self, text: str) -> set[int]:
        """Return the links that have this id, name or ref, or all those of a list such as "N6;N7"."""
        keys = [_key(text)] if _key(text) in self._by_name else list(map(_key, values(text)))
        return {number for key in keys if key in self._by_name for number in self._by_name[key][1]}

    @cached_property
    def names(self) -> list[str]:
        return [name for name, _ in self._by_name.values()]

    def between(self, start: NodeKey, end: NodeKey, named: set[int]) -> list[set[int]]:
        """Return a table's roads between two towns, or else the quickest route each way.

        If some roads were named, only they count.
        """
        ways = [(start, end), (end, start)]
        direct = {n for way in ways if self._graph.has_edge(*way) for n in self._graph.edges[way]["links"]}
        if not self._roads.shapes and (direct := direct & named if named else direct):
            return [{number} for number in sorted(direct)]
        routes = (self._route(*way, named) for way in ways)
        return [found for route in routes if (found := route & named if named else route)]

    def joining(self, starts: Iterable[int], ends: Iterable[int], named: set[int]) -> set[int]:
        """Return the quickest route from one of some links to one of some others, both included."""
        routes = [
            route | {first, last}
            for first, last in product(starts, ends)
            for start, end in product(self._links[first].arcs[0], self._links[last].arcs[0])
            if (route := self._route(start, end, named)) or start == end
        ]
        return min(routes, key=lambda route: sum(self._hours(n, named) for n in route), default=set())

    @cached_property
    def _by_name(self) -> dict[str, tuple[str, set[int]]]:
        """Each name as the roads' file spells it, and its links, by the name's key."""
        index: dict[str, tuple[str, set[int]]] = {}
        for number, link in enumerate(self._links):
            for row in (self._roads.rows.get(each, {}) for each in (link.row, *link.other_rows)):
                names = {name for field in ("id", "name", "ref") for name in values(row.get(field, ""))}
                for name in filter(None, names | {road_name(row)}):
                    index.setdefault(_key(name), (name, set()))[1].add(number)
        return index

    @cached_property
    def _graph(self) -> nx.DiGraph:
        """The network, closed roads included. Each arc lists the `links` that can be driven along it."""
        arcs = defaultdict(list)
        for number, link in enumerate(self._links):
            for arc in link.arcs:
                arcs[arc].append(number)
        return nx.DiGraph((tail, head, {"links": numbers}) for (tail, head), numbers in arcs.items())

    def _hours(self, number: int, named: set[int]) -> float:
        return self._links[number].hours * (_PREFERENCE if number in named else 1)

    def _route(self, start: NodeKey, end: NodeKey, named: set[int]) -> set[int]:
        """Return the links of the quickest route, which keeps to the named links where it can."""
        hours = partial(self._hours, named=named)
        try:
            nodes = nx.shortest_path(
                self._graph, start, end, lambda _, __, arc: min(map(hours, arc["links"]))
            )
        except (nx.NetworkXNoPath, nx.NodeNotFound):
            return set()
        route = {min(self._graph.edges[arc]["links"], key=hours) for arc in pairwise(nodes)}
        # The connector between two sites on one point has no row, and is no road that could be closed.
        return {number for number in route if self._links[number].row}


def _key(name: str) -> str:
    """Return a key that ignores letter case, accents and spacing: "N 6", "n-6" and "N6" are one road."""
    return _GAP_IN_REF.sub("", _OSM_WAY.sub("", " ".join(without_accents(name).casefold().split())))
