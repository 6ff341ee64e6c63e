"""Instances for tests: the bundled ones, their best known values, and random small ones."""

import json
from functools import cache
from pathlib import Path

from hypothesis import strategies as st

from hybrid_relief.files.loading import load
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.network import build_network
from hybrid_relief.problem.objective import make_objective

ROOT = Path(__file__).parents[1]
YARDSTICKS = ROOT / "benchmarks" / "cases"
SAMPLES = ROOT / "tests" / "samples"
BEST_KNOWN = json.loads((YARDSTICKS / "best-known.json").read_text())
TINY = ("shuttle", "far-depot", "relay")
BUNDLED = (*TINY, "small", "scarce", "haiti", "niger")


@cache
def network_of(name):
    return build_network(load(name if name in BUNDLED else YARDSTICKS / f"{name}.json"))


def objective_of(case, name, p=2):
    """An objective of a case; the compromise is on the scale of its best known value."""
    if name != "compromise":
        return make_objective(name)
    scale = json.loads((YARDSTICKS / f"{case}.reference.json").read_text())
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
