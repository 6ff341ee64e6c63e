"""Moves of whole trips and routes: between positions, teams and days."""

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import below, uniform
from hybrid_relief.problem.calendar import DAY, midnight_before
from hybrid_relief.solvers.field.dispatch.operation import NONE
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData
from hybrid_relief.solvers.field.dispatch.search.editing import (
    append_stops,
    clear,
    fit,
    set_stop,
    touch,
)
from hybrid_relief.solvers.field.dispatch.search.ruin import end_of
from hybrid_relief.solvers.field.dispatch.search.solution import OWN_STOCK, REBUILT, Solution, Workspace
from hybrid_relief.solvers.field.dispatch.search.teams import offer_team, release


@inner_kernel
def move_trips(problem: DispatchData, solution: Solution, old: Solution, work: Workspace, visit: int) -> None:
    """Make one random move of a visit's trip, from the `old` solution. What no longer fits is removed."""
    team, position, draw = work.visits[visit].team, work.visits[visit].position, uniform(work.rng)
    trip, last = old.stops[team, position].trip, old.teams[team].stops
    first, end = max(1, trip), end_of(old, team, trip)
    if draw < 0.2:
        _swap_tails(problem, solution, old, work, team, position)
        return
    if draw < 0.7:
        _exchange(problem, solution, old, work, team, position)
        return
    _keep(solution, work, team, first)
    if draw < 0.82:  # it changes places with the next trip, or with the next few
        later = end_of(old, team, end) if uniform(work.rng) < 0.7 else last - 1
        append_stops(old, team, end, later, solution, team, work)
        append_stops(old, team, first, end, solution, team, work)
        end = later
    elif draw < 0.88:  # it is driven the other way round
        append_stops(old, team, first, trip + 1, solution, team, work)
        for each in range(end - 1, trip, -1):
            append_stops(old, team, each, each + 1, solution, team, work)
    elif draw < 0.94 and trip:  # it is cut in two
        append_stops(old, team, first, position, solution, team, work)
        append_stops(old, team, trip, trip + 1, solution, team, work)
        end = position
    else:  # it is joined to the trip before
        end = trip + 1
    append_stops(old, team, end, last, solution, team, work)
    _refit(problem, solution, work, team)


@inner_kernel
def _swap_tails(
    problem: DispatchData, solution: Solution, old: Solution, work: Workspace, team: int, position: int
) -> None:
    """Go on from a stop to a near one of another team, and swap the rest of the trips or routes (2-opt*)."""
    rank = below(work.rng, min(10, problem.neighbours.shape[1]))
    entry = work.first_visit[problem.neighbours[old.stops[team, position].place, rank]]
    while entry != NONE and work.visits[entry].next != NONE and uniform(work.rng) < 0.5:
        entry = work.visits[entry].next
    if entry == NONE or work.visits[entry].team == team:
        return
    other, cut = work.visits[entry].team, work.visits[entry].position
    end, other_end = end_of(old, team, position), end_of(old, other, cut)
    if uniform(work.rng) < 0.5:
        end, other_end = old.teams[team].stops - 1, old.teams[other].stops - 1
    _splice(problem, solution, old, work, team, position + 1, end, other, cut, other_end)
    _splice(problem, solution, old, work, other, cut, other_end, team, position + 1, end)


@inner_kernel
def _splice(
    problem: DispatchData,
    solution: Solution,
    old: Solution,
    work: Workspace,
    team: int,
    first: int,
    end: int,
    other: int,
    other_first: int,
    other_end: int,
) -> None:
    """Replace some stops of a team by some of another in the `old` solution. The team may be a new one."""
    home = solution.stops[team, solution.teams[team].stops - 1].place
    is_new = solution.teams[team].stops == 2
    _keep(solution, work, team, first)
    if other_first < other_end:
        append_stops(old, other, other_first, other_end, solution, team, work)
    if not is_new:
        append_stops(old, team, end, old.teams[team].stops, solution, team, work)
    elif solution.teams[team].stops < solution.stops.shape[1]:
        set_stop(solution, team, solution.teams[team].stops, home, NONE)
        solution.teams[team].stops += 1
    else:
        work.move[0].has_failed = True
    _refit(problem, solution, work, team)


@inner_kernel
def _exchange(
    problem: DispatchData, solution: Solution, old: Solution, work: Workspace, team: int, position: int
) -> None:
    """Exchange a trip, or the rest of a route, with what another team does at that time, if anything."""
    rng, other = work.rng, work.visits[below(work.rng, work.move[0].visits)].team
    if uniform(rng) < 0.3:
        near = problem.neighbours[
            old.stops[team, position].place, below(rng, min(8, problem.neighbours.shape[1]))
        ]
        other = work.visits[work.first_visit[near]].team if work.first_visit[near] != NONE else other
    if other == team or uniform(rng) < 0.15:
        other = offer_team(problem, solution, work, below(rng, len(problem.classes)))
        if other == NONE:
            return
    first, count = max(1, old.stops[team, position].trip), solution.teams[other].stops
    minute, cut, draw = old.stops[team, first - 1].end, end_of(solution, other, 0), uniform(rng)
    minute = minute if uniform(rng) < 0.7 else uniform(rng) * solution.values[0]
    while cut < count - 1:
        following = end_of(old, other, cut)
        if old.stops[other, cut - 1].end + old.stops[other, following - 1].end > 2 * minute:
            break
        cut = following
    end, other_end = end_of(old, team, first), cut if draw < 0.3 else end_of(solution, other, cut)
    if draw > 0.65:
        end, other_end = old.teams[team].stops - 1, count - 1
    if cut == 1 and (count == 2 or draw > 0.65):  # the hire goes with the first trip
        solution.teams[other].not_before = (
            midnight_before(problem.constants[0].offset, old.stops[team, first].end)
            * problem.constants[0].has_hire
        )
    if first == 1 and cut < other_end and problem.constants[0].has_hire:
        solution.teams[team].not_before = midnight_before(
            problem.constants[0].offset, old.stops[other, cut].end
        )
    _splice(problem, solution, old, work, team, first, end, other, cut, other_end)
    _splice(problem, solution, old, work, other, cut, other_end, team, first, end)


@inner_kernel
def _keep(solution: Solution, work: Workspace, team: int, count: int) -> None:
    """Cut a route down to its first stops, with their drops. The rest must be appended to some route."""
    route, drops, kept = solution.teams[team], solution.drops[team], 0
    touch(work, team, REBUILT)
    for number in range(route.drops):
        if drops[number].stop < count:
            drops[kept], kept = drops[number], kept + 1
    route.stops, route.drops = count, kept


@inner_kernel
def _refit(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> None:
    """Let a route that has been pieced together choose its paths again, and take out what does not fit."""
    for position in range(solution.teams[team].stops):
        solution.stops[team, position].table = NONE
    if not work.move[0].has_failed:
        fit(problem, solution, work, team)


@inner_kernel
def shift_days(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> None:
    """Hire a team a day or two sooner or later."""
    days = (1 + (uniform(work.rng) < 0.3)) * (1 if uniform(work.rng) < 0.5 else -1)
    touch(work, team, REBUILT)
    solution.teams[team].not_before = midnight_before(
        problem.constants[0].offset, solution.stops[team, 1].end + days * DAY
    )


@inner_kernel
def regroup(problem: DispatchData, solution: Solution, old: Solution, work: Workspace, team: int) -> None:
    """Give a team's route to other vehicles, or dissolve it. Another team may be dissolved to free some."""
    rng, other = work.rng, work.visits[below(work.rng, work.move[0].visits)].team
    if other != team and problem.sizes.shape[1] > 1 and uniform(rng) < 0.5:
        _dissolve(problem, solution, work, other)
    if team <= OWN_STOCK + problem.constants[0].teams_under_way or uniform(rng) < 0.3:
        _dissolve(problem, solution, work, team)
        return
    release(solution, work, team)
    new = offer_team(problem, solution, work, below(rng, len(problem.classes)))
    new = new if new != NONE else offer_team(problem, solution, work, old.members[team, 0])
    if new == NONE:
        work.move[0].has_failed = True
        return
    solution.teams[new].not_before = old.teams[team].not_before
    _splice(problem, solution, old, work, new, 1, 1, team, 1, old.teams[team].stops - 1)


@inner_kernel
def _dissolve(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> None:
    clear(problem, solution, work, team)
    if team > OWN_STOCK + problem.constants[0].teams_under_way:
        release(solution, work, team)
