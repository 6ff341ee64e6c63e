"""Applies each closure to the roads that it means, and asks where those are in doubt."""

import math
import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hybrid_relief.files.questions import Answer
from hybrid_relief.importing.closure_names import NamedRoads
from hybrid_relief.importing.closures import Closure
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.maps.unpacking import INSTALL_HINT
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads.links import RoadLink
from hybrid_relief.importing.sites import SiteIndex
from hybrid_relief.problem.errors import InputError, listed

if TYPE_CHECKING:
    from hybrid_relief.importing.closure_positions import LocatedRoads

Stretches = list[set[int]]  # each is the numbers of the links that share one chance of being blocked

_BETWEEN_TOWNS = re.compile(r"\s+to\s+|\s*(?:<?-+>?|[–—/↔→])\s*", re.IGNORECASE)
_MOSTLY = 0.5  # a line must have this share on the roads
_OFF_THE_MAP_KM = 20
_MOST_HINTS = 50  # the search for a like name is slow
_WHY = "Trucks could be sent down the road that is meant."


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
        label = closure.name or closure.layer.table.row_name(closure.number)
        affected = [links[number] for number in sorted(set[int]().union(*stretches))]
        names = {f"{link.tail} to {link.head}" if link.shape is None else link.name for link in affected}
        where = f" of {listed('road', others)}" if (others := sorted(names - {"", label})) else ""
        effect = f"{label}: {closure.limits} on {sum(link.km for link in affected):,.2f} km{where}"
        closure.log.remark(*("applied", effect) if affected else ("NOT applied: it is on no road", label))
    return changed


class _Matcher:
    """Finds the roads that a closure means, and asks if it finds none."""

    def __init__(self, links: list[RoadLink], roads: Layer, sites: SiteIndex, closure_km: float) -> None:
        self._links, self._is_map, self._sites, self._km = links, bool(roads.shapes), sites, closure_km
        self._named, self._hints = NamedRoads(links, roads), 0

    @cached_property
    def _located(self) -> "LocatedRoads":
        try:
            from hybrid_relief.importing.closure_positions import LocatedRoads
        except ImportError:
            raise InputError([f"closures: a position needs the GIS libraries. {INSTALL_HINT}"]) from None
        return LocatedRoads(self._links, self._sites.all)

    def stretches(self, closure: Closure) -> Stretches:
        """Return the roads that a closure means. Its position counts first, as a named road may be long."""
        has_towns = not self._is_map and self._ends(closure.texts("from", "to"))
        if closure.shapes and not has_towns and self._located.has_roads:
            return self._by_position(closure)
        return self._by_name(closure)

    def _ends(self, towns: list[str]) -> list[str]:
        """Return the ids of two sites, or nothing unless the towns are two sites."""
        ids = [site.id for site in map(self._sites.find, towns) if site]
        return ids if len(ids) == len(towns) == 2 else []

    def _by_name(self, closure: Closure) -> Stretches:
        """Return the roads on which all of a closure's known names agree, between any towns that it has."""
        called = list(filter(None, map(self._named.called, closure.texts("name", "ref", "id"))))
        named, towns = set.intersection(*called) if called else set(), closure.texts("from", "to")
        name = closure.name or closure.place
        whole, without = f"all of closure {name}", f"without closure {name}"
        if named and (not towns or closure.log.accepts(whole)):
            return [named] if self._is_map else [{number} for number in sorted(named)]
        if not (called or towns):  # its name may be like "Store - Camp"
            towns = _BETWEEN_TOWNS.split("".join(closure.texts("name")))
        ends = self._ends(towns) if named or not called else []
        found = self._named.between(ends[0], ends[1], named) if ends else []
        if not found and not closure.log.accepts(without):
            answers = list(self._corrections(closure))
            if named:
                answers.append(Answer.by("Apply it to the whole road", "accept", whole))
            answers.append(Answer.by("Leave it out", "accept", without))
            closure.log.ask(f"The closure {name!r} matches no road.", _WHY, answers, [closure.number])
        return found

    def _corrections(self, closure: Closure) -> Iterator[Answer]:
        """Yield the answers that correct an unknown name or town, or drop one of several known names."""
        table, self._hints = closure.layer.table, self._hints + 1
        for field, text in closure.cells.items():
            is_town, cell = field in ("from", "to"), f"{table.name(table.columns[field])}:{text}="
            if not (self._sites.find(text) if is_town else self._named.called(text)):
                names = [site.id for site in self._sites.all] if is_town else self._named.names
                by_key = {name.casefold(): name for name in names} if self._hints <= _MOST_HINTS else {}
                for key in get_close_matches(text.casefold(), by_key):
                    yield Answer.by(f"{text} is {by_key[key]}", "means", cell + by_key[key])
                yield Answer.by(f"{text} has another name", "means", f"{cell}NAME", blank="NAME")
            elif not is_town and sum(map(bool, map(self._named.called, closure.cells.values()))) > 1:
                yield Answer.by(f"It is not on {text}", "means", cell)

    def _by_position(self, closure: Closure) -> Stretches:
        """Return the roads at a closure's shapes. Ask if a point or line is near the map, but not on it."""
        found, share = self._within(closure, self._km)
        lines = [shape for shape in closure.shapes if isinstance(shape, np.ndarray)]
        if share >= _MOSTLY or not (gaps := self._located.gaps(lines, _OFF_THE_MAP_KM)):
            return found
        log, name = closure.log, f"closure {closure.place}"
        if log.accepts(nearest := f"nearest road to {name}"):
            return found or [self._located.nearest(lines)]
        if not log.accepts(without := f"without {name}"):
            answers, wider = [], math.ceil(11 * max(gaps)) / 10
            if self._km < wider <= _OFF_THE_MAP_KM and self._within(closure, wider)[1] >= _MOSTLY:
                answers.append(Answer.by(f"Look within {wider} km of each closure", "closure-km", str(wider)))
            answers.append(Answer.by("Take that part" if found else "Take the nearest", "accept", nearest))
            answers.append(Answer.by("Leave it out", "accept", without))
            fit = f"runs along a road for only {share:.0%} of its length" if found else "matches no road"
            seen = filter(None, (closure.name, f"{min(gaps):,.2f} km from the nearest road"))
            log.ask(f"The {name} {fit}.", _WHY, answers, [closure.number], seen)
        return []

    def _within(self, closure: Closure, km: float) -> tuple[Stretches, float]:
        """Return the roads within some km of a closure's shapes, and the least share of one on a road."""
        if closure.layer.shapes.get(closure.number) or len(ends := closure.shapes[0]) == 1:
            return self._located.find(closure.shapes, km)
        # A row gives only its two ends, and the road between them may bend.
        first, last = (set[int]().union(*self._located.find([end[None]], km)[0]) for end in ends)
        named = set[int]().union(*map(self._named.called, closure.texts("name", "ref")))
        routes = [self._named.joining(first, last, named), self._named.joining(last, first, named)]
        return list(filter(None, routes)), float(any(routes))
