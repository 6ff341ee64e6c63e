"""Combines the columns that give one limit of a road, such as `status` and `access_status`.

Where they disagree, the strictest value counts.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from hybrid_relief.files.tables.cells import CellError
from hybrid_relief.files.tables.headings.words import heading_key
from hybrid_relief.files.tables.structure.row_units import unit_column_owners
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.importing.attributes import tags
from hybrid_relief.importing.attributes.status import Status, read_status, weight_in_status
from hybrid_relief.importing.formats.layers import Layer

Rows = dict[int, dict[str, Any]]

_WORDS = ("status", "operational_status", "condition", "passable", "closed")
_LARGER_IS_STRICTER = ("damage", "assault", "assault_min", "min_convoy")
_LIMITS = (*_WORDS, *_LARGER_IS_STRICTER, "availability", "max_weight")
_NOT_UNDERSTOOD = 0.5  # between open and restricted, so that it is kept and named


def with_limits_read(table: InputTable) -> InputTable:
    """Return a table of roads or closures in which every further column for a limit is marked as read."""
    return replace(table, rivals=[rival._replace(is_read=rival.field in _LIMITS) for rival in table.rivals])


def apply_strictest(layer: Layer, rows: Rows, parse: Callable[..., Rows]) -> None:
    """Put into `rows` each value of a further column that is the stricter. `parse` is as `typed_rows`."""
    table, unused = layer.table, layer.account.unused_columns
    unit_columns = {owner: at for at, owner in unit_column_owners(table.headings).items()}
    for field, column, _, cells, _ in (rival for rival in table.rivals if rival.is_read):
        raw = {number: {field: cell} for number, cell in cells.items() if number in rows}
        columns = {field: column}
        if (at := unit_columns.get(column)) is not None:
            columns[f"{field} unit"] = at
            unused = [label for label in unused if label != table.label(at)]
            for number, unit in table.cells(at):
                raw.get(number, {})[f"{field} unit"] = unit
        further = replace(table, columns=columns, rows=raw, units={})
        # The copy shares the layer's errors and account, and its messages name the further column.
        reject = (lambda *_: None) if layer.shapes else replace(layer, table=further).reject
        for number, values in parse(further, reject=reject).items():
            if field in values:
                _keep_stricter(layer, number, rows[number], field, values[field])
            elif layer.shapes and field in raw[number]:
                _read_as_status(
                    layer, number, rows[number], heading_key(table.headings[column]), cells[number]
                )
    layer.account.unused_columns = unused


def _keep_stricter(layer: Layer, number: int, row: dict[str, Any], field: str, value: Any) -> None:
    try:
        strictness = _strictness(field, value)
    except CellError:
        example = f"{field}={str(value)[:40]}"
        layer.account.remark("read without a value that cannot be used", example, for_report=True)
        return
    cells = layer.table.rows[number]
    try:
        if field in row and strictness <= _strictness(field, row[field]):
            return
    except CellError:  # it is named when the row is read
        if not layer.shapes:
            return
    if field in row or field not in cells:
        row[field] = cells[field] = value


def _read_as_status(layer: Layer, number: int, row: dict[str, Any], heading: str, cell: Any) -> None:
    """Take words in place of a map's number, such as `flooded=yes`, for a status."""
    if (answer := tags.flag(str(cell))) is not False:
        _keep_stricter(layer, number, row, "status", heading if answer else str(cell))


def _strictness(field: str, value: Any) -> tuple[float, ...]:
    """Return a key that is greater for a stricter value. Raises CellError for an unreadable weight."""
    if field == "max_weight":
        return (-(tags.stated_weight(value) or math.inf),)
    if field not in _WORDS:
        return (value if field in _LARGER_IS_STRICTER else -value,)
    if field in ("passable", "closed") and (answer := tags.flag(value)) is not None:
        return (Status.CLOSED if answer == (field == "closed") else Status.OPEN,)
    status = read_status(value)
    return _NOT_UNDERSTOOD if status is None else status, -(weight_in_status(value) or math.inf)
