"""The first run's compilation, done in child processes: side by side, and open to Ctrl-C."""

import time
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from hybrid_relief.engine.colony_parameters import Parameters
from hybrid_relief.engine.runtime.context import Run
from hybrid_relief.engine.runtime.progress import Progress
from hybrid_relief.engine.runtime.worker import Worker
from hybrid_relief.files.loading import bundled_cases, load
from hybrid_relief.kernels.compiler import is_cached
from hybrid_relief.kernels.rng import new_rng
from hybrid_relief.paper.network import build_network
from hybrid_relief.paper.search.colony.algorithms import run_ants
from hybrid_relief.paper.search.colony.colony import Colony
from hybrid_relief.paper.search.lns.annealing import anneal
from hybrid_relief.paper.search.lns.ruin_and_recreate import RuinAndRecreate
from hybrid_relief.problem.objective import make_objective

_ENTRY_POINTS = {"colony": run_ants, "polish": anneal}


def compile_kernels(run: Run, with_colony: bool) -> float:
    """Make the kernels ready. Returns the seconds spent compiling: 0 on all runs but the first."""
    missing = [search for search, entry in _ENTRY_POINTS.items() if not is_cached(entry)]
    started = time.monotonic()
    with ExitStack() as stack:
        workers = [stack.enter_context(closing(Worker())) for _ in missing]
        for worker, search in zip(workers, missing, strict=True):
            worker.submit(f"{__name__}:exercise", search)
        for worker in workers:
            while worker.busy and not run.interrupted:
                run.tell(Progress("compiling"))
                worker.receive(0.05)
    # Loads the kernels now, so that no stage's share of time goes on it; or compiles them here,
    # if there was nowhere to keep them.
    for search in ("polish", "colony") if with_colony else ("polish",):
        if not run.interrupted:
            exercise(search)
    return time.monotonic() - started if missing else 0.0


def exercise(search: str, _report: Any = None) -> None:
    """Call a search's kernels once. Any instance will do: only the types of its arrays count."""
    network = build_network(load(min(bundled_cases().values(), key=lambda path: path.stat().st_size)))
    objective, stop = make_objective("cost"), np.zeros(1, dtype=np.int64)
    if search == "colony":
        Colony(network, objective, None, Parameters(), new_rng(0), stop).run(0, 0, 0)
    else:
        RuinAndRecreate(network, objective, [1.0] * 6, new_rng(0), stop)
