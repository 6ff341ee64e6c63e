"""The jobs that solve the flow models in the model process.

Each sends its findings to `report` as they come, and ends after about `seconds`. A job whose model is too
large for the time or the memory does nothing. `lower_bounds` holds the known lower bound on each criterion.
"""

import math
import time
from dataclasses import replace

from pyomo.core import value

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import Objective
from hybrid_relief.solvers.common.settings import ALL_PARTS, AblationFlags
from hybrid_relief.solvers.common.solution import FROM_CRITERIA, Report, Solution
from hybrid_relief.solvers.mip.builder import IndexedRows, total
from hybrid_relief.solvers.mip.highs import HighsSolver
from hybrid_relief.solvers.paper.jobs.cutting_planes import FlowSolver
from hybrid_relief.solvers.paper.jobs.fixed_charge import has_fixed_charges, solve_fixed_charge
from hybrid_relief.solvers.paper.jobs.reporting import JobReporter
from hybrid_relief.solvers.paper.models.compromise import SCALE, compromise_model, has_compromise_model
from hybrid_relief.solvers.paper.models.criteria import reliability
from hybrid_relief.solvers.paper.models.cuts import separate_connectivity
from hybrid_relief.solvers.paper.models.data import (
    FlowData,
    ModelOptions,
    exact_data,
    exact_options,
    exact_variables,
    fits,
    flow_variables,
    presolve,
)
from hybrid_relief.solvers.paper.models.flow import relaxed_model
from hybrid_relief.solvers.paper.models.formulation import FlowModel
from hybrid_relief.solvers.paper.models.ordered import exact_model, precedence_relaxation
from hybrid_relief.solvers.paper.network import Network

_LEAN = ModelOptions(exact_risk=False, tangent_error=1e-2, arc_connectivity=False)
_STRONG = replace(_LEAN, shipment_variables=8_000, exact_risk=True)

# A stage starts only if the time left is this many times what the lean model took to build.
_BUILDS_FOR_STRONG, _BUILDS_FOR_BRANCHING = 8, 3
_BRIEF_SECONDS = 0.5


def bound(
    network: Network,
    objective: Objective,
    incumbent: Solution | None,
    lower_bounds: dict[str, float],
    seconds: float,
    report: Report,
    parts: AblationFlags = ALL_PARTS,
) -> None:
    """Report lower bounds from the relaxed model, and its flows as warm starts for the search."""
    until = time.monotonic() + seconds
    reporter = _bounding_reporter(report, objective, incumbent, lower_bounds)
    if reporter.solved:
        return
    data = presolve(network, objective, incumbent, lower_bounds, grouped=True)
    if fits(flow_variables(data), seconds):
        solve_relaxation(data, reporter, until, parts)


def precedence_bound(
    network: Network,
    objective: Objective,
    incumbent: Solution | None,
    lower_bounds: dict[str, float],
    seconds: float,
    report: Report,
) -> None:
    """Report lower bounds from the precedence relaxation, and its rounded flows as warm starts."""
    until = time.monotonic() + seconds
    reporter = _bounding_reporter(report, objective, incumbent, lower_bounds)
    if reporter.solved:
        return
    data = presolve(network, objective, incumbent, lower_bounds, grouped=True)
    if fits(exact_variables(data), seconds):
        f = precedence_relaxation(data, ModelOptions(exact_risk=False))
        loop = FlowSolver(f, reporter, emphasise_bound=True)
        loop.solve_lp(until, share=0.3)
        loop.solve_mip(until, incumbent.encoding if incumbent else None, gap=1e-3)


def exact(
    network: Network,
    objective: Objective,
    incumbent: Solution | None,
    lower_bounds: dict[str, float],
    seconds: float,
    report: Report,
    threads: int = 1,
) -> None:
    """Report lower bounds and plans from the exact model."""
    until = time.monotonic() + seconds
    data = exact_data(network, objective, incumbent, lower_bounds, seconds)
    if data is None:
        return
    reporter = _bounding_reporter(report, objective, incumbent, lower_bounds)
    while not reporter.solved and time.monotonic() < until:
        start = reporter.incumbent.encoding if reporter.incumbent else None
        f = exact_model(data, exact_options(data))
        loop = FlowSolver(f, reporter, threads, emphasise_bound=incumbent is not None)
        loop.solve_lp(until, share=0.2)
        # A first plan shortens the horizon, and every big-M with it. That is worth starting again for.
        restart = start is None and data.involves("time")
        finished = loop.solve_mip(until, start, stop_at_first=restart)
        if finished or not (restart and reporter.find_incumbent(network)):
            return
        data = exact_data(network, objective, reporter.incumbent, lower_bounds) or data


def _bounding_reporter(
    report: Report, objective: Objective, incumbent: Solution | None, lower_bounds: dict[str, float]
) -> JobReporter:
    """A reporter of valid bounds, which has sent the bound that those on the criteria already imply."""
    reporter = JobReporter(report, objective, incumbent)
    reporter.send_bound(objective.value(dict.fromkeys(CRITERIA, 0.0) | lower_bounds), FROM_CRITERIA)
    return reporter


def solve_relaxation(data: FlowData, reporter: JobReporter, until: float, parts: AblationFlags) -> None:
    """Report bounds and warm starts from the lean linear program, the strong one, and then branching."""
    started = time.monotonic()
    loop = FlowSolver(relaxed_model(data, _LEAN), reporter)
    build_seconds = time.monotonic() - started

    def has_time(builds: float) -> bool:
        return not reporter.solved and until - time.monotonic() > builds * build_seconds

    start = reporter.incumbent.encoding if reporter.incumbent else None
    strong_helps = data.involves("time") or data.involves("security")
    driving_is_free = not (strong_helps or data.involves("cost"))
    share = 0.2 if driving_is_free or (strong_helps and has_time(_BUILDS_FOR_STRONG)) else 1
    if not loop.solve_lp(until, warm_starts=True, share=share):
        return
    if parts.compromise_model and has_compromise_model(data) and has_time(_BUILDS_FOR_STRONG):
        _solve_compromise(data, reporter, until, parts)
        return
    if strong_helps and has_time(_BUILDS_FOR_STRONG):
        loop = FlowSolver(relaxed_model(data, _STRONG), reporter)
        if not loop.solve_lp(until, warm_starts=True):
            return
    if parts.fixed_charges and has_fixed_charges(data) and has_time(_BUILDS_FOR_STRONG):
        heuristic = reporter.without_bounds()
        solve_fixed_charge(data, heuristic, (time.monotonic() + 2 * until) / 3)
        start = heuristic.flows if heuristic.flows is not reporter.flows else start
    if driving_is_free and has_time(_BUILDS_FOR_BRANCHING):
        brief = _BRIEF_SECONDS + _BUILDS_FOR_BRANCHING * build_seconds
        finished = loop.solve_mip(min(until, time.monotonic() + brief), start)
        if has_time(_BUILDS_FOR_BRANCHING):
            _minimise_driving(data, reporter.without_bounds(), min(until, time.monotonic() + 2 * brief))
        if finished:
            return
    if has_time(_BUILDS_FOR_BRANCHING):
        loop.solve_mip(until, start)


def _solve_compromise(data: FlowData, reporter: JobReporter, until: float, parts: AblationFlags) -> None:
    """Report bounds and warm starts from the compromise model's linear program, and then branch and cut."""
    loop = FlowSolver(compromise_model(data, _STRONG.shipment_variables), reporter)
    if not loop.solve_lp(until, warm_starts=True) or reporter.solved:
        return
    if not parts.branch_and_cut:
        loop.solve_mip(until, reporter.incumbent.encoding if reporter.incumbent else None)
        return
    best = data.objective.value(reporter.incumbent.criteria) if reporter.incumbent else math.inf
    # The margin keeps the incumbent itself in the tree, so that an empty tree shows a solver's error.
    loop.branch_and_cut(until, cutoff=1.001 * (SCALE * best) ** 2 + 1e-3)


def keep_reliability(f: FlowModel) -> IndexedRows:
    """Reliability gets no worse than in the present solution."""
    yield None, reliability(f) <= value(reliability(f)) * (1 + 1e-7)


def _minimise_driving(data: FlowData, reporter: JobReporter, until: float) -> None:
    """Report flows with the last solution's deliveries and few km.

    Where the objective does not charge for driving, an optimum is full of aimless trips, and so is a poor
    warm start.
    """
    if reporter.flows is None:
        return
    f, length = relaxed_model(data, _LEAN), data.network.length.tolist()
    for node, delivered in f.delivered.items():
        delivered.bounds = (int(reporter.flows.delivered[node]),) * 2
    if not HighsSolver(f.model).solve_lp(until).optimal:
        return
    if data.involves("reliability"):
        f.add_constraints(keep_reliability)
    per_kit = 1 / int(data.network.capacity.max(initial=1))
    f.model.objective.expr = total(
        length[arc] * (f.convoy_size(arc) + per_kit * kits) for arc, kits in f.kits.items()
    )
    f.separators = [lambda: separate_connectivity(f)]
    loop = FlowSolver(f, reporter)
    if loop.solve_lp(until, warm_starts=True):
        loop.solve_mip(until, gap=0.05)
