"""Reads what has happened, as a user tells it. Each reader raises InputError."""

import math
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from itertools import accumulate
from numbers import Real
from typing import Any

from hybrid_relief.problem.calendar import minutes_in
from hybrid_relief.problem.cargo import Lot, cargo_of, summed
from hybrid_relief.problem.errors import ErrorCollector, InputError, is_within, suggest
from hybrid_relief.problem.instance import Instance, Item, Node
from hybrid_relief.problem.plan import Handling, LateLot, Plan
from hybrid_relief.problem.road_names import ids_called, unknown_roads
from hybrid_relief.problem.units import is_whole_kits
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.report.clock import Clock
from hybrid_relief.rules.handlings import lots_of, stock_changes

_LAST_MINUTE = 1e8


def minute_now(at: float | str | datetime, clock: Clock, old: Plan) -> float:
    at = f"{at:%Y-%m-%d %H:%M}" if isinstance(at, datetime) else at
    try:
        minute = clock.minute_of(at) if isinstance(at, str) else at
    except ValueError as error:
        raise InputError([f"at: {at!r} {error}"]) from None
    if not is_within(minute, Real, -math.inf, _LAST_MINUTE):
        raise InputError([f"at: {at!r} is not a time in the operation. Give its minutes from the start."])
    begins = min([0.0, *(each.start for each in old.handlings or ())])  # new hours may have moved minute 0
    if minute < (earliest := old.last_replan.at if old.replans else begins):
        what = "the plan was last replanned" if old.replans else "the plan begins"
        raise InputError([f"at: {at!r} is before {what} ({clock.text(earliest)}). Give a later time."])
    return float(minute)


def closed_roads(instance: Instance, close: Iterable[str]) -> tuple[str, ...]:
    roads = WhatIf.of(None, None, close).with_road_ids(instance).close
    if problems := list(unknown_roads(instance, roads)):
        raise InputError(problems)
    return tuple(dict.fromkeys(roads))


def delays(late: Mapping[str, float | str]) -> dict[str, float]:
    found, problems = {}, []
    for name, given in late.items():
        minutes: Any = given
        with suppress(ValueError):
            minutes = minutes_in(given) if isinstance(given, str) else given
        if is_within(minutes, Real, 0, _LAST_MINUTE):
            found[name] = float(minutes)
        else:
            problems.append(f"late, {name}: {given!r} is not a delay. Write, say, {name}=90 or {name}=2h.")
    if problems:
        raise InputError(problems)
    return found


def vehicle_problems(old: Plan, late: Iterable[str], lost: tuple[str, ...]) -> Iterator[str]:
    known = dict.fromkeys(vehicle.id for vehicle in old.vehicles)
    for option, names in (("late", late), ("lost", lost)):
        for name in names:
            if name not in known:
                yield f"{option}: {name!r} is not a vehicle of the plan. {suggest(name, known)}"
            elif name in old.lost:
                yield f"{option}: {name} was lost earlier. Leave it out."
            elif option == "late" and name in lost:
                yield f"late: {name} is also given as lost. Keep one of the two."


def shortfalls(instance: Instance, old: Plan, at: float, short: Mapping[str, float | str]) -> dict[str, int]:
    """Return by need the units that are missing. They are given by need, by site, or by site and item."""
    handlings, needs = [each for each in old.handlings or () if each.start < at], cargo_of(instance).needs
    errors, found = ErrorCollector(), Counter[str]()

    def read(name: str, given: float | str) -> Counter[str]:
        where, own = f"short, {name}", {name}
        if name not in needs:
            sites = {need.node for need in needs.values()}
            site, item = _place_and_item(instance, name, where, "site", sites)
            own = {need.id for need in needs.values() if need.node == site and item in (None, need.item)}
        brought = summed(_latest_deliveries(with_missing(handlings, found), own))
        if not brought:
            raise InputError([f"{where}: no vehicle has delivered any yet. Check it, and --at."])
        if len(items := sorted({needs[need].item for need in brought})) > 1:
            raise InputError([f"{where}: it has had several items. Name one, as in {name}:{items[0]}."])
        size, unit = (1, "units") if instance.items else (instance.kit, instance.aid_unit)
        amount = math.nan
        with suppress(ValueError, TypeError):
            amount = float(given)
        if not (amount > size / 2 and is_whole_kits(amount, size)):
            whole = "whole units" if instance.items else f"{unit}, in whole kits of {size:g}"
            raise InputError([f"{where}: {given!r} is not an amount. Give what is missing in {whole}."])
        if (left := round(amount / size)) > brought.total():
            had = f"{brought.total() * size:,.10g} {unit}"
            raise InputError([f"{where}: only {had} have been delivered. Give what is missing of those."])
        missing = Counter[str]()
        for need, units in _latest_deliveries(with_missing(handlings, found), own):
            missing[need], left = missing[need] + min(units, left), max(0, left - units)
        return +missing

    for name, given in short.items():
        found.update(errors.attempt(read, name, given))
    errors.raise_any()
    return dict(found)


def _latest_deliveries(handlings: Sequence[Handling], needs: Container[str]) -> Iterator[tuple[str, int]]:
    """Yield the need and the units of each delivery by a vehicle to these needs, the latest first."""
    for each in sorted(handlings, key=lambda each: -each.start):
        yield from (pair for pair in (each.deliver or {}).items() if each.vehicle and pair[0] in needs)


def with_missing(handlings: Sequence[Handling], short: Mapping[str, int]) -> list[Handling]:
    """Return the handlings with so many units missing from each need's latest deliveries."""
    amended, left = list(handlings), Counter(short)
    for number, each in sorted(enumerate(handlings), key=lambda pair: -pair[1].start):
        if each.vehicle and left and (units := left & Counter(each.deliver)):
            deliver, missing = Counter(each.deliver) - units, Counter(each.missing) + units
            amended[number] = each.model_copy(update={"deliver": {**deliver} or None, "missing": {**missing}})
            left -= units
    return amended


def late_lots(
    instance: Instance, old: Plan, at: float, clock: Clock, late: Mapping[str, float | str]
) -> tuple[LateLot, ...]:
    """Return the lots that are late. Each is given by its store and item, with a delay or its new time.

    It is the lot whose date is nearest to now or, if none has a date, all that is still in the store.
    """
    cargo, errors = cargo_of(instance), ErrorCollector()
    lots, gone = lots_of(cargo, old), stock_changes(_for_good(old, at), cargo)

    def read(name: str, given: float | str) -> LateLot:
        where = f"late-stock, {name}"
        store, item = _place_and_item(instance, name, where, "store", {lot.store for lot in lots})
        own = [lot for lot in lots if lot.store == store and item in (None, lot.item)]
        if not own:
            raise InputError([f"{where}: the store has no lot of that item. Add one to the instance."])
        if len(items := sorted({lot.item for lot in own})) > 1:
            raise InputError([f"{where}: it has several items. Name one, as in {name}:{items[0]}."])
        due = min((lot.available_from for lot in own), key=lambda minute: (not minute, abs(minute - at)))
        units = sum(lot.units for lot in own if lot.available_from == due)
        until = _new_time(given, due or at, clock, where)
        if until <= max(at, due):
            then = f"the lot is due ({clock.text(due)})" if due > at else f"now ({clock.text(at)})"
            raise InputError([f"{where}: {clock.text(until)} is not after {then}. Give a later time."])
        spare = _least_stock(own, gone[store, items[0]], due, until)
        if spare < (units if due else 1):
            lot = f"the lot of {clock.text(due)}" if due else "all its stock"
            raise InputError([f"{where}: by the plan, {lot} has been drawn on. Give an --at before that."])
        return LateLot(node=store, item=items[0], units=min(units, spare), due=due, until=until)

    found = [errors.attempt(read, name, given) for name, given in late.items()]
    errors.raise_any()
    return tuple({(lot.node, lot.item): lot for lot in found if lot}.values())


def _for_good(old: Plan, at: float) -> Iterator[Handling]:
    """Yield the handlings that have begun, without the loadings that can still be called off."""
    convoys = sorted((each for each in old.convoys if each.depart < at), key=lambda each: each.depart)
    left_at = {member.id: convoy.depart for convoy in convoys for member in convoy.vehicles}
    for each in (each for each in old.handlings or () if each.start < at):
        has_left = left_at.get(each.vehicle or "", -math.inf) >= each.start
        yield each if has_left else each.model_copy(update={"load": None})


def _least_stock(lots: list[Lot], changes: list[tuple[float, int]], start: float, end: float) -> int:
    """Return the least that a stock holds from one minute until another."""
    changes = sorted([*changes, *((lot.available_from, lot.units) for lot in lots)])
    later = (units for minute, units in changes if start < minute < end)
    return min(accumulate(later, initial=sum(units for minute, units in changes if minute <= start)))


def _new_time(given: float | str, due: float, clock: Clock, where: str) -> float:
    """Return the minute that a delay or a time means. A date alone is the start of that day."""
    minute: Any = None
    if isinstance(given, str):
        with suppress(ValueError):
            minute = due + minutes_in(given)
        with suppress(ValueError):
            given = f"{date.fromisoformat(given.strip())} 00:00"
        try:
            minute = clock.minute_of(given) if minute is None else minute
        except ValueError as error:
            raise InputError([f"{where}: {given!r} {error}"]) from None
    elif is_within(given, Real, 0, _LAST_MINUTE):
        minute = due + given
    if not is_within(minute, Real, -math.inf, _LAST_MINUTE):
        raise InputError([f"{where}: {given!r} is not a delay or a time. Write, say, 2d or 2027-02-05."])
    return float(minute)


def _place_and_item(
    instance: Instance, name: str, where: str, noun: str, places: Container[str]
) -> tuple[str, str | None]:
    """Return the ids in a text such as "Camp:rice" or "Camp". Either may be given by its name."""

    def one(text: str, rows: Sequence[Node | Item], kind: str) -> str:
        names = [(row.id, each) for row in rows for each in (row.id, row.label)]
        ids = {row.id for row in rows if row.id == text} or set(ids_called(text, names))
        if len(ids) == 1:
            return ids.pop()
        if ids:
            raise InputError([f"{where}: {text!r} may be {' or '.join(sorted(ids))}. Give its id."])
        choices = dict.fromkeys(each for _, each in names)
        raise InputError([f"{where}: {text!r} is not {kind}. {suggest(text, choices)}"])

    nodes, (place, colon, item) = [node for node in instance.nodes if node.id in places], name.rpartition(":")
    if not colon or any(name in (node.id, node.label) for node in nodes):
        return one(name, nodes, f"a {noun}"), None
    return one(place, nodes, f"a {noun}"), one(item, list(cargo_of(instance).items.values()), "an item")
