"""The relaxation with items, dates, bays and hire, and the job that solves it. See models/dispatch.md."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.objective import Objective
from hybrid_relief.solvers.common.jobs import BoundReporter
from hybrid_relief.solvers.common.pool import lateness_in
from hybrid_relief.solvers.common.solution import Report, Solution
from hybrid_relief.solvers.field.bounds.dispatching import DispatchBounds
from hybrid_relief.solvers.field.bounds.items import ItemNetwork
from hybrid_relief.solvers.field.models import flows, relaxed
from hybrid_relief.solvers.field.models.cuts import CapacityCuts, ConnectivityCuts
from hybrid_relief.solvers.field.models.formulation import Formulation, ModelData, sum_of
from hybrid_relief.solvers.field.models.graphs import LinkGraph, link_counts, place_links, road_links
from hybrid_relief.solvers.field.models.loads import Loads, first_round
from hybrid_relief.solvers.field.models.rounds import Rounds
from hybrid_relief.solvers.field.models.work import Work
from hybrid_relief.solvers.mip.builder import Expression, IndexedRows, Variables, total
from hybrid_relief.solvers.mip.criteria import EuclideanNorm, add_objective, criterion_limit

# Up to this many links, a linear program is built and solved within a job's time.
_MAX_LINKS = 45_000
# Up to this many pairs of places, it is quick to find which of them need no link.
_MAX_PLACE_PAIRS = 500_000
# Up to this many links, branching on whole vehicles lifts the bound within seconds.
_MAX_INTEGER_LINKS = 400
# Above this many, each linear program takes seconds, and branching gets nowhere.
_LARGE_LINKS = 2_000
# The share of the time for the model of all plans, if that of two rounds follows
_FIRST_SHARE = 0.25


def suitable_graph(data: ModelData, networks: Sequence[ItemNetwork]) -> LinkGraph | None:
    """Return the graph of places or that of roads, or None if both are too large."""
    whole, criteria, counts = networks[0].whole, data.road_criteria, link_counts(data.network)
    if "cost" in criteria and whole.cost_per_day.any():
        criteria = list(dict.fromkeys(["time", *criteria]))
    graphs = [road_links(whole, criteria)] if counts["roads"] <= _MAX_LINKS else []
    # Only on the roads does a model know convoy rules, or that the shortest path may not be the safest.
    if not (graphs and len(graphs[0]) <= _MAX_INTEGER_LINKS) and counts["places"] <= _MAX_PLACE_PAIRS:
        graphs.append(place_links(whole, criteria))
    return min((graph for graph in graphs if len(graph) <= _MAX_LINKS), key=len, default=None)


def dispatch_model(
    data: ModelData,
    networks: Sequence[ItemNetwork],
    graph: LinkGraph,
    integer: bool,
    error: float,
    rounds: Rounds | None = None,
) -> Formulation:
    """Return the relaxation. `error` is that of each Euclidean norm before any cut is added.

    With `rounds`, it holds only for plans that are on time.
    """
    if rounds:
        f = Formulation(replace(data, network=rounds.whole), rounds.links(graph), integer)
        # Parallel roads have lost their own names.
        f.link_ids = [(kind, tail, str(link)) for link, (kind, tail, _) in enumerate(f.link_ids)]
    else:
        f = Formulation(data, graph, integer)
    loads = Loads(f, networks, rounds)
    _add_vehicles(f, loads)
    if rounds:
        f.add_constraints(first_round, loads, rounds)
    work, weight = Work(f, loads), loads.measures["weight"]
    f.criteria = criteria = {
        name: relaxed.aid_at_risk(weight, name) for name in ("security", "reliability") if data.counts(name)
    }
    criteria["priority"] = _priority(loads)
    if data.counts("time"):
        criteria["time"] = work.time
    if data.counts("cost"):
        criteria["cost"] = relaxed.cost(weight, "cost") + _hire(work)
    if data.counts("equity"):
        criteria["equity"] = _equity(f, loads, error)
    if math.isfinite(data.network.budget):
        f.add_constraints(relaxed.budget, criteria["cost"])
    f.add_constraints(criterion_limit, criteria)
    add_objective(f, criteria, error)
    if data.counts("time") or data.counts("cost"):
        f.separators += [CapacityCuts(loads.without_early(name)).separate for name in loads.measures]
        f.separators.append(ConnectivityCuts(f, {}).separate)
    return f


def _add_vehicles(f: Formulation, loads: Loads) -> None:
    """Add the trips and stops of the plain relaxation, with its rows on loads once for each measure."""
    weight, whole = loads.measures["weight"], loads.whole
    f.kits, f.capacity, f.unloaded = weight.kits, weight.capacity, weight.unloaded
    f.unloadings = f.add_variables("unloadings", dict.fromkeys(f.unloaded, math.inf), integer=f.integer)
    flows.add_trips(f)
    sites = np.flatnonzero((whole.demand > 0) & (whole.supply == 0)).tolist()
    f.served = f.add_variables("served", dict.fromkeys(sites, 1), integer=True)
    for name, view in loads.measures.items():
        for shared in ("trips", "home_trips", "starting", "arrivals", "finishing", "unloadings"):
            setattr(view, shared, getattr(f, shared))
        rules = [flows.unloading_size]
        rules += [flows.vehicle_capacity] * (f.integer or view is not weight)
        rules += [flows.delivery_needs_vehicle] * (f.data.counts("cost") and view is weight)
        for rule in rules:
            view.add_constraints(rule, prefix=f"{name}_")
    for rule in (flows.count_arrivals, flows.vehicle_balance, flows.unloading_needs_arrival):
        f.add_constraints(rule)
    if f.home_trips:
        f.add_constraints(flows.home_balance)
    f.add_constraints(need_is_served, loads)
    f.add_constraints(least_unloadings, loads)
    flows.add_convoys(f)


def need_is_served(f: Formulation, loads: Loads) -> IndexedRows:
    """A need gets aid only if its site is served."""
    for item, need, node, units in loads.deliveries():
        if node in f.served and not isinstance(units, int):
            name, in_all = loads.networks[item].needs.ids[need], loads.delivered[item][need]
            most = in_all if isinstance(in_all, int) else in_all.ub
            yield (name, node) if loads.rounds else name, units <= most * f.served[node]
        elif node in f.served and units:
            f.served[node].setlb(1)


def least_unloadings(f: Formulation, loads: Loads) -> IndexedRows:
    """A site that is served has an unloading, and as many as the aid that it gets in any plan needs."""
    room = loads.whole.room.max(axis=1, initial=0).clip(1e-12)
    least = sum(
        np.outer(each.size / room, np.maximum(0, loads.demand(item) - (each.demand.sum() - each.deliver)))
        for item, each in enumerate(loads.networks)
    ) * (np.arange(loads.whole.node_count) < loads.networks[0].node_count)  # a twin's aid may come early
    for node, served in f.served.items():
        unloadings = sum_of(f.unloadings, ((kind, node) for kind in range(len(f.capacity))))
        count = math.ceil(least[:, node].max() - 1e-9)
        yield f.node_ids[node], unloadings >= (count or served)


def _hire(work: Work) -> Expression:
    """The cost of the days of hire, and of the tonnes that are loaded."""
    per_day, per_kit = (
        work.whole.cost_per_day.tolist(),
        (work.whole.cost_per_tonne * work.weight.network.kit).tolist(),
    )
    return total(per_day[kind] * days for kind, days in work.days.items()) + total(
        per_kit[kind] * kits for (kind, _), kits in work.weight.loaded.items() if per_kit[kind]
    )


def _shares(loads: Loads) -> list[tuple[str, Expression, float, float]]:
    """Return each need's id, its share, its item's even share and its priority."""
    return [
        (name, share * units, network.fair_share, priority)
        for network, own in zip(loads.networks, loads.delivered, strict=True)
        for name, share, priority, units in zip(
            network.needs.ids,
            network.needs.share_per_kit.tolist(),
            network.needs.priority.tolist(),
            own,
            strict=True,
        )
    ]


def _priority(loads: Loads) -> Expression:
    return total(priority * (1 - share) for _, share, _, priority in _shares(loads) if priority)


def _equity(f: Formulation, loads: Loads, error: float) -> Expression:
    excess = {name: share - even for name, share, even, _ in _shares(loads)}
    settled = math.hypot(*(each for each in excess.values() if isinstance(each, float)))
    if not (excess := {name: each for name, each in excess.items() if not isinstance(each, float)}):
        return settled
    deviations = f.add_variables("deviation", dict.fromkeys(excess, math.inf))
    f.add_constraints(deviation_from_even, excess, deviations)
    return EuclideanNorm(f, "equity", deviations | {"": settled}, error).value


def deviation_from_even(f: Formulation, excess: Variables, deviations: Variables) -> IndexedRows:
    """A need's deviation is at least what its share is above its item's even share, or below it."""
    for name, deviation in deviations.items():
        yield ("above", name), deviation >= excess[name]
        yield ("below", name), deviation >= -excess[name]


def build_model(networks: Sequence[ItemNetwork], objective: Objective, kind: str) -> Any:
    """Return a linear Pyomo `ConcreteModel` whose optimum is a lower bound."""
    relaxed.check_kind(kind)
    data = ModelData.of(networks[0].whole, objective, None, DispatchBounds(networks).criteria())
    if (graph := suitable_graph(data, networks)) is None:
        size = f"more than {_MAX_LINKS:,} links"
        raise InputError([f"model: the relaxed model would have {size}. Use fewer sites or vehicle types."])
    return relaxed.with_id_tables(
        dispatch_model(data, networks, graph, len(graph) <= _MAX_INTEGER_LINKS, relaxed.EXPORT_ERROR)
    )


def bound(
    networks: Sequence[ItemNetwork],
    objective: Objective,
    incumbent: Criteria | None,
    lower_bounds: Criteria,
    seconds: float,
    report: Report,
) -> None:
    """Report lower bounds on the objective, until they stop rising.

    Only a plan that is on time beats an incumbent that is, so bounds on the cost of those plans then follow.
    """
    until, known = time.monotonic() + seconds, Solution(None, incumbent) if incumbent else None
    data = ModelData.of(networks[0].whole, objective, known, lower_bounds)
    if (graph := suitable_graph(data, networks)) is None:
        return
    is_on_time = incumbent is not None and not lateness_in(incumbent)
    fits = 2 * len(graph) <= _MAX_LINKS
    rounds = Rounds.of(networks) if objective.name == "cost" and is_on_time and fits else None
    f = dispatch_model(data, networks, graph, len(graph) <= _MAX_INTEGER_LINKS, relaxed.FIRST_ERROR)
    reporter = BoundReporter(report, objective, known)
    _solve(f, reporter, lower_bounds, until - (1 - _FIRST_SHARE) * seconds if rounds else until)
    if rounds and not reporter.solved:
        integer = 2 * len(graph) <= _MAX_INTEGER_LINKS
        f = dispatch_model(data, networks, graph, integer, relaxed.FIRST_ERROR, rounds)
        _solve(f, BoundReporter(report, objective, known, if_on_time=True), lower_bounds, until, not integer)


def _solve(
    f: Formulation, reporter: BoundReporter, lower_bounds: Criteria, until: float, is_slow: bool = False
) -> None:
    """Cut the linear program and then, unless it is large, branch. `is_slow` is for the simplex method."""
    objective, solves = f.objective, 0
    loop, is_large = relaxed.ImpatientLoop(f, reporter, emphasise_bound=True), len(f.graph) > _LARGE_LINKS
    if is_large or is_slow:
        loop.solver.start_from_inside()
    if is_large:
        loop.stall_rounds, loop.stall_gain = 3, 2e-3
    for solves in loop.lp_rounds(until):
        # Where a date sets the bound, the model has room to spare, and the search can use its core.
        if solves > 1 and not f.integer and reporter.bound <= objective.value(lower_bounds):
            return
    if solves and not is_large:
        loop.branch(until)
