"""Tells a road's class from its tags, and how fast it is driven."""

import re
from functools import lru_cache

from hybrid_relief.files.tables.cells import NOT_KNOWN, looks_like_date
from hybrid_relief.files.tables.text import plain_words, word_set
from hybrid_relief.files.tables.units import KMH
from hybrid_relief.importing.modes import LINK_SPEEDS, mode_named
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads.tags import AlikeRows, Tag
from hybrid_relief.problem.rule_names import ROAD

FERRY, UNKNOWN = "ferry", "unknown"
UNKNOWN_SPEED = 40  # km/h, where the roads have no classes at all
# Assumed speeds of a loaded convoy, in km/h, by OpenStreetMap's road classes.
CLASS_SPEEDS = {
    **{"motorway": 90, "trunk": 70, "primary": 60, "secondary": 50, "tertiary": 40, "unclassified": 30},
    **{"residential": 25, "service": 15, "track": 15, UNKNOWN: 15, "living_street": 10, FERRY: 10},
}
OTHER_KINDS = ("waterway", "railway", "aerialway", "power", "boundary", "natural")

_OTHER_SUBTYPES = ("subtype=rail", "subtype=water")  # Overture's
_SYNONYMS = {"": UNKNOWN, "yes": UNKNOWN, "ford": UNKNOWN, "minor": "unclassified", "piste": "track"}
_FILLERS = word_set("road roads link grade corridor route")
_NOT_ROADS = word_set(
    "path pathway foot_path footway footpath trail steps cycleway bridleway pedestrian sidewalk elevator "
    "corridor platform escape via_ferrata busway bus_guideway bus_stop raceway proposed planned construction "
    "abandoned disused razed demolished dismantled destroyed rail railway railroad light_rail narrow_gauge "
    "standard_gauge subway tram monorail funicular river canal stream drain ditch waterway coastline "
    "boundary pipeline sentier pieton chemin_pieton piste_cyclable chemin_de_fer voie_ferree sendero senda "
    "peatonal trilha ferrocarril ferrovia"
)
_MEANINGS = {"A main road": "primary", "A track": "track", "Not for lorries": "path", "Another": "CLASS"}
# Assumed top speeds where an ordinary car could hardly pass. Other surfaces change nothing.
_ROUGH_SPEEDS = {"very_bad": 15, "horrible": 10, "grade5": 10, "track_grade5": 10, "sand": 15, "mud": 15}
# A list may give a surface in place of a class.
_SURFACE_SPEEDS = {"paved": 40, "asphalt": 40, "tarmac": 40, "unpaved": 30, "gravel": 30, "murram": 30}
_WALKING_SPEED, _TOP_SPEED = "6 km/h", 300
_NUMBER = r"(\d+(?:\.\d+)?)"
_SPEED = re.compile(rf"{_NUMBER}(?: ?[a-z/]*-[\d.]+)? ?([a-z/]*)(?: ?@.*)?")  # a range gives its lower end
_CLOCK = re.compile(r"(?:(\d+)days?\.)?(\d+):([0-5]\d)(?::([0-5]\d))?")
_SPELT_OUT = re.compile(
    rf"p?(?:{_NUMBER}d(?:ays?)?)?t?(?:{_NUMBER}h(?:ours?|rs?)?)?"
    rf"(?:{_NUMBER}(?:m(?:in(?:ute)?s?)?)?)??(?:{_NUMBER}s)?"
)


def link_mode(rows: AlikeRows, rules: str) -> str:
    """Return the mode that some rows state, and ask if it is unclear. In a table, a class may state it."""
    modes, tags = set[str](), [] if rows.is_osm else rows.of("mode")
    if rules == "field" and not rows.layer.shapes:
        tags += [tag for tag in rows.of("class") if mode_named(tag.text) in LINK_SPEEDS]
    for tag in tags:
        mode = mode_named(re.sub(f"(?i){FERRY}", ROAD, tag.text))
        if not mode or (mode != ROAD and rules != "field"):
            others = {f"It is by {each}": each for each in LINK_SPEEDS if rules == "field"}
            rows.ask(tag, "a way for lorries", {"Lorries can drive it": ROAD} | others, may_drop=True)
        else:
            modes.add(mode)
    return min(modes - {ROAD}, default=ROAD)


def road_class(rows: AlikeRows, by_highway: bool) -> str:
    """Return a key of CLASS_SPEEDS, or "" for a road of no class, or else what the line is instead.

    If `by_highway` is true, a line is a road only by its `highway`. Of several classes the worst counts.
    """
    if FERRY in rows.words("route", "mode") or (rows.has("ferry") and not rows.of("highway")):
        return FERRY
    if rows.layer.shapes and not rows.of("highway"):
        for tag in rows.tags:
            if (tag.field in OTHER_KINDS and rows.has(tag.field)) or str(tag) in _OTHER_SUBTYPES:
                return str(tag)
        if by_highway:
            return "no highway"
    # OpenStreetMap's `class` and `type` may hold anything.
    tags = rows.of("highway") if rows.is_osm else rows.of("highway", "class")
    words = [(tag, word) for tag in tags for word in tag.words if word not in NOT_KNOWN]
    if words and not rows.is_osm and all(word in _SURFACE_SPEEDS for _, word in words):
        return ""
    classes = [known_class(word) for _, word in words if known_class(word) not in ("", UNKNOWN)]
    for tag, word in (each for each in words if not known_class(each[1])):
        if rows.is_osm:
            classes.append(f"highway={word}")
        elif not classes or _NOT_ROADS.intersection(plain_words(word)):  # another column may settle a code
            rows.ask(tag, "a class of road", _MEANINGS)
    is_classed = not rows.layer.table.columns.keys().isdisjoint(("highway", "class"))
    return min(classes, key=lambda name: CLASS_SPEEDS.get(name, 0), default=UNKNOWN if is_classed else "")


@lru_cache(maxsize=4096)
def known_class(text: str) -> str:
    """Return the class that a whole value such as "trunk_link" or "Primary road" names, or ""."""
    words = plain_words(text)
    if "_".join(words) in _NOT_ROADS:
        return "_".join(words)
    name = "_".join(word for word in words if word.rstrip("12345") not in _FILLERS)
    return name if name in CLASS_SPEEDS else _SYNONYMS.get(name, "")


def road_speed(rows: AlikeRows, name: str, options: ImportOptions) -> tuple[float, bool]:
    """Return the speed in km/h of a road of some class, and whether its tags state it.

    It is the lowest that is stated. With no `speed`, the class and the surface count too. But `maxspeed`
    replaces the class, except on a track or a road of unknown class.
    """
    speeds = {tag.key: kmh for tag in rows.of("speed", "maxspeed") if (kmh := _kmh(tag, options.speed_unit))}
    # OSMnx gives an edge with no `maxspeed` the mean of others, which can be far too high for its class.
    may_be_guess = rows.layer.is_osm and "speed_kph" in speeds and "speed" not in options.columns
    given, assumed = {tag.key for tag in rows.of("speed")} & speeds.keys(), []
    for tag in (tag for tag in rows.of("speed") if tag.value and tag.key not in given):
        rows.reject(tag, "a speed")
    if may_be_guess or not given:
        surfaces = rows.words("smoothness", "tracktype", "class", "surface")
        assumed = [_ROUGH_SPEEDS[word] for word in surfaces if word in _ROUGH_SPEEDS]
        if rows.has("4wd_only"):
            assumed.append(CLASS_SPEEDS["track"])
        if "maxspeed" not in speeds or name in ("track", UNKNOWN):
            by_surface = (_SURFACE_SPEEDS.get(word, UNKNOWN_SPEED) for word in rows.words("class"))
            assumed.append(CLASS_SPEEDS.get(name) or min(by_surface, default=UNKNOWN_SPEED))
    if name == UNKNOWN and not (rows.of("speed") or rows.is_osm or "duration" in rows.layer.table.columns):
        rows.remark(f"driven at {CLASS_SPEEDS[name]} km/h at most", remedy="Give its class or its speed.")
    lowest = min([*speeds.values(), *assumed])
    return lowest, lowest in speeds.values()


def speed_by(mode: str, rows: AlikeRows, options: ImportOptions) -> tuple[float, bool]:
    """Return the speed in km/h of a link by water or air, and whether its tags state it."""
    speeds = [kmh for tag in rows.of("speed") if (kmh := _kmh(tag, options.speed_unit))]
    return min(speeds, default=LINK_SPEEDS[mode]), bool(speeds)


def _kmh(tag: Tag, unit: str) -> float | None:
    """Return the lowest speed in a tag such as "50", "30 mph", "40;60" or "walk", or None."""
    speeds = []
    for word in tag.words:
        speed = _SPEED.fullmatch(word.replace(",", ".").replace("walk", _WALKING_SPEED))
        if speed and not looks_like_date(word.partition("@")[0]):
            speeds.append(float(speed[1]) * KMH.get((speed[2] or unit).replace("/", ""), 0))
    return min((kmh for kmh in speeds if 0 < kmh <= _TOP_SPEED), default=None)


def stated_hours(value: object) -> float | None:
    """Return the hours in a duration such as "01:30", "1 h 30", "PT1H30M" or "90" (minutes), or None."""
    text = str(value).lower().replace(" ", "").replace(",", ".")[:100]
    if not (match := _CLOCK.fullmatch(text) or _SPELT_OUT.fullmatch(text)):
        return None
    days, hours, minutes, seconds = map(float, match.groups("0"))
    return 24 * days + hours + minutes / 60 + seconds / 3600 or None
