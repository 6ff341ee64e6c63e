"""String removal (Christiaens and Vanden Berghe, Transportation Science 54, 2020), for split deliveries."""

from hybrid_relief.field.search.solution.arrays import NONE, Solution, Workspace
from hybrid_relief.field.search.solution.editing import remove_visit
from hybrid_relief.field.search.solution.problem import Problem
from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.rng import below, uniform

_LONGEST_STRING = 10
_SPLIT_STRING_RATE = 0.5
# Of the trips to a place that takes many loads, about this many are ruined.
_TRIPS_AT_A_PLACE = 3.0


@inner_kernel
def index_visits(solution: Solution, work: Workspace) -> None:
    """List, for each place, the trips that visit it."""
    lists, index, used = work.place_lists, work.visit_index, 0
    for place in range(len(lists)):
        lists[place].first_visit = NONE
    for trip in range(solution.totals[0].trips):
        for position in range(min(solution.trips[trip].visits, len(index) - used)):
            head = lists[solution.visits[trip, position].place]
            index[used].trip, index[used].next, head.first_visit = trip, head.first_visit, used
            used += 1


@inner_kernel
def random_trip(solution: Solution, work: Workspace) -> int:
    """Return a random trip, or NONE if there is none."""
    rows = solution.totals[0].trips
    if solution.totals[0].visits == 0:
        return NONE
    while True:
        trip = below(work.rng, rows)
        if solution.trips[trip].team != NONE:
            return trip


@inner_kernel
def remove_strings(
    problem: Problem, solution: Solution, work: Workspace, seed_trip: int, mean_visits: float
) -> None:
    """Remove a string of visits from each of several trips near a visit of `seed_trip`."""
    rng, index, trips = work.rng, work.visit_index, 0
    seed = solution.visits[seed_trip, below(rng, solution.trips[seed_trip].visits)].place
    for team in range(solution.totals[0].teams):
        trips += solution.teams[team].trips
    longest = min(_LONGEST_STRING, solution.totals[0].visits / trips)
    strings = 1 + int(uniform(rng) * max(1.0, 4 * mean_visits / (1 + longest) - 1))
    _remove_string(solution, work, seed_trip, seed, longest)
    strings -= 1
    for place in problem.neighbours[seed]:
        entry, count = work.place_lists[place].first_visit, 0
        while entry != NONE:
            entry, count = index[entry].next, count + 1
        entry = work.place_lists[place].first_visit
        while entry != NONE and strings > 0:
            trip, entry = index[entry].trip, index[entry].next
            untouched = solution.trips[trip].team != NONE and not solution.trips[trip].stale
            if untouched and (count <= _TRIPS_AT_A_PLACE or uniform(rng) * count < _TRIPS_AT_A_PLACE):
                _remove_string(solution, work, trip, place, longest)
                strings -= 1
        if strings <= 0:
            return


@inner_kernel
def _remove_string(solution: Solution, work: Workspace, trip: int, place: int, longest: float) -> None:
    """Remove consecutive visits around a place. A split string spares some in its middle."""
    rng, count, at = work.rng, solution.trips[trip].visits, 0
    while at < count - 1 and solution.visits[trip, at].place != place:
        at += 1
    length, spared = min(count, 1 + int(uniform(rng) * min(count, longest + 0.5))), 0
    if 1 < length < count and uniform(rng) < _SPLIT_STRING_RATE:
        spared = 1 + below(rng, count - length)
    span = length + spared
    lowest, highest = max(0, at - span + 1), min(at, count - span)
    first = lowest + below(rng, highest - lowest + 1)
    gap = first + 1 + below(rng, length - 1)
    for position in range(first + span - 1, first - 1, -1):
        if not gap <= position < gap + spared:
            remove_visit(solution, work, trip, position)
