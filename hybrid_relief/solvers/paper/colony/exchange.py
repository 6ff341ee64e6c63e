"""Line 17 of Algorithm 2: a vehicle hands the tail of its itinerary to others, or two swap tails (2-opt*).

Loads and the order of convoys stay as they are, so no exchange can break a rule about the aid.
"""

import math
from typing import NamedTuple

import numpy as np

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import Records, records
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.solvers.paper.arrays import NetworkArrays
from hybrid_relief.solvers.paper.colony.ant import (
    NONE,
    Ant,
    drop_last_trip,
    join_convoy,
    leave_convoy,
    set_last_trip,
)
from hybrid_relief.solvers.paper.colony.trimming import Prices, can_spare, last_trip_is_unnecessary
from hybrid_relief.solvers.paper.network import Network

_ROUNDS = 4  # of handovers, over the whole fleet
_ROUNDS_PER_KIT = 2  # of these, how many price a larger vehicle by the kit

# For a swap, each vehicle is compared with this many others at most, so that work grows only linearly.
_MAX_PARTNERS = 24


class ItineraryEnds(NamedTuple):
    """The vehicles indexed by the node where their itinerary ends, as a linked list for each node."""

    first: Ints  # by node
    vehicles: Records  # `next` in the list; and in `turn`, the vehicles by falling cost for a kit
    # By type, for the tail that could be handed over: the price of its `trips` for one vehicle and of its
    # `load`, and the vehicles `needed`. Then the takers seen so far: their `count`, `first` and `spent`.
    offers: Records


def new_itinerary_ends(network: Network, ant: Ant) -> ItineraryEnds:
    """Return an unfilled index, with the order in which the vehicles are tried."""
    types = ant.vehicles["type"]
    kit_cost = network.cost_per_km[types] / ant.vehicles["capacity"] + network.cost_per_kit_km[types]
    vehicles = records(len(types), next=int, turn=np.argsort(-kit_cost, kind="stable"))
    first = np.zeros(network.node_count, dtype=np.int64)
    prices = dict.fromkeys(("trips", "load", "spent"), float)
    offers = records(len(network.capacity), needed=int, count=int, first=int, **prices)
    return ItineraryEnds(first, vehicles, offers)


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
        while True:
            while last_trip_is_unnecessary(prices, ant.convoys, vehicle):
                drop_last_trip(ant.convoys, ant.class_counts, ant.trips, vehicle)
            trip, taker, count = _best_handover(network, ant, ends, prices, vehicle, per_kit)
            if taker == NONE:
                break
            _hand_over(ant, ends, vehicle, trip, taker, count)
        _add_end(ends, vehicle.node, index)
    # Not all the vehicles that shared a tail may be needed to its end, or have a kit to carry (rule R8).
    for vehicle in ant.vehicles:
        while last_trip_is_unnecessary(prices, ant.convoys, vehicle):
            drop_last_trip(ant.convoys, ant.class_counts, ant.trips, vehicle)


@inner_kernel
def _best_handover(
    network: NetworkArrays, ant: Ant, ends: ItineraryEnds, prices: Prices, vehicle: Records, per_kit: bool
) -> tuple[int, int, int]:
    """Return the first trip of the best tail to hand over, the first of its takers, and their number.

    The takers are free vehicles of one type, as many as the load needs. The first is NONE if nothing gains.
    """
    best_gain, best_trip, best_taker, best_count = 0.0, NONE, NONE, 0
    for offer in ends.offers:
        offer.trips, offer.load, offer.needed = 0.0, 0.0, 1
    trip, room = vehicle.last_trip, len(ant.trips) - ant.in_use[0].trips
    length = 0
    while trip != NONE:
        arc, length = ant.trips[trip].arc, length + 1
        convoy, own = ant.convoys[arc], ends.offers[vehicle.type]
        _extend_offers(network, ends.offers, prices, convoy, vehicle, arc)
        saved = own.trips + own.load + _saved_before(network, ant, prices, vehicle, trip)
        index = ends.first[convoy.tail]
        while index != NONE:
            taker = ant.vehicles[index]
            offer = ends.offers[taker.type]
            if _is_free(ant.convoys, taker, convoy) and (offer.needed - 1) * length <= room:
                if offer.count == 0:
                    offer.first, offer.spent = index, offer.load
                returns = prices.returns[taker.vehicle_class]
                offer.spent += offer.trips + returns[vehicle.node] - returns[taker.node]
                if taker.arc == NONE:
                    offer.spent += prices.cost_price * network.types[taker.type].cost_fixed
                offer.count += 1
                if offer.count == offer.needed:
                    offer.count = 0
                    if per_kit and taker.capacity > vehicle.capacity:
                        offer.spent *= vehicle.capacity / taker.capacity
                    if saved - offer.spent > best_gain + 1e-12 * saved:
                        best_gain, best_trip = saved - offer.spent, trip
                        best_taker, best_count = offer.first, offer.needed
            index = ends.vehicles[index].next
        trip = ant.trips[trip].previous
    return best_trip, best_taker, best_count


@inner_kernel
def _is_free(convoys: Records, vehicle: Records, convoy: Records) -> bool:
    """Return whether a vehicle at a convoy's node is unused, or came with a convoy earlier in the order."""
    return vehicle.arc == NONE or convoys[vehicle.arc].rank < convoy.rank


@inner_kernel
def _extend_offers(
    network: NetworkArrays, offers: Records, prices: Prices, convoy: Records, vehicle: Records, arc: int
) -> None:
    """Add one trip to the tail for each type, and forget the takers seen so far.

    The price is inf for a type that would slow the convoy when time counts.
    """
    kit_km = min(convoy.load, vehicle.capacity) * network.arcs[arc].length
    left_over = convoy.load - (convoy.capacity - vehicle.capacity)
    for vehicle_type in range(len(offers)):
        offer, type_data = offers[vehicle_type], network.types[vehicle_type]
        offer.count = 0
        offer.trips += prices.trips[arc, vehicle_type]
        offer.load += prices.cost_price * kit_km * type_data.cost_per_kit_km
        if left_over > offer.needed * type_data.capacity:
            offer.needed = -(-left_over // max(1, type_data.capacity))
        if prices.time_counts and network.minutes[arc, vehicle_type] > convoy.minutes:
            offer.trips = math.inf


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
def _hand_over(ant: Ant, ends: ItineraryEnds, giver: Records, first: int, index: int, count: int) -> None:
    """Give the trips from `first` onwards to `count` free vehicles of one type, from `index` in its list."""
    convoy, vehicle_type = ant.convoys[ant.trips[first].arc], ant.vehicles[index].type
    while count > 0:
        taker, behind = ant.vehicles[index], ends.vehicles[index].next
        if taker.type == vehicle_type and _is_free(ant.convoys, taker, convoy):
            count -= 1
            _remove_end(ends, taker.node, index)
            if count > 0:
                _copy_tail(ant, giver, taker, first)
            else:
                _move_tail(ant, giver, taker, first)
            _add_end(ends, taker.node, index)
        index = behind


@inner_kernel
def _copy_tail(ant: Ant, giver: Records, taker: Records, first: int) -> None:
    """Append a copy of the giver's trips from `first` onwards to the taker's itinerary."""
    last, trip, kept = ant.in_use[0].trips, giver.last_trip, ant.trips[first].previous
    while trip != kept:
        copy = ant.trips[ant.in_use[0].trips]
        ant.in_use[0].trips += 1
        copy.arc, trip = ant.trips[trip].arc, ant.trips[trip].previous
        copy.previous = taker.last_trip if trip == kept else ant.in_use[0].trips
        join_convoy(ant.convoys, ant.class_counts, taker, copy.arc)
    set_last_trip(ant.convoys, ant.trips, taker, last)


@inner_kernel
def _move_tail(ant: Ant, giver: Records, taker: Records, first: int) -> None:
    """Move the giver's trips from `first` onwards to the end of the taker's itinerary."""
    last, kept = giver.last_trip, ant.trips[first].previous
    _change_convoys(ant, giver, taker, kept)
    ant.trips[first].previous = taker.last_trip
    set_last_trip(ant.convoys, ant.trips, giver, kept)
    set_last_trip(ant.convoys, ant.trips, taker, last)


@inner_kernel
def _change_convoys(ant: Ant, giver: Records, taker: Records, kept: int) -> None:
    """Put the taker in the giver's place in each convoy that comes after the giver's trip `kept`."""
    trip = giver.last_trip
    while trip != kept:
        leave_convoy(ant.convoys, ant.class_counts, giver, ant.trips[trip].arc)
        join_convoy(ant.convoys, ant.class_counts, taker, ant.trips[trip].arc)
        trip = ant.trips[trip].previous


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


@inner_kernel
def swap_tails(ant: Ant, returns: Floats, stop: Ints) -> None:
    """Swap tails wherever that lowers the return costs.

    Only vehicles of one type that share a convoy swap, so every convoy keeps its numbers by type.
    """
    fleet = len(ant.vehicles)
    step = fleet // _MAX_PARTNERS + 1
    for index in range(fleet):
        one = ant.vehicles[index]
        if one.arc == NONE or stop[0]:
            continue
        for partner in range(index % step, fleet, step):
            other = ant.vehicles[partner]
            if other.arc != NONE and other.type == one.type:
                now = returns[one.vehicle_class, one.node] + returns[other.vehicle_class, other.node]
                swapped = returns[one.vehicle_class, other.node] + returns[other.vehicle_class, one.node]
                if swapped < now:
                    _swap_after_meeting(ant, one, other)


@inner_kernel
def _swap_after_meeting(ant: Ant, one: Records, other: Records) -> None:
    """Swap what follows the last convoy that both vehicles are in, if there is one."""
    trips, convoys = ant.trips, ant.convoys
    trip_of_one, trip_of_other = one.last_trip, other.last_trip
    while trips[trip_of_one].arc != trips[trip_of_other].arc:
        if convoys[trips[trip_of_one].arc].rank > convoys[trips[trip_of_other].arc].rank:
            trip_of_one = trips[trip_of_one].previous
        else:
            trip_of_other = trips[trip_of_other].previous
        if trip_of_one == NONE or trip_of_other == NONE:
            return
    _change_convoys(ant, one, other, trip_of_one)
    _change_convoys(ant, other, one, trip_of_other)
    first, second = trips[trip_of_one], trips[trip_of_other]
    first.previous, second.previous = second.previous, first.previous
    last_of_one, last_of_other = one.last_trip, other.last_trip
    set_last_trip(convoys, trips, one, last_of_other)
    set_last_trip(convoys, trips, other, last_of_one)
