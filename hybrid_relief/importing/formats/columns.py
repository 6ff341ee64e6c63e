"""The columns that an import looks for, and the headings under which it finds them."""

from collections.abc import Mapping

from hybrid_relief.files.tables.values import ValueKind

_COORDINATES = {
    "lat": (ValueKind.DEGREES, "latitude", "geo_lat", "y"),
    "lon": (ValueKind.DEGREES, "longitude", "lng", "long", "geo_lon", "x"),
}
# For each file and field: the kind of value, then the headings accepted besides the field's own name.
COLUMNS = {
    "roads": {
        "id": (ValueKind.TEXT,),
        "name": (ValueKind.TEXT, "ref"),
        "from": (ValueKind.TEXT, "name1", "origin", "source", "start", "town1"),
        "to": (ValueKind.TEXT, "name2", "destination", "target", "end", "town2"),
        "length": (ValueKind.NUMBER, "length_km", "distance", "distance_km", "km"),
        "speed": (ValueKind.RAW, "avgspeed", "speed_kph", "speed_kmh"),
        "maxspeed": (ValueKind.RAW,),
        "class": (ValueKind.TEXT, "highway", "fclass"),
        "oneway": (ValueKind.TEXT, "one_way"),
        "junction": (ValueKind.TEXT,),
        "bridge": (ValueKind.TEXT,),
        "tunnel": (ValueKind.TEXT,),
        "availability": (ValueKind.SHARE,),
        "damage": (ValueKind.SHARE, "flooded"),
        "assault": (ValueKind.SHARE,),
        "assault_min": (ValueKind.SHARE,),
    },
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
FIELDS = list(dict.fromkeys(field for fields in COLUMNS.values() for field in fields))


def headings_for(role: str, user_headings: Mapping[str, str]) -> dict[str, tuple[str, ...]]:
    """Return the accepted headings for each field of a file, the preferred one first.

    `role` is a key of COLUMNS. A heading that the user has named comes first, and is accepted for no other
    field.
    """
    taken = {heading for field, heading in user_headings.items() if field in COLUMNS[role]}
    headings = {}
    for field, (_, *others) in COLUMNS[role].items():
        usual = (str(name) for name in (field, *others) if name not in taken)
        headings[field] = (user_headings[field], *usual) if field in user_headings else tuple(usual)
    return headings
