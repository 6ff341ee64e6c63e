"""One thread's share of the hybrid search: rounds of annealing from varied starts, then tie-breaking."""

import math
from collections.abc import Callable
from functools import cached_property

from hybrid_relief.engine.methods.spec import Task
from hybrid_relief.engine.pool import Entry, Ledger
from hybrid_relief.engine.runtime.context import Run
from hybrid_relief.engine.runtime.stopping import StoppingCriterion
from hybrid_relief.kernels.rng import new_rng
from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.search.lns.ruin_and_recreate import RuinAndRecreate
from hybrid_relief.problem.criteria import CRITERIA

# Temperatures, as shares of what an average convoy adds to the objective.
_HOT, _WARM, _MILD, _COLD = 0.5, 0.1, 0.03, 0.003
# The lengths of rounds, in moves for each arc. They start short, for a quick answer, and then double.
_FIRST_ROUND, _LONGEST_ROUND, _TIE_ROUND, _SEED_ROUND = 10, 160, 40, 2
# The share of the allowance after which only ties are broken.
_TIES_FROM = 0.93
_MOST_MOVES_A_CALL = 200


class Lane:
    """Reads and feeds `ledger`, which other lanes and the models may feed too."""

    def __init__(self, run: Run, task: Task, ledger: Ledger, index: int) -> None:
        self._run, self._task, self._ledger, self._index = run, task, ledger, index
        self._dice = new_rng(run.seed, index)
        self._polisher = self._new_polisher()
        self._size = max(50, run.network.arc_count)

    def search(self, allowance: StoppingCriterion) -> None:
        self._allowance = allowance
        moves, rounds = _FIRST_ROUND * self._size, 0
        while not self._should_stop_improving():
            best = self._ledger.best
            # Rounds deepen and explore by turns, and out of step with the next lane.
            if best and self._task.refining:
                self._round(best.encoding, moves, _MILD)
            elif best and (rounds + self._index) % 2 == 0:
                self._round(best.encoding, moves, _WARM)
            else:
                self._round(None, moves, _HOT)
            moves, rounds = min(2 * moves, _LONGEST_ROUND * self._size), rounds + 1
        self._break_ties()

    def _round(self, start: Flows | None, moves: int, heat: float) -> None:
        """Exploring rounds start from nothing: an ant's plan is no better a start (see the ablation)."""
        self._polisher.start(start)
        self._anneal(self._polisher, moves, heat, _TIES_FROM, self._should_stop_improving)

    def _should_stop_improving(self) -> bool:
        ties_from = _TIES_FROM if self._ledger.best else 1
        stopped = self._run.stop[0] or self._task.ledger.impossible
        return bool(stopped or self._ledger.settled or self._allowance.used >= ties_from)

    def _break_ties(self) -> None:
        if (best := self._ledger.best) and not self._run.stop[0]:
            only_time = self._ledger.objective.active == ("time",)
            deadline = best.criteria["time"] * (1 + 1e-10) if only_time else math.inf
            self._polisher.start(best.encoding, deadline, breaking_ties=True)
            self._anneal(self._polisher, _TIE_ROUND * self._size, _WARM, 1, lambda: False)

    def _anneal(
        self, polisher: RuinAndRecreate, moves: int, heat: float, by: float, done: Callable[[], bool]
    ) -> None:
        """Cool from `heat` over that many moves, or faster, so as to be cold when the share `by` is used."""
        allowance, made, offered = self._allowance, 0, -1
        began = allowance.used
        while True:
            if polisher.improvements != offered and (best := polisher.best_unless_above(self._ledger.value)):
                self._ledger.offer(Entry(*best, "polish", self._index))
                offered = polisher.improvements
            cooled = max(made / moves, (allowance.used - began) / max(by - began, 1e-9))
            if cooled >= 1 or allowance.used >= 1 or self._run.stop[0] or done():
                break
            self._run.wait_for_core(self._index)
            if polisher is self._polisher and by < 1:
                self._try_seeds()
            batch = allowance.take(_MOST_MOVES_A_CALL)
            polisher.anneal(batch, heat * (_COLD / heat) ** cooled)
            made += batch
            self._run.plans_built[self._index] += batch
        if best := polisher.best():
            self._ledger.offer(Entry(*best, "polish", self._index))

    def _try_seeds(self) -> None:
        """Mend and polish a model's flows on the side. If they beat the round, it goes on from them."""
        seed = self._ledger.take_seed()
        if seed is None:
            return
        self._sidecar.start(seed.encoding)
        self._anneal(self._sidecar, _SEED_ROUND * self._size, _COLD, _TIES_FROM, self._should_stop_improving)
        if self._sidecar.best_value < self._polisher.best_value and (best := self._sidecar.best()):
            self._polisher.start(best[0])

    def _new_polisher(self) -> RuinAndRecreate:
        scale = [self._ledger.scale[name] for name in CRITERIA]
        return RuinAndRecreate(self._run.network, self._ledger.objective, scale, self._dice, self._run.stop)

    @cached_property
    def _sidecar(self) -> RuinAndRecreate:
        return self._new_polisher()
