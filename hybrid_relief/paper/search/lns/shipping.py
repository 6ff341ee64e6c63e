"""Sending aid: a shortest path on noisy marginal prices, with spare room in convoys free."""

import math

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.rng import below, uniform
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.lns.draft import AID, NONE, Draft, change, route_for, step_on
from hybrid_relief.paper.search.lns.evaluation import risk_of
from hybrid_relief.paper.search.lns.timetable import schedule
from hybrid_relief.paper.search.lns.workbench import Bench, nearest, reach


@inner_kernel
def ship(net: NetworkArrays, draft: Draft, bench: Bench, kits: int) -> bool:
    """Send up to `kits` along one path. Vehicles for it are found later."""
    only = NONE
    if bench.move[0].loyal:
        # Serving the old destinations in a random order, not the cheapest first, lets them swap sources.
        ruined = _ruined_shipment(draft, bench)
        if ruined != NONE:
            route = draft.routes[ruined]
            route.mended = bench.move[0].stamp
            if draft.delivered[route.end] < net.nodes[route.end].demand:
                only, kits = route.end, min(draft.totals[0].shortfall, route.accepted - route.count)
    destination = _best_destination(net, draft, bench, kits, only)
    if destination == NONE:
        return False
    kits = _kits_wanted(net, draft, bench, destination, bench.labels[destination].kits)
    length, source = 0, destination
    while bench.labels[source].via != NONE:
        length, source = length + 1, net.arcs[bench.labels[source].via].tail
    node = destination
    for step in range(length - 1, -1, -1):
        bench.path[step] = bench.labels[node].via
        node = net.arcs[bench.path[step]].tail
    row = route_for(net, draft, AID, source, bench.path, length)
    if row == NONE:
        return False
    change(net, draft, row, kits)
    if schedule(net, draft) and draft.totals[0].time <= bench.move[0].deadline:
        return True
    change(net, draft, row, -kits)
    schedule(net, draft)
    draft.convoys[bench.path[below(bench.rng, length)]].banned = bench.move[0].stamp
    return False


@inner_kernel
def unload(net: NetworkArrays, draft: Draft, bench: Bench, arc: int, kits: int) -> None:
    """Take back that many kits of the shipments that cross an arc."""
    rows = draft.totals[0].rows
    first = below(bench.rng, rows)
    for offset in range(rows):
        row = (first + offset) % rows
        if (
            kits > 0
            and draft.routes[row].type == AID
            and step_on(draft.routes, draft.paths, row, arc) != NONE
        ):
            taken = min(kits, draft.routes[row].count)
            change(net, draft, row, -taken)
            kits -= taken


@inner_kernel
def _blinks(bench: Bench) -> bool:
    """Overlooking a source or a destination now and then gives the second best its chance."""
    return bench.move[0].blink > 0 and uniform(bench.rng) < bench.move[0].blink


@inner_kernel
def _kits_wanted(net: NetworkArrays, draft: Draft, bench: Bench, node: int, kits: int) -> int:
    """In a fair move a node fills up to its fair share, and past it only by small steps."""
    place = net.nodes[node]
    kits = min(kits, place.demand - draft.delivered[node])
    if bench.move[0].fair and kits > 0:
        owed = int(net.fair_share / place.share_per_kit + 1e-9) - draft.delivered[node]
        own_part = int(draft.totals[0].shortfall * net.fair_share / place.share_per_kit / net.deliver)
        kits = min(kits, owed if owed > 0 else max(1, own_part))
    return kits


@inner_kernel
def _ruined_shipment(draft: Draft, bench: Bench) -> int:
    """One whose destination this move has left short, drawn at random; NONE if there is none."""
    chosen, seen = NONE, 0
    for row in range(draft.totals[0].rows):
        route = draft.routes[row]
        if route.count < route.accepted and route.type == AID and route.mended != bench.move[0].stamp:
            seen += 1
            if below(bench.rng, seen) == 0:
                chosen = row
    return chosen


@inner_kernel
def _price_deliveries(net: NetworkArrays, draft: Draft, bench: Bench, kits: int, only: int) -> float:
    """Label each node with what a kit delivered there gains in equity and priority. Returns the most."""
    move, most = bench.move[0], -math.inf
    for node in range(len(net.nodes)):
        place, label = net.nodes[node], bench.labels[node]
        label.prize = -math.inf
        if place.demand > draft.delivered[node] and only in (NONE, node) and not _blinks(bench):
            step = _kits_wanted(net, draft, bench, node, kits) * place.share_per_kit
            excess = draft.delivered[node] * place.share_per_kit - net.fair_share
            gain = move.priority * place.priority - move.equity_squared * (2 * excess + step)
            label.prize = gain * place.share_per_kit * (1 + move.noise * uniform(bench.rng))
            most = max(most, label.prize)
    return most


@inner_kernel
def _best_destination(net: NetworkArrays, draft: Draft, bench: Bench, kits: int, only: int) -> int:
    """Search out from all stock at once; the labels then lead back from the destination."""
    move, labels = bench.move[0], bench.labels
    move.search += 1
    bench.heap[0].node = 0
    top_prize = _price_deliveries(net, draft, bench, kits, only)
    for node in range(len(net.nodes)):
        if draft.stock[node] and not _blinks(bench):
            reach(labels, bench.heap, move.search, node, 0.0)
            labels[node].time, labels[node].via, labels[node].kits = 0.0, NONE, min(kits, draft.stock[node])
    best, least = NONE, math.inf
    while True:
        node = nearest(labels, bench.heap, move.search)
        if node == NONE or labels[node].cost - top_prize >= least:
            return best
        if labels[node].cost - labels[node].prize < least:
            best, least = node, labels[node].cost - labels[node].prize
        _fan_out(net, draft, bench, node)


@inner_kernel
def _fan_out(net: NetworkArrays, draft: Draft, bench: Bench, node: int) -> None:
    move, label = bench.move[0], bench.labels[node]
    if len(net.classes) == 0:
        return
    rates, enough = net.types[move.type], net.deterrent_size
    for index in range(net.nodes[node].first_out, net.nodes[node].end_out):
        arc = net.out_arcs[index]
        convoy, road = draft.convoys[arc], net.arcs[arc]
        spare = max(0, convoy.capacity - convoy.load)
        kits = min(label.kits, spare) if convoy.exhausted == move.stamp else label.kits
        arrive = max(label.time, convoy.depart) + convoy.minutes
        if bench.labels[road.head].settled == move.search or convoy.banned == move.stamp:
            continue
        if kits == 0 or arrive + convoy.after > move.deadline:
            continue
        # Vehicles have to come back, so their km count twice.
        vehicle_price = move.cost * 2 * road.length * rates.cost_per_km
        uncovered = max(0, convoy.load - convoy.capacity)
        promised = math.ceil(uncovered / rates.capacity)
        extra = math.ceil((max(0, kits - spare) + uncovered) / rates.capacity) - promised
        size, load = convoy.size + promised, convoy.load + kits
        risk_now = convoy.load * risk_of(draft.risk, net.arcs, enough, arc, size)
        price = extra * vehicle_price
        price += move.security * (load * risk_of(draft.risk, net.arcs, enough, arc, size + extra) - risk_now)
        if move.escorting and size + extra < enough:
            escorted = vehicle_price * (enough - size) * (convoy.load == 0)
            price = min(price, max(escorted, extra * vehicle_price) + move.security * kits * road.assault_min)
        price = max(0.0, price) / kits + move.reliability * road.loss
        price += move.cost * road.length * rates.cost_per_kit_km + move.haste * (arrive - label.time)
        price *= 1 + move.noise * uniform(bench.rng)
        if reach(bench.labels, bench.heap, move.search, road.head, label.cost + price):
            onward = bench.labels[road.head]
            onward.time, onward.via, onward.kits = arrive, arc, kits
