"""Reads the values of a road's attributes (OpenStreetMap tags and the like): limits, name and direction."""

import ast
import re
from contextlib import suppress
from typing import Any

from hybrid_relief.files.tables.cells import NOT_KNOWN, CellError, as_flag
from hybrid_relief.files.tables.headings.units import KM, TONNES

Row = dict[str, Any]

_WEIGHT = re.compile(r"(?:(?:<=?|≤|max\.?|up to) ?)?(\d+(?:[.,]\d+)?) ?([a-z]*)")
_THOUSANDS = re.compile(r"(?<=\d)[ ,](?=\d{3} ?(?:kg|lb))")
_NO_LIMIT = NOT_KNOWN | {"none", "no", "default", "unsigned", "unlimited", "no limit", "nan", "0", "0.0"}
_MOST_TONNES = 500  # a greater limit that has no unit must be in kg
TAKEN_AS_KG = f"read with a weight limit in kg: it is above {_MOST_TONNES}"
_METRES = re.compile(r"(\d+(?:[.,]\d+)?) ?m?")
_FEET = re.compile(r"(\d+) ?(?:'|ft) ?(?:(\d+) ?(?:\"|in))?")
_METRES_PER_FOOT = KM["ft"] / KM["m"]
_SHARE_FIELDS = ("availability", "damage", "assault", "assault_min")
_DIRECTIONS = {
    **dict.fromkeys(("ft", "forward", "forwards", "oneway", "one-way", "one way"), 1),
    **dict.fromkeys(("-1", "-1.0", "tf", "reverse", "backward", "backwards"), -1),
    **dict.fromkeys(
        ("b", "both", "twoway", "two-way", "two way", "reversible", "alternating", "-", "nan"), 0
    ),
}
_GEOFABRIK_DIRECTIONS = _DIRECTIONS | {"f": 1, "t": -1}  # from the line's start, and towards it


def values(tag: str) -> list[str]:
    """Return a tag's values. OpenStreetMap puts semicolons between them, and OSMnx writes a Python list."""
    parts = tag.split(";")
    if tag.startswith("[") and len(tag) < 1000:
        parts = re.split("[,;]", tag.strip("[]"))  # as it must be read if its end is cut off
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            parts = [piece for part in ast.literal_eval(tag) for piece in str(part).split(";")]
    return [text for part in parts if (text := part.strip())]


def words(row: Row, field: str) -> list[str]:
    """Return the values of a row's text field in lower case, or none if the row lacks it."""
    return [value.lower().strip("'\"") for value in values(row[field])] if field in row else []


def flag(text: Any) -> bool | None:
    """Return the truth value of a yes or a no, or None for any other text."""
    try:
        return as_flag(text)
    except CellError:
        return None


def is_set(row: Row, field: str) -> bool:
    """Return whether a row has a field with any value but no, as `bridge=viaduct` has."""
    return any(flag(word) is not False for word in words(row, field))


def figure_error(field: str, value: Any) -> str:
    """Return the cause and remedy if a road's share or convoy size is out of range, or else ""."""
    if field in _SHARE_FIELDS and not 0 <= value <= 1 + 1e-6:
        return f"{value:g} is not a share from 0 to 1. For 85%, write 0.85."
    if field == "min_convoy" and not (value >= 0 and float(value).is_integer()):
        return f"{value:g} is not a number of vehicles. Give a whole number."
    return ""


def is_no_limit(value: Any) -> bool:
    """Return whether the value of a limit is 0, or a word such as "none" or "default"."""
    return str(value).lower() in _NO_LIMIT


def stated_weight(value: Any) -> float | None:
    """Return the weight limit in tonnes that a tag states, or None if it states none. Raises CellError.

    Tags are free text, such as "7.5", "3500 kg", "['3.5', '12']" or "none". The lowest limit counts.
    """
    limits = []
    for text in values(str(value).lower()):
        weight = _WEIGHT.fullmatch(_THOUSANDS.sub("", text))
        scale = TONNES.get(weight[2] or ("kg" if is_in_kg(text) else "t")) if weight else None
        if weight and scale and (tonnes := round(float(weight[1].replace(",", ".")) * scale, 3)):
            limits.append(tonnes)
        elif not is_no_limit(text):
            raise CellError(
                f"{str(value)[:40]!r} is not a weight limit. Write tonnes, such as 7.5, or nothing."
            )
    return min(limits, default=None)


def weight_error(value: Any) -> str:
    """Return why a value is not a weight limit, or "" if it is one or says that there is none."""
    try:
        stated_weight(value)
    except CellError as error:
        return str(error)
    return ""


def is_in_kg(value: Any) -> bool:
    """Return whether a weight limit has no unit and is too great for tonnes, as "3500" is."""
    weights = filter(None, map(_WEIGHT.fullmatch, values(str(value).lower())))
    return any(not each[2] and float(each[1].replace(",", ".")) > _MOST_TONNES for each in weights)


def stated_metres(value: Any) -> float | None:
    """Return the least height or width that a tag states, in metres or in feet and inches, or None."""
    sizes = []
    for text in values(str(value).lower()):
        if metres := _METRES.fullmatch(text):
            sizes.append(float(metres[1].replace(",", ".")))
        elif feet := _FEET.fullmatch(text):
            sizes.append((float(feet[1]) + float(feet[2] or 0) / 12) * _METRES_PER_FOOT)
    return min(filter(None, sizes), default=None)


def road_name(row: Row) -> str:
    """Return the name by which drivers know a road, such as "Airport Road (N6)", or ""."""
    name, number = (" / ".join(values(row.get(tag, ""))) for tag in ("name", "ref"))
    return f"{name} ({number})" if name and number not in name else name or number


def stated_direction(row: Row, is_geofabrik: bool) -> int | None:
    """Return 1 for one way as drawn, -1 for one way in reverse, 0 for both ways, or None if none is stated.

    F and T are false and true, except in Geofabrik's code. Raises CellError.
    """
    known = _GEOFABRIK_DIRECTIONS if is_geofabrik else _DIRECTIONS
    directions = [known[word] if word in known else int(as_flag(word)) for word in words(row, "oneway")]
    return max(directions, key=abs, default=None)


def implied_direction(row: Row) -> int:
    """Return 1 for the lines that OpenStreetMap takes as one-way unless they say otherwise, or else 0."""
    return int(row.get("junction") in ("roundabout", "circular") or row.get("highway") == "motorway")
