"""Sets up a run: the solver of its rule set, its context, and when its search must end."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from hybrid_relief.planning.request import Request
from hybrid_relief.problem.errors import NoPlanError, StoppedError
from hybrid_relief.problem.instance import Instance
from hybrid_relief.solvers.common.context import Method, SolveContext, catching_interrupts, compile_kernels
from hybrid_relief.solvers.common.hybrid import hybrid
from hybrid_relief.solvers.common.progress import ProgressCallback
from hybrid_relief.solvers.common.settings import ALL_PARTS, COLONY_METHODS, AblationFlags, Settings
from hybrid_relief.solvers.common.solver import Solver
from hybrid_relief.solvers.field.dispatch.solver import DispatchSolver
from hybrid_relief.solvers.field.solver import FieldSolver
from hybrid_relief.solvers.paper.methods import aco, exact
from hybrid_relief.solvers.paper.solver import PaperSolver

# Only `hybrid` works under every rule set. `read_request` refuses the others under any but the paper's.

METHODS: dict[str, Method] = {"hybrid": hybrid, "aco": aco, "grasp": aco, "exact": exact}


def solver_for(instance: Instance, parts: AblationFlags = ALL_PARTS) -> Solver:
    """Return the solver of the instance's rule set."""
    if instance.needs_dispatching:
        return DispatchSolver(instance)
    return FieldSolver(instance) if instance.rules == "field" else PaperSolver(instance, parts=parts)


# However little time was asked for, each stage gets this much.
LEAST_SECONDS = 0.15
# A search starts late if both these seconds and this share of the time limit are over.
_LATE_START_SECONDS, _LATE_START_SHARE = 5, 0.8


@contextmanager
def open_context(
    request: Request,
    started: float,
    on_progress: ProgressCallback | None,
    solver: Solver | None = None,
    searching: bool = True,
) -> Iterator[SolveContext]:
    """Refuse a request that is plainly infeasible, or else yield a context with its kernels compiled.

    `started` is when the user's wait began, on the monotonic clock. Compiling does not count as waiting.
    A `solver` that is given is used as it is. Without `searching`, `load_search` is left to the caller.
    """
    settings = request.settings
    if not solver:
        solver = solver_for(request.instance, settings.parts)
        if reason := solver.infeasibility_reason():
            raise NoPlanError(reason, proven=True)
    context = SolveContext(solver, int(settings.seed), settings.cores, started, on_progress)
    context.lower_bounds |= request.lower_bounds
    context.effort = effort_of(settings)
    with closing(context), catching_interrupts(context):
        if not (settings.in_batch and settings.method in COLONY_METHODS):
            context.start_model_process(wait=settings.in_batch)
        if searching:
            load_search(context, settings)
        yield context


def load_search(context: SolveContext, settings: Settings) -> None:
    """Load the method's kernels, and take the time that does not count off the run's clock.

    Raises StoppedError if Ctrl-C has been pressed by then.
    """
    context.started += compile_kernels(context, context.solver.kernels(settings.method))
    if settings.in_batch:
        context.started = time.monotonic()
    context.ready_after = time.monotonic() - context.started
    if context.interrupted:
        raise StoppedError


def effort_of(settings: Settings) -> str:
    """Return the name of what limits a run's search, for advice to allow more of it."""
    return " or ".join(name for name in ("seconds", "iterations") if getattr(settings, name)) or "seconds"


def note_on_late_start(context: SolveContext, settings: Settings) -> list[str]:
    """Return a note if the time was nearly up before the search began, as it can be on a slow disk."""
    is_late = context.ready_after > max(_LATE_START_SECONDS, _LATE_START_SHARE * settings.time_limit)
    # A limit of under a second allows no search anyway, and is how a run ends after Ctrl-C.
    if not is_late or settings.time_limit < 1:
        return []
    return [
        f"The search could begin only after {context.ready_after:.0f} s, and the limit is "
        f"{settings.time_limit:g} s, so it had little time. For a better plan, allow more --seconds."
    ]


def end_of_search(context: SolveContext, request: Request) -> float:
    """Return when the search must end so that there is time left to check and write the plan."""
    settings = request.settings
    closing_seconds = 0.1 + context.solver.decoding_seconds + settings.writing_seconds
    return max(context.started + settings.time_limit - closing_seconds, time.monotonic() + LEAST_SECONDS)
