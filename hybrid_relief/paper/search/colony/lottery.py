"""The q0 rule over the trips of a whole fleet, without scoring them all for each choice.

Vehicles of one class with the same last arc have the same candidates, so they wait in one queue.
A tree holds each queue's total and best score. Scores only fall while a queue stands still, so a stale
entry is an upper bound: checking the queue that is drawn keeps the draw exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.kernels.rng import Rng, uniform


class Lottery(NamedTuple):
    """A queue is named after the vehicle that founded it, which is the last to leave."""

    tree: Records  # total, best. The root is 1, and the second half holds the queues.
    queues: Records  # by vehicle: size and front of the queue that it founded; who is behind it
    founders: NDArray[np.int32]  # [last arc + 1, class]; may be out of date


def new_lottery(vehicles: int, arcs: int, classes: int) -> Lottery:
    return Lottery(
        records(2 << vehicles.bit_length(), total=float, best=float),
        records(vehicles, size=int, front=int, behind=int),
        np.zeros((arcs + 1, classes), dtype=np.int32),
    )


@inner_kernel
def clear_lottery(lottery: Lottery) -> None:
    for branch in lottery.tree:
        branch.total = branch.best = 0.0
    for queue in lottery.queues:
        queue.size = 0


@inner_kernel
def join(lottery: Lottery, vehicles: Records, index: int) -> int:
    """Put a vehicle with those like it, and return their queue."""
    vehicle = vehicles[index]
    founder = int(np.int64(lottery.founders[vehicle.arc + 1, vehicle.group]))
    alike = vehicles[founder].arc == vehicle.arc and vehicles[founder].group == vehicle.group
    if not alike or lottery.queues[founder].size == 0:
        lottery.founders[vehicle.arc + 1, vehicle.group] = founder = index
    queue = lottery.queues[founder]
    lottery.queues[index].behind = queue.front
    queue.front = index
    queue.size += 1
    return founder


@inner_kernel
def leave(lottery: Lottery, founder: int) -> int:
    """Take a vehicle from the queue."""
    queue = lottery.queues[founder]
    index = queue.front
    queue.front = lottery.queues[index].behind
    queue.size -= 1
    if queue.size == 0:
        post(lottery.tree, founder, 0.0, 0.0)
    return index


@inner_kernel
def post(tree: Records, queue: int, total: float, best: float) -> None:
    """Enter a queue's scores."""
    at = len(tree) // 2 + queue
    while at > 0:
        tree[at].total, tree[at].best = total, best
        sibling = tree[at ^ 1]
        total, best = total + sibling.total, max(best, sibling.best)
        at >>= 1


@inner_kernel
def draw(tree: Records, best_only: bool, rng: Rng) -> int:
    """A queue, by the scores as posted. `confirm` must follow."""
    at, leaves = 1, len(tree) // 2
    if best_only:
        while at < leaves:
            at = 2 * at + (tree[2 * at + 1].best > tree[2 * at].best)
    else:
        ticket = uniform(rng) * tree[1].total
        while at < leaves:
            left = tree[2 * at].total
            # Arithmetic in place of a branch, which the processor could not predict.
            goes_right = (ticket >= left) & (tree[2 * at + 1].total > 0)
            ticket -= left * goes_right
            at = 2 * at + goes_right
    return at - leaves


@inner_kernel
def confirm(tree: Records, queue: int, total: float, best: float, best_only: bool, rng: Rng) -> bool:
    """Post the true scores of the queue that was drawn, and tell whether the draw stands."""
    leaf = tree[len(tree) // 2 + queue]
    stands = uniform(rng) * leaf.total < total
    post(tree, queue, total, best)
    return (best > 0 and best >= tree[1].best) if best_only else stands
