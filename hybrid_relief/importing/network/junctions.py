"""Makes a network of lines: splits them where they meet, and puts the sites on them."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
import shapely

from hybrid_relief.files.tables.reading import ONE_METRE
from hybrid_relief.importing.inputs.sites import Site
from hybrid_relief.importing.network.links import NodeKey, RoadLink, point_at, point_key, split_link
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.distance import KM_PER_DEGREE
from hybrid_relief.problem.errors import listed, warn

_TOUCHING_KM = 0.001


class _Plane:
    """The links' segments in km, near enough to find what is nearest."""

    def __init__(self, links: list[RoadLink]) -> None:
        shapes: list[Any] = [link.shape for link in links]
        self.scale = (
            np.array([np.cos(np.radians(np.median([shape[0, 1] for shape in shapes]))), 1]) * KM_PER_DEGREE
        )
        self.link = np.repeat(np.arange(len(links)), [len(shape) - 1 for shape in shapes])
        self.index = np.concatenate([np.arange(len(shape) - 1) for shape in shapes])
        starts, ends = (np.vstack([shape[part] for shape in shapes]) for part in (slice(-1), slice(1, None)))
        self.segments = shapely.linestrings(np.stack([starts, ends], axis=1) * self.scale)
        self.tree = shapely.STRtree(self.segments)

    def point(self, degrees: Any) -> Any:
        return shapely.points(np.asarray(degrees) * self.scale)

    def position(self, segment: int, point: Any) -> tuple[int, float]:
        """The link, and the position on it that is nearest the point."""
        share = np.nan_to_num(shapely.line_locate_point(self.segments[segment], point, normalized=True))
        return int(self.link[segment]), int(self.index[segment]) + round(float(share), 9)


def split_at_junctions(links: list[RoadLink]) -> list[RoadLink]:
    """At shared points; where a line ends on another; and where level lines cross."""
    links = _without_doubles(links)
    keys = [[point_key(point) for point in _shape(link).tolist()] for link in links]
    uses = Counter(
        key for line in keys for key, before in zip(line, [None, *line], strict=False) if key != before
    )
    cuts: list[dict[float, NodeKey]] = [
        {at: key for at, key in enumerate(line[1:-1], 1) if uses[key] > 1} for line in keys
    ]
    plane, same = _Plane(links), nx.utils.UnionFind()
    loose = [(number, at) for number, line in enumerate(keys) for at in (0, -1) if uses[line[at]] == 1]
    tips = plane.point(np.array([_shape(links[number])[at] for number, at in loose]).reshape(-1, 2))
    meetings = [
        (keys[loose[tip][0]][loose[tip][1]], segment, tips[tip])
        for tip, segment in plane.tree.query(tips, "dwithin", _TOUCHING_KM).T.tolist()
        if plane.link[segment] != loose[tip][0]
    ]
    for key, segment, point in meetings + _crossings(plane, links):
        number, position = plane.position(segment, point)
        there = keys[number][int(position)] if position.is_integer() else key
        same.union(key, there, cuts[number].setdefault(position, there))
    pieces = (piece for link, places in zip(links, cuts, strict=True) for piece in split_link(link, places))
    merged = (replace(piece, tail=same[piece.tail], head=same[piece.head]) for piece in pieces)
    return _without_doubles(
        [piece for piece in merged if piece.tail != piece.head or piece.km > 2 * _TOUCHING_KM]
    )


def _crossings(plane: _Plane, links: list[RoadLink]) -> list[tuple[NodeKey, int, Any]]:
    at_grade = np.flatnonzero(np.array([link.at_grade for link in links])[plane.link])
    found = []
    for first, second in at_grade[
        shapely.STRtree(plane.segments[at_grade]).query(plane.segments[at_grade], "crosses")
    ].T:
        point = shapely.intersection(plane.segments[first], plane.segments[second]).centroid
        if first < second and not point.is_empty:
            key = point_key(np.array(point.coords[0]) / plane.scale)
            found += [(key, int(first), point), (key, int(second), point)]
    return found


def _without_doubles(links: list[RoadLink]) -> list[RoadLink]:
    """Directed graphs hold a two-way road once for each direction."""
    unique: dict[Any, RoadLink] = {}
    for link in links:
        line = tuple(point_key(point) for point in _shape(link).tolist())
        unique.setdefault((link.oneway, line if link.oneway else min(line, line[::-1])), link)
    return list(unique.values())


def snap_sites(links: list[RoadLink], sites: list[Site], snap_km: float) -> list[RoadLink]:
    """Move each site to the nearest point of the main network, unless only another road is near."""
    graph = nx.DiGraph([(link.tail, link.head) for link in links])
    graph.add_edges_from((link.head, link.tail) for link in links if not link.oneway)
    main, plane = max(nx.strongly_connected_components(graph), key=len), _Plane(links)
    inside = np.flatnonzero(np.array([link.tail in main and link.head in main for link in links])[plane.link])
    inside = inside if len(inside) else np.arange(len(plane.link))
    main_tree = shapely.STRtree(plane.segments[inside])
    cuts: dict[int, dict[float, NodeKey]] = defaultdict(dict)
    renamed: dict[NodeKey, NodeKey] = {}
    spurs, far = [], {}
    for site in sites:
        point = plane.point(site.position)
        segment = int(inside[main_tree.nearest(point)])
        if point.distance(plane.segments[segment]) > snap_km:
            segment = int(next(iter(plane.tree.query_nearest(point, max_distance=snap_km)), segment))
        if (km := point.distance(plane.segments[segment])) > snap_km:
            far[site.id] = km
        number, position = plane.position(segment, point)
        link, shape = links[number], _shape(links[number])
        end = link.tail if position == 0 else link.head if position == len(shape) - 1 else None
        host = cuts[number].setdefault(position, site.id) if end is None else renamed.setdefault(end, site.id)
        spot = point_at(shape, position)
        site.position = float(spot[0]), float(spot[1])
        if host != site.id:  # each site keeps its own share of aid
            spurs.append(
                RoadLink(
                    host,
                    site.id,
                    ONE_METRE,
                    link.hours * ONE_METRE / max(link.km, 1e-12),
                    shape=np.array([spot, spot]),
                )
            )
    if far:
        names = [f"{name} ({km:,.1f} km)" for name, km in sorted(far.items(), key=lambda item: -item[1])]
        remedy = (
            "Each is put on the nearest road, and the rest of the way is not counted. Are lat and lon right?"
        )
        warn(f"{listed('site', names)}: more than {snap_km:g} km from any road. {remedy}")
    pieces = (piece for number, link in enumerate(links) for piece in split_link(link, cuts.get(number, {})))
    return [
        replace(p, tail=renamed.get(p.tail, p.tail), head=renamed.get(p.head, p.head)) for p in pieces
    ] + spurs


def _shape(link: RoadLink) -> Floats:
    assert link.shape is not None
    return link.shape
