"""Line 2 of Algorithm 2: load the aid on the convoys, along augmenting paths that the pheromones guide.

Lines 13 and 14 share that search for paths (Ford-Fulkerson). Each step sets the residual capacity and the
score of every edge, and asks for a path.
"""

from typing import NamedTuple

import numpy as np

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import Records, records, uniform
from hybrid_relief.problem.criteria import EQUITY
from hybrid_relief.solvers.paper.arrays import NetworkArrays
from hybrid_relief.solvers.paper.colony.ant import NONE, Ant, Bits, Precedence, add_precedence, precedes
from hybrid_relief.solvers.paper.colony.choice import (
    MIN_SCORE,
    Choice,
    choose_candidate,
    effective_pheromone,
    score_to_add,
    should_exploit,
)
from hybrid_relief.solvers.paper.colony.greedy import (
    Greedy,
    greedy_value_of_carrying,
    greedy_value_of_delivering,
)
from hybrid_relief.solvers.paper.colony.pheromones import Pheromones
from hybrid_relief.solvers.paper.network import Network

# The kinds of edge: along an arc, against it, from the source to a node, from a node to the sink.
FORWARD, BACKWARD, SOURCE, SINK = range(4)

_EDGE_FIELDS = {"to": int, "next_edge": int, "capacity": int, "score": float, "tried": bool, "blocked": bool}

# Ford-Fulkerson can need a path for every kit. An ant gives up long before.
_MAX_PATHS_PER_EDGE = 10

# Each stage lasts until it has no path left, and opens more edges than the one before.
_FAIR_SHARES, _DEMANDS, _REROUTING = range(3)


class ResidualNetwork(NamedTuple):
    """The paper's auxiliary network: each arc both ways, with edges from a source and to a sink.

    The edges of a kind start at `kind * stride`, in the order of their arcs or nodes.
    """

    edges: Records  # kind, item (its arc or node), to, next_edge (from the same node), capacity, score
    nodes: Records  # first_edge, on_path. The source and the sink come last.
    path: Records  # edge
    stride: int


def new_residual_network(network: Network) -> ResidualNetwork:
    """Return the auxiliary network, with every edge closed."""
    arcs, nodes = np.arange(network.arc_count), np.arange(network.node_count)
    stride, source, sink = max(len(arcs), len(nodes)), len(nodes), len(nodes) + 1
    kinds, items = np.divmod(np.arange(4 * stride), stride)
    edges = records(4 * stride, kind=kinds, item=items, **_EDGE_FIELDS)
    starts = np.concatenate([network.tail, network.head, np.full_like(nodes, source), nodes])
    real = np.concatenate([kind * stride + item for kind, item in enumerate((arcs, arcs, nodes, nodes))])
    edges["to"][real] = np.concatenate([network.head, network.tail, nodes, np.full_like(nodes, sink)])
    first_edge = np.full(len(nodes) + 2, NONE)
    for edge, start in zip(real[::-1].tolist(), starts[::-1].tolist(), strict=True):
        edges["next_edge"][edge], first_edge[start] = first_edge[start], edge
    vertices = records(len(first_edge), first_edge=first_edge, on_path=bool)
    return ResidualNetwork(edges, vertices, records(len(first_edge), edge=int), stride)


@inner_kernel
def distribute_aid(
    network: NetworkArrays,
    ant: Ant,
    precedence: Precedence,
    residual: ResidualNetwork,
    pheromones: Pheromones,
    greedy: Greedy,
    choice: Choice,
) -> int:
    """Set the convoys' loads and the deliveries. Return the number of kits that could not be delivered."""
    # Paths carry all that they can, so without a first stage fair shares would come only by luck.
    stage = _FAIR_SHARES if greedy.terms[EQUITY].weight > 0 and uniform(choice.rng) < 0.5 else _DEMANDS
    missing = network.deliver
    close_edges(residual.edges)
    for _ in range(_MAX_PATHS_PER_EDGE * len(residual.edges)):
        _open_convoys(network, ant.convoys, residual, pheromones, greedy, choice.rule, stage == _REROUTING)
        _open_sites(network, ant.sites, residual, pheromones, greedy, choice.rule, stage == _FAIR_SHARES)
        length, capacity = find_augmenting_path(residual, precedence.closure, np.bool_(True), choice)
        if length == 0:
            stage += 1
        else:
            kits = min(capacity, missing)
            supplier, receiver = path_ends(residual, length)
            ant.sites[supplier].sent += kits
            ant.sites[receiver].delivered += kits
            shift_loads(residual, ant.convoys, length, kits, -kits)
            _add_path_precedences(residual, precedence, length)
            missing -= kits
        if missing == 0 or stage > _REROUTING:
            break
    return missing


@inner_kernel
def _add_path_precedences(residual: ResidualNetwork, precedence: Precedence, length: int) -> None:
    """Make each convoy on the path wait for the one before it, so that later paths cannot contradict it."""
    for step in range(2, length - 1):
        first, second = residual.edges[residual.path[step - 1].edge], residual.edges[residual.path[step].edge]
        if first.kind == second.kind == FORWARD:
            closure, earlier, later = precedence.closure, first.item, second.item
            if not precedes(closure, earlier, later) and not precedes(closure, later, earlier):
                add_precedence(precedence, earlier, later)


@inner_kernel
def _open_convoys(
    network: NetworkArrays,
    convoys: Records,
    residual: ResidualNetwork,
    pheromones: Pheromones,
    greedy: Greedy,
    rule: Records,
    rerouting: bool,
) -> None:
    """Set the capacities and scores of the convoys' edges (equation 21).

    Backward edges open only when `rerouting`, since taking aid off a convoy upsets the order of convoys.
    """
    for arc in range(len(convoys)):
        convoy, forward = convoys[arc], residual.edges[FORWARD * residual.stride + arc]
        capacity = min(convoy.capacity, network.deliver) - convoy.load
        if capacity != forward.capacity:
            pheromone = effective_pheromone(rule, pheromones.loads[arc], convoy.load, network.deliver)
            road = network.arcs[arc]
            greedy_value = greedy_value_of_carrying(greedy.terms, road, convoy, network.deterrent_size)
            open_edge(forward, capacity, score_to_add(rule, pheromone, greedy_value))
        if rerouting:
            open_edge(residual.edges[BACKWARD * residual.stride + arc], convoy.load, MIN_SCORE)


@inner_kernel
def _open_sites(
    network: NetworkArrays,
    sites: Records,
    residual: ResidualNetwork,
    pheromones: Pheromones,
    greedy: Greedy,
    rule: Records,
    fair_first: bool,
) -> None:
    """Set the capacities and scores of the edges from the source and to the sink (equations 20 and 22)."""
    for index in range(len(sites)):
        node, site, trails = network.nodes[index], sites[index], pheromones.sites[index]
        if node.supply > 0:
            score = effective_pheromone(rule, trails.sent, site.sent, node.supply)
            if rule[0].restricted:
                # On its share in the elite set alone, a little used supply would never be listed again.
                score = score_to_add(rule, score, 1.0)
            open_edge(residual.edges[SOURCE * residual.stride + index], node.supply - site.sent, score)
        if node.demand > 0:
            pheromone = effective_pheromone(rule, trails.delivered, site.delivered, node.demand)
            greedy_value = greedy_value_of_delivering(greedy, node, site.delivered, network.fair_share)
            score = score_to_add(rule, pheromone, greedy_value)
            capacity = (site.fair_kits if fair_first else node.demand) - site.delivered
            open_edge(residual.edges[SINK * residual.stride + index], capacity, score)


@inner_kernel
def close_edges(edges: Records) -> None:
    """Set the residual capacity of every edge to 0, and unblock it."""
    for edge in edges:
        edge.capacity, edge.blocked = 0, False


@inner_kernel
def open_edge(edge: Records, capacity: int, score: float) -> None:
    """Set an edge's residual capacity and score."""
    edge.capacity, edge.score = capacity, score


@inner_kernel
def find_augmenting_path(
    residual: ResidualNetwork, closure: Bits, delivering: np.bool_, choice: Choice
) -> tuple[int, int]:
    """Find a path from source to sink by randomised depth-first search, and write it into `residual.path`.

    Return its length and its least residual capacity, or two zeros if there is none. A path for `delivering`
    takes no convoy that must leave before one that brings the aid. Any other path is for reducing loads, so
    it must use an arc.
    """
    edges, nodes, path, _ = residual
    for edge in edges:
        edge.tried = edge.blocked
    for vertex in nodes:
        vertex.on_path = False
    source, sink = len(nodes) - 2, len(nodes) - 1
    length = int(np.int64(0))  # a literal 0 would compile `_list_edges` twice
    node = source
    while node != sink:
        count = _list_edges(residual, closure, delivering, choice.candidates, node, length)
        if choice.stop[0] or (count == 0 and length == 0):
            return 0, 0
        if count > 0:
            step = choose_candidate(choice, count, should_exploit(choice.rule, choice.rng))
            edges[step].tried = nodes[edges[step].to].on_path = True
            path[length].edge = step
            length += 1
        else:
            nodes[node].on_path = False
            length -= 1
        node = edges[path[length - 1].edge].to if length > 0 else source
    capacity = edges[path[0].edge].capacity
    for step in range(length):
        capacity = min(capacity, edges[path[step].edge].capacity)
    return length, capacity


@inner_kernel
def _list_edges(
    residual: ResidualNetwork,
    closure: Bits,
    delivering: np.bool_,
    candidates: Records,
    node: int,
    length: int,
) -> int:
    """List as candidates the edges by which the path may go on from a node. Return their number."""
    edges, nodes, path, _ = residual
    count, index = 0, nodes[node].first_edge
    while index != NONE:
        edge = edges[index]
        is_open = edge.capacity > 0 and not edge.tried and not nodes[edge.to].on_path
        if not delivering:
            is_open = is_open and (edge.kind != SINK or length > 1)
        elif edge.kind == FORWARD:
            step = length - 1
            while is_open and edges[path[step].edge].kind == FORWARD:
                is_open = not precedes(closure, edge.item, edges[path[step].edge].item)
                step -= 1
        if is_open:
            candidates[count].element, candidates[count].score = index, edge.score
            count += 1
        index = edge.next_edge
    return count


@inner_kernel
def path_ends(residual: ResidualNetwork, length: int) -> tuple[int, int]:
    """Return the nodes at which the path leaves the source and enters the sink."""
    return residual.edges[residual.path[0].edge].item, residual.edges[residual.path[length - 1].edge].item


@inner_kernel
def shift_loads(
    residual: ResidualNetwork, convoys: Records, length: int, forward: int, backward: int
) -> None:
    """Add `forward` kits to the arcs that the path runs along, and `backward` to those it runs against."""
    for step in range(1, length - 1):
        edge = residual.edges[residual.path[step].edge]
        convoys[edge.item].load += forward if edge.kind == FORWARD else backward
