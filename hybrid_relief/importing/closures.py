"""Reads a file of closures: which road each row means, and how that road is restricted."""

import datetime
import operator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import as_date, is_day_first
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.roads.status import CLOSED, STATUS_FIELDS, Limits, read_limits
from hybrid_relief.importing.roads.tags import AlikeRows, alike_rows

_ENDS = ("from_lon", "from_lat"), ("to_lon", "to_lat")
_WAYS_TO_NAME = (("name",), ("ref",), ("from", "to"), ("lat", "lon"), _ENDS[0] + _ENDS[1])


class Closure(NamedTuple):
    """One row of a file of closures."""

    layer: Layer
    number: int
    limits: Limits
    shapes: list[Any]  # areas as Shapely polygons, and lines and points as arrays of (lon, lat)
    names: dict[str, str]  # its road's, by field
    towns: dict[str, str]

    @property
    def label(self) -> str:
        """What it names and where it starts, such as "N6, at 1.0500, 30.0500"."""
        starts = [f"at {each[0, 1]:.4f}, {each[0, 0]:.4f}" for each in self.shapes[:1] if np.ndim(each)]
        return ", ".join([*self.names.values(), *self.towns.values(), *starts]) or "with no name"


def read_closures(layer: Layer, rules: str) -> list[Closure]:
    """Return the rows that close or restrict a road."""
    fields, closures = layer.table.columns.keys(), []
    names_roads = bool(layer.shapes) or any(fields >= set(group) for group in _WAYS_TO_NAME)
    if not (names_roads or "id" in fields):
        remedy = "Give it a column road, id or ref; or from and to; or lat and lon."
        layer.log.error(f"does not say which roads are closed. {remedy}")
        return []
    # A plain `id` may only number the closures.
    naming = ("name", "ref") if names_roads and layer.table.key("id") == "id" else ("name", "ref", "id")
    for rows in alike_rows(layer, layer.rows):
        stated = _limits(rows, rules)
        for number in rows.numbers:
            row = layer.rows[number]
            names, towns = ({f: row[f] for f in group if f in row} for group in (naming, ("from", "to")))
            if limits := CLOSED if number in layer.closed_in_doubt else stated:
                closures.append(Closure(layer, number, limits, _shapes(layer, number), names, towns))
    left_out = _not_in_force(layer, closures)
    return sorted((each for each in closures if each.number not in left_out), key=lambda each: each.number)


def _limits(rows: AlikeRows, rules: str) -> Limits:
    """Return the limits of some rows. One that states none closes its road."""
    limits, statuses = read_limits(rows, rules), ", ".join(tag.text[:40] for tag in rows.of(*STATUS_FIELDS))
    if limits is None:
        remedy = "Write open, restricted or closed." if "status" in rows.layer.table.columns else ""
        rows.remark("taken as closed: the row does not say whether the road is open", remedy=remedy)
        return CLOSED
    if limits.assumed or not limits:
        rows.remark(f"restricted, with {limits} assumed" if limits else "left out: open", statuses)
    return limits


def _shapes(layer: Layer, number: int) -> list[Any]:
    """Return a row's own shapes, or else the points at its two ends, or else its point."""
    if shapes := layer.shapes.get(number):
        return shapes
    row = layer.rows[number]
    ends = [(row[lon], row[lat]) for lon, lat in _ENDS if lon in row and lat in row]
    points = [position] if len(ends) < 2 and (position := layer.position(number)) else ends
    return [np.array([point]) for point in points]


def _not_in_force(layer: Layer, closures: list[Closure]) -> set[int]:
    """Return the rows that have ended or not begun, and ask unless told. Such an answer lapses on the day."""
    today, left_out, asked = datetime.date.today(), set(), dict[int, str]()
    for field, is_outside in (("end_date", operator.lt), ("start_date", operator.gt)):
        dated = [(each, text) for each in closures if (text := layer.rows[each.number].get(field))]
        day_first = is_day_first(text for _, text in dated)
        for closure, text in dated:
            with suppress(ValueError, OverflowError):  # such as "until further notice"
                dates = [as_date(text, order) for order in (True, False) if day_first in (order, None)]
                key = f"closure {closure.label} with {field} {text}"
                if any(is_outside(date or today, today) for date in dates) and not layer.log.accepts(key):
                    left_out.add(closure.number)
                    asked |= {} if layer.log.accepts(f"without {key}") else {closure.number: key}
    if keys := dict.fromkeys(asked.values()):
        leaving = Answer.by("Leave them out", "accept", *(f"without {key}" for key in keys))
        answers = leaving, Answer.by("Keep them", "accept", *keys)
        why = "A closure holds throughout a plan, so an open road could be avoided."
        layer.log.ask("By their dates, some closures are not in force today.", why, answers, asked, keys)
    return left_out
