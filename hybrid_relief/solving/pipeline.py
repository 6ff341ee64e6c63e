"""From a request to a result: reference points, then the method, then the judge."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from hybrid_relief.mip.floors import obstacle
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.dispatch import dispatch
from hybrid_relief.problem.errors import NoPlanError
from hybrid_relief.problem.network import build_network
from hybrid_relief.problem.objective import relative_gap, span_between
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solving import payoff_cache
from hybrid_relief.solving.aco import aco
from hybrid_relief.solving.compiling import compile_kernels
from hybrid_relief.solving.exact import exact
from hybrid_relief.solving.hybrid import hybrid
from hybrid_relief.solving.ledger import Entry, Ledger, entry_of
from hybrid_relief.solving.payoff import Payoff, PayoffSearch
from hybrid_relief.solving.progress import Watcher
from hybrid_relief.solving.request import Request
from hybrid_relief.solving.result import Result
from hybrid_relief.solving.run import Run, catching_interrupts
from hybrid_relief.solving.task import Method, Task

_METHODS: dict[str, Method] = {"hybrid": hybrid, "aco": aco, "exact": exact}
# The compromise rests on the reference points; other objectives are only shown beside them.
_PAYOFF_SHARE = {"compromise": 0.3}
_USUAL_PAYOFF_SHARE = 0.15
# A cached table is made again by a run that can give it this many times longer.
_WORTH_REDOING = 4
# However little time was asked for, the table and the search each get a moment.
_LEAST_SECONDS = 0.15


def solve_request(request: Request, started: float, watcher: Watcher | None = None) -> Result:
    """`started` is when the user's wait began, on the monotonic clock."""
    with _running(request, started, watcher) as run:
        start = entry_of(run.network, request.start, "start") if request.start else None
        reference, known = request.reference, []
        if reference is None:
            payoff = _payoff_for_solve(run, request, [start] if start else [])
            reference, known = payoff.reference, payoff.plans
        objective = request.objective.scaled(reference.ideal, reference.anti_ideal)
        scale = {name: span_between(reference.ideal[name], reference.anti_ideal[name]) for name in CRITERIA}
        ledger = Ledger(objective, scale, run.floors, request.settings.gap)
        for entry in known:
            ledger.offer(entry)
        task = Task(ledger, request.settings, _until(run, request), reference.anti_ideal, start)
        run.plans_built = [0] * run.workers  # the method's own count
        own = _METHODS[request.settings.method](run, task)
        # Ctrl-C may come before the method has a plan of its own.
        return _conclude(run, request, reference, ledger, ledger if run.interrupted and not own.best else own)


def reference_for(request: Request, started: float, watcher: Watcher | None = None) -> Reference:
    with _running(request, started, watcher) as run:
        cached = _recall(run)
        search = PayoffSearch(run, request.settings, cached.plans if cached else [])
        search.search(_until(run, request) - time.monotonic(), with_static=True)
        return _finish_payoff(run, search).reference


@contextmanager
def _running(request: Request, started: float, watcher: Watcher | None) -> Iterator[Run]:
    network = build_network(request.instance)
    if reason := obstacle(network):
        raise NoPlanError(reason, proven=True)
    run = Run(network, int(request.settings.seed), request.settings.cores, started, watcher)
    with closing(run), catching_interrupts(run):
        run.started += compile_kernels(run, with_colony=request.settings.method == "aco")
        if run.interrupted:
            raise _no_plan(run, proven=False)
        yield run


def _until(run: Run, request: Request) -> float:
    """The end of the search, which leaves time to judge and write the plan."""
    closing_time = 0.1 + 1e-4 * run.network.arc_count
    return max(run.started + request.settings.time_limit - closing_time, time.monotonic() + _LEAST_SECONDS)


def _recall(run: Run) -> Payoff | None:
    if cached := payoff_cache.recall(run.network):
        run.floors |= cached.reference.lower_bounds
    return cached


def _payoff_for_solve(run: Run, request: Request, known: list[Entry]) -> Payoff:
    settings = request.settings
    seconds = max(
        _LEAST_SECONDS, settings.pace * _PAYOFF_SHARE.get(request.objective.name, _USUAL_PAYOFF_SHARE)
    )
    cached = _recall(run)
    if cached and seconds < _WORTH_REDOING * cached.seconds:
        return cached
    search = PayoffSearch(run, settings, known + (cached.plans if cached else []))
    search.search(seconds)
    # Without a first plan there is no scale, so the table may take all the time that there is.
    while not (search.table() or search.impossible or run.interrupted):
        if (left := run.started + settings.pace - time.monotonic()) < 0.1:
            break
        search.search(min(left, seconds := 2 * seconds))
    return _finish_payoff(run, search)


def _finish_payoff(run: Run, search: PayoffSearch) -> Payoff:
    if not (payoff := search.table()):
        raise _no_plan(run, search.impossible)
    if search.unsearched:
        rough = ", ".join(search.unsearched)
        run.warnings.append(
            f"There was no time to seek the ideal of {rough}, so the scale is rough. Allow more seconds."
        )
    elif not run.interrupted:
        payoff_cache.remember(run.network, payoff)
    return payoff


def _conclude(run: Run, request: Request, reference: Reference, ledger: Ledger, own: Ledger) -> Result:
    plan = _judged_best(run, own, ledger)
    run.warn_of_faults(ledger)
    value, lower_bound = ledger.objective.value(plan.criteria), ledger.lower_bound
    # Within the solvers' precision the two are one number. A bound truly above a plan is warned of.
    if relative_gap(value, lower_bound) == 0:
        lower_bound = min(lower_bound, value)
    return Result(
        instance=request.instance,
        plan=plan,
        lower_bound=lower_bound,
        reference=reference,
        method=request.settings.method,
        seed=run.seed,
        workers=run.workers,
        seconds=time.monotonic() - run.started,
        plans_built=sum(run.plans_built),
        interrupted=run.interrupted,
        warnings=tuple(dict.fromkeys(run.warnings)),
        _objective=ledger.objective,
        _trace=own.history(ledger, run.started),
    )


def _judged_best(run: Run, own: Ledger, ledger: Ledger) -> Plan:
    for entry in own.elite:
        if plan := dispatch(run.network, entry.flows):
            ledger.offer(Entry(entry.flows, plan.criteria, entry.source))
            return plan
        run.warnings.append(
            f"The judge refused a plan from the {entry.source}. This is a fault: please report it."
        )
    raise _no_plan(run, ledger.impossible)


def _no_plan(run: Run, proven: bool) -> NoPlanError:
    budget = run.network.instance.budget
    if proven:
        within = "" if budget is None else f" within the budget of {budget:,g}"
        remedy = "Deliver less or add vehicles" + ("." if budget is None else ", or raise the budget.")
        return NoPlanError(f"a model proves that the fleet cannot move this much{within}. {remedy}", proven)
    if run.interrupted:
        return NoPlanError("the run was stopped before the first one.", proven)
    return NoPlanError("one may still exist. Allow more seconds, deliver less, or add vehicles.", proven)
