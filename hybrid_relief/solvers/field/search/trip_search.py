"""The Python interface of the search: start a round, anneal, and take the best plan."""

import math
from collections.abc import Collection
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np

from hybrid_relief.jit.state import Rng
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.objective import SERVICE, Objective, ServicePrices
from hybrid_relief.problem.units import Ints
from hybrid_relief.roads.network import FieldNetwork
from hybrid_relief.solvers.common.objective import objective_arrays
from hybrid_relief.solvers.field.paths import PathTables
from hybrid_relief.solvers.field.routes import UNKNOWN, Routes
from hybrid_relief.solvers.field.search.amounts import first_amounts
from hybrid_relief.solvers.field.search.annealing import (
    ADOPT,
    ADOPT_WITH_PATHS,
    ANNEAL,
    OPERATORS,
    TIMETABLE,
    run,
)
from hybrid_relief.solvers.field.search.energy import OUTCOMES, begin_round, new_state
from hybrid_relief.solvers.field.search.problem import SearchData, build_problem, tables_for
from hybrid_relief.solvers.field.search.solution import (
    MOST_GROUPS,
    NONE,
    Solution,
    Workspace,
    new_solution,
    new_workspace,
)

# The share of moves that change the teams, which falls beyond 50 places, where such moves rarely succeed.
_REGROUP_RATE, _REGROUP_PLACES = 0.02, 50
# The share of moves that move whole trips: where time does not count, where it does, and in breaking ties.
_TRIP_MOVE_RATES = 0.2, 0.35, 0.6
# The mean number of visits that a move removes. Moves that balance the teams' times succeed more when small.
_REMOVED_VISITS, _REMOVED_VISITS_FOR_TIME = 8.0, 5.5
# The share of moves that take a part off a visit, where time counts.
_KITS_RATE = 0.05
# The share of moves that change where teams meet, which falls beyond so many places.
_MEETINGS_RATE, _MEETINGS_PLACES = 0.3, 4
# What each team that follows another adds to the energy, in temperatures. There are so many ways to cut a
# plan into more teams at little cost that it would otherwise fall to pieces. It falls below so many places.
_FOLLOWER_PRICE, _FOLLOWER_PLACES = 4.0, 16
# The chances that a move starts at a trip of a team that finishes late, passes aid from one site to another,
# and evens out the amounts on the trips that it changed.
_STEP_RATES = {"late_trip": 0.3, "reassign": 0.4, "rebalance": 0.6}
# What an ablation can leave out
PARTS = (*OPERATORS[1:], *_STEP_RATES, "metrics")
_MOVES_TO_SERVE = 20  # for each place; a site that has nothing after so many is beyond the search


class TripSearch:
    """One chain of simulated annealing under field rules. `engine.solver.Search` documents its methods.

    If `stop[0]` is set while the paths between places are still being found, it does nothing. `without`
    names the `PARTS` that an ablation leaves out.
    """

    def __init__(
        self,
        network: FieldNetwork,
        paths: PathTables,
        objective: Objective,
        scale: Criteria,
        rng: Rng,
        stop: Ints,
        without: Collection[str] = (),
    ) -> None:
        self._without = without
        self._network, self._paths, self._objective, self._stop = network, paths, objective, stop
        self._goal = objective_arrays(objective)
        own = {f"{name}_rate": float for name in _STEP_RATES} | {"follower_price": float}
        self._state = new_state(network, objective, scale, OPERATORS, stuck=int, **own)
        self._status, self._moves = self._state.status[0], 0
        sizes, tables = tables_for(paths, objective)
        tables = tables[..., [0, -1]] if "metrics" in without else tables
        self._ready = paths.fill(np.unique(tables).tolist(), stop)
        if self._ready:
            self._problem = problem = build_problem(network, paths, sizes, tables)
            self._solutions = (new_solution(problem), new_solution(problem), new_solution(problem))
            self._work = new_workspace(problem, self._solutions[0], rng, stop)
            self._work.move["time_counts"] = "time" in (*objective.active, *objective.limits)
            if objective.service:
                self._amounts = _price_service(problem, network, paths.places.nodes, objective.service)
            else:
                self._amounts = first_amounts(problem, objective, scale)
            self.start(None)

    def start(self, routes: Routes | None, deadline: float = math.inf, breaking_ties: bool = False) -> None:
        if not self._ready:
            return
        begin_round(self._state, self._network, self._objective, deadline, breaking_ties)
        self._set_move_rates(breaking_ties)
        if routes is not None:
            known_paths = UNKNOWN not in routes.home_tables
            tables = np.unique(routes.halts[:, 3]).tolist() if known_paths else []
            if self._paths.fill(tables, self._stop):
                write_routes(self._problem, self._solutions[0], routes)
                if self._run(ADOPT_WITH_PATHS if known_paths else ADOPT):
                    return
        write_empty(self._problem, self._solutions[0], self._amounts if routes is None else routes.delivered)
        self._run(ADOPT)

    def anneal(self, moves: int, temperature: float) -> None:
        if self._ready:
            self._run(ANNEAL, moves, temperature)
            self._moves += 0 if self._stop[0] else moves

    def unserved(self) -> set[int]:
        """Return the nodes that are to get aid, and to which many moves have brought none."""
        if not self._ready or self._moves < _MOVES_TO_SERVE * len(self._problem.places):
            return set()
        places = self._solutions[1].places
        lacks_all = (places["assigned"] > self._problem.places["supply"]) & (places["unloaded"] == 0)
        return set(self._paths.places.nodes[lacks_all].tolist())

    def outcomes(self) -> dict[str, dict[str, int]]:
        """Return, by operator, how many moves it made, and how many were accepted, better, or a new best."""
        counts = zip(OPERATORS, self._state.operators, strict=True)
        return {name: {kind: int(row[kind]) for kind in OUTCOMES} for name, row in counts}

    @property
    def improvements(self) -> int:
        return int(self._status["improvements"])

    @property
    def best_value(self) -> float:
        return float(self._status["best_value"])

    def best(self) -> tuple[Routes, Criteria] | None:
        if self.best_value == math.inf or not self._run(TIMETABLE):
            return None
        best = self._solutions[2]
        criteria = dict(zip(CRITERIA, best.values.tolist(), strict=True))
        if self._objective.service:
            criteria[SERVICE] = float(best.totals[0]["service"])
        return read_routes(best, self._work), criteria

    def _set_move_rates(self, breaking_ties: bool) -> None:
        """Choose how often each kind of move is made. A kind that cannot change anything is left out."""
        status, network, problem = self._status, self._network, self._problem
        one_class, for_time = len(network.class_type) == 1, "time" in self._objective.active
        teams_differ = not one_class or len(problem.sizes) > 1 or network.cost_fixed.any()
        order_matters = status["timed"] or len(problem.stores) > 1 or not one_class
        rates = {
            "trips": order_matters * _TRIP_MOVE_RATES[2 if breaking_ties else int(for_time)],
            "kits": _KITS_RATE * (for_time or "time" in self._objective.limits),
            "teams": teams_differ * _REGROUP_RATE * min(1, _REGROUP_PLACES / len(problem.places)),
            "meetings": (len(problem.sizes) > 1)
            * _MEETINGS_RATE
            * min(1, _MEETINGS_PLACES / len(problem.places)),
        }
        self._state.operators["rate"] = [
            rates.get(name, 0) * (name not in self._without) for name in OPERATORS
        ]
        for name, rate in _STEP_RATES.items():
            status[f"{name}_rate"] = rate * (name not in self._without)
        status["follower_price"] = _FOLLOWER_PRICE * min(1, len(problem.places) / _FOLLOWER_PLACES)
        status["removed_visits"] = _REMOVED_VISITS_FOR_TIME if for_time else _REMOVED_VISITS

    def _run(self, task: int, moves: int = 0, temperature: float = 0.0) -> bool:
        return run(
            self._problem, self._goal, self._solutions, self._work, self._state, task, moves, temperature
        )


def _price_service(problem: SearchData, network: FieldNetwork, nodes: Ints, service: ServicePrices) -> Ints:
    """Give each place its prices of service, and fix the amounts. Return the kits still to bring to each."""
    names, places = [network.node_ids[node] for node in nodes], problem.places
    places["waiting_price"] = [service.waiting.get(name, 0.0) for name in names]
    places["drop_price"] = [service.drop.get(name, 0.0) for name in names]
    problem.constants["free_amounts"] = False
    return (
        np.maximum(0, [service.amounts.get(name, 0) for name in names] - places["received"])
        * ~places["is_aboard"]
    )


# A trip as (store, table, visits), and a visit as (place, kits, table).
_Trip = tuple[int, int, list[tuple[int, int, int]]]


def read_routes(solution: Solution, work: Workspace) -> Routes:
    """Return a solution whose timetable is in the workspace."""
    teams = np.flatnonzero(solution.teams["groups"][: solution.totals[0]["teams"]])
    first, last = work.team_lists["first_halt"][teams], work.team_lists["last_halt"][teams]
    lengths = last - first + 1
    halts = work.halts[np.repeat(first - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())]
    owner, number = np.nonzero(np.arange(MOST_GROUPS) < solution.teams["groups"][teams, None])
    groups = solution.groups[teams[owner], number]
    source = np.where(groups["source"] == NONE, NONE, np.searchsorted(teams, groups["source"]))
    met = solution.teams[teams]
    halts["arrive"][lengths.cumsum() - lengths] = np.maximum(met["start_minute"], met["leave_from"])
    halt_owner = np.repeat(np.arange(len(teams)), lengths)
    return Routes(
        groups=np.column_stack(
            [
                owner,
                groups["vehicle_class"],
                groups["count"],
                source,
                groups["source_group"],
                groups["table"],
                groups["home_table"],
            ]
        ),
        halts=np.column_stack([halt_owner, halts["place"], halts["load"], halts["table"], halts["detour"]]),
        times=np.column_stack([halts["arrive"], halts["ready"]]),
        delivered=solution.places["assigned"].copy(),
        home_tables=work.home_tables.copy(),
    )


def write_empty(problem: SearchData, solution: Solution, amounts: Ints) -> None:
    """Make a solution one without teams, in which the places are assigned these amounts."""
    solution.totals[:] = solution.places[:] = 0
    solution.places["assigned"] = amounts
    solution.idle[:] = problem.classes["count"]


def write_routes(problem: SearchData, solution: Solution, routes: Routes) -> None:
    """Write routes into a solution. What does not fit is left out, for the search to insert again."""
    write_empty(problem, solution, routes.delivered)
    if len(routes.groups) and (
        routes.groups[-1, 0] >= len(solution.teams) or np.bincount(routes.groups[:, 0]).max() > MOST_GROUPS
    ):
        return
    totals = solution.totals[0]
    for team, rows in groupby(routes.halts.tolist(), itemgetter(0)):
        halts = list(rows)
        halts[0][2] = halts[-1][2] = 0  # what stays aboard counts as unloaded, and loaded by the next team
        trips = _trips_of(halts)[: len(solution.trips) - totals["trips"]]
        first, last = int(totals["trips"]), int(totals["trips"]) + len(trips) - 1
        solution.teams[team] = 0
        fields = ["start", "end", "end_table", "is_escort", "trips", "first", "last"]
        ends = (first, last) if trips else (NONE, NONE)
        solution.teams[fields][team] = halts[0][1], halts[-1][1], halts[-1][3], not trips, len(trips), *ends
        for row, trip in enumerate(trips, first):
            _write_trip(
                solution, row, trip, team, row - 1 if row > first else NONE, row + 1 if row < last else NONE
            )
        totals["teams"], totals["trips"] = team + 1, last + 1
    for team, kind, count, source, source_group, *tables in routes.groups.tolist():
        solution.groups[team, solution.teams["groups"][team]] = (
            kind,
            count,
            source,
            source_group,
            count,
            *tables,
        )
        solution.teams["groups"][team] += 1
    for _, kind, count, source, source_group, *_ in routes.groups.tolist():
        if source == NONE:
            solution.idle[kind] -= count
        else:
            solution.groups["spare"][source, source_group] -= count


def _trips_of(halts: list[list[int]]) -> list[_Trip]:
    """Split a team's halts into trips. To add to a load is to unload it, and load it again with the rest."""
    trips: list[_Trip] = []
    for (_, _, aboard, _, _), (_, place, load, table, _) in pairwise(halts):
        if aboard:
            trips[-1][2].append((place, aboard - load if load < aboard else aboard, table))
        if load and load >= aboard:
            trips.append((place, table, []))
    return trips


def _write_trip(solution: Solution, row: int, trip: _Trip, team: int, before: int, after: int) -> None:
    store, table, visits = trip
    visits = visits[: solution.visits.shape[1]]
    load = sum(kits for _, kits, _ in visits)
    solution.trips[row] = 0
    fields = ["team", "before", "after", "origin", "table", "store", "visits", "load", "stale"]
    solution.trips[fields][row] = team, before, after, NONE, table, store, len(visits), load, True
    solution.visits[row, : len(visits)] = visits
    solution.totals[0]["visits"] += len(visits)
    solution.places["loaded"][store] += load
    for place, kits, _ in visits:
        solution.places["unloaded"][place] += kits
