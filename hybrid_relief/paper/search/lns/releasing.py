"""Sending vehicles home early where their last trips are neither needed nor worth their cost."""

import math

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.rng import below
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.lns.draft import AID, NONE, Draft, shorten
from hybrid_relief.paper.search.lns.evaluation import risk_of
from hybrid_relief.paper.search.lns.workbench import Bench


@inner_kernel
def release(net: NetworkArrays, draft: Draft, bench: Bench) -> None:
    """Afterwards every last trip has a kit to carry (R8). The draft needs scheduling anew."""
    released = True
    while released:
        released, rows = False, draft.totals[0].rows
        first = below(bench.rng, rows)
        for offset in range(rows):
            row = first + offset if first + offset < rows else first + offset - rows
            route = draft.routes[row]
            if route.count == 0 or route.type == AID:
                continue
            last = draft.convoys[route.last]
            count = min(route.count, (last.capacity - last.load) // net.types[route.type].capacity)
            while count > 0:
                length = _best_length(net, draft, bench, row, count)
                if length != NONE:
                    shorten(net, draft, row, count, length)
                    released = True
                    break
                count //= 2


@inner_kernel
def _best_length(net: NetworkArrays, draft: Draft, bench: Bench, row: int, count: int) -> int:
    """How many trips `count` vehicles of a walk should keep; NONE for all of them."""
    move, route = bench.move[0], draft.routes[row]
    rates, last = net.types[route.type], draft.convoys[route.last]
    best, saving = NONE, count * move.cost * rates.cost_per_km * net.return_km[route.owner, route.end]
    # Just under zero, since an idle trip that costs nothing still holds others up.
    most = -math.inf if last.finishing - last.load >= count else -1e-12
    for length in range(route.length - 1, -1, -1):
        arc = draft.paths[row, length]
        convoy, road = draft.convoys[arc], net.arcs[arc]
        if convoy.capacity - count * rates.capacity < convoy.load:
            break
        riskier = risk_of(draft.risk, net.arcs, net.deterrent_size, arc, convoy.size - count)
        riskier -= risk_of(draft.risk, net.arcs, net.deterrent_size, arc, convoy.size)
        saving += count * move.cost * rates.cost_per_km * road.length - move.security * convoy.load * riskier
        if length:
            new_last = draft.convoys[draft.paths[row, length - 1]]
            if new_last.finishing + count > new_last.load:
                continue
            gain = saving - count * move.cost * rates.cost_per_km * net.return_km[route.owner, road.tail]
        else:
            gain = saving + count * move.cost * rates.cost_fixed
        if gain > most:
            best, most = length, gain
    return best
