"""What the models tell the rest of the program. Importing this loads no solver."""

from collections.abc import Callable
from dataclasses import dataclass

from hybrid_relief.problem.flows import Flows


@dataclass(frozen=True)
class Bound:
    """No plan has a smaller value of the objective. Infinite where it is proven that no plan exists."""

    value: float
    source: str


@dataclass(frozen=True)
class Candidate:
    """Flows that may be a good plan, or a good start for one. Nobody has judged them."""

    flows: Flows
    source: str


@dataclass(frozen=True)
class Incumbent:
    """A judged plan, which a model may use as a warm start and to rule out worse plans."""

    flows: Flows
    criteria: dict[str, float]


Finding = Bound | Candidate
Report = Callable[[Finding], None]
