"""The columns that an import looks for, and the headings under which it finds them."""

from collections.abc import Mapping
from typing import Any

from hybrid_relief.files.tables.headings.matching import Chosen
from hybrid_relief.files.tables.headings.vocabulary import OTHER_HEADINGS
from hybrid_relief.files.tables.parsing.kinds import ValueKind
from hybrid_relief.importing.formats.closure_columns import CLOSURE_COLUMNS
from hybrid_relief.importing.formats.road_columns import FIELD_RULE_ROAD_COLUMNS, ROAD_COLUMNS

_Columns = dict[str, dict[str, tuple[Any, ...]]]

_COORDINATES = {
    "lat": (ValueKind.DEGREES, "latitude", "geo_lat", "y"),
    "lon": (ValueKind.DEGREES, "longitude", "lng", "long", "geo_lon", "x"),
}
_BOTH_COORDINATES = """
    gps_coordinates gps coords coordinate gps_coords gps_location gps_position gps_point geopoint geolocation
    geo_coord position lat_lon lat_long lat_lng latitude_longitude lon_lat long_lat longitude_latitude wkt
    geometry coordonnees coordonnees_gps coordenadas coordenadas_gps
"""
_POSITION = _COORDINATES | {"coordinates": (ValueKind.TEXT, *_BOTH_COORDINATES.split())}
_SITE_NAMES = """
    site town loc_name site_name camp_name camp settlement_name settlement location_name location village_name
    village town_name city place_name place community facility_name facility school_name warehouse_name
    warehouse distribution_point fdp locality nom nom_du_site nom_site lieu localite ville nom_de_la_localite
    nombre nombre_del_sitio sitio lugar localidad comunidad campamento albergue ciudad
"""
# For each file and field: the kind of value, then any headings besides the field's name and OTHER_HEADINGS.
COLUMNS: _Columns = {
    "roads": ROAD_COLUMNS,
    "closures": CLOSURE_COLUMNS | _COORDINATES,
    "sites": {
        "id": (ValueKind.TEXT, "loc_code", "site_id", "site_code", "ssid", "camp_id"),
        "name": (ValueKind.TEXT, *_SITE_NAMES.split()),
        **_POSITION,
        "supply": (ValueKind.NUMBER,),
        "demand": (ValueKind.NUMBER,),
        "population": (ValueKind.NUMBER,),
        "priority": (ValueKind.SHARE,),
        "unit": (ValueKind.TEXT,),
    },
    "fleet": {
        "type": (ValueKind.TEXT,),
        "depot": (ValueKind.TEXT,),
        "count": (ValueKind.WHOLE,),
        "capacity": (ValueKind.NUMBER,),
        "unit": (ValueKind.TEXT,),
        "speed": (ValueKind.NUMBER, "max_speed", "top_speed"),
        "cost_fixed": (ValueKind.NUMBER,),
        "cost_per_km": (ValueKind.NUMBER,),
        "cost_per_load_km": (ValueKind.NUMBER,),
        "weight": (ValueKind.NUMBER,),  # the paper's rules use it only to close weak roads
    },
    "incidents": {
        **_POSITION,
        "date": (ValueKind.RAW, "event_date", "date_occurred", "incident_date", "date_start", "fecha"),
        "year": (ValueKind.WHOLE, "date_year", "annee", "ano"),
        "month": (ValueKind.WHOLE, "date_month", "mois", "mes"),
        "day": (ValueKind.WHOLE, "date_day", "jour", "dia"),
        # ACLED's columns
        **dict.fromkeys(
            ("event_id_cnty", "event_type", "sub_event_type", "geo_precision"), (ValueKind.TEXT,)
        ),
    },
}
# The further columns that are read under field rules.
FIELD_RULE_COLUMNS: _Columns = {
    "roads": FIELD_RULE_ROAD_COLUMNS,
    "sites": dict.fromkeys(("hub", "overnight"), (ValueKind.FLAG,)),
    "fleet": dict.fromkeys(("stop_minutes", "handling_minutes"), (ValueKind.NUMBER,)),
    "incidents": {},
    "closures": {},
}
FIELDS = list(dict.fromkeys(field for role in COLUMNS for field in COLUMNS[role] | FIELD_RULE_COLUMNS[role]))


def columns_for(role: str, rules: str) -> dict[str, tuple[Any, ...]]:
    """Return the columns that are read from a file under a rule set. `role` is a key of COLUMNS."""
    return COLUMNS[role] | (FIELD_RULE_COLUMNS[role] if rules == "field" else {})


def headings_for(role: str, user_headings: Mapping[str, str], rules: str) -> dict[str, tuple[str, ...]]:
    """Return the accepted headings for each field of a file, the preferred one first.

    A heading that the user has named comes first. A field for which the user has named none is left out.
    """
    headings = {}
    for field, (_, *others) in columns_for(role, rules).items():
        usual = tuple(dict.fromkeys((field, *others, *OTHER_HEADINGS.get(field, ()))))
        if field not in user_headings:
            headings[field] = usual
        elif chosen := str(user_headings[field] or "").strip():
            headings[field] = (Chosen(chosen), *usual)
    return headings
