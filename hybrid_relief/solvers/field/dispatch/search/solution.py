"""The arrays of a solution, and the workspace in which a move is made.

A team is one vehicle, or several that stay together from their start until they are home. Its route is a row
of stops: the start, trips, and home. A trip is a loading and the stops at which that load comes off. A drop
is some units of one lot, which one member of the team brings to one need.
"""

import math
from typing import NamedTuple

import numpy as np

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import Records, Rng, records
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData

OWN_STOCK = 0  # the team, of no vehicles and no stops, whose drops are what sites take from their own stock
SPARE = -1  # the last row of teams, which keeps one while an insertion is tried
RETIMED, REBUILT = 1, 2  # how far a move has changed a team
CANDIDATES = 4  # the most ways to make one insertion that are timed exactly
_MOST_STOPS = 200_000  # of all teams together, unless the plan may need more
_MOST_CHANGES = 50_000  # to the amounts, in one move


class Solution(NamedTuple):
    """A plan in the making. Rows beyond `totals.teams`, and a team's `stops` and `drops`, are unused."""

    totals: Records  # one record
    values: Floats  # the six criteria
    idle: Ints  # by class: the vehicles that are in no team
    teams: Records
    members: Ints  # [team, member]: its class
    stops: Records  # [team, position]
    parts: Records  # [team, position, member]: one vehicle's handling
    drops: Records  # [team, number], in any order


class Workspace(NamedTuple):
    """The amounts of the working solution, the parameters of the current move, and scratch arrays."""

    move: Records  # one record
    prices: Floats  # by criterion, for this move
    rng: Rng
    stop: Ints
    needs: Records  # what each is assigned, what it is short of, and what the current insertion would take
    lots: Ints  # the units that are left of each
    changes: Records  # this move's to those amounts, by which it is undone
    team_lists: Records  # by row: the list `changed`; by team: `change`, and its state in the timetable
    is_queued: np.ndarray  # by bundle
    heap: Records
    offers: Records  # by store: what it can give the current bundle
    candidates: Records  # the best ways found to bring that, the best first
    first_visit: Ints  # by place: its first entry in `visits`
    visits: Records  # the stops of the accepted solution at each place, as linked lists
    shared: Floats  # in a timetable: when each bay is free, and then the stock of each transfer
    undo: Records  # the latest changes to those


def new_solution(problem: DispatchData, width: int) -> Solution:
    """Return an empty solution, with room for teams of this size."""
    constants = problem.constants[0]
    visits = int(constants["most_visits"]) + 5
    teams = 3 + int(constants["teams_under_way"]) + min(int(problem.classes["count"].sum()), visits + 20)
    visits *= 2 if constants["stores"] > 1 else 1
    stops = min(3 * visits, max(_MOST_STOPS, 12 * visits) // teams)
    widest_bundle = int(np.max(problem.bundles["end"] - problem.bundles["first"]))
    drops = stops * min(width, 4) * (1 + widest_bundle) + int(constants["first_transfer_lot"])
    return Solution(
        totals=records(
            1,
            **dict.fromkeys(("teams", "visits", "handlings"), int),
            missing=int,  # units that are not where they should be
            **dict.fromkeys(("late", "late_minutes", "service", "spare_hire", "busy"), float),
            is_shared=bool,  # teams may wait for each other, at bays or for transfers
        ),
        values=np.zeros(6),
        idle=problem.classes["count"].copy(),
        teams=records(
            teams,
            **dict.fromkeys(("size", "profile", "stops", "trips", "drops", "handlings"), int),
            not_before=float,  # it waits at its start until then, to save hire
            # The sums over its members
            **dict.fromkeys(("capacity", "volume", "km_cost", "day_cost", "fixed_cost"), float),
            running_cost=float,  # what does not depend on its paths or its times
            # Its part of the criteria. Its cost leaves out the hire.
            **dict.fromkeys(("cost", "hire", "risk", "loss", "finish", "service"), float),
            late=float,  # in kits × minutes
            late_minutes=float,
            spare_hire=float,  # the hire of what is left of its last day
            last_day=float,  # the working minutes of that day that it uses
            busy=float,  # the minutes of driving and handling until its last unloading
            # On the working clock, these two add up to the end of its last unloading. `clock_of` reads them.
            **dict.fromkeys(("work", "delay", "start_clock"), float),
            is_shared=bool,
        ),
        members=np.zeros((teams, width), dtype=np.int64),
        stops=records(
            teams * stops,
            place=int,
            store=int,  # NONE unless a trip begins here
            table=int,  # of the leg to here
            trip=int,  # the position at which its trip begins
            **dict.fromkeys(
                ("weight", "volume", "load_cost"), float
            ),  # of what is handled; the last for a km
            **dict.fromkeys(("earliest", "due", "minutes", "arrive", "end"), float),
            # On the working clock: its end; the wait before it; the delay that it can take on arrival with no
            # stop being later than due; how much sooner than due it ends; and the waits from here on.
            **dict.fromkeys(("clock", "wait", "slack", "margin", "waits"), float),
            has_transfers=bool,
            is_removed=bool,
            position=int,  # scratch
        ).reshape(teams, stops),
        # In the last timetable it waited `queue` minutes for a bay or for aid, until the minute `booked`.
        parts=records(
            teams * stops * width,
            **dict.fromkeys(("weight", "volume", "start", "end", "queue", "booked"), float),
        ).reshape(teams, stops, width),
        drops=records(teams * drops, stop=int, member=int, need=int, lot=int, units=int).reshape(
            teams, drops
        ),
    )


def new_workspace(problem: DispatchData, solution: Solution, rng: Rng, stop: Ints) -> Workspace:
    """Return the workspace for moves on this solution."""
    teams, constants = len(solution.teams), problem.constants[0]
    return Workspace(
        move=_new_move(),
        prices=np.zeros(6),
        rng=rng,
        stop=stop,
        needs=records(len(problem.needs), assigned=int, short=int, wanted=int),
        lots=problem.lots["units"].copy(),
        changes=records(_MOST_CHANGES + 4 * solution.drops.shape[1], need=int, lot=int, units=int),
        team_lists=records(teams, changed=int, change=int, cursor=int, lacks_aid=bool, time_cost=float),
        is_queued=np.zeros(len(problem.bundles), dtype=bool),
        heap=records(max(len(problem.bundles), teams) + 2, weight=float, label=int),
        offers=records(
            len(problem.stores), **dict.fromkeys(("weight", "volume", "minute", "clock", "price"), float)
        ),
        candidates=records(
            CANDIDATES + 1,
            **dict.fromkeys(("team", "position", "store"), int),  # `store` is NONE on a trip that is there
            **dict.fromkeys(("score", "scale", "weight"), float),  # the score is its price times the scale
            joins=bool,  # it joins the stop at that position
        ),
        first_visit=np.zeros(len(problem.places), dtype=np.int64),
        visits=records(solution.stops.size, team=int, position=int, next=int),
        shared=np.zeros(len(problem.bays) + 4 * int(constants["first_return"] - constants["first_transfer"])),
        undo=records(6 * solution.drops.shape[1] + solution.parts[0].size, at=int, value=float),
    )


def _new_move() -> Records:
    """Return the record of the current move's parameters."""
    return records(
        1,
        **dict.fromkeys(
            ("changed_teams", "changes", "candidates", "undo", "visits"), int
        ),  # the lengths of the lists
        pieces=int,  # the insertions that are left
        metric=int,  # the kind of path by which insertions are first priced
        has_failed=bool,  # the arrays had no room for it
        amounts_changed=bool,
        # As in the other search
        **dict.fromkeys(("timed", "loads_priced"), bool),
        **dict.fromkeys(("service_price", "smoothing", "reference", "deadline", "overrun_price"), float),
        late_price=float,  # of a kit that is a minute late
        minute_price=float,  # of driving, by which a leg takes a quicker path
        late_weight=float,  # the kits that each late drop counts beyond its own
        visit_price=float,  # of a usual one
        late_start_rate=float,  # of new teams that are hired later than they could be
        stop_price=float,  # a little for each handling, so that no need is split for nothing
        unplaced=float,  # the weight still to insert, less the room on the trips that this move has begun
        fill_hope=float,  # the share of a new trip's spare room that later drops are expected to fill
        split_price=float,  # the factor on the price of bringing a part of what one vehicle could
        load_share=float,  # the share of its capacity to which a trip is filled
        noise=float,  # the share by which a price may be taken too high
        hurry=float,  # the price of each minute until a transfer is made
        refill_share=float,  # the share of the estimated price of a transfer that is charged
        # Of the current bundle: its weight, its lightest unit, its dates on the working clock, and when a new
        # team for it would start, also on that clock
        **dict.fromkeys(("wanted", "lightest", "earliest", "due", "first_minute", "first_clock"), float),
        transfers=bool,  # a store may give more than it has, so that other trips must bring the rest
        is_patient=bool,  # a trip may wait for a later lot although there is an earlier one
        spreads=bool,  # the vehicles of a team share a stop evenly, which is quicker where bays are many
        fills_both=bool,  # a part load is mixed to fill both weight and volume, and not in proportion
        best_late=math.inf,  # the lateness of the best solution
        late_factor=float,  # on its price
    )


@inner_kernel
def copy_team(source: Solution, team: int, target: Solution, to: int, change: int) -> None:
    target.teams[to] = route = source.teams[team]
    for position in range(route.stops):
        target.stops[to, position] = source.stops[team, position]
        for member in range(route.size):
            target.parts[to, position, member] = source.parts[team, position, member]
    if change == REBUILT:
        for member in range(route.size):
            target.members[to, member] = source.members[team, member]
        for number in range(route.drops):
            target.drops[to, number] = source.drops[team, number]


@inner_kernel
def _copy_totals(source: Solution, target: Solution) -> None:
    target.totals[0] = source.totals[0]
    for criterion in range(6):
        target.values[criterion] = source.values[criterion]
    for kind in range(len(source.idle)):
        target.idle[kind] = source.idle[kind]


@inner_kernel
def copy_solution(source: Solution, target: Solution) -> None:
    for team in range(source.totals[0].teams):
        copy_team(source, team, target, team, REBUILT)
    _copy_totals(source, target)


@inner_kernel
def copy_changes(source: Solution, target: Solution, work: Workspace) -> None:
    """Copy the teams that this move changed, which commits or undoes it, and clear the marks."""
    for row in range(work.move[0].changed_teams):
        team = work.team_lists[row].changed
        copy_team(source, team, target, team, work.team_lists[team].change)
        work.team_lists[team].change = 0
    work.move[0].changed_teams = 0
    _copy_totals(source, target)
