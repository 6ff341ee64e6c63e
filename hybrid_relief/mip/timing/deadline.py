"""Can any plan meet a deadline?"""

import math
from dataclasses import dataclass

from hybrid_relief.mip.highs import Solver
from hybrid_relief.mip.timing.grid import Legs
from hybrid_relief.mip.timing.model import DeadlineModel
from hybrid_relief.mip.timing.staffing import timetable_of
from hybrid_relief.problem.network import Network

_MOST_UNITS = 10_000


@dataclass(frozen=True)
class Answer:
    """Neither refuted nor with a timetable if time ran out."""

    refuted: bool
    timetable: Legs | None


def decide(network: Network, legs: Legs, whole_up_to: float, until: float) -> Answer:
    """Solve the deadline model as far as its first solution."""
    model = DeadlineModel(network, legs, unit=max(1, network.deliver / _MOST_UNITS))
    model.one_convoy_an_arc()
    model.whole_vehicles(whole_up_to)
    model.deliver_all()
    model.minimise(thrift=0)
    outcome = Solver(model.pyomo).solve(until, lambda _: None, lambda: None)
    solved = model.pyomo.shortfall.value is not None
    return Answer(outcome.bound == math.inf, timetable_of(model) if solved else None)
