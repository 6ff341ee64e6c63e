"""Reference points: the scale on which criteria are compared, and the evidence behind it."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import ConfigDict, Field

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import suggest
from hybrid_relief.problem.objective import relative_gap, span_between
from hybrid_relief.problem.schema import Number, Record, parse

Values = dict[str, Number]


class Reference(Record):
    """The ideal and anti-ideal points of an instance. The other fields are optional evidence for them."""

    model_config = ConfigDict(extra="ignore")

    format: Literal[1] = 1
    ideal: Values  # each the value of a real plan, where this program computed it
    anti_ideal: Values  # an estimate: the worst value in each column of the payoff table
    lower_bounds: Values = Field(default_factory=dict)
    payoff: dict[str, Values] = Field(default_factory=dict)  # the criteria of each row's plan
    # The criteria of the plans that give the ideals, if this run has found them. No file holds these.
    best: tuple[Values, ...] = Field(default=(), exclude=True)
    static: Values = Field(default_factory=dict)  # the static flow model's values: references, not bounds

    @classmethod
    def from_dict(cls, data: Any, source: str = "reference") -> "Reference":
        return parse(cls, data, source, _scale_problems(data) if isinstance(data, dict) else ())

    def to_dict(self) -> dict[str, Any]:
        proven = {name: self.is_proven(name, self.ideal[name]) for name in self.lower_bounds}
        return self.model_dump(mode="json") | {"proven": proven}

    def spans(self) -> dict[str, float]:
        """Return the range by which each criterion is normalised."""
        return {name: span_between(self.ideal[name], self.anti_ideal[name]) for name in CRITERIA}

    def is_proven(self, criterion: str, value: float) -> bool:
        """Return whether it is proven that no plan can have less than `value` in this criterion."""
        return criterion in self.lower_bounds and relative_gap(value, self.lower_bounds[criterion]) == 0

    def unproven(self, criteria: Iterable[str]) -> list[str]:
        """Return those of the criteria whose ideal is not proven to be the least possible."""
        return [name for name in criteria if not self.is_proven(name, self.ideal[name])]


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
    for criterion in CRITERIA:
        best, worst = (points.get(name, {}).get(criterion) for name in ("ideal", "anti_ideal"))
        if isinstance(best, int | float) and isinstance(worst, int | float) and worst < best:
            problems.append(f"anti_ideal, {criterion}: {worst} is below the ideal. Give {best} or more.")
    return problems
