"""Time in both searches: driving within the hours, and what a team's finishing time costs.

Time is a maximum over the teams, which gives a search no slope. It is therefore smoothed to the log-sum-exp
of their finishing times on the working clock: every team's minutes count, and those of late teams most.
"""

import math

import numpy as np

from hybrid_relief.jit.compiler import inner_kernel, let_kernels_call
from hybrid_relief.jit.state import Arrays
from hybrid_relief.problem.calendar import (
    DAY,
    TIME_TOLERANCE,
    calendar_day,
    days_touched,
    is_by_dusk,
    midnight_before,
    next_opening,
    next_start,
    start_of_day,
    whole_days,
)
from hybrid_relief.problem.criteria import TIME

FAILED = -1.0
# A minute outside the driving hours counts this much on the working clock, so that earlier is still better.
_NIGHT_WEIGHT = 0.1


for _function in (
    start_of_day,
    is_by_dusk,
    next_start,
    calendar_day,
    days_touched,
    midnight_before,
    next_opening,
):
    let_kernels_call(_function)
# numba's `//` on floats takes a remainder, which is many times slower than this.
let_kernels_call(whole_days, lambda minutes: np.floor((minutes + TIME_TOLERANCE) * (1 / DAY)))


@inner_kernel
def working_clock(problem: Arrays, minute: float) -> float:
    """Return a moment on a clock that all but stops at night, and so has no jumps for the search to climb."""
    hours, days_off = problem.constants[0].hours, problem.constants[0].days_off
    if (hours == math.inf and not days_off) or minute == math.inf:
        return minute
    dawn, hours = start_of_day(minute), min(hours, DAY)
    today = min(minute - dawn, hours)
    driving, day = dawn / DAY * hours + today, int(dawn / DAY)
    weekday = 0
    while days_off:
        if days_off & 1:
            driving -= (day + 6 - weekday) // 7 * hours + today * (day % 7 == weekday)
        days_off, weekday = days_off >> 1, weekday + 1
    return driving + _NIGHT_WEIGHT * (minute - driving)


@inner_kernel
def night_factor(problem: Arrays) -> float:
    """Return how many real minutes one minute on the working clock stands for, over many days."""
    hours = min(problem.constants[0].hours, DAY)
    return DAY / (hours + _NIGHT_WEIGHT * (DAY - hours))


@inner_kernel
def set_out(problem: Arrays, ready: float, minutes: float) -> float:
    """Return the first minute from `ready` on at which a drive ends by dusk, and touches no day off."""
    days = problem.constants[0]
    if days.days_off:
        return next_opening(days.offset, days.days_off, 0.0, days.hours, ready, minutes)
    return next_start(days.hours, ready, minutes)


@inner_kernel
def drive(
    problem: Arrays, table: int, origin: int, end: int, arrived: float, ready: float, hold: float
) -> tuple[float, float]:
    """Return when a team reaches the end of a leg, and when it left the last safe place on it (or FAILED).

    The team `arrived` at the origin and is `ready` to leave. It does not leave that last safe place before
    `hold`. If it cannot get away from an unsafe origin by dusk, FAILED and that drive's minutes are returned.
    """
    total, hours = problem.legs[table, origin, end].minutes, problem.constants[0].hours
    is_off = problem.constants[0].days_off > 0 and total > 0 and set_out(problem, ready, total) > ready
    if hours == math.inf:
        ready = set_out(problem, ready, total) if is_off else ready
        return ready + total, ready
    is_safe = problem.places[origin].overnight
    if total == 0 and not is_safe:
        return (ready, FAILED) if start_of_day(ready) <= start_of_day(arrived) else (FAILED, 0.0)
    if total == 0 or (
        problem.places[end].overnight and not is_off and is_by_dusk(hours, arrived, ready + total)
    ):
        return ready + total, ready
    minute, driven, left_safety, number = ready, 0.0, FAILED, 0
    while driven < total:
        rest = problem.rests[table, origin, end, number]
        until = rest if rest > 0 else total
        if number or is_safe:
            minute = left_safety = set_out(
                problem, max(minute, hold) if until == total else minute, until - driven
            )
        elif not is_by_dusk(hours, arrived, minute + until) or (
            is_off and set_out(problem, minute, until) > minute
        ):
            return FAILED, until
        minute, driven, number = minute + until - driven, until, number + 1
    return minute, left_safety


# A limit on time is smoothed over this share of the width over which time itself is.
_LIMIT_SMOOTHING = 0.3


@inner_kernel
def soft_excess(excess: float, width: float) -> float:
    """Return a smooth max(0, excess), which begins to rise about `width` before 0."""
    return width + excess if excess > 0 else width * math.exp(max(excess / width, -50.0))


@inner_kernel
def overrun(work: Arrays, clock: float) -> float:
    """Return the smoothed minutes by which a team that finishes at this moment is past the limit on time."""
    return soft_excess(clock - work.move[0].deadline, _LIMIT_SMOOTHING * work.move[0].smoothing)


@inner_kernel
def time_cost(work: Arrays, clock: float) -> float:
    """Return about what a team that finishes at this moment adds to the energy."""
    move = work.move[0]
    lead = (clock - move.reference) / move.smoothing
    # Past the reference the exponential would drown all else, so a parabola continues it.
    cost = work.prices[TIME] * move.smoothing * (1 + lead + 0.5 * lead * lead if lead > 0 else math.exp(lead))
    return cost + move.overrun_price * overrun(work, clock) if move.overrun_price else cost


@inner_kernel
def set_clock(work: Arrays, team: int, clock: float) -> None:
    """Note when a team is now expected to finish, and what one more minute of it costs."""
    lists, move = work.team_lists[team], work.move[0]
    lists.clock, lists.time_cost, lists.minute_price = clock, 0.0, 0.0
    if move.timed:
        step = 0.2 * move.smoothing
        lists.time_cost = time_cost(work, clock)
        lists.minute_price = (time_cost(work, clock + step) - lists.time_cost) / step


@inner_kernel
def clock_of(solution: Arrays, team: int) -> float:
    """Return when a team finishes on the working clock, if it waits as long as in its last timetable."""
    route = solution.teams[team]
    return route.work + route.delay if route.trips else route.start_clock


@inner_kernel
def smooth_finish(solution: Arrays, smoothing: float) -> tuple[float, float]:
    """Return the latest finish on the working clock, and the log-sum-exp of all."""
    latest = total = 0.0
    for team in range(solution.totals[0].teams):
        if solution.teams[team].trips:
            latest = max(latest, clock_of(solution, team))
    for team in range(solution.totals[0].teams):
        if solution.teams[team].trips:
            total += math.exp((clock_of(solution, team) - latest) / smoothing)
    return latest, latest + smoothing * math.log(max(total, 1.0))
