"""An instance under field rules in the form that solvers use: indices for ids, and whole kits for amounts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.problem.calendar import driving_minutes
from hybrid_relief.problem.criteria import CRITERIA, assault_probability
from hybrid_relief.problem.instance import (
    Instance,
    delivering,
    fair_share,
    open_arcs,
    overnight_nodes,
)
from hybrid_relief.problem.start_state import StartState
from hybrid_relief.problem.units import Floats, Ints, whole_kits

Bools = NDArray[np.bool_]

# More than any plan can move, yet small enough that sums over all nodes fit 64 bits.
_MOST_KITS_AT_A_NODE = 10**13


@dataclass(frozen=True, eq=False)
class FieldNetwork:
    """An instance as arrays. Nodes and vehicle types keep their order, and arcs are those of `open_arcs`.

    It does not hold the instance, so that it is quick to send to the model process. With items, its
    amounts in kits mean nothing, and a "kit" in its rates is one aid unit.
    """

    kit: float
    deliver: int  # the kits that are still to deliver
    budget: float  # inf where there is none
    deterrent_size: int
    fair_share: float
    hours: float  # the minutes of a day in which vehicles may drive; inf if they always may
    # By node
    node_ids: tuple[str, ...]
    supply: Ints  # the kits of all its lots
    own_supply: Ints  # what it had at first, and so may keep (R7)
    received: Ints
    demand: Ints  # the most that it may still get: of its need, or of its fair amount once that is settled
    share_per_kit: Floats  # above 0 exactly at the nodes that count in equity and priority
    priority: Floats  # 0 where nothing is demanded
    is_store: Bools  # it has supply or is a hub, so vehicles may load there
    overnight: Bools  # true at every depot, and everywhere if there are no driving hours
    # By arc
    road_ids: tuple[str, ...]
    tail: Ints
    head: Ints
    length: Floats
    road_speed: Floats
    loss: Floats  # 1 - availability
    assault: Floats
    assault_min: Floats
    min_convoy: Ints
    max_weight: Floats  # inf where there is no limit
    road_mode: Ints  # a number for each mode
    # By vehicle type
    type_ids: tuple[str, ...]
    capacity: Ints  # 0 for a vehicle that can only escort
    speed: Floats
    weight: Floats
    mode: Ints
    cost_fixed: Floats
    cost_per_km: Floats
    cost_per_kit_km: Floats
    stop_minutes: Floats
    minutes_per_kit: Floats
    # By class of the start state
    class_type: Ints
    class_home: Ints  # their depot or, if they are stranded, where they are
    class_is_stranded: Bools
    class_count: Ints
    class_start: Ints  # the node at which they are first free
    class_arrived: Floats
    class_free_from: Floats
    class_leave_from: Floats
    class_cost_fixed: Floats  # 0 if it is spent
    class_party: Ints
    class_load: Ints  # the kits on all of them
    class_fullest: Ints  # the kits on the fullest
    class_keeps_load: Bools
    # By lot that comes later
    lot_node: Ints
    lot_minute: Floats
    lot_kits: Ints
    # Of the part of the plan that is fixed
    fixed_values: Floats  # by criterion
    may_leave_stock: bool

    @property
    def is_under_way(self) -> bool:
        """Whether the operation has begun."""
        return bool(self.class_leave_from.any() or self.class_load.any() or len(self.lot_node))

    @property
    def aboard(self) -> Ints:
        """The kits on the vehicles at each node."""
        return np.bincount(self.class_start, self.class_load, self.node_count).astype(np.int64)

    @property
    def node_count(self) -> int:
        return len(self.supply)

    @property
    def arc_count(self) -> int:
        return len(self.tail)

    def minutes(self, speed: float) -> Floats:
        """Return the minutes of each arc for a convoy whose slowest vehicle has this speed."""
        return 60 * self.length / np.minimum(self.road_speed, speed)

    def risk(self, size: int) -> Floats:
        """Return the probability of assault on each arc for a convoy of this size."""
        return assault_probability(self.assault, self.assault_min, size, self.deterrent_size)


def build_network(instance: Instance, start: StartState | None = None) -> FieldNetwork:
    """Return the arrays of an instance, for what is left to plan from this state or else from minute 0."""
    start = start or StartState.at_depots(instance)
    closed, values = (start.fixed.closed_from, start.fixed.criteria) if start.fixed else ({}, {})
    kit, nodes, types = instance.kit, instance.nodes, instance.vehicle_types
    node_index = {node.id: index for index, node in enumerate(nodes)}
    type_index = {kind.id: index for index, kind in enumerate(types)}
    modes = sorted({each.mode for table in (types, instance.roads) for each in table})
    arcs = [arc for arc in open_arcs(instance) if arc[0].id not in closed]
    roads = [road for road, _, _ in arcs]
    classes, later = start.vehicles, [lot for lot in start.lots if lot.available_from]
    hours, safe = driving_minutes(instance.day_start, instance.day_end), overnight_nodes(instance)
    supply, received = np.zeros(len(nodes), dtype=np.int64), _ints(start.received.get(n.id, 0) for n in nodes)
    for lot in start.lots:
        supply[node_index[lot.store]] += min(lot.units, _MOST_KITS_AT_A_NODE)
    own_supply = _kits((node.supply for node in nodes), kit)
    fair = None if instance.items else instance.fair_kits
    most = _ints(fair) if fair else _kits((node.demand for node in nodes), kit)
    return FieldNetwork(
        kit=kit,
        deliver=round(instance.to_deliver / kit) - int(received.sum()),
        budget=math.inf if instance.budget is None else instance.budget,
        deterrent_size=instance.deterrent_size,
        fair_share=fair_share(instance),
        hours=hours or math.inf,
        node_ids=tuple(node_index),
        supply=supply,
        own_supply=own_supply,
        received=received,
        demand=np.maximum(0, most - received),
        share_per_kit=_floats(kit / node.demand if node.demand else 0 for node in nodes),
        priority=_floats(node.priority if node.demand else 0 for node in nodes),
        is_store=np.array([node.supply > 0 or node.hub for node in nodes], dtype=bool),
        overnight=np.array([not hours or node.id in safe for node in nodes], dtype=bool),
        road_ids=tuple(road.id for road in roads),
        tail=_ints(node_index[tail] for _, tail, _ in arcs),
        head=_ints(node_index[head] for _, _, head in arcs),
        length=_floats(road.length for road in roads),
        road_speed=_floats(road.speed for road in roads),
        loss=_floats(1 - road.availability for road in roads),
        assault=_floats(road.assault for road in roads),
        assault_min=_floats(road.least_assault for road in roads),
        min_convoy=_ints(road.min_convoy for road in roads),
        max_weight=_floats(road.max_weight or math.inf for road in roads),
        road_mode=_ints(modes.index(road.mode) for road in roads),
        type_ids=tuple(type_index),
        capacity=np.minimum(_kits((kind.capacity for kind in types), kit), own_supply.sum()),
        speed=_floats(kind.speed for kind in types),
        weight=_floats(kind.weight for kind in types),
        mode=_ints(modes.index(kind.mode) for kind in types),
        cost_fixed=_floats(kind.cost_fixed for kind in types),
        cost_per_km=_floats(kind.cost_per_km for kind in types),
        cost_per_kit_km=_floats(kind.cost_per_load_km * kit for kind in types),
        stop_minutes=_floats(kind.stop_minutes for kind in types),
        minutes_per_kit=_floats(kind.handling_minutes * kit for kind in types),
        class_type=_ints(type_index[each.type] for each in classes),
        class_home=_ints(node_index[each.node if each.is_stranded else each.depot] for each in classes),
        class_count=_ints(each.count for each in classes),
        class_start=_ints(node_index[each.node] for each in classes),
        class_arrived=_floats(each.arrived for each in classes),
        class_leave_from=_floats(each.leave_from for each in classes),
        class_free_from=_floats(each.free_from for each in classes),
        class_cost_fixed=_floats(
            types[type_index[each.type]].cost_fixed * (not each.is_hired) for each in classes
        ),
        class_party=_ints(each.party for each in classes),
        class_load=_ints(sum(each.loads) for each in classes),
        class_fullest=_ints(max(each.loads, default=0) for each in classes),
        class_is_stranded=np.array([each.is_stranded for each in classes], dtype=bool),
        class_keeps_load=np.array([each.keeps_load for each in classes], dtype=bool),
        lot_node=_ints(node_index[lot.store] for lot in later),
        lot_minute=_floats(lot.available_from for lot in later),
        lot_kits=_ints(lot.units for lot in later),
        fixed_values=_floats(values.get(name, 0.0) for name in CRITERIA),
        may_leave_stock=start.may_leave_stock,
    )


def with_amount(network: FieldNetwork, instance: Instance, kits: int) -> FieldNetwork:
    """Return the network of this instance with another number of kits to deliver in all."""
    left = kits - int(network.received.sum())
    return replace(network, deliver=left, fair_share=fair_share(delivering(instance, kits)))


def with_demand(network: FieldNetwork, kits: Ints) -> FieldNetwork:
    """Return the network in which each node may still get at most this much."""
    # What is cached for a network is kept for as long as its arrays are the same objects.
    return network if np.array_equal(kits, network.demand) else replace(network, demand=kits)


def _ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, dtype=np.int64)


def _floats(values: Iterable[float]) -> Floats:
    return np.fromiter(values, dtype=np.float64)


def _kits(amounts: Iterable[float], kit: float) -> Ints:
    return _ints(min(whole_kits(amount, kit), _MOST_KITS_AT_A_NODE) for amount in amounts)
