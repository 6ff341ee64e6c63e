"""Lower bounds that need no solver. See models/floors.md."""

import math
from bisect import bisect_left

import networkx as nx
import numpy as np

from hybrid_relief.paper.bounds.arrivals import Arrivals, Paths, districts, drivers
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Floats, Ints

# Past these sizes the exact methods take too long for the start of a run, and supplies are pooled.
MOST_ARCS = 2_000
_MOST_SOURCE_RIDES = 300_000  # sources × arcs × types
_MOST_PAIRS = 5_000  # sources × demand nodes
# The simplex method is exact only on integers. Scaling by a power of two loses nothing.
_RATE_SCALE = 2**80
# The judge adds the same terms in another order, and may round the other way.
_ROUNDING = 1e-12
SOURCE, SINK = -1, -2


def combinatorial_bounds(network: Network) -> dict[str, float]:
    """A proven, finite lower bound on each criterion."""
    district = districts(network)
    fleet = drivers(network, district)
    found = {
        "time": _time(network, fleet),
        "cost": least_cost(network, fleet),
        "equity": _equity(network, district),
        "priority": _priority(network, district),
        "security": _transport(network, fleet, _least_assault(network, fleet) * network.kit),
        "reliability": _transport(network, fleet, network.loss * network.kit),
    }
    # Where no plan exists every number is a bound.
    return {
        name: max(0.0, value - _ROUNDING * max(1.0, value)) if math.isfinite(value) else 0.0
        for name, value in found.items()
    }


def by_district(district: Ints, kits: Ints) -> Ints:
    total = np.zeros_like(kits)
    np.add.at(total, district, kits)
    return total


def _must_travel(network: Network) -> int:
    """The kits to deliver beyond those that are already where they are wanted."""
    return max(0, network.deliver - int(np.minimum(network.supply, network.demand).sum()))


def _nearest_kits(network: Network, distance: Floats) -> tuple[Ints, Floats]:
    """The kits that must travel, sent to the nearest unmet demand: their counts and distances."""
    order = np.argsort(distance)
    kits = _take_in_order(np.maximum(0, network.demand - network.supply)[order], _must_travel(network))
    return kits[kits > 0], distance[order][kits > 0]


def _take_in_order(limits: Ints, total: int) -> Ints:
    return np.clip(total - (np.cumsum(limits) - limits), 0, limits)


def _time(network: Network, fleet: Ints) -> float:
    """The first minute by which enough supply can have reached enough demand."""
    if not _must_travel(network):
        return 0.0
    arrivals = Arrivals(network, fleet > 0)
    sources, sinks = np.flatnonzero(network.supply), np.flatnonzero(network.demand)
    if len(sources) * fleet.size > _MOST_SOURCE_RIDES or len(sources) * len(sinks) > _MOST_PAIRS:
        first = arrivals.aid_by_convoy(arrivals.aid(sources.tolist()))
        return float(_nearest_kits(network, first)[1].max(initial=0))
    arrival = np.array([arrivals.aid([source])[sinks] for source in sources.tolist()])

    def suffices(minute: float) -> bool:
        return (
            _most_matched(network.supply[sources], network.demand[sinks], arrival <= minute)
            >= network.deliver
        )

    minutes = [*np.unique(arrival).tolist(), math.inf]
    return minutes[bisect_left(minutes, True, hi=len(minutes) - 1, key=suffices)]


def _most_matched(supply: Ints, demand: Ints, reaches: np.ndarray) -> int:
    """A maximum flow from supplies to the demands that they reach; demands reached alike are merged."""
    merged: dict[tuple[int, ...], int] = {}
    for column, kits in zip(reaches.T, demand.tolist(), strict=True):
        sources = tuple(np.flatnonzero(column).tolist())
        merged[sources] = merged.get(sources, 0) + kits
    graph = nx.DiGraph()
    graph.add_edges_from((SOURCE, source, {"capacity": kits}) for source, kits in enumerate(supply.tolist()))
    for sources, kits in merged.items():
        graph.add_edge(sources, SINK, capacity=kits)
        graph.add_edges_from((source, sources) for source in sources)
    return nx.maximum_flow_value(graph, SOURCE, SINK, flow_func=nx.flow.edmonds_karp)


def _priority(network: Network, district: Ints) -> float:
    gain = network.priority * network.share_per_kit
    delivered, left = np.zeros_like(network.demand), network.deliver
    stock = by_district(district, network.supply)
    for node in np.argsort(-gain).tolist():
        delivered[node] = kits = min(left, network.demand[node], stock[district[node]])
        stock[district[node]] -= kits
        left -= kits
    unmet = float(network.priority @ (1 - delivered * network.share_per_kit))
    return unmet - 1e-15 * float(network.priority.sum())  # 1 - share cancels, so its error is absolute


def _equity(network: Network, district: Ints) -> float:
    """Each district offers its fairest kits, as many as it has; the fairest of all those are delivered."""
    needy = network.share_per_kit > 0
    step, limit, home = network.share_per_kit[needy], network.demand[needy], district[needy]
    supply = by_district(district, network.supply)
    limit = np.minimum(limit, supply[home])
    for label in np.unique(home[np.bincount(home)[home] > 1]).tolist():
        inside = home == label
        limit[inside] = _fairest_kits(step[inside], limit[inside], network.fair_share, int(supply[label]))
    delivered = _fairest_kits(step, limit, network.fair_share, network.deliver)
    return math.hypot(*(delivered * step - network.fair_share).tolist())


def _fairest_kits(step: Floats, limit: Ints, fair_share: float, total: int) -> Ints:
    """The `total` kits that add least to Σ (share - fair share)², found by bisection on what one adds."""
    if limit.sum() <= total:
        return limit
    few, many = np.zeros_like(limit), limit
    low, high = -2 * float(step.max()), 2 * float(step.max())
    while (many - few).max() > 1 and low < (price := (low + high) / 2) < high:
        kits = np.clip(np.floor((price / (2 * step) + fair_share) / step + 0.5), 0, limit).astype(np.int64)
        if kits.sum() <= total:
            few, low = kits, price
        else:
            many, high = kits, price
    order = np.argsort(step * (step * (2 * few + 1) - 2 * fair_share))
    few[order] += _take_in_order((many - few)[order], total - int(few.sum()))
    return few


def _least_assault(network: Network, fleet: Ints) -> Floats:
    """By arc: the risk to a convoy of every vehicle that can come."""
    deterrence = (np.clip(fleet.sum(axis=1), 1, network.deterrent_size) - 1) / (network.deterrent_size - 1)
    return network.assault ** (1 - deterrence) * network.assault_min**deterrence


def least_cost(network: Network, fleet: Ints) -> float:
    """Full vehicles of the cheapest type on each arc, and one vehicle's fixed cost."""
    if not _must_travel(network):
        return 0.0
    per_kit_km = network.cost_per_km / np.maximum(1, network.capacity) + network.cost_per_kit_km
    rate = network.length * np.where(fleet > 0, per_kit_km, math.inf).min(axis=1, initial=math.inf)
    fixed = network.cost_fixed[network.class_type].min(initial=math.inf)
    return float(fixed) + _transport(network, fleet, rate)


def _transport(network: Network, fleet: Ints, rate: Floats) -> float:
    """The least Σ rate × kits over the arcs of any flow of aid."""
    if not _must_travel(network):
        return 0.0
    room = room_on_arcs(network, fleet)
    if network.arc_count > MOST_ARCS:
        return _pooled_transport(network, np.where(room > 0, rate, math.inf))
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([(SOURCE, {"demand": -network.deliver}), (SINK, {"demand": network.deliver})])
    for tail, head, kits in stock_links(network):
        graph.add_edge(tail, head, capacity=kits)
    for arc in np.flatnonzero(room).tolist():
        ends = int(network.tail[arc]), int(network.head[arc])
        graph.add_edge(*ends, capacity=int(room[arc]), weight=int(rate[arc] * float(_RATE_SCALE)))
    try:
        return nx.network_simplex(graph)[0] / _RATE_SCALE
    except nx.NetworkXUnfeasible:
        return math.inf


def _pooled_transport(network: Network, rate: Floats) -> float:
    paths = Paths(network.node_count, network.tail, network.head)
    from_supply = paths.shortest(np.flatnonzero(network.supply).tolist(), rate)
    by_convoy = np.full(network.node_count, math.inf)
    np.minimum.at(by_convoy, network.head, from_supply[network.tail] + rate)
    kits, distance = _nearest_kits(network, by_convoy)
    return float(kits @ distance)


def room_on_arcs(network: Network, fleet: Ints) -> Ints:
    """By arc: the kits that its one convoy can hold (R2), as far as they can be needed."""
    return np.minimum(fleet @ np.minimum(network.capacity, network.deliver), network.deliver)


def stock_links(network: Network) -> list[tuple[int, int, int]]:
    supplies = [(SOURCE, node, kits) for node, kits in enumerate(network.supply.tolist()) if kits]
    return supplies + [(node, SINK, kits) for node, kits in enumerate(network.demand.tolist()) if kits]
