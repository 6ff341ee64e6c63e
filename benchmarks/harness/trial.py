"""Runs a trial in a process of its own, measures its peak memory, and stores its result for resuming."""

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

TrialRecord = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    """One run of one method on one case and objective."""

    case: str
    objective: str
    seconds: float
    seed: int = 1
    method: str = "hybrid"  # also "aco", or a peer: "highs", "cp-sat" or, for a .vrp file, "pyvrp"
    variant: str = ""  # a key of benchmarks.variants.VARIANTS
    workers: int = CORES
    gap: float = 0.0  # the proven gap at which to stop
    file: str = ""  # the file of a fixed-charge case, or of a case under the field rules
    rules: str = "paper"
    equity_limit: float | None = None
    own_scale: bool = False  # a variant finds its own reference points


def run_trial(trial: Trial) -> TrialRecord:
    """The record of a trial, which is run unless a stored record exists.

    It holds the trial's fields, and value, lower_bound, gap, elapsed, plans_built, trace, megabytes and plan.
    """
    name = hashlib.sha256(json.dumps(asdict(trial)).encode()).hexdigest()[:16]
    path = records_folder() / f"{name}.json"
    if not path.exists():
        clear_reference_cache()
        path.parent.mkdir(parents=True, exist_ok=True)
        answer = path.with_suffix(".part")
        megabytes = run_with_peak_memory(
            [sys.executable, "-m", "benchmarks.runner", json.dumps(asdict(trial)), str(answer)]
        )
        row = asdict(trial) | json.loads(answer.read_text()) | {"megabytes": megabytes}
        answer.write_text(json.dumps(row))
        answer.replace(path)
        summary = {key: row[key] for key in ("value", "gap", "elapsed")}
        print(trial.case, trial.objective, trial.method, trial.variant, trial.seed, summary, flush=True)
    return json.loads(path.read_text())


def records_folder() -> Path:
    """The folder of the stored runs of this code."""
    return SCRATCH / "runs" / _source_digest()


def clear_reference_cache() -> None:
    """Delete the cached reference points, so that the next run pays for its own as a user's first does."""
    shutil.rmtree(SCRATCH / "cache" / "references", ignore_errors=True)


def measure_in_subprocess(module: str, *arguments: object) -> TrialRecord:
    """The result of `module.measure(*arguments)`, called in a process of its own."""
    clear_reference_cache()
    answer = SCRATCH / "answer.json"
    code = f"import json, {module} as m; json.dump(m.measure(*{arguments!r}), open({str(answer)!r}, 'w'))"
    run_with_peak_memory([sys.executable, "-c", code])
    return json.loads(answer.read_text())


def run_with_peak_memory(command: list[str], cache: str = "cache") -> float:
    """Run a command with this cache folder, and return the peak memory of its whole process tree in MB."""
    environment = ENVIRONMENT | {"HYBRID_RELIEF_CACHE": str(SCRATCH / cache)}
    process, peak = psutil.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL), 0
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
def _source_digest() -> str:
    """A hash of the whole package, of the code that drives it in a trial, and of the cases.

    Stored records are filed under it, so that runs of different code or cases are never mixed on one page.
    """
    patterns = (
        "hybrid_relief/**/*.py",
        "benchmarks/*.py",
        "benchmarks/harness/*.py",
        "benchmarks/cases/**/*.*",
        "instances/*.json",
    )
    sources = [path for pattern in patterns for path in ROOT.glob(pattern)]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:12]
