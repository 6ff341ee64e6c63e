"""Interprets a road's attributes (OpenStreetMap tags and the like): class, name, limits and direction."""

import ast
import re
from contextlib import suppress
from typing import Any

from hybrid_relief.files.tables.cells import CellError, as_flag
from hybrid_relief.importing.inputs.options import KMH_PER_UNIT, TONNES_PER_UNIT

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
    "living_street": 10,
    "track": 15,
}
UNKNOWN_SPEED = 40
_NOT_FOR_VEHICLES = {
    "footway",
    "path",
    "steps",
    "cycleway",
    "bridleway",
    "pedestrian",
    "corridor",
    "platform",
    "proposed",
    "construction",
    "abandoned",
    "raceway",
    "elevator",
    "bus_stop",
}
_NUMBER = re.compile(r"(?<![-\d.,])\d+(?:[.,]\d+)?")
_WEIGHT = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]*)")
_THOUSANDS = re.compile(r"(?<=\d)[ ,](?=\d{3} ?(?:kg|lb))")
_NO_LIMIT = ("none", "no", "default", "unsigned", "unlimited", "nan")


def road_class(row: dict[str, Any]) -> str:
    """Return the road's OpenStreetMap class, or "". If OSMnx wrote a list of classes, the first counts."""
    words = re.findall(r"[a-z_]+", row.get("class", "").lower())
    return words[0].removesuffix("_link") if words else ""


def is_drivable(row: dict[str, Any]) -> bool:
    """Return whether vehicles can use a road of this class."""
    return road_class(row) not in _NOT_FOR_VEHICLES


def stated_speed(value: Any, unit: str) -> float | None:
    """Return the speed in km/h that a tag states, or None.

    Tags are free text, such as "50", "30 mph", "['40', '60']" or "none". The lowest number counts.
    """
    text = str(value)
    speeds = [speed for number in _NUMBER.findall(text) if (speed := float(number.replace(",", "."))) > 0]
    return min(speeds) * KMH_PER_UNIT["mph" if "mph" in text.lower() else unit] if speeds else None


def stated_weight(value: Any, unit: str) -> float | None:
    """Return the weight limit in tonnes that a tag states, or None if it states none. Raises CellError.

    Tags are free text, such as "7.5", "3500 kg", "['3.5', '12']" or "none". The lowest limit counts.
    """
    limits = []
    for text in _values(str(value).lower()):
        weight = _WEIGHT.fullmatch(_THOUSANDS.sub("", text))
        scale = TONNES_PER_UNIT.get(weight[2] or unit) if weight else None
        if weight and scale and (tonnes := round(float(weight[1].replace(",", ".")) * scale, 3)):
            limits.append(tonnes)
        elif text not in _NO_LIMIT:
            raise CellError(
                f"{str(value)[:40]!r} is not a weight limit. Write tonnes, such as 7.5, or nothing."
            )
    return min(limits, default=None)


def road_name(row: dict[str, Any]) -> str:
    """Return the name by which drivers know a road, such as "Airport Road (N6)", or ""."""
    name, number = (" / ".join(_values(row.get(tag, ""))) for tag in ("name", "ref"))
    return f"{name} ({number})" if name and number not in name else name or number


def _values(tag: str) -> list[str]:
    """Return a tag's values. OpenStreetMap puts semicolons between them, and OSMnx writes a Python list."""
    parts = tag.split(";")
    if tag.startswith("[") and len(tag) < 1000:
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            parts = [str(part) for part in ast.literal_eval(tag)]
    return [text for part in parts if (text := part.strip())]


def direction(row: dict[str, Any]) -> int:
    """Return 1 for one way as drawn, -1 for one way in reverse, and 0 for both ways. Raises CellError."""
    if "oneway" not in row:
        return int(row.get("junction") in ("roundabout", "circular") or row.get("class") == "motorway")
    word = row["oneway"].lower()
    # Geofabrik's shapefiles have F, T and B for forwards, backwards and both.
    if "class" in row and word in ("f", "t", "b"):
        return {"f": 1, "t": -1, "b": 0}[word]
    if word in ("-1", "reverse"):
        return -1
    return (
        0
        if word in ("reversible", "alternating") or not word.replace(".", "").isalnum()
        else int(as_flag(word))
    )


def is_at_grade(row: dict[str, Any]) -> bool:
    """Return whether the line forms a junction with lines that merely cross it.

    Bridges and tunnels do not. Nor do roads with an OpenStreetMap class, where only a shared point is a
    junction.
    """
    raised = any(row.get(tag, "no").lower() not in ("no", "false", "f", "0") for tag in ("bridge", "tunnel"))
    return not raised and road_class(row) not in CLASS_SPEEDS
