"""A run's own reference points: recalled or made, and mended when a plan beats an ideal."""

import time
from collections.abc import Iterable
from dataclasses import replace

from hybrid_relief.engine.pool import Entry, Ledger, entry_of, scale_of
from hybrid_relief.engine.runtime.context import Run
from hybrid_relief.engine.solution import Bound
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solving.concluding import no_plan
from hybrid_relief.solving.multicriteria import payoff_cache
from hybrid_relief.solving.multicriteria.payoff import Payoff, PayoffSearch
from hybrid_relief.solving.opening import LEAST_SECONDS
from hybrid_relief.solving.request import Request

# A cached table is made again by a run that can give it this many times longer.
_WORTH_REDOING = 4
# A run that has no plan after this share of its time spends the rest on finding out why.
_GIVING_UP = 0.85


def recall(run: Run) -> Payoff | None:
    if cached := payoff_cache.recall(run.network):
        run.floors |= cached.reference.lower_bounds
    return cached


def payoff_for(run: Run, request: Request, share: float) -> Payoff:
    """From the cache, or else made in this share of the time."""
    settings, cached = request.settings, recall(run)
    seconds = max(LEAST_SECONDS, share * settings.pace)
    if cached and seconds < _WORTH_REDOING * cached.seconds:
        return cached
    known = [entry_of(run.network, request.start, "start")] if request.start else []
    search = PayoffSearch(run, settings, known + (cached.plans if cached else []))
    search.search(seconds)
    # Without a first plan there is no scale, so the table may take nearly all the time that there is.
    while not (search.table() or search.impossible or run.interrupted):
        if (left := run.started + _GIVING_UP * settings.pace - time.monotonic()) < 0.1:
            break
        search.search(min(left, seconds := 2 * seconds))
    return finished(run, search)


def finished(run: Run, search: PayoffSearch) -> Payoff:
    if not (payoff := search.table()):
        raise no_plan(run, search.impossible)
    if search.unsearched:
        rough = ", ".join(search.unsearched)
        run.warnings.append(
            f"There was no time to seek the ideal of {rough}, so the scale is rough. Allow more seconds."
        )
        return replace(payoff, seconds=0.0)
    if not run.interrupted:
        payoff_cache.remember(run.network, payoff)
    return payoff


def is_beaten(reference: Reference, entries: Iterable[Entry], by: float = 1e-9) -> bool:
    """Whether a plan is under an ideal by more than this share of it."""
    return any(
        e.criteria[name] < (1 - by) * reference.ideal[name] - 1e-9 for e in entries for name in CRITERIA
    )


def mended(run: Run, request: Request, payoff: Payoff, entries: list[Entry], seconds: float = 0.0) -> Payoff:
    """The table with these plans in it, after that many more seconds of search."""
    search = PayoffSearch(run, request.settings, payoff.plans + entries, refining=True)
    if seconds:
        search.search(seconds)
    table = search.table()
    assert table
    reference = table.reference.model_copy(update={"static": payoff.reference.static})
    better = Payoff(reference, table.plans, payoff.seconds + seconds)
    if payoff.seconds and not run.interrupted:
        payoff_cache.remember(run.network, better)
    return better


def rescaled(run: Run, old: Ledger, reference: Reference) -> Ledger:
    """The ledger on a scale whose ideals are no higher than before. Only a compromise depends on it."""
    if old.objective.name != "compromise":
        return old
    objective = old.objective.scaled(reference.ideal, reference.anti_ideal)
    ledger = Ledger(objective, scale_of(reference), run.floors)
    for entry in old.elite:
        ledger.offer(entry)
    # No plan's distance from an ideal has fallen, so its score has fallen by no more than a span has grown.
    spans = zip(objective.weights, old.objective.span, objective.span, strict=True)
    shrinking = min(before / after for weight, before, after in spans if weight)
    ledger.raise_bound(Bound(old.lower_bound * shrinking, "an earlier scale"))
    return ledger
