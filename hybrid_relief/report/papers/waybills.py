"""The waybills: which loading each drop comes from, and the number by which every paper knows it."""

import hashlib
import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hybrid_relief.problem.cargo import Cargo, DatedNeed, summed
from hybrid_relief.problem.plan import Handling, Plan
from hybrid_relief.report.papers.phrases import Phrases, sentences
from hybrid_relief.rules.handlings import units_off
from hybrid_relief.rules.schedule import Activity, Turn

_CODE_LENGTH = 6  # hexadecimal digits; two loads have the same code by one chance in 16 million


class Goods(NamedTuple):
    """Units of one item on a waybill."""

    item: str
    units: int
    need: DatedNeed | None  # None if they go into the consignee's stock
    is_missing: bool = False  # they were sent, and a replanning was told that they never came

    @property
    def due(self) -> float:
        return self.need.due if self.need else math.inf


class Waybill(NamedTuple):
    """What one vehicle takes from one loading to one unloading."""

    number: str
    vehicle: str
    loading: Activity
    unloading: Activity
    goods: list[Goods]
    # The minute at which the vehicle last got new orders with these goods aboard. A plan keeps no copy of
    # the one before, so it cannot tell whether such a number is the one that was issued at the loading.
    reissued: float | None

    @property
    def is_return(self) -> bool:
        """Whether the goods go back to where they were loaded."""
        return self.loading.node == self.unloading.node

    @property
    def units(self) -> Counter[str]:
        return summed((each.item, each.units) for each in self.goods)


def turn_of(activity: Activity) -> Turn:
    """Return the turn of a loading or an unloading."""
    assert activity.turn
    return activity.turn


class Waybills:
    """The waybills of a field plan, in order of loading and then of unloading. Other plans have none."""

    def __init__(self, phrases: Phrases) -> None:
        self._phrases, operation = phrases, phrases.operation
        vehicles = operation.activities if operation.has_field_rules else {}
        self.all = [
            Waybill(
                _number(phrases.instance.start, name, serial, *load),
                name,
                *load,
                _reissued(phrases.plan, name, *load[:2]),
            )
            for name, activities in vehicles.items()
            for serial, load in enumerate(_loads(activities, phrases.cargo), 1)
        ]
        self.all.sort(key=lambda each: each.loading.start)
        self._by_activity: dict[int, list[Waybill]] = defaultdict(list)
        for each in self.all:
            self._by_activity[id(each.loading)].append(each)
            self._by_activity[id(each.unloading)].append(each)

    def of(self, activity: Activity) -> list[Waybill]:
        """Return the waybills of a loading, in the order of their drops, or those of an unloading."""
        return self._by_activity.get(id(activity), [])

    def note(self, activity: Activity) -> str:
        """Return the goods and the waybills of a loading or an unloading, and "" for any other activity."""
        if activity.kind not in ("load", "unload"):
            return ""
        phrases, handling = self._phrases, turn_of(activity).handling
        units = handling.load if activity.kind == "load" else units_off(handling, phrases.cargo)
        goods, waybills = phrases.goods(units or {}), self.of(activity)
        reissued = [each.reissued for each in waybills if each.reissued and activity.kind == "load"]
        numbers = [each.number for each in waybills if not (reissued and each.reissued)]
        papers = phrases.language.ngettext(
            "Waybill {numbers}", "Waybills {numbers}", len(numbers), numbers=", ".join(numbers)
        )
        note = sentences(goods and f"{goods}.", (papers + "." * bool(reissued)) * bool(numbers))
        if reissued:
            pointer = phrases.language.gettext(
                "The new orders name the waybills for what was still aboard at {when}.",
                when=phrases.when(min(reissued)),
            )
            note = sentences(note, pointer)
        if handling.missing and activity.kind == "unload":
            lost = phrases.cargo.by_item(handling.missing)
            missing = phrases.goods(lost) or phrases.aid(phrases.cargo.weight(lost))
            note += ". " + phrases.language.gettext("Missing: {goods}.", goods=missing)
        return note

    def is_return(self, activity: Activity) -> bool:
        """Return whether an activity only unloads goods where they were loaded."""
        waybills = self.of(activity) if activity.kind == "unload" else []
        return bool(waybills) and all(each.is_return for each in waybills)

    def task(self, activity: Activity) -> str:
        """Return what a storekeeper does in a loading or an unloading."""
        _ = self._phrases.language.gettext
        if activity.kind == "load":
            return _("Load")
        return _("Take back") if self.is_return(activity) else _("Unload")

    def replacements(self, waybills: Iterable[Waybill]) -> Iterator[str]:
        """Yield what to say of any of these waybills, all of one vehicle, that were reissued."""
        by_minute: dict[float, list[str]] = defaultdict(list)
        for each in waybills:
            if each.reissued:
                by_minute[each.reissued].append(each.number)
        for minute, numbers in sorted(by_minute.items()):
            yield self._phrases.language.ngettext(
                "For the load aboard at {when}, use waybill {numbers}. "
                "Any other that was issued for it is VOID.",
                "For the load aboard at {when}, use waybills {numbers}. "
                "Any other that was issued for it is VOID.",
                len(numbers),
                when=self._phrases.when(minute),
                numbers=", ".join(numbers),
            )


def _reissued(plan: Plan, vehicle: str, loading: Activity, unloading: Activity) -> float | None:
    minutes = (replan.at for replan in plan.replans or () if vehicle in replan.changed)
    return max((at for at in minutes if loading.start < at <= unloading.start), default=None)


def _loads(activities: list[Activity], cargo: Cargo) -> Iterator[tuple[Activity, Activity, list[Goods]]]:
    """Yield what goes from each of a vehicle's loadings to each unloading, in the order of the unloadings.

    Of each item, what has been aboard longest comes off first.
    """
    aboard: dict[str, deque[tuple[int, int]]] = defaultdict(deque)  # by item: a loading's index, and units
    for index, activity in enumerate(activities):
        if activity.kind == "load":
            for item, units in (turn_of(activity).handling.load or {}).items():
                aboard[item].append((index, units))
        elif activity.kind == "unload":
            by_loading: dict[int, list[Goods]] = defaultdict(list)
            for goods in goods_of(turn_of(activity).handling, cargo):
                wanted, lots = goods.units, aboard[goods.item]
                while wanted:
                    loading, units = lots.popleft()
                    if units > wanted:
                        lots.appendleft((loading, units - wanted))
                    by_loading[loading].append(goods._replace(units=min(units, wanted)))
                    wanted -= min(units, wanted)
            yield from ((activities[at], activity, by_loading[at]) for at in sorted(by_loading))


def goods_of(handling: Handling, cargo: Cargo) -> list[Goods]:
    """Return what a handling delivers, stores or finds missing."""
    goods = [
        Goods(cargo.needs[name].item, units, cargo.needs[name], by_need is handling.missing)
        for by_need in (handling.deliver, handling.missing)
        for name, units in (by_need or {}).items()
    ]
    goods += [Goods(item, units, None) for item, units in (handling.unload or {}).items()]
    return sorted(goods, key=lambda each: (each.item, each.due))


def _number(
    start: str | None, vehicle: str, serial: int, loading: Activity, unloading: Activity, goods: list[Goods]
) -> str:
    """Return a number such as "truck-3/07-4F2A9C": the vehicle, its serial, and a code of the load.

    A plan keeps no copy of the one before, so the number follows from the load alone. It stays through a
    replanning that leaves the vehicle's drops as they were, and changes with sender, consignee or goods.
    """
    units = sorted(summed((each.item, each.units) for each in goods).items())
    load = start, vehicle, serial, loading.node, unloading.node, units
    code = hashlib.sha256(ascii(load).encode()).hexdigest()[:_CODE_LENGTH].upper()
    return f"{vehicle}/{serial:02}-{code}"
