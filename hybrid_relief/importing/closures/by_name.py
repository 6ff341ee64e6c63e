"""Finds the roads that a closure means by their id, name or ref, or by the towns at their ends."""

import re
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cached_property, partial
from itertools import pairwise, product

import networkx as nx

from hybrid_relief.importing.attributes import tags
from hybrid_relief.importing.closures.reading import Closure
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.inputs.sites import SiteIndex
from hybrid_relief.importing.network.links import NodeKey, RoadLink
from hybrid_relief.problem.road_names import without_accents

_BETWEEN_TOWNS = re.compile(r"\s+to\s+|\s*(?:<?-+>?|[–—/↔→])\s*", re.IGNORECASE)
_OSM_WAY = re.compile(r"^(?:way[/ ]?|w)(?=\d{5})")
_GAP_IN_REF = re.compile(r"(?<=[^\W\d])[ .-]+(?=\d)")
_PREFERENCE = 0.01  # a route between two towns counts this share of the time on the road that was named


class NamedRoads:
    """An index of the links by name and by end. Links are given by their numbers in the list."""

    def __init__(self, links: list[RoadLink], roads: Layer, sites: SiteIndex) -> None:
        self._links, self._roads, self._sites = links, roads, sites

    def find(self, closure: Closure) -> list[set[int]]:
        """Return the stretches of road that a closure means, or none.

        Towns count first, then names, and then the id. Each narrows what the earlier ones found. Names that
        disagree all count, but an id that may be the closure's own adds no road.
        """
        named = set[int]()
        for found in map(self._called, closure.names):
            named = named & found or named | found
        by_id = self._called(closure.road_id)
        named = named & by_id or (named if closure.id_may_be_own else named | by_id)
        pairs = [closure.towns] if len(closure.towns) == 2 else []
        if not self._any_called(closure.names):
            pairs += [
                (name[: gap.start()], name[gap.end() :])
                for name in closure.names
                for gap in _BETWEEN_TOWNS.finditer(name)
            ]
        for pair in pairs:
            start, end = map(self._sites.find, pair)
            if start and end and (stretches := self._between(start.id, end.id, named or by_id, closure)):
                return stretches
        if closure.towns and named:
            text = "applied to the whole road: from and to are not two sites on it"
            closure.account.remark(text, closure.label, for_report=True)
        if self._roads.shapes:
            return [named] if named else []
        return [{number} for number in sorted(named)]

    def joining(self, starts: list[int], ends: list[int], closure: Closure) -> list[set[int]]:
        """Return the quickest route each way from one of some links to one of some others, both included."""
        preferred = set[int]().union(*map(self._called, closure.names))

        def routes(firsts: list[int], lasts: list[int]) -> Iterator[set[int]]:
            for first, last in product(firsts, lasts):
                one, other = self._links[first], self._links[last]
                for start, end in product((one.tail, one.head), (other.tail, other.head)):
                    if (route := self._route(start, end, preferred)) or start == end:
                        yield route | {first, last}

        def hours(route: set[int]) -> float:
            return sum(self._hours(number, preferred) for number in route)

        ways = ((starts, ends), (ends, starts))
        if found := [route for way in ways if (route := min(routes(*way), key=hours, default=None))]:
            text = "taken as the quickest route between its ends"
            closure.account.remark(text, closure.label, for_report=True)
        return found

    def spelling_hint(self, closure: Closure) -> str:
        """Return " (did you mean X?)" if a road or a town has a name like the closure's, or else ""."""
        for name in closure.names:
            if not self._called(name) and (near := get_close_matches(_key(name), self._by_name, 1, 0.8)):
                return f" (did you mean {self._by_name[near[0]][0]}?)"
        return "".join(
            self._sites.spelling_hint(town) for town in closure.towns if not self._sites.find(town)
        )

    def _any_called(self, names: tuple[str, ...]) -> bool:
        return any(map(self._called, names))

    def _called(self, text: str) -> set[int]:
        """Return the links that have this id, name or ref, or any of those in a list such as "N6;N7"."""
        keys = [_key(text)] if _key(text) in self._by_name else map(_key, tags.values(text))
        return {number for key in keys if key in self._by_name for number in self._by_name[key][1]}

    @cached_property
    def _by_name(self) -> dict[str, tuple[str, set[int]]]:
        """Each name as the roads' file spells it, and its links, by the name's key."""
        links_of_row = defaultdict(list)
        for number, link in enumerate(self._links):
            for row_number in (link.row, *link.other_rows):
                links_of_row[row_number].append(number)
        index: dict[str, tuple[str, set[int]]] = {}
        for row_number, numbers in links_of_row.items():
            row = self._roads.rows.get(row_number, {})
            names = {name for field in ("id", "name", "ref") for name in tags.values(str(row.get(field, "")))}
            for name in filter(None, names | {tags.road_name(row)}):
                index.setdefault(_key(name), (name, set()))[1].update(numbers)
        return index

    @cached_property
    def _graph(self) -> nx.DiGraph:
        """The network, closed roads included. Each arc lists the `links` that can be driven along it."""
        arcs = defaultdict(list)
        for number, link in enumerate(self._links):
            for arc in [(link.tail, link.head), (link.head, link.tail)][: 1 if link.oneway else 2]:
                arcs[arc].append(number)
        return nx.DiGraph((tail, head, {"links": numbers}) for (tail, head), numbers in arcs.items())

    def _between(self, start: NodeKey, end: NodeKey, named: set[int], closure: Closure) -> list[set[int]]:
        """Return a table's roads between two towns, or else the quickest route each way.

        If some roads were named, only they count.
        """
        ways = [(start, end), (end, start)]
        direct = {
            number for way in ways if self._graph.has_edge(*way) for number in self._graph.edges[way]["links"]
        }
        if direct and not self._roads.shapes:
            return [{number} for number in sorted(direct & named or direct)]
        preferred = named if self._any_called(closure.names) else set()
        routes = [route & preferred or route for way in ways if (route := self._route(*way, preferred))]
        if routes:
            closure.account.remark(
                "taken as the quickest route between its towns", closure.label, for_report=True
            )
        return routes

    def _hours(self, number: int, preferred: set[int]) -> float:
        return self._links[number].hours * (_PREFERENCE if number in preferred else 1)

    def _route(self, start: NodeKey, end: NodeKey, preferred: set[int]) -> set[int]:
        """Return the links of the quickest route, which keeps to the preferred links where it can."""
        hours = partial(self._hours, preferred=preferred)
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
