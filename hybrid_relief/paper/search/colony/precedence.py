"""Which convoys must arrive before which others leave. The relation never has a cycle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.colony.ant import NONE

_MOST_LINKS = 2_500_000

Bits = NDArray[np.int64]


class Precedence(NamedTuple):
    later: Bits  # by arc, a bit for itself and for each arc that comes after it, however indirectly
    arcs: Records  # first_link of the chain of those it waits for; how many wait for it; a stack's slot
    links: Records  # earlier, next. The first record is no link: its next is the first free one.


def new_precedence(network: Network) -> Precedence:
    ins, outs = (np.bincount(ends, minlength=network.node_count) for ends in (network.head, network.tail))
    return Precedence(
        np.zeros((network.arc_count, network.arc_count // 64 + 1), dtype=np.int64),
        records(network.arc_count, first_link=int, followers=int, stacked=int),
        records(1 + min(int(ins @ outs), _MOST_LINKS), earlier=int, next=int),
    )


@inner_kernel
def clear_precedence(precedence: Precedence) -> None:
    for arc in range(len(precedence.arcs)):
        precedence.arcs[arc].first_link = NONE
        for word in range(precedence.later.shape[1]):
            precedence.later[arc, word] = 0
        precedence.later[arc, arc >> 6] = 1 << (arc & 63)
    precedence.links[0].next = 1


@inner_kernel
def precedes(later: Bits, first: int, second: int) -> bool:
    """Whether the first arc comes before the second, or is the second."""
    return (later[first, second >> 6] >> (second & 63)) & 1 == 1


@inner_kernel
def add_precedence(precedence: Precedence, first: int, second: int) -> bool:
    """Make the second convoy wait for the first, which it must not precede. False if there is no room."""
    later, arcs, links = precedence
    free = links[0].next
    if free == len(links):
        return False
    links[0].next += 1
    links[free].earlier, links[free].next = first, arcs[second].first_link
    arcs[second].first_link = free
    _inherit(later, first, second)
    arcs[0].stacked, height = first, 1
    while height > 0:
        height -= 1
        link = arcs[arcs[height].stacked].first_link
        while link != NONE:
            earlier, link = links[link].earlier, links[link].next
            if not precedes(later, earlier, second):
                _inherit(later, earlier, second)
                arcs[height].stacked = earlier
                height += 1
    return True


@inner_kernel
def _inherit(later: Bits, first: int, second: int) -> None:
    for word in range(later.shape[1]):
        later[first, word] |= later[second, word]
