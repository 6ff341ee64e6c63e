"""Measures a solution: each team's loads, costs, lateness and slack, and the criteria that they add up to."""

import math

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import Records
from hybrid_relief.problem.calendar import DAY, TIME_TOLERANCE, days_touched, start_of_day
from hybrid_relief.problem.criteria import COST, EQUITY, PRIORITY, RELIABILITY, SECURITY, TIME
from hybrid_relief.roads.dijkstra import UNREACHABLE
from hybrid_relief.solvers.field.dispatch.operation import NEVER, NONE
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData
from hybrid_relief.solvers.field.dispatch.search.solution import OWN_STOCK, Solution, Workspace
from hybrid_relief.solvers.field.dispatch.search.timetable import handling_minutes, is_shared, time_alone
from hybrid_relief.solvers.field.search.clock import clock_of, set_out, time_cost, working_clock

# Hire comes in whole days, which gives a search no slope. This share of a day's rest counts as saved.
SPARE_HIRE_SHARE = 0.5


@inner_kernel
def measure_team(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> bool:
    """Sum and time one team, with the queues that it met last. Return False if it cannot drive its route."""
    if team == OWN_STOCK:
        _measure_own_stock(problem, solution)
        return True
    _sum_drops(problem, solution, team)
    if not _sum_legs(problem, solution, work, team):
        return False
    if not time_alone(problem, solution, work, team):
        is_quickest = True
        for position in range(1, solution.teams[team].stops):
            stop, quickest = solution.stops[team, position], problem.tables[solution.teams[team].profile, -1]
            is_quickest, stop.table = is_quickest and stop.table == quickest, quickest
        if is_quickest or not (
            _sum_legs(problem, solution, work, team) and time_alone(problem, solution, work, team)
        ):
            return False
    sum_times(problem, solution, team)
    return True


@inner_kernel
def team_price(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> float:
    """Return about what a measured team adds to the energy."""
    route, prices, move = solution.teams[team], work.prices, work.move[0]
    price = prices[COST] * (route.cost + route.hire - SPARE_HIRE_SHARE * route.spare_hire)
    price += prices[SECURITY] * route.risk + prices[RELIABILITY] * route.loss
    price += move.late_price * (route.late + move.late_weight * route.late_minutes)
    price += move.service_price * route.service + move.stop_price * route.handlings
    return price + time_cost(work, clock_of(solution, team)) if move.timed and route.trips else price


@inner_kernel
def _sum_drops(problem: DispatchData, solution: Solution, team: int) -> None:
    """Set what is handled at each stop, and between which minutes."""
    route, stops, parts, trip = solution.teams[team], solution.stops[team], solution.parts[team], 0
    constants = problem.constants[0]
    for position in range(route.stops):
        stop = stops[position]
        trip = position if stop.store != NONE else trip
        stop.trip, stop.due, stop.has_transfers = trip, NEVER, False
        stop.weight = stop.volume = stop.load_cost = stop.earliest = 0.0
        for member in range(route.size):
            parts[position, member].weight = parts[position, member].volume = 0.0
    route.running_cost = route.fixed_cost * (route.drops > 0)
    for number in range(route.drops):
        drop = solution.drops[team, number]
        need, kind, stop = (
            problem.needs[drop.need],
            problem.classes[solution.members[team, drop.member]],
            stops[drop.stop],
        )
        weight, volume, loading = drop.units * need.weight, drop.units * need.volume, stops[stop.trip]
        _add_handled(stop, parts[drop.stop, drop.member], weight, volume, kind.kit_km_cost, need.due)
        _add_handled(loading, parts[stop.trip, drop.member], weight, volume, kind.kit_km_cost, need.due)
        stop.earliest = max(stop.earliest, need.earliest)
        loading.earliest = max(loading.earliest, problem.lots[drop.lot].minute)
        stop.has_transfers |= drop.need >= constants.first_transfer
        loading.has_transfers |= drop.lot >= constants.first_transfer_lot
        route.running_cost += weight * kind.kit_cost * (stop.trip > 0)


@inner_kernel
def _add_handled(stop: Records, part: Records, weight: float, volume: float, rate: float, due: float) -> None:
    stop.weight, stop.volume, stop.due = stop.weight + weight, stop.volume + volume, min(stop.due, due)
    part.weight, part.volume = part.weight + weight, part.volume + volume
    stop.load_cost += weight * rate


@inner_kernel
def _sum_legs(problem: DispatchData, solution: Solution, work: Workspace, team: int) -> bool:
    """Give each new leg a path, and sum the legs and handlings. Return False if a leg has no path."""
    route, stops, constants = solution.teams[team], solution.stops[team], problem.constants[0]
    route.cost, route.risk, route.loss, route.busy, route.trips, route.is_shared = (
        route.running_cost,
        0.0,
        0.0,
        0.0,
        0,
        False,
    )
    load, load_cost, stops[0].minutes, route.handlings = stops[0].weight, stops[0].load_cost, 0.0, 0
    for position in range(1, route.stops):
        before, stop = stops[position - 1], stops[position]
        if stop.table == NONE:
            stop.table = _best_table(problem, solution, work, team, before.place, stop.place, load)
        leg = problem.legs[stop.table, before.place, stop.place]
        if leg.km >= UNREACHABLE:
            return False
        route.cost += leg.km * (route.km_cost + load_cost)
        route.risk, route.loss = route.risk + load * leg.risk, route.loss + load * leg.loss
        stop.minutes, sign = 0.0, 1 if stop.store != NONE else -1
        for member in range(route.size):
            weight = solution.parts[team, position, member].weight
            if weight:
                route.handlings += 1
                stop.minutes = max(
                    stop.minutes,
                    handling_minutes(problem, solution.members[team, member], stop.place, weight),
                )
        load, load_cost = max(0.0, load + sign * stop.weight), max(0.0, load_cost + sign * stop.load_cost)
        route.busy += (leg.minutes + stop.minutes) * (position < route.stops - 1)
        route.trips += stop.trip == position - 1 and stop.weight > 0
        route.is_shared |= is_shared(problem, solution, team, position)
        if constants.has_days and stop.trip == position - 1 > 0 and stop.earliest > DAY:
            # No vehicle is loaded days before its first site opens. A store's queue or hours may take one.
            store, lead = problem.places[before.place], before.minutes + leg.minutes
            lead += min(constants.hours, DAY) * (store.bays > 0 or store.open_minutes < math.inf)
            before.earliest = max(before.earliest, _day_to_begin(problem, stop.earliest, lead))
    start, first, leave = stops[0], stops[1], route.not_before
    arrived = math.inf
    for member in range(route.size):
        kind = problem.classes[solution.members[team, member]]
        leave, arrived = max(leave, kind.free_from), min(arrived, kind.arrived)
    if not problem.places[start.place].overnight:
        start.arrive, start.end = arrived, leave
        return True
    if constants.has_days and first.place != start.place:
        lead = problem.legs[first.table, start.place, first.place].minutes
        leave = max(leave, _day_to_begin(problem, first.earliest, lead))
    start.arrive = start.end = leave
    return True


@inner_kernel
def _day_to_begin(problem: DispatchData, minute: float, work_minutes: float) -> float:
    """Return the midnight before the last day from whose start so much work can be done by a minute."""
    dawn, hours = start_of_day(minute), min(problem.constants[0].hours, DAY)
    work_minutes -= min(minute - dawn, hours) * (set_out(problem, dawn, 0.0) == dawn)
    while work_minutes > 0 and dawn > 0:
        dawn -= DAY
        work_minutes -= hours * (set_out(problem, dawn, 0.0) == dawn)
    return dawn - problem.constants[0].offset


@inner_kernel
def _best_table(
    problem: DispatchData, solution: Solution, work: Workspace, team: int, origin: int, end: int, load: float
) -> int:
    """Return the table whose path for a leg is cheapest at this move's prices."""
    route, prices = solution.teams[team], work.prices
    best, least = problem.tables[route.profile, 0], math.inf
    if problem.tables.shape[1] > 2:
        km_price = prices[COST] * (
            route.km_cost + load * problem.classes[solution.members[team, 0]].kit_km_cost
        )
        minute_price = work.move[0].minute_price + prices[COST] * route.day_cost / min(
            problem.constants[0].hours, DAY
        )
        for metric in range(problem.tables.shape[1] - 1):
            table = problem.tables[route.profile, metric]
            leg = problem.legs[table, origin, end]
            price = km_price * leg.km + minute_price * leg.minutes
            price += load * (prices[SECURITY] * leg.risk + prices[RELIABILITY] * leg.loss)
            if price < least and leg.km < UNREACHABLE:
                best, least = table, price
    return best


@inner_kernel
def sum_times(problem: DispatchData, solution: Solution, team: int) -> None:
    """Set what follows from a team's timetable: its finish, lateness and hire, and each stop's slack."""
    route, stops, is_late = solution.teams[team], solution.stops[team], False
    route.finish = route.service = route.late = route.late_minutes = 0.0
    stops[0].clock = working_clock(problem, stops[0].end)
    for position in range(1, route.stops):
        before, stop = stops[position - 1], stops[position]
        stop.clock, stop.margin = working_clock(problem, stop.end), NEVER
        driven = problem.legs[stop.table, before.place, stop.place].minutes
        stop.wait = max(0.0, stop.clock - before.clock - driven - stop.minutes)
        if stop.store == NONE and stop.weight:
            site, route.finish = problem.places[stop.place], stop.end
            route.service += site.drop_price + site.waiting_price * stop.weight * stop.end
            if stop.due < NEVER:
                is_late |= stop.end > stop.due
                stop.margin = max(0.0, working_clock(problem, stop.due) - stop.clock)
    slack, waits = NEVER, 0.0
    for position in range(route.stops - 1, 0, -1):
        stop = stops[position]
        slack, waits = stop.wait + min(stop.margin, slack), waits + stop.wait * (position < route.stops - 1)
        stop.slack, stop.waits = slack, waits
    for number in range(route.drops if is_late else 0):
        drop = solution.drops[team, number]
        _add_lateness(problem, solution, team, number, solution.parts[team, drop.stop, drop.member].end)
    route.start_clock = working_clock(problem, problem.constants[0].start_minute) if route.trips else 0.0
    route.work = route.start_clock + route.busy
    route.delay = stops[route.stops - 2].clock - route.work
    if route.day_cost:
        _sum_hire(problem, solution, team)


@inner_kernel
def _add_lateness(problem: DispatchData, solution: Solution, team: int, number: int, minute: float) -> None:
    route, drop = solution.teams[team], solution.drops[team, number]
    minutes = max(0.0, minute - problem.needs[drop.need].due - TIME_TOLERANCE)
    route.late += minutes * drop.units * problem.needs[drop.need].weight
    route.late_minutes += minutes


@inner_kernel
def _sum_hire(problem: DispatchData, solution: Solution, team: int) -> None:
    route, stops, days = solution.teams[team], solution.stops[team], problem.constants[0]
    home, hours, begins = stops[route.stops - 1].arrive, min(days.hours, DAY), math.inf
    if stops[1].place != stops[0].place:
        begins = set_out(problem, stops[0].end, 1e-3)
    for member in range(route.size if begins == math.inf and route.stops > 2 else 0):
        if solution.parts[team, 1, member].weight:
            begins = min(begins, solution.parts[team, 1, member].start)
    route.hire, route.last_day = 0.0, min(hours, home - start_of_day(home - 2 * TIME_TOLERANCE))
    for member in range(route.size if begins < math.inf else 0):
        kind = problem.classes[solution.members[team, member]]
        is_hired = kind.hired_until != NONE
        paid = kind.hired_until - 2 * TIME_TOLERANCE if is_hired else begins
        route.hire += kind.day_cost * (days_touched(days.offset, paid, home) - is_hired)
    route.spare_hire = route.day_cost * (1 - route.last_day / hours) * (begins < math.inf)


@inner_kernel
def _measure_own_stock(problem: DispatchData, solution: Solution) -> None:
    route = solution.teams[OWN_STOCK]
    route.finish = route.late = route.late_minutes = 0.0
    for number in range(route.drops):
        drop = solution.drops[OWN_STOCK, number]
        minute = max(
            problem.constants[0].now, problem.lots[drop.lot].minute, problem.needs[drop.need].earliest
        )
        route.finish = max(route.finish, minute)
        _add_lateness(problem, solution, OWN_STOCK, number, minute)


@inner_kernel
def measure_amounts(problem: DispatchData, solution: Solution, work: Workspace) -> None:
    """Set equity and priority from the amounts that the needs are assigned."""
    squares = unmet = 0.0
    for number in range(problem.constants[0].first_transfer):
        need = problem.needs[number]
        share = (need.received + work.needs[number].assigned) * need.share
        squares, unmet = squares + (share - need.even_share) ** 2, unmet + need.priority * (1 - share)
    solution.values[EQUITY], solution.values[PRIORITY] = math.sqrt(squares), max(0.0, unmet)


@inner_kernel
def add_up(problem: DispatchData, solution: Solution) -> None:
    """Set the totals and the other four criteria from the teams'."""
    totals, values = solution.totals[0], solution.values
    for criterion in (TIME, COST, SECURITY, RELIABILITY):
        values[criterion] = problem.fixed_values[criterion]
    totals.late = totals.late_minutes = totals.service = totals.spare_hire = totals.busy = 0.0
    totals.visits, totals.handlings, totals.is_shared = 0, 0, False
    for team in range(totals.teams):
        route = solution.teams[team]
        if route.size or team == OWN_STOCK:
            values[TIME] = max(values[TIME], route.finish)
            values[COST] += route.cost + route.hire
            values[SECURITY] += route.risk
            values[RELIABILITY] += route.loss
            totals.late += route.late
            totals.late_minutes += route.late_minutes
            totals.service += route.service
            totals.spare_hire += route.spare_hire
            totals.handlings += route.handlings
            totals.busy += route.busy
            totals.visits += max(0, route.stops - 2 - route.trips)
            totals.is_shared |= route.is_shared
