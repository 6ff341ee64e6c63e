"""Follows each item's units through the handlings of a plan that needs dispatching.

A store or a hub gives out first what came first, as a vehicle does.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import count, zip_longest
from typing import NamedTuple

from hybrid_relief.problem.cargo import Cargo
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Handling, Plan
from hybrid_relief.rules.handlings import handlings_of, lots_of
from hybrid_relief.rules.replay import TOLERANCE
from hybrid_relief.rules.schedule import Leg, in_order, legs_of
from hybrid_relief.stress.transfers import GroupLeg, OrderGroup, Routes, Transfer


class _Parcel(NamedTuple):
    """Units of one item at one stop, and how they came there."""

    units: int
    source: GroupLeg | None = None  # None: they have not left their store
    aboard: bool = False  # they are still on the vehicle that brought them
    unloading: Handling | None = None
    loading: Handling | None = None


class _Pile:
    """The parcels of one item in a stock or on a vehicle."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, _Parcel]] = []
        self._numbers = count()

    def put(self, parcel: _Parcel, minute: float = 0) -> None:
        heapq.heappush(self._heap, (minute, next(self._numbers), parcel))

    def take(self, units: int) -> Iterator[_Parcel]:
        while units and self._heap:
            minute, number, parcel = heapq.heappop(self._heap)
            if parcel.units > units:
                heapq.heappush(self._heap, (minute, number, parcel._replace(units=parcel.units - units)))
                parcel = parcel._replace(units=units)
            units -= parcel.units
            yield parcel
        if units:  # several handlings that take no time can leave their order in doubt
            yield _Parcel(units)

    def take_all(self) -> list[_Parcel]:
        parcels, self._heap = [parcel for *_, parcel in self._heap], []
        return parcels


class Parcels:
    """The routes of a valid plan, with a group for each vehicle, and the transfers of its aid."""

    def __init__(self, instance: Instance, plan: Plan, cargo: Cargo) -> None:
        self.handlings = handlings_of(instance, plan)
        legs = legs_of(instance, plan.model_copy(update={"handlings": self.handlings}), plan.convoys)
        self.routes: Routes = {}
        self.transfers: list[Transfer] = []
        self._cargo = cargo
        self._stock: dict[tuple[str, str], _Pile] = defaultdict(_Pile)  # by node and item
        self._aboard: dict[str, dict[str, _Pile]] = defaultdict(lambda: defaultdict(_Pile))
        self._ahead: dict[str, list[GroupLeg]] = defaultdict(list)  # by vehicle, the next one last
        for vehicle in (each for each in plan.vehicles if each.id in legs):
            group = OrderGroup(vehicle.id, vehicle.type, vehicle.depot, (vehicle.id,))
            self.routes[group] = list(_group_legs(group, legs[vehicle.id]))
            self._ahead[vehicle.id] = self.routes[group][::-1]
        for lot in lots_of(cargo, plan):
            self._stock[lot.store, lot.item].put(_Parcel(lot.units), lot.available_from)
        for handling in sorted(self.handlings, key=_turn):
            if handling.vehicle:
                self._drive(handling.vehicle, (handling.start + handling.end) / 2)
            self._handle(handling)
        for name in legs:
            self._drive(name, float("inf"))

    def _drive(self, vehicle: str, minute: float) -> None:
        """Take a vehicle through the legs that are behind it at this minute."""
        ahead = self._ahead[vehicle]
        while ahead and (ahead[-1].convoy.depart + ahead[-1].convoy.arrive) / 2 <= minute:
            leg = ahead.pop()
            for item, pile in self._aboard[vehicle].items():
                if parcels := pile.take_all():
                    self.transfers += [_transfer(leg.convoy.origin, item, each, leg) for each in parcels]
                    pile.put(_Parcel(sum(each.units for each in parcels), leg, aboard=True))

    def _handle(self, handling: Handling) -> None:
        node, aboard = handling.node, self._aboard[handling.vehicle or ""]
        for need, units in (handling.deliver or {}).items():
            item = self._cargo.needs[need].item
            for parcel in (aboard[item] if handling.vehicle else self._stock[node, item]).take(units):
                delivery = parcel._replace(aboard=False, loading=handling)
                self.transfers.append(_transfer(node, item, delivery, None)._replace(need=need))
        for item, units in self._cargo.by_item(handling.missing).items():
            list(aboard[item].take(units))  # they were found to be lost
        for item, units in (handling.unload or {}).items():
            for parcel in aboard[item].take(units):
                self._stock[node, item].put(
                    _Parcel(parcel.units, parcel.source, False, handling), handling.end
                )
        for item, units in (handling.load or {}).items():
            for parcel in self._stock[node, item].take(units):
                aboard[item].put(parcel._replace(loading=handling))


def _turn(handling: Handling) -> tuple[float, float]:
    """Return a key by which, at one instant, aid joins a stock before any is taken from it."""
    return handling.start + TOLERANCE * bool(handling.taken), handling.end


def _transfer(node: str, item: str, parcel: _Parcel, target: GroupLeg | None) -> Transfer:
    units, source, aboard, unloading, loading = parcel
    return Transfer(node, source, target, units, aboard, item, unloading, loading)


def _group_legs(group: OrderGroup, legs: list[Leg]) -> Iterator[GroupLeg]:
    """Yield a vehicle's legs. Each has all the handlings at its end, up to the last that unloads."""
    units, counted = 0, set[int]()
    for leg, following in zip_longest(legs, legs[1:]):
        trip, own = leg.convoy, [each for each in leg.before if id(each) not in counted]
        ends = max([trip.arrive, *(each.end for each in leg.after)])
        loadings = following.before if following and leg.after else ()
        after = in_order([*leg.after, *(each for each in loadings if not each.unloaded and each.end < ends)])
        units += sum(each.loaded - each.unloaded for each in own)
        starts = trip.depart - sum(each.end - each.start for each in own)
        yield GroupLeg(group, trip, units, starts, ends, tuple(leg.before), tuple(after))
        units += sum(each.loaded - each.unloaded for each in after)
        counted = set(map(id, after))
