"""Two rounds of trips, into which the due dates divide a plan that is on time. See models/dispatch.md."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.solvers.field.bounds.access import HOURS_TOLERANCE
from hybrid_relief.solvers.field.bounds.items import WEIGHT, DispatchNetwork, ItemNetwork
from hybrid_relief.solvers.field.models.graphs import LinkGraph

# Two rounds are worth a second model if each must bring this share of the weight.
_LEAST_SHARE = 0.1
_BY_NODE = ("supply", "is_store", "share_per_kit", "bays", "opens", "open_minutes", "node_stop_minutes")


class Rounds:
    """The trips that leave a store or a depot by the minute `divide`, and those that leave later.

    Every other node has a twin, at which the second round calls instead.
    """

    def __init__(self, networks: Sequence[ItemNetwork], divide: float) -> None:
        self.divide, whole = divide, networks[0].whole
        is_base = whole.is_store.copy()
        is_base[whole.class_home] = True
        others, self.twin = np.flatnonzero(~is_base), np.arange(whole.node_count)
        self.original = np.append(self.twin, others)
        self.twin[others] = whole.node_count + np.arange(len(others))
        fields: dict[str, Any] = {name: getattr(whole, name)[self.original] for name in _BY_NODE}
        fields["node_ids"] = (*whole.node_ids, *(f"{whole.node_ids[node]}\tagain" for node in others))
        fields["demand"] = sum(self.demand(each) for each in networks)
        self.whole: DispatchNetwork = replace(whole, **fields)

    @classmethod
    def of(cls, networks: Sequence[ItemNetwork]) -> "Rounds | None":
        """Return the rounds on either side of the due date that divides the aid most evenly, if any does."""
        dates = np.unique(np.concatenate([each.needs.due for each in networks]))[:, None]
        whole, first, waiting, landing = networks[0].whole, *np.zeros((3, len(dates)))
        for each in networks:
            weights = each.kit * each.needs.demand * each.deliver / max(1, each.needs.demand.sum())
            first += (each.needs.due <= dates) @ weights
            waiting += (each.needs.earliest >= dates) @ weights
            landing += each.kit * np.maximum(0, each.deliver - landed(each, dates))
        aboard = whole.room[WEIGHT, whole.class_type] @ whole.class_count
        smaller = np.minimum(first, np.maximum(landing, waiting - aboard))
        if smaller.max(initial=0) <= _LEAST_SHARE * sum(each.kit * each.deliver for each in networks):
            return None
        return cls(networks, float(dates[smaller.argmax(), 0]))

    def links(self, graph: LinkGraph) -> LinkGraph:
        """Return the links of both rounds. They know no convoy rule, as a convoy may mix the rounds."""
        tail, head = self.twin[graph.tail], self.twin[graph.head]
        again = (tail != graph.tail) | (head != graph.head)

        def both(first: Any, second: Any) -> Any:
            return np.append(first, second[again])

        values = {name: both(each, each) for name, each in graph.values.items()}
        return LinkGraph(
            "places", both(graph.kind, graph.kind), both(graph.tail, tail), both(graph.head, head), values
        )

    def node_of_needs(self, network: ItemNetwork) -> Ints:
        """Return each need's node in the last round that can meet it on time."""
        needs = network.needs
        return np.where(needs.due <= self.divide, needs.node, self.twin[needs.node])

    def demand(self, network: ItemNetwork) -> Ints:
        """Return the most that each node can get. The first round may meet any need."""
        last = np.bincount(self.node_of_needs(network), network.needs.demand, len(self.original))
        return np.append(network.demand, last[network.node_count :]).astype(np.int64)


def landed(network: ItemNetwork, minute: float | Floats) -> Any:
    """Return the units in the lots that have come by a minute, or by each in a column."""
    return (network.lot_minute <= minute + HOURS_TOLERANCE) @ network.lot_kits
