import importlib.util
import subprocess
import sys

import highspy
import pytest

from hybrid_relief.paper.models.export import build_model, export_model
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.objective import make_objective
from tests.cases import BEST_KNOWN, ROOT, network_of, objective_of
from tests.paper.models.listening import little

COST = make_objective("cost")


def solve_file(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highspy.Highs.resetGlobalScheduler(True)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("name", BEST_KNOWN["far-depot"])
def test_an_exact_file_has_the_true_optimum(tmp_path, name, suffix):
    path = tmp_path / f"model{suffix}"
    export_model(network_of("far-depot"), objective_of("far-depot", name), "exact", path)
    assert solve_file(path) == pytest.approx(BEST_KNOWN["far-depot"][name]["best"], rel=3e-4, abs=1e-6)


def test_the_optimum_lies_between_the_relaxed_and_the_static_file(tmp_path):
    for kind in ("relaxed", "static"):
        export_model(network_of("far-depot"), COST, kind, tmp_path / f"{kind}.lp")
    assert 0 < solve_file(tmp_path / "relaxed.lp") <= 226.4 + 1e-6 < solve_file(tmp_path / "static.lp")


@pytest.mark.parametrize("suffix", [".MPS", ".lp"])
@pytest.mark.parametrize(("vehicles", "cost"), [(1, 20), (0, None)])
def test_odd_ids_and_impossible_instances_make_sound_files(tmp_path, suffix, vehicles, cost):
    a, b = "Port: <= 3 \\ é", "1e5 * end"
    fleet = [("a b", a, vehicles)]
    network = little({a: {"supply": 2}, b: {"demand": 2}}, [(a, b, {})], fleet, 2, {"a b": {}})
    export_model(network, COST, "exact", tmp_path / f"model{suffix}")
    assert solve_file(tmp_path / f"model{suffix}") == pytest.approx(cost)


def test_bad_requests_are_refused_and_leave_no_file(tmp_path):
    with pytest.raises(InputError, match=r"\.mps or \.lp"):
        export_model(network_of("relay"), COST, "exact", tmp_path / "model.txt")
    with pytest.raises(InputError, match="relaxed model"):
        export_model(network_of("province"), COST, "exact", tmp_path / "model.lp")
    with pytest.raises(InputError, match="Did you mean 'relaxed'"):
        build_model(network_of("relay"), COST, "relax")
    assert not list(tmp_path.iterdir())


def run_python(*arguments):
    return subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout


def test_the_example_runs():
    assert run_python("models/example.py").startswith("cost 235.15\n")


PEER = """
from benchmarks import cpsat_peer
from tests.cases import network_of, objective_of
from tests.paper.models.listening import Heard
for name in ("time", "cost", "security"):
    heard = Heard(cpsat_peer.exact, network_of("far-depot"), objective_of("far-depot", name), None, {}, 20)
    print(name, heard.bound, heard.value)
"""


@pytest.mark.skipif(not importlib.util.find_spec("ortools"), reason="only the benchmark needs OR-Tools")
def test_cp_sat_solves_the_same_model():
    for name, bound, value in map(str.split, run_python("-c", PEER).splitlines()):
        best = BEST_KNOWN["far-depot"][name]["best"]
        assert float(value) == pytest.approx(best, abs=1e-6)
        assert 0.99 * best < float(bound) <= best + 1e-6
