"""Cuts against vehicles that circle without ever having left a depot.

A vehicle uses an arc once at most (R2), so the vehicles on an arc are all different. Each of them started
inside any set of nodes that holds the arc's tail, or drove into it.
"""

from collections import defaultdict, deque
from collections.abc import Collection

from hybrid_relief.mip.formulation import Formulation, Row, Rows, value_of

_DEPOTS = -1
_TRACE = 1e-6
# Cuts that are broken by less than this many vehicles slow the solver more than they lift the bound.
_WORTH_A_CUT = 0.02

Capacities = dict[int, dict[int, float]]


def come_from_a_depot(f: Formulation, arc: int, pool: int, nodes: Collection[int]) -> Row:
    crossing = [entry for node in nodes for entry in f.entering[node] if f.tail[entry] not in nodes]
    return f.vehicles[arc, pool] <= f.starting_at(nodes, pool) + f.vehicles_on(crossing, pool)


def no_shuttle_from_nowhere(f: Formulation) -> Rows:
    """The cuts around the two ends of an arc, which are the ones most often broken."""
    for arc, pool in f.vehicles:
        yield come_from_a_depot(f, arc, pool, {f.tail[arc], f.head[arc]})


def broken_connections(f: Formulation) -> Rows:
    driven: dict[int, dict[int, float]] = defaultdict(dict)
    for (arc, pool), vehicles in f.vehicles.items():
        if value_of(vehicles) > _TRACE:
            driven[pool][arc] = value_of(vehicles)
    for pool, counts in driven.items():
        capacities: Capacities = defaultdict(lambda: defaultdict(float))
        for group in f.scope.pools[pool]:
            capacities[_DEPOTS][int(f.network.class_depot[group])] += value_of(f.starting[group])
        for arc, count in counts.items():
            capacities[f.head[arc]][f.tail[arc]] += 0.0
            capacities[f.tail[arc]][f.head[arc]] += count
        for depot in list(capacities[_DEPOTS]):
            capacities[depot][_DEPOTS] = 0.0
        busiest = {f.tail[arc]: arc for arc in sorted(counts, key=counts.__getitem__)}
        for node, arc in busiest.items():
            if nodes := _bottleneck(capacities, node, counts[arc] - _WORTH_A_CUT):
                yield come_from_a_depot(f, arc, pool, nodes)


def _bottleneck(capacities: Capacities, target: int, wanted: float) -> set[int] | None:
    """The smallest set around the target that less than `wanted` can flow into from the depots, if any."""
    pushed: dict[tuple[int, int], float] = defaultdict(float)
    while wanted > 0:
        onward, queue = {target: target}, deque([target])
        while queue and _DEPOTS not in onward:
            node = queue.popleft()
            for before in capacities[node]:
                if before not in onward and capacities[before][node] - pushed[before, node] > _TRACE:
                    onward[before] = node
                    queue.append(before)
        if _DEPOTS not in onward:
            return set(onward)
        path = [(_DEPOTS, onward[_DEPOTS])]
        while (node := path[-1][1]) != target:
            path.append((node, onward[node]))
        amount = min(capacities[tail][head] - pushed[tail, head] for tail, head in path)
        for tail, head in path:
            pushed[tail, head] += amount
            pushed[head, tail] -= amount
        wanted -= amount
    return None
