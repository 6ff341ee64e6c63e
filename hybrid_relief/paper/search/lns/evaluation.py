"""The criteria of a scheduled draft."""

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.objective import assault_probability
from hybrid_relief.kernels.records import Records
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.lns.draft import AID, Draft
from hybrid_relief.paper.search.scoring import carrying_cost_per_km, score_deliveries
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.criteria import COST, RELIABILITY, SECURITY, TIME


@inner_kernel
def risk_of(risk: Floats, arcs: Records, deterrent_size: int, arc: int, size: int) -> float:
    """The chance of assault, from the table where it has the size: powers are slow."""
    size = min(size, deterrent_size)
    if size < risk.shape[1]:
        return risk[arc, size]
    return assault_probability(arcs[arc].assault, arcs[arc].assault_min, size, deterrent_size)


@inner_kernel
def evaluate(net: NetworkArrays, draft: Draft, values: Floats) -> bool:
    """Write the six criteria into `values`. False if a convoy is overloaded or breaks R8."""
    cost = security = reliability = 0.0
    for position in range(draft.totals[0].convoys):
        arc = draft.order[position]
        convoy = draft.convoys[arc]
        if not convoy.finishing <= convoy.load <= convoy.capacity:
            return False
        per_km = carrying_cost_per_km(net, draft.vehicles[arc], draft.finishing[arc], convoy.load)
        for kind in range(len(net.types)):
            per_km += draft.vehicles[arc, kind] * net.types[kind].cost_per_km
        cost += per_km * net.arcs[arc].length
        security += convoy.load * risk_of(draft.risk, net.arcs, net.deterrent_size, arc, convoy.size)
        reliability += convoy.load * net.arcs[arc].loss
    for row in range(draft.totals[0].rows):
        route = draft.routes[row]
        if route.count and route.type != AID:
            rates = net.types[route.type]
            cost += route.count * (
                rates.cost_fixed + rates.cost_per_km * net.return_km[route.owner, route.end]
            )
    values[TIME], values[COST] = draft.totals[0].time, cost
    values[SECURITY], values[RELIABILITY] = security * net.kit, reliability * net.kit
    score_deliveries(net, draft.delivered, values)
    return True
