"""Applies closures to the roads that they mean, and accounts for each closure."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from hybrid_relief.importing.closures.by_name import NamedRoads
from hybrid_relief.importing.closures.limits import Limits
from hybrid_relief.importing.closures.reading import Closure
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.formats.maps import INSTALL_HINT
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.importing.inputs.sites import SiteIndex
from hybrid_relief.importing.network.links import RoadLink
from hybrid_relief.problem.errors import InputError, listed, warn

if TYPE_CHECKING:
    from hybrid_relief.importing.closures.by_position import LocatedRoads

_MOST_HINTS = 5
_WHOLLY = 0.9  # a straight line with this share on the roads is taken to follow them
_MOSTLY = 0.5  # a line with less than this share on the roads is reported


def apply_closures(
    closures: list[Closure], links: list[RoadLink], roads: Layer, sites: SiteIndex, options: ImportOptions
) -> list[RoadLink]:
    """Return the links with the closures applied. A closure never opens a road or eases a limit.

    On a map, a closure that has points or lines is found by them alone: if they lie off the map, its name
    would close the wrong stretch of the road.
    """
    named, located = NamedRoads(links, roads, sites), cache(lambda: _located_roads(links, sites, options))
    changed = list(links)
    unmatched: dict[str, list[Closure]] = defaultdict(list)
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
            closure.account.remark("NOT applied: no such road was found", closure.label, for_report=True)
            unmatched[closure.account.source].append(closure)
            continue
        limits = closure.limits
        for stretch in stretches:
            km = sum(links[number].km for number in stretch)
            for number in stretch:
                changed[number] = _restricted(changed[number], limits, links[number].km / max(km, 1e-12))
        affected = [links[number] for number in sorted(set[int]().union(*stretches))]
        closure.account.remark("applied", _description(closure.label, limits, affected), for_report=True)
    for source, missed in unmatched.items():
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
        warn(f"{source}, {listed('closure', names)}: {cause} {remedy}")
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
        (at_points if len(shape) == 1 else along).update(links)
        in_part |= share < _MOSTLY
    if in_part and (at_points or along):
        closure.account.remark("applied in part: some of it is on no road", closure.label, for_report=True)
    return [{number} for number in sorted(at_points)] + ([along] if along else [])


def _located_roads(links: list[RoadLink], sites: SiteIndex, options: ImportOptions) -> "LocatedRoads":
    try:
        from hybrid_relief.importing.closures.by_position import LocatedRoads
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
