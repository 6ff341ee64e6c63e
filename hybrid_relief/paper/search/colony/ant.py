"""The plan that an ant has in hand."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Ints

NONE = -1

# Itineraries stop growing here, which bounds memory on the largest instances.
_MOST_TRIPS = 2_000_000

# Vehicles by arc and class. 16 bits hold the largest fleet, and these tables are the colony's largest.
Counts = NDArray[np.int16]


class Ant(NamedTuple):
    convoys: Records  # by arc; there is no convoy where size is 0
    sites: Records  # by node: kits sent from its supply and delivered to its demand; its fair share
    vehicles: Records  # group is the class; arc and node are where the itinerary ends
    trips: Records  # an itinerary is a chain from a vehicle's last_trip through previous
    members: Counts
    order: Ints  # the arcs that had a convoy when it was last timed, by departure
    tally: Records  # one record: how much of trips and of order is in use


def new_ant(network: Network) -> Ant:
    group = np.repeat(np.arange(len(network.class_count)), network.class_count)
    kind, depot, arcs = network.class_type[group], network.class_depot[group], network.arc_count
    fair = np.divide(network.fair_share, np.where(network.share_per_kit > 0, network.share_per_kit, np.inf))
    return Ant(
        convoys=records(
            arcs,
            tail=network.tail,
            head=network.head,
            **dict.fromkeys(("size", "capacity", "finishing", "load", "rank"), int),
            **dict.fromkeys(("minutes", "kit_cost", "depart", "arrive"), float),
        ),
        sites=records(
            network.node_count,
            sent=int,
            delivered=int,
            fair=np.minimum(fair.round(), network.demand).astype(np.int64),
        ),
        vehicles=records(
            len(group),
            group=group,
            type=kind,
            capacity=np.minimum(network.capacity[kind], network.deliver),
            depot=depot,
            node=depot,
            arc=NONE,
            last_trip=NONE,
        ),
        trips=records(min(len(group) * arcs, _MOST_TRIPS), arc=int, previous=int),
        members=np.zeros((arcs, len(network.class_count)), dtype=np.int16),
        order=np.zeros(arcs, dtype=np.int64),
        tally=records(1, trips=int, convoys=int),
    )


@inner_kernel
def clear_ant(ant: Ant) -> None:
    """Every vehicle at its depot, and all aid at its supply node."""
    for arc in range(len(ant.convoys)):
        convoy = ant.convoys[arc]
        convoy.size = convoy.capacity = convoy.finishing = convoy.load = 0
        for group in range(ant.members.shape[1]):
            ant.members[arc, group] = 0
    for site in ant.sites:
        site.sent = site.delivered = 0
    for vehicle in ant.vehicles:
        vehicle.node, vehicle.arc, vehicle.last_trip = vehicle.depot, NONE, NONE
    ant.tally[0].trips = 0


@inner_kernel
def board(convoys: Records, members: Counts, vehicle: Records, arc: int) -> None:
    convoys[arc].size += 1
    convoys[arc].capacity += vehicle.capacity
    members[arc, vehicle.group] += 1


@inner_kernel
def alight(convoys: Records, members: Counts, vehicle: Records, arc: int) -> None:
    convoys[arc].size -= 1
    convoys[arc].capacity -= vehicle.capacity
    members[arc, vehicle.group] -= 1


@inner_kernel
def end_with(convoys: Records, trips: Records, vehicle: Records, trip: int) -> None:
    """Make this trip the vehicle's last; with NONE it stays at its depot."""
    if vehicle.arc != NONE:
        convoys[vehicle.arc].finishing -= 1
    vehicle.last_trip, vehicle.arc, vehicle.node = trip, NONE, vehicle.depot
    if trip != NONE:
        vehicle.arc = trips[trip].arc
        vehicle.node = convoys[vehicle.arc].head
        convoys[vehicle.arc].finishing += 1


@inner_kernel
def add_trip(ant: Ant, vehicle: Records, arc: int) -> None:
    trip = ant.tally[0].trips
    ant.tally[0].trips += 1
    ant.trips[trip].arc, ant.trips[trip].previous = arc, vehicle.last_trip
    board(ant.convoys, ant.members, vehicle, arc)
    end_with(ant.convoys, ant.trips, vehicle, trip)


@inner_kernel
def drop_last_trip(convoys: Records, members: Counts, trips: Records, vehicle: Records) -> None:
    alight(convoys, members, vehicle, vehicle.arc)
    end_with(convoys, trips, vehicle, trips[vehicle.last_trip].previous)
