"""Adding vehicles for safety alone, and finding each of them a last trip with a load (R8)."""

import math

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.rng import below, uniform
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.lns.carrying import lay_stretch, running_price
from hybrid_relief.paper.search.lns.draft import AID, NONE, Draft
from hybrid_relief.paper.search.lns.evaluation import risk_of
from hybrid_relief.paper.search.lns.fetching import invite_offers, seek, take_offer
from hybrid_relief.paper.search.lns.timetable import spread_relation
from hybrid_relief.paper.search.lns.workbench import Bench, nearest, reach


@inner_kernel
def escort(net: NetworkArrays, draft: Draft, bench: Bench) -> bool:
    """Bring one group of escorts to an exposed convoy, if they are worth their cost."""
    arc = _exposed_arc(net, draft, bench)
    if arc == NONE:
        return False
    legs = lay_stretch(net, draft, bench, arc, as_escort=True)
    if uniform(bench.rng) < 0.3:
        legs = 1 + below(bench.rng, legs)
    wanted = net.deterrent_size - draft.convoys[arc].size
    if uniform(bench.rng) < 0.5:
        wanted = 1 + int(wanted * uniform(bench.rng) ** 2)
    invite_offers(net, draft, bench, legs)
    bench.offer[0].score = 0.0
    for kind in range(len(net.types)):
        price = running_price(net, draft, bench, kind, legs, wanted)
        seek(net, draft, bench, kind, legs, wanted, price, 1.0)
    return bench.offer[0].score < 0 and take_offer(net, draft, bench)


@inner_kernel
def _exposed_arc(net: NetworkArrays, draft: Draft, bench: Bench) -> int:
    """Drawn in proportion to the loss that a full escort would prevent."""
    chosen, total = NONE, 0.0
    for position in range(draft.totals[0].convoys):
        arc = draft.order[position]
        convoy = draft.convoys[arc]
        if convoy.load and convoy.size < net.deterrent_size:
            risk = risk_of(draft.risk, net.arcs, net.deterrent_size, arc, convoy.size)
            exposure = convoy.load * (risk - net.arcs[arc].assault_min)
            total += exposure
            if uniform(bench.rng) * total < exposure:
                chosen = arc
    return chosen


@inner_kernel
def lead_on(net: NetworkArrays, draft: Draft, bench: Bench) -> None:
    """Where more vehicles finish than there are kits, lead some on to a convoy with kits to spare."""
    for row in range(draft.totals[0].rows):
        route = draft.routes[row]
        while route.count and route.type != AID:
            excess = min(route.count, draft.convoys[route.last].finishing - draft.convoys[route.last].load)
            if excess <= 0 or not _offer_last_trip(net, draft, bench, row, excess):
                break
            if not take_offer(net, draft, bench):
                break


@inner_kernel
def _offer_last_trip(net: NetworkArrays, draft: Draft, bench: Bench, row: int, count: int) -> bool:
    move, labels, route, totals = bench.move[0], bench.labels, draft.routes[row], draft.totals[0]
    last = draft.convoys[route.last]
    totals.relation += 1
    last.related = totals.relation
    spread_relation(net, draft, forwards=False)
    move.search += 1
    bench.heap[0].node = 0
    reach(labels, bench.heap, move.search, route.end, 0.0)
    labels[route.end].time, labels[route.end].steps = last.depart + last.minutes, route.length
    while True:
        node = nearest(labels, bench.heap, move.search)
        if node == NONE:
            return False
        for index in range(net.nodes[node].first_out, net.nodes[node].end_out):
            arc = net.out_arcs[index]
            convoy, road = draft.convoys[arc], net.arcs[arc]
            arrive = max(labels[node].time, convoy.depart) + max(convoy.minutes, net.minutes[arc, route.type])
            if convoy.related == totals.relation or arrive + convoy.after > move.deadline:
                continue
            if convoy.load > convoy.finishing and net.return_km[route.owner, road.head] < math.inf:
                _write_offer(net, draft, bench, row, min(count, convoy.load - convoy.finishing), arc)
                return True
            effort = road.length * (1 + uniform(bench.rng))
            if reach(labels, bench.heap, move.search, road.head, labels[node].cost + effort):
                onward = labels[road.head]
                onward.time, onward.via, onward.steps = arrive, arc, labels[node].steps + 1


@inner_kernel
def _write_offer(net: NetworkArrays, draft: Draft, bench: Bench, row: int, count: int, arc: int) -> None:
    route, offer = draft.routes[row], bench.offer[0]
    offer.type, offer.owner, offer.walk, offer.count = route.type, route.owner, row, count
    offer.length = bench.labels[net.arcs[arc].tail].steps + 1
    for step in range(route.length):
        bench.path[step] = draft.paths[row, step]
    for step in range(offer.length - 1, route.length - 1, -1):
        bench.path[step] = arc
        arc = bench.labels[net.arcs[arc].tail].via
