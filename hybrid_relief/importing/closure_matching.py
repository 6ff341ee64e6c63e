"""Finds the roads that each closure means, and restricts them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from functools import cache, cached_property, partial
from itertools import pairwise, product
from typing import TYPE_CHECKING

import networkx as nx

from hybrid_relief.importing.closures import Closure, Limits
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.maps.unpacking import INSTALL_HINT
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads import tags
from hybrid_relief.importing.roads.links import NodeKey, RoadLink
from hybrid_relief.importing.sites import SiteIndex
from hybrid_relief.problem.errors import InputError, Place, listed
from hybrid_relief.problem.road_names import without_accents

_BETWEEN_TOWNS = re.compile(r"\s+to\s+|\s*(?:<?-+>?|[–—/↔→])\s*", re.IGNORECASE)
_OSM_WAY = re.compile(r"^(?:way[/ ]?|w)(?=\d{5})")
_GAP_IN_REF = re.compile(r"(?<=[^\W\d])[ .-]+(?=\d)")
_PREFERENCE = 0.01  # a route between two towns counts this share of the time on the road that was named

_MOST_HINTS = 5
_WHOLLY = 0.9  # a straight line with this share on the roads is taken to follow them
_MOSTLY = 0.5  # a line with less than this share on the roads is reported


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
            closure.log.remark(text, closure.label)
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
            closure.log.remark(text, closure.label)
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
            for arc in link.arcs:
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
            closure.log.remark("taken as the quickest route between its towns", closure.label)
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


if TYPE_CHECKING:
    from hybrid_relief.importing.closure_positions import LocatedRoads


def apply_closures(
    closures: list[Closure], links: list[RoadLink], roads: Layer, sites: SiteIndex, options: ImportOptions
) -> list[RoadLink]:
    """Return the links with the closures applied. A closure never opens a road or eases a limit.

    On a map, a closure that has points or lines is found by them alone: if they lie off the map, its name
    would close the wrong stretch of the road.
    """
    named, located = NamedRoads(links, roads, sites), cache(lambda: _located_roads(links, sites, options))
    changed = list(links)
    unmatched: dict[Place, list[Closure]] = defaultdict(list)
    for closure in closures:
        by_towns = closure.towns and not roads.shapes
        stretches = (
            (named.find(closure) if by_towns else [])
            or (_between_ends(closure, named, located()) if closure.has_only_ends else [])
            or _by_position(closure, located)
        )
        if not (stretches or by_towns or (closure.shapes and roads.shapes)):
            stretches = named.find(closure)
        if not stretches:
            closure.log.remark("NOT applied: no such road was found", closure.label)
            unmatched[closure.log.source].append(closure)
            continue
        limits = closure.limits
        for stretch in stretches:
            km = sum(links[number].km for number in stretch)
            for number in stretch:
                changed[number] = _restricted(changed[number], limits, links[number].km / max(km, 1e-12))
        affected = [links[number] for number in sorted(set[int]().union(*stretches))]
        closure.log.remark("applied", _description(closure.label, limits, affected))
    for missed in unmatched.values():
        names = [
            each.label + (named.spelling_hint(each) if at < _MOST_HINTS else "")
            for at, each in enumerate(missed)
        ]
        remedy = "Give a road's id, name or ref as the roads' file has it, or two sites."
        if any(each.shapes for each in missed):
            remedy = (
                f"Give points or lines within --closure-km ({options.closure_km:g}) of a road, and along it."
            )
        cause = "no such road was found, so nothing is closed there."
        missed[0].log.warn(f"{listed('closure', names)}: {cause} {remedy}")
    return changed


def _between_ends(closure: Closure, named: NamedRoads, located: "LocatedRoads") -> list[set[int]]:
    """Return the route each way between a closure's ends, unless the straight line between them is a road."""
    [ends] = closure.shapes
    if located.find(ends)[1] >= _WHOLLY:
        return []
    return named.joining(located.find(ends[:1])[0], located.find(ends[1:])[0], closure)


def _by_position(closure: Closure, located: Callable[[], "LocatedRoads"]) -> list[set[int]]:
    """Return a stretch for each link at the closure's points, and one for all the links along its lines."""
    at_points, along, in_part = set[int](), set[int](), False
    for shape in closure.shapes:
        links, share = located().find(shape)
        (at_points if getattr(shape, "shape", ())[:1] == (1,) else along).update(links)
        in_part |= share < _MOSTLY
    if in_part and (at_points or along):
        closure.log.remark("applied in part: some of it is on no road", closure.label)
    return [{number} for number in sorted(at_points)] + ([along] if along else [])


def _located_roads(links: list[RoadLink], sites: SiteIndex, options: ImportOptions) -> "LocatedRoads":
    try:
        from hybrid_relief.importing.closure_positions import LocatedRoads
    except ImportError:
        raise InputError(
            [f"closures: finding a road by lat and lon needs the GIS libraries. {INSTALL_HINT}"]
        ) from None
    return LocatedRoads(links, sites.all, options.closure_km)


def _restricted(link: RoadLink, limits: Limits, share: float) -> RoadLink:
    """Return a link under the stricter of its own limits and a closure's.

    The chance of being blocked adds up along a road, so the link takes its `share` of the closure's.
    """
    loss = share * (1 - limits.availability)
    stated = {"availability"} if loss > link.loss else set()
    return link.changed(
        closed=link.closed or limits.availability == 0,
        loss=max(link.loss, loss),
        max_weight=min(filter(None, (link.max_weight, limits.max_weight)), default=None),
        min_convoy=max(link.min_convoy, limits.min_convoy),
        assumed=link.assumed - stated | limits.assumed,
    )


def _description(label: str, limits: Limits, affected: list[RoadLink]) -> str:
    """Return what a closure did, such as "Kanda bridge: closed on 2.4 km of N6"."""
    names = dict.fromkeys(
        f"{link.tail} to {link.head}" if link.shape is None else link.name for link in affected
    )
    others = [name for name in names if name and name != label]
    where = f" of {listed('road', others)}" if others else ""
    return f"{label}: {limits} on {sum(link.km for link in affected):,.2f} km{where}"
