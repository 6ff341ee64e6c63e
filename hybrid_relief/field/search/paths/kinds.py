"""The kinds of path that the search chooses from.

Which roads a convoy may take, how long they take and how risky they are depends on its slowest vehicle, its
heaviest vehicle and its size. These three are its profile. For each profile there is a path between two
places by each of a few metrics. The larger the network, the fewer profiles and metrics are offered.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from hybrid_relief.field.network import FieldNetwork

# The weights of km, minutes, risk of assault and risk of a blocked road, each relative to its network total.
_TRACE = 1e-7
METRICS = {
    "short": (1, _TRACE, _TRACE, _TRACE),
    "fast": (_TRACE, 1, _TRACE, _TRACE),
    "safe": (_TRACE, 0, 1, _TRACE),
    "reliable": (_TRACE, 0, _TRACE, 1),
    "short and fast": (1, 1, _TRACE, _TRACE),
    "balanced": (0.5, 0.5, 0.5, 0.5),
    "cautious": (0.1, 0.1, 1, 1),
}
# What all tables together may take: pairs of places, and arcs scanned by Dijkstra's algorithm.
_MOST_PAIRS, _MOST_SCANS = 25_000_000, 500_000_000
_MOST_SIZES = 40


class PathKind(NamedTuple):
    """What one table of paths is made for."""

    speed: float
    weight: float
    size: int
    metric: str


@dataclass(frozen=True)
class PathMenu:
    """The profiles and metrics that are offered for a network. Each list is in ascending order."""

    speeds: tuple[float, ...]  # a convoy is timed at the highest that is not above its own
    weights: tuple[float, ...]  # it takes the roads of the lowest that is not below its own
    sizes: tuple[int, ...]  # it takes the roads and risks of the highest that is not above its own
    rule_sizes: tuple[int, ...]  # those sizes at which more roads open
    metrics: tuple[str, ...]

    def kinds(self) -> Iterator[PathKind]:
        return (PathKind(*each) for each in product(self.speeds, self.weights, self.sizes, self.metrics))


def choose_menu(network: FieldNetwork, place_count: int) -> PathMenu:
    """Return the richest menu whose tables fit the limits on memory and time."""
    types, vehicles = network.class_type, int(network.class_count.sum())
    speeds = _distinct(np.minimum(network.speed[types], network.road_speed.max(initial=1))) or (1.0,)
    limits = np.append(np.unique(network.max_weight), np.inf)
    weights = _distinct(limits[np.searchsorted(limits, network.weight[types])]) or (0.0,)
    rule_sizes = _distinct(np.append(network.min_convoy[network.min_convoy <= vehicles], 1))
    largest = min(vehicles, network.deterrent_size) if (network.assault > network.assault_min).any() else 1
    metrics = _useful_metrics(network, speeds[-1])

    def with_sizes(count: int) -> tuple[int, ...]:
        return _distinct(np.append(np.rint(np.geomspace(1, max(1, largest), count)).astype(int), rule_sizes))

    plain = tuple(name for name in metrics if name in ("short", "fast", "safe", "reliable"))
    only_metric = "short and fast" if "fast" in metrics else "short"
    menus = [
        PathMenu(speeds, weights, with_sizes(count), rule_sizes, metrics) for count in (_MOST_SIZES, 4, 2)
    ]
    menus += [
        PathMenu(speeds, weights, with_sizes(2), rule_sizes, plain),
        PathMenu(speeds, weights, rule_sizes, rule_sizes, plain[:2]),
        PathMenu(speeds[:1], weights, rule_sizes, rule_sizes, plain[:2]),
        PathMenu(speeds[:1], weights, rule_sizes, rule_sizes, (only_metric,)),
        PathMenu(speeds[:1], _ends(weights), _ends(rule_sizes), _ends(rule_sizes), (only_metric,)),
    ]
    most = min(_MOST_PAIRS / place_count**2, _MOST_SCANS / (place_count * max(1, network.arc_count)))
    return next((menu for menu in menus if len(list(menu.kinds())) <= most), menus[-1])


def _useful_metrics(network: FieldNetwork, top_speed: float) -> tuple[str, ...]:
    """Return the metrics that can give different paths on this network."""
    speeds_differ = len(np.unique(np.minimum(network.road_speed, top_speed))) > 1
    assaults, losses = bool(network.assault.any()), bool(network.loss.any())
    useful = {
        "short": True,
        "fast": speeds_differ,
        "safe": assaults,
        "reliable": losses,
        "short and fast": speeds_differ,
        "balanced": assaults or losses,
        "cautious": assaults and losses,
    }
    return tuple(name for name in METRICS if useful[name])


def _ends(values: tuple) -> tuple:
    return _distinct(np.array([values[0], values[-1]]))


def _distinct(values: np.ndarray) -> tuple:
    return tuple(np.unique(values).tolist())
