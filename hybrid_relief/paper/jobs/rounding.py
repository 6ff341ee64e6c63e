"""From the values of a model's variables to flows. Fractions are rounded, which makes a seed, not a plan."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np

from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.models.formulation import Formulation, Variables
from hybrid_relief.problem.arrays import Floats, Ints


def read_flows(f: Formulation, depart: Floats | None = None, *, mend: bool = False) -> Flows:
    """`depart` is the order of the convoys, for a model that has it fixed.

    With `mend`, vehicles from a depot replace those that drive there empty, which may make a plan of flows
    that are none.
    """
    network, cells = f.network, f.scope.most_vehicles.shape
    load = _rounded(_array(f.load, (network.arc_count,)))
    pooled = _cover(f, _array(f.vehicles, cells), load)
    last_trips = np.minimum(pooled, _rounded(_array(f.finishing, cells)))
    starting = _rounded(_array(f.starting, network.class_count.shape))
    if mend:
        _drop_empty_trips(f, load, pooled, last_trips, starting)
    if f.depart or depart is None:
        depart = _array(f.depart, (network.arc_count,))
    vehicles = np.zeros((network.arc_count, len(network.class_type)), dtype=np.int64)
    finishing = np.zeros_like(vehicles)
    for pool, groups in enumerate(f.scope.pools):
        if len(groups) == 1:
            vehicles[:, groups[0]], finishing[:, groups[0]] = pooled[:, pool], last_trips[:, pool]
            continue
        sent = {group: int(starting[group]) for group in groups}
        for arc, convoy, ending in _split_pool(f, sent, pooled[:, pool], last_trips[:, pool], depart):
            vehicles[arc, groups], finishing[arc, groups] = (
                [part[g] for g in groups] for part in (convoy, ending)
            )
    return Flows(vehicles, finishing, load, _apportion(f), depart)


def _array(variables: Variables, shape: tuple[int, ...]) -> Floats:
    values = np.zeros(shape)
    for key, variable in variables.items():
        if variable.value:
            values[key] = variable.value
    return values


def _rounded(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)


def _apportion(f: Formulation) -> Ints:
    """By largest remainders, so that the total is right."""
    shares = _array(f.delivered, (f.network.node_count,))
    kits = np.floor(shares + 1e-4).astype(np.int64)
    kits[np.argsort(kits - shares, kind="stable")[: max(0, f.network.deliver - kits.sum())]] += 1
    return kits


def _cover(f: Formulation, vehicles: Floats, load: Ints) -> Ints:
    """Round to the nearest, but upwards on arcs whose load would not fit otherwise."""
    nearest = _rounded(vehicles)
    short = nearest @ f.network.capacity[f.scope.pool_type] < load
    return np.where(short[:, None], _rounded(np.ceil(vehicles - 1e-6)), nearest)


def _drop_empty_trips(f: Formulation, load: Ints, vehicles: Ints, finishing: Ints, starting: Ints) -> None:
    """The vehicles finish on the laden trip before, and spare ones start where they were going."""
    network = f.network
    for arc, pool in np.argwhere(vehicles * (load == 0)[:, None]).tolist():
        depots = [group for group in f.scope.pools[pool] if network.class_depot[group] == f.head[arc]]
        for group, before in product(depots, f.entering[f.tail[arc]]):
            may_finish = min(
                vehicles[before, pool] - finishing[before, pool], load[before] - finishing[before].sum()
            )
            count = max(0, min(vehicles[arc, pool], may_finish, network.class_count[group] - starting[group]))
            vehicles[arc, pool] -= count
            finishing[before, pool] += count
            starting[group] += count


def _split_pool(
    f: Formulation, sent: dict[int, int], counts: Ints, last: Ints, depart: Floats
) -> Iterator[tuple[int, Counter[int], Counter[int]]]:
    """Play the pool's trips in order. Yields each arc with its vehicles, and its finishers, by class."""
    network = f.network
    yards: dict[int, Counter[int]] = defaultdict(Counter)
    for group, count in sent.items():
        yards[int(network.class_depot[group])][group] = count
    waiting = sorted(np.flatnonzero(counts).tolist(), key=lambda arc: depart[arc])
    while waiting:
        arc = next((arc for arc in waiting if yards[f.tail[arc]].total() >= counts[arc]), None)
        if arc is None:
            arc = max(waiting, key=lambda arc: yards[f.tail[arc]].total() / counts[arc])
        waiting.remove(arc)
        way_home = network.return_km[:, f.head[arc]]
        detour = np.nan_to_num(way_home, posinf=0) - np.nan_to_num(
            network.return_km[:, f.tail[arc]], posinf=0
        )
        convoy = _take(yards[f.tail[arc]], int(counts[arc]), detour)
        # Only flows that are no plan leave a convoy short.
        convoy[min(sent, key=way_home.__getitem__)] += int(counts[arc]) - convoy.total()
        yield arc, convoy.copy(), _take(convoy, int(last[arc]), way_home)
        yards[f.head[arc]].update(convoy)


def _take(yard: Counter[int], count: int, price: Floats) -> Counter[int]:
    taken: Counter[int] = Counter()
    for group in sorted(yard, key=price.__getitem__):
        taken[group] = min(yard[group], count - taken.total())
    yard.subtract(taken)
    return taken
