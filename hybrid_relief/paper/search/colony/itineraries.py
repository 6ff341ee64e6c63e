"""Line 1 of Algorithm 2: design the itineraries."""

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.colony.ant import NONE, Ant, add_trip, clear_ant
from hybrid_relief.paper.search.colony.choice import Choice, effective, pick, score_to_add, takes_best
from hybrid_relief.paper.search.colony.lottery import Lottery, clear_lottery, confirm, draw, join, leave, post
from hybrid_relief.paper.search.colony.precedence import Bits, Precedence, add_precedence, precedes
from hybrid_relief.problem.arrays import Floats


@inner_kernel
def design_itineraries(
    net: NetworkArrays,
    ant: Ant,
    precedence: Precedence,
    lottery: Lottery,
    trails: Floats,
    greed: Floats,
    choice: Choice,
) -> None:
    """Add one trip of one vehicle at a time, until none can go on. The precedence must be clear."""
    tree, rng, later = lottery.tree, choice.rng, precedence.later
    clear_ant(ant)
    clear_lottery(lottery)
    for index in range(len(ant.vehicles)):
        queue = join(lottery, ant.vehicles, index)
        _, total, best = _score_trips(net, ant, later, trails, greed, choice, ant.vehicles[queue])
        post(tree, queue, total * lottery.queues[queue].size, best)
    best_only = takes_best(choice.rule, rng)
    while tree[1].best > 0 and ant.tally[0].trips < len(ant.trips) and not choice.stop[0]:
        queue = draw(tree, best_only, rng)
        count, total, best = _score_trips(net, ant, later, trails, greed, choice, ant.vehicles[queue])
        if not confirm(tree, queue, total * lottery.queues[queue].size, best, best_only, rng):
            continue
        arc, index = pick(choice, count, best_only), leave(lottery, queue)
        vehicle = ant.vehicles[index]
        is_new_order = vehicle.arc != NONE and not precedes(later, vehicle.arc, arc)
        if is_new_order and not add_precedence(precedence, vehicle.arc, arc):
            return
        add_trip(ant, vehicle, arc)
        queue = join(lottery, ant.vehicles, index)
        _, total, best = _score_trips(net, ant, later, trails, greed, choice, vehicle)
        post(tree, queue, total * lottery.queues[queue].size, best)
        best_only = takes_best(choice.rule, rng)


@inner_kernel
def _score_trips(
    net: NetworkArrays, ant: Ant, later: Bits, trails: Floats, greed: Floats, choice: Choice, vehicle: Records
) -> tuple[int, float, float]:
    """List the vehicle's next trips (equation 17). Returns their number, total score and best score."""
    count, total, best = 0, 0.0, 0.0
    node, group = net.nodes[vehicle.node], vehicle.group
    for position in range(node.first_out, node.end_out):
        arc = net.out_arcs[position]
        # This also bars the arcs that the vehicle has used, which all precede its last.
        if vehicle.arc == NONE or not precedes(later, arc, vehicle.arc):
            pheromone = effective(
                choice.rule, trails[arc, group], ant.members[arc, group], net.classes[group].count
            )
            score = score_to_add(choice.rule, pheromone, greed[arc, vehicle.type])
            choice.options[count].element, choice.options[count].score = arc, score
            count, total, best = count + 1, total + score, max(best, score)
    # GRASP draws the vehicle without regard to scores, and then its trip from the restricted list.
    return count, (min(count, 1.0) if choice.rule[0].restricted else total), best
