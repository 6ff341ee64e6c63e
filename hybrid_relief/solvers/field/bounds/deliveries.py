"""The first minute at which each need can get a unit, if nothing else is to be done."""

import math
from functools import cached_property

import numpy as np

from hybrid_relief.problem.units import Floats
from hybrid_relief.roads.distances import from_nearest, road_graph
from hybrid_relief.solvers.field.bounds.access import HOURS_TOLERANCE, access_of
from hybrid_relief.solvers.field.bounds.hours import driving_hours
from hybrid_relief.solvers.field.bounds.items import DispatchNetwork, ItemNetwork
from hybrid_relief.solvers.field.bounds.journeys import JourneyGraph, type_minutes


class LoneJourneys:
    """The journeys of single units through the calendar. See models/dispatch-bounds.md."""

    def __init__(self, whole: DispatchNetwork) -> None:
        self.whole, self.graph, self.minutes = whole, JourneyGraph(whole), type_minutes(whole)
        self._from_store: dict[int, tuple[Floats, Floats]] = {}

    def earliest(self, network: ItemNetwork, since: float = 0.0, leaving: float = 0.0) -> Floats:
        """Return by need the first minute at which it can have a unit of a lot that comes `since` or later.

        With `leaving`, the unit goes on a vehicle whose loading ends no sooner than that minute.
        """
        needs, hours, minutes = network.needs, driving_hours(self.whole), network.handling_minutes
        arrival = np.full((len(minutes), len(needs.ids)), math.inf)
        own = np.full(len(needs.ids), math.inf)
        lots = (network.lot_minute >= since) & (network.lot_kits > 0)
        for store in np.unique(network.lot_node[lots]).tolist():
            landed = float(network.lot_minute[lots & (network.lot_node == store)].min())
            own[needs.node == store] = math.inf if leaving else landed
            ready = np.maximum(landed, self._vehicles_at[:, store]).tolist()
            starts = np.array(
                [self._opening(store, *each) for each in zip(ready, minutes[:, store], strict=True)],
                dtype=float,
            )
            driving, in_all = (table[:, needs.node] for table in self._ways_from(store))
            loaded = max(leaving, (starts + minutes[:, store]).min(initial=math.inf))
            there = np.maximum(hours.after(loaded, driving), starts.min(initial=math.inf) + in_all)
            arrival = np.minimum(arrival, there)
        if network.class_load.any() and not (since or leaving):  # a unit that is aboard may be anywhere
            arrival = np.minimum(arrival, network.class_free_from[network.class_load > 0].min())
        ends = np.maximum(own, needs.earliest)
        for kind, need in np.argwhere(np.isfinite(arrival) & (network.capacity > 0)[:, None]).tolist():
            node, earliest = needs.node[need], needs.earliest[need]
            # At a store or a hub, aid can be unloaded into stock before the need opens.
            ready_at = max(arrival[kind, need], earliest * (not self.whole.is_store[node]))
            unloading = float(minutes[kind, node])
            unloaded = self._opening(node, float(ready_at), unloading) + unloading
            ends[need] = min(ends[need], max(earliest, unloaded))
        return ends

    def _opening(self, node: int, ready: float, minutes: float) -> float:
        """Return the first minute from `ready` on at which a handling can start at a node."""
        if ready == math.inf:
            return ready
        whole, shorter = self.whole, max(0.0, minutes - HOURS_TOLERANCE)
        opens, hours = float(whole.opens[node]), float(whole.open_minutes[node])
        start = whole.calendar.next_opening(opens, hours, ready - HOURS_TOLERANCE * bool(ready), shorter)
        return float(max(ready, start))

    def _ways_from(self, store: int) -> tuple[Floats, Floats]:
        """Return the least minutes of driving to each node, and of driving and stops, as [type, node]."""
        if store not in self._from_store:
            sources = np.array([store])
            self._from_store[store] = (
                self.graph.least(self.minutes, sources=sources),
                self.graph.least(self.minutes, self.whole.stop_minutes, sources=sources),
            )
        return self._from_store[store]

    @cached_property
    def _vehicles_at(self) -> Floats:
        """The first minute at which a vehicle of each type can be at each node."""
        whole, carries = self.whole, access_of(self.whole).carries
        first = np.full((len(carries), whole.node_count), math.inf)
        for kind in np.unique(whole.class_type[whole.capacity[whole.class_type] > 0]).tolist():
            own, roads = whole.class_type == kind, road_graph(whole, carries[kind], self.minutes[kind])
            driving = from_nearest(roads, whole.class_start[own])
            first[kind] = driving_hours(whole).after(whole.class_free_from[own].min(), driving)
        return first
