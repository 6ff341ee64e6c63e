"""The cutting-plane loop: solve a model, add the cuts that the solution violates, and solve again."""

import math
import time
from collections.abc import Callable, Iterator

from hybrid_relief.solvers.common.jobs import BoundReporter
from hybrid_relief.solvers.mip.branch_and_cut import BranchAndCut
from hybrid_relief.solvers.mip.builder import ModelBuilder
from hybrid_relief.solvers.mip.highs import HighsSolver

# Bounds creep upwards at every node of a search tree. Smaller gains than this wait for the end of a solve.
_MIN_REPORTED_GAIN = 1e-4


class CuttingPlanes:
    """Solves one model with HiGHS, and reports its bounds as they come.

    `until` is always a moment on the clock of `time.monotonic`.
    """

    # Separation ends when this many rounds in a row have together lifted the bound by less than this share.
    stall_rounds, stall_gain = 4, 2e-4

    def __init__(
        self,
        f: ModelBuilder,
        reporter: BoundReporter,
        threads: int = 1,
        *,
        emphasise_bound: bool = False,
        nodes: int | None = None,
    ) -> None:
        self.f, self.reporter = f, reporter
        self.solver = HighsSolver(f.model, threads, emphasise_bound, nodes)

    def lp_rounds(self, until: float) -> Iterator[int]:
        """Solve and cut the linear relaxation until it stalls. Yield each solved round's number, from 1."""
        bounds: list[float] = []
        while True:
            outcome = self.solver.solve_lp(until)
            self._send_bound(outcome.bound)
            if not outcome.optimal:
                return
            bounds.append(outcome.bound)
            yield len(bounds)
            if self._has_stalled(bounds, self.stall_gain) or self.reporter.solved or not self._add_cuts():
                return

    def branch_and_bound(self, until: float, stop: Callable[[], bool], gap: float = 1e-7) -> bool:
        """Solve the integer model, and again while the optimum violates cuts. True if nothing is left."""
        bounds: list[float] = []
        while not (self.reporter.solved or stop()) and time.monotonic() < until:
            outcome = self.solver.solve_mip(
                until,
                start=self._warm_start(until, is_first=not bounds),
                on_bound=lambda bound: self._send_bound(bound, _MIN_REPORTED_GAIN),
                on_solution=self._send_solution,
                stop=lambda: self.reporter.solved or stop(),
                gap=gap,
            )
            self._send_bound(outcome.bound)
            if not outcome.optimal:
                return outcome.bound == math.inf
            bounds.append(outcome.bound)
            if self._has_stalled(bounds, gap) or not self._add_cuts():
                return True
        return self.reporter.solved

    def branch_and_cut(self, until: float, cutoff: float) -> None:
        """Branch with cuts at every node, after `lp_rounds`. The loop is of no use afterwards.

        `cutoff` is a value of the model's objective that some solution is known to be below.
        """
        bound = -math.inf
        for bound in BranchAndCut(self.f, self.solver, cutoff, until).bounds():
            self._send_bound(bound, _MIN_REPORTED_GAIN)
            if self.reporter.solved:
                break
        self._send_bound(bound)

    def _warm_start(self, until: float, is_first: bool) -> list[float] | None:
        """The values of all variables from which a round of branch and bound starts. Here there are none."""
        return None

    def _send_solution(self) -> None:
        """Pass on the integer solution that the model holds. Here it is of no use."""

    def _send_bound(self, value: float, min_gain: float = 0.0) -> None:
        bound = self.f.to_objective(value) if math.isfinite(value) else value
        self.reporter.send_bound(bound, self.f.name, min_gain)

    def _add_cuts(self) -> bool:
        """Add the cuts that the present solution violates. False if there are none."""
        cuts = self.f.separate()
        self.solver.add_rows(cuts)
        return bool(cuts)

    def _has_stalled(self, bounds: list[float], share: float) -> bool:
        """Whether the last rounds have together lifted the bound by no more than the share."""
        rounds = self.stall_rounds
        return len(bounds) > rounds and bounds[-1] <= bounds[-1 - rounds] * (1 + share) + 1e-12
