"""Lower bounds that need no solver, with items, dates, bays and hire. See models/dispatch-bounds.md.

A slot is the room for one tonne, or for one m³, on one vehicle. Each of the two measures gives a bound.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.solvers.common.bounds import equity_bound, finite_bounds, priority_bound, take_in_order
from hybrid_relief.solvers.field.bounds.access import HOURS_TOLERANCE, access_of
from hybrid_relief.solvers.field.bounds.combinatorial import cost_of_going_home, least_assault
from hybrid_relief.solvers.field.bounds.deliveries import LoneJourneys
from hybrid_relief.solvers.field.bounds.hours import Hours, driving_hours, opening_hours, working_hours
from hybrid_relief.solvers.field.bounds.items import WEIGHT, ItemNetwork
from hybrid_relief.solvers.field.bounds.journeys import back_to_a_store

# The quantiles at which a slot's last way back is tried, and the most dates of lots that are
_QUANTILES, _MOST_DATES = np.linspace(0, 1, 6), 4
# For an item, a value of each node that has a demand
BySite = Callable[[ItemNetwork], Floats]


class DispatchBounds:
    """The bounds of one instance, from the networks of its items."""

    def __init__(self, networks: Sequence[ItemNetwork]) -> None:
        self.networks, self.whole = networks, networks[0].whole
        self.wanted = [network for network in networks if network.deliver > 0]
        self.sites, self.journeys = np.flatnonzero(self.whole.demand), LoneJourneys(self.whole)
        self.measures = np.flatnonzero(self.whole.room.any(axis=1)).tolist()
        self.fixed = dict(zip(CRITERIA, self.whole.fixed_values.tolist(), strict=True))

    def criteria(self) -> Criteria:
        """Return a proven, finite lower bound on each criterion."""
        equity, priority = np.array([_equity_and_priority(network) for network in self.networks]).T
        bounds = {
            "time": max(self.fixed["time"], *self._ends()),
            "cost": self.cost,
            "equity": math.hypot(*equity),
            "priority": float(priority.sum()),
            "security": self.fixed["security"] + self._risk(least_assault(self.whole)),
            "reliability": self.fixed["reliability"] + self._risk(self.whole.loss),
        }
        return finite_bounds({name: float(value) for name, value in bounds.items()})

    @cached_property
    def cost(self) -> float:
        """A lower bound on cost: the slots' round trips and the hire, or else the vehicles' ways home."""
        whole = self.whole
        if whole.has_begun:  # the hire of the days that have begun is spent
            trips = (self._round_trips(measure, 0 * whole.cost_per_day) for measure in self.measures)
            return self.fixed["cost"] + max([cost_of_going_home(whole), *trips])
        if not any(_travelling(network, self.sites, 0.0)[0] for network in self.wanted):
            return 0.0
        carriers = access_of(whole).carries.any(axis=1)
        hires = (
            (whole.cost_fixed, whole.cost_per_day),
            (whole.cost_fixed + whole.cost_per_day, 0 * whole.cost_per_day),
        )
        return max(
            (
                float(once[carriers].min(initial=math.inf)) + self._round_trips(measure, daily)
                for once, daily in hires[: 1 + bool(whole.cost_per_day.any())]
                for measure in self.measures
            ),
            default=0.0,
        )

    def _round_trips(self, measure: int, cost_per_day: Floats) -> float:
        """Return the cost of each unit's share of a vehicle, on its way out and back to a store."""
        whole, is_weight = self.whole, measure == WEIGHT
        room = np.maximum(whole.room[measure], 1e-12)
        per_minute = cost_per_day / (working_hours(whole).a_day + HOURS_TOLERANCE) / room
        empty = np.outer(whole.cost_per_km / room, whole.length) + per_minute[:, None] * self.journeys.minutes
        loaded = empty + is_weight * np.outer(whole.cost_per_kit_km, whole.length)
        handling, last_stop = self._standing(measure)
        last = per_minute[:, None] * last_stop + back_to_a_store(whole, empty)[:, self.sites]
        out = self._ways_out(loaded, per_minute * handling + is_weight * whole.cost_per_tonne / 2)
        return self._least_total(measure, lambda network: (out(network) + last).min(axis=0))

    def _risk(self, rate: Floats) -> float:
        if not (rate.any() and self.measures):
            return 0.0
        out = self._ways_out(np.broadcast_to(rate, self.journeys.minutes.shape))
        return self._least_total(WEIGHT, lambda network: out(network).min(axis=0))

    def _ways_out(self, rate: Floats, handling: Floats | None = None) -> BySite:
        """Return for an item the least sum from its stock to each site, unloading included: [type, site]."""
        by_stores: dict[bytes, Floats] = {}

        def least(network: ItemNetwork) -> Floats:
            stores = np.flatnonzero(network.supply)
            if (key := stores.tobytes()) not in by_stores:
                arriving = self.journeys.graph.least(rate, handling, sources=stores)[:, self.sites]
                by_stores[key] = arriving if handling is None else arriving + handling[:, None]
            return by_stores[key]

        return least

    def _standing(self, measure: int) -> tuple[Floats, Floats]:
        """Return the minutes that all a vehicle's slots stand for one slot's load.

        The first is by type, for each loading or unloading. A stop at a store may be for both, so each
        has half of it. The second is by [type, site], for the stop at a site that is no store.
        """
        whole, sites, room = self.whole, self.sites, self.whole.room[measure]
        handling = whole.stop_minutes / 2 + (measure == WEIGHT) * room * whole.minutes_per_kit
        taken = sum(network.size[measure] * network.demand[sites] for network in self.networks)
        stop = (whole.stop_minutes[:, None] + whole.node_stop_minutes[sites]) * ~whole.is_store[sites]
        return handling, stop * np.maximum(1, room[:, None] / np.where(taken, taken, math.inf))

    def _least_total(self, measure: int, values: BySite, since: float = 0.0) -> float:
        """Return the least sum of a value for each slot, over the units that must travel `since`."""
        total = 0.0
        for network in self.wanted:
            units, unmet = _travelling(network, self.sites, since)
            if units and network.size[measure]:
                order = np.argsort(value := values(network))
                taken = take_in_order(unmet[order], units)
                total += network.size[measure] * float(taken[taken > 0] @ value[order][taken > 0])
        return total

    def _ends(self) -> Iterator[float]:
        """Yield minutes before which the last unloading cannot end."""
        yield 0.0
        dates = set()
        for network in self.wanted:
            order = np.argsort(earliest := self.journeys.earliest(network))
            yield earliest[order][take_in_order(network.needs.demand[order], network.deliver) > 0].max(
                initial=0
            )
            needed = [
                date for date in set(network.lot_minute.tolist()) if date and _units_since(network, date)
            ]
            if needed:
                yield self._first_delivery(network, since=max(needed))
            dates.update(needed)
        later = sorted(dates, reverse=True)
        tried = [0.0, *later[:: math.ceil(len(later) / _MOST_DATES) or 1]]
        for measure in self.measures:
            yield from self._work_ends(measure, tried)
            yield from (self._loading_end(measure, since) for since in tried)

    def _first_delivery(self, network: ItemNetwork, since: float, leaving: float = 0.0) -> float:
        return self.journeys.earliest(network, since, leaving)[network.needs.demand > 0].min(initial=math.inf)

    def _work_ends(self, measure: int, dates: Sequence[float]) -> Iterator[float]:
        """Yield the minutes by which the fleet can have driven, and driven and stood, as long as it must.

        Each slot's last way back is free, which `_work_per_slot` of the plain bounds explains.
        """
        whole, minutes = self.whole, self.journeys.minutes
        slots = (
            whole.class_count * (whole.room[measure] * access_of(whole).carries.any(axis=1))[whole.class_type]
        )
        back, (handling, last_stop) = back_to_a_store(whole, minutes)[:, self.sites], self._standing(measure)
        longest = np.unique(np.quantile(np.append(back[np.isfinite(back)], 0), _QUANTILES)).tolist()

        def work(out: BySite, last: Floats, most: float, since: float) -> float:
            rest = last + np.minimum(back, most)
            return (
                self._least_total(measure, lambda each: (out(each) + rest).min(axis=0), since)
                - most * slots.sum()
            )

        for hours, out, last in (
            (driving_hours(whole), self._ways_out(minutes), 0 * last_stop),
            (working_hours(whole), self._ways_out(minutes, handling), last_stop),
        ):
            for since in dates:
                workers = [(slots, hours, np.maximum(since, whole.class_free_from))]
                yield _end_of_work(max(work(out, last, most, since) for most in longest), workers)

    def _loading_end(self, measure: int, since: float) -> float:
        """Return the first minute at which the last load can be delivered, after the queues at the stores."""
        whole, room = self.whole, self.whole.room[measure]
        units = {network: _travelling(network, self.sites, since)[0] for network in self.wanted}
        items = [network for network, count in units.items() if count]
        stores = np.flatnonzero(sum((each.supply_since(since) for each in items), 0 * whole.supply))
        if not len(stores) or np.isinf(whole.bays[stores]).any():
            return 0.0
        stop = whole.stop_minutes[room > 0] + whole.node_stop_minutes[stores].min()
        amounts = sum(units[network] * network.size for network in items) + np.zeros(2)
        minutes = stop / room[room > 0] * amounts[measure]
        work = minutes.min() + whole.minutes_per_kit[room > 0].min() * amounts[WEIGHT]
        loaded = _end_of_work(
            work, [(whole.bays[store], opening_hours(whole, store), since) for store in stores.tolist()]
        )
        return min(self._first_delivery(network, since, loaded) for network in items) if loaded else 0.0


def _units_since(network: ItemNetwork, minute: float) -> int:
    """Return the units to deliver that must come from the lots of this minute or later."""
    earlier = network.lot_kits[network.lot_minute < minute].sum() + network.class_load.sum()
    return max(0, network.deliver - int(earlier))


def _travelling(network: ItemNetwork, sites: Ints, since: float) -> tuple[int, Ints]:
    """Return how many of those must travel, as each site first serves itself, and what it can then take."""
    own = np.minimum(network.supply_since(since)[sites], network.demand[sites])
    return max(0, _units_since(network, since) - int(own.sum())), network.demand[sites] - own


def _end_of_work(work: float, workers: Sequence[tuple[Floats, Hours, Floats | float]]) -> float:
    """Return a minute before which the work is not done. Workers are counts, their hours and their starts."""

    def done_by(minute: float) -> float:
        return sum(float(np.sum(count * hours.between(start, minute))) for count, hours, start in workers)

    # Work that passes the hours only by the plan checker's tolerance does not wait for the next day.
    work -= HOURS_TOLERANCE * sum(float(np.sum(count)) for count, _, _ in workers)
    low, high = 0.0, 1e9
    if not 0 < work <= done_by(high):
        return 0.0
    while high - low > 1e-10 * high:
        middle = (low + high) / 2 if low else high / 16
        low, high = (middle, high) if done_by(middle) < work else (low, middle)
    return low + HOURS_TOLERANCE


def _equity_and_priority(network: ItemNetwork) -> tuple[float, float]:
    """Return the bounds for one item, in which each need and each store stands for a node."""
    needs, access, held = network.needs, access_of(network), network.supply + network.aboard
    if not needs.ids:
        return 0.0, 0.0
    stores = np.flatnonzero(held)
    component = np.unique(access.component[np.append(needs.node, stores)], return_inverse=True)[1]
    pad: Callable[[Any], Any] = partial(np.pad, pad_width=(0, len(stores)))
    amounts = replace(
        network,
        supply=np.pad(held[stores], (len(needs.ids), 0)),
        demand=pad(needs.demand * access.supplied[needs.node]),
        share_per_kit=pad(needs.share_per_kit),
        priority=pad(needs.priority),
    )
    received = pad(needs.received)
    return equity_bound(amounts, component, received), priority_bound(amounts, component, received)
