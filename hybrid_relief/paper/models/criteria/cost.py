"""The cost of a plan, and the budget."""

import math

import numpy as np

from hybrid_relief.paper.models.constraints.core import room
from hybrid_relief.paper.models.formulation import Expression, Formulation, Rows, Variables, total


def add_cost(f: Formulation) -> Expression:
    network, pool_type = f.network, f.scope.pool_type
    length, per_km = network.length.tolist(), network.cost_per_km[pool_type].tolist()
    fixed, per_kit_km = network.cost_fixed[network.class_type].tolist(), network.cost_per_kit_km.tolist()
    # Given whole loads and vehicles, the cheapest split among types is whole by itself.
    splits = {(arc, kind): f.scope.most_load[arc] for arc in f.pools_on for kind in f.pools_by_type(arc)}
    f.carried = f.variables("carried", splits)
    f.require(capacity_by_type)
    cost = (
        total(fixed[group] * starting for group, starting in f.starting.items())
        + total(length[arc] * per_km[pool] * vehicles for (arc, pool), vehicles in f.vehicles.items())
        + total(length[arc] * per_kit_km[kind] * carried for (arc, kind), carried in f.carried.items())
        + _returns(f)
    )
    if math.isfinite(network.budget):
        f.require(within_budget, cost)
    return cost


def capacity_by_type(f: Formulation) -> Rows:
    """R5, and R8: a kit for each vehicle on its last trip."""
    for arc in f.pools_on:
        by_type = f.pools_by_type(arc)
        yield f.load[arc] == total(f.carried[arc, kind] for kind in by_type)
        for kind, pools in by_type.items():
            yield f.carried[arc, kind] <= room(f, arc, pools)
            yield f.carried[arc, kind] >= total(f.finishing[arc, pool] for pool in pools)


def within_budget(f: Formulation, cost: Expression) -> Rows:
    """R9."""
    yield cost <= f.scope.caps["cost"]


def return_home(f: Formulation, returning: Variables) -> Rows:
    """R8 for a pool: each depot gets back as many vehicles as it sent, though perhaps not the same ones."""
    for pool, groups in enumerate(f.scope.pools):
        if len(groups) > 1:
            ends = _ends(f, pool)
            for node in ends:
                finishing = f.finishing_on(f.entering[node], pool)
                yield finishing == total(returning[node, group] for group in groups)
            for group in groups:
                yield f.starting[group] == total(returning[node, group] for node in ends)


def _returns(f: Formulation) -> Expression:
    network, pools = f.network, f.scope.pools
    reachable = np.where(np.isfinite(network.return_km), network.return_km, 0)
    price = (reachable * network.cost_per_km[network.class_type, None]).tolist()
    ways = {
        (node, group): network.class_count[group]
        for pool, groups in enumerate(pools)
        if len(groups) > 1
        for node in _ends(f, pool)
        for group in groups
    }
    returning = f.variables("returning", ways)
    f.require(return_home, returning)
    return total(price[group][node] * count for (node, group), count in returning.items()) + total(
        price[pools[pool][0]][f.head[arc]] * count
        for (arc, pool), count in f.finishing.items()
        if len(pools[pool]) == 1
    )


def _ends(f: Formulation, pool: int) -> list[int]:
    return np.unique(f.network.head[f.scope.most_vehicles[:, pool] > 0]).tolist()
