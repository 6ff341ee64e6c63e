"""Line 2 of Algorithm 2: send the aid with the convoys, along paths that the pheromones guide."""

import numpy as np

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records
from hybrid_relief.kernels.rng import uniform
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.colony.ant import Ant
from hybrid_relief.paper.search.colony.choice import LEAST_SCORE, Choice, effective, score_to_add
from hybrid_relief.paper.search.colony.greedy import Greedy, carrying_greed, delivery_greed
from hybrid_relief.paper.search.colony.paths import (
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
from hybrid_relief.paper.search.colony.pheromones import Pheromones
from hybrid_relief.paper.search.colony.precedence import Precedence, add_precedence, precedes
from hybrid_relief.problem.criteria import EQUITY

# Ford-Fulkerson can need a path for every kit. An ant gives up long before.
_MOST_PATHS_PER_EDGE = 10

# Each stage lasts until it has no path left, and opens more edges than the one before.
_FAIR_SHARES, _DEMANDS, _REROUTING = range(3)


@inner_kernel
def distribute_aid(
    net: NetworkArrays,
    ant: Ant,
    precedence: Precedence,
    residual: Residual,
    pheromones: Pheromones,
    greedy: Greedy,
    choice: Choice,
) -> int:
    """Returns the kits that could not be delivered."""
    # Paths carry all that they can, so without a first stage fair shares would come only by luck.
    stage = _FAIR_SHARES if greedy.terms[EQUITY].weight > 0 and uniform(choice.rng) < 0.5 else _DEMANDS
    missing = net.deliver
    close_edges(residual.edges)
    for _ in range(_MOST_PATHS_PER_EDGE * len(residual.edges)):
        _open_convoys(net, ant.convoys, residual, pheromones, greedy, choice.rule, stage == _REROUTING)
        _open_sites(net, ant.sites, residual, pheromones, greedy, choice.rule, stage == _FAIR_SHARES)
        length, room = find_path(residual, precedence.later, np.bool_(True), choice)
        if length == 0:
            stage += 1
        else:
            kits = min(room, missing)
            supplier, receiver = path_ends(residual, length)
            ant.sites[supplier].sent += kits
            ant.sites[receiver].delivered += kits
            shift_loads(residual, ant.convoys, length, kits, -kits)
            _order_path(residual, precedence, length)
            missing -= kits
        if missing == 0 or stage > _REROUTING:
            break
    return missing


@inner_kernel
def _order_path(residual: Residual, precedence: Precedence, length: int) -> None:
    """Make each convoy wait for the one before it now, or later paths would contradict this one."""
    for step in range(2, length - 1):
        first, second = residual.edges[residual.path[step - 1].edge], residual.edges[residual.path[step].edge]
        if first.kind == second.kind == AHEAD:
            later = precedence.later
            if not precedes(later, first.item, second.item) and not precedes(later, second.item, first.item):
                add_precedence(precedence, first.item, second.item)


@inner_kernel
def _open_convoys(
    net: NetworkArrays,
    convoys: Records,
    residual: Residual,
    pheromones: Pheromones,
    greedy: Greedy,
    rule: Records,
    rerouting: bool,
) -> None:
    """Equation 21. Taking aid back off a convoy is a last resort, since it upsets the order of convoys."""
    for arc in range(len(convoys)):
        convoy, ahead = convoys[arc], residual.edges[AHEAD * residual.stride + arc]
        room = min(convoy.capacity, net.deliver) - convoy.load
        if room != ahead.room:
            pheromone = effective(rule, pheromones.loads[arc], convoy.load, net.deliver)
            greed = carrying_greed(greedy.terms, net.arcs[arc], convoy, net.deterrent_size)
            open_edge(ahead, room, score_to_add(rule, pheromone, greed))
        if rerouting:
            open_edge(residual.edges[BACK * residual.stride + arc], convoy.load, LEAST_SCORE)


@inner_kernel
def _open_sites(
    net: NetworkArrays,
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
            score = effective(rule, trails.sent, site.sent, node.supply)
            open_edge(residual.edges[SOURCE * residual.stride + index], node.supply - site.sent, score)
        if node.demand > 0:
            share, forgone = site.delivered * node.share_per_kit, greedy.top_priority - node.priority
            pheromone = effective(rule, trails.delivered, site.delivered, node.demand)
            score = score_to_add(rule, pheromone, delivery_greed(greedy.terms, share, forgone))
            room = (site.fair if fair_first else node.demand) - site.delivered
            open_edge(residual.edges[SINK * residual.stride + index], room, score)
