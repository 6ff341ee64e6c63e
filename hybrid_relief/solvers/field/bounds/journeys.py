"""The best journey of one kit from any supply to each node, with changes of vehicle at stores only (F3)."""

import math

import numpy as np

from hybrid_relief.problem.calendar import DAY
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.roads.distances import (
    Digraph,
    for_any_amount,
    from_nearest,
    road_graph,
    sparse_graph,
    to_nearest,
)
from hybrid_relief.roads.network import FieldNetwork
from hybrid_relief.solvers.field.bounds.access import HOURS_TOLERANCE, access_of, minutes_around_nights

# Up to this many arcs, counted once for each type, nights are followed road by road, in plain Python.
_MAX_TIMED_ARCS = 400_000


class JourneyGraph:
    """A copy of the roads for each vehicle type, and one of the nodes for aid that is on the ground.

    Its arcs are first the drives, then the loadings at stores, and then the unloadings there.
    """

    def __init__(self, network: FieldNetwork) -> None:
        self.network, count = network, network.node_count
        self.size = (len(network.type_ids) + 1) * count
        self.drive_type, self.drive_arc = np.nonzero(access_of(network).carries)
        self.stop_type, self.stop_node = np.nonzero(np.outer(network.capacity > 0, network.is_store))
        layer, on_board = (self.drive_type + 1) * count, (self.stop_type + 1) * count + self.stop_node
        self.tail = np.concatenate([layer + network.tail[self.drive_arc], self.stop_node, on_board])
        self.head = np.concatenate([layer + network.head[self.drive_arc], on_board, self.stop_node])

    def least(
        self, rate: Floats, handling: Floats | None = None, aboard: bool = False, sources: Ints | None = None
    ) -> Floats:
        """Return the least sum with which a kit arrives at each node on each type, as [type, node].

        `rate` is by [type, arc]. `handling` is by type, and counts for each loading or unloading before
        that arrival. The kit is now in stock, at any of the `sources` if given, or else `aboard` a vehicle.
        """
        drives = rate[self.drive_type, self.drive_arc]
        stops = np.zeros(len(self.stop_type)) if handling is None else handling[self.stop_type]
        graph = sparse_graph(self.size, self.tail, self.head, np.concatenate([drives, stops, stops]))
        network = self.network
        on_board = ((network.class_type + 1) * network.node_count + network.class_start)[
            network.class_load > 0
        ]
        stores = np.flatnonzero(network.supply) if sources is None else sources
        reached = from_nearest(graph, on_board if aboard else stores)
        least = self.by_last_drive(reached[self.tail[: len(drives)]] + drives)
        if aboard:
            least[network.class_type, network.class_start] = 0
        return least

    def from_each_source(self, rate: Floats, handling: Floats | None = None) -> Floats:
        """Return `least` for a kit in stock and, if there are any, for one aboard: [source, type, node]."""
        sources = (False, True) if self.network.class_load.any() else (False,)
        return np.array([self.least(rate, handling, aboard) for aboard in sources])

    def by_last_drive(self, values: Floats) -> Floats:
        """Return the least of the values of the drives into each node, as [type, node]."""
        least = np.full(self.size, math.inf)
        np.minimum.at(least, self.head[: len(values)], values)
        return least.reshape(-1, self.network.node_count)[1:]


def type_minutes(network: FieldNetwork) -> Floats:
    """Return the minutes of each arc for a vehicle that no slower one holds up, as [type, arc]."""
    return 60 * network.length / np.minimum(network.road_speed, network.speed[:, None])


def back_to_a_store(network: FieldNetwork, rate: Floats) -> Floats:
    """Return the least sum of `rate` on the way from each node to a store, as [type, node].

    A vehicle that is under way need not come from its home, and so its way may end there instead. One
    that is stranded may end anywhere.
    """
    if network.class_is_stranded.any():
        return np.zeros((len(rate), network.node_count))
    stores, carries = np.flatnonzero(network.is_store), access_of(network).carries
    stores = np.union1d(stores, network.class_home) if network.is_under_way else stores
    ways = [to_nearest(road_graph(network, *row), stores) for row in zip(carries, rate, strict=True)]
    return np.reshape(ways, (len(rate), network.node_count))


def minute_after(work: Floats, day_length: float) -> Floats:
    """Return the first minute by which this many minutes of work fit into days of this length."""
    if day_length >= DAY:
        return work
    nights = np.maximum(0, np.ceil(work / (day_length + HOURS_TOLERANCE)) - 1)
    return work + nights * max(0.0, DAY - day_length - HOURS_TOLERANCE)


def work_before(minute: Floats, hours: float, day_length: float) -> Floats:
    """Return the minutes of work that days of this length hold before a minute: `minute_after` reversed.

    The part of a day that follows the driving `hours` is left out until that day is over.
    """
    days, today = np.divmod(minute, DAY)
    return days * min(day_length, DAY) + np.minimum(today, hours)


@for_any_amount
def earliest_deliveries(network: FieldNetwork) -> Floats:
    """Return for each node the first minute at which a kit from a supply can have been unloaded there."""
    graph, minutes = JourneyGraph(network), type_minutes(network)
    handling = network.stop_minutes + network.minutes_per_kit
    may_wait = math.isfinite(network.hours) or _depots_matter(network)
    if may_wait and len(graph.drive_arc) <= _MAX_TIMED_ARCS and not network.is_under_way:
        arrival = _timed_arrivals(graph, minutes, handling)
    else:
        now = network.class_free_from.min(initial=1e9)
        driven = work_before(now, network.hours, network.hours) + graph.from_each_source(minutes).min(axis=0)
        arrival = np.maximum(
            now + graph.from_each_source(minutes, handling).min(axis=0), minute_after(driven, network.hours)
        )
    return (arrival + handling[:, None]).min(axis=0, initial=math.inf)


def _depots_matter(network: FieldNetwork) -> bool:
    """Return whether some type has to drive to a supply before it can load there."""
    based = np.zeros((len(network.type_ids), network.node_count), dtype=bool)
    based[network.class_type, network.class_home] = True
    return not based[:, network.supply > 0].all()


class _Timetable:
    """The earliest arrivals of one type's vehicles over single arcs, within the driving hours (F6)."""

    def __init__(self, network: FieldNetwork, kind: int, minutes: Floats) -> None:
        before, after = minutes_around_nights(network, access_of(network).fleet[kind] > 0, minutes)
        self.minutes = minutes.tolist()
        # The times of day between which a vehicle can set out on each arc, and still reach a safe place
        self.first = before[network.tail].tolist()
        self.last = (network.hours + HOURS_TOLERANCE - minutes - after[network.head]).tolist()

    def arrival(self, arc: int, ready: float) -> float:
        day, time_of_day = divmod(ready, DAY)
        if time_of_day > self.last[arc]:
            day, time_of_day = day + 1, 0.0
        return day * DAY + max(time_of_day, self.first[arc]) + self.minutes[arc]


def _timed_arrivals(graph: JourneyGraph, minutes: Floats, handling: Floats) -> Floats:
    """Return the earliest arrival of a kit as [type, node], with the nights and the drive from the depot."""
    network = graph.network
    timetables = [_Timetable(network, kind, row) for kind, row in enumerate(minutes)]
    vehicles = np.array([_vehicle_arrivals(network, *each) for each in enumerate(timetables)])
    drives = list(zip(graph.drive_type.tolist(), graph.drive_arc.tolist(), strict=True))
    vehicle_ready = [*vehicles[graph.stop_type, graph.stop_node].tolist(), *[0.0] * len(graph.stop_type)]
    stop_minutes = 2 * handling[graph.stop_type].tolist()

    def arrival(step: int, ready: float) -> float:
        if ready == math.inf:
            return ready
        if (stop := step - len(drives)) >= 0:
            return max(ready, vehicle_ready[stop]) + stop_minutes[stop]
        kind, arc = drives[step]
        return timetables[kind].arrival(arc, ready)

    sources = np.flatnonzero(network.supply).tolist()
    reached = Digraph(graph.size, graph.tail, graph.head).earliest(sources, arrival)
    ready = reached[graph.tail[: len(drives)]].tolist()
    return graph.by_last_drive(np.array([arrival(*each) for each in enumerate(ready)]))


def _vehicle_arrivals(network: FieldNetwork, kind: int, timetable: _Timetable) -> Floats:
    """Return the first minute at which an empty vehicle of a type can be at each node."""
    arcs = np.flatnonzero(access_of(network).carries[kind])
    arc_of, depots = arcs.tolist(), network.class_home[network.class_type == kind].tolist()
    roads = Digraph(network.node_count, network.tail[arcs], network.head[arcs])
    return roads.earliest(depots, lambda step, ready: timetable.arrival(arc_of[step], ready))
