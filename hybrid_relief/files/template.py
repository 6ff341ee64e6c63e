"""The made-up operation that `hybrid-relief new` fills its template with."""

from typing import Any

from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.rule_names import unknown_rules

_TABLES: dict[str, list[tuple[Any, ...]]] = {
    "nodes": [
        ("id", "name", "lat", "lon", "supply", "demand", "priority"),
        ("port", "Port warehouse", 10.0, 20.0, 60, 0, 0),
        ("junction", "Junction", 10.1, 20.2, 0, 0, 0),
        ("hill", "Hill camp", 10.35, 20.25, 0, 30, 1),
        ("river", "River village", 10.05, 20.45, 0, 25, 0),
        ("market", "Market town", 10.3, 20.5, 10, 20, 0.5),
    ],
    "roads": [
        ("id", "from", "to", "length", "speed", "availability", "assault"),
        ("coast", "port", "junction", 28, 70, 1, 0.01),
        ("track", "port", "hill", 55, 30, 0.7, 0.02),
        ("north", "junction", "hill", 34, 50, 0.95, 0.1),
        ("ford", "junction", "river", 31, 40, 0.8, 0.05),
        ("ridge", "hill", "market", 33, 45, 0.9, 0.2),
        ("valley", "river", "market", 32, 50, 0.95, 0.02),
    ],
    "vehicle_types": [
        ("id", "capacity", "speed", "cost_fixed", "cost_per_km", "cost_per_load_km"),
        ("lorry", 10, 50, 150, 1.5, 0.02),
        ("pickup", 2, 80, 40, 0.5, 0.02),
    ],
    "fleet": [
        ("type", "depot", "count"),
        ("lorry", "port", 5),
        ("pickup", "port", 6),
        ("pickup", "market", 3),
    ],
}

# What the field rules add or change, by table and row. There are few vehicles, so they must shuttle.
_FIELD_VALUES: dict[str, dict[int, dict[str, Any]]] = {
    "nodes": {1: {"hub": True}, 3: {"overnight": False}},
    "roads": {
        0: {"name": "Coast Road"},
        1: {"name": "Hill Track"},
        2: {"name": "North Road"},
        3: {"name": "Ford Bridge", "max_weight": 8},
        4: {"name": "Ridge Road", "min_convoy": 2},
        5: {"name": "Valley Road"},
    },
    "vehicle_types": {
        0: {"weight": 17, "stop_minutes": 15, "handling_minutes": 6},
        1: {"weight": 5, "stop_minutes": 10, "handling_minutes": 6},
    },
    "fleet": {0: {"count": 2}, 1: {"count": 2}, 2: {"count": 1}},
}
_FIELD_SETTINGS = {"format": 2, "rules": "field", "shares": "fair", "day_start": "06:30", "day_end": "17:30"}


def example(rules: str) -> Instance:
    """Return the small example instance, under this rule set."""
    if problems := list(unknown_rules(rules)):
        raise InputError(problems)
    tables = {
        name: [dict(zip(head, row, strict=True)) for row in rows] for name, (head, *rows) in _TABLES.items()
    }
    about = "Made-up places and figures. The sheet `help` explains each column."
    settings = {"format": 1, "name": "example", "description": about, "currency": "USD"}
    if rules == "field":
        settings |= _FIELD_SETTINGS
        for name, changes in _FIELD_VALUES.items():
            tables[name] = [row | changes.get(index, {}) for index, row in enumerate(tables[name])]
    else:  # these rules allow no quick way to work out the amount
        settings["deliver"] = 60
    return Instance.from_dict(settings | tables)
