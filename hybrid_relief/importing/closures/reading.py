"""Reads a file of closures: which road each row means, and how that road is restricted."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.cells import CellError
from hybrid_relief.files.tables.headings.words import heading_key
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.network import tags
from hybrid_relief.importing.network.status import (
    RESTRICTED_AVAILABILITY,
    Status,
    read_status,
    spelt_out,
    weight_in_status,
)
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import listed, warn

ESCORTED_CONVOY = 2  # assumed for a road that needs a convoy of no stated size

_TITLE = re.compile(r"\bacc?es+o?\b|accès", re.IGNORECASE)  # a folder called "Road access" states no status
_CONVOY = re.compile(r"(?<!no )(?<!without )\b(?:convo[iy]s?|comboios?|escort\w*|escoltas?)\b", re.IGNORECASE)


class Limits(NamedTuple):
    """What a closure does to a road. An availability of 0 closes it, and the defaults leave it as it is."""

    availability: float = 1.0
    max_weight: float | None = None
    min_convoy: int = 1
    assumed: frozenset[str] = frozenset()

    def __str__(self) -> str:
        if self.availability == 0:
            return "closed"
        parts = [f"availability {self.availability:g}"] * (self.availability < 1)
        parts += [f"at most {self.max_weight:g} t"] if self.max_weight else []
        return " and ".join(parts + [f"convoys of {self.min_convoy} or more"] * (self.min_convoy > 1))


@dataclass(frozen=True)
class Closure:
    """One row of a file of closures, with all that it says of which road is meant."""

    account: FileAccount
    label: str  # how messages name it
    limits: Limits
    road_id: str
    names: tuple[str, ...]  # its name and its ref
    towns: tuple[str, ...]  # its from and its to
    shapes: list[Floats]  # lines, and points as shapes of one point


def read_closures(layer: Layer, problems: list[str]) -> list[Closure]:
    """Return the rows that close or restrict a road, and add any errors to `problems`."""
    fields, closures, unknown = layer.table.columns.keys(), [], dict[str, None]()
    if not (
        layer.shapes or fields & {"id", "name", "ref"} or {"from", "to"} <= fields or {"lat", "lon"} <= fields
    ):
        remedy = "Give it a column road, id or ref; or from and to; or lat and lon."
        problems.append(f"{layer.table.source}: does not say which roads are closed. {remedy}")
        return []
    for number, row in layer.rows.items():
        names = tuple(row[field] for field in ("name", "ref") if field in row)
        towns = tuple(row[field] for field in ("from", "to") if field in row)
        place = f"{'feature' if layer.shapes else 'row'} {number}"
        label = ", ".join(filter(None, (*names[:1], " to ".join(towns)))) or row.get("id", place)
        if error := _row_error(layer, row):
            layer.reject(number, *error)
            continue
        limits = _limits(layer, number, label, unknown)
        if limits[:3] == Limits()[:3]:
            layer.account.remark("left out: open", label)
            continue
        shapes = layer.shapes.get(number) or ([np.array([at])] if (at := layer.position(number)) else [])
        closures.append(Closure(layer.account, label, limits, row.get("id", ""), names, towns, shapes))
    if unknown:
        words = listed("status word", [repr(text) for text in unknown])
        warn(
            f"{layer.table.source}, {words}: not known, so taken as closed. Write open, restricted or closed."
        )
    return closures


def _row_error(layer: Layer, row: dict[str, Any]) -> tuple[str, str] | None:
    """Return the field and the message for a row's first bad figure, if it has one."""
    if not 0 <= row.get("availability", 1) <= 1:
        return "availability", f"{row['availability']:g} is not a share from 0 to 1. For 85%, write 0.85."
    if not (row.get("min_convoy", 1) >= 0 and float(row.get("min_convoy", 1)).is_integer()):
        return "min_convoy", f"{row['min_convoy']:g} is not a number of vehicles. Give a whole number."
    try:
        _stated_weight(layer, row)
    except CellError as error:
        return "max_weight", str(error)
    return None


def _stated_weight(layer: Layer, row: dict[str, Any]) -> float | None:
    """Return the tonnes in a row's `max_weight`. A layer has 0 there for no limit. Raises CellError."""
    cell = row.get("max_weight", 0)
    return None if cell in (0, "0") else tags.stated_weight(cell, layer.table.unit("max_weight") or "t")


def _limits(layer: Layer, number: int, label: str, unknown: dict[str, None]) -> Limits:
    """Return the strictest reading of a row's status and figures, and add any unknown status to `unknown`."""
    row, account = layer.rows[number], layer.account
    texts = [text for field in ("status", "practicability") if (text := _words(layer, row, field))]
    if read_status(folder := row.get("folder", "")) is not None and not _TITLE.search(folder):
        texts.append(folder)
    statuses = [read_status(text) for text in texts]
    statuses += [
        Status.CLOSED if row[field] == (field == "closed") else Status.OPEN
        for field in ("closed", "open")
        if field in row
    ]
    weights = (_stated_weight(layer, row), *map(weight_in_status, texts))
    limits = Limits(
        row.get("availability", 1),
        min(filter(None, weights), default=None),
        int(row.get("min_convoy", 1)) or 1,
    )
    if "min_convoy" not in row and any(map(_CONVOY.search, texts)):
        account.remark(
            f"taken to need convoys of {ESCORTED_CONVOY}, as no size is given", label, for_report=True
        )
        limits = limits._replace(min_convoy=ESCORTED_CONVOY, assumed=frozenset({"min_convoy"}))
    if Status.CLOSED in statuses:
        return Limits(0)
    if limits != Limits() or "availability" in row:
        return limits
    if Status.RESTRICTED in statuses:
        text = f"given an availability of {RESTRICTED_AVAILABILITY:g}: restricted, with no figure"
        account.remark(text, label, for_report=True)
        return Limits(RESTRICTED_AVAILABILITY, assumed=frozenset({"availability"}))
    if Status.OPEN in statuses and statuses[0] is not None:
        return limits
    unknown |= dict.fromkeys(texts[:1])
    account.remark(
        f"taken as closed: {'the status is not known' if texts else 'no status or limit is given'}", label
    )
    return Limits(0)


def _words(layer: Layer, row: dict[str, Any], field: str) -> str:
    """Return the text in a column of words, with a published code spelt out, or "" if it says nothing."""
    if field not in row:
        return ""
    return spelt_out(row[field], heading_key(layer.table.headings[layer.table.columns[field]]))
