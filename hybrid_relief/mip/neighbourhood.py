"""The plans near the best ones: on their arcs, with convoys in their order."""

from collections.abc import Mapping

import numpy as np

from hybrid_relief.mip.findings import Incumbent
from hybrid_relief.mip.scope import Scope, is_priced, make_scope
from hybrid_relief.problem.network import Floats, Network
from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.routing import route

# Up to this many pairs of an arc and a class, any class may drive on any of the arcs.
_FEW_CELLS = 400


def neighbourhood(
    network: Network, objective: Objective, elite: list[Incumbent], floors: Mapping[str, float]
) -> tuple[Scope, Floats]:
    """The scope, and for each arc its departure in the best plan that uses it."""
    pooled = not is_priced(network, objective)
    scope = make_scope(network, objective, elite[0], floors, pooled=pooled)
    driven = np.logical_or.reduce([plan.flows.vehicles > 0 for plan in elite])
    allowed = driven.any(axis=1, keepdims=True)
    if not pooled and allowed.sum() * len(network.class_type) > _FEW_CELLS:
        # Vehicles may still change type, but only for another from the same depot.
        allowed = driven @ np.equal.outer(network.class_depot, network.class_depot)
    depart = np.zeros(network.arc_count)
    for plan in reversed(elite):
        for arc, (minute, _) in route(network, plan.flows).times.items():
            depart[arc] = minute
    return scope.restricted(allowed), depart
