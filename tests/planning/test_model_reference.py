"""Reference points from the flow models: their values, what they say of themselves, and who uses them."""

import json
import math
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hybrid_relief as hr
from hybrid_relief.planning.multicriteria import payoff_search
from hybrid_relief.planning.multicriteria.payoff import rough_scale
from hybrid_relief.planning.multicriteria.payoff_models import reference_of
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.solution import ModelRow
from hybrid_relief.solvers.paper import solver as paper_solver
from hybrid_relief.solvers.paper.bounds import combinatorial_bounds
from hybrid_relief.solvers.paper.jobs import payoff
from hybrid_relief.solvers.paper.jobs.payoff import payoff_row, static_value
from hybrid_relief.solvers.paper.network import build_network
from tests.cases import BEST_KNOWN, ROOT, SAMPLES, network_of, quick_plan, small_instances, variant

pytestmark = pytest.mark.usefixtures("kept_model_process")


def row_of(network, criterion, is_small=False):
    bounds, rows = combinatorial_bounds(network), []
    payoff_row(network, is_small, criterion, bounds, rough_scale(network.instance, bounds), rows.append)
    return rows[0]


def test_the_ideals_are_the_optima_and_repeat_whatever_the_limits_and_the_colony_uses_them(monkeypatch):
    monkeypatch.setattr(payoff_search.PayoffSearch, "__init__", None)
    first = hr.ideal("small", seconds=0.01, seed=1, workers=2)
    assert first.ideal == pytest.approx(
        {name: BEST_KNOWN["small"][name]["best"] for name in CRITERIA}, abs=1e-6
    )
    assert first.static["time"] == pytest.approx(5.2)
    assert (first.source, first.rows["time"].source) == ("models", "deadline model")
    saved = first.to_dict()["rows"]["cost"]
    assert first.lower_bounds["cost"] == saved["bound"] < saved["value"] == first.ideal["cost"]
    assert hr.Reference.from_dict(json.loads(json.dumps(first.to_dict()))) == first

    # This process has another hash seed than those of the models.
    again = {name: row_of(network_of("small"), name) for name in CRITERIA}
    assert reference_of(hr.load("small"), again).payoff == first.payoff

    result = hr.solve("small", method="aco", iterations=20, seed=2, workers=1, gap=1)
    assert result.reference == first.model_copy(update={"static": {}})


def test_a_tiny_cases_row_is_an_optimal_plan_with_its_ties_broken():
    row = row_of(network_of("relay"), "reliability", is_small=True)
    assert (row.kind, row.source) == ("plan", "exact model")
    assert (row.criteria["reliability"], row.bound) == pytest.approx((1.8, 1.8))
    assert row.criteria["security"] < 3  # the quickest plan is as reliable, and has 6.43


@settings(max_examples=8)
@given(small_instances())
def test_no_rows_bound_is_above_a_plan(instance):
    network = build_network(instance)
    for name in ("time", "cost", "security"):
        row, plan = row_of(network, name), quick_plan(instance, name)
        assert row.bound <= (plan.criteria[name] + 1e-6 if plan else math.inf)
        assert row.criteria or row.bound == math.inf


def test_the_static_model_has_no_second_trips():
    values = []
    static_value(network_of("shuttle"), "cost", {}, values.append)
    static_value(network_of("relay"), "time", {}, values.append)
    assert values == [pytest.approx(63)]


def checked_static_value(network, criterion):
    """Return the static model's value in a list, if it has one. Each solution must be a valid plan."""
    values, plans, decode = [], [], payoff.decode
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(payoff, "decode", lambda *given: plans.append(decode(*given)) or plans[-1])
        static_value(network, criterion, combinatorial_bounds(network), values.append)
    assert all(plan and hr.check(network.instance, plan).valid for plan in plans)
    assert values == ([pytest.approx(min(plan.criteria[criterion] for plan in plans))] if plans else [])
    return values


@pytest.mark.parametrize("criterion", ["time", "cost"])
def test_the_static_model_plans_haiti(monkeypatch, criterion):
    monkeypatch.setitem(payoff._STATIC_STOPS, criterion, payoff._Stop(nodes=1, gap=1))  # any plan will do
    monkeypatch.setattr(payoff, "_STATIC_ROUNDS", 1)
    assert checked_static_value(network_of("haiti"), criterion)


def test_the_static_models_solutions_are_valid_plans():
    values = []

    @settings(max_examples=20)
    @given(small_instances(), st.sampled_from(["time", "cost"]))
    def check(instance, criterion):
        # The model's cost is not exact, so a budget could rule out a solution.
        network = build_network(instance.model_copy(update={"budget": None}))
        values.extend(checked_static_value(network, criterion))

    check()
    assert len(values) >= 5


def test_static_values_are_added_to_cached_rows(monkeypatch, brief_models):
    instance, asked, call_models = variant("far-depot", budget=765_432), [], SolveContext.call_models
    rows = hr.solve(instance, method="aco", iterations=20, workers=1, gap=1).reference

    def recording(context, calls, until):
        asked.extend(calls)
        return call_models(context, calls, until)

    monkeypatch.setattr(SolveContext, "call_models", recording)
    whole = hr.ideal(instance, workers=1)
    assert whole == hr.ideal(instance) == rows.model_copy(update={"static": whole.static})
    assert (asked, list(whole.static)) == (["static cost", "static time"], ["cost", "time"])


@pytest.mark.parametrize("damage", [{"payoff": {}}, {"best": [{"time": 1}]}])
def test_rows_and_plans_that_lack_a_criterion_are_refused(damage):
    rows = dict.fromkeys(CRITERIA, ModelRow(dict.fromkeys(CRITERIA, 1.0), 1.0, "relaxed model"))
    with pytest.raises(hr.InputError, match="do not agree with the six criteria"):
        hr.Reference.from_dict(reference_of(hr.load("shuttle"), rows).to_dict() | damage)


def test_a_relaxations_value_is_never_called_proven_or_a_known_plan():
    ones = dict.fromkeys(CRITERIA, 1.0)
    rows = {name: ModelRow(ones, 1.0, "relaxed model") for name in CRITERIA}
    rows["time"] = ModelRow(ones | {"cost": 0.9, "security": 1.01, "equity": 3.0}, 1.0, "relaxed model")
    rows["cost"] = ModelRow(ones | {"time": 2.0}, 1.0, "exact model", "plan")
    reference = hr.Reference.from_dict(reference_of(hr.load("shuttle"), rows).to_dict())
    assert reference.anti_ideal == pytest.approx(ones | {"time": 2, "equity": 3, "security": 1.1})
    assert reference.best == (rows["cost"].criteria,)
    saved = reference.to_dict()
    assert [name for name, proven in saved["proven"].items() if proven] == ["cost"]
    assert [saved["kinds"]["anti_ideal"][name] for name in ("time", "equity", "security")] == [
        "plan",
        "relaxation",
        "rule",
    ]
    rows["cost"] = ModelRow(ones | {"time": 0.8}, 1.0, "exact model", "plan")
    assert reference_of(hr.load("shuttle"), rows).ideal["time"] == 0.8


def test_the_rows_of_a_file_that_names_no_sources_are_plans():
    reference = hr.Reference.from_dict(json.loads((SAMPLES / "reference-1.json").read_text()))
    assert reference.best == tuple(reference.payoff.values()) != ()


def test_a_large_case_says_so_and_uses_the_search(monkeypatch, brief_models):
    monkeypatch.setattr(paper_solver, "_MOST_PAYOFF_ARCS", 1)
    instance = variant("shuttle", budget=654_321)
    with pytest.warns(hr.InputWarning, match="too large for the models"):
        assert hr.ideal(instance, iterations=300).source == "search"
    result = hr.solve(instance, method="grasp", iterations=20, gap=1)
    assert (result.reference.source, "too large" in result.warnings[0]) == ("search", True)


def test_the_field_relaxation_bounds_each_criterion():
    instance = hr.load(ROOT / "benchmarks/cases/field/three-trucks.json")
    result = hr.solve(instance, source="models", iterations=2000, gap=1, workers=1)
    reference = result.reference
    assert {row.kind for row in reference.rows.values()} == {"relaxation"}
    assert all(reference.ideal[name] <= result.criteria[name] + 1e-6 for name in CRITERIA)
    assert min(reference.ideal["time"], reference.ideal["cost"]) > 0


def test_a_counted_run_that_finds_no_plan_advises_more_iterations(monkeypatch, brief_models):
    monkeypatch.setattr(payoff_search.PayoffSearch, "search_moves", lambda *_: None)
    with pytest.raises(hr.NoPlanError, match="Allow more iterations,"):
        hr.ideal("shuttle", source="search", iterations=1)


def test_a_model_process_starts_without_scipys_statistics_and_can_still_load_them():
    modules = ", ".join(paper_solver.PaperSolver(hr.load("relay")).jobs.modules)
    code = f"import sys, {modules}; assert 'scipy.stats' not in sys.modules; from scipy.stats import norm"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_an_unknown_source_is_refused():
    with pytest.raises(hr.InputError, match="source: 'model' is not known"):
        hr.ideal("relay", source="model")
