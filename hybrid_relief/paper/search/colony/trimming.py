"""Line 15 of Algorithm 2: remove last trips that are not needed."""

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.colony.ant import NONE, Ant, drop_last_trip
from hybrid_relief.paper.search.colony.choice import Choice, effective, score_to_remove, takes_best
from hybrid_relief.paper.search.colony.lottery import Lottery, clear_lottery, confirm, draw, join, leave, post
from hybrid_relief.paper.search.colony.prices import Prices, can_spare
from hybrid_relief.problem.arrays import Floats


@inner_kernel
def trim_routes(
    net: NetworkArrays, ant: Ant, lottery: Lottery, trails: Floats, prices: Prices, choice: Choice
) -> None:
    """Afterwards each vehicle can carry a kit on its last trip (R8)."""
    tree, rng, rule = lottery.tree, choice.rng, choice.rule
    clear_lottery(lottery)
    for index in range(len(ant.vehicles)):
        _offer_last_trip(net, ant, lottery, trails, prices, rule, index)
    best_only = takes_best(rule, rng)
    while tree[1].best > 0 and not choice.stop[0]:
        queue = draw(tree, best_only, rng)
        score = _score_last_trip(net, ant, trails, prices, rule, ant.vehicles[queue])
        if confirm(tree, queue, score * lottery.queues[queue].size, score, best_only, rng):
            index = leave(lottery, queue)
            drop_last_trip(ant.convoys, ant.members, ant.trips, ant.vehicles[index])
            _offer_last_trip(net, ant, lottery, trails, prices, rule, index)
            best_only = takes_best(rule, rng)


@inner_kernel
def _offer_last_trip(
    net: NetworkArrays, ant: Ant, lottery: Lottery, trails: Floats, prices: Prices, rule: Records, index: int
) -> None:
    vehicle = ant.vehicles[index]
    # Last trips in empty convoys all go in the end, so there is nothing to choose among them.
    while vehicle.arc != NONE and ant.convoys[vehicle.arc].load == 0:
        drop_last_trip(ant.convoys, ant.members, ant.trips, vehicle)
    if vehicle.arc != NONE:
        queue = join(lottery, ant.vehicles, index)
        score = _score_last_trip(net, ant, trails, prices, rule, vehicle)
        post(lottery.tree, queue, score * lottery.queues[queue].size, score)


@inner_kernel
def _score_last_trip(
    net: NetworkArrays, ant: Ant, trails: Floats, prices: Prices, rule: Records, vehicle: Records
) -> float:
    """Equation 27; 0 for a trip that is needed."""
    if not ends_needlessly(prices, ant.convoys, vehicle):
        return 0.0
    arc, group = vehicle.arc, vehicle.group
    pheromone = effective(rule, trails[arc, group], ant.members[arc, group], 1 + net.classes[group].count)
    return score_to_remove(pheromone)


@inner_kernel
def ends_needlessly(prices: Prices, convoys: Records, vehicle: Records) -> bool:
    if vehicle.arc == NONE:
        return False
    has_no_kit = convoys[vehicle.arc].finishing > convoys[vehicle.arc].load
    return has_no_kit or can_spare(prices, convoys, vehicle, vehicle.arc)
