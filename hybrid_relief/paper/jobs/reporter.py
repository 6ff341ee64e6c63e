"""Sends a job's improved bounds and new solutions to its caller. Importing this loads no solver."""

import math
from copy import copy

from hybrid_relief.engine.solution import Bound, Candidate, Report, Solution
from hybrid_relief.paper.decoding import decode
from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.objective import Objective, relative_gap

# Both are taken off every bound, to allow for the rounding of floats.
_RELATIVE_MARGIN, _ABSOLUTE_MARGIN = 1e-10, 1e-12


class SolverError(RuntimeError):
    """The solver's answer contradicts a known plan. The run turns a failed job into a warning."""


class JobReporter:
    """Passes on each bound that improves on the last, and each solution that differs from the last.

    A restricted model's dual bound is not valid for the full problem: `valid_bounds=False` drops it.
    """

    def __init__(
        self, report: Report, objective: Objective, incumbent: Solution | None, *, valid_bounds: bool
    ) -> None:
        self._report, self._objective, self._valid_bounds = report, objective, valid_bounds
        self.incumbent = incumbent
        self.bound = -math.inf
        self.flows: Flows | None = None  # the last that were sent
        self._flow_bytes = b""
        self._checked: Flows | None = None

    @property
    def solved(self) -> bool:
        """Whether the bound proves the incumbent optimal, or proves that no plan exists."""
        if self.incumbent is None or math.isinf(self.bound):
            return self.bound == math.inf
        return relative_gap(self._objective.value(self.incumbent.criteria), self.bound) <= 0

    def find_incumbent(self, network: Network) -> bool:
        """Whether there is an incumbent, after taking the last flows as the first one if they are a plan."""
        if self.incumbent is None and self.flows is not None and self.flows is not self._checked:
            self._checked, plan = self.flows, decode(network, self.flows)
            if plan and self._objective.admits(plan.criteria):
                self.incumbent = Solution(self.flows, dict(plan.criteria))
        return self.incumbent is not None

    def without_bounds(self) -> "JobReporter":
        """A copy that sends solutions only, for a restricted model."""
        reporter = copy(self)
        reporter._valid_bounds = False
        return reporter

    def send_bound(self, value: float, source: str, min_gain: float = 0.0) -> None:
        """Send a bound if it beats the last by the share `min_gain`. An infinite bound means infeasible."""
        if not self._valid_bounds or value == -math.inf:
            return
        if value == math.inf and self.incumbent:
            raise SolverError(
                f"the solver called the {source} model infeasible although a plan is known. That answer was "
                "ignored. Its likely cause is numbers of very different sizes in the instance."
            )
        if (value := max(0.0, value * (1 - _RELATIVE_MARGIN) - _ABSOLUTE_MARGIN)) > self.bound * (
            1 + min_gain
        ):
            self.bound = value
            self._report(Bound(value, source))

    def send_flows(self, flows: Flows, source: str) -> None:
        """Send flows, unless they equal the last that were sent."""
        content = b"".join(part.tobytes() for part in vars(flows).values())
        if content != self._flow_bytes:
            self._flow_bytes, self.flows = content, flows
            self._report(Candidate(flows, source))
