"""Tests of the instance generator."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hybrid_relief as hr
from hybrid_relief.jit.state import new_rng
from hybrid_relief.planning.feasibility.cheapest import plan_of
from hybrid_relief.planning.startup import solver_for
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.data_warnings import data_warnings
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.rule_names import field_only_values
from tests.cases import quick_plan


@settings(max_examples=20)
@given(st.integers(4, 30), st.integers(1, 40), st.integers(0, 99))
def test_a_generated_instance_is_valid_and_has_a_plan(nodes, vehicles, seed):
    instance = hr.generate(nodes=nodes, vehicles=vehicles, seed=seed)
    assert (len(instance.nodes), sum(group.count for group in instance.fleet)) == (nodes, vehicles)
    assert list(data_warnings(instance)) == []
    assert quick_plan(instance, "cost", 500)


@settings(max_examples=20)
@given(st.integers(4, 30), st.integers(1, 12), st.integers(0, 99))
def test_under_field_rules_a_vehicle_can_reach_every_site_alone(nodes, vehicles, seed):
    instance = hr.generate(nodes=nodes, vehicles=vehicles, seed=seed, rules="field")
    weights = {kind.id: kind.weight for kind in instance.vehicle_types}
    lightest = min(weights[group.type] for group in instance.fleet)
    alone = [road for road in instance.roads if road.min_convoy == 1 and not road.oneway]
    graph = nx.Graph((r.origin, r.destination) for r in alone if (r.max_weight or lightest) >= lightest)
    assert len(graph) == nodes
    assert nx.is_connected(graph)
    assert list(data_warnings(instance)) == []


def test_a_field_instance_uses_every_rule_and_needs_repeated_trips():
    instance = hr.generate(nodes=60, rules="field")
    assert len(list(field_only_values(instance.to_dict()))) == 9  # all but the names of roads
    capacity = {kind.id: kind.capacity for kind in instance.vehicle_types}
    assert instance.deliver > 2 * sum(group.count * capacity[group.type] for group in instance.fleet)
    assert len(hr.generate(nodes=5001, vehicles=20_000, rules="field").nodes) == 5001


@pytest.mark.parametrize("seed", range(6))
def test_an_instance_with_items_dates_bays_a_boat_and_hire_has_a_plan(seed):
    options = {name: seed in (n, 4, 5) for n, name in enumerate(("dates", "bays", "boat", "hire"))}
    instance = hr.generate(nodes=4 + 3 * seed, seed=seed, items=(0, 0, 0, 2, 3, 6)[seed], **options)
    assert instance.needs_dispatching
    assert list(data_warnings(instance)) == []
    solver, scale = solver_for(instance), dict.fromkeys(CRITERIA, 1000.0)
    search = solver.new_search(make_objective("cost"), scale, new_rng(0), np.zeros(1, dtype=np.int64))
    search.anneal(500, 0.1)
    assert plan_of(solver, search)


def test_sizes_are_exact_and_the_seed_fixes_the_rest():
    instance = hr.generate(nodes=10, arcs=29, seed=1)
    assert sum(1 if road.oneway else 2 for road in instance.roads) == 29
    assert instance == hr.generate(nodes=10, arcs=29, seed=1) != hr.generate(nodes=10, arcs=29, seed=2)
    assert len(hr.generate(nodes=5000, roads=10_000, vehicles=20_000).roads) == 10_000


@pytest.mark.parametrize(
    "sizes",
    [
        {"nodes": 5001},
        {"rules": "feild"},
        {"roads": 5},
        {"roads": 99},
        {"roads": 20, "arcs": 40},
        {"items": 7},
        {"boat": True, "rules": "paper"},
    ],
)
def test_impossible_sizes_are_refused(sizes):
    with pytest.raises(hr.InputError, match=next(iter(sizes))):
        hr.generate(**sizes)
