"""What the two solvers of the field rules have in common: their roads, their schedule and their decoding."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from hybrid_relief.files.storage import collector_paused
from hybrid_relief.jit.state import Rng, new_rng
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import Objective, make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.start_state import StartState
from hybrid_relief.problem.units import Ints
from hybrid_relief.roads.dijkstra import find_path
from hybrid_relief.roads.graph import QUICKEST, build_graph, new_tree
from hybrid_relief.roads.network import FieldNetwork, build_network
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.rules.handlings import in_current_format
from hybrid_relief.solvers.common.solution import Encoding
from hybrid_relief.solvers.common.solver import AnnealingSchedule, Search, Solver, Surrogate
from hybrid_relief.solvers.common.survival import roads_with_no_way_round
from hybrid_relief.solvers.field.paths import PathTables
from hybrid_relief.solvers.field.routes import kept_plan, packed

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


class RoadSolver(ABC):
    """A solver whose search works between places, on tables of paths. `Solver` documents its methods."""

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
        self.network = network or build_network(instance, self.start)
        self.paths = paths or PathTables(self.network)
        self._decoded: tuple[Encoding | None, Plan | None] = None, None

    @cached_property
    @abstractmethod
    def loads(self) -> float:
        """What is to be delivered, in loads of the largest vehicle."""

    @cached_property
    @abstractmethod
    def visits(self) -> int:
        """Roughly how many stops a plan has."""

    @cached_property
    def decoding_seconds(self) -> float:
        # A trip's two ways have about as many roads as the side of a square grid has.
        convoys = (2 * self.loads + 0.1 * self.visits) * math.sqrt(self.network.node_count)
        return _SECONDS_A_CONVOY * (convoys + len(self.start.fixed.convoys if self.start.fixed else ()))

    @property
    def annealing(self) -> AnnealingSchedule:
        visits = self.visits
        # Temperatures are shares of what an average visit adds to the objective.
        return AnnealingSchedule(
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

    def arrival_surrogate(self) -> Surrogate:
        network, weights = self.network, {"security": 1.0, "reliability": 1.0}
        if not network.loss.any():
            return Surrogate(cast(Solver, self), None, weights)
        only_links = roads_with_no_way_round(self.instance)
        share = np.array([1 if road in only_links else _DETOUR_LOSS for road in network.road_ids])
        solver = type(self)(self.instance, self.start, replace(network, loss=share * network.loss))
        return Surrogate(cast(Solver, solver), "reliability", weights)

    @abstractmethod
    def new_search(self, objective: Objective, scale: Criteria, rng: Rng, stop: Ints) -> Search: ...

    @abstractmethod
    def nearest_routes(self, plan: Plan) -> Encoding:
        """Return an encoding from which to search for a plan like this one, which need not be valid."""

    @abstractmethod
    def _expand(self, encoding: Encoding) -> Plan:
        """Return the plan that an encoding describes, unchecked."""

    def encode(self, plan: Plan) -> Encoding:
        plan = in_current_format(self.instance, plan)
        return replace(self.nearest_routes(plan), plan=packed(plan))

    def decode(self, encoding: Encoding) -> Plan | None:
        # A run asks for its best plan more than once, and a city's takes seconds.
        if encoding is not self._decoded[0]:
            with collector_paused():
                plan = kept_plan(encoding) or self._expand(encoding)
                verdict = check_plan(self.instance, plan)
            checked = plan.model_copy(update={"criteria": verdict.criteria}) if verdict.valid else None
            self._decoded = encoding, checked
        return self._decoded[1]


def warm_up(kind: type[RoadSolver]) -> None:
    """Call the kernels of a solver's search once. Any instance will do: only its arrays' types count."""
    solver = kind(Instance.from_dict(_TINY_INSTANCE))
    solver.new_search(
        make_objective("cost"), dict.fromkeys(CRITERIA, 1.0), new_rng(0), np.zeros(1, dtype=np.int64)
    )
    # The stress test finds its detours with this, for the report and for the objective arrival.
    find_path(build_graph(solver.network, 1, 0, 1, QUICKEST), new_tree(solver.network), 0, -1, 0.0, 0.0)
