"""The simulated annealing loop: make a move, then accept it or undo it. Lateness comes before all else."""

import math

from hybrid_relief.jit.by_reference import by_reference
from hybrid_relief.jit.compiler import entry_point, inner_kernel
from hybrid_relief.jit.state import uniform
from hybrid_relief.solvers.common.objective import ObjectiveArrays
from hybrid_relief.solvers.field.dispatch.search.amounts import reassign_at_random
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData
from hybrid_relief.solvers.field.dispatch.search.editing import fit, touch, undo_amounts
from hybrid_relief.solvers.field.dispatch.search.measuring import (
    add_up,
    measure_amounts,
    sum_times,
)
from hybrid_relief.solvers.field.dispatch.search.prices import (
    adapt_prices,
    against_best,
    dispatch_energy,
    draw_settings,
)
from hybrid_relief.solvers.field.dispatch.search.recreate import recreate, tidy
from hybrid_relief.solvers.field.dispatch.search.ruin import (
    draw_visit,
    index_visits,
    remove_own_and_returned,
    remove_strings,
    remove_units,
)
from hybrid_relief.solvers.field.dispatch.search.solution import (
    OWN_STOCK,
    REBUILT,
    Solution,
    Workspace,
    copy_changes,
    copy_solution,
)
from hybrid_relief.solvers.field.dispatch.search.teams import describe_team, offer_teams, release_unused
from hybrid_relief.solvers.field.dispatch.search.timetable import time_together
from hybrid_relief.solvers.field.dispatch.search.trip_moves import move_trips, regroup, shift_days
from hybrid_relief.solvers.field.search.energy import (
    TIE,
    AnnealingState,
    breaks_no_tie,
    is_admitted,
    is_new_best,
    note_if_best,
    update_prices,
)

OPERATORS = ("strings", "trips", "units", "teams", "days")  # the first is taken when no other is drawn
STRINGS, TRIPS, UNITS, TEAMS, DAYS = range(len(OPERATORS))
_PRICE_INTERVAL = 50  # moves
_LEAST_PIECES, _MOST_PIECES = 2, 400  # insertions in one move; the limit keeps a move short
_NEW_TEAMS = 4  # on offer in one move
_RECHECK_RATE = 0.02  # of moves that are timed with new queues although they seem no good with the old


@entry_point
def run(
    problem: DispatchData,
    objective: ObjectiveArrays,
    solutions: tuple[Solution, Solution, Solution],
    work: Workspace,
    state: AnnealingState,
    moves: int,
    temperature: float,
) -> bool:
    """Make moves on the working, the accepted and the best solution.

    The temperature is a share of what an average visit adds to the objective. With no moves, it accepts the
    working solution that Python wrote, and returns False if that cannot be timed.
    """
    working, accepted, best = (
        by_reference(solutions[0]),
        by_reference(solutions[1]),
        by_reference(solutions[2]),
    )
    return _run(
        by_reference(problem),
        by_reference(objective),
        working,
        accepted,
        best,
        by_reference(work),
        by_reference(state),
        moves,
        temperature,
    )


@inner_kernel
def _run(
    problem: DispatchData,
    objective: ObjectiveArrays,
    working: Solution,
    accepted: Solution,
    best: Solution,
    work: Workspace,
    state: AnnealingState,
    moves: int,
    temperature: float,
) -> bool:
    status, move = state.status[0], work.move[0]
    if moves == 0:
        is_timed = _adopt(problem, objective, working, work, state)
        copy_changes(working, accepted, work)
        copy_solution(working, accepted)
        index_visits(working, work)
        move.changes, status.pieces = 0, _MOST_PIECES
        if is_timed:
            _keep_if_best(objective, working, best, work, state)
        return is_timed
    for number in range(moves):
        if number % _PRICE_INTERVAL == 0:
            if work.stop[0]:
                break
            adapt_prices(problem, objective, working, work, state, temperature)
        before, outcomes = status.energy, state.operators[_move(problem, working, accepted, work, state)]
        outcomes.tried += 1
        if _is_accepted(problem, objective, working, accepted, work, state):
            copy_changes(working, accepted, work)
            index_visits(working, work)
            move.changes = 0
            outcomes.accepted += 1
            outcomes.better += status.energy < before - TIE * abs(before)
            outcomes.best += _keep_if_best(objective, working, best, work, state)
        else:
            undo_amounts(problem, working, work, 0)
            copy_changes(accepted, working, work)
    return True


@inner_kernel
def _adopt(
    problem: DispatchData,
    objective: ObjectiveArrays,
    solution: Solution,
    work: Workspace,
    state: AnnealingState,
) -> bool:
    """Measure a solution that Python wrote, and take out of it what does not fit."""
    work.move[0].has_failed = False
    measure_amounts(problem, solution, work)
    update_prices(problem, objective, solution, work, state, 0.0)
    draw_settings(problem, solution, work, state)
    for team in range(solution.totals[0].teams):
        touch(work, team, REBUILT)
        if team != OWN_STOCK:
            describe_team(problem, solution, team)
            fit(problem, solution, work, team)
        tidy(problem, solution, work, team)
    release_unused(problem, solution, work)
    add_up(problem, solution)
    return not work.move[0].has_failed and _time_together(problem, solution, work)


@inner_kernel
def _move(
    problem: DispatchData, solution: Solution, old: Solution, work: Workspace, state: AnnealingState
) -> int:
    """Ruin a part of the solution, recreate it, and return the operator that ruined it."""
    status, move, rng, building = state.status[0], work.move[0], work.rng, solution.totals[0].missing > 0
    draw_settings(problem, solution, work, state)
    move.pieces, move.has_failed, move.amounts_changed = (
        status.pieces if building else _MOST_PIECES,
        False,
        False,
    )
    operator, draw = STRINGS, uniform(rng)
    for each in range(len(state.operators)):
        operator, draw = (
            each if 0 <= draw < state.operators[each].rate else operator,
            draw - state.operators[each].rate,
        )
    operator = TEAMS if status.stuck > 10 and uniform(rng) < 0.3 else operator
    if move.visits:
        is_pressed = (status.timed or solution.totals[0].late > 0) and uniform(rng) < 0.3
        _ruin(
            problem,
            solution,
            old,
            work,
            operator,
            draw_visit(solution, work, is_pressed),
            status.removed_visits,
        )
    if move.has_failed:
        return operator
    remove_own_and_returned(problem, solution, work)
    for row in range(move.changed_teams):
        team = work.team_lists[row].changed
        if solution.teams[team].size or team == OWN_STOCK:
            tidy(problem, solution, work, team)
    release_unused(problem, solution, work)
    while problem.constants[0].free_amounts and uniform(rng) < 0.4:
        reassign_at_random(problem, solution, work)
    if solution.totals[0].missing:
        offer_teams(problem, solution, work, len(problem.classes) if building else _NEW_TEAMS)
        recreate(problem, solution, work, building)
        release_unused(problem, solution, work)
    return operator


@inner_kernel
def _ruin(
    problem: DispatchData,
    solution: Solution,
    old: Solution,
    work: Workspace,
    operator: int,
    visit: int,
    visits: float,
) -> None:
    team, position = work.visits[visit].team, work.visits[visit].position
    if operator == TRIPS:
        move_trips(problem, solution, old, work, visit)
    elif operator == TEAMS:
        regroup(problem, solution, old, work, team)
    elif operator == UNITS:
        remove_units(problem, solution, work, team, position)
    elif operator == DAYS:
        shift_days(problem, solution, work, team)
    if operator == STRINGS or (operator >= UNITS and operator != TEAMS and uniform(work.rng) < 0.4):
        remove_strings(problem, solution, work, visit, visits)
    # A store that has run out can only be relieved from elsewhere.
    if operator == STRINGS and problem.constants[0].stores > 1 and uniform(work.rng) < 0.1:
        remove_strings(problem, solution, work, draw_visit(solution, work, False), visits / 2)


@inner_kernel
def _time_together(problem: DispatchData, solution: Solution, work: Workspace) -> bool:
    """Replace the teams' own timetables by one with queues, if they share anything."""
    if not solution.totals[0].is_shared:
        return True
    if not time_together(problem, solution, work):
        return False
    for team in range(solution.totals[0].teams):
        if solution.teams[team].is_shared:
            sum_times(problem, solution, team)
    add_up(problem, solution)
    return True


@inner_kernel
def _is_accepted(
    problem: DispatchData,
    objective: ObjectiveArrays,
    working: Solution,
    accepted: Solution,
    work: Workspace,
    state: AnnealingState,
) -> bool:
    """Measure the working solution, and decide on it. Fewer missing units come first, then the energy."""
    status, move, gained = (
        state.status[0],
        work.move[0],
        accepted.totals[0].missing - working.totals[0].missing,
    )
    status.stuck = (status.stuck + 1) * (accepted.totals[0].missing > 0)
    if gained < 0 or move.has_failed:
        return False
    threshold = math.inf if gained else status.energy - status.temperature * math.log(1 - uniform(work.rng))
    if move.amounts_changed:
        measure_amounts(problem, working, work)
    add_up(problem, working)
    new_energy = dispatch_energy(problem, objective, working, work, state)
    if working.totals[0].is_shared:
        # With the old queues most moves can be rejected, and need no event loop.
        if new_energy > threshold + 1e-12 * abs(threshold) and uniform(work.rng) > _RECHECK_RATE:
            return False
        is_timed = _time_together(problem, working, work)
        # If what a move builds cannot be timed, the next builds less, so that the part that can be is found.
        status.pieces = (
            min(_MOST_PIECES, 2 * status.pieces) if is_timed else max(_LEAST_PIECES, status.pieces // 2)
        )
        if not is_timed:
            return False
        new_energy = dispatch_energy(problem, objective, working, work, state)
    order = against_best(working, work)
    is_best = (
        is_admitted(working, state) if order < 0 else order == 0 and is_new_best(objective, working, state)
    )
    if not is_best and (new_energy > threshold or breaks_no_tie(objective, working, state)):
        return False
    status.energy, status.stuck = new_energy, status.stuck * (gained == 0)
    return True


@inner_kernel
def _keep_if_best(
    objective: ObjectiveArrays, solution: Solution, best: Solution, work: Workspace, state: AnnealingState
) -> bool:
    order = against_best(solution, work)
    if order < 0 and is_admitted(solution, state):
        work.move[0].best_late, state.status[0].best_value = solution.totals[0].late, math.inf
    is_best = order <= 0 and note_if_best(objective, solution, state)
    if is_best:
        copy_solution(solution, best)
    return is_best
