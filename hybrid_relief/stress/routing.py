"""Decides which vehicles of each trip drive together and which way, in many scenarios at once.

Nothing here depends on the clock, so what arrives can be simulated without the timing.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hybrid_relief.problem.plan import Replan
from hybrid_relief.problem.units import Ints
from hybrid_relief.rules.schedule import ConvoyTrip
from hybrid_relief.stress.detours import Blockages, Detours
from hybrid_relief.stress.losses import LossSimulator
from hybrid_relief.stress.scenarios import Scenarios, labels_of
from hybrid_relief.stress.transfers import GroupLeg, OrderGroup
from hybrid_relief.stress.ways import Limits, Request, Way

Party = tuple[int, ...]  # the legs of a trip that drive together, as indices
_Requests = dict[Request, Scenarios]  # each with the scenarios in which it applies


class PlannedTrip(NamedTuple):
    """A trip of the plan, with what the simulation needs of it."""

    trip: ConvoyTrip
    way: Way
    legs: list[GroupLeg]
    least_size: int  # the fewest vehicles that may drive its roads
    # By leg: the minutes of loading before the trip, and of all handling at the stop after it.
    loading: list[float]
    handling: list[float]


class Drive(NamedTuple):
    """A party's way to a trip's destination, in some of the scenarios."""

    party: Party
    size: int
    request: Request
    way: Way
    scenarios: Scenarios


@dataclass
class RoutedTrip:
    """What becomes of a trip in a batch of `count` scenarios."""

    planned: PlannedTrip
    drives: list[Drive]
    started: list[Scenarios]  # by leg: the scenarios in which it is at the trip's origin beforehand
    count: int

    @cached_property
    def choices(self) -> list[Ints]:
        """By leg and scenario: the number of its drive, counted from 1, or 0 if it misses the stop."""
        numbered = list(enumerate(self.drives, 1))
        return [
            labels_of(((n, drive.scenarios) for n, drive in numbered if leg in drive.party), self.count)
            for leg in range(len(self.planned.legs))
        ]


class Router:
    """Takes the vehicles of a plan through its trips. Those that left before the `replan` go as planned."""

    def __init__(
        self, detours: Detours, simulator: LossSimulator, trips: list[ConvoyTrip], replan: Replan, timed: bool
    ) -> None:
        self._detours, self._now, self._stranded = detours, replan.at, set(replan.stranded)
        # Without the timing, a way that can lose no aid need only exist, and is left empty.
        self._any_way_serves = not (timed or detours.dangerous or detours.unsafe)
        self._next_trip: dict[str, ConvoyTrip] = {}  # by group name: its first that is still to come
        self._types = {kind.id: kind for kind in detours.instance.vehicle_types}
        self._largest_convoy: dict[str, int] = defaultdict(int)  # by group name
        self.trips: list[PlannedTrip] = []  # in order of departure, without the ways home
        next_loading: dict[str, float] = {}  # by group name
        for trip in reversed(trips):
            legs = simulator.legs_of(trip)
            for leg in legs:
                name = leg.group.name
                self._largest_convoy[name] = max(self._largest_convoy[name], len(trip.vehicles))
                if trip.depart >= self._now:
                    self._next_trip[name] = trip
            if any(leg.kits or leg.group.name in next_loading for leg in legs):
                loading = [trip.depart - leg.loading_starts for leg in legs]
                handling = [
                    leg.unloading_ends - trip.arrive + next_loading.get(leg.group.name, 0) for leg in legs
                ]
                least_size = max(simulator.roads[road].min_convoy for road in trip.roads)
                self.trips.append(PlannedTrip(trip, self._way_of(trip), legs, least_size, loading, handling))
                next_loading |= {leg.group.name: each for leg, each in zip(legs, loading, strict=True)}
        self.trips.reverse()

    def _way_of(self, trip: ConvoyTrip) -> Way:
        passed = trip.convoys[:-1] if self._detours.hours else ()
        rests = (each.arrive - trip.depart for each in passed if each.destination not in self._detours.unsafe)
        # A trip of the past runs no risk, so its way lists no roads.
        roads = tuple(trip.roads) if trip.depart >= self._now else ()
        return Way(roads, trip.arrive - trip.depart, tuple(rests))

    def route(self, blockages: Blockages) -> Iterator[RoutedTrip]:
        """Yield the trips in order."""
        places: dict[str, dict[str, Scenarios]] = {}  # by group name and node id: when it is there
        for planned in self.trips:
            trip = planned.trip
            whereabouts = [
                places.setdefault(leg.group.name, {leg.group.depot: blockages.all}) for leg in planned.legs
            ]
            started = [each.get(trip.origin, 0) for each in whereabouts]
            drives: list[Drive] = []
            for node, party, scenarios in _parties(whereabouts):
                drives += self._drives(blockages, planned, node, party, scenarios)
            arrived = [0] * len(whereabouts)
            for drive in drives:
                for leg in drive.party:
                    arrived[leg] |= drive.scenarios
            for each, before, moved in zip(planned.legs, whereabouts, arrived, strict=True):
                after = {node: left for node, there in before.items() if (left := there & ~moved)}
                after[trip.destination] = after.get(trip.destination, 0) | moved
                places[each.group.name] = after
            yield RoutedTrip(planned, drives, started, blockages.count)

    def _drives(
        self, blockages: Blockages, planned: PlannedTrip, origin: str, party: Party, scenarios: Scenarios
    ) -> Iterator[Drive]:
        """Yield a party's drives. Where it has no way, its heaviest type stays and the others try again."""
        trip, hours = planned.trip, self._detours.hours
        while party and scenarios:
            groups = [planned.legs[leg].group for leg in party]
            kinds, size = [self._types[group.type] for group in groups], sum(len(g.vehicles) for g in groups)
            weight, speed = max(kind.weight for kind in kinds), min(kind.speed for kind in kinds)
            limits = Limits(size, weight, speed, kinds[0].mode)
            for request, left in self._requests(blockages, planned, origin, party, scenarios).items():
                ways = []
                if origin == trip.origin and size >= planned.least_size and planned.way.fits(hours, request):
                    ways.append((planned.way, left & ~blockages.blocking(planned.way)))
                    left ^= ways[-1][1]
                if left and origin == trip.destination:
                    ways.append((Way(), left))
                elif left:
                    if self._any_way_serves:
                        ways.append((Way(), left & blockages.connected(limits, origin, trip.destination)))
                        left ^= ways[-1][1]
                    ways += blockages.ways(limits, request, left)
                for way, taken in ways:
                    if taken:
                        scenarios ^= taken
                        yield Drive(party, size, request, way, taken)
            stays = max(kinds, key=lambda kind: (kind.weight, -kind.speed))
            party = tuple(leg for leg, kind in zip(party, kinds, strict=True) if kind is not stays)

    def _requests(
        self, blockages: Blockages, planned: PlannedTrip, origin: str, party: Party, scenarios: Scenarios
    ) -> _Requests:
        """Return the requests for a trip's way.

        A request keeps time free to drive between an unsafe stop, at either end, and a safe place.
        """
        destination, unsafe = planned.trip.destination, self._detours.unsafe
        requests = {Request(origin, destination): scenarios}
        for leg in party if planned.trip.depart >= self._now else ():
            group = planned.legs[leg].group
            # A vehicle is known to be at the origin of its next trip, and a stranded one needs no way out.
            if origin in unsafe and planned.trip is not self._next_trip[group.name]:
                requests = self._widened(blockages, requests, group, Request(None, origin), 0)
            if destination in unsafe and self._stranded.isdisjoint(group.vehicles):
                way_out = Request(destination, None)
                requests = self._widened(blockages, requests, group, way_out, planned.handling[leg])
        return requests

    def _widened(
        self, blockages: Blockages, requests: _Requests, group: OrderGroup, link: Request, handling: float
    ) -> _Requests:
        """Return the requests with time for a group to drive the `link` between a stop and a safe place."""
        kind, widened = self._types[group.type], defaultdict[Request, Scenarios](int)
        # The plan may have others join it at the stop, to pass a road that needs a convoy.
        limits = Limits(self._largest_convoy[group.name], kind.weight, kind.speed, kind.mode)
        for request, scenarios in requests.items():
            for way, taken in blockages.ways(limits, link, scenarios):
                if link.origin:
                    widened[request._replace(after=max(request.after, handling + way.minutes))] |= taken
                else:
                    widened[request._replace(before=max(request.before, way.minutes))] |= taken
        return widened

    def chance_unharmed(self, drive: Drive) -> float:
        """Return the chance that a drive meets no assault."""
        chances = self._detours.unharmed(drive.size)
        return math.prod([chances[road] for road in drive.way.roads if road in chances])


def _parties(whereabouts: list[dict[str, Scenarios]]) -> Iterator[tuple[str, Party, Scenarios]]:
    """Yield each set of legs that are together at a node, with the scenarios in which just these are."""
    for node in dict.fromkeys(node for each in whereabouts for node in each):
        parties: dict[Party, Scenarios] = {(): -1}  # -1 has every bit set
        for leg, each in enumerate(whereabouts):
            if there := each.get(node, 0):
                joined = {(*party, leg): scenarios & there for party, scenarios in parties.items()}
                others = {party: scenarios & ~there for party, scenarios in parties.items()}
                parties = {party: scenarios for party, scenarios in (joined | others).items() if scenarios}
        yield from ((node, party, scenarios) for party, scenarios in parties.items() if party)
