"""Tells a road's class from its tags, and the speed at which it is driven."""

from functools import lru_cache

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import NOT_KNOWN
from hybrid_relief.files.tables.text import plain_words, word_set
from hybrid_relief.importing.roads.tags import AlikeRows, Doubt, Tag, stated_speed

FERRY, UNKNOWN, NO_HIGHWAY = "ferry", "unknown", "no highway"
UNKNOWN_SPEED = 40  # km/h, where the roads have no classes at all
# Assumed speeds of a loaded convoy, in km/h, by OpenStreetMap's road classes.
CLASS_SPEEDS = {
    **{"motorway": 90, "trunk": 70, "primary": 60, "secondary": 50, "tertiary": 40, "unclassified": 30},
    **{"residential": 25, "service": 15, "track": 15, UNKNOWN: 15, "living_street": 10, FERRY: 10},
}
# Assumed top speeds where an ordinary car could hardly pass. Other surfaces change nothing.
_ROUGH_SPEEDS = {"very_bad": 15, "horrible": 10, "grade5": 10, "track_grade5": 10, "sand": 15, "mud": 15}

OTHER_KINDS = ("waterway", "railway", "aerialway", "power", "boundary", "natural")
_SYNONYMS = {"": UNKNOWN, "yes": UNKNOWN, "ford": UNKNOWN, "minor": "unclassified", "piste": "track"}
_FILLERS = word_set("road roads link grade corridor route")
_WATER_AND_AIR = word_set("air airlift flight plane helicopter boat barge river canal sea riviere fleuve rio")
_NOT_ROADS = word_set(
    "path pathway foot_path footway footpath trail steps cycleway bridleway pedestrian sidewalk elevator "
    "corridor platform escape via_ferrata busway bus_guideway bus_stop raceway proposed planned construction "
    "abandoned disused razed demolished dismantled destroyed rail railway railroad light_rail narrow_gauge "
    "standard_gauge subway tram monorail funicular river canal stream drain ditch waterway coastline "
    "boundary pipeline sentier pieton chemin_pieton piste_cyclable chemin_de_fer voie_ferree sendero senda "
    "peatonal trilha ferrocarril ferrovia"
)
# A class with one of these words is a road of some kind, which is enough if its speed is stated.
_ROAD_WORDS = word_set(
    "road street highway bridge main national regional district local feeder rural urban paved unpaved "
    "tarmac asphalt gravel murram dirt earth route nationale rue goudron carretera estrada"
)
_ROAD_MODES = word_set("road roads truck trucks lorry land overland ground ferry route camion terrestre")
_CLASS = Doubt(
    "a class of road",
    "It may be a path that no lorry can drive.",
    {"A main road": "primary", "A track": "track", "Not for lorries": "path", "Another class": "CLASS"},
)
_MODE = Doubt("a way for lorries", "Only roads and ferries are planned.", {"Lorries can drive it": "road"})


def road_class(rows: AlikeRows, by_highway: bool) -> str:
    """Return a key of CLASS_SPEEDS, or "" in a file with no classes, or else what the line is instead.

    If `by_highway` is true, a line is a road only by its `highway`. Of several classes the worst counts.
    """
    is_map, has_highway = bool(rows.layer.shapes), bool(rows.of("highway"))
    tags = [tag for tag in rows.of("highway", "class") if not (rows.is_osm and tag.key == "type")]
    for tag in rows.of("mode"):
        if not (rows.is_osm or _ROAD_MODES.issuperset(plain_words(tag.text))):
            _ask_of_mode(rows, tag)
    if FERRY in rows.words("route") + rows.words("mode") or (rows.has("ferry") and not has_highway):
        return FERRY
    for tag in rows.of(*OTHER_KINDS, "subtype") if is_map and not has_highway else ():
        if tag.text in ("rail", "water") if tag.field == "subtype" else rows.has(tag.field):
            return str(tag)
    if by_highway and not has_highway:
        return NO_HIGHWAY
    found = [(tag, word, known_class(word)) for tag in tags for word in tag.words if word not in NOT_KNOWN]
    classes = [name for _, _, name in found if name not in ("", UNKNOWN)]
    for tag, word, name in found:
        words = set(plain_words(word))
        is_settled = classes or (rows.of("speed") and words & _ROAD_WORDS)
        if not name and rows.is_osm:
            classes += [f"highway={word}"] * (tag.field == "highway")
        elif word in _WATER_AND_AIR and not (name and is_map):
            _ask_of_mode(rows, tag)
        elif not name and (not is_settled or words & (_NOT_ROADS | _WATER_AND_AIR) - _FILLERS):
            rows.ask(tag, _CLASS)
    is_classed = not rows.layer.table.columns.keys().isdisjoint(("highway", "class"))
    return min(classes, key=lambda name: CLASS_SPEEDS.get(name, 0), default=UNKNOWN if is_classed else "")


def _ask_of_mode(rows: AlikeRows, tag: Tag) -> None:
    rows.ask(tag, _MODE, Answer.by("Leave these rows out", "without", f"{tag.column}={tag.text}"))


@lru_cache(maxsize=4096)
def known_class(text: str) -> str:
    """Return the class that a whole value such as "trunk_link" or "Primary road" names, or ""."""
    if (whole := "_".join(words := plain_words(text))) in _NOT_ROADS:
        return whole
    name = "_".join(word for word in words if word.rstrip("12345") not in _FILLERS)
    return name if name in CLASS_SPEEDS else _SYNONYMS.get(name, "")


def road_speed(rows: AlikeRows, name: str, unit: str, may_be_guess: bool) -> tuple[float, bool]:
    """Return the speed in km/h of a road of some class, and whether its tags state it.

    No limit is exceeded. Where no speed is given, `maxspeed` replaces that of the class, except on a track or
    a road of unknown class, and a rough surface lowers either. A speed that may be a guess only lowers that.
    """
    limits = {tag.key: kmh for tag in rows.of("maxspeed") if (kmh := stated_speed(tag, unit))}
    rough = (word for tag in rows.of("smoothness", "tracktype", "class", "surface") for word in tag.words)
    assumed = [_ROUGH_SPEEDS[word] for word in rough if word in _ROUGH_SPEEDS]
    assumed += [CLASS_SPEEDS["track"]] * rows.has("4wd_only")
    if "maxspeed" not in limits or name in ("track", UNKNOWN):
        assumed.append(CLASS_SPEEDS.get(name, UNKNOWN_SPEED))
    usual = min([*limits.values(), *assumed])
    for tag in (tag for tag in rows.of("speed") if tag.value):
        if not (speed := stated_speed(tag, unit)) and rows.layer.shapes:
            rows.pass_over(tag, "a speed")
        elif not speed:
            rows.reject(tag, f"{tag.text[:40]!r} is not a speed. Give one above 0.")
        elif may_be_guess and speed > usual:
            rows.remark(
                "driven at the speed of its class: speed_kph is higher, and may be OSMnx's guess", name
            )
        else:
            return min([speed, *limits.values()]), True
    return usual, usual in limits.values()
