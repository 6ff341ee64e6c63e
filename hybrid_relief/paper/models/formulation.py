"""A Pyomo model in the making, with what the solver loop needs to know about it."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, Integers, Reals, Var, quicksum

from hybrid_relief.paper.bounds.earliest import arcs_by_node
from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.models.data import Scope

# Pyomo is untyped. A row is an equation or inequality; a plain bool where no variable is left in it.
Expression = Any
Row = Any
Rows = Iterator[Row]
Variables = dict[Any, Any]


def total(terms: Iterable[Expression]) -> Expression:
    return quicksum(terms)


def value_of(variable: Any) -> float:
    return variable.value or 0.0


class Formulation:
    """Variables exist only where the scope allows them above zero, and are indexed by numbers alone."""

    # The flow core
    vehicles: Variables  # [arc, pool]
    finishing: Variables  # [arc, pool]
    starting: Variables  # [class]
    load: Variables  # [arc]
    delivered: Variables  # [node]

    def __init__(self, name: str, scope: Scope) -> None:
        self.name, self.scope, self.network = name, scope, scope.network
        self.model = ConcreteModel(name=name)
        self.model.cuts = ConstraintList()
        network = scope.network
        self.tail: list[int] = network.tail.tolist()
        self.head: list[int] = network.head.tolist()
        self.pools_on = {
            arc: np.flatnonzero(most).tolist() for arc, most in enumerate(scope.most_vehicles) if most.any()
        }
        self.leaving, self.entering = (
            [[arc for arc in arcs if arc in self.pools_on] for arcs in arcs_by_node(network, ends)]
            for ends in (network.tail, network.head)
        )
        # Parts that only some models have
        self.used: Variables = {}  # [arc]
        self.carried: Variables = {}  # [arc, type]
        self.shipped: dict[int, Variables] = {}  # [arc][destination]
        self.depart: Variables = {}  # [arc]
        self.favour: Variables = {}  # [node]: kits delivered beyond the fair share
        # Each yields rows that the variables' present values break, and that every plan keeps.
        self.separators: list[Callable[[], Rows]] = []
        # Each gives whole-number variables their values in a plan.
        self.starters: list[Callable[[Flows], None]] = []
        # From a bound on the model's objective to a bound on the user's
        self.to_objective: Callable[[float], float] = lambda value: value

    def variables(
        self, name: str, most: Mapping[Any, float], *, whole: bool = False, least: float = 0.0
    ) -> Variables:
        """One variable for each key of `most`, which holds its upper bound."""
        family = Var(list(most), domain=Integers if whole else Reals)
        self.model.add_component(name, family)
        members: dict[Hashable, Any] = dict(family.items())
        for key, variable in members.items():
            variable.bounds = (least, float(most[key]) if math.isfinite(most[key]) else None)
        return members

    def variable(self, name: str, least: float = 0.0, most: float = math.inf) -> Any:
        return self.variables(name, {0: most}, least=least)[0]

    def require(self, rule: Callable[..., Rows], *arguments: Any) -> None:
        """Add the rows of a rule, under the rule's name."""
        self.add_rows(rule.__name__, rule(self, *arguments))

    def add_rows(self, name: str, rows: Iterable[Row]) -> None:
        family = ConstraintList()
        self.model.add_component(name, family)
        for row in rows:
            if row is False:
                # Pyomo takes no row without a variable, and files must show that the model is infeasible.
                family.add(self.variable(f"{name}_impossible_{len(family)}") <= -1)
            elif row is not True:
                family.add(row)

    def separate(self) -> list[Any]:
        """Add the cuts that the present values break, and return them."""
        return [self.model.cuts.add(row) for separator in self.separators for row in separator()]

    def start_from(self, flows: Flows) -> None:
        for starter in self.starters:
            starter(flows)

    def size(self, arc: int) -> Expression:
        return total(self.vehicles[arc, pool] for pool in self.pools_on[arc])

    def load_on(self, arcs: Iterable[int]) -> Expression:
        return total(self.load[arc] for arc in arcs)

    def vehicles_on(self, arcs: Iterable[int], pool: int) -> Expression:
        return total(self.vehicles[arc, pool] for arc in arcs if (arc, pool) in self.vehicles)

    def finishing_on(self, arcs: Iterable[int], pool: int) -> Expression:
        return total(self.finishing[arc, pool] for arc in arcs if (arc, pool) in self.finishing)

    def starting_at(self, nodes: Iterable[int], pool: int) -> Expression:
        places, depot = set(nodes), self.network.class_depot
        return total(self.starting[group] for group in self.scope.pools[pool] if depot[group] in places)

    def fair_kits(self, node: int) -> float:
        return self.network.fair_share / float(self.network.share_per_kit[node])

    def pools_by_type(self, arc: int) -> dict[int, list[int]]:
        pools: dict[int, list[int]] = {}
        for pool in self.pools_on[arc]:
            pools.setdefault(int(self.scope.pool_type[pool]), []).append(pool)
        return pools


def assign(variables: Variables, value: Callable[[Any], float]) -> None:
    for key, variable in variables.items():
        variable.set_value(float(value(key)), skip_validation=True)
