"""Scores a batch's runs against all that it knows: its best proven bounds, and the best of all its plans."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from hybrid_relief.problem.criteria import CRITERIA, LATE, Criteria
from hybrid_relief.problem.objective import relative_gap, shortfall
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solvers.common.pool import bound_from, lateness_in
from hybrid_relief.studies.design import BatchObjective
from hybrid_relief.studies.store import BatchStore
from hybrid_relief.studies.trial import KEY, OK, TrialRecord

_SCORES = ("value", "lower_bound", "gap", "seconds", *CRITERIA, "plans_built")
COLUMNS = (*KEY, "status", *_SCORES, "plan", "message", "upper_bound", LATE)


@dataclass(frozen=True)
class Yardstick:
    """What is known of the optimum of one objective on one instance."""

    bound: float = 0.0  # an upper one if the objective is maximised; if not, infinite where no plan exists
    best: float | None = None
    static: float | None = None  # the flow reference: a value of the static model, which plans can beat
    is_maximised: bool = False
    faults: tuple[str, ...] = ()  # a warning for each figure that another contradicts
    late: float = 0.0  # the least lateness of any plan; `best` is of the plans that have it

    @property
    def sign(self) -> int:
        """The factor after which less is better."""
        return -1 if self.is_maximised else 1

    @property
    def finite_bound(self) -> float | None:
        return self.bound if self.bound < math.inf else None

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proven that no plan keeps the rules and the limits."""
        return self.bound == math.inf and not self.is_maximised

    @property
    def is_optimal(self) -> bool:
        """Whether the best known value is proven optimal. An estimate never is, nor a late plan's."""
        return self.best is not None and not (self.is_maximised or self.late) and self.gap(self.best) == 0

    def gap(self, value: float) -> float:
        """Return the proven gap of a value, as `Result.gap` has it."""
        return shortfall(value, self.bound) if self.is_maximised else relative_gap(value, self.bound)

    def excess(self, value: float, baseline: float | None = None) -> float:
        """Return by what share a value is worse than the baseline, by default the best known."""
        baseline = self.best if baseline is None else baseline
        assert baseline is not None
        if relative_gap(value, baseline) == 0:
            return 0.0
        return self.sign * (value - baseline) / baseline if baseline > 1e-9 else math.inf

    def is_later(self, run: TrialRecord) -> bool:
        """Return whether a run's plan is later than the best known, and so worse whatever its value."""
        return lateness_in(run) > self.late

    def run_excess(self, run: TrialRecord) -> float:
        """Return a run's excess over the best known, which is infinite if it is later or does not count."""
        return self.excess(run["value"]) if run["status"] == OK and not self.is_later(run) else math.inf

    def rank(self, run: TrialRecord) -> tuple[float, float]:
        """Return a run's sort key: its lateness, then its value. One that does not count comes last."""
        return (lateness_in(run), self.sign * run["value"]) if run["status"] == OK else (math.inf, math.inf)

    def better(self, *values: float) -> float:
        """Return the best of some values."""
        return max(values) if self.is_maximised else min(values)

    def with_given(self, value: float | None) -> "Yardstick":
        """Return the yardstick with a user's best known value, unless the bound shows that no plan has it."""
        if value is None:
            return self
        if value > self.bound if self.is_maximised else self.gap(value) < 0:
            fault = f"best_known is {value:.9g}, past the proven bound of {self.bound:.9g}, and is not used."
            return replace(self, faults=(*self.faults, f"{fault} Check it, or give more digits."))
        return replace(self, best=value if self.best is None else self.better(self.best, value))


@dataclass(frozen=True)
class Contest:
    """The runs of all the methods on one instance and objective."""

    runs: dict[str, list[TrialRecord]]  # by method
    known: Yardstick

    def counted(self, method: str) -> list[TrialRecord]:
        """Return a method's runs that found a valid plan in time, the best first."""
        return sorted((run for run in self.runs[method] if run["status"] == OK), key=self.known.rank)

    def values(self, method: str) -> list[float]:
        """Return the objective values of those runs."""
        return [run["value"] for run in self.counted(method)]

    @property
    def has_lateness(self) -> bool:
        """Whether the plans have a lateness, as those with items do."""
        return any(LATE in run for runs in self.runs.values() for run in runs)


Contests = dict[str, dict[str, Contest]]  # by instance, then objective


def by_objective(contests: Contests) -> dict[str, list[Contest]]:
    """Return each objective's contests, one for each instance, but for those in which no plan can exist."""
    groups = {label: [each[label] for each in contests.values()] for label in next(iter(contests.values()))}
    return {
        label: [each for each in group if not each.known.is_infeasible] for label, group in groups.items()
    }


def yardsticks(store: BatchStore) -> dict[tuple[str, str], Yardstick]:
    """Return the yardstick of each instance and objective, from everything in the batch's folder."""
    records, objectives = defaultdict(list), store.objectives()
    for record in (*store.records.values(), *store.bounds.values()):
        records[record["instance"]].append(record)
    return {
        (instance, label): yardstick(label, objective, store.reference(instance), records[instance])
        for instance in store.settings["instances"]
        for label, objective in objectives.items()
    }


def yardstick(
    label: str, aim: BatchObjective, reference: Reference | None, records: list[TrialRecord]
) -> Yardstick:
    """Return an objective's yardstick, from an instance's reference points and all its records."""
    objective, own = aim.made(reference), [each for each in records if each["objective"] == label]
    plans = [*(each for each in records if "value" in each), *(reference.best if reference else ())]
    plans = [plan for plan in plans if objective.admits(plan)]
    if aim.is_maximised:
        losses = ((lateness_in(plan), -plan["arrival"]) for plan in plans if "arrival" in plan)
        late, loss = min(losses, default=(0.0, None))
        most = min((each["upper_bound"] for each in own if "upper_bound" in each), default=math.inf)
        return Yardstick(most, loss and -loss, is_maximised=True, late=late)
    late, best = min(((lateness_in(plan), objective.value(plan)) for plan in plans), default=(0.0, None))
    least = min(map(objective.value, plans), default=None)  # a bound holds for late plans too
    bounds = {math.inf if each.get("infeasible") else each.get("lower_bound", 0.0) for each in own}
    bounds.add(bound_from(objective, criterion_bounds(reference, records)).value)
    false = {bound for bound in bounds if least is not None and relative_gap(least, bound) < 0}
    bound, faults = max(bounds - false, default=0.0), []
    if false:
        faults = [
            f"A bound ({max(false):.9g}) is above a valid plan's {least:.9g}, and is not used. "
            "This is a bug: please report it."
        ]
    # Within the solvers' precision the two are one number.
    if best is not None and relative_gap(best, bound) == 0:
        bound = min(bound, best)
    static = reference.static.get(aim.objective) if reference and aim.is_plain else None
    return Yardstick(bound, best, static, faults=tuple(faults), late=late)


def criterion_bounds(reference: Reference | None, records: list[TrialRecord]) -> Criteria:
    """Return the best bound on each criterion, from an instance's reference points and its records."""
    proven = [reference.lower_bounds if reference else {}]
    proven += [each["criterion_bounds"] for each in records if "criterion_bounds" in each]
    return {name: max(each.get(name, 0.0) for each in proven) for name in CRITERIA}


def scored_rows(store: BatchStore) -> list[list[Any]]:
    """Return the rows of `runs.csv` in a fixed order, each with the batch's bound and the gap to that."""
    rows, known = [], yardsticks(store)
    for (instance, _, objective, _), record in sorted(store.records.items()):
        stick = known[instance, objective]
        scores = {"upper_bound" if stick.is_maximised else "lower_bound": stick.finite_bound}
        scored = record | scores | {"gap": stick.gap(record["value"]) if "value" in record else None}
        rows.append([scored.get(column) for column in COLUMNS])
    return rows
