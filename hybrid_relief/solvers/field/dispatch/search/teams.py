"""Teams: forming them from idle vehicles, and releasing them."""

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import below, uniform
from hybrid_relief.solvers.field.dispatch.operation import NONE
from hybrid_relief.solvers.field.dispatch.search.data import NO_SIZE, DispatchData
from hybrid_relief.solvers.field.dispatch.search.editing import set_stop, touch
from hybrid_relief.solvers.field.dispatch.search.insertion import is_used
from hybrid_relief.solvers.field.dispatch.search.measuring import measure_team
from hybrid_relief.solvers.field.dispatch.search.solution import OWN_STOCK, REBUILT, Solution, Workspace

_ALONE_RATE = 0.4  # of new teams that are one vehicle, where convoys can be of use
_MIXED_RATE = 0.3  # of convoys whose other vehicles are drawn from any class


@inner_kernel
def describe_team(problem: DispatchData, solution: Solution, team: int) -> None:
    """Derive a team's capacity, costs and profile from its members."""
    route, lead = solution.teams[team], problem.classes[solution.members[team, 0]]
    route.capacity = route.volume = route.km_cost = route.day_cost = route.fixed_cost = 0.0
    route.hire = route.spare_hire = 0.0
    slowest, heaviest, size_rank = lead.speed_rank, lead.weight_rank, 0
    for member in range(route.size):
        kind = problem.classes[solution.members[team, member]]
        route.capacity += kind.capacity
        route.volume += kind.volume * (kind.capacity > 0)
        route.km_cost += kind.km_cost
        route.day_cost += kind.day_cost
        route.fixed_cost += kind.fixed_cost
        slowest, heaviest = min(slowest, kind.speed_rank), max(heaviest, kind.weight_rank)
    while size_rank + 1 < problem.sizes.shape[1] and problem.sizes[lead.mode, size_rank + 1] <= route.size:
        size_rank += 1
    route.profile = problem.profiles[lead.mode, slowest, heaviest, size_rank]


@inner_kernel
def offer_team(problem: DispatchData, solution: Solution, work: Workspace, lead: int) -> int:
    """Form a team without trips, led by an idle vehicle of a class, and return it, or else NONE."""
    totals, kind, rng, team = solution.totals[0], problem.classes[lead], work.rng, OWN_STOCK + 1
    while team < totals.teams and solution.teams[team].size:
        team += 1
    if team == len(solution.teams) - 1 or not solution.idle[lead] or not kind.capacity:
        return NONE
    touch(work, team, REBUILT)
    route, totals.teams, size = solution.teams[team], max(totals.teams, team + 1), 1
    if problem.sizes.shape[1] > 1 and uniform(rng) > _ALONE_RATE:
        size = problem.sizes[kind.mode, below(rng, problem.sizes.shape[1])] % NO_SIZE or 1
        size = min(size + (uniform(rng) < 0.1), solution.members.shape[1])
    route.size, route.stops, route.drops, route.not_before, other = 0, 2, 0, 0.0, lead
    is_mixed, tries = size > 1 and uniform(rng) < _MIXED_RATE, 0
    while route.size < size and tries <= 2 * len(problem.classes):
        each = problem.classes[other]
        if (
            solution.idle[other]
            and each.start == kind.start
            and each.home == kind.home
            and each.mode == kind.mode
        ):
            solution.members[team, route.size], route.size = other, route.size + 1
            solution.idle[other] -= 1
            other = below(rng, len(problem.classes)) if is_mixed and route.size == 1 else other
        else:
            other, tries = (other + 1) % len(problem.classes), tries + 1
    set_stop(solution, team, 0, kind.start, NONE)
    set_stop(solution, team, 1, kind.home, NONE)
    describe_team(problem, solution, team)
    measure_team(problem, solution, work, team)
    work.team_lists[team].time_cost = 0.0
    return team


@inner_kernel
def offer_teams(problem: DispatchData, solution: Solution, work: Workspace, most: int) -> None:
    """Form teams without trips, each led by another class, for insertions to choose from."""
    first = below(work.rng, len(problem.classes))
    for step in range(len(problem.classes)):
        most -= (
            most > 0 and offer_team(problem, solution, work, (first + step) % len(problem.classes)) != NONE
        )


@inner_kernel
def release(solution: Solution, work: Workspace, team: int) -> None:
    """Make a team's vehicles idle, and its row free."""
    touch(work, team, REBUILT)
    route = solution.teams[team]
    for member in range(route.size):
        solution.idle[solution.members[team, member]] += 1
    route.size, route.stops, route.trips, route.drops, route.capacity, route.is_shared = (
        0,
        0,
        0,
        0,
        0.0,
        False,
    )


@inner_kernel
def release_unused(problem: DispatchData, solution: Solution, work: Workspace) -> None:
    for row in range(work.move[0].changed_teams):
        team = work.team_lists[row].changed
        if solution.teams[team].size and not is_used(problem, solution, team):
            release(solution, work, team)
