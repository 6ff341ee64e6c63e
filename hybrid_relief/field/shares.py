"""Fair shares: what each site gets, settled before any route. See models/shares.md."""

import math
from collections.abc import Collection

import numpy as np

from hybrid_relief.field.bounds.access import access_of
from hybrid_relief.field.bounds.journeys import earliest_deliveries
from hybrid_relief.field.network import FieldNetwork
from hybrid_relief.problem.arrays import Ints
from hybrid_relief.problem.objective import eased


def fair_kits(
    network: FieldNetwork, deadline: float = math.inf, left_out: Collection[int] = ()
) -> Ints | None:
    """Return each node's fair part of the kits to deliver, or None if the roads do not allow that many.

    What a site has received already counts towards its share. One that no vehicle can serve by the
    `deadline` has only its own stock, and so has a node that is `left_out`.
    """
    access, is_served = access_of(network), ~np.isin(np.arange(network.node_count), list(left_out))
    if deadline < math.inf:
        is_served &= earliest_deliveries(network) <= eased(deadline)
    most = np.where(is_served, network.demand, np.minimum(network.demand, network.supply)) * access.supplied
    if network.deliver > min(access.max_kits, most.sum()):
        return None
    if network.deliver in (0, most.sum()):
        return most * bool(network.deliver)
    from hybrid_relief.field.models.shares import SharesModel  # loads Pyomo, which takes half a second

    return SharesModel(network, access, most).whole_kits()
