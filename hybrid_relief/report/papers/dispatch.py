"""The dispatch table: one flat row for each waybill and item, to filter and pivot."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import datetime

from hybrid_relief.problem.plan import Handling
from hybrid_relief.report.papers.phrases import Phrases
from hybrid_relief.report.papers.waybills import Goods, Waybills, goods_of, turn_of

COLUMNS = (
    *("waybill", "vehicle", "type", "trip", "store", "loaded", "departs", "arrives"),
    *("site", "site_id", "day", "unloaded", "kind", "item", "item_id", "unit", "units", "weight", "volume"),
    *("due", "hours_late"),
)
_OF_A_VEHICLE = COLUMNS.index("site")  # the number of columns that a site's own stock leaves empty

Row = tuple[str | float | datetime | None, ...]


def dispatch_rows(phrases: Phrases, waybills: Waybills) -> list[Row]:
    """Return the rows. What a site takes from its own stock has rows too, so that deliveries add up."""
    rows: list[Row] = []
    for each in waybills.all:
        loading, unloading = each.loading, each.unloading
        times = (_time(phrases, at) for at in (loading.start, loading.trip.depart, unloading.trip.arrive))
        vehicle = each.vehicle, phrases.types[each.vehicle].id, phrases.operation.number_of(unloading.trip)
        way = each.number, *vehicle, phrases.labels[loading.node], *times
        drops = _drops(phrases, turn_of(unloading).handling, each.goods, each.is_return)
        rows += [(*way, *drop) for drop in drops]
    for own in (each for each in phrases.operation.deliveries if not each.vehicle):
        drops = _drops(phrases, own, goods_of(own, phrases.cargo))
        rows += [(*[None] * _OF_A_VEHICLE, *drop) for drop in drops]
    return rows


def _drops(
    phrases: Phrases, handling: Handling, goods: list[Goods], is_return: bool = False
) -> Iterator[Row]:
    cargo, alike = phrases.cargo, Counter[tuple[str, str, float]]()
    stored = "return" if is_return else "transfer"
    for each in goods:
        kind = "missing" if each.is_missing else "delivery" if each.need else stored
        alike[kind, each.item, each.due] += each.units
    site = phrases.labels[handling.node], handling.node
    when = phrases.clock.calendar_day(handling.end), _time(phrases, handling.end)
    for (kind, item, due), units in alike.items():
        quantity, unit = phrases.quantity(item, units)
        sizes = cargo.weight({item: units}), cargo.volume({item: units}) if phrases.instance.items else None
        date = _time(phrases, phrases.clock.last_minute_by(due)) if due < math.inf else None
        late = round(max(0.0, handling.end - due) / 60, 4) if kind == "delivery" else 0.0
        yield *site, *when, kind, cargo.items[item].label, item, unit, quantity, *sizes, date, late


def _time(phrases: Phrases, minute: float) -> datetime | str:
    clock = phrases.operation.clock  # the table is for programs too, so it has one language
    return clock.moment(minute) or clock.text(minute)
