"""Tests of reading a study file."""

import math
import shutil

import pytest

import hybrid_relief as hr
from hybrid_relief.studies.design import read_design
from tests.cases import ROOT, SAMPLES


@pytest.fixture
def read(tmp_path):
    def read(text, **given):
        (tmp_path / "narrow.py").write_text(
            "def plan(instance, objective, seconds, seed, workers, reference): ..."
        )
        (tmp_path / "study.toml").write_text(f'instances = ["relay"]\n{text}')
        return read_design([tmp_path / "study.toml"], given)

    return read


def test_named_objectives_take_the_studys_settings_where_they_have_none_and_a_use_for_them(read):
    text = """
    weights = { time = 2 }
    limit = { time = "2h" }
    [objectives]
    cost = {}
    weighted = {}
    safe = { weights = { security = 3 }, p = inf, limit = {} }
    """
    assert {label: each.keywords() for label, each in read(text).objectives.items()} == {
        "cost": {"objective": "cost", "limit": {"time": 120}},
        "weighted": {"objective": "weighted", "weights": {"time": 2}, "limit": {"time": 120}},
        "safe": {"objective": "compromise", "weights": {"security": 3}, "p": math.inf, "limit": {}},
    }
    assert list(read(text, objectives="safe,time").objectives) == ["safe", "time"]


def test_only_a_run_with_iterations_and_no_seconds_has_no_time_limit(read):
    text = '[variants]\ncounted = { method = "aco", iterations = { relay = 5 } }\ntimed = { method = "aco" }'
    for seconds, expected in ((None, [(5, math.inf), (None, 10)]), (3, [(5, 3), (None, 3)])):
        settings = [read(text, seconds=seconds).settings("relay", name) for name in ("counted", "timed")]
        assert [(each.iterations, each.time_limit) for each in settings] == expected


def test_a_what_if_changes_the_instances_and_the_default_methods_suit_them(read):
    design = read('rules = "field"\nbudget = 9000')
    assert (design.instances["relay"].budget, design.what_ifs["relay"].rules) == (9000, "field")
    assert list(design.methods) == list(read('objectives = ["arrival"]').methods) == ["hybrid"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("iterations = { haiti = 5 }", "study.toml: iterations: has no number for 'relay'"),
        ('[variants.a]\nmethod = "aco"\niterations = 0', "variants, a, iterations: 0 is not a whole number"),
        ('[variants.a]\nmethod = "aco"\nparms = {}', "variants, a: parms: .* Did you mean 'params'"),
        ("[objectives.safe]\np = 3", "study.toml: objectives, safe: p: 3.0 is not offered"),
        ('objectives = ["cost"]\np = 1', "p: no objective takes this"),
        ('objectives = ["arrival"]\nmethods = ["aco"]', "aco cannot maximise arrival"),
        ('methods = ["narrow:plan"]\np = 1', "narrow:plan cannot be called .* argument 'p'"),
        ('deliver = "max"', "each run would deliver another amount"),
    ],
)
def test_a_bad_setting_is_refused_with_its_key(read, text, words):
    with pytest.raises(hr.InputError, match=words):
        read(text)


@pytest.mark.parametrize(("name", "method"), [("paper", "aco"), ("pheromones", "plain")])
def test_our_own_studies_count_iterations(name, method):
    settings = read_design([ROOT / f"benchmarks/studies/{name}.toml"], {}).settings("haiti", method)
    assert (settings.method, settings.iterations, settings.seconds) == ("aco", 10_000, None)


@pytest.mark.parametrize(
    ("table", "words"), [("cots = {}", "Did you mean 'cost'"), ("cost = { p = 1 }", "only a compromise")]
)
def test_a_named_objective_that_would_be_misread_is_refused(read, table, words):
    with pytest.raises(hr.InputError, match=words):
        read(f"[objectives]\n{table}")


def test_best_known_values_are_not_used_for_another_problem(read):
    text = "[best_known.relay]\ncost = 300"
    assert read(text, runs=1).best_known == {"relay": {"cost": 300}}
    with pytest.warns(hr.InputWarning, match="the option deliver changes the problem"):
        assert read(text, deliver=1).best_known == {"relay": {}}


def test_the_solution_beside_a_vrp_file_gives_the_best_known_cost(tmp_path):
    case = shutil.copy(SAMPLES / "mixed-fleet.vrp", tmp_path / "case.vrp")
    (tmp_path / "case.sol").write_text("Cost 36968")
    assert list(read_design([case], {}).best_known.values()) == [{"cost": 36968}]
    assert list(read_design([case], {"limit": {"time": 999}}).best_known.values()) == [{}]
