"""Loads a trip for one stop: which vehicles take how much of each need, and from which lots."""

import math

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.solvers.field.dispatch.operation import NONE
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData
from hybrid_relief.solvers.field.dispatch.search.editing import add_drop, touch, units_that_fit
from hybrid_relief.solvers.field.dispatch.search.insertion import may_transfer, most_handled
from hybrid_relief.solvers.field.dispatch.search.measuring import measure_team
from hybrid_relief.solvers.field.dispatch.search.solution import OWN_STOCK, REBUILT, Solution, Workspace


@inner_kernel
def load(
    problem: DispatchData,
    solution: Solution,
    work: Workspace,
    team: int,
    trip: int,
    stop: int,
    bundle: int,
    minute: float,
) -> float:
    """Put on a trip as much of a bundle as fits, to come off at a stop, and return its weight.

    The loading begins at about this minute. Unless the move `spreads` it, one vehicle takes it all if any
    can, by preference one that stops there anyway.
    """
    size, offer, first, weight = (
        solution.teams[team].size,
        work.offers[solution.stops[team, trip].store],
        0,
        0.0,
    )
    for member in range(size - 1, -1, -1):
        kind, held = problem.classes[solution.members[team, member]], solution.parts[team, trip, member]
        fits = held.weight + offer.weight <= kind.capacity and held.volume + offer.volume <= kind.volume
        if fits and (
            solution.parts[team, stop, member].weight or not solution.parts[team, stop, first].weight
        ):
            first = member
    minute = max(minute, offer.minute)
    for step in range(size):
        member, most = (first + step) % size, math.inf
        if work.move[0].spreads and step < size - 1:
            most = max(work.move[0].lightest, (offer.weight - weight) / (size - step))
        weight += _load_vehicle(problem, solution, work, team, trip, stop, member, bundle, minute, most)
    return weight


@inner_kernel
def _load_vehicle(
    problem: DispatchData,
    solution: Solution,
    work: Workspace,
    team: int,
    trip: int,
    stop: int,
    member: int,
    bundle: int,
    minute: float,
    most: float,
) -> float:
    group, kind, stops = problem.bundles[bundle], solution.members[team, member], solution.stops[team]
    held, store = solution.parts[team, trip, member], stops[trip].store
    room = min(
        most,
        problem.classes[kind].capacity * work.move[0].load_share - held.weight,
        most_handled(problem, kind, stops[trip].place) - held.weight if trip else math.inf,
        most_handled(problem, kind, stops[stop].place) - solution.parts[team, stop, member].weight,
    )
    space, loaded = problem.classes[kind].volume - held.volume, 0.0
    if room <= 0:
        return 0.0
    for need in range(group.first, group.end):
        work.needs[need].wanted = _take(
            problem, solution, work, team, NONE, member, need, store, minute, work.needs[need].short
        )
    of_dense, of_bulky = _shares(problem, work, bundle, room, space)
    ratio = space / room
    for turn in range(2):  # the second tops up what rounding has left
        for need in range(group.first, group.end):
            each, amounts = problem.needs[need], work.needs[need]
            share = 1.0 if turn else of_bulky if each.volume > ratio * each.weight else of_dense
            units = units_that_fit(problem, need, room, space, int(amounts.wanted * share + 1e-9))
            if units:
                units = _take(problem, solution, work, team, stop, member, need, store, minute, units)
                amounts.wanted -= units
                room, space, loaded = (
                    room - units * each.weight,
                    space - units * each.volume,
                    loaded + units * each.weight,
                )
    return loaded


@inner_kernel
def _shares(
    problem: DispatchData, work: Workspace, bundle: int, room: float, space: float
) -> tuple[float, float]:
    """Return the shares to load of a bundle's dense needs and of its bulky ones."""
    dense_weight = dense_volume = bulky_weight = bulky_volume = 0.0
    for need in range(problem.bundles[bundle].first, problem.bundles[bundle].end):
        each, units = problem.needs[need], work.needs[need].wanted
        if each.volume > space / room * each.weight:
            bulky_weight, bulky_volume = (
                bulky_weight + units * each.weight,
                bulky_volume + units * each.volume,
            )
        else:
            dense_weight, dense_volume = (
                dense_weight + units * each.weight,
                dense_volume + units * each.volume,
            )
    share = min(
        1.0, room / (dense_weight + bulky_weight + 1e-300), space / (dense_volume + bulky_volume + 1e-300)
    )
    determinant = dense_weight * bulky_volume - bulky_weight * dense_volume
    if share == 1 or determinant <= 0 or not work.move[0].fills_both:
        return share, share
    dense = (room * bulky_volume - space * bulky_weight) / determinant
    return min(1.0, dense), min(1.0, (space * dense_weight - room * dense_volume) / determinant)


@inner_kernel
def _take(
    problem: DispatchData,
    solution: Solution,
    work: Workspace,
    team: int,
    stop: int,
    member: int,
    need: int,
    store: int,
    minute: float,
    most: int,
) -> int:
    """Add drops of up to so many units of a need, and return their number. With no stop, only count them.

    They come from the latest lots that are there by the minute, which spares the earlier ones.
    """
    at, units = store * problem.constants[0].items + problem.needs[need].item, 0
    for lot in range(problem.first_lot[at + 1] - 1, problem.first_lot[at] - 1, -1):
        row, taken = problem.lots[lot], min(most - units, work.lots[lot])
        if taken > 0 and row.minute <= minute and (row.member == NONE or row.member == member):
            units += taken
            if stop != NONE:
                add_drop(problem, solution, work, team, stop, member, need, lot, taken)
    if units < most and may_transfer(problem, work, need, store):
        if stop != NONE:
            lot = problem.constants[0].first_transfer_lot + at
            add_drop(problem, solution, work, team, stop, member, need, lot, most - units)
        units = most
    return units


@inner_kernel
def take_own_stock(
    problem: DispatchData, solution: Solution, work: Workspace, bundle: int, minute: float
) -> None:
    """Serve a bundle from the lots that its own site has by a minute, the earliest first."""
    group = problem.bundles[bundle]
    store = problem.places[group.place].store
    touch(work, OWN_STOCK, REBUILT)
    for need in range(group.first, group.end):
        at = store * problem.constants[0].items + problem.needs[need].item
        for lot in range(problem.first_lot[at], problem.first_lot[at + 1]):
            units = min(work.needs[need].short, work.lots[lot])
            if units > 0 and problem.lots[lot].minute <= max(0.0, minute):
                add_drop(problem, solution, work, OWN_STOCK, 0, 0, need, lot, units)
    measure_team(problem, solution, work, OWN_STOCK)
