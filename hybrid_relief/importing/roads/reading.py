"""Makes road links from the lines of a map, and applies the barriers and limits at their nodes."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import KM_PER_UNIT, ImportOptions
from hybrid_relief.importing.roads.access import Effect
from hybrid_relief.importing.roads.links import (
    RoadLink,
    point_at,
    point_key,
    segment_km,
    split_link,
)
from hybrid_relief.importing.roads.rows import RoadRows
from hybrid_relief.importing.roads.status import Limits, strictest
from hybrid_relief.problem.units import Floats

# A stated length is wrong if it is below this share of the line's own, by more than rounding can explain.
_LEAST_SHARE, _ROUNDING_KM = 0.5, 0.05
_REACH_KM = 0.003  # of an obstacle, on each side of its node
_LEAST_GAP_KM = 0.002  # a smaller gap would be taken for a slip in the drawing, and joined up again


def links_from_lines(layer: Layer, options: ImportOptions) -> list[RoadLink]:
    """Return a link for each part of each line that is a road."""
    rows, log, shapes = RoadRows(layer, options), layer.log, layer.shapes
    for number in (number for number in layer.rows if not shapes[number]):
        log.remark("left out: an area, or with no shape", number)
    roads = rows.roads(number for number in layer.rows if any(len(part) > 1 for part in shapes[number]))
    lines = [(number, part) for number in roads for part in shapes[number] if len(part) > 1]
    part_km, measured = _measure([line for _, line in lines]), dict.fromkeys(roads, 0.0)
    for (number, _), km in zip(lines, part_km, strict=True):
        measured[number] += km
    lengths, links = _lengths(layer, measured, options), []
    banned = {_line_key(line) for number, line in lines if roads[number].is_banned}
    for (number, line), km in zip(lines, part_km, strict=True):
        if (road := roads[number]).is_banned:
            continue
        if not km:
            log.remark("left out: the line has no length", number, for_report=False)
        elif banned and _line_key(line) in banned:
            log.remark("left out: another copy of the line bans lorries")
        else:
            shape = line[::-1] if road.is_reversed else line
            ends = point_key(shape[0].tolist()), point_key(shape[-1].tolist())
            links.append(rows.link(number, road, lengths[number]).part(km / measured[number], *ends, shape))
    links = _with_obstacles(links, layer, rows)
    if not links and not log.problems:
        reasons = "".join(f" {remark.count:,} {remark}." for remark in log.remarks.values())
        log.error(f"has no road for vehicles.{reasons} Give a layer of road lines.")
    return links


def _measure(lines: list[Floats]) -> list[float]:
    """Return the length of each line in km."""
    if not lines:
        return []
    km, starts = segment_km(np.concatenate(lines)), np.cumsum([0, *map(len, lines[:-1])])
    km[starts[1:] - 1] = 0  # from the end of one line to the start of the next
    return np.add.reduceat(km, starts).tolist()


def _line_key(line: Floats) -> bytes:
    """Return a key that is the same for all copies of a line, in either direction."""
    points = (line * 1e6).round().astype(int)
    return min(points.tobytes(), points[::-1].tobytes())


def _lengths(layer: Layer, measured: dict[int, float], options: ImportOptions) -> dict[int, float]:
    """Return each line's length in km: that which its row states, if it is credible, or else the measured."""
    stated = {number: layer.rows[number].get("length", 0) for number in measured}
    ratios = [measured[number] / length for number, length in stated.items() if length > 0]
    unit, lengths, is_osm = _length_unit(layer, ratios, options), dict(measured), layer.is_osm
    for number in (number for number in measured if "length" in layer.table.rows[number]):
        km = (unit or 0) * stated[number]
        is_short = km < _LEAST_SHARE * measured[number] - _ROUNDING_KM
        is_long = is_osm and measured[number] < _LEAST_SHARE * km - _ROUNDING_KM  # that of a whole route
        if km > 0 and (options.length_unit or not (is_short or is_long)):
            lengths[number] = km
        elif "length" in layer.rows[number]:
            layer.log.remark("measured: the stated length does not match the line", number, for_report=False)
        else:
            layer.log.warn(
                "is not a number. The line is measured.", layer.table.place(number, "length"), "length"
            )
    return lengths


def _length_unit(layer: Layer, ratios: list[float], options: ImportOptions) -> float | None:
    """Return the km in one unit of the length column, or None if the lines' measured lengths must be used.

    Unless the user or the heading gave the unit, it is inferred from the ratios of measured to stated length.
    """
    if unit := options.length_unit or layer.table.units.get("length"):
        return KM_PER_UNIT[unit]
    if not ratios:
        return None
    fitting = [km for km in KM_PER_UNIT.values() if 0.7 < np.median(ratios) / km < 1.1]
    if not fitting:
        layer.log.caution(
            "its length column does not match the lines in km, m or mi, "
            "so the lines are measured instead. To use the column, give --length-unit."
        )
    return fitting[0] if fitting else None


def _with_obstacles(links: list[RoadLink], layer: Layer, rows: RoadRows) -> list[RoadLink]:
    """Return the links, with a few metres removed, closed or limited at each point of the layer on them.

    The rest of the road stays, so that sites on either side of a barrier can still be reached.
    """
    points = [(number, part) for number in layer.rows for part in layer.shapes[number] if len(part) == 1]
    if not (points and links):
        return links
    rows_at, shapes = defaultdict(list), [link.shape for link in links]
    for number, point in points:
        rows_at[complex(*point[0].round(6))].append(number)
    # As complex numbers, all the nodes can be looked up at once.
    nodes, starts = np.concatenate(shapes).round(6) @ [1, 1j], np.cumsum([0, *map(len, shapes)])
    hits = np.flatnonzero(np.isin(nodes, list(rows_at)))
    found = rows.obstacles({number for node in nodes[hits].tolist() for number in rows_at[node]})
    for number in (number for number, _ in points if number not in found):
        layer.log.remark(
            "left out: a point that is not a node of a road", number, for_report=not layer.is_osm
        )
    obstacles: list[list[tuple[int, Effect, Limits]]] = [[] for _ in links]
    for hit, owner in zip(hits.tolist(), (starts.searchsorted(hits, "right") - 1).tolist(), strict=True):
        for effect, limits in (found[number] for number in rows_at[nodes[hit]]):
            if limits or effect >= Effect.CLOSED:
                obstacles[owner].append((int(hit - starts[owner]), effect, limits))
    return [piece for each in zip(links, obstacles, strict=True) for piece in _pieces(*each)]


def _pieces(link: RoadLink, obstacles: list[tuple[int, Effect, Limits]]) -> Iterator[RoadLink]:
    """Yield the pieces of a link that remain, given each obstacle with its index in the link's shape."""
    if not obstacles:
        yield link
        return
    shape = link.shape
    shares = (_REACH_KM / segment_km(shape).clip(1e-9)).clip(max=0.45).tolist()
    positions = {at - shares[at - 1] for at, _, _ in obstacles if at > 0}
    positions |= {at + shares[at] for at, _, _ in obstacles if at < len(shares)}
    pieces = split_link(link, {position: point_key(point_at(shape, position)) for position in positions})
    for piece, (start, end) in zip(pieces, pairwise(sorted([0, *positions, len(shares)])), strict=True):
        here = [(effect, limits) for at, effect, limits in obstacles if start <= at <= end]
        worst = max((effect for effect, _ in here), default=Effect.NOTED)
        if worst is not Effect.BANNED or piece.km < _LEAST_GAP_KM:
            yield strictest([Limits(int(worst < Effect.CLOSED)), *(each for _, each in here)]).applied_to(
                piece
            )
