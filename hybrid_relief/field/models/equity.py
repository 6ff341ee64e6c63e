"""Equity in the relaxation, with the rows that whole kits and whole visits allow. See models/field.md."""

import math
from collections.abc import Iterator
from functools import partial

from pyomo.core import value

from hybrid_relief.field.models.formulation import Formulation
from hybrid_relief.mip.builder import Expression, IndexedRows, Row, Variables, value_of
from hybrid_relief.mip.criteria.equity import SquaredEquity, add_equity


def equity(f: Formulation, error: float) -> Expression:
    """Add the variables and rows that equity needs, and return it."""
    if f.network.deliver == f.network.demand.sum():
        return f.lower_bounds["equity"]  # every site gets all that it can
    norm = add_equity(f, error)
    f.add_constraints(whole_kits_deviate)
    f.add_constraints(served_over_delivery)
    if math.isfinite(f.data.upper_bounds["equity"]):
        squared = SquaredEquity(f)
        f.add_constraints(equity_ceiling, squared)
        f.separators.append(partial(perspective_cuts, f, squared))
    return norm


def perspective_cuts(f: Formulation, squared: SquaredEquity) -> Iterator[Row]:
    """Yield the violated tangents of each site's square, raised to be exact if the site is not served."""
    for node, served in _optional_sites(f).items():
        fair, part = f.fair_kits(node), value_of(served)
        deviation = 2 * f.over_delivery[node] - f.delivered[node] + fair
        point = max(0.0, (value(deviation) - (1 - part) * fair) / part) if part > 1e-6 else 0.0
        tangent = 2 * point * deviation - point**2 + (fair - point) ** 2 * (1 - served)
        least, square = (squared.share[node] / squared.unit) ** 2 * tangent, squared.squares[node]
        if value(least) > 1.001 * value_of(square) + 1e-3:
            yield square >= least


def whole_kits_deviate(f: Formulation) -> IndexedRows:
    """A delivery in whole kits cannot meet a fair delivery that lies between two whole numbers."""
    for node, over in f.over_delivery.items():
        below = math.floor(fair := f.fair_kits(node))
        yield f.node_ids[node], over >= (below + 1 - fair) * (f.delivered[node] - below)


def served_over_delivery(f: Formulation) -> IndexedRows:
    """Only a site that is served can take its fair delivery without an over-delivery."""
    for node, served in _optional_sites(f).items():
        yield f.node_ids[node], f.over_delivery[node] >= f.delivered[node] - f.fair_kits(node) * served


def equity_ceiling(f: Formulation, equity: SquaredEquity) -> IndexedRows:
    """The sites' squared deviations add up to no more than the square of the ceiling on equity."""
    yield None, equity.sum <= (f.data.upper_bounds["equity"] / equity.unit) ** 2


def _optional_sites(f: Formulation) -> Variables:
    """Return the variable `served` of each site that may get nothing at all."""
    return {node: served for node, served in f.served.items() if not (served.lb or f.network.supply[node])}
