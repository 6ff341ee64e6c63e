"""Finds the most promising ways to bring a bundle: a stop on a trip that has room, or a new trip.

Prices are estimated on the working clock, from each stop's slack (Savelsbergh, ORSA Journal on Computing 4,
1992). Nights, gates and queues make that rough, so the best few are then timed exactly.
"""

import math

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import Records, uniform
from hybrid_relief.problem.calendar import DAY
from hybrid_relief.problem.criteria import COST, RELIABILITY, SECURITY
from hybrid_relief.roads.dijkstra import UNREACHABLE
from hybrid_relief.solvers.field.dispatch.operation import NONE
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData
from hybrid_relief.solvers.field.dispatch.search.measuring import SPARE_HIRE_SHARE
from hybrid_relief.solvers.field.dispatch.search.solution import CANDIDATES, OWN_STOCK, Solution, Workspace
from hybrid_relief.solvers.field.dispatch.search.timetable import handling_minutes
from hybrid_relief.solvers.field.search.clock import clock_of, time_cost, working_clock

_BLINK_RATE = 0.01  # of better positions that are passed over
_FEW_STORES = 3  # the nearest that have something to offer


@inner_kernel
def kit_price(problem: DispatchData, work: Workspace, item: int, place: int) -> float:
    """Return roughly what it costs to bring one more kit of an item to a place, at this move's prices."""
    each, prices = problem.estimates[item, place], work.prices
    price = work.move[0].minute_price * each.kit_minutes + prices[COST] * each.kit_cost
    return price + prices[SECURITY] * each.kit_risk + prices[RELIABILITY] * each.kit_loss


@inner_kernel
def may_transfer(problem: DispatchData, work: Workspace, need: int, store: int) -> bool:
    """Return whether a need may be served from what other trips bring to a store. No chain is a circle."""
    constants, each = problem.constants[0], problem.needs[need]
    if not work.move[0].transfers or store >= constants.stores or need >= constants.first_return:
        return False
    there = problem.estimates[each.item, problem.stores[store].place].kit_minutes
    return there < (
        UNREACHABLE
        if need < constants.first_transfer
        else problem.estimates[each.item, each.place].kit_minutes
    )


@inner_kernel
def make_offers(problem: DispatchData, work: Workspace, bundle: int, every_store: bool) -> None:
    """Set what each store can give a bundle, and from when."""
    place, offering = problem.bundles[bundle].place, 0
    for store in range(problem.constants[0].stores, len(problem.stores)):
        make_offer(problem, work, bundle, store)
    for store in problem.near_stores[place]:
        work.offers[store].weight = 0.0
        if problem.stores[store].place != place and (every_store or offering < _FEW_STORES):
            make_offer(problem, work, bundle, store)
            offering += work.offers[store].weight > 0


@inner_kernel
def make_offer(problem: DispatchData, work: Workspace, bundle: int, store: int) -> None:
    """Set what one store can give a bundle. A lot that lands after the due date is its last resort."""
    group, offer, first = problem.bundles[bundle], work.offers[store], math.inf
    offer.weight = offer.volume = offer.minute = offer.price = 0.0
    for need in range(group.first, group.end):
        at = store * problem.constants[0].items + problem.needs[need].item
        for lot in range(
            problem.first_lot[at], problem.first_lot[at + 1] if work.needs[need].short > 0 else 0
        ):
            first = min(first, problem.lots[lot].minute) if work.lots[lot] else first
    latest = max(first, group.due) if work.move[0].is_patient else first
    for need in range(group.first, group.end):
        each, short = problem.needs[need], max(0, work.needs[need].short)
        at, units = store * problem.constants[0].items + each.item, 0
        for lot in range(problem.first_lot[at], problem.first_lot[at + 1]):
            if units < short and work.lots[lot] and problem.lots[lot].minute <= latest:
                units, offer.minute = units + work.lots[lot], max(offer.minute, problem.lots[lot].minute)
        if units < short and may_transfer(problem, work, need, store):
            price = kit_price(problem, work, each.item, problem.stores[store].place)
            units, offer.price = (
                short,
                offer.price + (short - units) * each.weight * price * work.move[0].refill_share,
            )
        offer.weight += min(units, short) * each.weight
        offer.volume += min(units, short) * each.volume
    offer.price, offer.clock = offer.price / (offer.weight or 1.0), working_clock(problem, offer.minute)


@inner_kernel
def most_handled(problem: DispatchData, kind: int, place: int) -> float:
    """Return the weight that a vehicle can handle within one day's opening hours."""
    minutes = problem.places[place].open_minutes - handling_minutes(problem, kind, place, 0.0)
    rate = problem.classes[kind].kit_minutes
    return minutes / rate if rate else math.inf if minutes >= 0 else 0.0


@inner_kernel
def _carried(
    problem: DispatchData,
    solution: Solution,
    work: Workspace,
    team: int,
    store: int,
    weight: float,
    volume: float,
) -> float:
    """Return the weight of a store's offer that fits on a trip that has this load already."""
    route, offer, move = solution.teams[team], work.offers[store], work.move[0]
    room = min(offer.weight, route.capacity * move.load_share - weight)
    if offer.volume:
        room = min(room, (route.volume - volume) * offer.weight / offer.volume)
    return offer.weight if room > offer.weight - 1e-9 else room if room > move.lightest - 1e-9 else 0.0


@inner_kernel
def find_stops(problem: DispatchData, solution: Solution, work: Workspace, bundle: int) -> None:
    """List the best stops on the trips that have room."""
    for team in range(OWN_STOCK + 1, solution.totals[0].teams):
        stops, position = solution.stops[team], solution.teams[team].stops - 1
        while position > 0:
            trip = stops[position - 1].trip
            store = stops[trip].store
            if store != NONE and work.offers[store].weight:
                weight = _carried(
                    problem, solution, work, team, store, stops[trip].weight, stops[trip].volume
                )
                if weight:
                    _find_stop(problem, solution, work, bundle, team, trip, position, weight)
            position = trip


@inner_kernel
def _find_stop(
    problem: DispatchData,
    solution: Solution,
    work: Workspace,
    bundle: int,
    team: int,
    trip: int,
    end: int,
    weight: float,
) -> None:
    """List the best position for this weight of a bundle on the trip whose stops are before `end`."""
    route, stops, move, place = (
        solution.teams[team],
        solution.stops[team],
        work.move[0],
        problem.bundles[bundle].place,
    )
    if route.stops == len(stops):
        return
    legs, lead = problem.legs[problem.tables[route.profile, move.metric]], solution.members[team, 0]
    kind, loading, offer = problem.classes[lead], stops[trip], work.offers[stops[trip].store]
    scale, km_price = _scale(problem, work, weight, 0.0), work.prices[COST] * route.km_cost
    base = weight * (offer.price + work.prices[COST] * kind.kit_cost)
    best, joins, least = NONE, False, _to_beat(work) / scale
    too_late, too_soon = loading.clock - move.due, move.earliest - stops[end].clock - stops[end].slack
    if base + move.late_price * move.late_weight * max(0.0, too_late, too_soon) >= least:
        return
    handling, more = (
        handling_minutes(problem, lead, place, weight / route.size),
        kind.kit_minutes * weight / route.size,
    )
    # How much later the stop before a position ends, as the loading takes longer or waits for a lot
    shift = max(0.0, offer.clock - (loading.clock - loading.minutes)) + more * (trip > 0)
    aboard, way = loading.weight, 0.0
    for position in range(trip + 1, end + 1):
        before, after = stops[position - 1], stops[position]
        # One row of a table stays in the processor's cache, and a column does not.
        there = legs[place, before.place] if problem.constants[0].is_two_way else legs[before.place, place]
        on, direct = legs[place, after.place], legs[before.place, after.place]
        is_joined = after.place == place and position < end
        price = base + km_price * (there.km + on.km - direct.km) + move.stop_price * (not is_joined)
        if move.loads_priced:
            to_there, passed = _carrying_price(work, kind, there), _carrying_price(work, kind, direct)
            price += weight * (way + to_there) + aboard * (
                to_there + _carrying_price(work, kind, on) - passed
            )
            way, aboard = way + passed, aboard - after.weight
        if price < least and there.km + on.km < UNREACHABLE:
            begins = max(before.clock + shift + there.minutes, move.earliest)
            if is_joined:
                ends = max(begins, after.clock - after.minutes) + after.minutes + more
                push = ends - after.clock + after.wait
            else:
                ends = begins + handling
                push = ends + on.minutes - before.clock - direct.minutes
            price += _time_price(problem, solution, work, bundle, team, position, weight, ends, push)
            price += move.service_price * problem.places[place].drop_price * (not is_joined)
            if price < least and uniform(work.rng) > _BLINK_RATE:
                best, joins, least = position, is_joined, price
        shift = max(0.0, shift - after.wait)
        if position < end and shift > after.margin:
            base += move.late_price * (shift - after.margin) * (after.weight + move.late_weight)
    if best != NONE:
        _list(work, team, best, NONE, joins, least, scale, weight)


@inner_kernel
def find_trips(
    problem: DispatchData, solution: Solution, work: Workspace, bundle: int, only_last: bool
) -> None:
    """List the best new trips of any team: between its others, or only after them."""
    place = problem.bundles[bundle].place
    for store in problem.near_stores[place]:
        for team in range(OWN_STOCK + 1, solution.totals[0].teams if work.offers[store].weight else 0):
            if solution.teams[team].capacity and solution.teams[team].stops + 2 <= solution.stops.shape[1]:
                _find_trip(problem, solution, work, bundle, team, store, only_last)


@inner_kernel
def _find_trip(
    problem: DispatchData,
    solution: Solution,
    work: Workspace,
    bundle: int,
    team: int,
    store: int,
    only_last: bool,
) -> None:
    route, stops, move, offer = solution.teams[team], solution.stops[team], work.move[0], work.offers[store]
    legs, lead = problem.legs[problem.tables[route.profile, move.metric]], solution.members[team, 0]
    place, origin, kind = problem.bundles[bundle].place, problem.stores[store].place, problem.classes[lead]
    out, km_price = legs[origin, place], work.prices[COST] * route.km_cost
    weight = _carried(problem, solution, work, team, store, 0.0, 0.0)
    if out.km >= UNREACHABLE or not weight:
        return
    spare = min(
        route.capacity - weight,
        (route.volume * offer.weight / offer.volume if offer.volume else math.inf) - weight,
    )
    scale = _scale(problem, work, weight, spare)
    base = weight * (offer.price + work.prices[COST] * kind.kit_cost + _carrying_price(work, kind, out))
    base += 2 * move.stop_price + work.prices[COST] * route.fixed_cost * (route.drops == 0)
    base += move.service_price * problem.places[place].drop_price
    loading = handling_minutes(problem, lead, origin, weight / route.size)
    unloading = handling_minutes(problem, lead, place, weight / route.size)
    best, least, position = NONE, _to_beat(work) / scale, route.stops - 1
    while position > 0:
        before, after = stops[position - 1], stops[position]
        there, on, direct = (
            legs[before.place, origin],
            legs[place, after.place],
            legs[before.place, after.place],
        )
        price = base + km_price * (there.km + out.km + on.km - direct.km)
        if price < least and there.km + on.km < UNREACHABLE:
            free = before.clock if is_used(problem, solution, team) else max(before.clock, move.first_clock)
            loaded = max(free + there.minutes, offer.clock) + loading
            ends = max(loaded + out.minutes, move.earliest) + unloading
            push = ends + on.minutes - free - direct.minutes
            price += _time_price(problem, solution, work, bundle, team, position, weight, ends, push)
            # Among equal positions the choice is random, since waits at hubs are not priced here.
            price *= 1 + 1e-9 * uniform(work.rng)
            if price < least:
                best, least = position, price
        position = 0 if only_last else before.trip
    if best != NONE:
        _list(work, team, best, store, False, least, scale, weight)


@inner_kernel
def is_used(problem: DispatchData, solution: Solution, team: int) -> bool:
    """Return whether a team has trips or is under way, and so is not merely on offer."""
    return solution.teams[team].drops > 0 or team <= OWN_STOCK + problem.constants[0].teams_under_way


@inner_kernel
def _time_price(
    problem: DispatchData,
    solution: Solution,
    work: Workspace,
    bundle: int,
    team: int,
    position: int,
    weight: float,
    ends: float,
    push: float,
) -> float:
    """Return the price of a handling that ends then, and delays the arrival at a position by `push`."""
    route, after, move = solution.teams[team], solution.stops[team, position], work.move[0]
    late = max(0.0, ends - move.due) * (weight + move.late_weight)
    delayed = 0.5 * (route.stops - position)  # about how many stops that makes late
    late += max(0.0, push - after.slack) * delayed * (problem.constants[0].usual_weight + move.late_weight)
    site, delay = problem.places[problem.bundles[bundle].place], max(0.0, push - after.waits)
    price = move.late_price * late + move.service_price * site.waiting_price * weight * ends
    if bundle >= problem.needs[problem.constants[0].first_transfer].bundle:
        price += move.hurry * ends
    if route.day_cost:
        hours = min(problem.constants[0].hours, DAY)
        days = (
            math.ceil(((route.last_day if is_used(problem, solution, team) else hours) + delay) / hours) - 1
        )
        price += work.prices[COST] * route.day_cost * (days + SPARE_HIRE_SHARE * (delay / hours - days))
    if move.timed:
        finish = ends if position == route.stops - 1 else clock_of(solution, team) + delay
        price += time_cost(work, finish) - work.team_lists[team].time_cost
    return price


@inner_kernel
def _carrying_price(work: Workspace, kind: Records, leg: Records) -> float:
    """Return the price of one kit over a leg."""
    prices = work.prices
    return (
        prices[COST] * kind.kit_km_cost * leg.km
        + prices[SECURITY] * leg.risk
        + prices[RELIABILITY] * leg.loss
    )


@inner_kernel
def _scale(problem: DispatchData, work: Workspace, weight: float, spare: float) -> float:
    """Return what turns a price into a score: one over the weight that shares it, and more for a split."""
    move = work.move[0]
    scale = 1 / (weight + move.fill_hope * max(0.0, min(spare, move.unplaced - weight)))
    if weight < move.wanted - 1e-9 and move.wanted <= problem.constants[0].largest_load:
        scale *= move.split_price
    return scale * (1 + move.noise * uniform(work.rng)) if move.noise else scale


@inner_kernel
def _to_beat(work: Workspace) -> float:
    return work.candidates[CANDIDATES - 1].score if work.move[0].candidates == CANDIDATES else math.inf


@inner_kernel
def _list(
    work: Workspace,
    team: int,
    position: int,
    store: int,
    joins: bool,
    price: float,
    scale: float,
    weight: float,
) -> None:
    move, candidates = work.move[0], work.candidates
    at, move.candidates = min(move.candidates, CANDIDATES - 1), min(move.candidates + 1, CANDIDATES)
    while at and candidates[at - 1].score > price * scale:
        candidates[at], at = candidates[at - 1], at - 1
    new = candidates[at]
    new.team, new.position, new.store, new.joins = team, position, store, joins
    new.score, new.scale, new.weight = price * scale, scale, weight


@inner_kernel
def rescore_first(work: Workspace, score: float) -> None:
    """Give the first candidate its exact score, and its place by that. An infinite one strikes it off."""
    move, candidates, at = work.move[0], work.candidates, 0
    candidates[-1] = candidates[0]
    while at + 1 < move.candidates and candidates[at + 1].score <= score:
        candidates[at], at = candidates[at + 1], at + 1
    candidates[at] = candidates[-1]
    candidates[at].score, move.candidates = score, move.candidates - (not score < math.inf)
