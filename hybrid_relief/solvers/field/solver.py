"""The search, models and bounds of the field rules, behind the interface that the engine uses."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hybrid_relief.files.storage import PathLike
from hybrid_relief.jit.state import Rng
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.instance import delivering
from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.units import Ints
from hybrid_relief.roads.dijkstra import fill_rows, find_path
from hybrid_relief.roads.network import FieldNetwork, build_network, with_amount, with_demand
from hybrid_relief.solvers.common.jobs import ModelJobs
from hybrid_relief.solvers.common.solver import Kernels
from hybrid_relief.solvers.field.bounds.combinatorial import combinatorial_bounds
from hybrid_relief.solvers.field.bounds.infeasibility import infeasibility_reason, max_kits
from hybrid_relief.solvers.field.decoding import expand
from hybrid_relief.solvers.field.models.jobs import relaxation_jobs
from hybrid_relief.solvers.field.road_solver import RoadSolver, warm_up
from hybrid_relief.solvers.field.routes import Routes, nearest_routes
from hybrid_relief.solvers.field.search.annealing import run
from hybrid_relief.solvers.field.search.trip_search import TripSearch
from hybrid_relief.solvers.field.shares import fair_kits, too_dear, too_late


class FieldSolver(RoadSolver):
    """The solver of a field instance with one cargo, and no bays or dates. `Solver` documents its methods."""

    encoding_type = Routes

    @cached_property
    def loads(self) -> float:
        return max(0, self.network.deliver) / self.network.capacity[self.network.class_type].max(initial=1)

    @cached_property
    def visits(self) -> int:
        return int(self.loads + np.count_nonzero(self.network.demand)) + 10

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

    def new_search(self, objective: Objective, scale: Criteria, rng: Rng, stop: Ints) -> TripSearch:
        return TripSearch(self.network, self.paths, objective, scale, rng, stop)

    def nearest_routes(self, plan: Plan) -> Routes:
        return nearest_routes(self.network, self.start, self.paths.places, plan)

    def unhurried(self, encoding: Routes, latest: float) -> Routes:
        has_convoys = (encoding.groups[:, 2] > 1).any() and not len(encoding.plan)
        return replace(encoding, latest=np.array([latest])) if has_convoys else encoding

    def _expand(self, encoding: Routes) -> Plan:
        return expand(self.instance, self.start, self.network, self.paths, encoding)

    def build_model(self, objective: Objective, kind: str) -> Any:
        from hybrid_relief.solvers.field.models import relaxed as export

        return export.build_model(self.network, objective, kind)

    def export_model(self, objective: Objective, kind: str, path: PathLike) -> None:
        from hybrid_relief.solvers.field.models import relaxed as export

        export.export_model(self.network, objective, kind, path)


def warm_up_search(*_: object) -> None:
    warm_up(FieldSolver)


_MODULE = "hybrid_relief.solvers.field.models.relaxed"
# Up to this many links, the linear programs of a payoff table take about a minute.
_MOST_PAYOFF_LINKS = 4_000


def model_jobs(network: FieldNetwork) -> ModelJobs:
    """Return the jobs that the relaxation can do on this network."""
    places = int(np.count_nonzero(network.is_store | (network.demand > 0)))
    links = len(network.type_ids) * max(network.arc_count, places**2)
    build_seconds = 0.3 + len(network.type_ids) * (places / 1_000 + network.arc_count / 100_000)
    return relaxation_jobs(_MODULE, network, build_seconds, has_payoff_rows=links <= _MOST_PAYOFF_LINKS)
