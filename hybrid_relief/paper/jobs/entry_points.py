"""The jobs that the models do. Each reports as soon as it knows something, and ends near `seconds`."""

import time

from hybrid_relief.engine.solution import Report, Solution
from hybrid_relief.paper.jobs.cutting_planes import CuttingPlaneLoop
from hybrid_relief.paper.jobs.neighbourhood import neighbourhood
from hybrid_relief.paper.jobs.relaxation import prove
from hybrid_relief.paper.jobs.reporter import JobReporter
from hybrid_relief.paper.jobs.static import solve_static
from hybrid_relief.paper.models import sizing
from hybrid_relief.paper.models.assembly import Detail, exact_model, ordered_model
from hybrid_relief.paper.models.data import make_scope
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import Objective


def bound(
    network: Network,
    objective: Objective,
    incumbent: Solution | None,
    floors: dict[str, float],
    seconds: float,
    report: Report,
) -> None:
    """Lower bounds from the relaxation, and its flows as seeds."""
    deadline = time.monotonic() + seconds
    reporter = JobReporter(report, objective, incumbent, proves=True)
    reporter.tell_bound(objective.value(dict.fromkeys(CRITERIA, 0.0) | floors), "floors")
    if reporter.settled:
        return
    scope = make_scope(network, objective, incumbent, floors, pooled=True)
    if sizing.fits(sizing.flow_variables(scope), seconds):
        prove(scope, reporter, deadline)


def static(network: Network, objective: Objective, seconds: float, report: Report) -> None:
    """Plans from the static model. It restricts the problem, so it gives no bound."""
    deadline = time.monotonic() + seconds
    scope = make_scope(network, objective, pooled=True)
    if sizing.fits(2 * sizing.flow_variables(scope), seconds):
        solve_static(scope, JobReporter(report, objective, None, proves=False), deadline)


def exact(
    network: Network,
    objective: Objective,
    incumbent: Solution | None,
    floors: dict[str, float],
    seconds: float,
    report: Report,
    threads: int = 1,
) -> None:
    """Bounds and plans from the model of all the rules, unless it is too large for the time or the memory."""
    deadline = time.monotonic() + seconds
    scope = sizing.exact_scope(network, objective, incumbent, floors, seconds)
    if scope is None:
        return
    reporter = JobReporter(report, objective, incumbent, proves=True)
    reporter.tell_bound(objective.value(dict.fromkeys(CRITERIA, 0.0) | floors), "floors")
    while not reporter.settled and time.monotonic() < deadline:
        start = reporter.incumbent.encoding if reporter.incumbent else None
        model = exact_model(scope, sizing.exact_detail(scope))
        rounds = CuttingPlaneLoop(model, reporter, threads, proof_first=incumbent is not None)
        rounds.linear(deadline, share=0.2)
        # A first plan shortens the horizon, and every big-M with it. That is worth starting again for.
        until_first = start is None and scope.weighs("time")
        if rounds.integer(deadline, start, until_first=until_first) or not (
            until_first and reporter.adopt(network)
        ):
            return
        scope = sizing.exact_scope(network, objective, reporter.incumbent, floors) or scope


def reoptimise(
    network: Network,
    objective: Objective,
    elite: list[Solution],
    floors: dict[str, float],
    seconds: float,
    report: Report,
) -> None:
    """The best plan on the arcs of the elite, with convoys in their order. The first of them is the best."""
    deadline = time.monotonic() + seconds
    if not elite:
        return
    scope, depart = neighbourhood(network, objective, elite, floors)
    if sizing.fits(sizing.exact_variables(scope), seconds):
        model = ordered_model(scope, Detail(short_cuts=False, risk_secants=2), depart)
        rounds = CuttingPlaneLoop(
            model, JobReporter(report, objective, elite[0], proves=False), depart=depart
        )
        rounds.linear(deadline, share=0.1)
        rounds.integer(deadline, elite[0].encoding, gap=1e-5)
