"""Line 17 of Algorithm 2, first purpose: a vehicle hands the tail of its itinerary to another one.

Loads and the order of convoys stay as they are, so no exchange can break a rule about the aid.
"""

import math
from typing import NamedTuple

import numpy as np

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.colony.improvement.prices import Prices, can_spare
from hybrid_relief.paper.search.colony.improvement.trimming import last_trip_is_unnecessary
from hybrid_relief.paper.search.colony.solution.ant import (
    NONE,
    Ant,
    drop_last_trip,
    join_convoy,
    leave_convoy,
    set_last_trip,
)
from hybrid_relief.problem.arrays import Floats, Ints

_ROUNDS = 4
_ROUNDS_PER_KIT = 2  # of these, how many price a larger vehicle by the kit


class ItineraryEnds(NamedTuple):
    """The vehicles indexed by the node where their itinerary ends, as a linked list for each node."""

    first: Ints  # by node
    vehicles: Records  # `next` in the list; and in `turn`, the vehicles by falling cost for a kit
    tail_price: Floats  # by type: the price of the tail that could be handed over


def new_itinerary_ends(network: Network, ant: Ant) -> ItineraryEnds:
    """Return an unfilled index, with the order in which the vehicles are tried."""
    types = ant.vehicles["type"]
    kit_cost = network.cost_per_km[types] / ant.vehicles["capacity"] + network.cost_per_kit_km[types]
    vehicles = records(len(types), next=int, turn=np.argsort(-kit_cost, kind="stable"))
    first = np.zeros(network.node_count, dtype=np.int64)
    return ItineraryEnds(first, vehicles, np.zeros(len(network.capacity)))


@inner_kernel
def hand_over_trips(
    network: NetworkArrays, ant: Ant, ends: ItineraryEnds, prices: Prices, stop: Ints
) -> None:
    """Hand over tails wherever that lowers the price, in a few rounds over the fleet.

    The first rounds price a larger vehicle by the kit, since it may replace others too. The last rounds
    charge its full price.
    """
    for node in range(len(ends.first)):
        ends.first[node] = NONE
    for index in range(len(ant.vehicles)):
        _add_end(ends, ant.vehicles[index].node, index)
    for turn in range(_ROUNDS * len(ant.vehicles)):
        index = ends.vehicles[turn % len(ant.vehicles)].turn
        vehicle, per_kit = ant.vehicles[index], turn < _ROUNDS_PER_KIT * len(ant.vehicles)
        if vehicle.arc == NONE or stop[0]:
            continue
        _remove_end(ends, vehicle.node, index)
        _skip_loops(network.arcs, ant, prices, vehicle)
        while True:
            while last_trip_is_unnecessary(prices, ant.convoys, vehicle):
                drop_last_trip(ant.convoys, ant.class_counts, ant.trips, vehicle)
            trip, taker = _best_handover(network, ant, ends, prices, vehicle, per_kit)
            if taker == NONE:
                break
            _remove_end(ends, ant.vehicles[taker].node, taker)
            _hand_over(ant, vehicle, ant.vehicles[taker], trip)
            _add_end(ends, ant.vehicles[taker].node, taker)
        _add_end(ends, vehicle.node, index)


@inner_kernel
def _best_handover(
    network: NetworkArrays, ant: Ant, ends: ItineraryEnds, prices: Prices, vehicle: Records, per_kit: bool
) -> tuple[int, int]:
    """Return the first trip of the best tail to hand over, and the vehicle to take it; or NONE twice."""
    best_gain, best_trip, best_taker = 0.0, NONE, NONE
    for vehicle_type in range(len(ends.tail_price)):
        ends.tail_price[vehicle_type] = 0.0
    trip = vehicle.last_trip
    while trip != NONE:
        arc = ant.trips[trip].arc
        convoy = ant.convoys[arc]
        _add_to_tail_price(network, ends.tail_price, prices, convoy, vehicle, arc)
        saved = ends.tail_price[vehicle.type] + _saved_before(network, ant, prices, vehicle, trip)
        index = ends.first[convoy.tail]
        while index != NONE:
            taker = ant.vehicles[index]
            if taker.arc == NONE or ant.convoys[taker.arc].rank < convoy.rank:
                returns = prices.returns[taker.vehicle_class]
                spent = returns[vehicle.node] - returns[taker.node]
                spent += ends.tail_price[taker.type]
                if taker.arc == NONE:
                    spent += prices.cost_price * network.types[taker.type].cost_fixed
                if per_kit and taker.capacity > vehicle.capacity:
                    spent *= vehicle.capacity / taker.capacity
                if saved - spent > best_gain + 1e-12 * saved:
                    best_gain, best_trip, best_taker = saved - spent, trip, index
            index = ends.vehicles[index].next
        trip = ant.trips[trip].previous
    return best_trip, best_taker


@inner_kernel
def _add_to_tail_price(
    network: NetworkArrays, tail_price: Floats, prices: Prices, convoy: Records, vehicle: Records, arc: int
) -> None:
    """Add one trip to the tail's price for each type.

    The price is inf for a type that the load would not fit, or that would slow a convoy when time counts.
    """
    kit_km = min(convoy.load, vehicle.capacity) * network.arcs[arc].length
    for vehicle_type in range(len(tail_price)):
        type_data = network.types[vehicle_type]
        load_price = prices.cost_price * kit_km * type_data.cost_per_kit_km
        tail_price[vehicle_type] += prices.trips[arc, vehicle_type] + load_price
        too_small = convoy.capacity - vehicle.capacity + type_data.capacity < convoy.load
        if too_small or (prices.time_counts and network.minutes[arc, vehicle_type] > convoy.minutes):
            tail_price[vehicle_type] = math.inf


@inner_kernel
def _saved_before(network: NetworkArrays, ant: Ant, prices: Prices, vehicle: Records, trip: int) -> float:
    """Return what stopping short of this trip saves in the return trip, and in trips that only led to it."""
    saved, earlier = prices.returns[vehicle.vehicle_class, vehicle.node], ant.trips[trip].previous
    while earlier != NONE:
        arc = ant.trips[earlier].arc
        if not can_spare(prices, ant.convoys, vehicle, arc):
            return saved - prices.returns[vehicle.vehicle_class, ant.convoys[arc].head]
        saved, earlier = saved + prices.trips[arc, vehicle.type], ant.trips[earlier].previous
    return saved + prices.cost_price * network.types[vehicle.type].cost_fixed


@inner_kernel
def _hand_over(ant: Ant, giver: Records, taker: Records, first: int) -> None:
    """Move the giver's trips from `first` onwards to the end of the taker's itinerary."""
    last, kept = giver.last_trip, ant.trips[first].previous
    trip = last
    while trip != kept:
        leave_convoy(ant.convoys, ant.class_counts, giver, ant.trips[trip].arc)
        join_convoy(ant.convoys, ant.class_counts, taker, ant.trips[trip].arc)
        trip = ant.trips[trip].previous
    ant.trips[first].previous = taker.last_trip
    set_last_trip(ant.convoys, ant.trips, giver, kept)
    set_last_trip(ant.convoys, ant.trips, taker, last)


@inner_kernel
def _skip_loops(arcs: Records, ant: Ant, prices: Prices, vehicle: Records) -> None:
    """Remove loops of unnecessary trips from an itinerary. The vehicle waits at the loop's node instead."""
    trips, trip = ant.trips, vehicle.last_trip
    while trip != NONE:
        earlier = trips[trip].previous
        while earlier != NONE and can_spare(prices, ant.convoys, vehicle, trips[earlier].arc):
            closes_loop = arcs[trips[earlier].arc].tail == arcs[trips[trip].arc].tail
            earlier = trips[earlier].previous
            while closes_loop and trips[trip].previous != earlier:
                leave_convoy(ant.convoys, ant.class_counts, vehicle, trips[trips[trip].previous].arc)
                trips[trip].previous = trips[trips[trip].previous].previous
        trip = trips[trip].previous


@inner_kernel
def _add_end(ends: ItineraryEnds, node: int, index: int) -> None:
    """Add a vehicle to a node's list."""
    ends.vehicles[index].next, ends.first[node] = ends.first[node], index


@inner_kernel
def _remove_end(ends: ItineraryEnds, node: int, index: int) -> None:
    """Remove a vehicle from a node's list."""
    ahead, behind = ends.first[node], ends.vehicles[index].next
    if ahead == index:
        ends.first[node] = behind
        return
    while ends.vehicles[ahead].next != index:
        ahead = ends.vehicles[ahead].next
    ends.vehicles[ahead].next = behind
