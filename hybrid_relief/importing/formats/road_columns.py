"""The columns that an import looks for in a road map or road table, and their headings."""

from typing import Any

from hybrid_relief.files.tables.headings.vocabulary import OTHER_HEADINGS
from hybrid_relief.files.tables.parsing.kinds import ValueKind

_NAME = "road_name route_name street_name nom nom_de_la_route nombre nombre_de_la_via nome"
# Headings that roads and closures share. Under the last two, a cell may be a yes or a no.
_STATUS = """
    road_status current_status access_status route_status road_state statut etat estado
    etat_de_la_route etat_route statut_de_la_route estado_de_la_via estado_de_la_carretera estado_da_estrada
"""
_PASSABLE = """
    accessible accessibility road_open road_passable road_access road_accessibility trucks lorries
    truck_access trucks_allowed open_to_trucks passable_by_truck passable_for_trucks accessibilite praticable
    praticabilite camions accesible accesibilidad transitable transitabilidad camiones
"""
_CLOSED = "is_closed road_closed road_blocked closed_to_trucks fermee route_fermee cerrada via_cerrada"
STATUS_HEADINGS, PASSABLE_HEADINGS, CLOSED_HEADINGS = _STATUS.split(), _PASSABLE.split(), _CLOSED.split()

ACCESS_TAGS = ("hgv", "motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
# Each of these words is a tag, and also a prefix of others, as in `destroyed:bridge`.
LIFECYCLE_TAGS = (
    *("construction", "disused", "abandoned", "ruins"),
    *("destroyed", "collapsed", "demolished", "razed", "removed"),
)
# OpenStreetMap's tags that are read under their own names. Each is a field, so that none hides another.
_TEXT_TAGS = """
    highway route ferry waterway railway aerialway power boundary natural junction bridge tunnel ford barrier
    locked access vehicle motorcar hgv impassable proposed hazard ice_road winter_road oneway_conditional
    smoothness surface tracktype seasonal flood_prone 4wd_only maxaxleload maxlength access_conditional
    vehicle_conditional motor_vehicle_conditional motorcar_conditional hgv_conditional maxweight_conditional
"""
_NUMBER_TAGS = """
    maxspeed maxspeed_hgv maxspeed_forward maxspeed_backward maxspeed_practical maxweight maxweight_hgv
    maxweightrating_hgv maxweight_forward maxweight_backward maxheight maxheight_physical maxwidth
    maxwidth_physical width est_width
"""
_COMPOUND_TAGS = (
    *(f"{stage}_{part}" for stage in (*LIFECYCLE_TAGS, "was") for part in ("bridge", "tunnel", "highway")),
    *(f"{mode}_{way}" for mode in ACCESS_TAGS for way in ("forward", "backward")),
    *(f"oneway_{mode}" for mode in ACCESS_TAGS[:-1]),
)

# For each field: the kind of value, then the headings accepted besides the field's own name.
ROAD_COLUMNS: dict[str, tuple[Any, ...]] = {
    "id": (ValueKind.TEXT, "osm_id", "osmid"),
    "name": (ValueKind.TEXT, *_NAME.split(), "ref"),
    "ref": (ValueKind.TEXT, "road"),
    "from": (ValueKind.TEXT, "name1", "origin", "source", "start", "town1"),
    "to": (ValueKind.TEXT, "name2", "destination", "target", "end", "town2"),
    "length": (ValueKind.NUMBER, "length_km", "distance", "distance_km", "km"),
    "speed": (ValueKind.RAW, "avgspeed", "speed_kph", "speed_kmh"),
    "class": (ValueKind.TEXT, "fclass"),
    "road_type": (ValueKind.TEXT, "road_class", "type"),
    "subtype": (ValueKind.TEXT,),  # Overture's
    "reversed": (ValueKind.TEXT,),  # OSMnx's mark of an edge that runs against its way
    "oneway": (ValueKind.TEXT, "one_way"),
    "status": (ValueKind.TEXT, *STATUS_HEADINGS),
    "operational_status": (ValueKind.TEXT, "operationa"),
    "condition": (ValueKind.TEXT, "road_condition"),
    "passable": (ValueKind.TEXT, "passability", "practicability", "open", "is_open", *PASSABLE_HEADINGS),
    # The coded columns of the Logistics Cluster's layers and of UNSDI-T
    "currstatus": (ValueKind.TEXT, "currstatus_physical"),
    **dict.fromkeys(("opstatus", "curntprac"), (ValueKind.TEXT,)),
    "closed": (ValueKind.TEXT, "blocked", *CLOSED_HEADINGS),
    "folder": (ValueKind.TEXT,),
    "availability": (ValueKind.SHARE,),
    "damage": (ValueKind.SHARE, "flooded"),
    "assault": (ValueKind.SHARE,),
    "assault_min": (ValueKind.SHARE,),
    "max_weight": (ValueKind.RAW, *OTHER_HEADINGS["max_weight"]),
    **dict.fromkeys((*_TEXT_TAGS.split(), *LIFECYCLE_TAGS, *_COMPOUND_TAGS), (ValueKind.TEXT,)),
    **dict.fromkeys(_NUMBER_TAGS.split(), (ValueKind.RAW,)),
    # A shapefile cuts a name to ten letters, which here could also be the start of another field.
    "motor_vehicle": (ValueKind.TEXT, "motor_vehi"),
    "construction": (ValueKind.TEXT, "constructi"),
    "maxweightrating": (ValueKind.RAW, "maxweightr"),
    "duration": (ValueKind.RAW,),
}
# The further columns that are read under field rules.
FIELD_RULE_ROAD_COLUMNS: dict[str, tuple[Any, ...]] = {
    "min_convoy": (ValueKind.WHOLE, *OTHER_HEADINGS["min_convoy"]),
}
