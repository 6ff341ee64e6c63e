"""The columns that an import looks for in a road map or road table, and their headings."""

from typing import Any

from hybrid_relief.files.tables.layout import OTHER_HEADINGS
from hybrid_relief.files.tables.values import ValueKind

# For each field: the kind of value, then the headings accepted besides the field's own name.
ROAD_COLUMNS: dict[str, tuple[Any, ...]] = {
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
}
# The further columns that are read under field rules.
FIELD_RULE_ROAD_COLUMNS: dict[str, tuple[Any, ...]] = {
    "ref": (ValueKind.TEXT,),
    "min_convoy": (ValueKind.WHOLE, *OTHER_HEADINGS["min_convoy"]),
    "max_weight": (ValueKind.RAW, *OTHER_HEADINGS["max_weight"]),
    "maxweightrating": (ValueKind.RAW,),
}
