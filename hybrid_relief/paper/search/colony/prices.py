"""What a trip adds to the objective, roughly: enough to tell which trips to trim and to hand over."""

from typing import NamedTuple

import numpy as np

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.colony.preprocessing import return_costs
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.criteria import COST, SECURITY, TIME, assault_probability
from hybrid_relief.problem.objective import Objective

_TIE_BREAK = 1e-9


class Prices(NamedTuple):
    trips: Floats  # [arc, type]
    returns: Floats  # [class, node]
    money: float  # of a unit of cost
    escorts: Records  # by arc: a second vehicle's worth for each kit, and how it fades with each one more
    guarded: bool  # whether security counts
    hurried: bool  # whether time counts
    deterrent_size: int


def new_prices(network: Network, objective: Objective) -> Prices:
    """Cost always has a price, so that it decides where the objective is indifferent."""
    slope = [weight / span for weight, span in zip(objective.weights, objective.span, strict=True)]
    money = max(slope[COST], _TIE_BREAK * max(slope[TIME], slope[SECURITY])) or 1.0
    # Vehicles travel side by side, so each bears a share of the operation's minutes.
    minute = slope[TIME] / max(1, network.deliver / network.capacity.max(initial=1))
    return Prices(
        trips=money * network.length[:, None] * network.cost_per_km + minute * network.minutes,
        returns=money * return_costs(network),
        money=float(money),
        escorts=_escorts(network, slope[SECURITY] * network.kit),
        guarded=bool(slope[SECURITY] > 0),
        hurried=bool(slope[TIME] > 0),
        deterrent_size=network.deterrent_size,
    )


def _escorts(network: Network, price: float) -> Records:
    """The risk falls geometrically with a convoy's size, and so does what one more vehicle takes off it."""
    alone = network.assault
    risks = zip(alone, network.assault_min, strict=True)
    pair = np.array([assault_probability(most, least, 2, network.deterrent_size) for most, least in risks])
    return records(len(alone), worth=price * (alone - pair), fade=pair / np.where(alone > 0, alone, 1))


@inner_kernel
def can_spare(prices: Prices, convoys: Records, vehicle: Records, arc: int) -> bool:
    """Whether the convoy needs the vehicle neither for its load nor as an escort that is worth its price."""
    convoy, escort = convoys[arc], prices.escorts[arc]
    if convoy.capacity - vehicle.capacity < convoy.load:
        return False
    if escort.worth == 0 or convoy.load == 0 or convoy.size > prices.deterrent_size:
        return True
    return convoy.load * escort.worth * escort.fade ** (convoy.size - 2) <= prices.trips[arc, vehicle.type]
