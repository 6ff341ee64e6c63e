"""Solves a model in rounds, adding the cuts that each solution breaks, and reports on the way."""

import math
import time

from hybrid_relief.mip.highs import HighsSolver
from hybrid_relief.paper.decomposition import decompose
from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.jobs.reporter import JobReporter
from hybrid_relief.paper.jobs.rounding import read_flows
from hybrid_relief.paper.models.formulation import Formulation
from hybrid_relief.problem.arrays import Floats

# Bounds creep upwards at every node of a search tree; smaller steps than this wait for the end of a solve.
_WORTH_TELLING = 1e-4
# Rounds of cuts end when this many in a row have together lifted the bound by less than this share.
_PATIENCE, _WORTH_ROUNDS = 4, 2e-4
# Flows with no more convoys than this are quick to play through.
_FEW_CONVOYS = 120


class CuttingPlaneLoop:
    def __init__(
        self,
        f: Formulation,
        reporter: JobReporter,
        threads: int = 1,
        depart: Floats | None = None,
        *,
        proof_first: bool = False,
    ) -> None:
        self.f, self.reporter, self.depart = f, reporter, depart
        self.solver = HighsSolver(f.model, threads, proof_first)
        self._seed_convoys = math.inf

    def linear(self, deadline: float, *, seeds: bool = False, share: float = 1) -> bool:
        """Cut the linear relaxation while that pays, starting no round after `share` of the time.

        False if not even the first round was solved.
        """
        bounds: list[float] = []
        last_start = share * deadline + (1 - share) * time.monotonic()
        while True:
            outcome = self.solver.solve_linear(deadline)
            self._tell_bound(outcome.bound)
            if not outcome.optimal:
                break
            bounds.append(outcome.bound)
            # After rounds 1, 4, 16 and so on: cuts make better seeds, but each seed costs the search time.
            if seeds and math.log2(len(bounds)) % 2 == 0:
                self._tell_seed()
            enough = _stalled(bounds, _WORTH_ROUNDS) or self.reporter.settled or time.monotonic() > last_start
            if enough or not self._cut():
                break
        if seeds and len(bounds) > 1:
            self._tell_seed()
        return bool(bounds)

    def integer(
        self, deadline: float, start: Flows | None = None, gap: float = 1e-7, *, until_first: bool = False
    ) -> bool:
        """Branch and bound, again while the optimum breaks cuts. True if the model is solved for good."""
        bounds: list[float] = []
        while not self.reporter.settled and time.monotonic() < deadline:
            outcome = self.solver.solve(
                deadline,
                self._warm_start(start, deadline) if start else None,
                lambda bound: self._tell_bound(bound, _WORTH_TELLING),
                self._tell_solution,
                lambda: self.reporter.settled or (until_first and self.reporter.adopt(self.f.network)),
                gap,
            )
            self._tell_bound(outcome.bound)
            if not outcome.optimal:
                return outcome.bound == math.inf
            bounds.append(outcome.bound)
            if _stalled(bounds, gap) or not self._cut():
                return True
            start = start or read_flows(self.f, self.depart)
        return self.reporter.settled

    def _warm_start(self, flows: Flows, deadline: float) -> list[float] | None:
        """Also cuts at the start, so that the model knows its true value and can prove it optimal."""
        self.f.start_from(flows)
        whole = self.solver.matrix.start()
        values = self.solver.complete(whole, deadline)
        for _ in range(_PATIENCE):
            if values is None or not self._cut():
                break
            values = self.solver.complete(whole, deadline)
        return values

    def _cut(self) -> bool:
        cuts = self.f.separate()
        self.solver.add(cuts)
        return bool(cuts)

    def _tell_bound(self, value: float, step: float = 0.0) -> None:
        self.reporter.tell_bound(
            self.f.to_objective(value) if math.isfinite(value) else value, self.f.name, step
        )

    def _tell_solution(self) -> None:
        flows = read_flows(self.f, self.depart)
        convoys = _convoy_count(flows)
        if convoys > max(_FEW_CONVOYS, 2 * self._seed_convoys):
            # The solver's first solutions may drive everywhere: useless as seeds, and slow to take apart.
            return
        if convoys <= _FEW_CONVOYS and not decompose(self.f.network, flows).complete:
            flows = read_flows(self.f, self.depart, mend=True)
        self.reporter.tell_flows(flows, self.f.name)

    def _tell_seed(self) -> None:
        flows = read_flows(self.f, self.depart)
        self._seed_convoys = _convoy_count(flows)
        self.reporter.tell_flows(flows, self.f.name)


def _convoy_count(flows: Flows) -> int:
    return int(flows.vehicles.any(axis=1).sum())


def _stalled(bounds: list[float], share: float) -> bool:
    return len(bounds) > _PATIENCE and bounds[-1] <= bounds[-1 - _PATIENCE] * (1 + share) + 1e-12
