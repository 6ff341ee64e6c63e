"""Cuts on a set of nodes: a whole convoy enters it, and enough vehicles for its aid. See models/field.md."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pyomo.core import value
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.roads.network import Bools
from hybrid_relief.solvers.field.models.formulation import Formulation, sum_of
from hybrid_relief.solvers.mip.builder import Expression, Row, Variables, total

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


_CUTS_PER_ROUND = 60
_MAX_SEEDS = 120
# A greedy pass adds the node that least raises the trips into the set, less this share of the node's loads.
_LOAD_WEIGHTS = (0.0, 0.5, 1.0)


class _Cuts(NamedTuple):
    """For each of some sets, the inequality Σ coefficient × trips in + shortfall × weight ≥ vehicles."""

    coefficients: Floats  # [set, type]
    weight: Floats  # of each kit by which the set's deliveries fall short of its demand
    vehicles: Floats


class CapacityCuts:
    """Finds violated capacity cuts by growing a set greedily from each site."""

    def __init__(self, f: Formulation) -> None:
        self.f, network, graph = f, f.network, f.graph
        self.nodes = np.unique(graph.tail)
        self.tail, self.head = (
            np.searchsorted(self.nodes, graph.tail),
            np.searchsorted(self.nodes, graph.head),
        )
        # Rows: the three of `demand_sums`, and the supply
        self.amounts = np.vstack([f.data.demand_sums(), network.supply])[:, self.nodes]
        self.capacity = network.capacity.astype(float)
        self.divisors = [size for size in np.unique(self.capacity[graph.kind]).tolist() if size]
        self.rng = np.random.default_rng(0)
        self.added: set[tuple[bytes, int]] = set()

    def separate(self) -> Iterator[Row]:
        """Yield the most violated cuts that are found."""
        f, count = self.f, len(self.nodes)
        if not self.divisors:
            return
        trips = np.zeros((len(self.capacity), count, count))
        np.add.at(trips, (f.graph.kind, self.tail, self.head), [value(each) for each in f.trips.values()])
        intake = np.zeros(f.network.node_count)
        for variables, sign in ((f.unloaded, 1), (f.loaded, -1)):
            for (_, node), kits in variables.items():
                intake[node] += sign * value(kits)
        found = [cut for weight in _LOAD_WEIGHTS for cut in self._grow(trips, intake[self.nodes], weight)]
        room = _CUTS_PER_ROUND
        for _, members, form in sorted(found, key=lambda cut: -cut[0]):
            if room and (key := (members.tobytes(), form)) not in self.added:
                self.added.add(key)
                room -= 1
                yield self._row(members, form)

    def _grow(self, trips: Floats, intake: Floats, load_weight: float) -> Iterator[tuple[float, Bools, int]]:
        """Grow a set from each seed, and yield (violation, members, form) for the best cut on the way."""
        delivered = [value(self.f.delivered.get(node, 0)) for node in self.nodes]
        count, flow = len(self.nodes), trips.sum(axis=0)
        between = trips + trips.transpose(0, 2, 1)
        latest = self.rng.permutation(np.flatnonzero(intake > 1e-6))[:_MAX_SEEDS]
        rows = np.arange(len(latest))
        members, best_members = np.zeros((2, len(rows), count), dtype=bool)
        linked = np.zeros((len(trips), len(rows), count))  # the trips between each set and each node
        entering, sums = np.zeros((len(rows), len(trips))), np.zeros((5, len(rows)))
        amounts, arrivals = np.vstack([self.amounts, delivered]), trips.sum(axis=1)
        best, best_form = np.full(len(rows), _MIN_VIOLATION), np.full(len(rows), -1)
        preference = flow.sum(axis=0) - load_weight * intake / self.divisors[-1]
        preference = preference + 0.02 * self.rng.random((len(rows), count)) + 1e3 * (intake < -1e-6)
        for _ in range(count - 1 if len(rows) else 0):
            members[rows, latest] = True
            entering += (arrivals[:, latest] - linked[:, rows, latest]).T
            linked += between[:, latest]
            sums += amounts[:, latest]
            shortfall = sums[0] - sums[4]
            for form, cuts in enumerate(self._cuts(sums)):
                violation = (
                    cuts.vehicles - (cuts.coefficients * entering).sum(axis=1) - cuts.weight * shortfall
                )
                better = violation > best + 1e-6
                best[better], best_form[better], best_members[better] = (
                    violation[better],
                    form,
                    members[better],
                )
            near = linked.sum(axis=0)
            latest = np.where(members, np.inf, preference - near + 1e4 * (near < 1e-6)).argmin(axis=1)
        for row in np.flatnonzero(best_form >= 0).tolist():
            yield best[row], best_members[row], int(best_form[row])

    def _cuts(self, sums: Floats) -> list[_Cuts]:
        """Return the mixed-integer roundings, by each capacity, of the sets' least and most intake."""
        least, most = self.f.data.least_delivery(*sums[:3]) - sums[3], sums[0] - sums[3]
        forms = []
        for divisor in self.divisors:
            for kits, has_shortfall in ((least, False), (most, True)):
                vehicles = np.maximum(0, np.ceil(kits / divisor))
                last_load = np.clip(kits - (vehicles - 1) * divisor, 1, divisor)
                whole, rest = np.divmod(self.capacity, divisor)
                coefficients = np.minimum(whole + np.minimum(1, rest / last_load[:, None]), vehicles[:, None])
                forms.append(_Cuts(coefficients, has_shortfall / last_load, vehicles))
        return forms

    def _row(self, members: Bools, form: int) -> Row:
        f, sums = self.f, self.amounts[:, members].sum(axis=1, keepdims=True)
        cuts = self._cuts(sums)[form]
        left = total(
            coefficient * self._trips_into(members, kind)
            for kind, coefficient in enumerate(cuts.coefficients[0].tolist())
            if coefficient
        )
        if weight := float(cuts.weight[0]):
            left = left + weight * (float(sums[0, 0]) - sum_of(f.delivered, self.nodes[members].tolist()))
        return left >= float(cuts.vehicles[0])

    def _trips_into(self, members: Bools, kind: int) -> Expression:
        """Return a type's trips into a set, by whichever of three equal expressions has the fewest terms."""
        f, own = self.f, self.f.graph.kind == kind
        from_inside, to_inside = members[self.tail], members[self.head]
        crossing, inside, outside = (
            np.flatnonzero(own & links)
            for links in (~from_inside & to_inside, from_inside & to_inside, ~from_inside & ~to_inside)
        )
        if len(crossing) <= min(len(inside), len(outside)) + 2 * members.sum():
            return self._trips(crossing)
        if len(inside) <= len(outside):
            return sum_of(f.arrivals, self._visits(members, kind)) - self._trips(inside)
        others = self._visits(~members, kind)
        departures = sum_of(f.arrivals, others)
        if f.home_trips:
            departures = departures + total(map(f.starting_at, others)) - sum_of(f.finishing, others)
        return departures - self._trips(outside)

    def _trips(self, links: Ints) -> Expression:
        return sum_of(self.f.trips, links.tolist())

    def _visits(self, members: Bools, kind: int) -> list[tuple[int, int]]:
        return [(kind, node) for node in self.nodes[members].tolist()]
