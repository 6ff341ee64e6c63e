"""Finds the reference points of an instance, as a job of its own."""

import time

from hybrid_relief.engine.runtime.context import SolveContext
from hybrid_relief.engine.runtime.progress import ProgressCallback
from hybrid_relief.problem.errors import StoppedError
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solving.feasibility.diagnosis import explaining_no_plan
from hybrid_relief.solving.multicriteria import reference_points
from hybrid_relief.solving.multicriteria.payoff import PayoffTable
from hybrid_relief.solving.multicriteria.payoff_search import PayoffSearch
from hybrid_relief.solving.request import Request
from hybrid_relief.solving.startup import end_of_search, open_context


def find_reference(
    request: Request, started: float, on_progress: ProgressCallback | None = None
) -> Reference:
    """Give all the request's time to the payoff table, and return its reference points."""
    with (
        explaining_no_plan(request, started, on_progress),
        open_context(request, started, on_progress) as context,
    ):
        search = _searched(context, request, reference_points.cached_table(context))
        return reference_points.finished_table(context, search).reference


def reference_for_study(request: Request) -> Reference:
    """Return reference points for a batch or a calibration.

    A cached table that had about as much time will do. One that Ctrl-C cut short will not, so
    KeyboardInterrupt is raised then.
    """
    try:
        with open_context(request, time.monotonic(), None) as context:
            cached = reference_points.cached_table(context)
            if cached and cached.reference.static and 2 * cached.seconds >= request.settings.nominal_seconds:
                return cached.reference
            search = _searched(context, request, cached)
            if context.interrupted:
                raise KeyboardInterrupt
            return reference_points.finished_table(context, search).reference
    except StoppedError:
        raise KeyboardInterrupt from None


def _searched(context: SolveContext, request: Request, cached: PayoffTable | None) -> PayoffSearch:
    search = PayoffSearch(context, request.settings, cached.solutions if cached else [])
    search.search(request.settings.nominal_seconds, end_of_search(context, request), with_static=True)
    return search
