"""Which vehicles can ever drive which arcs, and so which supply can reach which demand.

See models/field-bounds.md.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, partial

import numpy as np
from scipy.sparse.csgraph import connected_components

from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.roads.distances import for_any_amount, from_nearest, road_graph, sparse_graph, to_nearest
from hybrid_relief.roads.network import Bools, FieldNetwork
from hybrid_relief.solvers.common.bounds import max_matched
from hybrid_relief.solvers.field.bounds.items import ItemNetwork

# By this many minutes a day's driving may exceed the hours. It is above the plan checker's tolerance.
HOURS_TOLERANCE = 1e-3


class Restriction(IntEnum):
    """The reasons why a vehicle cannot bring aid over an arc, in the order in which they are applied."""

    WAY_HOME = 0  # it could not get there and back (F2)
    MODE = 1
    WEIGHT = 2
    DAY_LENGTH = 3
    NIGHTS = 4
    CONVOY_SIZE = 5
    OPENING_HOURS = 6  # they are too short to load or unload it


@dataclass(frozen=True)
class Access:
    """What the fleet can reach. No plan has more vehicles of a type on an arc at once than `fleet`."""

    fleet: Ints  # [type, arc]
    carries: Bools  # [type, arc]: a vehicle of the type can drive the arc with a kit on board
    handles: Bools  # [type, node]: the node is open for long enough to load or unload a kit
    component: Ints  # a label for each node; no aid moves between nodes with different labels
    stock: Ints  # by cluster of stores, between which aid moves freely
    reaches: Bools  # [cluster, node]: its stock can get there, or is there
    supplied: Bools  # by node: some stock does
    max_kits: int  # the most that can be delivered


@for_any_amount
def access_of(network: FieldNetwork) -> Access:
    """Return what the fleet can reach under all the rules."""
    return access_under(network, max(Restriction))


def access_under(network: FieldNetwork, last: Restriction) -> Access:
    """Return what the fleet could reach if the restrictions after `last` were lifted."""
    roads, handles = network, np.ones((len(network.type_ids), network.node_count), dtype=bool)
    if isinstance(network, ItemNetwork):
        roads = network.whole
        if last >= Restriction.OPENING_HOURS:
            handles = network.handling_minutes <= network.longest_handling + HOURS_TOLERANCE
    fleet_under, components = _shared_by_items(roads)
    fleet = fleet_under(last)
    carries = (fleet > 0) & (network.capacity > 0)[:, None]
    stock, reaches = _stock_in_reach(network, [components(arcs.tobytes()) for arcs in carries], handles)
    return Access(
        fleet=fleet,
        carries=carries,
        handles=handles,
        component=components(np.logical_or.reduce(carries).tobytes()),
        stock=stock,
        reaches=reaches,
        supplied=np.logical_or.reduce(reaches),
        max_kits=_max_kits(network, stock, reaches),
    )


def minutes_around_nights(network: FieldNetwork, usable: Bools, minutes: Floats) -> tuple[Floats, Floats]:
    """Return each node's driving minutes from the nearest place for a night, and to the nearest."""
    if network.overnight.all():
        return np.zeros(network.node_count), np.zeros(network.node_count)
    graph, safe = road_graph(network, usable, minutes), np.flatnonzero(network.overnight)
    # A vehicle that is under way may be caught at an unsafe place, or stranded at one.
    ends = np.arange(network.node_count) if network.class_is_stranded.any() else safe
    return from_nearest(graph, np.union1d(safe, network.class_start)), to_nearest(graph, ends)


@for_any_amount
def _shared_by_items(network: FieldNetwork) -> tuple[Callable[[Restriction], Ints], Callable[[bytes], Ints]]:
    """Return `_fleet_on_arcs`, and `_components` for a mask as bytes, both of which keep their results."""
    components = cache(lambda usable: _components(network, np.frombuffer(usable, dtype=bool)))
    return cache(partial(_fleet_on_arcs, network)), components


def _fleet_on_arcs(network: FieldNetwork, last: Restriction) -> Ints:
    """Return the vehicles that can drive each arc, as [type, arc].

    Removing one arc can strand others, so the restrictions are applied until none removes any more.
    """
    usable = np.ones((len(network.type_ids), network.arc_count), dtype=bool)
    if last >= Restriction.MODE:
        usable &= network.mode[:, None] == network.road_mode
    if last >= Restriction.WEIGHT:
        usable &= network.weight[:, None] <= network.max_weight
    fleet = np.zeros(usable.shape, dtype=np.int64)
    changed = np.arange(len(usable))
    while len(changed):
        for kind in changed.tolist():
            fleet[kind] = _vehicles_of_type(
                network, kind, usable[kind] & _fits_a_day(network, kind, usable[kind], last)
            )
        if last >= Restriction.CONVOY_SIZE:
            fleet[:, fleet.sum(axis=0) < network.min_convoy] = 0
        changed = np.flatnonzero(((fleet > 0) != usable).any(axis=1))
        usable = fleet > 0
    return fleet


def _fits_a_day(network: FieldNetwork, kind: int, usable: Bools, last: Restriction) -> Bools:
    """Return the arcs that a type can drive within a day that starts and ends at places for a night (F6)."""
    if math.isinf(network.hours) or last < Restriction.DAY_LENGTH:
        return usable
    minutes = network.minutes(network.speed[kind])
    if last >= Restriction.NIGHTS:
        before, after = minutes_around_nights(network, usable, minutes)
        minutes = before[network.tail] + minutes + after[network.head]
    return minutes <= network.hours + HOURS_TOLERANCE


def _vehicles_of_type(network: FieldNetwork, kind: int, usable: Bools) -> Ints:
    """Return for each usable arc the type's vehicles whose depot is in its strongly connected component."""
    label, own = _components(network, usable), network.class_type == kind
    count = np.zeros(network.node_count, dtype=np.int64)
    np.add.at(count, label[network.class_home[own]], network.class_count[own])
    return count[label[network.tail]] * (usable & (label[network.tail] == label[network.head]))


def _components(network: FieldNetwork, usable: Bools) -> Ints:
    """Label the strongly connected components, as if an arc led to each vehicle from wherever it may end."""
    tail = np.append(network.tail[usable], network.class_home)
    head = np.append(network.head[usable], network.class_start)
    for start in np.unique(network.class_start[network.class_is_stranded]):
        ends = np.flatnonzero(
            np.isfinite(from_nearest(road_graph(network, usable, network.length), np.array([start])))
        )
        tail, head = np.append(tail, ends), np.append(head, np.full(len(ends), start))
    graph = sparse_graph(network.node_count, tail, head, np.ones(len(tail)))
    return connected_components(graph, connection="strong")[1].astype(np.int64)


def _stock_in_reach(network: FieldNetwork, components: list[Ints], handles: Bools) -> tuple[Ints, Bools]:
    """Return the supply of each cluster of stores that has any, and the nodes that it reaches.

    A zone is a strongly connected component of one type's arcs. Aid moves freely within a zone, and from
    one zone to another only at a store that is in both (F3). Stores joined in this way form a cluster.
    """
    count, held = network.node_count, network.supply + network.aboard
    stores = np.flatnonzero(network.is_store | (held > 0))
    # A node that a type cannot reach is a zone by itself. Zones are numbered after the nodes.
    zones = [(kind + 1) * count + label for kind, label in enumerate(components)]
    zone = np.array([np.arange(count), *zones])
    zone[1:] = np.where(handles | (network.aboard > 0), zone[1:], zone[0])
    tail, head = np.tile(stores, len(zone)), zone[:, stores].ravel()
    links = sparse_graph(zone.size, tail, head, np.ones(len(tail)))
    cluster = connected_components(links, directed=False)[1][zone]
    sources = np.flatnonzero(held)
    labels, member_of = np.unique(cluster[0, sources], return_inverse=True)
    stock = np.zeros(len(labels), dtype=np.int64)
    np.add.at(stock, member_of, held[sources])
    reaches = np.array([(cluster == label).any(axis=0) for label in labels], dtype=bool)
    return stock, reaches.reshape(len(labels), count)


def _max_kits(network: FieldNetwork, stock: Ints, reaches: Bools) -> int:
    sites = (network.demand > 0) & reaches.any(axis=0)
    return max_matched(stock, network.demand[sites], reaches[:, sites]) if sites.any() else 0
