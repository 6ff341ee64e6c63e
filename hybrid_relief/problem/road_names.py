"""Finds the roads that a user means: by id, by name, or by the two places that they join."""

import re
from collections.abc import Iterable, Iterator

from hybrid_relief.problem.errors import suggest
from hybrid_relief.problem.instance import Instance

_DASH = re.compile(r"\s+[-\u2013\u2014]\s+")


def road_ids(instance: Instance, names: Iterable[str]) -> Iterator[str]:
    """Yield the ids of all the roads that each name means. A name that means none is yielded as it is."""
    ids = {road.id for road in instance.roads}
    for name in names:
        yield from [name] if name in ids else _named(instance, name) or _between(instance, name) or [name]


def unknown_roads(instance: Instance, ids: Iterable[str]) -> Iterator[str]:
    """Yield an error for each id that is no road's. A suggested id is given with the ends of its road."""
    roads, label = {road.id: road for road in instance.roads}, {n.id: n.label for n in instance.nodes}
    choices = dict.fromkeys([*roads, *(road.name for road in instance.roads if road.name)])
    for name in ids:
        if name not in roads:
            hint = suggest(name, choices)
            meant = next((road for each, road in roads.items() if hint == f"Did you mean {each!r}?"), None)
            if meant:
                hint += f" It joins {label[meant.origin]} and {label[meant.destination]}."
            yield f'close: {name!r} is not a road. {hint} You may also give its two ends, as "Town - Town".'


def _named(instance: Instance, name: str) -> list[str]:
    return [road.id for road in instance.roads if (road.name or "").casefold() == name.casefold()]


def _between(instance: Instance, name: str) -> list[str]:
    """Return the roads that directly join the two places in a name such as "Ford - Camp"."""
    spellings = {node.id: {_plain(node.id), _plain(node.label)} for node in instance.nodes}
    wanted = _plain(name)
    return [
        road.id
        for road in instance.roads
        if any(
            wanted in (f"{one} - {other}", f"{other} - {one}")
            for one in spellings[road.origin]
            for other in spellings[road.destination]
        )
    ]


def _plain(name: str) -> str:
    return _DASH.sub(" - ", name.strip()).casefold()
