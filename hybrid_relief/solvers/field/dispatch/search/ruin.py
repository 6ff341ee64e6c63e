"""Ruin: removing strings of stops, and moving whole trips between positions, teams and days.

String removal follows Christiaens and Vanden Berghe (Transportation Science 54, 2020).
"""

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import below, uniform
from hybrid_relief.problem.calendar import DAY, calendar_day
from hybrid_relief.solvers.field.dispatch.operation import NONE
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData
from hybrid_relief.solvers.field.dispatch.search.editing import append_stops, clear, fit, reduce_drop, touch
from hybrid_relief.solvers.field.dispatch.search.solution import OWN_STOCK, REBUILT, Solution, Workspace
from hybrid_relief.solvers.field.dispatch.search.teams import offer_team, release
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
    count, at, spared = _end_of(solution, team, trip) - trip - 1, position - trip - 1, 0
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
def _end_of(solution: Solution, team: int, position: int) -> int:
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


@inner_kernel
def move_trips(problem: DispatchData, solution: Solution, old: Solution, work: Workspace, visit: int) -> None:
    """Make one random move of a visit's trip, from the `old` solution. What no longer fits is removed."""
    team, position, draw = work.visits[visit].team, work.visits[visit].position, uniform(work.rng)
    trip, last = old.stops[team, position].trip, old.teams[team].stops
    first, end = max(1, trip), _end_of(old, team, trip)
    if draw < 0.7:
        _exchange(problem, solution, old, work, team, position)
        return
    _keep(solution, work, team, first)
    if draw < 0.82:  # it changes places with the next trip, or with the next few
        later = _end_of(old, team, end) if uniform(work.rng) < 0.7 else last - 1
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
    minute, cut, draw = old.stops[team, first - 1].end, _end_of(solution, other, 0), uniform(rng)
    minute = minute if uniform(rng) < 0.7 else uniform(rng) * solution.values[0]
    while cut < count - 1:
        following = _end_of(old, other, cut)
        if old.stops[other, cut - 1].end + old.stops[other, following - 1].end > 2 * minute:
            break
        cut = following
    end, other_end = _end_of(old, team, first), cut if draw < 0.3 else _end_of(solution, other, cut)
    if draw > 0.65:
        end, other_end = old.teams[team].stops - 1, count - 1
    if cut == 1 and (count == 2 or draw > 0.65):  # the hire goes with the first trip
        solution.teams[other].not_before = (
            _midnight(problem, old.stops[team, first].end) * problem.constants[0].has_hire
        )
    if first == 1 and cut < other_end and problem.constants[0].has_hire:
        solution.teams[team].not_before = _midnight(problem, old.stops[other, cut].end)
    solution.stops[other, -1] = solution.stops[
        other, count - 1
    ]  # its home, which an offered team has only here
    _keep(solution, work, team, first)
    if count > 2:
        append_stops(old, other, cut, other_end, solution, team, work)
    append_stops(old, team, end, old.teams[team].stops, solution, team, work)
    _keep(solution, work, other, cut)
    append_stops(old, team, first, end, solution, other, work)
    if count > 2:
        append_stops(old, other, other_end, count, solution, other, work)
    else:
        append_stops(
            solution, other, solution.stops.shape[1] - 1, solution.stops.shape[1], solution, other, work
        )
    _refit(problem, solution, work, team)
    _refit(problem, solution, work, other)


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
def _midnight(problem: DispatchData, minute: float) -> float:
    offset = problem.constants[0].offset
    return max(0.0, calendar_day(offset, minute) * DAY - offset)


@inner_kernel
def shift_days(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> None:
    """Hire a team a day or two sooner or later."""
    days = (1 + (uniform(work.rng) < 0.3)) * (1 if uniform(work.rng) < 0.5 else -1)
    touch(work, team, REBUILT)
    solution.teams[team].not_before = _midnight(problem, solution.stops[team, 1].end + days * DAY)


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
    home, solution.teams[new].stops = solution.stops[new, 1].place, 1
    append_stops(old, team, 1, old.teams[team].stops, solution, new, work)
    solution.stops[new, solution.teams[new].stops - 1].place = home
    solution.teams[new].not_before = old.teams[team].not_before
    _refit(problem, solution, work, new)


@inner_kernel
def _dissolve(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> None:
    clear(problem, solution, work, team)
    if team > OWN_STOCK + problem.constants[0].teams_under_way:
        release(solution, work, team)
