"""Finds the roads that a user means: by id, by name, by the two places that they join, or by a position."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator

from hybrid_relief.problem.errors import listed, nearest, suggest, warn
from hybrid_relief.problem.instance import Instance, Road, positions_of
from hybrid_relief.problem.rule_names import ROAD
from hybrid_relief.problem.units import KM_PER_DEGREE

_DASH = re.compile(r"\s+[-\u2013\u2014]\s+")
_ACCENT = re.compile("[\u0300-\u036f]")
_POSITION = re.compile(r"\s*([-+]?\d+(?:\.\d+)?)\s*,\s*([-+]?\d+(?:\.\d+)?)\s*")
_REACH_KM = 1.0  # from a position to its road
# A road this little further off than the nearest is as near. Two one-way roads may be halves of one.
_TIE_KM, _CARRIAGEWAY_KM = 0.002, 0.06


def road_ids(instance: Instance, names: Iterable[str]) -> Iterator[str]:
    """Yield the ids of all the roads that each name means. A name that means none is yielded as it is."""
    ids = {road.id for road in instance.roads}
    for name in names:
        found = [name] if name in ids else _named(instance, name) or _between(instance, name)
        yield from found or _at_position(instance, name) or [name]


def unknown_roads(instance: Instance, ids: Iterable[str]) -> Iterator[str]:
    """Yield an error for each id that is no road's."""
    known = {road.id for road in instance.roads}
    return (f"close: {name!r} is not a road. {_remedy(instance, name)}" for name in ids if name not in known)


def without_accents(text: str) -> str:
    """Return a text without the accents of its Latin letters."""
    return _ACCENT.sub("", unicodedata.normalize("NFKD", text))


def _with_ends(instance: Instance, road: Road) -> str:
    """Return a road's id and its two ends, which tell it from others of its name."""
    label = {node.id: node.label for node in instance.nodes}
    return f"{road.id} ({label[road.origin]} – {label[road.destination]})"


def _at_position(instance: Instance, name: str) -> list[str]:
    """Return the nearest road to a position such as "-19.8,34.9", with any as near, and say which it is."""
    by_distance = _by_distance(instance, name)
    if not by_distance or by_distance[0][0] > _REACH_KM:
        return []
    least, first = by_distance[0]
    roads = [
        road
        for km, road in by_distance
        if km <= least + (_CARRIAGEWAY_KM if first.oneway and road.oneway else _TIE_KM)
    ]
    names = [_with_ends(instance, road) + (f" of {road.name}" if road.name else "") for road in roads]
    warn(f"close: {name.strip()} is taken to mean {listed('road', names)}, {1000 * least:.0f} m from it.")
    return [road.id for road in roads]


def _by_distance(instance: Instance, name: str) -> list[tuple[float, Road]]:
    """Return the roads with their km from a position, the nearest first, or none if the name is no position.

    A road with no shape is a straight line. A boat's or an aircraft's straight line passes over other roads.
    """
    if not (position := _POSITION.fullmatch(name)):
        return []
    import shapely

    lat, lon, ends = float(position[1]), float(position[2]), positions_of(instance)
    roads = [
        road
        for road in instance.roads
        if road.origin in ends and road.destination in ends and (road.shape or road.mode == ROAD)
    ]
    lines = [shapely.LineString([ends[road.origin], *road.shape, ends[road.destination]]) for road in roads]
    km_a_degree = (KM_PER_DEGREE * math.cos(math.radians(min(90, abs(lat)))), KM_PER_DEGREE)
    around = shapely.transform(lines, lambda points: (points - (lon, lat)) * km_a_degree)
    distances = shapely.distance(around, shapely.Point(0, 0)).tolist()
    return sorted(zip(distances, roads, strict=True), key=lambda each: each[0])


def _remedy(instance: Instance, name: str) -> str:
    if by_distance := _by_distance(instance, name):
        km, nearest_road = by_distance[0]
        return (
            f"None passes within {_REACH_KM:g} km of that position. The nearest is "
            f"{_with_ends(instance, nearest_road)}, {km:,.1f} km away. Give its id, or check LAT,LON."
        )
    if _POSITION.fullmatch(name):
        return "The instance's roads have no positions. Give the road's id or its name."
    if all(_places(instance, name)):
        return "No single road joins these two places. Name one that lies on the way between them."
    if starting := _names_starting(instance, name):
        return f"Did you mean {listed('road', [repr(each) for each in starting], 'or')}?"
    roads, label = {road.id: road for road in instance.roads}, {n.id: n.label for n in instance.nodes}
    choices = dict.fromkeys([*roads, *(road.name for road in instance.roads if road.name)])
    remedy = suggest(name, choices)
    # A similar id is often an unrelated road.
    if road := roads.get(nearest(name, choices) or ""):
        remedy += f" It joins {label[road.origin]} and {label[road.destination]}."
    return f'{remedy} You may also give a road\'s two ends, as "Town - Town".'


def _named(instance: Instance, name: str) -> list[str]:
    return ids_called(name, [(road.id, road.name) for road in instance.roads if road.name])


def _names_starting(instance: Instance, words: str) -> list[str]:
    """Return the names of roads that begin with these whole words, as "N7 north" does with "N7"."""
    start, names = _unaccented(words.strip()) + " ", dict.fromkeys(road.name for road in instance.roads)
    return [name for name in names if name and _unaccented(name).startswith(start)]


def ids_called(name: str, names: list[tuple[str, str]]) -> list[str]:
    """Return the ids in (id, name) pairs with this name in any case or, if none has it, with any accents."""
    for key in (str.casefold, _unaccented):
        wanted = key(name.strip())
        if found := [each for each, other in names if key(other) == wanted]:
            return found
    return []


def _unaccented(text: str) -> str:
    """Return a text in lower case, without the accents of Latin letters."""
    return without_accents(text.casefold())


def _between(instance: Instance, name: str) -> list[str]:
    """Return the roads that directly join the two places in a name such as "Ford - Camp"."""
    first, second = _places(instance, name)
    return [
        road.id
        for road in instance.roads
        if (road.origin in first and road.destination in second)
        or (road.origin in second and road.destination in first)
    ]


def _places(instance: Instance, name: str) -> tuple[set[str], set[str]]:
    """Return the ids of the nodes that are named before and after a dash. A place's name may hold one too."""
    names = [(node.id, text) for node in instance.nodes for text in (node.id, node.label)]

    def called(text: str) -> set[str]:
        return set(ids_called(text, names))

    splits = ((called(name[: dash.start()]), called(name[dash.end() :])) for dash in _DASH.finditer(name))
    return next(filter(all, splits), (set(), set()))
