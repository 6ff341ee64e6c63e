"""Makes road links from the lines of a map, and applies the barriers and limits at their nodes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import KM_PER_UNIT, ImportOptions
from hybrid_relief.importing.roads.access import BANNED, effects
from hybrid_relief.importing.roads.links import RoadLink, point_at, point_keys, segment_km, split_link
from hybrid_relief.importing.roads.rows import logged_limits, read_roads, row_link
from hybrid_relief.importing.roads.status import CLOSED, OPEN, Limits, strictest
from hybrid_relief.importing.roads.tags import alike_rows
from hybrid_relief.problem.units import Floats

_REACH_KM = 0.003  # of an obstacle, on each side of its node
_LEAST_GAP_KM = 0.002  # a smaller gap would be taken for a slip in the drawing, and joined up again
_CUT = Limits(-1)  # stricter than closed: the road is removed


def links_from_lines(layer: Layer, options: ImportOptions) -> list[RoadLink]:
    """Return a link for each part of each line that is a road."""
    lines = {number: [part for part in layer.shapes[number] if len(part) > 1] for number in layer.rows}
    roads, links = read_roads(layer, filter(lines.get, lines), options), list[RoadLink]()
    # Another copy of a line may be the one that bans lorries.
    banned = {frozenset(point_keys(line)) for n, road in roads.items() if road.is_banned for line in lines[n]}
    parts = [line for number in roads for line in lines[number]]
    lengths, obstacles = iter(_lengths(parts) if parts else ()), _obstacles(layer, parts, options.rules)
    measured = {number: [next(lengths) for _ in lines[number]] for number in roads}
    unit = _length_unit(layer, measured, options)
    for number, road in roads.items():
        km, stated = sum(measured[number]), unit * layer.rows[number].get("length", 0)
        whole = row_link(layer, number, road, stated if stated > km / 2 else km, options)
        for line, part_km in zip(lines[number], measured[number], strict=True):
            shape = line[::-1] if road.is_reversed else line
            if part_km and frozenset(keys := point_keys(shape).tolist()) not in banned:
                found = {at: obstacles[key] for at, key in enumerate(keys) if key in obstacles}
                link = whole.part(part_km / km, keys[0], keys[-1], shape)
                links += _pieces(link, shape, found) if found else [link]
    if not links and not layer.log.problems:
        reasons = "".join(f" {remark.count:,} {remark}." for remark in layer.log.remarks.values())
        layer.log.error(f"has no road for vehicles.{reasons} Give a layer of road lines.")
    return links


def _lengths(lines: list[Floats]) -> list[float]:
    """Return the length of each line in km. It is much quicker to measure them all at once."""
    km, starts = segment_km(np.concatenate(lines)), np.cumsum([0, *map(len, lines[:-1])])
    km[starts[1:] - 1] = 0  # from the end of one line to the start of the next
    return np.add.reduceat(km, starts).tolist()


def _length_unit(layer: Layer, measured: dict[int, list[float]], options: ImportOptions) -> float:
    """Return the km in one unit of the length column, or 0 if no unit is given and none fits the lines."""
    if unit := options.length_unit or layer.table.units.get("length"):
        return KM_PER_UNIT[unit]
    ratios = [sum(km) / layer.rows[n]["length"] for n, km in measured.items() if layer.rows[n].get("length")]
    fitting = [km for km in KM_PER_UNIT.values() if ratios and 0.7 < np.median(ratios) / km < 1.1]
    if not fitting and "length" in layer.table.columns:
        layer.log.caution("its lengths do not fit the lines, which are measured. Or give --length-unit.")
    return max(fitting, default=0)


def _obstacles(layer: Layer, lines: list[Floats], rules: str) -> dict[int, Limits]:
    """Return the limits at those points of a layer that are nodes of some lines, by the key of each."""
    nodes, keys = set(point_keys(np.concatenate(lines)).tolist() if lines else ()), {}
    for number in (n for n in layer.rows if all(len(part) < 2 for part in layer.shapes[n])):
        keys[number] = nodes.intersection(point_keys(part[0]) for part in layer.shapes[number])
        if not keys[number]:
            layer.log.remark("left out: not a line or a node of one", number, for_report=not layer.is_osm)
    obstacles = dict[int, Limits]()
    for rows in alike_rows(layer, filter(keys.get, keys)):
        found = [each for way in (1, -1) for each in effects(rows, way, is_node=True)]
        is_cut = BANNED in dict(found)
        if limits := logged_limits(rows, found, rules, "cut" if is_cut else "closed"):
            for key in (key for number in rows.numbers for key in keys[number]):
                obstacles[key] = strictest([_CUT if is_cut else limits, obstacles.get(key, OPEN)])
    return obstacles


def _pieces(link: RoadLink, shape: Floats, obstacles: dict[int, Limits]) -> Iterator[RoadLink]:
    """Yield a link in pieces, with a few metres removed, closed or limited at some of its points.

    The rest of the road stays open, so that sites on either side of a barrier can still be reached.
    """
    shares = (_REACH_KM / segment_km(shape).clip(1e-9)).clip(max=0.45).tolist()
    cuts = {at - shares[at - 1] for at in obstacles if at > 0}
    cuts |= {at + shares[at] for at in obstacles if at < len(shares)}
    pieces = split_link(link, {cut: int(point_keys(point_at(shape, cut))) for cut in cuts})
    for piece, (start, end) in zip(pieces, pairwise(sorted([0, *cuts, len(shares)])), strict=True):
        limits = obstacles.get(int(end), OPEN) if int(end) >= start else OPEN
        if limits.availability >= 0 or piece.km < _LEAST_GAP_KM:
            yield (limits if limits.availability >= 0 else CLOSED).applied_to(piece)
