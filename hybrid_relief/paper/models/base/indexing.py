"""Indexed Pyomo constraints, whose indexes are the ids in the user's instance."""

from collections.abc import Iterable, Iterator
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint

from hybrid_relief.paper.network import Network

# Pyomo is untyped. A row is an equation or an inequality, or a plain bool if it has no variable.
Expression = Any
Row = Any
# A constraint rule yields each row with its index. The index is None if the rule has a single row.
IndexedRows = Iterator[tuple[Any, Row]]


class Ids:
    """The instance's ids for the numbers that index a network's arrays and a model's variables."""

    def __init__(self, network: Network) -> None:
        self.node = [node.id for node in network.instance.nodes]
        self.type = [kind.id for kind in network.instance.vehicle_types]
        # (road, the node that the arc leaves)
        self.arc = [
            (road, self.node[tail]) for road, tail in zip(network.road_ids, network.tail, strict=True)
        ]
        # (type, depot)
        self.vehicle_class = [
            (self.type[kind], self.node[depot])
            for kind, depot in zip(network.class_type, network.class_depot, strict=True)
        ]

    def turn(self, first: int, then: int) -> tuple[str, str, str]:
        """The ids of two consecutive arcs: (the road in, the node between them, the road out)."""
        road_out, node = self.arc[then]
        return self.arc[first][0], node, road_out


def add_family(model: Any, name: str, rows: Iterable[tuple[Any, Row]]) -> None:
    """Add rows to a Pyomo model as one constraint component, which keeps them in the order given."""
    family = Constraint(AnyIndex)
    model.add_component(name, family)
    for count, (index, row) in enumerate(rows, start=1):
        if index is None:
            model.del_component(family)
            model.add_component(name, Constraint(expr=row))
            continue
        family[index] = row
        # Pyomo would silently replace the earlier row.
        assert len(family) == count, f"{name} has two rows with the index {index}"
