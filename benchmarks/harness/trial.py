"""One run in a process of its own, with its peak memory. Finished runs are kept, so as to resume."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

import psutil

from benchmarks.harness.cases import ROOT

SCRATCH = ROOT / "out" / "benchmark"
ENVIRONMENT = os.environ | {"HYBRID_RELIEF_CACHE": str(SCRATCH / "cache")}
CORES = 2

Row = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    case: str
    objective: str
    seconds: float
    seed: int = 1
    method: str = "hybrid"  # also "aco", or a peer: "highs", "cp-sat"
    variant: str = ""  # see variants.py
    workers: int = CORES
    gap: float = 0.0  # at which to stop
    file: str = ""  # a fixed-charge case's file


def outcome(trial: Trial) -> Row:
    """The trial's fields, and value, lower_bound, gap, elapsed, plans_built, trace, megabytes and plan."""
    name = hashlib.sha256(json.dumps(asdict(trial)).encode()).hexdigest()[:16]
    path = SCRATCH / "runs" / _solver_digest() / f"{name}.json"
    if not path.exists():
        forget_references()
        path.parent.mkdir(parents=True, exist_ok=True)
        answer = path.with_suffix(".part")
        megabytes = run_watched(
            [sys.executable, "-m", "benchmarks.runner", json.dumps(asdict(trial)), str(answer)]
        )
        row = asdict(trial) | json.loads(answer.read_text()) | {"megabytes": megabytes}
        answer.write_text(json.dumps(row))
        answer.replace(path)
        summary = {key: row[key] for key in ("value", "gap", "elapsed")}
        print(trial.case, trial.objective, trial.method, trial.variant, trial.seed, summary, flush=True)
    return json.loads(path.read_text())


def forget_references() -> None:
    """Every run is a user's first on its case, and pays for its own reference points."""
    shutil.rmtree(SCRATCH / "cache" / "references", ignore_errors=True)


def answer_of(module: str, *arguments: object) -> Row:
    """What the module's `measure` returns, called in a process of its own."""
    forget_references()
    answer = SCRATCH / "answer.json"
    code = f"import json, {module} as m; json.dump(m.measure(*{arguments!r}), open({str(answer)!r}, 'w'))"
    run_watched([sys.executable, "-c", code])
    return json.loads(answer.read_text())


def run_watched(command: list[str]) -> float:
    """Run a command. Returns the peak memory of its whole process tree, in MB."""
    process, peak = psutil.Popen(command, cwd=ROOT, env=ENVIRONMENT, stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
            )
        with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
            process.wait(0.25)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return peak / 2**20


def seconds_taken(work: Callable[[], object]) -> float:
    """The wall-clock seconds that one call of `work` takes."""
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


@cache
def _solver_digest() -> str:
    """Runs of different solver code are never mixed."""
    package = Path(ROOT, "hybrid_relief")
    sources = sorted(path for part in ("search", "mip", "solving") for path in (package / part).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
