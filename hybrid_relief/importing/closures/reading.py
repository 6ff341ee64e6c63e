"""Reads a file of closures: which road each row means, and how that road is restricted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.cells import CellError
from hybrid_relief.files.tables.headings.words import heading_key
from hybrid_relief.importing.closures.limits import LimitReader, Limits, stated_weight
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


def read_closures(layer: Layer, rules: str, problems: list[str]) -> list[Closure]:
    """Return the rows that close or restrict a road, and add any errors to `problems`."""
    table, closures, reader = layer.table, [], LimitReader(layer, rules)
    fields = table.columns.keys()
    names_roads = bool(
        layer.shapes or fields & {"name", "ref"} or {"from", "to"} <= fields or {"lat", "lon"} <= fields
    )
    if not (names_roads or "id" in fields):
        remedy = "Give it a column road, id or ref; or from and to; or lat and lon."
        problems.append(f"{table.source}: does not say which roads are closed. {remedy}")
        return []
    may_be_own = names_roads and "id" in fields and heading_key(table.headings[table.columns["id"]]) == "id"
    for number, row in layer.rows.items():
        names = tuple(row[field] for field in ("name", "ref") if field in row)
        towns = tuple(row[field] for field in ("from", "to") if field in row)
        place = f"{'feature' if layer.shapes else 'row'} {number}"
        label = ", ".join(filter(None, (*names[:1], " to ".join(towns)))) or row.get("id", place)
        if error := _row_error(layer, row):
            layer.reject(number, *error)
        elif limits := reader.limits(row, label):
            shapes = layer.shapes.get(number) or ([np.array([at])] if (at := layer.position(number)) else [])
            road_id = row.get("id", "")
            if may_be_own and road_id.isdigit() and len(road_id) <= _LONGEST_SERIAL_NUMBER:
                road_id = ""
            closures.append(Closure(layer.account, label, limits, road_id, may_be_own, names, towns, shapes))
    reader.warn_of_doubts()
    return closures


def _row_error(layer: Layer, row: dict[str, Any]) -> tuple[str, str] | None:
    """Return the field and the message for a row's first bad figure, if it has one."""
    if not 0 <= row.get("availability", 1) <= 1:
        return "availability", f"{row['availability']:g} is not a share from 0 to 1. For 85%, write 0.85."
    if not (row.get("min_convoy", 1) >= 0 and float(row.get("min_convoy", 1)).is_integer()):
        return "min_convoy", f"{row['min_convoy']:g} is not a number of vehicles. Give a whole number."
    try:
        stated_weight(layer, row)
    except CellError as error:
        return "max_weight", str(error)
    return None
