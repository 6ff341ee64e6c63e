"""Connectivity cuts: a whole convoy drives to each site that is served, and away again.

See models/field.md.
"""

from collections.abc import Iterator

import numpy as np
from pyomo.core import value
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from hybrid_relief.field.models.formulation import Formulation
from hybrid_relief.field.network import Bools
from hybrid_relief.mip.builder import Expression, Row, Variables, total
from hybrid_relief.problem.arrays import Ints

_MIN_VIOLATION = 0.02  # in convoys
# SciPy's maximum flow takes whole numbers, so a convoy counts as this many units.
_UNITS = 10_000


class ConnectivityCuts:
    """Finds violated cuts by a minimum cut between the supplies and each site."""

    def __init__(self, f: Formulation, loaded_convoys: Variables) -> None:
        """`loaded_convoys` is by arc, and is empty in a model without shipments."""
        self.f, network, graph = f, f.network, f.graph
        sizes = [1] * len(graph) if graph.arc is None else network.min_convoy[graph.arc].tolist()
        convoys = [f.all_trips(link) / size for link, size in enumerate(sizes)]
        # Each direction is the tails, heads and convoys of some links.
        self.directions = [(graph.tail, graph.head, convoys), (graph.head, graph.tail, convoys)]
        if arcs := list(loaded_convoys):
            self.directions[0] = network.tail[arcs], network.head[arcs], list(loaded_convoys.values())

    def separate(self) -> Iterator[Row]:
        """Yield the violated cuts, on the way to the sites and on the way back."""
        for direction in self.directions:
            yield from self._cuts(*direction)

    def _cuts(self, tail: Ints, head: Ints, convoys: list[Expression]) -> Iterator[Row]:
        network = self.f.network
        source, supplies = network.node_count, np.flatnonzero(network.supply)
        units = np.ceil(_UNITS * np.clip([value(each) for each in convoys], 0, 1))
        # The flow runs backwards, from the site, so that the cut found is the one nearest to it.
        capacity = csr_matrix(
            (
                np.append(units, np.full(len(supplies), _UNITS)).astype(np.int32),
                (np.append(head, supplies), np.append(tail, np.full(len(supplies), source))),
            ),
            shape=(source + 1, source + 1),
        )
        capacity.eliminate_zeros()
        covered = network.supply > 0
        for site, served in sorted(self.f.served.items(), key=lambda item: -value(item[1])):
            if covered[site] or value(served) < _MIN_VIOLATION:
                continue
            flow = maximum_flow(capacity, site, source)
            if flow.flow_value < _UNITS * (min(1, value(served)) - _MIN_VIOLATION):
                inside = _reached(capacity - flow.flow, site)[:source]
                covered |= inside
                yield total(convoys[link] for link in np.flatnonzero(inside[head] & ~inside[tail])) >= served


def _reached(residual: csr_matrix, start: int) -> Bools:
    reached = np.zeros(residual.shape[0], dtype=bool)
    reached[breadth_first_order(residual > 0, start, return_predecessors=False)] = True
    return reached
