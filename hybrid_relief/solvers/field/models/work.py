"""The fleet's stops and work, which bound time and the days of hire. See models/dispatch.md."""

import math
from collections.abc import Iterator

import numpy as np

from hybrid_relief.solvers.field.bounds.access import HOURS_TOLERANCE
from hybrid_relief.solvers.field.bounds.hours import Hours, driving_hours, opening_hours, working_hours
from hybrid_relief.solvers.field.models.formulation import Formulation, sum_of
from hybrid_relief.solvers.field.models.loads import Loads
from hybrid_relief.solvers.mip.builder import Expression, IndexedRows, Row, Variables, total, value_of


class Work:
    """The variables for each type's minutes of driving and of handling, and for time and hire."""

    def __init__(self, f: Formulation, loads: Loads) -> None:
        self.f, self.loads, self.whole, self.weight = f, loads, loads.whole, loads.measures["weight"]
        self.hours = {"driving": driving_hours(self.whole), "working": working_hours(self.whole)}
        self.store_stops = f.add_variables(
            "store_stops", dict.fromkeys(self.weight.loaded, math.inf), integer=f.integer
        )
        self.kinds = sorted({kind for kind, _ in f.visits})
        self.standing = {visit: self._standing(visit) for visit in f.unloadings}
        keys = [(word, kind) for word in self.hours for kind in self.kinds]
        self.minutes = f.add_variables("work", dict.fromkeys(keys, math.inf))
        f.add_constraints(stop_at_store, self)
        f.add_constraints(count_work, self)
        hired = [kind for kind in self.kinds if self.whole.cost_per_day[kind] and f.data.counts("cost")]
        self.days: Variables = f.add_variables("days", dict.fromkeys(hired, math.inf), integer=True)
        f.add_constraints(days_of_hire, self)
        if f.data.counts("time"):
            self.lower = f.lower_bounds["time"]
            self.time = f.add_variable("time", self.lower)
            f.add_constraints(work_fits, self)
            if f.objective.active == ("time",):
                f.separators.append(self.later_start)
        if f.data.counts("cost") and math.isfinite(f.data.upper_bounds["time"]):
            f.add_constraints(work_needs_vehicles, self)

    def _standing(self, visit: tuple[int, int]) -> Expression:
        """Return the minutes for which a type's vehicles are handled at a node (I3)."""
        whole, weight, (kind, node) = self.whole, self.weight, visit
        stops = (self.store_stops if visit in self.store_stops else self.f.unloadings)[visit]
        moved = weight.loaded.get(visit, 0) + weight.unloaded[visit]
        per_kit = float(whole.minutes_per_kit[kind]) * weight.network.kit
        return float(whole.stop_minutes[kind] + whole.node_stop_minutes[node]) * stops + per_kit * moved

    def driving(self, kind: int, trips: Variables) -> Expression:
        graph = self.f.graph
        links = np.flatnonzero(graph.kind == kind).tolist() if trips and "time" in graph.values else ()
        return total(float(graph.values["time"][link]) * trips[link] for link in links)

    def queues(self) -> Iterator[tuple[tuple[str, str], Expression, Hours, list[tuple[float, float]]]]:
        """Yield each amount of work with its hours, and who does it as pairs (how many, from when)."""
        whole, kinds = self.whole, self.kinds
        for (word, kind), minutes in self.minutes.items():
            own = whole.class_type == kind
            classes = list(
                zip(whole.class_count[own].tolist(), whole.class_free_from[own].tolist(), strict=True)
            )
            yield (word, whole.type_ids[kind]), minutes, self.hours[word], classes
        for node in sorted({node for _, node in self.standing if whole.bays[node] < math.inf}):
            minutes = sum_of(self.standing, ((kind, node) for kind in kinds))
            yield (
                ("bays", whole.node_ids[node]),
                minutes,
                opening_hours(whole, node),
                [(float(whole.bays[node]), 0.0)],
            )

    def later_start(self) -> Iterator[Row]:
        """Yield `work_fits` again from the least time, which the variable now holds, if that has risen."""
        if (least := value_of(self.time) * (1 - 1e-7)) > self.lower * (1 + 1e-5) + HOURS_TOLERANCE:
            # Nothing more gets done until the next working minute.
            self.lower = max(least, float(self.hours["working"].next_open(self.lower)))
            yield self.time >= self.lower
            yield from (row for _, row in work_fits(self.f, self) if not row())


def stop_at_store(f: Formulation, work: Work) -> IndexedRows:
    """A type stops at a store for each vehicle that it fills there, and for each unloading."""
    for visit, stops in work.store_stops.items():
        yield ("unloadings", *f.visit_id(visit)), stops >= f.unloadings[visit]
        for name, view in work.loads.measures.items():
            yield (name, *f.visit_id(visit)), view.capacity[visit[0]] * stops >= view.loaded.get(visit, 0)


def count_work(f: Formulation, work: Work) -> IndexedRows:
    """A type's work is its driving up to each vehicle's last unloading, and its handling."""
    for kind in work.kinds:
        name, driving = f.network.type_ids[kind], work.minutes["driving", kind]
        standing = total(minutes for (each, _), minutes in work.standing.items() if each == kind)
        yield ("driving", name), driving == work.driving(kind, f.trips)
        yield ("working", name), work.minutes["working", kind] == driving + standing


def days_of_hire(f: Formulation, work: Work) -> IndexedRows:
    """A vehicle that is used is hired for a day, and a day holds no more of its work than its hours."""
    for kind, days in work.days.items():
        name, home = f.network.type_ids[kind], work.driving(kind, f.home_trips)
        yield ("used", name), days >= f.vehicles_used(kind)
        for word, hours in work.hours.items():
            yield (word, name), (hours.a_day + HOURS_TOLERANCE) * days >= work.minutes[word, kind] + home


def work_fits(f: Formulation, work: Work) -> IndexedRows:
    """The work of a type's vehicles, and that of a node's bays, fits their hours up to the last unloading."""
    lower, lines = work.lower, {}
    for index, minutes, hours, workers in work.queues():
        if hours not in lines:
            lines[hours] = hours.lines_above(lower)
        count = sum(number for number, _ in workers)
        so_far = sum(number * float(hours.between(start, lower)) for number, start in workers)
        for word, (height, slope) in zip(("soon", "later"), lines[hours], strict=True):
            more = height + HOURS_TOLERANCE / 10 + slope * (work.time - lower)
            yield (*index, word), minutes <= so_far + count * more


def work_needs_vehicles(f: Formulation, work: Work) -> IndexedRows:
    """A type's work fits the vehicles that are used, by the ceiling on time."""
    for (word, kind), minutes in work.minutes.items():
        each = float(work.hours[word].before(f.data.upper_bounds["time"])) + HOURS_TOLERANCE
        yield (word, f.network.type_ids[kind]), minutes <= each * f.vehicles_used(kind)
