"""The simulated annealing loop: make a move, then accept it or undo it."""

import math

from hybrid_relief.jit.by_reference import by_reference
from hybrid_relief.jit.compiler import entry_point, inner_kernel
from hybrid_relief.jit.state import below, uniform
from hybrid_relief.solvers.common.objective import ObjectiveArrays
from hybrid_relief.solvers.field.search.amounts import reassign_at_random, rebalance
from hybrid_relief.solvers.field.search.clock import clock_of, set_clock
from hybrid_relief.solvers.field.search.editing import trim_surplus
from hybrid_relief.solvers.field.search.energy import (
    TIE,
    AnnealingState,
    breaks_no_tie,
    draw_move_prices,
    energy,
    is_new_best,
    note_if_best,
    update_prices,
)
from hybrid_relief.solvers.field.search.measuring import (
    count_missing,
    measure_amounts,
    measure_routes,
    measure_waits,
)
from hybrid_relief.solvers.field.search.meetings import bring_home, change_meetings
from hybrid_relief.solvers.field.search.problem import SearchData
from hybrid_relief.solvers.field.search.recreate import recreate
from hybrid_relief.solvers.field.search.ruin import (
    index_visits,
    late_trip,
    move_trips,
    random_trip,
    remove_kits,
    remove_strings,
)
from hybrid_relief.solvers.field.search.solution import NONE, Solution, Workspace, copy_changes, copy_solution
from hybrid_relief.solvers.field.search.team_moves import (
    draw_team_size,
    list_teams,
    offer_teams,
    refit,
    regroup,
    release_unused,
)

# The ways in which a move ruins a solution. The first is taken when no other is drawn.
OPERATORS = ("strings", "trips", "kits", "teams", "meetings")
STRINGS, TRIPS, KITS, TEAMS, MEETINGS = range(len(OPERATORS))

# What a call of `run` is for.
ANNEAL, ADOPT, ADOPT_WITH_PATHS, TIMETABLE = range(4)
_PRICE_INTERVAL = 50  # moves
_LEAST_PIECES, _MOST_PIECES = 2, 400  # insertions in one move; the limit keeps a move short
_CLEARING_RATE = 0.7  # of the moves in an operation that is under way
_FEW_NEW_TEAMS, _MANY_NEW_TEAMS = 3, 20  # formed from idle vehicles, for a move to choose from
_STUCK_AFTER, _MEETINGS_RATE_IF_STUCK = 30, 0.5  # moves that bring an incomplete solution no further
_NOISE_RATE = 0.03
_RUIN_WITH_MEETINGS_RATE = 0.7


@entry_point
def run(
    problem: SearchData,
    objective: ObjectiveArrays,
    solutions: tuple[Solution, Solution, Solution],
    work: Workspace,
    state: AnnealingState,
    task: int,
    moves: int,
    temperature: float,
) -> bool:
    """Do one task on the working, the accepted and the best solution, and return whether it succeeded.

    ANNEAL makes `moves` moves, at a temperature that is a share of what an average visit adds to the
    objective. ADOPT accepts the working solution that Python wrote; ADOPT_WITH_PATHS keeps its tables too.
    TIMETABLE writes the best solution's halts. They share one entry point since each is compiled anew.
    """
    return _run(
        by_reference(problem),
        by_reference(objective),
        by_reference(solutions[0]),
        by_reference(solutions[1]),
        by_reference(solutions[2]),
        by_reference(work),
        by_reference(state),
        task,
        moves,
        temperature,
    )


@inner_kernel
def _run(
    problem: SearchData,
    objective: ObjectiveArrays,
    working: Solution,
    accepted: Solution,
    best: Solution,
    work: Workspace,
    state: AnnealingState,
    task: int,
    moves: int,
    temperature: float,
) -> bool:
    """Do the task of `run`, on pointers to its tuples."""
    if task == TIMETABLE:
        count_missing(problem, best, work)
        timed = measure_waits(problem, best, work, True)
        copy_changes(best, best, work)
        return timed
    if task != ANNEAL and not _adopt(
        problem, objective, working, accepted, best, work, state, task == ADOPT_WITH_PATHS
    ):
        return False
    for number in range(moves):
        if number % _PRICE_INTERVAL == 0:
            if work.stop[0]:
                break
            update_prices(problem, objective, working, work, state, temperature)
            state.status[0].energy = _energy(problem, objective, working, work, state)
        status, before = state.status[0], state.status[0].energy
        outcomes = state.operators[_move(problem, working, work, state)]
        outcomes.tried += 1
        status.stuck = (status.stuck + 1) * (0 < accepted.totals[0].missing <= working.totals[0].missing)
        if _is_accepted(problem, objective, working, accepted, work, state):
            copy_changes(working, accepted, work)
            index_visits(working, work)
            outcomes.accepted += 1
            outcomes.better += status.energy < before - TIE * abs(before)
            outcomes.best += _keep_if_best(objective, working, best, state)
        else:
            copy_changes(accepted, working, work)
    return True


@inner_kernel
def _adopt(
    problem: SearchData,
    objective: ObjectiveArrays,
    working: Solution,
    accepted: Solution,
    best: Solution,
    work: Workspace,
    state: AnnealingState,
    keep_tables: bool,
) -> bool:
    """Measure the working solution and accept it, unless it cannot be driven."""
    for team in range(working.totals[0].teams):
        refit(problem, working, work, team)
    for place in range(0 if keep_tables else len(problem.places)):
        if not problem.places[place].is_store:
            trim_surplus(problem, working, work, place)
    release_unused(problem, working, work)
    bring_home(problem, working, work)
    count_missing(problem, working, work)
    measure_amounts(problem, working)
    valid = measure_routes(problem, working, work, keep_tables) and measure_waits(
        problem, working, work, False
    )
    if valid and not keep_tables and problem.tables.shape[1] > 1:
        valid = _choose_paths(problem, objective, working, work, state)
    copy_changes(working, accepted, work)
    copy_solution(working, accepted)
    if valid:
        index_visits(working, work)
        state.status[0].pieces = _MOST_PIECES
        _keep_if_best(objective, working, best, state)
    return valid


@inner_kernel
def _choose_paths(
    problem: SearchData,
    objective: ObjectiveArrays,
    solution: Solution,
    work: Workspace,
    state: AnnealingState,
) -> bool:
    """Give each leg of a measured solution the path that suits the objective, and measure it again."""
    update_prices(problem, objective, solution, work, state, 0.0)
    draw_move_prices(problem, solution, work, state)
    for team in range(solution.totals[0].teams):
        set_clock(work, team, clock_of(solution, team))
        refit(problem, solution, work, team)
    return measure_routes(problem, solution, work, False) and measure_waits(problem, solution, work, False)


@inner_kernel
def _move(problem: SearchData, solution: Solution, work: Workspace, state: AnnealingState) -> int:
    """Ruin a part of the solution, recreate it, and return the operator that ruined it."""
    status, move, rng = state.status[0], work.move[0], work.rng
    free_amounts, building = problem.constants[0].free_amounts, solution.totals[0].missing > 0
    draw_move_prices(problem, solution, work, state)
    _draw_insertion_settings(problem, solution, work, status.pieces == _LEAST_PIECES)
    move.pieces = status.pieces if building else _MOST_PIECES
    trip = random_trip(solution, work)
    if trip != NONE and status.timed and uniform(rng) < status.late_trip_rate:
        trip = late_trip(solution, work)
    operator = _draw_operator(work, state, trip != NONE)
    move.may_strand = operator == MEETINGS or (building and problem.constants[0].is_under_way)
    move.overdraw |= operator == MEETINGS and uniform(rng) < 0.5
    _ruin(problem, solution, work, operator, trip, status.removed_visits)
    list_teams(solution, work)
    offer_teams(problem, solution, work, _MANY_NEW_TEAMS if building or operator == TEAMS else _FEW_NEW_TEAMS)
    if operator == TRIPS:  # which may go to the teams that were just offered
        move_trips(problem, solution, work, trip)
    while free_amounts and operator != TRIPS and uniform(rng) < status.reassign_rate:
        reassign_at_random(problem, solution, work)
    if status.timed:
        measure_routes(problem, solution, work, False)
    for row in range(move.active_teams):
        team = work.team_lists[row].active
        set_clock(work, team, clock_of(solution, team))
    recreate(problem, solution, work)
    if free_amounts and uniform(rng) < status.rebalance_rate:
        for row in range(move.changed_trips):
            rebalance(problem, solution, work, work.trip_lists[row].changed)
    release_unused(problem, solution, work)
    if state.operators[MEETINGS].rate or problem.constants[0].is_under_way:
        bring_home(problem, solution, work)
    count_missing(problem, solution, work)
    return operator


@inner_kernel
def _draw_operator(work: Workspace, state: AnnealingState, has_trips: bool) -> int:
    draw, is_stuck = uniform(work.rng), state.status[0].stuck > _STUCK_AFTER
    if is_stuck and state.operators[MEETINGS].rate and uniform(work.rng) < _MEETINGS_RATE_IF_STUCK:
        return MEETINGS
    for operator in range(len(state.operators) if has_trips else 0):
        draw -= state.operators[operator].rate
        if draw < 0:
            return operator
    return STRINGS


@inner_kernel
def _ruin(
    problem: SearchData, solution: Solution, work: Workspace, operator: int, trip: int, visits: float
) -> None:
    work.move[0].closed_trip = trip if operator == KITS else NONE
    if operator == TEAMS:
        regroup(problem, solution, work, solution.trips[trip].team)
        work.move[0].team_size = draw_team_size(problem, solution, work)
    elif operator == KITS:
        remove_kits(solution, work, trip)
    elif (
        operator != TRIPS
        and trip != NONE
        and (operator == STRINGS or uniform(work.rng) < _RUIN_WITH_MEETINGS_RATE)
    ):
        remove_strings(problem, solution, work, trip, visits)
    if operator == MEETINGS:
        change_meetings(problem, solution, work)


@inner_kernel
def _draw_insertion_settings(problem: SearchData, solution: Solution, work: Workspace, untimed: bool) -> None:
    """Draw the settings of this move's greedy insertion at random, so that moves differ.

    The search is `untimed` if its recent moves had no timetable. It then tries part loads, which are unloaded
    sooner, and so may get a team to safety by dusk.
    """
    move, rng = work.move[0], work.rng
    move.metric = below(rng, problem.tables.shape[1])
    move.team_size = draw_team_size(problem, solution, work)
    move.overdraw = uniform(rng) < (0.25 if problem.constants[0].has_hubs else 0.01)
    move.clearing = problem.constants[0].is_under_way and uniform(rng) < _CLEARING_RATE
    move.refill_share = 1.3 * uniform(rng)
    move.by_ratio = uniform(rng) < 0.5
    move.fill_hope = max(0.0, 2 * uniform(rng) - 1)
    # Nights and waits are not priced, so the trip that seems best may never be.
    move.noise = 3.0 * (untimed or uniform(rng) < _NOISE_RATE)
    move.load_share = min(1.0, 1.5 * (1 - uniform(rng))) if untimed else 1.0


@inner_kernel
def _is_accepted(
    problem: SearchData,
    objective: ObjectiveArrays,
    working: Solution,
    accepted: Solution,
    work: Workspace,
    state: AnnealingState,
) -> bool:
    """Measure the working solution, and decide on it. Fewer missing kits come first, then the energy."""
    status, gained = state.status[0], accepted.totals[0].missing - working.totals[0].missing
    if gained < 0:
        return False
    threshold = math.inf if gained else status.energy - status.temperature * math.log(1 - uniform(work.rng))
    if problem.constants[0].free_amounts:
        measure_amounts(problem, working)
    valid = measure_routes(problem, working, work, False)
    # Where time does not count, most moves can be rejected without a timetable.
    if valid and not status.timed and _energy(problem, objective, working, work, state) > threshold:
        return False
    valid = valid and measure_waits(problem, working, work, False)
    # If what a move builds cannot be timed, the next builds less, so that the part that can be is found.
    status.pieces = min(_MOST_PIECES, 2 * status.pieces) if valid else max(_LEAST_PIECES, status.pieces // 2)
    new_energy = _energy(problem, objective, working, work, state) if valid else math.inf
    if not valid or (new_energy > threshold and not is_new_best(objective, working, state)):
        return False
    if breaks_no_tie(objective, working, state):
        return False
    status.energy = new_energy
    return True


@inner_kernel
def _energy(
    problem: SearchData,
    objective: ObjectiveArrays,
    solution: Solution,
    work: Workspace,
    state: AnnealingState,
) -> float:
    followers = state.status[0].follower_price * state.status[0].temperature * solution.totals[0].followers
    return energy(problem, objective, solution, work, state) + followers


@inner_kernel
def _keep_if_best(
    objective: ObjectiveArrays, solution: Solution, best: Solution, state: AnnealingState
) -> bool:
    is_best = note_if_best(objective, solution, state)
    if is_best:
        copy_solution(solution, best)
    return is_best
