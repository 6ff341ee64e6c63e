"""Cuts against vehicles that circle without ever having left a depot.

A vehicle uses an arc once at most (R2), so the vehicles on an arc are all different. Each of them started
inside any set of nodes that holds the arc's tail, or drove into it.
"""

from collections import defaultdict, deque
from collections.abc import Collection

from hybrid_relief.paper.models.formulation import Formulation, Row, Rows, total, value_of

_DEPOTS = -1
_TRACE = 1e-6
# Cuts that are broken by less than this many vehicles slow the solver more than they lift the bound.
_WORTH_A_CUT = 0.02

Capacities = dict[int, dict[int, float]]


def come_from_a_depot(f: Formulation, arc: int, pools: Collection[int], nodes: Collection[int]) -> Row:
    crossing = [entry for node in nodes for entry in f.entering[node] if f.tail[entry] not in nodes]
    coming = total(f.starting_at(nodes, pool) + f.vehicles_on(crossing, pool) for pool in pools)
    return total(f.vehicles_on([arc], pool) for pool in pools) <= coming


def no_shuttle_from_nowhere(f: Formulation) -> Rows:
    """The cuts around the two ends of an arc, which are the ones most often broken."""
    for arc in f.pools_on:
        for pools in f.pools_by_type(arc).values():
            yield come_from_a_depot(f, arc, pools, {f.tail[arc], f.head[arc]})


def broken_connections(f: Formulation) -> Rows:
    """By pool, and by whole type: a solver dodges a pool's cut by letting another pool circle."""
    driven: dict[tuple[int, ...], dict[int, float]] = defaultdict(lambda: defaultdict(float))
    kinds = f.scope.pool_type.tolist()
    alike = {kind: tuple(pool for pool, own in enumerate(kinds) if own == kind) for kind in set(kinds)}
    for (arc, pool), vehicles in f.vehicles.items():
        if value_of(vehicles) > _TRACE:
            for pools in {(pool,), alike[kinds[pool]]}:
                driven[pools][arc] += value_of(vehicles)
    for pools, counts in driven.items():
        capacities = _capacities(f, pools, counts)
        busiest = {f.tail[arc]: arc for arc in sorted(counts, key=counts.__getitem__)}
        for node, arc in busiest.items():
            if nodes := _bottleneck(capacities, node, counts[arc] - _WORTH_A_CUT):
                yield come_from_a_depot(f, arc, pools, nodes)


def _capacities(f: Formulation, pools: Collection[int], counts: dict[int, float]) -> Capacities:
    """Between neighbours in both directions, so that a flow can be pushed back."""
    links = [(f.tail[arc], f.head[arc], count) for arc, count in counts.items()]
    for group in (group for pool in pools for group in f.scope.pools[pool]):
        links.append((_DEPOTS, int(f.network.class_depot[group]), value_of(f.starting[group])))
    capacities: Capacities = defaultdict(lambda: defaultdict(float))
    for tail, head, count in links:
        capacities[tail][head] += count
        capacities[head][tail] += 0.0
    return capacities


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
