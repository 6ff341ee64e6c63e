"""Finds how much of each item can still be delivered, with short searches."""

import math
import time
from collections import Counter

from hybrid_relief.planning.amounts import kits_given
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.units import apportioned
from hybrid_relief.replanning.past import units_wanted
from hybrid_relief.replanning.remaining import AnySolver, most_units, solver_of
from hybrid_relief.replanning.trials import Trials
from hybrid_relief.rules.handlings import received_by_need

_LEAST_SECONDS = 0.2
# The share of the time for each trial of the full amount, and how many of smaller ones the rest is shared by
_FIRST_SHARE, _AMOUNT_TRIALS = 0.2, 8
Found = tuple[AnySolver, Plan]


def fullest_plan(trials: Trials, until: float, old_shares_stand: bool) -> Found | None:
    """Return a plan with the largest amounts found, and its solver. If it can, it leaves no aid at hubs."""
    return _AmountSearch(trials, until, old_shares_stand).fullest()


class _AmountSearch:
    """Tries the most that the bounds allow, then less of all items alike, and then more of each by itself."""

    def __init__(self, trials: Trials, until: float, old_shares_stand: bool) -> None:
        self._trials, self._until, self._old_shares_stand = trials, until, old_shares_stand
        self._problem, self._old = trials.problem, trials.problem.past.old
        self._whole = whole = self._problem.solver(units_wanted(trials.problem.past.instance), False)
        self._left_out = set[int]()  # the nodes that fair shares pass over
        self._found: Found | None = None
        # However short the run, the whole amount gets a trial that is long enough to build a plan.
        self._least = max(_LEAST_SECONDS, whole.annealing.first_round / whole.annealing.moves_a_second)
        # The dispatch search has no such choice: it leaves aid wherever that is best.
        self._may_leave_stock = (
            bool(whole.network.is_store.sum() > 1) and not whole.instance.needs_dispatching
        )

    def fullest(self) -> Found | None:
        received, most = self._problem.received, most_units(self._whole)
        seconds = max(self._least, _FIRST_SHARE * (self._until - time.monotonic()))
        for may_leave_stock in dict.fromkeys((False, self._may_leave_stock)):
            if found := self._trial(most, may_leave_stock, self._old, seconds):
                return found
        brought = received + self._trials.brought
        is_known = received < brought < most and self._delivers(brought, seconds)
        if not is_known:
            self._bisect(received, most - received, -1, (most - received).total())
        for item in most if self._found and (is_known or len(most) > 1) else ():
            base = self._units_found()
            gap, one = most[item] - base[item], Counter({item: 1})
            # Most often not one unit more can be brought, which a single trial shows.
            if gap > 0 and self._trials.has_time(self._until) and self._delivers(base + one, self._least):
                self._bisect(base, Counter({item: gap}), 1, gap + 1)
        if self._found and self._may_leave_stock:  # aid is left at a hub only if it must be
            return self._trial(self._units_found(), False, self._found[1], self._least) or self._found
        return self._found

    def _units_found(self) -> Counter[str]:
        assert self._found
        return units_wanted(self._found[0].instance)

    def _bisect(self, base: Counter[str], more: Counter[str], low: int, high: int) -> None:
        """Find how many units can be added to `base`, in the proportions of `more`: `low`, and not `high`."""
        while high - low > 1 and self._trials.has_time(self._until if self._found else math.inf):
            count, trials_left = (low + high) // 2, min(_AMOUNT_TRIALS, math.ceil(math.log2(high - low)))
            seconds = max((self._until - time.monotonic()) / trials_left, 0 if self._found else self._least)
            added = Counter(dict(zip(more, apportioned(count, list(more.values())), strict=True)))
            low, high = (count, high) if self._delivers(base + added, seconds) else (low, count)

    def _delivers(self, units: Counter[str], seconds: float) -> bool:
        """Return whether a plan is found for these amounts, and keep it."""
        found = self._trial(
            units, self._may_leave_stock, self._found[1] if self._found else self._old, seconds
        )
        self._found = found or self._found
        return bool(found)

    def _trial(self, units: Counter[str], may_leave_stock: bool, start: Plan, seconds: float) -> Found | None:
        trials, left_out, unshared = (
            self._trials,
            self._left_out,
            self._problem.solver(units, may_leave_stock),
        )
        solver = self._with_old_shares(unshared) if self._old_shares_stand and not left_out else None
        if not (solver := solver or unshared.sharing(trials.objective.limits, left_out)):
            return None
        if not trials.may_keep_limits(solver):
            return None
        few = self._problem.only_changing(solver, ())[0] if start is self._old else None
        plan = (few and trials.search(few, start, seconds / 2)) or trials.search(solver, start, seconds)
        if not plan and solver.instance.fair_kits and trials.unserved - left_out:
            # In fair shares, a site that cannot be served would hold all the others down.
            left_out.update(trials.unserved)
            return self._trial(units, may_leave_stock, start, seconds)
        return (solver, plan) if plan else None

    def _with_old_shares(self, solver: AnySolver) -> AnySolver | None:
        """Return the solver with the old amounts, if they can be met. Fresh ones could differ by a unit."""
        instance, units = solver.instance, self._problem.past.units_delivered(self._old)
        if units != units_wanted(instance):
            return None
        same = solver_of(instance.with_fair_kits(kits_given(instance, self._old)), solver.start, solver)
        is_within = Counter(solver.start.received) <= received_by_need(self._old.handlings)
        return same if is_within and most_units(same) == units else None
