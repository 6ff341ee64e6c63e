"""Follows losses down the chain of convoys, for many scenarios at once."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.criteria import assault_probability
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Convoy, Plan
from hybrid_relief.rules.movements import Leg, Move, moves_of, routes_of

# For a convoy, by scenario: whether its road is blocked, and its luck. It is assaulted if luck < its risk.
Fate = Callable[[Convoy], tuple[NDArray[np.bool_], Floats]]


class Cascade:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance, self._plan = instance, plan
        self.sites = [node for node in instance.nodes if node.demand]
        self.roads = {road.id: road for road in instance.roads}
        routes = routes_of(instance, plan)
        self._legs: dict[int, list[Leg]] = defaultdict(list)
        for leg in (leg for legs in routes.values() for leg in legs):
            self._legs[id(leg.convoy)].append(leg)
        self._feeding: dict[Leg | str, list[Move]] = defaultdict(list)
        for move in moves_of(instance, routes):
            self._feeding[move.target or move.node].append(move)

    def risk(self, convoy: Convoy, size: int) -> float:
        road = self.roads[convoy.road]
        return assault_probability(road.assault, road.least_assault, size, self._instance.deterrent_size)

    def delivered(self, scenarios: int, fate: Fate) -> Floats:
        """[site, scenario], in aid units."""
        moving: dict[str, NDArray[np.bool_]] = defaultdict(lambda: np.ones(scenarios, dtype=bool))
        arrived: dict[Leg | None, Any] = {None: 1.0}  # the share of a leg's load; stock is all there
        for convoy in sorted(self._plan.convoys, key=lambda convoy: (convoy.depart, convoy.arrive)):
            legs, (blocked, luck) = self._legs[id(convoy)], fate(convoy)
            for leg in legs:
                moving[leg.group.name] &= ~blocked
            size = sum(len(leg.group.vehicles) * moving[leg.group.name] for leg in legs)
            most = min(len(convoy.vehicles), self._instance.deterrent_size)
            risks = np.array([self.risk(convoy, count) for count in range(most + 1)])
            spared = luck >= risks[np.minimum(size, most)]
            for leg in legs:
                if leg.kits:
                    aboard = sum(move.kits * arrived[move.source] for move in self._feeding[leg])
                    arrived[leg] = aboard / leg.kits * (moving[leg.group.name] & spared)
        amounts = np.zeros((len(self.sites), scenarios))
        for index, site in enumerate(self.sites):
            planned, moves = (
                round(self._plan.deliveries.get(site.id, 0) / self._instance.kit),
                self._feeding[site.id],
            )
            own_stock = max(0, planned - sum(move.kits for move in moves))
            amounts[index] = np.minimum(
                planned, own_stock + sum(move.kits * arrived[move.source] for move in moves)
            )
        return amounts * self._instance.kit
