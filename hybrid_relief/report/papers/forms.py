"""The printed form of a waybill."""

import math
from typing import Any

from hybrid_relief.problem.vehicle_ids import class_by_plate
from hybrid_relief.report.papers.modes import ModeWords
from hybrid_relief.report.papers.pages import Notices
from hybrid_relief.report.papers.phrases import Phrases, sentences
from hybrid_relief.report.papers.waybills import Waybill, turn_of


class WaybillForms:
    """Fills in each waybill's form, which waybills.html.jinja lays out."""

    def __init__(self, phrases: Phrases, notices: Notices) -> None:
        self._phrases, self._notices, self._ = phrases, notices, phrases.language.gettext
        self._has_items, self._plates = bool(phrases.instance.items), class_by_plate(phrases.instance)

    def of(self, waybill: Waybill) -> dict[str, Any]:
        phrases, loading, unloading = self._phrases, waybill.loading, waybill.unloading
        kind, clock, units = phrases.types[waybill.vehicle], phrases.clock, waybill.units
        first, last = (phrases.operation.number_of(each.trip) for each in (loading, unloading))
        totals = self._sizes(units) if self._has_items else ()
        return {
            "number": waybill.number,
            "notice": self._notice(waybill),
            "is_return": waybill.is_return,
            "vehicle": waybill.vehicle,
            "day": self._(
                "{name}: {day}",
                name=phrases.labels[loading.node],
                day=clock.day_name(clock.calendar_day(loading.start)),
            ),
            "plate": waybill.vehicle if waybill.vehicle in self._plates else "",
            "type": kind.id,
            "crew": ModeWords(phrases.language, kind.mode).crew(),
            "trips": str(first) if first == last else f"{first} → {last}",
            "sender": self._place(loading.node),
            "consignee": self._place(unloading.node),
            "loading": phrases.with_bay(clock.text(loading.start), turn_of(loading).bay),
            "unloading": phrases.with_bay(clock.text(unloading.start), turn_of(unloading).bay),
            "departure": clock.text(loading.trip.depart),
            "arrival": clock.text(unloading.trip.arrive),
            "rows": self._rows(waybill),
            "total": (self._("Total"), *self._total(waybill), *totals, None),
        }

    def _notice(self, waybill: Waybill) -> str:
        phrases, parts = self._phrases, []
        if waybill.is_return:
            place = phrases.labels[waybill.unloading.node]
            parts.append(self._("RETURN: these goods go back to {place}.", place=place))
        if waybill.reissued:
            parts.append(
                self._(
                    "Reissued at {when} for goods already aboard. "
                    "It replaces any waybill with another number for them, which is VOID.",
                    when=phrases.when(waybill.reissued),
                )
            )
            if waybill.unloading.end >= phrases.plan.last_replan.at:
                return sentences(*parts)
        return sentences(*parts, self._notices.for_waybill(waybill.vehicle, waybill.unloading.end))

    def _place(self, node: str) -> dict[str, str]:
        phrases = self._phrases
        return {
            "name": phrases.labels[node],
            "position": phrases.position(node),
            "hours": phrases.gate_hours(node),
        }

    def _rows(self, waybill: Waybill) -> list[tuple[str | float | None, ...]]:
        """Return a row for each item and date: its name, quantity, unit, any weight and volume, and date."""
        clock, rows = self._phrases.clock, dict[tuple[str, str], int]()
        for goods in waybill.goods:
            due = clock.text(clock.last_minute_by(goods.due)) if goods.due < math.inf else ""
            key = goods.item, due if goods.need else self._("into stock")
            rows[key] = rows.get(key, 0) + goods.units
        return [
            (
                self._phrases.item(item),
                *self._phrases.quantity(item, units),
                *(self._sizes({item: units}) if self._has_items else ()),
                due,
            )
            for (item, due), units in rows.items()
        ]

    def _total(self, waybill: Waybill) -> tuple[float, str | None]:
        if self._has_items:
            return waybill.units.total(), None
        return self._phrases.quantity(*waybill.units.popitem())

    def _sizes(self, units: dict[str, int]) -> tuple[float, float | None]:
        cargo, rounded = self._phrases.cargo, self._phrases.rounded
        return rounded(cargo.weight(units)), rounded(cargo.volume(units)) or None
