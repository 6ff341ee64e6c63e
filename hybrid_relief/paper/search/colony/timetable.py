"""The rest of line 1 of Algorithm 2: form the convoys and time them."""

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.colony.ant import NONE, Ant
from hybrid_relief.paper.search.colony.precedence import Precedence
from hybrid_relief.problem.arrays import Ints


@inner_kernel
def form_convoys(net: NetworkArrays, ant: Ant) -> None:
    """Each convoy's minutes, at the pace of its slowest vehicle, and its vehicles' mean cost for a kit."""
    for arc in range(len(ant.convoys)):
        convoy = ant.convoys[arc]
        convoy.minutes = convoy.kit_cost = 0.0
        if convoy.size == 0:
            continue
        for group in range(len(net.classes)):
            if ant.members[arc, group] > 0:
                kind = net.types[net.classes[group].type]
                convoy.minutes = max(convoy.minutes, net.minutes[arc, net.classes[group].type])
                per_km = kind.cost_per_km / kind.capacity + kind.cost_per_kit_km
                convoy.kit_cost += per_km * net.arcs[arc].length * ant.members[arc, group] / convoy.size


@inner_kernel
def time_convoys(ant: Ant, precedence: Precedence) -> None:
    """The earliest times that the precedence allows. Leaves `order` in an order that respects it."""
    count = ant.tally[0].convoys = _order_by_precedence(ant.convoys, ant.order, precedence)
    for rank in range(count):
        convoy = ant.convoys[ant.order[rank]]
        convoy.rank, convoy.depart = rank, 0.0
        link = precedence.arcs[ant.order[rank]].first_link
        while link != NONE:
            convoy.depart = max(convoy.depart, ant.convoys[precedence.links[link].earlier].arrive)
            link = precedence.links[link].next
        convoy.arrive = convoy.depart + convoy.minutes


@inner_kernel
def _order_by_precedence(convoys: Records, order: Ints, precedence: Precedence) -> int:
    """Fill `order` from the back, with each convoy as soon as all that wait for it are placed."""
    _, arcs, links = precedence
    count = 0
    for arc in range(len(convoys)):
        arcs[arc].followers = 0
        count += convoys[arc].size > 0
    for link in range(1, links[0].next):
        arcs[links[link].earlier].followers += 1
    free = count
    for arc in range(len(convoys)):
        if convoys[arc].size > 0 and arcs[arc].followers == 0:
            free -= 1
            order[free] = arc
    for rank in range(count - 1, -1, -1):
        link = arcs[order[rank]].first_link
        while link != NONE:
            earlier, link = links[link].earlier, links[link].next
            arcs[earlier].followers -= 1
            if arcs[earlier].followers == 0:
                free -= 1
                order[free] = earlier
    return count
