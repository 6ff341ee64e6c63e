"""A page of orders, and the marks and notices that a replanning puts on it."""

from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from typing import NamedTuple

from hybrid_relief.problem.calendar import TIME_TOLERANCE
from hybrid_relief.problem.rule_names import ROAD
from hybrid_relief.report.changes import closed_road_names, item_changes
from hybrid_relief.report.papers.modes import ModeWords
from hybrid_relief.report.papers.phrases import Phrases, sentences
from hybrid_relief.rules.schedule import Activity, ConvoyTrip

_MAX_CLOSED = 6  # roads in one rule


class Line(NamedTuple):
    """One line of orders. `kind` is that of its activity, or "past" or "divider" after a replanning."""

    kind: str
    cells: tuple[str | float | None, ...]
    start: float = 0.0  # minutes
    end: float = 0.0
    note: str = ""  # such as the goods and their waybills


class Page(NamedTuple):
    """A table with what goes above it, such as the orders for one driver on one day."""

    owner: str  # the vehicle's id or the place's name
    title: str
    summary: str
    headings: tuple[str, ...]
    lines: list[Line]
    rules: Sequence[str] = ()  # what the reader must know beside the lines
    trips: Sequence[ConvoyTrip] = ()  # those that a driver makes


def times_of(activity: Activity, text_of: Callable[[float], str]) -> tuple[str, str | None]:
    """Return when an activity starts and ends. A handling that takes no time has no end."""
    is_instant = activity.start == activity.end and activity.kind != "night"
    return text_of(activity.start), None if is_instant else text_of(activity.end)


class Notices:
    """What the pages say of the latest replanning. Of other plans they say nothing."""

    def __init__(self, phrases: Phrases) -> None:
        self._phrases, self._plan, self._last = phrases, phrases.plan, phrases.plan.last_replan
        self._ = phrases.language.gettext
        self._when = phrases.when(self._last.at)
        self._road_names = closed_road_names(phrases.instance, phrases.plan.closed_from)
        self._modes = {road.id: road.mode for road in phrases.instance.roads}
        self._item_changes = item_changes(phrases.cargo, self._last)

    def closures(self, mode: str, until: float) -> list[str]:
        """Return a rule on the links of this mode that have been closed by the minute `until`, if any."""
        closed = (road for road, minute in self._plan.closed_from.items() if minute < until)
        closed = (road for road in closed if self._modes.get(road, ROAD) == mode)
        if not (names := list(dict.fromkeys(self._road_names.get(road, road) for road in closed))):
            return []
        ngettext, shown = self._phrases.language.ngettext, names[:_MAX_CLOSED]
        if rest := len(names) - len(shown):
            shown.append(ngettext("{count} more", "{count} more", rest))
        return [ModeWords(self._phrases.language, mode).closed(", ".join(shown), len(names))]

    def for_place(self, node: str) -> str:
        """Return the sentences for a place's page if what it gets has changed."""
        phrases, when = self._phrases, self._when
        if self._last.need_changes is None:
            change = self._last.delivery_changes.get(node, 0)
            more, less = (phrases.aid(each) if each > 0 else "" for each in (change, -change))
        else:
            units = self._item_changes.get(node, Counter[str]())
            more, less = phrases.goods(+units), phrases.goods(-units)
        return sentences(
            more and self._("CHANGED at {when}: it gets {aid} more than before.", when=when, aid=more),
            less and self._("CHANGED at {when}: it gets {aid} less than before.", when=when, aid=less),
        )

    def for_driver(self, vehicle: str, until: float) -> str:
        """Return the words that open a vehicle's page, which ends at the minute `until`."""
        if not self._plan.replans:
            return ""
        if vehicle in self._plan.lost:
            return self._("This vehicle was lost.")
        if until < self._last.at:
            return self._("Already done.")
        if vehicle in self._last.changed:
            return self._("NEW ORDERS from {when}.", when=self._when)
        return self._("No change from {when}.", when=self._when)

    def for_waybill(self, vehicle: str, until: float) -> str:
        """Return the words that open a waybill whose unloading ends at the minute `until`."""
        notice = self.for_driver(vehicle, until)
        if vehicle in self._last.changed and until >= self._last.at:
            notice += " " + self._("A waybill whose number is no longer in this vehicle's orders is void.")
        return notice

    def cancellations(self, working: Container[str]) -> Iterator[Page]:
        """Yield a page for each vehicle whose orders were all cancelled before it set out."""
        summary = self._("CANCELLED at {when}. Do not set out: stay at the depot.", when=self._when)
        for name in self._last.changed:
            if name not in working:
                yield Page(name, self._("{vehicle}: no trips", vehicle=name), summary, (), [])

    def with_past_marked(self, page: Page, vehicle: str | None = None) -> Page:
        """Return a page with, if replanned, a status column and a divider after the past.

        New orders begin where a drive that is under way ends.
        """
        if not self._plan.replans:
            return page
        at, lines = self._last.at, [self._marked(line) for line in page.lines]
        if to_come := [index for index, line in enumerate(lines) if line.kind != "past"]:
            first, note = to_come[0], ""
            if vehicle is None or vehicle in self._plan.lost:
                words = self._("Replanned")
            elif vehicle in self._last.changed:
                words = self._("NEW ORDERS from here")
                if trip := next((each for each in page.trips if each.depart < at < each.arrive), None):
                    first = next((index for index in to_come if lines[index].start >= at), len(lines))
                    begin = self._("They begin at {place}.", place=self._phrases.labels[trip.destination])
                    note = sentences(begin, self._phrases.position(trip.destination))
            else:
                words = self._("No change from here")
            cells = (self._phrases.clock.text(at), None, words, *[None] * (len(page.headings) - 2))
            lines.insert(first, Line("divider", cells, at, at, note))
        return page._replace(headings=(*page.headings, self._("Status")), lines=lines)

    def status(self, start: float, end: float) -> str | None:
        """Return whether something was past or under way when the plan was last changed."""
        if start >= self._last.at - TIME_TOLERANCE:
            return None
        return self._("under way") if end > self._last.at + TIME_TOLERANCE else self._("past")

    def _marked(self, line: Line) -> Line:
        status = self.status(line.start, line.end)
        kind = "past" if status == self._("past") else line.kind
        return line._replace(kind=kind, cells=(*line.cells, status))
