"""Cuts a large map of roads down to the routes between the sites, and the roads round those routes."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.importing.roads.classes import CLASS_SPEEDS, UNKNOWN, known_class
from hybrid_relief.importing.roads.links import cumulative_km, key_array
from hybrid_relief.problem.limits import MOST_ROWS
from hybrid_relief.problem.units import Floats, Ints

LARGE_MAP = 60_000  # lines; a map with no more is read whole
LINES_KEPT = 50_000  # unless the routes alone take more
_WHOLE_MAP = "whole map"
CLASS_TAGS = ("highway", "fclass", "class", "route", "waterway", "railway")
_REACH_POWER = 4  # of a road's speed: a primary road is kept 33 times as far out as a residential one
_ROUTES = 3  # between two sites, as closures and limits are not yet known
_REUSE_HOURS = 1000  # the penalty for a stretch that an earlier route has taken
_NEAREST_POINTS = 20  # the lines through this many points round a site are kept
_point_index = partial(KDTree, leafsize=200, compact_nodes=False, balanced_tree=False)  # quick to build


def class_of(record: Any) -> str:
    """Return the text that gives a line's class, or ""."""
    return str(next(filter(None, map(record.get, CLASS_TAGS)), ""))


def clip(shapes: Mapping[int, list[Floats]], classes: list[str], sites: Floats, log: FileLog) -> list[int]:
    """Return the keys of the shapes to keep, which for a small map are all. Points are always kept.

    The roads that are nearest to the routes between the sites are kept, and major roads further out.
    """
    count = sum(len(part) > 1 for shape in shapes.values() for part in shape)
    if count <= LARGE_MAP or log.accepts(_WHOLE_MAP):
        return list(shapes)
    log.progress("Clipping the map", 0, _ROUTES)
    owners, lines, speeds = [], [], []
    for (key, shape), text in zip(shapes.items(), classes, strict=True):
        speed = CLASS_SPEEDS.get(known_class(text) or UNKNOWN)
        for line in (part for part in shape if len(part) > 1 and speed):
            owners.append(key)
            lines.append(line)
            speeds.append(speed)
    extent = "all its roads, and no paths or other lines"
    if len(lines) > LARGE_MAP:
        kmh = np.array(speeds, float)
        remoteness = _Network(lines, kmh).km_from_routes(sites, log) / kmh**_REACH_POWER
        limit = np.sort(remoteness[np.isfinite(remoteness)])[:LINES_KEPT][-1]
        owners = [owners[line] for line in np.flatnonzero(remoteness <= limit)]
        minor, major = (limit * CLASS_SPEEDS[name] ** _REACH_POWER for name in ("residential", "primary"))
        extent = (
            f"up to {_ROUTES} separate routes between neighbouring sites, with the residential roads within "
            f"{minor:.1f} km of those and the primary roads within {major:.1f} km. No other detour is seen"
        )
    log.caution(
        f"is clipped from {count:,} lines to {len(owners):,}: {extent}. "
        f"To read it all, give --accept '{_WHOLE_MAP}'."
    )
    return sorted({*owners, *(key for key, shape in shapes.items() if shape and len(shape[0]) == 1)})


class _Network:
    """The lines as an undirected graph. Its nodes are their ends and shared points, joined by stretches."""

    def __init__(self, lines: list[Floats], speeds: Floats) -> None:
        self._points, sizes = np.concatenate(lines), np.array([len(line) for line in lines])
        self._ends = sizes.cumsum()  # where each line ends among the points
        along, keys = cumulative_km(self._points), key_array(self._points)
        order, is_stop = np.argsort(keys), np.zeros(len(keys), bool)
        repeats = np.flatnonzero(np.diff(keys[order]) == 0)
        is_stop[order[repeats]] = is_stop[order[repeats + 1]] = True
        is_stop[self._ends - 1] = is_stop[self._ends - sizes] = True
        stops = np.flatnonzero(is_stop)
        _, firsts, nodes = np.unique(keys[stops], return_index=True, return_inverse=True)
        self._places, line = self._points[stops[firsts]], self._line_of(stops)
        within = np.flatnonzero(line[1:] == line[:-1])
        self._line, self._tail, self._head = line[within], nodes[within], nodes[within + 1]
        self._km = np.diff(along[stops])[within]
        self._hours = self._km / speeds[self._line]
        # A sparse matrix would add up parallel stretches, so it takes only the quickest of them.
        by_time = np.argsort(self._hours)
        pairs = (self._tail * len(self._places) + self._head)[by_time]
        self._quickest = by_time[np.unique(pairs, return_index=True)[1]]

    def _line_of(self, points: Ints) -> Ints:
        return np.searchsorted(self._ends, points, "right")

    def _graph(self, costs: Floats) -> Any:
        kept, size = self._quickest, len(self._places)
        return csr_matrix((costs[kept] + 1e-9, (self._tail[kept], self._head[kept])), (size, size))

    def km_from_routes(self, sites: Floats, log: FileLog) -> Floats:
        """Return the km by road from the routes between the sites to each line, or 0 for a line at a site."""
        sites, graph = sites if len(sites) else self._points[:1], self._graph(self._km)
        # A site may be put on its nearest road, or else on the largest part of the network.
        near_lines = self._line_of(_point_index(self._points).query(sites, _NEAREST_POINTS)[1])
        on_nearest = self._tail[np.searchsorted(self._line, near_lines[:, 0])]
        _, part = connected_components(graph, directed=False)
        main = np.flatnonzero(part == np.bincount(part).argmax())
        on_main = main[_point_index(self._places[main]).query(sites)[1]]
        starts = np.union1d(on_main, np.setdiff1d(on_nearest, main))
        on_route = np.isin(np.arange(len(part)), starts)
        for done in range(1, _ROUTES + 1):
            is_taken = on_route[self._tail] & on_route[self._head]
            wider = on_route | self._routes(starts, self._hours + _REUSE_HOURS * is_taken)
            if done > 1 and wider.sum() > MOST_ROWS["field"]["nodes"]:
                break  # with so many sites, the routes by way of other sites must serve as detours
            on_route = wider
            log.progress("Clipping the map", done, _ROUTES)
        on_route[self._tail[np.isin(self._line, near_lines)]] = True
        km = dijkstra(graph, directed=False, indices=np.flatnonzero(on_route), min_only=True)
        nearest = np.full(len(self._ends), np.inf)
        np.minimum.at(nearest, self._line, np.maximum(km[self._tail], km[self._head]))
        nearest[near_lines] = 0
        return nearest

    def _routes(self, starts: Ints, costs: Floats) -> Any:
        """Return whether each node is on the best route between two of `starts` that are neighbours.

        Each node belongs to its nearest start. Two starts are neighbours if a stretch joins nodes of both.
        These routes join all starts that the network joins (Mehlhorn's construction for Steiner trees).
        """
        cost, previous, start = dijkstra(
            self._graph(costs), directed=False, indices=starts, return_predecessors=True, min_only=True
        )
        borders = np.flatnonzero(start[self._tail] != start[self._head])
        ends = np.array([self._tail[borders], self._head[borders]])
        ends = ends[:, np.argsort(costs[borders] + cost[ends].sum(axis=0))]
        _, best_of_pair = np.unique(np.sort(start[ends], axis=0), axis=1, return_index=True)
        nodes, on_route = ends[:, best_of_pair].ravel(), np.zeros(len(cost), bool)
        while len(nodes := nodes[~on_route[nodes]]):
            on_route[nodes] = True
            nodes = previous[nodes][previous[nodes] >= 0]
        return on_route
