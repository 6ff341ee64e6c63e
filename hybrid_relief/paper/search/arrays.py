"""The network and the objective as kernels see them: a few arrays of records."""

from typing import Any, NamedTuple

import numpy as np

from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Floats, Ints
from hybrid_relief.problem.objective import Objective, eased

# A numpy structured array. Kernels read a field as `arcs[a].tail`; Python, as `arcs["tail"]`.
Records = Any


def records(count: int, /, **fields: Any) -> Records:
    """`count` records. Each field is given by its values, or by `int`, `float` or `bool` for zeros."""
    kinds = [(name, v if isinstance(v, type) else np.asarray(v).dtype) for name, v in fields.items()]
    table = np.zeros(count, dtype=np.dtype(kinds, align=True))
    for name, values in fields.items():
        if not isinstance(values, type):
            table[name] = values
    return table


class NetworkArrays(NamedTuple):
    """See `Network` for the fields. A node's arcs are `out_arcs[first_out:end_out]`, and likewise in."""

    nodes: Records
    arcs: Records
    types: Records
    classes: Records
    out_arcs: Ints
    in_arcs: Ints
    minutes: Floats  # [arc, type]
    return_km: Floats  # [class, node]
    cheapest_types: Ints  # types by the cost of carrying a kit
    deliver: int
    kit: float
    budget: float
    deterrent_size: int
    fair_share: float


class ObjectiveArrays(NamedTuple):
    """An objective: the p-norm over the criteria of slope × max(0, value - ideal)."""

    terms: Records  # by criterion: weight, slope (weight / span), ideal, ceiling
    p: float


def network_arrays(network: Network) -> NetworkArrays:
    out_arcs, in_arcs = np.argsort(network.tail, kind="stable"), np.argsort(network.head, kind="stable")
    out_limits = np.searchsorted(network.tail[out_arcs], np.arange(network.node_count + 1))
    in_limits = np.searchsorted(network.head[in_arcs], np.arange(network.node_count + 1))
    return NetworkArrays(
        nodes=records(
            network.node_count,
            **_columns(network, "supply", "demand", "share_per_kit", "priority"),
            has_depot=np.isin(np.arange(network.node_count), network.class_depot),
            first_out=out_limits[:-1],
            end_out=out_limits[1:],
            first_in=in_limits[:-1],
            end_in=in_limits[1:],
        ),
        arcs=records(
            network.arc_count,
            **_columns(network, "tail", "head", "length", "loss", "assault", "assault_min"),
        ),
        types=records(
            len(network.capacity),
            **_columns(network, "capacity", "cost_fixed", "cost_per_km", "cost_per_kit_km"),
        ),
        classes=records(
            len(network.class_type),
            type=network.class_type,
            depot=network.class_depot,
            count=network.class_count,
        ),
        out_arcs=out_arcs,
        in_arcs=in_arcs,
        minutes=np.ascontiguousarray(network.minutes),
        return_km=network.return_km,
        cheapest_types=np.argsort(network.cost_per_kit_km, kind="stable"),
        deliver=network.deliver,
        kit=float(network.kit),
        budget=float(network.budget),
        deterrent_size=network.deterrent_size,
        fair_share=float(network.fair_share),
    )


def objective_arrays(objective: Objective) -> ObjectiveArrays:
    weight, ideal = np.array(objective.weights, dtype=float), np.array(objective.ideal, dtype=float)
    # A hair under what the ledger admits, since the judge adds the same terms in another order.
    ceiling = np.array([eased(most) for most in objective.ceilings]) * (1 - 1e-12)
    terms = records(6, weight=weight, slope=weight / objective.span, ideal=ideal, ceiling=ceiling)
    return ObjectiveArrays(terms, float(objective.p))


def _columns(network: Network, *names: str) -> dict[str, Any]:
    return {name: getattr(network, name) for name in names}
