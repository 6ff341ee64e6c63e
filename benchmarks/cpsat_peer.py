"""The exact model handed to OR-Tools CP-SAT, as a peer to compare with.

OR-Tools and highspy each bring their own HiGHS, so use this in a process that never imports highspy.

CP-SAT takes whole numbers only. Continuous variables go on a grid, and each row is eased by what rounding
can cost it. Every solution of the exact model thus keeps a neighbour on the grid, and bounds stay valid.
"""

import math
import time
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from hybrid_relief.engine.solution import Report, Solution
from hybrid_relief.mip.matrix import Matrix
from hybrid_relief.paper.jobs.reporter import JobReporter
from hybrid_relief.paper.jobs.rounding import read_flows
from hybrid_relief.paper.models import sizing
from hybrid_relief.paper.models.assembly import exact_model
from hybrid_relief.paper.models.formulation import Formulation
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.objective import Objective

# In every plan these can be whole, although the model need not ask for it.
_WHOLE_IN_A_PLAN = {"carried", "handed_vehicles", "handed_kits", "shipped", "drawn", "joining"}
_STEP = 1e-3
_LARGEST_COEFFICIENT = 1e6
# For variables without an upper bound. A solution that passes it has an objective above `ceiling`.
_LARGEST_VALUE = 1e7


def exact(
    network: Network,
    objective: Objective,
    incumbent: Solution | None,
    floors: dict[str, float],
    seconds: float,
    report: Report,
    workers: int = 1,
) -> None:
    """As `hybrid_relief.mip.jobs.exact`, but with no cuts beyond those laid in advance."""
    deadline = time.monotonic() + seconds
    scope = sizing.exact_scope(network, objective, incumbent, floors, seconds)
    if scope is None:
        return
    f = exact_model(scope, sizing.exact_detail(scope))
    reporter, grid = JobReporter(report, objective, incumbent, proves=True), _Grid(Matrix(f.model))
    if incumbent:
        f.start_from(incumbent.encoding)
        for column, value in zip(np.flatnonzero(grid.matrix.whole), grid.matrix.start(), strict=True):
            grid.model.add_hint(grid.variables[column], int(value))

    def tell_bound(bound: float) -> None:
        reporter.tell_bound(f.to_objective(min(grid.objective_at_least(bound), grid.ceiling)), "cp-sat")

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = workers
    solver.parameters.max_time_in_seconds = max(0.0, deadline - time.monotonic())
    solver.best_bound_callback = tell_bound
    status = solver.solve(grid.model, _Listener(f, grid, reporter))
    if status == cp_model.MODEL_INVALID:
        raise ValueError(f"CP-SAT refuses the model: {grid.model.validate()}")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        tell_bound(solver.best_objective_bound)


class _Grid:
    """A model over whole numbers of steps. Every variable is at least 0, and is rounded down."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.model = matrix, cp_model.CpModel()
        named = [variable.parent_component().name in _WHOLE_IN_A_PLAN for variable in matrix.variables]
        whole = matrix.whole | np.array(named)
        self.step, self._lost = np.where(whole, 1.0, _STEP), np.where(whole, 0.0, _STEP)
        most = np.where(np.isfinite(matrix.most), matrix.most, _LARGEST_VALUE)
        self.variables = [
            self.model.new_int_var(math.floor(low), math.floor(high + 1e-6), "")
            for low, high in zip(matrix.least / self.step, most / self.step, strict=True)
        ]
        self.ceiling = math.inf
        if np.isinf(matrix.most).any():
            self.ceiling = _LARGEST_VALUE * float(matrix.cost[matrix.cost > 0].min(initial=1))
        rows = matrix.rows()
        for row, (least, most) in enumerate(zip(rows.least, rows.most, strict=True)):
            part = slice(rows.starts[row], rows.starts[row + 1])
            for sign, limit in ((1, most), (-1, -least)):
                if math.isfinite(limit):
                    terms, scale, excess = self._from_below(
                        rows.columns[part], sign * rows.coefficients[part]
                    )
                    self.model.add(terms <= math.floor((limit + excess) * scale + 1e-6))
        columns = np.flatnonzero(matrix.cost)
        terms, self._scale, self._excess = self._from_below(columns, matrix.cost[columns])
        self.model.minimize(terms)

    def objective_at_least(self, bound: float) -> float:
        return bound / self._scale - self._excess + self.matrix.offset

    def _from_below(self, columns: Any, coefficients: Floats) -> tuple[Any, float, float]:
        """Whole terms and their scale, such that terms / scale ≤ the true sum + excess."""
        per_step = coefficients * self.step[columns]
        largest, scale = float(np.abs(per_step).max(initial=0)), 1.0
        while 10 * largest * scale <= _LARGEST_COEFFICIENT and not _are_whole(per_step * scale):
            scale *= 10
        weights = np.floor(per_step * scale + 1e-9).astype(np.int64).tolist()
        terms = cp_model.LinearExpr.weighted_sum([self.variables[column] for column in columns], weights)
        return terms, scale, float(np.maximum(-coefficients, 0) @ self._lost[columns])


def _are_whole(numbers: Floats) -> bool:
    return bool(np.allclose(numbers, np.rint(numbers), rtol=1e-12, atol=0))


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, f: Formulation, grid: _Grid, reporter: JobReporter) -> None:
        super().__init__()
        self._f, self._grid, self._herald = f, grid, reporter

    def on_solution_callback(self) -> None:
        self._grid.matrix.load((np.array(self.response_proto.solution) * self._grid.step).tolist())
        self._herald.tell_flows(read_flows(self._f), "cp-sat")
