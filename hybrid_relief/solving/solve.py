"""From a request to a result: reference points, then the method, then the judge."""

import time
from collections.abc import Callable
from dataclasses import replace

from hybrid_relief.engine.methods.hybrid import hybrid
from hybrid_relief.engine.methods.spec import Method, Task
from hybrid_relief.engine.pool import Entry, Ledger, entry_of, scale_of
from hybrid_relief.engine.runtime.context import Run
from hybrid_relief.engine.runtime.progress import ProgressCallback
from hybrid_relief.paper.decoding import decode
from hybrid_relief.paper.methods.aco import aco
from hybrid_relief.paper.methods.exact import exact
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solving.concluding import conclude
from hybrid_relief.solving.multicriteria import reference_points as scale
from hybrid_relief.solving.multicriteria.payoff import Payoff, PayoffSearch
from hybrid_relief.solving.opening import end_of_search, running
from hybrid_relief.solving.request import Request
from hybrid_relief.solving.result import Result

_METHODS: dict[str, Method] = {"hybrid": hybrid, "aco": aco, "grasp": aco, "exact": exact}
# The compromise rests on the reference points; other objectives are only shown beside them.
_PAYOFF_SHARE = {"compromise": 0.3}
_USUAL_PAYOFF_SHARE = 0.15
# A compromise that beats an ideal by this share shows the scale to be rough, and it gets more time.
_ROUGH, _MENDING_SHARE = 0.02, 0.15


def solve_request(request: Request, started: float, on_progress: ProgressCallback | None = None) -> Result:
    """`started` is when the user's wait began, on the monotonic clock."""
    with running(request, started, on_progress) as run:
        if request.reference:
            return conclude(run, request, request.reference, *_search(run, request, request.reference, []))
        payoff = scale.payoff_for(
            run, request, _PAYOFF_SHARE.get(request.objective.name, _USUAL_PAYOFF_SHARE)
        )
        payoff, ledger, own = _search_on_own_scale(run, request, payoff)
        # The judge's times can be earlier than the search's.
        if own.best and (plan := decode(run.network, own.best.encoding)):
            own.offer(replace(own.best, criteria=plan.criteria))
        if scale.is_beaten(payoff.reference, own.elite):
            payoff = scale.mended(run, request, payoff, own.elite)
            ledger, own = (scale.rescaled(run, each, payoff.reference) for each in (ledger, own))
        return conclude(run, request, payoff.reference, ledger, own)


def reference_for(
    request: Request, started: float, on_progress: ProgressCallback | None = None, for_a_study: bool = False
) -> Reference:
    """A study is content with a table made as carefully before, and must not go on with one cut short."""
    with running(request, started, on_progress) as run:
        cached = scale.recall(run)
        if for_a_study and cached and cached.reference.static and 2 * cached.seconds >= request.settings.pace:
            return cached.reference
        search = PayoffSearch(run, request.settings, cached.plans if cached else [])
        search.search(end_of_search(run, request) - time.monotonic(), with_static=True)
        if for_a_study and run.interrupted:
            raise KeyboardInterrupt
        return scale.finished(run, search).reference


def _search_on_own_scale(run: Run, request: Request, payoff: Payoff) -> tuple[Payoff, Ledger, Ledger]:
    settings = request.settings
    seconds, until = _MENDING_SHARE * settings.pace, end_of_search(run, request)
    may_mend = (request.objective.name, settings.method, settings.iterations) == (
        "compromise",
        "hybrid",
        None,
    )

    def is_rough(ledger: Ledger) -> bool:
        has_time = may_mend and time.monotonic() < until - 2 * seconds and not run.interrupted
        return has_time and scale.is_beaten(payoff.reference, ledger.elite[:1], _ROUGH)

    ledger, own = _search(run, request, payoff.reference, payoff.plans, is_rough)
    while run.was_cut_short or is_rough(ledger):
        payoff = scale.mended(run, request, payoff, ledger.elite, seconds)
        ledger, own = _search(
            run, request, payoff.reference, payoff.plans + ledger.elite, is_rough, refining=True
        )
    return payoff, ledger, own


def _search(
    run: Run,
    request: Request,
    reference: Reference,
    known: list[Entry],
    cut_short: Callable[[Ledger], bool] = lambda _: False,
    refining: bool = False,
) -> tuple[Ledger, Ledger]:
    """The ledger of all that is known, and that of the method's own plans."""
    objective = request.objective.scaled(reference.ideal, reference.anti_ideal)
    ledger = Ledger(objective, scale_of(reference), run.floors, request.settings.gap)
    for entry in known:
        ledger.offer(entry)
    start = entry_of(run.network, request.start, "start") if request.start else None
    until = end_of_search(run, request)
    task = Task(
        ledger, request.settings, until, reference.anti_ideal, start, refining, lambda: cut_short(ledger)
    )
    run.plans_built = [0] * run.workers  # the method's own count
    own = _METHODS[request.settings.method](run, task)
    # Ctrl-C may come before the method has a plan of its own.
    return ledger, ledger if run.interrupted and not own.best else own
