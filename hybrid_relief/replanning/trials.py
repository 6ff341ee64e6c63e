"""Short searches of a replanning: for the largest amount, and for the fewest changed orders."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

from hybrid_relief.jit.state import new_rng
from hybrid_relief.planning.service import scored, with_few_unloading
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.instance import kits_by_node
from hybrid_relief.problem.objective import SERVICE, Objective, eased
from hybrid_relief.problem.plan import Plan
from hybrid_relief.replanning.remaining import RemainingProblem
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.hybrid import cool
from hybrid_relief.solvers.common.progress import Progress, StoppingCriterion
from hybrid_relief.solvers.common.reasons import is_over_budget
from hybrid_relief.solvers.common.settings import Settings
from hybrid_relief.solvers.common.solution import Solution
from hybrid_relief.solvers.field.routes import Routes
from hybrid_relief.solvers.field.solver import FieldSolver

Value = TypeVar("Value")
_SHARE_OF_ITERATIONS = 0.2  # of each trial in a run of counted moves
_LEAST_SECONDS = 0.2
# The share of the time for each trial of the full amount, and how many of smaller ones the rest is shared by
_FIRST_SHARE, _AMOUNT_TRIALS = 0.2, 8
# The trials with orders kept among which the time is shared, and the most that may fail
_KEEPING_TRIALS, _MOST_FAILURES = 8, 100


class Trials:
    """Runs single rounds of annealing, one after another."""

    def __init__(
        self,
        context: SolveContext,
        settings: Settings,
        problem: RemainingProblem,
        objective: Objective,
        scale: Criteria,
    ) -> None:
        self._context, self.problem, self.objective, self._scale = context, problem, objective, scale
        self._moves = settings.iterations and math.ceil(_SHARE_OF_ITERATIONS * settings.iterations)
        self._rng = new_rng(context.seed, context.workers)
        self.unserved: set[int] = set()  # the nodes to which the last trial could bring nothing

    def during(self, stage: str, task: Callable[[], Value]) -> Value:
        """Return the result of a task that makes trials, while progress is shown and Ctrl-C is heard."""
        results: list[Value] = []
        self._context.run(
            [lambda: results.append(task())], iter(()), math.inf, lambda: Progress(stage), await_jobs=False
        )
        return results[0]

    def has_time(self, until: float) -> bool:
        return time.monotonic() < until and not self._context.interrupted

    def may_keep_limits(self, solver: FieldSolver) -> bool:
        """Return False if the quick bounds show that no plan keeps the limits and the budget."""
        if not self.objective.limits and solver.network.budget == math.inf:
            return True
        bounds = solver.combinatorial_bounds()
        return self.objective.admits(bounds) and not is_over_budget(solver.instance, bounds["cost"])

    def search(
        self, solver: FieldSolver, start: Plan, seconds: float, enough: float = math.inf
    ) -> Plan | None:
        """Return a plan within the limits, or None. The search ends early at a value below `enough`."""
        self.unserved, network = set(), solver.network
        if not 0 <= network.deliver <= solver.max_kits() - network.received.sum():
            return None
        routes, service = solver.nearest_routes(start), self.objective.service
        if not solver.start.vehicles:
            plan = solver.decode(routes)
        elif best := self._anneal(solver, routes, seconds, enough):
            served = with_few_unloading(solver, self.objective, best) if service else None
            plan = served[1] if served else solver.decode(best.encoding)
        else:
            return None
        return self.problem.past.compared(plan) if plan and self.objective.admits(plan.criteria) else None

    def rank(self, solver: FieldSolver, plan: Plan) -> tuple[float, float]:
        """Return a plan's value, with any service cost, and the sum that breaks ties."""
        criteria = scored(self.objective, solver.instance, plan)
        return self.objective.value(criteria), self.objective.tie_value(criteria, self._scale)

    def _anneal(self, solver: FieldSolver, routes: Routes, seconds: float, enough: float) -> Solution | None:
        context, schedule, service = self._context, solver.annealing, self.objective.service
        search = solver.new_search(self.objective, self._scale, self._rng, context.stop)
        search.start(routes, breaking_ties=bool(service and service.only_ties))
        if service and solver.start.fixed:  # the search does not count the service cost of the fixed part
            enough -= service.worth * scored(self.objective, solver.instance, solver.start.fixed)[SERVICE]
        stopping = StoppingCriterion(time.monotonic() + seconds, self._moves)
        for _ in cool(
            search, stopping, schedule.warm, schedule.cold, schedule.longest_round, batch=schedule.batch
        ):
            if search.best_value < enough or context.stop[0]:
                break
        context.plans_built[0] += stopping.spent
        self.unserved = search.unserved()
        return Solution(*best) if (best := search.best()) else None


def going_home(trials: Trials, kits: int, seconds: float, enough: float) -> tuple[FieldSolver, Plan] | None:
    """Return a plan that delivers only so many more kits, whatever the budget, and its solver."""
    problem = trials.problem
    solver = problem.solver(sum(problem.start.received.values()) + kits, True)
    solver = FieldSolver(
        solver.instance.model_copy(update={"budget": None}), solver.start, paths=solver.paths
    )
    plan = trials.search(solver, problem.past.plan_with(()), seconds, enough)
    return (solver, plan) if plan else None


def can_get_home(trials: Trials, seconds: float) -> bool:
    """Return whether escorts are found to bring the vehicles home: as in the old plan, or with no aid."""
    past = trials.problem.past
    as_before = trials.problem.solver(past.kits_delivered(past.old), True)
    return bool(trials.search(as_before, past.old, seconds / 4) or going_home(trials, 0, seconds, math.inf))


def last_orders(trials: Trials, seconds: float) -> tuple[FieldSolver, Plan] | None:
    """Return the cheapest way found to end the operation. Aid aboard is delivered if that costs no more."""
    aboard = sum(sum(each.loads) for each in trials.problem.start.vehicles)
    found = [going_home(trials, kits, seconds / 2, 0) for kits in dict.fromkeys((aboard, 0))]
    return min(filter(None, found), key=lambda each: round(each[1].criteria["cost"], 6), default=None)


def fullest_plan(trials: Trials, until: float, old_shares_stand: bool) -> tuple[FieldSolver, Plan] | None:
    """Return a plan with the largest amount found, and its solver. If it can, it leaves no aid at hubs."""
    problem, past, left_out = trials.problem, trials.problem.past, set[int]()
    low, whole = (
        sum(problem.start.received.values()),
        problem.solver(round(past.instance.to_deliver / past.instance.kit), False),
    )
    # However short the run, the whole amount gets a trial that is long enough to build a plan.
    least = max(_LEAST_SECONDS, whole.annealing.first_round / whole.annealing.moves_a_second)
    high, seconds = whole.max_kits(), max(least, _FIRST_SHARE * (until - time.monotonic()))

    def trial(
        kits: int, may_leave_stock: bool, start: Plan, seconds: float
    ) -> tuple[FieldSolver, Plan] | None:
        unshared = problem.solver(kits, may_leave_stock)
        solver = _with_old_shares(unshared, past.old) if old_shares_stand and not left_out else None
        if not (solver := solver or unshared.sharing(trials.objective.limits, left_out)):
            return None
        if not trials.may_keep_limits(solver):
            return None
        few = problem.only_changing(solver, ())[0] if start is past.old else None
        plan = (few and trials.search(few, start, seconds / 2)) or trials.search(solver, start, seconds)
        if not plan and solver.instance.fair_kits and trials.unserved - left_out:
            # In fair shares, a site that cannot be served would hold all the others down.
            left_out.update(trials.unserved)
            return trial(kits, may_leave_stock, start, seconds)
        return (solver, plan) if plan else None

    has_two_stores = bool(whole.network.is_store.sum() > 1)
    for may_leave_stock in dict.fromkeys((False, has_two_stores)):
        if found := trial(high, may_leave_stock, past.old, seconds):
            return found
    found, low = None, low - 1
    while high - low > 1 and trials.has_time(until if found else math.inf):
        kits, trials_left = (low + high) // 2, min(_AMOUNT_TRIALS, math.ceil(math.log2(high - low)))
        seconds = max((until - time.monotonic()) / trials_left, 0 if found else least)
        if better := trial(kits, has_two_stores, found[1] if found else past.old, seconds):
            found, low = better, kits
        else:
            high = kits
    # Aid is left at a hub only if it must be.
    return (trial(low, False, found[1], least) if found and has_two_stores else None) or found


def _with_old_shares(solver: FieldSolver, old: Plan) -> FieldSolver | None:
    """Return the solver with the old amounts, if they can be met. Fresh ones could differ by a kit."""
    instance, kits = solver.instance, kits_by_node(solver.instance, old.deliveries)
    same = FieldSolver(instance.with_fair_kits(kits), solver.start, paths=solver.paths)
    can_be_met = same.network.demand.sum() == same.network.deliver and same.max_kits() == sum(kits)
    return same if can_be_met and sum(kits) == round(instance.to_deliver / instance.kit) else None


def with_fewer_changes(
    trials: Trials,
    solver: FieldSolver,
    plan: Plan,
    value: Callable[[Plan], float],
    ceiling: float,
    until: float,
) -> Plan:
    """Return a plan whose `value` is at most the ceiling, and that changes no more orders than this one.

    It gives vehicles their old orders back and searches with the others: first all that the events spare,
    then half of them, and so on down to one at a time.
    """
    problem, given = trials.problem, plan
    forced, failed = problem.only_changing(solver, ())[1], set[frozenset[str]]()
    seconds, size = (until - time.monotonic()) / _KEEPING_TRIALS, len(problem.companions)

    def better(names: frozenset[str], start: Plan, seconds: float, enough: float) -> Plan | None:
        fewer, _ = problem.only_changing(solver, names)
        spent = dict(zip(CRITERIA, fewer.network.fixed_values.tolist(), strict=True))
        found = (
            trials.search(fewer, start, seconds, enough) if trials.objective.value(spent) <= ceiling else None
        )
        new, old = ((len(each.last_replan.changed), value(each)) for each in (found or plan, plan))
        return found if new[1] <= ceiling and new < old else None

    while trials.has_time(until) and len(failed) < _MOST_FAILURES:
        changed = problem.with_companions(plan.last_replan.changed)
        groups = list(dict.fromkeys(problem.companions[name] for name in sorted(changed - forced)))
        size = min(size, len(groups))
        parts = (
            frozenset().union(*groups[first : first + size]) for first in range(0, len(groups), size or 1)
        )
        if not (part := next((each for each in parts if each not in failed), None)):
            if size <= 1:
                break
            size = (size + 1) // 2
        elif found := better(
            changed - part,
            problem.past.old if size == len(groups) else plan,
            min(seconds, until - time.monotonic()),
            ceiling,
        ):
            plan = found
        else:
            failed.add(part)
    if plan is not given and trials.has_time(until):  # its trial ended as soon as it was good enough
        plan = better(frozenset(plan.last_replan.changed), plan, until - time.monotonic(), 0) or plan
    return plan


def with_ties_broken(trials: Trials, solver: FieldSolver, plan: Plan, until: float) -> Plan:
    """Return the plan, or one that is as good, serves the sites better, and changes no other orders."""
    fewer, _ = trials.problem.only_changing(solver, plan.last_replan.changed)
    found = trials.search(fewer, plan, until - time.monotonic(), enough=0)
    if not found or not set(found.last_replan.changed) <= set(plan.last_replan.changed):
        return plan
    (value, ties), (old_value, old_ties) = trials.rank(solver, found), trials.rank(solver, plan)
    return found if value <= eased(old_value) and ties < old_ties else plan
