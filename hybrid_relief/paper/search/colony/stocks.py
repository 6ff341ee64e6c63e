"""Lines 4, 5 and 9 of Algorithm 2: events, stocks, and the repair of negative ones."""

import math

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.colony.ant import NONE, Ant
from hybrid_relief.paper.search.colony.precedence import Bits, Precedence, add_precedence, precedes
from hybrid_relief.paper.search.colony.timetable import time_convoys
from hybrid_relief.problem.arrays import Ints


@inner_kernel
def order_events(convoys: Records, order: Ints, count: int) -> None:
    """Sort the convoys by departure (Shell's method, which needs no memory). Ties keep their order."""
    gap = count
    while gap > 1:
        gap = (gap + 1) // 3
        for end in range(gap, count):
            arc, at = order[end], end
            while at >= gap and _leaves_before(convoys[arc], convoys[order[at - gap]]):
                order[at] = order[at - gap]
                at -= gap
            order[at] = arc
    for rank in range(count):
        convoys[order[rank]].rank = rank


@inner_kernel
def _leaves_before(one: Records, other: Records) -> bool:
    return one.depart < other.depart or (one.depart == other.depart and one.rank < other.rank)


@inner_kernel
def stock_after(net: NetworkArrays, convoys: Records, arc: int) -> int:
    """What the node holds once this convoy has left. Deliveries stay in stock until the end."""
    node, minute = net.nodes[convoys[arc].tail], convoys[arc].depart
    stock = node.supply
    for position in range(node.first_in, node.end_in):
        if convoys[net.in_arcs[position]].arrive <= minute:
            stock += convoys[net.in_arcs[position]].load
    for position in range(node.first_out, node.end_out):
        if convoys[net.out_arcs[position]].depart <= minute:
            stock -= convoys[net.out_arcs[position]].load
    return stock


@inner_kernel
def eliminate_negative_stocks(net: NetworkArrays, ant: Ant, precedence: Precedence, stop: Ints) -> bool:
    """Make convoys wait for the aid that they carry. False if some convoy cannot.

    Leaves the convoys timed, and ranked by departure.
    """
    while True:
        time_convoys(ant, precedence)
        order_events(ant.convoys, ant.order, ant.tally[0].convoys)
        negative = delayed = False
        for rank in range(ant.tally[0].convoys):
            arc = ant.order[rank]
            if stop[0]:
                return False
            if ant.convoys[arc].load > 0 and stock_after(net, ant.convoys, arc) < 0:
                negative = True
                awaited = _next_aid(net, ant.convoys, precedence.later, arc)
                if awaited != NONE and add_precedence(precedence, awaited, arc):
                    delayed = True
        if not delayed:
            return not negative


@inner_kernel
def _next_aid(net: NetworkArrays, convoys: Records, later: Bits, arc: int) -> int:
    """The first loaded convoy to arrive too late for this one, among those that it can wait for."""
    node, first, minute = net.nodes[convoys[arc].tail], NONE, math.inf
    for position in range(node.first_in, node.end_in):
        other = net.in_arcs[position]
        is_next = convoys[other].load > 0 and convoys[arc].depart < convoys[other].arrive < minute
        if is_next and not precedes(later, arc, other) and not precedes(later, other, arc):
            first, minute = other, convoys[other].arrive
    return first
