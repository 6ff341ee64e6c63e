"""Reads the statuses, weight limits and other figures of a road or closure, and asks about the unclear."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from hybrid_relief.files.tables.text import word_set
from hybrid_relief.files.tables.units import TONNES
from hybrid_relief.importing.roads.status import (
    CLOSED,
    OPEN,
    RESTRICTED,
    Limits,
    read_status,
    sounds_restricted,
    strictest,
)
from hybrid_relief.importing.roads.tags import NO_LIMIT, AlikeRows, Doubt, Tag, flag, values

STATUS_FIELDS = ("status", "passable", "closed", "folder")

# The codes that the Logistics Cluster and UNSDI-T publish, from 1 up, by the start of the heading.
_CODES = {
    "currstatus_op": ("open", "restricted", "closed"),
    "currstatus": ("open", "open", "restricted", "closed", "closed"),
    "opstatus": ("open", "restricted", "closed", "closed"),
    "curntprac": ("closed", "closed", "3.5 t", "10 t", "20 t", "open"),
}
_YES_AND_NO = {"passable": (OPEN, CLOSED), "availability": (OPEN, CLOSED), "closed": (CLOSED, OPEN)}
_SAYS_NOTHING = word_set("- -- – — n/a na null nan unspecified")
_STATUS = Doubt(
    "a status",
    "Trucks could be sent down a road that is closed.",
    {"Closed": "closed", "Restricted": "restricted", "Open": "open", "A weight limit": "max weight TONNES"},
)
_LIMIT = Doubt("a weight limit", "A truck could be too heavy.", {"This limit": "WEIGHT", "No limit": ""})
_FIGURE = Doubt("a number", "The road would seem safer than it is.", {"This number": "NUMBER", "None": ""})
_WEIGHT = re.compile(r"(?:(?:<=?|≤|max\.?|up to) ?)?(\d+(?:[.,]\d+)?) ?([a-z]*)")
_THOUSANDS = re.compile(r"(?<=\d)[ ,](?=\d{3} ?(?:kg|lb))")
_MOST_TONNES = 500  # a greater limit that has no unit must be in kg


def read_limits(rows: AlikeRows, rules: str, statuses: Iterable[Tag] = ()) -> Limits | None:
    """Return the strictest limits in some rows, or None if they state none. `statuses` are further tags."""
    # A map may have a word in place of a share, as in `damage=destroyed`.
    words = [tag for tag in rows.of("damage", "availability") if tag.value is None and _is_road_map(rows)]
    readings = [_status(rows, tag) for tag in (*rows.of(*STATUS_FIELDS), *words, *statuses)]
    readings += [_weight(rows, tag) for tag in rows.of("max_weight") if "conditional" not in tag.key]
    readings += [Limits(share) for share in figures(rows, "availability")]
    readings += [Limits(min_convoy=int(size)) for size in figures(rows, "min_convoy") if size > 1]
    found = [limits for limits in readings if limits is not None]
    if rules == "paper" and any(limits.min_convoy > 1 for limits in found):
        rows.remark(text := "read without the need for a convoy, which the paper's rules cannot state")
        rows.warn(f"is {text}. Use --rules field.", "convoy")
        found = [replace(each, min_convoy=1, assumed=each.assumed - {"min_convoy"}) for each in found]
    return strictest(found) if found else None


def figures(rows: AlikeRows, field: str) -> list[float]:
    """Return the valid numbers under a field that holds a share or a convoy's size."""
    valid, is_share = [], field != "min_convoy"
    noun = "a share from 0 to 1" if is_share else "a number of vehicles"
    for tag in rows.of(field):
        if tag.value is None:  # in a table, the reader has reported it
            if _is_road_map(rows) and field not in ("damage", "availability"):
                rows.ask_unless_osm(tag, _FIGURE)
        elif tag.value >= 0 and (tag.value <= 1 + 1e-6 if is_share else float(tag.value).is_integer()):
            valid.append(tag.value)
        elif rows.is_osm:
            rows.pass_over(tag, noun)
        else:
            remedy = "For 85%, write 0.85." if is_share else "Give a whole number."
            rows.reject(tag, f"{tag.value:g} is not {noun}. {remedy}")
    return valid


def _is_road_map(rows: AlikeRows) -> bool:
    return bool(rows.layer.shapes) and rows.layer.log.role == "roads"


def _status(rows: AlikeRows, tag: Tag) -> Limits | None:
    """Return what a status means, or None if it says nothing. One that is asked about closes the road."""
    text, answer, log = tag.text.casefold(), flag(tag.text), rows.layer.log
    codes = next((codes for start, codes in _CODES.items() if tag.key.startswith(start)), ())
    is_none = text == "none" and tag.field not in ("passable", "access", "availability")
    is_in_force = log.role == "closures" and text in ("active", "existing")  # the closure is, not the road
    if text in _SAYS_NOTHING or is_none or is_in_force or (codes and text == "0"):
        return None
    if answer is not None and tag.field in _YES_AND_NO:
        return _YES_AND_NO[tag.field][not answer]
    if answer is not None and tag.field == "damage":  # as in `flooded=yes`
        return (read_status(tag.key) or RESTRICTED) if answer else OPEN
    if tag.field == "folder":
        # The innermost that states a status counts. All the folders of closures may be named after a cause.
        doubted = [name for name in values(text) if log.role == "roads" and sounds_restricted(name)]
        if not (names := [name for name in values(text) if read_status(name) is not None or name in doubted]):
            return None
        text = names[-1]
    limits = read_status({str(code): word for code, word in enumerate(codes, 1)}.get(text, text))
    if limits is not None:
        return limits
    # A planner may have added a column of statuses to an export, but hardly to a download.
    is_download = not {".osm", ".pbf", ".xml"}.isdisjoint(Path(log.source.file.lower()).suffixes)
    if not (rows.is_osm and (is_download or tag.field not in STATUS_FIELDS)):
        rows.ask(tag, _STATUS)
    elif not sounds_restricted(text):
        rows.remark("taken as open: the status or access is not understood", tag)
        return None
    return CLOSED


def _weight(rows: AlikeRows, tag: Tag) -> Limits | None:
    """Return the lowest limit in a tag such as "7.5", "3500 kg" or "3.5;12", or None if it states none."""
    limits = []
    for word in (word for word in tag.words if word not in NO_LIMIT):
        weight = _WEIGHT.fullmatch(_THOUSANDS.sub("", word))
        number, unit = (float(weight[1].replace(",", ".")), weight[2]) if weight else (0, "?")
        if not unit and number > _MOST_TONNES:
            rows.remark(f"read with a weight limit in kg: it is above {_MOST_TONNES}", tag.text)
            unit = "kg"
        if tonnes := round(number * TONNES.get(unit or "t", 0), 3):
            limits.append(tonnes)
        else:
            rows.ask_unless_osm(tag, _LIMIT)
    return Limits(max_weight=min(limits)) if limits else None
