"""The payoff table: each criterion optimised alone, and from that the ideal and anti-ideal points."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial

from hybrid_relief.engine.methods.hybrid import search_lane
from hybrid_relief.engine.methods.spec import Task
from hybrid_relief.engine.pool import Entry, Ledger, rounded
from hybrid_relief.engine.runtime.context import Jobs, Run
from hybrid_relief.engine.runtime.progress import Progress
from hybrid_relief.engine.settings import Settings
from hybrid_relief.paper.methods.job_schedule import bound_job, exact_job, is_small, static_job
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.problem.reference import Reference

# Those that are often proven at once come first, and leave their time to the rest.
_ORDER = ("priority", "equity", "reliability", "security", "cost", "time")
_STATIC_CRITERIA = ("time", "cost")


@dataclass(frozen=True)
class Payoff:
    reference: Reference
    plans: list[Entry]
    seconds: float  # what it was allowed; inf if more would not help


def natural_scale(network: Network, floors: Criteria) -> Criteria:
    """A rough size of each criterion, by which to break ties before there are reference points."""
    sizes = {name: 2 * floors[name] for name in CRITERIA}
    sizes["equity"] += 0.25 * math.sqrt((network.demand > 0).sum())
    sizes["priority"] += 0.5 * float(network.priority.sum())
    return {name: size if size > 1e-9 else 1.0 for name, size in sizes.items()}


class PayoffSearch:
    """Can be run again for longer; each run adds to what the earlier ones found."""

    def __init__(self, run: Run, settings: Settings, known: list[Entry], refining: bool = False) -> None:
        self._refining = refining
        self._run, self._settings = run, replace(settings, iterations=None)
        scale = natural_scale(run.network, run.quick_floors)
        self._ledgers = {name: Ledger(make_objective(name), scale, run.floors) for name in _ORDER}
        self._static = {name: self._ledgers[name].blank() for name in _STATIC_CRITERIA}
        self._known, self._seconds = known, 0.0
        self._searched: set[str] = set()
        self._share_plans()

    @property
    def impossible(self) -> bool:
        return any(ledger.impossible for ledger in self._ledgers.values())

    @property
    def unsearched(self) -> list[str]:
        """The criteria that no lane has had time for."""
        return [name for name in CRITERIA if name not in self._searched and not self._ledgers[name].settled]

    def search(self, seconds: float, with_static: bool = False) -> None:
        run, until = self._run, time.monotonic() + seconds
        self._seconds += seconds
        lanes = [partial(self._lane, index, until) for index in range(run.workers)]
        run.drive(lanes, self._jobs(until, with_static), until, lambda: Progress("reference points"))
        self._share_plans()
        if self._plans():
            run.floors |= {name: ledger.lower_bound for name, ledger in self._ledgers.items()}
        for ledger in self._ledgers.values():
            run.warn_of_faults(ledger)

    def table(self) -> Payoff | None:
        """None while no plan is known."""
        if not (plans := self._plans()):
            return None
        # The least in the row's own criterion, then in each other in turn: so no row dominates another.
        rows = {name: min(plans, key=partial(_lexicographic, name)) for name in CRITERIA}
        reference = Reference(
            ideal={name: min(row.criteria[name] for row in rows.values()) for name in CRITERIA},
            anti_ideal={name: max(row.criteria[name] for row in rows.values()) for name in CRITERIA},
            lower_bounds={name: self._ledgers[name].lower_bound for name in CRITERIA},
            payoff={name: row.criteria for name, row in rows.items()},
            static={name: ledger.value for name, ledger in self._static.items() if ledger.best},
        )
        proven = all(ledger.settled for ledger in self._ledgers.values())
        return Payoff(reference, list(rows.values()), math.inf if proven else self._seconds)

    def _plans(self) -> list[Entry]:
        ledgers = [*self._ledgers.values(), *self._static.values()]
        return [*self._known, *(entry for ledger in ledgers for entry in ledger.elite)]

    def _share_plans(self) -> None:
        for entry in self._plans():
            for ledger in self._ledgers.values():
                ledger.offer(entry)

    def _lane(self, index: int, until: float) -> None:
        for turn, name in enumerate(reversed(_ORDER) if index % 2 else _ORDER):
            if self._run.stop[0] or self.impossible:
                return
            ledger, now, built = self._ledgers[name], time.monotonic(), self._run.plans_built[index]
            task = Task(
                ledger, self._settings, now + (until - now) / (len(_ORDER) - turn), refining=self._refining
            )
            search_lane(self._run, task, ledger, index)
            if self._run.plans_built[index] > built:
                self._searched.add(name)
            self._share_plans()

    def _jobs(self, until: float, with_static: bool) -> Jobs:
        run = self._run
        # Less than this would go on building the model.
        least = 0.3 + run.network.arc_count / 400
        if run.workers == 1:
            until -= 0.6 * (until - time.monotonic())
        queue = [(static_job, ledger) for ledger in self._static.values() if with_static]
        queue += [(bound_job, self._ledgers[name]) for name in reversed(_ORDER)]
        queue += [(exact_job, self._ledgers[name]) for name in _ORDER if is_small(run)]
        while queue := [(job, ledger) for job, ledger in queue if not ledger.settled]:
            left = until - time.monotonic()
            if left < least or self.impossible:
                return
            job, ledger = queue.pop(0)
            yield job(run, ledger, max(least, left / min(4, len(queue) + 1)))


def _lexicographic(first: str, entry: Entry) -> list[float]:
    return [rounded(entry.criteria[name]) for name in (first, *CRITERIA)]
