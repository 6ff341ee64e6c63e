"""Jobs for the model process, made from what a run knows at that moment."""

from hybrid_relief.mip.findings import Incumbent
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.solving.ledger import Ledger, floor_of
from hybrid_relief.solving.run import Job, Jobs, Run

_MODELS = "hybrid_relief.mip.jobs"


def _incumbent(ledger: Ledger) -> Incumbent | None:
    best = ledger.best
    return Incumbent(best.flows, best.criteria) if best else None


def bound_job(run: Run, ledger: Ledger, seconds: float) -> Job:
    if ledger.objective.name == "time":
        arguments = (run.network, _incumbent(ledger), ledger.lower_bound)
        return Job("hybrid_relief.mip.timing.job:bound_time", arguments, seconds, ledger)
    return relaxation_job(run, ledger, seconds)


def relaxation_job(run: Run, ledger: Ledger, seconds: float) -> Job:
    return Job(
        f"{_MODELS}:bound", (run.network, ledger.objective, _incumbent(ledger), run.floors), seconds, ledger
    )


def exact_job(run: Run, ledger: Ledger, seconds: float) -> Job:
    return Job(
        f"{_MODELS}:exact", (run.network, ledger.objective, _incumbent(ledger), run.floors), seconds, ledger
    )


def static_job(run: Run, ledger: Ledger, seconds: float) -> Job:
    return Job(f"{_MODELS}:static", (run.network, ledger.objective), seconds, ledger)


def reoptimise_job(run: Run, ledger: Ledger, seconds: float) -> Job:
    elite = [Incumbent(entry.flows, entry.criteria) for entry in ledger.elite]
    return Job(f"{_MODELS}:reoptimise", (run.network, ledger.objective, elite, run.floors), seconds, ledger)


def raise_time_floor(run: Run, ledger: Ledger, seconds: float) -> Jobs:
    """Where time is one part of the objective, the relaxation needs a good bound on time alone."""
    objective = ledger.objective
    if objective.name == "time" or "time" not in (*objective.active, *objective.limits):
        return
    timing = Ledger(make_objective("time"), ledger.scale, run.floors)
    for entry in ledger.elite:
        timing.offer(entry)
    if not timing.settled:
        yield bound_job(run, timing, seconds)
        if not timing.impossible:
            run.floors["time"] = timing.lower_bound
        ledger.raise_bound(floor_of(objective, run.floors | {"time": timing.lower_bound}))


def is_small(run: Run) -> bool:
    """Whether the exact model has a chance of a proof within seconds."""
    return run.network.arc_count * run.network.class_count.sum() <= 400
