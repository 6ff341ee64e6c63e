"""Finds the roads that a user means: by id, by name, or by the two places that they join."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from hybrid_relief.problem.errors import listed, nearest, suggest
from hybrid_relief.problem.instance import Instance

_DASH = re.compile(r"\s+[-\u2013\u2014]\s+")
_ACCENT = re.compile("[\u0300-\u036f]")


def road_ids(instance: Instance, names: Iterable[str]) -> Iterator[str]:
    """Yield the ids of all the roads that each name means. A name that means none is yielded as it is."""
    ids = {road.id for road in instance.roads}
    for name in names:
        yield from [name] if name in ids else _named(instance, name) or _between(instance, name) or [name]


def unknown_roads(instance: Instance, ids: Iterable[str]) -> Iterator[str]:
    """Yield an error for each id that is no road's."""
    known = {road.id for road in instance.roads}
    return (f"close: {name!r} is not a road. {_remedy(instance, name)}" for name in ids if name not in known)


def without_accents(text: str) -> str:
    """Return a text without the accents of its Latin letters."""
    return _ACCENT.sub("", unicodedata.normalize("NFKD", text))


def _remedy(instance: Instance, name: str) -> str:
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
    return _called(name, [(road.id, road.name) for road in instance.roads if road.name])


def _names_starting(instance: Instance, words: str) -> list[str]:
    """Return the names of roads that begin with these whole words, as "N7 north" does with "N7"."""
    start, names = _unaccented(words.strip()) + " ", dict.fromkeys(road.name for road in instance.roads)
    return [name for name in names if name and _unaccented(name).startswith(start)]


def _called(name: str, names: list[tuple[str, str]]) -> list[str]:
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
        return set(_called(text, names))

    splits = ((called(name[: dash.start()]), called(name[dash.end() :])) for dash in _DASH.finditer(name))
    return next(filter(all, splits), (set(), set()))
