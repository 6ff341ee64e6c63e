"""What this search adds to the shared energy, which is lateness above all, and the settings of each move."""

import math

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import below, uniform
from hybrid_relief.problem.criteria import COST, TIME
from hybrid_relief.solvers.common.objective import ObjectiveArrays
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData
from hybrid_relief.solvers.field.dispatch.search.measuring import (
    SPARE_HIRE_SHARE,
)
from hybrid_relief.solvers.field.dispatch.search.recreate import note_finish
from hybrid_relief.solvers.field.dispatch.search.solution import (
    Solution,
    Workspace,
)
from hybrid_relief.solvers.field.search.energy import (
    AnnealingState,
    draw_move_prices,
    energy,
    update_prices,
)

# The price of a usual drop that is a usual visit's minutes late, in visits. It adapts between these limits.
FIRST_LATE_FACTOR, _LEAST_LATE_FACTOR, _MOST_LATE_FACTOR, _LATE_STEP = 100.0, 0.3, 1e4, 1.05
_LATE_TOLERANCE = 1e-6
_SPLIT_RATE = 0.08  # of moves that split a need as readily as they keep it whole
_STOP_SHARE = 0.015  # of a visit's price, for each handling


@inner_kernel
def adapt_prices(
    problem: DispatchData,
    objective: ObjectiveArrays,
    solution: Solution,
    work: Workspace,
    state: AnnealingState,
    temperature: float,
) -> None:
    """Update the shared prices, and that of lateness, so that the search keeps close to the least found."""
    update_prices(problem, objective, solution, work, state, temperature)
    status, move, totals, weight = (
        state.status[0],
        work.move[0],
        solution.totals[0],
        problem.constants[0].usual_weight,
    )
    if not totals.missing:
        is_later = totals.late > _LATE_TOLERANCE and not totals.late <= move.best_late * (1 + _LATE_TOLERANCE)
        # As long as no plan is on time, lateness stays dear.
        least = _LEAST_LATE_FACTOR if move.best_late <= _LATE_TOLERANCE else FIRST_LATE_FACTOR
        move.late_factor = min(
            _MOST_LATE_FACTOR, max(least, move.late_factor * _LATE_STEP ** (1 if is_later else -1))
        )
    minutes = totals.busy / totals.visits if totals.visits and totals.busy else 60.0
    move.visit_price, move.stop_price = status.visit_price, _STOP_SHARE * status.visit_price
    if totals.missing:  # the visits so far are too few to share the price
        move.visit_price = (
            status.visit_price * max(1, totals.visits) / max(totals.visits, problem.constants[0].visits)
        )
        move.stop_price = _STOP_SHARE * move.visit_price
    move.late_price = move.late_factor * move.visit_price / (weight * minutes)
    move.late_weight = weight * (move.best_late <= _LATE_TOLERANCE or move.best_late == math.inf)
    status.energy = dispatch_energy(problem, objective, solution, work, state)


@inner_kernel
def dispatch_energy(
    problem: DispatchData,
    objective: ObjectiveArrays,
    solution: Solution,
    work: Workspace,
    state: AnnealingState,
) -> float:
    totals, move, cost, status = solution.totals[0], work.move[0], state.criteria[COST], state.status[0]
    total = energy(problem, objective, solution, work, state) + move.stop_price * totals.handlings
    cost_price = cost.price * (not status.breaking_ties) + status.tie_weight * cost.tie_price
    total -= cost_price * SPARE_HIRE_SHARE * totals.spare_hire
    return total + move.late_price * (totals.late + move.late_weight * totals.late_minutes)


@inner_kernel
def draw_settings(problem: DispatchData, solution: Solution, work: Workspace, state: AnnealingState) -> None:
    """Draw this move's prices, and the settings of its greedy insertion, so that moves differ.

    If the last moves could not be timed, it tries part loads, which may get a team to safety by dusk.
    """
    move, rng, constants, teams = work.move[0], work.rng, problem.constants[0], 0
    draw_move_prices(problem, solution, work, state)
    for team in range(solution.totals[0].teams):
        teams += solution.teams[team].trips > 0
        note_finish(solution, work, team)
    move.minute_price = work.prices[TIME] / max(1, teams) + move.overrun_price
    if problem.tables.shape[1] > 2 and uniform(rng) < (0.5 if solution.totals[0].late else 0.1):
        move.minute_price = (
            move.minute_price * uniform(rng) + move.late_price * constants.usual_weight * uniform(rng) ** 4
        )
    is_stuck = state.status[0].stuck > 10 and uniform(rng) < 0.5
    move.metric = below(rng, problem.tables.shape[1] - 1)
    move.transfers = constants.stores > 1 and uniform(rng) < (0.3 if constants.has_hubs else 0.01)
    move.refill_share, move.hurry = (
        1.3 * uniform(rng),
        move.late_price * constants.usual_weight * uniform(rng) ** 4,
    )
    move.fill_hope = max(0.0, 2 * uniform(rng) - 1)
    move.split_price = 1.0 if uniform(rng) < _SPLIT_RATE else 1 / (uniform(rng) ** 3 + 1e-6)
    move.is_patient, move.fills_both = uniform(rng) < 0.7, uniform(rng) < 0.5
    move.spreads = move.timed and uniform(rng) < 0.2
    move.noise = 3.0 if is_stuck else 0.5 * (uniform(rng) < 0.05)
    if (
        solution.totals[0].missing and not state.status[0].stuck
    ):  # a first plan has whole needs on large trips
        move.fill_hope, move.split_price, move.is_patient, move.noise = 1.0, 1e3, True, 0.0
    move.load_share = min(1.0, 1.5 * (1 - uniform(rng))) if is_stuck else 1.0


@inner_kernel
def against_best(solution: Solution, work: Workspace) -> int:
    """Return -1, 0 or 1 if a solution is less late than the best, as late, or later."""
    late, best = solution.totals[0].late, work.move[0].best_late
    margin = _LATE_TOLERANCE * (1 + late)
    return -1 if late < best - margin else int(late > best + margin)
