"""Seeds for instances whose vehicles dwarf their loads, so that a trip is a fixed charge on its arc.

The linear relaxation spreads that charge over a full load and guides branching badly. So the loads come from
a search over flows of aid alone, and the relaxation has only to find vehicles for them.
"""

import random
import time
from dataclasses import replace

import networkx as nx
import numpy as np

from hybrid_relief.paper.jobs.cutting_planes import CuttingPlaneLoop
from hybrid_relief.paper.jobs.reporter import JobReporter
from hybrid_relief.paper.models.assembly import Detail, relaxed_model
from hybrid_relief.paper.models.data import Scope
from hybrid_relief.paper.search.pivoting import Basis, Link
from hybrid_relief.problem.arrays import Ints
from hybrid_relief.problem.criteria import COST, PRIORITY, RELIABILITY

# One cooling, as shares of the mean charge in use; each step tries a cheap link this many times.
_HEATS, _SWEEPS = np.geomspace(0.3, 0.09, 40).tolist(), 15
_IDLE_COOLINGS = 15
_SECONDS_FOR_VEHICLES = 1.0


def has_fixed_charges(scope: Scope) -> bool:
    """Whether the objective is linear with cost in it, and most places need less than any vehicle holds."""
    network, linear = scope.network, set(scope.objective.active) <= {"cost", "priority", "reliability"}
    if scope.objective.limits:
        return False
    if scope.objective.name == "compromise" or not (linear and scope.weighs("cost") and scope.cell_count):
        return False
    return bool(np.median(network.demand[network.demand > 0]) < network.capacity[scope.pool_type].min())


def seek_seeds(scope: Scope, reporter: JobReporter, deadline: float) -> None:
    network, arcs, rng = scope.network, np.flatnonzero(scope.most_load), random.Random(0)
    links = _links(scope, arcs)
    try:
        basis = Basis(links, network.node_count, network.node_count + 1, network.deliver)
    except nx.NetworkXUnfeasible:
        return
    charges = [link.charge for link, flow in zip(links, basis.flow, strict=True) if flow and link.charge]
    if not charges:
        return
    typical, record, idle = float(np.mean(charges)), np.inf, 0
    # Links that are dear to open seldom pay, so they are tried less often.
    odds = [1 / (1 + (max(0, link.charge + link.rate) / typical) ** 3) for link in links]

    def step(heat: float) -> tuple[float, list[int]]:
        entering = rng.choices(range(len(links)), odds, k=round(_SWEEPS * sum(odds)))
        return basis.anneal(entering, heat * typical, rng)

    while idle < _IDLE_COOLINGS and time.monotonic() < deadline:
        cost, flow = min((step(heat) for heat in _HEATS if time.monotonic() < deadline), default=(record, []))
        idle += 1
        if cost < record - 1e-6:
            record, idle, load = cost, 0, np.zeros_like(scope.most_load)
            load[arcs] = flow[: len(arcs)]
            _find_vehicles(replace(scope, most_load=load), reporter)


def _links(scope: Scope, arcs: Ints) -> list[Link]:
    """The arcs, then the links from one source to every supply and from every demand to one sink."""
    network, weights, kinds = scope.network, scope.objective.weights, scope.pool_type
    charge = weights[COST] * network.length * network.cost_per_km[kinds].min()
    rate = weights[COST] * network.length * network.cost_per_kit_km[kinds].min()
    rate += weights[RELIABILITY] * network.kit * network.loss
    columns = (network.tail, network.head, scope.most_load, rate, charge)
    links = [Link(*fields) for fields in zip(*(column[arcs].tolist() for column in columns), strict=True)]
    reward = (weights[PRIORITY] * network.priority * network.share_per_kit).tolist()
    source, sink = network.node_count, network.node_count + 1
    links += [Link(source, node, kits, 0, 0) for node, kits in enumerate(network.supply.tolist()) if kits]
    return links + [
        Link(node, sink, kits, -reward[node], 0) for node, kits in enumerate(network.demand.tolist()) if kits
    ]


def _find_vehicles(scope: Scope, reporter: JobReporter) -> None:
    """On the laden arcs alone if that will do, which is quick; else with empty trips too."""
    deadline = time.monotonic() + _SECONDS_FOR_VEHICLES
    for allowed in (scope.restricted(scope.most_load[:, None] > 0), scope):
        before = reporter.flows
        CuttingPlaneLoop(relaxed_model(allowed, Detail()), reporter).integer(deadline, gap=1e-4)
        if reporter.flows is not before:
            return
