"""An instance seen one item at a time, so that what is proven for kits of aid holds for an item's units."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hybrid_relief.problem.calendar import Calendar
from hybrid_relief.problem.cargo import Cargo, DatedNeed, Lot, cargo_of
from hybrid_relief.problem.instance import Instance, Item
from hybrid_relief.problem.start_state import StartState
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.roads.network import FieldNetwork, build_network

# The plan checker lets a load pass its vehicle's weight or volume by less than this.
LOAD_TOLERANCE = 2e-6
_MOST_UNITS = 10**13


@dataclass(frozen=True, eq=False)
class DispatchNetwork(FieldNetwork):
    """A network with the calendar, the bays and the hire. Its amounts in kits mean nothing."""

    calendar: Calendar
    has_begun: bool
    # By node
    bays: Floats  # inf where there is no limit
    opens: Floats  # a minute at which it opens
    open_minutes: Floats  # of each day; inf if it never closes
    node_stop_minutes: Floats
    # By vehicle type
    room: Floats  # as [type, measure]: the most weight, and the most volume or inf
    minutes_per_tonne: Floats
    cost_per_tonne_km: Floats
    cost_per_tonne: Floats
    cost_per_day: Floats

    @property
    def is_under_way(self) -> bool:
        return self.has_begun


class Needs(NamedTuple):
    """The needs of one item, in units."""

    ids: tuple[str, ...]
    node: Ints
    received: Ints
    demand: Ints  # the most that it may still get
    share_per_kit: Floats
    priority: Floats
    earliest: Floats
    due: Floats


@dataclass(frozen=True, eq=False)
class ItemNetwork(DispatchNetwork):
    """The network in which a kit is one unit of an item, and a node's demand is that of all its needs."""

    whole: DispatchNetwork
    item: Item
    needs: Needs

    @property
    def handling_minutes(self) -> Floats:
        """The minutes of a handling of one unit, as [type, node]."""
        return (self.stop_minutes + self.minutes_per_kit)[:, None] + self.node_stop_minutes


def item_networks(instance: Instance, start: StartState | None = None) -> list[ItemNetwork]:
    """Return a network for each item of an instance whose amounts are stated."""
    start, cargo = start or StartState.at_depots(instance), cargo_of(instance)
    whole = _dispatch_network(instance, start)
    needs, lots = defaultdict(list), defaultdict(list)
    for need in cargo.needs.values():
        needs[need.item].append(need)
    for lot in start.lots:
        lots[lot.item].append(lot)
    return [_of_item(whole, start, cargo, name, needs[name], lots[name]) for name in cargo.items]


def _dispatch_network(instance: Instance, start: StartState) -> DispatchNetwork:
    calendar, nodes, types = instance.calendar, instance.nodes, instance.vehicle_types
    hours = np.array([calendar.opening_hours(node.opens, node.closes) for node in nodes])
    room = np.array([(kind.capacity, kind.volume or math.inf) for kind in types]).reshape(-1, 2)
    return DispatchNetwork(
        **vars(build_network(instance, start)),
        calendar=calendar,
        has_begun=start.fixed is not None,
        bays=np.array([node.bays or math.inf for node in nodes]),
        opens=hours[:, 0],
        open_minutes=hours[:, 1],
        node_stop_minutes=np.array([node.stop_minutes for node in nodes], dtype=float),
        room=room,
        minutes_per_tonne=np.array([kind.handling_minutes for kind in types], dtype=float),
        cost_per_tonne_km=np.array([kind.cost_per_load_km for kind in types], dtype=float),
        cost_per_tonne=np.array([kind.cost_per_tonne for kind in types], dtype=float),
        cost_per_day=np.array([kind.cost_per_day for kind in types], dtype=float),
    )


def _of_item(
    whole: DispatchNetwork, start: StartState, cargo: Cargo, name: str, rows: list[DatedNeed], lots: list[Lot]
) -> ItemNetwork:
    item, index = cargo.items[name], {node: number for number, node in enumerate(whole.node_ids)}
    received = _ints([start.received.get(need.id, 0) for need in rows])
    needs = Needs(
        ids=tuple(need.id for need in rows),
        node=_ints([index[need.node] for need in rows]),
        received=received,
        demand=np.maximum(0, _ints([need.most for need in rows]) - received),
        share_per_kit=np.array([1 / need.amount for need in rows]),
        priority=np.array([need.priority for need in rows], dtype=float),
        earliest=np.array([need.earliest for need in rows], dtype=float),
        due=np.array([need.due for need in rows], dtype=float),
    )
    lot_node, lot_kits = _ints([index[lot.store] for lot in lots]), _ints([lot.units for lot in lots])
    aboard = [
        sum(units.get(name, 0) for units in each.aboard) if each.aboard else sum(each.loads)
        for each in start.vehicles
    ]
    supply = _by_node(whole, lot_node, lot_kits)
    sizes = np.array([item.weight, item.volume or 1e-30])
    capacity = ((whole.room + LOAD_TOLERANCE * np.array([min(1, item.weight), 1])) / sizes).min(axis=1)
    own = {
        "kit": item.weight,
        "deliver": (item.deliver or 0) - int(received.sum()),
        "fair_share": (item.deliver or 0) / (sum(need.amount for need in rows) or 1),
        "supply": supply,
        "received": _by_node(whole, needs.node, received),
        "demand": _by_node(whole, needs.node, needs.demand),
        "capacity": np.minimum(capacity, _MOST_UNITS).astype(np.int64),
        "cost_per_kit_km": whole.cost_per_tonne_km * item.weight,
        "minutes_per_kit": whole.minutes_per_tonne * item.weight,
        "class_load": _ints(aboard),
        # Here the lots are all of them, and not only those that come later.
        "lot_node": lot_node,
        "lot_minute": np.array([lot.available_from for lot in lots], dtype=float),
        "lot_kits": lot_kits,
    }
    return ItemNetwork(**vars(whole) | own, whole=whole, item=item, needs=needs)


def _ints(values: list[int]) -> Ints:
    return np.array([min(value, _MOST_UNITS) for value in values], dtype=np.int64)


def _by_node(network: FieldNetwork, nodes: Ints, units: Ints) -> Ints:
    total = np.zeros(network.node_count, dtype=np.int64)
    np.add.at(total, nodes, units)
    return total
