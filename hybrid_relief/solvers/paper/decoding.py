"""Turns flows into a checked plan, with named vehicles, loads and times."""

from collections import defaultdict
from typing import Any, NamedTuple

from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.units import amount_of
from hybrid_relief.problem.vehicle_ids import VehicleIds
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.solvers.paper.flows import Bundle, Flows, decompose
from hybrid_relief.solvers.paper.network import Network


class _Member(NamedTuple):
    """A vehicle in a convoy. `finishing` says whether this is its last trip."""

    name: str
    type: int
    finishing: bool


def decode(network: Network, flows: Flows) -> Plan | None:
    """Return the plan that the flows describe, with the plan checker's criteria, or None if it is invalid."""
    routing = decompose(network, flows)
    if not routing.complete:
        return None
    nodes = network.instance.nodes
    vehicles, members = _name_vehicles(network, routing.walks)
    convoys = [
        {
            "road": network.road_ids[arc],
            "from": nodes[network.tail[arc]].id,
            "to": nodes[network.head[arc]].id,
            "depart": depart,
            "arrive": arrive,
            "vehicles": _share_load(network, members[arc], int(flows.load[arc])),
        }
        for arc, (depart, arrive) in sorted(routing.times.items(), key=lambda item: (item[1], item[0]))
    ]
    deliveries = {
        node.id: amount_of(kits, network.kit)
        for node, kits in zip(nodes, flows.delivered.tolist(), strict=True)
        if kits
    }
    plan = Plan.from_dict({"vehicles": vehicles, "convoys": convoys, "deliveries": deliveries})
    verdict = check_plan(network.instance, plan)
    return plan.model_copy(update={"criteria": verdict.criteria}) if verdict.valid else None


def _name_vehicles(network: Network, walks: list[Bundle]) -> tuple[list[Any], dict[int, list[_Member]]]:
    vehicles, members = [], defaultdict(list)
    ids = VehicleIds(network.instance)
    for walk in sorted(walks, key=lambda walk: (walk.origin, walk.arcs)):
        kind = int(network.class_type[walk.origin])
        type_id = network.instance.vehicle_types[kind].id
        depot = network.instance.nodes[network.class_depot[walk.origin]].id
        for name in ids.take(type_id, depot, walk.count):
            vehicles.append({"id": name, "type": type_id, "depot": depot})
            for arc in walk.arcs:
                members[arc].append(_Member(name, kind, arc == walk.arcs[-1]))
    return vehicles, members


def _share_load(network: Network, members: list[_Member], load: int) -> list[dict[str, Any]]:
    """Share a convoy's load: one kit to each vehicle on its last trip (R8), the rest where it costs least."""
    kits = {member.name: int(member.finishing) for member in members}
    left = max(0, load - sum(kits.values()))
    for member in sorted(members, key=lambda member: network.cost_per_kit_km[member.type]):
        extra = min(left, int(network.capacity[member.type]) - kits[member.name])
        kits[member.name] += extra
        left -= extra
    return [{"id": name, "load": amount_of(count, network.kit)} for name, count in kits.items()]
