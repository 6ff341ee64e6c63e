"""What is known about one objective: its best plans, its bounds, and flows that wait to be tried."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass

from hybrid_relief.engine.solution import Bound, Candidate, Solution
from hybrid_relief.paper.decoding import decode
from hybrid_relief.paper.flows import encode
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.objective import Objective, eased, relative_gap, span_between
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference

_ELITE_SIZE = 4


@dataclass(frozen=True)
class Entry(Solution):
    pass


def entry_of(network: Network, plan: Plan, source: str) -> Entry:
    """A plan from a file, timed afresh. Raises ValueError if it is not valid."""
    flows = encode(network, plan)
    if not (replayed := decode(network, flows)):
        raise ValueError("not a valid plan")
    return Entry(flows, replayed.criteria, source)


def scale_of(reference: Reference) -> Criteria:
    return {name: span_between(reference.ideal[name], reference.anti_ideal[name]) for name in CRITERIA}


def floor_of(objective: Objective, floors: Criteria) -> Bound:
    """Infinite if a floor is above its ceiling."""
    return Bound(objective.value(floors) if objective.admits(floors) else math.inf, "floors")


class Ledger:
    """Shared by the threads of a run. `scale` is each criterion's size, by which ties are broken."""

    def __init__(self, objective: Objective, scale: Criteria, floors: Criteria, gap: float = 0.0) -> None:
        self.objective, self.scale, self._enough = objective, scale, gap
        self.elite: list[Entry] = []  # best first, each of another value
        self.bounds = [floor_of(objective, floors)]
        self.seeds: deque[Candidate] = deque(maxlen=3)
        self._trace: list[tuple[float, float, float]] = []  # (monotonic time, value, bound)
        self._lock = threading.Lock()

    def blank(self, floors: Criteria | None = None) -> "Ledger":
        """A ledger of the same objective with no plans, and no bound but the floors."""
        return Ledger(self.objective, self.scale, floors or dict.fromkeys(CRITERIA, 0.0), self._enough)

    def take_seed(self) -> Candidate | None:
        """The newest, which is as a rule the best."""
        with self._lock:
            return self.seeds.pop() if self.seeds else None

    def offer(self, entry: Entry) -> None:
        if not self.objective.admits(entry.criteria):
            return
        with self._lock:
            before = self.value
            by_value: dict[float, Entry] = {}
            for candidate in sorted([*self.elite, entry], key=self.rank):
                by_value.setdefault(self.rank(candidate)[0], candidate)
            self.elite = list(by_value.values())[:_ELITE_SIZE]
            if self.value < before:
                self._note()

    def raise_bound(self, bound: Bound) -> None:
        with self._lock:
            if bound.value > self.lower_bound:
                self.bounds.append(bound)
                self._note()

    @property
    def best(self) -> Entry | None:
        return next(iter(self.elite), None)

    @property
    def value(self) -> float:
        best = self.best
        return self.objective.value(best.criteria) if best else math.inf

    @property
    def lower_bound(self) -> float:
        """The highest bound that no plan contradicts."""
        contradicted = self.contradicted()
        return max((bound.value for bound in self.bounds if bound not in contradicted), default=0.0)

    def contradicted(self) -> list[Bound]:
        """Bounds above a plan's value. Each is a fault in a model or a solver, to be shown."""
        value = self.value
        return [bound for bound in self.bounds if value < math.inf and relative_gap(value, bound.value) < 0]

    @property
    def impossible(self) -> bool:
        bound, name = self.lower_bound, self.objective.name
        return bound == math.inf or (
            not self.best and bound > eased(self.objective.limits.get(name, math.inf))
        )

    @property
    def settled(self) -> bool:
        """Whether the gap asked for is reached, or it is proven that there is no plan."""
        return self.is_close_enough(self.value) or self.impossible

    def is_close_enough(self, value: float) -> bool:
        return value < math.inf and relative_gap(value, self.lower_bound) <= self._enough

    def standing(self) -> tuple[float, ...]:
        """Orders ledgers by their best plans."""
        return self.rank(self.elite[0]) if self.elite else (math.inf,)

    def history(self, bounding: "Ledger", since: float) -> tuple[tuple[float, float, float], ...]:
        """(seconds, value, bound) at each improvement, with this ledger's values and that one's bounds."""
        events = [(moment, value, 0.0) for moment, value, _ in self._trace]
        events += [(moment, math.inf, bound) for moment, _, bound in bounding._trace]
        rows: list[tuple[float, float, float]] = []
        value, bound = math.inf, bounding.bounds[0].value
        for moment, new_value, new_bound in sorted(events):
            value, bound = min(value, new_value), min(max(bound, new_bound), bounding.lower_bound)
            if value < math.inf and (not rows or rows[-1][1:] != (value, bound)):
                rows.append((moment - since, value, bound))
        return tuple(rows)

    def rank(self, entry: Entry) -> tuple[float, ...]:
        others = sum(entry.criteria[name] / self.scale[name] for name in CRITERIA)
        return rounded(self.objective.value(entry.criteria)), others, entry.thread

    def _note(self) -> None:
        self._trace.append((time.monotonic(), self.value, self.lower_bound))


def rounded(value: float) -> float:
    """Without the last digits, which depend on the order of a sum, so that ties compare as equal."""
    return float(f"{round(value, 11):.10g}")
