"""Tells the caller of a job what is news. Importing this loads no solver."""

import math
from copy import copy

from hybrid_relief.engine.solution import Bound, Candidate, Report, Solution
from hybrid_relief.paper.decoding import decode
from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.objective import Objective, relative_gap

# Taken off every bound, as a share and as an amount, for the rounding of floats.
_ROUNDING, _TRACE = 1e-10, 1e-12


class JobReporter:
    """A model that restricts the problem gets one that `proves` nothing."""

    def __init__(
        self, report: Report, objective: Objective, incumbent: Solution | None, *, proves: bool
    ) -> None:
        self._report, self._objective, self._proves = report, objective, proves
        self._last_flows = b""
        self.flows: Flows | None = None
        self.incumbent = incumbent
        self._judged: Flows | None = None
        self.bound = -math.inf

    @property
    def settled(self) -> bool:
        """Whether there is nothing left to prove."""
        if self.incumbent is None or math.isinf(self.bound):
            return self.bound == math.inf
        return relative_gap(self._objective.value(self.incumbent.criteria), self.bound) <= 0

    def adopt(self, network: Network) -> bool:
        """If there is no incumbent yet, take the last flows as one, provided they are a plan."""
        if self.incumbent is None and self.flows is not None and self.flows is not self._judged:
            self._judged, plan = self.flows, decode(network, self.flows)
            if plan and self._objective.admits(plan.criteria):
                self.incumbent = Solution(self.flows, dict(plan.criteria))
        return self.incumbent is not None

    def without_proofs(self) -> "JobReporter":
        reporter = copy(self)
        reporter._proves = False
        return reporter

    def tell_bound(self, value: float, source: str, step: float = 0.0) -> None:
        # With a judged plan in hand, "infeasible" can only be the solver's numerical trouble.
        if not self._proves or value == -math.inf or (value == math.inf and self.incumbent):
            return
        if (value := max(0.0, value * (1 - _ROUNDING) - _TRACE)) > self.bound * (1 + step):
            self.bound = value
            self._report(Bound(value, source))

    def tell_flows(self, flows: Flows, source: str) -> None:
        content = b"".join(part.tobytes() for part in vars(flows).values())
        if content != self._last_flows:
            self._last_flows, self.flows = content, flows
            self._report(Candidate(flows, source))
