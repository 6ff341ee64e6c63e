"""Tests of the command line: its output, its exit codes and its processes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import hybrid_relief as hr
from tests.cases import BENCHMARK_CASES, COMMAND, SAMPLES
from tests.cli.processes import (
    OWN_TERMINAL,
    PATIENCE_SECONDS,
    has_ended,
    interpreter_of,
    press_ctrl_c,
    wait_until,
)


def test_solve_shows_the_plan_and_check_accepts_the_file(run, tmp_path):
    data = hr.load("shuttle").to_dict()
    data["nodes"][2]["name"] = "[red]Dam[/x]\x1b[2J"
    (tmp_path / "case.json").write_text(json.dumps(data))
    solved = run("solve", "case.json", "--objective", "cost")
    assert solved.returncode == 0
    for part in (
        "Ideal",
        "cost 55.00, lower bound 55.00, gap 0.00%",
        "Deliveries",
        "1 truck",
        "[red]Dam[/x]",
    ):
        assert part in solved.stdout
    assert "\x1b" not in solved.stdout
    assert run("check", "case.json", "out/plan.json").returncode == 0


def test_json_is_all_that_standard_output_holds(run, run_here, tmp_path):
    assert "The anti-ideal is an estimate" in run_here("ideal", "shuttle", "--out", "reference.json").stdout
    options = ["--weights", "time=2, Cost=3", "--p", "inf", "--method", "aco", "--q0", "0.5", "--m", "3"]
    done = run(
        "solve",
        "shuttle",
        *options,
        "--iterations",
        50,
        "--reference",
        "reference.json",
        "--json",
        "--out",
        "a/b",
    )
    printed = json.loads(done.stdout)
    assert printed["format"] == printed["reference"]["format"] == 1
    assert printed == json.loads((tmp_path / "a/b/plan.json").read_text())
    assert (printed["objective"]["p"], printed["objective"]["weights"]["cost"]) == (
        "inf",
        pytest.approx(3 / 9),
    )


def test_check_lists_every_broken_rule_and_exits_1(run_here, tmp_path):
    plan = json.loads((SAMPLES / "plan-1.json").read_text())
    plan["convoys"][-1]["arrive"] += 1
    plan["deliveries"]["nowhere"] = 1
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    done = run_here("check", SAMPLES / "instance-1.json", "plan.json")
    assert done.returncode == 1
    assert "R4: " in done.stdout
    assert "R7: " in done.stdout


def test_bad_input_exits_2_with_one_list_and_writes_nothing(run, tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(hr.load("relay").to_dict() | {"deliver": -1}))
    options = [
        "--weights",
        "time",
        "--seconds",
        "nan",
        "--q0",
        2,
        "--method",
        "ant",
        "--reference",
        "none.json",
    ]
    done = run("solve", "case.json", *options, "--out", "case.json")
    places = sorted(line.split(":")[0] for line in done.stderr.splitlines())
    assert done.returncode == 2
    out = str(Path("case.json/plan.json"))
    assert places == ["case.json", out, "method", "none.json", "q0", "seconds", "weights"]
    assert (done.stdout, len(list(tmp_path.iterdir()))) == ("", 1)


def test_no_plan_exits_3_and_says_why(run_here, tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(hr.load("relay").to_dict() | {"budget": 5}))
    done = run_here("solve", "case.json")
    assert done.returncode == 3
    assert "No plan can exist" in done.stderr
    assert "budget" in done.stderr


def test_export_writes_a_model(run_here, tmp_path):
    assert (
        run_here("export", "relay", "--model", "relaxed", "--objective", "cost", "--out", "m.mps").returncode
        == 0
    )
    assert "ENDATA" in (tmp_path / "m.mps").read_text()
    refused = run_here("export", "relay", "--model", "relax", "--out", "m.txt")
    assert (refused.returncode, len(refused.stderr.splitlines())) == (2, 2)


def test_help_loads_no_numerical_library():
    code = "import sys, hybrid_relief.cli.app; print({'numpy', 'pyomo', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_check_loads_no_compiler():
    code = "import sys; from hybrid_relief.cli.app import app; app(['check', 'haiti'], standalone_mode=False)"
    done = subprocess.run([sys.executable, "-c", f"{code}; sys.exit('numba' in sys.modules)"])
    assert done.returncode == 0


@pytest.mark.parametrize(
    ("ending", "options", "progress"),
    [
        (press_ctrl_c, ["--reference", BENCHMARK_CASES / "haiti.reference.json"], b"search  best"),
        (press_ctrl_c, ["--method", "aco", "--source", "search"], b"reference points"),
        (psutil.Popen.terminate, [], b"reference points"),
    ],
    ids=["in the search", "in the reference points", "killed"],
)
def test_an_interrupted_run_leaves_its_best_plan_and_no_process(tmp_path, ending, options, progress):
    log = tmp_path / "progress.txt"
    as_terminal = os.environ | {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "120"}
    with log.open("wb") as stderr:
        command = [*COMMAND, "solve", "haiti", "--seconds", "900", *options]
        process = psutil.Popen(command, cwd=tmp_path, stderr=stderr, env=as_terminal, **OWN_TERMINAL)
    try:
        # Reference points that are all proven and cached lead straight to the search.
        wait_until(lambda: progress in log.read_bytes() or b"search  best" in log.read_bytes(), process)
        # This stage shows no values. Its first plan takes milliseconds of work, so allow it a second.
        python = interpreter_of(process)
        if progress == b"reference points":
            enough = python.cpu_times().user + 1
            # Wine does not count another process's CPU time, so there this waits for the search.
            wait_until(
                lambda: python.cpu_times().user > enough or b"search  best" in log.read_bytes(), process
            )
        wait_until(python.children, process)
        children = process.children(recursive=True)
        ending(process)
        code = process.wait(PATIENCE_SECONDS)
    finally:
        if not has_ended(process):
            process.kill()
    wait_until(lambda: all(map(has_ended, children)))
    if ending is press_ctrl_c:
        assert code == 0
        assert hr.check("haiti", tmp_path / "out/plan.json").valid


def test_new_and_convert_never_overwrite_a_planners_workbook(run_here, tmp_path):
    assert (
        run_here("new", "mine.xlsx").returncode == run_here("convert", "mine.xlsx", "tables").returncode == 0
    )
    assert hr.load(tmp_path / "tables") == hr.load(tmp_path / "mine.xlsx")
    before = (tmp_path / "mine.xlsx").read_bytes()
    assert (
        run_here("new", "mine.xlsx").returncode
        == run_here("convert", "mine.xlsx", "mine.xlsx").returncode
        == 2
    )
    assert (tmp_path / "mine.xlsx").read_bytes() == before
