"""The flow model that the others extend, and the relaxed model. See models/flow.md and models/relaxed.md."""

from hybrid_relief.solvers.mip.criteria import (
    SquaredEquity,
    add_equity,
    add_objective,
    criterion_limit,
    priority,
)
from hybrid_relief.solvers.paper.models.criteria import (
    RiskSecants,
    Security,
    add_cost,
    add_exact_risk,
    reliability,
)
from hybrid_relief.solvers.paper.models.cuts import (
    add_makespan,
    add_shipments,
    arc_connectivity,
    separate_connectivity,
    shipment_needs_convoy,
)
from hybrid_relief.solvers.paper.models.data import FlowData, ModelOptions
from hybrid_relief.solvers.paper.models.formulation import FlowModel, add_core, add_used


def flow_model(name: str, data: FlowData, options: ModelOptions) -> FlowModel:
    """Flows of aid and vehicles with no order among the convoys, and the objective.

    Only the criteria that the objective, a limit or the budget needs are modelled.
    """
    f = FlowModel(name, data)
    add_core(f)
    if options.arc_connectivity:
        f.add_constraints(arc_connectivity)
    f.criteria = criteria = {"priority": priority(f), "reliability": reliability(f)}
    if data.needs_cost:
        criteria["cost"] = add_cost(f)
    squared = data.objective.name == "equity" and options.squared_equity and not data.objective.limits
    if data.involves("equity") and not squared:
        criteria["equity"] = add_equity(f, options.tangent_error)
    shipments = None
    if data.involves("time") or data.involves("security"):
        add_used(f)
        if options.shipment_variables:
            shipments = add_shipments(f, options.shipment_variables)
            f.add_constraints(shipment_needs_convoy, shipments)
    if data.involves("time"):
        criteria["time"] = add_makespan(f, shipments)
    if data.involves("security"):
        security = Security(f)
        criteria["security"] = security.value
        RiskSecants(security, options.risk_secants)
        if options.exact_risk:
            add_exact_risk(security)
    f.add_constraints(criterion_limit, criteria)
    if squared:
        SquaredEquity(f).minimise()
    else:
        add_objective(f, criteria, options.tangent_error)
    return f


def relaxed_model(data: FlowData, options: ModelOptions) -> FlowModel:
    """The flow model with connectivity cuts. Every plan is a solution, so the optimum is a lower bound."""
    f = flow_model("relaxation", data, options)
    f.separators.append(lambda: separate_connectivity(f))
    return f
