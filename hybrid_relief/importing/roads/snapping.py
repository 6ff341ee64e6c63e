"""Moves each site onto a road of the map, and says which sites were moved far or left off the roads."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely

from hybrid_relief.files.import_log import ImportLog
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.positions import coordinate_mistakes
from hybrid_relief.importing.roads.junctions import SegmentIndex
from hybrid_relief.importing.roads.links import NodeKey, RoadLink, point_at, split_links
from hybrid_relief.importing.sites import Position, Site
from hybrid_relief.problem.errors import InputError, listed
from hybrid_relief.problem.units import ONE_METRE, great_circle_km

_FARTHEST_MOVE_KM = 10.0  # unless --snap-km is more
_ROADSIDE_KM = 0.02  # a site that is this near a road is on it
_REMEDY = "Check lat and lon, the map and --snap-km."
_MOVED_ACROSS = (
    "nearest to a road that the map does not join both ways to the main network, and moved this far "
    "onto that network. The way between is not counted, and may not exist."
)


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
        self._parts = []  # where a site may lie: a link's number, a position on it, and the shape from there
        raised = Counter(end for link in links if link.is_raised for end in (link.tail, link.head))
        for number, link in enumerate(links):
            if not (link.ferry or link.is_raised):
                self._parts.append((number, 0, link.shape))
                continue
            for end, at in ((link.tail, 0), (link.head, len(link.shape) - 1)):
                if link.ferry or raised[end] == 1:  # where two pieces of a tunnel meet is no end of it
                    self._parts.append((number, at, link.shape[[at, at]]))
        self._parts = self._parts or [(0, 0, links[0].shape)]
        self._index = SegmentIndex([shape for _, _, shape in self._parts])
        graph = nx.DiGraph([arc for link in links for arc in link.arcs])
        main = max(nx.strongly_connected_components(graph), key=len)
        in_main = np.array([{links[number].tail, links[number].head} <= main for number, _, _ in self._parts])
        # The tree passes over a segment that is None.
        on_main = np.where(in_main[self._index.link] | (not in_main.any()), self._index.segments, None)
        self._main_tree = shapely.STRtree(on_main)

    def nearest(self, position: Position, on_main: bool = False) -> _Spot:
        tree = self._main_tree if on_main else self._index.tree
        point = shapely.Point(self._index.projected(position))
        part, along = self._index.position(int(tree.nearest(point)), point)
        link, start, shape = self._parts[part]
        lon, lat = point_at(shape, along).tolist()
        return _Spot(link, start + along, (lon, lat), float(great_circle_km(*position, lon, lat)))


def snap_sites(
    links: list[RoadLink], sites: list[Site], served: set[str], options: ImportOptions, log: ImportLog
) -> list[RoadLink]:
    """Return the links, split so that each site is a node, and change each site's `position` to that node's.

    A site goes to the main network if that is near enough, and otherwise to the nearest road. One that is far
    from every road stays where it is, and so does one off the road that is `served` by water or air. Raises
    InputError for coordinates that are plainly wrong.
    """
    log.progress("Placing the sites", 0, 0)
    roads, snap_km, farthest = _Roads(links), options.snap_km, max(options.snap_km, _FARTHEST_MOVE_KM)
    left = f"more than {farthest:g} km from any road, and left unreached."
    moved = f"more than {snap_km:g} km from any road, and moved onto one. The way between is not counted."
    spots, facts = dict[str, _Spot](), defaultdict[str, list[str]](list)
    for site in sorted(sites, key=lambda site: -site.quantities.get("demand", 0)):  # warnings show the first
        if not site.position:
            facts["at 0, 0, which is taken as unknown, and left unreached."].append(site.id)
            continue
        near, main = roads.nearest(site.position), roads.nearest(site.position, on_main=True)
        if site.id in served and near.km > snap_km:
            continue
        reach = snap_km if near.km <= snap_km else near.km + snap_km
        spot = main if main.km <= reach and near.km <= farthest else near
        label = f"{site.name or site.id} ({spot.km:,.{1 if spot.km >= 1 else 3}f} km)"
        if near.km > farthest:
            site.flags["off_map"] = True
            facts[left].append(label)
            continue
        spots[site.id] = spot
        if spot.km > snap_km:
            facts[moved].append(label)
        if spot.km > near.km + ONE_METRE:
            facts[_MOVED_ACROSS].append(label)
    off_map = [site for site in sites if site.position and site.flags.get("off_map")]
    mistakes = list(coordinate_mistakes(off_map, lambda at: roads.nearest(at).km, farthest, "any road"))
    if mistakes and not options.skip_bad_rows:
        raise InputError(mistakes)
    for mistake in mistakes:
        log.caution(mistake.text, mistake.place)
    for field in ("supply", "demand"):
        names = [site.id for site in sites if site.quantities.get(field)]
        if names and spots.keys().isdisjoint(names) and served.isdisjoint(names):
            cause = f"more than {farthest:g} km from any road, and no other site has {field}."
            raise InputError([f"{listed('site', names)}: {cause} {_REMEDY}"])
    for fact, labels in facts.items():
        log.caution_sites(labels, fact, _REMEDY)
    return _with_site_nodes(links, [(site, spots[site.id]) for site in sites if site.id in spots])


def with_landings(links: list[RoadLink], sites: list[Site], snap_km: float) -> list[RoadLink]:
    """Return links by water or air, with a node for each site that lies beside one. No site is moved."""
    lines = _Roads(links)
    spots = [(replace(site), lines.nearest(site.position)) for site in sites if site.position]
    return _with_site_nodes(links, [(site, spot) for site, spot in spots if spot.km <= snap_km])


def _with_site_nodes(links: list[RoadLink], spots: list[tuple[Site, _Spot]]) -> list[RoadLink]:
    """Return the links with a node for each site. Sites on the same point are joined by a one-metre road."""
    cuts, renamed, connectors = defaultdict[int, dict[float, NodeKey]](dict), dict[NodeKey, NodeKey](), []
    for site, spot in spots:
        site.own_position = site.position if spot.km > _ROADSIDE_KM else None
        link, site.position = links[spot.link], spot.position
        if spot.along in (0, len(link.shape) - 1):
            host = renamed.setdefault(link.head if spot.along else link.tail, site.id)
        else:
            host = cuts[spot.link].setdefault(spot.along, site.id)
        if host != site.id:  # merging the two sites would change the equity criterion
            hours = link.hours * ONE_METRE / max(link.km, 1e-12)
            shape = np.array([spot.position] * 2)
            connectors.append(RoadLink(host, site.id, ONE_METRE, hours, shape=shape, mode=link.mode))
    return split_links(links, cuts, renamed) + connectors
