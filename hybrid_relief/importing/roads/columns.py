"""The columns that are read from a file of roads or of closures."""

from hybrid_relief.files.tables.vocabulary import OTHER_HEADINGS
from hybrid_relief.importing.columns import COORDINATES, Field, fields

ACCESS_TAGS = ("hgv", "motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
# Each of these words is a tag, and also a prefix of others, as in `destroyed:bridge`.
_LIFECYCLE = "construction disused abandoned ruins destroyed collapsed demolished razed removed"
LIFECYCLE_TAGS = _LIFECYCLE.split()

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

# The run-together headings are those of the Logistics Cluster's layers and of the UN's data model, UNSDI-T.
ROAD_COLUMNS = {
    "id": Field("text", "osm_id osmid"),
    "name": Field(
        "text", "road_name route_name street_name nom nom_de_la_route nombre nombre_de_la_via nome ref"
    ),
    "ref": Field("text", "road"),
    "from": Field("text", "name1 origin source start town1"),
    "to": Field("text", "name2 destination target end town2"),
    "length": Field("number"),
    "speed": Field("raw", "avgspeed speed_kph"),
    "class": Field("text", "fclass"),
    "road_type": Field("text", "road_class type"),
    **fields("text", "subtype reversed oneway"),  # Overture has the first, and OSMnx the second
    "status": Field("text", _STATUS),
    "operational_status": Field("text", "operationa"),
    "condition": Field("text", "road_condition"),
    "passable": Field("text", f"passability practicability open is_open {_PASSABLE}"),
    "currstatus": Field("text", "currstatus_physical"),
    **fields("text", "opstatus curntprac folder"),
    "closed": Field("text", f"blocked {_CLOSED}"),
    **fields("share", "availability assault assault_min"),
    "damage": Field("share", "flooded"),
    **fields("text", " ".join((_TEXT_TAGS, *LIFECYCLE_TAGS, *_COMPOUND_TAGS))),
    **fields("raw", f"max_weight {_NUMBER_TAGS} duration"),
    # A shapefile cuts a name to ten letters, which here could also be the start of another field.
    "motor_vehicle": Field("text", "motor_vehi"),
    "construction": Field("text", "constructi"),
    "maxweightrating": Field("raw", "maxweightr"),
    "min_convoy": Field("whole", is_field_rule=True),
}

_END_WORDS = {"from": "from start begin origin debut inicio", "to": "to end destination fin"}
_AXIS_WORDS = {"lat": "lat latitude y", "lon": "lon long lng longitude x"}


def _end_field(end: str, axis: str) -> Field:
    """Return a coordinate of a closure's end, with headings such as `start_lat`, `lat_start`, `lat1`."""
    axes = _AXIS_WORDS[axis].split()
    pairs = (f"{one}_{other} {other}_{one}" for one in _END_WORDS[end].split() for other in axes)
    return Field("degrees", " ".join((*pairs, *(f"{word}{1 if end == 'from' else 2}" for word in axes))))


CLOSURE_COLUMNS = {
    "id": Field("text", "road_id osm_id osmid way_id roadid"),
    "name": Field("text", "road road_name route street bridge_name nom nombre roadnameen onme"),
    "ref": Field("text", "road_ref road_number route_number routenameen rtenme"),
    "from": Field("text", "origin start town1 name1 location_origin"),
    "to": Field("text", "destination end town2 name2 location_destination"),
    **{f"{end}_{axis}": _end_field(end, axis) for end in _END_WORDS for axis in _AXIS_WORDS},
    **{name: ROAD_COLUMNS[name] for name in ("status", "currstatus", "opstatus", "curntprac", "folder")},
    "practicability": Field("text", "passability"),
    "restriction": Field("text", "restrictions constraint"),
    **fields("text", "access condition"),
    "closed": Field("flag", _CLOSED),
    "passable": Field("text", f"{_PASSABLE} hgv"),
    "open": Field("flag", "is_open"),
    **fields("flag", "blocked impassable"),
    "availability": Field("share"),
    "max_weight": Field("raw", " ".join((*OTHER_HEADINGS["max_weight"], "totloadmt"))),
    "min_convoy": Field("whole"),
    **COORDINATES,
}
