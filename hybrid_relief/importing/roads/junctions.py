"""Makes a connected network from a map's lines: splits them at junctions, and merges their copies."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any

import networkx as nx
import numpy as np
import shapely

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.importing.roads.links import (
    NodeKey,
    RoadLink,
    point_key,
    point_keys,
    shape_of,
    split_link,
    strictest_limits,
    with_nodes_renamed,
    worst_risks,
    wrapped,
)
from hybrid_relief.problem.units import KM_PER_DEGREE, Floats

_TOUCH_TOLERANCE_KM = 0.001
_OVERLAP_KM = 0.002
_DISAGREE = "merged with another line in the same place; the more cautious values count"
_limits_of = attrgetter("closed", "min_convoy", "max_weight")


class SegmentIndex:
    """The segments of some lines, in a local flat projection measured in km.

    For each segment, `link` holds the number of its line, and `index` its own number within that line.
    """

    def __init__(self, shapes: Sequence[Floats]) -> None:
        points, sizes = np.concatenate(shapes), np.array([len(shape) for shape in shapes])
        lon, lat = np.quantile(points, 0.5, axis=0, method="lower")
        self._meridian, self.scale = (
            np.array([lon, 0]),
            np.array([np.cos(np.radians(lat)), 1]) * KM_PER_DEGREE,
        )
        self.link, points, after = (
            np.repeat(np.arange(len(shapes)), sizes - 1),
            self.projected(points),
            sizes.cumsum(),
        )
        self.index = np.arange(len(self.link)) - np.searchsorted(self.link, self.link)
        self.starts, self.ends = np.delete(points, after - 1, 0), np.delete(points, after - sizes, 0)
        self.segments = shapely.linestrings(np.stack([self.starts, self.ends], axis=1))

    @cached_property
    def tree(self) -> Any:
        return shapely.STRtree(self.segments)

    def projected(self, degrees: Any) -> Floats:
        """Return (lon, lat) coordinates as km in the projection, which has no gap at the 180th meridian."""
        return (wrapped(degrees - self._meridian) + self._meridian) * self.scale

    def point(self, degrees: Any) -> Any:
        """Return (lon, lat) coordinates as points in the projection."""
        return shapely.points(self.projected(degrees))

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
    keys = [point_keys(shape_of(link)) for link in links]
    uses = Counter(
        key for line in keys for key, before in zip(line, [None, *line], strict=False) if key != before
    )
    cuts: list[dict[float, NodeKey]] = [
        {at: key for at, key in enumerate(line[1:-1], 1) if uses[key] > 1} for line in keys
    ]
    index, merged_nodes = SegmentIndex([shape_of(link) for link in links]), nx.utils.UnionFind()
    dead_ends = [(number, at) for number, line in enumerate(keys) for at in (0, -1) if uses[line[at]] == 1]
    end_points = index.point(
        np.array([shape_of(links[number])[at] for number, at in dead_ends]).reshape(-1, 2)
    )
    meetings = [
        (keys[dead_ends[end][0]][dead_ends[end][1]], segment, end_points[end])
        for end, segment in index.tree.query(end_points, "dwithin", _TOUCH_TOLERANCE_KM).T.tolist()
        if index.link[segment] != dead_ends[end][0]
    ]
    for key, segment, point in meetings + _crossings(index, links):
        number, position = index.position(segment, point)
        node = keys[number][int(position)] if position.is_integer() else key
        if not links[number].is_raised or _is_near_an_end(links[number], point, index):
            merged_nodes.union(key, node, cuts[number].setdefault(position, node))
    pieces = (
        piece for link, link_cuts in zip(links, cuts, strict=True) for piece in split_link(link, link_cuts)
    )
    merged = with_nodes_renamed(pieces, {node: merged_nodes[node] for node in list(merged_nodes)})
    kept = [piece for piece in merged if piece.tail != piece.head or piece.km > 2 * _TOUCH_TOLERANCE_KM]
    return _with_overlaps_restricted(_without_duplicates(kept, log), index, log)


def _is_near_an_end(link: RoadLink, point: Any, index: SegmentIndex) -> bool:
    return bool(shapely.dwithin(index.point(shape_of(link)[[0, -1]]), point, _OVERLAP_KM).any())


def _crossings(index: SegmentIndex, links: list[RoadLink]) -> list[tuple[NodeKey, int, Any]]:
    """Return (node, segment, point) for both segments of each crossing of at-grade links."""
    at_grade = np.flatnonzero(np.array([link.at_grade for link in links])[index.link])
    segments, found = index.segments[at_grade], []
    for first, second in at_grade[shapely.STRtree(segments).query(segments, "crosses")].T:
        point = shapely.intersection(index.segments[first], index.segments[second]).centroid
        if first < second and not point.is_empty:
            key = point_key(np.array(point.coords[0]) / index.scale)
            found += [(key, int(first), point), (key, int(second), point)]
    return found


def _without_duplicates(links: list[RoadLink], log: FileLog) -> list[RoadLink]:
    """Return the links with one copy of each line. A directed graph holds each two-way road twice.

    Two one-way lines in opposite directions are not copies.
    """
    lines: dict[Any, dict[int, RoadLink]] = defaultdict(dict)  # by points, then by direction: 1, -1 or 0
    for link in links:
        points = point_keys(shape_of(link))
        line = min(points, points[::-1])
        copies, direction = lines[line], link.oneway * (1 if line == points else -1)
        copies[direction] = _merged(copies[direction], link, log) if direction in copies else link
    unique = []
    for copies in lines.values():
        if 0 in copies and len(copies) > 1:
            two_way = copies.pop(0)
            unique += [_merged(one_way, two_way, log) for one_way in copies.values()]
        else:
            unique += copies.values()
    return unique


def _with_overlaps_restricted(links: list[RoadLink], index: SegmentIndex, log: FileLog) -> list[RoadLink]:
    """Return the links, each with the limits of any closed or limited link that it lies on.

    This finds the copies of a line that are drawn through other points.
    """
    limited = [number for number, link in enumerate(links) if _limits_of(link) != (False, 1, None)]
    if not limited:
        return links
    shapes = [shape_of(link) for link in links]
    owners = np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes])
    lines = shapely.linestrings(index.projected(np.concatenate(shapes)), indices=owners)
    # Flat ends keep out the short links that only continue a limited one.
    strips = shapely.buffer(lines[limited], _OVERLAP_KM, cap_style="flat")
    strip, line = shapely.STRtree(lines).query(strips, "intersects")
    lengths = shapely.length(lines[line])
    inside = shapely.length(shapely.intersection(strips[strip], lines[line]))
    overlapping = (inside > 0.9 * lengths) & (lengths > 5 * _OVERLAP_KM)
    changed = list(links)
    for at, number in zip(strip[overlapping].tolist(), line[overlapping].tolist(), strict=True):
        link, other = changed[number], links[limited[at]]
        stricter = link.changed(**strictest_limits(link, other))
        if _limits_of(stricter) != _limits_of(link) and not (link.oneway and other.oneway):
            log.remark(_DISAGREE, link.name)
            changed[number] = stricter
    return changed


def _merged(first: RoadLink, copy: RoadLink, log: FileLog) -> RoadLink:
    """Return the first link with the worse of each value. A stated speed counts before an assumed one."""
    slower = max(
        first, copy, key=lambda link: ("speed" not in link.assumed, link.hours / max(link.km, 1e-12))
    )
    if _limits_of(first) != _limits_of(copy) or first.oneway != copy.oneway:
        log.remark(_DISAGREE, first.name or copy.name)
    else:
        log.remark("merged: drawn twice", for_report=False)
    return first.changed(
        hours=first.hours if slower is first else copy.hours * first.km / max(copy.km, 1e-12),
        name=first.name or copy.name,
        shown_name=first.shown_name or copy.shown_name,
        assumed=first.assumed & copy.assumed,
        is_raised=first.is_raised or copy.is_raised,
        other_rows=(*first.other_rows, copy.row, *copy.other_rows),
        **worst_risks(first, copy),
        **strictest_limits(first, copy),
    )
