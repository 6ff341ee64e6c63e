"""Makes a connected network from a map's lines: splits them at junctions, and merges their copies."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

import networkx as nx
import numpy as np
import shapely

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.importing.roads.links import (
    NodeKey,
    RoadLink,
    flat_projection,
    point_keys,
    split_links,
)
from hybrid_relief.problem.units import Floats

_TOUCH_TOLERANCE_KM = 0.001
_OVERLAP_KM = 0.002
_DISAGREE = "merged with another line in the same place; the more cautious values count"
_limits_of = attrgetter("closed", "min_convoy", "max_weight")
_Meeting = tuple[NodeKey, int, Any]  # a node, the segment to put it on, and its projected point


class SegmentIndex:
    """The segments of some lines, in a local flat projection measured in km.

    For each segment, `link` holds the number of its line, and `index` its own number within that line.
    """

    def __init__(self, shapes: Sequence[Floats]) -> None:
        points, sizes = np.concatenate(shapes), np.array([len(shape) for shape in shapes])
        self.projected = flat_projection(points)
        self.link = np.repeat(np.arange(len(shapes)), sizes - 1)
        self.index = np.arange(len(self.link)) - np.searchsorted(self.link, self.link)
        points, after = self.projected(points), sizes.cumsum()
        self.starts, self.ends = np.delete(points, after - 1, 0), np.delete(points, after - sizes, 0)
        self.segments = shapely.linestrings(np.stack([self.starts, self.ends], axis=1))
        self.tree = shapely.STRtree(self.segments)

    def position(self, segment: int, point: Any) -> tuple[int, float]:
        """Return the number of a segment's line, and the position on that segment nearest to the point."""
        share = np.nan_to_num(shapely.line_locate_point(self.segments[segment], point, normalized=True))
        return int(self.link[segment]), int(self.index[segment]) + round(float(share), 9)


def split_at_junctions(links: list[RoadLink], log: FileLog) -> list[RoadLink]:
    """Return the links, split wherever they meet.

    Lines meet at a shared point, where one ends within a metre of another, and where two at-grade lines
    cross. A bridge or a tunnel is not met from the side.
    """
    log.progress("Joining the roads", 0, 0)
    links = _without_duplicates(links, log)
    shapes, merged = [link.shape for link in links], nx.utils.UnionFind()
    keys, index = [point_keys(shape).tolist() for shape in shapes], SegmentIndex(shapes)
    uses = Counter(key for line in keys for key, _ in groupby(line))  # a repeated point counts once
    cuts: dict[int, dict[float, NodeKey]] = {}
    for number, line in enumerate(keys):
        cuts[number] = {at: key for at, key in enumerate(line[1:-1], 1) if uses[key] > 1}
    ends = shapely.points(index.projected(np.array([shape[[0, -1]] for shape in shapes])))
    dead_ends = np.where([[uses[line[0]] == 1, uses[line[-1]] == 1] for line in keys], ends, None)
    for key, segment, point in (*_touches(index, links, dead_ends), *_crossings(index, links)):
        number, position = index.position(segment, point)
        node = keys[number][int(position)] if position.is_integer() else key
        if not links[number].is_raised or point.dwithin(ends[number], _OVERLAP_KM).any():
            merged.union(key, node, cuts[number].setdefault(position, node))
    pieces = split_links(links, cuts, {node: merged[node] for node in list(merged)})
    kept = [piece for piece in pieces if piece.tail != piece.head or piece.km > 2 * _TOUCH_TOLERANCE_KM]
    return _with_overlaps_restricted(_without_duplicates(kept, log), index, log)


def _touches(index: SegmentIndex, links: list[RoadLink], ends: Any) -> Iterator[_Meeting]:
    """Yield a meeting where an end is within a metre of another link. Each link has two, or Nones."""
    for end, segment in index.tree.query(ends.ravel(), "dwithin", _TOUCH_TOLERANCE_KM).T.tolist():
        number, is_head = divmod(end, 2)
        if index.link[segment] != number:
            yield links[number].head if is_head else links[number].tail, segment, ends.flat[end]


def _crossings(index: SegmentIndex, links: list[RoadLink]) -> Iterator[_Meeting]:
    """Yield a meeting for both segments of each crossing of at-grade links."""
    segments = np.where(np.array([link.at_grade for link in links])[index.link], index.segments, None)
    pairs = shapely.STRtree(segments).query(segments, "intersects")
    pairs = pairs[:, index.link[pairs[0]] < index.link[pairs[1]]]
    corners = np.stack([index.starts, index.ends], axis=1)
    is_joined = (corners[pairs[0], :, None] == corners[pairs[1], None]).all(axis=-1).any(axis=(1, 2))
    for first, second in pairs[:, ~is_joined].T.tolist():
        if isinstance(point := shapely.intersection(segments[first], segments[second]), shapely.Point):
            node = round(point.x, 4), round(point.y, 4)
            yield from ((node, first, point), (node, second, point))


def _without_duplicates(links: list[RoadLink], log: FileLog) -> list[RoadLink]:
    """Return the links with one copy of each line. A directed graph holds each two-way road twice.

    Two one-way lines in opposite directions are not copies.
    """
    lines: dict[Any, dict[int, RoadLink]] = defaultdict(dict)  # by points, then by direction: 1, -1 or 0
    for link in links:
        points = tuple(point_keys(link.shape).tolist())
        line = min(points, points[::-1])
        copies, direction = lines[line], link.oneway * (1 if line == points else -1)
        copies[direction] = _merged(copies[direction], link, log) if direction in copies else link
    unique = []
    for copies in lines.values():
        two_way = copies.pop(0) if 0 in copies and len(copies) > 1 else None
        unique += [_merged(link, two_way, log) if two_way else link for link in copies.values()]
    return unique


def _with_overlaps_restricted(links: list[RoadLink], index: SegmentIndex, log: FileLog) -> list[RoadLink]:
    """Return the links, each with the limits of any closed or limited link that it lies on.

    This finds the copies of a line that are drawn through other points.
    """
    limited = [number for number, link in enumerate(links) if _limits_of(link) != (False, 1, None)]
    lines = shapely.transform([shapely.linestrings(link.shape) for link in links], index.projected)
    strips = shapely.buffer(lines[limited], _OVERLAP_KM)
    lines[shapely.length(lines) < 5 * _OVERLAP_KM] = None  # so short a link may only continue a limited one
    for at, number in shapely.STRtree(lines).query(strips, "contains").T.tolist():
        link, other = links[number], links[limited[at]]
        stricter = link.limited_by(other)
        if _limits_of(stricter) != _limits_of(link) and not (link.oneway and other.oneway):
            log.remark(_DISAGREE, link.name)
            links[number] = stricter
    return links


def _merged(first: RoadLink, copy: RoadLink, log: FileLog) -> RoadLink:
    """Return the first link with the worse of each value. A stated speed counts before an assumed one."""
    paces = [("speed" not in link.assumed, link.hours / max(link.km, 1e-12)) for link in (first, copy)]
    if _limits_of(first) != _limits_of(copy) or first.oneway != copy.oneway:
        log.remark(_DISAGREE, first.name or copy.name)
    return first.worst_of(copy).changed(
        hours=first.km * max(paces)[1],
        name=first.name or copy.name,
        shown_name=first.shown_name or copy.shown_name,
        assumed=first.assumed & copy.assumed,
        is_raised=first.is_raised or copy.is_raised,
        other_rows=(*first.other_rows, copy.row, *copy.other_rows),
    )
