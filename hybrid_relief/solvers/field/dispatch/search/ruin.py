"""Ruin: removing strings of stops, or a part of what a stop gets.

String removal follows Christiaens and Vanden Berghe (Transportation Science 54, 2020).
"""

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import below, uniform
from hybrid_relief.solvers.field.dispatch.operation import NONE
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData
from hybrid_relief.solvers.field.dispatch.search.editing import (
    reduce_drop,
    touch,
)
from hybrid_relief.solvers.field.dispatch.search.solution import OWN_STOCK, REBUILT, Solution, Workspace
from hybrid_relief.solvers.field.search.clock import clock_of

_LONGEST_STRING = 10
_SPLIT_STRING_RATE = 0.5
_TRIPS_AT_A_PLACE = 3.0  # of the trips to a place that takes many loads, about this many are ruined


@inner_kernel
def index_visits(solution: Solution, work: Workspace) -> None:
    """List the stops at which something is unloaded, and link those of each place."""
    for place in range(len(work.first_visit)):
        work.first_visit[place] = NONE
    used = 0
    for team in range(solution.totals[0].teams):
        for position in range(1, solution.teams[team].stops - 1):
            stop, visit = solution.stops[team, position], work.visits[used]
            if stop.store == NONE:
                visit.team, visit.position, visit.next = team, position, work.first_visit[stop.place]
                work.first_visit[stop.place], used = used, used + 1
    work.move[0].visits = used


@inner_kernel
def draw_visit(solution: Solution, work: Workspace, pressed: bool) -> int:
    """Return a random visit. If `pressed`, it is more likely of a team that is late or finishes last."""
    visit = below(work.rng, work.move[0].visits)
    for _ in range(8 if pressed else 0):
        other = below(work.rng, work.move[0].visits)
        one, two = work.visits[visit].team, work.visits[other].team
        if (solution.teams[two].late, clock_of(solution, two)) > (
            solution.teams[one].late,
            clock_of(solution, one),
        ):
            visit = other
    return visit


@inner_kernel
def remove_strings(
    problem: DispatchData, solution: Solution, work: Workspace, visit: int, mean: float
) -> None:
    """Mark a string of stops on each of several trips near a visit as removed, so many stops on average."""
    rng, visits, trips = work.rng, work.visits, 0
    for team in range(solution.totals[0].teams):
        trips += solution.teams[team].trips
    longest = min(_LONGEST_STRING, work.move[0].visits / max(1, trips))
    strings = int(uniform(rng) * max(1.0, 4 * mean / (1 + longest) - 1))
    seed, at_any_time = solution.stops[visits[visit].team, visits[visit].position], uniform(rng) < 0.5
    _remove_string(solution, work, visits[visit].team, visits[visit].position, longest)
    for place in problem.neighbours[seed.place]:
        entry, count = work.first_visit[place], 0
        while entry != NONE:
            entry, count = visits[entry].next, count + 1
        entry = work.first_visit[place]
        while entry != NONE and strings > 0:
            team, position, entry = visits[entry].team, visits[entry].position, visits[entry].next
            stop = solution.stops[team, position]
            is_near = at_any_time or (stop.earliest <= seed.due and seed.earliest <= stop.due)
            if (
                is_near
                and not solution.stops[team, stop.trip].is_removed
                and uniform(rng) * count < _TRIPS_AT_A_PLACE
            ):
                _remove_string(solution, work, team, position, longest)
                strings -= 1
        if strings <= 0:
            return


@inner_kernel
def _remove_string(solution: Solution, work: Workspace, team: int, position: int, longest: float) -> None:
    """Mark consecutive stops around one as removed, and their trip as ruined. A split string spares some."""
    rng, stops, trip = work.rng, solution.stops[team], solution.stops[team, position].trip
    count, at, spared = end_of(solution, team, trip) - trip - 1, position - trip - 1, 0
    length = min(count, 1 + int(uniform(rng) * min(count, longest + 0.5)))
    if 1 < length < count and uniform(rng) < _SPLIT_STRING_RATE:
        spared = 1 + below(rng, count - length)
    lowest, highest = max(0, at - length - spared + 1), min(at, count - length - spared)
    first = lowest + below(rng, highest - lowest + 1)
    gap = first + 1 + below(rng, length - 1)
    touch(work, team, REBUILT)
    stops[trip].is_removed = True
    for each in range(first, first + length + spared):
        stops[trip + 1 + each].is_removed |= not gap <= each < gap + spared


@inner_kernel
def end_of(solution: Solution, team: int, position: int) -> int:
    """Return the position of the next loading after this one, or else that of home."""
    last = solution.teams[team].stops - 1
    position = min(position + 1, last)
    while position < last and solution.stops[team, position].store == NONE:
        position += 1
    return position


@inner_kernel
def remove_units(
    problem: DispatchData, solution: Solution, work: Workspace, team: int, position: int
) -> None:
    """Remove a part of what a stop gets, so that another team may bring it: one need, or a share of each."""
    share, only_one = uniform(work.rng) ** 2, uniform(work.rng) < 0.3
    for number in range(solution.teams[team].drops):
        drop = solution.drops[team, number]
        if drop.stop == position:
            units = drop.units * (uniform(work.rng) < 0.4) if only_one else max(1, int(drop.units * share))
            reduce_drop(problem, solution, work, team, number, units)


@inner_kernel
def remove_own_and_returned(problem: DispatchData, solution: Solution, work: Workspace) -> None:
    """Remove some of what sites take from their own stock, and of what is taken back, to be decided again."""
    for team in range(OWN_STOCK, OWN_STOCK + 1 + problem.constants[0].teams_under_way):
        count = solution.teams[team].drops
        for number in range(count):
            drop = solution.drops[team, number]
            is_return = drop.need >= problem.constants[0].first_return
            if is_return or (team == OWN_STOCK and uniform(work.rng) * (count + 4) < 1):
                reduce_drop(problem, solution, work, team, number, drop.units)
