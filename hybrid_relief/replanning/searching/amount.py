"""Finds the most that can still be delivered."""

import math
import time

from hybrid_relief.problem.plan import Plan
from hybrid_relief.replanning.assembly import kits_delivered
from hybrid_relief.replanning.searching.rest import Rest, RestSolver
from hybrid_relief.replanning.searching.trials import Trials, is_admissible

# The share of the time for each of the two trials of the full amount, and the most trials of smaller ones.
_FIRST_SHARE, _MOST_TRIALS = 0.2, 8


def fullest_plan(trials: Trials, rest: Rest, drafts: list[Plan], until: float) -> Plan | None:
    """Return an admissible plan with the largest amount found, if possible with no aid left at hubs."""
    s, start = rest.situation, rest.fixed.draft
    known = [plan for plan in drafts if is_admissible(s.instance, trials.objective, plan.criteria)]
    best = max(known, key=lambda plan: (kits_delivered(s, plan), not plan.last_replan.left), default=None)
    low = kits_delivered(s, best) if best else rest.received - 1
    high, seconds = max(rest.most, low), _FIRST_SHARE * (until - time.monotonic())
    for lenient in (False, True):
        if best and low == high and (lenient or not best.last_replan.left):
            return best
        if plan := trials.search(RestSolver(rest, high, lenient), start, seconds):
            return plan
    if not best and (best := trials.search(RestSolver(rest, rest.received, True), start, seconds)):
        low = rest.received
    while high - low > 1 and trials.has_time(until):
        kits, trials_left = (low + high) // 2, min(_MOST_TRIALS, math.ceil(math.log2(high - low)))
        seconds = (until - time.monotonic()) / trials_left
        if plan := trials.search(RestSolver(rest, kits, True), best or start, seconds):
            best, low = plan, kits
        else:
            high = kits
    return best
