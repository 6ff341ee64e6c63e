"""The made-up operation that `hybrid-relief new` fills its template with."""

from typing import Any

from hybrid_relief.problem.instance import Instance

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


def example() -> Instance:
    """Return the small example instance."""
    tables = {
        name: [dict(zip(head, row, strict=True)) for row in rows] for name, (head, *rows) in _TABLES.items()
    }
    about = "Made-up places and figures. The sheet `help` explains each column."
    settings = {"format": 1, "name": "example", "description": about, "currency": "USD", "deliver": 60}
    return Instance.from_dict(settings | tables)
