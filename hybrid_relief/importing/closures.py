"""Reads a file of closures: which road each row means, and how that road is restricted."""

import datetime
import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import as_date, is_day_first
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.roads.limits import STATUS_FIELDS, read_limits
from hybrid_relief.importing.roads.status import CLOSED, Limits
from hybrid_relief.importing.roads.tags import AlikeRows, alike_rows

_LIMIT_FIELDS = (*STATUS_FIELDS, "max_weight", "availability", "min_convoy")
_ENDS = ("from_lon", "from_lat"), ("to_lon", "to_lat")
_WAYS_TO_NAME = (("name",), ("ref",), ("from", "to"), ("lat", "lon"), _ENDS[0] + _ENDS[1])


@dataclass(frozen=True)
class Closure:
    """One row of a file of closures."""

    layer: Layer
    number: int
    limits: Limits
    shapes: list[Any]  # areas as Shapely polygons, and lines and points as arrays of (lon, lat)
    cells: dict[str, str]  # what it has under name, ref, id, from and to

    @property
    def log(self) -> FileLog:
        return self.layer.log

    @property
    def name(self) -> str:
        """The road and the towns that it names."""
        parts = (*self.texts("name", "ref", "id")[:1], " to ".join(self.texts("from", "to")))
        return ", ".join(filter(None, parts))

    @property
    def place(self) -> str:
        """The middle of its first point or line, such as "at 1.0500, 30.0500"."""
        middles = (shape.mean(axis=0) for shape in self.shapes if isinstance(shape, np.ndarray))
        return next((f"at {lat:.4f}, {lon:.4f}" for lon, lat in middles), "with no name")

    def texts(self, *fields: str) -> list[str]:
        return [self.cells[field] for field in fields if field in self.cells]


def read_closures(layer: Layer, rules: str) -> list[Closure]:
    """Return the rows that close or restrict a road."""
    fields, closures = layer.table.columns.keys(), []
    names_roads = bool(layer.shapes) or any(fields >= set(group) for group in _WAYS_TO_NAME)
    if not (names_roads or "id" in fields):
        remedy = "Give it a column road, id or ref; or from and to; or lat and lon."
        layer.log.error(f"does not say which roads are closed. {remedy}")
        return []
    naming = ["name", "ref", "from", "to"]
    if not (names_roads and layer.table.key("id") == "id"):  # a plain `id` may only number the closures
        naming.append("id")
    for rows in alike_rows(layer, layer.rows, {f for f in fields if not f.startswith(_LIMIT_FIELDS)}):
        stated = _limits(rows, rules)
        for number in rows.numbers:
            cells = {field: text for field, text in layer.rows[number].items() if field in naming}
            if limits := CLOSED if number in layer.closed_in_doubt else stated:
                closures.append(Closure(layer, number, limits, _shapes(layer, number), cells))
    _ask_of_dates(layer, closures, "end_date", operator.lt, "ended")
    _ask_of_dates(layer, closures, "start_date", operator.gt, "not begun")
    return sorted(closures, key=lambda closure: closure.number)


def _limits(rows: AlikeRows, rules: str) -> Limits:
    """Return the limits of some rows. One that states none closes its road."""
    limits, statuses = read_limits(rows, rules), ", ".join(tag.text[:40] for tag in rows.of(*STATUS_FIELDS))
    if limits is None and rows.layer.table.columns.keys().isdisjoint(set(_LIMIT_FIELDS) - {"folder"}):
        rows.remark("taken as closed: the file has no column status")
    elif limits is None:
        rows.remark(text := "taken as closed: the row does not say whether the road is open")
        rows.warn(f"is {text}. Write open, restricted or closed.", text)
    elif limits.assumed:
        rows.remark(f"restricted, with {limits} assumed", statuses)
    elif not limits:
        rows.remark("left out: open", statuses)
    return CLOSED if limits is None else limits


def _shapes(layer: Layer, number: int) -> list[Any]:
    """Return a row's own shapes, or else the line between its two ends, or else its point."""
    if shapes := layer.shapes.get(number):
        return shapes
    row = layer.rows[number]
    ends = [(row[lon], row[lat]) for lon, lat in _ENDS if lon in row and lat in row]
    points = [position] if len(ends) < 2 and (position := layer.position(number)) else ends
    return [np.array(points)] if points else []


def _ask_of_dates(layer: Layer, closures: list[Closure], field: str, compare: Callable, state: str) -> None:
    """Ask about the closures for which `compare` holds between the date under a field and today."""
    dated = [(each, text) for each in closures if (text := layer.rows[each.number].get(field))]
    today, day_first, outside = datetime.date.today(), is_day_first(text for _, text in dated), []
    for (closure, text), order in product(dated, (True, False) if day_first is None else (day_first,)):
        key = f"closure {closure.name} with {field} {text}"
        with suppress(ValueError, OverflowError):  # such as "until further notice"
            if compare(as_date(text, order) or today, today) and not layer.log.accepts(key):
                outside.append((closure.number, text, key))
    if outside:
        numbers, texts, keys = map(dict.fromkeys, zip(*outside, strict=True))
        column = layer.table.name(layer.table.columns[field])
        leave = Answer.by("Leave them out", "without", *(f"{column}={text}" for text in texts))
        answers = leave, Answer.by("Keep them in force", "accept", *keys)
        why = "A closure holds throughout a plan, so an open road could be avoided."
        layer.log.ask(f"By {column!r}, some closures have {state}.", why, answers, numbers, keys)
