"""Reads the fleet list, which has a row for each vehicle type and depot."""

from collections.abc import Iterator
from typing import Any

from hybrid_relief.files.tables.text import name_key
from hybrid_relief.files.vehicle_defaults import field_defaults
from hybrid_relief.importing.columns import Field, fields
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.sites import SiteIndex
from hybrid_relief.problem import limits
from hybrid_relief.problem.consistency import NO_CAPACITY
from hybrid_relief.problem.errors import listed, suggest

Row = dict[str, Any]

FLEET_COLUMNS = {
    **fields("text", "type depot unit"),
    "count": Field("whole"),
    "speed": Field("number", "max_speed top_speed"),
    **fields("number", "capacity cost_fixed cost_per_km cost_per_load_km weight"),
    **fields("number", "stop_minutes handling_minutes", is_field_rule=True),
}
_REQUIRED = ("type", "depot", "count")
_DEFAULTS = {"speed": 60.0, "cost_fixed": 0.0, "cost_per_km": 1.0, "cost_per_load_km": 0.0}
_TYPE_FIELDS = ("capacity", *_DEFAULTS, "weight", "stop_minutes", "handling_minutes")
_LARGEST_LOAD_TONNES = 150  # a capacity above this was probably given in kg
_MOST_SUGGESTIONS = 10  # each takes time in step with the number of sites


def read_fleet(layer: Layer, sites: SiteIndex, options: ImportOptions) -> dict[str, list[Row]]:
    """Return the tables `vehicle_types` and `fleet`.

    A type's capacity, speed, costs, weight and handling times need only be given in its first row.
    """
    table, types, fleet, bad_rows = layer.table, dict[str, Row](), [], 0
    if not table.require_columns((*_REQUIRED, "capacity")):
        return {}
    if len(layer.rows) > (most := limits.MOST_ROWS[options.rules]["fleet"]):
        layer.log.error(f"{len(layer.rows):,} rows are past the limit of {most:,}. Merge some.")
        return {}
    known = [name for site in sites.all for name in (site.id, site.name) if name]
    for number, row in layer.rows.items():
        key = name_key(row.get("type", ""))
        vehicle_type: dict[str, Any] = dict(types.get(key, {"id": row.get("type")}))
        if options.rules == "paper" and "weight" in row:  # it only closes weak roads, so the heaviest counts
            row["weight"] = vehicle_type["weight"] = max(row["weight"], vehicle_type.get("weight", 0))
        errors = [*_merge_into_type(row, vehicle_type), *_missing_cells(table.rows[number], vehicle_type)]
        if row.get("capacity") == 0 and options.rules == "paper":
            errors.append(("capacity", NO_CAPACITY))
        if not (depot := sites.find(row.get("depot", ""))) and "depot" in row:
            remedy = suggest(row["depot"], known) if bad_rows < _MOST_SUGGESTIONS else "Add it to a list."
            errors.append(("depot", f"{row['depot']!r} is not a site. {remedy}"))
        for error in errors:
            layer.reject(number, *error)
        bad_rows += bool(errors)
        if not (errors and layer.skip_bad_rows):
            types[key] = vehicle_type
            fleet.append({"type": vehicle_type["id"], "depot": depot and depot.id, "count": row.get("count")})
    if all(group["count"] == 0 for group in fleet):
        layer.log.error("has no vehicles. Give a row with a type, depot, count and capacity.")
    tonnes = options.tonnes_per_unit or 0
    if large := [
        str(t["id"]) for t in types.values() if t.get("capacity", 0) * tonnes > _LARGEST_LOAD_TONNES
    ]:
        layer.log.caution(
            f"{listed('type', large)}: one vehicle holds over {_LARGEST_LOAD_TONNES} t. "
            "If that is in kg, head the column capacity (kg)."
        )
    return {"vehicle_types": [_with_defaults(each, options) for each in types.values()], "fleet": fleet}


def _with_defaults(vehicle_type: Row, options: ImportOptions) -> Row:
    """Return a type with the values that it lacks filled in, and marked as assumed."""
    defaults = _DEFAULTS
    if options.rules == "field" and vehicle_type.get("capacity", -1) >= 0:
        defaults = defaults | field_defaults(vehicle_type["capacity"], options.tonnes_per_unit)
    return defaults | vehicle_type | {"assumed": [name for name in defaults if name not in vehicle_type]}


def _merge_into_type(row: Row, vehicle_type: Row) -> Iterator[tuple[str, str]]:
    """Copy a row's figures into its type, and yield (field, message) for bad numbers."""
    if not (row.get("count", 0) >= 0 and float(row.get("count", 0)).is_integer()):
        yield "count", f"{row['count']:g} is not a whole number from 0 up. Give one."
    for name in (name for name in _TYPE_FIELDS if name in row):
        if vehicle_type.setdefault(name, row[name]) != row[name]:
            yield name, "differs from an earlier row of this type. Make them equal, or rename this type."
        if row[name] < 0:
            yield name, f"{row[name]:g} is too small. Give a number above 0."


def _missing_cells(cells: Row, vehicle_type: Row) -> Iterator[tuple[str, str]]:
    """Yield (field, message) for each required field that neither this row nor its type gives."""
    for name in (*_REQUIRED, "capacity"):
        if name not in cells and name not in vehicle_type:
            yield name, "is missing. Add it."
