"""Lines 13, 14 and 16 of Algorithm 2: three ways to take aid off convoys that need not carry it."""

import numpy as np

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.colony.ant import Ant
from hybrid_relief.paper.search.colony.choice import LEAST_SCORE, Choice, effective, score_to_remove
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
from hybrid_relief.paper.search.colony.precedence import Bits
from hybrid_relief.paper.search.colony.stocks import stock_after
from hybrid_relief.problem.arrays import Floats, Ints


@inner_kernel
def improve_equity(
    net: NetworkArrays, ant: Ant, later: Bits, residual: Residual, pheromones: Pheromones, choice: Choice
) -> None:
    """Keep aid at nodes below their fair share, instead of sending it on to nodes above theirs."""
    edges, stride, rule = residual.edges, residual.stride, choice.rule
    close_edges(edges)
    while True:
        _open_loads(edges, AHEAD * stride, ant.convoys, pheromones.loads, net.deliver, rule)
        for node in range(len(ant.sites)):
            site, demand, trail = ant.sites[node], net.nodes[node].demand, pheromones.sites[node].delivered
            if demand > 0:  # equations 23 and 25
                score = effective(rule, trail, site.delivered, demand)
                open_edge(edges[SOURCE * stride + node], site.fair - site.delivered, score)
                score = score_to_remove(effective(rule, trail, site.delivered, 1 + demand))
                open_edge(edges[SINK * stride + node], site.delivered - site.fair, score)
        length, kits = find_path(residual, later, np.bool_(False), choice)
        if length == 0:
            return
        below, above = path_ends(residual, length)
        kits = _unload(net, ant.convoys, residual, length, kits)
        ant.sites[below].delivered += kits
        ant.sites[above].delivered -= kits


@inner_kernel
def adjust_supplies(
    net: NetworkArrays, ant: Ant, later: Bits, residual: Residual, pheromones: Pheromones, choice: Choice
) -> None:
    """Let supply nodes with aid to spare use their own, instead of aid brought from others."""
    edges, stride, rule = residual.edges, residual.stride, choice.rule
    close_edges(edges)
    while True:
        _open_loads(edges, BACK * stride, ant.convoys, pheromones.loads, net.deliver, rule)
        for node in range(len(ant.sites)):
            supply, sent = net.nodes[node].supply, ant.sites[node].sent
            if supply > 0:  # equation 26; the sink is a last resort
                score = score_to_remove(
                    effective(rule, pheromones.sites[node].kept, supply - sent, 1 + supply)
                )
                open_edge(edges[SOURCE * stride + node], supply - sent, score)
                open_edge(edges[SINK * stride + node], sent, LEAST_SCORE * LEAST_SCORE)
        length, kits = find_path(residual, later, np.bool_(False), choice)
        if length == 0:
            return
        near, far = path_ends(residual, length)
        kits = _unload(net, ant.convoys, residual, length, kits)
        ant.sites[near].sent += kits
        ant.sites[far].sent -= kits


@inner_kernel
def _unload(net: NetworkArrays, convoys: Records, residual: Residual, length: int, kits: int) -> int:
    """Take these kits off the path, less those that an early convoy counts on. Returns how many came off."""
    shift_loads(residual, convoys, length, -kits, -kits)
    needed = int(np.int64(0))  # a literal 0 would compile `shift_loads` twice
    for step in range(1, length - 1):
        edge = residual.edges[residual.path[step].edge]
        shortage = _shortage(net, convoys, convoys[edge.item].head)
        edge.barred, needed = shortage > 0, max(needed, shortage)
    shift_loads(residual, convoys, length, needed, needed)
    return kits - needed


@inner_kernel
def _open_loads(
    edges: Records, first: int, convoys: Records, trails: Floats, deliver: int, rule: Records
) -> None:
    """Equation 24."""
    for arc in range(len(convoys)):
        load = convoys[arc].load
        if load != edges[first + arc].room:
            open_edge(
                edges[first + arc], load, score_to_remove(effective(rule, trails[arc], load, 1 + deliver))
            )


@inner_kernel
def eliminate_crossings(net: NetworkArrays, convoys: Records, stop: Ints) -> bool:
    """Cancel aid that travels both ways between two nodes, as far as their stocks allow. True if any was."""
    cancelled = False
    for there in convoys:
        if there.load == 0 or stop[0]:
            continue
        for position in range(net.nodes[there.head].first_out, net.nodes[there.head].end_out):
            back = convoys[net.out_arcs[position]]
            kits = min(there.load, back.load)
            if kits > 0 and back.head == there.tail:
                there.load, back.load = there.load - kits, back.load - kits
                needed = max(_shortage(net, convoys, there.tail), _shortage(net, convoys, there.head))
                there.load, back.load = there.load + needed, back.load + needed
                cancelled = cancelled or needed < kits
    return cancelled


@inner_kernel
def _shortage(net: NetworkArrays, convoys: Records, node: int) -> int:
    """How far below zero the node's stock falls."""
    lowest = 0
    for position in range(net.nodes[node].first_out, net.nodes[node].end_out):
        if convoys[net.out_arcs[position]].load > 0:
            lowest = min(lowest, stock_after(net, convoys, net.out_arcs[position]))
    return -lowest
