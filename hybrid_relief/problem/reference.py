"""Reference points: the scale on which criteria are compared, and the evidence behind it."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, Literal

from pydantic import ConfigDict, Field

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import InputError, Problem, suggest
from hybrid_relief.problem.objective import relative_gap, span_between
from hybrid_relief.problem.schema import Number, Record, parse

Values = dict[str, Number]
ReferenceSource = Literal["models", "search"]
RowKind = Literal["plan", "relaxation"]  # whose values a row holds; a relaxation's are only estimates


class PayoffRow(Record):
    """Where a row of the payoff table comes from."""

    model_config = ConfigDict(extra="ignore")

    source: str  # a model or a search
    kind: RowKind


class Reference(Record):
    """The ideal and anti-ideal points of an instance. The other fields are optional evidence for them."""

    model_config = ConfigDict(extra="ignore")

    format: Literal[1] = 1
    source: ReferenceSource | None = None
    ideal: Values
    anti_ideal: Values  # an estimate: the worst value in each column of the payoff table
    lower_bounds: Values = Field(default_factory=dict)
    payoff: dict[str, Values] = Field(default_factory=dict)  # the criteria of each row
    rows: dict[str, PayoffRow] = Field(default_factory=dict)  # where these are missing, all rows are plans
    best: tuple[Values, ...] = ()  # the criteria of all the plans behind the points
    static: Values = Field(default_factory=dict)  # the static flow model's values: references, not bounds

    @classmethod
    def from_dict(cls, data: Any, source: str = "reference") -> "Reference":
        read = parse(cls, data, source)
        if problems := list(_scale_problems(read)):
            raise InputError(Problem.of(problem).in_file(source) for problem in problems)
        plans = (row for row in read.payoff.values() if row.keys() >= set(CRITERIA))
        return read if read.rows or read.best else read.model_copy(update={"best": tuple(plans)})

    def to_dict(self) -> dict[str, Any]:
        """Return JSON data, with what a reader would have to work out. None of that is read back."""
        data = self.model_dump(mode="json")
        for name, row in data["rows"].items():
            row |= {"value": self.payoff[name][name], "bound": self.lower_bounds.get(name, 0.0)}
        proven = {name: not self.unproven([name]) for name in self.lower_bounds}
        return data | {"proven": proven} | ({"kinds": self.kinds()} if self.rows else {})

    def is_plan(self, row: str) -> bool:
        """Return whether a criterion's row, and so its ideal, is a plan's and not a relaxation's."""
        return row not in self.rows or self.rows[row].kind == "plan"

    def is_reached(self, criterion: str, value: float) -> bool:
        """Return whether a plan is known to attain an ideal: that of its row, or the one with this value."""
        return self.is_plan(criterion) or relative_gap(value, self.ideal[criterion]) <= 0

    def kinds(self) -> dict[str, dict[str, str]]:
        """Return for each point and criterion whether its value is a plan's or a relaxation's.

        An anti-ideal that is in no row was set by a "rule" on the span.
        """

        def kind_of_worst(name: str) -> str:
            rows = (row for row in self.rows if self.payoff[row][name] == self.anti_ideal[name])
            return min((self.rows[row].kind for row in rows), default="rule")

        ideal = {name: str(row.kind) for name, row in self.rows.items()}
        return {"ideal": ideal, "anti_ideal": {name: kind_of_worst(name) for name in self.rows}}

    def spans(self) -> dict[str, float]:
        """Return the range by which each criterion is normalised."""
        return {name: span_between(self.ideal[name], self.anti_ideal[name]) for name in CRITERIA}

    def is_proven(self, criterion: str, value: float) -> bool:
        """Return whether it is proven that no plan can have less than `value` in this criterion."""
        return criterion in self.lower_bounds and relative_gap(value, self.lower_bounds[criterion]) == 0

    def unproven(self, criteria: Iterable[str]) -> list[str]:
        """Return those of the criteria whose ideal is not the value of a plan that is proven best."""
        return [
            name for name in criteria if not (self.is_plan(name) and self.is_proven(name, self.ideal[name]))
        ]


def _scale_problems(reference: Reference) -> Iterator[str]:
    ideal, anti_ideal, criteria = reference.ideal, reference.anti_ideal, set(CRITERIA)
    for name, point in (("ideal", ideal), ("anti_ideal", anti_ideal)):
        yield from (f"{name}, {key}: is missing. Add it." for key in CRITERIA if key not in point)
        unknown = (key for key in point if key not in criteria)
        yield from (f"{name}, {key}: is not a criterion. {suggest(key, CRITERIA)}" for key in unknown)
    evidence = [*reference.best, *(reference.payoff.get(name, {}) for name in reference.rows)]
    if reference.rows.keys() - criteria or any(criteria - values.keys() for values in evidence):
        yield "payoff, rows, best: do not agree with the six criteria. Delete all three."
    for key in CRITERIA:
        best, worst = ideal.get(key, -math.inf), anti_ideal.get(key, math.inf)
        if worst < best:
            yield f"anti_ideal, {key}: {worst:.15g} is below the ideal. Give {best:.15g} or more."
