"""The exact model handed to OR-Tools CP-SAT, as a peer to compare with.

OR-Tools and highspy each bring their own HiGHS, so use this in a process that never imports highspy.

CP-SAT takes integers only. Continuous variables count in small steps, and each row is loosened by what
rounding can cost it. Every solution of the exact model thus stays one when rounded, and bounds stay valid.
"""

import math
import time
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.units import Floats
from hybrid_relief.solvers.common.solution import Report, Solution
from hybrid_relief.solvers.mip.formats import Matrix
from hybrid_relief.solvers.paper.jobs.reporting import JobReporter, read_flows
from hybrid_relief.solvers.paper.models.data import exact_data, exact_options
from hybrid_relief.solvers.paper.models.formulation import FlowModel
from hybrid_relief.solvers.paper.models.ordered import exact_model
from hybrid_relief.solvers.paper.network import Network

# In every plan these can be integer, although the model need not ask for it.
_INTEGER_IN_A_PLAN = {"carried", "handed_vehicles", "handed_kits", "shipped", "drawn", "joining"}
_STEP = 1e-3
_LARGEST_COEFFICIENT = 1e6
# For variables without an upper bound. A solution that passes it has an objective above `ceiling`.
_LARGEST_VALUE = 1e7


def exact(
    network: Network,
    objective: Objective,
    incumbent: Solution | None,
    lower_bounds: dict[str, float],
    seconds: float,
    report: Report,
    workers: int = 1,
) -> None:
    """Report bounds and plans as `paper.jobs.entry_points.exact` does, but without separating cuts."""
    until = time.monotonic() + seconds
    data = exact_data(network, objective, incumbent, lower_bounds, seconds)
    if data is None:
        return
    f = exact_model(data, exact_options(data))
    reporter, scaled = (
        JobReporter(report, objective, incumbent),
        _IntegerModel(Matrix(f.model)),
    )
    if incumbent:
        f.set_start(incumbent.encoding)
        for column, value in zip(
            np.flatnonzero(scaled.matrix.is_integer), scaled.matrix.integer_values(), strict=True
        ):
            scaled.model.add_hint(scaled.variables[column], int(value))

    def send_bound(bound: float) -> None:
        reporter.send_bound(f.to_objective(min(scaled.objective_at_least(bound), scaled.ceiling)), "cp-sat")

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = workers
    solver.parameters.max_time_in_seconds = max(0.0, until - time.monotonic())
    solver.best_bound_callback = send_bound
    status = solver.solve(scaled.model, _SolutionCallback(f, scaled, reporter))
    if status == cp_model.MODEL_INVALID:
        raise ValueError(f"CP-SAT refuses the model: {scaled.model.validate()}")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        send_bound(solver.best_objective_bound)


class _IntegerModel:
    """A CP-SAT model whose variables count steps. Every variable is at lower 0, and is rounded down."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.model = matrix, cp_model.CpModel()
        named = [variable.parent_component().name in _INTEGER_IN_A_PLAN for variable in matrix.variables]
        integer = matrix.is_integer | np.array(named)
        self.step, self._lost = np.where(integer, 1.0, _STEP), np.where(integer, 0.0, _STEP)
        upper = np.where(np.isfinite(matrix.upper), matrix.upper, _LARGEST_VALUE)
        self.variables = [
            self.model.new_int_var(math.floor(low), math.floor(high + 1e-6), "")
            for low, high in zip(matrix.lower / self.step, upper / self.step, strict=True)
        ]
        self.ceiling = math.inf
        if np.isinf(matrix.upper).any():
            self.ceiling = _LARGEST_VALUE * float(matrix.cost[matrix.cost > 0].min(initial=1))
        rows = matrix.rows()
        for row, (lower, upper) in enumerate(zip(rows.lower, rows.upper, strict=True)):
            part = slice(rows.starts[row], rows.starts[row + 1])
            for sign, limit in ((1, upper), (-1, -lower)):
                if math.isfinite(limit):
                    terms, scale, excess = self._from_below(
                        rows.columns[part], sign * rows.coefficients[part]
                    )
                    self.model.add(terms <= math.floor((limit + excess) * scale + 1e-6))
        columns = np.flatnonzero(matrix.cost)
        terms, self._scale, self._excess = self._from_below(columns, matrix.cost[columns])
        self.model.minimize(terms)

    def objective_at_least(self, bound: float) -> float:
        """The bound on the original objective that follows from CP-SAT's bound."""
        return bound / self._scale - self._excess + self.matrix.offset

    def _from_below(self, columns: Any, coefficients: Floats) -> tuple[Any, float, float]:
        """Integer terms and their scale, such that terms / scale ≤ the true sum + excess."""
        per_step = coefficients * self.step[columns]
        largest, scale = float(np.abs(per_step).max(initial=0)), 1.0
        while 10 * largest * scale <= _LARGEST_COEFFICIENT and not _are_integers(per_step * scale):
            scale *= 10
        weights = np.floor(per_step * scale + 1e-9).astype(np.int64).tolist()
        terms = cp_model.LinearExpr.weighted_sum([self.variables[column] for column in columns], weights)
        return terms, scale, float(np.maximum(-coefficients, 0) @ self._lost[columns])


def _are_integers(numbers: Floats) -> bool:
    return bool(np.allclose(numbers, np.rint(numbers), rtol=1e-12, atol=0))


class _SolutionCallback(cp_model.CpSolverSolutionCallback):
    """Reports each solution that CP-SAT finds."""

    def __init__(self, f: FlowModel, scaled: _IntegerModel, reporter: JobReporter) -> None:
        super().__init__()
        self._f, self._scaled, self._reporter = f, scaled, reporter

    def on_solution_callback(self) -> None:
        self._scaled.matrix.load((np.array(self.response_proto.solution) * self._scaled.step).tolist())
        self._reporter.send_flows(read_flows(self._f), "cp-sat")
