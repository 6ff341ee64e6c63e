"""The store sheets: each day of a store or hub by bay, with a loading list for each vehicle."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from hybrid_relief.report.papers.pages import Line, Notices, Page
from hybrid_relief.report.papers.phrases import Phrases, sentences
from hybrid_relief.report.papers.waybills import Waybill, Waybills, turn_of
from hybrid_relief.rules.handlings import units_off
from hybrid_relief.rules.schedule import Activity


class StoreDay(NamedTuple):
    """One day at one store."""

    bays: Page
    loading_lists: list[Page]  # in order of time


class StoreSheets:
    """Writes the sheets of every place that loads vehicles or takes aid into stock."""

    def __init__(self, phrases: Phrases, notices: Notices, waybills: Waybills) -> None:
        self._phrases, self._notices, self._waybills = phrases, notices, waybills
        self._, self._clock = phrases.language.gettext, phrases.clock

    def days(self) -> Iterator[StoreDay]:
        activities = (each for own in self._phrases.operation.activities.values() for each in own)
        work = sorted(
            (each for each in activities if each.kind in ("load", "unload")), key=lambda each: each.start
        )
        stores = {each.node for each in work if each.kind == "load" or turn_of(each).handling.unload}
        by_day: dict[str, dict[int, list[Activity]]] = defaultdict(lambda: defaultdict(list))
        for each in work:
            by_day[each.node][self._clock.calendar_day(each.start)].append(each)
        for node in (node for node in self._phrases.nodes if node in stores):
            for day, today in by_day[node].items():
                lists = [self._loading_list(day, each) for each in today if each.kind == "load"]
                yield StoreDay(self._bays(node, day, today), lists)

    def _bays(self, node: str, day: int, today: list[Activity]) -> Page:
        phrases, _ = self._phrases, self._
        place, unit = phrases.nodes[node], phrases.instance.aid_unit
        headings = [
            _("From"),
            _("Until"),
            _("Vehicle"),
            _("Do"),
            _("Amount ({unit})", unit=unit),
            _("From or for"),
        ]
        headings = [_("Bay")] * bool(place.bays) + headings + [_("Status")] * bool(phrases.plan.replans)
        lines = [self._line(day, each) for each in sorted(today, key=lambda each: turn_of(each).bay or 0)]
        bays = phrases.language.ngettext("{count} bay.", "{count} bays.", place.bays) if place.bays else ""
        summary = sentences(bays, phrases.gate_hours(node), self._notices.for_place(node))
        title = _("{name}: {day}", name=place.label, day=self._clock.day_name(day))
        return Page(place.label, title, summary, tuple(headings), lines, list(self._totals(today)))

    def _line(self, day: int, activity: Activity) -> Line:
        phrases, turn, is_loading = self._phrases, turn_of(activity), activity.kind == "load"
        waybills = self._waybills.of(activity)
        ends = dict.fromkeys(self._other_end(each, is_loading) for each in waybills)
        cells = [turn.bay] * bool(turn.bay) + [
            self._clock.text_on(day, activity.start),
            self._clock.text_on(day, activity.end),
            turn.handling.vehicle,
            self._waybills.task(activity),
            phrases.rounded(activity.amount),
            ", ".join(ends),
        ]
        if phrases.plan.replans:
            cells.append(self._notices.status(activity.start, activity.end))
        # A loading has a list of its own.
        return Line(activity.kind, tuple(cells), note="" if is_loading else self._waybills.note(activity))

    def _other_end(self, waybill: Waybill, is_loading: bool) -> str:
        """Return for whom a waybill's goods are loaded, or from where they come."""
        if is_loading and waybill.reissued:
            return self._("see the new orders")
        if waybill.is_return:
            return self._("a return")
        return self._phrases.labels[(waybill.unloading if is_loading else waybill.loading).node]

    def _totals(self, today: list[Activity]) -> Iterator[str]:
        """Yield what to make ready for the day, and what comes in."""
        phrases, out, coming = self._phrases, Counter[str](), Counter[str]()
        for each in today:
            handling = turn_of(each).handling
            if each.kind == "load":
                out.update(handling.load)
            else:
                coming += units_off(handling, phrases.cargo) - phrases.cargo.by_item(handling.missing)
        if out:
            yield (
                self._("Goes out today: {aid}.", aid=phrases.aid(phrases.cargo.weight(out)))
                + f" {phrases.goods(out)}"
            )
        if coming:
            yield (
                self._("Comes in today: {aid}.", aid=phrases.aid(phrases.cargo.weight(coming)))
                + f" {phrases.goods(coming)}"
            )

    def _loading_list(self, day: int, loading: Activity) -> Page:
        """Return what goes onto a vehicle, in order: the last drop first, and the first at the door."""
        phrases, _, turn = self._phrases, self._, turn_of(loading)
        vehicle, waybills = turn.handling.vehicle or "", self._waybills.of(loading)
        parts = [
            (self._other_end(each, is_loading=True), "" if each.reissued else each.number, each.units)
            for each in reversed(waybills)
        ]
        if kept := Counter(turn.handling.load) - sum((each.units for each in waybills), Counter[str]()):
            parts.insert(0, (_("stays aboard"), "", kept))  # of a vehicle that is lost or stranded
        lines, has_items = [], bool(phrases.instance.items)
        for order, (consignee, number, units) in enumerate(parts, 1):
            for index, item in enumerate(sorted(units, key=self._bulk)):
                drop = (None, None, None) if index else (order, consignee, number)
                goods = phrases.item(item), *phrases.quantity(item, units[item])
                weight = [phrases.rounded(phrases.cargo.weight({item: units[item]}))] * has_items
                lines.append(Line("same" if index else "drop", (*drop, *goods, *weight, "☐")))
        weight_heading = [_("Weight ({unit})", unit=phrases.instance.aid_unit)] * has_items
        headings = (
            _("Order"),
            _("Consignee"),
            _("Waybill"),
            _("Item"),
            _("Quantity"),
            _("Unit"),
            *weight_heading,
        )
        # A list may be printed on a page of its own, so it names its place and day.
        place = phrases.with_bay(phrases.labels[loading.node], turn.bay)
        title = f"{vehicle} · {place} · {self._clock.text(loading.start)}"
        summary = _(
            "{type}, {aid}. Leaves: {time}.",
            type=phrases.types[vehicle].id,
            aid=phrases.aid(loading.amount),
            time=self._clock.text_on(day, loading.trip.depart),
        )
        notice = self._notices.for_driver(vehicle, loading.end)
        summary = sentences(summary, notice, *self._waybills.replacements(waybills))
        return Page(vehicle, title, summary, (*headings, _("Loaded")), lines)

    def _bulk(self, name: str) -> tuple[float, float]:
        """Sort the items of one drop, so that the dense ones go underneath."""
        item = self._phrases.cargo.items[name]
        return item.volume / item.weight, -item.weight
