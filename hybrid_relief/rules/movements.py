"""A valid plan as people carry it out: groups of vehicles with the same orders, and where the aid goes."""

from collections import defaultdict, deque
from dataclasses import dataclass
from typing import NamedTuple

from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Convoy, Plan


@dataclass(frozen=True)
class Group:
    name: str
    type: str
    depot: str
    vehicles: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Leg:
    """A group's part in a convoy."""

    group: Group
    convoy: Convoy
    kits: int  # of the whole group


class Move(NamedTuple):
    """Aid at a node, from a leg or from stock (None), to a leg or to stay (None)."""

    node: str
    source: Leg | None
    target: Leg | None
    kits: int
    aboard: bool = False  # it stays on its vehicles


def routes_of(instance: Instance, plan: Plan) -> dict[Group, list[Leg]]:
    itineraries, alike = plan.itineraries(), defaultdict(list)
    for vehicle in plan.vehicles:
        if legs := itineraries[vehicle.id]:
            orders = tuple((convoy.road, convoy.origin, load) for convoy, load in legs)
            alike[vehicle.depot, legs[0][0].depart, vehicle.type, orders].append(vehicle.id)
    routes = {}
    for number, ((depot, _, kind, _), names) in enumerate(sorted(alike.items()), 1):
        group = Group(f"G{number}", kind, depot, tuple(names))
        legs = itineraries[names[0]]
        routes[group] = [Leg(group, convoy, len(names) * round(load / instance.kit)) for convoy, load in legs]
    return routes


def moves_of(instance: Instance, routes: dict[Group, list[Leg]]) -> list[Move]:
    moves = []
    unloads: dict[str, list[tuple[Leg, int]]] = defaultdict(list)
    loads: dict[str, list[tuple[Leg, int]]] = defaultdict(list)
    for legs in routes.values():
        for before, after in zip([None, *legs], [*legs, None], strict=True):
            aboard = min(before.kits, after.kits) if before and after else 0
            if after and aboard:
                moves.append(Move(after.convoy.origin, before, after, aboard, aboard=True))
            if before and before.kits > aboard:
                unloads[before.convoy.destination].append((before, before.kits - aboard))
            if after and after.kits > aboard:
                loads[after.convoy.origin].append((after, after.kits - aboard))
    for node in instance.nodes:
        moves += _moves_at(node.id, unloads[node.id], loads[node.id])
    return moves


def _moves_at(node: str, unloads: list[tuple[Leg, int]], loads: list[tuple[Leg, int]]) -> list[Move]:
    """Stock that must leave anyway goes first. Then aid is handed over in the order in which it came."""
    waiting = deque(sorted(unloads, key=lambda unload: unload[0].convoy.arrive))
    spare = max(0, sum(kits for _, kits in loads) - sum(kits for _, kits in unloads))
    moves = []
    for leg, needed in sorted(loads, key=lambda load: load[0].convoy.depart):
        from_stock = min(needed, spare)
        spare, needed = spare - from_stock, needed - from_stock
        while needed and waiting and waiting[0][0].convoy.arrive <= leg.convoy.depart + 1e-6:
            source, kits = waiting.popleft()
            if kits > needed:
                waiting.appendleft((source, kits - needed))
            moves.append(Move(node, source, leg, min(kits, needed)))
            needed -= min(kits, needed)
        if from_stock + needed:
            moves.append(Move(node, None, leg, from_stock + needed))
    return moves + [Move(node, source, None, kits) for source, kits in waiting]
