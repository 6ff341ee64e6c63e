"""Greedy insertion: brings each bundle what it is short of, in one stop or split over several."""

import math

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.heap import heap_pop, heap_push
from hybrid_relief.jit.state import Records, uniform
from hybrid_relief.problem.calendar import DAY, midnight_before
from hybrid_relief.solvers.field.dispatch.operation import NEVER, NONE
from hybrid_relief.solvers.field.dispatch.search.amounts import reassign
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData
from hybrid_relief.solvers.field.dispatch.search.editing import (
    add_drop,
    clear,
    compact,
    insert_stop,
    must_come_off,
    reduce_drop,
    touch,
    transfer_of,
    undo_amounts,
)
from hybrid_relief.solvers.field.dispatch.search.insertion import (
    find_stops,
    find_trips,
    is_used,
    make_offers,
    rescore_first,
)
from hybrid_relief.solvers.field.dispatch.search.loading import load, take_own_stock
from hybrid_relief.solvers.field.dispatch.search.measuring import measure_team, team_price
from hybrid_relief.solvers.field.dispatch.search.solution import (
    CANDIDATES,
    OWN_STOCK,
    REBUILT,
    SPARE,
    Solution,
    Workspace,
    copy_team,
)
from hybrid_relief.solvers.field.dispatch.search.teams import offer_team, offer_teams, release_unused
from hybrid_relief.solvers.field.search.clock import clock_of, set_out, time_cost, working_clock

# Serving a site can leave a hub short, and serving that, another. This many passes follow such a chain.
_MOST_PASSES = 5
_NEW_TRIP_RATE = 0.15  # of looking for a new trip although a stop on another would do
_OWN_STOCK_RATE = 0.9  # of taking a site's own stock before any is brought


@inner_kernel
def remeasure(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> bool:
    """Measure a team that has changed, and note what its finish costs. Return False if it cannot drive."""
    is_drivable = measure_team(problem, solution, work, team)
    note_finish(solution, work, team)
    return is_drivable


@inner_kernel
def note_finish(solution: Solution, work: Workspace, team: int) -> None:
    has_finish = work.move[0].timed and solution.teams[team].trips > 0
    work.team_lists[team].time_cost = time_cost(work, clock_of(solution, team)) if has_finish else 0.0


@inner_kernel
def tidy(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> None:
    """Measure a team from which something was taken. If it can then no longer drive its route, take all."""
    compact(problem, solution, work, team)
    if not remeasure(problem, solution, work, team):
        clear(problem, solution, work, team)
        work.move[0].has_failed |= not remeasure(problem, solution, work, team)


@inner_kernel
def recreate(problem: DispatchData, solution: Solution, work: Workspace, building: bool) -> None:
    """Serve the bundles that are short, as far as the move's `pieces` allow. While `building`, any may be."""
    move, constants, seen = work.move[0], problem.constants[0], 0
    for turn in range(_MOST_PASSES):
        queued, rule = 0, uniform(work.rng)
        move.unplaced, changes = 0.0, move.changes
        rule = 1.0 if building and uniform(work.rng) < 0.9 else rule
        for number in range(constants.first_return if building and turn == 0 else 0):
            queued = _queue(problem, work, number, queued, rule)
        for number in range(seen, changes):
            change = work.changes[number]
            queued = _queue(problem, work, change.need, queued, rule)
            if change.lot >= constants.first_transfer_lot:
                queued = _queue(problem, work, transfer_of(problem, change.lot), queued, rule)
        seen = changes
        while queued:
            bundle, queued = work.heap[0].label, heap_pop(work.heap, queued)
            work.is_queued[bundle] = False
            if move.pieces > 0 and not move.has_failed:
                _serve(problem, solution, work, bundle)
        if solution.totals[0].missing == 0 or move.changes == changes:
            break
    for _ in range(_MOST_PASSES if constants.stores > 1 and solution.totals[0].missing else 0):
        if not _trim_transfers(problem, solution, work):
            break
    for lot in range(problem.first_lot[constants.stores * constants.items], constants.first_transfer_lot):
        if work.lots[lot] and must_come_off(problem, solution, lot):
            _take_back(problem, solution, work, lot)


@inner_kernel
def _queue(problem: DispatchData, work: Workspace, need: int, queued: int, rule: float) -> int:
    """Queue a need's bundle if it is short: at random, or the largest, farthest, nearest or first due first.

    Transfers come last, since what they need depends on the others.
    """
    bundle, constants = problem.needs[need].bundle, problem.constants[0]
    if need >= constants.first_return or work.needs[need].short <= 0 or work.is_queued[bundle]:
        return queued
    group, key = problem.bundles[bundle], uniform(work.rng)
    weight, far = (
        _weight_short(problem, work, bundle),
        problem.estimates[problem.needs[need].item, group.place].kit_minutes,
    )
    if rule > 0.3:
        key = 1e-6 * key + (-weight if rule < 0.55 else far if rule < 0.62 else -far)
    if rule > 0.8 and constants.has_dues:
        key = 1e-6 * max(-1e5, key) + min(group.due, 1e7)
    work.is_queued[bundle], work.move[0].unplaced = True, work.move[0].unplaced + weight
    return heap_push(
        work.heap, queued, 1e20 / (1 + far) + 1e19 if need >= constants.first_transfer else key, bundle
    )


@inner_kernel
def _weight_short(problem: DispatchData, work: Workspace, bundle: int) -> float:
    """Return the weight that a bundle is short of, and note its lightest unit."""
    weight, work.move[0].lightest = 0.0, math.inf
    for need in range(problem.bundles[bundle].first, problem.bundles[bundle].end):
        if work.needs[need].short > 0:
            weight += work.needs[need].short * problem.needs[need].weight
            work.move[0].lightest = min(work.move[0].lightest, problem.needs[need].weight)
    return weight


@inner_kernel
def _serve(problem: DispatchData, solution: Solution, work: Workspace, bundle: int) -> None:
    """Bring a bundle what it is short of. If nothing can reach it, other needs may be assigned its aid."""
    move, group, transfers, tries = work.move[0], problem.bundles[bundle], work.move[0].transfers, 0
    is_site = group.first < problem.constants[0].first_transfer
    has_stock = is_site and problem.places[group.place].store != NONE
    if has_stock and uniform(work.rng) < _OWN_STOCK_RATE:
        take_own_stock(problem, solution, work, bundle, group.due)
    move.earliest = working_clock(problem, group.earliest)
    move.due = working_clock(problem, group.due) if group.due < NEVER else NEVER
    while move.pieces > 0 and tries < 3:
        move.wanted = _weight_short(problem, work, bundle)
        if not move.wanted:
            break
        make_offers(problem, work, bundle, tries > 0)
        _draw_first_day(problem, solution, work, bundle)
        move.candidates = 0
        find_stops(problem, solution, work, bundle)
        if tries or not _is_easy(problem, work, bundle) or uniform(work.rng) < _NEW_TRIP_RATE:
            find_trips(problem, solution, work, bundle, False)
        if _insert_best(problem, solution, work, bundle):
            move.pieces, move.unplaced = (
                move.pieces - 1,
                move.unplaced - move.wanted + _weight_short(problem, work, bundle),
            )
            continue
        if has_stock:
            take_own_stock(problem, solution, work, bundle, math.inf)
        tries, move.transfers = tries + 1, move.transfers or tries > 0
        if problem.constants[0].has_convoys:  # the teams on offer may be too small
            release_unused(problem, solution, work)
            offer_teams(problem, solution, work, len(problem.classes))
    move.transfers = transfers
    for need in range(
        group.first, group.end if tries == 3 and is_site and problem.constants[0].free_amounts else 0
    ):
        reassign(problem, solution, work, need, work.needs[need].short)


@inner_kernel
def _is_easy(problem: DispatchData, work: Workspace, bundle: int) -> bool:
    """Return whether a stop has been found that costs clearly less than a usual visit."""
    best = work.candidates[0]
    return work.move[0].candidates > 0 and best.score * work.move[0].wanted < work.move[0].visit_price


@inner_kernel
def _draw_first_day(problem: DispatchData, solution: Solution, work: Workspace, bundle: int) -> None:
    """Draw the day on which a new team for a bundle would be hired: its first, or one before it is due."""
    move, group, days, rng = work.move[0], problem.bundles[bundle], problem.constants[0], work.rng
    move.first_minute = 0.0
    if days.has_hire and uniform(rng) < move.late_start_rate:
        first = group.earliest
        for store in problem.near_stores[group.place]:
            if work.offers[store].weight:
                first = max(first, work.offers[store].minute)
                break
        last = group.due - DAY if group.due < NEVER else solution.values[0]
        first += max(0.0, last - first) * uniform(rng) * (uniform(rng) < 0.5)
        move.first_minute = midnight_before(days.offset, set_out(problem, first, 1.0))
    move.first_clock = working_clock(problem, move.first_minute)


@inner_kernel
def _insert_best(problem: DispatchData, solution: Solution, work: Workspace, bundle: int) -> bool:
    """Make the best of the listed insertions, and return whether there is one.

    The first is made and timed. It stands unless it has turned out worse than the next seems to be. If the
    best is later than it seemed, trips that delay no others get another look.
    """
    candidates, move, has_looked = work.candidates, work.move[0], False
    while move.candidates:
        best, changes = candidates[0], move.changes
        team, route, was_used = best.team, solution.teams[best.team], is_used(problem, solution, best.team)
        before, late = team_price(problem, solution, work, team), route.late
        touch(work, team, REBUILT)
        copy_team(solution, team, solution, SPARE, REBUILT)
        weight, score = _apply(problem, solution, work, best, bundle), math.inf
        if weight > 0 and remeasure(problem, solution, work, team):
            store = solution.stops[team, solution.stops[team, best.position].trip].store
            price = team_price(problem, solution, work, team) - before + weight * work.offers[store].price
            score = price * best.scale * max(1.0, best.weight / weight)
        is_as_it_seemed = score <= best.score + 1e-6 * abs(best.score)
        is_best = score < math.inf and (move.candidates == 1 or score <= candidates[1].score)
        looks_again = not (has_looked or is_as_it_seemed) and (route.late > late or score == math.inf)
        if is_as_it_seemed or (is_best and not looks_again):
            move.unplaced -= (route.capacity - weight) * (best.store != NONE)
            if not was_used:
                offer_team(problem, solution, work, solution.members[team, 0])
            return True
        undo_amounts(problem, solution, work, changes)
        copy_team(solution, SPARE, solution, team, REBUILT)
        note_finish(solution, work, team)
        rescore_first(work, score)
        if looks_again:
            has_looked, move.candidates = True, min(move.candidates, CANDIDATES - 1)
            find_trips(problem, solution, work, bundle, True)
    return False


@inner_kernel
def _apply(problem: DispatchData, solution: Solution, work: Workspace, way: Records, bundle: int) -> float:
    """Add a candidate's stops and drops, and return the weight that it brings."""
    team, position = way.team, way.position
    stops, trip = solution.stops[team], solution.stops[team, position - 1].trip
    loads_at = stops[trip].end - stops[trip].minutes
    if way.store != NONE:
        if not is_used(problem, solution, team):
            solution.teams[team].not_before = work.move[0].first_minute
        loads_at = max(stops[position - 1].end, solution.teams[team].not_before)
        insert_stop(solution, team, position, problem.stores[way.store].place, way.store)
        trip, position = position, position + 1
    if not way.joins:
        insert_stop(solution, team, position, problem.bundles[bundle].place, NONE)
    return load(problem, solution, work, team, trip, position, bundle, loads_at)


@inner_kernel
def _trim_transfers(problem: DispatchData, solution: Solution, work: Workspace) -> bool:
    """Stop bringing to stores more than is loaded there, and return whether there was any."""
    constants, changes = problem.constants[0], work.move[0].changes
    for team in range(solution.totals[0].teams):
        before = work.move[0].changes
        for number in range(solution.teams[team].drops - 1 if solution.teams[team].is_shared else -1, -1, -1):
            drop = solution.drops[team, number]
            if constants.first_transfer <= drop.need < constants.first_return:
                reduce_drop(
                    problem,
                    solution,
                    work,
                    team,
                    number,
                    max(0, min(drop.units, -work.needs[drop.need].short)),
                )
        if work.move[0].changes > before:
            tidy(problem, solution, work, team)
    return work.move[0].changes > changes


@inner_kernel
def _take_back(problem: DispatchData, solution: Solution, work: Workspace, lot: int) -> None:
    """Bring what is left of a lot that is aboard to a store, at the end of the trip that is under way."""
    constants, row = problem.constants[0], problem.lots[lot]
    team = OWN_STOCK + 1 + row.store - constants.stores
    route, stops, end = solution.teams[team], solution.stops[team], 1
    while end < route.stops - 1 and stops[end].trip == 0:
        end += 1
    legs, best, least = problem.legs[problem.tables[route.profile, 0]], NONE, 1e17
    for store in range(constants.stores):
        place = problem.stores[store].place
        km = legs[stops[end - 1].place, place].km + legs[place, stops[end].place].km
        km += 1e6 * problem.places[place].is_hub  # aid is left at a hub only if it must be
        best, least = (store, km) if km < least else (best, least)
    if best == NONE or route.stops == len(stops):
        return
    touch(work, team, REBUILT)
    if end == 1 or stops[end - 1].place != problem.stores[best].place:
        insert_stop(solution, team, end, problem.stores[best].place, NONE)
        end += 1
    need = constants.first_return + best * constants.items + row.item
    add_drop(problem, solution, work, team, end - 1, row.member, need, lot, work.lots[lot])
    work.move[0].has_failed |= not remeasure(problem, solution, work, team)
