"""The orders: a page for each vehicle and day, and one for each place where vehicles stop."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from hybrid_relief.problem.hours import DAY
from hybrid_relief.problem.instance import Node
from hybrid_relief.problem.plan import Vehicle
from hybrid_relief.report.trips.directions import Directions
from hybrid_relief.report.trips.operation import Operation
from hybrid_relief.report.words import counted, distance, long_duration
from hybrid_relief.rules.activities import Activity
from hybrid_relief.rules.trips import ConvoyTrip

_MAX_RANGES = 30  # of vehicles in one cell; the timetable names the rest
_NUMBERED = re.compile(r"(.*\D|)(\d{1,9})")


class Line(NamedTuple):
    """One line of orders. `kind` is that of its activity."""

    kind: str
    cells: tuple[str | float | None, ...]


class Page(NamedTuple):
    """The orders for one driver on one day, or for one place."""

    owner: str  # the vehicle's id or the place's name
    title: str
    summary: str
    headings: tuple[str, ...]
    lines: list[Line]
    trips: list[ConvoyTrip]  # those that a driver makes


class Orders:
    """The pages of orders, from which both the printable file and the workbook are written."""

    def __init__(self, operation: Operation) -> None:
        self.operation, self.directions = operation, Directions(operation)
        self._clock, self._labels, self._aid = (
            operation.clock,
            operation.context.labels,
            operation.context.aid,
        )
        self._unit = operation.instance.aid_unit
        driving = [vehicle for vehicle in operation.plan.vehicles if vehicle.id in operation.activities]
        self.driver_pages = [page for vehicle in driving for page in self._pages_of(vehicle)]
        self.place_pages = list(self._place_pages())

    def _pages_of(self, vehicle: Vehicle) -> Iterator[Page]:
        """Yield a page for each day on which a vehicle sets out on a trip."""
        activities = self.operation.activities[vehicle.id]
        headings = (
            "From",
            "Until",
            "Do",
            f"Aboard after ({self._unit})",
            "Trip",
            "With",
            "Where, and which way",
        )
        kits = 0
        for day, group in groupby(activities, lambda each: self._clock.working_day(each.trip.depart)):
            lines, today = [], list(group)
            trips = [each.trip for each in today if each.kind == "drive"]
            aboard = f"with {self._aid(self.operation.amount(kits))} aboard" if kits else "empty"
            summary = (
                f"Type: {vehicle.type}. Depot: {self._labels[vehicle.depot]}. "
                f"Starts at {self._labels[trips[0].origin]}, {aboard}. "
                f"{counted(len(trips), 'trip')}, {distance(sum(trip.km for trip in trips))}."
            )
            for activity in today:
                kits += self._kits_loaded(activity)
                times = (self._clock.text_on(day, minute) for minute in (activity.start, activity.end))
                order, details = self._order(activity), self._details(vehicle.id, activity)
                lines.append(Line(activity.kind, (*times, order, self.operation.amount(kits), *details)))
            if today[-1] is activities[-1]:
                end = self._clock.text_on(day, today[-1].end)
                lines.append(Line("night", (end, None, "Back at the depot: finished", *[None] * 4)))
            yield Page(
                vehicle.id, f"{vehicle.id}: {self._clock.day_name(day)}", summary, headings, lines, trips
            )

    def _order(self, activity: Activity) -> str:
        place, aid = self._labels[activity.node], self._aid(activity.amount)
        match activity.kind:
            case "drive":
                return f"Drive to {place}, {distance(activity.trip.km)}"
            case "wait":
                return f"Wait {long_duration(activity.end - activity.start)} at {place}"
            case "night":
                return f"Sleep at {place}"
        return f"{activity.kind.capitalize()} {aid} at {place}"

    def _details(self, vehicle: str, activity: Activity) -> tuple[int | None, str | None, str]:
        """Return a drive's trip number, companions and way, or the position of a stop."""
        if activity.kind != "drive":
            return None, None, self._position(activity.node)
        others = [member.id for member in activity.trip.vehicles if member.id != vehicle]
        number = self.operation.number_of(activity.trip)
        return number, _names(others) or "alone", self.directions.of(activity.trip)

    def _position(self, node: str) -> str:
        if node not in self.operation.positions:
            return ""
        lon, lat = self.operation.positions[node]
        return f"{abs(lat):.5f} {'NS'[lat < 0]}, {abs(lon):.5f} {'EW'[lon < 0]}"

    def _kits_loaded(self, activity: Activity) -> int:
        """Return the kits that an activity adds to its vehicle's load; negative if it unloads."""
        sign = {"load": 1, "unload": -1}.get(activity.kind, 0)
        return sign * round(activity.amount / self.operation.instance.kit)

    def _place_pages(self) -> Iterator[Page]:
        """Yield a page for each place that gets aid, handles it, or has vehicles for a night."""
        visits: dict[str, list[tuple[str, Activity]]] = defaultdict(list)
        for vehicle, activities in self.operation.activities.items():
            for activity in activities:
                if activity.kind in ("load", "unload", "night"):
                    visits[activity.node].append((vehicle, activity))
        # Stores and hubs come first, as they have the most to do.
        for node in sorted(self.operation.places, key=lambda node: not (node.supply or node.hub)):
            if visits[node.id] or self.operation.plan.deliveries.get(node.id):
                yield self._place_page(node, visits[node.id])

    def _place_page(self, node: Node, visits: list[tuple[str, Activity]]) -> Page:
        def order_of(visit: tuple[str, Activity]) -> tuple[float, bool]:
            """Aid joins the stock when its unloading ends, and leaves it when its loading starts."""
            is_loading = visit[1].kind == "load"
            return round(visit[1].start if is_loading else visit[1].end, 4), is_loading

        lines, kits = self._night_lines(visits), 0
        for vehicle, activity in sorted((each for each in visits if each[1].kind != "night"), key=order_of):
            kits -= self._kits_loaded(activity)
            times = self._clock.text(activity.start), self._clock.text(activity.end)
            trip, stock = activity.trip, float(f"{node.supply + self.operation.amount(kits):.12g}")
            way = (
                f"to {self._labels[trip.destination]}"
                if activity.kind == "load"
                else f"from {self._labels[trip.origin]}"
            )
            task = activity.kind.capitalize(), activity.amount, vehicle, self.operation.number_of(trip), way
            lines.append((order_of((vehicle, activity))[0], Line(activity.kind, (*times, *task, stock))))
        total = "Stock after" if node.supply or node.hub else "Received so far"
        headings = ("From", "Until", "Do", f"Amount ({self._unit})", "Vehicle", "Trip", "Drives")
        in_order = [line for _, line in sorted(lines, key=itemgetter(0))]
        summary = self._place_summary(node)
        return Page(node.label, node.label, summary, (*headings, f"{total} ({self._unit})"), in_order, [])

    def _night_lines(self, visits: list[tuple[str, Activity]]) -> list[tuple[float, Line]]:
        """Return a line for the vehicles that stay the same nights, with the minute at which it belongs."""
        stays: dict[tuple[int, int], dict[str, Activity]] = defaultdict(dict)
        for vehicle, activity in visits:
            if activity.kind == "night":
                # Loading may begin before the driving hours, so the nearest morning tells the day.
                stays[self._clock.working_day(activity.trip.depart), round(activity.end / DAY)][vehicle] = (
                    activity
                )
        lines = []
        for stay in stays.values():
            starts, end = [each.start for each in stay.values()], max(each.end for each in stay.values())
            cells = (
                self._clock.text(min(starts)),
                self._clock.text(end),
                "Stay the night",
                None,
                _names(list(stay)),
            )
            # The small addition puts the night after the unloading that ends as it begins.
            lines.append((max(starts) + 1e-3, Line("night", (*cells, None, None, None))))
        return lines

    def _place_summary(self, node: Node) -> str:
        gets = self.operation.plan.deliveries.get(node.id, 0)
        sentences = [f"Has {self._aid(node.supply)} in stock at the start."] * bool(node.supply)
        sentences += [f"Gets {self._aid(gets)} of the {self._aid(node.demand)} needed."] * bool(node.demand)
        sentences += ["A hub: aid may be stored here, and change vehicles."] * node.hub
        return " ".join([*sentences, self._position(node.id)]).strip()


def _names(vehicles: list[str]) -> str:
    """Return vehicle ids as a list, with ranges such as "truck-2 to truck-15"."""

    def series(item: tuple[int, str]) -> object:
        index, name = item
        numbered = _NUMBERED.fullmatch(name)
        return (numbered[1], int(numbered[2]) - index) if numbered else index

    runs = [[name for _, name in run] for _, run in groupby(enumerate(vehicles), series)]
    parts = [f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(run) for run in runs[:_MAX_RANGES]]
    rest = sum(map(len, runs[_MAX_RANGES:]))
    return ", ".join(parts) + (f", {rest:,} more" if rest else "")
