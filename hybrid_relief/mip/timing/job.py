"""Closes in on the least operation time from both sides, by trying deadlines. See models/time.md."""

import math
import time

from hybrid_relief.mip.findings import Bound, Candidate, Incumbent, Report
from hybrid_relief.mip.timing.deadline import decide
from hybrid_relief.mip.timing.diving import dive
from hybrid_relief.mip.timing.grid import Legs, Unroller
from hybrid_relief.mip.timing.pruning import prune
from hybrid_relief.mip.timing.staffing import staff
from hybrid_relief.problem.network import Network
from hybrid_relief.problem.objective import PROOF_TOLERANCE
from hybrid_relief.problem.routing import route

SOURCE = "deadline model"

_HAIR = PROOF_TOLERANCE / 4
_ROUNDING = 1e-10
_GROWTH = 1.2
_FIRST_PATIENCE = 1.5  # seconds for one deadline; doubles each round
_LEGS_A_SECOND = 8_000
_MOST_VARIABLES = 160_000  # keeps the model under a gigabyte
_FEW_VEHICLES = 10
_WORTH_REPAIRING = 0.8  # the share delivered


def bound_time(
    network: Network, incumbent: Incumbent | None, floor: float, seconds: float, report: Report
) -> None:
    """Report proven bounds above `floor`, and flows faster than the incumbent, for about `seconds`."""
    reached = incumbent.criteria["time"] if incumbent else math.inf
    if floor < reached * (1 - _HAIR):
        _Bracket(network, floor, reached, time.monotonic() + seconds, report).close()


class _Bracket:
    """No plan is faster than `proven`. Flows exist that take `reached`, and keep every rule but the budget."""

    def __init__(self, network: Network, proven: float, reached: float, until: float, report: Report) -> None:
        self.network, self.until, self.report = network, until, report
        self.proven, self.reached = proven, reached
        self.unroller = Unroller(network)
        self.patience = _FIRST_PATIENCE
        self.whole_up_to: float = _FEW_VEHICLES
        self.most_legs = _MOST_VARIABLES // (len(network.capacity) + 1)
        self.worth_retrying = True

    def close(self) -> None:
        while self.worth_retrying and self._is_open():
            self.worth_retrying = False
            self._round()
            self.patience *= 2

    def _is_open(self) -> bool:
        return self.proven < self.reached * (1 - _HAIR) and time.monotonic() < self.until

    def _round(self) -> None:
        """Deadlines near the optimum are the hardest, so work round those that stay undecided."""
        undecided: list[float] = []
        improving = False
        while self._is_open() and (deadline := self._next_deadline(undecided, improving)) is not None:
            reached = self.reached
            self._try(deadline)
            improving = self.reached < reached
            undecided = [one for one in [*undecided, deadline] if self.proven <= one < self.reached]

    def _next_deadline(self, undecided: list[float], improving: bool) -> float | None:
        highest = max([self.proven, *undecided])
        if math.isinf(self.reached):
            if not undecided or 0 < highest < self.unroller.horizon:
                return highest * _GROWTH
            gaps = [(self.proven, min(undecided))]
        elif undecided:
            gaps = [(self.proven, min(undecided)), (highest, self.reached)]
        else:
            # Refuting a deadline a hair under the best time ends the search at one stroke.
            return (self.proven + self.reached) / 2 if improving else self.reached * (1 - _HAIR)
        low, high = max(gaps, key=lambda gap: gap[1] - gap[0])
        return (low + high) / 2 if high - low > max(0.02 * high, (highest - min(undecided)) / 2) else None

    def _try(self, deadline: float) -> None:
        network, most_legs = self.network, min(self.most_legs, int(_LEGS_A_SECOND * self.patience))
        grid = self.unroller.finest(deadline, most_legs)
        if not (grid and grid.exact):
            self.worth_retrying |= most_legs < self.most_legs
        if grid is None:
            return
        legs = prune(network, grid).legs
        if grid.exact:
            self._offer(dive(network, legs, self._soon()))
        elif cautious := self.unroller.finest(deadline, most_legs, round_up=True):
            self._offer(dive(network, prune(network, cautious).legs, self._soon()))
        if self.reached <= deadline or not self._is_open():
            return
        answer = decide(network, legs, self.whole_up_to, self._soon())
        if answer.refuted:
            endless = deadline >= self.unroller.horizon
            self.proven = math.inf if endless else max(deadline, grid.holds_until * (1 - _ROUNDING))
            self.report(Bound(self.proven, SOURCE))
        elif answer.timetable is None:
            self.worth_retrying = True
        elif not self._offer(answer.timetable) and grid.exact and self.whole_up_to < math.inf:
            self.whole_up_to, self.worth_retrying = math.inf, True

    def _offer(self, timetable: Legs) -> bool:
        """Whether whole vehicles can deliver everything on the timetable."""
        flows = staff(self.network, timetable, self._soon())
        if flows is None or flows.delivered.sum() < _WORTH_REPAIRING * self.network.deliver:
            return False
        routing = route(self.network, flows)
        minutes = max((arrive for _, arrive in routing.times.values()), default=0.0)
        complete = routing.complete and int(flows.delivered.sum()) == self.network.deliver
        if minutes < self.reached:
            self.report(Candidate(flows, SOURCE))
            self.reached = minutes if complete else self.reached
        return complete

    def _soon(self) -> float:
        return min(self.until, time.monotonic() + self.patience)
