"""Which models are small enough to build, and in how much detail. Importing this loads no solver."""

import math
from collections.abc import Mapping

import numpy as np

from hybrid_relief.engine.solution import Solution
from hybrid_relief.paper.models.assembly import Detail
from hybrid_relief.paper.models.data import Scope, is_priced, make_scope
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.objective import Objective

# Pyomo and HiGHS together need a few kB for each variable with its rows, so this is about 1 GB.
MOST_VARIABLES = 200_000
# Building takes about half of the time that this rate allows, which leaves the rest for solving.
_VARIABLES_A_SECOND = 15_000
# So few are built in no time worth counting.
_FEW_VARIABLES = 5_000


def fits(variables: float, seconds: float = math.inf) -> bool:
    return variables <= min(MOST_VARIABLES, max(_FEW_VARIABLES, seconds * _VARIABLES_A_SECOND))


def flow_variables(scope: Scope) -> int:
    """About how many the flow core and its criteria have."""
    network = scope.network
    returns = network.node_count * sum(len(pool) for pool in scope.pools if len(pool) > 1)
    driven = int(np.count_nonzero(scope.most_vehicles.any(axis=1)))
    digits = 2 * network.deterrent_size.bit_length() if scope.weighs("security") else 0
    # A return has no row of its own, so it weighs less than other variables.
    return 3 * scope.cell_count + (2 + digits) * driven + (returns // 3 if scope.priced else 0)


def exact_variables(scope: Scope) -> int:
    """Each pair of arcs that meet adds a handover for each pool, one for aid, and their order."""
    network, allowed = scope.network, scope.most_vehicles > 0
    driven = allowed.any(axis=1)
    handed = np.column_stack([allowed, driven, driven]).astype(np.int64)
    entering, leaving = (np.zeros((network.node_count, handed.shape[1]), dtype=np.int64) for _ in range(2))
    np.add.at(entering, network.head, handed)
    np.add.at(leaving, network.tail, handed)
    return flow_variables(scope) + int((entering * leaving).sum())


def exact_scope(
    network: Network,
    objective: Objective,
    incumbent: Solution | None = None,
    floors: Mapping[str, float] | None = None,
    seconds: float = math.inf,
) -> Scope | None:
    """None where the exact model is too large. Pools are exact unless the way home has a price."""
    pooled = not is_priced(network, objective)
    if not pooled and network.arc_count * len(network.class_type) > MOST_VARIABLES:
        return None
    scope = make_scope(network, objective, incumbent, floors, pooled=pooled)
    return scope if fits(exact_variables(scope), seconds) else None


def exact_detail(scope: Scope) -> Detail:
    return Detail(shipment_variables=2_000 if scope.weighs("security") else 0, tangent_error=2e-4)
