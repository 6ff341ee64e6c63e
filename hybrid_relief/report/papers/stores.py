"""The store sheets: each day of a store or hub by bay, with a loading list for each vehicle."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from hybrid_relief.problem.cargo import Lot, Units, summed
from hybrid_relief.problem.plan import Handling
from hybrid_relief.report.papers.pages import Line, Notices, Page
from hybrid_relief.report.papers.phrases import Phrases, sentences
from hybrid_relief.report.papers.waybills import Waybill, Waybills, turn_of
from hybrid_relief.rules.handlings import lots_of, units_held, units_off
from hybrid_relief.rules.schedule import Activity


class StoreDay(NamedTuple):
    """One day at one store."""

    bays: Page
    loading_lists: list[Page]  # in order of time


class _Day(NamedTuple):
    """What changes a store's stock on one day."""

    work: list[Activity]  # loadings and unloadings
    lots: list[Lot]
    hand_outs: list[Handling]  # to the place's own people


class StoreSheets:
    """Writes the sheets of every place that loads vehicles or takes aid into stock."""

    def __init__(self, phrases: Phrases, notices: Notices, waybills: Waybills) -> None:
        self._phrases, self._notices, self._waybills = phrases, notices, waybills
        self._, self._clock = phrases.language.gettext, phrases.clock

    def days(self) -> Iterator[StoreDay]:
        phrases = self._phrases
        activities = (each for own in phrases.operation.activities.values() for each in own)
        work = sorted(
            (each for each in activities if each.kind in ("load", "unload")), key=lambda each: each.start
        )
        stores = {each.node for each in work if each.kind == "load" or turn_of(each).handling.unload}
        by_day: dict[str, dict[int, _Day]] = defaultdict(lambda: defaultdict(lambda: _Day([], [], [])))
        stock, day_of = defaultdict[str, Counter[str]](Counter), self._clock.calendar_day
        for each in work:
            by_day[each.node][day_of(each.start)].work.append(each)
        for lot in lots_of(phrases.cargo, phrases.plan):
            if lot.available_from > 0:
                by_day[lot.store][day_of(lot.available_from)].lots.append(lot)
            else:
                stock[lot.store][lot.item] += lot.units
        for own in (each for each in phrases.operation.deliveries if not each.vehicle):
            by_day[own.node][day_of(own.start)].hand_outs.append(own)
        for node in (node for node in phrases.nodes if node in stores):
            for day, today in sorted(by_day[node].items()):
                stock[node].update(self._gain(node, today))
                lists = [self._loading_list(day, each) for each in today.work if each.kind == "load"]
                yield StoreDay(self._bays(node, day, today, +stock[node]), lists)

    def _gain(self, node: str, today: _Day) -> Counter[str]:
        """Return the units by which a day raises a store's stock, which may be negative."""
        # One handling may be both an unloading and a loading.
        handlings = {id(each.turn): turn_of(each).handling for each in today.work}
        gain = units_held([*handlings.values(), *today.hand_outs], self._phrases.cargo)[1][node]
        gain.update(summed((lot.item, lot.units) for lot in today.lots))
        return gain

    def _bays(self, node: str, day: int, today: _Day, closing: Counter[str]) -> Page:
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
        moments = [(lot.available_from, _("New stock"), {lot.item: lot.units}) for lot in today.lots]
        for each in today.hand_outs:
            moments.append((each.start, _("Hand out from stock"), phrases.cargo.by_item(each.deliver)))
        lines = [self._stock_line(node, day, *each) for each in moments]
        lines += [self._line(day, each) for each in today.work]
        lines.sort(key=lambda line: ((line.cells[0] or 0) if place.bays else 0, line.start))
        bays = phrases.language.ngettext("{count} bay.", "{count} bays.", place.bays) if place.bays else ""
        summary = sentences(bays, phrases.gate_hours(node), self._notices.for_place(node))
        title = _("{name}: {day}", name=place.label, day=self._clock.day_name(day))
        return Page(place.label, title, summary, tuple(headings), lines, list(self._totals(today, closing)))

    def _stock_line(self, node: str, day: int, minute: float, task: str, units: Units) -> Line:
        """Return the line of a change in stock that needs no vehicle."""
        phrases = self._phrases
        weight = phrases.rounded(phrases.cargo.weight(units))
        bay = [None] * bool(phrases.nodes[node].bays)
        status = [self._notices.status(minute, minute)] * bool(phrases.plan.replans)
        cells = *bay, self._clock.text_on(day, minute), None, None, task, weight, None, *status
        return Line("stock", cells, minute, minute, phrases.goods(units))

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
        note = "" if is_loading else self._waybills.note(activity)
        return Line(activity.kind, tuple(cells), activity.start, activity.end, note)

    def _other_end(self, waybill: Waybill, is_loading: bool) -> str:
        """Return for whom a waybill's goods are loaded, or from where they come."""
        if is_loading and waybill.reissued:
            return self._("see the new orders")
        if waybill.is_return:
            return self._("a return")
        return self._phrases.labels[(waybill.unloading if is_loading else waybill.loading).node]

    def _totals(self, today: _Day, closing: Counter[str]) -> Iterator[str]:
        """Yield what to make ready for the day, what comes in, and what is left."""
        phrases, out = self._phrases, Counter[str]()
        coming = summed((lot.item, lot.units) for lot in today.lots)
        for each in today.work:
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
        left = self._(
            "In stock at the end of the day: {aid}.", aid=phrases.aid(phrases.cargo.weight(closing))
        )
        yield sentences(left, phrases.goods(closing))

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
