"""The elementary changes to a solution. Each records what it touches, so that a move can be undone."""

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.solvers.field.dispatch.operation import NONE
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData
from hybrid_relief.solvers.field.dispatch.search.solution import OWN_STOCK, REBUILT, Solution, Workspace

ROUNDING = 1e-9  # by which a load may seem to pass a vehicle's weight or volume


@inner_kernel
def touch(work: Workspace, team: int, change: int) -> None:
    """Record that a team is about to be retimed or rebuilt."""
    lists, move = work.team_lists[team], work.move[0]
    if not lists.change:
        work.team_lists[move.changed_teams].changed, move.changed_teams = team, move.changed_teams + 1
    lists.change = max(lists.change, change)


@inner_kernel
def book(problem: DispatchData, solution: Solution, work: Workspace, need: int, lot: int, units: int) -> None:
    """Count units as brought from a lot to a need. With no lot, the need is assigned so many fewer."""
    move = work.move[0]
    if move.changes == len(work.changes):
        move.has_failed = True
        return
    change, move.changes = work.changes[move.changes], move.changes + 1
    change.need, change.lot, change.units = need, lot, units
    _count(problem, solution, work, need, lot, units)


@inner_kernel
def undo_amounts(problem: DispatchData, solution: Solution, work: Workspace, kept: int) -> None:
    """Undo this move's changes to the amounts, but for the first so many."""
    move = work.move[0]
    while move.changes > kept:
        move.changes -= 1
        change = work.changes[move.changes]
        _count(problem, solution, work, change.need, change.lot, -change.units)


@inner_kernel
def _count(
    problem: DispatchData, solution: Solution, work: Workspace, need: int, lot: int, units: int
) -> None:
    constants, totals = problem.constants[0], solution.totals[0]
    if need < constants.first_return:
        _add_shortage(solution, work, need, -units)
    if lot == NONE:
        work.needs[need].assigned -= units
    elif lot >= constants.first_transfer_lot:
        _add_shortage(solution, work, transfer_of(problem, lot), units)
    else:
        work.lots[lot] -= units
        totals.missing -= units * must_come_off(problem, solution, lot)


@inner_kernel
def _add_shortage(solution: Solution, work: Workspace, need: int, units: int) -> None:
    amounts = work.needs[need]
    solution.totals[0].missing += abs(amounts.short + units) - abs(amounts.short)
    amounts.short += units


@inner_kernel
def transfer_of(problem: DispatchData, lot: int) -> int:
    """Return the need that stands for bringing a transfer's lot to its store."""
    return lot - problem.constants[0].first_transfer_lot + problem.constants[0].first_transfer


@inner_kernel
def must_come_off(problem: DispatchData, solution: Solution, lot: int) -> bool:
    """Return whether a lot is aboard a vehicle that may not keep it."""
    row = problem.lots[lot]
    team = OWN_STOCK + 1 + row.store - problem.constants[0].stores
    return row.member != NONE and not problem.classes[solution.members[team, row.member]].keeps_load


@inner_kernel
def add_drop(
    problem: DispatchData,
    solution: Solution,
    work: Workspace,
    team: int,
    stop: int,
    member: int,
    need: int,
    lot: int,
    units: int,
) -> None:
    route = solution.teams[team]
    if route.drops == solution.drops.shape[1]:
        work.move[0].has_failed = True
        return
    drop, route.drops = solution.drops[team, route.drops], route.drops + 1
    drop.stop, drop.member, drop.need, drop.lot, drop.units = stop, member, need, lot, units
    book(problem, solution, work, need, lot, units)


@inner_kernel
def reduce_drop(
    problem: DispatchData, solution: Solution, work: Workspace, team: int, number: int, units: int
) -> None:
    """Take units off a drop. `compact` must follow."""
    drop = solution.drops[team, number]
    if units:
        touch(work, team, REBUILT)
        drop.units -= units
        book(problem, solution, work, drop.need, drop.lot, -units)


@inner_kernel
def set_stop(solution: Solution, team: int, position: int, place: int, store: int) -> None:
    """Write a stop that has not been timed."""
    stop = solution.stops[team, position]
    stop.place, stop.store, stop.is_removed, stop.table = place, store, False, NONE
    for member in range(solution.parts.shape[2]):
        part = solution.parts[team, position, member]
        part.weight = part.volume = part.queue = part.booked = 0.0


@inner_kernel
def copy_stop(source: Solution, team: int, position: int, target: Solution, other: int, to: int) -> None:
    target.stops[other, to] = source.stops[team, position]
    for member in range(target.teams[other].size):
        target.parts[other, to, member] = source.parts[team, position, member % source.teams[team].size]


@inner_kernel
def insert_stop(solution: Solution, team: int, position: int, place: int, store: int) -> None:
    """Put a stop before the one at this position. There must be room."""
    route = solution.teams[team]
    for later in range(route.stops, position, -1):
        copy_stop(solution, team, later - 1, solution, team, later)
    for number in range(route.drops):
        solution.drops[team, number].stop += solution.drops[team, number].stop >= position
    route.stops += 1
    set_stop(solution, team, position, place, store)
    solution.stops[team, position + 1].table = NONE


@inner_kernel
def compact(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> None:
    """Delete a team's stops that are marked as removed, and its drops, stops and trips that hold nothing."""
    route, stops, drops, kept = solution.teams[team], solution.stops[team], solution.drops[team], 0
    for position in range(route.stops):
        stops[position].position = 0
    for number in range(route.drops):
        drop = drops[number]
        if team != OWN_STOCK and stops[drop.stop].is_removed:
            reduce_drop(problem, solution, work, team, number, drop.units)
        if drop.units:
            stops[drop.stop].position, drops[kept], kept = 1, drop, kept + 1
    route.drops, has_stops = kept, False
    if team == OWN_STOCK:
        return
    for position in range(route.stops - 2, 0, -1):
        if stops[position].store != NONE:
            stops[position].position, has_stops = has_stops, False
        else:
            has_stops |= stops[position].position > 0
    kept = 0
    for position in range(route.stops):
        stops[position].is_removed = False
        is_kept = stops[position].position > 0 or position == 0 or position == route.stops - 1
        stops[position].position, kept = kept if is_kept else NONE, kept + is_kept
    if kept == route.stops:
        return
    for number in range(route.drops):
        drops[number].stop = stops[drops[number].stop].position
    for position in range(route.stops):
        if stops[position].position == NONE:
            stops[position + 1].table = NONE
        elif stops[position].position != position:
            copy_stop(solution, team, position, solution, team, stops[position].position)
    route.stops = kept


@inner_kernel
def clear(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> None:
    """Remove all of a team's trips."""
    for number in range(solution.teams[team].drops):
        reduce_drop(problem, solution, work, team, number, solution.drops[team, number].units)
    compact(problem, solution, work, team)


@inner_kernel
def append_stops(
    source: Solution, team: int, first: int, end: int, target: Solution, other: int, work: Workspace
) -> None:
    """Copy some stops of a team in one solution, with their drops, to the end of a team in another."""
    route = target.teams[other]
    shift = route.stops - first
    if end + shift > target.stops.shape[1]:
        work.move[0].has_failed = True
        return
    for position in range(first, end):
        copy_stop(source, team, position, target, other, position + shift)
    route.stops = end + shift
    for number in range(source.teams[team].drops):
        if first <= source.drops[team, number].stop < end:
            if route.drops == target.drops.shape[1]:
                work.move[0].has_failed = True
                return
            target.drops[other, route.drops] = source.drops[team, number]
            drop, route.drops = target.drops[other, route.drops], route.drops + 1
            drop.stop, drop.member = drop.stop + shift, drop.member % route.size


@inner_kernel
def units_that_fit(problem: DispatchData, need: int, weight: float, volume: float, most: int) -> int:
    """Return how many of so many units of a need fit a weight and a volume."""
    each = problem.needs[need]
    units = min(float(most), (weight + ROUNDING) / each.weight)
    return int(max(0.0, min(units, (volume + ROUNDING) / each.volume) if each.volume else units))


@inner_kernel
def fit(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> None:
    """Remove from a team's trips what does not come from their stores, or what their vehicles cannot hold."""
    route, stops, trip = solution.teams[team], solution.stops[team], 0
    for position in range(route.stops):
        trip = position if stops[position].store != NONE else trip
        stops[position].trip = trip
        for member in range(route.size):
            solution.parts[team, position, member].weight = solution.parts[team, position, member].volume = (
                0.0
            )
    for number in range(route.drops):
        drop = solution.drops[team, number]
        trip, need, lot = stops[drop.stop].trip, problem.needs[drop.need], problem.lots[drop.lot]
        kind, held = (
            problem.classes[solution.members[team, drop.member]],
            solution.parts[team, trip, drop.member],
        )
        units = units_that_fit(
            problem, drop.need, kind.capacity - held.weight, kind.volume - held.volume, drop.units
        )
        units *= lot.store == stops[trip].store and (lot.member == NONE or lot.member == drop.member)
        held.weight, held.volume = held.weight + units * need.weight, held.volume + units * need.volume
        reduce_drop(problem, solution, work, team, number, drop.units - units)
    compact(problem, solution, work, team)
