"""Solutions and bounds, in the form in which searches, models and solution pools exchange them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from hybrid_relief.problem.reference import RowKind

# A solver's own compact form of a plan: a dataclass of numpy arrays. Only that solver reads its fields.
Encoding = Any


@dataclass(frozen=True)
class Solution:
    """An encoded plan with its six criteria.

    The criteria are those that the search or model computed. The plan checker confirms them before a
    plan reaches the user.
    """

    encoding: Encoding
    criteria: dict[str, float]
    source: str = ""  # the search or model that found it
    thread: int = 0  # breaks a full tie, so that the winner does not depend on which thread came first


@dataclass(frozen=True)
class ModelSolution:
    """An unchecked encoding from a model. It may be a good plan, or only a warm start for the search."""

    encoding: Encoding
    source: str


@dataclass(frozen=True)
class Bound:
    """A proven lower bound on the objective. It is infinite where it is proven that no plan exists."""

    value: float
    source: str
    if_on_time: bool = False  # it holds only for plans that keep every due date


# The source of a bound that only combines the bounds on the six criteria.
FROM_CRITERIA = "bounds on the criteria"

Finding = Bound | ModelSolution
# How a job in the model process sends a finding to the parent process.
Report = Callable[[Finding], None]


class ModelRow(NamedTuple):
    """A row of the payoff table, from a model. It has no criteria if the model found no solution."""

    criteria: dict[str, float]
    bound: float  # on the row's own criterion
    source: str
    kind: RowKind = "relaxation"


RowReport = Callable[[ModelRow], None]
