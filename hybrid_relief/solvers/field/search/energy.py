"""The energy that both searches minimise, and the prices that steer their moves.

The energy is the objective with time smoothed, plus any service cost, a penalty for each limit and a small
weight on all six criteria. The penalties adapt, so that the search keeps close to the limits that bind.
"""

import math
from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import Arrays, Records, records, uniform
from hybrid_relief.problem.criteria import (
    COST,
    CRITERIA,
    EQUITY,
    PRIORITY,
    RELIABILITY,
    SECURITY,
    TIME,
    Criteria,
)
from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.units import Floats
from hybrid_relief.roads.network import FieldNetwork
from hybrid_relief.solvers.common.objective import ObjectiveArrays, objective_arrays, objective_value
from hybrid_relief.solvers.field.search.clock import (
    clock_of,
    night_factor,
    overrun,
    smooth_finish,
    soft_excess,
    working_clock,
)

# The latest finish is smoothed over this share of a visit's minutes, and over more at high temperatures.
_LEAST_SMOOTHING, _SMOOTHING_SLOPE = 0.1, 5.0
_LIMIT_SMOOTHING = 0.01  # as a share of the limit
_PENALTY_STEP, _LEAST_PENALTY, _MOST_PENALTY = 1.08, 1e-3, 1e4
_LEAST_SLOPE = 0.15  # the share of its weight that a criterion keeps in the prices, however good it is
# The weight of all six criteria beside the objective. Among equally quick plans it prefers the cheaper.
_TIE_WEIGHT = 0.01
_NIGHT_SHARE = 0.3  # of the jump in time at nightfall that the energy keeps when time is the objective
TIE = 1e-9  # values this close, relatively, are equal
OUTCOMES = ("tried", "accepted", "better", "best")


class AnnealingState(NamedTuple):
    """What the annealing keeps from one call to the next."""

    status: Records  # one record: the settings of the round, and the scores of its solutions
    criteria: Records  # by criterion: its scale, its limit, and its prices in the energy
    operators: Records  # by operator: the share of the moves that it makes, and counts of their outcomes
    smoothed: Floats  # scratch: the criteria with time smoothed


def new_state(
    network: FieldNetwork, objective: Objective, scale: Criteria, operators: Sized, **own: type
) -> AnnealingState:
    """Return the state of a search that has these operators, and fields of its own in its status."""
    status = records(
        1,
        breaking_ties=bool,
        timed=bool,  # time is part of the energy
        has_trade_off=bool,
        has_load_costs=bool(network.cost_per_kit_km.any()),
        has_risks=bool(network.assault.any() or network.loss.any()),
        service_worth=objective.service.worth if objective.service else 0.0,
        only_ties=bool(objective.service and objective.service.only_ties),
        service_price=float,  # of a service cost of 1, in the energy
        tie_weight=float,  # of the sum of the scaled criteria in the energy
        real_time_share=float,  # of the jump in time at nightfall that the energy keeps
        overrun_price=float,  # of a team's minute past the limit on time
        **own,
        removed_visits=float,  # the mean number in one move
        pieces=int,  # the insertions that a move may make while the solution is incomplete
        visit_price=float,  # what an average visit adds to the energy
        temperature=float,  # in units of the energy
        energy=float,  # of the accepted solution
        best_value=math.inf,
        best_ties=float,
        improvements=int,
    )
    criteria = records(
        6,
        scale=[float(scale[name]) for name in CRITERIA],
        limit=float,
        size=float,  # its value in the accepted solution, or else an estimate
        price=float,  # the slope of the objective
        tie_price=float,
        weight=float,  # of the penalty on its limit, relative to the objective
        penalty=float,
    )
    return AnnealingState(
        status, criteria, records(len(operators), rate=float, **dict.fromkeys(OUTCOMES, int)), np.zeros(6)
    )


def begin_round(
    state: AnnealingState, network: FieldNetwork, objective: Objective, deadline: float, breaking_ties: bool
) -> None:
    """Forget the best solution, and set the limits and the energy of the next round."""
    status, criteria, active = state.status[0], state.criteria, objective.active
    criteria["limit"] = objective_arrays(objective).terms["ceiling"]
    criteria["weight"] = 10.0 if breaking_ties else 1.0
    criteria["limit"][TIME] = min(deadline, criteria["limit"][TIME])
    criteria["limit"][COST] = min(network.budget * (1 + 1e-9), criteria["limit"][COST])
    if service := objective.service:
        criteria["limit"] = np.minimum(criteria["limit"], service.ceilings)
    status["best_value"] = status["best_ties"] = math.inf
    status["breaking_ties"] = breaking_ties
    # The cost of km guides a search well enough by itself, and it is quicker without the other criteria.
    only_km = active == ("cost",) and network.cost_per_km[network.class_type].all()
    status["tie_weight"] = 1.0 if breaking_ties else 0.0 if only_km else _TIE_WEIGHT
    status["timed"] = status["tie_weight"] > 0 or criteria["limit"][TIME] < math.inf
    status["has_trade_off"] = len(active) > 1
    status["real_time_share"] = _NIGHT_SHARE if active == ("time",) else 1.0


@inner_kernel
def update_prices(
    problem: Arrays,
    objective: ObjectiveArrays,
    solution: Arrays,
    work: Arrays,
    state: AnnealingState,
    temperature: float,
) -> None:
    """Linearise the objective at the accepted solution, adapt the penalties, and scale the temperature."""
    status, criteria, move = state.status[0], state.criteria, work.move[0]
    complete = solution.totals[0].missing == 0
    value, size, tie_size = objective_value(objective, solution.values), 0.0, 0.0
    start_minute = problem.constants[0].start_minute
    start_clock = working_clock(problem, start_minute)
    for k in range(6):
        terms, each = objective.terms[k], criteria[k]
        # Only the part of a criterion that moves can change sets the temperature.
        fixed = start_minute if k == TIME else problem.fixed_values[k]
        each.size = max(
            (solution.values[k] if complete else terms.ideal + each.scale) - fixed, 0.05 * each.scale
        )
        each.price = terms.slope
        if objective.p > 1 and value > 0 and complete:
            share = terms.slope * max(0.0, solution.values[k] - terms.ideal) / value
            each.price *= max(_LEAST_SLOPE, share if objective.p == 2 else share**4)
        size, tie_size = size + each.price * each.size, tie_size + each.size / each.scale
    teams, minutes = 0, 0.0
    for team in range(solution.totals[0].teams):
        if solution.teams[team].trips:
            teams, minutes = teams + 1, minutes + solution.teams[team].work - start_clock
    visits, penalised = max(1, solution.totals[0].visits), size
    for k in range(6):
        each = criteria[k]
        each.tie_price = size / (tie_size * each.scale)
        each.penalty = 0.0
        if each.limit < math.inf:
            over = solution.values[k] > each.limit
            if complete:
                each.weight = min(
                    _MOST_PENALTY, max(_LEAST_PENALTY, each.weight * _PENALTY_STEP ** (1 if over else -1))
                )
            each.penalty = each.weight * size / max(each.limit, 0.05 * each.scale)
            if over and k != EQUITY and k != PRIORITY:
                penalised += each.penalty * each.size
    status.visit_price, status.temperature = penalised / visits, temperature * penalised / visits
    if status.service_worth:
        status.service_price = size if status.breaking_ties else status.service_worth
    typical = minutes / visits if complete else 0.1 * criteria[TIME].size
    move.smoothing = max(typical, 1e-9) * (_LEAST_SMOOTHING + _SMOOTHING_SLOPE * temperature)
    halfway = start_clock + 0.5 * criteria[TIME].size
    move.reference = smooth_finish(solution, move.smoothing)[1] if complete else halfway
    move.deadline = working_clock(problem, criteria[TIME].limit)
    status.overrun_price = criteria[TIME].penalty * night_factor(problem) / max(1, teams)


@inner_kernel
def energy(
    problem: Arrays,
    objective: ObjectiveArrays,
    solution: Arrays,
    work: Arrays,
    state: AnnealingState,
) -> float:
    """Return the energy of a measured solution."""
    status, values = state.status[0], state.smoothed
    total = status.service_price * solution.totals[0].service
    for k in range(6):
        values[k] = solution.values[k]
    if status.timed:
        latest, smooth = smooth_finish(solution, work.move[0].smoothing)
        # Only a part of the jump at nightfall is kept, or the search could not pass from one day to the next.
        real, factor = values[TIME], night_factor(problem)
        values[TIME] = factor * smooth + status.real_time_share * (real - factor * latest)
    for k in range(6):
        each = state.criteria[k]
        total += status.tie_weight * each.tie_price * values[k]
        if each.penalty and k != TIME:
            total += each.penalty * soft_excess(values[k] - each.limit, _LIMIT_SMOOTHING * each.limit + 1e-12)
    for team in range(solution.totals[0].teams if status.overrun_price else 0):
        if solution.teams[team].trips:
            total += status.overrun_price * overrun(work, clock_of(solution, team))
    return total if status.breaking_ties else total + objective_value(objective, values)


@inner_kernel
def value_of(objective: ObjectiveArrays, solution: Arrays, state: AnnealingState) -> float:
    """Return a solution's value, as `Objective.value` does."""
    service = state.status[0].service_worth * solution.totals[0].service * (not state.status[0].only_ties)
    return objective_value(objective, solution.values) + service


@inner_kernel
def _tie_score(solution: Arrays, state: AnnealingState) -> float:
    """Return the sum by which solutions of one value are ranked, as `Objective.tie_value` does."""
    total = state.status[0].service_worth * solution.totals[0].service * state.status[0].only_ties
    for k in range(6):
        total += solution.values[k] / state.criteria[k].scale
    return total


@inner_kernel
def is_admitted(solution: Arrays, state: AnnealingState) -> bool:
    """Return whether a solution is complete, and within the limits."""
    within = solution.totals[0].missing == 0
    for k in range(6):
        within &= solution.values[k] <= state.criteria[k].limit
    return within


@inner_kernel
def is_new_best(objective: ObjectiveArrays, solution: Arrays, state: AnnealingState) -> bool:
    """Return whether a plan beats the best. Its energy, in which time is smoothed, may not show that."""
    to_beat = state.status[0].best_value * (1 - TIE) - 1e-12
    return is_admitted(solution, state) and value_of(objective, solution, state) < to_beat


@inner_kernel
def _is_as_good(objective: ObjectiveArrays, solution: Arrays, state: AnnealingState) -> bool:
    most = state.status[0].best_value * (1 + TIE) + 1e-12
    return is_admitted(solution, state) and value_of(objective, solution, state) <= most


@inner_kernel
def breaks_no_tie(objective: ObjectiveArrays, solution: Arrays, state: AnnealingState) -> bool:
    """Return whether only ties are being broken, and a solution is worse than the best."""
    status = state.status[0]
    return (
        status.breaking_ties and status.best_value < math.inf and not _is_as_good(objective, solution, state)
    )


@inner_kernel
def note_if_best(objective: ObjectiveArrays, solution: Arrays, state: AnnealingState) -> bool:
    """Return whether a solution beats the best, or ties with it and wins the tie. If so, note its scores."""
    if not _is_as_good(objective, solution, state):
        return False
    status, ties = state.status[0], _tie_score(solution, state)
    if is_new_best(objective, solution, state) or ties < status.best_ties * (1 - TIE):
        status.best_value, status.best_ties = (
            min(value_of(objective, solution, state), status.best_value),
            ties,
        )
        status.improvements += 1
        return True
    return False


@inner_kernel
def draw_move_prices(problem: Arrays, solution: Arrays, work: Arrays, state: AnnealingState) -> None:
    """Set this move's prices: the slopes of the energy, with some noise where several criteria count."""
    status, move, prices, rng = state.status[0], work.move[0], work.prices, work.rng
    tie_weight = 1e-4 ** uniform(rng) if status.breaking_ties else status.tie_weight
    noisy = status.has_trade_off and uniform(rng) < 0.5
    for k in range(6):
        each = state.criteria[k]
        price = (
            each.price * (not (status.breaking_ties and k == TIME and each.penalty > 0))
            + tie_weight * each.tie_price
        )
        if each.penalty and k != TIME:
            price += each.penalty * (1.0 if solution.values[k] > each.limit else uniform(rng))
        prices[k] = price * math.exp(1.5 * (uniform(rng) - 0.5)) if noisy else price
    prices[TIME] *= night_factor(problem)
    move.service_price = status.service_price * (tie_weight if status.breaking_ties else 1.0)
    move.timed, move.overrun_price = status.timed, status.overrun_price
    move.loads_priced = (status.has_load_costs and prices[COST] > 0) or (
        status.has_risks and prices[SECURITY] + prices[RELIABILITY] > 0
    )
