"""A short search for the cheapest plan, without reference points. It tells whether a plan exists."""

import time

from hybrid_relief.engine.methods.hybrid import hybrid
from hybrid_relief.engine.methods.spec import SearchSpec
from hybrid_relief.engine.pool import SolutionPool
from hybrid_relief.engine.runtime.context import SolveContext
from hybrid_relief.engine.settings import Settings
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.solving.multicriteria.payoff import rough_scale


def search_cheapest(
    context: SolveContext, seconds: float, gap: float, limits: dict[str, float] | None = None
) -> SolutionPool:
    """Return the pool of a hybrid search on cost. With a `gap` of 1 it ends at the first plan."""
    scale = rough_scale(context.solver.instance, context.combinatorial_bounds)
    pool = SolutionPool(make_objective("cost", limits=limits), scale, context.lower_bounds, gap)
    hybrid(context, SearchSpec(pool, Settings(seconds=seconds), time.monotonic() + seconds))
    return pool
