"""The payoff table's rows, its tolerance, and what a run may claim on its scale."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hybrid_relief as hr
from hybrid_relief.planning.amounts import settled
from hybrid_relief.planning.multicriteria import payoff as payoff_cache
from hybrid_relief.planning.multicriteria.payoff import TOLERANCE, PayoffTable
from hybrid_relief.planning.multicriteria.payoff_search import PayoffSearch
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.solvers.common import worker
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.solution import Solution
from hybrid_relief.solvers.common.solver import solution_of
from hybrid_relief.solvers.field.solver import FieldSolver
from hybrid_relief.solvers.paper.solver import PaperSolver
from tests.cases import ONE_CARGO_FLOODPLAIN, quick_plan, variant

ZEROS = dict.fromkeys(CRITERIA, 0.0)


def plan(time, cost):
    return Solution(None, ZEROS | {"time": time, "cost": cost})


def test_a_near_tie_lowers_the_ideal_and_only_a_clear_gain_moves_the_anti_ideal():
    table = PayoffTable.of([plan(100, 50), plan(200, 10)], ZEROS)
    near, clear = (table.with_solutions([plan(time, 900)]).reference for time in (99, 97))
    assert (near.ideal["time"], near.anti_ideal["cost"]) == (99, 50)
    assert (clear.ideal["time"], clear.anti_ideal["cost"]) == (97, 900)


plans = st.lists(st.lists(st.integers(0, 200), min_size=6, max_size=6), min_size=1, max_size=6).map(
    lambda rows: [Solution(None, dict(zip(CRITERIA, map(float, row), strict=True))) for row in rows]
)


@given(plans, plans)
def test_rows_are_near_their_ideals_and_none_dominates_another(first, later):
    before = PayoffTable.of(first, ZEROS)
    reference = before.with_solutions(later).reference
    for name, row in reference.payoff.items():
        assert reference.ideal[name] == min(each.criteria[name] for each in first + later)
        assert row[name] <= reference.ideal[name] + TOLERANCE * before.reference.spans()[name]
    rows = reference.payoff.values()
    assert not any(a != b and all(a[name] <= b[name] for name in CRITERIA) for a in rows for b in rows)


@pytest.mark.parametrize("seconds", [0, 1.5, math.inf])
def test_the_cache_keeps_the_time_that_a_table_was_given(seconds):
    solver = PaperSolver(variant("shuttle", budget=765_432))
    table = PayoffTable.of([solution_of(solver, quick_plan(solver.instance, "cost"), "test")], ZEROS)
    payoff_cache.write(solver.instance, replace(table, seconds=seconds))
    assert payoff_cache.read(solver).seconds == seconds


@pytest.mark.parametrize("case", ["haiti", ONE_CARGO_FLOODPLAIN], ids=["paper", "field"])
def test_a_counted_run_repeats_whatever_the_cache_holds(case, brief_models, kept_model_process, monkeypatch):
    monkeypatch.setattr(PayoffSearch, "unsearched", [])  # so that a slow machine caches its table too
    instance = variant(case, budget=987_654)

    def counted(seed):
        return hr.solve(instance, iterations=500, seed=seed, workers=2, gap=0.9).plan

    first = counted(1)
    hr.ideal(instance, source="search", seconds=1)
    assert payoff_cache.read((PaperSolver if case == "haiti" else FieldSolver)(settled(instance)))
    assert counted(1) == first != counted(2)


@pytest.mark.parametrize("workers", [1, 2])
def test_counted_trade_offs_and_reference_points_repeat(workers, brief_models, kept_model_process):
    def counted(seed):
        results = hr.tradeoffs("small", iterations=3000, seed=seed, workers=workers)
        return {name: result.plan for name, result in results.items()}

    assert counted(1) == counted(1) != counted(2)
    first, second = (
        hr.ideal("small", source="search", iterations=1200, workers=count) for count in (workers, 3)
    )
    assert first.payoff == second.payoff


def test_a_compromise_is_not_proven_on_unproven_ideals_and_a_missing_bound_is_explained(monkeypatch):
    monkeypatch.setattr(worker, "_START", "import time; time.sleep(60)")
    monkeypatch.setattr(PaperSolver, "combinatorial_bounds", lambda _: dict(ZEROS))
    one_way = variant("shuttle", budget=876_543)
    result = hr.solve(one_way, weights=ZEROS | {"cost": 1}, seconds=1)
    assert (result.gap, result.proven, result.to_dict()["objective"]["proven"]) == (1, False, False)
    assert "bounds had not yet started" in hr.solve(one_way, objective="cost", seconds=1).notes[-1]


def test_under_field_rules_twice_the_ideal_is_the_worst_time_or_cost():
    plans = [plan(100, 50), plan(9000, 10)]
    capped = PayoffTable.of(plans, ZEROS, FieldSolver.capped_spans).reference
    assert (capped.anti_ideal["time"], capped.anti_ideal["cost"]) == (200, 20)
    assert PayoffTable.of(plans, ZEROS, PaperSolver.capped_spans).reference.anti_ideal["time"] == 9000


def test_a_gap_allows_for_ideals_that_may_yet_fall():
    scale = ZEROS | {"time": 100}, dict.fromkeys(CRITERIA, 200)
    objective = make_objective("compromise", ZEROS | {"time": 1}).scaled(*scale)
    pools = [
        SolutionPool(objective, scale[1], ZEROS | {"time": bound}, 0.05, own_scale=True)
        for bound in (100, 90)
    ]
    assert [pool.gap_of(plan(100, 0).criteria) for pool in pools] == [0, 1]
    assert [pool.is_within_gap(plan(100, 0)) for pool in pools] == [True, False]
