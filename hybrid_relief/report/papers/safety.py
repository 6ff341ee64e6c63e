"""Writes the safety rules of a driver's day: hours, compulsory company, weight limits and unsafe nights."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import accumulate, groupby
from typing import NamedTuple, TypeVar

from hybrid_relief.problem.calendar import DAY, TIME_TOLERANCE, day_of, driving_minutes
from hybrid_relief.problem.data_warnings import weighs_less_than_its_load
from hybrid_relief.problem.instance import Road, VehicleType, open_arcs, overnight_nodes
from hybrid_relief.problem.plan import Vehicle
from hybrid_relief.report.papers.modes import ModeWords
from hybrid_relief.report.papers.phrases import Phrases
from hybrid_relief.rules.schedule import ConvoyTrip

_MAX_LISTED = 8  # roads or places in one rule; the plan keeps the others too

T = TypeVar("T")


class _Limit(NamedTuple):
    """A road with a weight limit, which leads from a node of a trip to `end`."""

    tonnes: float
    road: Road
    trip: ConvoyTrip
    position: int  # of that node in the trip
    end: str


class SafetyRules:
    """The rules that bear on each driver's day. They follow from the trips alone, whoever shares them."""

    def __init__(self, phrases: Phrases, landmarks: set[str]) -> None:
        self._operation, self._instance, self._landmarks = phrases.operation, phrases.instance, landmarks
        instance, self._labels, self._clock = phrases.instance, phrases.labels, phrases.clock
        self._language, self._, self._types = phrases.language, phrases.language.gettext, phrases.types
        self._hours = driving_minutes(instance.day_start, instance.day_end)
        self._safe = overnight_nodes(instance)
        self._roads = {road.id: road for road in instance.roads}
        self._least = {road.id: road.min_convoy for road in instance.roads if road.min_convoy > 1}
        self._limited_from: dict[str, list[tuple[float, Road, str]]] = defaultdict(list)
        for road, origin, destination in open_arcs(instance):
            if road.max_weight:
                self._limited_from[origin].append((road.max_weight, road, destination))

    def least_convoy(self, trip: ConvoyTrip) -> int:
        """Return the fewest vehicles that may drive the whole of a trip."""
        return max(self._least.get(name, 1) for name in trip.roads) if self._least else 1

    def of(self, vehicle: Vehicle, day: int, trips: list[ConvoyTrip]) -> list[str]:
        """Return the rules for a vehicle's trips of one day, as sentences."""
        rules, kind = [], self._types[vehicle.id]
        if self._hours:
            rules.append(
                ModeWords(self._language, kind.mode).hours(self._instance.day_start, self._instance.day_end)
            )
        if self._least:
            rules += (rule for trip in trips if self.least_convoy(trip) > 1 for rule in self._company(trip))
        if self._limited_from:
            rules += self._weight_limits(kind, trips)
        if self._hours:
            rules += self._nights(day, trips, day_of(self._hours, trips[0].depart) * DAY + self._hours)
        return rules

    def _company(self, trip: ConvoyTrip) -> Iterator[str]:
        points, end = self._points(trip), 0
        for least, run in groupby(trip.roads, lambda name: self._least.get(name, 1)):
            start, end = end, end + len(list(run))
            if least > 1:
                yield self._(
                    "Trip {trip}, from {start} to {end}: "
                    "do not go on with fewer than {least} vehicles, counting your own.",
                    trip=self._operation.number_of(trip),
                    start=points[start],
                    end=points[end],
                    least=least,
                )

    def _weight_limits(self, kind: VehicleType, trips: list[ConvoyTrip]) -> Iterator[str]:
        """Yield the limits of the roads on the way, and of those beside it that the vehicle may not take."""
        weight = kind.weight
        driven: dict[str, _Limit] = {}
        barred: dict[str, _Limit] = {}
        for trip in trips:
            for index, (node, taken) in enumerate(zip(_nodes(trip), [*trip.roads, None], strict=True)):
                for tonnes, road, end in self._limited_from.get(node, ()):
                    if road.id == taken or (weight > tonnes and road.mode == kind.mode):
                        found = driven if road.id == taken else barred
                        found.setdefault(road.id, _Limit(tonnes, road, trip, index, end))
        tonnage = self._language.number(weight)
        if barred:
            roads = self._limits_text(barred)
            yield self._("Too weak for your {weight} t, so keep off: {roads}.", weight=tonnage, roads=roads)
        # A weight of 0 means that none was given.
        if driven and weight > 0 and not weighs_less_than_its_load(self._instance, kind):
            yield self._(
                "Your {weight} t may pass: {roads}.", weight=tonnage, roads=self._limits_text(driven)
            )
        elif driven:
            yield self._("Check your vehicle's weight for: {roads}.", roads=self._limits_text(driven))

    def _limits_text(self, limits: dict[str, _Limit]) -> str:
        return self._listed(sorted(limits.values(), key=lambda limit: limit.tonnes), self._limit_text)

    def _limit_text(self, limit: _Limit) -> str:
        road, where = limit.road, self._points(limit.trip)[limit.position]
        if _nodes(limit.trip)[limit.position] not in self._landmarks:
            where = self._("{point} of trip {trip}", point=where, trip=self._operation.number_of(limit.trip))
        if limit.end in self._landmarks:
            where += " " + self._("to {place}", place=self._labels[limit.end])
        name = road.name or ModeWords(self._language, road.mode).link(road.id)
        tonnes = self._language.number(limit.tonnes)
        return self._("{road} from {where} (limit {tonnes} t)", road=name, where=where, tonnes=tonnes)

    def _nights(self, day: int, trips: list[ConvoyTrip], day_ends: float) -> Iterator[str]:
        """Yield when to leave each stop that is unsafe at night, and where a late driver may sleep."""
        clock, stops = self._clock, {trip.destination for trip in trips}
        convoys = [convoy for trip in trips for convoy in trip.convoys]
        if all(convoy.destination in self._safe for convoy in convoys):
            return
        # A junction that is on no signpost is of no use as a goal.
        known = (each for each in convoys if each.destination in self._landmarks or each.destination in stops)
        to_safety = [convoy for convoy in known if convoy.destination in self._safe]
        leaving: dict[tuple[str, str, str], list[str]] = defaultdict(list)
        for trip in trips:
            # A vehicle that is lost or stranded may reach no safe place again.
            arrival = next((convoy for convoy in to_safety if convoy.depart >= trip.depart), None)
            if arrival and trip.origin not in self._safe:
                spare = max(0, day_ends - arrival.arrive)
                latest = max(trip.depart, math.floor(trip.depart + spare + TIME_TOLERANCE))
                key = trip.origin, clock.text_on(day, latest), arrival.destination
                leaving[key].append(str(self._operation.number_of(trip)))
        for (stop, time, goal), numbers in leaving.items():
            yield self._language.ngettext(
                "{stop} is not safe for the night: leave by {time} at the latest, "
                "to reach {goal} by {dusk} (trip {trips}).",
                "{stop} is not safe for the night: leave by {time} at the latest, "
                "to reach {goal} by {dusk} (trips {trips}).",
                len(numbers),
                stop=self._labels[stop],
                time=time,
                goal=self._labels[goal],
                dusk=self._instance.day_end,
                trips=", ".join(numbers),
            )
        nodes = dict.fromkeys([trips[0].origin, *(convoy.destination for convoy in to_safety)])
        if places := self._listed([node for node in nodes if node in self._safe], self._labels.__getitem__):
            yield self._(
                "If you are late, these places on your way are safe for the night: {places}.", places=places
            )

    def _points(self, trip: ConvoyTrip) -> list[str]:
        """Return a name for each node of a trip: its own, or how far along the trip it lies."""
        driven = accumulate((self._roads[name].length for name in trip.roads), initial=0.0)
        return [
            self._labels[node]
            if node in self._landmarks or not km
            else self._("the {km} point", km=self._language.distance(km))
            for node, km in zip(_nodes(trip), driven, strict=True)
        ]

    def _listed(self, items: list[T], text_of: Callable[[T], str]) -> str:
        parts = [text_of(each) for each in items[:_MAX_LISTED]]
        if rest := len(items) - len(parts):
            parts.append(self._language.ngettext("and {count} more", "and {count} more", rest))
        return "; ".join(parts)


def _nodes(trip: ConvoyTrip) -> list[str]:
    return [trip.origin, *(convoy.destination for convoy in trip.convoys)]
