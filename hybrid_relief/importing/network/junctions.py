"""Makes a connected network from a map's lines, by splitting them at junctions."""

from collections import Counter
from typing import Any

import networkx as nx
import numpy as np
import shapely

from hybrid_relief.files.account import FileAccount
from hybrid_relief.importing.network.duplicates import with_overlaps_restricted, without_duplicates
from hybrid_relief.importing.network.links import NodeKey, RoadLink, point_key, shape_of, split_link
from hybrid_relief.importing.network.segments import SegmentIndex

_TOUCH_TOLERANCE_KM = 0.001


def split_at_junctions(links: list[RoadLink], account: FileAccount) -> list[RoadLink]:
    """Return the links, split wherever they meet.

    Lines meet at a shared point, where one ends within a metre of another, and where two at-grade lines
    cross.
    """
    links = without_duplicates(links, account)
    keys = [[point_key(point) for point in shape_of(link).tolist()] for link in links]
    uses = Counter(
        key for line in keys for key, before in zip(line, [None, *line], strict=False) if key != before
    )
    cuts: list[dict[float, NodeKey]] = [
        {at: key for at, key in enumerate(line[1:-1], 1) if uses[key] > 1} for line in keys
    ]
    segment_index, merged_nodes = SegmentIndex([shape_of(link) for link in links]), nx.utils.UnionFind()
    dead_ends = [(number, at) for number, line in enumerate(keys) for at in (0, -1) if uses[line[at]] == 1]
    end_points = segment_index.point(
        np.array([shape_of(links[number])[at] for number, at in dead_ends]).reshape(-1, 2)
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
    kept = [piece for piece in merged if piece.tail != piece.head or piece.km > 2 * _TOUCH_TOLERANCE_KM]
    return with_overlaps_restricted(without_duplicates(kept, account), account)


def _crossings(segment_index: SegmentIndex, links: list[RoadLink]) -> list[tuple[NodeKey, int, Any]]:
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
