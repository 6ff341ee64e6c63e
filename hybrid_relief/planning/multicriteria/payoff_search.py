"""Makes a payoff table of plans, by a search for each criterion alone.

The flow models are solved for one criterion after another. While they run, a search of counted moves from a
fixed seed finds the first rows, which are the same in every run. The search then turns the models' flows
into plans, and closes what it can of the gaps that are left.
"""

import math
import time
from collections import Counter, deque
from dataclasses import replace
from functools import partial

from hybrid_relief.jit.state import new_rng
from hybrid_relief.planning.multicriteria.payoff import PayoffTable, rough_scale
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.objective import make_objective, relative_gap
from hybrid_relief.solvers.common.context import SearchSpec, SolveContext
from hybrid_relief.solvers.common.hybrid import SearchThread, hybrid
from hybrid_relief.solvers.common.jobs import JobMaker, Jobs
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.progress import Progress
from hybrid_relief.solvers.common.settings import Settings
from hybrid_relief.solvers.common.solution import Solution

# The counted moves take about this share of the table's time, so a machine half as fast still makes them all.
_COUNTED_SHARE = 0.5
# Longer runs make no more counted moves, and so have the same first rows as a default run.
_MOST_COUNTED_SECONDS = 3.0
# The shares of those moves in a pass that explores, and in one that refines the best plans of the first.
_PASSES = (0.6, 0.4)
_FIXED_SEED = 0

Pools = dict[str, SolutionPool]  # by criterion


class PayoffSearch:
    """Optimises the six criteria. Each call adds to what the earlier ones found.

    `known` are solutions that the table is to take into account, and `table` is one to go on from.
    """

    def __init__(
        self,
        context: SolveContext,
        settings: Settings,
        known: list[Solution],
        table: PayoffTable | None = None,
    ) -> None:
        self._context, self._settings = context, replace(settings, iterations=None)
        self._table, self._known, self._seconds = table, known, table.seconds if table else 0.0
        self._pools = self._new_pools(context.lower_bounds)
        self._searched: set[str] = set(CRITERIA if table else ())
        self._share_solutions()

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proven that there is no plan."""
        return any(pool.is_infeasible for pool in self._pools.values())

    @property
    def unsearched(self) -> list[str]:
        """The criteria that no thread has had time for."""
        return [name for name in CRITERIA if name not in self._searched and not self._pools[name].is_solved]

    def search(self, seconds: float, until: float, start: Solution | None = None) -> None:
        """Make the counted moves that suit these seconds, and then search and bound until that moment."""
        jobs = self._jobs(until)
        self._search_counted(self._moves_for(seconds), until, start, jobs)
        self._search_timed(until, jobs)
        self._seconds += seconds

    def search_repeatably(self, seconds: float, until: float, start: Solution | None) -> PayoffTable | None:
        """Return the table of the counted moves alone. The models give it bounds, but no plans."""
        jobs = self._jobs(min(until, time.monotonic() + seconds))
        self._search_counted(self._moves_for(seconds), until, start, jobs)
        return self._counted_table()

    def search_moves(self, moves: int, until: float) -> PayoffTable | None:
        """Return the table of this many moves. The models then give it bounds, but no plans."""
        self._search_counted(moves, until, None, iter(()))
        self._context.start_model_process(wait=True)
        until = min(until, time.monotonic() + self._settings.counted_model_seconds)
        self._context.run([], self._jobs(until), until, _progress)
        return self._counted_table()

    def improve(self, seconds: float) -> None:
        """Search and bound for some more seconds."""
        until = time.monotonic() + seconds
        self._search_timed(until, self._jobs(until))
        self._seconds += seconds

    def find_first_plan(self, seconds: float) -> None:
        """Search and bound cost alone, until there is a plan or a proof that there is none."""
        cost = self._pools["cost"]
        pool = SolutionPool(cost.objective, cost.scale, self._context.lower_bounds, gap=1)
        hybrid(self._context, SearchSpec(pool, self._settings, time.monotonic() + seconds))
        cost.add(*pool.elite)
        cost.raise_bound(max(pool.bounds, key=lambda bound: bound.value))

    def table(self) -> PayoffTable | None:
        """Return the table of the solutions found so far, or None if there are none."""
        if not (solutions := self._solutions()):
            return None
        table = self._table.with_solutions(solutions) if self._table else self._table_of(solutions)
        proven = all(pool.is_solved for pool in self._pools.values())
        return replace(
            table, lower_bounds=self._lower_bounds(), seconds=math.inf if proven else self._seconds
        )

    def _moves_for(self, seconds: float) -> float:
        counted_seconds = min(_COUNTED_SHARE * seconds, _MOST_COUNTED_SECONDS)
        return self._context.solver.annealing.moves_a_second * counted_seconds

    def _counted_table(self) -> PayoffTable | None:
        self._publish_bounds()
        return self._table and replace(self._table, lower_bounds=self._lower_bounds())

    def _search_counted(self, all_moves: float, until: float, start: Solution | None, jobs: Jobs) -> None:
        """Find the first rows. Nothing that depends on timing reaches these searches or their pools."""
        context, moves = self._context, all_moves / len(CRITERIA)
        pools, found = self._new_pools(context.combinatorial_bounds), [start] if start else []

        def work(waiting: deque[str], number: int) -> None:
            while not (context.stop[0] or self.is_infeasible) and (name := _take_next(waiting)):
                # A turn may take twice its share, since the criteria differ in the work of a move.
                now, turns = time.monotonic(), 1 + len(waiting) + len(CRITERIA) * (len(_PASSES) - 1 - number)
                own, end = pools[name], now + (until - now) * min(1, 2 / turns)
                spec = SearchSpec(own, self._settings, end, refining=number > 0)
                rng = new_rng(_FIXED_SEED, number * len(CRITERIA) + CRITERIA.index(name))
                if SearchThread(context, spec, own, 0, math.ceil(_PASSES[number] * moves), rng).run():
                    self._searched.add(name)
                for pool in self._pools.values():
                    pool.add(*own.elite)

        for number in range(len(_PASSES)):
            for pool in pools.values():
                pool.add(*found)
            threads = [partial(work, deque(CRITERIA), number)] * max(1, context.workers - 1)
            # On one core the models would stop the search, so they wait for it.
            context.run(
                threads, jobs if context.workers > 1 else iter(()), until, _progress, await_jobs=False
            )
            found = [solution for pool in pools.values() for solution in pool.elite]
        if found:
            self._table = self._table_of(found)

    def _search_timed(self, until: float, jobs: Jobs) -> None:
        context, turns = self._context, Counter[str]()
        self._share_solutions()
        turn_seconds = (until - time.monotonic()) / (1 + len(self._unsolved()))
        threads = [
            partial(self._take_turns, index, turns, turn_seconds, until) for index in range(context.workers)
        ]
        context.run(threads, jobs, until, _progress)
        self._publish_bounds()

    def _take_turns(self, thread: int, turns: Counter[str], seconds: float, until: float) -> None:
        """Search the criteria in turn: first any whose model has sent flows, else the least searched."""
        context = self._context
        while True:
            context.wait_for_core(thread)
            unsolved, now = self._unsolved(), time.monotonic()
            if not unsolved or now >= until or context.stop[0] or self.is_infeasible:
                return
            name = min(unsolved, key=lambda each: (not self._pools[each].warm_starts, turns[each]))
            turns[name] += 1
            pool, rng = self._pools[name], new_rng(context.seed, turns.total())
            spec = SearchSpec(pool, self._settings, min(until, now + seconds))
            if SearchThread(context, spec, pool, thread, rng=rng).run():
                self._searched.add(name)
            self._share_solutions()

    def _jobs(self, until: float) -> Jobs:
        """Yield each criterion's models: all the relaxations, widest gap first, and then any exact models."""
        context, jobs = self._context, self._context.solver.jobs
        if context.workers == 1:  # the models then take their time from the search
            until -= 0.6 * (until - time.monotonic())
        # The process takes a second to start, and by then there are plans, which make the models smaller.
        while not context.model_process_is_ready:
            yield None
        queue: list[tuple[JobMaker, SolutionPool]] = []
        for make in filter(None, (jobs.bound, jobs.exact)):
            queue += [(make, self._pools[name]) for name in self._unsolved()]
        while queue := [(make, pool) for make, pool in queue if not pool.is_solved]:
            left = until - time.monotonic()
            if left < jobs.build_seconds or self.is_infeasible:
                return
            make, pool = queue.pop(0)
            yield make(pool, context.lower_bounds, max(jobs.build_seconds, left / min(4, len(queue) + 1)))

    def _table_of(self, solutions: list[Solution]) -> PayoffTable:
        return PayoffTable.of(solutions, {}, self._context.solver.capped_spans)

    def _new_pools(self, lower_bounds: Criteria) -> Pools:
        scale = rough_scale(self._context.solver.instance, self._context.combinatorial_bounds)
        return {name: SolutionPool(make_objective(name), scale, lower_bounds) for name in CRITERIA}

    def _unsolved(self) -> list[str]:
        """Return the criteria whose ideal is not proven, widest gap first."""
        gaps = {
            name: relative_gap(pool.value, pool.lower_bound) if pool.best else math.inf
            for name, pool in self._pools.items()
            if not pool.is_solved
        }
        return sorted(gaps, key=lambda name: -gaps[name])

    def _lower_bounds(self) -> Criteria:
        return {name: pool.lower_bound for name, pool in self._pools.items()}

    def _solutions(self) -> list[Solution]:
        rows = self._table.solutions if self._table else []
        return [*rows, *self._known, *(solution for pool in self._pools.values() for solution in pool.elite)]

    def _share_solutions(self) -> None:
        """Add every solution to every pool: one found for a criterion may be the best for another."""
        solutions = self._solutions()
        for pool in self._pools.values():
            pool.add(*solutions)

    def _publish_bounds(self) -> None:
        """Give the run the bounds on the criteria, and warn of any that a plan contradicts."""
        self._share_solutions()
        if self._solutions():
            self._context.lower_bounds |= self._lower_bounds()
        for pool in self._pools.values():
            self._context.warn_of_false_bounds(pool)


def _take_next(waiting: deque[str]) -> str | None:
    """Remove and return the first criterion of a queue that threads share, or None if it is empty."""
    try:
        return waiting.popleft()
    except IndexError:
        return None


def _progress() -> Progress:
    return Progress("reference points")
