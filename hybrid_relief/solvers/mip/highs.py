"""Drives HiGHS on a Pyomo model. Pyomo's own interface has no way to hear from a solve that is running."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from hybrid_relief.problem.units import Floats
from hybrid_relief.solvers.mip.formats import Matrix, SparseRows

_Status = highspy.HighsModelStatus
# Every objective is at least 0, so a model that is "unbounded or infeasible" is infeasible.
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_STOPPED = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)  # the last also for nodes
_OPTIONS = {"output_flag": False, "small_matrix_value": 1e-12, "mip_abs_gap": 1e-9}
# With a good plan in hand, time spent looking for plans is time lost to the proof.
_EMPHASISE_BOUND = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 2,
}
_FEASIBLE = 2


@dataclass(frozen=True)
class HighsOutcome:
    """The result of a solve. The dual bound is inf for an infeasible model, and -inf if none is known."""

    bound: float
    optimal: bool  # if so, the model's variables hold the solution


class HighsSolver:
    """Solves a linear Pyomo model, to which rows can be added between solves.

    Each solve ends by `until`, a moment on the clock of `time.monotonic`, though HiGHS may overrun it.
    Branch and bound also ends after `nodes` nodes, and with no limit but that, it repeats exactly.
    """

    def __init__(
        self, model: Any, threads: int = 1, emphasise_bound: bool = False, nodes: int | None = None
    ) -> None:
        self.matrix = matrix = Matrix(model)
        self._options: dict[str, Any] = _OPTIONS | {"threads": threads}
        self._options |= _EMPHASISE_BOUND if emphasise_bound else {}
        self._options |= {"mip_max_nodes": nodes} if nodes else {}
        self._scale = objective_scale(matrix.cost)
        # The threads belong to the process, and HiGHS refuses to run if it has another number of them.
        highspy.Highs.resetGlobalScheduler(True)
        self.lp = self._new_highs()
        count = len(matrix.cost)
        self.lp.addVars(count, matrix.lower, matrix.upper)
        self.lp.changeColsCost(count, np.arange(count, dtype=np.int32), matrix.cost * self._scale)
        self.lp.changeObjectiveOffset(matrix.offset * self._scale)
        self._integer_columns = np.flatnonzero(matrix.is_integer).astype(np.int32)
        self._all_rows_accepted = True
        self.rows = matrix.rows([])  # those that `add_rows` has passed, in order
        self.add_rows(None)

    def add_rows(self, constraints: Iterable[Any] | None) -> None:
        """Pass Pyomo constraints to HiGHS. None stands for all of the model's."""
        rows = self.matrix.rows(constraints)
        self.rows = self.rows.followed_by(rows)
        self.add_sparse_rows(rows)

    def add_sparse_rows(self, rows: SparseRows) -> None:
        """Pass rows to HiGHS."""
        entries = (len(rows.columns), rows.starts[:-1], rows.columns, rows.coefficients)
        # HiGHS turns down numbers that are too large for it. What is left would be another model.
        self._all_rows_accepted &= (
            self.lp.addRows(len(rows.lower), rows.lower, rows.upper, *entries) != highspy.HighsStatus.kError
        )

    def start_from_inside(self) -> None:
        """Solve the next linear program by an interior point method, which is quicker on a large one."""
        self.lp.setOptionValue("solver", "ipm")

    def solve_lp(self, until: float, *, cutoff: float = math.inf, load: bool = True) -> HighsOutcome:
        """Solve the linear relaxation, starting from the last basis. Past `cutoff` it counts as infeasible.

        Without `load`, the model's variables keep their values.
        """
        self.lp.setOptionValue("objective_bound", cutoff * self._scale)
        status = self._run(self.lp, until)
        self.lp.setOptionValue("solver", "choose")
        if status == _Status.kOptimal:
            if load:
                self.matrix.load(self.lp.getSolution().col_value)
            return HighsOutcome(self.lp.getObjectiveValue() / self._scale, True)
        if status == _Status.kObjectiveBound:
            return HighsOutcome(math.inf, False)
        return HighsOutcome(math.inf if status in _INFEASIBLE else -math.inf, False)

    def row_duals(self) -> Floats:
        """Return the dual value of each row in the last linear program, in the order of the rows."""
        return np.array(self.lp.getSolution().row_dual) / self._scale

    def solve_mip(
        self,
        until: float,
        *,
        start: list[float] | None = None,
        on_bound: Callable[[float], None] = lambda _: None,
        on_solution: Callable[[], None] = lambda: None,
        stop: Callable[[], bool] = lambda: False,
        gap: float = 1e-7,
    ) -> HighsOutcome:
        """Run branch and bound. When `on_solution` is called, the variables hold the new solution."""
        highs, integers = self._copy(), self._integer_columns
        highs.changeColsIntegrality(
            len(integers), integers, np.full(len(integers), highspy.HighsVarType.kInteger)
        )
        highs.setOptionValue("mip_rel_gap", gap)
        if start:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), np.array(start))

        def improved(event: Any) -> None:
            self.matrix.load(event.data_out.mip_solution.tolist())
            on_solution()

        def progress(event: Any) -> None:
            # At or past the best solution, the bound may be that of a search that is only winding up.
            if event.data_out.mip_dual_bound < event.data_out.mip_primal_bound:
                on_bound(event.data_out.mip_dual_bound / self._scale)
            if stop() or time.monotonic() > until:
                event.interrupt()

        highs.cbMipImprovingSolution.subscribe(improved)
        highs.cbMipInterrupt.subscribe(progress)
        status, info = self._run(highs, until), highs.getInfo()
        if status in _INFEASIBLE:
            return HighsOutcome(math.inf, False)
        if status not in (_Status.kOptimal, *_STOPPED):
            return HighsOutcome(-math.inf, False)
        if info.primal_solution_status == _FEASIBLE:
            self.matrix.load(highs.getSolution().col_value)
            on_solution()
        bound = info.mip_dual_bound / self._scale
        return HighsOutcome(bound if math.isfinite(bound) else -math.inf, status == _Status.kOptimal)

    def complete(self, integers: Floats, until: float) -> list[float] | None:
        """The best solution with these values of the integer variables, which the model then holds.

        HiGHS could complete a start itself, but a callback cannot tell that solve from the model's own.
        """
        columns, matrix = self._integer_columns, self.matrix
        if (integers < matrix.lower[columns]).any() or (integers > matrix.upper[columns]).any():
            return None
        highs = self._copy()
        highs.changeColsBounds(len(columns), columns, integers, integers)
        if self._run_once(highs, until) != _Status.kOptimal:
            return None
        values: list[float] = highs.getSolution().col_value
        matrix.load(values)
        return values

    def _copy(self) -> Any:
        highs = self._new_highs()
        highs.passModel(self.lp.getLp())
        return highs

    def _run(self, highs: Any, until: float) -> Any:
        """Run HiGHS and return its status.

        Its presolve has called feasible models infeasible, so that answer is confirmed without presolve.
        """
        status = self._run_once(highs, until)
        if status in _INFEASIBLE:
            highs.clearSolver()
            highs.setOptionValue("presolve", "off")
            status = self._run_once(highs, until)
        return status

    def _run_once(self, highs: Any, until: float) -> Any:
        seconds = until - time.monotonic()
        if seconds <= 0 or not self._all_rows_accepted:
            return _Status.kNotset
        # The clock of a linear program runs on from one solve to the next.
        highs.setOptionValue("time_limit", seconds + (highs.getRunTime() if highs is self.lp else 0))
        highs.run()
        return highs.getModelStatus()

    def _new_highs(self) -> Any:
        highs = highspy.Highs()
        for option, value in self._options.items():
            highs.setOptionValue(option, value)
        return highs


def objective_scale(cost: Floats) -> float:
    """A factor that lifts the costs well above the solver's tolerance, so that it finds the true optimum."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    return float(min(max(10 / sizes.max(), 1e-2 / sizes.min()), 1e8 / sizes.max()))
