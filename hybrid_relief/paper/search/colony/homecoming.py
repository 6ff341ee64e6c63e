"""Line 17 of Algorithm 2, second purpose: vehicles swap the rest of their itineraries, to end nearer home."""

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records
from hybrid_relief.paper.search.colony.ant import NONE, Ant, alight, board, end_with
from hybrid_relief.problem.arrays import Floats, Ints

# Each vehicle is compared with at most this many others, so that work grows only linearly with the fleet.
_MOST_PARTNERS = 24


@inner_kernel
def swap_endings(ant: Ant, returns: Floats, stop: Ints) -> None:
    """Swap between vehicles of one type that meet, so that every convoy keeps its make-up."""
    fleet = len(ant.vehicles)
    step = fleet // _MOST_PARTNERS + 1
    for index in range(fleet):
        one = ant.vehicles[index]
        if one.arc == NONE or stop[0]:
            continue
        for partner in range(index % step, fleet, step):
            other = ant.vehicles[partner]
            if other.arc != NONE and other.type == one.type:
                now = returns[one.group, one.node] + returns[other.group, other.node]
                if returns[one.group, other.node] + returns[other.group, one.node] < now:
                    _swap_after_meeting(ant, one, other)


@inner_kernel
def _swap_after_meeting(ant: Ant, one: Records, other: Records) -> None:
    """Swap from the last convoy that both are in, if there is one."""
    trips, convoys = ant.trips, ant.convoys
    mine, theirs = one.last_trip, other.last_trip
    while trips[mine].arc != trips[theirs].arc:
        if convoys[trips[mine].arc].rank > convoys[trips[theirs].arc].rank:
            mine = trips[mine].previous
        else:
            theirs = trips[theirs].previous
        if mine == NONE or theirs == NONE:
            return
    for giver, taker, shared in ((one, other, mine), (other, one, theirs)):
        trip = giver.last_trip
        while trip != shared:
            alight(convoys, ant.members, giver, trips[trip].arc)
            board(convoys, ant.members, taker, trips[trip].arc)
            trip = trips[trip].previous
    trips[mine].previous, trips[theirs].previous = trips[theirs].previous, trips[mine].previous
    my_last, their_last = one.last_trip, other.last_trip
    end_with(convoys, trips, one, their_last)
    end_with(convoys, trips, other, my_last)
