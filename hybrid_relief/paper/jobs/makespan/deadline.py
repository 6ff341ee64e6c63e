"""Can any plan meet a deadline?"""

from dataclasses import dataclass

from hybrid_relief.mip.highs import HighsSolver
from hybrid_relief.paper.jobs.makespan.vehicle_assignment import timetable_of
from hybrid_relief.paper.models.deadline.model import DeadlineModel
from hybrid_relief.paper.models.deadline.time_expanded import Legs
from hybrid_relief.paper.network import Network

_MOST_UNITS = 10_000
# A plan has no shortfall at all. This much is far beyond the solver's tolerance.
_CLEAR_SHORTFALL = 0.05


@dataclass(frozen=True)
class Answer:
    """Neither refuted nor met if time ran out."""

    refuted: bool
    met: bool
    timetable: Legs | None  # of the solution that delivers most


def decide(
    network: Network, legs: Legs, whole_up_to: float, until: float, to_the_end: bool = False
) -> Answer:
    """Minimise the shortfall, by default only until it is clear whether there must be one."""
    model = DeadlineModel(network, legs, unit=max(1, network.deliver / _MOST_UNITS))
    model.one_convoy_an_arc()
    model.whole_vehicles(whole_up_to)
    model.minimise(thrift=0)
    solver, bounds = HighsSolver(model.pyomo), [0.0]
    if solver.matrix.whole.any():
        outcome = solver.solve(
            until, None, bounds.append, lambda: None, lambda: not to_the_end and bounds[-1] > _CLEAR_SHORTFALL
        )
    else:
        outcome = solver.solve_linear(until)
    shortfall = model.pyomo.shortfall.value
    # Moving nothing is always a solution, so an infinite bound would be the solver's fault.
    refuted = _CLEAR_SHORTFALL < outcome.bound <= 2 * _MOST_UNITS
    if shortfall is None:
        return Answer(refuted, met=False, timetable=None)
    return Answer(refuted, shortfall <= _CLEAR_SHORTFALL, timetable_of(model))
