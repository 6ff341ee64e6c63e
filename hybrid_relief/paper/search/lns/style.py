"""The style of a move, drawn afresh each time: its prices, its deadline, and how it builds."""

import math

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.objective import ObjectiveArrays
from hybrid_relief.kernels.records import Records
from hybrid_relief.kernels.rng import below, uniform
from hybrid_relief.paper.search.arrays import NetworkArrays
from hybrid_relief.paper.search.lns.workbench import Bench
from hybrid_relief.problem.criteria import COST, EQUITY, PRIORITY, RELIABILITY, SECURITY, TIME


@inner_kernel
def set_prices(goal: ObjectiveArrays, criteria: Records) -> None:
    """The objective's slope in each criterion at the accepted plan, scaled to a worth of 1 for the plan."""
    largest = 1e-300
    for index in range(6):
        term = goal.terms[index]
        largest = max(largest, term.slope * (criteria[index].accepted - term.ideal))
    worth = 1e-300
    for index in range(6):
        term, criterion = goal.terms[index], criteria[index]
        # A criterion at its ideal has no slope, but must not look free.
        part = max(0.1, term.slope * (criterion.accepted - term.ideal) / largest)
        criterion.price = term.slope * (1.0 if goal.p == 1 else part if goal.p == 2 else part * part * part)
        worth += criterion.price * max(criterion.accepted, 1e-3 / criterion.tie_price)
    for index in range(6):
        criteria[index].price /= worth


@inner_kernel
def draw_style(net: NetworkArrays, bench: Bench, criteria: Records, course: Records) -> None:
    move, habits, rng = bench.move[0], bench.habits[0], bench.rng
    move.stamp += 1
    move.noise = 0.0 if uniform(rng) < 0.2 else 2 * uniform(rng) ** 3
    ties = course.tie_share * 10 ** (-2 * uniform(rng))
    for index in range(6):
        criterion = criteria[index]
        criterion.drawn = criterion.price + ties * criterion.tie_price
        if _is_pressed(criterion):
            criterion.drawn += 10 ** (1.5 - 3.5 * uniform(rng)) * 6 * criterion.tie_price
        criterion.drawn *= math.exp(move.noise * (uniform(rng) - 0.5))
    if criteria[COST].accepted > 0.9 * net.budget:
        criteria[COST].drawn += 10 ** (2 - 4 * uniform(rng)) / max(net.budget, 1e-9)
    move.cost, move.priority = criteria[COST].drawn, criteria[PRIORITY].drawn
    move.security, move.reliability = (
        criteria[SECURITY].drawn * net.kit,
        criteria[RELIABILITY].drawn * net.kit,
    )
    move.equity_squared = criteria[EQUITY].drawn / (2 * max(criteria[EQUITY].accepted, 1e-3))
    move.fair = uniform(rng) < (0.5 if _counts(criteria[EQUITY]) else 0.1)
    escorting = habits.escorting if _counts(criteria[SECURITY]) else 0.1 * course.breaking_ties
    move.escorting = uniform(rng) < escorting
    move.loyal = uniform(rng) < habits.loyal
    move.blink = 0.5 * uniform(rng) if uniform(rng) < 0.1 else 0.0
    move.thrift = 10 ** (1.5 * uniform(rng)) if uniform(rng) < habits.thrifty else 1.0
    move.type = net.classes[below(rng, len(net.classes))].type if len(net.classes) else 0
    spread = 3 * uniform(rng) ** 3
    for kind in range(len(net.types)):
        bench.type_bias[kind] = math.exp(spread * (uniform(rng) - 0.5))
    _draw_deadline(net, bench, criteria, course)


@inner_kernel
def _is_pressed(criterion: Records) -> bool:
    """Whether it is near its ceiling, or past it."""
    return criterion.accepted > 0.9 * criterion.ceiling or criterion.ceiling < 1e-6


@inner_kernel
def _counts(criterion: Records) -> bool:
    return criterion.price > 0 or _is_pressed(criterion)


@inner_kernel
def _draw_deadline(net: NetworkArrays, bench: Bench, criteria: Records, course: Records) -> None:
    """Time is a maximum, so it has no price by the arc. A deadline near the plan's time stands in."""
    move, rng, time = bench.move[0], bench.rng, criteria[TIME]
    move.deadline = math.inf
    if course.unmet == 0 and (time.price > 0 or course.breaking_ties):
        choice = uniform(rng)
        if choice < 0.1:
            move.deadline = time.accepted * (1 - 1e-6 - 0.3 * uniform(rng) ** 4)
        elif choice < 0.9:
            move.deadline = time.accepted * (1 + 1e-9 + (uniform(rng) ** 3 if choice < 0.35 else 0.0))
    move.deadline = min(move.deadline, course.deadline)
    timed = move.deadline < math.inf
    move.relaying = uniform(rng) < bench.habits[0].relaying * (1 if timed else 0.25)
    move.any_order = move.relaying or uniform(rng) < 0.3
    move.haste = 0.0
    if timed and uniform(rng) < 0.5:
        move.haste = time.drawn * uniform(rng) ** 2 / net.deliver
