"""Tests of the instance generator."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hybrid_relief as hr
from hybrid_relief.problem.data_warnings import data_warnings
from tests.cases import quick_plan


@settings(max_examples=20)
@given(st.integers(4, 30), st.integers(1, 40), st.integers(0, 99))
def test_a_generated_instance_is_valid_and_has_a_plan(nodes, vehicles, seed):
    instance = hr.generate(nodes=nodes, vehicles=vehicles, seed=seed)
    assert (len(instance.nodes), sum(group.count for group in instance.fleet)) == (nodes, vehicles)
    assert list(data_warnings(instance)) == []
    assert quick_plan(instance, "cost", 500)


def test_sizes_are_exact_and_the_seed_fixes_the_rest():
    instance = hr.generate(nodes=10, arcs=29, seed=1)
    assert sum(1 if road.oneway else 2 for road in instance.roads) == 29
    assert instance == hr.generate(nodes=10, arcs=29, seed=1) != hr.generate(nodes=10, arcs=29, seed=2)
    assert len(hr.generate(nodes=5000, roads=10_000, vehicles=20_000).roads) == 10_000


@pytest.mark.parametrize("sizes", [{"nodes": 5001}, {"roads": 5}, {"roads": 99}, {"roads": 20, "arcs": 40}])
def test_impossible_sizes_are_refused(sizes):
    with pytest.raises(hr.InputError, match=next(iter(sizes))):
        hr.generate(**sizes)
