"""The payoff table: each criterion optimised alone, and from that the ideal and anti-ideal points."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial

from hybrid_relief.engine.jobs import JobMaker, Jobs
from hybrid_relief.engine.methods.search_thread import SearchThread
from hybrid_relief.engine.methods.spec import SearchSpec
from hybrid_relief.engine.pool import SolutionPool, rounded
from hybrid_relief.engine.runtime.context import SolveContext
from hybrid_relief.engine.runtime.progress import Progress
from hybrid_relief.engine.settings import Settings
from hybrid_relief.engine.solution import Solution
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.reference import Reference

# Criteria that are often proven at once come first, and leave their time to the rest.
_ORDER = ("priority", "equity", "reliability", "security", "cost", "time")
_STATIC_CRITERIA = ("time", "cost")


@dataclass(frozen=True)
class PayoffTable:
    """Reference points, with the best solution for each criterion."""

    reference: Reference
    solutions: list[Solution]
    seconds: float  # the time that it was given; infinite if more would not help


def rough_scale(instance: Instance, lower_bounds: Criteria) -> Criteria:
    """Return a rough size of each criterion, by which to break ties before there are reference points."""
    needy = [node for node in instance.nodes if node.demand]
    sizes = {name: 2 * lower_bounds[name] for name in CRITERIA}
    sizes["equity"] += 0.25 * math.sqrt(len(needy))
    sizes["priority"] += 0.5 * sum(node.priority for node in needy)
    return {name: size if size > 1e-9 else 1.0 for name, size in sizes.items()}


class PayoffSearch:
    """Optimises the six criteria in turn. Each call of `search` adds to what the earlier ones found."""

    def __init__(
        self, context: SolveContext, settings: Settings, known: list[Solution], refining: bool = False
    ) -> None:
        self._context, self._settings, self._refining = context, replace(settings, iterations=None), refining
        scale = rough_scale(context.solver.instance, context.combinatorial_bounds)
        self._pools = {
            name: SolutionPool(make_objective(name), scale, context.lower_bounds) for name in _ORDER
        }
        self._static = {name: self._pools[name].empty_copy() for name in _STATIC_CRITERIA}
        self._known, self._seconds = known, 0.0
        self._searched: set[str] = set()
        self._share_solutions()

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proven that there is no plan."""
        return any(pool.is_infeasible for pool in self._pools.values())

    @property
    def unsearched(self) -> list[str]:
        """The criteria that no thread has had time for."""
        return [name for name in CRITERIA if name not in self._searched and not self._pools[name].is_solved]

    def search(self, seconds: float, with_static: bool = False) -> None:
        """Search and bound each criterion for a share of this time, and solve the static model if asked."""
        context, until = self._context, time.monotonic() + seconds
        self._seconds += seconds
        threads = [partial(self._search_in_turn, index, until) for index in range(context.workers)]
        context.run(threads, self._jobs(until, with_static), until, lambda: Progress("reference points"))
        self._share_solutions()
        if self._solutions():
            context.lower_bounds |= {name: pool.lower_bound for name, pool in self._pools.items()}
        for pool in self._pools.values():
            context.warn_of_false_bounds(pool)

    def table(self) -> PayoffTable | None:
        """Return the table of the solutions found so far, or None if there are none."""
        if not (solutions := self._solutions()):
            return None
        # A row is the least in its own criterion, then in each other in turn, so no row dominates another.
        rows = {name: min(solutions, key=partial(_lexicographic, name)) for name in CRITERIA}
        reference = Reference(
            ideal={name: min(row.criteria[name] for row in rows.values()) for name in CRITERIA},
            anti_ideal={name: max(row.criteria[name] for row in rows.values()) for name in CRITERIA},
            lower_bounds={name: self._pools[name].lower_bound for name in CRITERIA},
            payoff={name: row.criteria for name, row in rows.items()},
            static={name: pool.value for name, pool in self._static.items() if pool.best},
        )
        proven = all(pool.is_solved for pool in self._pools.values())
        return PayoffTable(reference, list(rows.values()), math.inf if proven else self._seconds)

    def _solutions(self) -> list[Solution]:
        pools = [*self._pools.values(), *self._static.values()]
        return [*self._known, *(solution for pool in pools for solution in pool.elite)]

    def _share_solutions(self) -> None:
        """Add every solution to every pool: one found for a criterion may be the best for another."""
        solutions = self._solutions()
        for pool in self._pools.values():
            pool.add(*solutions)

    def _search_in_turn(self, thread: int, until: float) -> None:
        """Search each criterion in one thread. Odd and even threads start from opposite ends."""
        context = self._context
        for turn, name in enumerate(reversed(_ORDER) if thread % 2 else _ORDER):
            if context.stop[0] or self.is_infeasible:
                return
            pool, now, built = self._pools[name], time.monotonic(), context.plans_built[thread]
            turn_ends = now + (until - now) / (len(_ORDER) - turn)
            spec = SearchSpec(pool, self._settings, turn_ends, refining=self._refining)
            SearchThread(context, spec, pool, thread).run()
            if context.plans_built[thread] > built:
                self._searched.add(name)
            self._share_solutions()

    def _jobs(self, until: float, with_static: bool) -> Jobs:
        context, jobs = self._context, self._context.solver.jobs
        if context.workers == 1:  # the models then take their time from the search
            until -= 0.6 * (until - time.monotonic())
        queue: list[tuple[JobMaker, SolutionPool]] = []
        if with_static and jobs.static:
            queue += [(jobs.static, pool) for pool in self._static.values()]
        queue += [(jobs.bound, self._pools[name]) for name in reversed(_ORDER)]
        if jobs.exact:
            queue += [(jobs.exact, self._pools[name]) for name in _ORDER]
        while queue := [(make, pool) for make, pool in queue if not pool.is_solved]:
            left = until - time.monotonic()
            if left < jobs.build_seconds or self.is_infeasible:
                return
            make, pool = queue.pop(0)
            yield make(pool, context.lower_bounds, max(jobs.build_seconds, left / min(4, len(queue) + 1)))


def _lexicographic(first: str, solution: Solution) -> list[float]:
    return [rounded(solution.criteria[name]) for name in (first, *CRITERIA)]
