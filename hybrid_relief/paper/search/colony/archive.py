"""The plans that a colony remembers, and how they are compared."""

import math
from typing import NamedTuple

import numpy as np

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.colony.ant import Ant, Counts
from hybrid_relief.paper.search.colony.evaluation import Ledger
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.criteria import CRITERIA

# The leader feeds the global update. It is the best plan, or a better one from outside, or until there
# is a plan the attempt that came nearest.
# GRASP's elite set fills the slots from ELITE on.
LATEST, BEST, LEADER, ELITE = range(4)

# What decides between two attempts, in this order. A plan has 0 for the first two.
MISSING, OVERSPENT, VALUE, MONEY = range(4)


class Archive(NamedTuple):
    """The first index of each array is a slot."""

    standings: Floats
    criteria: Floats
    members: Counts
    finishers: Counts
    convoys: Records  # load, rank
    sites: Records  # sent, delivered


def new_archive(network: Network, elite: int = 0) -> Archive:
    slots, arcs, nodes = ELITE + elite, network.arc_count, network.node_count
    return Archive(
        np.full((slots, 4), math.inf),
        np.zeros((slots, len(CRITERIA))),
        np.zeros((slots, arcs, len(network.class_count)), dtype=np.int16),
        np.zeros((slots, arcs, len(network.class_count)), dtype=np.int16),
        records(slots * arcs, load=int, rank=int).reshape(slots, arcs),
        records(slots * nodes, sent=int, delivered=int).reshape(slots, nodes),
    )


@inner_kernel
def is_better(standing: Floats, other: Floats) -> bool:
    for key in range(len(standing)):
        # Sums of the same terms in another order differ in their last digits.
        if abs(standing[key] - other[key]) > 1e-12 * abs(standing[key]):
            return bool(standing[key] < other[key])
    return False


@inner_kernel
def remember(archive: Archive, slot: int, ant: Ant, ledger: Ledger, standing: Floats) -> None:
    for key in range(len(standing)):
        archive.standings[slot, key] = standing[key]
    for criterion in range(len(ledger.criteria)):
        archive.criteria[slot, criterion] = ledger.criteria[criterion]
    for arc in range(len(ant.convoys)):
        copy = archive.convoys[slot, arc]
        copy.load, copy.rank = ant.convoys[arc].load, ant.convoys[arc].rank
        for group in range(ant.members.shape[1]):
            archive.members[slot, arc, group] = ant.members[arc, group]
            archive.finishers[slot, arc, group] = ledger.finishers[arc, group]
    for node in range(len(ant.sites)):
        site = archive.sites[slot, node]
        site.sent, site.delivered = ant.sites[node].sent, ant.sites[node].delivered
