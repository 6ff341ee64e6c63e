"""The columns that an import looks for, and the headings under which it finds them."""

from collections.abc import Mapping
from typing import Any

from hybrid_relief.files.tables.layout import OTHER_HEADINGS
from hybrid_relief.files.tables.values import ValueKind
from hybrid_relief.importing.formats.closure_columns import CLOSURE_COLUMNS
from hybrid_relief.importing.formats.road_columns import FIELD_RULE_ROAD_COLUMNS, ROAD_COLUMNS

_Columns = dict[str, dict[str, tuple[Any, ...]]]

_COORDINATES = {
    "lat": (ValueKind.DEGREES, "latitude", "geo_lat", "y"),
    "lon": (ValueKind.DEGREES, "longitude", "lng", "long", "geo_lon", "x"),
}
# For each file and field: the kind of value, then the headings accepted besides the field's own name.
COLUMNS: _Columns = {
    "roads": ROAD_COLUMNS,
    "closures": CLOSURE_COLUMNS | _COORDINATES,
    "sites": {
        "id": (ValueKind.TEXT, "loc_code"),
        "name": (ValueKind.TEXT, "site", "town", "loc_name"),
        **_COORDINATES,
        "supply": (ValueKind.NUMBER, "stock"),
        "demand": (ValueKind.NUMBER, "need", "needed", "needed_amount"),
        "population": (ValueKind.NUMBER, "pop", "people", "inneed", "affected"),
        "priority": (ValueKind.SHARE,),
    },
    "fleet": {
        "type": (ValueKind.TEXT, "vehicle", "vehicle_type"),
        "depot": (ValueKind.TEXT, "base"),
        "count": (ValueKind.WHOLE, "number", "quantity"),
        "capacity": (ValueKind.NUMBER, "payload"),
        "speed": (ValueKind.NUMBER,),
        "cost_fixed": (ValueKind.NUMBER,),
        "cost_per_km": (ValueKind.NUMBER,),
        "cost_per_load_km": (ValueKind.NUMBER,),
    },
    "incidents": {
        **_COORDINATES,
        "date": (ValueKind.RAW, "event_date", "date_occurred"),
        "year": (ValueKind.WHOLE, "date_year"),
        "month": (ValueKind.WHOLE, "date_month"),
        "day": (ValueKind.WHOLE, "date_day"),
    },
}
# The further columns that are read under field rules.
FIELD_RULE_COLUMNS: _Columns = {
    "roads": FIELD_RULE_ROAD_COLUMNS,
    "sites": {
        "hub": (ValueKind.FLAG, *OTHER_HEADINGS["hub"]),
        "overnight": (ValueKind.FLAG, *OTHER_HEADINGS["overnight"]),
    },
    "fleet": {
        "weight": (ValueKind.NUMBER, *OTHER_HEADINGS["weight"]),
        "stop_minutes": (ValueKind.NUMBER, *OTHER_HEADINGS["stop_minutes"]),
        "handling_minutes": (ValueKind.NUMBER, *OTHER_HEADINGS["handling_minutes"]),
    },
    "incidents": {},
    "closures": {},
}
FIELDS = list(dict.fromkeys(field for role in COLUMNS for field in COLUMNS[role] | FIELD_RULE_COLUMNS[role]))


def columns_for(role: str, rules: str) -> dict[str, tuple[Any, ...]]:
    """Return the columns that are read from a file under a rule set. `role` is a key of COLUMNS."""
    return COLUMNS[role] | (FIELD_RULE_COLUMNS[role] if rules == "field" else {})


def headings_for(role: str, user_headings: Mapping[str, str], rules: str) -> dict[str, tuple[str, ...]]:
    """Return the accepted headings for each field of a file, the preferred one first.

    A heading that the user has named comes first, and is accepted for no other field.
    """
    columns = columns_for(role, rules)
    taken = {heading for field, heading in user_headings.items() if field in columns}
    headings = {}
    for field, (_, *others) in columns.items():
        usual = (str(name) for name in (field, *others) if name not in taken)
        headings[field] = (user_headings[field], *usual) if field in user_headings else tuple(usual)
    return headings
