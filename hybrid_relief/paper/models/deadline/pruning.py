"""Shrinks a grid without changing how much aid it can deliver, and tightens each leg's limits."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.paper.models.deadline.time_expanded import Grid, Legs
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Ints

Bools = NDArray[np.bool_]

_NEVER = 2**40
# Following each supply and demand by itself takes memory and time in step with their number.
_MOST_FOLLOWED = 64


def prune(network: Network, grid: Grid) -> Grid:
    """Each step opens the way for the others, so they repeat until they find little."""
    while True:
        before = len(grid.legs)
        grid = _merge_slots(grid)
        grid = replace(grid, legs=_tighten(network, _undominated(network, grid.legs)))
        if len(grid.legs) >= 0.99 * before:
            return _merge_slots(grid)


def _merge_slots(grid: Grid) -> Grid:
    """A node needs a new slot only where an arrival follows a departure."""
    legs = grid.legs
    # Arrivals are even and departures odd. Stock arrives in a node's first slot, and leaves from its last.
    opening, closing = 2 * grid.first_slot[:-1], 2 * grid.first_slot[1:] - 1
    arriving, leaving = 2 * legs.end, 2 * legs.start + 1
    events = np.unique(np.concatenate([opening, closing, arriving, leaving]))
    slot = np.cumsum(np.append(0, np.diff(events % 2) < 0))
    start, end, first = (slot[np.searchsorted(events, some)] for some in (leaving, arriving, opening))
    return replace(grid, legs=replace(legs, start=start, end=end), first_slot=np.append(first, slot[-1] + 1))


def _undominated(network: Network, legs: Legs) -> Legs:
    """A leg is needless if another on its arc leaves no sooner, arrives no later and admits its types."""
    admitted = (network.minutes[legs.arc] <= legs.minutes[:, None]).sum(axis=1)
    order = np.lexsort((-admitted, -legs.start, legs.end, legs.arc))
    start = legs.arc * _NEVER + legs.start  # so that one running maximum serves all arcs
    kept = np.ones(len(legs), dtype=bool)
    for count in np.unique(admitted):
        rivals = order[admitted[order] >= count]
        beaten = start[rivals[1:]] <= np.maximum.accumulate(start[rivals])[:-1]
        kept[rivals[1:][beaten & (admitted[rivals[1:]] == count)]] = False
    return legs.only(kept)


def _tighten(network: Network, legs: Legs) -> Legs:
    """Limit each leg to what can be there in time and still be of use afterwards."""
    tail, head = network.tail[legs.arc], network.head[legs.arc]
    forwards, backwards = (tail, legs.start, head, legs.end), (head, -legs.end, tail, -legs.start)
    types = np.arange(len(network.capacity))

    depots = _held_at(network, network.class_depot, np.arange(len(network.class_depot)))
    classes = _spread(depots, *forwards, legs.most_vehicles[:, network.class_type] > 0)
    vehicles = (classes * network.class_count) @ (network.class_type[:, None] == types)
    vehicles = np.minimum(vehicles, legs.most_vehicles)

    load = np.minimum(legs.most_load, vehicles @ np.minimum(network.capacity, network.deliver))
    for kits, direction in ((network.supply, forwards), (network.demand, backwards)):
        nodes = np.flatnonzero(kits)
        group = np.arange(len(nodes)) % _MOST_FOLLOWED
        totals = np.bincount(group, np.minimum(kits[nodes], network.deliver)).astype(np.int64)
        reached = _spread(_held_at(network, nodes, group), *direction, (load > 0)[:, None])
        load = np.minimum(load, reached @ totals)

    # A vehicle with no load to fetch afterwards rides only if this leg's load needs it.
    wanted = np.full((network.node_count, len(types)), _NEVER)
    leg, kind = np.nonzero((vehicles > 0) & (load > 0)[:, None])
    np.minimum.at(wanted, (tail[leg], kind), -legs.start[leg])
    carriers = np.minimum(vehicles, -(-load[:, None] // np.maximum(1, network.capacity)))
    vehicles = np.where(_spread(wanted, *backwards, vehicles > 0), vehicles, carriers)
    return replace(legs, most_vehicles=vehicles, most_load=load).only(vehicles.any(axis=1))


def _held_at(network: Network, nodes: Ints, things: Ints) -> Ints:
    since = np.full((network.node_count, things.max(initial=-1) + 1), _NEVER)
    since[nodes, things] = -_NEVER
    return since


def _spread(since: Ints, tail: Ints, start: Ints, head: Ints, end: Ints, admits: Bools) -> Bools:
    """[leg, thing]: whether the thing can ride the leg, given the slot `since` which each node has it."""
    riding = np.zeros((len(tail), since.shape[1]), dtype=bool)
    while (boarding := (since[tail] <= start[:, None]) & admits & ~riding).any():
        leg, thing = np.nonzero(boarding)
        np.minimum.at(since, (head[leg], thing), end[leg])
        riding |= boarding
    return riding
