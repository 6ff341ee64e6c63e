"""The rows of the payoff table and the static references, from the flow models alone.

Every solve stops on a gap or a count of nodes, so the answers repeat. See models/payoff.md.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pyomo.core import value

from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.objective import Objective, eased, make_objective, relative_gap
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.units import Ints
from hybrid_relief.solvers.common.solution import ModelRow, RowReport, Solution
from hybrid_relief.solvers.mip.builder import value_of
from hybrid_relief.solvers.mip.highs import HighsSolver
from hybrid_relief.solvers.mip.lexicographic import Optimum, break_ties, others_within, solve_linear
from hybrid_relief.solvers.paper.decoding import decode
from hybrid_relief.solvers.paper.flows import Flows, decompose
from hybrid_relief.solvers.paper.jobs.cutting_planes import FlowSolver
from hybrid_relief.solvers.paper.jobs.makespan import FEW_VEHICLES, SOURCE, bound_from_refuting, decide
from hybrid_relief.solvers.paper.jobs.reporting import JobReporter, read_flows
from hybrid_relief.solvers.paper.models.data import ModelOptions, exact_data, exact_options, presolve
from hybrid_relief.solvers.paper.models.flow import relaxed_model
from hybrid_relief.solvers.paper.models.formulation import FlowModel
from hybrid_relief.solvers.paper.models.ordered import exact_model, static_model
from hybrid_relief.solvers.paper.models.time_expanded import TimeExpander, prune
from hybrid_relief.solvers.paper.network import Network


class _Stop(NamedTuple):
    """Where branch and bound stops. Few nodes will do: HiGHS finds most of its good solutions at the root."""

    nodes: int
    gap: float


_ONE_CRITERION = ModelOptions(exact_risk=False)
_ALL_CRITERIA = ModelOptions(exact_risk=False, tangent_error=1e-2, shipment_variables=4_000)
_STATIC = ModelOptions(risk_secants=3, arc_connectivity=False)
_EXACT = _Stop(nodes=2_000, gap=1e-7)
_EXACT_TIES = _Stop(nodes=50, gap=0.03)
_WHOLE_VEHICLES = _Stop(nodes=20, gap=0.015)
_STATIC_STOPS = {"time": _Stop(nodes=300, gap=0.002), "cost": _Stop(nodes=1, gap=0.005)}
_STATIC_ROUNDS = 3

# Deadlines grow by this factor until one is not refuted, and are then bisected to this share.
_GROWTH, _DEADLINE_GAP = 1.15, 0.01
# Timed arcs: the most before presolve, the most after it, and the most on which to branch
_MOST_TIMED_ARCS, _MOST_PRUNED_ARCS, _MOST_INTEGER_ARCS = 12_000, 1_500, 700
# The work allowed for one deadline, where each node of branch and bound counts as the timed arcs squared
_BRANCHING_WORK = 10**6


def payoff_row(
    network: Network,
    is_small: bool,
    criterion: str,
    lower_bounds: Criteria,
    scale: Criteria,
    report: RowReport,
) -> None:
    """Report a criterion's row. A small network tries the exact model first."""
    exact = _exact_row(network, criterion, lower_bounds, scale) if is_small else None
    report(exact or _relaxed_row(network, criterion, lower_bounds, scale))


def _exact_row(network: Network, criterion: str, lower_bounds: Criteria, scale: Criteria) -> ModelRow | None:
    """Return the row of an optimal plan, or None if the exact model does not prove one within its nodes."""

    def build(objective: Objective) -> FlowModel:
        data = exact_data(network, objective, None, lower_bounds)
        assert data
        return exact_model(data, exact_options(data))

    first = _silent_reporter(f := build(make_objective(criterion)))
    FlowSolver(f, first, nodes=_EXACT.nodes).solve_mip(math.inf, gap=_EXACT.gap)
    if first.bound == math.inf:
        return ModelRow({}, math.inf, "exact model")
    plan = decode(network, first.flows) if first.flows else None
    if not plan or relative_gap(plan.criteria[criterion], first.bound) > 0:
        return None
    ties = others_within(criterion, plan.criteria[criterion], scale)
    _, other = _solved(build(ties), _EXACT_TIES, first.flows)
    plans = [plan.criteria, *([other.criteria] if other and ties.admits(other.criteria) else [])]
    return ModelRow(dict(min(plans, key=ties.value)), first.bound, "exact model", "plan")


def _relaxed_row(network: Network, criterion: str, lower_bounds: Criteria, scale: Criteria) -> ModelRow:
    """Return the row of the relaxations, or that of their flows if those are a plan of the same value."""

    def build(objective: Objective, options: ModelOptions = _ALL_CRITERIA) -> FlowModel:
        return relaxed_model(presolve(network, objective, None, lower_bounds, grouped=True), options)

    if criterion == "time":
        optimum = _least_time(network, lower_bounds["time"])
    elif criterion == "cost":
        optimum = _least_cost(network, lower_bounds)
    else:
        bound = solve_linear(build(make_objective(criterion), _ONE_CRITERION))
        optimum = Optimum(bound, bound)
    row, f = break_ties(build, criterion, optimum, scale)
    if not f:
        return row
    flows = read_flows(f)
    if (plan := decode(network, flows)) and plan.criteria[criterion] <= eased(row.criteria[criterion]):
        return row._replace(criteria=dict(plan.criteria), kind="plan")
    if criterion == "time":
        return row
    # The model knows no order of the convoys, and so next to nothing of how long its flows take.
    arrivals = [arrive for _, arrive in decompose(network, flows).times.values()]
    return row._replace(criteria=row.criteria | {"time": max([row.criteria["time"], *arrivals])})


def _least_cost(network: Network, lower_bounds: Criteria) -> Optimum:
    """Return the linear program's bound on cost, and the cost in whole vehicles on the arcs that it uses.

    Fractions of vehicles save several percent. Branching on all the arcs takes minutes, and gets no nearer.
    """
    # In a vehicle group, one vehicle could go home to another's depot.
    data = presolve(network, make_objective("cost"), None, lower_bounds, grouped=False)
    if (bound := solve_linear(f := relaxed_model(data, _ONE_CRITERION))) == math.inf:
        return Optimum(bound, bound)
    is_used = np.zeros((network.arc_count, 1), dtype=bool)
    is_used[[arc for arc in f.groups_on if value(f.convoy_size(arc)) > 0.01]] = True
    f, gap, costs = relaxed_model(data.restricted(is_used), _ONE_CRITERION), _WHOLE_VEHICLES.gap, []
    loop = FlowSolver(f, _silent_reporter(f).without_bounds(), nodes=_WHOLE_VEHICLES.nodes)
    if loop.solve_lp(math.inf):
        loop.solver.solve_mip(math.inf, on_solution=lambda: costs.append(value(f.criteria["cost"])), gap=gap)
    return Optimum(max(bound, min(costs, default=bound)), bound)


def _least_time(network: Network, lower: float) -> Optimum:
    """Return the bound on time that a bisection of deadlines proves, upwards from a known one."""
    expander, upper, deadline = TimeExpander(network), math.inf, lower * (1 + _DEADLINE_GAP / 2)
    while lower < upper * (1 - _DEADLINE_GAP) and deadline > 0:
        if (refuted_until := _refute(network, expander, deadline)) is None:
            upper = deadline
        else:
            lower = refuted_until
        deadline = lower * _GROWTH if upper == math.inf else (lower + upper) / 2
    return Optimum(lower, lower, SOURCE)


def _refute(network: Network, expander: TimeExpander, deadline: float) -> float | None:
    """Return the moment, at or after the deadline, before which no plan can end. None if none is proven."""
    most = _MOST_TIMED_ARCS
    while expanded := expander.finest(deadline, most):
        timed = prune(network, expanded).timed
        if len(timed) <= _MOST_PRUNED_ARCS:
            nodes = max(1, _BRANCHING_WORK // max(1, len(timed)) ** 2)
            relaxed = len(timed) > _MOST_INTEGER_ARCS
            decision = decide(network, timed, FEW_VEHICLES, math.inf, nodes=nodes, relaxed=relaxed)
            return bound_from_refuting(deadline, expander, expanded) if decision.refuted else None
        most = len(expanded.timed) // 2
    return None


def static_value(
    network: Network, criterion: str, lower_bounds: Criteria, report: Callable[[float], None]
) -> None:
    """Report the value of the static model's best plan, if it finds one.

    A first plan is hard to find, and easy once the order of the nodes is fixed. The full model starts there,
    and again from each better plan, which makes it smaller.
    """
    objective, stop = make_objective(criterion), _STATIC_STOPS[criterion]
    if (rank := _node_order(network)) is None:
        return
    data = presolve(network, objective, None, lower_bounds, grouped=True)
    f = static_model(data.restricted((rank[network.tail] < rank[network.head])[:, None]), _STATIC)
    (flows, plan), best = _solved(f, stop), math.inf
    for _ in range(_STATIC_ROUNDS):
        if plan:
            best = plan.criteria[criterion]
            # The static timetable waits longer than the plan's, and it is the one that has to fit.
            waited = {"time": value_of(f.time)} if criterion == "time" else {}
            known = Solution(None, dict(plan.criteria) | waited)
            data = presolve(network, objective, known, lower_bounds, grouped=True)
        flows, plan = _solved(f := static_model(data, _STATIC), stop, flows)
        if not plan or plan.criteria[criterion] > best * (1 - stop.gap):
            break
    if (best := min(best, plan.criteria[criterion] if plan else math.inf)) < math.inf:
        report(best)


def _node_order(network: Network) -> Ints | None:
    """Each node's rank along the cheapest flow of aid. Nodes off it come first, to send it vehicles."""
    data = presolve(network, make_objective("cost"), grouped=True)
    f = relaxed_model(data, ModelOptions())
    if not HighsSolver(f.model).solve_lp(math.inf).optimal:
        return None
    loaded = {arc: value_of(load) for arc, load in f.kits.items() if value_of(load) > 1e-6}
    unranked = {node for arc in loaded for node in (f.tail[arc], f.head[arc])}
    order = sorted(set(range(network.node_count)) - unranked, key=lambda node: -data.aid_ready[node])

    def inflow_from_unranked(node: int) -> tuple[float, float]:
        coming = sum(loaded.get(arc, 0) for arc in f.entering[node] if f.tail[arc] in unranked)
        return coming, data.aid_ready[node]

    while unranked:
        order.append(min(unranked, key=inflow_from_unranked))
        unranked.remove(order[-1])
    return np.argsort(order)


def _solved(f: FlowModel, stop: _Stop, start: Flows | None = None) -> tuple[Flows | None, Plan | None]:
    """Branch on a restricted model whose solutions are plans. Return its last flows, and their plan."""
    reporter = _silent_reporter(f).without_bounds()
    FlowSolver(f, reporter, nodes=stop.nodes).solve_mip(math.inf, start, stop.gap)
    return reporter.flows, decode(f.network, reporter.flows) if reporter.flows else None


def _silent_reporter(f: FlowModel) -> JobReporter:
    return JobReporter(lambda _: None, f.objective, None)
