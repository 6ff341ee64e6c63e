"""Finds the roads that a closure means by its points, its lines or its areas."""

from typing import Any

import numpy as np
import shapely

from hybrid_relief.importing.roads.junctions import SegmentIndex
from hybrid_relief.importing.roads.links import RoadLink, lines_of
from hybrid_relief.importing.sites import Site
from hybrid_relief.problem.units import Floats, Ints

_TIE_KM = 0.002  # a road that is no further than this beyond the nearest is as near
_CARRIAGEWAY_KM = 0.06  # the widest gap between the two halves of a divided road
_PAIR_REACH = 0.15  # how far a road may stray from the straight line between its towns, as a share of that
_PARALLEL = np.cos(np.radians(45))
_MOST_DRIFT = np.sin(np.radians(10))  # a line that moves sideways faster than this crosses the road
_FEWEST_SAMPLES, _MOST_SAMPLES, _SAMPLES_PER_REACH = 20, 20_000, 12


class LocatedRoads:
    """A spatial index of the links. A pair of towns is taken as the straight line between them."""

    def __init__(self, links: list[RoadLink], sites: list[Site], closure_km: float) -> None:
        lines = lines_of(links, {site.id: site.position for site in sites})
        shapes = {number: line for number, line in lines.items() if links[number].row}
        self._index = SegmentIndex(list(shapes.values())) if shapes else None
        if not (index := self._index):
            return
        self._link = np.array(list(shapes))[index.link]
        self._length = np.hypot(*(index.ends - index.starts).T)
        self._heading = (index.ends - index.starts) / self._length.clip(1e-12)[:, None]
        self._link_km = np.bincount(self._link, self._length, len(links))
        self._oneway = np.array([link.oneway and link.shape is not None for link in links])[self._link]
        is_pair = np.array([link.shape is None for link in links])
        self._reach = np.maximum(closure_km, _PAIR_REACH * self._link_km * is_pair)  # by link
        margin = self._reach[self._link, None]
        low = np.minimum(index.starts, index.ends) - margin
        high = np.maximum(index.starts, index.ends) + margin
        self._boxes = shapely.STRtree(shapely.box(*low.T, *high.T))

    def find(self, shape: Any) -> tuple[list[int], float]:
        """Return the links at a point, along a line or in an area, and the share of a line that is on them.

        A point means the nearest link, any that is as near, and the other half of a divided road.
        """
        if not self._index:
            return [], 0
        points = self._index.projected(
            shapely.get_coordinates(shape) if isinstance(shape, shapely.Polygon) else shape
        )
        if isinstance(shape, shapely.Polygon):
            area = shapely.make_valid(shapely.set_coordinates(shape, points))
            inside = self._index.tree.query(area, "intersects")
            return np.unique(self._link[inside]).tolist(), 1
        if (points != points[0]).any():
            return self._along(points)
        sample, segment, km, _, _ = self._nearby(points[:1])
        links = np.unique(self._link[segment[self._nearest(sample, segment, km)]]).tolist()
        return links, float(bool(links))

    def _along(self, points: Floats) -> tuple[list[int], float]:
        """Return the links that a line runs along, and the share of the line that they cover.

        The line is cut into short samples, and each goes to the nearest road beside it that heads the same
        way. A link counts if its samples cover enough of it, and do not pass from one side to the other.
        """
        line = shapely.LineString(points)
        step = min(self._reach.min() / _SAMPLES_PER_REACH, line.length / _FEWEST_SAMPLES)
        points = shapely.get_coordinates(shapely.segmentize(line, max(step, line.length / _MOST_SAMPLES)))
        steps = np.diff(points, axis=0)
        lengths = np.hypot(*steps.T)
        sample, segment, km, beyond, side = self._nearby(points[:-1] + steps / 2)
        alignment = (steps[sample] * self._heading[segment]).sum(axis=1) / lengths[sample].clip(1e-12)
        kept = np.flatnonzero((np.abs(alignment) >= _PARALLEL) & (beyond <= _TIE_KM))
        kept = kept[self._nearest(sample[kept], segment[kept], km[kept])]
        # Each sample counts once for a link, and a link's samples come in the order of the line.
        link = self._link[segment[kept]]
        kept = kept[np.unique(link * len(steps) + sample[kept], return_index=True)[1]]
        link, sample, offset = self._link[segment[kept]], sample[kept], (side * np.sign(alignment))[kept]
        found, firsts, counts = np.unique(link, return_index=True, return_counts=True)
        covered = np.bincount(link, lengths[sample], len(self._reach))[found]
        enough = np.minimum(np.minimum(self._link_km[found], line.length) / 2, self._reach[found])
        drift = np.abs(offset[firsts + counts - 1] - offset[firsts])
        found = found[(covered >= enough) & (drift <= _MOST_DRIFT * covered + _TIE_KM)]
        share = lengths[np.unique(sample[np.isin(link, found)])].sum() / line.length
        return found.tolist(), float(share)

    def _nearby(self, points: Floats) -> tuple[Ints, Ints, Floats, Floats, Floats]:
        """Return each pair of a point and a segment within reach of it, as arrays.

        They hold the point, the segment, the km between them, the km by which the point lies beyond an end of
        the segment, and the km by which it lies to the left.
        """
        assert self._index
        sample, segment = self._boxes.query(shapely.points(points))
        east, north = (points[sample] - self._index.starts[segment]).T
        heading_east, heading_north = self._heading[segment].T
        along, side = east * heading_east + north * heading_north, north * heading_east - east * heading_north
        beyond = np.abs(along - along.clip(0, self._length[segment]))
        km = np.hypot(beyond, side)
        near = (km <= self._reach[self._link[segment]]) & (self._length[segment] > 1e-9)
        return sample[near], segment[near], km[near], beyond[near], side[near]

    def _nearest(self, sample: Ints, segment: Ints, km: Floats) -> Ints:
        """Return which pairs hold a point's nearest segment, one as near, or its other carriageway."""
        order = np.lexsort((km, sample))
        best = order[np.searchsorted(sample[order], sample)]
        opposite = (self._heading[segment] * self._heading[segment[best]]).sum(axis=1) < -_PARALLEL
        divided = opposite & self._oneway[segment] & self._oneway[segment[best]]
        return np.flatnonzero(km <= km[best] + np.where(divided, _CARRIAGEWAY_KM, _TIE_KM))
