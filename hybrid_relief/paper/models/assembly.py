"""The models, each put together from the flow core and the parts that its objective needs."""

from dataclasses import dataclass
from typing import Any

from hybrid_relief.paper.models.constraints import sequence, speed
from hybrid_relief.paper.models.constraints.core import add_core, add_used
from hybrid_relief.paper.models.criteria import goal
from hybrid_relief.paper.models.criteria.cost import add_cost
from hybrid_relief.paper.models.criteria.equity import SquaredEquity, add_equity
from hybrid_relief.paper.models.criteria.security import RiskEnvelope, Security, add_exact_risk
from hybrid_relief.paper.models.cuts import connectivity, haste
from hybrid_relief.paper.models.cuts.shipments import add_shipments
from hybrid_relief.paper.models.data import Scope
from hybrid_relief.paper.models.formulation import Formulation, Rows, Variables
from hybrid_relief.problem.arrays import Floats


@dataclass(frozen=True)
class Detail:
    """How much to lay down in advance. Any choice is valid; they trade strength against size."""

    shipment_variables: int = 0
    risk_secants: int = 1
    exact_risk: bool = True
    tangent_error: float = 1e-3
    short_cuts: bool = True  # the connectivity cuts around single arcs
    squared_equity: bool = True  # where equity is the whole objective


def relaxed_model(scope: Scope, detail: Detail) -> Formulation:
    """Convoys have no order. Every plan is a solution, so the optimum is a lower bound."""
    f, _ = _flow_model("relaxation", scope, detail)
    f.separators.append(lambda: connectivity.broken_connections(f))
    return f


def exact_model(scope: Scope, detail: Detail) -> Formulation:
    """All of R1 to R9."""
    f, time = _flow_model("exact", scope, detail)
    add_used(f)
    clock = speed.ticks(f, len(f.pools_on)) if time is None else speed.add_speeds(f, time)
    sequence.add_waiting(f, sequence.add_handovers(f, sequence.meeting_pairs(f)), clock, time)
    f.separators.append(lambda: connectivity.broken_connections(f))
    return f


def ordered_model(scope: Scope, detail: Detail, depart: Floats) -> Formulation:
    """The exact model, where a convoy can take over only from those that `depart` puts before it."""
    f, time = _flow_model("reoptimised", scope, detail)
    pairs = [(first, then) for first, then in sequence.meeting_pairs(f) if depart[first] < depart[then]]
    handovers = sequence.add_handovers(f, pairs)
    if time is not None:
        sequence.add_waiting(f, handovers, speed.add_speeds(f, time), time)
    return f


def static_model(scope: Scope, detail: Detail) -> Formulation:
    """After Vitoriano et al. (2011): all convoys leave a node together, once all have come in."""
    f, time = _flow_model("static", scope, detail)
    add_used(f)
    clock = speed.ticks(f, f.network.node_count) if time is None else speed.add_speeds(f, time)
    leave = f.variables("leave", dict.fromkeys(range(f.network.node_count), clock.horizon))
    f.depart = {arc: leave[f.tail[arc]] for arc in f.pools_on}
    f.require(leave_after_all_arrivals, clock, leave)
    f.require(one_direction)
    if time is not None:
        f.add_rows("last_arrival", (time >= moment for moment in leave.values()))
    return f


def leave_after_all_arrivals(f: Formulation, clock: sequence.Clock, leave: Variables) -> Rows:
    for arc, used in f.used.items():
        yield leave[f.head[arc]] >= f.depart[arc] + clock.duration[arc] - clock.horizon * (1 - used)


def one_direction(f: Formulation) -> Rows:
    """Implied by the times, but not in the linear relaxation."""
    for arc, used in f.used.items():
        for back in f.leaving[f.head[arc]]:
            if arc < back and f.head[back] == f.tail[arc]:
                yield used + f.used[back] <= 1


def _flow_model(name: str, scope: Scope, detail: Detail) -> tuple[Formulation, Any]:
    """The core and the objective, with the variable for time if time counts."""
    f = Formulation(name, scope)
    add_core(f)
    if detail.short_cuts:
        f.require(connectivity.no_shuttle_from_nowhere)
    criteria = {"priority": goal.priority(f), "reliability": goal.reliability(f)}
    if scope.priced:
        criteria["cost"] = add_cost(f)
    squared = scope.objective.name == "equity" and detail.squared_equity and not scope.objective.limits
    if scope.weighs("equity") and not squared:
        criteria["equity"] = add_equity(f, detail.tangent_error)
    shipments = None
    if scope.weighs("time") or scope.weighs("security"):
        add_used(f)
        shipments = add_shipments(f, detail.shipment_variables) if detail.shipment_variables else None
    if scope.weighs("time"):
        time = criteria["time"] = f.variable("time", scope.floors["time"], haste.horizon(f))
        f.require(haste.earliest_arrival, time)
        f.require(haste.fleet_minutes, time)
        if shipments:
            f.require(haste.mean_journey, time, shipments)
    if scope.weighs("security"):
        security = Security(f)
        criteria["security"] = security.value
        RiskEnvelope(security, detail.risk_secants)
        if detail.exact_risk:
            add_exact_risk(security)
    f.require(goal.within_limits, criteria)
    if squared:
        goal.minimise(f, SquaredEquity(f).sum)
    else:
        goal.add_objective(f, criteria, detail.tangent_error)
    return f, criteria.get("time")
