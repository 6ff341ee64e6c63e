"""Seeded, road-like instances that are sure to have a plan.

Each vehicle is given a load at its depot and one site to take it to. On a two-way spanning tree those
trips never wait for each other in a circle, so they are a plan. Supplies and demands are then set above it.
"""

import math
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay

from hybrid_relief.problem import limits
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.distance import KM_PER_DEGREE
from hybrid_relief.problem.errors import InputError, whole_number_problems
from hybrid_relief.problem.instance import Instance

Rows = list[dict[str, Any]]

_FIELDS = ("id", "capacity", "speed", "cost_fixed", "cost_per_km", "cost_per_load_km")
_VEHICLES = (
    ("pickup", 2, 80, 20, 0.6, 0.05),
    ("truck", 5, 65, 45, 1.1, 0.04),
    ("lorry", 10, 50, 80, 1.7, 0.03),
)
_TYPES: Rows = [dict(zip(_FIELDS, figures, strict=True)) for figures in _VEHICLES]
_SPACING_KM = 12
_LEAST_NODES, _MOST_DEPOTS = 4, 40


def generate(
    *,
    nodes: int = 14,
    roads: int | None = None,
    arcs: int | None = None,
    vehicles: int | None = None,
    seed: int = 0,
) -> Instance:
    """Give `roads`, or `arcs` (a two-way road is two), or neither. The seed fixes the rest."""
    if problems := list(_problems(nodes, roads, arcs, vehicles, seed)):
        raise InputError(problems)
    random = np.random.default_rng(seed)
    points = _scattered(random, nodes)
    tree, spare = _candidate_roads(points, random)
    roads = roads or (math.ceil(arcs / 2) if arcs else min(round(1.35 * nodes), len(tree) + len(spare)))
    pairs = tree + spare[: roads - len(tree)]
    if len(pairs) < roads:
        raise InputError(
            [f"roads: at most {len(pairs):,} fit these nodes without crossing. Ask for fewer, or add nodes."]
        )
    oneway = [
        index == len(pairs) - 1 and arcs % 2 == 1 if arcs else index >= len(tree) and random.random() < 0.1
        for index in range(len(pairs))
    ]
    places = [
        {"id": f"n{index + 1}", "lon": round(x, 5), "lat": round(y, 5)}
        for index, (x, y) in enumerate((points / KM_PER_DEGREE).tolist())
    ]
    fleet, deliver = _stock_and_fleet(places, vehicles or min(2 * nodes, limits.MOST_VEHICLES), random)
    top = {
        "format": 1,
        "name": f"generated-{nodes}-{seed}",
        "description": "Generated: every figure is made up.",
    }
    tables = {
        "nodes": places,
        "roads": list(_roads(points, pairs, oneway, random)),
        "vehicle_types": _TYPES,
        "fleet": fleet,
    }
    return Instance.from_dict(top | {"deliver": deliver, "deterrent_size": 10} | tables)


def _problems(nodes: Any, roads: Any, arcs: Any, vehicles: Any, seed: Any) -> Iterator[str]:
    if roads is not None and arcs is not None:
        yield "roads and arcs: both are given. Give one of them."
    joining = nodes - 1 if isinstance(nodes, int) else 1
    ranges = {
        "nodes": (nodes, _LEAST_NODES, limits.MOST_ROWS["nodes"]),
        "roads": (roads, joining, limits.MOST_ROWS["roads"]),
        "arcs": (arcs, 2 * joining, 2 * limits.MOST_ROWS["roads"]),
        "vehicles": (vehicles, 1, limits.MOST_VEHICLES),
        "seed": (seed, 0, 2**63),
    }
    yield from whole_number_problems(**ranges)


def _scattered(random: np.random.Generator, count: int) -> Floats:
    """In km. One in each of some cells of a grid, so that no two towns coincide."""
    side = math.ceil(math.sqrt(1.5 * count))
    cells = np.column_stack(np.divmod(random.permutation(side * side)[:count], side))
    return _SPACING_KM * (cells + random.uniform(0.15, 0.85, (count, 2)) - side / 2)


def _candidate_roads(points: Floats, random: np.random.Generator) -> tuple[list[Any], list[Any]]:
    """The shortest spanning tree, and the other roads that cross none, the shorter as a rule first."""
    graph = nx.Graph()
    for corners in np.sort(Delaunay(points).simplices).tolist():
        for one, other in ((corners[0], corners[1]), (corners[0], corners[2]), (corners[1], corners[2])):
            graph.add_edge(one, other, weight=math.dist(points[one], points[other]))
    tree = sorted(tuple(sorted(pair)) for pair in nx.minimum_spanning_tree(graph).edges)
    spare = sorted({tuple(sorted(pair)) for pair in graph.edges} - set(tree))
    return tree, sorted(spare, key=lambda pair: graph.edges[pair]["weight"] * random.uniform(1, 2))


def _roads(
    points: Floats, pairs: list[Any], oneway: list[bool], random: np.random.Generator
) -> Iterator[Any]:
    """Fast roads are the more passable, and risk gathers round a few trouble spots."""
    spots = points[random.permutation(len(points))[: math.ceil(len(points) / 12)]]
    for number, ((one, other), single) in enumerate(zip(pairs, oneway, strict=True), 1):
        grade, middle = int(random.integers(3)), (points[one] + points[other]) / 2
        trouble = math.exp(-np.linalg.norm(spots - middle, axis=1).min() / _SPACING_KM)
        yield {
            "id": f"r{number}",
            "from": f"n{one + 1}",
            "to": f"n{other + 1}",
            "length": round(math.dist(points[one], points[other]) * random.uniform(1.1, 1.4), 1),
            "speed": (30, 50, 80)[grade],
            "oneway": bool(single),
            "availability": round(random.uniform((0.65, 0.8, 0.9)[grade], 1), 2),
            "assault": round(random.uniform(0.01, 0.05) + 0.4 * trouble, 3),
        }


def _stock_and_fleet(places: Rows, vehicles: int, random: np.random.Generator) -> tuple[Rows, int]:
    """Adds supply, demand and priority to the places. Returns the fleet, and the amount to deliver."""
    order = random.permutation(len(places)).tolist()
    depots = order[: min(_MOST_DEPOTS, vehicles, max(1, round(0.6 * math.sqrt(len(places)))))]
    sites = order[len(depots) : len(depots) + max(2, round(0.4 * len(places)))]
    counts: dict[tuple[int, int], int] = {}
    sent, received = dict.fromkeys(depots, 0), dict.fromkeys(sites, 0)
    for number in range(vehicles):
        depot, kind = depots[number % len(depots)], int(random.integers(len(_TYPES)))
        load = math.ceil(0.5 * _TYPES[kind]["capacity"])
        counts[depot, kind] = counts.get((depot, kind), 0) + 1
        sent[depot] += load
        received[sites[random.integers(len(sites))]] += load
    for depot, amount in sent.items():
        places[depot]["supply"] = math.ceil(amount * random.uniform(1.05, 1.4))
    for site, amount in received.items():
        places[site]["demand"] = math.ceil(2 + amount * random.uniform(1.1, 1.7))
        places[site]["priority"] = 1 if site == sites[0] else float(random.choice([0, 0, 0.5]))
    fleet = [
        {"type": _TYPES[kind]["id"], "depot": places[depot]["id"], "count": n}
        for (depot, kind), n in sorted(counts.items())
    ]
    return fleet, sum(sent.values())
