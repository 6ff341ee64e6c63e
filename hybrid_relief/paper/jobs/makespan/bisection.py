"""Closes in on the least operation time from both sides, by trying deadlines. See models/time.md."""

import math
import time

from hybrid_relief.engine.solution import Bound, Candidate, Report, Solution
from hybrid_relief.paper.decomposition import decompose
from hybrid_relief.paper.jobs.makespan.deadline import decide
from hybrid_relief.paper.jobs.makespan.diving import dive
from hybrid_relief.paper.jobs.makespan.vehicle_assignment import staff
from hybrid_relief.paper.models.deadline.pruning import prune
from hybrid_relief.paper.models.deadline.time_expanded import Legs, Unroller
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.objective import PROOF_TOLERANCE

SOURCE = "deadline model"

_HAIR = PROOF_TOLERANCE / 4
_ROUNDING = 1e-10
_GROWTH = 1.2
_MOST_LEAPS = 10
_NARROW = 0.02  # a gap between deadlines that is not worth halving
# The seconds and legs allowed for one deadline. Both double each round.
_LEAST_PATIENCE = 2.0
_FIRST_LEGS = 12_000
_MOST_VARIABLES = 160_000  # keeps the model under a gigabyte
_FEW_VEHICLES = 10
_WORTH_REPAIRING = 0.8  # the share delivered


def bound_time(
    network: Network, incumbent: Solution | None, floor: float, seconds: float, report: Report
) -> None:
    """Report proven bounds above `floor`, and flows faster than the incumbent, for about `seconds`."""
    reached = incumbent.criteria["time"] if incumbent else math.inf
    if floor < reached * (1 - _HAIR):
        _Bracket(network, floor, reached, time.monotonic() + seconds, report).close()


class _Bracket:
    """No plan is faster than `proven`. Some flows take `reached`, and keep every rule but the budget."""

    def __init__(self, network: Network, proven: float, reached: float, until: float, report: Report) -> None:
        self.network, self.until, self.report = network, until, report
        self.proven, self.reached = proven, reached
        self.unroller = Unroller(network)
        self.patience = max(_LEAST_PATIENCE, (until - time.monotonic()) / 12)
        self.whole_up_to: float = _FEW_VEHICLES
        self.most_legs = _MOST_VARIABLES // (len(network.capacity) + 1)
        self.legs = min(_FIRST_LEGS, self.most_legs)
        self.worth_retrying = True

    def close(self) -> None:
        if math.isinf(self.reached):
            self._find_a_plan()
        while self.worth_retrying and self._is_open():
            self.worth_retrying = False
            self._round()
            self.patience, self.legs = 2 * self.patience, min(2 * self.legs, self.most_legs)

    def _is_open(self) -> bool:
        return self.proven < self.reached * (1 - _HAIR) and time.monotonic() < self.until

    def _find_a_plan(self) -> None:
        """Dives alone: loosen the deadline until one succeeds, then bisect."""
        missed = self.proven
        for _ in range(_MOST_LEAPS):
            deadline = missed * _GROWTH if math.isinf(self.reached) else (missed + self.reached) / 2
            if not self._is_open() or missed > self.reached * (1 - _NARROW):
                return
            self._guess(deadline)
            missed = deadline if self.reached > deadline else missed

    def _round(self) -> None:
        """Deadlines near the optimum are the hardest, so work round those that stay undecided."""
        undecided: list[float] = []
        improving = False
        while self._is_open() and (deadline := self._next_deadline(undecided, improving)) is not None:
            reached = self.reached
            self._guess(deadline)
            if deadline < self.reached and self._is_open() and not self._refute(deadline):
                undecided.append(deadline)
            improving = self.reached < reached
            undecided = [one for one in undecided if self.proven <= one < self.reached]

    def _next_deadline(self, undecided: list[float], improving: bool) -> float | None:
        highest = max([self.proven, *undecided])
        if math.isinf(self.reached):
            if not undecided or (len(undecided) < _MOST_LEAPS and 0 < highest < self.unroller.horizon):
                return highest * _GROWTH
            gaps = [(self.proven, min(undecided))]
        elif undecided:
            gaps = [(self.proven, min(undecided)), (highest, self.reached)]
        else:
            # Refuting a deadline a hair under the best time ends the search at one stroke.
            return (self.proven + self.reached) / 2 if improving else self.reached * (1 - _HAIR)
        low, high = max(gaps, key=lambda gap: gap[1] - gap[0])
        return (low + high) / 2 if high - low > max(_NARROW * high, (highest - min(undecided)) / 2) else None

    def _refute(self, deadline: float) -> bool:
        grid = self.unroller.finest(deadline, self.legs)
        if not (grid and grid.exact):
            self.worth_retrying |= self.legs < self.most_legs
        if grid is None:
            return False
        answer = decide(self.network, prune(self.network, grid).legs, self.whole_up_to, self._soon())
        if answer.refuted:
            endless = deadline >= self.unroller.horizon
            self.proven = math.inf if endless else max(deadline, grid.holds_until * (1 - _ROUNDING))
            self.report(Bound(self.proven, SOURCE))
            return True
        staffed = answer.timetable is not None and self._offer(answer.timetable)
        if not answer.met:
            self.worth_retrying = True
        elif grid.exact and not staffed and self.whole_up_to < math.inf:
            # Only parts of vehicles met the deadline.
            self.whole_up_to, self.worth_retrying = math.inf, True
        return False

    def _guess(self, deadline: float) -> None:
        """Dive, then search the dive's shortlist. That leaves plans out, so it proves nothing."""
        # A dive solves many linear programs, so it takes a smaller rounded grid where there is one.
        grid = (
            self.unroller.unroll(deadline, 0, self.legs)
            or self.unroller.finest(deadline, self.legs // 2, round_up=True)
            or self.unroller.finest(deadline, self.legs, round_up=True)
        )
        if grid is None:
            return
        legs = prune(self.network, grid).legs
        timetable, shortlist = dive(self.network, legs, self._soon())
        if not self._offer(timetable) and len(shortlist) < len(legs):
            answer = decide(self.network, shortlist, self.whole_up_to, self._soon(), to_the_end=True)
            if answer.timetable is not None:
                self._offer(answer.timetable)

    def _offer(self, timetable: Legs) -> bool:
        """Whether whole vehicles can deliver everything on the timetable."""
        flows = staff(self.network, timetable, self._soon())
        if flows is None or flows.delivered.sum() < _WORTH_REPAIRING * self.network.deliver:
            return False
        routing = decompose(self.network, flows)
        minutes = max((arrive for _, arrive in routing.times.values()), default=0.0)
        complete = routing.complete and int(flows.delivered.sum()) == self.network.deliver
        if minutes < self.reached:
            self.report(Candidate(flows, SOURCE))
            self.reached = minutes if complete else self.reached
        return complete

    def _soon(self) -> float:
        return min(self.until, time.monotonic() + self.patience)
