"""The hybrid with one part taken out or put in. Each patches the solver in the trial's own process."""

from collections.abc import Callable
from functools import partial
from typing import Any

from hybrid_relief.engine.methods import hybrid
from hybrid_relief.engine.methods.search_thread import Lane
from hybrid_relief.engine.runtime.context import Run
from hybrid_relief.paper.search.colony.colony import Colony
from hybrid_relief.paper.search.lns.move.workspace import OPERATOR_RATES

_ANTS_FOR_A_START = 20


def _starts_from_the_colony() -> None:
    """Each exploring round starts from an ant's plan, and the best plan so far feeds the pheromones."""

    def fresh_start(lane: Any) -> Any:
        if not hasattr(lane, "colony"):
            task, run = lane._task, lane._run
            lane.colony = Colony(
                run.network,
                task.ledger.objective,
                task.anti_ideal,
                task.settings.parameters,
                lane._dice,
                run.stop,
            )
        if best := lane._ledger.best:
            lane.colony.adopt(best.encoding, lane._ledger.value)
        lane.colony.run(_ANTS_FOR_A_START, lane._allowance.used, lane._allowance.used)
        latest = lane.colony.latest()
        return latest and latest[0]

    plain_round = Lane._round
    Lane._round = lambda lane, start, *rest: plain_round(lane, start or fresh_start(lane), *rest)


def _no_flow_seeds() -> None:
    """The relaxation still gives its bound, but its flows are thrown away."""
    file = Run._file

    def file_without_flows(run: Run, message: Any, job: Any) -> None:
        if not hasattr(message, "flows") or job.function.endswith("reoptimise"):
            file(run, message, job)

    Run._file = file_without_flows


def _no_reoptimising() -> None:
    hybrid._SCHEDULE = [(job, share) for job, share in hybrid._SCHEDULE if job is not hybrid.reoptimise_job]


def _no_models() -> None:
    hybrid._model_jobs = lambda *_: iter(())


VARIANTS: dict[str, Callable[[], None]] = {
    "the hybrid": lambda: None,
    "with starts from the ant colony": _starts_from_the_colony,
    "without flow seeds": _no_flow_seeds,
    "without re-optimising": _no_reoptimising,
    "without any model": _no_models,
    "without planned relays": partial(OPERATOR_RATES.update, relaying=0.0),
    "without escorts": partial(OPERATOR_RATES.update, escorting=0.0),
}
