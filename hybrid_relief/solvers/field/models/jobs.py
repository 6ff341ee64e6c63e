"""The jobs of a relaxation under field rules. This module does not load Pyomo."""

import math
from typing import Any

from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.solvers.common.jobs import QUICK_START, Call, Job, ModelJobs, ScheduledJob
from hybrid_relief.solvers.common.pool import SolutionPool

# A job takes a core from the search: for this share of a long run at most, or half that of a short one.
_SHARE, _LONG_JOB_SECONDS = 0.66, 40


def relaxation_jobs(
    module: str, network: Any, build_seconds: float, has_payoff_rows: bool = False
) -> ModelJobs:
    """Return the jobs of a module's `bound` and `payoff_row`, whose first argument is `network`.

    With `build_seconds` infinite, none is scheduled.
    """

    def bound(pool: SolutionPool, lower_bounds: Criteria, seconds: float) -> Job:
        incumbent = best.criteria if (best := pool.best) else None
        return Job(Call(f"{module}:bound", (network, pool.objective, incumbent, lower_bounds)), seconds, pool)

    def scheduled(pool: SolutionPool, lower_bounds: Criteria, seconds: float) -> Job:
        return bound(pool, lower_bounds, seconds * min(1, max(0.5, seconds / _LONG_JOB_SECONDS)))

    return ModelJobs(
        modules=(QUICK_START, module),
        build_seconds=build_seconds,
        bound=bound,
        schedule=lambda _: [ScheduledJob(scheduled, _SHARE)] * math.isfinite(build_seconds),
        payoff_row=Call(f"{module}:payoff_row", (network,)) if has_payoff_rows else None,
    )
