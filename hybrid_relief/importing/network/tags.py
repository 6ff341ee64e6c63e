"""Interprets a road's attributes (OpenStreetMap tags and the like): class, speed, direction and grade."""

import re
from typing import Any

from hybrid_relief.files.tables.cells import as_flag
from hybrid_relief.importing.inputs.options import KMH_PER_UNIT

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
