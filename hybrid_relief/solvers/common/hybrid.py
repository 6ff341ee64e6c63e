"""The hybrid method: simulated annealing on every core, beside models that give bounds and warm starts."""

import math
import time
from collections.abc import Callable, Iterator
from functools import cached_property

from hybrid_relief.jit.state import Rng, new_rng
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.solvers.common.context import SearchSpec, SolveContext, search_progress
from hybrid_relief.solvers.common.jobs import JobMaker, Jobs
from hybrid_relief.solvers.common.pool import SolutionPool, bound_from
from hybrid_relief.solvers.common.progress import SERVING, Progress, StoppingCriterion, split
from hybrid_relief.solvers.common.solution import Encoding, Solution
from hybrid_relief.solvers.common.solver import Search

SOURCE = "ruin-and-recreate search"
GIVEN = "given beforehand"  # the source of a bound that was proven before the run
# The share of the time or the iterations after which only ties are broken.
_TIES_FROM = 0.93


def hybrid(context: SolveContext, spec: SearchSpec) -> SolutionPool:
    """Run a search thread on each core and the solver's schedule of models beside them."""
    shared, counted = spec.pool, spec.settings.iterations is not None
    # What threads and models tell each other depends on timing, so a run of counted moves keeps them apart.
    pools = [
        shared.empty_copy(context.combinatorial_bounds) if counted else shared for _ in range(context.workers)
    ]
    if spec.start:
        for pool in pools:
            pool.add(spec.start)
    threads = [
        SearchThread(context, spec, pools[index], index, moves).run
        for index, moves in enumerate(split(spec.settings.iterations, context.workers))
    ]

    def progress() -> Progress:
        if shared.objective.service:
            return Progress(SERVING)
        return search_progress(shared, min(pools, key=SolutionPool.best_rank))

    context.run(threads, _model_jobs(context, spec, counted), spec.until, progress)
    return min(pools, key=SolutionPool.best_rank)


def _model_jobs(context: SolveContext, spec: SearchSpec, counted: bool) -> Jobs:
    """Yield the scheduled jobs that can still add something, each made from the latest incumbent."""
    pool = spec.pool
    if not spec.settings.parts.models:
        return
    seconds = spec.settings.counted_model_seconds if counted else spec.until - time.monotonic()
    # On one core the models take their time from the search, so they get less.
    seconds *= 1 if context.workers > 1 else 0.4
    # An incumbent makes the models smaller, which is worth a short wait.
    wait_until = time.monotonic() + 0.05 * seconds
    while not pool.best and time.monotonic() < wait_until and not counted:
        yield None
    # That job only proves. The scheduled ones also give plans and warm starts, so a given bound spares none.
    if not any(bound.source == GIVEN for bound in pool.bounds):
        yield from raise_time_bound(context, pool, seconds)
    finished_at_value: dict[JobMaker, float] = {}
    for make, share in context.solver.jobs.schedule(pool.objective):
        if pool.is_solved:
            return
        # A job that ended well within its time has nothing to add until there is a better plan.
        if finished_at_value.get(make) == pool.value:
            continue
        began, value = time.monotonic(), pool.value
        yield make(pool, context.lower_bounds, min(share * seconds, spec.until - began))
        if time.monotonic() - began < 0.5 * share * seconds:
            finished_at_value[make] = value


def raise_time_bound(context: SolveContext, pool: SolutionPool, seconds: float) -> Jobs:
    """Yield a job that bounds time alone, in a small share of the seconds, if the relaxation needs that."""
    objective = pool.objective
    if objective.name == "time" or "time" not in (*objective.active, *objective.limits):
        return
    timing = SolutionPool(make_objective("time"), pool.scale, context.lower_bounds)
    timing.add(*pool.elite)
    if not timing.is_solved and context.solver.jobs.build_seconds < math.inf:
        yield context.solver.jobs.bound(timing, context.lower_bounds, 0.08 * seconds)
        if not timing.is_infeasible:
            context.lower_bounds["time"] = timing.lower_bound
        pool.raise_bound(bound_from(objective, context.lower_bounds | {"time": timing.lower_bound}))


def cool(
    search: Search,
    stopping: StoppingCriterion,
    first: float,
    last: float,
    moves: float = math.inf,
    end_share: float = 1.0,
    batch: int = 200,
) -> Iterator[None]:
    """Anneal from the `first` temperature to the `last`, geometrically, in batches of moves.

    The cooling takes `moves` moves, or fewer if `stopping` reaches `end_share` before that. It yields
    before each batch, so that the caller can collect solutions, wait, or leave the loop.
    """
    made, began = 0, stopping.used
    while (used := stopping.used) < 1:
        progress = max(made / moves, (used - began) / max(end_share - began, 1e-9))
        if progress >= 1:
            return
        yield
        taken = stopping.take(batch)
        search.anneal(taken, first * (last / first) ** progress)
        made += taken


def rounds(
    context: SolveContext, thread: int, until: float, moves: int | None, least: int
) -> Iterator[StoppingCriterion]:
    """Yield the limit of each of a thread's rounds, until its time or its moves are used up.

    No round takes so much of either that there would be fewer than `least`.
    """
    seconds, left = (until - time.monotonic()) / least, math.inf if moves is None else moves
    while left > 0 and time.monotonic() < until and not context.stop[0]:
        context.wait_for_core(thread)
        most = moves and int(min(left, math.ceil(moves / least)))
        yield (stopping := StoppingCriterion(min(until, time.monotonic() + seconds), most))
        context.plans_built[thread] += stopping.spent
        left -= max(1, stopping.spent)


class SearchThread:
    """A multi-start annealing that reads and feeds `pool`, as other threads and the models may do too.

    `index` is the number of its core. Its random stream is that core's, unless `rng` is given.
    """

    def __init__(
        self,
        context: SolveContext,
        spec: SearchSpec,
        pool: SolutionPool,
        index: int,
        moves: int | None = None,
        rng: Rng | None = None,
    ) -> None:
        self._context, self._spec, self._pool, self._index = context, spec, pool, index
        self._schedule = context.solver.annealing
        self._rng = new_rng(context.seed, index) if rng is None else rng
        self._moves = moves

    def run(self) -> int:
        """Search until the time or the moves are used up or the objective is solved. Return the moves made.

        Rounds alternate between intensification, which reheats the incumbent, and diversification, which
        restarts from nothing. Odd and even threads begin in opposite phases.
        """
        self._search, self._stopping = self._new_search(), StoppingCriterion(self._spec.until, self._moves)
        schedule, service = self._schedule, self._pool.objective.service
        moves, number = schedule.first_round, 0
        while not (self._should_stop_improving() or (service and service.only_ties)):
            best = self._pool.best
            if best and self._spec.refining:
                self._round(best.encoding, moves, schedule.mild)
            elif best and (number + self._index) % 2 == 0:
                self._round(best.encoding, moves, schedule.warm)
            else:
                self._round(None, moves, schedule.hot)
            moves, number = min(schedule.growth * moves, schedule.longest_round), number + 1
        self._break_ties()
        self._context.plans_built[self._index] += self._stopping.spent
        return self._stopping.spent

    def _round(self, start: Encoding | None, moves: int, temperature: float) -> None:
        self._search.start(start)
        self._anneal(self._search, moves, temperature, _TIES_FROM, self._should_stop_improving)

    def _should_stop_improving(self) -> bool:
        ties_from = _TIES_FROM if self._pool.best else 1
        stopped = self._context.stop[0] or self._spec.pool.is_infeasible
        return bool(stopped or self._pool.is_solved or self._stopping.used >= ties_from)

    def _break_ties(self) -> None:
        """Improve the other criteria of the incumbent, without worsening the objective."""
        if (best := self._pool.best) and not self._context.stop[0]:
            only_time = self._pool.objective.active == ("time",)
            deadline = best.criteria["time"] * (1 + 1e-10) if only_time else math.inf
            self._search.start(best.encoding, deadline, breaking_ties=True)
            self._anneal(self._search, self._schedule.tie_round, self._schedule.warm, 1, lambda: False)

    def _anneal(
        self, search: Search, moves: int, temperature: float, end_share: float, done: Callable[[], bool]
    ) -> None:
        """Cool a search from this temperature, and add its improvements to the pool on the way."""
        collected, schedule = -1, self._schedule
        for _ in cool(search, self._stopping, temperature, schedule.cold, moves, end_share, schedule.batch):
            # Collecting a solution takes time, which one that is worse than the incumbent is not worth.
            competitive = self._pool.is_late or search.best_value <= self._pool.value * (1 + 1e-9) + 1e-12
            if search.improvements != collected and competitive and self._collect(search):
                collected = search.improvements
            if self._context.stop[0] or done():
                break
            self._context.wait_for_core(self._index)
            if search is self._search and end_share < 1 and self._spec.settings.parts.warm_starts:
                self._try_warm_start()
        self._collect(search)

    def _collect(self, search: Search) -> bool:
        """Add a search's best solution to the pool, and return whether it has one."""
        if best := search.best():
            self._pool.add(Solution(*best, SOURCE, self._index))
        return best is not None

    def _try_warm_start(self) -> None:
        """Repair and improve a model's solution in a second search. If it is better, go on from it."""
        warm_start = self._pool.take_warm_start()
        if warm_start is None:
            return
        repair, schedule = self._repair_search, self._schedule
        repair.start(warm_start.encoding)
        self._anneal(repair, schedule.repair_round, schedule.cold, _TIES_FROM, self._should_stop_improving)
        if repair.best_value < self._search.best_value and (best := repair.best()):
            self._search.start(best[0])

    def _new_search(self) -> Search:
        pool, context = self._pool, self._context
        return context.solver.new_search(pool.objective, pool.scale, self._rng, context.stop)

    @cached_property
    def _repair_search(self) -> Search:
        return self._new_search()
