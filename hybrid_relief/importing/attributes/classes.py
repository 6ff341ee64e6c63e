"""Tells a line's class of road, in OpenStreetMap's terms, or that it is not a road."""

from functools import lru_cache

from hybrid_relief.files.tables.headings.words import plain_words, word_set
from hybrid_relief.importing.attributes import tags
from hybrid_relief.importing.attributes.tags import Row

CLASS_FIELDS = ("highway", "class", "road_type")
FERRY, UNKNOWN, NO_HIGHWAY = "ferry", "unknown", "no highway"
# Assumed speeds of a loaded convoy, in km/h, by OpenStreetMap's road classes.
CLASS_SPEEDS = {
    "motorway": 90,
    "trunk": 70,
    "primary": 60,
    "secondary": 50,
    "tertiary": 40,
    "unclassified": 30,
    "residential": 25,
    "service": 15,
    "track": 15,
    UNKNOWN: 15,
    "living_street": 10,
    FERRY: 10,
}
_SYNONYMS = {
    **{"road": UNKNOWN, "yes": UNKNOWN, "ford": UNKNOWN, "minor": "unclassified", "piste": "track"},
    **dict.fromkeys(("chemin_de_fer", "voie_ferree", "via_ferrea", "standard_gauge"), "railway"),
    "piste_cyclable": "cycleway",
}
# The other values of `highway`.
_NOT_ROADS = word_set(
    "footway footpath steps cycleway bridleway pedestrian sidewalk elevator via_ferrata busway bus_guideway "
    "bus_stop raceway proposed planned construction abandoned disused razed demolished dismantled destroyed "
    "pieton pietonne pietonnier pedestre peatonal ciclovia"
)
# Lines that a road may be named after, as in "canal road". Most are classes of Geofabrik's other layers.
_OTHER_LINES = word_set(
    "path trail rail railway railroad light_rail narrow_gauge subway tram monorail funicular river stream "
    "canal drain ditch waterway coastline boundary pipeline sentier sendero senda trilha "
    "ferrocarril ferrovia riviere fleuve rio"
)
_ONLY_ALONE = word_set("corridor platform escape")  # a planner's "main corridor" is a road
_ROAD_WORDS = word_set("road roads street highway route rue piste carretera camino estrada").union(
    CLASS_SPEEDS
) - {"track"}
_OPEN_BY_PERMISSION = ("pedestrian", "busway")  # wide enough for a lorry
_OTHER_KINDS = ("waterway", "railway", "aerialway", "power", "boundary", "natural")


def road_class(row: Row, by_highway: bool, has_classes: bool) -> str:
    """Return a key of CLASS_SPEEDS, or "" in a file with no classes, or else what the line is instead.

    If `by_highway` is true, the layer follows OpenStreetMap, where a line is a road only by its `highway`. Of
    several classes the worst counts.
    """
    if "ferry" in tags.words(row, "route") or (tags.is_set(row, "ferry") and "highway" not in row):
        return FERRY
    classes = [
        _known_class(word) or (f"highway={word}" if by_highway else UNKNOWN)
        for word in tags.words(row, "highway")
    ]
    others = tags.words(row, "class") + ([] if by_highway else tags.words(row, "road_type"))
    classes += [name for word in others if (name := _known_class(word)) not in ("", UNKNOWN)]
    if not classes:
        return NO_HIGHWAY if by_highway else UNKNOWN if has_classes else ""
    worst = min(classes, key=_quality)
    if worst in _OPEN_BY_PERMISSION and row.get("hgv", row.get("motor_vehicle")) in ("yes", "delivery"):
        return "living_street"
    return worst


def other_kind(row: Row) -> str:
    """Return the tag that makes a line with no `highway` something else, such as "waterway=river", or ""."""
    if row.get("subtype") in ("rail", "water") and "highway" not in row:  # as Overture marks them
        return f"subtype={row['subtype']}"
    kinds = (kind for kind in _OTHER_KINDS if "highway" not in row and tags.is_set(row, kind))
    return next((f"{kind}={row[kind]}" for kind in kinds), "")


def is_road(name: str) -> bool:
    """Return whether a result of `road_class` is a road or a ferry."""
    return not name or name in CLASS_SPEEDS


def has_known_class(row: Row, field: str) -> bool:
    """Return whether a row's field names one of OpenStreetMap's classes, be it a road or not."""
    return any(_known_class(word) not in ("", UNKNOWN) for word in tags.words(row, field))


@lru_cache(maxsize=4096)
def _known_class(text: str) -> str:
    """Return the class in a text such as "trunk_link", "track_grade3" or "primary road", or ""."""
    words = [word.rstrip("0123456789") for word in plain_words(text)]
    whole = _SYNONYMS.get("_".join(words), "_".join(words))
    if any(whole in names for names in (CLASS_SPEEDS, _NOT_ROADS, _OTHER_LINES, _ONLY_ALONE)):
        return whole
    others = _NOT_ROADS | _OTHER_LINES if _ROAD_WORDS.isdisjoint(words) else _NOT_ROADS
    return min((word for word in words if word in CLASS_SPEEDS or word in others), key=_quality, default="")


def _quality(name: str) -> tuple[int, bool]:
    return CLASS_SPEEDS.get(name, 0), name in _OPEN_BY_PERMISSION
