"""A plan under change: routes of like vehicles and of aid, and the convoys that they add up to.

A route stands for any number of vehicles or kits, so no work grows with either. Each route keeps
three counts (now, as last accepted, in the best plan), so undoing a move copies nothing.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.problem.arrays import Floats, Ints

Path = NDArray[np.int32]

AID = -1  # the `type` of a route that is a shipment of kits, not a walk of vehicles
NONE = -1
_LONGEST_ROUTE = 512


class Draft(NamedTuple):
    routes: Records
    paths: Path  # [route, step]: arcs
    convoys: Records  # by arc
    vehicles: Ints  # [arc, type]
    finishing: Ints  # [arc, type]
    turns: Ints  # how much goes on from one arc to the next; these are the precedences
    stock: Ints  # by node: supply not yet shipped
    delivered: Ints
    idle: Ints  # by class: vehicles still at the depot
    order: Ints  # the arcs in use, each after those that it waits for
    risk: Floats  # [arc, convoy size], for the smaller sizes
    totals: Records


def new_draft(network: Network, net: NetworkArrays) -> Draft:
    """A draft in which nothing has moved yet."""
    arcs, types = network.minutes.shape
    rows = 3 * (int(network.class_count.sum()) + network.node_count + arcs) + 64
    turns_from = (net.nodes["end_out"] - net.nodes["first_out"])[network.head]
    deterrence = np.clip(np.arange(-1, min(network.deterrent_size, 64)) / (network.deterrent_size - 1), 0, 1)
    fastest = network.minutes.min(axis=1) if types else np.zeros(arcs)
    return Draft(
        routes=records(
            rows,
            **dict.fromkeys(("type", "owner", "length", "last", "end", "count", "accepted", "best"), int),
            next_here=int,
            mended=int,
        ),
        paths=np.zeros((rows, min(arcs, _LONGEST_ROUTE) + 1), dtype=np.int32),
        convoys=records(
            arcs,
            **dict.fromkeys(("load", "size", "capacity", "finishing", "feeders", "pending"), int),
            depart=float,
            minutes=fastest,
            after=float,  # the minutes that the operation still needs once this convoy is in
            fastest=fastest,
            # The turn from arc a to arc b is turns[convoys[a].first_turn + convoys[b].exit].
            first_turn=np.cumsum(turns_from) - turns_from,
            exit=np.argsort(net.out_arcs) - net.nodes["first_out"][network.tail],
            # Marks, which hold while they equal the current stamp.
            **dict.fromkeys(("banned", "exhausted", "related"), int),
        ),
        vehicles=np.zeros((arcs, types), dtype=np.int64),
        finishing=np.zeros((arcs, types), dtype=np.int64),
        turns=np.zeros(turns_from.sum(), dtype=np.int64),
        stock=network.supply.copy(),
        delivered=np.zeros(network.node_count, dtype=np.int64),
        idle=network.class_count.copy(),
        order=np.zeros(arcs, dtype=np.int64),
        risk=network.assault[:, None] ** (1 - deterrence) * network.assault_min[:, None] ** deterrence,
        totals=records(1, rows=int, convoys=int, shortfall=network.deliver, time=float, relation=int),
    )


@inner_kernel
def route_for(net: NetworkArrays, draft: Draft, kind: int, owner: int, path: Path, length: int) -> int:
    """The row of this route, made if it is new; NONE if there is no room. `owner` is a class or a source."""
    totals = draft.totals[0]
    last = path[length - 1] if length else NONE
    free = totals.rows
    for row in range(totals.rows - 1, -1, -1):
        route = draft.routes[row]
        if route.last == last and route.owner == owner and route.type == kind and route.length == length:
            step = 0
            while step < length and draft.paths[row, step] == path[step]:
                step += 1
            if step == length:
                return row
        if route.count == 0 and route.accepted == 0 and route.best == 0:
            free = row
    if free == len(draft.routes) or length >= draft.paths.shape[1]:
        return NONE
    totals.rows = max(totals.rows, free + 1)
    route = draft.routes[free]
    route.type, route.owner, route.length, route.last = kind, owner, length, last
    route.end = net.arcs[last].head if length else owner
    for step in range(length):
        draft.paths[free, step] = path[step]
    return free


@inner_kernel
def change(net: NetworkArrays, draft: Draft, row: int, count: int) -> None:
    """Put `count` more kits or vehicles on a route; fewer, if it is negative."""
    route = draft.routes[row]
    route.count += count
    if route.type == AID:
        draft.stock[route.owner] -= count
        draft.delivered[route.end] += count
        draft.totals[0].shortfall -= count
    else:
        draft.idle[route.owner] -= count
        draft.finishing[route.last, route.type] += count
        draft.convoys[route.last].finishing += count
    for step in range(route.length):
        arc = draft.paths[row, step]
        convoy = draft.convoys[arc]
        if step:
            turn = draft.convoys[draft.paths[row, step - 1]].first_turn + convoy.exit
            convoy.feeders += (draft.turns[turn] == 0) - (draft.turns[turn] + count == 0)
            draft.turns[turn] += count
        if route.type == AID:
            convoy.load += count
            continue
        convoy.size += count
        convoy.capacity += count * net.types[route.type].capacity
        draft.vehicles[arc, route.type] += count
        convoy.minutes = convoy.fastest
        for kind in range(len(net.types)):
            if draft.vehicles[arc, kind]:
                convoy.minutes = max(convoy.minutes, net.minutes[arc, kind])


@inner_kernel
def shorten(net: NetworkArrays, draft: Draft, row: int, count: int, length: int) -> None:
    """Stop `count` vehicles of a walk after its first `length` trips."""
    route = draft.routes[row]
    if length:
        shorter = route_for(net, draft, route.type, route.owner, draft.paths[row], length)
        if shorter != NONE:
            change(net, draft, shorter, count)
    change(net, draft, row, -count)


@inner_kernel
def step_on(routes: Records, paths: Path, row: int, arc: int) -> int:
    """Where a route in use takes the arc; NONE if it does not."""
    if routes[row].count:
        for step in range(routes[row].length):
            if paths[row, step] == arc:
                return step
    return NONE


@inner_kernel
def settle(net: NetworkArrays, draft: Draft, accept: bool) -> None:
    """End a move: keep its changes, or undo them."""
    totals = draft.totals[0]
    for row in range(totals.rows):
        route = draft.routes[row]
        if accept:
            route.accepted = route.count
        elif route.count != route.accepted:
            change(net, draft, row, route.accepted - route.count)
    while totals.rows and draft.routes[totals.rows - 1].count + draft.routes[totals.rows - 1].best == 0:
        totals.rows -= 1
