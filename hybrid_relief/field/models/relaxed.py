"""The relaxation of the field rules: flows of vehicles and aid with no timetable. See models/field.md."""

import math

from hybrid_relief.field.models.capacity_cuts import CapacityCuts
from hybrid_relief.field.models.choice import Form
from hybrid_relief.field.models.connectivity import ConnectivityCuts
from hybrid_relief.field.models.equity import equity
from hybrid_relief.field.models.flows import add_flows
from hybrid_relief.field.models.formulation import Formulation, ModelData
from hybrid_relief.field.models.makespan import Makespan
from hybrid_relief.field.models.risk_envelope import RiskEnvelope
from hybrid_relief.field.models.shipments import Shipments
from hybrid_relief.mip.builder import Expression, IndexedRows, total
from hybrid_relief.mip.criteria.objective import add_objective, criterion_limit
from hybrid_relief.mip.criteria.priority import priority
from hybrid_relief.problem.instance import BUDGET_TOLERANCE


def relaxed_model(data: ModelData, form: Form, error: float) -> Formulation:
    """Return one form of the relaxation. `error` is that of each Euclidean norm before any cut is added."""
    graph = form.graph
    f = Formulation(data, graph, form.integer)
    add_flows(f)
    criteria = {name: _LINEAR[name](f, name) for name in data.road_criteria if name != "time"}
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
