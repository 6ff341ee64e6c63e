import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

import hybrid_relief as hr
from hybrid_relief.studies.typesetting import ResultTable, latex, markdown
from tests.cases import COMMAND, SAMPLES

OWN = f"""
import json, os, time
def stored(instance, *, pause=0, **_):
    time.sleep(pause)
    return json.loads({(SAMPLES / "plan-1.json").read_text()!r})
def cheat(instance, **_):
    return stored(instance) | {{"deliveries": {{}}}}
def nothing(instance, **_):
    return None
def crash(instance, **_):
    os._exit(1)
"""
SLOW = """
instances = ["case.json"]
objectives = ["cost"]
seconds = 1
runs = 8
[variants.slow]
method = "own:stored"
params = { pause = 0.2 }
"""


@pytest.fixture(autouse=True)
def study(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "slow.toml").write_text(SLOW)
    shutil.copy(SAMPLES / "instance-1.json", tmp_path / "case.json")


def records(folder):
    return {file: file.read_text() for file in folder.glob("runs/*/*/[!.]*.json")}


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.02)


def test_a_batch_judges_every_run_and_writes_the_papers_tables(run, tmp_path):
    methods = "aco,grasp,hybrid,own:stored,own:cheat,own:nothing"
    options = ["--objectives", "cost,compromise", "--runs", 1, "--seconds", 0.3, "--out", "b"]
    done = run("compare", "case.json", "--methods", methods, *options)
    assert done.returncode == 0
    rows = pd.read_csv(tmp_path / "b/runs.csv")
    statuses = dict.fromkeys(methods.split(","), "ok") | {"own:cheat": "invalid", "own:nothing": "no plan"}
    assert dict(zip(rows["method"], rows["status"], strict=True)) == statuses
    for row in rows[rows["status"] == "ok"].itertuples():
        assert hr.check(tmp_path / "case.json", tmp_path / "b" / row.plan).criteria["cost"] == pytest.approx(
            row.cost
        )
        assert row.gap == pytest.approx((row.value - row.lower_bound) / row.value, abs=1e-6)
    assert (
        rows.groupby("objective")["value"].min() >= rows.groupby("objective")["lower_bound"].max() - 1e-9
    ).all()
    for title in (
        "results",
        "what is known of the optimum",
        "gaps",
        "best compromise plan",
        "Rank tests",
        "do not count",
    ):
        assert all(
            title in text
            for text in (
                done.stdout,
                *((tmp_path / "b" / f).read_text() for f in ("tables.md", "tables.tex")),
            )
        )
    assert (len(list((tmp_path / "b/tables").iterdir())), len(list((tmp_path / "b/figures").iterdir()))) == (
        6,
        2,
    )
    with pytest.raises(hr.InputError, match=r"(?s)seconds 0.3, not 1.*another version of 'aco'"):
        hr.compare(tmp_path / "case.json", methods=["aco"], seconds=1, params={"m": 1}, out=tmp_path / "b")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_stopped_or_killed_batch_goes_on_and_repeats_nothing(tmp_path):
    finished = {}
    for ending, code in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        process = psutil.Popen(
            [*COMMAND, "compare", "slow.toml", "--workers", "1", "--out", "b"], cwd=tmp_path
        )
        wait_for(lambda before=finished: len(records(tmp_path / "b")) > len(before), process)
        children = process.children(recursive=True)
        process.send_signal(ending)
        assert process.wait(30) == code
        assert all(
            child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=3)[1]
        )
        finished = records(tmp_path / "b")
    rows = hr.compare(tmp_path / "slow.toml", methods=["slow", "own:crash"], runs=4, out=tmp_path / "b")
    assert finished.items() <= records(tmp_path / "b").items()
    assert rows.query("seed <= 4")["status"].tolist() == ["failed"] * 4 + ["ok"] * 4


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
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
            client.wait_for_workers(2, timeout=60)
            batch = subprocess.Popen(
                [*COMMAND, "compare", "slow.toml", "--scheduler", address, "--out", "b"], cwd=tmp_path
            )
            wait_for(lambda: records(tmp_path / "b"), batch)
            for file in ("own.py", "case.json"):  # the workers need no shared disk
                (tmp_path / file).unlink()
            workers[0].kill()
            assert batch.wait(120) == 0
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    rows = hr.load_runs(tmp_path / "b")
    assert (rows["seed"].tolist(), set(rows["status"])) == (list(range(1, 9)), {"ok"})


def test_faults_of_a_design_come_in_one_list(tmp_path):
    with pytest.raises(hr.InputError) as caught:
        hr.compare("hiati", methods=["grsp", "no_such:thing"], objectives=["tme"], out=tmp_path / "b")
    for words in ("'haiti'", "'grasp'", "no_such:thing cannot be loaded", "'time'"):
        assert words in str(caught.value)
    assert not (tmp_path / "b").exists()


def test_a_stored_batch_of_format_1_opens():
    [row] = hr.load_runs(SAMPLES / "batch-1").to_dict("records")
    assert (row["method"], row["status"], row["value"]) == ("hybrid", "ok", 55)


def test_names_stay_text_in_markdown_and_latex():
    table = ResultTable("t", "T", ("Method", "Value"), [("a|b_<i>&\\", 1.5)])
    assert r"| a\|b\_\<i\>\&\\ | 1.5 |" in markdown(table)
    assert r"a\textbar{}b\_\textless{}i\textgreater{}\&\textbackslash{} & 1.5 \\" in latex(table)
