"""Works the relaxation from its cheapest form to its strongest, as far as the time allows."""

import time
from dataclasses import replace

from pyomo.core import value

from hybrid_relief.mip.highs import HighsSolver
from hybrid_relief.paper.jobs.cutting_planes import CuttingPlaneLoop
from hybrid_relief.paper.jobs.fixed_charge import has_fixed_charges, seek_seeds
from hybrid_relief.paper.jobs.reporter import JobReporter
from hybrid_relief.paper.models.assembly import Detail, relaxed_model
from hybrid_relief.paper.models.criteria.goal import reliability
from hybrid_relief.paper.models.cuts.connectivity import broken_connections
from hybrid_relief.paper.models.data import Scope
from hybrid_relief.paper.models.formulation import total

LEAN = Detail(exact_risk=False, tangent_error=1e-2, short_cuts=False)
STRONG = replace(LEAN, shipment_variables=8_000, exact_risk=True)

# A stage starts only if the time left is this many times what the lean model took to build.
_ROOM_FOR_STRONG, _ROOM_FOR_BRANCHING = 8, 3
_BRIEF_SECONDS = 0.5


def prove(scope: Scope, reporter: JobReporter, deadline: float) -> None:
    started = time.monotonic()
    rounds = CuttingPlaneLoop(relaxed_model(scope, LEAN), reporter)
    effort = time.monotonic() - started

    def has_room(times: float) -> bool:
        return not reporter.settled and deadline - time.monotonic() > times * effort

    start = reporter.incumbent.encoding if reporter.incumbent else None
    stronger = scope.weighs("time") or scope.weighs("security")
    free_driving = not (stronger or scope.weighs("cost"))
    share = 0.2 if free_driving or (stronger and has_room(_ROOM_FOR_STRONG)) else 1
    if not rounds.linear(deadline, seeds=True, share=share):
        return
    if stronger and has_room(_ROOM_FOR_STRONG):
        rounds = CuttingPlaneLoop(relaxed_model(scope, STRONG), reporter)
        if not rounds.linear(deadline, seeds=True):
            return
    if has_fixed_charges(scope) and has_room(_ROOM_FOR_STRONG):
        seeker = reporter.without_proofs()
        seek_seeds(scope, seeker, (time.monotonic() + 2 * deadline) / 3)
        start = seeker.flows if seeker.flows is not reporter.flows else start
    if free_driving and has_room(_ROOM_FOR_BRANCHING):
        brief = _BRIEF_SECONDS + _ROOM_FOR_BRANCHING * effort
        solved = rounds.integer(min(deadline, time.monotonic() + brief), start)
        if has_room(_ROOM_FOR_BRANCHING):
            _tidy(scope, reporter.without_proofs(), min(deadline, time.monotonic() + 2 * brief))
        if solved:
            return
    if has_room(_ROOM_FOR_BRANCHING):
        rounds.integer(deadline, start)


def _tidy(scope: Scope, reporter: JobReporter, deadline: float) -> None:
    """Where driving is free, an optimum is full of aimless trips. One with few km is a better seed."""
    if reporter.flows is None:
        return
    f, length = relaxed_model(scope, LEAN), scope.network.length.tolist()
    for node, delivered in f.delivered.items():
        delivered.bounds = (int(reporter.flows.delivered[node]),) * 2
    if not HighsSolver(f.model).solve_linear(deadline).optimal:
        return
    if scope.weighs("reliability"):
        f.add_rows("stay_reliable", [reliability(f) <= value(reliability(f)) * (1 + 1e-7)])
    each = 1 / int(scope.network.capacity.max(initial=1))
    f.model.objective.expr = total(length[arc] * (f.size(arc) + each * load) for arc, load in f.load.items())
    f.separators = [lambda: broken_connections(f)]
    tidying = CuttingPlaneLoop(f, reporter)
    if tidying.linear(deadline, seeds=True):
        tidying.integer(deadline, gap=0.05)
