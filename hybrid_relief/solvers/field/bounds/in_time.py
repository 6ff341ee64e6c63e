"""How much of an item can arrive within a limit on time."""

import numpy as np

from hybrid_relief.problem.objective import eased
from hybrid_relief.solvers.field.bounds.deliveries import LoneJourneys
from hybrid_relief.solvers.field.bounds.items import ItemNetwork


def units_in_time(journeys: LoneJourneys, network: ItemNetwork, deadline: float) -> int:
    """Return an upper bound on the units of an item that are delivered by this minute.

    For any date, a unit is of an earlier lot, or goes to a need that the other lots can reach in time.
    """
    most = int(network.lot_kits.sum() + network.class_load.sum())
    for date in np.unique(network.lot_minute).tolist():
        earlier = int(network.lot_kits[network.lot_minute < date].sum() + network.class_load.sum())
        if earlier >= most:
            break
        is_reached = journeys.earliest(network, since=date) <= eased(deadline)
        most = min(most, earlier + int(network.needs.demand[is_reached].sum()))
    return most
