"""The solver of a field instance that has items, dates, bays or modes."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from hybrid_relief.files.storage import PathLike
from hybrid_relief.jit.state import Rng
from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.instance import delivering
from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.units import Ints
from hybrid_relief.roads.dijkstra import fill_rows, find_path
from hybrid_relief.solvers.common.jobs import ModelJobs
from hybrid_relief.solvers.common.solver import AnnealingSchedule, Kernels
from hybrid_relief.solvers.field.dispatch.bounding import Bounding
from hybrid_relief.solvers.field.dispatch.decoding import expand
from hybrid_relief.solvers.field.dispatch.operation import Operation
from hybrid_relief.solvers.field.dispatch.search.annealing import run
from hybrid_relief.solvers.field.dispatch.search.dispatch_search import DispatchSearch
from hybrid_relief.solvers.field.dispatch.timetables import Timetable, nearest_timetable
from hybrid_relief.solvers.field.road_solver import RoadSolver, warm_up

_HOT_VISITS = 250


class DispatchSolver(RoadSolver):
    """The solver of one instance that `needs_dispatching`. `Solver` documents its methods."""

    encoding_type = Timetable

    @cached_property
    def operation(self) -> Operation:
        return Operation(self.instance, self.start, self.network, self.paths.places)

    @cached_property
    def _bounding(self) -> Bounding:
        return Bounding(self.instance, self.start)

    @cached_property
    def loads(self) -> float:
        return self.operation.loads(np.max)

    @cached_property
    def visits(self) -> int:
        return int(self.loads) + self.operation.site_bundles + 10

    @property
    def annealing(self) -> AnnealingSchedule:
        # A large plan gets few moves for each visit, and would not recover from heat.
        usual, heat = super().annealing, min(1.0, _HOT_VISITS / self.visits) ** 1.5
        return usual._replace(
            hot=usual.hot * heat,
            warm=usual.warm * heat,
            mild=usual.mild * heat**0.5,
            cold=usual.cold * heat**0.5,
            first_round=max(300, int(usual.first_round * heat / 2)),
            tie_round=usual.tie_round // 2,
            moves_a_second=1.2e6 / (self.visits + 30),
        )

    @cached_property
    def jobs(self) -> ModelJobs:
        return self._bounding.jobs

    def kernels(self, method: str) -> list[Kernels]:
        return [Kernels(entry_point, warm_up_search) for entry_point in (run, fill_rows, find_path)]

    def combinatorial_bounds(self) -> Criteria:
        return self._bounding.combinatorial_bounds()

    def infeasibility_reason(self) -> str | None:
        return self._bounding.infeasibility_reason()

    def most_units(self) -> dict[str, int]:
        """Return `max_kits` for each item."""
        return self._bounding.most_units()

    def max_kits(self) -> int:
        items = self.operation.cargo.items
        return sum(min(units, items[name].deliver or 0) for name, units in self.most_units().items())

    def delivering(self, kits: int) -> "DispatchSolver":
        return DispatchSolver(delivering(self.instance, kits), self.start, self.network, self.paths)

    def sharing(self, limits: Criteria, left_out: Collection[int]) -> "DispatchSolver | None":
        if self.instance.shares != "fair":
            return self
        if (kits := self._bounding.fair_kits(limits, left_out)) is None:
            return None
        return DispatchSolver(self.instance.with_fair_kits(kits), self.start, self.network, self.paths)

    def new_search(self, objective: Objective, scale: Criteria, rng: Rng, stop: Ints) -> DispatchSearch:
        return DispatchSearch(self.operation, self.paths, objective, scale, rng, stop)

    def nearest_routes(self, plan: Plan) -> Timetable:
        return nearest_timetable(self.operation, plan)

    def unhurried(self, encoding: Timetable, latest: float) -> Timetable:
        return encoding  # the search has chosen which vehicles unload

    def _expand(self, encoding: Timetable) -> Plan:
        return expand(self.operation, self.paths, encoding)

    def build_model(self, objective: Objective, kind: str) -> Any:
        return self._bounding.build_model(objective, kind)

    def export_model(self, objective: Objective, kind: str, path: PathLike) -> None:
        self._bounding.export_model(objective, kind, path)


def warm_up_search(*_: object) -> None:
    warm_up(DispatchSolver)
