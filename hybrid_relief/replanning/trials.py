"""Short searches of a replanning: to bring the vehicles home, and for the fewest changed orders."""

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from hybrid_relief.jit.state import new_rng
from hybrid_relief.planning.service import scored, with_few_unloading
from hybrid_relief.problem.cargo import Units
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.objective import SERVICE, Objective, eased
from hybrid_relief.problem.plan import Plan
from hybrid_relief.replanning.past import units_wanted
from hybrid_relief.replanning.remaining import AnySolver, RemainingProblem, most_units, solver_of
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.hybrid import cool
from hybrid_relief.solvers.common.pool import lateness_of
from hybrid_relief.solvers.common.progress import Progress, StoppingCriterion
from hybrid_relief.solvers.common.reasons import is_over_budget
from hybrid_relief.solvers.common.settings import Settings
from hybrid_relief.solvers.common.solution import Solution
from hybrid_relief.solvers.field.dispatch.search.dispatch_search import DispatchSearch

Value = TypeVar("Value")
_SHARE_OF_ITERATIONS = 0.2  # of each trial in a run of counted moves
# The trials with orders kept among which the time is shared, and the most that may fail
_KEEPING_TRIALS, _MOST_FAILURES = 8, 100
# When a search may end early
_ANY_PLAN, _NEVER = (math.inf, math.inf), (0.0, 0.0)


def lateness(plan: Plan) -> float:
    return lateness_of(Solution(None, plan.criteria))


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
        self.brought = Counter[str]()  # by item: what it could bring, if its search can tell

    def during(self, stage: str, task: Callable[[], Value]) -> Value:
        """Return the result of a task that makes trials, while progress is shown and Ctrl-C is heard."""
        results: list[Value] = []
        self._context.run(
            [lambda: results.append(task())], iter(()), math.inf, lambda: Progress(stage), await_jobs=False
        )
        return results[0]

    def has_time(self, until: float) -> bool:
        return time.monotonic() < until and not self._context.interrupted

    def may_keep_limits(self, solver: AnySolver) -> bool:
        """Return False if the quick bounds show that no plan keeps the limits and the budget."""
        if not self.objective.limits and solver.network.budget == math.inf:
            return True
        bounds = solver.combinatorial_bounds()
        return self.objective.admits(bounds) and not is_over_budget(solver.instance, bounds["cost"])

    def search(
        self, solver: AnySolver, start: Plan, seconds: float, enough: tuple[float, float] = _ANY_PLAN
    ) -> Plan | None:
        """Return a plan within the limits, or None. It ends early below `enough`: a lateness and a value."""
        self.unserved, self.brought = set(), Counter()
        received = self.problem.past.cargo.by_item(solver.start.received)
        if not received <= units_wanted(solver.instance) <= most_units(solver):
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

    def rank(self, solver: AnySolver, plan: Plan) -> tuple[float, float]:
        """Return a plan's value, with any service cost, and the sum that breaks ties."""
        criteria = scored(self.objective, solver.instance, plan)
        return self.objective.value(criteria), self.objective.tie_value(criteria, self._scale)

    def _anneal(
        self, solver: AnySolver, routes: Any, seconds: float, enough: tuple[float, float]
    ) -> Solution | None:
        context, schedule, service = self._context, solver.annealing, self.objective.service
        search = solver.new_search(self.objective, self._scale, self._rng, context.stop)
        search.start(routes, breaking_ties=bool(service and service.only_ties))
        most_late, value = enough
        if service and solver.start.fixed:  # the search does not count the service cost of the fixed part
            value -= service.worth * scored(self.objective, solver.instance, solver.start.fixed)[SERVICE]
        stopping = StoppingCriterion(time.monotonic() + seconds, self._moves)
        for _ in cool(
            search, stopping, schedule.warm, schedule.cold, schedule.longest_round, batch=schedule.batch
        ):
            best = search.best() if search.best_value < value else None
            if (best and lateness_of(Solution(*best)) <= most_late) or context.stop[0]:
                break
        context.plans_built[0] += stopping.spent
        self.unserved = search.unserved()
        if isinstance(search, DispatchSearch):
            self.brought = self.problem.past.cargo.by_item(search.brought())
        return Solution(*best) if (best := search.best()) else None


def going_home(
    trials: Trials, units: Units, seconds: float, enough: tuple[float, float]
) -> tuple[AnySolver, Plan] | None:
    """Return a plan that delivers only so many more units, whatever the budget, and its solver."""
    problem = trials.problem
    solver = problem.solver(problem.received + Counter(units), True)
    solver = solver_of(solver.instance.model_copy(update={"budget": None}), solver.start, solver)
    plan = trials.search(solver, problem.past.plan_with(()), seconds, enough)
    return (solver, plan) if plan else None


def can_get_home(trials: Trials, seconds: float) -> bool:
    """Return whether escorts are found to bring the vehicles home: as in the old plan, or with no aid."""
    past = trials.problem.past
    as_before = trials.problem.solver(past.units_delivered(past.old), True)
    return bool(trials.search(as_before, past.old, seconds / 4) or going_home(trials, {}, seconds, _ANY_PLAN))


def last_orders(trials: Trials, seconds: float) -> tuple[AnySolver, Plan] | None:
    """Return the cheapest way found to end the operation. Aid aboard is delivered if that costs no more."""
    aboard = sum((each.aboard for each in trials.problem.past.positions.values()), Counter[str]())
    found = [going_home(trials, units, seconds / 2, _NEVER) for units in ([aboard, {}] if aboard else [{}])]
    return min(filter(None, found), key=lambda each: round(each[1].criteria["cost"], 6), default=None)


def with_fewer_changes(
    trials: Trials,
    solver: AnySolver,
    plan: Plan,
    value: Callable[[Plan], float],
    ceiling: float,
    until: float,
) -> Plan:
    """Return a plan whose `value` is at most the ceiling, and that is less late or changes no more orders.

    It gives vehicles their old orders back and searches with the others: first all that the events spare,
    then half of them, and so on down to one at a time.
    """
    problem, given = trials.problem, plan
    forced, failed = problem.only_changing(solver, ())[1], set[frozenset[str]]()
    seconds, size = (until - time.monotonic()) / _KEEPING_TRIALS, len(problem.companions)

    def rank(plan: Plan) -> tuple[float, int, float]:
        return lateness(plan), len(plan.last_replan.changed), value(plan)

    def better(names: frozenset[str], start: Plan, seconds: float, enough: float) -> Plan | None:
        fewer, _ = problem.only_changing(solver, names)
        spent = dict(zip(CRITERIA, fewer.network.fixed_values.tolist(), strict=True))
        assert fewer.start.fixed
        if trials.objective.value(spent) > ceiling or lateness(fewer.start.fixed) > lateness(plan):
            return None
        found = trials.search(fewer, start, seconds, (lateness(plan), enough))
        return found if found and value(found) <= ceiling and rank(found) < rank(plan) else None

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


def with_ties_broken(trials: Trials, solver: AnySolver, plan: Plan, until: float) -> Plan:
    """Return the plan, or one that is as good, serves the sites better, and changes no other orders."""
    fewer, _ = trials.problem.only_changing(solver, plan.last_replan.changed)
    found = trials.search(fewer, plan, until - time.monotonic(), _NEVER)
    if (
        not found
        or lateness(found) > lateness(plan)
        or not set(found.last_replan.changed) <= set(plan.last_replan.changed)
    ):
        return plan
    (value, ties), (old_value, old_ties) = trials.rank(solver, found), trials.rank(solver, plan)
    return found if value <= eased(old_value) and ties < old_ties else plan
