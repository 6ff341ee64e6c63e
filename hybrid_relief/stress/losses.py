"""Computes what a plan still delivers when given roads are blocked and given convoys are assaulted."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.problem.cargo import AID, cargo_of
from hybrid_relief.problem.criteria import assault_probability
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Convoy, Plan
from hybrid_relief.problem.units import Floats, amount_of
from hybrid_relief.stress.outcome import RoadRisk
from hybrid_relief.stress.parcels import Parcels
from hybrid_relief.stress.transfers import GroupLeg, Transfer, routes_of, transfers_of

# By leg and item, the share of its load that arrives in each scenario. None is stock, which is never lost.
Shares = dict[tuple[GroupLeg | None, str], Any]


class ConvoyEvents(NamedTuple):
    """The random events that one convoy meets, by scenario."""

    blocked: NDArray[np.bool_]  # whether its road is blocked
    # Uniform on [0, 1]. The convoy is assaulted if this is below its chance of assault, which depends on
    # how many of its vehicles have come this far.
    assault_draw: Floats


class LegEvents(NamedTuple):
    """What becomes of a loaded leg whose vehicles go round blocked roads, by scenario."""

    leg: GroupLeg
    started: NDArray[np.bool_]  # whether it is at its origin, and so can load
    unharmed: NDArray[np.bool_]
    arrived: NDArray[np.bool_]  # whether it reaches its destination, and so can unload


class LossSimulator:
    """Propagates losses from each convoy to the later ones and to the sites, in many scenarios at once."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance, self._plan, self.cargo = instance, plan, cargo_of(instance)
        self.planned = amount_of(1, math.fsum(plan.deliveries.values()))
        self.sites = [node for node in instance.nodes if node.demand]
        self._nodes = {node.id: node for node in instance.nodes}
        self.roads = {road.id: road for road in instance.roads}
        self.convoys = sorted(plan.convoys, key=lambda convoy: (convoy.depart, convoy.arrive))
        parcels = Parcels(instance, plan, self.cargo) if instance.needs_dispatching else None
        routes = parcels.routes if parcels else routes_of(instance, plan)
        self._legs: dict[int, list[GroupLeg]] = defaultdict(list)  # by id(convoy)
        for leg in (leg for legs in routes.values() for leg in legs):
            self._legs[id(leg.convoy)].append(leg)
        self.inflows: dict[GroupLeg | str, list[Transfer]] = defaultdict(list)  # by leg, or by node id
        transfers = parcels.transfers if parcels else transfers_of(instance, routes)
        for transfer in transfers:
            self.inflows[transfer.target or transfer.node].append(transfer)
        self.unloading = {each.source for each in transfers if each.source and not each.aboard}
        self.handing_over = {each.source for each in transfers if each.is_handover}
        self.deliveries = [each for each in transfers if each.need]  # only where the needs are followed
        ends = (leg.unloading_ends for leg in self.unloading)
        if parcels:
            ends = (each.end for each in parcels.handlings if each.unloaded)
        self.planned_time = max(ends, default=0.0)  # when the last unloading ends

    def legs_of(self, convoy: Convoy) -> list[GroupLeg]:
        """Return the part that each order group has in a convoy."""
        return self._legs[id(convoy)]

    def assault_chance(self, convoy: Convoy, size: int) -> float:
        """Return the chance that a convoy is assaulted if it drives with `size` vehicles."""
        road = self.roads[convoy.road]
        return assault_probability(road.assault, road.least_assault, size, self._instance.deterrent_size)

    def road_risk(self, name: str, delivered: float, unharmed: float, delay: float | None = None) -> RoadRisk:
        """Return a road's risks, given what is delivered if it is blocked and its chance of no assault."""
        road, loss = self.roads[name], round(self.planned - delivered, 9) + 0.0
        ends = f"{self._nodes[road.origin].label} – {self._nodes[road.destination].label}"
        between = f"{ends} ({road.name})" if road.name else ends
        return RoadRisk(name, between, loss, round(1 - road.availability, 12), 1 - unharmed, delay)

    def delivered(self, scenarios: int, events_of: Callable[[Convoy], ConvoyEvents]) -> Floats:
        """Return the aid delivered, in aid units, indexed by [site, scenario]."""
        moving: dict[str, NDArray[np.bool_]] = defaultdict(lambda: np.ones(scenarios, dtype=bool))
        arrived = self._all_stock()
        for convoy in self.convoys:
            legs, events = self._legs[id(convoy)], events_of(convoy)
            for leg in legs:
                moving[leg.group.name] &= ~events.blocked
            size = sum(len(leg.group.vehicles) * moving[leg.group.name] for leg in legs)
            largest = min(len(convoy.vehicles), self._instance.deterrent_size)
            chances = np.array([self.assault_chance(convoy, count) for count in range(largest + 1)])
            unharmed = events.assault_draw >= chances[np.minimum(size, largest)]
            for leg in (leg for leg in legs if leg.kits):
                aboard = sum(each.kits * arrived[each.source, AID] for each in self.inflows[leg]) / leg.kits
                arrived[leg, AID] = aboard * (moving[leg.group.name] & unharmed)
        return self.received(scenarios, arrived)

    def shares_without_stranding(self, events: Iterable[LegEvents]) -> Shares:
        """Return the shares that are unloaded by vehicles that go on after a stop that they miss.

        `events` has each loaded leg, in order of departure. Aid that was to stay aboard at that stop does.
        """
        aboard: dict[str, dict[str, Any]] = {}  # by group name and item: the share that it still has
        unloaded = self._all_stock()
        for leg, started, unharmed, arrived in events:
            before, now = aboard.get(leg.group.name, {}), {}
            alike = {}  # items that have come the same way share their arrays
            for item, inflows in self._inflows_by_item(leg).items():
                total = sum(inflow.kits for inflow in inflows)
                parts = [
                    (
                        each.kits / total,
                        each.aboard,
                        before[item] if each.aboard else unloaded[each.source, item],
                    )
                    for each in inflows
                ]
                if (key := tuple((part, stays, id(share)) for part, stays, share in parts)) not in alike:
                    kept = sum(part * (share if stays else share * started) for part, stays, share in parts)
                    alike[key] = kept * unharmed, kept * (unharmed & arrived) if leg in self.unloading else 0
                now[item], unloaded[leg, item] = alike[key]
            aboard[leg.group.name] = now
        return unloaded

    def received(self, scenarios: int, arrived: Shares) -> Floats:
        """Return the aid delivered, in aid units, indexed by [site, scenario]."""
        kit, kits = self._instance.kit, np.zeros((len(self.sites), scenarios))
        size = {name: item.weight / kit for name, item in self.cargo.items.items()}
        for index, site in enumerate(self.sites):
            planned, inflows = self._plan.deliveries.get(site.id, 0) / kit, self.inflows[site.id]
            planned = planned if self._instance.items else round(planned)
            # Where the needs are followed, a site's own stock is among its inflows.
            own_stock = 0 if self.deliveries else max(0, planned - sum(each.kits for each in inflows))
            brought = sum(each.kits * size[each.item] * arrived[each.source, each.item] for each in inflows)
            kits[index] = np.minimum(planned, own_stock + brought)
        return kits * kit

    def _all_stock(self) -> Shares:
        return {(None, item): 1.0 for item in self.cargo.items}

    def _inflows_by_item(self, leg: GroupLeg) -> dict[str, list[Transfer]]:
        by_item = defaultdict(list)
        for inflow in self.inflows[leg]:
            by_item[inflow.item].append(inflow)
        return by_item
