"""The search, models and bounds of the field rules, behind the interface that the engine uses."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from hybrid_relief.files.storage import PathLike, collector_paused
from hybrid_relief.jit.state import Rng, new_rng
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.instance import Instance, delivering
from hybrid_relief.problem.objective import Objective, make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.start_state import StartState
from hybrid_relief.problem.units import Ints
from hybrid_relief.roads.dijkstra import fill_rows, find_path
from hybrid_relief.roads.graph import QUICKEST, build_graph, new_tree
from hybrid_relief.roads.network import FieldNetwork, build_network, with_amount, with_demand
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.rules.handlings import in_current_format
from hybrid_relief.solvers.common.jobs import QUICK_START, Call, Job, ModelJobs, ScheduledJob
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.solver import AnnealingSchedule, Kernels, Surrogate
from hybrid_relief.solvers.common.survival import roads_with_no_way_round
from hybrid_relief.solvers.field.bounds.combinatorial import combinatorial_bounds
from hybrid_relief.solvers.field.bounds.infeasibility import infeasibility_reason, max_kits
from hybrid_relief.solvers.field.decoding import expand
from hybrid_relief.solvers.field.paths import PathTables
from hybrid_relief.solvers.field.routes import Routes, kept_plan, nearest_routes, packed
from hybrid_relief.solvers.field.search.annealing import run
from hybrid_relief.solvers.field.search.trip_search import TripSearch
from hybrid_relief.solvers.field.shares import fair_kits, too_dear, too_late

_SECONDS_A_CONVOY = 4e-5  # to decode and check it
# In the surrogate for arrival, the share of a load that is lost at a blocked road that has a way round
_DETOUR_LOSS = 0.1
_TINY_INSTANCE = {
    **{"format": 2, "rules": "field", "name": "tiny", "deliver": 1},
    "nodes": [{"id": "store", "supply": 1}, {"id": "site", "demand": 1}],
    "roads": [{"id": "road", "from": "store", "to": "site", "length": 1, "speed": 1}],
    "vehicle_types": [{"id": "truck", "capacity": 1, "speed": 1}],
    "fleet": [{"type": "truck", "depot": "store", "count": 1}],
}


class FieldSolver:
    """The solver of one instance under the field rules. `Solver` documents its methods."""

    encoding_type = Routes
    model_kinds = ("relaxed",)
    # The cheapest plan may use one vehicle for weeks. Against that, any finishing time would look good.
    capped_spans = ("time", "cost")

    def __init__(
        self,
        instance: Instance,
        start: StartState | None = None,
        network: FieldNetwork | None = None,
        paths: PathTables | None = None,
    ) -> None:
        """`start` is the state from which to plan. `network` and `paths` save building them again."""
        self.instance, self.start = instance, start or StartState.at_depots(instance)
        self.network = network = network or build_network(instance, self.start)
        self.paths = paths or PathTables(network)
        self._decoded: tuple[Routes | None, Plan | None] = None, None
        loads = max(0, network.deliver) / network.capacity[network.class_type].max(initial=1)
        visits = int(loads + np.count_nonzero(network.demand)) + 10
        # A trip's two ways have about as many roads as the side of a square grid has.
        convoys = (2 * loads + 0.1 * visits) * math.sqrt(network.node_count)
        self.decoding_seconds = _SECONDS_A_CONVOY * (
            convoys + len(self.start.fixed.convoys if self.start.fixed else ())
        )
        # Temperatures are shares of what an average visit adds to the objective.
        self.annealing = AnnealingSchedule(
            hot=0.6,
            warm=0.2,
            mild=0.04,
            cold=0.01,
            first_round=20 * visits,
            longest_round=60 * visits**2,
            tie_round=200 * visits,
            repair_round=2 * visits,
            tradeoff_round=300 * visits,
            moves_a_second=4e6 / (visits + 50),
            growth=visits,
            batch=1000,
        )

    @cached_property
    def jobs(self) -> ModelJobs:
        if self._from_minute_0:
            return model_jobs(self._from_minute_0)
        return replace(model_jobs(self.network), build_seconds=math.inf, schedule=lambda _: [])

    @cached_property
    def _from_minute_0(self) -> FieldNetwork | None:
        """The network of the whole operation, which the models bound, if each plan is also a plan of that.

        That holds unless a rule is waived. A road that has closed since it was driven is open in it.
        """
        if not (fixed := self.start.fixed):
            return self.network
        if (
            self.start.may_leave_stock
            or fixed.absent
            or any(each.caught or each.new_rules for each in fixed.replans or ())
            or any(each.keeps_load for each in self.start.vehicles)
        ):
            return None
        unused = fixed.closed_from.keys() - {convoy.road for convoy in fixed.convoys}
        roads = tuple(road for road in self.instance.roads if road.id not in unused)
        return build_network(self.instance.model_copy(update={"roads": roads}))

    def kernels(self, method: str) -> list[Kernels]:
        return [Kernels(entry_point, warm_up_search) for entry_point in (run, fill_rows, find_path)]

    def combinatorial_bounds(self) -> Criteria:
        bounds = combinatorial_bounds(self.network)
        whole = (
            combinatorial_bounds(self._from_minute_0) if self.start.fixed and self._from_minute_0 else bounds
        )
        return {name: max(bounds[name], whole[name]) for name in CRITERIA}

    def infeasibility_reason(self) -> str | None:
        return infeasibility_reason(self.network, self.instance)

    def max_kits(self) -> int:
        return int(self.network.received.sum()) + max_kits(self.network)

    def delivering(self, kits: int) -> "FieldSolver":
        assert not self.instance.fair_kits
        network = with_amount(self.network, self.instance, kits)
        return FieldSolver(delivering(self.instance, kits), self.start, network, self.paths)

    def sharing(self, limits: Criteria, left_out: Collection[int]) -> "FieldSolver | None":
        if self.instance.shares != "fair":
            return self
        beyond = too_late(self.network, limits.get("time", math.inf))
        beyond |= too_dear(self.network, limits.get("cost", math.inf))
        if (kits := fair_kits(self.network, [*left_out, *np.flatnonzero(beyond)])) is None:
            return None
        return FieldSolver(
            self.instance.with_fair_kits(kits + self.network.received),
            self.start,
            with_demand(self.network, kits),
            self.paths,
        )

    def arrival_surrogate(self) -> Surrogate:
        network, weights = self.network, {"security": 1.0, "reliability": 1.0}
        if not network.loss.any():
            return Surrogate(self, None, weights)
        only_links = roads_with_no_way_round(self.instance)
        share = np.array([1 if road in only_links else _DETOUR_LOSS for road in network.road_ids])
        solver = FieldSolver(self.instance, self.start, replace(network, loss=share * network.loss))
        return Surrogate(solver, "reliability", weights)

    def new_search(self, objective: Objective, scale: Criteria, rng: Rng, stop: Ints) -> TripSearch:
        return TripSearch(self.network, self.paths, objective, scale, rng, stop)

    def encode(self, plan: Plan) -> Routes:
        return replace(self.nearest_routes(plan), plan=packed(in_current_format(self.instance, plan)))

    def nearest_routes(self, plan: Plan) -> Routes:
        """Return routes from which to search for a plan like this one, which need not be valid."""
        return nearest_routes(self.network, self.start, self.paths.places, plan)

    def unhurried(self, encoding: Routes, latest: float) -> Routes:
        has_convoys = (encoding.groups[:, 2] > 1).any() and not len(encoding.plan)
        return replace(encoding, latest=np.array([latest])) if has_convoys else encoding

    def decode(self, encoding: Routes) -> Plan | None:
        # A run asks for its best plan more than once, and a city's takes seconds.
        if encoding is not self._decoded[0]:
            with collector_paused():
                plan = kept_plan(encoding) or expand(
                    self.instance, self.start, self.network, self.paths, encoding
                )
                verdict = check_plan(self.instance, plan)
            checked = plan.model_copy(update={"criteria": verdict.criteria}) if verdict.valid else None
            self._decoded = encoding, checked
        return self._decoded[1]

    def build_model(self, objective: Objective, kind: str) -> Any:
        from hybrid_relief.solvers.field.models import relaxed as export

        return export.build_model(self.network, objective, kind)

    def export_model(self, objective: Objective, kind: str, path: PathLike) -> None:
        from hybrid_relief.solvers.field.models import relaxed as export

        export.export_model(self.network, objective, kind, path)


def warm_up_search(*_: object) -> None:
    """Call the kernels of the search once. Any instance will do: only its arrays' types count."""
    solver = FieldSolver(Instance.from_dict(_TINY_INSTANCE))
    solver.new_search(
        make_objective("cost"), dict.fromkeys(CRITERIA, 1.0), new_rng(0), np.zeros(1, dtype=np.int64)
    )
    # The stress test finds its detours with this, for the report and for the objective arrival.
    find_path(build_graph(solver.network, 1, 0, 1, QUICKEST), new_tree(solver.network), 0, -1, 0.0, 0.0)


_MODULE = "hybrid_relief.solvers.field.models.relaxed"
# A job takes a core from the search: for this share of a long run at most, or half that of a short one.
_SHARE, _LONG_JOB_SECONDS = 0.66, 40
# Up to this many links, the linear programs of a payoff table take about a minute.
_MOST_PAYOFF_LINKS = 4_000


def model_jobs(network: FieldNetwork) -> ModelJobs:
    """Return the jobs that the relaxation can do on this network."""
    places = int(np.count_nonzero(network.is_store | (network.demand > 0)))
    scheduled = ScheduledJob(partial(_scheduled_job, network), _SHARE)
    links = len(network.type_ids) * max(network.arc_count, places**2)
    return ModelJobs(
        modules=(QUICK_START, _MODULE),
        build_seconds=0.3 + len(network.type_ids) * (places / 1_000 + network.arc_count / 100_000),
        bound=partial(_bound_job, network),
        schedule=lambda _: [scheduled],
        payoff_row=Call(f"{_MODULE}:payoff_row", (network,)) if links <= _MOST_PAYOFF_LINKS else None,
    )


def _bound_job(network: FieldNetwork, pool: SolutionPool, lower_bounds: Criteria, seconds: float) -> Job:
    incumbent = best.criteria if (best := pool.best) else None
    return Job(Call(f"{_MODULE}:bound", (network, pool.objective, incumbent, lower_bounds)), seconds, pool)


def _scheduled_job(network: FieldNetwork, pool: SolutionPool, lower_bounds: Criteria, seconds: float) -> Job:
    return _bound_job(network, pool, lower_bounds, seconds * min(1, max(0.5, seconds / _LONG_JOB_SECONDS)))
