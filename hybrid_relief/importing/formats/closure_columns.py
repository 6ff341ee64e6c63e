"""The columns that an import looks for in a file of closures, and their headings."""

from typing import Any

from hybrid_relief.files.tables.headings.vocabulary import OTHER_HEADINGS
from hybrid_relief.files.tables.values import ValueKind

# Each of these is a field, so that none hides another. Of the words, the most direct come first.
STATUS_FIELDS = (
    *("status", "currstatus", "opstatus", "access"),
    *("practicability", "curntprac", "restriction", "condition"),
)
CLOSED_FIELDS, OPEN_FIELDS = ("closed", "blocked", "impassable"), ("open", "passable")

# For each field: the kind of value, then the headings accepted besides the field's own name. The run-together
# ones are those of the Logistics Cluster's layers and of the UN's transport data model, UNSDI-T.
CLOSURE_COLUMNS: dict[str, tuple[Any, ...]] = {
    "id": (ValueKind.TEXT, "road_id", "osm_id", "osmid", "way_id", "roadid"),
    "name": (
        ValueKind.TEXT,
        "road",
        "road_name",
        "route",
        "street",
        "bridge_name",
        "nom",
        "nombre",
        "roadnameen",
        "onme",
    ),
    "ref": (ValueKind.TEXT, "road_ref", "road_number", "route_number", "routenameen", "rtenme"),
    "from": (ValueKind.TEXT, "origin", "start", "town1", "name1", "location_origin"),
    "to": (ValueKind.TEXT, "destination", "end", "town2", "name2", "location_destination"),
    "status": (ValueKind.TEXT, "road_status", "current_status", "access_status", "statut", "etat", "estado"),
    "currstatus": (ValueKind.TEXT, "currstatus_physical"),
    "practicability": (ValueKind.TEXT, "passability"),
    "restriction": (ValueKind.TEXT, "restrictions", "constraint"),
    **dict.fromkeys(("opstatus", "curntprac", "access", "condition"), (ValueKind.TEXT,)),
    "folder": (ValueKind.TEXT,),  # of a KML file
    "closed": (ValueKind.FLAG, "is_closed"),
    "open": (ValueKind.FLAG, "is_open"),
    **dict.fromkeys(("blocked", "impassable", "passable"), (ValueKind.FLAG,)),
    "availability": (ValueKind.SHARE,),
    "max_weight": (ValueKind.RAW, *OTHER_HEADINGS["max_weight"], "totloadmt"),
    "min_convoy": (ValueKind.WHOLE, *OTHER_HEADINGS["min_convoy"]),
}
