"""Finds the roads that a closure means by its points, its lines or its areas."""

from typing import Any

import numpy as np
import shapely
from shapely.ops import substring

from hybrid_relief.importing.roads.links import RoadLink, flat_projection
from hybrid_relief.problem.units import Floats

_TIE_KM = 0.002  # a road that is no further than this beyond the nearest is as near
_CARRIAGEWAY_KM = 0.06  # the same for a one-way road, which may be the other half of a divided one
_PAIR_REACH = 0.15  # how far a road may stray from the straight line between its towns, as a share of that
_OFF_THE_MAP_KM = 20
_PARALLEL = 0.75  # the least advance along a road for each km of a line that follows it
_STEP_KM, _FEWEST_STEPS, _MOST_STEPS = 0.02, 20, 20_000


class LocatedRoads:
    """A spatial index of the links' lines, in km. A pair of towns is the straight line between them."""

    def __init__(self, links: list[RoadLink], lines: dict[int, Floats], closure_km: float) -> None:
        self._in_km = flat_projection(points := np.concatenate(list(lines.values())))
        owners = np.repeat(list(lines), list(map(len, lines.values())))
        self._lines = shapely.linestrings(self._in_km(points), indices=owners, out=np.full(len(links), None))
        self._tree, self._km = shapely.STRtree(self._lines), shapely.length(self._lines)
        self._reach = np.fmax(closure_km, _PAIR_REACH * self._km * [link.shape is None for link in links])
        self._is_oneway = np.array([link.oneway and link.shape is not None for link in links])

    def find(self, degrees: Any) -> tuple[set[int], bool]:
        """Return the links at a shape, and whether that is sure.

        A point or line that is not mostly on the roads is unsure, unless it is far off the map.
        """
        shape = self._projected(degrees)
        if isinstance(degrees, shapely.Polygon):
            return set(self._tree.query(shape, "intersects").tolist()), True
        links, share = self._along(shape) if shape.length else self._at(shape)
        either_way = [shape, self._projected(degrees[:, ::-1])]  # its lat and lon may be swapped
        if share >= 0.5 or not self._tree.query_nearest(either_way, _OFF_THE_MAP_KM + self._reach.max()).size:
            return links, True
        return links or set(self._tree.query_nearest(shape).tolist()), False

    def _projected(self, shape: Any) -> Any:
        """Return an area, or an array of (lon, lat), as a Shapely geometry in km."""
        if not isinstance(shape, shapely.Polygon):
            shape = shapely.LineString(shape) if (shape != shape[0]).any() else shapely.Point(shape[0])
        return shapely.make_valid(shapely.transform(shape, self._in_km))

    def _at(self, point: Any) -> tuple[set[int], float]:
        """Return the links nearest to a point, with any other half of their road, and its share on them."""
        links = set(self._nearest(np.array([point]), _TIE_KM)[1].tolist())
        for line in [self._lines[number] for number in links if self._is_oneway[number]]:
            at = line.project(point)
            links |= self._along(substring(line, max(0, at - _STEP_KM), at + _STEP_KM))[0]
        return links, 1 if links else 0

    def _along(self, line: Any) -> tuple[set[int], float]:
        """Return the links that a line runs along, and the share of the line that they cover.

        Each short step of the line counts for its nearest links, unless it crosses them.
        """
        count = int(np.clip(line.length / _STEP_KM, _FEWEST_STEPS, _MOST_STEPS))
        points = shapely.line_interpolate_point(line, np.linspace(0, 1, count + 1), normalized=True)
        steps, links = self._nearest(points[:-1], _CARRIAGEWAY_KM)
        start, end = (shapely.line_locate_point(self._lines[links], points[at]) for at in (steps, steps + 1))
        follows = np.abs(end - start) >= _PARALLEL * line.length / count
        covered = np.bincount(links[follows], minlength=len(self._km)) * line.length / count
        is_found = covered > np.minimum(np.minimum(self._km, line.length) / 2, self._reach)
        return set(np.flatnonzero(is_found).tolist()), len(set(steps[follows & is_found[links]])) / count

    def _nearest(self, points: Any, oneway_margin: float) -> tuple[Any, Any]:
        """Return the pairs of a point's index and a link in reach that is its nearest, or nearly so."""
        indices, links = self._tree.query(points, "dwithin", self._reach.max())
        gaps, least = shapely.distance(points[indices], self._lines[links]), np.full(len(points), np.inf)
        np.minimum.at(least, indices, gaps)
        margins = np.where(self._is_oneway[links], oneway_margin, _TIE_KM)
        is_near = gaps <= np.minimum(self._reach[links], least[indices] + margins)
        return indices[is_near], links[is_near]
