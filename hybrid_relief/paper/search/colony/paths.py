"""The guided Ford-Fulkerson search that lines 2, 13 and 14 of Algorithm 2 share.

Each of them fills in the room and the score of every edge of its auxiliary network, and asks for a path.
"""

from typing import NamedTuple

import numpy as np

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.colony.ant import NONE
from hybrid_relief.paper.search.colony.choice import Choice, pick, takes_best
from hybrid_relief.paper.search.colony.precedence import Bits, precedes

# The kinds of edge: along an arc, against it, from the source to a node, from a node to the sink.
AHEAD, BACK, SOURCE, SINK = range(4)

_EDGE_FIELDS = {"to": int, "sibling": int, "room": int, "score": float, "tried": bool, "barred": bool}


class Residual(NamedTuple):
    """The edges of a kind start at `kind * stride`, in the order of their arcs or nodes."""

    edges: Records  # kind, item (its arc or node), to, sibling (next from the same node), room, score
    nodes: Records  # first_edge, on_path. The source and the sink come last.
    path: Records  # edge
    stride: int


def new_residual(network: Network) -> Residual:
    arcs, nodes = np.arange(network.arc_count), np.arange(network.node_count)
    stride, source, sink = max(len(arcs), len(nodes)), len(nodes), len(nodes) + 1
    kinds, items = np.divmod(np.arange(4 * stride), stride)
    edges = records(4 * stride, kind=kinds, item=items, **_EDGE_FIELDS)
    starts = np.concatenate([network.tail, network.head, np.full_like(nodes, source), nodes])
    real = np.concatenate([kind * stride + item for kind, item in enumerate((arcs, arcs, nodes, nodes))])
    edges["to"][real] = np.concatenate([network.head, network.tail, nodes, np.full_like(nodes, sink)])
    first_edge = np.full(len(nodes) + 2, NONE)
    for edge, start in zip(real[::-1].tolist(), starts[::-1].tolist(), strict=True):
        edges["sibling"][edge], first_edge[start] = first_edge[start], edge
    junctions = records(len(first_edge), first_edge=first_edge, on_path=bool)
    return Residual(edges, junctions, records(len(first_edge), edge=int), stride)


@inner_kernel
def close_edges(edges: Records) -> None:
    for edge in edges:
        edge.room, edge.barred = 0, False


@inner_kernel
def open_edge(edge: Records, room: int, score: float) -> None:
    edge.room, edge.score = room, score


@inner_kernel
def find_path(residual: Residual, later: Bits, delivering: np.bool_, choice: Choice) -> tuple[int, int]:
    """Walk from source to sink, backing out of dead ends. Returns the path's length and its least room.

    Both are 0 if there is none. A path for `delivering` takes no convoy that must leave before one
    that brings the aid. Any other path is for unloading, so it must use an arc.
    """
    edges, nodes, path, _ = residual
    for edge in edges:
        edge.tried = edge.barred
    for junction in nodes:
        junction.on_path = False
    source, sink = len(nodes) - 2, len(nodes) - 1
    length = int(np.int64(0))  # a literal 0 would compile `_list_edges` twice
    node = source
    while node != sink:
        count = _list_edges(residual, later, delivering, choice.options, node, length)
        if choice.stop[0] or (count == 0 and length == 0):
            return 0, 0
        if count > 0:
            step = pick(choice, count, takes_best(choice.rule, choice.rng))
            edges[step].tried = nodes[edges[step].to].on_path = True
            path[length].edge = step
            length += 1
        else:
            nodes[node].on_path = False
            length -= 1
        node = edges[path[length - 1].edge].to if length > 0 else source
    room = edges[path[0].edge].room
    for step in range(length):
        room = min(room, edges[path[step].edge].room)
    return length, room


@inner_kernel
def _list_edges(
    residual: Residual, later: Bits, delivering: np.bool_, options: Records, node: int, length: int
) -> int:
    edges, nodes, path, _ = residual
    count, index = 0, nodes[node].first_edge
    while index != NONE:
        edge = edges[index]
        is_open = edge.room > 0 and not edge.tried and not nodes[edge.to].on_path
        if not delivering:
            is_open = is_open and (edge.kind != SINK or length > 1)
        elif edge.kind == AHEAD:
            step = length - 1
            while is_open and edges[path[step].edge].kind == AHEAD:
                is_open = not precedes(later, edge.item, edges[path[step].edge].item)
                step -= 1
        if is_open:
            options[count].element, options[count].score = index, edge.score
            count += 1
        index = edge.sibling
    return count


@inner_kernel
def path_ends(residual: Residual, length: int) -> tuple[int, int]:
    """The nodes at which the path leaves the source and enters the sink."""
    return residual.edges[residual.path[0].edge].item, residual.edges[residual.path[length - 1].edge].item


@inner_kernel
def shift_loads(residual: Residual, convoys: Records, length: int, ahead: int, back: int) -> None:
    """Change the loads on the path's arcs: by `ahead` where it runs along one, by `back` where against."""
    for step in range(1, length - 1):
        edge = residual.edges[residual.path[step].edge]
        convoys[edge.item].load += ahead if edge.kind == AHEAD else back
