"""A spread of non-dominated plans: the six extremes, three compromises, and plans between."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hybrid_relief.engine.pool import Entry, Ledger, scale_of
from hybrid_relief.engine.runtime.context import Jobs, Run
from hybrid_relief.engine.runtime.progress import Progress, ProgressCallback
from hybrid_relief.engine.runtime.stopping import StoppingCriterion
from hybrid_relief.kernels.rng import new_rng
from hybrid_relief.paper.methods.job_schedule import bound_job
from hybrid_relief.paper.search.lns.ruin_and_recreate import RuinAndRecreate
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solving.concluding import conclude
from hybrid_relief.solving.multicriteria import reference_points as scale
from hybrid_relief.solving.multicriteria.pareto import ParetoArchive
from hybrid_relief.solving.opening import end_of_search, running
from hybrid_relief.solving.request import Request
from hybrid_relief.solving.result import Result

BALANCED = "compromise"
_NORMS = {BALANCED: 2, "compromise-p1": 1, "compromise-pinf": math.inf}

_PAYOFF_SHARE, _BOUND_SHARE = 0.25, 0.08
_WARM, _COLD = 0.1, 0.003
# A leg is one annealing towards one set of weights. It has this many moves for each arc, at most.
_LEG_MOVES = 25
_LEAST_LEGS = 16
_NAMED_EVERY = 3  # legs; the others have random weights


def find_tradeoffs(
    request: Request, started: float, on_progress: ProgressCallback | None = None
) -> dict[str, Result]:
    """By name. A plan that is best in several ways is listed once, under the first."""
    count = request.settings.plans
    with running(request, started, on_progress) as run:
        payoff = scale.payoff_for(run, request, _PAYOFF_SHARE)
        reference = request.reference or payoff.reference
        front, named = ParetoArchive(reference), _named_ledgers(run, request, reference)
        for entry in payoff.plans:
            front.offer(entry)
        until = end_of_search(run, request) - count * (0.01 + 5e-5 * run.network.class_count.sum()) - 0.2
        until = max(until, time.monotonic() + 0.1)
        lanes = [partial(_explore, run, front, named, lane, until) for lane in range(run.workers)]
        run.drive(lanes, _bounds(run, named, until), until, lambda: Progress("trade-offs"))
        for ledger in named.values():
            for entry in ledger.elite:
                front.offer(entry)
        if not request.reference and scale.is_beaten(reference, front.entries()):
            reference = scale.mended(run, request, payoff, front.entries()).reference
            named = {name: scale.rescaled(run, ledger, reference) for name, ledger in named.items()}
        results = {
            name: conclude(run, _noting(request, also), reference, ledger, _holding(ledger, entry))
            for name, (entry, ledger, also) in _chosen(front, named, count).items()
        }
    # The judge's times can be earlier than the search's, by which the front was kept.
    return {name: result for name, result in results.items() if not _is_dominated(result, results.values())}


def _is_dominated(result: Result, others: Iterable[Result]) -> bool:
    own = result.criteria
    return any(
        other.criteria != own and all(other.criteria[n] <= own[n] for n in CRITERIA) for other in others
    )


def _named_ledgers(run: Run, request: Request, reference: Reference) -> dict[str, Ledger]:
    objectives = {name: replace(request.objective, p=p) for name, p in _NORMS.items()}
    objectives |= {name: make_objective(name) for name in CRITERIA}
    return {
        name: Ledger(objective.scaled(reference.ideal, reference.anti_ideal), scale_of(reference), run.floors)
        for name, objective in objectives.items()
    }


def _bounds(run: Run, named: dict[str, Ledger], until: float) -> Jobs:
    seconds = _BOUND_SHARE * (until - time.monotonic())
    for name in _NORMS:
        if not named[name].settled:
            yield bound_job(run, named[name], seconds)


def _explore(run: Run, front: ParetoArchive, named: dict[str, Ledger], lane: int, until: float) -> None:
    """Each leg starts from the plan that suits its weights best, and offers all that it meets on the way."""
    random, rng = np.random.default_rng([run.seed, lane]), new_rng(run.seed, lane)
    balanced, longest = named[BALANCED], (until - time.monotonic()) / _LEAST_LEGS
    turns = [*(named[name] for name in _NORMS), balanced, *(named[name] for name in CRITERIA)]
    leg = 0
    while time.monotonic() < until and not run.stop[0]:
        if leg % _NAMED_EVERY == 0:
            objective = turns[(leg // _NAMED_EVERY * run.workers + lane) % len(turns)].objective
        else:
            objective = replace(balanced.objective, weights=tuple(random.dirichlet(np.ones(len(CRITERIA)))))
        run.wait_for_core(lane)
        polisher = RuinAndRecreate(
            run.network, objective, [balanced.scale[name] for name in CRITERIA], rng, run.stop
        )
        polisher.start(front.best_for(np.array(objective.weights)).encoding)
        _anneal(run, polisher, front, balanced, lane, min(until, time.monotonic() + longest))
        leg += 1


def _anneal(
    run: Run, polisher: RuinAndRecreate, front: ParetoArchive, balanced: Ledger, lane: int, until: float
) -> None:
    allowance, moves, offered = StoppingCriterion(until), _LEG_MOVES * max(50, run.network.arc_count), -1
    while (cooled := max(allowance.used, allowance.spent / moves)) < 1 and not run.stop[0]:
        polisher.anneal(allowance.take(200), _WARM * (_COLD / _WARM) ** cooled)
        if polisher.improvements != offered and (best := polisher.best()):
            offered, entry = polisher.improvements, Entry(*best, "polish", lane)
            front.offer(entry)
            balanced.offer(entry)
    run.plans_built[lane] += allowance.spent


class _Choice(NamedTuple):
    entry: Entry
    ledger: Ledger  # which bounds it
    also: list[str]  # the other names under which it is the best


def _chosen(front: ParetoArchive, named: dict[str, Ledger], count: int) -> dict[str, _Choice]:
    """Plans between are scored as balanced compromises."""
    entries, chosen = front.entries(), dict[str, _Choice]()
    for name, ledger in named.items():
        best = min(entries, key=ledger.rank)
        if same := next((choice for choice in chosen.values() if choice.entry is best), None):
            same.also.append(name)
        else:
            chosen[name] = _Choice(best, ledger, [])
    between = front.spread([choice.entry for choice in chosen.values()], count - len(chosen))
    between.sort(key=named[BALANCED].rank)
    return chosen | {
        f"between-{n}": _Choice(entry, named[BALANCED], []) for n, entry in enumerate(between, 1)
    }


def _noting(request: Request, also: list[str]) -> Request:
    note = (f"It is also the best found for: {', '.join(also)}.",) if also else ()
    return replace(request, notes=request.notes + note)


def _holding(ledger: Ledger, entry: Entry) -> Ledger:
    alone = ledger.blank()
    alone.offer(entry)
    return alone
