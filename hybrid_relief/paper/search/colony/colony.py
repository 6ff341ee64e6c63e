"""A colony: the state of Algorithm 1 between calls, for one thread."""

from collections.abc import Mapping

import numpy as np

from hybrid_relief.engine.colony_parameters import Parameters
from hybrid_relief.kernels.records import records
from hybrid_relief.kernels.rng import Rng
from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.network import Network
from hybrid_relief.paper.search.colony.algorithms import run_ants
from hybrid_relief.paper.search.colony.archive import (
    BEST,
    LATEST,
    LEADER,
    MISSING,
    OVERSPENT,
    VALUE,
    new_archive,
)
from hybrid_relief.paper.search.colony.nest import new_nest
from hybrid_relief.paper.search.colony.preprocessing import keep_arcs, necessary_arcs
from hybrid_relief.problem.arrays import Ints
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.objective import Objective

_RATES = ("rho_local", "rho_global", "sigma1", "sigma2", "alpha")


class Colony:
    """The same dice and the same calls give the same plans.

    Without an anti-ideal, the greedy bounds come from the instance alone. Another thread may set the one
    element of `stop` to 1: `run` then drops the attempt in hand and returns. With `grasp`, a restricted list
    and an elite set take the place of the q0 rule and the pheromones.
    """

    def __init__(
        self,
        network: Network,
        objective: Objective,
        anti_ideal: Mapping[str, float] | None,
        parameters: Parameters,
        rng: Rng,
        stop: Ints,
        grasp: bool = False,
    ) -> None:
        self._network, self._arcs = network, necessary_arcs(network)
        simplified = keep_arcs(network, self._arcs)
        self._nest = new_nest(simplified, objective, anti_ideal, parameters.q0, rng, stop)
        self._archive = new_archive(simplified, parameters.elite if grasp else 0)
        rates = {name: float(getattr(parameters, name)) for name in _RATES}
        trails = not grasp and parameters.pheromones != "none"
        self._course = records(1, m=int(parameters.m), **rates, laying_trails=trails, plans=int, updates=int)
        rule = self._nest.choice.rule[0]
        rule["fading"] = trails and parameters.pheromones == "effective"
        rule["pheromone_weight"] = parameters.guidance if grasp else trails
        if grasp:
            rule["restricted"], rule["q0"] = True, 0

    def run(self, ants: int, progress_from: float, progress_to: float) -> None:
        """Make this many attempts, while it / n of equation 12 goes from one share to the other."""
        run_ants(self._nest, self._archive, self._course, int(ants), float(progress_from), float(progress_to))

    @property
    def plans_built(self) -> int:
        """The attempts that gave a feasible plan."""
        return int(self._course["plans"][0])

    @property
    def best_value(self) -> float:
        """The objective value of `best`; inf before the first plan."""
        return float(self._archive.standings[BEST, VALUE])

    def best(self) -> tuple[Flows, Criteria] | None:
        """The best plan that this colony has built itself."""
        return self._recall(BEST)

    def latest(self) -> tuple[Flows, Criteria] | None:
        return self._recall(LATEST)

    def adopt(self, flows: Flows, value: float) -> None:
        """Let a plan from outside feed the global update, if it is better than the one that does."""
        archive, network = self._archive, self._network
        standing = archive.standings[LEADER]
        if standing[MISSING] == standing[OVERSPENT] == 0 and standing[VALUE] <= value:
            return
        standing[:] = 0, 0, value, np.inf
        sent = flows.delivered.copy()
        np.add.at(sent, network.tail, flows.load)
        np.subtract.at(sent, network.head, flows.load)
        archive.members[LEADER] = flows.vehicles[self._arcs]
        archive.convoys["load"][LEADER] = flows.load[self._arcs]
        archive.sites["sent"][LEADER], archive.sites["delivered"][LEADER] = sent, flows.delivered

    def _recall(self, slot: int) -> tuple[Flows, Criteria] | None:
        if not self.plans_built:
            return None
        archive = self._archive
        flows = Flows(
            vehicles=self._on_all_arcs(archive.members[slot]),
            finishing=self._on_all_arcs(archive.finishers[slot]),
            load=self._on_all_arcs(archive.convoys["load"][slot]),
            delivered=archive.sites["delivered"][slot].copy(),
            depart=self._on_all_arcs(archive.convoys["rank"][slot]).astype(np.float64),
        )
        return flows, dict(zip(CRITERIA, archive.criteria[slot].tolist(), strict=True))

    def _on_all_arcs(self, values: np.ndarray) -> Ints:
        spread = np.zeros((self._network.arc_count, *values.shape[1:]), dtype=np.int64)
        spread[self._arcs] = values
        return spread
