"""The columns that an import looks for, and the headings under which it finds them."""

from collections.abc import Mapping

from hybrid_relief.files.tables.values import Kind

_PLACE = {
    "lat": (Kind.DEGREES, "latitude", "geo_lat", "y"),
    "lon": (Kind.DEGREES, "longitude", "lng", "long", "geo_lon", "x"),
}
# For each file and field: the kind of value, then the headings that are accepted beside the field's own name.
COLUMNS = {
    "roads": {
        "id": (Kind.TEXT,),
        "name": (Kind.TEXT, "ref"),
        "from": (Kind.TEXT, "name1", "origin", "source", "start", "town1"),
        "to": (Kind.TEXT, "name2", "destination", "target", "end", "town2"),
        "length": (Kind.NUMBER, "length_km", "distance", "distance_km", "km"),
        "speed": (Kind.RAW, "avgspeed", "speed_kph", "speed_kmh"),
        "maxspeed": (Kind.RAW,),
        "class": (Kind.TEXT, "highway", "fclass"),
        "oneway": (Kind.TEXT, "one_way"),
        "junction": (Kind.TEXT,),
        "bridge": (Kind.TEXT,),
        "tunnel": (Kind.TEXT,),
        "availability": (Kind.SHARE,),
        "damage": (Kind.SHARE, "flooded"),
        "assault": (Kind.SHARE,),
        "assault_min": (Kind.SHARE,),
    },
    "sites": {
        "id": (Kind.TEXT, "loc_code"),
        "name": (Kind.TEXT, "site", "town", "loc_name"),
        **_PLACE,
        "supply": (Kind.NUMBER, "stock"),
        "demand": (Kind.NUMBER, "need", "needed", "needed_amount"),
        "population": (Kind.NUMBER, "pop", "people", "inneed", "affected"),
        "priority": (Kind.SHARE,),
    },
    "fleet": {
        "type": (Kind.TEXT, "vehicle", "vehicle_type"),
        "depot": (Kind.TEXT, "base"),
        "count": (Kind.WHOLE, "number", "quantity"),
        "capacity": (Kind.NUMBER, "payload"),
        "speed": (Kind.NUMBER,),
        "cost_fixed": (Kind.NUMBER,),
        "cost_per_km": (Kind.NUMBER,),
        "cost_per_load_km": (Kind.NUMBER,),
    },
    "incidents": {
        **_PLACE,
        "date": (Kind.RAW, "event_date", "date_occurred"),
        "year": (Kind.WHOLE, "date_year"),
        "month": (Kind.WHOLE, "date_month"),
        "day": (Kind.WHOLE, "date_day"),
    },
}
FIELDS = list(dict.fromkeys(field for fields in COLUMNS.values() for field in fields))


def headings_for(role: str, chosen: Mapping[str, str]) -> dict[str, tuple[str, ...]]:
    """A heading that the user has named comes first, and means no other field."""
    taken = {heading for field, heading in chosen.items() if field in COLUMNS[role]}
    headings = {}
    for field, (_, *others) in COLUMNS[role].items():
        usual = (str(name) for name in (field, *others) if name not in taken)
        headings[field] = (chosen[field], *usual) if field in chosen else tuple(usual)
    return headings
