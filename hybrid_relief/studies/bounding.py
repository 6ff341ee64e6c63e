"""A batch's bounding stage: one run for each instance and objective that gives its time to the models."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from hybrid_relief.planning.finishing import checked_best_plan, make_result
from hybrid_relief.planning.solve import search_and_bound
from hybrid_relief.planning.startup import open_context
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solvers.common.context import SearchSpec, SolveContext, search_progress
from hybrid_relief.solvers.common.hybrid import hybrid, raise_time_bound
from hybrid_relief.solvers.common.jobs import Jobs
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.settings import AblationFlags
from hybrid_relief.studies.trial import Trial

# The models need a good incumbent, for their presolve and as a cutoff.
_SEARCH_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class BoundingTrial(Trial):
    """A short run of the hybrid, followed by the models alone. Its bounds are kept even if it has no plan."""

    _proven: dict[str, Any] = field(default_factory=dict)

    def answer(self, progress: Callable[[float], None]) -> Any:
        if self.objective.is_maximised:  # the model of arrival takes no incumbent, and runs beside its search
            return super().answer(progress)
        request, seconds = self.request(), self.settings.time_limit
        with open_context(request, time.monotonic(), None) as context:
            brief = replace(request, settings=replace(request.settings, seconds=_SEARCH_SHARE * seconds))
            pool, until = search_and_bound(context, brief, self.reference, []).pool, context.started + seconds
            context.run(
                [], _jobs(context, pool, self.reference, until), until, lambda: search_progress(pool, pool)
            )
            if not pool.is_solved:  # a relaxation that is solved leaves only the plan to improve
                alone = replace(request.settings, parts=AblationFlags(models=False))
                hybrid(context, SearchSpec(pool, alone, until))
            self._note(pool, context.lower_bounds)
            return make_result(
                context, request, checked_best_plan(context, pool, pool), self.reference, pool, pool
            )

    def evidence(self) -> dict[str, Any]:
        return self._proven | {"allowed_seconds": self.settings.seconds}

    def _note(self, pool: SolutionPool, bounds: dict[str, float]) -> None:
        """Keep what is proven about the objective, and about the criteria whatever the limits."""
        if pool.is_infeasible:
            self._proven["infeasible"] = True
            return
        is_criterion = pool.objective.name in bounds and not pool.objective.limits
        own = {pool.objective.name: pool.lower_bound} if is_criterion else {}
        self._proven.update(lower_bound=pool.lower_bound, criterion_bounds=bounds | own)


def _jobs(context: SolveContext, pool: SolutionPool, reference: Reference, until: float) -> Jobs:
    """Yield the solver's scheduled jobs, which divide all the time that is left by their shares."""
    quickest = min((plan["time"] for plan in reference.best), default=math.inf)
    if not (pool.is_solved or (reference.best and reference.is_proven("time", quickest))):
        yield from raise_time_bound(context, pool, until - time.monotonic())
    # A job is scheduled twice so that the search may improve its incumbent meanwhile. Here none does.
    shares: Any = Counter()
    for make, share in context.solver.jobs.schedule(pool.objective):
        shares[make] += share
    for make in list(shares):
        if not pool.is_solved:
            # A job that is still running at the end is lost, with any bound that it gives only then.
            left = 0.97 * (until - time.monotonic())
            yield make(pool, context.lower_bounds, left * shares[make] / shares.total())
        del shares[make]
