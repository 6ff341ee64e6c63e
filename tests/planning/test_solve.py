import math
import re
import shutil
import subprocess
import sys
import time

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import hybrid_relief as hr
from hybrid_relief.planning.feasibility import diagnosis
from hybrid_relief.planning.multicriteria import payoff as payoff_cache
from hybrid_relief.planning.multicriteria import payoff_search
from hybrid_relief.planning.request import read_request
from hybrid_relief.planning.solve import solve
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.solvers.common.settings import Settings
from hybrid_relief.solvers.paper.solver import PaperSolver
from tests.cases import BENCHMARK_CASES, BEST_KNOWN, ROOT, quick_plan, small_instances, variant

pytestmark = pytest.mark.usefixtures("kept_model_process")

ANY_SCALE = hr.Reference(ideal=dict.fromkeys(CRITERIA, 0), anti_ideal=dict.fromkeys(CRITERIA, 100))


def reference_of(case):
    return BENCHMARK_CASES / f"{case}.reference.json"


@pytest.mark.parametrize("name", CRITERIA)
def test_relay_is_solved_and_proven_for_each_criterion(name):
    result = hr.solve("relay", objective=name, seconds=30, reference=reference_of("relay"))
    assert result.value == pytest.approx(BEST_KNOWN["relay"][name]["best"], abs=1e-6)
    assert result.proven
    assert result.warnings == ()
    assert hr.check("relay", result.plan).criteria == result.criteria


@pytest.mark.parametrize("method", ["hybrid", "exact"])
def test_the_compromise_is_proven_too(method):
    result = hr.solve("far-depot", method=method, seconds=30, gap=0.001, reference=reference_of("far-depot"))
    assert result.value == pytest.approx(BEST_KNOWN["far-depot"]["compromise"]["best"], abs=1e-6)
    assert 0 <= result.gap <= 0.001


@pytest.mark.parametrize(
    ("case", "name", "published"),
    [
        ("haiti", "reliability", 53.0),
        ("haiti", "priority", 0),
        ("niger", "equity", 0),
    ],
)
def test_the_papers_figures_are_reached_and_proven(case, name, published):
    result = hr.solve(case, objective=name, seconds=30, reference=reference_of(case))
    assert round(result.value, 3) == published
    assert result.proven


@pytest.mark.parametrize(("method", "iterations"), [("hybrid", 2000), ("aco", 300)])
def test_a_counted_run_repeats_exactly_and_follows_its_seed(monkeypatch, method, iterations):
    def plan(seed, model_seconds=0.1):
        monkeypatch.setattr("hybrid_relief.solvers.common.settings.DEFAULT_SECONDS", 5 * model_seconds)
        options = {"method": method, "iterations": iterations, "workers": 2, "gap": 0.9}
        return hr.solve("haiti", seed=seed, reference=reference_of("haiti"), **options).plan

    # However much the models find meanwhile, the plan is the same.
    assert plan(1, model_seconds=2) == plan(1) != plan(2)


def test_the_reference_steers_the_compromise(brief_models):
    def solved(**narrow):
        anti_ideal = dict.fromkeys(CRITERIA, 1e6) | narrow
        scale = hr.Reference(ideal=dict.fromkeys(CRITERIA, 0), anti_ideal=anti_ideal)
        return hr.solve("relay", iterations=3000, gap=1, reference=scale, method="aco").criteria

    fast, cheap = solved(time=1), solved(cost=1)
    assert fast["time"] < cheap["time"]
    assert cheap["cost"] < fast["cost"]


def test_ties_are_broken_so_that_no_vehicle_is_sent_for_nothing():
    result = hr.solve("shuttle", objective="priority", seconds=30, reference=ANY_SCALE)
    assert result.criteria["cost"] == pytest.approx(BEST_KNOWN["shuttle"]["cost"]["best"])


def test_a_run_resumes_from_a_saved_plan(tmp_path):
    options = {"objective": "cost", "reference": reference_of("haiti"), "workers": 1}
    first = hr.solve("haiti", seconds=30, gap=0.5, **options)
    resumed = hr.solve("haiti", iterations=1, gap=0.5, start=first.save(tmp_path), **options)
    assert resumed.value <= first.value
    assert resumed.gap <= 0.5


def test_a_result_gives_tables():
    result = hr.solve("shuttle", objective="time", seconds=30, reference=ANY_SCALE)
    assert result.convoys["arrive"].max() == result.trace["value"].iloc[-1] == 35
    assert result.deliveries.to_dict("records") == [
        {"node": "D", "name": "D", "demand": 8, "delivered": 8, "share": 1}
    ]


@pytest.mark.parametrize("method", ["hybrid", "aco", "exact"])
def test_aid_that_is_already_where_it_is_needed_takes_no_convoy(method):
    town = variant(
        "shuttle", nodes=[{"id": "T", "supply": 8, "demand": 8}], roads=[], fleet=[], vehicle_types=[]
    )
    result = hr.solve(town, method=method, seconds=30)
    assert (result.plan.convoys, result.value, result.gap) == ((), 0, 0)


@pytest.mark.parametrize(
    "changes",
    [
        {"fleet": []},
        {"budget": 1},
        {"budget": 54},
        {"vehicle_types": [{"id": "truck", "capacity": 3, "speed": 9}]},
    ],
)
def test_an_impossible_instance_is_proven_so(monkeypatch, changes):
    monkeypatch.setattr(diagnosis, "_MOST_SECONDS", 0)  # the search for a remedy
    monkeypatch.setattr(diagnosis, "_LEAST_SECONDS", 0.1)
    with pytest.raises(hr.NoPlanError, match="No plan can exist") as caught:
        hr.solve(variant("shuttle", **changes), objective="cost", seconds=30, reference=ANY_SCALE)
    assert caught.value.proven


def test_a_model_that_fails_does_not_stop_the_run(monkeypatch):
    monkeypatch.setattr("hybrid_relief.solvers.paper.solver._FLOW_MODELS", "no_such_module")
    ample = {"seconds": 600, "reference": ANY_SCALE}  # the run ends with its moves and its last model
    result = hr.solve(
        variant("far-depot", budget=9999), objective="cost", iterations=5000, workers=2, **ample
    )
    assert result.value == pytest.approx(BEST_KNOWN["far-depot"]["cost"]["best"])
    assert 0 < result.lower_bound < result.value
    assert "the run went on without it" in result.warnings[0]


def test_the_payoff_table_has_proven_ideals_and_no_dominated_row_and_is_cached(monkeypatch):
    reference = hr.ideal("relay", source="search", seconds=30)
    best = {name: BEST_KNOWN["relay"][name]["best"] for name in CRITERIA}
    assert reference.ideal == pytest.approx(best, abs=1e-6)
    assert all(reference.is_proven(name, reference.ideal[name]) for name in CRITERIA)
    rows = reference.payoff.values()
    assert reference.anti_ideal == {name: max(row[name] for row in rows) for name in CRITERIA}
    assert not any(a != b and all(a[name] <= b[name] for name in CRITERIA) for a in rows for b in rows)

    monkeypatch.setattr(payoff_search.PayoffSearch, "search", None)
    assert hr.solve(variant("relay", name="renamed"), weights={"time": 3}, gap=1).reference == reference


@settings(max_examples=6)
@given(small_instances(), st.sampled_from([1, 2, math.inf]), st.sampled_from(["hybrid", "aco"]))
def test_any_instance_ends_in_a_checked_plan_above_its_bound_or_truly_in_no_plan(instance, p, method):
    try:
        result = hr.solve(instance, p=p, method=method, seconds=1.5, reference=ANY_SCALE)
    except hr.NoPlanError as error:
        assert not (error.proven and quick_plan(instance))
        reject()
    assert hr.check(instance, result.plan).valid
    # A bound above a plan is dropped with a warning, so the warnings are what can show one.
    assert result.warnings == ()


def test_the_cache_of_reference_points_lapses_when_any_code_changes(tmp_path):
    digests = set()
    for number, changed in enumerate(("nothing.txt", "problem/units.py", "solvers/paper/new.py")):
        package = shutil.copytree(
            ROOT / "hybrid_relief", tmp_path / str(number), ignore=lambda *_: ["__pycache__"]
        )
        (package / changed).write_text("changed")
        digests.add(payoff_cache.code_digest(package))
    assert len(digests) == 3
    assert payoff_cache.code_digest() in digests


@pytest.fixture
def false_bound_on_time(monkeypatch):
    false = dict.fromkeys(CRITERIA, 0.0) | {"time": 1000.0}
    monkeypatch.setattr(PaperSolver, "combinatorial_bounds", lambda _: false)
    monkeypatch.setattr(payoff_cache, "read", lambda *_: None)
    monkeypatch.setattr(payoff_cache, "write", lambda *_: None)


@pytest.mark.parametrize(
    ("objective", "reference"), [("time", ANY_SCALE), ("cost", None)], ids=["objective", "criterion"]
)
def test_a_false_bound_is_reported_and_not_used(false_bound_on_time, monkeypatch, objective, reference):
    # The payoff table then ends at its first plans.
    monkeypatch.setattr("hybrid_relief.planning.multicriteria.reference_points._PAYOFF_SHARE", 0)
    result = hr.solve("shuttle", objective=objective, seconds=600, gap=1, reference=reference)
    pattern = r"A bound on time \(.*: 1000\) is above a valid plan's [\d.]+, and is not used"
    assert any(re.match(pattern, warning) for warning in result.warnings)
    assert result.lower_bound <= result.value
    assert result.reference.lower_bounds.get("time", 0) <= 35 + 1e-6


def test_a_false_bound_on_a_criterion_that_was_not_searched_is_reported(false_bound_on_time):
    result = hr.solve("shuttle", objective="cost", seconds=30, reference=ANY_SCALE)
    assert "A bound on time (1000) is above a valid plan's 35" in result.warnings[0]


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import hybrid_relief as hr\nprint(hr.solve('shuttle', objective='cost').value)\n")
    assert subprocess.run([sys.executable, script], capture_output=True, text=True).stdout == "55.0\n"


@pytest.mark.parametrize("objective", ["compromise", "arrival"])
def test_a_start_that_used_up_the_time_is_named_as_the_cause_of_a_poor_plan(objective):
    request = read_request("haiti", Settings(seconds=10), objective)
    notes = " ".join(solve(request, started=time.monotonic() - 50).notes)
    assert re.search(r"could begin only after 5\d s, and the limit is 10 s", notes)
