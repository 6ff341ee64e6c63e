"""The variants of the ablation: the hybrid method with one part taken out or put in.

Each patches the solver in the trial's own process. A patch of a name that no longer exists is an error, so
a variant cannot measure the unchanged method by mistake.
"""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

from hybrid_relief.engine.methods import hybrid
from hybrid_relief.engine.methods.search_thread import SearchThread
from hybrid_relief.engine.runtime.context import SolveContext
from hybrid_relief.engine.solution import Candidate
from hybrid_relief.paper import model_jobs
from hybrid_relief.paper.search.colony.colony import Colony
from hybrid_relief.paper.search.lns.move.workspace import OPERATOR_RATES
from hybrid_relief.paper.solver import network_of

_ANTS_FOR_A_START = 20


def _starts_from_the_colony() -> None:
    """Start each exploring round from an ant's plan, and let the incumbent feed the pheromones."""

    def ant_plan(thread: Any) -> Any:
        spec, context, pool = thread._spec, thread._context, thread._pool
        if not hasattr(thread, "colony"):
            network, parameters = network_of(context.solver), spec.settings.parameters
            thread.colony = Colony(
                network, pool.objective, spec.anti_ideal, parameters, thread._rng, context.stop
            )
        if pool.best:
            thread.colony.adopt(pool.best.encoding, pool.value)
        thread.colony.run(_ANTS_FOR_A_START, thread._stopping.used, thread._stopping.used)
        latest = thread.colony.latest()
        return latest and latest[0]

    usual = SearchThread._round

    def round_from_an_ant(thread: Any, start: Any, *rest: Any) -> None:
        usual(thread, start or ant_plan(thread), *rest)

    patch.object(SearchThread, "_round", round_from_an_ant).start()


def _no_warm_starts() -> None:
    """Keep the relaxation's bound, but throw its flows away."""
    usual = SolveContext._handle

    def handle_without_flows(context: SolveContext, message: Any, job: Any) -> None:
        if not isinstance(message, Candidate) or job.function.endswith("reoptimise"):
            usual(context, message, job)

    patch.object(SolveContext, "_handle", handle_without_flows).start()


def _no_reoptimising() -> None:
    usual = model_jobs._schedule

    def schedule_of_bounds(*arguments: Any) -> list[Any]:
        return [job for job in usual(*arguments) if not job.improves_plans]

    patch.object(model_jobs, "_schedule", schedule_of_bounds).start()


def _no_models() -> None:
    patch.object(hybrid, "_model_jobs", lambda *_: iter(())).start()


def _never(operator: str) -> None:
    assert operator in OPERATOR_RATES
    OPERATOR_RATES[operator] = 0.0


VARIANTS: dict[str, Callable[[], None]] = {
    "the hybrid": lambda: None,
    "with starts from the ant colony": _starts_from_the_colony,
    "without warm starts": _no_warm_starts,
    "without re-optimising": _no_reoptimising,
    "without any model": _no_models,
    "without planned relays": partial(_never, "relaying"),
    "without escorts": partial(_never, "escorting"),
}
