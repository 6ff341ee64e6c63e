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

    def __init__(self, links: list[RoadLink], sites: list[Site]) -> None:
        lines = lines_of(links, {site.id: site.position for site in sites})
        shapes = {number: line for number, line in lines.items() if links[number].row}
        self.has_roads = bool(shapes)
        if not shapes:
            return
        self._index = index = SegmentIndex(list(shapes.values()))
        self._link = np.array(list(shapes))[index.link]
        self._length = np.hypot(*(index.ends - index.starts).T)
        self._heading = (index.ends - index.starts) / self._length.clip(1e-12)[:, None]
        self._link_km = np.bincount(self._link, self._length, len(links))
        self._oneway = np.array([link.oneway and link.shape is not None for link in links])[self._link]
        self._slack = _PAIR_REACH * self._link_km * [link.shape is None for link in links]

    def find(self, shapes: list[Any], km: float) -> tuple[list[set[int]], float]:
        """Return the stretches of road within some km of the shapes, and the least share of one on a road.

        A point means the nearest link, any that is as near, and the other half of a divided road. Each of
        those is a stretch. The links along the lines and in the areas are one together.
        """
        reach, at_points, along, shares = np.maximum(km, self._slack), set[int](), set[int](), [1.0]
        for shape in map(self._projected, shapes):
            if shapely.get_dimensions(shape) == 2:
                along.update(self._link[self._index.tree.query(shape, "intersects")].tolist())
            elif shape.length:
                links, share = self._along(shape, reach)
                along.update(links)
                shares.append(share)
            else:
                sample, segment, gap, _, _ = self._nearby(shapely.get_coordinates(shape)[:1], reach)
                at_points.update(self._link[segment[self._nearest(sample, segment, gap)]].tolist())
                shares.append(float(len(segment) > 0))
        return [{number} for number in sorted(at_points)] + [along] * bool(along), min(shares)

    def gaps(self, lines: list[Floats], most_km: float) -> list[float]:
        """Return the km from each point of some lines to a road, or nothing if they lie further off the map.

        They are not taken to be off it if swapping their lat and lon would bring them onto it.
        """
        tree = self._index.tree
        either_way = [self._projected(each) for line in lines for each in (line, line[:, ::-1])]
        if not tree.query_nearest(either_way, most_km + self._slack.max()).size:
            return []
        points = shapely.points(self._index.projected(np.concatenate(lines)))
        return tree.query_nearest(points, return_distance=True, all_matches=False)[1].tolist()

    def nearest(self, shapes: list[Any]) -> set[int]:
        """Return the links that each shape touches, or else that is nearest to it."""
        return set(self._link[self._index.tree.query_nearest(list(map(self._projected, shapes)))[1]].tolist())

    def _projected(self, shape: Any) -> Any:
        """Return an area, or an array of (lon, lat), as a Shapely geometry in km."""
        if isinstance(shape, shapely.Polygon):
            return shapely.make_valid(shapely.transform(shape, self._index.projected))
        points = self._index.projected(shape)
        return shapely.LineString(points) if (points != points[0]).any() else shapely.Point(points[0])

    def _along(self, line: Any, reach: Floats) -> tuple[list[int], float]:
        """Return the links that a line runs along, and the share of the line that they cover.

        The line is cut into short samples, and each goes to the nearest road beside it that heads the same
        way. A link counts if its samples cover enough of it, and do not pass from one side to the other.
        """
        step = min(reach.min() / _SAMPLES_PER_REACH, line.length / _FEWEST_SAMPLES)
        points = shapely.get_coordinates(shapely.segmentize(line, max(step, line.length / _MOST_SAMPLES)))
        steps = np.diff(points, axis=0)
        lengths = np.hypot(*steps.T)
        sample, segment, km, beyond, side = self._nearby(points[:-1] + steps / 2, reach)
        alignment = (steps[sample] * self._heading[segment]).sum(axis=1) / lengths[sample].clip(1e-12)
        kept = np.flatnonzero((np.abs(alignment) >= _PARALLEL) & (beyond <= _TIE_KM))
        kept = kept[self._nearest(sample[kept], segment[kept], km[kept])]
        # Each sample counts once for a link, and a link's samples come in the order of the line.
        link = self._link[segment[kept]]
        kept = kept[np.unique(link * len(steps) + sample[kept], return_index=True)[1]]
        link, sample, offset = self._link[segment[kept]], sample[kept], (side * np.sign(alignment))[kept]
        found, firsts, counts = np.unique(link, return_index=True, return_counts=True)
        covered = np.bincount(link, lengths[sample], len(reach))[found]
        enough = np.minimum(np.minimum(self._link_km[found], line.length) / 2, reach[found])
        drift = np.abs(offset[firsts + counts - 1] - offset[firsts])
        found = found[(covered >= enough) & (drift <= _MOST_DRIFT * covered + _TIE_KM)]
        share = lengths[np.unique(sample[np.isin(link, found)])].sum() / line.length
        return found.tolist(), float(share)

    def _nearby(self, points: Floats, reach: Floats) -> tuple[Ints, Ints, Floats, Floats, Floats]:
        """Return each pair of a point and a segment within reach of it, as arrays.

        They hold the point, the segment, the km between them, the km by which the point lies beyond an end of
        the segment, and the km by which it lies to the left.
        """
        sample, segment = self._index.tree.query(shapely.points(points), "dwithin", reach.max())
        east, north = (points[sample] - self._index.starts[segment]).T
        heading_east, heading_north = self._heading[segment].T
        along, side = east * heading_east + north * heading_north, north * heading_east - east * heading_north
        beyond = np.abs(along - along.clip(0, self._length[segment]))
        km = np.hypot(beyond, side)
        near = (km <= reach[self._link[segment]]) & (self._length[segment] > 1e-9)
        return sample[near], segment[near], km[near], beyond[near], side[near]

    def _nearest(self, sample: Ints, segment: Ints, km: Floats) -> Ints:
        """Return which pairs hold a point's nearest segment, one as near, or its other carriageway."""
        order = np.lexsort((km, sample))
        best = order[np.searchsorted(sample[order], sample)]
        opposite = (self._heading[segment] * self._heading[segment[best]]).sum(axis=1) < -_PARALLEL
        divided = opposite & self._oneway[segment] & self._oneway[segment[best]]
        return np.flatnonzero(km <= km[best] + np.where(divided, _CARRIAGEWAY_KM, _TIE_KM))
