"""The facts that the outputs of a plan share: trips, activities, traffic and deliveries."""

import math
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from hybrid_relief.planning.amounts import why_unserved
from hybrid_relief.problem.instance import Node, positions_of
from hybrid_relief.problem.plan import Handling
from hybrid_relief.problem.units import amount_of
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.needs import Needs
from hybrid_relief.report.words import long_duration
from hybrid_relief.rules.handlings import handlings_of
from hybrid_relief.rules.schedule import ConvoyTrip, activities_of, trips_of


class Traffic(NamedTuple):
    """What uses one road, in both directions together."""

    passes: int  # one for each vehicle, each time
    load: float


class VehicleTotals(NamedTuple):
    """One vehicle's work in the whole operation."""

    trips: int
    km: float
    carried: float  # the aid that it loads
    last_arrival: float


def stop_numbers(trips: list[ConvoyTrip]) -> dict[str, int]:
    """Return the number of each stop of a day's trips, by node id, from 1 in order of first visit."""
    nodes = dict.fromkeys([trips[0].origin, *(trip.destination for trip in trips)])
    return {node: number for number, node in enumerate(nodes, 1)}


class Operation:
    """A valid plan, seen as trips. Trips are numbered from 1 in order of departure."""

    def __init__(self, context: ReportContext) -> None:
        self.context, self.clock = context, context.clock
        self.instance, self.plan = context.instance, context.plan
        self.has_field_rules = self.instance.rules == "field"
        self.trips = trips_of(self.instance, self.plan)
        self.activities = activities_of(self.instance, self.plan, self.trips)  # of each vehicle that drives
        self.end = max((each[-1].end for each in self.activities.values()), default=0.0)  # of the last one
        self.positions = positions_of(self.instance)
        self._numbers = {id(trip): number for number, trip in enumerate(self.trips, 1)}

    def number_of(self, trip: ConvoyTrip) -> int:
        return self._numbers[id(trip)]

    @cached_property
    def alike(self) -> dict[str, list[str]]:
        """The vehicles that share a page of orders, by the first one's id.

        The paper's fleets are large, so those with the same orders do. Under field rules each has its own.
        """
        groups = defaultdict(list)
        for vehicle in self.plan.vehicles:
            if activities := self.activities.get(vehicle.id):
                orders = (vehicle.type, *((id(each.trip), each.kind, each.amount) for each in activities))
                groups[vehicle.id if self.has_field_rules else orders].append(vehicle.id)
        return {names[0]: names for names in groups.values()}

    def name_of(self, vehicle: str) -> str:
        """Return a name for the vehicles that share this one's orders, such as "truck-1 and 8 more"."""
        more = len(self.alike[vehicle]) - 1
        return f"{vehicle} and {more:,} more" if more else vehicle

    @cached_property
    def places(self) -> list[Node]:
        """The stores, sites, hubs and depots."""
        depots = {group.depot for group in self.instance.fleet}
        return [n for n in self.instance.nodes if n.supply or n.demand or n.hub or n.id in depots]

    @cached_property
    def traffic(self) -> dict[str, Traffic]:
        """The traffic of each road in use, by road id."""
        passes, loads = defaultdict[str, int](int), defaultdict[str, list[float]](list)
        for trip in self.trips:
            size, load = len(trip.vehicles), trip.load
            for convoy in trip.convoys:
                passes[convoy.road] += size
                loads[convoy.road].append(load)
        return {road: Traffic(passes[road], amount_of(1, math.fsum(loads[road]))) for road in passes}

    @cached_property
    def needs(self) -> Needs | None:
        """What each need gets, if the instance has items."""
        return Needs(self.context) if self.instance.items else None

    @cached_property
    def deliveries(self) -> list[Handling]:
        """The handlings that give aid to a site for good, in the order in which they end."""
        handlings = handlings_of(self.instance, self.plan)
        return sorted((each for each in handlings if each.delivered), key=lambda each: each.end)

    @cached_property
    def served_at(self) -> dict[str, float]:
        """The minute of each site's last delivery, by node id."""
        return {delivery.node: delivery.end for delivery in self.deliveries}

    @cached_property
    def sites_by_share(self) -> list[Node]:
        """The nodes with demand: the smallest share of it first, and of like shares the largest need."""
        sites, got = (node for node in self.instance.nodes if node.demand), self.plan.deliveries
        return sorted(sites, key=lambda node: (got.get(node.id, 0) / node.demand, -node.demand))

    @cached_property
    def unserved(self) -> dict[str, str]:
        """The sites that get nothing, by node id, with the cause and its remedy under field rules.

        With items, it is the needs that have causes.
        """
        if self.needs or not self.has_field_rules:
            return {node.id: "" for node in self.sites_by_share if not self.plan.deliveries.get(node.id)}
        return why_unserved(self.instance, self.plan, self.context.criterion_limits)

    def totals_of(self, vehicle: str) -> VehicleTotals:
        activities = self.activities[vehicle]
        drives = [each for each in activities if each.kind == "drive"]
        loaded = math.fsum(each.amount for each in activities if each.kind == "load")
        km = sum(each.trip.km for each in drives)
        return VehicleTotals(len(drives), km, amount_of(1, loaded), drives[-1].end)

    def when_done(self) -> str:
        """Return the sentences that say when the last aid is unloaded, and when all vehicles are home."""
        if not self.trips:
            return "No vehicle needs to drive."
        done, finish = self.plan.criteria["time"], self.context.wording.finish
        at = f" {self.clock.when(done)}," if self.clock.start else ""
        first = f"{finish}{at} {long_duration(done)} after the start." if self.deliveries else ""
        if not self.has_field_rules:
            return first
        home = max(trip.arrive for trip in self.trips)
        last = "The last drive ends" if self.plan.absent else "The last vehicle is home"
        return f"{first} {last} {self.clock.when(home)}.".strip()
