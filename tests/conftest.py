import compileall
import gc
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Set before any kernel is imported. Compiled kernels last from one test run to the next.
CACHE = Path(__file__).parents[1] / ".test_cache"
os.environ["HYBRID_RELIEF_CACHE"] = str(CACHE)
# Starting these threads takes a tenth of a second in each of hundreds of processes.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# The command line and the model process fail on a deprecation as the tests' own process does.
os.environ["PYTHONWARNINGS"] = (
    "error::DeprecationWarning,error::PendingDeprecationWarning,error::FutureWarning"
)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile once, before the workers start; and let no test meet an earlier run's reference points."""
    if not hasattr(session.config, "workerinput"):
        # Where Python is told to write no bytecode, each process would compile the package anew.
        compileall.compile_dir(CACHE.parent / "hybrid_relief", quiet=1)
        subprocess.run([sys.executable, "-m", "tests.jit.compile_all"], cwd=CACHE.parent, check=True)
        shutil.rmtree(CACHE / "references", ignore_errors=True)


def pytest_make_parametrize_id(val):
    """Cut a long text short in a test's name, which goes into a variable that Windows limits in length."""
    return ascii(val[:60]) if isinstance(val, str | bytes) and len(val) > 200 else None


def pytest_collection_finish():
    """Spare the cycle collector from going through all the imported libraries again and again."""
    gc.freeze()


@pytest.fixture
def kept_model_process(monkeypatch):
    """Let the runs in this process share a model process. Tests of the command line start their own."""
    from tests.solvers.common.kept_worker import kept_worker

    monkeypatch.setattr("hybrid_relief.solvers.common.context.Worker", kept_worker)


@pytest.fixture
def quick_batches(monkeypatch, kept_model_process):
    """Let the batches in this process share their child processes, and draw no figures."""
    from tests.solvers.common.kept_worker import kept_worker

    monkeypatch.setattr("hybrid_relief.studies.runners.Worker", kept_worker)
    monkeypatch.setattr("hybrid_relief.studies.summary._figures", lambda *_: ())


@pytest.fixture
def brief_models(monkeypatch):
    """Give a run of counted moves little time for its models and payoff table. Its moves are not cut."""
    monkeypatch.setattr("hybrid_relief.solvers.common.settings.DEFAULT_SECONDS", 1)


@pytest.fixture
def run(tmp_path):
    """The real command line, in a process of its own."""

    def run(*arguments):
        command = [sys.executable, "-m", "hybrid_relief", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture
def run_here(tmp_path, monkeypatch, capsys, kept_model_process):
    """Like `run`, but in this process, which spares loading the package for each command."""
    from hybrid_relief.cli.app import main

    def run(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["hybrid-relief", *map(str, arguments)])
        capsys.readouterr()
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ended:
            main()
        return subprocess.CompletedProcess(sys.argv, ended.value.code, *capsys.readouterr())

    return run
