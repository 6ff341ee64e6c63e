"""The timetable: each team drives as early as it can, and bays go to those who come first.

A team can be timed alone, with the queues that it met last time, or all together in an event loop. An event
is a team's turn at a safe place with bays or transfers. The unsafe stops that follow are booked with it, so
that a team that dusk would catch can be held for a day at the last safe place.
"""

import math

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.heap import heap_pop, heap_push
from hybrid_relief.problem.calendar import DAY, TIME_TOLERANCE, next_opening, start_of_day
from hybrid_relief.solvers.field.dispatch.operation import NONE
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData
from hybrid_relief.solvers.field.dispatch.search.editing import touch, transfer_of
from hybrid_relief.solvers.field.dispatch.search.solution import RETIMED, Solution, Workspace
from hybrid_relief.solvers.field.search.clock import FAILED, drive

HOME, AT_AN_EVENT, LACKS_AID, CAUGHT = range(4)  # how a drive through a team's stops ends
_MOST_HOLDS = 3  # at one safe place, and twice as many where bays are booked


@inner_kernel
def opening(problem: DispatchData, place: int, ready: float, minutes: float) -> float:
    """Return the first minute from `ready` on at which a handling of this length can begin at a place."""
    days, here = problem.constants[0], problem.places[place]
    if here.open_minutes == math.inf and not days.days_off:
        return ready
    return next_opening(days.offset, days.days_off, here.opens, here.open_minutes, ready, minutes)


@inner_kernel
def handling_minutes(problem: DispatchData, kind: int, place: int, weight: float) -> float:
    vehicle = problem.classes[kind]
    return vehicle.stop_minutes + problem.places[place].stop_minutes + vehicle.kit_minutes * weight


@inner_kernel
def is_shared(problem: DispatchData, solution: Solution, team: int, position: int) -> bool:
    """Return whether other teams can hold a team up at a stop, or wait for it."""
    stop = solution.stops[team, position]
    return stop.has_transfers or (stop.weight > 0 and problem.places[stop.place].bays > 0)


@inner_kernel
def time_alone(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> bool:
    """Time a team whose stops are summed, as if the queues stayed as they were. Return False if it fails."""
    work.team_lists[team].cursor = 0
    return _drive_on(problem, solution, work, team, False) == HOME


@inner_kernel
def time_together(problem: DispatchData, solution: Solution, work: Workspace) -> bool:
    """Time the teams that share bays or transfers. Return False if dusk catches one, or it waits for ever."""
    for at in range(len(work.shared)):
        work.shared[at] = 0.0
    queued = lacking = 0
    for team in range(solution.totals[0].teams):
        work.team_lists[team].cursor, work.team_lists[team].lacks_aid = 0, False
        if solution.teams[team].is_shared:
            touch(work, team, RETIMED)
            queued = heap_push(work.heap, queued, -1.0, team)
    while queued:
        team, queued = work.heap[0].label, heap_pop(work.heap, queued)
        first = work.team_lists[team].cursor
        outcome = _drive_on(problem, solution, work, team, True)
        if outcome == CAUGHT:
            return False
        if outcome == AT_AN_EVENT:
            queued = heap_push(work.heap, queued, _turn(problem, solution, work, team), team)
        if outcome == LACKS_AID:
            work.team_lists[team].lacks_aid, lacking = True, lacking + 1
            continue
        has_brought = False
        for position in range(first, work.team_lists[team].cursor if lacking else 0):
            has_brought |= solution.stops[team, position].has_transfers
        for other in range(solution.totals[0].teams if has_brought else 0):
            if work.team_lists[other].lacks_aid:
                work.team_lists[other].lacks_aid, lacking = False, lacking - 1
                queued = heap_push(work.heap, queued, _turn(problem, solution, work, other), other)
    return not lacking


@inner_kernel
def _turn(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> float:
    """Return when a team's next event is. Of those at one minute, the most pressed goes first."""
    stop = solution.stops[team, work.team_lists[team].cursor]
    minute = opening(problem, stop.place, max(stop.arrive, stop.earliest), stop.minutes)
    return minute + 1e-9 * (min(stop.due, 1e6) - solution.teams[team].busy)


@inner_kernel
def _drive_on(problem: DispatchData, solution: Solution, work: Workspace, team: int, booking: bool) -> int:
    """Handle the stop that a team has reached, and go on. With `booking`, it books and halts at an event."""
    stops, last, lists = solution.stops[team], solution.teams[team].stops - 1, work.team_lists[team]
    at = first = lists.cursor
    anchor, left, hold, holds, booked, work.move[0].undo = NONE, 0.0, 0.0, 0, 0, 0
    is_reached = True
    while at < last or not is_reached:
        stop = stops[at]
        if is_reached:
            is_event = booking and at > first and is_shared(problem, solution, team, at)
            if is_event and problem.places[stop.place].overnight:
                lists.cursor = at
                return AT_AN_EVENT
            if at and not _handle(problem, solution, work, team, at, booking):
                _unbook(work, 0)
                return LACKS_AID
            if not stop.end < math.inf:
                return CAUGHT
            at, is_reached = at + 1, False
            continue
        before = stops[at - 1]
        there, left_safety = drive(
            problem, stop.table, before.place, stop.place, before.arrive, before.end, hold * (at == anchor)
        )
        if there == FAILED and anchor != NONE and holds < _MOST_HOLDS * (1 + booking):
            hold, holds, at = max(start_of_day(left) + DAY, start_of_day(before.end)), holds + 1, anchor
            _unbook(work, booked)
            continue
        if there == FAILED or not there < math.inf:
            return CAUGHT
        if left_safety != FAILED:
            hold, holds = (hold, holds) if at == anchor else (0.0, 0)
            anchor, left, booked = at, left_safety, work.move[0].undo
        stop.arrive, stop.end, is_reached = there, there, True
    lists.cursor = at
    return HOME


@inner_kernel
def _handle(
    problem: DispatchData, solution: Solution, work: Workspace, team: int, position: int, booking: bool
) -> bool:
    """Time each vehicle's handling at a stop. Return False if the aid to be loaded has not been brought."""
    stop = solution.stops[team, position]
    ready = in_stock = max(stop.arrive, stop.earliest)
    if booking and stop.has_transfers and stop.store != NONE:
        in_stock = max(ready, _withdraw(problem, solution, work, team, position))
        if in_stock == math.inf:
            return False
    stop.end = stop.arrive
    for member in range(solution.teams[team].size):
        part = solution.parts[team, position, member]
        if not part.weight:
            continue
        minutes = handling_minutes(problem, solution.members[team, member], stop.place, part.weight)
        part.start = unqueued = opening(problem, stop.place, ready, minutes)
        if booking:
            if problem.places[stop.place].bays or in_stock > ready:
                part.start = _book_bay(problem, work, stop.place, max(unqueued, in_stock), minutes)
            part.queue, part.booked = part.start - unqueued, part.start
        elif part.queue and unqueued < part.booked:
            part.start = opening(problem, stop.place, min(unqueued + part.queue, part.booked), minutes)
        part.end = part.start + minutes
        stop.end = max(stop.end, part.end)
    if booking and stop.has_transfers and stop.store == NONE:
        _deposit(problem, solution, work, team, position)
    return True


@inner_kernel
def _book_bay(problem: DispatchData, work: Workspace, place: int, ready: float, minutes: float) -> float:
    """Book the bay at which a handling can begin soonest, if bays are few, and return that minute."""
    here, best, soonest = problem.places[place], NONE, math.inf
    for bay in range(here.first_bay, here.first_bay + here.bays):
        start, first = max(ready, work.shared[bay]), problem.bays[bay].first_booking
        for number in range(first, first + problem.bays[bay].bookings):
            start, taken = opening(problem, place, start, minutes), problem.bookings[number]
            if start + minutes <= taken.start + TIME_TOLERANCE:
                break
            start = max(start, taken.end)
        if start < soonest:
            best, soonest = bay, start
    start = opening(problem, place, soonest if here.bays else ready, minutes)
    if best != NONE:
        _set_shared(work, best, start + minutes)
    return start


@inner_kernel
def _set_shared(work: Workspace, at: int, value: float) -> None:
    undo, move = work.undo[work.move[0].undo], work.move[0]
    undo.at, undo.value, work.shared[at], move.undo = at, work.shared[at], value, move.undo + 1


@inner_kernel
def _unbook(work: Workspace, kept: int) -> None:
    move = work.move[0]
    while move.undo > kept:
        move.undo -= 1
        work.shared[work.undo[move.undo].at] = work.undo[move.undo].value


# A transfer's stock is four numbers: the units of the earlier deposits and when all of them are there, and
# then the same for the latest deposit.


@inner_kernel
def _stock_of(problem: DispatchData, transfer: int) -> int:
    return len(problem.bays) + 4 * (transfer - problem.constants[0].first_transfer)


@inner_kernel
def _deposit(problem: DispatchData, solution: Solution, work: Workspace, team: int, position: int) -> None:
    constants, shared = problem.constants[0], work.shared
    for number in range(solution.teams[team].drops):
        drop = solution.drops[team, number]
        if drop.stop == position and constants.first_transfer <= drop.need < constants.first_return:
            at = _stock_of(problem, drop.need)
            _set_shared(
                work, at + 1, max(shared[at + 1] * (shared[at] > 0), shared[at + 3] * (shared[at + 2] > 0))
            )
            _set_shared(work, at, shared[at] + shared[at + 2])
            _set_shared(work, at + 2, float(drop.units))
            _set_shared(work, at + 3, solution.parts[team, position, drop.member].end)


@inner_kernel
def _withdraw(problem: DispatchData, solution: Solution, work: Workspace, team: int, trip: int) -> float:
    """Take a trip's transfers, and return when all are there, or infinity if some have not been brought."""
    shared, minute = work.shared, 0.0
    for number in range(solution.teams[team].drops):
        drop = solution.drops[team, number]
        if (
            solution.stops[team, drop.stop].trip == trip
            and drop.lot >= problem.constants[0].first_transfer_lot
        ):
            at, units = _stock_of(problem, transfer_of(problem, drop.lot)), float(drop.units)
            for level in (at, at + 2):
                taken = min(units, shared[level])
                if taken:
                    _set_shared(work, level, shared[level] - taken)
                    units, minute = units - taken, max(minute, shared[level + 1])
            if units:
                return math.inf
    return minute
