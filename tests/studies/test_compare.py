"""Tests of comparing methods in a batch: its records and tables, resuming it, and running it on a cluster."""

import json
import math
import shutil
import subprocess
import sys

import pandas as pd
import psutil
import pytest

import hybrid_relief as hr
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.solvers.common.settings import Settings
from hybrid_relief.solvers.paper import solver
from hybrid_relief.studies import trial
from hybrid_relief.studies.bounding import BoundingTrial
from hybrid_relief.studies.design import BatchObjective
from hybrid_relief.studies.methods import BatchMethod
from hybrid_relief.studies.typesetting import ResultTable, latex, markdown
from hybrid_relief.versions import git_revision
from tests.cases import COMMAND, SAMPLES
from tests.cli.processes import OWN_TERMINAL, PATIENCE_SECONDS, has_ended, press_ctrl_c, wait_until
from tests.files.locks import held_open
from tests.studies.wine import needs_dask

pytestmark = pytest.mark.usefixtures("quick_batches")

USER_METHODS = f"""
import json, os, time
def stored(instance, **_):
    return json.loads({(SAMPLES / "plan-1.json").read_text()!r})
def gated(instance, *, seed, gates, **_):
    while not os.path.exists(os.path.join(gates, str(seed))):
        time.sleep(0.02)
    return stored(instance)
def cheat(instance, **_):
    return stored(instance) | {{"deliveries": {{}}}}
def nothing(instance, **_):
    return None
def crash(instance, **_):
    os._exit(1)
"""
# A run of this batch ends only once the test opens the gate for its seed. No run nears the time limit.
GATED_BATCH = """
instances = ["case.json"]
objectives = ["cost"]
seconds = 600
source = "search"
reference_seconds = 2
bound_seconds = 0
runs = 4
[variants.gated]
method = "own:gated"
params = {{ gates = '{gates}' }}
"""


@pytest.fixture(autouse=True)
def study(tmp_path):
    (tmp_path / "own.py").write_text(USER_METHODS)
    (tmp_path / "gates").mkdir()
    (tmp_path / "gated.toml").write_text(GATED_BATCH.format(gates=tmp_path / "gates"), "utf-8")
    shutil.copy(SAMPLES / "instance-1.json", tmp_path / "case.json")
    yield
    open_gates(tmp_path, 1, 2, 3, 4)  # lets the batch of a failed test end


def open_gates(tmp_path, *seeds):
    for seed in seeds:
        (tmp_path / "gates" / str(seed)).touch()


def records(folder):
    """Return the modification time and text of each run's record, by path."""
    files = folder.glob("runs/*/*/[!.]*.json")
    return {file: (file.stat().st_mtime_ns, file.read_text()) for file in files}


def test_a_batch_runs_the_built_in_methods_and_refuses_changed_settings(tmp_path):
    # Each method stops as soon as it reaches the proven optimum of this small case.
    options = {
        "objectives": ["cost"],
        "runs": 1,
        "bound_seconds": 0,
        "workers": 1,
        "out": tmp_path / "b",
    }
    rows = hr.compare("far-depot", seconds=30, **options)
    assert rows["method"].tolist() == ["aco", "grasp", "hybrid"]
    assert rows["status"].tolist() == ["ok"] * 3
    checked = [hr.check("far-depot", tmp_path / "b" / plan).criteria["cost"] for plan in rows["plan"]]
    assert rows["value"].tolist() == pytest.approx(checked)
    assert checked == pytest.approx([226.4] * 3)
    assert rows["lower_bound"].max() <= 226.4 + 1e-9
    with pytest.raises(hr.InputError, match=r"(?s)seconds 30.0, not 1.*another version of 'aco'"):
        hr.compare("far-depot", methods=["aco"], seconds=1, params={"m": 1}, **options)


def test_a_batch_checks_every_plan_and_writes_the_papers_tables(run, tmp_path):
    statuses = {"own:stored": "ok", "own:cheat": "invalid", "own:nothing": "no plan"}
    options = ["--objectives", "cost,compromise", "--runs", 1, "--seconds", 600, "--reference-seconds", 2]
    options += ["--source", "search", "--bound-seconds", 0, "--workers", 1, "--figures", "svg", "--out", "b"]
    done = run("compare", "case.json", "--methods", ",".join(statuses), *options)
    assert done.returncode == 0
    folder = tmp_path / "b"
    rows = pd.read_csv(folder / "runs.csv")
    assert sorted(zip(rows["method"], rows["status"], strict=True)) == sorted(2 * [*statuses.items()])
    for row in rows[rows["status"] == "ok"].itertuples():
        assert hr.check(tmp_path / "case.json", folder / row.plan).criteria["cost"] == pytest.approx(row.cost)
        assert row.lower_bound < row.value  # the stored plan is far from optimal
        assert row.gap == pytest.approx((row.value - row.lower_bound) / row.value, abs=1e-6)
    titles = (
        "Summary",
        "results",
        "what is known of the optimum",
        "gaps",
        "best compromise plan",
        "Rank tests",
        "do not count",
    )
    for text in (done.stdout, *((folder / name).read_text("utf-8") for name in ("tables.md", "tables.tex"))):
        assert [title for title in titles if title not in text] == []
    assert len(list((folder / "tables").iterdir())) == len(titles)
    figures = {file.name.rpartition("-")[2] for file in (folder / "figures").iterdir()}
    assert figures == {"convergence.svg", "boxes.svg", "profiles.svg", "target.svg"}


def test_a_batch_makes_all_its_runs_while_its_table_is_open(tmp_path):
    open_gates(tmp_path, 1, 2, 3)
    hr.compare(tmp_path / "gated.toml", runs=1, out=tmp_path / "b")
    with held_open(tmp_path / "b/runs.csv"), pytest.raises(hr.InputError, match=r"runs\.csv: .* is open in"):
        hr.compare(tmp_path / "gated.toml", runs=3, workers=1, out=tmp_path / "b")
    assert len(hr.load_runs(tmp_path / "b")) == 3


def test_a_stopped_or_killed_batch_resumes_and_repeats_nothing(tmp_path):
    folder = tmp_path / "b"
    for seed, ending in ((1, press_ctrl_c), (2, psutil.Popen.kill)):
        open_gates(tmp_path, seed)
        command = [*COMMAND, "compare", "gated.toml", "--workers", "1", "--out", "b"]
        process = psutil.Popen(command, cwd=tmp_path, **OWN_TERMINAL)
        wait_until(lambda seed=seed: len(records(folder)) == seed, process)
        children = process.children(recursive=True)
        assert children
        ending(process)
        assert (process.wait(PATIENCE_SECONDS) == 130) == (ending is press_ctrl_c)
        wait_until(lambda children=children: all(map(has_ended, children)))
    finished = records(folder)
    assert len(finished) == 2
    open_gates(tmp_path, 3)
    rows = hr.compare(tmp_path / "gated.toml", methods=["gated", "own:crash"], runs=3, workers=1, out=folder)
    assert finished.items() <= records(folder).items()
    assert rows["status"].tolist() == ["ok"] * 3 + ["failed"] * 3


@needs_dask
def test_a_cluster_finishes_the_batch_when_a_worker_is_killed(tmp_path):
    from distributed import Client, LocalCluster

    (tmp_path / "elsewhere").mkdir()
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        address = cluster.scheduler_address
        start = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads=1", "--no-nanny"]
        start += ["--host=127.0.0.1", "--no-dashboard"]
        workers = [subprocess.Popen(start, cwd=tmp_path / "elsewhere") for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=PATIENCE_SECONDS)
            batch = subprocess.Popen(
                [*COMMAND, "compare", "gated.toml", "--scheduler", address, "--out", "b"], cwd=tmp_path
            )
            wait_until(lambda: len(client.processing()) == 2 and all(client.processing().values()), batch)
            for file in ("own.py", "case.json"):  # the workers need no shared disk
                (tmp_path / file).unlink()
            workers[0].kill()  # while it holds a run
            open_gates(tmp_path, 1, 2, 3, 4)
            assert batch.wait(PATIENCE_SECONDS) == 0
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    rows = hr.load_runs(tmp_path / "b")
    assert (rows["seed"].tolist(), set(rows["status"])) == ([1, 2, 3, 4], {"ok"})
    assert (tmp_path / "b/figures/profiles.png").exists()


@pytest.mark.parametrize(
    ("method", "expected"),
    [("hybrid", {"search"}), *((name, {"search", "colony"}) for name in ("aco", "grasp", "own:stored"))],
)
def test_a_trial_loads_the_kernels_it_may_use_before_its_clock_starts(monkeypatch, method, expected):
    events = []
    for name in ("search", "colony"):
        monkeypatch.setattr(solver, f"warm_up_{name}", lambda name=name: events.append(name))
    monkeypatch.setattr(trial.Trial, "answer", lambda *_: sys.exit())
    run = trial.Trial(hr.load("shuttle"), method, BatchMethod(method, {}), "cost", None, Settings(), None)
    trial.run_trial(run, events.append)
    assert set(events[: events.index(trial.STARTED)]) == expected


def record_of(source, objective="cost", **options):
    """Return the record of one run, in this process, of the function `plan` in this source code."""
    method, instance = (
        BatchMethod("mine:plan", {}, USER_METHODS + source),
        hr.load(SAMPLES / "instance-1.json"),
    )
    zeros, events = dict.fromkeys(CRITERIA, 0), []
    reference = hr.Reference(ideal=zeros, anti_ideal=zeros, lower_bounds=zeros)
    aim, settings = BatchObjective(objective=objective, **options), Settings(iterations=7)
    trial.run_trial(trial.Trial(instance, "mine", method, "aim", aim, settings, reference), events.append)
    return events[-1]


def test_a_function_that_takes_progress_gets_a_trace():
    record = record_of("def plan(instance, progress, **_):\n progress(1e9)\n return stored(instance)")
    assert [row[1] for row in record["trace"]] == [1e9, record["cost"]]


def test_a_trace_keeps_the_claims_that_improve_and_ends_at_the_checked_value():
    claims = [(1, math.inf), (2, 9), (3, 9), (4, 12), (5, 1), (6, math.nan), (7, 8)]
    assert trial.claimed_trace(claims, 10, 5) == [(2, 9), (7, 8), (10, 5)]
    assert trial.claimed_trace([*claims, (8, 5 - 1e-9), (9, 5)], 10, 5) == [(2, 9), (7, 8), (8, 5)]


def test_a_function_gets_the_settings_that_the_study_gives_and_no_others():
    record = record_of("def plan(_, reference, **given):\n raise ValueError(given)", limit={"time": "2h"})
    given = {"objective": "cost", "limit": {"time": 120.0}, "seconds": None, "seed": 0, "workers": None}
    assert record["message"] == f"ValueError: {given | {'iterations': 7}}"


def test_the_bound_in_a_users_result_is_not_believed():
    source = """
def plan(instance, reference, **_):
    import dataclasses, hybrid_relief as hr
    result = hr.solve(instance, objective="cost", reference=reference, iterations=50, gap=1)
    return dataclasses.replace(result, lower_bound=result.value)
"""
    record = record_of(source)
    assert (record["status"], record["lower_bound"]) == ("ok", 0)


def test_a_plan_over_a_limit_is_invalid():
    record = record_of("plan = stored", limit={"time": 1})
    assert (record["status"], record["message"]) == ("invalid", "It is not within the objective's limits.")


def test_arrival_is_the_mean_of_the_default_stress_test_and_its_trace_rises():
    source = "def plan(instance, progress, **_):\n [*map(progress, (1e-3, 0, 1e9))]\n return stored(instance)"
    record, mean = (
        record_of(source, "arrival"),
        hr.stress_test(SAMPLES / "instance-1.json", SAMPLES / "plan-1.json").mean,
    )
    assert [row[1] for row in record["trace"]] == [1e-3, mean]
    assert record["value"] == mean <= record["upper_bound"]


def test_the_bounding_stage_proves_an_optimum_that_the_reference_points_do_not():
    zeros, events = dict.fromkeys(CRITERIA, 0), []
    reference = hr.Reference(ideal=zeros, anti_ideal=zeros, lower_bounds=zeros)
    aim = (
        "cost",
        BatchObjective(objective="cost"),
        Settings(seconds=600, workers=1, in_batch=True),
        reference,
    )
    trial.run_trial(
        BoundingTrial(hr.load("far-depot"), "bounds", BatchMethod("hybrid", {}), *aim), events.append
    )
    record = events[-1]
    assert (record["value"], record["lower_bound"], record["criterion_bounds"]["cost"]) == pytest.approx(
        [226.4] * 3
    )
    assert record["allowed_seconds"] == 600


def test_a_failed_run_keeps_its_traceback():
    record = record_of("def plan(instance, **_):\n raise ValueError('one' + chr(10) + 'two')")
    assert (record["status"], record["message"]) == ("failed", "ValueError: one")
    assert "in plan\n    raise ValueError('one' + chr(10) + 'two')" in record["traceback"]


def test_errors_of_a_design_come_in_one_list(tmp_path):
    with pytest.raises(hr.InputError) as caught:
        hr.compare("hiati", methods=["grsp", "no_such:thing"], objectives=["tme"], out=tmp_path / "b")
    for words in ("'haiti'", "'grasp'", "no_such:thing cannot be loaded", "'time'"):
        assert words in str(caught.value)
    assert not (tmp_path / "b").exists()


def test_a_stored_batch_of_format_1_opens():
    [row] = hr.load_runs(SAMPLES / "batch-1").to_dict("records")
    assert (row["method"], row["status"], row["value"]) == ("hybrid", "ok", 55)


def test_a_stored_batch_of_format_1_resumes_but_not_with_other_settings(tmp_path, monkeypatch):
    folder = shutil.copytree(SAMPLES / "batch-1", tmp_path / "b")
    options = {"methods": ["hybrid"], "objectives": ["cost"], "runs": 1, "seconds": 1, "out": folder}
    changes = {"from the search, not models": {"source": "models"}}
    changes |= {"gap 0, not 0.1": {"gap": 0.1}, "'cost' in objectives": {"limit": {"time": 99}}}
    for words, change in (changes | {"'hybrid on shuttle' in iterations": {"iterations": 5}}).items():
        with pytest.raises(hr.InputError, match=words):
            hr.compare("shuttle", **options, **change)
    for code in ("one", "two", "one"):
        monkeypatch.setattr("hybrid_relief.studies.store.code_hash", lambda code=code: code)
        assert hr.compare("shuttle", **options)[["value", "gap"]].to_numpy().tolist() == [[55, 0]]
    assert [each["code"] for each in json.loads((folder / "batch.json").read_text())["revisions"]] == [
        "one",
        "two",
    ]
    assert not (folder / "bounds").exists()  # the optimum is proven already


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_revision_is_that_of_the_packages_own_checkout(tmp_path):
    def git(*words):
        command = ["git", "-c", "user.name=x", "-c", "user.email=x", "-c", "commit.gpgsign=false", *words]
        return subprocess.run(
            command, cwd=tmp_path, check=True, capture_output=True, text=True
        ).stdout.strip()

    for package in ("own", "venv/installed"):
        (tmp_path / package).mkdir(parents=True)
        (tmp_path / package / "code.py").touch()
    for words in (["init"], ["add", "."], ["commit", "-m", "x"]):
        git(*words)
    assert git_revision(tmp_path / "own") == {"commit": git("rev-parse", "HEAD"), "modified": False}
    (tmp_path / "own/code.py").write_text("changed")
    assert git_revision(tmp_path / "own")["modified"] is True
    assert git_revision(tmp_path / "venv/installed") == {}


def test_names_stay_text_in_markdown_and_latex():
    table = ResultTable("t", "T", ("Method", "Value"), [("a|b_<i>&\\", 1.5)])
    assert r"| a\|b\_\<i\>\&\\ | 1.5 |" in markdown(table)
    assert r"a\textbar{}b\_\textless{}i\textgreater{}\&\textbackslash{} & 1.5 \\" in latex(table)
