"""Lower bounds on the criteria that need no solver. See models/field-bounds.md.

Several use the notion of a slot: the room for one kit on one vehicle. A slot bears an equal share of its
vehicle's cost, and has to get back to a store between any two kits that it delivers.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from hybrid_relief.problem.calendar import TIME_TOLERANCE
from hybrid_relief.problem.criteria import COST, CRITERIA, Criteria
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.roads.distances import for_any_amount, road_graph, to_nearest
from hybrid_relief.roads.network import FieldNetwork
from hybrid_relief.solvers.common.bounds import (
    assault_by_arc,
    equity_bound,
    finite_bounds,
    must_travel,
    nearest_kits,
    priority_bound,
)
from hybrid_relief.solvers.field.bounds.access import access_of
from hybrid_relief.solvers.field.bounds.journeys import (
    JourneyGraph,
    back_to_a_store,
    earliest_deliveries,
    minute_after,
    type_minutes,
    work_before,
)

# The quantiles at which Lagrange multipliers are tried. Any value gives a bound.
_QUANTILES = np.linspace(0, 1, 21)


@dataclass(frozen=True)
class _SlotMinutes:
    """The least minutes of slots for a kit to each site, as [source, type of the last vehicle, site]."""

    driving: Floats
    working: Floats  # driving and handling
    back: Floats  # from the site to a store, as [type, site]


def combinatorial_bounds(network: FieldNetwork) -> Criteria:
    """Return a proven, finite lower bound on each criterion."""
    component, fixed = (
        access_of(network).component,
        dict(zip(CRITERIA, network.fixed_values.tolist(), strict=True)),
    )
    unloaded = replace(network, supply=network.supply + network.aboard)
    security, reliability = _risks_per_kit(network)
    bounds = {
        "time": max(fixed["time"], _time_bound(network)),
        "cost": cost_bound(network),
        "equity": equity_bound(unloaded, component, network.received),
        "priority": priority_bound(unloaded, component, network.received),
        "security": fixed["security"] + _least_total(network, security),
        "reliability": fixed["reliability"] + _least_total(network, reliability),
    }
    return finite_bounds(bounds)


def cost_bound(network: FieldNetwork) -> float:
    """Return a lower bound on cost: the greater of the slots' round trips and the vehicles' ways home."""
    spent = float(network.fixed_values[COST])
    home = cost_of_going_home(network) if network.is_under_way else 0.0
    if not must_travel(network):
        return spent + home
    carries = access_of(network).carries[network.class_type].any(axis=1)
    # A load that is aboard may be unloaded where it is, by a vehicle that is never hired.
    hire = 0.0 if network.class_load.any() else float(network.class_cost_fixed[carries].min(initial=math.inf))
    return spent + max(home, hire + _least_total(network, _cost_per_kit(network)))


@for_any_amount
def cost_of_going_home(network: FieldNetwork) -> float:
    """Return the least cost of driving every vehicle from where it is to its depot."""
    roads = road_graph(network, network.length > 0, network.length)
    km = {depot: to_nearest(roads, np.array([depot])) for depot in np.unique(network.class_home)}
    ways = [km[depot][start] for depot, start in zip(network.class_home, network.class_start, strict=True)]
    return float((network.class_count * network.cost_per_km[network.class_type]) @ ways)


def least_assault(network: FieldNetwork) -> Floats:
    """Return the probability of assault on each arc, for a convoy of every vehicle that can come."""
    size = access_of(network).fleet.sum(axis=0)
    return assault_by_arc(network.assault, network.assault_min, size, network.deterrent_size)


def longest_stops(network: FieldNetwork) -> Floats:
    """Return for each type the minutes to load or unload a full vehicle, which is what a night can save."""
    return network.stop_minutes + network.minutes_per_kit * network.capacity


def fleet_by_type(network: FieldNetwork) -> Ints:
    """Return the number of vehicles of each type."""
    return np.bincount(network.class_type, network.class_count, len(network.type_ids)).astype(np.int64)


def _least_total(network: FieldNetwork, per_kit: Floats) -> float:
    """Return the least sum over the kits that must travel, of a value by [source, node that they go to].

    Only so many kits are aboard. That limit is priced by a Lagrange multiplier.
    """
    in_stock, aboard, sums = per_kit[0], per_kit[-1], []
    both = np.isfinite(in_stock) & np.isfinite(aboard) & (network.demand > 0)
    savings = np.append(np.maximum(0, in_stock[both] - aboard[both]), 0)
    for price in np.unique(np.quantile(savings, _QUANTILES)).tolist() if savings.any() else [0.0]:
        kits, values = nearest_kits(network, np.minimum(in_stock, aboard + price))
        sums.append(float(kits @ values) - price * int(network.class_load.sum()))
    return max(sums)


@for_any_amount
def _cost_per_kit(network: FieldNetwork) -> Floats:
    empty = np.outer(network.cost_per_km / np.maximum(1, network.capacity), network.length)
    loaded = empty + np.outer(network.cost_per_kit_km, network.length)
    return (JourneyGraph(network).from_each_source(loaded) + back_to_a_store(network, empty)).min(
        axis=1, initial=math.inf
    )


@for_any_amount
def _risks_per_kit(network: FieldNetwork) -> list[Floats]:
    """Return what a kit to each node adds at least to security, and to reliability."""
    graph, shape = JourneyGraph(network), (len(network.type_ids), network.arc_count)
    return [
        graph.from_each_source(np.broadcast_to(network.kit * rate, shape)).min(axis=1, initial=math.inf)
        for rate in (least_assault(network), network.loss)
    ]


def _time_bound(network: FieldNetwork) -> float:
    """Return the later of the farthest necessary journey's end, and the time that the fleet's work takes."""
    if not must_travel(network):
        return 0.0
    journey = float(nearest_kits(network, earliest_deliveries(network))[1].max(initial=0))
    # A vehicle that can drive no road can still unload where it is.
    has_load = np.bincount(network.class_type, network.class_load, len(network.type_ids)) > 0
    carriers = access_of(network).carries.any(axis=1) | has_load
    if math.isinf(journey) or not carriers.any():
        return journey
    minutes, hours = _slot_minutes(network), network.hours
    slots = (network.class_count * (network.capacity * carriers)[network.class_type]).astype(float)
    working_day, ends = hours + float(longest_stops(network)[carriers].max()), [journey]
    for out, day_length in ((minutes.driving, hours), (minutes.working, working_day)):
        # With no work left the last unloading may be in the past, so rounding must not pass for work.
        if (work := _work_per_slot(network, out, minutes.back, slots.sum())) > TIME_TOLERANCE:
            free = work_before(network.class_free_from, hours, day_length)[slots > 0]
            # Vehicles that are free too late do none of the work, so each number of the earliest is tried.
            order, own = np.argsort(free), slots[slots > 0]
            end = ((work * own.sum() + (own * free)[order].cumsum()) / own[order].cumsum()).min()
            ends.append(float(minute_after(end, day_length)))
    return max(ends)


@for_any_amount
def _slot_minutes(network: FieldNetwork) -> _SlotMinutes:
    graph, minutes, sites = JourneyGraph(network), type_minutes(network), network.demand > 0
    # All of a vehicle's slots stand while one is handled, and a stop moves no more than the site takes.
    capacity = np.maximum(1, network.capacity)[:, None]
    per_stop = np.minimum(capacity, np.where(network.is_store, capacity, network.demand)[:, sites])
    unloading = capacity * (network.stop_minutes[:, None] / per_stop + network.minutes_per_kit[:, None])
    return _SlotMinutes(
        driving=graph.from_each_source(minutes)[..., sites],
        working=graph.from_each_source(minutes, longest_stops(network))[..., sites] + unloading,
        back=back_to_a_store(network, minutes)[:, sites],
    )


def _work_per_slot(network: FieldNetwork, out: Floats, back: Floats, slots: float) -> float:
    """Return a lower bound on the minutes that the average slot works before its last unloading ends.

    Each kit needs a way out and a way back, but each slot's last way back is free. For any m ≥ 0, a way
    back is at least min(back, m), and a free one is at least that less m.
    """
    per_kit, sites = np.full((len(out), network.node_count), math.inf), network.demand > 0
    best, ways = 0.0, np.append(back[np.isfinite(back)], 0)
    for most in np.unique(np.quantile(ways, _QUANTILES)).tolist():
        per_kit[:, sites] = (out + np.minimum(back, most)).min(axis=1)
        best = max(best, _least_total(network, per_kit) / slots - most)
    return best
