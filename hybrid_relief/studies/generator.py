"""Generates random road-like instances that are sure to have a plan.

Each vehicle is given a load at its depot and one site to take it to. On a two-way spanning tree those
trips never wait for each other in a circle, so they are a plan. Supplies and demands are then set above it.
Under field rules each vehicle is given several loads, and the lightest can drive the whole tree alone.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay, KDTree

from hybrid_relief.files.vehicle_defaults import field_defaults
from hybrid_relief.problem import limits
from hybrid_relief.problem.errors import InputError, whole_number_problems
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.rule_names import FORMAT_OF, unknown_rules
from hybrid_relief.problem.units import KM_PER_DEGREE, Floats
from hybrid_relief.studies.features import Features

Rows = list[dict[str, Any]]

_FIELDS = ("id", "capacity", "speed", "cost_fixed", "cost_per_km", "cost_per_load_km")
_VEHICLES = (
    ("pickup", 2, 80, 20, 0.6, 0.05),
    ("truck", 5, 65, 45, 1.1, 0.04),
    ("lorry", 10, 50, 80, 1.7, 0.03),
)
_TYPES: Rows = [dict(zip(_FIELDS, values, strict=True)) for values in _VEHICLES]
_SPACING_KM = 12
_MIN_NODES, _MAX_DEPOTS, _MAX_SITES = 4, 40, 2_000
_FIELD_LOADS = 6  # half loads for each vehicle under field rules
_MOST_FIELD_VEHICLES = 300  # by default


def generate(
    *,
    nodes: int = 14,
    roads: int | None = None,
    arcs: int | None = None,
    vehicles: int | None = None,
    seed: int = 0,
    rules: str | None = None,
    items: int = 0,
    dates: bool = False,
    bays: bool = False,
    boat: bool = False,
    hire: bool = False,
) -> Instance:
    """Return a random instance of the given size. The same arguments give the same instance.

    Give at most one of `roads` and `arcs`, where a two-way road counts as two arcs. `rules` is "paper" or
    "field". The other options need field rules, and make them the default: so many `items`; `dates` for
    stock, needs and vehicles, with a day off; `bays` and opening hours; `hire` by the day and the tonne; and
    a `boat`, which comes with an island and a link beyond the sizes given.
    """
    features = Features(items, dates, bays, boat, hire)
    rules = rules or ("field" if any(features) else "paper")
    problems = list(unknown_rules(rules)) or list(_size_problems(nodes, roads, arcs, vehicles, seed, rules))
    problems += features.problems(rules)
    if problems:
        raise InputError(problems)
    rng = np.random.default_rng(seed)
    points = _random_points(rng, nodes)
    tree, spare = _candidate_roads(points, rng)
    roads = roads or (math.ceil(arcs / 2) if arcs else min(round(1.35 * nodes), len(tree) + len(spare)))
    pairs = tree + spare[: roads - len(tree)]
    if len(pairs) < roads:
        remedy = "Ask for fewer, or add nodes."
        raise InputError([f"roads: at most {len(pairs):,} fit these nodes without crossing. {remedy}"])
    oneway = [
        index == len(pairs) - 1 and arcs % 2 == 1 if arcs else index >= len(tree) and rng.random() < 0.1
        for index in range(len(pairs))
    ]
    node_rows = [
        {"id": f"n{index + 1}", "lon": round(x, 5), "lat": round(y, 5)}
        for index, (x, y) in enumerate((points / KM_PER_DEGREE).tolist())
    ]
    if rules == "field":
        vehicles = vehicles or min(2 + nodes // 5, _MOST_FIELD_VEHICLES)
        loads = min(_FIELD_LOADS, limits.MOST_LOADS // vehicles)
    else:
        vehicles, loads = vehicles or 2 * nodes, 1
    fleet, deliver = _stock_and_fleet(node_rows, vehicles, loads, rng)
    name, description = f"generated-{nodes}-{seed}", "Generated: every figure is made up."
    settings = {"format": FORMAT_OF[rules], "rules": rules, "name": name, "description": description}
    road_rows = list(_road_rows(points, pairs, oneway, rng))
    tables: dict[str, Any] = {"nodes": node_rows, "roads": road_rows, "vehicle_types": _TYPES, "fleet": fleet}
    if rules == "field":
        tables |= _field_rules(tables, len(tree), rng)
    data = settings | {"deliver": deliver, "deterrent_size": 10} | tables
    return Instance.from_dict(features.added_to(data, rng) if any(features) else data)


def _size_problems(nodes: Any, roads: Any, arcs: Any, vehicles: Any, seed: Any, rules: str) -> Iterator[str]:
    if roads is not None and arcs is not None:
        yield "roads and arcs: both are given. Give one of them."
    tree_size = nodes - 1 if isinstance(nodes, int) else 1
    most = limits.MOST_ROWS[rules]
    ranges = {
        "nodes": (nodes, _MIN_NODES, most["nodes"]),
        "roads": (roads, tree_size, most["roads"]),
        "arcs": (arcs, 2 * tree_size, 2 * most["roads"]),
        "vehicles": (vehicles, 1, limits.MOST_VEHICLES),
        "seed": (seed, 0, 2**63),
    }
    yield from whole_number_problems(**ranges)


def _random_points(rng: np.random.Generator, count: int) -> Floats:
    """Return random (x, y) points in km. Each is in its own cell of a grid, so that no two coincide."""
    side = math.ceil(math.sqrt(1.5 * count))
    cells = np.column_stack(np.divmod(rng.permutation(side * side)[:count], side))
    return _SPACING_KM * (cells + rng.uniform(0.15, 0.85, (count, 2)) - side / 2)


def _candidate_roads(points: Floats, rng: np.random.Generator) -> tuple[list[Any], list[Any]]:
    """Return the edges of a minimum spanning tree, and the other Delaunay edges, roughly shortest first."""
    graph = nx.Graph()
    for corners in np.sort(Delaunay(points).simplices).tolist():
        for one, other in ((corners[0], corners[1]), (corners[0], corners[2]), (corners[1], corners[2])):
            graph.add_edge(one, other, weight=math.dist(points[one], points[other]))
    tree = sorted(tuple(sorted(pair)) for pair in nx.minimum_spanning_tree(graph).edges)
    spare = sorted({tuple(sorted(pair)) for pair in graph.edges} - set(tree))
    return tree, sorted(spare, key=lambda pair: graph.edges[pair]["weight"] * rng.uniform(1, 2))


def _road_rows(
    points: Floats, pairs: list[Any], oneway: list[bool], rng: np.random.Generator
) -> Iterator[Any]:
    """Yield a row for each road. Faster roads are more often passable, and risk is highest near hotspots."""
    hotspots = points[rng.permutation(len(points))[: math.ceil(len(points) / 12)]]
    km_to_hotspot = KDTree(hotspots).query(points[np.array(pairs)].mean(axis=1))[0]
    for number, ((one, other), is_oneway) in enumerate(zip(pairs, oneway, strict=True), 1):
        grade, closeness = int(rng.integers(3)), math.exp(-km_to_hotspot[number - 1] / _SPACING_KM)
        yield {
            "id": f"r{number}",
            "from": f"n{one + 1}",
            "to": f"n{other + 1}",
            "length": round(math.dist(points[one], points[other]) * rng.uniform(1.1, 1.4), 1),
            "speed": (30, 50, 80)[grade],
            "oneway": bool(is_oneway),
            "availability": round(rng.uniform((0.65, 0.8, 0.9)[grade], 1), 2),
            "assault": round(rng.uniform(0.01, 0.05) + 0.4 * closeness, 3),
        }


def _stock_and_fleet(
    node_rows: Rows, vehicles: int, loads: int, rng: np.random.Generator
) -> tuple[Rows, int]:
    """Add supply, demand and priority to the nodes, and return the fleet and the amount to deliver."""
    order = rng.permutation(len(node_rows)).tolist()
    depots = order[: min(_MAX_DEPOTS, vehicles, max(1, round(0.6 * math.sqrt(len(node_rows)))))]
    sites = order[len(depots) : len(depots) + min(max(2, round(0.4 * len(node_rows))), _MAX_SITES)]
    counts = Counter[tuple[int, int]]()
    sent, received = dict.fromkeys(depots, 0), dict.fromkeys(sites, 0)
    for number in range(vehicles):
        depot, type_index = depots[number % len(depots)], int(rng.integers(len(_TYPES)))
        load = math.ceil(0.5 * _TYPES[type_index]["capacity"])
        counts[depot, type_index] += 1
        for _ in range(loads):
            sent[depot] += load
            received[sites[rng.integers(len(sites))]] += load
    for depot, amount in sent.items():
        node_rows[depot]["supply"] = math.ceil(amount * rng.uniform(1.05, 1.4))
    for site, amount in received.items():
        node_rows[site]["demand"] = math.ceil(2 + amount * rng.uniform(1.1, 1.7))
        node_rows[site]["priority"] = 1 if site == sites[0] else float(rng.choice([0, 0, 0.5]))
    fleet = [
        {"type": _TYPES[type_index]["id"], "depot": node_rows[depot]["id"], "count": n}
        for (depot, type_index), n in sorted(counts.items())
    ]
    return fleet, sum(sent.values())


def _field_rules(tables: dict[str, Rows], tree_size: int, rng: np.random.Generator) -> dict[str, Any]:
    """Add hubs, unsafe places and road limits to the rows, and return the vehicle types and driving hours.

    The first `tree_size` roads are the spanning tree. It has no convoy rule, its weak bridges bear the
    lightest vehicle, and no two unsafe places are neighbours on it, so that one vehicle can drive all of it.
    """
    types = [kind | field_defaults(kind["capacity"], tonnes_per_unit=1) for kind in _TYPES]
    in_fleet = {group["type"] for group in tables["fleet"]}
    lightest = min(kind["weight"] for kind in types if kind["id"] in in_fleet)
    can_pair = sum(group["count"] for group in tables["fleet"]) > 1
    degree = Counter(road[end] for road in tables["roads"] for end in ("from", "to"))
    for index, road in enumerate(tables["roads"]):
        is_spare, is_dead_end = index >= tree_size, 1 in (degree[road["from"]], degree[road["to"]])
        if is_spare and can_pair and road["assault"] > 0.2:
            road["min_convoy"] = 2
        elif (is_spare or is_dead_end) and rng.random() < 0.3:
            road["max_weight"] = lightest
    tree = nx.Graph((road["from"], road["to"]) for road in tables["roads"][:tree_size])
    unsafe: set[str] = set()
    others = [node for node in tables["nodes"] if "supply" not in node]
    hubs = min(_MAX_DEPOTS, math.ceil(len(tree) / 25))
    for node in sorted(others, key=lambda node: -degree[node["id"]])[:hubs]:
        node["hub"] = True
    for node in others:
        if "hub" not in node and unsafe.isdisjoint(tree[node["id"]]) and rng.random() < 0.2:
            node["overnight"] = False
            unsafe.add(node["id"])
    return {"vehicle_types": types, "day_start": "06:30", "day_end": "17:30"}
