"""Upper bounds on the chance that aid survives its way in the stress test. See models/arrival.md."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import networkx as nx
import numpy as np

from hybrid_relief.problem.cargo import AID
from hybrid_relief.problem.criteria import assault_probability
from hybrid_relief.problem.instance import Instance, Road, open_arcs
from hybrid_relief.problem.units import Floats
from hybrid_relief.roads.distances import Digraph


def has_risks(instance: Instance) -> bool:
    """Return whether some open road may be blocked or has assaults."""
    return any(road.availability < 1 or road.assault for road in instance.roads if road.availability)


def roads_with_no_way_round(instance: Instance) -> set[str]:
    """Return the ids of the open roads that may be blocked, and that no way of their own mode goes round."""
    roads = [road for road in instance.roads if road.availability]
    if all(road.availability == 1 for road in roads):
        return set()
    links, graph = Counter(frozenset(_ends(road)) for road in roads), nx.Graph(map(_ends, roads))
    bridges = {ends for ends in map(frozenset, nx.bridges(graph)) if links[ends] == 1}
    return {road.id for road in roads if road.availability < 1 and set(_ends(road)) in bridges}


def _ends(road: Road) -> tuple[tuple[str, str], tuple[str, str]]:
    return (road.mode, road.origin), (road.mode, road.destination)


class ItemAmounts(NamedTuple):
    """One item's weight to deliver, and its stock and its demand by node number."""

    deliver: float
    supply: dict[int, float]
    demand: dict[int, float]


def amounts_by_item(instance: Instance) -> dict[str, ItemAmounts]:
    """Return the amounts of each item, in aid units."""
    nodes = instance.nodes
    if not instance.items:
        supply = {number: node.supply for number, node in enumerate(nodes) if node.supply}
        demand = {number: node.demand for number, node in enumerate(nodes) if node.demand}
        return {AID: ItemAmounts(instance.to_deliver, supply, demand)}
    number_of = {node.id: number for number, node in enumerate(nodes)}
    weight = {item.id: item.weight for item in instance.items}
    amounts = {
        item.id: ItemAmounts((item.deliver or 0) * item.weight, defaultdict(float), defaultdict(float))
        for item in instance.items
    }
    for lot in (lot for lot in instance.stock if lot.amount):
        amounts[lot.item].supply[number_of[lot.node]] += lot.amount * weight[lot.item]
    for need in instance.needs:
        amounts[need.item].demand[number_of[need.node]] += need.amount * weight[need.item]
    return amounts


class Survival:
    """The most that a kit's chance of arriving can be, between any nodes of an instance."""

    def __init__(self, instance: Instance) -> None:
        self._instance, arcs = instance, list(open_arcs(instance))
        index = {node.id: number for number, node in enumerate(instance.nodes)}
        tail = np.array([index[name] for _, name, _ in arcs], dtype=np.int64)
        head = np.array([index[name] for _, _, name in arcs], dtype=np.int64)
        self._graph = Digraph(len(index), tail, head)
        fleet = sum(group.count for group in instance.fleet)
        # Vehicles that shuttle go round a blocked road if they can.
        stopping = roads_with_no_way_round(instance) if instance.rules == "field" else None
        chances = [
            (1 - assault_probability(road.assault, road.least_assault, fleet, instance.deterrent_size))
            * (road.availability if stopping is None or road.id in stopping else 1)
            for road, _, _ in arcs
        ]
        with np.errstate(divide="ignore"):
            self._lengths = -np.log(np.clip(chances, 0, 1))

    def from_nodes(self, sources: Iterable[int]) -> Floats:
        """Return the chance for each node, on the surest path from any of the sources."""
        return np.exp(-self._graph.shortest(sources, self._lengths))

    def quick_bound(self) -> float:
        """Return an upper bound on the expected arrival, as if no store could run out."""
        from_stores, arriving = cache(self.from_nodes), 0.0
        for deliver, supply, demand in amounts_by_item(self._instance).values():
            if supply and demand:
                chance = from_stores(frozenset(supply))[list(demand)]
                order = np.argsort(-chance)
                filled = np.minimum(np.cumsum(np.array(list(demand.values()))[order]), deliver)
                arriving += float(np.diff(filled, prepend=0) @ chance[order])
        return min(self._instance.to_deliver, arriving)
