"""The columns that are read from a file of roads or of closures."""

from itertools import product

from hybrid_relief.files.tables.cells import ValueKind
from hybrid_relief.importing.layers import COORDINATES, Field, fields

VEHICLES = ("hgv", "motorcar", "motor_vehicle", "vehicle", "access")  # access tags, the most specific first


def _keys(*parts: str) -> str:
    """Return the keys that are made of one word from each part, in which `-` stands for none."""
    return " ".join("_".join(words).replace("_-", "") for words in product(*map(str.split, parts)))


def _repeatable(kind: ValueKind, *headings: str) -> Field:
    return Field(kind, " ".join(headings), is_repeatable=True)


_WHEN = "- forward backward", "- conditional"  # OpenStreetMap may add these to the key of any limit
_STAGES = "construction disused abandoned ruins destroyed collapsed demolished razed removed"

# The run-together headings are those of the Logistics Cluster, Copernicus, and the UN's data model UNSDI-T.
_STATUS = """
    road_status current_status access_status route_status road_state operational_status operationa condition
    road_condition restriction restrictions constraint statut etat estado etat_de_la_route etat_route
    statut_de_la_route estado_de_la_via estado_de_la_carretera estado_da_estrada currstatus
    currstatus_physical currstatus_operational opstatus curntprac damage_gra damage_grade
"""
_PASSABLE = """
    open is_open passability practicability accessible accessibility road_open road_passable road_access
    road_accessibility trucks lorries truck_access trucks_allowed open_to_trucks passable_by_truck
    passable_for_trucks accessibilite praticable praticabilite camions accesible accesibilidad transitable
    transitabilidad camiones
"""
_CLOSED = """
    blocked impassable is_closed road_closed road_blocked closed_to_trucks fermee route_fermee cerrada
    via_cerrada
"""
_LIMITS = {
    "status": _repeatable("text", _STATUS),
    "passable": _repeatable("text", _PASSABLE),  # this and the next hold a status, or a yes or a no
    "closed": _repeatable("text", _CLOSED),
    "folder": Field("text"),
    "availability": _repeatable("share"),
    "max_weight": _repeatable(
        "raw", "totloadmt maxweightr", _keys("maxweight maxweightrating", "- hgv", *_WHEN)
    ),
    "min_convoy": _repeatable("whole"),
}
_OTHER_TAGS = """
    highway route ferry waterway railway aerialway power boundary natural junction bridge tunnel ford barrier
    locked hazard ice_road winter_road smoothness surface tracktype seasonal flood_prone 4wd_only
    subtype reversed
"""

ROAD_COLUMNS = _LIMITS | {
    "id": Field("text", "osm_id osmid"),
    "name": Field(
        "text", "road_name route_name street_name nom nom_de_la_route nombre nombre_de_la_via nome ref"
    ),
    "ref": Field("text", "road"),
    "from": Field("text", "name1 origin source start town1"),
    "to": Field("text", "name2 destination target end town2"),
    "length": Field("number"),
    "speed": Field("raw", "avgspeed speed_kph"),
    "duration": Field("raw", "travel_time driving_time journey_time time hours minutes duree temps duracion"),
    "class": _repeatable("text", "fclass ntlclass road_class road_type type"),
    "mode": Field("text", "transport_mode mode_of_transport transport modality mode_de_transport modo"),
    "damage": _repeatable("share", "flooded"),
    **dict.fromkeys(("assault", "assault_min"), _repeatable("share")),
    "min_convoy": _LIMITS["min_convoy"]._replace(is_field_rule=True),
    "access": _repeatable("text", _keys(" ".join(VEHICLES), *_WHEN)),
    "oneway": _repeatable("text", _keys("oneway", "- " + " ".join(VEHICLES[:-1]), "- conditional")),
    "maxspeed": _repeatable("raw", _keys("maxspeed", "- hgv practical", "- forward backward")),
    "maxheight": _repeatable("raw", _keys("maxheight", "- hgv physical", *_WHEN)),
    "maxwidth": _repeatable("raw", _keys("maxwidth", "- hgv physical", *_WHEN), "width est_width"),
    **{name: _repeatable("text", _keys(name, "- hgv", *_WHEN)) for name in ("maxaxleload", "maxlength")},
    "lifecycle": _repeatable(
        "text", _keys(_STAGES, "- bridge tunnel"), "proposed was_bridge destroyed_highway collapsed_highway"
    ),
    **fields("text", _OTHER_TAGS),
}

_END_WORDS = {"from": "from start begin origin debut inicio", "to": "to end destination fin"}
_AXIS_WORDS = {"lat": "lat latitude y", "lon": "lon long lng longitude x"}

CLOSURE_COLUMNS = _LIMITS | {
    "id": Field("text", "road_id osm_id osmid way_id roadid"),
    "name": Field("text", "road road_name route street bridge_name nom nombre roadnameen onme"),
    "ref": Field("text", "road_ref road_number route_number routenameen rtenme"),
    "from": Field("text", "origin start town1 name1 location_origin"),
    "to": Field("text", "destination end town2 name2 location_destination"),
    "passable": _repeatable("text", _PASSABLE, "access hgv"),
    "start_date": Field("text", "date_start from_date date_from valid_from closed_from since date_debut"),
    "end_date": Field("text", "date_end to_date date_to valid_to valid_until until closed_until date_fin"),
    **COORDINATES,
    # Such as `start_lat`, `lat_start` and `lat1`
    **{
        f"{end}_{axis}": Field("degrees", f"{_keys(ends, axes)} {_keys(axes, f'{ends} {number}')}")
        for number, (end, ends) in enumerate(_END_WORDS.items(), 1)
        for axis, axes in _AXIS_WORDS.items()
    },
}
