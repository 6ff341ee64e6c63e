"""GRASP's elite set. How much of it uses an element stands in for that element's pheromone."""

import math

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.paper.search.colony.archive import ELITE, MISSING, Archive, is_better, remember
from hybrid_relief.paper.search.colony.nest import Nest

# An element that no elite plan uses keeps this much, so that its score for removal is finite.
_UNUSED = 0.02


@inner_kernel
def admit(archive: Archive, nest: Nest) -> bool:
    """Let the last attempt replace the worst of the elite, if it is better and its value is new."""
    standings, standing, worst = archive.standings, nest.standing, ELITE
    if len(standings) == ELITE:
        return False
    for slot in range(ELITE, len(standings)):
        if not is_better(standing, standings[slot]) and not is_better(standings[slot], standing):
            return False
        if is_better(standings[worst], standings[slot]):
            worst = slot
    if not is_better(standing, standings[worst]):
        return False
    remember(archive, worst, nest.ant, nest.ledger, standing)
    return True


@inner_kernel
def guide(archive: Archive, nest: Nest) -> None:
    """Score each element by the share of the elite that uses it; a node, by the mean share of its aid."""
    net, trails = nest.net, nest.pheromones
    members = 0
    for slot in range(ELITE, len(archive.standings)):
        members += archive.standings[slot, MISSING] < math.inf
    _forget(nest)
    part = (1 - _UNUSED) / members
    for slot in range(ELITE, len(archive.standings)):
        for arc in range(len(trails.loads)):
            trails.loads[arc] += part * (archive.convoys[slot, arc].load > 0)
            for group in range(len(net.classes)):
                trails.vehicles[arc, group] += part * (archive.members[slot, arc, group] > 0)
        for index in range(len(net.nodes)):
            site, node = archive.sites[slot, index], net.nodes[index]
            trails.sites[index].sent += part * site.sent / max(1, node.supply)
            trails.sites[index].delivered += part * site.delivered / max(1, node.demand)
    for site in trails.sites:
        site.kept = 1 + _UNUSED - site.sent


@inner_kernel
def _forget(nest: Nest) -> None:
    trails = nest.pheromones
    for arc in range(len(trails.loads)):
        trails.loads[arc] = _UNUSED
        for group in range(len(nest.net.classes)):
            trails.vehicles[arc, group] = _UNUSED
    for site in trails.sites:
        site.sent = site.delivered = _UNUSED
