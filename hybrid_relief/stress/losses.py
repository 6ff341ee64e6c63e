"""Computes what a plan still delivers when given roads are blocked and given convoys are assaulted."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.criteria import assault_probability
from hybrid_relief.problem.instance import Instance, Node
from hybrid_relief.problem.plan import Convoy, Plan
from hybrid_relief.rules.movements import GroupLeg, Transfer, routes_of, transfers_of


class ConvoyEvents(NamedTuple):
    """The random events that one convoy meets, by scenario."""

    blocked: NDArray[np.bool_]  # whether its road is blocked
    # Uniform on [0, 1]. The convoy is assaulted if this is below its chance of assault, which depends on
    # how many of its vehicles have come this far.
    assault_draw: Floats


class LossSimulator:
    """Propagates losses from each convoy to the later ones and to the sites, in many scenarios at once."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance, self._plan = instance, plan
        self.sites = [node for node in instance.nodes if node.demand]
        self.roads = {road.id: road for road in instance.roads}
        self.convoys = sorted(plan.convoys, key=lambda convoy: (convoy.depart, convoy.arrive))
        routes = routes_of(instance, plan)
        self._legs: dict[int, list[GroupLeg]] = defaultdict(list)  # by id(convoy)
        for leg in (leg for legs in routes.values() for leg in legs):
            self._legs[id(leg.convoy)].append(leg)
        self._inflows: dict[GroupLeg | str, list[Transfer]] = defaultdict(list)  # by leg, or by node id
        for transfer in transfers_of(instance, routes):
            self._inflows[transfer.target or transfer.node].append(transfer)

    def assault_chance(self, convoy: Convoy, size: int) -> float:
        """Return the chance that a convoy is assaulted if it drives with `size` vehicles."""
        road = self.roads[convoy.road]
        return assault_probability(road.assault, road.least_assault, size, self._instance.deterrent_size)

    def delivered(self, scenarios: int, events_of: Callable[[Convoy], ConvoyEvents]) -> Floats:
        """Return the aid delivered, in aid units, indexed by [site, scenario]."""
        return self._received(scenarios, self._arrived_shares(scenarios, events_of))

    def delivered_without_stranding(
        self, scenarios: int, load_arrives: Callable[[Convoy], NDArray[np.bool_]]
    ) -> Floats:
        """Return what `delivered` does, for convoys that can lose their loads but never their vehicles."""
        arrived: dict[GroupLeg | None, Any] = {None: 1.0}
        for convoy in self.convoys:
            for leg in self._legs[id(convoy)]:
                if leg.kits:
                    arrived[leg] = self._share_aboard(leg, arrived) * load_arrives(convoy)
        return self._received(scenarios, arrived)

    def _share_aboard(self, leg: GroupLeg, arrived: dict[GroupLeg | None, Any]) -> Any:
        """Return the share of its planned load with which a leg sets out."""
        return sum(inflow.kits * arrived[inflow.source] for inflow in self._inflows[leg]) / leg.kits

    def _received(self, scenarios: int, arrived: dict[GroupLeg | None, Any]) -> Floats:
        kits = np.zeros((len(self.sites), scenarios))
        for index, site in enumerate(self.sites):
            kits[index] = self._kits_received(site, arrived)
        return kits * self._instance.kit

    def _arrived_shares(
        self, scenarios: int, events_of: Callable[[Convoy], ConvoyEvents]
    ) -> dict[GroupLeg | None, Any]:
        """Return, for each loaded leg, the share of its planned load that arrives in each scenario."""
        moving: dict[str, NDArray[np.bool_]] = defaultdict(lambda: np.ones(scenarios, dtype=bool))
        arrived: dict[GroupLeg | None, Any] = {None: 1.0}  # None is stock, which is never lost
        for convoy in self.convoys:
            legs, events = self._legs[id(convoy)], events_of(convoy)
            for leg in legs:
                moving[leg.group.name] &= ~events.blocked
            size = sum(len(leg.group.vehicles) * moving[leg.group.name] for leg in legs)
            largest = min(len(convoy.vehicles), self._instance.deterrent_size)
            chances = np.array([self.assault_chance(convoy, count) for count in range(largest + 1)])
            unharmed = events.assault_draw >= chances[np.minimum(size, largest)]
            for leg in legs:
                if leg.kits:
                    arrived[leg] = self._share_aboard(leg, arrived) * (moving[leg.group.name] & unharmed)
        return arrived

    def _kits_received(self, site: Node, arrived: dict[GroupLeg | None, Any]) -> Floats:
        planned = round(self._plan.deliveries.get(site.id, 0) / self._instance.kit)
        inflows = self._inflows[site.id]
        own_stock = max(0, planned - sum(inflow.kits for inflow in inflows))
        brought = sum(inflow.kits * arrived[inflow.source] for inflow in inflows)
        return np.minimum(planned, own_stock + brought)
