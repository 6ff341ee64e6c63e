"""Gets a run's ideal and anti-ideal points, and updates them when a plan beats an ideal."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from hybrid_relief.planning.feasibility.diagnosis import explaining_no_plan
from hybrid_relief.planning.finishing import no_plan
from hybrid_relief.planning.multicriteria import payoff as payoff_cache
from hybrid_relief.planning.multicriteria.payoff import PayoffTable
from hybrid_relief.planning.multicriteria.payoff_models import model_reference
from hybrid_relief.planning.multicriteria.payoff_search import PayoffSearch
from hybrid_relief.planning.request import Request
from hybrid_relief.planning.startup import LEAST_SECONDS, end_of_search, load_search, open_context
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import StoppedError, warn
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.progress import ProgressCallback
from hybrid_relief.solvers.common.settings import COLONY_METHODS
from hybrid_relief.solvers.common.solution import Bound, Solution
from hybrid_relief.solvers.common.solver import solution_of

# The shares of the time for the payoff table. A compromise rests on it; other objectives only show it.
_PAYOFF_SHARE_OF_COMPROMISE, _PAYOFF_SHARE = 0.3, 0.15
# A cached table is made again by a run that can give it this many times longer.
_WORTH_REDOING = 4
# A run that has no plan after this share of its time spends the rest on finding out why.
_GIVING_UP = 0.85


def payoff_share(objective: Objective) -> float:
    """Return the share of a run's time that its payoff table gets."""
    return _PAYOFF_SHARE_OF_COMPROMISE if objective.name == "compromise" else _PAYOFF_SHARE


def cached_table(context: SolveContext) -> PayoffTable | None:
    """Return the cached payoff table, if there is one, and take over its bounds."""
    if cached := payoff_cache.read(context.solver):
        context.lower_bounds |= cached.lower_bounds
    return cached


def payoff_table(context: SolveContext, request: Request, share: float) -> PayoffTable:
    """Return the payoff table from the cache, or else make it in this share of the time.

    A run of counted moves must repeat, so its table comes from counted moves too, and not from the cache.
    """
    settings, cached = request.settings, cached_table(context)
    seconds = max(LEAST_SECONDS, share * settings.nominal_seconds)
    if cached and seconds < _WORTH_REDOING * cached.seconds and not settings.iterations:
        return cached
    start = solution_of(context.solver, request.start, "start") if request.start else None
    search = PayoffSearch(
        context, settings, [*([start] if start else []), *(cached.solutions if cached else [])]
    )
    # The share is of the time that is left, since a slow machine may have spent much on starting.
    left = end_of_search(context, request) - time.monotonic()
    until = time.monotonic() + max(LEAST_SECONDS, share * left if share else 0)
    if not settings.iterations:
        search.search(seconds, until, start)
    elif table := search.search_repeatably(seconds, until, start):
        return table
    # Without a first plan there is no scale, so finding one may take nearly all the time that there is.
    giving_up = context.started + _GIVING_UP * settings.nominal_seconds
    if not (search.table() or search.is_infeasible or context.interrupted):
        search.find_first_plan(giving_up - time.monotonic())
        if search.table():
            search.improve(max(LEAST_SECONDS, share * (giving_up - time.monotonic())))
    return finished_table(context, search)


def finished_table(context: SolveContext, search: PayoffSearch) -> PayoffTable:
    """Return a search's table, and cache it if it is complete. Raises NoPlanError if there is none."""
    if not (table := search.table()):
        raise no_plan(context, search.is_infeasible)
    if search.unsearched:
        context.warnings.append(
            f"There was no time to seek the ideal of {', '.join(search.unsearched)}, so the scale is rough. "
            "Allow more seconds."
        )
        return replace(table, seconds=0.0)
    if not context.interrupted:
        payoff_cache.write(context.solver.instance, table)
    return table


def is_beaten(reference: Reference, solutions: Iterable[Solution]) -> bool:
    """Return whether a solution is below an ideal value."""
    return any(
        solution.criteria[name] < (1 - 1e-9) * reference.ideal[name] - 1e-9
        for solution in solutions
        for name in CRITERIA
    )


def updated(
    context: SolveContext, request: Request, old: PayoffTable, solutions: list[Solution], seconds: float = 0.0
) -> PayoffTable:
    """Return the table with these solutions in it, after that many more seconds of search."""
    search = PayoffSearch(context, request.settings, solutions, old)
    if seconds:
        search.improve(seconds)
    table = search.table()
    assert table
    if not old.seconds:  # it was incomplete, or made by counted moves alone
        return replace(table, seconds=0.0)
    if not context.interrupted:
        payoff_cache.write(context.solver.instance, table)
    return table


def rescaled(context: SolveContext, old: SolutionPool, reference: Reference) -> SolutionPool:
    """Return a pool on the scale of new reference points."""
    if old.objective.name != "compromise":
        return old
    context.warn_of_false_bounds(old)
    objective = old.objective.scaled(reference.ideal, reference.anti_ideal)
    pool = SolutionPool(objective, reference.spans(), context.lower_bounds)
    pool.add(*old.elite)
    pool.raise_bound(rescaled_bound(old, objective))
    return pool


def rescaled_bound(old: SolutionPool, objective: Objective) -> Bound:
    """Return a pool's bound on a compromise, for the same compromise on another scale.

    If no ideal has risen, each criterion's distance from its ideal has only grown. The new objective is then
    at least the old one times the least ratio of an old span to a new one, and the old lower bound times
    that ratio is still valid. Otherwise nothing is carried over.
    """
    ideals = zip(objective.weights, old.objective.ideal, objective.ideal, strict=True)
    if any(weight and after > before * (1 + 1e-9) + 1e-11 for weight, before, after in ideals):
        return Bound(0.0, "an earlier scale")
    spans = zip(objective.weights, old.objective.span, objective.span, strict=True)
    least_ratio = min(before / after for weight, before, after in spans if weight)
    return Bound(old.lower_bound * least_ratio, "an earlier scale")


def with_model_reference(context: SolveContext, request: Request) -> Request:
    """Return the request with the models' reference points, if it is to have those and they can be had."""
    settings = request.settings
    source = settings.source or ("models" if settings.method in COLONY_METHODS else "search")
    if request.reference or source != "models" or settings.is_stopped:
        return request
    return replace(request, reference=model_reference(context, with_static=False))


def usual_source(instance: Instance) -> str:
    """Return the default source of reference points that are sought for their own sake, or for a study."""
    return "models" if instance.rules == "paper" else "search"


def find_reference(
    request: Request, started: float, on_progress: ProgressCallback | None = None
) -> Reference:
    """Return the reference points of `ideal`. The search gets all the request's time or moves."""
    with explaining_no_plan(request, started, on_progress), _opened(request, started, on_progress) as context:
        return _from_models(context, request) or _from_search(context, request)


def reference_for_study(request: Request) -> Reference:
    """Return reference points for a batch or a calibration.

    A cached table of the search that had about as much time will do. One that Ctrl-C cut short will not, so
    KeyboardInterrupt is raised then.
    """
    try:
        with _opened(request, time.monotonic(), None) as context:
            known = _from_models(context, request) or _from_cached_search(context, request)
            reference = known or _from_search(context, request)
            if context.interrupted:
                raise StoppedError
            return reference
    except StoppedError:
        raise KeyboardInterrupt from None


@contextmanager
def _opened(request: Request, started: float, on_progress: ProgressCallback | None) -> Iterator[SolveContext]:
    """Yield a context for either source, and then issue its warnings, which no result will carry."""
    with open_context(request, started, on_progress, searching=False) as context:
        yield context
    for warning in context.warnings:
        warn(f"{request.instance.name}: {warning}")


def _from_models(context: SolveContext, request: Request) -> Reference | None:
    source = request.settings.source or usual_source(request.instance)
    return model_reference(context, with_static=True) if source == "models" else None


def _from_cached_search(context: SolveContext, request: Request) -> Reference | None:
    cached = None if request.settings.iterations else cached_table(context)
    return cached.reference if cached and 2 * cached.seconds >= request.settings.nominal_seconds else None


def _from_search(context: SolveContext, request: Request) -> Reference:
    settings = request.settings
    load_search(context, settings)
    until = end_of_search(context, request)
    if settings.iterations:
        search = PayoffSearch(context, settings, [])
        if not (table := search.search_moves(settings.iterations, until)):
            raise no_plan(context, search.is_infeasible)
        return table.reference
    cached = cached_table(context)
    search = PayoffSearch(context, settings, cached.solutions if cached else [])
    search.search(settings.nominal_seconds, until)
    return finished_table(context, search).reference
