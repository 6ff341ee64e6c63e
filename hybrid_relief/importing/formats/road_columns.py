"""The columns that an import looks for in a road map or road table, and their headings."""

from typing import Any

from hybrid_relief.files.tables.headings.vocabulary import OTHER_HEADINGS
from hybrid_relief.files.tables.values import ValueKind

# OpenStreetMap's tags that are read under their own names. Each is a field, so that none hides another.
_TEXT_TAGS = """
    highway route ferry waterway railway aerialway power boundary natural junction bridge tunnel ford barrier
    locked access vehicle motorcar hgv impassable construction proposed disused abandoned destroyed collapsed
    smoothness surface tracktype seasonal flood_prone 4wd_only maxaxleload maxlength access_conditional
    vehicle_conditional motor_vehicle_conditional motorcar_conditional hgv_conditional maxweight_conditional
"""
_NUMBER_TAGS = """
    maxspeed maxspeed_hgv maxspeed_forward maxspeed_backward maxspeed_practical maxweight maxweight_hgv
    maxweightrating_hgv maxweight_forward maxweight_backward maxheight maxheight_physical maxwidth
    maxwidth_physical
"""

# For each field: the kind of value, then the headings accepted besides the field's own name.
ROAD_COLUMNS: dict[str, tuple[Any, ...]] = {
    "id": (ValueKind.TEXT, "osm_id", "osmid"),
    "name": (ValueKind.TEXT, "ref"),
    "ref": (ValueKind.TEXT,),
    "from": (ValueKind.TEXT, "name1", "origin", "source", "start", "town1"),
    "to": (ValueKind.TEXT, "name2", "destination", "target", "end", "town2"),
    "length": (ValueKind.NUMBER, "length_km", "distance", "distance_km", "km"),
    "speed": (ValueKind.RAW, "avgspeed", "speed_kph", "speed_kmh"),
    "class": (ValueKind.TEXT, "fclass"),
    "road_type": (ValueKind.TEXT, "road_class", "type"),
    "oneway": (ValueKind.TEXT, "one_way"),
    "status": (ValueKind.TEXT, "road_status", "current_status", "access_status", "statut", "etat", "estado"),
    "operational_status": (ValueKind.TEXT, "operationa"),
    "condition": (ValueKind.TEXT, "road_condition"),
    "passable": (ValueKind.TEXT, "passability", "practicability", "accessible", "open", "is_open"),
    # The coded columns of the Logistics Cluster's layers and of UNSDI-T
    "currstatus": (ValueKind.TEXT, "currstatus_physical"),
    **dict.fromkeys(("opstatus", "curntprac"), (ValueKind.TEXT,)),
    "closed": (ValueKind.TEXT, "is_closed", "blocked"),
    "folder": (ValueKind.TEXT,),
    "availability": (ValueKind.SHARE,),
    "damage": (ValueKind.SHARE, "flooded"),
    "assault": (ValueKind.SHARE,),
    "assault_min": (ValueKind.SHARE,),
    "max_weight": (ValueKind.RAW, *OTHER_HEADINGS["max_weight"]),
    **dict.fromkeys(_TEXT_TAGS.split(), (ValueKind.TEXT,)),
    **dict.fromkeys(_NUMBER_TAGS.split(), (ValueKind.RAW,)),
    # A shapefile cuts a name to ten letters, which here could also be the start of another field.
    "motor_vehicle": (ValueKind.TEXT, "motor_vehi"),
    "maxweightrating": (ValueKind.RAW, "maxweightr"),
    "duration": (ValueKind.RAW,),
}
# The further columns that are read under field rules.
FIELD_RULE_ROAD_COLUMNS: dict[str, tuple[Any, ...]] = {
    "min_convoy": (ValueKind.WHOLE, *OTHER_HEADINGS["min_convoy"]),
}
