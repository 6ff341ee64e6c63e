"""The Python interface of the search: start a round, anneal, and take the best plan."""

import math
from collections import Counter

import numpy as np

from hybrid_relief.jit.state import Rng
from hybrid_relief.problem.criteria import CRITERIA, LATE, Criteria
from hybrid_relief.problem.objective import SERVICE, Objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.units import Ints
from hybrid_relief.solvers.common.objective import objective_arrays
from hybrid_relief.solvers.field.dispatch.operation import NONE, Operation
from hybrid_relief.solvers.field.dispatch.search.amounts import amounts_near, first_amounts, within_time
from hybrid_relief.solvers.field.dispatch.search.annealing import OPERATORS, run
from hybrid_relief.solvers.field.dispatch.search.data import build_data, choose_tables
from hybrid_relief.solvers.field.dispatch.search.prices import FIRST_LATE_FACTOR
from hybrid_relief.solvers.field.dispatch.search.solution import Solution, new_solution, new_workspace
from hybrid_relief.solvers.field.dispatch.timetables import Timetable, nearest_timetable
from hybrid_relief.solvers.field.paths import PathTables
from hybrid_relief.solvers.field.search.energy import begin_round, new_state

_RATES = {"trips": 0.2, "units": 0.05, "teams": 0.02, "days": 0.05}  # the shares of the moves
# The mean number of stops that a move removes. Small moves succeed more for time, and on a large plan.
_REMOVED_VISITS, _FEW_REMOVED_VISITS, _LARGE_PLAN = 6.0, 3.5, 600
_MOVES_TO_SERVE = 20  # for each place; a site that has nothing after so many is beyond the search
_DROP = ["stop", "member", "need", "lot", "units"]


class DispatchSearch:
    """One chain of simulated annealing. `Search` documents its methods.

    If `stop[0]` is set while the paths between places are still being found, it does nothing.
    """

    def __init__(
        self,
        operation: Operation,
        paths: PathTables,
        objective: Objective,
        scale: Criteria,
        rng: Rng,
        stop: Ints,
    ) -> None:
        self._operation, self._paths, self._objective, self._stop = operation, paths, objective, stop
        self._goal, self._moves = objective_arrays(objective), 0
        self._state = new_state(operation.network, objective, scale, OPERATORS, stuck=int)
        self._status = self._state.status[0]
        sizes, tables = choose_tables(operation, paths, objective)
        self._ready = paths.fill(np.unique(tables).tolist(), stop)
        if not self._ready:
            return
        needs = within_time(operation.needs, operation.to_deliver, objective.limits.get("time", math.inf))
        self._problem = problem = build_data(operation, paths, sizes, tables)._replace(needs=needs)
        width = max(*(each.sizes[-1] for each in paths.profiles.values()), *map(len, operation.under_way), 1)
        self._solutions = (
            new_solution(problem, width),
            new_solution(problem, width),
            new_solution(problem, width),
        )
        self._work = new_workspace(problem, self._solutions[0], rng, stop)
        self._amounts = first_amounts(problem, operation.to_deliver, objective, scale)
        if service := objective.service:
            problem.places["waiting_price"] = [service.waiting.get(name, 0.0) for name in operation.place_of]
            problem.places["drop_price"] = [service.drop.get(name, 0.0) for name in operation.place_of]
            amounts = [service.amounts.get(name, 0) for name in operation.need_ids]
            self._amounts = np.maximum(0, amounts - problem.needs["received"][: len(amounts)])
            problem.constants["free_amounts"] = False
        self.start(None)

    def start(
        self, timetable: Timetable | None, deadline: float = math.inf, breaking_ties: bool = False
    ) -> None:
        if not self._ready:
            return
        begin_round(self._state, self._operation.network, self._objective, deadline, breaking_ties)
        self._set_moves()
        if timetable is not None and self._adopt(timetable):
            return
        self._adopt(nearest_timetable(self._operation, Plan(vehicles=(), convoys=())), self._amounts)

    def anneal(self, moves: int, temperature: float) -> None:
        if self._ready and moves:
            run(self._problem, self._goal, self._solutions, self._work, self._state, moves, temperature)
            self._moves += 0 if self._stop[0] else moves

    @property
    def improvements(self) -> int:
        return int(self._status["improvements"])

    @property
    def best_value(self) -> float:
        return float(self._status["best_value"])

    def best(self) -> tuple[Timetable, Criteria] | None:
        if self.best_value == math.inf:
            return None
        best, operation = self._solutions[2], self._operation
        criteria = dict(zip(CRITERIA, best.values.tolist(), strict=True))
        if operation.instance.items:
            before = operation.start.fixed.criteria.get(LATE, 0.0) if operation.start.fixed else 0.0
            criteria[LATE] = before + float(best.totals[0]["late"]) / 60
        if self._objective.service:
            criteria[SERVICE] = float(best.totals[0]["service"])
        return _read(best), criteria

    def brought(self) -> Counter[str]:
        """Return the units that the accepted solution brings to each need, though it may not be complete."""
        amounts = self._work.needs["assigned"] - self._work.needs["short"] if self._ready else ()
        return +Counter(dict(zip(self._operation.need_ids, map(int, amounts), strict=False)))

    def unserved(self) -> set[int]:
        """Return the nodes that are to get aid, and to which many moves have brought none."""
        if not self._ready or self._moves < _MOVES_TO_SERVE * len(self._problem.places):
            return set()
        amounts, places = (
            self._work.needs[: len(self._amounts)],
            self._problem.needs["place"][: len(self._amounts)],
        )
        lacking = np.setdiff1d(places[amounts["short"] > 0], places[amounts["short"] < amounts["assigned"]])
        return set(self._operation.nodes[lacking].tolist())

    def _set_moves(self) -> None:
        """Choose how often each kind of move is made. A kind that cannot change anything is left out."""
        status, problem, active = self._status, self._problem, self._objective.active
        teams_differ = (
            len(problem.classes) > 1 or problem.sizes.shape[1] > 1 or problem.classes["fixed_cost"].any()
        )
        applies = {
            "teams": teams_differ or problem.constants[0]["has_hire"],
            "days": problem.constants[0]["has_hire"],
        }
        self._state.operators["rate"] = [_RATES.get(name, 0) * applies.get(name, True) for name in OPERATORS]
        is_fine = "time" in active or self._operation.site_bundles > _LARGE_PLAN
        status["removed_visits"] = _FEW_REMOVED_VISITS if is_fine else _REMOVED_VISITS
        status["stuck"] = 0
        move = self._work.move[0]
        move["best_late"], move["late_factor"] = math.inf, FIRST_LATE_FACTOR
        move["late_start_rate"] = 0.8 if active == ("cost",) else 0.4

    def _adopt(self, timetable: Timetable, amounts: Ints | None = None) -> bool:
        """Make a timetable the accepted solution, with these amounts or its own. Return False if it fails."""
        solution, work, problem = self._solutions[0], self._work, self._problem
        (need, lot, units), constants = timetable.drops.T[3:], problem.constants[0]
        sizes = [
            np.bincount(rows[:, 0], minlength=len(timetable.not_before))
            for rows in (timetable.members, timetable.stops, timetable.drops)
        ]
        room = (solution.members.shape[1], solution.stops.shape[1] - 1, solution.drops.shape[1])
        if len(sizes[0]) >= len(solution.teams) or any(
            each.max() > most for each, most in zip(sizes, room, strict=True)
        ):
            return False
        if not self._paths.fill(np.setdiff1d(timetable.stops[:, 3], NONE).tolist(), self._stop):
            return False
        sites = len(self._amounts)
        if amounts is None:
            planned = np.bincount(need, units, len(problem.needs))[:sites].astype(np.int64)
            is_free = constants["free_amounts"]
            amounts = amounts_near(problem, self._operation.to_deliver, planned) if is_free else self._amounts
        units, left = units.copy(), amounts.copy()
        for row in np.flatnonzero(need < sites):  # no need gets more than it is assigned
            units[row] = min(units[row], left[need[row]])
            left[need[row]] -= units[row]
        _write(solution, timetable, sizes, units)
        solution.idle[:] = problem.classes["count"] - np.bincount(
            timetable.members[:, 1], minlength=len(solution.idle)
        )
        taken = np.bincount(lot, units, len(problem.lots)).astype(np.int64)
        work.lots[:], work.needs[:] = problem.lots["units"] - taken, 0
        short = np.concatenate([amounts, taken[constants["first_transfer_lot"] :]])
        short -= np.bincount(need, units, len(problem.needs))[: len(short)].astype(np.int64)
        work.needs["assigned"][:sites], work.needs["short"][: len(short)] = amounts, short
        aboard = np.flatnonzero(problem.lots["member"] != NONE)
        carriers = solution.members[
            problem.lots["store"][aboard] - constants["stores"] + 1, problem.lots["member"][aboard]
        ]
        solution.totals["missing"] = (
            np.abs(short).sum() + work.lots[aboard] @ ~problem.classes["keeps_load"][carriers]
        )
        work.move["changes"] = 0
        return run(problem, self._goal, self._solutions, work, self._state, 0, 0.0)


def _rows(counts: Ints) -> tuple[Ints, Ints]:
    """Return the team of each row, and its number in that team, where each team has so many rows."""
    teams = np.arange(len(counts)).repeat(counts)
    return teams, np.arange(len(teams)) - (counts.cumsum() - counts)[teams]


def _write(solution: Solution, timetable: Timetable, counts: list[Ints], units: Ints) -> None:
    solution.totals[:] = solution.teams[:] = 0
    solution.totals["teams"] = count = len(timetable.not_before)
    solution.teams["not_before"][:count] = timetable.not_before
    for name, each in zip(("size", "stops", "drops"), counts, strict=True):
        solution.teams[name][:count] = each
    solution.members[_rows(counts[0])] = timetable.members[:, 1]
    at = _rows(counts[1])
    solution.stops[at] = solution.parts[at] = 0
    for name, column in zip(("place", "store", "table"), timetable.stops.T[1:], strict=True):
        solution.stops[name][at] = column
    for name, column in zip(_DROP, (*timetable.drops.T[1:-1], units), strict=True):
        solution.drops[name][_rows(counts[2])] = column


def _read(solution: Solution) -> Timetable:
    teams = solution.teams[: solution.totals[0]["teams"]]
    is_kept = (teams["size"] > 0) | (np.arange(len(teams)) == 0)
    number = is_kept.cumsum() - 1
    members, at_stops, at_drops = (_rows(teams[name]) for name in ("size", "stops", "drops"))
    stops, drops, owner = solution.stops[at_stops], solution.drops[at_drops], at_drops[0]
    trips = solution.stops["trip"][owner, drops["stop"]]
    loading, unloading = (solution.parts[owner, at, drops["member"]] for at in (trips, drops["stop"]))
    return Timetable(
        members=np.column_stack([number[members[0]], solution.members[members]]),
        not_before=teams["not_before"][is_kept],
        stops=np.column_stack([number[at_stops[0]], stops["place"], stops["store"], stops["table"]]),
        times=np.column_stack([stops["arrive"], stops["end"]]),
        drops=np.column_stack([number[owner], *(drops[name] for name in _DROP)]),
        handlings=np.column_stack([part[name] for part in (loading, unloading) for name in ("start", "end")]),
    )
