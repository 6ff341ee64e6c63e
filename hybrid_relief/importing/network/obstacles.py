"""Applies the nodes of a road that stop or limit traffic, such as barriers, to the road's links."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from hybrid_relief.importing.attributes.access import Effect, node_findings
from hybrid_relief.importing.network.links import (
    NodeKey,
    RoadLink,
    point_at,
    point_key,
    segment_km,
    split_link,
)
from hybrid_relief.importing.network.road_rows import RoadRows

_REACH_KM = 0.003  # on each side of the node
# A smaller gap would be taken for a slip in the drawing, and joined up again.
_LEAST_GAP_KM = 0.002


class _Obstacle(NamedTuple):
    effect: Effect | None
    max_weight: float | None


def with_obstacles(links: list[RoadLink], rows: RoadRows) -> list[RoadLink]:
    """Return the links, with a few metres removed, closed or limited at each point of the layer on them.

    The rest of the road stays, so that sites on either side of a barrier can still be reached.
    """
    layer = rows.layer
    points = [
        (number, point_key(part[0]))
        for number in layer.rows
        for part in layer.shapes[number]
        if len(part) == 1
    ]
    if not points:
        return links
    nodes = [
        [point_key(point) for point in link.shape.tolist()] if link.shape is not None else []
        for link in links
    ]
    on_roads = {key for _, key in points} & {key for line in nodes for key in line}
    obstacles: dict[NodeKey, list[_Obstacle]] = {}
    for number, key in points:
        if key not in on_roads:
            layer.account.remark(
                "left out: a point that is not a node of a road", number, for_report=not rows.is_osm
            )
            continue
        obstacle = _Obstacle(
            rows.record(node_findings(layer.rows[number]), number, is_node=True), rows.weight_limit(number)
        )
        if obstacle.max_weight or obstacle.effect in (Effect.CLOSED, Effect.BANNED):
            obstacles.setdefault(key, []).append(obstacle)
    return [
        piece
        for link, line in zip(links, nodes, strict=True)
        for piece in _pieces(link, {at: obstacles[key] for at, key in enumerate(line) if key in obstacles})
    ]


def _pieces(link: RoadLink, obstacles: dict[int, list[_Obstacle]]) -> Iterator[RoadLink]:
    """Yield the pieces of a link that remain, given the obstacles at each index of its shape."""
    if not obstacles or (shape := link.shape) is None:
        yield link
        return
    shares = (_REACH_KM / segment_km(shape).clip(1e-9)).clip(max=0.45).tolist()
    positions = [at - shares[at - 1] for at in obstacles if at > 0]
    positions += [at + shares[at] for at in obstacles if at < len(shares)]
    pieces = split_link(link, {position: point_key(point_at(shape, position)) for position in positions})
    for piece, (start, end) in zip(pieces, pairwise(sorted([0, *positions, len(shares)])), strict=True):
        here = [obstacle for at, each in obstacles.items() if start <= at <= end for obstacle in each]
        effects = {obstacle.effect for obstacle in here}
        if Effect.BANNED in effects and piece.km >= _LEAST_GAP_KM:
            continue
        limits = filter(None, (piece.max_weight, *(obstacle.max_weight for obstacle in here)))
        is_closed = piece.closed or not effects.isdisjoint((Effect.CLOSED, Effect.BANNED))
        yield piece.changed(closed=is_closed, max_weight=min(limits, default=None))
