"""A stretch of road during an import. All its figures add up, so it can be cut and joined freely."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.distance import great_circle_km

NodeKey = Hashable  # a site's id, or a point from `point_key`

_SUMS = ("km", "hours", "loss", "assault", "assault_min")
_GRID = 1e6  # points within about a decimetre are one


@dataclass(frozen=True, eq=False)
class RoadLink:
    tail: NodeKey
    head: NodeKey
    km: float
    hours: float
    oneway: bool = False
    closed: bool = False
    loss: float = 0.0  # 1 - availability, but free to pass 1
    assault: float = 0.0
    assault_min: float = 0.0
    shape: Floats | None = None
    name: str = ""
    assumed: frozenset[str] = frozenset()
    at_grade: bool = False  # drawn without junctions in mind, and neither bridge nor tunnel

    def reversed(self) -> "RoadLink":
        return replace(
            self, tail=self.head, head=self.tail, shape=None if self.shape is None else self.shape[::-1]
        )

    def part(self, share: float, tail: NodeKey, head: NodeKey, shape: Floats | None) -> "RoadLink":
        sums = {name: share * getattr(self, name) for name in _SUMS}
        return replace(self, tail=tail, head=head, shape=shape, **sums)


def point_key(point: Sequence[float] | Floats) -> NodeKey:
    return round(point[0] * _GRID), round(point[1] * _GRID)


def segment_km(shape: Floats) -> Floats:
    return great_circle_km(shape[:-1, 0], shape[:-1, 1], shape[1:, 0], shape[1:, 1])


def cumulative_km(shape: Floats) -> Floats:
    """To each point from the first. It rises even at a repeated point, so it can be interpolated."""
    return np.concatenate([[0], segment_km(shape).clip(1e-12).cumsum()])


def point_at(shape: Floats, position: float) -> Floats:
    """A position counts points: 2.5 is half way from the third to the fourth."""
    index = min(int(position), len(shape) - 2)
    return shape[index] + (position - index) * (shape[index + 1] - shape[index])


def split_link(link: RoadLink, cuts: dict[float, NodeKey]) -> list[RoadLink]:
    """The pieces between the places at these positions. They share the figures by length."""
    shape = link.shape
    assert shape is not None
    stops = sorted(({0: link.tail, len(shape) - 1: link.head} | cuts).items())
    if len(stops) == 2 and not cuts:
        return [link]
    way = cumulative_km(shape)
    shares = np.diff(np.interp([at for at, _ in stops], np.arange(len(shape)), way / way[-1])).tolist()
    pieces = []
    for (start, tail), (end, head), share in zip(stops, stops[1:], shares, strict=False):
        between = shape[int(start) + 1 : int(np.ceil(end))]
        pieces.append(
            link.part(share, tail, head, np.vstack([point_at(shape, start), between, point_at(shape, end)]))
        )
    return pieces


def join_links(chain: list[RoadLink]) -> RoadLink:
    """Links that follow each other, as one."""
    if len(chain) == 1:
        return chain[0]
    shapes = [link.shape for link in chain if link.shape is not None]
    shape = np.vstack([shapes[0], *(each[1:] for each in shapes[1:])]) if len(shapes) == len(chain) else None
    sums: dict[str, Any] = {name: sum(getattr(link, name) for link in chain) for name in _SUMS}
    name = max(chain, key=lambda link: (bool(link.name), link.km)).name
    assumed = frozenset().union(*(link.assumed for link in chain))
    return replace(chain[0], head=chain[-1].head, shape=shape, name=name, assumed=assumed, **sums)
