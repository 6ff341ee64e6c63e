"""Makes road links from a map's lines, or from a table of town pairs."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hybrid_relief.files.tables.cells import CellError
from hybrid_relief.files.tables.reading import ONE_METRE
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.inputs.options import KM_PER_UNIT, ImportOptions
from hybrid_relief.importing.inputs.sites import SiteIndex
from hybrid_relief.importing.network import tags
from hybrid_relief.importing.network.links import RoadLink, point_key, segment_km
from hybrid_relief.problem.distance import great_circle_km
from hybrid_relief.problem.errors import listed, warn

DETOUR_FACTOR = 1.3  # assumed ratio of road length to straight-line distance, where no length is given
_SHARE_FIELDS = ("availability", "damage", "assault", "assault_min")
_WEIGHT_FIELDS = ("max_weight", "maxweightrating")


def links_from_lines(layer: Layer, options: ImportOptions, problems: list[str]) -> list[RoadLink]:
    """Return a link for each part of each drivable line, and add any errors to `problems`."""
    lines = {
        number: [part for part in parts if len(part) > 1]
        for number, parts in layer.shapes.items()
        if tags.is_drivable(layer.rows[number])
    }
    measured = {number: [float(segment_km(part).sum()) for part in parts] for number, parts in lines.items()}
    unit = _length_unit(layer, {number: sum(km) for number, km in measured.items()}, options)
    links = []
    for number, parts in lines.items():
        row, measured_km = layer.rows[number], sum(measured[number])
        km = unit * row["length"] if unit and row.get("length", 0) > 0 else measured_km
        if measured_km and (whole := _link_from_row(layer, number, km, options, problems)):
            for part, part_km in zip(parts, measured[number], strict=True):
                shape = part[::-1] if tags.direction(row) < 0 else part
                links.append(
                    whole.part(part_km / measured_km, point_key(shape[0]), point_key(shape[-1]), shape)
                )
    _warn_of_unreadable_weights(layer, lines)
    if not links and not problems:
        problems.append(f"{layer.table.source}: has no road for vehicles. Give a layer of road lines.")
    return links


def links_from_town_pairs(
    layer: Layer, sites: SiteIndex, options: ImportOptions, problems: list[str]
) -> list[RoadLink]:
    """Return a link for each row of a table with `from` and `to`, and add any errors to `problems`.

    A town that is in no site list is added to `sites` as a junction.
    """
    table, links, unknown_towns = layer.table, [], []
    problems += table.missing_columns(("from", "to"))
    unit = options.length_unit or table.unit("length") or "km"
    if unit not in KM_PER_UNIT:
        problems.append(f"{table.source}, column length: the unit {unit!r} is not known. Give --length-unit.")
    for number, row in layer.rows.items() if {"from", "to"} <= table.columns.keys() else ():
        if absent := [end for end in ("from", "to") if end not in row]:
            problems.append(f"{table.location(number, absent[0])}: is missing. Name the town.")
            continue
        unknown_towns += [
            row[end] + sites.spelling_hint(row[end]) for end in ("from", "to") if not sites.find(row[end])
        ]
        tail, head = (sites.find(row[end]) or sites.add_junction(row[end]) for end in ("from", "to"))
        km = row["length"] * KM_PER_UNIT.get(unit, 1) if "length" in row else None
        if km is None and tail.position and head.position and "length" not in table.rows[number]:
            km = DETOUR_FACTOR * float(great_circle_km(*tail.position, *head.position))
        if km is None or km < 0:
            if km is not None or "length" not in table.rows[number]:
                problems.append(
                    f"{table.location(number, 'length')}: is missing or negative. Give the road's length."
                )
        elif link := _link_from_row(layer, number, km or ONE_METRE, options, problems):
            if km == 0:
                warn(f"{table.location(number, 'length')}: a length of 0 is read as one metre.")
            assumed = link.assumed | ({"length"} - row.keys())
            link = link.changed(tail=tail.id, head=head.id, name=row.get("id", ""), assumed=assumed)
            links.append(link.reversed() if tags.direction(row) < 0 else link)
    if unknown_towns:
        warn(
            f"{table.source}: {listed('town', list(dict.fromkeys(unknown_towns)))}: "
            "not in any list of sites, so treated as junctions."
        )
    return links


def _link_from_row(
    layer: Layer, number: int, km: float, options: ImportOptions, problems: list[str]
) -> RoadLink | None:
    """Return a link with a row's speed and risks but no ends yet, or None if the row has errors."""
    row = layer.rows[number]
    if errors := list(_row_errors(layer, number)):
        problems += errors
        return None
    stated = tags.stated_speed(row.get("speed"), options.speed_unit)
    stated = stated or tags.stated_speed(row.get("maxspeed"), options.speed_unit)
    speed = stated or tags.CLASS_SPEEDS.get(tags.road_class(row), tags.UNKNOWN_SPEED)
    availability, assault = row.get("availability", 1), row.get("assault", 0)
    assumed = {"availability", "assault"} - row.keys() | ({"availability"} if row.get("damage") else set())
    return RoadLink(
        tail=None,
        head=None,
        km=km,
        hours=km / speed,
        oneway=tags.direction(row) != 0,
        closed=availability == 0,
        loss=1 - availability + row.get("damage", 0) * km * options.damage_per_km,
        assault=assault,
        assault_min=row.get("assault_min", assault / 4),
        name=row.get("name", row.get("id", "")),
        assumed=frozenset(assumed if stated else assumed | {"speed"}),
        at_grade=tags.is_at_grade(row),
        row=number,
        shown_name=tags.road_name(row) if options.rules == "field" else "",
        min_convoy=int(row.get("min_convoy", 1)) or 1,
        max_weight=_weight_limit(layer, number)[0],
    )


def _weight_limit(layer: Layer, number: int) -> tuple[float | None, list[str]]:
    """Return the lowest weight limit that a row states, and a message for each that cannot be read."""
    row, limits, messages = layer.rows[number], [], []
    for field in (field for field in _WEIGHT_FIELDS if field in row):
        try:
            limits.append(tags.stated_weight(row[field], layer.table.unit(field) or "t"))
        except CellError as error:
            messages.append(f"{layer.table.location(number, field)}: {error}")
    return min(filter(None, limits), default=None), messages


def _warn_of_unreadable_weights(layer: Layer, numbers: Iterable[int]) -> None:
    """Warn once of a map's unreadable weight limits. A download is hard to edit, so they do not stop it."""
    if messages := [message for number in numbers for message in _weight_limit(layer, number)[1]]:
        warn(f"{messages[0]} Such limits are left out: {len(messages):,} in all.")


def _row_errors(layer: Layer, number: int) -> Iterator[str]:
    """Yield a message for each invalid share, speed, limit or direction in a row."""
    row = layer.rows[number]
    for field in _SHARE_FIELDS:
        if not 0 <= row.get(field, 0) <= 1 + 1e-6:
            yield (
                f"{layer.table.location(number, field)}: {row[field]:g} is not a share from 0 to 1. "
                "For 85%, write 0.85."
            )
    if not layer.shapes and "speed" in row and not tags.stated_speed(row["speed"], "km/h"):
        yield f"{layer.table.location(number, 'speed')}: {row['speed']!r} is not a speed. Give one above 0."
    if not (row.get("min_convoy", 1) >= 0 and float(row.get("min_convoy", 1)).is_integer()):
        location = layer.table.location(number, "min_convoy")
        yield f"{location}: {row['min_convoy']:g} is not a number of vehicles. Give a whole number."
    if not layer.shapes:
        yield from _weight_limit(layer, number)[1]
    try:
        tags.direction(row)
    except CellError as error:
        yield f"{layer.table.location(number, 'oneway')}: {error}"


def _length_unit(layer: Layer, measured: dict[int, float], options: ImportOptions) -> float | None:
    """Return the km in one unit of the length column, or None if the lines' measured lengths must be used.

    Unless the user gave the unit, it is inferred by comparing the column with the measured lengths.
    """
    if options.length_unit:
        return KM_PER_UNIT[options.length_unit]
    rows: Any = layer.rows
    ratios = [
        km / rows[number]["length"] for number, km in measured.items() if rows[number].get("length", 0) > 0
    ]
    if not ratios:
        return None
    fitting = [km for km in KM_PER_UNIT.values() if 0.7 < np.median(ratios) / km < 1.1]
    if not fitting:
        warn(
            f"{layer.table.source}: its length column does not match the lines in km, m or mi, "
            "so the lines are measured instead. To use the column, give --length-unit."
        )
    return fitting[0] if fitting else None
