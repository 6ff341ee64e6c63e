"""Line 2 of Algorithm 2: send the aid with the convoys, along paths that the pheromones guide."""

import numpy as np

from hybrid_relief.problem.criteria import EQUITY
from hybrid_relief.search.chance import uniform
from hybrid_relief.search.colony.ant import Ant
from hybrid_relief.search.colony.choice import LEAST_SCORE, Choice, effective, score_to_add
from hybrid_relief.search.colony.greedy import Greedy, carrying_greed, delivery_greed
from hybrid_relief.search.colony.paths import (
    AHEAD,
    BACK,
    SINK,
    SOURCE,
    Residual,
    close_edges,
    find_path,
    open_edge,
    path_ends,
    shift_loads,
)
from hybrid_relief.search.colony.pheromones import Pheromones
from hybrid_relief.search.colony.precedence import Bits
from hybrid_relief.search.compiler import inner_kernel, kernel
from hybrid_relief.search.layout import Net, Records

# Ford-Fulkerson can need a path for every kit. An ant gives up long before.
_MOST_PATHS_PER_EDGE = 10


@kernel
def distribute_aid(
    net: Net,
    ant: Ant,
    later: Bits,
    residual: Residual,
    pheromones: Pheromones,
    greedy: Greedy,
    choice: Choice,
) -> int:
    """Returns the kits that could not be delivered."""
    # Paths carry all that they can, so without this first round fair shares would come only by luck.
    fair_first = greedy.terms[EQUITY].weight > 0 and uniform(choice.dice) < 0.5
    missing = net.deliver
    close_edges(residual.edges)
    for _ in range(_MOST_PATHS_PER_EDGE * len(residual.edges)):
        _open_convoys(net, ant.convoys, residual, pheromones, greedy, choice.rule)
        _open_sites(net, ant.sites, residual, pheromones, greedy, choice.rule, fair_first)
        length, room = find_path(residual, later, np.bool_(True), choice)
        if length > 0:
            kits = min(room, missing)
            supplier, receiver = path_ends(residual, length)
            ant.sites[supplier].sent += kits
            ant.sites[receiver].delivered += kits
            shift_loads(residual, ant.convoys, length, kits, -kits)
            missing -= kits
        if missing == 0 or (length == 0 and not fair_first):
            break
        fair_first = fair_first and length > 0
    return missing


@inner_kernel
def _open_convoys(
    net: Net, convoys: Records, residual: Residual, pheromones: Pheromones, greedy: Greedy, rule: Records
) -> None:
    """Equation 21. Taking aid back off a convoy is a last resort."""
    for arc in range(len(convoys)):
        convoy, ahead = convoys[arc], residual.edges[AHEAD * residual.stride + arc]
        room = min(convoy.capacity, net.deliver) - convoy.load
        if room != ahead.room:
            pheromone = effective(pheromones.loads[arc], convoy.load, net.deliver)
            greed = carrying_greed(greedy.terms, net.arcs[arc], convoy, net.deterrent_size)
            open_edge(ahead, room, score_to_add(rule, pheromone, greed))
            open_edge(residual.edges[BACK * residual.stride + arc], convoy.load, LEAST_SCORE)


@inner_kernel
def _open_sites(
    net: Net,
    sites: Records,
    residual: Residual,
    pheromones: Pheromones,
    greedy: Greedy,
    rule: Records,
    fair_first: bool,
) -> None:
    """Equations 20 and 22."""
    for index in range(len(sites)):
        node, site, trails = net.nodes[index], sites[index], pheromones.sites[index]
        if node.supply > 0:
            score = effective(trails.sent, site.sent, node.supply)
            open_edge(residual.edges[SOURCE * residual.stride + index], node.supply - site.sent, score)
        if node.demand > 0:
            share, forgone = site.delivered * node.share_per_kit, greedy.top_priority - node.priority
            pheromone = effective(trails.delivered, site.delivered, node.demand)
            score = score_to_add(rule, pheromone, delivery_greed(greedy.terms, share, forgone))
            room = (site.fair if fair_first else node.demand) - site.delivered
            open_edge(residual.edges[SINK * residual.stride + index], room, score)
