"""Reads a file of closures: which road each row means, and how that road is restricted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.headings.words import heading_key
from hybrid_relief.importing.attributes import tags
from hybrid_relief.importing.attributes.unread_limits import name_unread_limits
from hybrid_relief.importing.closures.limits import LimitReader, Limits
from hybrid_relief.importing.formats.closure_columns import END_FIELDS
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.problem.arrays import Floats

_LONGEST_SERIAL_NUMBER = 4  # digits


@dataclass(frozen=True)
class Closure:
    """One row of a file of closures, with all that it says of which road is meant."""

    account: FileAccount
    label: str  # how messages name it
    limits: Limits
    road_id: str
    id_may_be_own: bool  # the id may be the closure's own, and not a road's
    names: tuple[str, ...]  # its name and its ref
    towns: tuple[str, ...]  # its from and its to
    shapes: list[Floats]  # lines, and points as shapes of one point
    has_only_ends: bool = False  # its one shape is its start and its end, and the road between may bend


def read_closures(layer: Layer, rules: str, problems: list[str]) -> list[Closure]:
    """Return the rows that close or restrict a road, and add any errors to `problems`."""
    table, closures, reader = layer.table, [], LimitReader(layer, rules)
    fields = table.columns.keys()
    names_roads = bool(
        layer.shapes
        or fields & {"name", "ref"}
        or any(fields >= set(group) for group in (("from", "to"), ("lat", "lon"), END_FIELDS))
    )
    if not (names_roads or "id" in fields):
        remedy = "Give it a column road, id or ref; or from and to; or lat and lon."
        problems.append(f"{table.source}: does not say which roads are closed. {remedy}")
        return []
    may_be_own = names_roads and "id" in fields and heading_key(table.headings[table.columns["id"]]) == "id"
    open_rows = set(layer.rows)
    for number, row in layer.rows.items():
        names = tuple(row[field] for field in ("name", "ref") if field in row)
        towns = tuple(row[field] for field in ("from", "to") if field in row)
        label = ", ".join(filter(None, (*names[:1], " to ".join(towns)))) or row.get(
            "id", table.row_name(number)
        )
        if error := _row_error(row):
            layer.reject(number, *error)
        limits = Limits(0) if error or number in layer.closed_in_doubt else reader.limits(row, label)
        if limits is None:
            continue
        if not limits.availability:
            open_rows.remove(number)
        road_id = row.get("id", "")
        if may_be_own and road_id.isdigit() and len(road_id) <= _LONGEST_SERIAL_NUMBER:
            road_id = ""
        closures.append(
            Closure(layer.account, label, limits, road_id, may_be_own, names, towns, *_shapes(layer, number))
        )
    reader.warn_of_doubts()
    name_unread_limits(table, open_rows)
    return closures


def _shapes(layer: Layer, number: int) -> tuple[list[Floats], bool]:
    """Return a row's shapes, and whether they are only its start and its end."""
    if shapes := layer.shapes.get(number):
        return shapes, False
    row, pairs = layer.rows[number], (END_FIELDS[:2], END_FIELDS[2:])
    ends = [(row[lon], row[lat]) for lon, lat in pairs if lon in row and lat in row]
    if len(ends) == 2:
        return [np.array(ends)], True
    if ends:
        text = "taken as a point: it gives only one end"
        layer.account.remark(text, layer.table.row_name(number), for_report=True)
    point = layer.position(number) or next(iter(ends), None)
    return [np.array([point])] if point else [], False


def _row_error(row: dict[str, Any]) -> tuple[str, str] | None:
    """Return the field and the message for a row's first bad figure, if it has one."""
    for field, value in row.items():
        if cause := tags.weight_error(value) if field == "max_weight" else tags.figure_error(field, value):
            return field, cause
    return None
