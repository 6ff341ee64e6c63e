"""Decides from its tags whether a lorry may drive a road, take a ferry or pass a node."""

from collections.abc import Iterator
from enum import IntEnum, auto
from typing import NamedTuple

from hybrid_relief.files.tables.cells import NOT_KNOWN
from hybrid_relief.files.tables.text import word_set
from hybrid_relief.importing.roads import tags
from hybrid_relief.importing.roads.columns import ACCESS_TAGS, LIFECYCLE_TAGS
from hybrid_relief.importing.roads.status import RESTRICTED_AVAILABILITY, Status, read_status
from hybrid_relief.importing.roads.tags import Row

# Assumed for a small lorry.
_LORRY_METRES = {"maxheight": 3.0, "maxheight_physical": 3.0, "maxwidth": 2.3, "maxwidth_physical": 2.3}
STATUS_FIELDS = word_set(
    "status operational_status condition passable closed impassable currstatus opstatus curntprac"
)

_LORRY_FIELDS = ("hgv", "motor_vehicle", "vehicle")
_ALLOWED = ("yes", "designated", "permissive", "official", "public")
_ON_TERMS = ("destination", "delivery", "permit", "discouraged")
_DENIED = word_set(
    "no private customers residents agricultural forestry military emergency psv bus foot bicycle"
)
_LIFECYCLE_FIELDS = (*LIFECYCLE_TAGS, "proposed")
_LOST_CROSSINGS = {f"{stage}_{part}" for stage in (*LIFECYCLE_TAGS, "was") for part in ("bridge", "tunnel")}
_LOST_ROADS = ("destroyed_highway", "collapsed_highway")  # the other prefixes keep an earlier or later class
_WIDTH_FIELDS = ("width", "est_width")
_IMPASSABLE = {
    "smoothness": ("very_horrible", "impassable"),
    "ford": ("stepping_stones", "boat"),
    "barrier": ("debris", "landslide", "log", "rubble"),
    "hazard": ("minefield", "mines", "landmine", "landmines", "unexploded_ordnance", "uxo"),
}
# Other barriers that are tagged on a way, such as guard rails, run along it.
_BLOCKS = ("block", "bollard", "jersey_barrier", "tank_trap")
_OPENINGS = word_set(
    "no entrance gate lift_gate swing_gate sliding_gate sliding_beam bump_gate hampshire_gate sally_port "
    "cattle_grid toll_booth border_control checkpoint height_restrictor arch coupure kerb"
)
_UNCERTAIN_FIELDS = ("ford", "seasonal", "flood_prone", "4wd_only")
_OPEN_ROADWORKS = "construction", "minor"
_UNCERTAIN_TAGS = (("smoothness", "horrible"), ("bridge", "low_water_crossing"))
_UNAPPLIED_FIELDS = frozenset(
    ("maxaxleload", "maxlength", *(f"{field}_conditional" for field in (*ACCESS_TAGS, "maxweight", "oneway")))
)
_NOT_STATED = NOT_KNOWN | {"none", "-"}


class Effect(IntEnum):
    """What a tag does to a road. Of two, the greater is the more cautious."""

    NOTED = auto()
    NOT_UNDERSTOOD = auto()
    RESTRICTED = auto()
    CLOSED = auto()  # it stays in the instance, where the planner can open it again
    BANNED = auto()


class Finding(NamedTuple):
    """A tag's effect, with the reason and the example for its remark in the file's log."""

    effect: Effect
    reason: str
    example: str


_NOT_UNDERSTOOD = Effect.NOT_UNDERSTOOD, "the status or access is not understood"
_ON_TERMS_ONLY = Effect.NOTED, "it is only for local access or by permit"
_UNCERTAIN = Effect.NOTED, "it is forded, seasonal or very rough"
_UNAPPLIED = Effect.NOTED, "it has a limit that is not applied"
_RESTRICTED = Effect.RESTRICTED, f"an availability of {RESTRICTED_AVAILABILITY:g} unless stated"
_CLOSED = Effect.CLOSED, "impassable or out of use"
_HAZARD = Effect.NOTED, "it has a hazard"
_WINTER_ONLY = Effect.CLOSED, "it can be driven only when frozen"
_REVERSIBLE = Effect.CLOSED, "its direction changes at times that are not known"
_NARROW = Effect.CLOSED, "too narrow for a lorry"
_BANNED = Effect.BANNED, "lorries are not allowed"
_TOO_SMALL = Effect.BANNED, "too low or narrow for a lorry"
_BARRIER = Effect.BANNED, "a barrier stops lorries"
_NO_LORRY_FERRY = Effect.BANNED, "a ferry that is not said to carry lorries"


def road_findings(row: Row) -> Iterator[Finding]:
    """Yield a finding for each tag that bears on whether a lorry may drive a road."""
    yield from _shared_findings(row)
    if "folder" in row:
        yield from status_finding(read_status(row["folder"]), f"folder {row['folder']}")
    for field in _LIFECYCLE_FIELDS:
        if field not in row or (field, row[field]) == _OPEN_ROADWORKS:
            continue
        if tags.flag(row[field]) or tags.has_known_class(row, field):
            yield Finding(*_CLOSED, _tag(row, field))
    for field in row:
        if field in ("ice_road", "winter_road") and tags.is_set(row, field):
            yield Finding(*_WINTER_ONLY, _tag(row, field))
        elif field in _LOST_ROADS and tags.is_set(row, field):
            yield Finding(*_CLOSED, _tag(row, field))
    if "reversible" in tags.words(row, "oneway"):
        yield Finding(*_REVERSIBLE, _tag(row, "oneway"))
    if any(word in _BLOCKS for word in tags.words(row, "barrier")) and not _admits_lorries(row):
        yield Finding(*_CLOSED, _tag(row, "barrier"))


def node_findings(row: Row) -> Iterator[Finding]:
    """Yield a finding for each tag that bears on whether a lorry may pass a node of a road."""
    yield from _shared_findings(row)
    if row.get("highway") == "ford":
        yield Finding(*_UNCERTAIN, "highway=ford")
    barriers = set(tags.words(row, "barrier")) - {*_IMPASSABLE["barrier"]}
    if (barriers - _OPENINGS and not _admits_lorries(row)) or (barriers and tags.is_set(row, "locked")):
        yield Finding(*_BARRIER, _tag(row, "barrier"))


def ferry_findings(row: Row) -> Iterator[Finding]:
    """Yield a finding unless one of OpenStreetMap's ferries says that it carries lorries.

    Many carry only passengers, and a ferry's access has no default.
    """
    continues_road = tags.road_class({"highway": row.get("ferry", row.get("highway", ""))}, True, True)
    is_classed = continues_road in tags.CLASS_SPEEDS.keys() - {tags.UNKNOWN, tags.FERRY}
    if not (_admits_lorries(row) or is_classed or "maxweight" in row):
        yield Finding(*_NO_LORRY_FERRY, row.get("name") or row.get("id", ""))


def banned_directions(row: Row) -> set[int]:
    """Return the directions, 1 as drawn and -1 in reverse, that tags such as `hgv:forward` ban to lorries."""
    banned = set()
    for field in row:
        mode, _, way = field.rpartition("_")
        if way in ("forward", "backward") and mode in ACCESS_TAGS:
            if any(word in _DENIED for word in tags.words(row, field)):
                banned.add(1 if way == "forward" else -1)
        elif field.startswith("oneway_") and (row[field] == "-1" or tags.flag(row[field])):
            banned.add(1 if row[field] == "-1" else -1)
    return {-way for way in banned} if banned and tags.flag(row.get("reversed", "")) else banned


def status_finding(status: Status | None, example: str) -> Iterator[Finding]:
    """Yield the finding for a status, unless it is open or unknown."""
    if status:
        yield Finding(*(_CLOSED if status is Status.CLOSED else _RESTRICTED), example)


def _shared_findings(row: Row) -> Iterator[Finding]:
    """Yield the findings that are the same for a road and for a node."""
    yield from _access_findings(row)
    for field in row:
        if field in STATUS_FIELDS:
            yield from _status_findings(field, row[field])
        elif _is_impassable(row, field):
            yield Finding(*_CLOSED, _tag(row, field))
        elif _is_uncertain(row, field):
            yield Finding(*_UNCERTAIN, _tag(row, field))
        elif field in _LORRY_METRES and not tags.is_no_limit(row[field]):
            metres = tags.stated_metres(row[field]) or _LORRY_METRES[field]
            yield Finding(*(_TOO_SMALL if metres < _LORRY_METRES[field] else _UNAPPLIED), _tag(row, field))
        elif field in _WIDTH_FIELDS and 0 < (tags.stated_metres(row[field]) or 0) < _LORRY_METRES["maxwidth"]:
            yield Finding(*_NARROW, _tag(row, field))
        elif field in _LOST_CROSSINGS and tags.is_set(row, field) and not tags.is_set(row, "ford"):
            yield Finding(*_CLOSED, _tag(row, field))
        elif field == "hazard" and tags.is_set(row, field) and row[field].lower() not in _NOT_STATED:
            yield Finding(*_HAZARD, _tag(row, field))
        elif field in _UNAPPLIED_FIELDS:
            yield Finding(*_UNAPPLIED, _tag(row, field))


def _is_impassable(row: Row, field: str) -> bool:
    if field in ("bridge", "tunnel"):
        return read_status(row[field]) is Status.CLOSED
    return field in _IMPASSABLE and any(word in _IMPASSABLE[field] for word in tags.words(row, field))


def _is_uncertain(row: Row, field: str) -> bool:
    return tags.is_set(row, field) if field in _UNCERTAIN_FIELDS else (field, row[field]) in _UNCERTAIN_TAGS


def _access_findings(row: Row) -> Iterator[Finding]:
    """Yield the findings of the most specific access tag.

    A ban on cars is taken to cover lorries, but a permission for cars is not.
    """
    for field in (field for field in ACCESS_TAGS if field in row):
        words = [word for word in tags.words(row, field) if word not in _NOT_STATED]
        for word in words:
            if word in _DENIED or tags.flag(word) is False:
                yield Finding(*_BANNED, _tag(row, field))
            elif word in _ON_TERMS:
                yield Finding(*_ON_TERMS_ONLY, _tag(row, field))
            elif word not in _ALLOWED and not tags.flag(word):
                yield from _status_findings(field, word)
        if field != "motorcar" and any(word in _ALLOWED + _ON_TERMS or word in _DENIED for word in words):
            return


def _admits_lorries(row: Row) -> bool:
    """Return whether a tag that covers lorries lets them pass. The general `access` may mean walkers."""
    return any(word in _ALLOWED + _ON_TERMS for field in _LORRY_FIELDS for word in tags.words(row, field))


def _status_findings(field: str, text: str) -> Iterator[Finding]:
    """Yield the finding for the text under a heading such as `status`, or the yes or no under `closed`."""
    answer, example = tags.flag(text), f"{field}={text[:40]}"
    if answer is not None and field in ("passable", "closed", "impassable"):
        yield from status_finding(Status.OPEN if answer == (field == "passable") else Status.CLOSED, example)
    elif (status := read_status(text)) is not None:
        yield from status_finding(status, example)
    elif text.lower() not in _NOT_STATED:
        yield Finding(*_NOT_UNDERSTOOD, example)


def _tag(row: Row, field: str) -> str:
    return f"{field}={str(row[field])[:40]}"
