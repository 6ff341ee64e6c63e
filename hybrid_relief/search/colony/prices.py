"""What a trip adds to the objective, roughly: enough to tell which trips to trim and to hand over."""

from typing import NamedTuple

from hybrid_relief.problem.criteria import COST, SECURITY, TIME
from hybrid_relief.problem.network import Floats, Network
from hybrid_relief.problem.objective import Objective
from hybrid_relief.search.colony.preprocessing import return_costs
from hybrid_relief.search.compiler import inner_kernel
from hybrid_relief.search.layout import Records
from hybrid_relief.search.scoring import assault_probability

_TIE_BREAK = 1e-9


class Prices(NamedTuple):
    trips: Floats  # [arc, type]
    returns: Floats  # [class, node]
    money: float  # of a unit of cost
    risk: float  # of a kit's chance of assault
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
        risk=float(slope[SECURITY] * network.kit),
        hurried=bool(slope[TIME] > 0),
        deterrent_size=network.deterrent_size,
    )


@inner_kernel
def can_spare(prices: Prices, arcs: Records, convoys: Records, vehicle: Records, arc: int) -> bool:
    """Whether the convoy needs the vehicle neither for its load nor as an escort that is worth its price."""
    convoy, road, enough = convoys[arc], arcs[arc], prices.deterrent_size
    if convoy.capacity - vehicle.capacity < convoy.load:
        return False
    if prices.risk == 0 or convoy.load == 0 or convoy.size > enough:
        return True
    now = assault_probability(road.assault, road.assault_min, convoy.size, enough)
    without = assault_probability(road.assault, road.assault_min, convoy.size - 1, enough)
    return prices.risk * convoy.load * (without - now) <= prices.trips[arc, vehicle.type]
