"""A Pyomo model under construction: variables, indexed rows and cut separators."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, Constraint, ConstraintList, Integers, Param, Reals, Var, quicksum

from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.objective import Objective
from hybrid_relief.solvers.common.bounds import Amounts

Variables = dict[Any, Any]
# Pyomo is untyped. A row is an equation or an inequality, or a plain bool if it has no variable.
Expression = Any
Row = Any
# A constraint rule yields each row with its index. The index is None if the rule has a single row.
IndexedRows = Iterator[tuple[Any, Row]]


class Split(NamedTuple):
    """A way to branch: the variable is at most `below` in one child, and at least `above` in the other."""

    variable: Any
    below: float
    above: float
    violation: float  # above 0; comparable among the variables of one family


def total(terms: Iterable[Expression]) -> Expression:
    """The sum of the terms, as one linear expression."""
    return quicksum(terms)


def value_of(variable: Any) -> float:
    """A variable's value, or 0 if it has none."""
    return variable.value or 0.0


class ModelBuilder:
    """The part of a model's builder that all rule sets share. A subclass adds `delivered`."""

    delivered: Variables  # [node]

    def __init__(
        self,
        name: str,
        network: Amounts,
        node_ids: Sequence[str],
        objective: Objective,
        lower_bounds: Criteria,
    ) -> None:
        self.name, self.network, self.node_ids = name, network, node_ids
        self.objective, self.lower_bounds = objective, lower_bounds
        self.model = ConcreteModel(name=name)
        self.model.cuts = ConstraintList()  # separated cuts, numbered as they are found
        self.criteria: dict[str, Expression] = {}  # those that the model states
        self.over_delivery: Variables = {}  # [node]: kits delivered beyond the fair share
        # Each separator yields valid inequalities that the variables' present values violate.
        self.separators: list[Callable[[], Iterator[Row]]] = []
        # These yield each cut with a variable, within whose present bounds it is valid, or with None.
        self.local_separators: list[Callable[[], Iterator[tuple[Any, Row]]]] = []
        # For `BranchAndCut`: each brancher yields splits that may cut off the present values.
        self.branchers: list[Callable[[], Iterator[Split]]] = []
        # By the `id` of a variable: a function for the rows that hold within its present bounds
        self.range_rows: dict[int, Callable[[], Iterator[Row]]] = {}
        # Converts a bound on the model's objective to a bound on the user's objective.
        self.to_objective: Callable[[float], float] = lambda value: value

    def add_id_tables(self, **tables: Sequence[Any]) -> None:
        """Add parameters that give the instance's ids for the numbers that index the variables."""
        for name, values in tables.items():
            table = Param(range(len(values)), initialize=dict(enumerate(values)), within=AnyIndex)
            self.model.add_component(name, table)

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

    def add_variable(
        self, name: str, lower: float = 0.0, upper: float = math.inf, *, integer: bool = False
    ) -> Any:
        """Add a single variable, under the index 0."""
        return self.add_variables(name, {0: upper}, integer=integer, lower=lower)[0]

    def add_constraints(self, rule: Callable[..., IndexedRows], *arguments: Any, prefix: str = "") -> None:
        """Add the rows that `rule(self, *arguments)` yields, as a constraint with the rule's name."""
        name = prefix + rule.__name__
        add_family(self.model, name, self._with_variables(name, rule(self, *arguments)))

    def separate(self) -> list[Any]:
        """Add the cuts that the variables' present values violate, and return them."""
        return [self.model.cuts.add(row) for _, row in self.violated_rows()]

    def violated_rows(self) -> Iterator[tuple[Any, Row]]:
        """The cuts that the present values violate, each with the variable that it is local to, or None."""
        for separator in self.separators:
            yield from ((None, row) for row in separator())
        for local_separator in self.local_separators:
            yield from local_separator()

    def fair_kits(self, node: int) -> float:
        """The delivery that would give the node exactly the fair share of its demand."""
        return self.network.fair_share / float(self.network.share_per_kit[node])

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
