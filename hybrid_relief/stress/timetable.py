"""The times of a plan whose vehicles go round blocked roads, in many scenarios at once."""

import math

import numpy as np

from hybrid_relief.problem.calendar import DAY, is_by_dusk, start_of_day
from hybrid_relief.problem.plan import Handling
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.rules.replay import TRAVEL_TOLERANCE
from hybrid_relief.stress.detours import Detours
from hybrid_relief.stress.losses import LossSimulator
from hybrid_relief.stress.routing import Drive, RoutedTrip
from hybrid_relief.stress.scenarios import Mask, mask_of
from hybrid_relief.stress.transfers import GroupLeg, Transfer


class Timetable:
    """The times of a plan whose vehicles take given ways. Nothing happens earlier than planned."""

    def __init__(self, simulator: LossSimulator, detours: Detours, count: int) -> None:
        self._simulator, self._detours, self._hours, self._count = simulator, detours, detours.hours, count
        self._planned_time, self._last_unloading = simulator.planned_time, np.zeros(count)
        self._free: dict[str, Floats] = {}  # by group name: when it has arrived and unloaded
        self._unloaded: dict[GroupLeg | None, Floats] = {}  # for a hand-over; 0 if the leg misses its stop

    @property
    def finish(self) -> Floats:
        """The minute at which the last unloading ends, or the planned one if that is later."""
        late = self._last_unloading > self._planned_time + TRAVEL_TOLERANCE
        return np.where(late, self._last_unloading, self._planned_time)

    def add(self, routed: RoutedTrip) -> None:
        """Time the next trip."""
        trip, legs = routed.planned.trip, routed.planned.legs
        ready = [self._ready(routed, leg) for leg in range(len(legs))]
        if len(legs) > 1:
            ready = self._together(routed, ready)
        for leg, choice, moment in zip(legs, routed.choices, ready, strict=True):
            depart = np.where(moment > trip.depart + TRAVEL_TOLERANCE, moment, trip.depart)
            done = self._unload(leg, self._arrival(routed.drives, choice, depart), choice > 0)
            self._free[leg.group.name] = np.maximum(self._free.get(leg.group.name, 0), done)

    def _unload(self, leg: GroupLeg, arrival: Floats, arrived: Mask) -> Floats:
        """Return when a leg has been unloaded, or 0 where it misses its stop."""
        done = (arrival + (leg.unloading_ends - leg.convoy.arrive)) * arrived
        if leg in self._simulator.unloading:
            np.maximum(self._last_unloading, done, out=self._last_unloading)
        if leg in self._simulator.handing_over:
            self._unloaded[leg] = done
        return done

    def _ready(self, routed: RoutedTrip, index: int) -> Floats:
        """Return when a leg could leave: after it has waited for the aid of others, and loaded."""
        leg = routed.planned.legs[index]
        free = start = self._free.setdefault(leg.group.name, np.zeros(self._count))
        for inflow in self._simulator.inflows[leg]:
            if inflow.is_handover:
                start = np.maximum(start, self._unloaded[inflow.source])
        is_at_origin = mask_of(routed.started[index], self._count)
        return np.where(is_at_origin, start + routed.planned.loading[index], free)

    def _together(self, routed: RoutedTrip, ready: list[Floats]) -> list[Floats]:
        """Return, for each leg, when the last of its party is ready."""
        first_leg = np.array([len(ready), *(drive.party[0] for drive in routed.drives)])
        places = [(first_leg[choice], np.arange(self._count)) for choice in routed.choices]
        latest = np.zeros((len(ready) + 1, self._count))
        for place, moment in zip(places, ready, strict=True):
            latest[place] = np.maximum(latest[place], moment)
        return [latest[place] for place in places]

    def _arrival(self, drives: list[Drive], choice: Ints, depart: Floats) -> Floats:
        """Return when a leg arrives. Each day it drives to the last safe place that it can reach."""
        minutes = np.array([0, *(drive.way.minutes for drive in drives)])[choice]
        if not self._hours:
            return self._after_days_off(depart, minutes) + minutes
        before = np.array([0, *(drive.request.before for drive in drives)])[choice]
        end = minutes + np.array([0, *(drive.request.after for drive in drives)])[choice]
        # It has spent any night at a safe place, and must first get back to an unsafe origin.
        depart = np.maximum(depart, start_of_day(depart) + before)
        if self._detours.calendar.days_off:
            by_dusk = np.clip(start_of_day(depart) + self._hours - depart, 0, minutes)
            is_off = (self._after_days_off(depart, by_dusk) > depart) & (minutes > 0)
            depart = np.where(is_off, self._next_morning(depart) + before, depart)
        arrival, hours = depart + minutes, self._hours + 2 * TRAVEL_TOLERANCE  # looser than `Way.fits`
        late = np.flatnonzero(~is_by_dusk(hours, depart, depart + end) & (minutes > 0))
        # `start` is when it would have left, to be where it is without a night.
        rests, today, start = _rests(drives) if len(late) else np.empty(0), depart[late], depart[late]
        while len(late):
            passed = rests[choice[late]]
            reached = np.where(is_by_dusk(hours, today[:, None], start[:, None] + passed), passed, -np.inf)
            today = self._next_morning(today)
            start = today - np.maximum(reached.max(1), -before[late])
            arrival[late] = start + minutes[late]
            going_on = ~is_by_dusk(hours, today, start + end[late])
            late, today, start = late[going_on], today[going_on], start[going_on]
        return arrival

    def _after_days_off(self, ready: Floats, minutes: Floats) -> Floats:
        """Return when drives can begin so as to touch no day off."""
        if not self._detours.calendar.days_off:
            return ready
        return np.where(
            minutes > 0, self._detours.working_hours(0, math.inf).next_start(ready, minutes), ready
        )

    def _next_morning(self, minute: Floats) -> Floats:
        """Return when the next driving hours begin that touch no day off."""
        morning = start_of_day(minute) + DAY
        if not (self._hours and self._detours.calendar.days_off):
            return morning
        return self._detours.working_hours(0, self._hours).next_start(morning, self._hours)


class DispatchTimetable(Timetable):
    """A timetable in which each handling keeps to the opening hours and the days off. Nobody queues."""

    def __init__(self, simulator: LossSimulator, detours: Detours, count: int) -> None:
        super().__init__(simulator, detours, count)
        self._ends: dict[int, Floats] = {}  # by id(handling); 0 where its vehicle misses the stop

    @property
    def finish(self) -> Floats:
        for delivery in (each for each in self._simulator.deliveries if each.unloading):
            np.maximum(self._last_unloading, self.end_of(delivery), out=self._last_unloading)
        return super().finish

    def end_of(self, delivery: Transfer) -> Floats | float:
        """Return when a delivery ends. One from the site's own stock waits for the aid to be there."""
        assert delivery.handling
        own = self._ends.get(id(delivery.handling), delivery.handling.end)
        return np.maximum(own, self._ends.get(id(delivery.unloading), 0))

    def _ready(self, routed: RoutedTrip, index: int) -> Floats:
        leg = routed.planned.legs[index]
        free = ready = self._free.setdefault(leg.group.name, np.zeros(self._count))
        handovers = [each for each in self._simulator.inflows[leg] if each.is_handover]
        for handling in leg.before:
            # One that unloads too has been timed, and need only wait for the aid of others.
            since = np.zeros(self._count) if id(handling) in self._ends else ready
            for each in (each for each in handovers if each.handling is handling):
                since = np.maximum(since, self._ends.get(id(each.unloading), 0))
            ready = np.maximum(ready, self._end(handling, since))
        return np.where(mask_of(routed.started[index], self._count), ready, free)

    def _unload(self, leg: GroupLeg, arrival: Floats, arrived: Mask) -> Floats:
        done = arrival * arrived
        for handling in leg.after:
            done = self._ends[id(handling)] = self._end(handling, done) * arrived
            if handling.unloaded:
                np.maximum(self._last_unloading, done, out=self._last_unloading)
        return done

    def _end(self, handling: Handling, ready: Floats) -> Floats:
        """Return when a handling ends that could begin at these moments."""
        ends, minutes = np.full(self._count, handling.end), handling.end - handling.start
        if (late := ready > handling.start + TRAVEL_TOLERANCE).any():
            ends[late] = self._detours.hours_at(handling.node).next_start(ready[late], minutes) + minutes
        return ends


def _rests(drives: list[Drive]) -> Floats:
    """Return the minutes at which the safe places are passed, by the drive's number, padded with infinity."""
    width = max(1, *(len(drive.way.rests) for drive in drives))
    rows = [(), *(drive.way.rests for drive in drives)]
    return np.array([row + (np.inf,) * (width - len(row)) for row in rows])
