"""Where nodes and roads lie on the page."""

from collections import Counter

import networkx as nx
import numpy as np

from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.distance import KM_PER_DEGREE
from hybrid_relief.problem.instance import Instance, positions_of

WIDTH, _MOST_HEIGHT, _LEAST_HEIGHT, _MARGIN = 1000, 900, 300, 55
_LANDMARKS, _ROUNDS = 60, 40
_PARALLEL_GAP = 26


class Projection:
    """North is up. `km_per_pixel` is None where there are too few coordinates, and the layout is a sketch."""

    def __init__(self, instance: Instance) -> None:
        placed = positions_of(instance)
        graph = nx.Graph()
        graph.add_nodes_from(node.id for node in instance.nodes)
        # The root keeps short roads long enough to be seen beside long ones.
        graph.add_weighted_edges_from(
            (road.origin, road.destination, road.length**0.5) for road in instance.roads
        )
        real = len(set(placed.values())) > 1 and 2 * len(placed) >= len(instance.nodes)
        shapes = {road.id: np.array(road.shape) for road in instance.roads if real and len(road.shape) > 1}
        if real:
            self._centre = np.array(sorted(placed.values())[len(placed) // 2], dtype=float)
            points = _filled_in(graph, {name: self._flat(np.array(at)) for name, at in placed.items()})
            shapes = {name: self._flat(shape) for name, shape in shapes.items()}
        else:
            points = dict(zip(graph, _sketch(graph), strict=True))
        everything = np.vstack([*points.values(), *shapes.values()])
        low, size = everything.min(axis=0), np.ptp(everything, axis=0).clip(1e-9)
        scale = (
            float(((np.array([WIDTH, _MOST_HEIGHT]) - 2 * _MARGIN) / size).min()) if len(points) > 1 else 1.0
        )
        self.height = max(_LEAST_HEIGHT, round(size[1] * scale + 2 * _MARGIN))
        shift = (np.array([WIDTH, self.height]) - size * scale) / 2 - low * scale
        self.km_per_pixel = 1 / scale if real else None
        self.nodes = {name: point * scale + shift for name, point in points.items()}
        self.roads = {name: _thinned(shape * scale + shift) for name, shape in shapes.items()}
        self._join_the_rest(instance)

    def _flat(self, degrees: Floats) -> Floats:
        away = (degrees - self._centre + 180) % 360 - 180  # also across the date line
        return away * [np.cos(np.radians(self._centre[1])), -1] * KM_PER_DEGREE

    def _join_the_rest(self, instance: Instance) -> None:
        """Straight, but for parallel roads, which bow out to either side."""
        seen: Counter[tuple[str, ...]] = Counter()
        for road in instance.roads:
            if road.id not in self.roads:
                ends = tuple(sorted((road.origin, road.destination)))
                line, earlier = np.array([self.nodes[name] for name in ends]), seen[ends]
                seen[ends] += 1
                if earlier:
                    bow = (
                        normal_of(line[1] - line[0]) * _PARALLEL_GAP * ((earlier + 1) // 2) * (-1) ** earlier
                    )
                    line = np.array([line[0], *([[0.75, 0.25], [0.25, 0.75]] @ line + bow), line[1]])
                self.roads[road.id] = line if ends[0] == road.origin else line[::-1]


def normal_of(step: Floats) -> Floats:
    """One pixel to the right of a step, or of each of many."""
    return step[..., ::-1] * [-1, 1] / np.linalg.norm(step, axis=-1, keepdims=True).clip(1e-9)


def _thinned(line: Floats) -> Floats:
    """One point in each half pixel of the way is enough."""
    way = np.floor(2 * np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum())
    return np.vstack([line[0], line[1:-1][np.diff(way, prepend=0)[:-1] > 0], line[-1]])


def _filled_in(graph: nx.Graph, points: dict[str, Floats]) -> dict[str, Floats]:
    """A node without coordinates goes among its neighbours."""
    known = np.array(list(points.values()))
    missing = [name for name in graph if name not in points]
    nudges = np.random.default_rng(0).normal(0, 0.03 * np.ptp(known), (len(missing), 2))
    points |= dict.fromkeys(missing, known.mean(axis=0))
    for _ in range(10):
        for name, nudge in zip(missing, nudges, strict=True):
            points[name] = np.mean([points[other] for other in graph[name]] or known, axis=0) + nudge
    return points


def _sketch(graph: nx.Graph) -> Floats:
    """Distances on the page follow distances by road to some landmarks (stress majorisation)."""
    names, random = list(graph), np.random.default_rng(0)
    landmarks = random.permutation(len(names))[:_LANDMARKS]
    reach = [nx.single_source_dijkstra_path_length(graph, names[index]) for index in landmarks]
    apart = np.array([[distances.get(name, np.nan) for distances in reach] for name in names])
    apart = np.nan_to_num(apart, nan=np.nanmax(apart) or 1.0)
    centred = apart**2 - (apart**2).mean(axis=0)
    axes, strengths, _ = np.linalg.svd(centred - centred.mean(axis=1, keepdims=True), full_matrices=False)
    points = random.normal(0, 0.01 * apart.max(), (len(names), 2))
    if len(names) > 1:
        guess = axes[:, :2] * strengths[:2] ** 0.5
        points += guess * apart.max() / max(np.ptp(guess), 1e-9)
        weight = np.divide(1, apart**2, out=np.zeros_like(apart), where=apart > 0)[..., None]
        for _ in range(_ROUNDS):
            away = points[:, None] - points[landmarks]
            wanted = points[landmarks] + away * (apart / np.linalg.norm(away, axis=2).clip(1e-9))[..., None]
            points = (points + (weight * wanted).sum(axis=1) / weight.sum(axis=1)) / 2
    return points
