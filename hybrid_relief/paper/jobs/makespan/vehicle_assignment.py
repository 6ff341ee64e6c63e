"""From a timetable, one leg for each arc, to flows of whole kits and of vehicles by class."""

import heapq
from collections import defaultdict

import numpy as np

from hybrid_relief.mip.highs import HighsSolver
from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.models.deadline.model import AID, DeadlineModel
from hybrid_relief.paper.models.deadline.time_expanded import Legs
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Ints

THRIFT = 1e-3
_GAP = 0.05


def timetable_of(model: DeadlineModel) -> Legs:
    """On each arc in use, the leg that the solution uses most."""
    legs, used = model.legs, model.room_used()
    order = np.argsort(-used, kind="stable")
    best = order[np.unique(legs.arc[order], return_index=True)[1]]
    return legs.only(best[(used[best] > 1e-6) | (np.bincount(legs.arc)[legs.arc[best]] == 1)])


def staff(network: Network, timetable: Legs, until: float) -> Flows | None:
    """Deliver as much as the timetable allows, with little driving."""
    model = DeadlineModel(network, timetable)
    model.whole_vehicles(up_to=np.inf)
    model.whole_kits()
    model.minimise(THRIFT)
    HighsSolver(model.pyomo).solve(
        until, None, lambda _: None, lambda: None, lambda: model.pyomo.shortfall.value == 0, gap=_GAP
    )
    if model.pyomo.shortfall.value is None:
        return None
    amounts = np.rint(model.amounts()).astype(np.int64)
    load, depart = np.zeros(network.arc_count, dtype=np.int64), np.zeros(network.arc_count)
    load[timetable.arc], depart[timetable.arc] = amounts[:, AID], timetable.depart
    delivered = np.zeros(network.node_count, dtype=np.int64)
    delivered[list(model.delivered)] = [round(kits.value or 0) for kits in model.delivered.values()]
    vehicles = np.zeros((network.arc_count, len(network.class_type)), dtype=np.int64)
    finishing = np.zeros_like(vehicles)
    walks = _walks(network, timetable, amounts[:, :AID])
    _drop_idle_trips(network, walks, load, timetable.arc[np.argsort(timetable.depart, kind="stable")])
    for group, arcs in walks:
        vehicles[arcs, group] += 1
        finishing[arcs[-1:], group] += 1
    return Flows(vehicles, finishing, load, delivered, depart)


def _walks(network: Network, timetable: Legs, counts: Ints) -> list[tuple[int, list[int]]]:
    """Each vehicle's class and arcs. A convoy takes those of each type that have waited longest."""
    classes = np.repeat(np.arange(len(network.class_count)), network.class_count).tolist()
    walks: list[tuple[int, list[int]]] = [(group, []) for group in classes]
    yards: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    for vehicle, group in enumerate(classes):
        yards[network.class_depot[group], network.class_type[group]].append((-1, vehicle))
    for leg in np.argsort(timetable.depart, kind="stable").tolist():
        arc = int(timetable.arc[leg])
        for kind, count in enumerate(counts[leg].tolist()):
            yard = yards[network.tail[arc], kind]
            for _ in range(min(count, len(yard))):
                _, vehicle = heapq.heappop(yard)
                walks[vehicle][1].append(arc)
                heapq.heappush(yards[network.head[arc], kind], (int(timetable.end[leg]), vehicle))
    return [walk for walk in walks if walk[1]]


def _drop_idle_trips(network: Network, walks: list[tuple[int, list[int]]], load: Ints, order: Ints) -> None:
    """R8: from the last convoy back, leave behind each vehicle on its last trip that the load can spare."""
    members = defaultdict(list)
    for group, arcs in walks:
        for arc in arcs:
            members[arc].append((int(network.capacity[network.class_type[group]]), arcs))
    for arc in order[::-1].tolist():
        spare = sum(capacity for capacity, _ in members[arc]) - int(load[arc])
        for capacity, arcs in members[arc]:
            if arcs[-1] == arc and capacity <= spare:
                arcs.pop()
                spare -= capacity
