"""Opens a run for a request, and says when it must end."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from hybrid_relief.engine.runtime.compiling import compile_kernels
from hybrid_relief.engine.runtime.context import Run, catching_interrupts
from hybrid_relief.engine.runtime.progress import ProgressCallback
from hybrid_relief.paper.bounds.infeasibility import infeasibility_reason
from hybrid_relief.paper.network import build_network
from hybrid_relief.problem.errors import NoPlanError
from hybrid_relief.solving.request import Request

# However little time was asked for, each stage gets a moment.
LEAST_SECONDS = 0.15
STOPPED = "the run was stopped before the first one."


@contextmanager
def running(request: Request, started: float, on_progress: ProgressCallback | None) -> Iterator[Run]:
    """`started` is when the user's wait began, on the monotonic clock. Compiling moves it on."""
    network, settings = build_network(request.instance), request.settings
    if reason := infeasibility_reason(network):
        raise NoPlanError(reason, proven=True)
    with_colony = settings.method in ("aco", "grasp")
    run = Run(network, int(settings.seed), settings.cores, started, on_progress)
    run.floors |= request.floors
    with closing(run), catching_interrupts(run):
        if not (settings.in_batch and with_colony):
            run.start_models(wait=settings.in_batch)
        run.started += compile_kernels(run, with_colony)
        if settings.in_batch:
            run.started = time.monotonic()
        if run.interrupted:
            raise NoPlanError(STOPPED, proven=False)
        yield run


def end_of_search(run: Run, request: Request) -> float:
    """Leaves time to judge and write the plan."""
    settings = request.settings
    closing_time = 0.1 + 1e-4 * (run.network.arc_count + run.network.class_count.sum())
    closing_time += settings.writing_seconds
    return max(run.started + settings.time_limit - closing_time, time.monotonic() + LEAST_SECONDS)
