"""An instance seen one item at a time, so that what is proven for kits of aid holds for an item's units."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hybrid_relief.problem.calendar import DAY, Calendar
from hybrid_relief.problem.cargo import DatedNeed, Lot, cargo_of
from hybrid_relief.problem.instance import Instance, Item
from hybrid_relief.problem.start_state import StartState
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.roads.network import FieldNetwork, build_network

MEASURES = ("weight", "volume")
WEIGHT, VOLUME = range(2)
# The plan checker lets a load pass its vehicle's weight or volume by less than this.
_LOAD_TOLERANCE = 1.5e-6
_MOST_UNITS = 10**13


@dataclass(frozen=True, eq=False)
class DispatchNetwork(FieldNetwork):
    """A network with the calendar, the bays and the hire. Its rates are for one aid unit of weight.

    Its amounts add up the units of all items, and so tell only where there are any.
    """

    calendar: Calendar
    has_begun: bool
    # By node
    bays: Floats  # inf where there is no limit
    opens: Floats  # a minute at which it opens
    open_minutes: Floats  # of each day; inf if it never closes
    node_stop_minutes: Floats
    # By vehicle type
    room: Floats  # [measure, type]: the most that a load of these items can come to
    cost_per_tonne: Floats
    cost_per_day: Floats

    @property
    def is_under_way(self) -> bool:
        return self.has_begun

    @property
    def longest_handling(self) -> Floats:
        """The minutes that a handling can last at each node. At an unsafe one, driving hours bind too."""
        if self.has_begun or self.overnight.all():
            return self.open_minutes
        opens = self.opens % DAY - np.array([[0], [DAY]])  # today, and yesterday
        overlap = (np.minimum(opens + self.open_minutes, self.hours) - np.maximum(opens, 0)).max(axis=0)
        return np.where(self.overnight, self.open_minutes, overlap)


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
    """The network in which a kit is one unit of an item, and a node's demand is that of all its needs.

    Its lots are all those of the item, and not only those that come later.
    """

    whole: DispatchNetwork
    item: Item
    needs: Needs

    @property
    def size(self) -> Floats:
        """One unit, by measure."""
        return np.array([self.item.weight, self.item.volume])

    @property
    def handling_minutes(self) -> Floats:
        """The minutes of a handling of one unit, as [type, node]."""
        return (self.stop_minutes + self.minutes_per_kit)[:, None] + self.node_stop_minutes

    def supply_since(self, minute: float) -> Ints:
        """Return each node's units in the lots that come at this minute or later."""
        return _by_node(self, self.lot_node, self.lot_kits * (self.lot_minute >= minute))


def item_networks(instance: Instance, start: StartState | None = None) -> list[ItemNetwork]:
    """Return a network for each item of an instance whose amounts are stated."""
    start, cargo = start or StartState.at_depots(instance), cargo_of(instance)
    whole = _dispatch_network(instance, start)
    needs, lots = defaultdict(list), defaultdict(list)
    for need in cargo.needs.values():
        needs[need.item].append(need)
    for lot in start.lots:
        lots[lot.item].append(lot)
    index = {node: number for number, node in enumerate(whole.node_ids)}
    own = [_fields(whole, start, index, item, needs[name], lots[name]) for name, item in cargo.items.items()]
    totals: dict[str, Any] = {
        name: sum(each[name] for each in own) for name in ("supply", "demand", "capacity", "class_load")
    }
    room = _usable_room(whole.room, list(cargo.items.values()), [each["capacity"] for each in own])
    whole = replace(whole, room=room, **totals)
    return [ItemNetwork(**vars(whole) | fields, whole=whole) for fields in own]


def _dispatch_network(instance: Instance, start: StartState) -> DispatchNetwork:
    calendar, nodes, types = instance.calendar, instance.nodes, instance.vehicle_types
    hours = np.array([calendar.opening_hours(node.opens, node.closes) for node in nodes])
    room = np.array([[kind.capacity for kind in types], [kind.volume or math.inf for kind in types]])
    by_weight: dict[str, Any] = {
        "kit": 1.0,
        "minutes_per_kit": _floats([kind.handling_minutes for kind in types]),
        "cost_per_kit_km": _floats([kind.cost_per_load_km for kind in types]),
    }
    return DispatchNetwork(
        **vars(build_network(instance, start)) | by_weight,
        calendar=calendar,
        has_begun=start.fixed is not None,
        bays=_floats([node.bays or math.inf for node in nodes]),
        opens=hours[:, 0],
        open_minutes=hours[:, 1],
        node_stop_minutes=_floats([node.stop_minutes for node in nodes]),
        room=room + _LOAD_TOLERANCE * np.array([[min(1, instance.kit)], [1]]) + 1e-13 * room,
        cost_per_tonne=_floats([kind.cost_per_tonne for kind in types]),
        cost_per_day=_floats([kind.cost_per_day for kind in types]),
    )


def _fields(
    whole: DispatchNetwork,
    start: StartState,
    index: dict[str, int],
    item: Item,
    rows: list[DatedNeed],
    lots: list[Lot],
) -> dict[str, Any]:
    """Return the fields in which an item's network differs from the whole."""
    received = _ints([start.received.get(need.id, 0) for need in rows])
    needs = Needs(
        ids=tuple(need.id for need in rows),
        node=_ints([index[need.node] for need in rows]),
        received=received,
        demand=np.maximum(0, _ints([need.most for need in rows]) - received),
        share_per_kit=_floats([1 / need.amount for need in rows]),
        priority=_floats([need.priority for need in rows]),
        earliest=_floats([need.earliest for need in rows]),
        due=_floats([need.due for need in rows]),
    )
    lot_node, lot_kits = _ints([index[lot.store] for lot in lots]), _ints([lot.units for lot in lots])
    aboard = [
        sum(units.get(item.id, 0) for units in each.aboard) if each.aboard else sum(each.loads)
        for each in start.vehicles
    ]
    by_volume = whole.room[VOLUME] / item.volume if item.volume else math.inf
    capacity = np.minimum(whole.room[WEIGHT] / item.weight, by_volume)
    return {
        "item": item,
        "needs": needs,
        "kit": item.weight,
        "deliver": (item.deliver or 0) - int(received.sum()),
        "fair_share": (item.deliver or 0) / (sum(need.amount for need in rows) or 1),
        "supply": _by_node(whole, lot_node, lot_kits),
        "received": _by_node(whole, needs.node, received),
        "demand": _by_node(whole, needs.node, needs.demand),
        "capacity": np.minimum(capacity, _MOST_UNITS).astype(np.int64),
        "cost_per_kit_km": whole.cost_per_kit_km * item.weight,
        "minutes_per_kit": whole.minutes_per_kit * item.weight,
        "class_load": _ints(aboard),
        "lot_node": lot_node,
        "lot_minute": _floats([lot.available_from for lot in lots]),
        "lot_kits": lot_kits,
    }


def _usable_room(room: Floats, items: Sequence[Item], units: Sequence[Ints]) -> Floats:
    """Return the room less what these items cannot fill. `units` of each fit a vehicle, by type."""
    sizes = np.array([(item.weight, item.volume) for item in items])
    bulkiest = (sizes[:, VOLUME] / sizes[:, WEIGHT]).max()
    return np.minimum(np.minimum(room, sizes.T @ np.array(units)), np.outer([1, bulkiest], room[WEIGHT]))


def _ints(values: list[int]) -> Ints:
    return np.array([min(value, _MOST_UNITS) for value in values], dtype=np.int64)


def _floats(values: list[float]) -> Floats:
    return np.array(values, dtype=np.float64)


def _by_node(network: FieldNetwork, nodes: Ints, units: Ints) -> Ints:
    total = np.zeros(network.node_count, dtype=np.int64)
    np.add.at(total, nodes, units)
    return total
