"""The flow core that every model shares: all the rules but those about the order of convoys."""

import numpy as np

from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.models.formulation import Expression, Formulation, Rows, assign, total
from hybrid_relief.problem.arrays import Ints


def add_core(f: Formulation) -> None:
    network, scope = f.network, f.scope
    cells = {
        (arc, pool): scope.most_vehicles[arc, pool] for arc, pools in f.pools_on.items() for pool in pools
    }
    last_trips = {cell: min(most, scope.most_load[cell[0]]) for cell, most in cells.items()}
    needs = {node: min(network.demand[node], network.deliver) for node in needy_nodes(f)}
    f.vehicles = f.variables("vehicles", cells, whole=True)
    f.finishing = f.variables("finishing", last_trips, whole=True)
    f.starting = f.variables("starting", dict(enumerate(network.class_count)), whole=True)
    f.load = f.variables("kits", {arc: scope.most_load[arc] for arc in f.pools_on}, whole=True)
    f.delivered = f.variables("delivered", needs, whole=True)
    for rule in (deliver_all, aid_balance, vehicle_balance, finish_on_a_trip):
        f.require(rule)
    if not scope.priced:
        f.require(convoy_capacity)
    elif any(
        _below_one_vehicle(f, kits) for kits in (network.supply[network.tail], network.demand[network.head])
    ):
        add_used(f)
        f.require(small_stock)
        f.require(small_need)
    f.starters.append(lambda flows: _start(f, flows))


def add_used(f: Formulation) -> None:
    """A binary for each arc: whether a convoy runs on it."""
    if not f.used and f.pools_on:
        f.used = f.variables("used", dict.fromkeys(f.pools_on, 1), whole=True)
        f.require(used_by_a_convoy)
        f.starters.append(lambda flows: assign(f.used, lambda arc: flows.vehicles[arc].any()))


def needy_nodes(f: Formulation) -> list[int]:
    return np.flatnonzero(f.network.share_per_kit).tolist()


def deliver_all(f: Formulation) -> Rows:
    """R7."""
    yield total(f.delivered.values()) == f.network.deliver


def aid_balance(f: Formulation) -> Rows:
    """R7: what a node sends on and hands out, net of what it gets, comes from its own supply."""
    for node, supply in enumerate(f.network.supply.tolist()):
        drawn = f.load_on(f.leaving[node]) - f.load_on(f.entering[node]) + f.delivered.get(node, 0)
        if not isinstance(drawn, int):
            yield (0, drawn, supply) if supply else drawn == 0


def vehicle_balance(f: Formulation) -> Rows:
    """R1: vehicles leave a node if they start there, or arrive on a trip that is not their last."""
    for node, (entering, leaving) in enumerate(zip(f.entering, f.leaving, strict=True)):
        for pool in range(len(f.scope.pools)):
            present = f.starting_at([node], pool) + f.vehicles_on(entering, pool)
            yield present == f.finishing_on(entering, pool) + f.vehicles_on(leaving, pool)


def finish_on_a_trip(f: Formulation) -> Rows:
    for cell, finishing in f.finishing.items():
        yield finishing <= f.vehicles[cell]


def convoy_capacity(f: Formulation) -> Rows:
    """R5 and R8, where it does not matter which vehicle carries which kit."""
    for arc, pools in f.pools_on.items():
        yield f.load[arc] <= room(f, arc, pools)
        yield f.load[arc] >= total(f.finishing[arc, pool] for pool in pools)


def small_stock(f: Formulation) -> Rows:
    """Beyond what comes in, a convoy takes no more from a node than its supply."""
    for arc, supply in _below_one_vehicle(f, f.network.supply[f.network.tail]).items():
        yield f.load[arc] <= supply * f.used[arc] + f.load_on(f.entering[f.tail[arc]])


def small_need(f: Formulation) -> Rows:
    """Beyond what goes on, a convoy brings no more to a node than its demand."""
    for arc, demand in _below_one_vehicle(f, f.network.demand[f.network.head]).items():
        yield f.load[arc] <= demand * f.used[arc] + f.load_on(f.leaving[f.head[arc]])


def used_by_a_convoy(f: Formulation) -> Rows:
    for arc, used in f.used.items():
        yield used <= f.size(arc)
        yield f.load[arc] <= int(f.scope.most_load[arc]) * used
        for pool in f.pools_on[arc]:
            yield f.vehicles[arc, pool] <= int(f.scope.most_vehicles[arc, pool]) * used


def room(f: Formulation, arc: int, pools: list[int]) -> Expression:
    """The kits that the pools' vehicles on the arc can hold."""
    capacity = np.minimum(f.network.capacity[f.scope.pool_type], f.scope.most_load[arc])
    return total(int(capacity[pool]) * f.vehicles[arc, pool] for pool in pools)


def _below_one_vehicle(f: Formulation, kits: Ints) -> dict[int, int]:
    """The arcs whose number of kits would not fill their largest vehicle, with that number."""
    largest = ((f.scope.most_vehicles > 0) * f.network.capacity[f.scope.pool_type]).max(axis=1, initial=0)
    return {arc: int(kits[arc]) for arc in np.flatnonzero((kits > 0) & (kits < largest)).tolist()}


def _start(f: Formulation, flows: Flows) -> None:
    pools = f.scope.pools
    assign(f.vehicles, lambda cell: flows.vehicles[cell[0], pools[cell[1]]].sum())
    assign(f.finishing, lambda cell: flows.finishing[cell[0], pools[cell[1]]].sum())
    assign(f.starting, lambda group: flows.finishing[:, group].sum())
    assign(f.load, lambda arc: flows.load[arc])
    assign(f.delivered, lambda node: flows.delivered[node])
