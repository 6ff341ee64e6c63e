"""The orders: a page for each vehicle and day, and one for each place where vehicles stop."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

from hybrid_relief.problem.calendar import DAY
from hybrid_relief.problem.instance import overnight_nodes
from hybrid_relief.problem.plan import Convoy, Vehicle
from hybrid_relief.report.changes import change_sentences
from hybrid_relief.report.directions import Directions
from hybrid_relief.report.operation import Operation, stop_numbers
from hybrid_relief.report.papers.language import ENGLISH, Language
from hybrid_relief.report.papers.modes import ModeWords
from hybrid_relief.report.papers.pages import Line, Notices, Page, times_of
from hybrid_relief.report.papers.phrases import Phrases, sentences, vehicle_names
from hybrid_relief.report.papers.places import PlaceOrders
from hybrid_relief.report.papers.safety import SafetyRules
from hybrid_relief.report.papers.waybills import Waybills, turn_of
from hybrid_relief.rules.checking import implied_ways_home
from hybrid_relief.rules.schedule import SHORTEST_STOP, Activity

_MAX_DAYS_OFF = 7  # that one stand names


class Orders:
    """The pages of orders and the waybills, from which the printable files and the workbook are written."""

    def __init__(self, operation: Operation, language: Language = ENGLISH) -> None:
        self.operation, self.language, self._ = operation, language, language.gettext
        self.phrases, self.directions = Phrases(operation, language), Directions(operation, language)
        self.notices, self.waybills = Notices(self.phrases), Waybills(self.phrases)
        self.changes = change_sentences(operation.context)
        self._clock, self._labels = self.phrases.clock, self.phrases.labels
        self._safety = SafetyRules(self.phrases, self.directions.landmarks)
        self._safe = overnight_nodes(operation.instance)
        self._ways_home = implied_ways_home(operation.instance, operation.plan)
        driving = [vehicle for vehicle in operation.plan.vehicles if vehicle.id in operation.alike]
        self.driver_pages = [page for vehicle in driving for page in self._pages_of(vehicle)]
        self.driver_pages += self.notices.cancellations(operation.activities)
        self.place_pages = list(PlaceOrders(self.phrases, self.notices, self.waybills).pages())

    def _pages_of(self, vehicle: Vehicle) -> Iterator[Page]:
        """Yield a page for each day on which a vehicle works."""
        operation, phrases, clock, _ = self.operation, self.phrases, self._clock, self._
        activities, replan = operation.activities[vehicle.id], operation.plan.last_replan
        name, aboard, node = self._name_of(vehicle.id), 0.0, vehicle.depot
        load = _("Aboard after ({unit})", unit=operation.instance.aid_unit)
        headings = _("From"), _("Until"), _("Do"), load, _("Trip"), _("With"), _("Where, and which way")
        for day, group in groupby(activities, self._day_of):
            lines, today = [], list(group)
            trips = [each.trip for each in today if each.kind == "drive"]
            is_last, until = today[-1] is activities[-1], today[-1].end
            if is_last and vehicle.id in replan.changed:
                # To stop is a new order too, even for a vehicle that already stands.
                until = max(until, replan.at)
            notice = self.notices.for_driver(vehicle.id, until)
            summary = sentences(notice, self._summary(vehicle, node, aboard, today))
            stops, node = stop_numbers(trips) if trips else {}, today[-1].node
            for activity in today:
                aboard += {"load": 1, "unload": -1}.get(activity.kind, 0) * activity.amount
                times = times_of(activity, partial(clock.text_on, day))
                order, details = self._order(vehicle.id, activity, stops), self._details(vehicle.id, activity)
                cells = (*times, order, phrases.rounded(aboard), *details)
                note = self.waybills.note(activity) or self._days_off(activity)
                lines.append(Line(activity.kind, cells, activity.start, activity.end, note))
            if is_last:
                order, way = self._ending(vehicle, node)
                ending = clock.text_on(day, until), None, order, None, None, None, way
                lines.append(Line("night", ending, until, until))
            rules = (
                self.notices.closures(phrases.types[vehicle.id].mode, trips[-1].arrive)
                + self._safety.of(vehicle, day, trips)
                if trips
                else []
            )
            rules = [*self._replacements(vehicle.id, today), *rules, *self._gate_hours(today)]
            if len(alike := operation.alike[vehicle.id]) > 1:
                names = vehicle_names(alike, self.language, len(alike))
                rules.append(_("Each of these does all this: {vehicles}.", vehicles=names))
            title = _("{name}: {day}", name=name, day=clock.day_name(day))
            page = Page(name, title, summary, headings, lines, rules, trips)
            yield self.notices.with_past_marked(page, vehicle.id)

    def _day_of(self, activity: Activity) -> int:
        return self._clock.calendar_day(activity.start) if activity.day is None else activity.day + 1

    def _name_of(self, vehicle: str) -> str:
        """Return a name for the vehicles that share this one's orders, such as "truck-1 and 8 more"."""
        if not (more := len(self.operation.alike[vehicle]) - 1):
            return vehicle
        return self.language.ngettext(
            "{name} and {count} more", "{name} and {count} more", more, name=vehicle
        )

    def _summary(self, vehicle: Vehicle, node: str, aboard: float, today: list[Activity]) -> str:
        """Return what opens the page of a vehicle that begins the day at this node."""
        _, language, place = self._, self.language, self._labels[node]
        trips = [each.trip for each in today if each.kind == "drive"]
        parts = [_("Type: {type}. Depot: {depot}.", type=vehicle.type, depot=self._labels[vehicle.depot])]
        if trips:
            place = _("{place} (stop {number})", place=place, number=1)
        if self.phrases.rounded(aboard):
            parts.append(
                _("Starts at {place}, with {aid} aboard.", place=place, aid=self.phrases.aid(aboard))
            )
        else:
            parts.append(_("Starts at {place}, empty.", place=place))
        if trips:
            km = language.distance(sum(trip.km for trip in trips))
            parts.append(language.ngettext("{count} trip, {km}.", "{count} trips, {km}.", len(trips), km=km))
        return sentences(*parts)

    def _replacements(self, vehicle: str, today: list[Activity]) -> Iterator[str]:
        """Yield the rules on the reissued waybills that a vehicle carries on this day."""
        to_come = (each for each in self.operation.activities[vehicle] if each.start >= today[0].start)
        waybills = (each for drop in to_come if drop.kind == "unload" for each in self.waybills.of(drop))
        return self.waybills.replacements(each for each in waybills if (each.reissued or 0) <= today[-1].end)

    def _gate_hours(self, today: list[Activity]) -> list[str]:
        nodes = dict.fromkeys(each.node for each in today if each.kind in ("load", "unload"))
        places = (self.phrases.nodes[node] for node in nodes)
        hours = "; ".join(f"{each.label} {each.opens}–{each.closes}" for each in places if each.opens)
        return [self._("Gate hours: {hours}.", hours=hours)] if hours else []

    def _ending(self, vehicle: Vehicle, node: str) -> tuple[str, str | None]:
        """Return the last order of a vehicle at this node, and its way if it has yet to drive home."""
        if vehicle.id in self.operation.plan.lost:
            return self._("Lost"), None
        if vehicle.id in self.operation.plan.absent:
            return self._("Stay here: no way on was found"), None
        if not (roads := self._ways_home.get(vehicle.id)):
            return self._("Back at the depot: finished"), None
        convoys = []
        for road in roads:
            start, node = node, road.destination if node == road.origin else road.origin
            leg = {"road": road.id, "from": start, "to": node}
            convoys.append(Convoy.model_validate(leg | {"depart": 0, "arrive": 0, "vehicles": ()}))
        km = self.language.distance(sum(road.length for road in roads))
        order = self._("Drive home empty to {place}, {km}", place=self._labels[node], km=km)
        return order, self.directions.of(convoys)

    def _order(self, vehicle: str, activity: Activity, stops: dict[str, int]) -> str:
        phrases, _, place = self.phrases, self._, self._labels[activity.node]
        match activity.kind:
            case "drive":
                stop = _("{place} (stop {number})", place=place, number=stops[activity.node])
                go = ModeWords(self.language, phrases.types[vehicle].mode).go_to(stop)
                return f"{go}, {self.language.distance(activity.trip.km)}"
            case "wait":
                return self._wait(activity)
            case "night" if activity.node in self._safe:
                return _("Sleep at {place}", place=place)
            case "night":
                return _("Sleep at {place}, which is NOT SAFE", place=place)
            case "load":
                order = _("Load {aid} at {place}", aid=phrases.aid(activity.amount), place=place)
            case "unload" if self.waybills.is_return(activity):
                order = _(
                    "Unload {aid} at {place} as a RETURN", aid=phrases.aid(activity.amount), place=place
                )
            case "unload":
                order = _("Unload {aid} at {place}", aid=phrases.aid(activity.amount), place=place)
        return phrases.with_bay(order, turn_of(activity).bay)

    def _wait(self, wait: Activity) -> str:
        """Return the order to wait, with its reason if that is the gate or a bay."""
        place, calendar = self.phrases.nodes[wait.node], self.operation.instance.calendar
        values = {"time": self.language.duration(wait.end - wait.start), "place": place.label}
        if wait.turn and place.opens:
            since_opening = (wait.end - calendar.opening_hours(place.opens, place.closes)[0]) % DAY
            if since_opening < SHORTEST_STOP:
                return self._("Wait {time} at {place}, until the gate opens", **values)
        if wait.turn and wait.turn.queued:
            return self._("Wait {time} at {place}, until bay {bay} is free", bay=wait.turn.bay, **values)
        return self._("Wait {time} at {place}", **values)

    def _days_off(self, stand: Activity) -> str:
        """Return a sentence on the days off within a wait or a night."""
        clock = self._clock
        if not (clock.days_off and stand.kind in ("wait", "night")):
            return ""
        last = clock.calendar_day(max(stand.start, stand.end - 1))
        days = [day for day in range(clock.calendar_day(stand.start), last + 1) if clock.is_day_off(day)]
        if not days:
            return ""
        return self.language.ngettext(
            "Day off, with no travel, loading or unloading: {days}.",
            "Days off, with no travel, loading or unloading: {days}.",
            len(days),
            days="; ".join(map(clock.day_name, days[:_MAX_DAYS_OFF])),
        )

    def _details(self, vehicle: str, activity: Activity) -> tuple[int | None, str | None, str]:
        """Return a drive's trip number, companions and way, or the position of a stop."""
        if activity.kind != "drive":
            return None, None, self.phrases.position(activity.node)
        trip, _ = activity.trip, self._
        if len(self.operation.alike[vehicle]) > 1:
            company = _("a convoy of {count}", count=self.language.number(len(trip.vehicles)))
        else:
            company = self.phrases.vehicles([each.id for each in trip.vehicles if each.id != vehicle])
        if (least := self._safety.least_convoy(trip)) > 1:
            company = _("{company} (compulsory: {least} or more together)", company=company, least=least)
        return self.operation.number_of(trip), company or _("alone"), self.directions.of(trip.convoys)
