"""How a reader declares the columns that it looks for, and the headings under which they are found."""

from collections.abc import Mapping
from typing import NamedTuple

from hybrid_relief.files.tables.cells import ValueKind
from hybrid_relief.files.tables.matching import Chosen
from hybrid_relief.files.tables.vocabulary import OTHER_HEADINGS


class Field(NamedTuple):
    """A field's kind of value, and its headings besides its own name and those in OTHER_HEADINGS."""

    kind: ValueKind
    headings: str = ""
    is_field_rule: bool = False  # it is read only under field rules
    is_repeatable: bool = False  # all its columns are read, under keys such as "status" and "status 2"


def fields(kind: ValueKind, names: str, is_field_rule: bool = False) -> dict[str, Field]:
    """Return some fields of one kind that have no other headings."""
    return dict.fromkeys(names.split(), Field(kind, "", is_field_rule))


COORDINATES = {
    "lat": Field("degrees", "latitude geo_lat y"),
    "lon": Field("degrees", "longitude lng long geo_lon x"),
}
_BOTH_COORDINATES = """
    gps_coordinates gps coords coordinate gps_coords gps_location gps_position gps_point geopoint geolocation
    geo_coord position lat_lon lat_long lat_lng latitude_longitude lon_lat long_lat longitude_latitude wkt
    geometry coordonnees coordonnees_gps coordenadas coordenadas_gps
"""
POSITION = COORDINATES | {"coordinates": Field("text", _BOTH_COORDINATES)}


def headings_for(
    columns: Mapping[str, Field], user_headings: Mapping[str, str]
) -> dict[str, tuple[str, ...]]:
    """Return the accepted headings for each field of a file, the preferred one first.

    A heading that the user has named comes first. A field for which the user has named none is left out.
    """
    headings = {}
    for field, (_, others, *_) in columns.items():
        usual = tuple(dict.fromkeys((field, *others.split(), *OTHER_HEADINGS.get(field, ()))))
        if field not in user_headings:
            headings[field] = usual
        elif chosen := str(user_headings[field] or "").strip():
            headings[field] = (Chosen(chosen), *usual)
    return headings
