"""Anneals a network flow with fixed charges by simplex pivots: with concave costs, some vertex is optimal."""

import math
import random
from typing import NamedTuple

import networkx as nx


class Link(NamedTuple):
    tail: int
    head: int
    most: int
    rate: float  # for each unit of flow
    charge: float  # for any flow at all


class Basis:
    """A flow from `source` to `sink`, with a spanning forest off which every link is empty or full."""

    def __init__(self, links: list[Link], source: int, sink: int, amount: int) -> None:
        """Raises `networkx.NetworkXUnfeasible` if the amount cannot flow."""
        self.links, self.flow = links, _cheapest_flow(links, source, sink, amount)
        self.cost = sum(
            link.rate * flow + link.charge for link, flow in zip(links, self.flow, strict=True) if flow
        )
        graph = nx.MultiGraph()
        for index, link in enumerate(links):
            graph.add_edge(link.tail, link.head, index, weight=int(self.flow[index] in (0, link.most)))
        forest = nx.minimum_spanning_tree(graph)
        self._up: dict[int, tuple[int, int]] = {}  # by node: its parent, and the link to it
        for parent, node in nx.dfs_edges(forest):
            self._up[node] = (parent, next(iter(forest[parent][node])))

    def anneal(self, entering: list[int], heat: float, rng: random.Random) -> tuple[float, list[int]]:
        """Try each link in turn. Returns the best cost and flow on the way."""
        best = (self.cost, self.flow.copy())
        for link in entering:
            self._pivot(link, -heat * math.log(1 - rng.random()), rng)
            if self.cost < best[0] - 1e-9:
                best = (self.cost, self.flow.copy())
        return best

    def _pivot(self, entering: int, tolerated: float, rng: random.Random) -> None:
        links, flow, link = self.links, self.flow, self.links[entering]
        start, end, sign = (link.head, link.tail, -1) if flow[entering] else (link.tail, link.head, 1)
        if entering in (self._up.get(start, (0, -1))[1], self._up.get(end, (0, -1))[1]):
            return
        # A step is a link, its direction, the node below it, and whether that is on the end's side.
        cycle = [(entering, sign, -1, False), *self._path(end, start)]
        rooms = [links[index].most - flow[index] if way > 0 else flow[index] for index, way, _, _ in cycle]
        amount, change = min(rooms), 0.0
        for index, way, _, _ in cycle:
            opened = (flow[index] + way * amount > 0) - (flow[index] > 0)
            change += links[index].rate * way * amount + links[index].charge * opened
        if change > tolerated:
            return
        self.cost += change
        for index, way, _, _ in cycle:
            flow[index] += way * amount
        leaving, _, below, by_end = rng.choice(
            [step for step, room in zip(cycle, rooms, strict=True) if room == amount]
        )
        if leaving != entering:
            self._rehang(*((end, start) if by_end else (start, end)), entering, below)

    def _path(self, origin: int, goal: int) -> list[tuple[int, int, int, bool]]:
        up, links = self._up, self.links
        climb, depth = [], {origin: 0}
        while origin in up:
            parent, index = up[origin]
            climb.append((index, 1 if links[index].tail == origin else -1, origin, True))
            origin, depth[parent] = parent, len(climb)
        descent = []
        while goal not in depth:
            parent, index = up[goal]
            descent.append((index, 1 if links[index].head == goal else -1, goal, False))
            goal = parent
        return climb[: depth[goal]] + descent

    def _rehang(self, node: int, parent: int, index: int, last: int) -> None:
        """Hang the node under a new parent, and turn its old ancestors round as far as `last`."""
        while True:
            (above, link), self._up[node] = self._up[node], (parent, index)
            if node == last:
                return
            node, parent, index = above, node, link


def _cheapest_flow(links: list[Link], source: int, sink: int, amount: int) -> list[int]:
    """With each charge spread over a full link. The simplex of networkx wants whole costs."""
    slopes = [link.rate + link.charge / link.most for link in links]
    unit = max(map(abs, slopes)) / 1e9 or 1.0
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([(source, {"demand": -amount}), (sink, {"demand": amount})])
    for index, (link, slope) in enumerate(zip(links, slopes, strict=True)):
        graph.add_edge(link.tail, link.head, index, capacity=link.most, weight=round(slope / unit))
    _, flow = nx.network_simplex(graph)
    return [flow[link.tail][link.head][index] for index, link in enumerate(links)]
