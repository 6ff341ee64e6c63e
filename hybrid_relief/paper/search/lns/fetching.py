"""Bringing vehicles to a stretch of arcs in time, from a depot or from the end of their walk.

The stretch may be part of a shipment's way, and the vehicles may wait for it down the road:
that is how relays are planned.
"""

import math

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.rng import uniform
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.lns.draft import AID, NONE, Draft, change, route_for
from hybrid_relief.paper.search.lns.timetable import schedule, spread_relation
from hybrid_relief.paper.search.lns.workbench import Bench, nearest, reach


@inner_kernel
def invite_offers(net: NetworkArrays, draft: Draft, bench: Bench, legs: int) -> None:
    """Prepare for `seek`: list the free vehicles at each node, bar those that wait for the stretch."""
    totals = draft.totals[0]
    totals.relation += 1
    for leg in range(legs):
        draft.convoys[bench.stretch[leg]].related = totals.relation
    spread_relation(net, draft, forwards=True)
    for node in range(len(net.nodes)):
        bench.labels[node].first_walk = NONE
    for row in range(totals.rows):
        route = draft.routes[row]
        if route.count and route.type != AID and draft.convoys[route.last].related != totals.relation:
            route.next_here = bench.labels[route.end].first_walk
            bench.labels[route.end].first_walk = row
    bench.offer[0].score = math.inf


@inner_kernel
def latest_start(net: NetworkArrays, draft: Draft, bench: Bench, kind: int, legs: int) -> float:
    """When vehicles of a type must be at the stretch to keep the deadline; negative if too slow."""
    deadline = latest = bench.move[0].deadline
    for leg in range(legs - 1, -1, -1):
        arc = bench.stretch[leg]
        convoy = draft.convoys[arc]
        latest = min(latest, deadline - convoy.after) - max(convoy.minutes, net.minutes[arc, kind])
        if latest < convoy.depart:
            return -1.0
    return latest


@inner_kernel
def seek(
    net: NetworkArrays,
    draft: Draft,
    bench: Bench,
    kind: int,
    legs: int,
    wanted: int,
    price: float,
    worth: float,
) -> None:
    """Search back from the stretch, and improve the offer. It scores (price + getting there) / worth."""
    move, labels = bench.move[0], bench.labels
    move.search += 1
    bench.heap[0].node = 0
    start = net.arcs[bench.stretch[0]].tail
    reach(labels, bench.heap, move.search, start, 0.0)
    labels[start].km, labels[start].via = 0.0, NONE
    labels[start].time = latest_start(net, draft, bench, kind, legs)
    patience = 1 + int(4 * uniform(bench.rng) ** 2) + 3 * (move.thrift > 1)
    while patience and labels[start].time >= 0:
        node = nearest(labels, bench.heap, move.search)
        if node == NONE:
            return
        if net.nodes[node].has_depot or labels[node].first_walk != NONE:
            patience -= _weigh_vehicles_at(net, draft, bench, node, kind, legs, wanted, price, worth)
        for index in range(net.nodes[node].first_in, net.nodes[node].end_in):
            arc = net.in_arcs[index]
            convoy, road = draft.convoys[arc], net.arcs[arc]
            minutes = max(convoy.minutes, net.minutes[arc, kind])
            latest = min(labels[node].time, move.deadline - convoy.after) - minutes
            if latest < convoy.depart or convoy.related == draft.totals[0].relation:
                continue
            effort = minutes if move.haste > 0 else road.length
            effort *= 1 + move.noise * uniform(bench.rng)
            if reach(labels, bench.heap, move.search, road.tail, labels[node].cost + effort):
                before = labels[road.tail]
                before.time, before.via, before.km = latest, arc, labels[node].km + road.length


@inner_kernel
def _weigh_vehicles_at(
    net: NetworkArrays,
    draft: Draft,
    bench: Bench,
    node: int,
    kind: int,
    legs: int,
    wanted: int,
    price: float,
    worth: float,
) -> bool:
    """Weigh the walks that end at a node, then the vehicles that start there. True if there were any."""
    move, label, offer, rates = bench.move[0], bench.labels[node], bench.offer[0], net.types[kind]
    end = net.arcs[bench.stretch[legs - 1]].head
    found, row, unseen_classes = False, label.first_walk, len(net.classes) * net.nodes[node].has_depot
    while row != NONE or unseen_classes:
        walk = row
        if walk == NONE:
            unseen_classes -= 1
            owner = unseen_classes
            if net.classes[owner].depot != node or net.classes[owner].type != kind:
                continue
            count, outlay = draft.idle[owner], rates.cost_fixed * move.thrift
        else:
            route, last = draft.routes[walk], draft.convoys[draft.routes[walk].last]
            row, owner = route.next_here, route.owner
            if route.type != kind or last.depart + last.minutes > label.time:
                continue
            count, outlay = route.count, -rates.cost_per_km * net.return_km[owner, node]
        if count and net.return_km[owner, end] < math.inf:
            found = True
            outlay += rates.cost_per_km * (label.km + net.return_km[owner, end])
            score = (price + move.cost * bench.type_bias[kind] * outlay) / worth
            score += abs(score) * (move.noise + 1e-9) * uniform(bench.rng)
            if score < offer.score:
                offer.score, offer.type, offer.owner, offer.walk = score, kind, owner, walk
                offer.count = min(count, wanted)
                _write_way(net, draft, bench, node, legs)
    return found


@inner_kernel
def _write_way(net: NetworkArrays, draft: Draft, bench: Bench, node: int, legs: int) -> None:
    """The offer's whole walk: what it has done, the way to the stretch, and the stretch."""
    offer = bench.offer[0]
    length = 0 if offer.walk == NONE else draft.routes[offer.walk].length
    for step in range(length):
        bench.path[step] = draft.paths[offer.walk, step]
    while bench.labels[node].via != NONE:
        bench.path[length] = bench.labels[node].via
        length, node = length + 1, net.arcs[bench.labels[node].via].head
    for leg in range(legs):
        bench.path[length + leg] = bench.stretch[leg]
    offer.length = length + legs


@inner_kernel
def take_offer(net: NetworkArrays, draft: Draft, bench: Bench) -> bool:
    """Put the offered vehicles on `bench.path`, unless that deadlocks or misses the deadline."""
    offer = bench.offer[0]
    row = route_for(net, draft, offer.type, offer.owner, bench.path, offer.length)
    if row == NONE:
        return False
    for count in (offer.count, -offer.count):
        change(net, draft, row, count)
        if offer.walk != NONE:
            change(net, draft, offer.walk, -count)
        if schedule(net, draft) and count > 0 and draft.totals[0].time <= bench.move[0].deadline:
            return True
    return False
