"""Reads a length of time as people write it."""

import re

_MINUTES = {"d": 1440, "day": 1440, "days": 1440, "h": 60, "hour": 60, "hours": 60, "m": 1, "min": 1}
_PART = re.compile(rf"\s*(\d+(?:\.\d*)?)\s*({'|'.join(_MINUTES)})(?![a-z])")


def minutes_in(text: str) -> float:
    """Return the minutes in text such as "90", "36h", "3d" or "2d 6h". Raises ValueError."""
    text = text.strip().lower()
    if not text or _PART.sub("", text):
        return float(text)
    return sum(float(number) * _MINUTES[unit] for number, unit in _PART.findall(text))
