"""Makes a connected network from a map's lines: splits them at junctions, and snaps the sites onto them."""

from collections import Counter, defaultdict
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

_TOUCH_TOLERANCE_KM = 0.001


class _SegmentIndex:
    """A spatial index of the links' straight segments, in a local flat projection measured in km."""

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
        """Return (lon, lat) coordinates as points in the projection."""
        return shapely.points(np.asarray(degrees) * self.scale)

    def position(self, segment: int, point: Any) -> tuple[int, float]:
        """Return the number of a segment's link, and the position on that segment nearest to the point."""
        share = np.nan_to_num(shapely.line_locate_point(self.segments[segment], point, normalized=True))
        return int(self.link[segment]), int(self.index[segment]) + round(float(share), 9)


def split_at_junctions(links: list[RoadLink]) -> list[RoadLink]:
    """Return the links, split wherever they meet.

    Lines meet at a shared point, where one ends within a metre of another, and where two at-grade lines
    cross.
    """
    links = _without_duplicates(links)
    keys = [[point_key(point) for point in _shape(link).tolist()] for link in links]
    uses = Counter(
        key for line in keys for key, before in zip(line, [None, *line], strict=False) if key != before
    )
    cuts: list[dict[float, NodeKey]] = [
        {at: key for at, key in enumerate(line[1:-1], 1) if uses[key] > 1} for line in keys
    ]
    segment_index, merged_nodes = _SegmentIndex(links), nx.utils.UnionFind()
    dead_ends = [(number, at) for number, line in enumerate(keys) for at in (0, -1) if uses[line[at]] == 1]
    end_points = segment_index.point(
        np.array([_shape(links[number])[at] for number, at in dead_ends]).reshape(-1, 2)
    )
    meetings = [
        (keys[dead_ends[end][0]][dead_ends[end][1]], segment, end_points[end])
        for end, segment in segment_index.tree.query(end_points, "dwithin", _TOUCH_TOLERANCE_KM).T.tolist()
        if segment_index.link[segment] != dead_ends[end][0]
    ]
    for key, segment, point in meetings + _crossings(segment_index, links):
        number, position = segment_index.position(segment, point)
        node = keys[number][int(position)] if position.is_integer() else key
        merged_nodes.union(key, node, cuts[number].setdefault(position, node))
    pieces = (
        piece for link, link_cuts in zip(links, cuts, strict=True) for piece in split_link(link, link_cuts)
    )
    merged = (piece.changed(tail=merged_nodes[piece.tail], head=merged_nodes[piece.head]) for piece in pieces)
    return _without_duplicates(
        [piece for piece in merged if piece.tail != piece.head or piece.km > 2 * _TOUCH_TOLERANCE_KM]
    )


def _crossings(segment_index: _SegmentIndex, links: list[RoadLink]) -> list[tuple[NodeKey, int, Any]]:
    """Return (node, segment, point) for both segments of each crossing of at-grade links."""
    at_grade = np.flatnonzero(np.array([link.at_grade for link in links])[segment_index.link])
    found = []
    for first, second in at_grade[
        shapely.STRtree(segment_index.segments[at_grade]).query(segment_index.segments[at_grade], "crosses")
    ].T:
        point = shapely.intersection(segment_index.segments[first], segment_index.segments[second]).centroid
        if first < second and not point.is_empty:
            key = point_key(np.array(point.coords[0]) / segment_index.scale)
            found += [(key, int(first), point), (key, int(second), point)]
    return found


def _without_duplicates(links: list[RoadLink]) -> list[RoadLink]:
    """Return the links without repeated lines. A directed graph holds each two-way road twice.

    A repeated line keeps the strictest of its limits.
    """
    unique: dict[Any, RoadLink] = {}
    for link in links:
        line = tuple(point_key(point) for point in _shape(link).tolist())
        key = link.oneway, line if link.oneway else min(line, line[::-1])
        first = unique.setdefault(key, link)
        if (first.min_convoy, first.max_weight) != (link.min_convoy, link.max_weight):
            max_weight = min(filter(None, (first.max_weight, link.max_weight)), default=None)
            unique[key] = first.changed(
                min_convoy=max(first.min_convoy, link.min_convoy), max_weight=max_weight
            )
    return list(unique.values())


def snap_sites(links: list[RoadLink], sites: list[Site], snap_km: float) -> list[RoadLink]:
    """Move each site onto the nearest road, and return the links, split so that each site is a node.

    The largest strongly connected component is preferred, unless only another road is within `snap_km`. Sites
    that land on the same point are joined by a one-metre connector. Each site's `position` is changed in
    place.
    """
    graph = nx.DiGraph([(link.tail, link.head) for link in links])
    graph.add_edges_from((link.head, link.tail) for link in links if not link.oneway)
    main, segment_index = max(nx.strongly_connected_components(graph), key=len), _SegmentIndex(links)
    inside = np.flatnonzero(
        np.array([link.tail in main and link.head in main for link in links])[segment_index.link]
    )
    inside = inside if len(inside) else np.arange(len(segment_index.link))
    main_tree = shapely.STRtree(segment_index.segments[inside])
    cuts: dict[int, dict[float, NodeKey]] = defaultdict(dict)
    renamed: dict[NodeKey, NodeKey] = {}
    connectors, far = [], {}
    for site in sites:
        point = segment_index.point(site.position)
        segment = int(inside[main_tree.nearest(point)])
        if point.distance(segment_index.segments[segment]) > snap_km:
            segment = int(next(iter(segment_index.tree.query_nearest(point, max_distance=snap_km)), segment))
        if (km := point.distance(segment_index.segments[segment])) > snap_km:
            far[site.id] = km
        number, position = segment_index.position(segment, point)
        link, shape = links[number], _shape(links[number])
        end = link.tail if position == 0 else link.head if position == len(shape) - 1 else None
        host = cuts[number].setdefault(position, site.id) if end is None else renamed.setdefault(end, site.id)
        snapped = point_at(shape, position)
        site.position = float(snapped[0]), float(snapped[1])
        if host != site.id:  # merging the two sites would change the equity criterion
            connectors.append(
                RoadLink(
                    host,
                    site.id,
                    ONE_METRE,
                    link.hours * ONE_METRE / max(link.km, 1e-12),
                    shape=np.array([snapped, snapped]),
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
        piece.changed(tail=renamed.get(piece.tail, piece.tail), head=renamed.get(piece.head, piece.head))
        for piece in pieces
    ] + connectors


def _shape(link: RoadLink) -> Floats:
    assert link.shape is not None
    return link.shape
