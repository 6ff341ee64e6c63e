"""Decides from its tags whether, and which way, a lorry may drive a road or pass a node."""

from collections.abc import Iterator
from enum import IntEnum, auto
from typing import NamedTuple

from hybrid_relief.files.tables.text import word_set
from hybrid_relief.importing.roads.classes import OTHER_KINDS, known_class
from hybrid_relief.importing.roads.columns import VEHICLES
from hybrid_relief.importing.roads.status import CLOSED, read_status
from hybrid_relief.importing.roads.tags import NO_LIMIT, AlikeRows, Doubt, Tag, flag, stated_metres


class Effect(IntEnum):
    """What a tag does to a road. Of two, the greater is the more cautious."""

    NOTED = auto()
    CLOSED = auto()  # it stays in the instance, where the planner can open it again
    BANNED = auto()


class Finding(NamedTuple):
    """A tag's effect, with the reason and the example for its remark in the file's log."""

    effect: Effect
    reason: str
    example: str


OUT_OF_USE = Effect.CLOSED, "impassable or out of use"
_UNCERTAIN = Effect.NOTED, "it is forded, seasonal, hazardous or very rough"
_UNAPPLIED = Effect.NOTED, "it has a limit that is not applied"

_LORRY_METRES = {"maxheight": 3.0, "maxwidth": 2.3}  # assumed for a small lorry
_ON_TERMS = word_set("destination delivery permit discouraged")
_ALLOWED = word_set("yes designated permissive official public") | _ON_TERMS
_DENIED = word_set(
    "no private customers residents agricultural forestry military emergency psv bus foot bicycle"
)
_IMPASSABLE = {
    "smoothness": word_set("very_horrible impassable"),
    "ford": word_set("stepping_stones boat"),
    "barrier": word_set("debris landslide log rubble"),
    "hazard": word_set("minefield mines landmine landmines unexploded_ordnance uxo"),
    "oneway": word_set("reversible"),  # at times that are not known
}
_DOUBTFUL = {"smoothness": "horrible", "bridge": "low_water_crossing", "highway": "ford"}
# Other barriers that are tagged on a way, such as guard rails, run along it.
_BLOCKS = word_set("block bollard jersey_barrier tank_trap")
_OPENINGS = word_set(
    "no entrance gate lift_gate swing_gate sliding_gate sliding_beam bump_gate hampshire_gate sally_port "
    "cattle_grid toll_booth border_control checkpoint height_restrictor arch coupure kerb"
)
_DIRECTIONS = {
    **dict.fromkeys(("ft", "forward", "forwards", "oneway", "one-way", "one way"), 1),
    **dict.fromkeys(("-1", "tf", "reverse", "backward", "backwards"), -1),
    **dict.fromkeys(
        ("b", "both", "twoway", "two-way", "two way", "reversible", "alternating", "-", "n/a"), 0
    ),
}
_WAY = Doubt(
    "a direction",
    "A truck could go the wrong way.",
    {"Both ways": "no", "One way, as given": "yes", "One way, in reverse": "-1"},
)


def findings(rows: AlikeRows, is_node: bool) -> Iterator[Finding]:
    """Yield a finding for each tag that bears on lorries. A road's bans in one direction only are noted."""
    for tag in rows.tags:
        if rule := _rule(rows, tag, is_node):
            is_one_way = rule[0] is Effect.BANNED and _way(tag) and not is_node
            yield Finding(*((Effect.NOTED, "lorries may go only one way") if is_one_way else rule), str(tag))


def directions(rows: AlikeRows, is_geofabrik: bool) -> set[int]:
    """Return the directions that a lorry may drive: 1 as drawn, and -1 in reverse."""
    known = _DIRECTIONS | ({"f": 1, "t": -1} if is_geofabrik else {})  # elsewhere, false and true
    stated, banned = [], set()
    for tag in rows.tags:
        if _way(tag) and (rule := _rule(rows, tag, False)) and rule[0] is Effect.BANNED:
            banned.add(_way(tag))
        for word in tag.words if tag.field == "oneway" and "conditional" not in tag.key else ():
            if (way := known.get(word, flag(word))) is None:
                rows.ask_unless_osm(tag, _WAY)
            elif tag.key.endswith(VEHICLES):  # such as `oneway:hgv`, which only takes a direction away
                banned.add(-way)
            else:
                stated.append(int(way))
    if rows.words("reversed") == ["true"]:  # OSMnx has turned the line, but not its tags
        banned = {-way for way in banned}
    is_implied = {"roundabout", "circular", "motorway"} & {*rows.words("junction"), *rows.words("highway")}
    way = max(stated, key=abs, default=int(bool(is_implied and rows.layer.shapes)))
    return ({way} if way else {1, -1}) - banned


def admits_lorries(rows: AlikeRows) -> bool:
    """Return whether a tag that covers lorries lets them pass. The general `access` may mean walkers."""
    covering = (tag for tag in rows.of("access") if _vehicle(tag) not in ("motorcar", "access"))
    return any(_ALLOWED.intersection(tag.words) for tag in covering)


def odd_access(rows: AlikeRows) -> list[Tag]:
    """Return the access tags whose values are not OpenStreetMap's. They may be statuses."""
    tags = (tag for tag in rows.of("access") if "conditional" not in tag.key)
    return [tag for tag in tags if flag(tag.text) is None and set(tag.words) - _ALLOWED - _DENIED]


def _rule(rows: AlikeRows, tag: Tag, is_node: bool) -> tuple[Effect, str] | None:
    """Return a tag's effect and the reason, or None if it has none."""
    field, words = tag.field, set(tag.words)
    if "conditional" in tag.key or field in ("maxaxleload", "maxlength"):
        return _UNAPPLIED
    if field == "access":
        return _access_rule(rows, tag)
    if words <= NO_LIMIT or flag(tag.text) is False:
        return None
    if field in _LORRY_METRES:
        is_signed, metres = tag.key.startswith("max"), stated_metres(tag)
        if metres and metres < _LORRY_METRES[field]:
            return Effect.BANNED if is_signed else Effect.CLOSED, "too low or narrow for a lorry"
        return _UNAPPLIED if is_signed else None
    if words & _IMPASSABLE.get(field, frozenset()) or _is_out_of_use(rows, tag, is_node):
        return OUT_OF_USE
    if field == "barrier":
        is_stopped = (words - _OPENINGS if is_node else words & _BLOCKS) and not admits_lorries(rows)
        if is_stopped or (is_node and rows.has("locked")):
            return Effect.BANNED if is_node else Effect.CLOSED, "a barrier stops lorries"
    if field in ("ice_road", "winter_road"):
        return Effect.CLOSED, "it can be driven only when frozen"
    is_uncertain = field in ("ford", "seasonal", "flood_prone", "4wd_only", "hazard")
    return _UNCERTAIN if is_uncertain or _DOUBTFUL.get(field) in words else None


def _is_out_of_use(rows: AlikeRows, tag: Tag, is_node: bool) -> bool:
    """Return whether a tag is like `bridge=collapsed`, `destroyed:bridge=yes` or `construction=primary`."""
    if tag.field != "lifecycle":
        return tag.field in ("bridge", "tunnel") and read_status(tag.text) == CLOSED
    if "_" in tag.key:
        return tag.key.endswith("highway") or not rows.has("ford")
    if is_node and rows.of("highway", "barrier", *OTHER_KINDS):  # it is the signal or gate that is disused
        return False
    return tag.text != "minor" and bool(flag(tag.text) or any(map(known_class, tag.words)))


def _access_rule(rows: AlikeRows, tag: Tag) -> tuple[Effect, str] | None:
    """Return the effect of an access tag, unless a more specific one overrules it.

    A ban on cars is taken to cover lorries, but a permission for cars is not.
    """
    overruling = set(VEHICLES[: VEHICLES.index(_vehicle(tag))]) - {"motorcar"}
    for other in rows.of("access"):
        is_as_wide = _way(other) in (0, _way(tag)) and "conditional" not in other.key
        if _vehicle(other) in overruling and is_as_wide and (_ALLOWED | _DENIED).intersection(other.words):
            return None
    if any(word in _DENIED or flag(word) is False for word in tag.words):
        return Effect.BANNED, "lorries are not allowed"
    return (Effect.NOTED, "it is only for local access or by permit") if _ON_TERMS & {*tag.words} else None


def _vehicle(tag: Tag) -> str:
    """Return the one of VEHICLES that an access tag is about. A shapefile cuts its key to ten letters."""
    return next((name for name in VEHICLES if tag.key.startswith(name[:10])), "access")


def _way(tag: Tag) -> int:
    """Return 1 or -1 for a tag that is about one direction, or else 0."""
    return ("forward" in tag.key) - ("backward" in tag.key)
