"""Ways to take part of a plan apart."""

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.rng import Rng, below, uniform
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.lns.draft import AID, NONE, Draft, change, shorten, step_on
from hybrid_relief.paper.search.lns.timetable import schedule
from hybrid_relief.paper.search.lns.workbench import Bench

# A ruin around a node takes about this many routes at most, so that moves stay small on large plans.
_MOST_ROUTES = 5


@inner_kernel
def ruin(net: NetworkArrays, draft: Draft, bench: Bench) -> None:
    """Half of all ruins take a few routes anywhere. The rest take what lies around one route."""
    rng = bench.rng
    if uniform(rng) < 0.5:
        shipments_only = uniform(rng) < 0.5
        for _ in range(1 + below(rng, 3)):
            _ruin_one_route(net, draft, bench, shipments_only or uniform(rng) < 0.2)
        return
    choice = uniform(rng)
    row = _any_route(draft, rng, choice < 0.25 or uniform(rng) < 0.5)
    if row == NONE or draft.routes[row].length == 0:
        return
    arc = draft.paths[row, below(rng, draft.routes[row].length)]
    if choice < 0.25:
        _ruin_destinations(net, draft, bench, draft.routes[row].end)
    elif choice < 0.55:
        _clear_arc(net, draft, bench, arc)
    elif choice < 0.85:
        _thin_convoy(net, draft, bench, arc, draft.routes[row].type)
    else:
        _ruin_junction(net, draft, bench, net.arcs[arc].tail)


@inner_kernel
def meet_deadline(net: NetworkArrays, draft: Draft, bench: Bench) -> None:
    """Schedule the draft, and break up late chains of convoys until none is left."""
    deadline = bench.move[0].deadline
    while schedule(net, draft) and draft.totals[0].time > deadline:
        arc, seen = NONE, 0
        for position in range(draft.totals[0].convoys):
            convoy = draft.convoys[draft.order[position]]
            if convoy.depart + convoy.minutes + convoy.after > deadline * (1 - 1e-12):
                seen += 1
                if below(bench.rng, seen) == 0:
                    arc = draft.order[position]
        _hurry(net, draft, bench, arc)


@inner_kernel
def _hurry(net: NetworkArrays, draft: Draft, bench: Bench, arc: int) -> None:
    """Take from a convoy its slowest vehicles, or what it waits for longest, or else everything."""
    convoy, choice = draft.convoys[arc], uniform(bench.rng)
    depart, minutes = convoy.depart, convoy.minutes
    for row in range(draft.totals[0].rows):
        route, step = draft.routes[row], step_on(draft.routes, draft.paths, row, arc)
        if step == NONE:
            continue
        if choice < 0.45:
            guilty = route.type != AID and convoy.fastest < minutes == net.minutes[arc, route.type]
        elif choice < 0.9:
            feeder = draft.convoys[draft.paths[row, max(0, step - 1)]]
            guilty = step > 0 and feeder.depart + feeder.minutes >= depart
        else:
            guilty = True
        if guilty:
            _withdraw(net, draft, row, route.count, step)


@inner_kernel
def _withdraw(net: NetworkArrays, draft: Draft, row: int, count: int, step: int) -> None:
    """Take back kits altogether, or stop vehicles before a step."""
    shorten(net, draft, row, count, 0 if draft.routes[row].type == AID else step)


@inner_kernel
def _any_route(draft: Draft, rng: Rng, of_aid: bool) -> int:
    rows = draft.totals[0].rows
    for _ in range(4 * rows):
        row = below(rng, rows)
        if draft.routes[row].count and (draft.routes[row].type == AID) == of_aid:
            return row
    return NONE


@inner_kernel
def some_of(rng: Rng, count: int) -> int:
    """All, or a part drawn evenly over the orders of magnitude."""
    return count if uniform(rng) < 0.4 else max(1, int((count + 1.0) ** uniform(rng)))


@inner_kernel
def _ruin_one_route(net: NetworkArrays, draft: Draft, bench: Bench, of_aid: bool) -> None:
    row = _any_route(draft, bench.rng, of_aid)
    if row != NONE:
        route = draft.routes[row]
        step = below(bench.rng, route.length) if uniform(bench.rng) < 0.4 else 0
        _withdraw(net, draft, row, some_of(bench.rng, route.count), step)


@inner_kernel
def _clear_arc(net: NetworkArrays, draft: Draft, bench: Bench, arc: int) -> None:
    """Everything on an arc. It may stay closed to aid for the move, to force another way."""
    if uniform(bench.rng) < 0.5:
        draft.convoys[arc].banned = bench.move[0].stamp
    from_depot = uniform(bench.rng) < 0.3
    for row in range(draft.totals[0].rows):
        step = step_on(draft.routes, draft.paths, row, arc)
        if step != NONE:
            _withdraw(net, draft, row, draft.routes[row].count, 0 if from_depot else step)


@inner_kernel
def _thin_convoy(net: NetworkArrays, draft: Draft, bench: Bench, arc: int, kind: int) -> None:
    """The vehicles of one type in a convoy, or all its vehicles if `kind` is AID. The loads stay."""
    from_depot = uniform(bench.rng) < 0.6
    if kind != AID and uniform(bench.rng) < 0.5:
        bench.type_bias[kind] *= 4
    for row in range(draft.totals[0].rows):
        route = draft.routes[row]
        if route.type != AID and kind in (AID, route.type):
            step = step_on(draft.routes, draft.paths, row, arc)
            if step != NONE:
                _withdraw(net, draft, row, route.count, 0 if from_depot else step)


@inner_kernel
def _ruin_junction(net: NetworkArrays, draft: Draft, bench: Bench, node: int) -> None:
    """A few routes that leave one node, so that they can swap what follows."""
    left, rows = 2 + below(bench.rng, _MOST_ROUTES - 1), draft.totals[0].rows
    first, with_aid, whole = below(bench.rng, rows), uniform(bench.rng) < 0.5, uniform(bench.rng) < 0.5
    for offset in range(rows):
        row = (first + offset) % rows
        route = draft.routes[row]
        if left and route.count and (with_aid or route.type != AID):
            for step in range(route.length):
                if net.arcs[draft.paths[row, step]].tail == node:
                    _withdraw(
                        net, draft, row, route.count if whole else some_of(bench.rng, route.count), step
                    )
                    left -= 1
                    break


@inner_kernel
def _ruin_destinations(net: NetworkArrays, draft: Draft, bench: Bench, node: int) -> None:
    """The deliveries met on a short random walk from a node."""
    left, whole = 1 + below(bench.rng, _MOST_ROUTES), uniform(bench.rng) < 0.7
    for _ in range(1 + below(bench.rng, 6)):
        for row in range(draft.totals[0].rows if left > 0 and draft.delivered[node] else 0):
            route = draft.routes[row]
            if route.count and route.type == AID and route.end == node:
                change(net, draft, row, -(route.count if whole else some_of(bench.rng, route.count)))
                left -= 1
        place = net.nodes[node]
        if place.end_out > place.first_out:
            node = net.arcs[
                net.out_arcs[place.first_out + below(bench.rng, place.end_out - place.first_out)]
            ].head
