"""The search for the plan of which most arrives.

Each round anneals on a quick estimate of the loss: a weighted sum of criteria, on a surrogate of the
instance. The round's plan is then simulated. The next round starts from one of the best plans so far, with
weights near those that found it.
"""

import time
from collections.abc import Iterable
from functools import partial

import numpy as np

from hybrid_relief.jit.state import Rng, new_rng
from hybrid_relief.planning.arrival.shortlist import Entry, Shortlist, Simulator
from hybrid_relief.planning.multicriteria.payoff import rough_scale
from hybrid_relief.planning.request import Request
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.rules.checking import with_less_handling
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.hybrid import cool, rounds
from hybrid_relief.solvers.common.jobs import Call, Job
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.progress import Progress, StoppingCriterion, split
from hybrid_relief.solvers.common.solver import Surrogate
from hybrid_relief.solvers.common.survival import Survival

_BOUND_JOB, _BOUND_SHARE = "hybrid_relief.planning.arrival.model:bound_loss", 0.3
_FINAL_SHARE = 0.1  # the most of the time for the final choice
_LEAST_ROUNDS = 6  # of each thread
# One round in this many starts from nothing, and is this many times longer.
_RESTART_EVERY, _RESTART_LENGTH = 6, 3
_WEIGHT_NOISE = 0.6  # the standard deviation of a weight's logarithm
_FIRST_WEIGHTS_PULL = 0.3  # without it the weights would drift away
# A surrogate does not know the limit on the criterion that it replaces. It is given up once it has broken
# that limit this many times more than it has kept it.
_MOST_REJECTIONS = 2


class ArrivalSearch:
    """Searches for the most expected arrival within a request's limits, and bounds it."""

    def __init__(self, context: SolveContext, request: Request) -> None:
        self._context, self._settings, self._instance = context, request.settings, request.instance
        self._objective = make_objective("arrival", limits=request.objective.limits)
        self._scale = rough_scale(self._instance, context.combinatorial_bounds)
        self.simulator = Simulator(self._instance, context.seed, bool(self._settings.iterations))
        self.shortlist = Shortlist(self.simulator, self._scale)
        self._quick_bound = Survival(self._instance).quick_bound()
        self._losses = SolutionPool(self._objective, self._scale, dict.fromkeys(CRITERIA, 0.0))

    @property
    def upper_bound(self) -> float:
        """The expected arrival that no plan can pass."""
        return min(self._quick_bound, self._instance.to_deliver - self._losses.lower_bound)

    def add(self, plans: Iterable[Plan | None]) -> None:
        """Screen those of these checked plans that are within the limits."""
        self.shortlist.add(*filter(None, map(self._screened, plans)))

    def run(self, until: float, with_model: bool = True) -> Plan:
        """Search from the plans that were added, of which one must have been kept, and return the choice."""
        context, settings, now = self._context, self._settings, time.monotonic()
        if context.interrupted:
            return self.shortlist.entries[0].plan
        seconds = min(until - now, settings.nominal_seconds)
        end = until - min(_FINAL_SHARE * seconds, self.shortlist.final_seconds)
        end -= context.solver.decoding_seconds + self.simulator.seconds  # for the last round's plan
        # What threads tell each other depends on timing, so a run of counted moves keeps them apart.
        lists = [
            Shortlist(self.simulator, self._scale) if settings.iterations else self.shortlist
            for _ in range(context.workers)
        ]
        surrogate, threads = context.solver.arrival_surrogate(), []
        for thread, moves in enumerate(split(settings.iterations, context.workers)):
            lists[thread].add(*self.shortlist.entries)
            threads.append(partial(self._rounds, surrogate, lists[thread], thread, end, moves))
        call = Call(_BOUND_JOB, (self._instance, self._objective.limits))
        job = Job(call, _BOUND_SHARE * seconds, self._losses)
        context.run(threads, iter([job] * with_model), end, lambda: Progress("simulating plans"))
        self.shortlist.add(*(entry for each in lists for entry in each.entries))
        return self.shortlist.entries[0].plan if context.interrupted else self.shortlist.choose(until)

    def _rounds(
        self, surrogate: Surrogate, shortlist: Shortlist, thread: int, until: float, moves: int | None
    ) -> None:
        context, rejections = self._context, 0
        choices, rng = np.random.default_rng([context.seed, thread]), new_rng(context.seed, thread)
        plain = Surrogate(context.solver, None, {"security": 1.0, "reliability": 1.0})
        for number, stopping in enumerate(rounds(context, thread, until, moves, _LEAST_ROUNDS)):
            if self._is_done(shortlist):
                return
            entries, base = shortlist.entries, surrogate if rejections < _MOST_REJECTIONS else plain
            parent = entries[int(len(entries) * choices.random() ** 3)]
            restart = (number + thread) % _RESTART_EVERY == 1
            varied = _varied(base, parent.surrogate, choices)
            length = context.solver.annealing.tradeoff_round * (_RESTART_LENGTH if restart else 1)
            found = self._anneal(varied, None if restart else parent, length, stopping, rng, choices)
            if found is not None:
                entry = self._screened(varied.solver.decode(found))
                rejections += base is surrogate and (-1 if entry else 1)
                if entry:
                    shortlist.add(entry._replace(surrogate=varied, encoding=found))

    def _anneal(
        self,
        surrogate: Surrogate,
        parent: Entry | None,
        moves: int,
        stopping: StoppingCriterion,
        rng: Rng,
        choices: np.random.Generator,
    ) -> object | None:
        """Make one round, from a plan or from nothing, and return its best encoding if it has one."""
        solver, replaced, weights = surrogate
        limits = {name: most for name, most in self._objective.limits.items() if name != replaced}
        scale = self._scale | ({replaced: self._scale["reliability"]} if replaced else {})
        stop, schedule = self._context.stop, solver.annealing
        search = solver.new_search(make_objective("weighted", weights, limits=limits), scale, rng, stop)
        if parent and parent.surrogate and parent.surrogate.solver is solver:
            search.start(parent.encoding)
        else:
            search.start(parent and solver.encode(parent.plan))
        first = (schedule.warm if choices.random() < 0.5 else schedule.mild) if parent else schedule.hot
        for _ in cool(search, stopping, first, schedule.cold, moves, batch=schedule.batch):
            if stop[0]:
                break
        return best[0] if (best := search.best()) and not self._context.interrupted else None

    def _screened(self, plan: Plan | None) -> Entry | None:
        if not plan or not self._objective.admits(plan.criteria):
            return None
        # Which vehicle carries what changes the outcome, so the plan is simulated as the user will get it.
        plan = with_less_handling(self._instance, plan)
        return Entry(plan, self.simulator.screen(plan))

    def _is_done(self, shortlist: Shortlist) -> bool:
        """Return whether the best plan is within the gap asked for. Counted moves ignore the model."""
        gap, bound = self._settings.gap, self._quick_bound if self.simulator.counted else self.upper_bound
        return gap > 0 and shortlist.entries[0].mean >= (1 - gap) * bound


def _varied(first: Surrogate, parent: Surrogate | None, choices: np.random.Generator) -> Surrogate:
    """Return the surrogate with random weights, which lie around those that found the parent plan."""
    known = parent.weights if parent and parent.solver is first.solver else first.weights
    weights = {
        name: weight**_FIRST_WEIGHTS_PULL
        * known[name] ** (1 - _FIRST_WEIGHTS_PULL)
        * choices.lognormal(0, _WEIGHT_NOISE)
        for name, weight in first.weights.items()
    }
    return first._replace(weights=weights)
