"""The builder of the flow models: a Pyomo model with its variables, cut separators and warm start."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, Integers, Reals, Var, quicksum

from hybrid_relief.engine.bounds.graph import arcs_by_node
from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.models.base.data import ModelData
from hybrid_relief.paper.models.base.indexing import Expression, Ids, IndexedRows, Row, add_family

Variables = dict[Any, Any]


def total(terms: Iterable[Expression]) -> Expression:
    """The sum of the terms, as one linear expression."""
    return quicksum(terms)


def value_of(variable: Any) -> float:
    """A variable's value, or 0 if it has none."""
    return variable.value or 0.0


def assign(variables: Variables, value: Callable[[Any], float]) -> None:
    """Give each variable the value that `value` returns for its index."""
    for key, variable in variables.items():
        variable.set_value(float(value(key)), skip_validation=True)


class Formulation:
    """A Pyomo model under construction, with what the cutting-plane loop needs in order to solve it.

    Variables are indexed by numbers, and exist only on the arcs that some vehicle may drive. Rows are
    indexed by the instance's ids.
    """

    # The variables that every model has
    vehicles: Variables  # [arc, group]
    finishing: Variables  # [arc, group]
    starting: Variables  # [class]
    kits: Variables  # [arc]
    delivered: Variables  # [node]

    def __init__(self, name: str, data: ModelData) -> None:
        self.name, self.data, self.network = name, data, data.network
        self.model = ConcreteModel(name=name)
        self.model.cuts = ConstraintList()  # separated cuts, numbered as they are found
        network = data.network
        self.ids = Ids(network)
        # A vehicle group goes by the (type, depot) of its first class.
        self.group_ids = [self.ids.vehicle_class[members[0]] for members in data.groups]
        self.tail: list[int] = network.tail.tolist()
        self.head: list[int] = network.head.tolist()
        # The model's arcs, each with the groups that may drive it
        self.groups_on = {
            arc: np.flatnonzero(bounds).tolist()
            for arc, bounds in enumerate(data.max_vehicles)
            if bounds.any()
        }
        self.leaving, self.entering = (
            [
                [arc for arc in arcs if arc in self.groups_on]
                for arcs in arcs_by_node(network.node_count, ends)
            ]
            for ends in (network.tail, network.head)
        )
        # The variables that only some models have
        self.time: Any = None  # the makespan
        self.used: Variables = {}  # [arc]
        self.carried: Variables = {}  # [arc, type]
        self.shipped: dict[int, Variables] = {}  # [arc][destination]
        self.depart: Variables = {}  # [arc]
        self.over_delivery: Variables = {}  # [node]: kits delivered beyond the fair share
        # Each separator yields valid inequalities that the variables' present values violate.
        self.separators: list[Callable[[], Iterator[Row]]] = []
        # Each setter gives some of the integer variables the values that they have in a plan.
        self.start_setters: list[Callable[[Flows], None]] = []
        # Converts a bound on the model's objective to a bound on the user's objective.
        self.to_objective: Callable[[float], float] = lambda value: value

    def add_variables(
        self, name: str, upper: Mapping[Any, float], *, integer: bool = False, lower: float = 0.0
    ) -> Variables:
        """Add one variable for each key of `upper`, which holds its upper bound."""
        family = Var(list(upper), domain=Integers if integer else Reals)
        self.model.add_component(name, family)
        members: dict[Hashable, Any] = dict(family.items())
        for key, variable in members.items():
            variable.bounds = (lower, float(upper[key]) if math.isfinite(upper[key]) else None)
        return members

    def add_variable(self, name: str, lower: float = 0.0, upper: float = math.inf) -> Any:
        """Add a single continuous variable, under the index 0."""
        return self.add_variables(name, {0: upper}, lower=lower)[0]

    def add_constraints(self, rule: Callable[..., IndexedRows], *arguments: Any, prefix: str = "") -> None:
        """Add the rows that `rule(self, *arguments)` yields, as a constraint with the rule's name."""
        name = prefix + rule.__name__
        add_family(self.model, name, self._with_variables(name, rule(self, *arguments)))

    def separate(self) -> list[Any]:
        """Add the cuts that the variables' present values violate, and return them."""
        return [self.model.cuts.add(row) for separator in self.separators for row in separator()]

    def set_start(self, flows: Flows) -> None:
        """Give the integer variables the values that they have in the flows, for a warm start."""
        for setter in self.start_setters:
            setter(flows)

    def convoy_size(self, arc: int) -> Expression:
        return total(self.vehicles[arc, group] for group in self.groups_on[arc])

    def kits_on(self, arcs: Iterable[int]) -> Expression:
        return total(self.kits[arc] for arc in arcs)

    def vehicles_on(self, arcs: Iterable[int], group: int) -> Expression:
        return total(self.vehicles[arc, group] for arc in arcs if (arc, group) in self.vehicles)

    def finishing_on(self, arcs: Iterable[int], group: int) -> Expression:
        return total(self.finishing[arc, group] for arc in arcs if (arc, group) in self.finishing)

    def starting_at(self, nodes: Iterable[int], group: int) -> Expression:
        """The group's vehicles that set out from depots among the nodes."""
        places, depot = set(nodes), self.network.class_depot
        return total(self.starting[member] for member in self.data.groups[group] if depot[member] in places)

    def fair_kits(self, node: int) -> float:
        """The delivery that would give the node exactly the fair share of its demand."""
        return self.network.fair_share / float(self.network.share_per_kit[node])

    def groups_by_type(self, arc: int) -> dict[int, list[int]]:
        """The groups that may drive the arc, by vehicle type."""
        groups: dict[int, list[int]] = {}
        for group in self.groups_on[arc]:
            groups.setdefault(int(self.data.group_type[group]), []).append(group)
        return groups

    def _with_variables(self, name: str, rows: IndexedRows) -> IndexedRows:
        """The rows in a form that Pyomo accepts, which is never a plain bool.

        A row that always holds is dropped. One that never holds becomes an infeasible row with a variable,
        so that an exported file still shows the model to be infeasible.
        """
        count = 0
        for index, row in rows:
            if row is not True:
                yield index, (self.add_variable(f"{name}_impossible_{count}") <= -1 if row is False else row)
                count += 1
