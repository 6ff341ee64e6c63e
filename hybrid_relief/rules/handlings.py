"""Makes a plan's handlings: from the changes of load that a solver has timed, or from a plan that has none.

Plans under the paper's rules have none, and nor have field plans of format 2.
"""

import math
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple

from hybrid_relief.problem.calendar import DAY, TIME_TOLERANCE
from hybrid_relief.problem.cargo import AID, Cargo, Lot, cargo_of, summed
from hybrid_relief.problem.instance import Instance, VehicleType
from hybrid_relief.problem.plan import Convoy, Handling, Plan
from hybrid_relief.problem.units import whole_kits


class LoadChange(NamedTuple):
    """Kits that a vehicle takes on at a node, or gives up if negative. With no vehicle, stock that comes."""

    vehicle: str | None
    node: str
    start: float
    end: float
    kits: int


def handling_minutes(kind: VehicleType, amount: float) -> float:
    """Return how long a vehicle stands to load or unload this amount."""
    return kind.stop_minutes + kind.handling_minutes * amount if amount else 0.0


def in_current_format(instance: Instance, plan: Plan) -> Plan:
    """Return a field plan with both its handlings and its deliveries, and any other plan as it is."""
    if instance.rules != "field" or (plan.handlings is not None and plan.deliveries):
        return plan
    handlings = (plan.handlings or ()) if instance.items else handlings_of(instance, plan)
    deliveries = plan.deliveries or deliveries_of(handlings, cargo_of(instance))
    return plan.model_copy(update={"format": 3, "handlings": handlings, "deliveries": deliveries})


def handlings_of(instance: Instance, plan: Plan) -> tuple[Handling, ...]:
    """Return the handlings that a plan states, or else those that its loads imply."""
    if plan.handlings is not None and instance.rules == "field":
        return plan.handlings
    kit = instance.kit
    stock = [LoadChange(None, n.id, 0.0, 0.0, -whole_kits(n.supply, kit)) for n in instance.nodes if n.supply]
    due = {node: round(amount / kit) for node, amount in plan.deliveries.items()}
    return with_deliveries([*stock, *_implied_changes(instance, plan)], due)


def deliveries_of(handlings: Iterable[Handling], cargo: Cargo) -> dict[str, float]:
    """Return what each site gets in all, in aid units."""
    given: dict[str, Counter[str]] = defaultdict(Counter)
    for handling in handlings:
        if handling.deliver:
            given[handling.node].update(handling.deliver)
    return {node: cargo.weight(cargo.by_item(units)) for node, units in given.items()}


def received_by_need(handlings: Iterable[Handling] | None) -> Counter[str]:
    """Return the units that each need gets in all."""
    return summed(pair for each in handlings or () for pair in (each.deliver or {}).items())


def units_off(handling: Handling, cargo: Cargo) -> Counter[str]:
    """Return what a handling delivers, stores or finds missing, by item."""
    units = cargo.by_item(handling.deliver) + Counter(handling.unload)
    return units + cargo.by_item(handling.missing) if handling.missing else units


def units_taken(handling: Handling, cargo: Cargo) -> Counter[str]:
    """Return what a handling takes from the stock of its place, by item."""
    return Counter(handling.load) if handling.vehicle else cargo.by_item(handling.deliver)


def stock_changes(
    handlings: Iterable[Handling], cargo: Cargo
) -> defaultdict[tuple[str, str], list[tuple[float, int]]]:
    """Return what handlings add to each stock or take from it, by node and item, as (minute, units)."""
    changes = defaultdict(list)
    for each in handlings:
        # At one instant, unloading ends before loading starts.
        for item, units in units_taken(each, cargo).items():
            changes[each.node, item].append((each.start + TIME_TOLERANCE, -units))
        for item, units in (each.unload or {}).items():
            changes[each.node, item].append((each.end, units))
    return changes


def lots_of(cargo: Cargo, plan: Plan) -> tuple[Lot, ...]:
    """Return the lots as they really come, after the delays that a plan's replannings record."""
    lots = list(cargo.lots)
    for late in (each for replan in plan.replans or () for each in replan.late_stock):
        # New driving hours move a lot by less than a day. One that is further off has been edited since.
        gaps = {
            number: abs(lot.available_from - late.due)
            for number, lot in enumerate(lots)
            if (lot.store, lot.item) == (late.node, late.item) and lot.available_from < late.until
        }
        left = late.units
        for number in sorted((number for number, gap in gaps.items() if gap < DAY), key=gaps.__getitem__):
            units = min(left, lots[number].units)
            lots[number], left = lots[number]._replace(units=lots[number].units - units), left - units
        lots.append(Lot(late.node, late.until, late.units - left, late.item))
    return tuple(lot for lot in lots if lot.units)


def lateness(handling: Handling, cargo: Cargo) -> dict[str, float]:
    """Return the minutes by which a handling ends after the due time of each need that it serves late."""
    known = (name for name in handling.deliver or () if name in cargo.needs)
    minutes = ((name, handling.end - cargo.needs[name].due - TIME_TOLERANCE) for name in known)
    return {name: late for name, late in minutes if late > 0}


def netted(
    changes: list[LoadChange], convoys: list[Convoy], minutes: Callable[[str, int], float]
) -> list[LoadChange]:
    """Return the changes, with no vehicle unloading kits that it loads again before it drives on.

    A node is left as it is if another vehicle needs those kits in the meantime.
    """
    by_node: dict[str, list[LoadChange]] = defaultdict(list)
    for change in sorted(changes, key=lambda each: (each.start, each.end)):
        by_node[change.node].append(change)
    departures: dict[tuple[str | None, str], list[float]] = defaultdict(list)
    for convoy in sorted((each for each in convoys if each.origin in by_node), key=lambda each: each.depart):
        for member in convoy.vehicles:
            departures[member.id, convoy.origin].append(convoy.depart)
    result = []
    for node, own in by_node.items():
        stops = defaultdict(list)
        for each in own:
            stops[each.vehicle, bisect(departures[each.vehicle, node], each.end - TIME_TOLERANCE)].append(
                each
            )
        fewer = [change for stop in stops.values() for change in _net(stop, minutes)]
        result += fewer if len(fewer) == len(own) or min(_stock_after_each(fewer), default=0) >= 0 else own
    return result


def _net(stop: list[LoadChange], minutes: Callable[[str, int], float]) -> list[LoadChange]:
    first, last, kits = stop[0], stop[-1], sum(each.kits for each in stop)
    if len(stop) != 2 or not (first.vehicle and first.kits < 0 < last.kits):
        return stop
    if kits > 0:
        return [last._replace(start=last.end - minutes(first.vehicle, kits), kits=kits)]
    return [first._replace(end=first.start + minutes(first.vehicle, kits), kits=kits)] if kits else []


def _stock_after_each(changes: list[LoadChange]) -> list[int]:
    """Sort the changes at one node by when they count, and return its stock after each."""
    # At one instant, unloading ends before loading starts.
    changes.sort(key=lambda each: each.start + TIME_TOLERANCE if each.kits > 0 else each.end)
    return list(accumulate(-each.kits for each in changes))


def least_from_each(levels: list[int]) -> list[int]:
    """Return, for each of a stock's levels, the least that it has from then on."""
    return list(accumulate(reversed(levels), min))[::-1]


def with_deliveries(changes: Iterable[LoadChange], due: Mapping[str, int]) -> tuple[Handling, ...]:
    """Return the changes as handlings, in order of time, in which each node gets the kits that it is due.

    Aid is delivered as soon as it is there, unless a later loading needs it.
    """
    by_node: dict[str, list[LoadChange]] = defaultdict(list)
    for change in changes:
        by_node[change.node].append(change)
    handlings = [each for node, own in by_node.items() for each in _handlings_at(own, due.get(node, 0))]
    return tuple(sorted(handlings, key=lambda each: (each.start, each.end)))


def _handlings_at(changes: list[LoadChange], due: int) -> Iterator[Handling]:
    least_later, given = least_from_each(_stock_after_each(changes)), 0
    for (vehicle, node, start, end, kits), spare in zip(changes, least_later, strict=True):
        delivered = max(0, min(-kits, min(due, spare) - given))
        stored, given = (-kits - delivered if vehicle and kits < 0 else 0), given + delivered
        if vehicle or delivered:
            yield Handling.model_construct(
                vehicle=vehicle,
                node=node,
                start=start,
                end=end,
                deliver={node: delivered} if delivered else None,
                unload={AID: stored} if stored else None,
                load={AID: kits} if kits > 0 else None,
            )


def _implied_changes(instance: Instance, plan: Plan) -> Iterator[LoadChange]:
    """Yield each change of load between two roads: unloading on arrival, and loading just before leaving.

    A change for which the stop is too short is cut to fit, so that the plan checker names it.
    """
    types, itineraries, kit = (
        {kind.id: kind for kind in instance.vehicle_types},
        plan.itineraries(),
        instance.kit,
    )
    kept = {name: amount for name, amount in plan.last_replan.aboard.items() if name in plan.absent}
    for vehicle in (each for each in plan.vehicles if each.type in types):
        legs = itineraries[vehicle.id]
        arrivals = [
            (vehicle.depot, 0.0, 0.0),
            *((convoy.destination, convoy.arrive, load) for convoy, load in legs),
        ]
        departures = [
            *((convoy.depart, load) for convoy, load in legs),
            (math.inf, min(kept.get(vehicle.id, 0), arrivals[-1][2])),
        ]
        for (node, arrive, before), (depart, after) in zip(arrivals, departures, strict=True):
            if after != before and (kits := round(after / kit) - round(before / kit)):
                minutes = min(
                    handling_minutes(types[vehicle.type], abs(kits) * kit), max(0.0, depart - arrive)
                )
                start = depart - minutes if kits > 0 else arrive
                yield LoadChange(vehicle.id, node, start, start + minutes, kits)


def units_held(
    handlings: Iterable[Handling], cargo: Cargo
) -> tuple[defaultdict[str, Counter[str]], defaultdict[str, Counter[str]]]:
    """Return the units that these handlings leave on each vehicle, and those that each node's stock gains."""
    aboard, stock = defaultdict[str, Counter[str]](Counter), defaultdict[str, Counter[str]](Counter)
    for each in handlings:
        stock[each.node].update(each.unload)
        stock[each.node].subtract(units_taken(each, cargo))
        if each.vehicle:
            aboard[each.vehicle].update(each.load)
            aboard[each.vehicle].subtract(units_off(each, cargo))
    return aboard, stock


def with_leftovers(instance: Instance, plan: Plan) -> Plan:
    """Return a replanned plan that records the aid that stays on vehicles, and where it was not at first."""
    cargo = cargo_of(instance)
    kept, left = (
        {name: cargo.weight(+units) for name, units in held.items() if +units}
        for held in units_held(plan.handlings or (), cargo)
    )
    # A vehicle that cannot be rid of its load counts as stranded, even at its depot.
    stranded = tuple(
        dict.fromkeys((*plan.last_replan.stranded, *(name for name in kept if name not in plan.lost)))
    )
    return plan.with_last_replan(aboard=kept, left=left, stranded=stranded)
