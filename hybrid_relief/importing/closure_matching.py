"""Applies each closure to the roads that it means, and asks where those are in doubt."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property
from itertools import product
from typing import Any

import networkx as nx
import numpy as np

from hybrid_relief.files.import_log import first_few
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.text import name_key, unaccented
from hybrid_relief.importing.closures import Closure
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.maps.unpacking import INSTALL_HINT
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads.links import RoadLink, lines_of
from hybrid_relief.importing.roads.tags import road_name, values
from hybrid_relief.importing.sites import SiteIndex
from hybrid_relief.problem.errors import InputError

Stretches = list[set[int]]  # each is the numbers of the links that share one chance of being blocked

_NOT_IN_KEY = re.compile(r"^(?:way[/ ]?|w)(?=\d{5})|(?<=[^\W\d])[ .-]+(?=\d)")  # as in "way/12345" and "N 6"
_PREFERENCE = 0.01  # a route counts this share of the time on the road that was named
_LAST_HINTED_ROW = 100  # the search for a like name is slow


def apply_closures(
    closures: list[Closure], links: list[RoadLink], roads: Layer, sites: SiteIndex, options: ImportOptions
) -> list[RoadLink]:
    """Return the links with the closures applied. A closure never opens a road or eases a limit."""
    matcher, changed = _Matcher(links, roads, sites, options.closure_km), list(links)
    for closure in closures:
        for stretch in (stretches := matcher.stretches(closure)):
            km = max(sum(links[number].km for number in stretch), 1e-12)
            for number in stretch:
                changed[number] = closure.limits.applied_to(changed[number], links[number].km / km)
        effect = f"{closure.label}: {closure.limits} on {matcher.described(stretches)}"
        closure.layer.log.remark(*("applied", effect) if stretches else ("NOT applied", closure.label))
    return changed


class _Matcher:
    """Finds the roads that a closure means. Links are given by their numbers in the list."""

    def __init__(self, links: list[RoadLink], roads: Layer, sites: SiteIndex, closure_km: float) -> None:
        self._links, self._roads, self._sites, self._km = links, roads, sites, closure_km

    def stretches(self, closure: Closure) -> Stretches:
        """Return the roads that a closure means. Its position counts first, as a named road may be long."""
        towns = [site.id for site in map(self._sites.find, closure.towns.values()) if site]
        is_placed = closure.shapes and (self._roads.shapes or len(towns) < 2) and self._located
        found, is_sure = self._by_position(closure) if is_placed else self._by_name(closure, towns)
        found, log, name = list(filter(None, found)), closure.layer.log, f"closure {closure.label}"
        if not (is_placed or all(map(self._is_known, closure.names.values()))):
            # Towns alone find a road that has no name. A road of another name may not be the one.
            is_sure &= all(numbers.isdisjoint(set().union(*found)) for numbers in self._by_key.values())
        if is_sure or (found and log.accepts(best := f"best match for {name}")):
            return found
        if not log.accepts(f"without {name}"):
            wider = Answer.by("Look further from each closure", "closure-km", "KM", blank="KM")
            answers = [wider] if is_placed else list(self._corrections(closure))
            if found:
                answers.append(Answer.by(f"It is {self.described(found)}", "accept", best))
            answers.append(Answer.by("Leave it out", "accept", f"without {name}"))
            log.ask(f"Where is the {name}?", "Its road could stay open.", answers, [closure.number])
        return []

    def described(self, stretches: Stretches) -> str:
        """Return the length and the names of some roads."""
        links = [self._links[number] for number in set[int]().union(*stretches)]
        names = {f"{link.tail} to {link.head}" if link.shape is None else link.name for link in links} - {""}
        return f"{sum(link.km for link in links):,.2f} km ({first_few(sorted(names)) or 'unnamed'})"

    def _by_name(self, closure: Closure, towns: list[str]) -> tuple[Stretches, bool]:
        """Return the roads with all of a closure's known names, between its towns, and if that is sure."""
        called = list(filter(None, map(self._called, closure.names.values())))
        named = set.intersection(*called) if called else set()
        if len(towns) == 2 and all(map(self._graph.has_node, towns)) and (named or not called):
            direct = set.intersection(*(set(nx.all_neighbors(self._graph, town)) for town in towns))
            if not self._roads.shapes and (direct := direct & (named or direct)):
                return [{number} for number in direct], True
            routes = [route & (named or route) for route in self._routes(towns[:1], towns[1:], named)]
            if any(routes):
                return routes, True
        return [named] if self._roads.shapes else [{n} for n in named], bool(named) and not closure.towns

    def _by_position(self, closure: Closure) -> tuple[Stretches, bool]:
        """Return the roads at a closure's shapes, and whether that is sure."""
        found, are_sure = zip(*map(self._located.find, closure.shapes), strict=True)
        links, is_sure = set[int]().union(*found), all(are_sure)
        if links and len(found) == 2 and not closure.layer.shapes.get(closure.number):
            # A table's row gives two ends, and the road between them may bend.
            named = set[int]().union(*map(self._called, closure.names.values()))
            routes = list(self._routes(found[0], found[1], named))
            return (routes, is_sure) if any(routes) else ([links], False)
        is_point = np.shape(closure.shapes[0]) == (1, 2)  # then each of its roads has the whole chance
        return [{number} for number in links] if is_point else [links], is_sure

    def _corrections(self, closure: Closure) -> Iterator[Answer]:
        """Yield the answers that correct each of a closure's names, and each town that is not known."""
        for field, text in (closure.names | closure.towns).items():
            is_town, cell = field in closure.towns, f"{closure.layer.table.heading(field)}:{text}="
            if not (self._sites.find(text) if is_town else self._is_known(text)):
                keys = [site.id.casefold() for site in self._sites.all] if is_town else self._by_key
                for key in get_close_matches(_key(text), keys) if closure.number <= _LAST_HINTED_ROW else ():
                    yield Answer.by(f"{text} is {key.title()}", "means", cell + key.title())
                yield Answer.by(f"{text} has another name", "means", f"{cell}NAME", blank="NAME")
            elif not is_town and len(closure.names) > 1:
                yield Answer.by(f"It is not on {text}", "means", cell)

    def _is_known(self, text: str) -> bool:
        return _key(text) in self._by_key or all(map(self._called, values(text)))

    def _called(self, text: str) -> set[int]:
        """Return the links that have this id, name or ref, or all those of a list such as "N6;N7"."""
        return {number for name in (text, *values(text)) for number in self._by_key.get(_key(name), ())}

    def _routes(self, starts: Collection[Any], ends: Collection[Any], named: set[int]) -> Iterator[set[int]]:
        """Yield the quickest route each way between two sets of vertices. It prefers the named links."""

        def hours(vertex: Any) -> float:
            is_link = isinstance(vertex, int)
            return self._links[vertex].hours * (_PREFERENCE if vertex in named else 1) if is_link else 0

        for pairs in (product(starts, ends), product(ends, starts)):
            paths = list[list[Any]]()
            for start, end in pairs:
                with suppress(nx.NetworkXNoPath):
                    paths.append(nx.shortest_path(self._graph, start, end, lambda _, head, __: hours(head)))
            quickest = min(paths, key=lambda path: sum(map(hours, path)), default=[])
            # The connector between two sites on one point has no row, and is no road that could be closed.
            yield {vertex for vertex in quickest if isinstance(vertex, int) and self._links[vertex].row}

    @cached_property
    def _by_key(self) -> dict[str, set[int]]:
        """The links that have each id, name and ref."""
        index = defaultdict(set)
        for number, link in enumerate(self._links):
            for row in (self._roads.rows.get(each, {}) for each in (link.row, *link.other_rows)):
                names = {name for field in ("id", "name", "ref") for name in values(row.get(field, ""))}
                for name in filter(None, names | {road_name(row)}):
                    index[_key(name)].add(number)
        return index

    @cached_property
    def _graph(self) -> nx.DiGraph:
        """The network, closed roads included. Its vertices are each link's number and each node as text."""
        graph = nx.DiGraph()
        for number, link in enumerate(self._links):
            for tail, head in link.arcs:
                nx.add_path(graph, (str(tail), number, str(head)))
        return graph

    @cached_property
    def _located(self) -> Any:
        """The `LocatedRoads`, or None if no road has a position."""
        try:
            from hybrid_relief.importing.closure_positions import LocatedRoads
        except ImportError:
            raise InputError([f"closures: a position needs the GIS libraries. {INSTALL_HINT}"]) from None
        lines = {n: line for n, line in lines_of(self._links, self._sites.all).items() if self._links[n].row}
        return LocatedRoads(self._links, lines, self._km) if lines else None


def _key(name: str) -> str:
    """Return a key that ignores letter case, accents and spacing: "N 6", "n-6" and "N6" are one road."""
    return _NOT_IN_KEY.sub("", name_key(unaccented(name)))
