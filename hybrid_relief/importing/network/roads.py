"""Makes road links from the lines of a map."""

from collections.abc import Hashable

import numpy as np

from hybrid_relief.importing.attributes import classes
from hybrid_relief.importing.attributes.access import Effect
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.inputs.options import KM_PER_UNIT, ImportOptions
from hybrid_relief.importing.network.links import RoadLink, point_key, segment_km
from hybrid_relief.importing.network.obstacles import with_obstacles
from hybrid_relief.importing.network.road_rows import RoadRows
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import warn

# A stated length is wrong if it is below this share of the line's own, by more than rounding can explain.
_LEAST_SHARE, _ROUNDING_KM = 0.5, 0.05


def links_from_lines(layer: Layer, options: ImportOptions, problems: list[str]) -> list[RoadLink]:
    """Return a link for each part of each line that is a road, and add any errors to `problems`."""
    rows, lines = RoadRows(layer, options), _lines(layer)
    road_classes = _road_classes(rows, list(lines))
    measured = {number: [float(segment_km(part).sum()) for part in lines[number]] for number in road_classes}
    lengths = _lengths(rows, {number: sum(km) for number, km in measured.items() if any(km)})
    links, banned = [], set[Hashable]()
    for number, road_class in road_classes.items():
        if number not in lengths:
            layer.account.remark("left out: the line has no length", number)
        elif (effect := rows.effect(number, road_class)) is Effect.BANNED:
            banned.update(map(_line_key, lines[number]))
        elif whole := rows.link(number, lengths[number], road_class, effect):
            for part, km in zip(lines[number], measured[number], strict=True):
                shape = part[::-1] if whole.oneway and rows.direction(number) < 0 else part
                share = km / sum(measured[number])
                links.append(whole.part(share, point_key(shape[0]), point_key(shape[-1]), shape))
    links = with_obstacles(_without_copies_of(banned, links, layer), rows)
    rows.warn_of_doubts()
    if not links and not problems:
        reasons = "".join(f" {remark.count:,} {remark}." for remark in layer.account.remarks.values())
        problems.append(
            f"{layer.table.source}: has no road for vehicles.{reasons} Give a layer of road lines."
        )
    return links


def _lines(layer: Layer) -> dict[int, list[Floats]]:
    """Return the parts of each row that is a line. Points are left to `with_obstacles`."""
    lines = {}
    for number in layer.rows:
        if parts := [part for part in layer.shapes[number] if len(part) > 1]:
            lines[number] = parts
        elif not layer.shapes[number]:
            layer.account.remark("left out: an area, or with no shape", number, for_report=True)
    return lines


def _road_classes(rows: RoadRows, numbers: list[int]) -> dict[int, str]:
    """Return the class of each of these rows that is a road, and count the others in the account."""
    roads, unmarked = {}, 0
    for number in numbers:
        if classes.is_road(name := rows.road_class(number)):
            roads[number] = name
        else:
            rows.layer.account.remark("left out: not a road for lorries", name[:40], for_report=True)
            unmarked += name == classes.NO_HIGHWAY
    if unmarked and not rows.is_osm:  # the planner may have drawn them
        warn(
            f"{rows.layer.table.source}: lines with no highway are left out ({unmarked:,} in all). "
            "If any is a road, give it a value such as unclassified."
        )
    return roads


def _line_key(shape: Floats) -> Hashable:
    """Return a key that is the same for all copies of a line, in either direction."""
    points = tuple(point_key(point) for point in shape.tolist())
    return frozenset((points, points[::-1]))


def _without_copies_of(banned: set[Hashable], links: list[RoadLink], layer: Layer) -> list[RoadLink]:
    """Return the links without those whose line is also drawn as one that lorries may not drive."""
    if not banned:
        return links
    kept = [link for link in links if link.shape is None or _line_key(link.shape) not in banned]
    if count := len(links) - len(kept):
        layer.account.remark("left out: another copy of the line bans lorries", count=count, for_report=True)
    return kept


def _lengths(rows: RoadRows, measured: dict[int, float]) -> dict[int, float]:
    """Return each line's length in km: that which its row states, if it is credible, or else the measured."""
    layer, options = rows.layer, rows.options
    stated = {number: length for number in measured if (length := layer.rows[number].get("length", 0)) > 0}
    unit = _length_unit(layer, [measured[number] / length for number, length in stated.items()], options)
    lengths = dict(measured)
    for number, length in stated.items():
        km = (unit or 0) * length
        is_short = km < _LEAST_SHARE * measured[number] - _ROUNDING_KM
        is_long = rows.is_osm and measured[number] < _LEAST_SHARE * km - _ROUNDING_KM  # that of a whole route
        if km and (options.length_unit or not (is_short or is_long)):
            lengths[number] = km
        else:
            layer.account.remark("measured: the stated length does not match the line", number)
    return lengths


def _length_unit(layer: Layer, ratios: list[float], options: ImportOptions) -> float | None:
    """Return the km in one unit of the length column, or None if the lines' measured lengths must be used.

    Unless the user or the heading gave the unit, it is inferred from the ratios of measured to stated length.
    """
    if unit := options.length_unit or layer.table.unit("length"):
        return KM_PER_UNIT[unit]
    if not ratios:
        return None
    fitting = [km for km in KM_PER_UNIT.values() if 0.7 < np.median(ratios) / km < 1.1]
    if not fitting:
        layer.account.caution(
            "its length column does not match the lines in km, m or mi, "
            "so the lines are measured instead. To use the column, give --length-unit."
        )
    return fitting[0] if fitting else None
