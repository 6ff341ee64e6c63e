"""The plans near the best ones: on their arcs, with convoys in their order."""

from collections.abc import Mapping

import numpy as np

from hybrid_relief.engine.solution import Solution
from hybrid_relief.paper.decomposition import decompose
from hybrid_relief.paper.models.data import Scope, is_priced, make_scope
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.objective import Objective

# Up to this many pairs of an arc and a class, any class may drive on any of the arcs.
_FEW_CELLS = 400


def neighbourhood(
    network: Network, objective: Objective, elite: list[Solution], floors: Mapping[str, float]
) -> tuple[Scope, Floats]:
    """The scope, and for each arc its departure in the best plan that uses it."""
    pooled = not is_priced(network, objective)
    scope = make_scope(network, objective, elite[0], floors, pooled=pooled)
    driven = np.logical_or.reduce([plan.encoding.vehicles > 0 for plan in elite])
    allowed = driven.any(axis=1, keepdims=True)
    if not pooled and allowed.sum() * len(network.class_type) > _FEW_CELLS:
        # Vehicles may still change type, but only for another from the same depot.
        allowed = driven @ np.equal.outer(network.class_depot, network.class_depot)
    depart = np.zeros(network.arc_count)
    for plan in reversed(elite):
        for arc, (minute, _) in decompose(network, plan.encoding).times.items():
            depart[arc] = minute
    return scope.restricted(allowed), depart
