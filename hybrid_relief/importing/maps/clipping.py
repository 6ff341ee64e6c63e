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
from hybrid_relief.importing.roads.links import point_keys, segment_km
from hybrid_relief.problem.limits import MOST_ROWS
from hybrid_relief.problem.units import Floats, Ints

LARGE_MAP = 60_000  # lines; a map with no more is read whole
LINES_KEPT = 50_000  # unless the routes alone take more
CLASS_TAGS = ("highway", "fclass", "class", "route", "waterway", "railway")
_REACH_POWER = 4  # of a road's speed: a primary road is kept 33 times as far out as a residential one
_ROUTES = 3  # between two sites, as closures and limits are not yet known
_REUSE_HOURS = 1000  # the penalty for a line that an earlier route has taken
_NEAREST_POINTS = 20  # the lines through this many points round a site are kept
_point_index = partial(KDTree, leafsize=200, compact_nodes=False, balanced_tree=False)  # quick to build


def class_of(record: Any) -> str:
    """Return the text that gives a line's class, or ""."""
    return str(next(filter(None, map(record.get, CLASS_TAGS)), ""))


def clip(shapes: Mapping[int, list[Floats]], classes: list[str], sites: Floats, log: FileLog) -> list[int]:
    """Return the keys of the shapes to keep, which for a small map are all. Points are always kept."""
    count = sum(len(part) > 1 for shape in shapes.values() for part in shape)
    if count <= LARGE_MAP or not len(sites) or log.accepts("whole map"):
        return list(shapes)
    owners, lines, speeds = [], [], []
    for (key, shape), text in zip(shapes.items(), classes, strict=True):
        speed = CLASS_SPEEDS.get(known_class(text) or UNKNOWN)
        for line in (part for part in shape if len(part) > 1 and speed):
            owners.append(key)
            lines.append(line)
            speeds.append(speed)
    if len(lines) > LARGE_MAP:
        kmh = np.array(speeds, float)
        remoteness = _km_from_routes(lines, kmh, sites, log) / kmh**_REACH_POWER
        limit = np.sort(remoteness[np.isfinite(remoteness)])[:LINES_KEPT][-1]
        owners = [owners[line] for line in np.flatnonzero(remoteness <= limit)]
    log.caution(
        f"is clipped from {count:,} lines to {len(owners):,}: the roads on and round the routes between the "
        "sites. A far detour may be lost. To read it all, give --accept 'whole map'."
    )
    return sorted({*owners, *(key for key, shape in shapes.items() if shape and len(shape[0]) == 1)})


def _km_from_routes(lines: list[Floats], speeds: Floats, sites: Floats, log: FileLog) -> Floats:
    """Return roughly how far each line is by road from the routes between the sites.

    The graph has a node for each line, and then one for each junction. An edge joins a line to each of its
    junctions, and costs half of the line.
    """
    points, owner = np.concatenate(lines), np.repeat(np.arange(len(lines)), list(map(len, lines)))
    km = np.bincount(owner[1:], segment_km(points) * (owner[1:] == owner[:-1])) + 1e-9
    keys = point_keys(points)
    junctions, uses = np.unique(keys, return_counts=True)
    shared = np.flatnonzero(np.isin(keys, junctions := junctions[uses > 1]))
    line, junction = owner[shared], len(lines) + np.searchsorted(junctions, keys[shared])
    size = len(lines) + len(junctions)
    by_km = csr_matrix((km[line] / 2, (line, junction)), (size, size))
    # A site may be put on its nearest road, or else on the largest part of the network.
    near_lines = owner[_point_index(points).query(sites, _NEAREST_POINTS)[1]]
    part = connected_components(by_km, directed=False)[1]
    main = np.flatnonzero(part[line] == np.bincount(part).argmax())
    on_main = junction[main[_point_index(points[shared[main]]).query(sites)[1]]] if len(main) else main
    starts, on_route = np.union1d(near_lines[:, 0], on_main), np.zeros(size, bool)
    for done in range(_ROUTES):
        log.progress("Clipping the map", done, _ROUTES)
        hours = (km / speeds)[line] / 2 + _REUSE_HOURS * on_route[line]
        wider = on_route | _routes(csr_matrix((hours, (line, junction)), (size, size)), starts)
        if done and wider[len(lines) :].sum() > MOST_ROWS["field"]["nodes"]:
            break  # with so many sites, the routes by way of other sites must serve as detours
        on_route = wider
    on_route[near_lines] = True
    return dijkstra(by_km, directed=False, indices=np.flatnonzero(on_route), min_only=True)[: len(lines)]


def _routes(graph: Any, starts: Ints) -> Any:
    """Return whether each node is on the best route between two of `starts` that are neighbours.

    Each node belongs to its nearest start. Two starts are neighbours if an edge joins nodes of both.
    These routes join all starts that the graph joins (Mehlhorn's construction for Steiner trees).
    """
    cost, previous, start = dijkstra(graph, False, starts, return_predecessors=True, min_only=True)
    edges = graph.tocoo()
    borders = np.flatnonzero(start[edges.row] != start[edges.col])
    ends = np.array([edges.row[borders], edges.col[borders]])
    ends = ends[:, np.argsort(edges.data[borders] + cost[ends].sum(axis=0))]
    _, best_of_pair = np.unique(np.sort(start[ends], axis=0), axis=1, return_index=True)
    nodes, on_route = ends[:, best_of_pair].ravel(), np.zeros(len(cost), bool)
    while len(nodes := nodes[~on_route[nodes]]):
        on_route[nodes] = True
        nodes = previous[nodes][previous[nodes] >= 0]
    return on_route
