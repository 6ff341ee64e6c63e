"""Solves a model in rounds, adding the cuts that each solution breaks, and reports on the way."""

import math
import time

from hybrid_relief.mip.findings import Bound, Candidate, Incumbent, Report
from hybrid_relief.mip.formulation import Formulation
from hybrid_relief.mip.highs import Solver
from hybrid_relief.mip.reading import read_flows
from hybrid_relief.problem.flows import Flows
from hybrid_relief.problem.network import Floats
from hybrid_relief.problem.objective import Objective, relative_gap

# Bounds creep upwards at every node of a search tree; smaller steps than this wait for the end of a solve.
_WORTH_TELLING = 1e-4
# Rounds of cuts end when this many in a row have together lifted the bound by less than this share.
_PATIENCE, _WORTH_ROUNDS = 4, 2e-4


class Herald:
    """Passes on what is news. A model that restricts the problem gets one that `proves` nothing."""

    def __init__(
        self, report: Report, objective: Objective, incumbent: Incumbent | None, *, proves: bool
    ) -> None:
        self._report, self._proves = report, proves
        self._last_flows = b""
        self.incumbent = incumbent
        self.to_beat = objective.value(incumbent.criteria) if incumbent else math.inf
        self.bound = -math.inf

    @property
    def settled(self) -> bool:
        """Whether there is nothing left to prove."""
        if math.isinf(self.to_beat) or math.isinf(self.bound):
            return self.bound == math.inf
        return relative_gap(self.to_beat, self.bound) <= 0

    def tell_bound(self, value: float, source: str, step: float = 0.0) -> None:
        # With a judged plan in hand, "infeasible" can only be the solver's numerical trouble.
        if not self._proves or value == -math.inf or (value == math.inf and self.incumbent):
            return
        if (value := max(0.0, value)) > self.bound * (1 + step):
            self.bound = value
            self._report(Bound(value, source))

    def tell_flows(self, flows: Flows, source: str) -> None:
        content = b"".join(part.tobytes() for part in vars(flows).values())
        if content != self._last_flows:
            self._last_flows = content
            self._report(Candidate(flows, source))


class Rounds:
    def __init__(
        self, f: Formulation, herald: Herald, threads: int = 1, depart: Floats | None = None
    ) -> None:
        self.f, self.herald, self.depart = f, herald, depart
        self.solver = Solver(f.model, threads)

    def linear(self, deadline: float, *, seeds: bool = False) -> bool:
        """Cut the linear relaxation until that stops paying. False if not even the first round was solved."""
        bounds: list[float] = []
        while True:
            outcome = self.solver.solve_linear(deadline)
            self._tell_bound(outcome.bound)
            if not outcome.optimal:
                break
            bounds.append(outcome.bound)
            if seeds and len(bounds) == 1:
                self._tell_flows()
            stalled = len(bounds) > _PATIENCE and bounds[-1] <= bounds[-1 - _PATIENCE] * (1 + _WORTH_ROUNDS)
            if stalled or self.herald.settled or not self._cut():
                break
        if seeds and len(bounds) > 1:
            self._tell_flows()
        return bool(bounds)

    def integer(self, deadline: float, start: Flows | None = None, gap: float = 1e-7) -> bool:
        """Branch and bound, again while the optimum breaks cuts. True if the model is solved for good."""
        while not self.herald.settled and time.monotonic() < deadline:
            self.f.start_from(start)
            outcome = self.solver.solve(
                deadline,
                lambda bound: self._tell_bound(bound, _WORTH_TELLING),
                self._tell_flows,
                lambda: self.herald.settled,
                gap,
            )
            self._tell_bound(outcome.bound)
            if not outcome.optimal:
                return outcome.bound == math.inf
            if not self._cut():
                return True
            start = start or read_flows(self.f, self.depart)
        return self.herald.settled

    def _cut(self) -> bool:
        cuts = self.f.separate()
        self.solver.add(cuts)
        return bool(cuts)

    def _tell_bound(self, value: float, step: float = 0.0) -> None:
        self.herald.tell_bound(
            self.f.to_objective(value) if math.isfinite(value) else value, self.f.name, step
        )

    def _tell_flows(self) -> None:
        self.herald.tell_flows(read_flows(self.f, self.depart), self.f.name)
