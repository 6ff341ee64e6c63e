"""The solver of the paper's rules: its searches, its bounds, and the order in which its models run."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hybrid_relief.files.loading import bundled_cases, load
from hybrid_relief.files.storage import PathLike
from hybrid_relief.jit.state import Rng, new_rng
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.instance import Instance, delivering, fair_share
from hybrid_relief.problem.objective import Objective, make_objective
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.units import Ints
from hybrid_relief.solvers.common.jobs import QUICK_START, Call, Job, ModelJobs, ScheduledJob
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.settings import ALL_PARTS, COLONY_METHODS, AblationFlags, Parameters
from hybrid_relief.solvers.common.solver import AnnealingSchedule, Kernels, Search, Solver, Surrogate
from hybrid_relief.solvers.paper.bounds import combinatorial_bounds, infeasibility_reason, max_kits
from hybrid_relief.solvers.paper.colony.algorithms import run_ants
from hybrid_relief.solvers.paper.colony.search import Colony
from hybrid_relief.solvers.paper.decoding import decode
from hybrid_relief.solvers.paper.flows import Flows, encode
from hybrid_relief.solvers.paper.lns.annealing import anneal
from hybrid_relief.solvers.paper.lns.search import RuinAndRecreate
from hybrid_relief.solvers.paper.network import Network, build_network
from hybrid_relief.solvers.paper.single_trips import single_trips

# In the surrogate for arrival: the price of a vehicle's room on a road, beside that of aid on it, and the
# exposure that is added to each road, so that no trip is free.
_EXPOSURE_WEIGHT, _LEAST_EXPOSURE = 0.1, 1e-3

_FLOW_MODELS = "hybrid_relief.solvers.paper.jobs.entry_points"
_DEADLINE_MODEL = "hybrid_relief.solvers.paper.jobs.makespan"
_PAYOFF = "hybrid_relief.solvers.paper.jobs.payoff"
# Up to this many arcs times vehicles, the exact model has a chance of a proof within seconds.
_SMALL = 400
# Up to this many arcs, the integer models finish in seconds, however large the fleet.
_FEW_ARCS = 30
# Up to these many arcs, and arcs times vehicle classes, the models give a payoff table in about a minute.
_MOST_PAYOFF_ARCS, _MOST_PAYOFF_PAIRS = 200, 2_400


class PaperSolver:
    """The solver of one instance under the paper's rules. `Solver` and `PlansSingleTrips` document it."""

    encoding_type = Flows
    model_kinds = ("exact", "relaxed", "static")
    capped_spans = ()

    def __init__(
        self, instance: Instance, network: Network | None = None, parts: AblationFlags = ALL_PARTS
    ) -> None:
        self.instance, self.network, self._parts = instance, network or build_network(instance), parts
        self.jobs = PaperJobs(self.network, parts).offered()
        self.decoding_seconds = 1e-4 * float(self.network.arc_count + self.network.class_count.sum())
        self._single_trips: dict[frozenset[tuple[str, float]], Flows] = {}  # by limits
        arcs = max(50, self.network.arc_count)
        # Temperatures are shares of what an average convoy adds to the objective.
        self.annealing = AnnealingSchedule(
            hot=0.5,
            warm=0.1,
            mild=0.03,
            cold=0.003,
            first_round=10 * arcs,
            longest_round=160 * arcs,
            tie_round=40 * arcs,
            repair_round=2 * arcs,
            tradeoff_round=25 * arcs,
            moves_a_second=2e6 / (arcs + 50),
        )

    def kernels(self, method: str) -> list[Kernels]:
        # Every method needs ruin and recreate for the reference points.
        colony = [Kernels(run_ants, warm_up_colony)] if method in COLONY_METHODS else []
        return [Kernels(anneal, warm_up_search), *colony]

    def combinatorial_bounds(self) -> Criteria:
        return combinatorial_bounds(self.network)

    def infeasibility_reason(self) -> str | None:
        return infeasibility_reason(self.network)

    def max_kits(self) -> int:
        return max_kits(self.network)

    def delivering(self, kits: int) -> "PaperSolver":
        instance = delivering(self.instance, kits)
        network = replace(self.network, instance=instance, deliver=kits, fair_share=fair_share(instance))
        return PaperSolver(instance, network, self._parts)

    def sharing(self, limits: Criteria, left_out: Collection[int]) -> "PaperSolver":
        return self

    def arrival_surrogate(self) -> Surrogate:
        # A blocked road also strands the empty vehicles and escorts on it, which reliability does not count.
        # So here the cost of a trip is its chance of being blocked, times an average vehicle's capacity.
        network, nothing = self.network, np.zeros_like(self.network.cost_fixed)
        capacity = (
            network.capacity[network.class_type] @ network.class_count / network.class_count.sum().clip(1)
        )
        exposure = replace(
            network,
            budget=np.inf,
            length=network.loss + _LEAST_EXPOSURE,
            cost_fixed=nothing,
            cost_per_km=nothing + capacity * network.kit,
            cost_per_kit_km=nothing,
            return_km=np.where(np.isinf(network.return_km), np.inf, 0.0),
        )
        weights = {"security": 1.0, "reliability": 1.0, "cost": _EXPOSURE_WEIGHT}
        return Surrogate(PaperSolver(self.instance, exposure, self._parts), "cost", weights)

    def new_search(self, objective: Objective, scale: Criteria, rng: Rng, stop: Ints) -> Search:
        sizes = [scale[name] for name in CRITERIA]
        fallback = partial(self._single_trip_flows, objective.limits)
        return RuinAndRecreate(self.network, objective, sizes, rng, stop, fallback, self._parts.escorts)

    def single_trip_plan(self, limits: dict[str, float]) -> Plan | None:
        flows = self._single_trip_flows(limits)
        kits = int(flows.delivered.sum())
        return self.delivering(kits).decode(flows) if kits else None

    def _single_trip_flows(self, limits: dict[str, float]) -> Flows:
        if (key := frozenset(limits.items())) not in self._single_trips:
            self._single_trips[key] = single_trips(self.network, limits)
        return self._single_trips[key]

    def encode(self, plan: Plan) -> Flows:
        return encode(self.network, plan)

    def unhurried(self, encoding: Any, latest: float) -> Any:
        return encoding

    def decode(self, encoding: Flows) -> Plan | None:
        return decode(self.network, encoding)

    def build_model(self, objective: Objective, kind: str) -> Any:
        from hybrid_relief.solvers.paper.models import export  # a solve leaves Pyomo to its child

        return export.build_model(self.network, objective, kind)

    def export_model(self, objective: Objective, kind: str, path: PathLike) -> None:
        from hybrid_relief.solvers.paper.models import export

        export.export_model(self.network, objective, kind, path)


class PaperJobs:
    """Makes the jobs of the paper's models on one network. Those that take a pool are each a `JobMaker`."""

    def __init__(self, network: Network, parts: AblationFlags = ALL_PARTS) -> None:
        self._network, self._parts = network, parts
        self._is_small = network.arc_count * network.class_count.sum() <= _SMALL

    def offered(self) -> ModelJobs:
        """Return the jobs in the form that every rule set has."""
        arcs, classes = self._network.arc_count, len(self._network.class_type)
        has_rows = arcs <= _MOST_PAYOFF_ARCS and arcs * classes <= _MOST_PAYOFF_PAIRS
        return ModelJobs(
            modules=(QUICK_START, _FLOW_MODELS, _DEADLINE_MODEL),
            build_seconds=0.3 + self._network.arc_count / 400,
            bound=self._bound,
            schedule=self._schedule,
            payoff_row=Call(f"{_PAYOFF}:payoff_row", (self._network, self._is_small)) if has_rows else None,
            static=Call(f"{_PAYOFF}:static_value", (self._network,)),
            exact=self.exact if self._is_small else None,
        )

    def exact(self, pool: SolutionPool, lower_bounds: Criteria, seconds: float) -> Job:
        """Return a job that solves the model of all the rules."""
        return self._flow_job("exact", pool, lower_bounds, seconds)

    def _schedule(self, objective: Objective) -> list[ScheduledJob]:
        """Return the hybrid's jobs in order. Most end well within their share of the time."""
        bound, exact = partial(ScheduledJob, self._bound), ScheduledJob(self.exact, 0.8)
        if self._is_small:
            return [bound(0.1), exact]
        if objective.name == "time" and objective.limits:
            # The deadline model knows no limits on other criteria; the relaxation does.
            return [ScheduledJob(self._relaxation, 0.3), bound(0.5)]
        if objective.name != "time" and self._network.arc_count <= _FEW_ARCS:
            precedences = ScheduledJob(partial(self._flow_job, "precedence_bound"), 0.8)
            is_timed = "time" in (*objective.active, *objective.limits)
            return [bound(0.15), precedences, exact] if is_timed else [bound(0.15), exact]
        if objective.name == "time" or (objective.name == "compromise" and objective.p == 2):
            return [bound(0.8)]  # a restart would lose the state of the bisection, or the tree of the cuts
        return [bound(0.35), bound(0.35)]

    def _bound(self, pool: SolutionPool, lower_bounds: Criteria, seconds: float) -> Job:
        if pool.objective.name != "time":
            return self._relaxation(pool, lower_bounds, seconds)
        arguments = (self._network, pool.best, pool.lower_bound)
        return Job(Call(f"{_DEADLINE_MODEL}:bound_time", arguments), seconds, pool)

    def _relaxation(self, pool: SolutionPool, lower_bounds: Criteria, seconds: float) -> Job:
        return replace(self._flow_job("bound", pool, lower_bounds, seconds), options={"parts": self._parts})

    def _flow_job(self, name: str, pool: SolutionPool, lower_bounds: Criteria, seconds: float) -> Job:
        arguments = (self._network, pool.objective, pool.best, lower_bounds)
        return Job(Call(f"{_FLOW_MODELS}:{name}", arguments), seconds, pool)


def network_of(solver: Solver) -> Network:
    """Return the network of a solver, for a method that runs only under the paper's rules."""
    assert isinstance(solver, PaperSolver)
    return solver.network


def warm_up_search(*_: object) -> None:
    """Call the kernels of ruin and recreate once. Any instance will do: only its arrays' types count."""
    RuinAndRecreate(
        build_network(_tiny_instance()), make_objective("cost"), [1.0] * 6, new_rng(0), _no_stop()
    )


def warm_up_colony(*_: object) -> None:
    """Call the kernels of the ant colony and GRASP once."""
    network = build_network(_tiny_instance())
    Colony(network, make_objective("cost"), None, Parameters(), new_rng(0), _no_stop()).run(0, 0, 0)


def _tiny_instance() -> Instance:
    return load(min(bundled_cases().values(), key=lambda path: path.stat().st_size))


def _no_stop() -> Ints:
    return np.zeros(1, dtype=np.int64)
