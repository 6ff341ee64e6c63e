"""Convoy times from the precedences, and which convoys wait for which."""

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.lns.draft import Draft


@inner_kernel
def schedule(net: NetworkArrays, draft: Draft) -> bool:
    """Time every convoy in one topological pass. False if convoys wait for each other in a circle."""
    totals, convoys = draft.totals[0], draft.convoys
    in_use = ordered = 0
    for arc in range(len(convoys)):
        convoy = convoys[arc]
        convoy.depart = convoy.after = 0.0
        if convoy.size or convoy.load:
            in_use += 1
            convoy.pending = convoy.feeders
            if convoy.feeders == 0:
                draft.order[ordered] = arc
                ordered += 1
    position, totals.time = 0, 0.0
    while position < ordered:
        convoy, node = convoys[draft.order[position]], net.nodes[net.arcs[draft.order[position]].head]
        position += 1
        arrive = convoy.depart + convoy.minutes
        totals.time = max(totals.time, arrive)
        for way in range(node.end_out - node.first_out):
            if draft.turns[convoy.first_turn + way]:
                onward = convoys[net.out_arcs[node.first_out + way]]
                onward.depart = max(onward.depart, arrive)
                onward.pending -= 1
                if onward.pending == 0:
                    draft.order[ordered] = net.out_arcs[node.first_out + way]
                    ordered += 1
    totals.convoys = ordered
    for position in range(ordered - 1, -1, -1):
        convoy, node = convoys[draft.order[position]], net.nodes[net.arcs[draft.order[position]].head]
        for way in range(node.end_out - node.first_out):
            if draft.turns[convoy.first_turn + way]:
                onward = convoys[net.out_arcs[node.first_out + way]]
                convoy.after = max(convoy.after, onward.minutes + onward.after)
    return ordered == in_use


@inner_kernel
def spread_relation(net: NetworkArrays, draft: Draft, forwards: bool) -> None:
    """Extend the `related` mark to all convoys that wait for marked ones, or that marked ones wait for."""
    totals = draft.totals[0]
    for position in range(totals.convoys):
        arc = draft.order[position if forwards else totals.convoys - 1 - position]
        convoy, node = draft.convoys[arc], net.nodes[net.arcs[arc].head]
        if forwards != (convoy.related == totals.relation):
            continue
        for way in range(node.end_out - node.first_out):
            if draft.turns[convoy.first_turn + way]:
                onward = draft.convoys[net.out_arcs[node.first_out + way]]
                if forwards:
                    onward.related = totals.relation
                elif onward.related == totals.relation:
                    convoy.related = totals.relation
