"""Sends a job's improved bounds to its caller. Importing this loads no solver."""

import math

from hybrid_relief.engine.solution import Bound, Report, Solution
from hybrid_relief.problem.objective import Objective, relative_gap

# Both are taken off every bound, to allow for the rounding of floats.
_RELATIVE_MARGIN, _ABSOLUTE_MARGIN = 1e-10, 1e-12


class SolverError(RuntimeError):
    """The solver's answer contradicts a known plan. The run turns a failed job into a warning."""


class BoundReporter:
    """Passes on each bound that improves on the last. Of the incumbent it reads only the criteria."""

    def __init__(self, report: Report, objective: Objective, incumbent: Solution | None) -> None:
        self._report, self._objective, self.incumbent = report, objective, incumbent
        self.bound = -math.inf

    @property
    def solved(self) -> bool:
        """Whether the bound proves the incumbent optimal, or proves that no plan exists."""
        if self.incumbent is None or math.isinf(self.bound):
            return self.bound == math.inf
        return relative_gap(self._objective.value(self.incumbent.criteria), self.bound) <= 0

    def send_bound(self, value: float, source: str, min_gain: float = 0.0) -> None:
        """Send a bound if it beats the last by the share `min_gain`. An infinite bound means infeasible."""
        if value == -math.inf:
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
