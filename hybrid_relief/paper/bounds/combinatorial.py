"""Lower bounds on the criteria that need no solver. See models/combinatorial-bounds.md."""

import math
from bisect import bisect_left

import networkx as nx
import numpy as np

from hybrid_relief.paper.bounds.arrivals import EarliestArrivals
from hybrid_relief.paper.bounds.graph import Digraph, by_component, components, fleet_on_arcs
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Floats, Ints
from hybrid_relief.problem.criteria import assault_probability

# Past these sizes the exact methods take too long for the start of a run, and supplies are merged.
MAX_ARCS = 2_000
_MAX_DIJKSTRA_WORK = 300_000  # sources × arcs × types
_MAX_PAIRS = 5_000  # sources × demand nodes
# The simplex method is exact only on integers. Scaling by a power of two loses nothing.
_RATE_SCALE = 2**80
# The plan checker adds the same terms in another order, and may round the other way.
_ROUNDING = 1e-12
# The two extra nodes of a flow problem, which feed every supply and drain every demand
SOURCE, SINK = -1, -2


def combinatorial_bounds(network: Network) -> dict[str, float]:
    """A proven, finite lower bound on each criterion."""
    component = components(network)
    fleet = fleet_on_arcs(network, component)
    found = {
        "time": _time_bound(network, fleet),
        "cost": cost_bound(network, fleet),
        "equity": _equity_bound(network, component),
        "priority": _priority_bound(network, component),
        "security": _min_cost_flow(network, fleet, _least_assault(network, fleet) * network.kit),
        "reliability": _min_cost_flow(network, fleet, network.loss * network.kit),
    }
    # Where no plan exists every number is a bound.
    return {
        name: max(0.0, value - _ROUNDING * max(1.0, value)) if math.isfinite(value) else 0.0
        for name, value in found.items()
    }


def _must_travel(network: Network) -> int:
    """The kits to deliver beyond those that are already where they are wanted."""
    return max(0, network.deliver - int(np.minimum(network.supply, network.demand).sum()))


def _nearest_kits(network: Network, distance: Floats) -> tuple[Ints, Floats]:
    """The kits that must travel, sent to the nearest unmet demand: their counts and distances."""
    order = np.argsort(distance)
    kits = _take_in_order(np.maximum(0, network.demand - network.supply)[order], _must_travel(network))
    return kits[kits > 0], distance[order][kits > 0]


def _take_in_order(limits: Ints, total: int) -> Ints:
    """The amounts taken when each limit in turn is filled, until they add up to the total."""
    return np.clip(total - (np.cumsum(limits) - limits), 0, limits)


def _time_bound(network: Network, fleet: Ints) -> float:
    """The first minute by which enough supply can have reached enough demand."""
    if not _must_travel(network):
        return 0.0
    arrivals = EarliestArrivals(network, fleet > 0)
    sources, sinks = np.flatnonzero(network.supply), np.flatnonzero(network.demand)
    if len(sources) * fleet.size > _MAX_DIJKSTRA_WORK or len(sources) * len(sinks) > _MAX_PAIRS:
        first = arrivals.aid_by_convoy(arrivals.aid(sources.tolist()))
        return float(_nearest_kits(network, first)[1].max(initial=0))
    arrival = np.array([arrivals.aid([source])[sinks] for source in sources.tolist()])

    def suffices(minute: float) -> bool:
        return (
            _max_matched(network.supply[sources], network.demand[sinks], arrival <= minute) >= network.deliver
        )

    minutes = [*np.unique(arrival).tolist(), math.inf]
    return minutes[bisect_left(minutes, True, hi=len(minutes) - 1, key=suffices)]


def _max_matched(supply: Ints, demand: Ints, reaches: np.ndarray) -> int:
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


def _priority_bound(network: Network, component: Ints) -> float:
    """The priority value when kits go greedily where they gain most, within each component's supply."""
    gain = network.priority * network.share_per_kit
    delivered, left = np.zeros_like(network.demand), network.deliver
    stock = by_component(component, network.supply)
    for node in np.argsort(-gain).tolist():
        delivered[node] = kits = min(left, network.demand[node], stock[component[node]])
        stock[component[node]] -= kits
        left -= kits
    unmet = float(network.priority @ (1 - delivered * network.share_per_kit))
    return unmet - 1e-15 * float(network.priority.sum())  # 1 - share cancels, so its error is absolute


def _equity_bound(network: Network, component: Ints) -> float:
    """The least equity value of any deliveries within each component's supply.

    Each component picks its fairest kits, as many as it has, and the fairest of all those are delivered.
    """
    has_demand = network.share_per_kit > 0
    step, limit, home = network.share_per_kit[has_demand], network.demand[has_demand], component[has_demand]
    supply = by_component(component, network.supply)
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
    """The probability of assault on each arc, for a convoy of every vehicle that can come."""
    arcs = zip(
        network.assault.tolist(), network.assault_min.tolist(), fleet.sum(axis=1).tolist(), strict=True
    )
    return np.array([assault_probability(*arc, network.deterrent_size) for arc in arcs])


def cost_bound(network: Network, fleet: Ints) -> float:
    """A lower bound on cost: full vehicles of the cheapest type on each arc, and one fixed cost."""
    if not _must_travel(network):
        return 0.0
    per_kit_km = network.cost_per_km / np.maximum(1, network.capacity) + network.cost_per_kit_km
    rate = network.length * np.where(fleet > 0, per_kit_km, math.inf).min(axis=1, initial=math.inf)
    fixed = network.cost_fixed[network.class_type].min(initial=math.inf)
    return float(fixed) + _min_cost_flow(network, fleet, rate)


def _min_cost_flow(network: Network, fleet: Ints, rate: Floats) -> float:
    """The least Σ rate × kits over the arcs of any flow of aid."""
    if not _must_travel(network):
        return 0.0
    capacity = arc_capacities(network, fleet)
    if network.arc_count > MAX_ARCS:
        return _merged_transport(network, np.where(capacity > 0, rate, math.inf))
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([(SOURCE, {"demand": -network.deliver}), (SINK, {"demand": network.deliver})])
    for tail, head, kits in terminal_arcs(network):
        graph.add_edge(tail, head, capacity=kits)
    for arc in np.flatnonzero(capacity).tolist():
        ends = int(network.tail[arc]), int(network.head[arc])
        graph.add_edge(*ends, capacity=int(capacity[arc]), weight=int(rate[arc] * float(_RATE_SCALE)))
    try:
        return nx.network_simplex(graph)[0] / _RATE_SCALE
    except nx.NetworkXUnfeasible:
        return math.inf


def _merged_transport(network: Network, rate: Floats) -> float:
    """A weaker, quicker bound on that flow: each kit takes the cheapest path from any supply."""
    from_supply = Digraph.of(network).shortest(np.flatnonzero(network.supply).tolist(), rate)
    by_convoy = np.full(network.node_count, math.inf)
    np.minimum.at(by_convoy, network.head, from_supply[network.tail] + rate)
    kits, distance = _nearest_kits(network, by_convoy)
    return float(kits @ distance)


def arc_capacities(network: Network, fleet: Ints) -> Ints:
    """The kits that each arc's one convoy can hold (R2), up to the amount to deliver."""
    return np.minimum(fleet @ np.minimum(network.capacity, network.deliver), network.deliver)


def terminal_arcs(network: Network) -> list[tuple[int, int, int]]:
    """The arcs from SOURCE to each supply and from each demand to SINK, as (tail, head, capacity)."""
    supplies = [(SOURCE, node, kits) for node, kits in enumerate(network.supply.tolist()) if kits]
    return supplies + [(node, SINK, kits) for node, kits in enumerate(network.demand.tolist()) if kits]
