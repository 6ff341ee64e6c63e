"""Reference points: the scale on which criteria are compared, and the evidence behind it."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import ConfigDict, Field

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import suggest
from hybrid_relief.problem.objective import relative_gap, span_between
from hybrid_relief.problem.schema import Number, Record, parse

Values = dict[str, Number]


class PayoffRow(Record):
    """Where a row of the payoff table comes from, and what is known of the least value of its criterion."""

    source: str  # a model or a search
    kind: Literal["plan", "relaxation"]  # whose values the row holds; a relaxation's are only estimates
    value: Number
    bound: Number


class Reference(Record):
    """The ideal and anti-ideal points of an instance. The other fields are optional evidence for them."""

    model_config = ConfigDict(extra="ignore")

    format: Literal[1] = 1
    source: Literal["models", "search"] | None = None
    ideal: Values
    anti_ideal: Values  # an estimate: the worst value in each column of the payoff table
    lower_bounds: Values = Field(default_factory=dict)
    payoff: dict[str, Values] = Field(default_factory=dict)  # the criteria of each row
    rows: dict[str, PayoffRow] = Field(default_factory=dict)  # where these are missing, all rows are plans
    best: tuple[Values, ...] = ()  # the criteria of all the plans behind the points
    static: Values = Field(default_factory=dict)  # the static flow model's values: references, not bounds

    @classmethod
    def from_dict(cls, data: Any, source: str = "reference") -> "Reference":
        read = parse(cls, data, source, _scale_problems(data) if isinstance(data, dict) else ())
        plans = (row for row in read.payoff.values() if row.keys() >= set(CRITERIA))
        return read if read.rows or read.best else read.model_copy(update={"best": tuple(plans)})

    def to_dict(self) -> dict[str, Any]:
        proven = {name: not self.unproven([name]) for name in self.lower_bounds}
        kinds = {"kinds": self.kinds()} if self.rows else {}
        return self.model_dump(mode="json") | {"proven": proven} | kinds

    def is_plan(self, row: str) -> bool:
        """Return whether a criterion's row, and so its ideal, is a plan's and not a relaxation's."""
        return row not in self.rows or self.rows[row].kind == "plan"

    def is_reached(self, criterion: str, value: float) -> bool:
        """Return whether an ideal is a plan's value, if one more plan has this value."""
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


def _scale_problems(data: dict[str, Any]) -> list[str]:
    points = {name: data[name] for name in ("ideal", "anti_ideal") if isinstance(data.get(name), dict)}
    problems = []
    for name, point in points.items():
        problems += [
            f"{name}, {criterion}: is missing. Add it." for criterion in CRITERIA if criterion not in point
        ]
        problems += [
            f"{name}, {key}: is not a criterion. {suggest(key, CRITERIA)}"
            for key in point
            if key not in CRITERIA
        ]
    rows, payoff = data.get("rows"), data.get("payoff")
    tables = [*data["best"]] if isinstance(data.get("best"), list) else []
    tables += (
        [isinstance(payoff, dict) and payoff.get(name) for name in rows] if isinstance(rows, dict) else []
    )
    is_cut = not all(isinstance(each, dict) and each.keys() >= set(CRITERIA) for each in tables)
    if is_cut or (isinstance(rows, dict) and rows.keys() - set(CRITERIA)):
        problems.append("payoff, rows, best: do not agree with the six criteria. Delete all three.")
    for criterion in CRITERIA:
        best, worst = (points.get(name, {}).get(criterion) for name in ("ideal", "anti_ideal"))
        if isinstance(best, int | float) and isinstance(worst, int | float) and worst < best:
            problems.append(f"anti_ideal, {criterion}: {worst} is below the ideal. Give {best} or more.")
    return problems
