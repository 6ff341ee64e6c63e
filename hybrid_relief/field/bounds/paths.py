"""Shortest paths over some of a network's arcs, and the caching of what does not depend on the amount."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from hybrid_relief.field.network import Bools, FieldNetwork
from hybrid_relief.problem.arrays import Floats, Ints

Result = TypeVar("Result")

_AMOUNT_FIELDS = ("deliver", "fair_share", "budget")


def for_any_amount(function: Callable[[FieldNetwork], Result]) -> Callable[[FieldNetwork], Result]:
    """Cache a function's last two results, each for all networks that differ only in amount and budget."""
    cache: list[tuple[list[Any], Result]] = []

    @wraps(function)
    def cached(network: FieldNetwork) -> Result:
        fields = [value for name, value in vars(network).items() if name not in _AMOUNT_FIELDS]
        for known, result in cache[:]:
            if all(old is new for old, new in zip(known, fields, strict=True)):
                return result
        result = function(network)
        cache[:] = [(fields, result), *cache[:1]]
        return result

    return cached


def sparse_graph(node_count: int, tail: Ints, head: Ints, weight: Floats) -> csr_matrix:
    """Return the arcs of finite weight as SciPy's graph. Of parallel arcs it keeps the lightest."""
    arcs = np.flatnonzero(np.isfinite(weight))
    pair = tail[arcs] * node_count + head[arcs]
    order = np.lexsort((weight[arcs], pair))
    arcs = arcs[order[np.unique(pair[order], return_index=True)[1]]]
    return csr_matrix((weight[arcs], (tail[arcs], head[arcs])), shape=(node_count, node_count))


def road_graph(network: FieldNetwork, usable: Bools, weight: Floats) -> csr_matrix:
    """Return the usable arcs of a network as SciPy's graph."""
    return sparse_graph(network.node_count, network.tail[usable], network.head[usable], weight[usable])


def from_nearest(graph: csr_matrix, sources: Ints) -> Floats:
    """Return each node's distance from the nearest source; inf where there is no path."""
    if not len(sources):
        return np.full(graph.shape[0], np.inf)
    return dijkstra(graph, indices=sources, min_only=True)


def to_nearest(graph: csr_matrix, targets: Ints) -> Floats:
    """Return each node's distance to the nearest target; inf where there is no path."""
    return from_nearest(graph.T.tocsr(), targets)
