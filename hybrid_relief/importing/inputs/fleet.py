"""Reads the fleet list, which has a row for each vehicle type and depot."""

from collections.abc import Iterator
from typing import Any

from hybrid_relief.files.tables.text import name_key
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.inputs.options import TONNES_PER_UNIT, ImportOptions
from hybrid_relief.importing.inputs.sites import SiteIndex
from hybrid_relief.importing.inputs.vehicle_defaults import field_defaults
from hybrid_relief.problem.consistency import NO_CAPACITY
from hybrid_relief.problem.errors import suggest

Row = dict[str, Any]

_REQUIRED = ("type", "depot", "count")
_DEFAULTS = {"speed": 60.0, "cost_fixed": 0.0, "cost_per_km": 1.0, "cost_per_load_km": 0.0}
_TYPE_FIELDS = ("capacity", *_DEFAULTS, "weight", "stop_minutes", "handling_minutes")


def read_fleet(
    layer: Layer, sites: SiteIndex, options: ImportOptions, problems: list[str]
) -> dict[str, list[Row]]:
    """Return the tables `vehicle_types` and `fleet`, and add any errors to `problems`.

    A type's capacity, speed, costs, weight and handling times need only be given in its first row.
    """
    table, types, fleet = layer.table, dict[str, Row](), []
    if missing := list(table.missing_columns((*_REQUIRED, "capacity"))):
        problems += missing
        return {}
    if (tonnes := TONNES_PER_UNIT.get(table.unit("weight") or "t")) is None:
        problems.append(f"{table.source}, column weight: is in {table.unit('weight')}. Convert it to t.")
    for number, row in layer.rows.items():
        if "weight" in row:
            row = row | {"weight": round(row["weight"] * (tonnes or 1), 6)}
        vehicle_type = types.setdefault(name_key(row.get("type", "")), {"id": row.get("type")})
        errors = [*_merge_into_type(row, vehicle_type), *_missing_cells(table.rows[number], vehicle_type)]
        if row.get("capacity") == 0 and options.rules == "paper":
            errors.append(("capacity", NO_CAPACITY))
        if depot := sites.find(row.get("depot", "")):
            fleet.append({"type": vehicle_type["id"], "depot": depot.id, "count": row.get("count")})
        elif "depot" in row:
            known = [name for site in sites.all for name in (site.id, site.name) if name]
            errors.append(("depot", f"{row['depot']!r} is not a site. {suggest(row['depot'], known)}"))
        problems += [f"{table.location(number, field)}: {message}" for field, message in errors]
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
            yield (
                name,
                "differs from an earlier row of this type. Make them equal, or give this type another name.",
            )
        if row[name] < 0 or (row[name] == 0 and name == "speed"):
            yield name, f"{row[name]:g} is too small. Give a number above 0."


def _missing_cells(cells: Row, vehicle_type: Row) -> Iterator[tuple[str, str]]:
    """Yield (field, message) for each required field that neither this row nor its type gives."""
    for name in (*_REQUIRED, "capacity"):
        if name not in cells and name not in vehicle_type:
            yield name, "is missing. Add it."
