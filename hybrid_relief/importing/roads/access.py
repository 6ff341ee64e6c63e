"""Decides from its tags whether, and which way, a lorry may drive a road or pass a node."""

import re
from collections.abc import Iterator

from hybrid_relief.files.tables.text import word_set
from hybrid_relief.importing.roads.classes import OTHER_KINDS, known_class
from hybrid_relief.importing.roads.columns import VEHICLES
from hybrid_relief.importing.roads.tags import NO_LIMIT, AlikeRows, Tag, flag

# The effects of a tag, the least cautious first. A blocked road stays in the instance, but is closed.
NOTED, BLOCKED, BANNED = 1, 2, 3

# The first that fits a tag counts. A bare field fits any value but no.
_EFFECTS = {
    BLOCKED: word_set(
        "smoothness=very_horrible smoothness=impassable ford=stepping_stones ford=boat oneway=reversible "
        "barrier=debris barrier=landslide barrier=log barrier=rubble ice_road winter_road hazard=minefield "
        "hazard=mines hazard=landmine hazard=landmines hazard=unexploded_ordnance hazard=uxo"
    ),
    NOTED: word_set(
        "ford seasonal flood_prone 4wd_only hazard maxaxleload maxlength smoothness=horrible highway=ford "
        "bridge=low_water_crossing access=destination access=delivery access=permit access=discouraged"
    ),
}
ALLOWED = word_set("yes designated permissive official public destination delivery permit discouraged")
DENIED = word_set("no private customers residents agricultural forestry military emergency psv bus foot")
# Other barriers that are tagged on a way, such as guard rails, run along it.
_BLOCKS = word_set("block bollard jersey_barrier tank_trap")
_OPENINGS = word_set(
    "entrance gate lift_gate swing_gate sliding_gate sliding_beam bump_gate hampshire_gate sally_port "
    "cattle_grid toll_booth border_control checkpoint height_restrictor arch coupure kerb"
)
_LORRY_METRES = {"maxheight": 3.0, "maxwidth": 2.3}  # assumed for a small lorry
_SIZE = re.compile(r"(\d+(?:\.\d+)?) ?m?|(\d+) ?(?:'|ft) ?(?:(\d+) ?(?:\"|in))?")
_INCH = 0.0254  # metres
_DIRECTIONS = {"ft": 1, "forward": 1, "-1": -1, "tf": -1, "reverse": -1, "b": 0, "both": 0, "reversible": 0}
_MEANINGS = {"Both ways": "no", "One way, as given": "yes", "One way, in reverse": "-1"}


def directions(rows: AlikeRows, is_geofabrik: bool) -> set[int]:
    """Return the directions of a road's traffic: 1 as drawn, and -1 in reverse."""
    known = _DIRECTIONS | ({"f": 1, "t": -1} if is_geofabrik else {})  # elsewhere, false and true
    ways, tags = {1, -1}, [tag for tag in rows.of("oneway") if "conditional" not in tag.key]
    for tag in tags:
        stated = [known.get(word, flag(word)) for word in tag.words]
        if None in stated:
            rows.doubt(tag, "a direction", _MEANINGS)
        ways -= {-way for way in stated if way}
    is_implied = {"roundabout", "circular", "motorway"}.intersection(rows.words("junction", "highway"))
    if is_implied and rows.layer.shapes and all(tag.key.endswith(VEHICLES) for tag in tags):
        ways.discard(-1)
    return ways


def effects(rows: AlikeRows, way: int, is_node: bool = False) -> Iterator[tuple[int, str]]:
    """Yield the effect and the text of each tag that bears on a lorry that drives in one direction."""
    is_turned = rows.words("reversed") == ["true"]  # OSMnx has turned the line, but not its tags
    other_way = "backward" if (way == 1) != is_turned else "forward"
    tags = [tag for tag in rows.tags if other_way not in tag.key]
    yield from ((effect, str(tag)) for tag in tags if (effect := _effect(rows, tag, is_node)))
    # The most specific access tag counts. A ban on cars covers lorries, but a permission for cars does not.
    for vehicle in VEHICLES:
        own = [tag for tag in tags if tag.key.startswith(vehicle[:10]) and "conditional" not in tag.key]
        words = {word for tag in own for word in tag.words}
        if words & DENIED or False in map(flag, words):
            yield BANNED, ", ".join(map(str, own))
        elif words & ALLOWED and vehicle != "motorcar":
            break


def admits_lorries(rows: AlikeRows) -> bool:
    """Return whether a tag that covers lorries lets them pass. The general `access` may mean walkers."""
    covering = (tag for tag in rows.of("access") if not tag.key.startswith(("motorcar", "access")))
    return any(ALLOWED.intersection(tag.words) for tag in covering)


def _effect(rows: AlikeRows, tag: Tag, is_node: bool) -> int | None:
    """Return the effect of a tag other than a ban on access, or None if it has none."""
    words = set(tag.words)
    if "conditional" in tag.key:
        return NOTED
    if words <= NO_LIMIT or flag(tag.text) is False:
        return None
    for effect, names in _EFFECTS.items():
        if tag.field in names or any(f"{tag.field}={word}" in names for word in words):
            return effect
    if tag.field in _LORRY_METRES:
        is_signed = tag.key.startswith("max")  # a plain `width` is often an estimate
        if any(0 < _metres(word) < _LORRY_METRES[tag.field] for word in words):
            return BANNED if is_signed else BLOCKED
        return NOTED if is_signed else None
    if tag.field == "barrier":
        is_stopped = (words - _OPENINGS if is_node else words & _BLOCKS) and not admits_lorries(rows)
        if is_stopped or rows.has("locked"):
            return BANNED if is_node else BLOCKED
    if tag.field == "lifecycle":  # such as `destroyed:bridge=yes`, `disused=yes` or `construction=primary`
        is_about_other = is_node and rows.of("highway", "barrier", *OTHER_KINDS)  # a disused signal or gate
        is_stage = tag.text != "minor" and (flag(tag.text) or any(map(known_class, words)))
        return BLOCKED if "_" in tag.key or (is_stage and not is_about_other) else None
    return None


def _metres(text: str) -> float:
    """Return a height or width that is stated in metres or in feet and inches, or else 0."""
    size = _SIZE.fullmatch(text.replace(",", "."))
    return float(size[1] or 0) + (12 * int(size[2] or 0) + int(size[3] or 0)) * _INCH if size else 0
