"""Jobs for the model process, made from what a run knows at that moment."""

from hybrid_relief.engine.pool import Ledger, floor_of
from hybrid_relief.engine.runtime.context import Job, Jobs, Run
from hybrid_relief.engine.solution import Solution
from hybrid_relief.problem.objective import make_objective

_MODELS = "hybrid_relief.paper.jobs.entry_points"


def _incumbent(ledger: Ledger) -> Solution | None:
    best = ledger.best
    return Solution(best.encoding, best.criteria) if best else None


def bound_job(run: Run, ledger: Ledger, seconds: float) -> Job:
    if ledger.objective.name == "time":
        arguments = (run.network, _incumbent(ledger), ledger.lower_bound)
        return Job("hybrid_relief.paper.jobs.makespan.bisection:bound_time", arguments, seconds, ledger)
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
    elite = [Solution(entry.encoding, entry.criteria) for entry in ledger.elite]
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
