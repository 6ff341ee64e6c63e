"""The six criteria of an ant's plan, as the judge will find them once `decode` has laid it out."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.objective import assault_probability
from hybrid_relief.kernels.records import Records
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.colony.ant import NONE, Ant, Counts
from hybrid_relief.paper.search.scoring import carrying_cost_per_km, score_deliveries
from hybrid_relief.problem.arrays import Floats, Ints
from hybrid_relief.problem.criteria import COST, CRITERIA, RELIABILITY, SECURITY, TIME


class Ledger(NamedTuple):
    criteria: Floats
    finishers: Counts
    # [arc, class or, last, aid]: what a convoy has brought that has not yet gone on.
    waiting: NDArray[np.int32]
    unstarted: Ints  # by class
    by_node: Ints
    by_type: Ints  # two rows: a convoy's vehicles, and those of them on their last trip


def new_ledger(network: Network) -> Ledger:
    arcs, classes = network.arc_count, len(network.class_count)
    return Ledger(
        np.zeros(len(CRITERIA)),
        np.zeros((arcs, classes), dtype=np.int16),
        np.zeros((arcs, classes + 1), dtype=np.int32),
        np.zeros(classes, dtype=np.int64),
        np.zeros(network.node_count, dtype=np.int64),
        np.zeros((2, len(network.capacity)), dtype=np.int64),
    )


@inner_kernel
def evaluate(net: NetworkArrays, ant: Ant, ledger: Ledger) -> None:
    """Fill in `criteria` and `finishers`. The convoys must be formed."""
    criteria = ledger.criteria
    criteria[COST] = _count_vehicles(net, ant.vehicles, ledger)
    criteria[SECURITY] = criteria[RELIABILITY] = 0.0
    for arc in range(len(ant.convoys)):
        convoy, road = ant.convoys[arc], net.arcs[arc]
        if convoy.size > 0:
            risk = assault_probability(road.assault, road.assault_min, convoy.size, net.deterrent_size)
            criteria[SECURITY] += convoy.load * net.kit * risk
            criteria[RELIABILITY] += convoy.load * net.kit * road.loss
            criteria[COST] += road.length * _cost_per_km(net, ant.members, ledger, arc, convoy.load)
    for node in range(len(ant.sites)):
        ledger.by_node[node] = ant.sites[node].delivered
    score_deliveries(net, ledger.by_node, criteria)
    criteria[TIME] = _last_arrival(net, ant, ledger)


@inner_kernel
def _count_vehicles(net: NetworkArrays, vehicles: Records, ledger: Ledger) -> float:
    """Count who starts and who finishes where. Returns the fixed costs and those of the ways home."""
    for arc in range(len(net.arcs)):
        ledger.waiting[arc, len(net.classes)] = 0
        for group in range(len(net.classes)):
            ledger.finishers[arc, group] = ledger.waiting[arc, group] = 0
    for group in range(len(net.classes)):
        ledger.unstarted[group] = 0
    cost = 0.0
    for vehicle in vehicles:
        if vehicle.arc != NONE:
            ledger.finishers[vehicle.arc, vehicle.group] += 1
            ledger.unstarted[vehicle.group] += 1
            kind = net.types[vehicle.type]
            cost += kind.cost_fixed + kind.cost_per_km * net.return_km[vehicle.group, vehicle.node]
    return cost


@inner_kernel
def _cost_per_km(net: NetworkArrays, members: Counts, ledger: Ledger, arc: int, load: int) -> float:
    vehicles, finishing, cost = ledger.by_type[0], ledger.by_type[1], 0.0
    for kind in range(len(vehicles)):
        vehicles[kind] = finishing[kind] = 0
    for group in range(len(net.classes)):
        kind = net.classes[group].type
        vehicles[kind] += members[arc, group]
        finishing[kind] += ledger.finishers[arc, group]
        cost += members[arc, group] * net.types[kind].cost_per_km
    return cost + carrying_cost_per_km(net, vehicles, finishing, load)


@inner_kernel
def _last_arrival(net: NetworkArrays, ant: Ant, ledger: Ledger) -> float:
    """Send the convoys in order, each with what has waited longest, as `route` does. inf if one cannot go."""
    aid, latest = len(net.classes), 0.0
    for node in range(len(net.nodes)):
        ledger.by_node[node] = net.nodes[node].supply
    for rank in range(ant.tally[0].convoys):
        arc = ant.order[rank]
        convoy = ant.convoys[arc]
        if convoy.size == 0:
            continue
        node, own = net.nodes[convoy.tail], min(convoy.load, ledger.by_node[convoy.tail])
        ledger.by_node[convoy.tail] -= own
        depart = _take(net.in_arcs, ant.convoys, ledger.waiting, node, aid, convoy.load - own)
        ledger.waiting[arc, aid] = convoy.load
        for group in range(aid):
            count = ant.members[arc, group]
            if count > 0:
                fresh = min(count, ledger.unstarted[group]) if net.classes[group].depot == convoy.tail else 0
                ledger.unstarted[group] -= fresh
                depart = max(
                    depart, _take(net.in_arcs, ant.convoys, ledger.waiting, node, group, count - fresh)
                )
                ledger.waiting[arc, group] = count - ledger.finishers[arc, group]
        convoy.depart, convoy.arrive = depart, depart + convoy.minutes
        latest = max(latest, convoy.arrive)
    return latest


@inner_kernel
def _take(
    in_arcs: Ints, convoys: Records, waiting: NDArray[np.int32], node: Records, what: int, count: int
) -> float:
    """Take what came to the node first. Returns when the last of it came."""
    ready = 0.0
    while count > 0:
        first, ready = NONE, math.inf
        for position in range(node.first_in, node.end_in):
            arc = in_arcs[position]
            if waiting[arc, what] > 0 and convoys[arc].arrive < ready:
                first, ready = arc, convoys[arc].arrive
        if first == NONE:
            break
        taken = min(count, waiting[first, what])
        waiting[first, what] -= taken
        count -= taken
    return ready
