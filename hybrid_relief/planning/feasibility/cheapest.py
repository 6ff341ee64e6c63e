"""Short searches on cost, without reference points. They tell whether a plan exists."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from hybrid_relief.jit.state import new_rng
from hybrid_relief.planning.multicriteria.payoff import rough_scale
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.solvers.common.context import SearchSpec, SolveContext
from hybrid_relief.solvers.common.hybrid import cool, hybrid
from hybrid_relief.solvers.common.pool import SolutionPool, lateness_in
from hybrid_relief.solvers.common.progress import StoppingCriterion
from hybrid_relief.solvers.common.settings import Settings
from hybrid_relief.solvers.common.solution import Encoding
from hybrid_relief.solvers.common.solver import Search, Solver

_FIRST_TEMPERATURE = 0.6  # as a share of the solver's highest
_LEAST_SECONDS = 0.02


def search_cheapest(
    context: SolveContext, seconds: float, gap: float, limits: dict[str, float] | None = None
) -> SolutionPool:
    """Return the pool of a hybrid search on cost. With a `gap` of 1 it ends at the first plan."""
    scale = rough_scale(context.solver.instance, context.combinatorial_bounds)
    pool = SolutionPool(make_objective("cost", limits=limits), scale, context.lower_bounds, gap)
    hybrid(context, SearchSpec(pool, Settings(seconds=seconds), time.monotonic() + seconds))
    return pool


def first_search(
    context: SolveContext,
    solver: Solver,
    limits: dict[str, float],
    seconds: float,
    stream: int,
    start: Encoding | None = None,
    late: float = math.inf,
) -> Search:
    """Return a solver's search, after it has found its first plan or run out of time.

    `stream` varies the seed. `start` may deliver too little, and is then completed. A plan that is more than
    `late` does not end the search.
    """
    scale = rough_scale(solver.instance, solver.combinatorial_bounds())
    objective, rng = make_objective("cost", limits=limits), new_rng(context.seed, stream)
    context.stop[0] = context.interrupted  # an earlier search leaves it set
    search = solver.new_search(objective, scale, rng, context.stop)
    if start is not None:
        search.start(start)
    until, schedule = time.monotonic() + max(seconds, _LEAST_SECONDS), solver.annealing
    hot = _FIRST_TEMPERATURE * schedule.hot
    with _stopping_at(context, until):
        for _ in cool(search, StoppingCriterion(until), hot, schedule.cold, batch=50):
            best = search.best() if search.best_value < math.inf else None
            if (best and lateness_in(best[1]) <= late) or context.interrupted:
                break
    return search


def plan_of(solver: Solver, search: Search) -> Plan | None:
    """Return a search's best plan, checked, if it has one."""
    best = search.best()
    return solver.decode(best[0]) if best else None


@contextmanager
def _stopping_at(context: SolveContext, until: float) -> Iterator[None]:
    """Stop the kernels at this moment. On a large network, a single move can take seconds."""
    timer = threading.Timer(until - time.monotonic(), context.stop.fill, (1,))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
