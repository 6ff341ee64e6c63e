"""The chain of moves, and which of them to keep."""

import math
from typing import NamedTuple

from hybrid_relief.kernels.by_reference import by_reference
from hybrid_relief.kernels.compiler import entry_point, inner_kernel
from hybrid_relief.kernels.objective import ObjectiveArrays, excess, objective_value
from hybrid_relief.kernels.records import Records
from hybrid_relief.kernels.rng import uniform
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.lns.draft import Draft, change, settle
from hybrid_relief.paper.search.lns.evaluation import evaluate
from hybrid_relief.paper.search.lns.recreate import recreate
from hybrid_relief.paper.search.lns.ruins import ruin
from hybrid_relief.paper.search.lns.style import draw_style, set_prices
from hybrid_relief.paper.search.lns.timetable import schedule
from hybrid_relief.paper.search.lns.workbench import Bench
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.criteria import COST, TIME

# While a draft is no plan yet, it is judged by the vehicle loads that it lacks, and a little by its cost.
_LOAD_WEIGHT, _COST_WEIGHT = 0.3, 0.05
# Values this close, relatively, are a tie.
_TIE = 1e-9


class Chain(NamedTuple):
    course: Records  # one record: the settings of a round, and the scores of its accepted and best plans
    criteria: Records  # by criterion: accepted and best values, prices
    values: Floats  # the criteria of the plan on trial


@entry_point
def anneal(
    net: NetworkArrays,
    goal: ObjectiveArrays,
    draft: Draft,
    bench: Bench,
    chain: Chain,
    moves: int,
    heat: float,
) -> None:
    """Make moves at one temperature, given as a share of what an average convoy adds to the objective."""
    _anneal(
        by_reference(net), by_reference(goal), by_reference(draft), by_reference(bench), chain, moves, heat
    )


@inner_kernel
def _anneal(
    net: NetworkArrays,
    goal: ObjectiveArrays,
    draft: Draft,
    bench: Bench,
    chain: Chain,
    moves: int,
    heat: float,
) -> None:
    course = chain.course[0]
    if course.fresh:
        _take_up(net, goal, draft, chain)
    for _ in range(moves):
        if bench.stop[0]:
            return
        draw_style(net, bench, chain.criteria, course)
        if not course.must_mend:
            ruin(net, draft, bench)
        sound = recreate(net, draft, bench) and evaluate(net, draft, chain.values)
        accept = sound and _acceptable(net, goal, draft, bench, chain, heat)
        settle(net, draft, accept)
        if accept:
            _adopt(net, goal, draft, chain)


@inner_kernel
def _take_up(net: NetworkArrays, goal: ObjectiveArrays, draft: Draft, chain: Chain) -> None:
    """Start from the routes that Python wrote into `accepted`. They may be no plan yet."""
    course = chain.course[0]
    course.fresh = False
    settle(net, draft, accept=False)
    if not schedule(net, draft):
        for row in range(draft.totals[0].rows):
            change(net, draft, row, -draft.routes[row].count)
            draft.routes[row].accepted = 0
        schedule(net, draft)
    if evaluate(net, draft, chain.values) and draft.totals[0].shortfall == 0:
        _adopt(net, goal, draft, chain)
    else:
        course.must_mend = True
        set_prices(goal, chain.criteria)


@inner_kernel
def _unmet(net: NetworkArrays, goal: ObjectiveArrays, draft: Draft, chain: Chain) -> float:
    """How far from a plan the draft is, in vehicle loads: aid not delivered, and ceilings passed."""
    over_budget = max(0.0, chain.values[COST] - net.budget * (1 + _TIE)) / max(chain.values[COST], 1e-300)
    over = 0.5 * over_budget + 2 * excess(goal, chain.values)
    return (draft.totals[0].shortfall + over * net.deliver) / chain.course[0].vehicle_load


@inner_kernel
def _tie_score(chain: Chain) -> float:
    total = 0.0
    for index in range(6):
        total += chain.criteria[index].tie_price * chain.values[index]
    return total


@inner_kernel
def _acceptable(
    net: NetworkArrays, goal: ObjectiveArrays, draft: Draft, bench: Bench, chain: Chain, heat: float
) -> bool:
    course = chain.course[0]
    if course.must_mend:
        return True
    unmet, value = _unmet(net, goal, draft, chain), objective_value(goal, chain.values)
    convoys = max(4, course.convoys)
    ties_worse = (_tie_score(chain) - course.ties) / max(course.ties, 1e-9) * convoys
    if course.unmet > 0:
        cost, cost_before = chain.values[COST], chain.criteria[COST].accepted
        dearer = (cost - cost_before) / max(cost, cost_before, 1e-9) * convoys
        worse = (unmet - course.unmet) * _LOAD_WEIGHT + _COST_WEIGHT * dearer
    elif unmet > 0:
        return False
    elif course.breaking_ties:
        worse = ties_worse if value <= course.best_value * (1 + _TIE) + 1e-12 else math.inf
    else:
        worse = (value - course.value) / max(course.value, 1e-12) * convoys + 1e-3 * ties_worse
    return worse < -heat * math.log(1 - uniform(bench.rng))


@inner_kernel
def _adopt(net: NetworkArrays, goal: ObjectiveArrays, draft: Draft, chain: Chain) -> None:
    """Note the scores of the accepted draft, and keep it if it is the best plan of the round."""
    course = chain.course[0]
    course.unmet, course.value = _unmet(net, goal, draft, chain), objective_value(goal, chain.values)
    course.ties, course.convoys = _tie_score(chain), draft.totals[0].convoys
    for index in range(6):
        chain.criteria[index].accepted = chain.values[index]
    set_prices(goal, chain.criteria)
    margin = _TIE * course.value + 1e-12
    tied = course.value <= course.best_value + margin and course.ties < course.best_ties * (1 - _TIE)
    if course.unmet == 0 and (tied or course.value < course.best_value - margin):
        course.best_value, course.best_ties = min(course.value, course.best_value), course.ties
        course.records += 1
        for index in range(6):
            chain.criteria[index].best = chain.values[index]
        for row in range(draft.totals[0].rows):
            draft.routes[row].best = draft.routes[row].count
    if course.racing and course.unmet == 0:
        course.deadline = min(course.deadline, chain.values[TIME] * (1 - 1e-5))
    course.must_mend = chain.values[TIME] > course.deadline
