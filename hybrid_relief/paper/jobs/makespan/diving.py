"""A quick timetable from linear programs alone."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from hybrid_relief.mip.highs import HighsSolver
from hybrid_relief.paper.jobs.makespan.vehicle_assignment import THRIFT, timetable_of
from hybrid_relief.paper.models.deadline.model import DeadlineModel
from hybrid_relief.paper.models.deadline.time_expanded import Legs
from hybrid_relief.paper.network import Network

_SHARE_SETTLED = 0.3


def dive(network: Network, legs: Legs, until: float) -> tuple[Legs, Legs]:
    """Let arcs run many convoys, then hold the most divided ones to their busiest leg, until none is.

    Returns the timetable, and a shortlist of the legs that were used at any step.
    """
    model = DeadlineModel(network, legs)
    model.minimise(THRIFT)
    solver = HighsSolver(model.pyomo)
    tried = np.zeros(len(legs), dtype=bool)
    while solver.solve_linear(until).optimal:
        used, busiest = model.room_used(), np.zeros(network.arc_count)
        tried |= used > 1e-6
        np.maximum.at(busiest, legs.arc, used)
        elsewhere = np.bincount(legs.arc, used, network.arc_count) - busiest
        if not (divided := np.count_nonzero(elsewhere > 1e-4)):
            break
        closed: list[Any] = []
        for arc in np.argsort(-elsewhere)[: max(1, int(_SHARE_SETTLED * divided))]:
            rivals = np.flatnonzero(legs.arc == arc)
            for leg in np.delete(rivals, used[rivals].argmax()):
                closed += model.aboard[leg].values()
        solver.add([model.pyomo.rules.add(pyo.quicksum(closed) <= 0)])
    return timetable_of(model), legs.only(tried)
