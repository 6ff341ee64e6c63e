"""A field instance and a plan for it, small enough to follow by hand.

    Store ── j1 ── Hub ── Camp ── Bay        Driving hours are 06:00 to 11:00, and a km takes a minute.

Trucks x and y take 5 t each to the hub together. x drives on to the camp and the bay, and both sleep at the
hub. On day 2, x takes y's load to the camp, and they drive home together.
"""

from hybrid_relief.problem.instance import Instance
from tests.cases import plan_of

CONVOYS = (
    ("sj", "S", "j1", 20, 50, {"x": 5, "y": 5}),
    ("jh", "j1", "H", 50, 80, {"x": 5, "y": 5}),
    ("ha", "H", "A", 80, 140, {"x": 5}),
    ("ab", "A", "B", 156, 186, {"x": 2}),
    ("ab", "B", "A", 200, 230, {"x": 0}),
    ("ha", "A", "H", 230, 290, {"x": 0}),
    ("ha", "H", "A", 1440, 1500, {"x": 5}),
    ("ha", "A", "H", 1520, 1580, {"x": 0}),
    ("jh", "H", "j1", 1580, 1610, {"x": 0, "y": 0}),
    ("sj", "j1", "S", 1610, 1640, {"x": 0, "y": 0}),
)


def two_days(**changes):
    """The instance. Each keyword is the id of a node, road or vehicle type, with the fields to change."""
    tables = {
        "nodes": [
            {"id": "S", "name": "Store", "lon": 0, "lat": 0, "supply": 20},
            {"id": "j1", "lon": 0.2, "lat": 0, "overnight": False},
            {"id": "H", "name": "Hub", "lon": 0.4, "lat": 0, "hub": True},
            {"id": "A", "name": "Camp", "lon": 0.4, "lat": 0.4, "demand": 12},
            {"id": "B", "name": "Bay", "lon": 0.2, "lat": 0.4, "demand": 2},
        ],
        "roads": [
            {"id": "sj", "from": "S", "to": "j1", "length": 30, "speed": 60, "name": "RN1"},
            {"id": "jh", "from": "j1", "to": "H", "length": 30, "speed": 60, "name": "RN1", "min_convoy": 2},
            {"id": "ha", "from": "H", "to": "A", "length": 60, "speed": 60},
            {"id": "ab", "from": "A", "to": "B", "length": 30, "speed": 60, "max_weight": 8},
            {"id": "sb", "from": "S", "to": "B", "length": 90, "speed": 60, "availability": 0},
        ],
        "vehicle_types": [
            {"id": "truck", "capacity": 5, "speed": 60, "cost_per_km": 1, "weight": 8}
            | {"stop_minutes": 10, "handling_minutes": 2}
        ],
    }
    top = {"format": 2, "rules": "field", "name": "two days", "deliver": 10}
    top |= {"day_start": "06:00", "day_end": "11:00", "fleet": [{"type": "truck", "depot": "S", "count": 2}]}
    rows = {name: [row | changes.get(row["id"], {}) for row in table] for name, table in tables.items()}
    return Instance.from_dict(top | rows | changes.get("top", {}))


def two_day_plan(convoys=CONVOYS):
    return plan_of(two_days(), *convoys).model_copy(update={"format": 2})
