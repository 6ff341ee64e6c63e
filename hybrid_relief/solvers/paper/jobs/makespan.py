"""Bisection on the makespan, by asking the deadline model about each deadline. See models/deadline.md."""

import heapq
import math
import time
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from hybrid_relief.problem.objective import PROOF_TOLERANCE
from hybrid_relief.problem.units import Ints
from hybrid_relief.solvers.common.solution import Bound, ModelSolution, Report, Solution
from hybrid_relief.solvers.mip.highs import HighsSolver
from hybrid_relief.solvers.paper.flows import Flows, decompose
from hybrid_relief.solvers.paper.models.deadline import AID, DeadlineModel
from hybrid_relief.solvers.paper.models.time_expanded import (
    TimedArcs,
    TimeExpandedNetwork,
    TimeExpander,
    prune,
)
from hybrid_relief.solvers.paper.network import Network

SOURCE = "deadline model"

_CLOSED_GAP = PROOF_TOLERANCE / 4
_ROUNDING = 1e-10
# While no plan is known, each deadline is this many times the last, for this many steps at most.
_GROWTH, _MAX_GROWTH_STEPS = 1.2, 10
_NARROW_GAP = 0.02  # between two deadlines: not worth halving
_HARD_GAP = 0.05  # between the best makespan and a deadline that timed out: worth a climb
# A climb's first step, as a share of the gap, and its least step, as a share of the best makespan
_FIRST_STEP, _LEAST_RISE = 1 / 3, 0.01
# The seconds and the timed arcs allowed for one deadline in the first pass. Both double with each pass.
_MIN_SECONDS = 2.0
_FIRST_ARC_LIMIT = 12_000
_MAX_VARIABLES = 160_000  # keeps the model under a gigabyte
FEW_VEHICLES = 10  # at first, only vehicle counts up to this are integer
_WORTH_REPAIRING = 0.8  # flows that deliver this share are reported as a warm start

# Aid counts in units so large that no more than this many are to be delivered.
_MAX_UNITS = 10_000
# A plan has no shortfall at all. This much is far beyond the solver's tolerance.
_CLEAR_SHORTFALL = 0.05

# The share of the split arcs that each step of a dive fixes
_SHARE_FIXED = 0.3

_DRIVING_PENALTY = 1e-3  # for one long trip, in kits of shortfall
_GAP = 0.05  # at which the assignment of vehicles ends


def bound_time(
    network: Network, incumbent: Solution | None, lower: float, seconds: float, report: Report
) -> None:
    """Report lower bounds on time above the known bound `lower`, and flows faster than the incumbent."""
    upper = incumbent.criteria["time"] if incumbent else math.inf
    if lower < upper * (1 - _CLOSED_GAP):
        _Bisection(network, lower, upper, time.monotonic() + seconds, report).run()


class _Bisection:
    """The state of a bisection on the makespan.

    `lower` is the proven lower bound, from the largest deadline shown to be infeasible. `upper` is the best
    makespan found, by flows that keep every rule but the budget.
    """

    def __init__(self, network: Network, lower: float, upper: float, until: float, report: Report) -> None:
        self.network, self.until, self.report = network, until, report
        self.lower, self.upper = lower, upper
        self.expander = TimeExpander(network)
        self.seconds_per_solve = max(_MIN_SECONDS, (until - time.monotonic()) / 12)
        self.integer_up_to: float = FEW_VEHICLES
        self.final_arc_limit = _MAX_VARIABLES // (len(network.capacity) + 1)
        self.arc_limit = min(_FIRST_ARC_LIMIT, self.final_arc_limit)
        self.worth_retrying = True
        self.timed_out = math.inf  # the lowest deadline that a solve had too little time for

    def run(self) -> None:
        """Make passes with ever more effort, until the gap closes, time is up or effort cannot help."""
        if math.isinf(self.upper):
            self._find_first_plan()
        while self.worth_retrying and self._is_open():
            self.worth_retrying = False
            self._make_pass()
            self._climb()
            self.seconds_per_solve *= 2
            self.arc_limit = min(2 * self.arc_limit, self.final_arc_limit)

    def _is_open(self) -> bool:
        """Whether there is a gap left, and time to work on it."""
        return self.lower < self.upper * (1 - _CLOSED_GAP) and time.monotonic() < self.until

    def _find_first_plan(self) -> None:
        """Use the heuristic alone: loosen the deadline until it is met, and then bisect."""
        missed = self.lower
        for _ in range(_MAX_GROWTH_STEPS):
            deadline = missed * _GROWTH if math.isinf(self.upper) else (missed + self.upper) / 2
            if not self._is_open() or missed > self.upper * (1 - _NARROW_GAP):
                return
            self._try_to_meet(deadline)
            missed = deadline if self.upper > deadline else missed

    def _make_pass(self) -> None:
        """Try to meet or refute deadlines. Those near the optimum are hardest, and may stay undecided."""
        undecided: list[float] = []
        improving = False
        while self._is_open() and (deadline := self._next_deadline(undecided, improving)) is not None:
            before = self.upper
            self._try_to_meet(deadline)
            if deadline < self.upper and self._is_open() and not self._try_to_refute(deadline):
                undecided.append(deadline)
            improving = self.upper < before
            undecided = [one for one in undecided if self.lower <= one < self.upper]

    def _climb(self) -> None:
        """Refute deadlines upwards in steps, if even one far below the best makespan took too long.

        The effort then grows so fast with the deadline that a bisection would spend it all in vain.
        """
        hard = self.timed_out < self.upper * (1 - _HARD_GAP) < math.inf
        step = _FIRST_STEP
        while (
            hard and self._is_open() and (rise := step * (self.upper - self.lower)) > _LEAST_RISE * self.upper
        ):
            if not self._try_to_refute(self.lower + rise, climbing=True):
                step /= 2
        self.timed_out = math.inf

    def _next_deadline(self, undecided: list[float], improving: bool) -> float | None:
        """The middle of the wider gap beside the undecided deadlines, or None if both gaps are narrow."""
        highest = max([self.lower, *undecided])
        if math.isinf(self.upper):
            if not undecided or (len(undecided) < _MAX_GROWTH_STEPS and 0 < highest < self.expander.horizon):
                return highest * _GROWTH
            gaps = [(self.lower, min(undecided))]
        elif undecided:
            gaps = [(self.lower, min(undecided)), (highest, self.upper)]
        else:
            # Refuting a deadline just under the best makespan proves it optimal in one step.
            return (self.lower + self.upper) / 2 if improving else self.upper * (1 - _CLOSED_GAP)
        low, high = max(gaps, key=lambda gap: gap[1] - gap[0])
        return (
            (low + high) / 2 if high - low > max(_NARROW_GAP * high, (highest - min(undecided)) / 2) else None
        )

    def _try_to_refute(self, deadline: float, *, climbing: bool = False) -> bool:
        """Whether the deadline model proves that no plan meets the deadline. If so, report the bound."""
        expanded = self.expander.finest(deadline, self.arc_limit)
        if not (expanded and expanded.exact):
            self.worth_retrying |= self.arc_limit < self.final_arc_limit
        if expanded is None:
            return False
        timed = prune(self.network, expanded).timed
        # A solve that is cut short proves nothing, so little time is kept back for a smaller step.
        until = self.until - (self.until - time.monotonic()) / 8 if climbing else self._end_of_solve()
        decision = decide(self.network, timed, self.integer_up_to, until, for_proof=climbing)
        if decision.refuted:
            self.lower = bound_from_refuting(deadline, self.expander, expanded)
            self.report(Bound(self.lower, SOURCE))
            return True
        realised = decision.timetable is not None and self._realise(decision.timetable)
        if not decision.met:
            self.worth_retrying = True
            if expanded.exact:
                self.timed_out = min(self.timed_out, deadline)
        elif expanded.exact and not realised and self.integer_up_to < math.inf:
            # Only fractions of vehicles met the deadline.
            self.integer_up_to, self.worth_retrying = math.inf, True
        return False

    def _try_to_meet(self, deadline: float) -> None:
        """Look for a plan by diving, and then on the dive's shortlist. Failing proves nothing."""
        # A dive solves many linear programs, so it takes a smaller rounded network where there is one.
        expanded = (
            self.expander.expand(deadline, 0, self.arc_limit)
            or self.expander.finest(deadline, self.arc_limit // 2, round_up=True)
            or self.expander.finest(deadline, self.arc_limit, round_up=True)
        )
        if expanded is None:
            return
        timed = prune(self.network, expanded).timed
        timetable, shortlist = dive(self.network, timed, self._end_of_solve())
        if not self._realise(timetable) and len(shortlist) < len(timed):
            decision = decide(
                self.network, shortlist, self.integer_up_to, self._end_of_solve(), to_optimality=True
            )
            if decision.timetable is not None:
                self._realise(decision.timetable)

    def _realise(self, timetable: TimedArcs) -> bool:
        """Whether integer vehicles can deliver everything on the timetable. Faster flows are reported."""
        flows = assign_vehicles(self.network, timetable, self._end_of_solve())
        if flows is None or flows.delivered.sum() < _WORTH_REPAIRING * self.network.deliver:
            return False
        routing = decompose(self.network, flows)
        minutes = max((arrive for _, arrive in routing.times.values()), default=0.0)
        complete = routing.complete and int(flows.delivered.sum()) == self.network.deliver
        if minutes < self.upper:
            self.report(ModelSolution(flows, SOURCE))
            self.upper = minutes if complete else self.upper
        return complete

    def _end_of_solve(self) -> float:
        """The moment on the clock at which a solve that starts now must end."""
        return min(self.until, time.monotonic() + self.seconds_per_solve)


def bound_from_refuting(deadline: float, expander: TimeExpander, expanded: TimeExpandedNetwork) -> float:
    """Return the bound on time that a refuted deadline proves. It is infinite if no plan needs longer."""
    return math.inf if deadline >= expander.horizon else max(deadline, expanded.valid_until * (1 - _ROUNDING))


@dataclass(frozen=True)
class Decision:
    """What the deadline model says of a deadline. It is neither refuted nor met if time ran out."""

    refuted: bool
    met: bool
    timetable: TimedArcs | None  # of the solution that delivers most


def decide(
    network: Network,
    timed: TimedArcs,
    integer_up_to: float,
    until: float,
    to_optimality: bool = False,
    *,
    for_proof: bool = False,
    nodes: int | None = None,
    relaxed: bool = False,
) -> Decision:
    """Minimise the shortfall on the timed arcs, by default only until it is proven to be positive.

    With `for_proof`, the solver spends no time on heuristics. If `relaxed`, it solves the linear program.
    """
    model = DeadlineModel(network, timed, unit=max(1, network.deliver / _MAX_UNITS))
    model.add_one_convoy_rule()
    model.make_vehicles_integer(integer_up_to)
    model.minimise_shortfall()
    solver, bounds = HighsSolver(model.pyomo, emphasise_bound=for_proof, nodes=nodes), [0.0]
    if solver.matrix.is_integer.any() and not relaxed:
        outcome = solver.solve_mip(
            until, on_bound=bounds.append, stop=lambda: not to_optimality and bounds[-1] > _CLEAR_SHORTFALL
        )
    else:
        outcome = solver.solve_lp(until)
    shortfall = model.pyomo.shortfall.value
    # Moving nothing is always a solution, so an infinite bound would be a numerical failure of the solver.
    refuted = _CLEAR_SHORTFALL < outcome.bound <= 2 * _MAX_UNITS
    if shortfall is None:
        return Decision(refuted, met=False, timetable=None)
    return Decision(refuted, shortfall <= _CLEAR_SHORTFALL, timetable_of(model))


def dive(network: Network, timed: TimedArcs, until: float) -> tuple[TimedArcs, TimedArcs]:
    """A timetable, and the shortlist of the timed arcs that were used at any step of the dive.

    The linear program may split an arc's flow among its timed arcs. Each step fixes the arcs that are
    split most to their busiest timed arc, until none is split.
    """
    model = DeadlineModel(network, timed)
    model.minimise_shortfall(_DRIVING_PENALTY)
    model.pyomo.dive_steps = pyo.ConstraintList()
    solver = HighsSolver(model.pyomo)
    tried = np.zeros(len(timed), dtype=bool)
    while solver.solve_lp(until).optimal:
        sent, busiest = model.capacity_sent(), np.zeros(network.arc_count)
        tried |= sent > 1e-6
        np.maximum.at(busiest, timed.arc, sent)
        elsewhere = np.bincount(timed.arc, sent, network.arc_count) - busiest
        if not (split := np.count_nonzero(elsewhere > 1e-4)):
            break
        closed: list[Any] = []
        for arc in np.argsort(-elsewhere)[: max(1, int(_SHARE_FIXED * split))]:
            choices = np.flatnonzero(timed.arc == arc)
            for number in np.delete(choices, sent[choices].argmax()):
                closed += model.moved_on[number].values()
        solver.add_rows([model.pyomo.dive_steps.add(pyo.quicksum(closed) <= 0)])
    return timetable_of(model), timed.only(tried)


def timetable_of(model: DeadlineModel) -> TimedArcs:
    """The timetable of a solution: on each arc in use, the timed arc that it uses most."""
    timed, used = model.timed, model.capacity_sent()
    order = np.argsort(-used, kind="stable")
    best = order[np.unique(timed.arc[order], return_index=True)[1]]
    return timed.only(best[(used[best] > 1e-6) | (np.bincount(timed.arc)[timed.arc[best]] == 1)])


def assign_vehicles(network: Network, timetable: TimedArcs, until: float) -> Flows | None:
    """Flows that deliver as much as the timetable allows with little driving, or None if time ran out."""
    model = DeadlineModel(network, timetable)
    model.make_vehicles_integer(up_to=np.inf)
    model.make_kits_integer()
    model.minimise_shortfall(_DRIVING_PENALTY)
    HighsSolver(model.pyomo).solve_mip(until, stop=lambda: model.pyomo.shortfall.value == 0, gap=_GAP)
    if model.pyomo.shortfall.value is None:
        return None
    amounts = np.rint(model.amounts()).astype(np.int64)
    load, depart = np.zeros(network.arc_count, dtype=np.int64), np.zeros(network.arc_count)
    load[timetable.arc], depart[timetable.arc] = amounts[:, AID], timetable.depart
    delivered = np.zeros(network.node_count, dtype=np.int64)
    delivered[list(model.delivered)] = [round(kits.value or 0) for kits in model.delivered.values()]
    vehicles = np.zeros((network.arc_count, len(network.class_type)), dtype=np.int64)
    finishing = np.zeros_like(vehicles)
    routes = _routes(network, timetable, amounts[:, :AID])
    _drop_idle_trips(network, routes, load, timetable.arc[np.argsort(timetable.depart, kind="stable")])
    for vehicle_class, arcs in routes:
        vehicles[arcs, vehicle_class] += 1
        finishing[arcs[-1:], vehicle_class] += 1
    return Flows(vehicles, finishing, load, delivered, depart)


def _routes(network: Network, timetable: TimedArcs, counts: Ints) -> list[tuple[int, list[int]]]:
    """Each vehicle's class and arcs. A convoy takes those of each type that have waited longest."""
    classes = np.repeat(np.arange(len(network.class_count)), network.class_count).tolist()
    routes: list[tuple[int, list[int]]] = [(vehicle_class, []) for vehicle_class in classes]
    parked: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    for vehicle, vehicle_class in enumerate(classes):
        parked[network.class_depot[vehicle_class], network.class_type[vehicle_class]].append((-1, vehicle))
    for number in np.argsort(timetable.depart, kind="stable").tolist():
        arc = int(timetable.arc[number])
        for kind, count in enumerate(counts[number].tolist()):
            queue = parked[network.tail[arc], kind]
            for _ in range(min(count, len(queue))):
                _, vehicle = heapq.heappop(queue)
                routes[vehicle][1].append(arc)
                heapq.heappush(parked[network.head[arc], kind], (int(timetable.end[number]), vehicle))
    return [route for route in routes if route[1]]


def _drop_idle_trips(network: Network, routes: list[tuple[int, list[int]]], load: Ints, order: Ints) -> None:
    """Drop each last trip whose vehicle the load does not need (R8), from the last convoy backwards."""
    convoys = defaultdict(list)
    for vehicle_class, arcs in routes:
        for arc in arcs:
            convoys[arc].append((int(network.capacity[network.class_type[vehicle_class]]), arcs))
    for arc in order[::-1].tolist():
        spare = sum(capacity for capacity, _ in convoys[arc]) - int(load[arc])
        for capacity, arcs in convoys[arc]:
            if arcs[-1] == arc and capacity <= spare:
                arcs.pop()
                spare -= capacity
