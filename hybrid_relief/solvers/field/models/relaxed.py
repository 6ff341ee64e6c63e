"""The relaxed model under field rules: its parts, its export, and the job that solves it."""

import math
import time
from typing import Any, NamedTuple

from hybrid_relief.files.storage import PathLike
from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.errors import InputError, suggest
from hybrid_relief.problem.instance import BUDGET_TOLERANCE
from hybrid_relief.problem.objective import Objective, make_objective
from hybrid_relief.roads.network import FieldNetwork
from hybrid_relief.solvers.common.jobs import BoundReporter
from hybrid_relief.solvers.common.solution import Report, RowReport, Solution
from hybrid_relief.solvers.field.bounds.combinatorial import combinatorial_bounds
from hybrid_relief.solvers.field.models.cuts import CapacityCuts, ConnectivityCuts
from hybrid_relief.solvers.field.models.envelopes import RiskEnvelope, equity
from hybrid_relief.solvers.field.models.flows import add_flows
from hybrid_relief.solvers.field.models.formulation import Formulation, ModelData
from hybrid_relief.solvers.field.models.graphs import (
    LinkGraph,
    link_counts,
    place_links,
    road_links,
    store_links,
)
from hybrid_relief.solvers.field.models.makespan import Makespan
from hybrid_relief.solvers.field.models.shipments import Shipments
from hybrid_relief.solvers.mip.builder import Expression, IndexedRows, total
from hybrid_relief.solvers.mip.criteria import add_objective, criterion_limit, priority
from hybrid_relief.solvers.mip.cutting_planes import CuttingPlanes
from hybrid_relief.solvers.mip.formats import write_model
from hybrid_relief.solvers.mip.lexicographic import Optimum, break_ties, solve_linear

# Up to this many links, branching on whole vehicles lifts the bound within seconds.
_MAX_INTEGER_LINKS = 1_000
# Up to these many links, a linear program is built and solved within seconds.
_MAX_ROAD_LINKS, _MAX_PLACE_LINKS, MAX_STORE_LINKS = 8_000, 16_000, 60_000
# Up to this many pairs of places, it is quick to find which of them need no link.
_MAX_PLACE_PAIRS = 250_000
# Up to this many pairs of an arc and a site, a model with shipments is solved within seconds.
_MAX_SHIPMENTS = 20_000


class Form(NamedTuple):
    """A form of the relaxation: its graph, and the parts that it has."""

    graph: LinkGraph
    integer: bool  # vehicles are whole on the links
    shipments: bool = False  # only on the graph of roads


def suitable_graphs(data: ModelData) -> list[Form]:
    """Return up to two graphs, the one that is quicker to solve first. There is none if all are too large."""
    network, criteria, counts = data.network, data.road_criteria, link_counts(data.network)
    counts_vehicles = data.counts("time") or data.counts("cost")
    graphs: list[LinkGraph] = []
    if counts_vehicles and counts["places"] <= _MAX_PLACE_PAIRS:
        graphs = [graph for graph in [place_links(network, criteria)] if len(graph) <= _MAX_PLACE_LINKS]
    if not graphs and counts["stores"] <= MAX_STORE_LINKS:
        graphs = [store_links(network, criteria)]
    # Only on the roads does a model know convoy rules, or that the shortest path may not be the safest.
    has_convoys = counts_vehicles and (network.min_convoy > 1).any() and counts["roads"] <= _MAX_INTEGER_LINKS
    if counts["roads"] <= _MAX_ROAD_LINKS and (has_convoys or len(criteria) > 1 or not graphs):
        roads = road_links(network, criteria)
        graphs = [roads] if graphs and len(roads) <= 1.2 * len(graphs[0]) else [*graphs, roads]
    return [
        Form(
            graph,
            integer=counts_vehicles and graph.name != "stores" and len(graph) <= _MAX_INTEGER_LINKS,
            shipments=graph.name == "roads" and _shipments_help(data),
        )
        for graph in graphs
    ]


def _shipments_help(data: ModelData) -> bool:
    """Return whether escorts have both a use and a price, and the shipments are few enough."""
    network = data.network
    has_use = data.counts("security") and bool((network.assault > network.assault_min).any())
    has_price = data.counts("time") or data.counts("cost")
    return has_use and has_price and network.arc_count * int((network.demand > 0).sum()) <= _MAX_SHIPMENTS


def relaxed_model(data: ModelData, form: Form, error: float) -> Formulation:
    """Return one form of the relaxation. `error` is that of each Euclidean norm before any cut is added."""
    graph = form.graph
    f = Formulation(data, graph, form.integer)
    add_flows(f)
    f.criteria = criteria = {name: _LINEAR[name](f, name) for name in data.road_criteria if name != "time"}
    criteria["priority"] = priority(f)
    if data.counts("time"):
        criteria["time"] = Makespan(f).time
    if data.counts("equity"):
        criteria["equity"] = equity(f, error)
    shipments = Shipments(f) if form.shipments else None
    if shipments and data.counts("security"):
        criteria["security"] = criteria["security"] + RiskEnvelope(shipments).total
    if math.isfinite(data.network.budget):
        f.add_constraints(budget, criteria["cost"])
    f.add_constraints(criterion_limit, criteria)
    add_objective(f, criteria, error)
    if graph.name != "stores" and (data.counts("time") or data.counts("cost")):
        f.separators.append(CapacityCuts(f).separate)
        f.separators.append(ConnectivityCuts(f, shipments.used if shipments else {}).separate)
    return f


def cost(f: Formulation, _: str) -> Expression:
    """The cost of the vehicles used, of all their trips and of the loads that they carry."""
    network, kind, km = f.network, f.graph.kind, f.graph.values["cost"]
    per_trip, per_kit = (
        (km * network.cost_per_km[kind]).tolist(),
        (km * network.cost_per_kit_km[kind]).tolist(),
    )
    fixed = network.cost_fixed[network.class_type].tolist()
    return (
        total(fixed[member] * used for member, used in f.starting.items())
        + total(rate * f.all_trips(link) for link, rate in enumerate(per_trip))
        + total(per_kit[link] * kits for link, kits in f.kits.items() if per_kit[link])
    )


def aid_at_risk(f: Formulation, criterion: str) -> Expression:
    """Security or reliability: each link's load times its least probability of an assault or of a loss."""
    rate = (f.network.kit * f.graph.values[criterion]).tolist()
    return total(rate[link] * kits for link, kits in f.kits.items() if rate[link])


_LINEAR = {"cost": cost, "security": aid_at_risk, "reliability": aid_at_risk}


def budget(f: Formulation, spent: Expression) -> IndexedRows:
    """The cost is within the budget (R9), with the plan checker's tolerance."""
    yield None, spent <= f.network.budget * (1 + BUDGET_TOLERANCE)


# No tangents will be separated later, so more are added now.
EXPORT_ERROR = 1e-4
_PAPER_ONLY = ("exact", "static")


def check_kind(kind: str) -> None:
    """Raise InputError unless the field rules have this kind of model."""
    if kind in _PAPER_ONLY:
        raise InputError([f"model: the {kind} model belongs to the paper's rules. Use the relaxed model."])
    if kind != "relaxed":
        raise InputError([f"model: {kind!r} is not known. {suggest(kind, ['relaxed'])}"])


def build_model(network: FieldNetwork, objective: Objective, kind: str) -> Any:
    """Return a linear Pyomo `ConcreteModel` whose optimum is a lower bound. See models/field.md."""
    check_kind(kind)
    data = ModelData.of(network, objective, None, combinatorial_bounds(network))
    if not (graphs := suitable_graphs(data)):
        size = f"more than {MAX_STORE_LINKS:,} links between stores and sites"
        raise InputError(
            [f"model: the relaxed model would have {size}. Use fewer stores, hubs or vehicle types."]
        )
    # Shipments tell nothing without the cuts that a solve adds.
    return with_id_tables(relaxed_model(data, graphs[-1]._replace(shipments=False), EXPORT_ERROR))


def with_id_tables(f: Formulation) -> Any:
    """Return the Pyomo model, with the instance's ids for the numbers that index its variables."""
    network = f.network
    classes = zip(network.class_type, network.class_home, strict=True)
    f.add_id_tables(
        node_id=network.node_ids,
        type_id=network.type_ids,
        class_id=[f.visit_id(visit) for visit in classes],
        link_id=f.link_ids,
    )
    return f.model


def export_model(network: FieldNetwork, objective: Objective, kind: str, path: PathLike) -> None:
    """Write a model as an MPS or LP file, as the suffix of `path` says. The caller has checked it."""
    write_model(build_model(network, objective, kind), path)


# The error of each Euclidean norm at first. Separation removes it, so few tangents are needed.
FIRST_ERROR = 0.02
# The share of the time for the first of two forms
_FIRST_SHARE = 0.25
# Branch and bound ends when it has lifted the bound by less than this share in this share of its time.
_SLOW_GAIN, _PATIENCE = 1e-3, 0.3


def bound(
    network: FieldNetwork,
    objective: Objective,
    incumbent: Criteria | None,
    lower_bounds: Criteria,
    seconds: float,
    report: Report,
) -> None:
    """Report lower bounds on the objective from each suitable graph in turn, until they stop rising."""
    until, known = time.monotonic() + seconds, Solution(None, incumbent) if incumbent else None
    data, reporter = (
        ModelData.of(network, objective, known, lower_bounds),
        BoundReporter(report, objective, known),
    )
    graphs = suitable_graphs(data)
    for index, form in enumerate(graphs):
        if reporter.solved or (now := time.monotonic()) > until:
            return
        loop = ImpatientLoop(relaxed_model(data, form, FIRST_ERROR), reporter, emphasise_bound=True)
        # The last form is the larger and the stronger.
        loop.run(until if index == len(graphs) - 1 else now + _FIRST_SHARE * (until - now))


def payoff_row(
    network: FieldNetwork, criterion: str, lower_bounds: Criteria, scale: Criteria, report: RowReport
) -> None:
    """Report a criterion's row of the payoff table, from the linear program of the strongest form."""

    def build(objective: Objective) -> Formulation:
        data = ModelData.of(network, objective, None, lower_bounds)
        return relaxed_model(data, suitable_graphs(data)[-1]._replace(shipments=False), FIRST_ERROR)

    bound = solve_linear(build(make_objective(criterion)))
    report(break_ties(build, criterion, Optimum(bound, bound), scale)[0])


class ImpatientLoop(CuttingPlanes):
    """Solves one form of the relaxation, and gives up branching once its bound has all but stopped rising."""

    stall_rounds = 6
    _gained_at = _bound_then = 0.0  # when the bound last rose by `_SLOW_GAIN`, and to what

    def run(self, until: float) -> None:
        """Cut the linear relaxation, and then branch."""
        if list(self.lp_rounds(until)):
            self.branch(until)

    def branch(self, until: float) -> None:
        self._gained_at = time.monotonic()
        patience = _PATIENCE * (until - self._gained_at)
        self.branch_and_bound(until, lambda: time.monotonic() > self._gained_at + patience)

    def _send_bound(self, value: float, min_gain: float = 0.0) -> None:
        if value > self._bound_then * (1 + _SLOW_GAIN):
            self._gained_at, self._bound_then = time.monotonic(), value
        super()._send_bound(value, min_gain)
