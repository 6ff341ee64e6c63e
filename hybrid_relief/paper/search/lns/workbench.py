"""What a move works with: its randomly drawn style, and room for shortest-path searches."""

from typing import NamedTuple

import numpy as np

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.kernels.rng import Rng
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.lns.draft import Draft, Path
from hybrid_relief.paper.search.lns.habits import HABITS
from hybrid_relief.problem.arrays import Floats, Ints


class Bench(NamedTuple):
    habits: Records  # one record; see HABITS
    move: Records  # one record; see `draw_style`
    type_bias: Floats  # what each type's cost is multiplied by in this move
    labels: Records  # by node
    heap: Records  # entry 0 holds the size
    stretch: Path  # the arcs that vehicles are sought for
    path: Path  # the route being put together
    offer: Records  # the best vehicles found for the stretch
    rng: Rng
    stop: Ints


def new_bench(network: Network, draft: Draft, rng: Rng, stop: Ints) -> Bench:
    return Bench(
        habits=records(1, **HABITS),
        move=records(
            1,
            stamp=int,
            deadline=float,
            # The price of one unit of each criterion; equity is priced by its square, risks by the kit.
            **dict.fromkeys(("cost", "equity_squared", "priority", "security", "reliability"), float),
            noise=float,
            haste=float,
            type=int,
            escorting=bool,
            fair=bool,
            relaying=bool,
            loyal=bool,
            any_order=bool,
            thrift=float,
            blink=float,
            search=int,
        ),
        type_bias=np.ones(len(network.capacity)),
        labels=records(
            network.node_count,
            **dict.fromkeys(("cost", "time", "km", "prize"), float),
            **dict.fromkeys(("via", "kits", "steps", "reached", "settled", "first_walk"), int),
        ),
        heap=records(network.arc_count + network.node_count + 2, cost=float, node=int),
        stretch=np.zeros(draft.paths.shape[1], dtype=np.int32),
        path=np.zeros(2 * draft.paths.shape[1] + network.node_count, dtype=np.int32),
        offer=records(1, score=float, **dict.fromkeys(("type", "owner", "walk", "count", "length"), int)),
        rng=rng,
        stop=stop,
    )


@inner_kernel
def reach(labels: Records, heap: Records, search: int, node: int, cost: float) -> bool:
    """Queue a node if this way to it is the cheapest so far. The caller then fills in its label."""
    label = labels[node]
    if label.settled == search or (label.reached == search and label.cost <= cost):
        return False
    label.reached, label.cost = search, cost
    heap[0].node += 1
    slot = heap[0].node
    while slot > 1 and heap[slot >> 1].cost > cost:
        heap[slot].cost, heap[slot].node = heap[slot >> 1].cost, heap[slot >> 1].node
        slot >>= 1
    heap[slot].cost, heap[slot].node = cost, node
    return True


@inner_kernel
def nearest(labels: Records, heap: Records, search: int) -> int:
    """Settle and return the cheapest queued node; -1 if none is left."""
    while heap[0].node:
        node, size = heap[1].node, heap[0].node - 1
        cost, moved = heap[size + 1].cost, heap[size + 1].node
        heap[0].node, slot = size, 1
        while 2 * slot <= size:
            child = 2 * slot + (2 * slot < size and heap[2 * slot + 1].cost < heap[2 * slot].cost)
            if heap[child].cost >= cost:
                break
            heap[slot].cost, heap[slot].node = heap[child].cost, heap[child].node
            slot = child
        heap[slot].cost, heap[slot].node = cost, moved
        if labels[node].settled != search:
            labels[node].settled = search
            return node
    return -1
