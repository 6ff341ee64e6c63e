"""The orders of each place: what comes and what leaves, and what to hand out."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from hybrid_relief.problem.cargo import Lot
from hybrid_relief.problem.instance import Node
from hybrid_relief.problem.plan import Handling
from hybrid_relief.report.papers.pages import Line, Notices, Page, times_of
from hybrid_relief.report.papers.phrases import Phrases, sentences
from hybrid_relief.report.papers.waybills import Waybills, turn_of
from hybrid_relief.rules.handlings import lots_of
from hybrid_relief.rules.schedule import Activity

_Visit = tuple[list[str], Activity]  # vehicles with the same orders, and what each does at a place


class _Event(NamedTuple):
    """A line of a place's page, before its totals are added."""

    minute: float  # aid joins the stock as unloading ends, and leaves as loading starts
    line: Line
    gained: float = 0.0  # negative if aid leaves
    handed_out: float = 0.0


class PlaceOrders:
    """Writes a page for each place that gets aid, handles it, or has vehicles for a night."""

    def __init__(self, phrases: Phrases, notices: Notices, waybills: Waybills) -> None:
        self._phrases, self._notices, self._waybills = phrases, notices, waybills
        self._operation, self._clock, self._ = phrases.operation, phrases.clock, phrases.language.gettext
        self._delivered = defaultdict[tuple[str, str, float], float](float)  # by vehicle, node and minute
        self._own: dict[str, list[Handling]] = defaultdict(list)  # what sites take from their own stock
        for each in self._operation.deliveries:
            if each.vehicle:
                self._delivered[each.vehicle, each.node, each.end] += self._weight_given(each)
            else:
                self._own[each.node].append(each)
        self._later_lots: dict[str, list[Lot]] = defaultdict(list)
        for lot in (lot for lot in lots_of(phrases.cargo, phrases.plan) if lot.available_from > 0):
            self._later_lots[lot.store].append(lot)

    def pages(self) -> Iterator[Page]:
        operation, visits = self._operation, defaultdict[str, list[_Visit]](list)
        for vehicle, names in operation.alike.items():
            for activity in operation.activities[vehicle]:
                if activity.kind in ("load", "unload", "night"):
                    visits[activity.node].append((names, activity))
        places = {node.id for node in operation.places}
        # Stores and hubs come first, as they have the most to do.
        for node in sorted(operation.instance.nodes, key=lambda node: not (node.supply or node.hub)):
            own = visits.get(node.id, [])
            has_work = any(node.id in places or activity.amount for _, activity in own)
            if has_work or operation.plan.deliveries.get(node.id):
                yield self._notices.with_past_marked(self._page(node, own))

    def _page(self, node: Node, visits: list[_Visit]) -> Page:
        phrases, _, unit = self._phrases, self._, self._phrases.instance.aid_unit
        loaded = sum(len(names) * each.amount for names, each in visits if each.kind == "load")
        holds_stock = bool(node.supply or node.hub or loaded)
        # Where aid both stays and passes through, the storekeeper must know which is which.
        is_shared = holds_stock and node.demand > 0
        lots = list(self._lots(node.id))
        events = [*lots, *self._nights(visits), *self._hand_outs(node.id)]
        events += [self._handling(*visit) for visit in visits if visit[1].kind != "night"]
        at_start = node.supply - sum(lot.gained for lot in lots)
        own = sum(self._weight_given(each) for each in self._own[node.id] if each.start <= 0)
        lines, stock = [], at_start - own
        for event in sorted(events, key=lambda each: (round(each.minute, 4), each.gained <= 0)):
            stock += event.gained - event.handed_out * is_shared
            after = None if event.line.kind == "night" else phrases.rounded(stock)
            totals = (phrases.rounded(event.handed_out) or None, after) if is_shared else (after,)
            lines.append(event.line._replace(cells=(*event.line.cells, *totals)))
        if is_shared:
            last = [_("Hand out ({unit})", unit=unit), _("Hold after ({unit})", unit=unit)]
        elif holds_stock:
            last = [_("Stock after ({unit})", unit=unit)]
        else:
            last = [_("Received so far ({unit})", unit=unit)]
        first = _("From"), _("Until"), _("Do"), _("Amount ({unit})", unit=unit), _("Vehicle"), _("Trip")
        rules = list(self._sharing_rules(node, own, loaded)) if is_shared else []
        summary = self._summary(node, at_start, loaded)
        return Page(node.label, node.label, summary, (*first, _("Way"), *last), lines, rules)

    def _handling(self, names: list[str], activity: Activity) -> _Event:
        phrases, trip, weight = self._phrases, activity.trip, len(names) * activity.amount
        if is_loading := activity.kind == "load":
            way = self._("to {place}", place=phrases.labels[trip.destination])
        else:
            way = self._("from {place}", place=phrases.labels[trip.origin])
        task = phrases.with_bay(self._waybills.task(activity), turn_of(activity).bay)
        who = phrases.vehicles(names), self._operation.number_of(trip)
        cells = *times_of(activity, self._clock.text), task, phrases.rounded(weight), *who, way
        line = Line(activity.kind, cells, activity.start, activity.end, self._waybills.note(activity))
        if is_loading:
            return _Event(activity.start, line, -weight)
        given = sum(self._delivered[name, activity.node, activity.end] for name in names)
        missing = phrases.cargo.weight(phrases.cargo.by_item(turn_of(activity).handling.missing))
        return _Event(activity.end, line, weight - missing, given)

    def _lots(self, node: str) -> Iterator[_Event]:
        for lot in self._later_lots[node]:
            units = {lot.item: lot.units}
            line = self._moment(lot.available_from, self._("New stock"), units)
            yield _Event(lot.available_from, line, self._phrases.cargo.weight(units))

    def _hand_outs(self, node: str) -> Iterator[_Event]:
        for each in (each for each in self._own[node] if each.start > 0):
            line = self._moment(
                each.start, self._("Hand out from stock"), self._phrases.cargo.by_item(each.deliver)
            )
            yield _Event(each.start, line, handed_out=self._weight_given(each))

    def _moment(self, minute: float, task: str, units: dict[str, int]) -> Line:
        """Return the line of a change in stock that needs no vehicle."""
        phrases = self._phrases
        cells = self._clock.text(minute), None, task, phrases.rounded(phrases.cargo.weight(units))
        return Line("stock", (*cells, None, None, None), minute, minute, phrases.goods(units))

    def _nights(self, visits: list[_Visit]) -> Iterator[_Event]:
        """Yield a line for the vehicles whose nights have the same times."""
        stays: dict[tuple[str, str], dict[str, Activity]] = defaultdict(dict)
        for names, night in visits:
            if night.kind == "night":
                times = self._clock.text(night.start), self._clock.text(night.end)
                stays[times] |= dict.fromkeys(names, night)
        for times, nights in stays.items():
            cells = *times, self._("Stay the night"), None, self._phrases.vehicles(list(nights)), None, None
            start, end = max((night.start, night.end) for night in nights.values())
            # The small addition puts the night after the unloading that ends as it begins.
            yield _Event(start + 1e-3, Line("night", cells, start, end))

    def _weight_given(self, handling: Handling) -> float:
        return self._phrases.cargo.weight(self._phrases.cargo.by_item(handling.deliver))

    def _sharing_rules(self, node: Node, own: float, loaded: float) -> Iterator[str]:
        """Yield what to hand out and what to hold. `own` is handed out of the stock at the start."""
        phrases, aid = self._phrases, self._phrases.aid
        if own:
            given = {
                need: units
                for each in self._own[node.id]
                if each.start <= 0
                for need, units in (each.deliver or {}).items()
            }
            goods = phrases.goods(phrases.cargo.by_item(given))
            yield sentences(self._("Hand out {aid} from the stock at the start.", aid=aid(own)), goods)
        if later := phrases.rounded(phrases.plan.deliveries.get(node.id, 0) - own):
            yield self._('Hand out {aid} as the column "Hand out" says.', aid=aid(later))
        if loaded:
            yield self._("Hold the rest: vehicles load {aid} here for other places.", aid=aid(loaded))

    def _summary(self, node: Node, stock: float, loaded: float) -> str:
        phrases, aid, parts = self._phrases, self._phrases.aid, [self._notices.for_place(node.id)]
        if phrases.rounded(stock):
            parts.append(self._("Has {aid} in stock at the start.", aid=aid(stock)))
        if node.demand:
            gets = aid(phrases.plan.deliveries.get(node.id, 0))
            parts.append(self._("Gets {aid} of the {need} needed.", aid=gets, need=aid(node.demand)))
        if node.hub:
            parts.append(self._("A hub: aid may be stored here, and change vehicles."))
        elif loaded and not node.supply:
            parts.append(self._("Aid changes vehicles here."))
        return sentences(*parts, phrases.gate_hours(node.id), phrases.position(node.id))
