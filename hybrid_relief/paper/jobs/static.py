"""Solves the static model. Its first plan is hard to find, and easy once the order of the nodes is fixed."""

import time

import numpy as np

from hybrid_relief.engine.solution import Solution
from hybrid_relief.mip.highs import HighsSolver
from hybrid_relief.paper.decoding import decode
from hybrid_relief.paper.jobs.cutting_planes import CuttingPlaneLoop
from hybrid_relief.paper.jobs.reporter import JobReporter
from hybrid_relief.paper.models.assembly import Detail, relaxed_model, static_model
from hybrid_relief.paper.models.data import Scope, make_scope
from hybrid_relief.paper.models.formulation import value_of
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Ints
from hybrid_relief.problem.objective import make_objective

_DETAIL = Detail(risk_secants=3, short_cuts=False)


def solve_static(scope: Scope, reporter: JobReporter, deadline: float) -> None:
    network = scope.network
    place = _node_order(network, deadline)
    if place is None:
        return
    forward = place[network.tail] < place[network.head]
    first = CuttingPlaneLoop(static_model(scope.restricted(forward[:, None]), _DETAIL), reporter)
    first.integer((time.monotonic() + deadline) / 2, gap=0.01)
    if reporter.flows is not None and (plan := decode(network, reporter.flows)):
        # The static timetable waits longer than the plan's, and it is the one that has to fit the horizon.
        waited = {"time": value_of(first.f.model.time[0])} if scope.weighs("time") else {}
        incumbent = Solution(reporter.flows, dict(plan.criteria or {}) | waited)
        scope = make_scope(network, scope.objective, incumbent, pooled=True)
    if time.monotonic() < deadline:
        CuttingPlaneLoop(static_model(scope, _DETAIL), reporter).integer(deadline, reporter.flows)


def _node_order(network: Network, deadline: float) -> Ints | None:
    """Each node's place along the cheapest flow of aid. Nodes off it come first, to send it vehicles."""
    scope = make_scope(network, make_objective("cost"), pooled=True)
    f = relaxed_model(scope, Detail())
    if not HighsSolver(f.model).solve_linear(deadline).optimal:
        return None
    laden = {arc: value_of(load) for arc, load in f.load.items() if value_of(load) > 1e-6}
    ahead = {node for arc in laden for node in (f.tail[arc], f.head[arc])}
    order = sorted(set(range(network.node_count)) - ahead, key=lambda node: -scope.aid_ready[node])

    def awaited(node: int) -> tuple[float, float]:
        coming = sum(laden.get(arc, 0) for arc in f.entering[node] if f.tail[arc] in ahead)
        return coming, scope.aid_ready[node]

    while ahead:
        order.append(min(ahead, key=awaited))
        ahead.remove(order[-1])
    return np.argsort(order)
