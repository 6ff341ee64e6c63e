"""What a road's attributes say of its speed and direction."""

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
}
CLASS_SPEEDS |= {"residential": 25, "service": 15, "living_street": 10, "track": 15}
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
}
_NOT_FOR_VEHICLES |= {"proposed", "construction", "abandoned", "raceway", "elevator", "bus_stop"}
_FIGURE = re.compile(r"(?<![-\d.,])\d+(?:[.,]\d+)?")


def road_class(row: dict[str, Any]) -> str:
    """Of a list such as OSMnx writes, the first."""
    words = re.findall(r"[a-z_]+", row.get("class", "").lower())
    return words[0].removesuffix("_link") if words else ""


def is_drivable(row: dict[str, Any]) -> bool:
    return road_class(row) not in _NOT_FOR_VEHICLES


def stated_speed(value: Any, unit: str) -> float | None:
    """Tags are free text: "50", "30 mph", "['40', '60']", "none". The slowest figure counts."""
    text = str(value)
    figures = [speed for figure in _FIGURE.findall(text) if (speed := float(figure.replace(",", "."))) > 0]
    return min(figures) * KMH_PER_UNIT["mph" if "mph" in text.lower() else unit] if figures else None


def direction(row: dict[str, Any]) -> int:
    """1 for one way as drawn, -1 for one way against it, 0 for both ways. Raises CellError."""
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
    """Whether a line that crosses this one meets it. In OpenStreetMap, only a shared point is a junction."""
    raised = any(row.get(tag, "no").lower() not in ("no", "false", "f", "0") for tag in ("bridge", "tunnel"))
    return not raised and road_class(row) not in CLASS_SPEEDS
