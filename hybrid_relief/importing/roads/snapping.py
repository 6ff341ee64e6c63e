"""Moves each site onto a road of the map, and says which sites were moved far or left off the roads."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely

from hybrid_relief.files.import_log import ImportLog
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.positions import coordinate_mistakes
from hybrid_relief.importing.roads.junctions import SegmentIndex
from hybrid_relief.importing.roads.links import (
    NodeKey,
    RoadLink,
    point_at,
    shape_of,
    split_link,
    with_nodes_renamed,
)
from hybrid_relief.importing.sites import Position, Site
from hybrid_relief.problem.errors import InputError, listed
from hybrid_relief.problem.units import ONE_METRE, Floats, great_circle_km

_FARTHEST_MOVE_KM = 10.0  # unless --snap-km is more
_ROADSIDE_KM = 0.02  # a site that is this near a road is on it


class _Spot(NamedTuple):
    """The point of a road that is nearest to a site."""

    link: int
    along: float  # as in `point_at`
    position: Position
    km: float  # from the site


class _Roads:
    """Finds the nearest point on any road, or on the main network.

    The main network is the largest strongly connected component. Closed roads count, so that a site behind a
    closure is not moved round it. A ferry, a bridge or a tunnel can be joined only at its ends.
    """

    def __init__(self, links: list[RoadLink]) -> None:
        graph = nx.DiGraph([arc for link in links for arc in link.arcs])
        self._links, main = links, max(nx.strongly_connected_components(graph), key=len)
        self._parts = list(_joinable_parts(links)) or [(0, 0, shape_of(links[0]))]
        self._index = SegmentIndex([shape for _, _, shape in self._parts])
        in_main = np.array([{links[number].tail, links[number].head} <= main for number, _, _ in self._parts])
        # The tree passes over a segment that is None.
        on_main = np.where(in_main[self._index.link] | (not in_main.any()), self._index.segments, None)
        self._main_tree = shapely.STRtree(on_main)

    def nearest(self, position: Position, on_main: bool = False) -> _Spot:
        tree, point = self._main_tree if on_main else self._index.tree, self._index.point(position)
        part, along = self._index.position(int(tree.nearest(point)), point)
        link, start, _ = self._parts[part]
        lon, lat = point_at(shape_of(self._links[link]), start + along).tolist()
        return _Spot(link, start + along, (lon, lat), float(great_circle_km(*position, lon, lat)))


def _joinable_parts(links: list[RoadLink]) -> Iterator[tuple[int, int, Floats]]:
    """Yield each part of a link where a site may lie: the link's number, where it starts, and its shape."""
    raised = Counter(end for link in links if link.is_raised for end in (link.tail, link.head))
    for number, link in enumerate(links):
        shape = shape_of(link)
        if not (link.ferry or link.is_raised):
            yield number, 0, shape
            continue
        for end, at in ((link.tail, 0), (link.head, len(shape) - 1)):
            if link.ferry or raised[end] == 1:  # where two pieces of a tunnel meet is no end of it
                yield number, at, shape[[at, at]]


def snap_sites(
    links: list[RoadLink], sites: list[Site], options: ImportOptions, log: ImportLog
) -> list[RoadLink]:
    """Return the links, split so that each site is a node, and name the sites that were moved far.

    A site goes to the main network if that is near enough, and otherwise to the nearest road. One that is far
    from every road stays where it is. Each site's `position` is changed in place. Raises InputError for sites
    whose coordinates are plainly wrong.
    """
    log.progress("Placing the sites", 0, 0)
    roads, snap_km = _Roads(links), options.snap_km
    farthest = max(snap_km, _FARTHEST_MOVE_KM)
    spots: list[tuple[Site, _Spot]] = []
    off_map: list[Site] = []
    left, moved_far, moved_across = dict[str, float](), dict[str, float](), dict[str, float]()
    unplaced = [site for site in sites if not site.position]
    for site in sites:
        if not site.position:
            continue
        spot, main = roads.nearest(site.position), roads.nearest(site.position, on_main=True)
        if spot.km > farthest:
            off_map.append(site)
            left[site.id], site.flags["off_map"] = spot.km, True
            continue
        if main.km <= (snap_km if spot.km <= snap_km else spot.km + snap_km):
            if main.km > spot.km + ONE_METRE:
                moved_across[site.id] = main.km
            spot = main
        if spot.km > snap_km:
            moved_far[site.id] = spot.km
        spots.append((site, spot))
    mistakes = list(coordinate_mistakes(off_map, lambda at: roads.nearest(at).km, farthest, "any road"))
    if mistakes and not (options.skip_bad_rows and spots):
        raise InputError(mistakes)
    for mistake in mistakes:
        log.caution(mistake.text, mistake.place)
    _require_some_on_map(off_map + unplaced, [site for site, _ in spots], farthest)
    log.caution_sites(
        [site.id for site in unplaced],
        "at 0, 0, which is taken as unknown, and left unreached.",
        "Give lat and lon.",
    )
    log.caution_sites(
        _with_distances(sites, left),
        f"more than {farthest:g} km from any road, and left unreached.",
        "Check lat and lon, add the road to the map, or raise --snap-km.",
    )
    log.caution_sites(
        _with_distances(sites, moved_far),
        f"more than {snap_km:g} km from any road, and moved onto one. The way between is not counted.",
        "Are lat and lon right?",
    )
    log.caution_sites(
        _with_distances(sites, moved_across),
        "nearest to a road that the map does not join both ways to the main network, and moved this far "
        "onto that network. The way between is not counted, and may not exist.",
        "If it does not, lower --snap-km.",
    )
    return _with_site_nodes(links, spots)


def _require_some_on_map(off_map: list[Site], on_map: list[Site], farthest: float) -> None:
    """Raise InputError if all the sites with supply, or all those with demand, are far from the roads."""
    for field in ("supply", "demand"):
        names = [site.id for site in off_map if site.quantities.get(field)]
        if names and not any(site.quantities.get(field) for site in on_map):
            cause = f"more than {farthest:g} km from any road, and no other site has {field}."
            remedy = "Check lat and lon, give a map that covers them, or raise --snap-km."
            raise InputError([f"{listed('site', names)}: {cause} {remedy}"])


def _with_distances(sites: list[Site], distances: dict[str, float]) -> list[str]:
    """Return the sites that have a distance, as "Camp (2.2 km)": the largest need, then the farthest."""
    found = [(site, distances[site.id]) for site in sites if site.id in distances]
    found.sort(key=lambda each: (-each[0].quantities.get("demand", 0), -each[1]))
    return [f"{site.name or site.id} ({km:,.{1 if km >= 1 else 3}f} km)" for site, km in found]


def _with_site_nodes(links: list[RoadLink], spots: list[tuple[Site, _Spot]]) -> list[RoadLink]:
    """Return the links with a node for each site. Sites on the same point are joined by a one-metre road."""
    cuts: dict[int, dict[float, NodeKey]] = defaultdict(dict)
    renamed: dict[NodeKey, NodeKey] = {}
    connectors = []
    for site, spot in spots:
        site.own_position = site.position if spot.km > _ROADSIDE_KM else None
        link, site.position = links[spot.link], spot.position
        end = link.tail if spot.along == 0 else link.head if spot.along == len(shape_of(link)) - 1 else None
        host = (
            cuts[spot.link].setdefault(spot.along, site.id)
            if end is None
            else renamed.setdefault(end, site.id)
        )
        if host != site.id:  # merging the two sites would change the equity criterion
            hours = link.hours * ONE_METRE / max(link.km, 1e-12)
            connectors.append(RoadLink(host, site.id, ONE_METRE, hours, shape=np.array([spot.position] * 2)))
    pieces = (piece for number, link in enumerate(links) for piece in split_link(link, cuts.get(number, {})))
    return with_nodes_renamed(pieces, renamed) + connectors
