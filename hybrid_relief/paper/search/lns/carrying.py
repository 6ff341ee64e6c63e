"""Finding vehicles for loads that have none."""

import math

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.rng import below, uniform
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.lns.draft import NONE, Draft
from hybrid_relief.paper.search.lns.evaluation import risk_of
from hybrid_relief.paper.search.lns.fetching import invite_offers, latest_start, seek, take_offer
from hybrid_relief.paper.search.lns.shipping import unload
from hybrid_relief.paper.search.lns.timetable import schedule
from hybrid_relief.paper.search.lns.workbench import Bench


@inner_kernel
def carry(net: NetworkArrays, draft: Draft, bench: Bench) -> bool:
    """Give every load its vehicles. False if some aid had to be taken back for want of them."""
    move, carried_all, misses = bench.move[0], True, 0
    while not bench.stop[0]:
        arc = _overloaded_arc(draft, bench)
        if arc == NONE:
            break
        legs = lay_stretch(net, draft, bench, arc, as_escort=False)
        if misses:
            legs = 1
        elif move.relaying:
            legs = 1 + below(bench.rng, legs)
        invite_offers(net, draft, bench, legs)
        for kind in range(len(net.types)):
            _seek_carriers(net, draft, bench, kind, legs)
        offered = bench.offer[0].score < math.inf
        if offered and take_offer(net, draft, bench):
            misses = 0
        elif misses < 2 and (offered or legs > 1):
            misses += 1
        else:
            convoy = draft.convoys[arc]
            convoy.exhausted = move.stamp
            unload(net, draft, bench, arc, convoy.load - convoy.capacity)
            schedule(net, draft)
            carried_all, misses = False, 0
    return carried_all


@inner_kernel
def _overloaded_arc(draft: Draft, bench: Bench) -> int:
    """The first in order, or any: then a last leg can claim the fast vehicles, and trips change places."""
    count = draft.totals[0].convoys
    first = below(bench.rng, count) if bench.move[0].any_order else 0
    for offset in range(count):
        arc = draft.order[first + offset if first + offset < count else first + offset - count]
        if draft.convoys[arc].load > draft.convoys[arc].capacity:
            return arc
    return NONE


@inner_kernel
def lay_stretch(net: NetworkArrays, draft: Draft, bench: Bench, arc: int, as_escort: bool) -> int:
    """Follow later convoys that lack carriers (or escorts) onwards from an arc. Returns the legs."""
    legs = 0
    while arc != NONE and legs < len(bench.stretch):
        bench.stretch[legs] = arc
        legs += 1
        arrive, node = draft.convoys[arc].depart + draft.convoys[arc].minutes, net.nodes[net.arcs[arc].head]
        arc, total = NONE, 0
        for index in range(node.first_out, node.end_out):
            onward = draft.convoys[net.out_arcs[index]]
            need = (
                onward.load * (onward.size < net.deterrent_size)
                if as_escort
                else onward.load - onward.capacity
            )
            if need > 0 and onward.depart >= arrive:
                total += need
                if uniform(bench.rng) * total < need:
                    arc = net.out_arcs[index]
    return legs


@inner_kernel
def running_price(net: NetworkArrays, draft: Draft, bench: Bench, kind: int, legs: int, count: int) -> float:
    """For each of `count` vehicles, the price of driving the stretch less the security that it adds."""
    move, price = bench.move[0], 0.0
    for leg in range(legs):
        arc = bench.stretch[leg]
        convoy = draft.convoys[arc]
        safer = risk_of(draft.risk, net.arcs, net.deterrent_size, arc, convoy.size)
        safer -= risk_of(draft.risk, net.arcs, net.deterrent_size, arc, convoy.size + count)
        price += move.cost * bench.type_bias[kind] * net.types[kind].cost_per_km * net.arcs[arc].length
        price -= move.security * convoy.load * safer / count
    return price


@inner_kernel
def _seek_carriers(net: NetworkArrays, draft: Draft, bench: Bench, kind: int, legs: int) -> None:
    """Seek as many as the whole stretch fills, over as much of it as the type is fast enough for."""
    rates = net.types[kind]
    while legs and latest_start(net, draft, bench, kind, legs) < 0:
        legs -= 1
    if legs == 0 or rates.capacity == 0:
        return
    least, kit_km = net.deliver, 0.0
    for leg in range(legs):
        convoy = draft.convoys[bench.stretch[leg]]
        least = min(least, convoy.load - convoy.capacity)
        kit_km += min(rates.capacity, convoy.load - convoy.capacity) * net.arcs[bench.stretch[leg]].length
    wanted = max(1, least // rates.capacity)
    price = running_price(net, draft, bench, kind, legs, wanted)
    price += bench.move[0].cost * bench.type_bias[kind] * rates.cost_per_kit_km * kit_km
    seek(net, draft, bench, kind, legs, wanted, price, kit_km)
