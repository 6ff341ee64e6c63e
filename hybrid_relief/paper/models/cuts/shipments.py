"""The load split by destination. A convoy holds no more for a place than its demand, which is a far smaller
number than the most it can hold in all, so bounds on risk and time that rest on the split are far stronger.
"""

from collections import deque
from dataclasses import dataclass

from hybrid_relief.paper.models.formulation import Formulation, Rows, Variables, total


@dataclass(frozen=True)
class Shipments:
    """Each delivered kit is followed, without its loops, from where it last came near its destination."""

    kits: Variables  # [arc, destination]
    drawn: Variables  # [node, destination]: from the node's supply
    joining: Variables  # [node, destination]: from further away than the model follows them
    arcs: dict[int, list[int]]  # by destination
    nodes: dict[int, list[int]]  # by destination


def add_shipments(f: Formulation, most_variables: int) -> Shipments:
    needs = {node: delivered.ub for node, delivered in f.delivered.items() if delivered.ub}
    nodes = {end: _nodes_near(f, end, most_variables // len(needs)) for end in needs}
    arcs: dict[int, list[int]] = {end: [] for end in needs}
    drawn, joining = {}, {}
    for end, near in nodes.items():
        inside = set(near)
        for node in near:
            if f.network.supply[node]:
                drawn[node, end] = needs[end]
            for arc in _laden(f, f.entering[node]):
                if f.tail[arc] not in inside:
                    joining[node, end] = needs[end]
                elif f.tail[arc] != end:
                    arcs[end].append(arc)
    kits = f.variables("shipped", {(arc, end): needs[end] for end in needs for arc in arcs[end]})
    for (arc, end), variable in kits.items():
        f.shipped.setdefault(arc, {})[end] = variable
    shipments = Shipments(kits, f.variables("drawn", drawn), f.variables("joining", joining), arcs, nodes)
    for rule in (shipment_balance, shipments_within_load, shipments_within_supply, shipments_need_convoys):
        f.require(rule, shipments)
    return shipments


def shipment_balance(f: Formulation, shipments: Shipments) -> Rows:
    kits = shipments.kits
    for end, nodes in shipments.nodes.items():
        for node in nodes:
            coming = total(kits[arc, end] for arc in f.entering[node] if (arc, end) in kits)
            going = total(kits[arc, end] for arc in f.leaving[node] if (arc, end) in kits)
            new = shipments.drawn.get((node, end), 0) + shipments.joining.get((node, end), 0)
            yield coming + new == (f.delivered[end] if node == end else going)


def shipments_within_load(f: Formulation, shipments: Shipments) -> Rows:
    """Not an equation: loops, and kits that are never delivered, are load too."""
    for arc, kits in f.shipped.items():
        yield total(kits.values()) <= f.load[arc]


def shipments_within_supply(f: Formulation, shipments: Shipments) -> Rows:
    for node, supply in enumerate(f.network.supply.tolist()):
        if supply:
            yield total(shipments.drawn.get((node, end), 0) for end in shipments.nodes) <= supply


def shipments_need_convoys(f: Formulation, shipments: Shipments) -> Rows:
    for (arc, end), kits in shipments.kits.items():
        yield kits <= kits.ub * f.used[arc]
        if end in f.favour and f.favour[end].ub:
            yield kits <= f.fair_kits(end) * f.used[arc] + f.favour[end]


def _nodes_near(f: Formulation, end: int, most_arcs: int) -> list[int]:
    """Breadth first against the arcs, until about `most_arcs` lead into the nodes found."""
    near: list[int] = []
    seen, queue = {end}, deque([end])
    while queue and (most_arcs > 0 or not near):
        near.append(queue.popleft())
        for arc in _laden(f, f.entering[near[-1]]):
            most_arcs -= 1
            if f.tail[arc] not in seen:
                seen.add(f.tail[arc])
                queue.append(f.tail[arc])
    return near


def _laden(f: Formulation, arcs: list[int]) -> list[int]:
    return [arc for arc in arcs if f.scope.most_load[arc]]
