"""Instances for tests: the bundled ones, their best known values, and random small ones."""

import json
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from hybrid_relief.files.loading import load
from hybrid_relief.jit.state import new_rng
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.solvers.paper.decoding import decode
from hybrid_relief.solvers.paper.lns.search import RuinAndRecreate
from hybrid_relief.solvers.paper.network import build_network

COMMAND = [sys.executable, "-m", "hybrid_relief"]
ROOT = Path(__file__).parents[1]
BENCHMARK_CASES = ROOT / "benchmarks" / "cases"
SAMPLES = ROOT / "tests" / "samples"
ONE_CARGO_FLOODPLAIN = ROOT / "instances" / "earlier" / "floodplain.json"
BEST_KNOWN = json.loads((BENCHMARK_CASES / "best-known.json").read_text())
TINY = ("shuttle", "far-depot", "relay")
BUNDLED = (*TINY, "small", "scarce", "haiti", "niger")


@cache
def network_of(name):
    return build_network(load(name if name in BUNDLED else BENCHMARK_CASES / f"{name}.json"))


def objective_of(case, name, p=2):
    """An objective of a case; the compromise is on the scale of its best known value."""
    if name != "compromise":
        return make_objective(name)
    scale = json.loads((BENCHMARK_CASES / f"{case}.reference.json").read_text())
    return make_objective(name, p=p).scaled(scale["ideal"], scale["anti_ideal"])


def variant(name, /, **changes):
    """A bundled case with some top-level fields replaced."""
    return Instance.from_dict(load(name).to_dict() | changes)


@st.composite
def small_instances(draw, most_nodes=6, most_extra_roads=4, most_per_class=3):
    """Valid instances with one-way, closed and parallel roads, hubs and odd kits. Some have no plan."""

    def one_of(*values):
        return draw(st.sampled_from(values))

    def node_id(below):
        return f"n{draw(st.integers(0, below - 1))}"

    kit, size = one_of(1, 0.1, 2.5), draw(st.integers(2, most_nodes))
    supply = [one_of(4, 9), *(one_of(0, 0, 0, 3) for _ in range(size - 1))]
    demand = [*(one_of(0, 0, 2, 5) for _ in range(size - 1)), one_of(3, 7)]
    nodes = [
        {"id": f"n{i}", "supply": supply[i] * kit, "demand": demand[i] * kit, "priority": one_of(0, 0.5, 1)}
        for i in range(size)
    ]
    ends = [(node_id(i), f"n{i}") for i in range(1, size)]
    ends += [(node_id(size), node_id(size)) for _ in range(draw(st.integers(0, most_extra_roads)))]
    roads = [
        {
            "id": f"r{index}",
            "from": tail,
            "to": head,
            "length": one_of(1, 2.5, 7, 20),
            "speed": one_of(30, 60, 90),
            "oneway": one_of(False, False, False, False, True),
            "availability": one_of(1, 0.9, 0.9, 0.7, 0.5, 0.2, 0),
            "assault": one_of(0, 0.1, 0.6, 1),
        }
        for index, (tail, head) in enumerate(ends)
        if tail != head
    ]
    types = [
        {
            "id": f"t{index}",
            "capacity": one_of(2, 1, 3.5, 6) * kit,
            "speed": one_of(40, 80),
            "cost_fixed": one_of(0, 10),
            "cost_per_km": one_of(1, 2, 0),
            "cost_per_load_km": one_of(0, 0.1, 0.5),
        }
        for index in range(draw(st.integers(1, 2)))
    ]
    fleet = [
        {"type": kind["id"], "depot": node_id(size), "count": draw(st.integers(1, most_per_class))}
        for kind in types
        for _ in range(draw(st.integers(1, 2)))
    ]
    top = {"format": 1, "name": "random", "kit": kit, "budget": one_of(None, None, None, 150)}
    top |= {"deliver": draw(st.integers(1, min(sum(supply), sum(demand)))) * kit}
    top |= {"deterrent_size": one_of(2, 3, 20)}
    return Instance.from_dict(top | {"nodes": nodes, "roads": roads, "vehicle_types": types, "fleet": fleet})


def quick_plan(instance, objective="compromise", moves=1500):
    """A valid plan straight from the search, with no model and no clock; None if it finds none."""
    network, scale = build_network(instance), dict(zip(CRITERIA, (50, 5e4, 1, 1, 50, 50), strict=True))
    goal = make_objective(objective).scaled(dict.fromkeys(CRITERIA, 0), scale)
    search = RuinAndRecreate(network, goal, list(scale.values()), new_rng(1), np.zeros(1, dtype=np.int64))
    search.anneal(moves, 0.02)
    return (best := search.best()) and decode(network, best[0])


def plan_of(instance, *convoys):
    """From (road, from, to, depart, arrive, {vehicle: load}). All vehicles are of the first class."""
    first, deliveries = instance.fleet[0], Counter()
    for _, tail, head, _, _, loads in convoys:
        deliveries.update({head: sum(loads.values()), tail: -sum(loads.values())})
    names = dict.fromkeys(name for *_, loads in convoys for name in loads)
    fields = ("road", "from", "to", "depart", "arrive")
    return Plan.from_dict(
        {
            "vehicles": [{"id": name, "type": first.type, "depot": first.depot} for name in names],
            "convoys": [
                dict(zip(fields, way, strict=True))
                | {"vehicles": [{"id": v, "load": q} for v, q in loads.items()]}
                for *way, loads in convoys
            ],
            "deliveries": dict(+deliveries),
        }
    )


def fork(**roads):
    """S has 10 t and two trucks. Roads of an hour lead from S to A, and from A to B and to C."""
    ends = {"sa": ("S", "A"), "ab": ("A", "B"), "ac": ("A", "C")}
    return Instance.from_dict(
        {
            **{"format": 1, "name": "fork", "deliver": 10, "deterrent_size": 2},
            "nodes": [{"id": "S", "supply": 10}, *({"id": name, "demand": 10} for name in "ABC")],
            "roads": [
                {"id": name, "from": tail, "to": head, "length": 60, "speed": 60} | roads.get(name, {})
                for name, (tail, head) in ends.items()
            ],
            "vehicle_types": [{"id": "truck", "capacity": 10, "speed": 60, "cost_per_km": 1}],
            "fleet": [{"type": "truck", "depot": "S", "count": 2}],
        }
    )
