"""The road link that an import works on, and the geometry of splitting and joining links."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hybrid_relief.importing.sites import Site
from hybrid_relief.problem.rule_names import ROAD
from hybrid_relief.problem.units import KM_PER_DEGREE, Floats, great_circle_km

NodeKey = Hashable  # a site's id, a point from `point_keys`, or a Waypoint

RISKS = ("loss", "assault", "assault_min")
_ADDITIVE_FIELDS = ("km", "hours", *RISKS)
_KEYS_PER_DEGREE = 10**6  # points within about a decimetre get the same key
_FULL_CIRCLE = 360 * _KEYS_PER_DEGREE  # so that longitudes 180 and -180 do too


class Waypoint(NamedTuple):
    """A node at which a long link is cut: `km` from its tail, which is this share of the way to its head."""

    number: int
    tail: NodeKey
    head: NodeKey
    km: float
    share: float


@dataclass(frozen=True, eq=False)
class RoadLink:
    """A stretch of road between two nodes.

    Its length, time and risks are additive, so it can be split and joined without changing their totals.
    `shape` is an array of (lon, lat), and is None for a pair of towns. `assumed` names the fields that the
    input did not state.
    """

    tail: NodeKey
    head: NodeKey
    km: float
    hours: float
    oneway: bool = False
    closed: bool = False
    loss: float = 0.0  # 1 - availability; a sum may exceed 1
    assault: float = 0.0
    assault_min: float = 0.0
    shape: Any = None
    name: str = ""
    assumed: frozenset[str] = frozenset()
    at_grade: bool = False  # whether it meets the at-grade lines that cross it
    ferry: bool = False
    is_raised: bool = False  # a bridge or a tunnel, which can be joined only at its ends
    row: int = 0  # the number of its row in the file of roads, by which a closure can name it
    other_rows: tuple[int, ...] = ()  # the rows of the copies that were merged into it
    # Under field rules only
    shown_name: str = ""  # for drivers, whereas `name` goes into the road's id
    min_convoy: int = 1
    max_weight: float | None = None
    mode: str = ROAD

    @property
    def arcs(self) -> list[tuple[NodeKey, NodeKey]]:
        """Its ends in each order in which it may be driven."""
        return [(self.tail, self.head), (self.head, self.tail)][: 1 if self.oneway else 2]

    def changed(self, **values: Any) -> "RoadLink":
        """Return a copy with these values. It is several times quicker than `dataclasses.replace`."""
        link = object.__new__(RoadLink)
        vars(link).update(vars(self), **values)
        return link

    def reversed(self) -> "RoadLink":
        """Return the same link from head to tail."""
        shape = None if self.shape is None else self.shape[::-1]
        return self.changed(tail=self.head, head=self.tail, shape=shape)

    def part(self, share: float, tail: NodeKey, head: NodeKey, shape: Floats | None) -> "RoadLink":
        """Return a piece of this link that has the given share of each additive field."""
        sums = {name: share * getattr(self, name) for name in _ADDITIVE_FIELDS}
        return self.changed(tail=tail, head=head, shape=shape, **sums)

    def limited_by(self, other: "RoadLink") -> "RoadLink":
        """Return this link with the stricter of the two links' values for each limit."""
        weight = min(filter(None, (self.max_weight, other.max_weight)), default=None)
        convoy = max(self.min_convoy, other.min_convoy)
        return self.changed(closed=self.closed or other.closed, min_convoy=convoy, max_weight=weight)

    def worst_of(self, other: "RoadLink") -> "RoadLink":
        """Return this link with the stricter limits and the higher risks of the two."""
        risks = {name: max(getattr(self, name), getattr(other, name)) for name in RISKS}
        return self.limited_by(other).changed(**risks)


def lines_of(links: Sequence[RoadLink], sites: list[Site]) -> dict[int, Floats]:
    """Return each link's shape by number, or else the straight line between its ends if they are placed."""
    lines, positions = {}, dict[NodeKey, Any]((site.id, site.position) for site in sites)
    for number, link in enumerate(links):
        ends = [positions.get(link.tail), positions.get(link.head)]
        if link.shape is not None or all(ends):
            lines[number] = np.array(ends) if link.shape is None else link.shape
    return lines


def point_keys(points: Any) -> Any:
    """Return the node key of each (lon, lat) point: its rounded coordinates, as one number."""
    east, north = np.rint(np.multiply(points, _KEYS_PER_DEGREE)).astype(np.int64).T
    return north * _FULL_CIRCLE + east % _FULL_CIRCLE


def wrapped(degrees: Any) -> Floats:
    """Return (lon, lat) points, or steps between them, with each longitude from -180 to 180."""
    return degrees - 360 * np.rint(np.divide(degrees, 360))


def flat_projection(points: Floats) -> Callable[[Any], Floats]:
    """Return a function from (lon, lat) to km on a map of these points, with no gap at the 180th meridian."""
    lon, lat = np.quantile(points, 0.5, axis=0, method="lower")
    meridian, scale = np.array([lon, 0]), np.array([np.cos(np.radians(lat)), 1]) * KM_PER_DEGREE
    return lambda degrees: (wrapped(degrees - meridian) + meridian) * scale


def segment_km(shape: Floats) -> Floats:
    """Return the length in km of each straight segment of a shape."""
    return great_circle_km(shape[:-1, 0], shape[:-1, 1], shape[1:, 0], shape[1:, 1])


def cumulative_km(shape: Floats) -> Floats:
    """Return the distance along a shape to each of its points. It increases even at a repeated point."""
    return np.concatenate([[0], segment_km(shape).clip(1e-12).cumsum()])


def point_at(shape: Floats, position: float) -> Floats:
    """Return the (lon, lat) at a position on a shape. Position 2.5 is halfway from point 2 to point 3."""
    if position == (index := int(position)):
        return shape[index]
    return wrapped(shape[index] + (position - index) * wrapped(shape[index + 1] - shape[index]))


def split_link(link: RoadLink, cuts: dict[float, NodeKey]) -> list[RoadLink]:
    """Return the pieces of a link. `cuts` maps positions, as in `point_at`, to the nodes to put there.

    The pieces share the additive fields in proportion to their length.
    """
    if not cuts:
        return [link]
    shape, distances = link.shape, cumulative_km(link.shape)
    stops = sorted(({0: link.tail, len(shape) - 1: link.head} | cuts).items())
    shares = np.interp([at for at, _ in stops], np.arange(len(shape)), distances / distances[-1]).tolist()
    pieces = []
    for ((start, tail), (end, head)), (before, after) in zip(pairwise(stops), pairwise(shares), strict=True):
        points = shape[int(start) : math.ceil(end) + 1].copy()
        points[0], points[-1] = point_at(shape, start), point_at(shape, end)
        pieces.append(link.part(after - before, tail, head, points))
    return pieces


def split_links(
    links: list[RoadLink], cuts: Mapping[int, dict[float, NodeKey]], renamed: Mapping[NodeKey, NodeKey]
) -> list[RoadLink]:
    """Return the pieces of the links, given the cuts of each by its number, and new keys for some nodes."""
    return [
        piece.changed(tail=renamed.get(piece.tail, piece.tail), head=renamed.get(piece.head, piece.head))
        for number, link in enumerate(links)
        for piece in split_link(link, cuts.get(number, {}))
    ]


def split_evenly(link: RoadLink, nodes: Sequence[NodeKey]) -> list[RoadLink]:
    """Return the link in equal parts, with these nodes between them."""
    if link.shape is None or not nodes:
        ends = pairwise([link.tail, *nodes, link.head])
        return [link.part(1 / (len(nodes) + 1), tail, head, link.shape) for tail, head in ends]
    km = cumulative_km(link.shape)
    positions = np.interp(np.linspace(0, km[-1], len(nodes) + 2)[1:-1], km, np.arange(len(km)))
    return split_link(link, dict(zip(positions.tolist(), nodes, strict=True)))


def join_links(chain: list[RoadLink]) -> RoadLink:
    """Return one link in place of a chain of consecutive links."""
    shapes = [link.shape for link in chain if link.shape is not None]
    shape = np.vstack([shapes[0], *(each[1:] for each in shapes[1:])]) if len(shapes) == len(chain) else None
    sums: dict[str, Any] = {name: sum(getattr(link, name) for link in chain) for name in _ADDITIVE_FIELDS}
    name = max(chain, key=lambda link: (bool(link.name), link.km)).name
    assumed = frozenset().union(*(link.assumed for link in chain))
    return chain[0].changed(head=chain[-1].head, shape=shape, name=name, assumed=assumed, **sums)
