"""The columns that an import looks for in a file of closures, and their headings."""

from typing import Any

from hybrid_relief.files.tables.headings.vocabulary import OTHER_HEADINGS
from hybrid_relief.files.tables.parsing.kinds import ValueKind
from hybrid_relief.importing.formats.road_columns import CLOSED_HEADINGS, PASSABLE_HEADINGS, STATUS_HEADINGS

# Each of these is a field, so that none hides another. Of the words, the most direct come first.
STATUS_FIELDS = (
    *("status", "currstatus", "opstatus", "passable", "access"),
    *("practicability", "curntprac", "restriction", "condition"),
)
CLOSED_FIELDS, OPEN_FIELDS = ("closed", "blocked", "impassable"), ("open",)
YES_IS_OPEN = ("passable", "access", "practicability")  # these hold a status, or a yes or a no
END_FIELDS = ("from_lon", "from_lat", "to_lon", "to_lat")
_NAMES = "road road_name route street bridge_name nom nombre roadnameen onme"
_END_WORDS = {"from": "from start begin origin debut inicio", "to": "to end destination fin"}
_AXIS_WORDS = {"lat": "lat latitude y", "lon": "lon long lng longitude x"}


def _end_headings(end: str, axis: str) -> list[str]:
    """Return the headings for a coordinate of one end, such as `start_lat`, `lat_start` and `lat1`."""
    pairs = [(one, other) for one in _END_WORDS[end].split() for other in _AXIS_WORDS[axis].split()]
    numbered = [f"{word}{1 if end == 'from' else 2}" for word in _AXIS_WORDS[axis].split()]
    return ["_".join(words) for pair in pairs for words in (pair, pair[::-1])] + numbered


# For each field: the kind of value, then the headings accepted besides the field's own name. The run-together
# ones are those of the Logistics Cluster's layers and of the UN's transport data model, UNSDI-T.
CLOSURE_COLUMNS: dict[str, tuple[Any, ...]] = {
    "id": (ValueKind.TEXT, "road_id", "osm_id", "osmid", "way_id", "roadid"),
    "name": (ValueKind.TEXT, *_NAMES.split()),
    "ref": (ValueKind.TEXT, "road_ref", "road_number", "route_number", "routenameen", "rtenme"),
    "from": (ValueKind.TEXT, "origin", "start", "town1", "name1", "location_origin"),
    "to": (ValueKind.TEXT, "destination", "end", "town2", "name2", "location_destination"),
    **{
        f"{end}_{axis}": (ValueKind.DEGREES, *_end_headings(end, axis))
        for end in _END_WORDS
        for axis in _AXIS_WORDS
    },
    "status": (ValueKind.TEXT, *STATUS_HEADINGS),
    "currstatus": (ValueKind.TEXT, "currstatus_physical"),
    "practicability": (ValueKind.TEXT, "passability"),
    "restriction": (ValueKind.TEXT, "restrictions", "constraint"),
    **dict.fromkeys(("opstatus", "curntprac", "access", "condition"), (ValueKind.TEXT,)),
    "folder": (ValueKind.TEXT,),  # of a KML file
    "closed": (ValueKind.FLAG, *CLOSED_HEADINGS),
    "passable": (ValueKind.TEXT, *PASSABLE_HEADINGS, "hgv"),
    "open": (ValueKind.FLAG, "is_open"),
    **dict.fromkeys(("blocked", "impassable"), (ValueKind.FLAG,)),
    "availability": (ValueKind.SHARE,),
    "max_weight": (ValueKind.RAW, *OTHER_HEADINGS["max_weight"], "totloadmt"),
    "min_convoy": (ValueKind.WHOLE, *OTHER_HEADINGS["min_convoy"]),
}
