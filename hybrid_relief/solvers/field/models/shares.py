"""The linear programs that share scarce aid fairly among the sites. See models/shares.md."""

import math
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, NonNegativeReals, Objective, Var

from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.roads.network import Bools, FieldNetwork
from hybrid_relief.solvers.field.bounds.items import Needs
from hybrid_relief.solvers.mip.builder import IndexedRows, add_family, total
from hybrid_relief.solvers.mip.highs import HighsSolver

_ROUNDING = 1e-6  # kits


class SharesModel:
    """Flows of kits from clusters of stores to sites. `most` is the most that each site can get.

    With items a site is one need. `stock` is by cluster, and `reaches` by [cluster, site].
    Sites that the same clusters reach form a zone. A site's level is its share over 1 + its priority.
    """

    def __init__(
        self, sites: FieldNetwork | Needs, most: Ints, stock: Ints, reaches: Bools, deliver: int
    ) -> None:
        self._deliver, self._stock, self._sites, self._count = deliver, stock, np.flatnonzero(most), len(most)
        self._most, self._received = most[self._sites], sites.received[self._sites]
        self._reaches, self._zone = np.unique(reaches[:, self._sites], axis=1, return_inverse=True)
        self._zone = self._zone.ravel()
        weight = 1 + sites.priority[self._sites]
        self._kits_a_level = weight / weight.max() / sites.share_per_kit[self._sites]

    def whole_kits(self) -> Ints | None:
        """Return each site's fair amount rounded down or up, or None if not all the kits can be delivered.

        The kits that rounding down leaves over go to the sites with the lowest level.
        """
        exact = self._exact_kits()
        low = np.floor(exact + _ROUNDING)
        is_whole, is_served = exact - low < _ROUNDING, (self._received > 0) & (low == 0)
        # A site that has had all but a part of a kit comes late, as that kit would take a trip of its own.
        order = np.lexsort((low - exact, (self._received + low) / self._kits_a_level, is_served, is_whole))
        model = self._flows(low, np.minimum(low + 1, self._most))
        add_family(model, "all_is_delivered", [(None, total(model.gets.values()) >= self._deliver)])
        model.objective = Objective(
            expr=total(rank * model.gets[s] for rank, s in enumerate(order.tolist(), 1))
        )
        if not HighsSolver(model).solve_lp(math.inf).optimal:
            return None
        kits = np.zeros(self._count, dtype=np.int64)
        kits[self._sites] = [round(each.value) for each in model.gets.values()]
        return kits

    def _exact_kits(self) -> Floats:
        """Raise all the levels together. A site stops when it has all it needs, or its zone has no more."""
        kits, rising = np.zeros(len(self._sites)), np.ones(len(self._sites), dtype=bool)
        while rising.any():
            level, is_tight = self._highest_level(kits * ~rising, rising)
            wanted = level * self._kits_a_level - self._received
            kits[rising] = wanted.clip(0, self._most)[rising]
            # The program let these sites pass their need, so the others can rise further without them.
            is_full = rising & (wanted >= self._most)
            rising &= ~(is_full if is_full.any() else np.isin(self._zone, self._zone[is_tight]))
        return kits

    def _highest_level(self, settled: Floats, rising: Bools) -> tuple[float, Bools]:
        """Return the highest level that the rising sites can all have, and the sites that can get no more."""
        model, sites = (
            self._flows(settled * (1 - 1e-13), np.full(len(settled), math.inf)),
            np.flatnonzero(rising),
        )
        model.level = Var(domain=NonNegativeReals)
        rates, received = self._kits_a_level.tolist(), self._received.tolist()
        rows = ((s, received[s] + model.gets[s] >= rates[s] * model.level) for s in sites.tolist())
        add_family(model, "at_level", rows)
        model.objective = Objective(expr=-model.level)
        solver = HighsSolver(model)
        is_solved = solver.solve_lp(math.inf).optimal
        assert is_solved  # a level of 0 is always feasible
        # The duals, each times its site's rate, add up to 1. So at least one is above 0.
        weights = np.abs(solver.row_duals()[-len(sites) :]) * self._kits_a_level[sites]
        is_tight = np.zeros_like(rising)
        is_tight[sites] = weights >= 1e-6 * weights.max()
        return model.level.value, is_tight

    def _flows(self, low: Floats, high: Floats) -> Any:
        """Return the model without an objective, in which each site gets an amount between these two."""
        model = ConcreteModel(name="shares")
        ranges = [(a, b if b < math.inf else None) for a, b in zip(low.tolist(), high.tolist(), strict=True)]
        model.gets = Var(range(len(ranges)), bounds=lambda _, site: ranges[site])
        model.sent = Var(list(map(tuple, np.argwhere(self._reaches).tolist())), domain=NonNegativeReals)
        add_family(model, "within_stock", self._within_stock(model))
        add_family(model, "zone_balance", self._zone_balance(model))
        add_family(model, "within_amount", [(None, total(model.gets.values()) <= self._deliver)])
        return model

    def _within_stock(self, model: Any) -> IndexedRows:
        """A cluster of stores sends no more than it holds."""
        for cluster, reaches in enumerate(self._reaches):
            if zones := np.flatnonzero(reaches).tolist():
                yield cluster, total(model.sent[cluster, zone] for zone in zones) <= int(self._stock[cluster])

    def _zone_balance(self, model: Any) -> IndexedRows:
        """The sites of a zone get what is sent to it."""
        for zone, reached_by in enumerate(self._reaches.T):
            sent = total(model.sent[cluster, zone] for cluster in np.flatnonzero(reached_by).tolist())
            yield (
                zone,
                total(model.gets[site] for site in np.flatnonzero(self._zone == zone).tolist()) == sent,
            )
