"""Line 17 of Algorithm 2, first purpose: vehicles hand over the rest of an itinerary, to shorten their own.

Loads and the order of convoys stay as they are, so no exchange can break a rule about the aid.
"""

import math
from typing import NamedTuple

import numpy as np

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.colony.ant import NONE, Ant, alight, board, drop_last_trip, end_with
from hybrid_relief.paper.search.colony.prices import Prices, can_spare
from hybrid_relief.paper.search.colony.trimming import ends_needlessly
from hybrid_relief.problem.arrays import Floats, Ints

_ROUNDS = 4
_ROUNDS_BY_THE_KIT = 2


class Parking(NamedTuple):
    """Where itineraries end: a chain of vehicles for each node."""

    first: Ints  # by node
    vehicles: Records  # next in the chain; and in `turn`, the vehicles from dearest to cheapest for a kit
    rest: Floats  # by type: the price of the part of an itinerary that is on offer


def new_parking(network: Network, ant: Ant) -> Parking:
    kinds = ant.vehicles["type"]
    per_kit = network.cost_per_km[kinds] / ant.vehicles["capacity"] + network.cost_per_kit_km[kinds]
    vehicles = records(len(kinds), next=int, turn=np.argsort(-per_kit, kind="stable"))
    return Parking(np.zeros(network.node_count, dtype=np.int64), vehicles, np.zeros(len(network.capacity)))


@inner_kernel
def hand_over_trips(net: NetworkArrays, ant: Ant, parking: Parking, prices: Prices, stop: Ints) -> None:
    """The first rounds price a larger vehicle by the kit, for it may spare others too; the last, in full."""
    for node in range(len(parking.first)):
        parking.first[node] = NONE
    for index in range(len(ant.vehicles)):
        _park(parking, ant.vehicles[index].node, index)
    for turn in range(_ROUNDS * len(ant.vehicles)):
        index = parking.vehicles[turn % len(ant.vehicles)].turn
        vehicle, by_the_kit = ant.vehicles[index], turn < _ROUNDS_BY_THE_KIT * len(ant.vehicles)
        if vehicle.arc == NONE or stop[0]:
            continue
        _unpark(parking, vehicle.node, index)
        _skip_loops(net.arcs, ant, prices, vehicle)
        while True:
            while ends_needlessly(prices, ant.convoys, vehicle):
                drop_last_trip(ant.convoys, ant.members, ant.trips, vehicle)
            trip, taker = _best_handover(net, ant, parking, prices, vehicle, by_the_kit)
            if taker == NONE:
                break
            _unpark(parking, ant.vehicles[taker].node, taker)
            _hand_over(ant, vehicle, ant.vehicles[taker], trip)
            _park(parking, ant.vehicles[taker].node, taker)
        _park(parking, vehicle.node, index)


@inner_kernel
def _best_handover(
    net: NetworkArrays, ant: Ant, parking: Parking, prices: Prices, vehicle: Records, by_the_kit: bool
) -> tuple[int, int]:
    """The trip from which on a parked vehicle should take over, and that vehicle; or NONE."""
    best_gain, best_trip, best_taker = 0.0, NONE, NONE
    for kind in range(len(parking.rest)):
        parking.rest[kind] = 0.0
    trip = vehicle.last_trip
    while trip != NONE:
        arc = ant.trips[trip].arc
        convoy = ant.convoys[arc]
        _add_to_offer(net, parking.rest, prices, convoy, vehicle, arc)
        saved = parking.rest[vehicle.type] + _saved_before(net, ant, prices, vehicle, trip)
        index = parking.first[convoy.tail]
        while index != NONE:
            taker = ant.vehicles[index]
            if taker.arc == NONE or ant.convoys[taker.arc].rank < convoy.rank:
                spent = prices.returns[taker.group, vehicle.node] - prices.returns[taker.group, taker.node]
                spent += parking.rest[taker.type]
                if taker.arc == NONE:
                    spent += prices.money * net.types[taker.type].cost_fixed
                if by_the_kit and taker.capacity > vehicle.capacity:
                    spent *= vehicle.capacity / taker.capacity
                if saved - spent > best_gain + 1e-12 * saved:
                    best_gain, best_trip, best_taker = saved - spent, trip, index
            index = parking.vehicles[index].next
        trip = ant.trips[trip].previous
    return best_trip, best_taker


@inner_kernel
def _add_to_offer(
    net: NetworkArrays, rest: Floats, prices: Prices, convoy: Records, vehicle: Records, arc: int
) -> None:
    """A type cannot take over if the load would not fit, or if it would slow a convoy when time counts."""
    kit_km = min(convoy.load, vehicle.capacity) * net.arcs[arc].length
    for kind in range(len(rest)):
        rest[kind] += prices.trips[arc, kind] + prices.money * kit_km * net.types[kind].cost_per_kit_km
        too_small = convoy.capacity - vehicle.capacity + net.types[kind].capacity < convoy.load
        if too_small or (prices.hurried and net.minutes[arc, kind] > convoy.minutes):
            rest[kind] = math.inf


@inner_kernel
def _saved_before(net: NetworkArrays, ant: Ant, prices: Prices, vehicle: Records, trip: int) -> float:
    """What stopping short of this trip saves in the way home, and in trips that only led up to it."""
    saved, earlier = prices.returns[vehicle.group, vehicle.node], ant.trips[trip].previous
    while earlier != NONE:
        arc = ant.trips[earlier].arc
        if not can_spare(prices, ant.convoys, vehicle, arc):
            return saved - prices.returns[vehicle.group, ant.convoys[arc].head]
        saved, earlier = saved + prices.trips[arc, vehicle.type], ant.trips[earlier].previous
    return saved + prices.money * net.types[vehicle.type].cost_fixed


@inner_kernel
def _hand_over(ant: Ant, giver: Records, taker: Records, first: int) -> None:
    last, kept = giver.last_trip, ant.trips[first].previous
    trip = last
    while trip != kept:
        alight(ant.convoys, ant.members, giver, ant.trips[trip].arc)
        board(ant.convoys, ant.members, taker, ant.trips[trip].arc)
        trip = ant.trips[trip].previous
    ant.trips[first].previous = taker.last_trip
    end_with(ant.convoys, ant.trips, giver, kept)
    end_with(ant.convoys, ant.trips, taker, last)


@inner_kernel
def _skip_loops(arcs: Records, ant: Ant, prices: Prices, vehicle: Records) -> None:
    """A vehicle that comes back to a node by needless trips takes over from itself: it waits there."""
    trips, trip = ant.trips, vehicle.last_trip
    while trip != NONE:
        earlier = trips[trip].previous
        while earlier != NONE and can_spare(prices, ant.convoys, vehicle, trips[earlier].arc):
            closes_loop = arcs[trips[earlier].arc].tail == arcs[trips[trip].arc].tail
            earlier = trips[earlier].previous
            while closes_loop and trips[trip].previous != earlier:
                alight(ant.convoys, ant.members, vehicle, trips[trips[trip].previous].arc)
                trips[trip].previous = trips[trips[trip].previous].previous
        trip = trips[trip].previous


@inner_kernel
def _park(parking: Parking, node: int, index: int) -> None:
    parking.vehicles[index].next, parking.first[node] = parking.first[node], index


@inner_kernel
def _unpark(parking: Parking, node: int, index: int) -> None:
    ahead, behind = parking.first[node], parking.vehicles[index].next
    if ahead == index:
        parking.first[node] = behind
        return
    while parking.vehicles[ahead].next != index:
        ahead = parking.vehicles[ahead].next
    parking.vehicles[ahead].next = behind
