"""The fleet from one list: a row for each type and depot."""

from collections.abc import Iterator
from typing import Any

from hybrid_relief.files.tables.text import name_key
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.inputs.sites import SiteIndex
from hybrid_relief.problem.errors import suggest

Row = dict[str, Any]

_NEEDED = ("type", "depot", "count")
_ASSUMED = {"speed": 60.0, "cost_fixed": 0.0, "cost_per_km": 1.0, "cost_per_load_km": 0.0}


def read_fleet(layer: Layer, sites: SiteIndex, problems: list[str]) -> dict[str, list[Row]]:
    """The tables `vehicle_types` and `fleet`. A type's figures need stand in its first row only."""
    table, types, fleet = layer.table, dict[str, Row](), []
    if missing := list(table.missing((*_NEEDED, "capacity"))):
        problems += missing
        return {}
    for number, row in layer.rows.items():
        kind = types.setdefault(name_key(row.get("type", "")), {"id": row.get("type")})
        errors = [*_odd_figures(row, kind), *_blanks(table.rows[number], kind)]
        if depot := sites.find(row.get("depot", "")):
            fleet.append({"type": kind["id"], "depot": depot.id, "count": row.get("count")})
        elif "depot" in row:
            known = [name for site in sites.all for name in (site.id, site.name) if name]
            errors.append(("depot", f"{row['depot']!r} is not a site. {suggest(row['depot'], known)}"))
        problems += [f"{table.location(number, field)}: {fault}" for field, fault in errors]
    marked = [
        _ASSUMED | kind | {"assumed": [name for name in _ASSUMED if name not in kind]}
        for kind in types.values()
    ]
    return {"vehicle_types": marked, "fleet": fleet}


def _odd_figures(row: Row, kind: Row) -> Iterator[tuple[str, str]]:
    """Also enters the row's figures in its type."""
    if not (row.get("count", 0) >= 0 and float(row.get("count", 0)).is_integer()):
        yield "count", f"{row['count']:g} is not a whole number from 0 up. Give one."
    for name in (name for name in ("capacity", *_ASSUMED) if name in row):
        if kind.setdefault(name, row[name]) != row[name]:
            yield name, "differs from an earlier row of this type. Name another type."
        if row[name] < 0 or (row[name] == 0 and name in ("capacity", "speed")):
            yield name, f"{row[name]:g} is too small. Give a number above 0."


def _blanks(cells: Row, kind: Row) -> Iterator[tuple[str, str]]:
    for name in (*_NEEDED, "capacity"):
        if name not in cells and name not in kind:
            yield name, "is missing. Add it."
