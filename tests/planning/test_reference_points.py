"""Updating the reference points when a plan beats an ideal."""

import pytest

import hybrid_relief as hr
from hybrid_relief.planning.multicriteria import reference_points
from hybrid_relief.planning.multicriteria.payoff_search import PayoffSearch
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.solution import Bound
from hybrid_relief.solvers.common.solver import solution_of
from hybrid_relief.solvers.paper.solver import PaperSolver
from tests.cases import quick_plan, variant


def test_a_plan_that_beats_an_ideal_updates_the_reference_points(
    kept_model_process, brief_models, monkeypatch
):
    instance = variant("haiti", budget=999_999)
    poor = quick_plan(instance, "priority", moves=20)

    def table_of_one_poor_plan(context, request, share):
        known = [solution_of(context.solver, poor, "test")]
        return PayoffSearch(context, request.settings, known).table()

    monkeypatch.setattr(reference_points, "payoff_table", table_of_one_poor_plan)
    result = hr.solve(instance, objective="cost", iterations=2000, gap=0.5)
    assert result.reference.ideal["cost"] == pytest.approx(result.value)
    assert result.value < 0.99 * poor.criteria["cost"]
    assert result.warnings == ()


def test_a_bound_carried_to_a_wider_scale_shrinks_with_it():
    old, new = (
        hr.Reference(ideal=dict.fromkeys(CRITERIA, low), anti_ideal=dict.fromkeys(CRITERIA, 9))
        for low in (5, 1)
    )
    context = SolveContext(PaperSolver(hr.load("relay")), 0, 1, 0, None)
    context.lower_bounds = dict.fromkeys(CRITERIA, 0.0)
    objective = make_objective("compromise").scaled(old.ideal, old.anti_ideal)
    pool = SolutionPool(objective, old.spans(), context.lower_bounds)
    pool.raise_bound(Bound(0.3, "a model"))
    assert reference_points.rescaled(context, pool, new).lower_bound == pytest.approx(0.15)
