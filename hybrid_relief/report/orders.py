"""The workbook that drivers and storekeepers get."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from hybrid_relief.files.tables.writing import Sheet, Styled, headings
from hybrid_relief.problem.kits import amount_of
from hybrid_relief.report.context import ReportContext
from hybrid_relief.rules.checking import rules_of
from hybrid_relief.rules.movements import Group, Leg, Move, moves_of, routes_of

Row = tuple[Any, ...]
_NAMES_A_LINE = 8


def order_sheets(dossier: ReportContext) -> dict[str, Sheet]:
    orders = _Orders(dossier)
    return {"Convoys": orders.timetable(), "Routes": orders.route_sheets(), "Sites": orders.site_sheets()}


class _Orders:
    def __init__(self, dossier: ReportContext) -> None:
        self.dossier, self.instance, self.labels = dossier, dossier.instance, dossier.labels
        self.routes = routes_of(dossier.instance, dossier.plan)
        self.number = {id(convoy): number for number, convoy in enumerate(dossier.convoys, 1)}
        self.length = {road.id: road.length for road in self.instance.roads}
        self.unit = self.instance.aid_unit
        self.time_unit = "" if dossier.clock.start else " (min)"

    def timetable(self) -> Sheet:
        groups = defaultdict(list)
        for leg in (leg for legs in self.routes.values() for leg in legs):
            groups[id(leg.convoy)].append(leg.group.name)
        names = ("Convoy", *self._way_headings(), "Vehicles", "Types", f"Load ({self.unit})", "Groups")
        rows: list[Any] = [
            (
                number,
                *self._way(c),
                len(c.vehicles),
                self.dossier.vehicles_of(c),
                c.load,
                _wrapped(groups[id(c)]),
            )
            for number, c in enumerate(self.dossier.convoys, 1)
        ]
        return Sheet([headings(names), *rows])

    def route_sheets(self) -> Sheet:
        """A printed page for each group."""
        sheet, home = Sheet(), rules_of(self.instance).implied_ways_home(self.instance, self.dossier.plan)
        each = (f"{what} ({self.unit} each)" for what in ("Load first", "Carry", "Then unload"))
        heading = headings(("Convoy", *self._way_headings(), "Convoy size", *each))
        for group, legs in self.routes.items():
            sheet.page_starts.append(len(sheet.rows))
            title = f"{group.name}: {len(group.vehicles)} {group.type} from {self.labels[group.depot]}"
            sheet.rows.append((Styled(title, "title"),))
            for first in range(0, len(group.vehicles), _NAMES_A_LINE):
                sheet.rows.append((", ".join(group.vehicles[first : first + _NAMES_A_LINE]),))
            sheet.rows += [heading, *self._legs(group, legs)]
            last_stop = legs[-1].convoy.destination
            if roads := home.get(group.vehicles[0]):
                ends, km = (
                    (self.labels[last_stop], self.labels[group.depot]),
                    sum(road.length for road in roads),
                )
                sheet.rows.append(
                    ("Home, empty", None, None, *ends, _wrapped([r.id for r in roads]), round(km, 6))
                )
            sheet.rows.append(())
        return sheet

    def site_sheets(self) -> Sheet:
        """A printed page for each place where aid is handled."""
        tasks: dict[str, list[Row]] = defaultdict(list)
        for move in moves_of(self.instance, self.routes):
            tasks[move.node] += self._tasks(move)
        sheet = Sheet()
        heading = headings((f"When{self.time_unit}", "Do", f"Amount ({self.unit})", "From", "To"))
        for node in self.instance.nodes:
            gets = self.dossier.plan.deliveries.get(node.id, 0)
            if tasks[node.id] or gets:
                sheet.page_starts.append(len(sheet.rows))
                sheet.rows.append((Styled(node.label, "title"),))
                if node.demand:
                    sheet.rows.append(
                        (f"Gets {self.dossier.aid(gets)} of the {self.dossier.aid(node.demand)} needed.",)
                    )
                in_order = sorted(tasks[node.id], key=lambda task: task[:2])
                sheet.rows += [heading, *((self._time(minute), *task) for minute, _, *task in in_order), ()]
        return sheet

    def _legs(self, group: Group, legs: list[Leg]) -> Iterator[Row]:
        kits = [0, *(leg.kits // len(group.vehicles) for leg in legs), 0]
        for leg, before, now, after in zip(legs, kits, kits[1:], kits[2:], strict=False):
            loads = self._aid(now - before) or None, self._aid(now), self._aid(now - after) or None
            yield self.number[id(leg.convoy)], *self._way(leg.convoy), len(leg.convoy.vehicles), *loads

    def _tasks(self, move: Move) -> Iterator[Row]:
        """(minute, order within the minute, what to do, amount, from, to)."""
        source, target, aid = move.source, move.target, self._aid(move.kits)
        if source and target and not move.aboard:
            leaving = f"{self._party(target)}, leaving {self.dossier.clock.text(target.convoy.depart)}"
            yield source.convoy.arrive, 1, "Hand over", aid, self._party(source), leaving
        elif source and not target:
            yield source.convoy.arrive, 0, "Unload", aid, self._party(source), "this site"
        elif target and not source:
            yield target.convoy.depart, 2, "Load", aid, "stock", self._party(target)

    def _party(self, leg: Leg) -> str:
        group = leg.group
        return f"{group.name} ({len(group.vehicles)} {group.type}), convoy {self.number[id(leg.convoy)]}"

    def _way_headings(self) -> Row:
        return f"Depart{self.time_unit}", f"Arrive{self.time_unit}", "From", "To", "Road", "km"

    def _way(self, convoy: Any) -> Row:
        ends = self.labels[convoy.origin], self.labels[convoy.destination]
        return (
            self._time(convoy.depart),
            self._time(convoy.arrive),
            *ends,
            convoy.road,
            self.length[convoy.road],
        )

    def _time(self, minutes: float) -> Any:
        clock = self.dossier.clock
        if moment := clock.moment(minutes):
            return Styled(moment, "clock")
        return clock.text(minutes) if clock.start else Styled(minutes, "minutes")

    def _aid(self, kits: int) -> float:
        return amount_of(max(0, kits), self.instance.kit)


def _wrapped(names: list[str]) -> Styled:
    return Styled(", ".join(names)[:30_000], "wrapped")
