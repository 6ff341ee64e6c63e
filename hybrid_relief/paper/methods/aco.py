"""The paper's method and its rival, GRASP: one independent search on each core. Models only bound."""

from functools import partial

from hybrid_relief.engine.methods.spec import Task
from hybrid_relief.engine.pool import Entry, Ledger
from hybrid_relief.engine.runtime.context import Jobs, Run
from hybrid_relief.engine.runtime.progress import Progress
from hybrid_relief.engine.runtime.stopping import StoppingCriterion, split
from hybrid_relief.kernels.rng import new_rng
from hybrid_relief.paper.methods.job_schedule import bound_job
from hybrid_relief.paper.search.colony.colony import Colony

_BOUND_SHARE = 0.1
_MOST_ANTS_A_CALL = 20


def aco(run: Run, task: Task) -> Ledger:
    own = task.ledger.blank()
    lanes = [
        partial(_forage, run, task, own, lane, ants)
        for lane, ants in enumerate(split(task.settings.iterations, run.workers))
    ]
    if task.start:
        own.offer(task.start)
    run.drive(
        lanes, _bound(run, task), task.until, lambda: Progress("search", own.value, task.ledger.lower_bound)
    )
    return own


def _bound(run: Run, task: Task) -> Jobs:
    if not (task.settings.in_batch or task.ledger.settled):
        yield bound_job(run, task.ledger, _BOUND_SHARE * task.settings.pace)


def _forage(run: Run, task: Task, own: Ledger, lane: int, ants: int | None) -> None:
    objective, rng = own.objective, new_rng(run.seed, lane)
    parameters, grasp = task.settings.parameters, task.settings.method == "grasp"
    colony = Colony(run.network, objective, task.anti_ideal, parameters, rng, run.stop, grasp)
    if task.start:
        colony.adopt(task.start.encoding, objective.value(task.start.criteria))
    allowance, offered = StoppingCriterion(task.until, ants), colony.best_value
    while (used := allowance.used) < 1 and not run.stop[0] and not task.ledger.impossible:
        if not allowance.counted and task.ledger.is_close_enough(own.value):
            return
        run.wait_for_core(lane)
        colony.run(allowance.take(_MOST_ANTS_A_CALL), used, allowance.used)
        run.plans_built[lane] = colony.plans_built
        if colony.best_value < offered and (best := colony.best()):
            offered = colony.best_value
            own.offer(Entry(*best, "colony", lane))
            task.ledger.offer(Entry(*best, "colony", lane))
