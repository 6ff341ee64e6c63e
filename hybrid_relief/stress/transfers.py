"""A valid plan as people carry it out: groups of vehicles with the same orders, and where the aid goes.

A plan does not say whose aid a vehicle loads at a hub, and the stress test needs to know.
"""

from collections import defaultdict, deque
from dataclasses import dataclass
from typing import NamedTuple

from hybrid_relief.problem.cargo import AID
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Convoy, Handling, Plan
from hybrid_relief.rules.schedule import legs_of

_TOLERANCE = 1e-6  # minutes


@dataclass(frozen=True)
class OrderGroup:
    """Vehicles of one type and depot that join the same convoys with the same loads, and so share orders."""

    name: str
    type: str
    depot: str
    vehicles: tuple[str, ...]
    kept: int = 0  # the kits that each never unloads, because it is lost or stranded


@dataclass(frozen=True, eq=False)
class GroupLeg:
    """An order group's part in a convoy."""

    group: OrderGroup
    convoy: Convoy
    kits: int  # of the whole group; with items, the units of all
    loading_starts: float  # the minute of departure, if nothing is loaded
    unloading_ends: float  # the minute of arrival, if nothing is unloaded
    # The handlings at its two ends, in a plan that needs dispatching
    before: tuple[Handling, ...] = ()
    after: tuple[Handling, ...] = ()


class Transfer(NamedTuple):
    """Kits that pass from one leg to another at a node, or between a leg and the node."""

    node: str
    source: GroupLeg | None  # None: from the node's stock
    target: GroupLeg | None  # None: left at the node
    kits: int
    aboard: bool = False  # the kits stay on their vehicles
    # In a plan that needs dispatching
    item: str = AID
    unloading: Handling | None = None  # that puts the kits into the node's stock
    handling: Handling | None = None  # that loads or delivers them
    need: str | None = None  # that gets them

    @property
    def is_handover(self) -> bool:
        """Whether the kits are unloaded from one leg and loaded for another."""
        return bool(self.source and self.target and not self.aboard)


Routes = dict[OrderGroup, list[GroupLeg]]


def routes_of(instance: Instance, plan: Plan) -> Routes:
    """Return the plan's vehicles in order groups, named G1, G2 and so on, each with its legs in order."""
    legs, alike = legs_of(instance, plan, plan.convoys), defaultdict(list)
    position = {id(convoy): index for index, convoy in enumerate(plan.convoys)}
    for vehicle in plan.vehicles:
        if own := legs.get(vehicle.id):
            loads = tuple((leg.convoy.road, leg.convoy.origin, leg.kits) for leg in own)
            # Where a road takes several convoys, the same roads do not mean the same timetable.
            convoys, kept = (
                tuple(position[id(leg.convoy)] for leg in own),
                max(0, own[-1].kits - own[-1].unloaded),
            )
            alike[vehicle.depot, own[0].convoy.depart, vehicle.type, loads, convoys, kept].append(vehicle.id)
    routes = {}
    for number, ((depot, _, kind, *_, kept), names) in enumerate(sorted(alike.items()), 1):
        group = OrderGroup(f"G{number}", kind, depot, tuple(names), kept)
        routes[group] = [
            GroupLeg(
                group,
                leg.convoy,
                kits=len(names) * leg.kits,
                loading_starts=leg.convoy.depart
                - sum(each.end - each.start for each in leg.before if each.load),
                unloading_ends=max([leg.convoy.arrive, *(each.end for each in leg.after)]),
            )
            for leg in legs[names[0]]
        ]
    return routes


def transfers_of(instance: Instance, routes: Routes) -> list[Transfer]:
    """Return transfers that account for every kit on every leg. As much as possible stays aboard."""
    transfers = []
    unloads: dict[str, list[tuple[GroupLeg, int]]] = defaultdict(list)
    loads: dict[str, list[tuple[GroupLeg, int]]] = defaultdict(list)
    for group, legs in routes.items():
        for before, after in zip([None, *legs], [*legs, None], strict=True):
            aboard = min(before.kits, after.kits) if before and after else 0
            if not after:
                aboard = group.kept * len(group.vehicles)
            if after and aboard:
                transfers.append(Transfer(after.convoy.origin, before, after, aboard, aboard=True))
            if before and before.kits > aboard:
                unloads[before.convoy.destination].append((before, before.kits - aboard))
            if after and after.kits > aboard:
                loads[after.convoy.origin].append((after, after.kits - aboard))
    for node in instance.nodes:
        if node.id in unloads or node.id in loads:
            transfers += _transfers_at(node.id, unloads[node.id], loads[node.id])
    return transfers


def _transfers_at(
    node: str, unloads: list[tuple[GroupLeg, int]], loads: list[tuple[GroupLeg, int]]
) -> list[Transfer]:
    """Match the kits that are unloaded at a node with those that are loaded there.

    Stock that must leave anyway goes first. Then aid is handed over first in, first out, provided that its
    unloading has ended when the loading starts. Any rest comes from stock.
    """
    waiting = deque(sorted(unloads, key=lambda unload: unload[0].unloading_ends))
    net_outflow = max(0, sum(kits for _, kits in loads) - sum(kits for _, kits in unloads))
    transfers = []
    for leg, needed in sorted(loads, key=lambda load: load[0].loading_starts):
        from_stock = min(needed, net_outflow)
        net_outflow, needed = net_outflow - from_stock, needed - from_stock
        while needed and waiting and waiting[0][0].unloading_ends <= leg.loading_starts + _TOLERANCE:
            source, kits = waiting.popleft()
            if kits > needed:
                waiting.appendleft((source, kits - needed))
            transfers.append(Transfer(node, source, leg, min(kits, needed)))
            needed -= min(kits, needed)
        if from_stock + needed:
            transfers.append(Transfer(node, None, leg, from_stock + needed))
    return transfers + [Transfer(node, source, None, kits) for source, kits in waiting]
